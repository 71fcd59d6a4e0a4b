"""How well any test achieves a goal, on average over what the truth may be."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ssalt_sym.arrays import Floats
from ssalt_sym.data.schedule import Steps
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.planning.costs import Costs, accelerated_fraction, mean_length
from ssalt_sym.planning.criteria import Goal
from ssalt_sym.planning.information import LOGITS, Trials
from ssalt_sym.planning.planning_values import PlanningValues, untimed

_ROWS_AT_ONCE = 200_000
NOISE = 1e-13  # of the greatest eigenvalue of an information matrix

Stresses = tuple[float, ...]


class Merit(NamedTuple):
    """For each set of change times: what is minimised, and what the test yields."""

    loss: Floats
    """The log of the variance, of the generalised variance's root, or of the total cost."""
    variance: Floats
    """Of the log B-life."""
    failing: Floats
    """The probability of failing in each step."""


@dataclass(frozen=True, eq=False)
class Problem:
    """A goal for `units` units, with the `points` and `delay` that the truth is as likely to be.

    `known` is the information that there is before the test.
    """

    goal: Goal
    coordinates: Coordinates
    points: Floats
    delay: Floats
    units: int = 1
    known: Floats | float = 0.0
    costs: Costs | None = None
    _layouts: dict[Stresses, Layout] = field(default_factory=dict, init=False)

    @cached_property
    def log_life(self) -> Floats:
        """See `Goal.log_life`."""
        return self.goal.log_life(self.coordinates, self.points, self.delay)

    def at(self, stress: Stresses) -> "Problem":
        """The same problem with other stresses to choose from."""
        return replace(self, goal=replace(self.goal, stress=stress))

    def trials(self, change_times: ArrayLike, stress: Stresses | None = None) -> Trials:
        """A test at every point, for each row of `change_times` in turn."""
        stress, plans = stress or self.goal.stress, np.atleast_2d(change_times)
        if stress not in self._layouts:
            self._layouts[stress] = Layout(self.coordinates, Steps.of([untimed(stress)]))
        ends = np.column_stack([plans, np.full(len(plans), self.goal.stop)])
        with np.errstate(all="ignore"):
            return Trials.of(
                self._layouts[stress],
                np.tile(self.points, (len(plans), 1)),
                np.tile(self.delay, len(plans)),
                ends.repeat(len(self.points), axis=0),
                self.goal.watch.last_fraction,
            )

    def by_point(self, values: Floats) -> Floats:
        """What `trials` gave, with an axis for the plans and one for the points."""
        return values.reshape(-1, len(self.points), *values.shape[1:])

    def information(self, trials: Trials) -> Floats:
        """Of one unit: (plans, points, size, size)."""
        looks = np.array(self.goal.watch.inspections)
        with np.errstate(all="ignore"):
            information = trials.counted_information(looks) if looks.size else trials.information()
        information[~np.isfinite(information).all(axis=(1, 2))] = 0
        return self.by_point(information)

    def judge(
        self, information: Floats, units: float, noise: float = NOISE
    ) -> tuple[Floats, Floats]:
        """The criterion and the variance, after `units` units that each give `information`."""
        with np.errstate(all="ignore"):
            values, axes = np.linalg.eigh(units * information + self.known)
            # With this floor, a test that leaves out a stress can still determine the B-life.
            values = np.maximum(values, noise * values[..., -1:])
            along = (self.log_life[:, None, 1:] @ axes)[:, :, 0]
            variance = (along**2 / values).sum(axis=2).mean(axis=1)
            determinant = self.goal.criterion == "d"
            loss = -np.log(values).mean(axis=(1, 2)) if determinant else np.log(variance)
        return np.where(np.isfinite(loss), loss, np.inf), variance

    def amounts(self, trials: Trials, stress: Stresses, units: float, variance: Floats) -> Floats:
        """What `Costs` puts a price on, for each plan."""
        with np.errstate(all="ignore"):
            raised = accelerated_fraction(trials, np.array(stress) > min(self.goal.stress))
            timed = self.costs is not None and self.costs.hour > 0
            length = mean_length(trials, self.goal.watch, units) if timed else 0 * raised
        raised, length = (self.by_point(one).mean(axis=1) for one in (raised, length))
        return np.column_stack([np.full(len(raised), units), units * raised, length, variance])

    def _merit(self, change_times: Floats, stress: Stresses) -> Merit:
        trials = self.trials(change_times, stress)
        loss, variance = self.judge(self.information(trials), self.units)
        with np.errstate(all="ignore"):
            if self.costs:
                loss = np.log(self.costs.total(self.amounts(trials, stress, self.units, variance)))
            failing = self.by_point(np.nan_to_num(trials.failing)).mean(axis=1)
        return Merit(np.where(np.isfinite(loss), loss, np.inf), variance, failing)

    def merit(self, change_times: ArrayLike, stress: Stresses | None = None) -> Merit:
        """Judge each row of `change_times`, on average over the points."""
        stress, plans = stress or self.goal.stress, np.atleast_2d(np.asarray(change_times, float))
        nodes = len(self.goal.watch.inspections) or len(stress) * len(LOGITS)
        rows = len(plans) * len(self.points) * nodes
        parts = np.array_split(plans, min(len(plans), 1 + rows // _ROWS_AT_ONCE))
        merits = [self._merit(part, stress) for part in parts]
        return Merit(*map(np.concatenate, zip(*merits, strict=True)))


def problem_at(values: PlanningValues, goal: Goal, units: int = 1) -> Problem:
    """The problem whose one point is `values`."""
    return Problem(goal, values.coordinates, values.point[None], np.array([values.delay]), units)
