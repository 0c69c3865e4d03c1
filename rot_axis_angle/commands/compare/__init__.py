"""The compare command: fits one sensor's angle to another's."""
