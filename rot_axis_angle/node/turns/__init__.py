"""The node's side of reliable turns: the topic ~/home, and `turns_file`."""
