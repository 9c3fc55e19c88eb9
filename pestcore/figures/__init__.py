"""Stored results to figures. Checking a figure imports neither matplotlib nor xarray."""
