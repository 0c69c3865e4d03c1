"""Finds settings and compares two sensors, on arrays and with no bag."""
