"""What compiled searches share when they move nodes about: the ground, the links, the paths."""
