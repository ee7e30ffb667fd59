"""Studies: many planning runs, on many processes or hosts, gathered in one table."""
