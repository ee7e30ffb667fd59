"""Which links to measure next, so that the plan improves most (active learning)."""
