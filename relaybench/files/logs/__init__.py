"""What the columns of a measurement table mean: its levels, its two ends, and known loggers."""
