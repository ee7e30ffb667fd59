"""Positions and ground. Inside the program they are metres: x east, y north."""
