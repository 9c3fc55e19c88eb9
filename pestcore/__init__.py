"""Simulate, map and control pest models from a file of equations."""

__version__ = "0.1.0"
