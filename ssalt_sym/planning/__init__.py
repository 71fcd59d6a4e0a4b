"""Plan a life test or a demonstration, and simulate its data."""

from ssalt_sym.planning.closed_forms import exponential_cost_optimum, exponential_optimum
from ssalt_sym.planning.demonstration import demonstrate
from ssalt_sym.planning.local import Plan, plan
from ssalt_sym.planning.planning_values import PlanningValues
from ssalt_sym.planning.simulation import simulate

__all__ = [
    "Plan",
    "PlanningValues",
    "demonstrate",
    "exponential_cost_optimum",
    "exponential_optimum",
    "plan",
    "simulate",
]
