"""States that repeat: finding them, and following them as parameters move."""
