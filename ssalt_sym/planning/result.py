"""The part of a plan that does not depend on whether it comes from planning values or a prior."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ssalt_sym.data.schedule import Schedule
from ssalt_sym.display import Result, Table
from ssalt_sym.errors import InputError
from ssalt_sym.inference.bounds import Bounds
from ssalt_sym.planning.course import Course
from ssalt_sym.planning.problem import Goal
from ssalt_sym.symbolic.statement import Statement

DEFAULT_PRECISION = 2.0
_PRECISIONS = (3.0, 2.0, 1.5, 1.25)


def variance_for(precision: float, bounds: Bounds) -> float:
    """The variance of a log life at which its bounds lie within the factor `precision` of it."""
    if not 1 < precision < np.inf:
        raise InputError(
            f"The precision is {precision:g}. Give the factor by which a bound may differ from the "
            "estimate, which is above 1: 1.5 means from estimate / 1.5 to estimate x 1.5."
        )
    return (math.log(precision) / bounds.critical) ** 2


def factor_of(log_factor: float) -> float:
    """The exponential, which is infinite where it overflows."""
    with np.errstate(over="ignore"):
        return float(np.exp(log_factor))


def default_use_warnings(goal: Goal, use_stress: float | None) -> list[str]:
    """Say so if the user left the use stress to its default."""
    if use_stress is not None:
        return []
    return [
        f"No use stress was given, so the plan is for life at the lowest test stress, "
        f"{goal.use_stress:g}. Give --use-stress for another."
    ]


@dataclass(frozen=True, eq=False, repr=False)
class AnyPlan(Result):
    """A schedule for a test, and what to expect of it.

    `best_change_times` differ from `change_times` only if those were given.
    """

    warnings: tuple[str, ...]
    best_change_times: tuple[float, ...]
    _course: Course
    _bounds: Bounds
    _wanted: float

    @property
    def _goal(self) -> Goal:
        return self._course.problem.goal

    @property
    def model(self) -> Statement:
        """The model that the test is planned for."""
        return self._course.problem.coordinates.model

    @property
    def change_times(self) -> tuple[float, ...]:
        """When each of the stresses offered ends. A step that is dropped ends when it starts."""
        return tuple(self._course.change_times.tolist())

    @property
    def schedule(self) -> Schedule:
        """The test as it is run, without any step that is dropped."""
        return self._course.schedule

    @property
    def units(self) -> int:
        """The number of units on test."""
        return self._course.units

    @property
    def expected_failures(self) -> tuple[float, ...]:
        """For each step of `schedule`."""
        return tuple(self._course.failures.tolist())

    @property
    def chance_empty(self) -> tuple[float, ...]:
        """The chance of no failure, for each step of `schedule`."""
        return tuple(self._course.chance_empty.tolist())

    @property
    def variance(self) -> float:
        """The large-sample variance of the log B-life at the use stress, after the test."""
        return self._course.variance

    @property
    def standard_error(self) -> float:
        """The square root of `variance`."""
        return math.sqrt(self.variance)

    @property
    def precision(self) -> float:
        """The factor by which each bound on the B-life will differ from its estimate."""
        return factor_of(self._bounds.critical * self.standard_error)

    @abstractmethod
    def units_for(self, precision: float) -> float:
        """The fewest units with which this schedule reaches `precision`."""

    @cached_property
    def _units_needed(self) -> dict[float, float]:
        factors = sorted({*_PRECISIONS, self._wanted}, reverse=True)
        return {factor: self.units_for(factor) for factor in factors}

    def _units_table(self, note: str) -> Table:
        rows = [(f"{factor:g}", units) for factor, units in self._units_needed.items()]
        return Table("Units needed", ["bounds within a factor of", "units"], rows, note)

    def to_dict(self) -> dict[str, Any]:
        return self._course.to_dict() | {
            "best_change_times": list(self.best_change_times),
            "variance": self.variance,
            "standard_error": self.standard_error,
            "level": self._bounds.level,
            "precision": self.precision,
            "units_needed": [{"precision": f, "units": n} for f, n in self._units_needed.items()],
            "warnings": list(self.warnings),
        }
