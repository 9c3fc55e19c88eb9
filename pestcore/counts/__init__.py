"""Field counts, read from a file as people save them."""
