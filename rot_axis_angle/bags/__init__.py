"""Reads ROS 2 and ROS 1 bags, and runs the pipeline on them. Needs no ROS.

`bag.open_bag` is the way in. `folder` finds a bag's storage files, and `files` opens each as a
`storage.StorageFile`: an MCAP, an SQLite database or a ROS 1 bag. The modules of each format start
with its name, and the one that ends in `_file` describes it. `definitions` gives the types of the
messages, and `bag_pipeline` feeds them to the streams.
"""
