"""Goal `lifetime`: the most packets delivered before battery relays are spent."""
