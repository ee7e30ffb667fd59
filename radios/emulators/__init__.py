"""Stand-ins for hardware, below the drivers, so that the real libraries are what runs."""
