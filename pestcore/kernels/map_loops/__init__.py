"""The loops that are compiled with each map. `equations` is generated."""
