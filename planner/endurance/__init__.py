"""What a plan loses when a relay dies, and how long its relays' batteries last."""
