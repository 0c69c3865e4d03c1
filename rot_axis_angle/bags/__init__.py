"""Recordings, read and written with the rosbags library. Needs no ROS."""
