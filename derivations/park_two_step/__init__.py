"""Park, Yoon and Cho (2000): Kullback-Leibler information from a test with two steps."""

from derivations.park_two_step import equations, simulation
from derivations.park_two_step.setting import PAPER

__all__ = ["PAPER", "equations", "simulation"]
