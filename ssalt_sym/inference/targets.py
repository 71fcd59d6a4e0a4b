"""Quantities to be bounded, each on a working scale on which it is unrestricted.

A target is the question that a fit and a posterior both answer. Each has a `direction` along which
its working value rises. A point is moved along it onto "target = value", so a profile likelihood
needs no constrained optimiser.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from typing import Any, Self

import numpy as np

from ssalt_sym.arrays import Bools, Floats
from ssalt_sym.data.schedule import Steps
from ssalt_sym.model.kernels import LOG
from ssalt_sym.numeric.arithmetic import Evaluation, Jets, Values
from ssalt_sym.numeric.compiled import derivatives_of, hessian_positions
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.numeric.coordinates import Coordinates, Linear
from ssalt_sym.numeric.exposure import Course, Places
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.life import Lives
from ssalt_sym.numeric.mean import log_mean, log_means, parts_of
from ssalt_sym.numeric.roots import solve, solve_log_time

Gap = Callable[[Floats], Evaluation]
"""How far along the target's direction each point lies beyond a given working value."""


class Target(ABC):
    """A function of points (samples, size) and their thresholds `delay`."""

    direction: Floats
    unit = 1.0
    """The working distance that a unit change in a coordinate makes."""
    feasible = (-np.inf, np.inf)
    """The working values that an order restriction allows."""
    falling = False
    """Whether the reported value falls as the working value rises."""
    is_costly = False
    """Whether a simulation should use a `LocalTarget` in its place."""

    @abstractmethod
    def values(self, points: Floats, delay: Floats) -> Floats:
        """The quantity itself."""

    @abstractmethod
    def working(self, points: Floats, delay: Floats) -> tuple[Floats, Floats]:
        """The working value and its gradient."""

    @abstractmethod
    def gap(self, delay: Floats, value: Floats) -> Gap:
        """For each sample's working `value`."""

    @abstractmethod
    def reported(self, value: Floats, delay: Floats) -> Floats:
        """The quantity at a working value."""

    def to_working(self, reported: Floats, delay: Floats) -> Floats:
        """The inverse of `reported`."""
        return np.log(reported - delay)

    def latest_threshold(self, reported: float) -> float:
        """The threshold beyond which the quantity cannot have this value."""
        return np.inf

    def aimed(self, point: Floats, delay: float) -> Self:
        """With a direction that serves near `point`."""
        return self

    def is_diverging(self, points: Floats, delay: Floats) -> Bools:
        """Where the quantity is about to be infinite at finite parameters."""
        return np.zeros(len(points), bool)


class LinearTarget(Target):
    """A parameter, a scale or an acceleration factor."""

    def __init__(self, coordinates: Coordinates, quantity: Linear) -> None:
        self.quantity, weights, upper = quantity, quantity.weights, coordinates.upper
        free = np.full(len(weights), True) if upper is None else upper == np.inf
        movable = weights * free if (weights * free).any() else weights
        axis = np.abs(movable).argmax()
        self.unit = float(np.abs(weights).max())
        self.direction = np.eye(len(weights))[axis] / (weights[axis] or 1)
        if upper is not None and not (weights * free).any():
            edge = quantity.offset + weights[~free] @ upper[~free]
            self.feasible = (
                -np.inf if (weights > 0).any() else edge,
                np.inf if (weights < 0).any() else edge,
            )

    def values(self, points: Floats, delay: Floats) -> Floats:
        return self.quantity(points)

    def working(self, points: Floats, delay: Floats) -> tuple[Floats, Floats]:
        weights = self.quantity.weights
        return points @ weights + self.quantity.offset, np.broadcast_to(weights, points.shape)

    def gap(self, delay: Floats, value: Floats) -> Gap:
        def gap(points: Floats) -> Evaluation:
            working, gradient = self.working(points, delay)
            return Evaluation(working - value, gradient, np.zeros((1, 1, 1)))

        return gap

    def reported(self, value: Floats, delay: Floats) -> Floats:
        return np.exp(value) if self.quantity.positive else value

    def to_working(self, reported: Floats, delay: Floats) -> Floats:
        return np.log(reported) if self.quantity.positive else reported


