"""Message in, axis-angle out, for one stream. Node and bag tools share it; it imports no ROS."""
