"""Reads and writes bags with a sourced ROS 2, where the pip packages of the extra are missing.

rosbag2 reads MCAP files and compressed bags. A plain SQLite file still goes to our own reader,
which needs only Python and notices a crash. The types are those that are installed.
"""
