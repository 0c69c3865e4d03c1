"""Runs the real node on a ROS domain of its own, for the demo, replay, tests and benchmarks."""
