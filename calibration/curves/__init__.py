"""Fitted curves: delivery against level, and satisfaction against distance or level."""
