"""The likelihood on the points at which a target has a given value."""

import numpy as np

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.inference.targets import Target
from ssalt_sym.numeric.arithmetic import Evaluation
from ssalt_sym.numeric.likelihood import Likelihood
from ssalt_sym.numeric.newton import Optimum, maximise


class Pinned:
    """The likelihood, with each point first moved to where the target has its working `value`."""

    def __init__(self, likelihood: Likelihood, target: Target, value: Floats) -> None:
        self.likelihood, self.target, self.value = likelihood, target, value
        self.gap, direction = target.gap(value), target.direction
        self._along = np.outer(direction, direction) / (direction @ direction)

    @property
    def cost(self) -> int:
        """The number of rows."""
        return self.likelihood.cost

    def take(self, samples: Ints) -> "Pinned":
        """These samples."""
        return Pinned(self.likelihood.take(samples), self.target, self.value[samples])

    def moved(self, points: Floats) -> Floats:
        """The points at which the likelihood is taken."""
        return points - self.gap(points).value[:, None] * self.target.direction

    def __call__(self, points: Floats) -> Evaluation:
        direction, gap = self.target.direction, self.gap(points)
        at = self.likelihood(points - gap.value[:, None] * direction)
        moved = np.eye(len(direction)) - direction[:, None] * gap.gradient[:, None]
        hessian = moved.swapaxes(1, 2) @ at.hessian @ moved
        hessian -= (at.gradient @ direction)[:, None, None] * gap.hessian
        # Nothing changes along the direction. Some curvature there keeps Newton's step finite.
        hessian -= self._along * (1 + np.abs(hessian).max(axis=(1, 2), keepdims=True))
        return Evaluation(at.value, (at.gradient[:, None] @ moved)[:, 0], hessian)

    def maximise(
        self, start: Floats, *, rough: bool = False, iterations: int | None = None
    ) -> Optimum:
        """From each sample's `start`. The points found have yet to be `moved`."""
        table, moves = self.likelihood.parameters, self.target.direction != 0
        # Along the direction, the target's `feasible` range stands in for these limits.
        upper, edge = (
            x if x is None else np.where(moves, np.inf, x) for x in (table.upper, table.edge)
        )
        held = table.is_threshold
        return maximise(
            self, start, upper, edge=edge, held=held, rough=rough, iterations=iterations
        )
