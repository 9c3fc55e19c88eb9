"""Expressions over stored results, for figures, tables and claims."""
