"""A toy goal: the most users served by a straight chain of relays."""
