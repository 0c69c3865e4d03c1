"""The mathematics. Imports nothing of ROS."""
