"""Terrain: elevation grids, path profiles and diffraction loss."""
