"""Memory over a stream of rotations: sign rules, unwrapping, the jump guard and watchers."""
