"""The loop that is compiled with each set of formulas. `equations` is generated."""
