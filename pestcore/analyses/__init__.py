"""One module per kind of run: its options, and a batch of cells to arrays."""
