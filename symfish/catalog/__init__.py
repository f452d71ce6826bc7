"""Named models declared in SymPy."""
