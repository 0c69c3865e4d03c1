"""The executables and their commands, with what only they use."""
