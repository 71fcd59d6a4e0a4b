"""From coordinates to the variables that the kernels take in each step."""

from dataclasses import dataclass

import numpy as np

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.data.schedule import Steps
from ssalt_sym.numeric.compiled import value_of
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.rows import Rows, run_starts
from ssalt_sym.symbolic.kernels import kernels_for, log_reference

LOG_SCALE, CARRY = 0, 1
"""Positions among a step's variables."""


@dataclass(frozen=True, eq=False)
class Clock:
    """The steps' times, (samples, steps), counted from each sample's threshold."""

    start: Floats
    end: Floats


class Layout:
    """The steps of a test as the kernels see them.

    But for the carry, step j's variables are `jacobian[j] @ point + offset[j]`. The carry sums the
    gains of the earlier steps of the same schedule; `changes` lists the steps that have a next.
    """

    def __init__(self, coordinates: Coordinates, steps: Steps) -> None:
        self.coordinates, self.steps = coordinates, steps
        self.changes = np.flatnonzero(steps.end < np.inf)
        model = coordinates.model
        self.kernels = kernels_for(model.family, model.step_rule, len(self.changes) > 0)
        variables, shapes = self.kernels.variables, len(model.family.shapes)
        self.jacobian = np.zeros((len(steps), len(variables), coordinates.size))
        self.offset = np.zeros((len(steps), len(variables)))
        self.jacobian[:, LOG_SCALE], self.offset[:, LOG_SCALE] = coordinates.design(steps.level)
        if log_reference in variables:
            scale, at = coordinates.scale_at(coordinates.reference), self.kernels.own
            self.jacobian[:, at], self.offset[:, at] = scale.weights, scale.offset
        if shapes:
            self.jacobian[:, -shapes:, -shapes:] = np.eye(shapes)
        self._flat = self.jacobian.reshape(-1, coordinates.size).T
        self._order = steps.level.argsort(kind="stable")
        self._level_starts = run_starts(steps.level[self._order])
        self.first_at_level = self._order[self._level_starts]
        # Each schedule's changes, and the steps that they lead to.
        self.runs = []
        for span in steps.spans():
            first = int(np.searchsorted(self.changes, span.start))
            led_to = slice(span.start + 1, span.stop)
            self.runs.append((slice(first, first + led_to.stop - led_to.start), led_to))

    def by_level(self, by_step: Floats) -> Floats:
        """Add up, along axis 1, the steps that share a stress level, in rising order of level."""
        return np.add.reduceat(by_step[:, self._order], self._level_starts, axis=1)

    def clock(self, delay: Floats) -> Clock:
        """The steps' times for each of the samples' `delay`."""
        start, end = (np.maximum(t - delay[:, None], 0) for t in (self.steps.start, self.steps.end))
        return Clock(start, end)

    def without_carry(self, points: Floats) -> Floats:
        """The variables, (samples, steps, variables), with every carry 0."""
        return (points @ self._flat).reshape(len(points), *self.offset.shape) + self.offset

    def pair(self, by_step: Floats, first: Ints, second: Ints) -> Floats:
        """Join two steps' variables, or their Jacobians, as a two-step kernel takes them."""
        own = self.kernels.own
        return np.concatenate([by_step[:, first], by_step[:, second, :own]], axis=2)

    def gain_arguments(self, variables: Floats, clock: Clock) -> list[Floats | float]:
        """The arguments of the gain kernel at every change."""
        joined = self.pair(variables, self.changes, self.changes + 1).transpose(2, 0, 1)
        return [*joined, clock.end[:, self.changes], clock.start[:, self.changes], 0.0, 0.0]

    def accumulate(self, gains: Floats, into: Floats) -> None:
        """Write into each step the sum of the `gains` before it, along axis 1."""
        for changes, led_to in self.runs:
            into[:, led_to] = gains[:, changes].cumsum(axis=1)

    def variables(self, points: Floats, clock: Clock) -> Floats:
        """The variables, (samples, steps, variables)."""
        variables = self.without_carry(points)
        if self.runs:
            gains = value_of(self.kernels.gain)(*self.gain_arguments(variables, clock))
            self.accumulate(gains, variables[:, :, CARRY])
        return variables

    def cumulative_hazards(self, rows: Rows, points: Floats, delay: Floats) -> list[Floats]:
        """H at the lower and the upper bound of each row, with a point and delay a sample."""
        clock, function = self.clock(delay), value_of(self.kernels.cumulative_hazard)
        levels = []
        with np.errstate(all="ignore"):
            variables = self.variables(points, clock)
            for bound in (rows.lower, rows.upper):
                cell = rows.sample, self.steps.locate(bound, rows.profile)
                time = bound - delay[rows.sample]
                level = function(*variables[cell].T, time, clock.start[cell])
                levels.append(np.where(time <= 0, 0, np.where(time == np.inf, np.inf, level)))
        return levels
