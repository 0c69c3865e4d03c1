"""The public classes and functions that take arrays."""