class ThresholdTarget(LinearTarget):
    """The threshold, which is no function of the point."""

    def __init__(self, coordinates: Coordinates) -> None:
        super().__init__(coordinates, Linear(np.zeros(coordinates.size), positive=False))

    def values(self, points: Floats, delay: Floats) -> Floats:
        return delay + np.zeros(len(points))

    def reported(self, value: Floats, delay: Floats) -> Floats:
        return delay + 0 * value


class LocalTarget(Target):
    """`target` to second order round `point`, as seen from where it has the working `value`."""

    def __init__(self, target: Target, point: Floats, delay: float, value: float) -> None:
        self._target, self._point, self.direction = target, point, target.direction
        gap = target.gap(np.array([delay]), np.array([value]))(point[None])
        self._at = Evaluation(gap.value[0] + value, gap.gradient[0], gap.hessian[0])

    def values(self, points: Floats, delay: Floats) -> Floats:
        return self.reported(self.working(points, delay)[0], delay)

    def working(self, points: Floats, delay: Floats) -> tuple[Floats, Floats]:
        at, moved = self._at, points - self._point
        bend = moved @ at.hessian
        return at.value + ((at.gradient + bend / 2) * moved).sum(axis=1), at.gradient + bend

    def gap(self, delay: Floats, value: Floats) -> Gap:
        def gap(points: Floats) -> Evaluation:
            working, gradient = self.working(points, delay)
            return Evaluation(working - value, gradient, self._at.hessian[None])

        return gap

    def reported(self, value: Floats, delay: Floats) -> Floats:
        return self._target.reported(value, delay)

    def latest_threshold(self, reported: float) -> float:
        return self._target.latest_threshold(reported)


class LifeTarget(Target):
    """A feature of life in `use`, if only the given failure `modes` act."""

    def __init__(self, coordinates: Coordinates, use: Use, modes: Sequence[int] | None) -> None:
        self.use, self.layout = use, Layout(coordinates, Steps.of([coordinates.history(use)]))
        self.modes = self.layout.modes if modes is None else tuple(modes)
        acting = self.layout.variables.weights[list(self.modes), 0].any(axis=(0, 2))
        level = coordinates.is_level & acting
        self.direction = np.where(level, -1.0 if self.falling else 1.0, 0)
        self._scales_time = level.sum() == len(self.modes) and not self.layout.kernels.stepped

    def aimed(self, point: Floats, delay: float) -> Self:
        if self.direction.any():
            return self
        gradient, other = (
            np.nan_to_num(self.working(point[None], np.array([delay]))[1][0]),
            copy(self),
        )
        axis = np.abs(gradient).argmax()
        other.direction = np.eye(len(point))[axis] * np.sign(gradient[axis])
        return other

    def _lives(self, points: Floats, delay: Floats) -> Lives:
        return Lives(self.layout, points, delay, self.modes)

    def _at_unit_scale(self, points: Floats) -> tuple[Floats, Floats]:
        """The least log scale, and the points with it taken out: there no time overflows."""
        weights, offset, _ = self.layout.variables
        scales = points @ weights[list(self.modes), 0, :, 0].T + offset[list(self.modes), 0, 0]
        shift = scales.min(axis=1)
        return shift, points - shift[:, None] * self.direction

    def _places(self, time: Floats) -> Places:
        each = np.arange(len(time))
        return Places.at(self.layout, len(time), each, 0 * each, time)

    def _threshold(self, delay: Floats) -> Floats | None:
        return delay if self.layout.kernels.family.has_threshold else None

    def _log_level(self, places: Places, points: Floats, delay: Floats) -> Evaluation:
        jets = Jets(points, self._threshold(delay))
        return jets.evaluation(jets.apply(LOG, None, [Course(jets).level(places, self.modes)]))

    def _gap_of_level(self, delay: Floats, time: Floats, log_level: Any, sign: float) -> Gap:
        """The gap to "ln H(time) = log_level". ln H rises along the direction if `sign` is 1."""
        places, threshold = self._places(np.minimum(time, 1e300)), self._threshold(delay)

        def excess(points: Floats) -> Floats:
            level = Course(Values(points, threshold)).level(places, self.modes)
            return sign * (np.log(level) - log_level)

        return self._implicit(excess, lambda points: self._log_level(places, points, delay))

    def _implicit(
        self, excess: Callable[[Floats], Floats], derivatives: Callable[[Floats], Evaluation]
    ) -> Gap:
        """The gap to the zero of `excess`, which has `derivatives` but for a constant factor."""
        direction, last = self.direction, list[Floats]()

        def gap(points: Floats) -> Evaluation:
            guess = np.zeros(len(points))
            if last:
                guess = last[1] + ((points - last[0]) * last[2]).sum(axis=1)
                guess[~(np.abs(guess) < 1e3)] = 0
            found = solve(lambda g: -excess(points - g[:, None] * direction), guess)
            at = derivatives(points - found[:, None] * direction)
            slope = (at.gradient @ direction)[:, None]
            gradient = at.gradient / slope
            moved = np.eye(len(direction)) - direction[:, None] * gradient[:, None]
            last[:] = points.copy(), found, gradient
            bend = moved.swapaxes(1, 2) @ at.hessian @ moved
            return Evaluation(found, gradient, bend / slope[:, :, None])

        return gap

    def reported(self, value: Floats, delay: Floats) -> Floats:
        return delay + np.exp(value)

    def latest_threshold(self, reported: float) -> float:
        return reported


