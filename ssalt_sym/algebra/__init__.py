"""SymPy tools that know nothing of lives."""
