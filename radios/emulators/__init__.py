"""Emulated hardware. It sits below the drivers, so tests run the real drivers and libraries."""
