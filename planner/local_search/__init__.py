"""What the compiled searches that move nodes share: the search space, links and disjoint paths."""
