"""Tools for working on pestcore itself. They are not installed with it."""
