"""Reads rosbag2's SQLite database. `sqlite_file` describes the format."""
