"""Settings: one table, read from parameters, parameter files and flags. Imports nothing of ROS."""
