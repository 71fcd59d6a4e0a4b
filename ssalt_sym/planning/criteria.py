"""What a plan is to achieve, on what terms, and the words for its times and stresses."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ssalt_sym.arrays import Floats, listed
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.display import plural
from ssalt_sym.errors import InputError, option_text, require_choice, require_number
from ssalt_sym.inference.bounds.intervals import Bounds
from ssalt_sym.inference.targets import QuantileTarget
from ssalt_sym.model.censoring import Censoring
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.life_in_use import LifeInUse
from ssalt_sym.planning.planning_values import untimed
from ssalt_sym.planning.wording import setting
from ssalt_sym.results.life_summary import life_fractions
from ssalt_sym.results.model_text import describe_statement

CRITERIA = {"variance": "most precise", "d": "D-optimal", "a": "A-optimal"}
"""What is least: the variance of the log B-life, or the determinant or trace of the covariance."""
_MOST_STEPS = 12


def variance_for(precision: float, bounds: Bounds) -> float:
    """The variance of a log life at which its bounds lie within the factor `precision` of it."""
    if not 1 < precision < np.inf:
        raise InputError(
            f"The precision is {precision:g}. Give the factor by which a bound may differ from the "
            "estimate, which is above 1: 1.5 means from estimate / 1.5 to estimate x 1.5."
        )
    return (math.log(precision) / bounds.critical) ** 2


def _levels(stress: ArrayLike | None) -> tuple[float, ...]:
    levels = untimed(stress).stress or ()
    if not 2 <= len(levels) <= _MOST_STEPS:
        raise InputError(
            f"A plan needs the stress in each of 2 to {_MOST_STEPS} steps, not {len(levels)}. "
            f"Give them in the order of the test, such as {option_text('--stress', '1,2')}."
        )
    if not np.diff(levels).all():
        raise InputError(
            f"The stresses are {listed(levels)}, so one step repeats the one before it. "
            "Give each step a stress of its own."
        )
    return levels


@dataclass(frozen=True)
class Goal:
    """The B-life in `use` that is to be estimated, and the terms on which a test may be run.

    `stress` holds those that the plan may lay out, and is empty if schedules are given. `where`
    words a use that is not one number. A test also ends when `last_fraction` of its units failed.
    """

    stress: tuple[float, ...]
    use: Use
    b_life: float
    censoring: Censoring
    criterion: str
    least_share: float
    last_fraction: float = 1.0
    time_unit: str = ""
    stress_unit: str = ""
    where: str = ""

    @classmethod
    def of(
        cls,
        stress: ArrayLike | None,
        use: Use | None,
        b_life: float,
        censoring: Censoring,
        criterion: str = "variance",
        least_share: float = 0,
        groups: int = 0,
    ) -> "Goal":
        """Refuse what no test could do. With so many `groups`, their schedules are given."""
        levels = () if groups else _levels(stress)
        if use is None or (levels and not isinstance(use, Schedule)):
            use = min(levels) if use is None else require_number("use stress", use)
            if not -np.inf < use <= min(levels):
                raise InputError(
                    f"The use stress is {use:g}, and the test's lowest is {min(levels):g}. An "
                    "accelerated test runs at or above the use stress: give a finite use stress "
                    "that is no higher than any of the test's."
                )
        life_fractions([b_life])
        if not 0 <= least_share * (parts := groups or len(levels)) <= 1:
            raise InputError(
                f"Each of {parts} {'groups' if groups else 'steps'} cannot have a share "
                f"{least_share:g} of the failures. Give a fraction from 0 to 1/{parts}."
            )
        criterion = require_choice("criterion", criterion, CRITERIA)
        return cls(levels, use, float(b_life), censoring, criterion, float(least_share))

    @property
    def stop(self) -> float:
        """The latest time at which the test may end."""
        return self.censoring.stop

    def at_time(self, time: float, digits: int = 3) -> str:
        """Such as '1,230 h' or 'time 1,230'."""
        text = setting(time, digits).text
        return f"{text} {self.time_unit}" if self.time_unit else f"time {text}"

    def at_stress(self, stress: float, digits: int = 3) -> str:
        """Such as '85 C' or 'stress 2'."""
        text = setting(stress, digits).text
        return f"{text} {self.stress_unit}" if self.stress_unit else f"stress {text}"

    def timed(self, heading: str) -> str:
        """Such as 'start (h)'."""
        return f"{heading} ({self.time_unit})" if self.time_unit else heading

    def stressed(self, heading: str = "stress") -> str:
        """Such as 'stress (C)'."""
        return f"{heading} ({self.stress_unit})" if self.stress_unit else heading

    @property
    def life(self) -> str:
        """Such as 'B10 life at 40 C'."""
        where = f" at {self.at_stress(self.use)}" if isinstance(self.use, float) else self.where
        return f"B{self.b_life:g} life{where}"

    @property
    def ending(self) -> str:
        """Such as 'stop at 500 h'."""
        censoring, stop = self.censoring, f"stop at {self.at_time(self.stop)}"
        if censoring.stop_after:
            either = f" or at {self.at_time(self.stop)}, whichever is first" * (self.stop < np.inf)
            return f"stop at failure {censoring.stop_after:,}{either}"
        if censoring.looks:
            return f"{stop}, the last of {plural(len(censoring.looks), 'inspection')}"
        return stop if self.stop < np.inf else "run until all have failed"

    def timing(self, change_times: Iterable[float]) -> str:
        """Such as '57.5, never'."""
        return ", ".join(setting(t).text if t < self.stop else "never" for t in change_times)

    def log_life(self, coordinates: Coordinates, points: Floats) -> Floats:
        """The log B-life at each point, then its gradient: (points, 1 + size)."""
        target = QuantileTarget(LifeInUse(coordinates, self.use), self.b_life / 100)
        with np.errstate(all="ignore"):
            beyond, gradient = target.working(points)
            whole = np.logaddexp(beyond, np.log(target.life.threshold(points)))
            return np.column_stack([whole, gradient * np.exp(beyond - whole)[:, None]])

    def require_life(self, coordinates: Coordinates, points: Floats) -> Floats:
        """The log B-life at each point, if all are finite and the typical life is too."""
        coordinates.use(self.use)
        if self.censoring.looks and coordinates.model.family.has_threshold:
            raise InputError(
                "A plan treats a threshold as known, which is fair only if the first failure is "
                "timed exactly. With inspections, choose a family without one."
            )
        logs = self.log_life(coordinates, points)
        if not ((np.abs(logs) < 1e100).all() and abs(np.median(logs[:, 0])) < 700):
            raise InputError(
                f"The {self.life} may lie beyond floating point "
                f"({describe_statement(coordinates.model)}). "
                "Check the use stress and the shape, narrow any prior, or try another rule."
            )
        return logs[:, 0]
