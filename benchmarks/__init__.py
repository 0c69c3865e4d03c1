"""Measures the package beside its peers. docs/performance.md describes the method."""
