"""Fits one sensor's motion to another's. `comparison.compare` is the way in."""
