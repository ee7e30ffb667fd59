"""Choose K connected places that serve the most: the engine of satisfaction and coverage."""
