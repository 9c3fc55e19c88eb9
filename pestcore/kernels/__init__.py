"""A symbolic model to compiled code."""
