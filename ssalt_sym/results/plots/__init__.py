"""The pictures that `ssalt_sym.plots` offers, and what they share."""
