"""Exact polynomial work and certified numbers. Nothing here knows a model."""
