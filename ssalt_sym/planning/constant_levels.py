"""The search for constant-stress plans, and for the step plans that are their fair rivals.

The highest stress allowed is always used. The lower one lies anywhere from the lowest allowed up,
at a `position` from 0 to 1 on the scale on which the law is straight. For any position the loss is
convex in the share of the units that goes there.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from ssalt_sym.arrays import Floats
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.planning.change_times import best_change_times
from ssalt_sym.planning.groups import Groups, Sharing
from ssalt_sym.planning.problem import Problem
from ssalt_sym.planning.step_stress import Course

MIDDLE_SHARE = 0.2
_LEAST_END_SHARE = 0.1
_HIGHEST = 0.98
_NEGLIGIBLE = 1e-7
_POINTS_FOR_A_LEVEL = 32
_CEILING = 1e4
_PENALTY = 100.0  # on the log of a cost over the budget


def _least(loss: Callable[[float], float], grid: Floats, tolerance: float) -> tuple[float, float]:
    """Where `loss` is least, and its value there. A point of `grid` wins a tie."""
    losses = [min(loss(x), _CEILING) for x in grid.tolist()]
    at = int(np.argmin(losses))
    if len(grid) > 1:
        around = grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)]
        found = minimize_scalar(
            lambda x: min(loss(x), _CEILING), bounds=around, options={"xatol": tolerance}
        )
        if found.fun < losses[at] - _NEGLIGIBLE:
            return float(found.x), float(found.fun)
    return float(grid[at]), losses[at]


@dataclass(frozen=True, eq=False)
class Span:
    """The plans that lie between the lowest and the highest stress of the problem's goal."""

    problem: Problem

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The lowest and the highest stress."""
        return min(self.problem.goal.stress), max(self.problem.goal.stress)

    def positions(self, count: int) -> Floats:
        """Evenly spread. Without a law, life is known at the ends only."""
        return np.linspace(0, _HIGHEST, count if self.problem.coordinates.model.stress_law else 1)

    def _height(self, stress: float) -> float:
        coordinates = self.problem.coordinates
        return float(coordinates.scale.matrix(coordinates.tested.at([stress])).weights[1, 0])

    def stress_at(self, position: float) -> float:
        """The stress that is this far from the lowest to the highest."""
        if not position:
            return self.ends[0]
        height = np.interp(position, [0, 1], [*map(self._height, self.ends)])
        return float(
            brentq(lambda x: self._height(x) - height, *self.ends, xtol=1e-300, rtol=1e-12)
        )

    def _sharing(self, position: float, middle: float) -> Sharing:
        lower = [self.stress_at(x) for x in (position, (1 + position) / 2)[: 1 + bool(middle)]]
        return Sharing(self.problem, tuple(Schedule(stress=[x]) for x in (*lower, self.ends[1])))

    def shared(self, position: float, middle: float) -> tuple[Groups, float]:
        """The best shares, with the share `middle` halfway up if any; and their loss."""
        sharing = self._sharing(position, middle)

        def shares(low: float) -> Floats:
            return np.array([low, *[middle] * bool(middle), 1 - middle - low])

        def loss(low: float) -> float:
            return float(sharing.merit(shares(low)).penalised(_PENALTY)[0])

        edge = _LEAST_END_SHARE * bool(middle)
        low, least = _least(loss, np.linspace(edge, 1 - middle - edge, 3), 1e-7)
        used = np.flatnonzero(shares(low) > 0)
        return Groups(
            self.problem, tuple(sharing.schedules[j] for j in used), shares(low)[used]
        ), least

    def best_groups(self, middle: float = 0.0) -> Groups:
        """Two levels; or three, of which the middle one has this share of the units."""
        position = _least(lambda x: self.shared(x, middle)[1], self.positions(11), 1e-5)[0]
        found = self.shared(position, middle)[0]
        if found.is_affordable or middle:
            return found
        return Sharing(self.problem, found.schedules).rounded(found.shares, drop=False)

    def stepped(self, position: float, order: int) -> Course:
        """The best test that steps once from here to the highest stress, or in the `order` -1."""
        problem = self.problem.at((self.stress_at(position), self.ends[1])[::order])
        return Course(problem, best_change_times(problem)[0])

    def best_course(self, order: int) -> Course:
        """The best such test, whose lower stress is as free as a constant-stress test's."""
        problem, rough = self.problem, self
        if len(problem.points) > _POINTS_FOR_A_LEVEL:
            parts = np.array_split(problem.points, _POINTS_FOR_A_LEVEL)
            rough = Span(replace(problem, points=np.array([part.mean(axis=0) for part in parts])))
        position, _ = _least(lambda x: rough.stepped(x, order).loss, self.positions(7), 1e-3)
        return self.stepped(position, order)
