"""How well any test achieves a goal, on average over what the truth may be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ssalt_sym.arrays import Floats
from ssalt_sym.data.schedule import MAIN, Schedule, Steps
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.information import RULE, Trials
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.planning.costs import Costs, accelerated_fraction, mean_length
from ssalt_sym.planning.criteria import Goal

_ROWS_AT_ONCE = 200_000
_EARLIEST = 1e-100  # a step of no length at time 0 would have no derivatives
NOISE = 1e-13  # of the greatest eigenvalue of an information matrix
SLACK = 1e-6  # a relative shortfall from a constraint

Stresses = tuple[float, ...]


class Merit(NamedTuple):
    """For each of some tests: what is minimised, and what must hold."""

    loss: Floats
    """The log of the criterion, or of the total cost."""
    margins: Floats
    """(tests, constraints): in logs, by how much the budget and each least share are kept."""
    variance: Floats
    """Of the log B-life."""

    def penalised(self, weight: float = 1e6) -> Floats:
        """The loss, raised for each constraint that is broken."""
        return self.loss + weight * np.maximum(-self.margins - SLACK, 0).sum(axis=1)


@dataclass(frozen=True, eq=False)
class Problem:
    """A goal for `units` units, with the `points` that the truth is as likely to be.

    `known` is the information that there is before the test. A threshold is taken as known.
    """

    goal: Goal
    coordinates: Coordinates
    points: Floats
    units: int = 1
    known: Floats | float = 0.0
    costs: Costs | None = None

    @cached_property
    def log_life(self) -> Floats:
        """See `Goal.log_life`."""
        return self.goal.log_life(self.coordinates, self.points)

    @cached_property
    def _by_parameters(self) -> Floats:
        """The gradient of each parameter, as a fit names it: (points, parameters, size)."""
        smooth, each = self.coordinates.smooth, self.coordinates.regular.values()
        rates = [x(self.points) if x.positive else np.ones(len(self.points)) for x in each]
        return np.transpose(rates)[:, :, None] * [x.weights[:smooth] for x in each]

    def at(self, stress: Stresses) -> "Problem":
        """With other stresses to choose from."""
        return replace(self, goal=replace(self.goal, stress=stress))

    def _trials(self, steps: Steps) -> Trials:
        layout, goal = Layout(self.coordinates, steps), self.goal
        with np.errstate(all="ignore"):
            return Trials(layout, self.points, goal.censoring, goal.last_fraction)

    def trials_on(self, schedule: Schedule) -> Trials:
        """A test at every point."""
        return self._trials(Steps.of([schedule]))

    def trials(self, change_times: ArrayLike, stress: Stresses | None = None) -> Trials:
        """Likewise in steps of `stress`, for each row of `change_times` in turn."""
        times = np.maximum(np.atleast_2d(change_times), _EARLIEST)
        plans, level = len(times), np.tile(stress or self.goal.stress, len(times)).astype(float)
        edges = np.column_stack([np.zeros(plans), times, np.full(plans, np.inf)])
        first, period = np.arange(plans + 1) * (times.shape[1] + 1), np.full(plans, np.inf)
        start, end = edges[:, :-1].ravel(), edges[:, 1:].ravel()
        return self._trials(Steps(start, end, level, first, period, {MAIN: level}, {}))

    def by_point(self, values: Floats) -> Floats:
        """What `trials` gave, with an axis for the plans and one for the points."""
        return values.reshape(-1, len(self.points), *values.shape[1:])

    def information(self, trials: Trials) -> Floats:
        """Of one unit: (plans, points, size, size)."""
        with np.errstate(all="ignore"):
            found = trials.information[:, : (size := self.coordinates.smooth), :size]
        return self.by_point(np.where(np.isfinite(found).all(axis=(1, 2), keepdims=True), found, 0))

    def judge(
        self, information: Floats, units: float, noise: float = NOISE
    ) -> tuple[Floats, Floats]:
        """The criterion and the variance, after `units` units that each give `information`."""
        with np.errstate(all="ignore"):
            values, axes = np.linalg.eigh(units * information + self.known)
            # With this floor, a test that leaves out a stress can still determine the B-life.
            values = np.maximum(values, noise * values[..., -1:])

            def spread(gradients: Floats) -> Floats:
                return ((gradients @ axes) ** 2 / values[:, :, None]).sum(axis=(2, 3)).mean(axis=1)

            loss = np.log(variance := spread(self.log_life[:, None, 1 : 1 + axes.shape[-1]]))
            if self.goal.criterion == "d":
                loss = -np.log(values).mean(axis=(1, 2))
            elif self.goal.criterion == "a":
                loss = np.log(spread(self._by_parameters))
        return np.where(np.isfinite(loss), loss, np.inf), variance

    def amounts(self, groups: Sequence[tuple[Trials, float]], variance: Floats) -> Floats:
        """What `Costs` puts a price on, for each plan, if these groups have so many units."""
        lowest = min(self.goal.stress) if self.goal.stress else self.coordinates.tested.rising[0]
        groups = [(trials, units) for trials, units in groups if units > 0]
        with np.errstate(all="ignore"):
            raised = np.sum([n * accelerated_fraction(one, lowest) for one, n in groups], axis=0)
            length = mean_length(groups) if self.costs and self.costs.hour else 0 * raised
        raised, length = (self.by_point(one).mean(axis=1) for one in (raised, length))
        units = np.full(len(raised), sum(n for _, n in groups))
        return np.column_stack([units, raised, length, variance])

    def merit_of(self, groups: Sequence[tuple[Trials, float]]) -> Merit:
        """For each plan. A least share is of the failures in a step, or else in one of `groups`."""
        information = np.sum([n * self.information(one) for one, n in groups], axis=0)
        loss, variance = self.judge(information, 1)
        margins, costs = [np.zeros((len(loss), 0))], self.costs
        with np.errstate(all="ignore"):
            if costs:
                total = np.log(costs.total(self.amounts(groups, variance)))
                margins += [np.log(costs.budget) - SLACK - total[:, None]] if costs.budget else []
                loss = loss if costs.budget else total
            if least := self.goal.least_share:
                each = [n * self.by_point(np.nan_to_num(x.failing)).mean(1) for x, n in groups]
                failing = each[0] if len(each) == 1 else np.column_stack([x.sum(1) for x in each])
                failing = failing + 1e-300
                margins.append(np.log(failing / failing.sum(1, keepdims=True) / least) + SLACK / 10)
        kept = np.nan_to_num(np.hstack(margins), nan=-1e3, neginf=-1e3)
        return Merit(np.where(np.isfinite(loss), loss, np.inf), kept, variance)

    def merit(self, change_times: ArrayLike, stress: Stresses | None = None) -> Merit:
        """Judge each row of `change_times`, on average over the points."""
        stress, plans = stress or self.goal.stress, np.atleast_2d(np.asarray(change_times, float))
        nodes = len(self.goal.censoring.looks) or len(stress) * len(RULE.weights)
        rows = len(plans) * len(self.points) * nodes
        parts = np.array_split(plans, min(len(plans), 1 + rows // _ROWS_AT_ONCE))
        merits = [self.merit_of([(self.trials(part, stress), self.units)]) for part in parts]
        return Merit(*map(np.concatenate, zip(*merits, strict=True)))
