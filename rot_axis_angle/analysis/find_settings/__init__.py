"""Finds the settings that suit a recorded motion. `motion.analyse` is the way in."""
