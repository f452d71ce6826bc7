"""Functions of a model that return frozen results."""
