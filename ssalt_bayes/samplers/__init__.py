"""Samplers, and the changes of variable and proposals that they share."""
