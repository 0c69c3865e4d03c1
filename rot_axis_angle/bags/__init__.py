"""Reads and writes ROS 2 bags, reads ROS 1 bags, and runs the pipeline on them.

`bag.open_bag` is the way in. `folder` finds a bag's storage files, and `files` opens each as a
`storage.StorageFile`, with the reader in `mcap/`, `sqlite/` or `ros1/`. `definitions` gives the
types of the messages, and `bag_pipeline` feeds them to the streams. `writer` creates a bag.

All that needs the pip packages of the extra `bags`, and no ROS. Where those are missing, `rosbag2/`
takes the place of `mcap/`, `definitions` and the modules named after rosbags.
"""
