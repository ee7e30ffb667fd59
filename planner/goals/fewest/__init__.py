"""Goal `fewest`: the fewest relays to serve all users within load limits and survive a failure."""
