"""The executables. They set their signal handlers before they import anything slow."""
