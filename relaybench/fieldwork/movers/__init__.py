"""In the field there are fewer radios than points. A mover carries a radio to a point."""
