"""Goal `fewest`: the fewest relays that seat every user and survive the loss of a relay."""
