"""Models stated in SymPy, and everything derived from the statement."""
