"""Fitting link models to measurements, with their predictive variance and cross-validation."""