class QuantileTarget(LifeTarget):
    """A B-life, worked as the log of what it exceeds the threshold by."""

    def __init__(
        self,
        coordinates: Coordinates,
        use: Use,
        probability: float,
        modes: Sequence[int] | None = None,
    ) -> None:
        super().__init__(coordinates, use, modes)
        self.probability, self._level = probability, -np.log1p(-probability)

    def values(self, points: Floats, delay: Floats) -> Floats:
        each = np.arange(len(points))
        return self._lives(points, delay).time_at(each, 0 * each, np.full(len(each), self._level))

    def working(self, points: Floats, delay: Floats) -> tuple[Floats, Floats]:
        if self._scales_time:
            return self.gap(delay, np.zeros(len(points)))(points)[:2]
        time = self.values(points, delay)
        log_life = np.log(time - delay)
        aging = np.exp(log_life + self._log_hazard(points, delay, time)) / self._level
        level = self._log_level(self._places(np.minimum(time, 1e300)), points, delay)
        return log_life, -level.gradient / aging[:, None]

    def _log_hazard(self, points: Floats, delay: Floats, time: Floats) -> Floats:
        """Averaged over a cycle of use, once one has passed.

        Otherwise a standard error would depend on the part of the cycle in which the life ends.
        """
        each, lives = np.arange(len(points)), self._lives(points, delay)
        found = lives.log_hazard(each, 0 * each, time)
        if period := getattr(self.use, "period", None):
            width = period * np.ceil(1e-6 * time / period)  # whole cycles, enough to keep digits
            before, after = (lives.level(each, 0 * each, time + x * width) for x in (-0.5, 0.5))
            found = np.where(time - delay > period, np.log((after - before) / width), found)
        return found

    def gap(self, delay: Floats, value: Floats) -> Gap:
        if not self._scales_time:
            return self._gap_of_level(delay, delay + np.exp(value), np.log(self._level), -1)
        if len(self.modes) > 1 or self.layout.coordinates.model.uses_reference:
            at_one = self._gap_of_level(0 * value, 0 * value + 1, np.log(self._level), -1)
        else:
            at_one = self._standard_quantile

        def gap(points: Floats) -> Evaluation:
            shift, points = self._at_unit_scale(points)
            life = at_one(points)
            return life._replace(value=life.value + shift - value)

        return gap

    def _standard_quantile(self, points: Floats) -> Evaluation:
        """The log quantile at a scale of 1, by implicit differentiation of the family's ln H."""
        weights, offset, _ = self.layout.variables
        weights, kernel = weights[self.modes[0], :, :, 0], self.layout.kernels.inverse[1]
        shapes = weights[1:] @ points.T + offset[self.modes[0], 1:]
        wanted = np.full(len(points), np.log(self._level))
        root = solve_log_time(kernel, wanted, np.zeros(()), *shapes)
        stack = derivatives_of(kernel)(root, *shapes)
        by_age, by_shape = stack[1], stack[2 : 1 + len(weights)]
        moves = np.empty((len(points), *weights.shape))
        moves[:, 0], moves[:, 1:] = (-by_shape / by_age).T @ weights[1:], weights[1:]
        bend = stack[hessian_positions(len(weights))].transpose(2, 0, 1) / -by_age[:, None, None]
        return Evaluation(root, moves[:, 0] + weights[0], moves.swapaxes(1, 2) @ bend @ moves)


