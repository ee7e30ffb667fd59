"""The shared data types: sites, measurements, link models, curves and plans, all immutable."""
