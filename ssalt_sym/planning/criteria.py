"""What a plan is to achieve, on what terms, and the words for its times and stresses."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ssalt_sym.arrays import Floats, listed
from ssalt_sym.display import plural
from ssalt_sym.errors import InputError, option_text, require_choice, require_number
from ssalt_sym.inference.targets import QuantileTarget
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.planning.planning_values import untimed
from ssalt_sym.planning.watch import Watch
from ssalt_sym.planning.wording import setting
from ssalt_sym.results.model_text import describe_statement
from ssalt_sym.results.summary import life_fractions

_MOST_STEPS = 12


@dataclass(frozen=True)
class Goal:
    """The B-life to be estimated, and the terms on which a test may be run."""

    stress: tuple[float, ...]
    use_stress: float
    b_life: float
    watch: Watch
    criterion: str
    least_share: float
    time_unit: str = ""
    stress_unit: str = ""

    @classmethod
    def of(
        cls,
        stress: ArrayLike | None,
        use_stress: float | None,
        b_life: float,
        watch: Watch,
        criterion: str = "variance",
        least_share: float = 0,
    ) -> "Goal":
        """Refuse what no test could do."""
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
        use = min(levels) if use_stress is None else require_number("use stress", use_stress)
        if not -np.inf < use <= min(levels):
            raise InputError(
                f"The use stress is {use:g}, and the test's lowest is {min(levels):g}. An "
                "accelerated test runs at or above the use stress: give a finite use stress that "
                "is no higher than any of the test's."
            )
        life_fractions([b_life])
        if not 0 <= least_share * len(levels) <= 1:
            raise InputError(
                f"Each of {len(levels)} steps cannot have a share {least_share:g} of the failures. "
                f"Give a fraction from 0 to 1/{len(levels)}."
            )
        criterion = require_choice("criterion", criterion, ("variance", "d"))
        return cls(levels, use, float(b_life), watch, criterion, float(least_share))

    @property
    def stop(self) -> float:
        """The latest time at which the test may end."""
        return self.watch.stop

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
        return f"B{self.b_life:g} life at {self.at_stress(self.use_stress)}"

    @property
    def ending(self) -> str:
        """Such as 'stop at 500 h'."""
        watch, stop = self.watch, f"stop at {self.at_time(self.stop)}"
        if watch.stop_after:
            either = f" or at {self.at_time(self.stop)}, whichever is first" * (self.stop < np.inf)
            return f"stop at failure {watch.stop_after:,}{either}"
        if watch.inspections:
            return f"{stop}, the last of {plural(len(watch.inspections), 'inspection')}"
        return stop if self.stop < np.inf else "run until all have failed"

    def timing(self, change_times: Iterable[float]) -> str:
        """Such as '57.5, never'."""
        return ", ".join(setting(t).text if t < self.stop else "never" for t in change_times)

    def log_life(self, coordinates: Coordinates, points: Floats, delay: Floats) -> Floats:
        """The log B-life at each point, then its gradient: (points, 1 + size)."""
        target = QuantileTarget(coordinates, self.use_stress, self.b_life / 100)
        with np.errstate(all="ignore"):
            beyond, gradient = target.working(points, delay)
            whole = np.logaddexp(beyond, np.log(delay))
            return np.column_stack([whole, gradient * np.exp(beyond - whole)[:, None]])

    def require_life(self, coordinates: Coordinates, points: Floats, delay: Floats) -> Floats:
        """The log B-life at each point, if all are finite and the typical life is too."""
        coordinates.use_level(self.use_stress)
        if self.watch.inspections and coordinates.model.family.has_threshold:
            raise InputError(
                "A plan treats a threshold as known, which is fair only if the first failure is "
                "timed exactly. With inspections, choose a family without one."
            )
        logs = self.log_life(coordinates, points, delay)
        if not ((np.abs(logs) < 1e100).all() and abs(np.median(logs[:, 0])) < 700):
            raise InputError(
                f"The {self.life} may lie beyond floating point "
                f"({describe_statement(coordinates.model)}). "
                "Check the use stress and the shape, narrow any prior, or try another rule."
            )
        return logs[:, 0]
