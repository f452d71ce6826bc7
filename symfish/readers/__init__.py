"""Text, LaTeX and data files, read without evaluating any of it."""
