"""Expressions and documents as LaTeX, MathML and terminal text."""
