"""The compare command: fits one sensor's angle to another's.

`series.py` reads the two streams from the bag, `analysis/compare_sensors/` fits them, and
`report.py` gives the result and checks it against the user's limits.
"""
