"""Speed targets and long studies. `python3 dev.py acceptance [NAME ...]` runs them."""
