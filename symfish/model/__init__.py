"""The immutable declaration from which everything else is derived."""
