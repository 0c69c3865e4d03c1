"""What a stream with `format: angle` adds: wraps, misread values, and the turns that they give."""
