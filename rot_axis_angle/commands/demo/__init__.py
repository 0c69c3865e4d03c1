"""The demo: simulated sensors, sent through the real node."""