class MeanTarget(LifeTarget):
    """The mean life, worked likewise."""

    is_costly = True

    def __init__(
        self, coordinates: Coordinates, use: Use, modes: Sequence[int] | None = None
    ) -> None:
        super().__init__(coordinates, use, modes)

    def values(self, points: Floats, delay: Floats) -> Floats:
        return delay + np.exp(log_means(self._lives(points, delay)))

    def _log_mean(self, points: Floats, delay: Floats) -> Evaluation:
        shift, found = np.zeros(len(points)), []
        if self._scales_time:
            (shift, points), delay = self._at_unit_scale(points), shift
        for part in parts_of(self._lives(points, delay)):
            jets = Jets(part.points, self._threshold(part.delay))
            found.append(jets.evaluation(log_mean(part, Course(jets))))
        value, gradient, hessian = map(np.concatenate, zip(*found, strict=True))
        return Evaluation(value + shift, gradient, hessian)

    def working(self, points: Floats, delay: Floats) -> tuple[Floats, Floats]:
        return self._log_mean(points, delay)[:2]

    def gap(self, delay: Floats, value: Floats) -> Gap:
        if not self._scales_time:
            return self._implicit(
                lambda points: log_means(self._lives(points, delay)) - value,
                lambda points: self._log_mean(points, delay),
            )

        def gap(points: Floats) -> Evaluation:
            life = self._log_mean(points, delay)
            return life._replace(value=life.value - value)

        return gap

    def is_diverging(self, points: Floats, delay: Floats) -> Bools:
        # The tail index is then within 0.3% of 1, and the limit is as good as infinite.
        return np.abs(self._log_mean(points, delay).gradient).max(axis=1) > 300


class ReliabilityTarget(LifeTarget):
    """Reliability at a time, worked as the log cumulative hazard."""

    falling = True

    def __init__(
        self, coordinates: Coordinates, use: Use, time: float, modes: Sequence[int] | None = None
    ) -> None:
        super().__init__(coordinates, use, modes)
        self.time = time

    def values(self, points: Floats, delay: Floats) -> Floats:
        each = np.arange(len(points))
        return np.exp(-self._lives(points, delay).level(each, 0 * each, each * 0.0 + self.time))

    def working(self, points: Floats, delay: Floats) -> tuple[Floats, Floats]:
        at = self._log_level(self._places(np.full(len(points), self.time)), points, delay)
        started = self.time > np.maximum(delay, self.layout.awake[0])
        return np.where(started, at.value, -np.inf), at.gradient

    def gap(self, delay: Floats, value: Floats) -> Gap:
        return self._gap_of_level(delay, np.full(len(value), self.time), value, 1)

    def reported(self, value: Floats, delay: Floats) -> Floats:
        return np.exp(-np.exp(value))

    def to_working(self, reported: Floats, delay: Floats) -> Floats:
        return np.log(-np.log(reported)) + 0 * delay

    def latest_threshold(self, reported: float) -> float:
        return self.time
