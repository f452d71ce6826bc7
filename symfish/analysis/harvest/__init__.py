"""How hard to fish, where, and what a reserve is worth."""
