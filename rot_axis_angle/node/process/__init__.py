"""Runs a node as a process: its arguments, its executor and a clean exit."""
