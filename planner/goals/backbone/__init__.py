"""Goal `backbone`: nodes that cover an area, with a broadcast tree from each access point."""
