"""Steady profiles, waves, patch sizes and patterns of spatial models."""
