"""The notebook panel. All is derived and compiled once, so that moving a slider costs only arithmetic."""
