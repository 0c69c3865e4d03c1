"""What makes a live stream's whole turns reliable: homing, saved turns, and `require_homing`."""
