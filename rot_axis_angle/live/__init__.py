"""Runs the real node on a private, local ROS domain: the demo and the replay check."""
