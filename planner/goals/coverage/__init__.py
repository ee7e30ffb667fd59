"""Goal `coverage`: the largest share of users, or of the ground, that is served."""
