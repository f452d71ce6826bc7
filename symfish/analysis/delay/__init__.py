"""The stability of delay models."""
