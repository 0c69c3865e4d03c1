"""The inspect command: finds the rotations in a bag, and the settings that suit their motion."""
