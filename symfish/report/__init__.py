"""Whole documents, JSON and plots."""
