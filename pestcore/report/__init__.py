"""Claims, tables and the HTML report, from stored results."""
