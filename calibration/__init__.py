"""Measurements in; a model out, with its uncertainty and validation."""
