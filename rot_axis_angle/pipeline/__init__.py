"""From a serialized input to serialized outputs. The node and the bag commands share it."""
