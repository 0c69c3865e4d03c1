"""The mathematics of one rotation, with no memory, and the errors that every layer shares."""
