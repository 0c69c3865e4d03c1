"""Messages to stamped rotations. Works on any object with the right attributes."""
