"""Spatial models on a grid, and their runs."""
