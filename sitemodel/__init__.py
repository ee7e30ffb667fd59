"""The nouns: sites, measurements, link models, curves and plans, all as frozen values."""
