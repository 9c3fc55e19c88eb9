"""Equation text to a checked symbolic model."""
