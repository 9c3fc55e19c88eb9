"""The best plan of control over a fixed horizon, for maps and flows."""
