"""The planner: from a site and a link model, it chooses where relays go and how they connect."""
