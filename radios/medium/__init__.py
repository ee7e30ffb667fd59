"""The simulated propagation between all simulated radios. No fit or plan may look at it."""
