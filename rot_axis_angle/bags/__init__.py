"""Reads ROS 2 and ROS 1 bags, and runs the pipeline on them. Needs no ROS.

`bag.open_bag` is the way in. `folder` finds a bag's storage files, and `files` opens each as a
`storage.StorageFile`, with the reader in `mcap/`, `sqlite/` or `ros1/`. `definitions` gives the
types of the messages, and `bag_pipeline` feeds them to the streams.
"""
