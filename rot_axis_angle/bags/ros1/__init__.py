"""Reads a ROS 1 bag. `ros1_file` describes the format."""

MAGIC = b'#ROSBAG'
