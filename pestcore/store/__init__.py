"""Blocks of cells to zarr stores: computing, resuming, provenance and checksums."""
