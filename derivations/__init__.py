"""Published equations, derived again and compared."""
