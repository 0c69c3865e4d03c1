"""Reads an MCAP file. `mcap_file` describes the format."""
