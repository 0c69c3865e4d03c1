"""Writes results as CSV, bags, pictures and JUnit reports."""
