"""The hidden truth on which all simulated radios stand. No fit or plan ever sees it."""
