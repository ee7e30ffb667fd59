"""Goal `satisfaction`: the most points for the users, each from its best source."""
