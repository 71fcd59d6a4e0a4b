"""The derived formulas as documents and as programs."""
