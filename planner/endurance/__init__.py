"""How a plan of any goal holds up: when a relay dies, and as batteries drain."""
