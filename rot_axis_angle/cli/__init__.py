"""The executables. Heavy and optional imports wait until the arguments are read."""
