"""How a run or an equilibrium answers to a change of values."""
