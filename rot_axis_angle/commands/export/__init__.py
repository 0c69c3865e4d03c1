"""Writes results as CSV, bags and pictures."""
