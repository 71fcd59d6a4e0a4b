"""Park, Yoon and Cho: Kullback-Leibler information from a test with three steps."""

from derivations.park_three_step import equations, simulation
from derivations.park_three_step.setting import PAPER

__all__ = ["PAPER", "equations", "simulation"]
