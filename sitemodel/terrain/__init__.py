"""The shape of the ground, and what it takes from a signal."""
