"""Quantities to be bounded, each on a working scale on which it is unrestricted.

A target is the question that a fit and a posterior both answer. Each has a `direction` along which
its working value rises. A point is moved along it onto "target = value", so a profile likelihood
needs no constrained optimiser.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from typing import Any, Self

import numpy as np

from ssalt_sym.arrays import Bools, Floats
from ssalt_sym.model.kernels import LOG
from ssalt_sym.numeric.arithmetic import Evaluation, Jets, Values
from ssalt_sym.numeric.life_distribution import AtTimes, Life
from ssalt_sym.numeric.parameters import Linear, ParameterTable
from ssalt_sym.numeric.roots import solve

Gap = Callable[[Floats], Evaluation]
"""How far along the target's direction each point lies beyond a given working value."""


class Target(ABC):
    """A function of points, (samples, size)."""

    direction: Floats
    unit = 1.0
    """The working distance that a unit change in a coordinate makes."""
    feasible = (-np.inf, np.inf)
    """The working values that an order restriction allows."""
    falling = False
    """Whether the reported value falls as the working value rises."""
    is_costly = False
    """Whether a simulation should use a `LocalTarget` in its place."""
    is_threshold = False
    """Whether it is a threshold that must be estimated."""

    @abstractmethod
    def values(self, points: Floats) -> Floats:
        """The quantity itself."""

    @abstractmethod
    def working(self, points: Floats) -> tuple[Floats, Floats]:
        """The working value and its gradient."""

    @abstractmethod
    def gap(self, value: Floats) -> Gap:
        """For each sample's working `value`."""

    @abstractmethod
    def reported(self, value: Floats, points: Floats) -> Floats:
        """The quantity at a working value, given the thresholds of `points`."""

    @abstractmethod
    def to_working(self, reported: Floats, points: Floats) -> Floats:
        """The inverse of `reported`."""

    def latest_threshold(self, reported: float) -> float:
        """The threshold beyond which the quantity cannot have this value."""
        return np.inf

    def aimed(self, point: Floats) -> Self:
        """With a direction that serves near `point`."""
        return self

    def is_diverging(self, points: Floats) -> Bools:
        """Where the quantity is about to be infinite at finite parameters."""
        return np.zeros(len(points), bool)


class LinearTarget(Target):
    """A parameter, a scale or an acceleration factor."""

    def __init__(self, coordinates: ParameterTable, quantity: Linear) -> None:
        self.quantity, weights, upper = quantity, quantity.weights, coordinates.upper
        self.is_threshold = bool(weights[coordinates.is_threshold].any())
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

    def values(self, points: Floats) -> Floats:
        return self.quantity(points)

    def working(self, points: Floats) -> tuple[Floats, Floats]:
        weights = self.quantity.weights
        return points @ weights + self.quantity.offset, np.broadcast_to(weights, points.shape)

    def gap(self, value: Floats) -> Gap:
        def gap(points: Floats) -> Evaluation:
            working, gradient = self.working(points)
            return Evaluation(working - value, gradient, np.zeros((1, 1, 1)))

        return gap

    def reported(self, value: Floats, points: Floats) -> Floats:
        return np.exp(value) if self.quantity.positive else value

    def to_working(self, reported: Floats, points: Floats) -> Floats:
        return np.log(reported) if self.quantity.positive else reported


class LocalTarget(Target):
    """`target` to second order round `point`, as seen from where it has the working `value`."""

    def __init__(self, target: Target, point: Floats, value: float) -> None:
        self._target, self._point, self.direction = target, point, target.direction
        gap = target.gap(np.array([value]))(point[None])
        self._at = Evaluation(gap.value[0] + value, gap.gradient[0], gap.hessian[0])

    def values(self, points: Floats) -> Floats:
        return self.reported(self.working(points)[0], points)

    def working(self, points: Floats) -> tuple[Floats, Floats]:
        at, moved = self._at, points - self._point
        bend = moved @ at.hessian
        return at.value + ((at.gradient + bend / 2) * moved).sum(axis=1), at.gradient + bend

    def gap(self, value: Floats) -> Gap:
        def gap(points: Floats) -> Evaluation:
            working, gradient = self.working(points)
            return Evaluation(working - value, gradient, self._at.hessian[None])

        return gap

    def reported(self, value: Floats, points: Floats) -> Floats:
        return self._target.reported(value, points)

    def to_working(self, reported: Floats, points: Floats) -> Floats:
        return self._target.to_working(reported, points)

    def latest_threshold(self, reported: float) -> float:
        return self._target.latest_threshold(reported)


def _log_level(level: AtTimes, points: Floats) -> Evaluation:
    jets = Jets(points)
    return jets.evaluation(jets.apply(LOG, None, [level(jets)]))


class LifeTarget(Target):
    """A feature of a `life`. A time is worked as the log of what it exceeds the threshold by."""

    def __init__(self, life: Life) -> None:
        self.life, self.direction = life, life.direction * (-1 if self.falling else 1)

    def aimed(self, point: Floats) -> Self:
        if self.direction.any():
            return self
        gradient, other = np.nan_to_num(self.working(point[None])[1][0]), copy(self)
        axis = np.abs(gradient).argmax()
        other.direction = np.eye(len(point))[axis] * np.sign(gradient[axis])
        return other

    def _gap_of_level(self, time: Floats, log_level: Any, sign: float) -> Gap:
        """The gap to "ln H(time) = log_level". ln H rises along the direction if `sign` is 1."""
        level = self.life.cumulative_hazard(time)
        return self._implicit(
            lambda points: sign * (np.log(level(Values(points))) - log_level),
            lambda points: _log_level(level, points),
        )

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

    def reported(self, value: Floats, points: Floats) -> Floats:
        return self.life.threshold(points) + np.exp(value)

    def to_working(self, reported: Floats, points: Floats) -> Floats:
        return np.log(reported - self.life.threshold(points))

    def latest_threshold(self, reported: float) -> float:
        return reported


class QuantileTarget(LifeTarget):
    """A B-life."""

    def __init__(self, life: Life, probability: float) -> None:
        super().__init__(life)
        self.probability, self._level = probability, -np.log1p(-probability)

    def values(self, points: Floats) -> Floats:
        return self.life.time_at(points, np.full(len(points), self._level))

    def working(self, points: Floats) -> tuple[Floats, Floats]:
        if self.life.scales_time:
            return self.gap(np.zeros(len(points)))(points)[:2]
        time = self.values(points)
        log_life = self.to_working(time, points)
        aging = np.exp(log_life + self._log_hazard(points, time)) / self._level
        level = _log_level(self.life.cumulative_hazard(time), points)
        return log_life, -level.gradient / aging[:, None]

    def _log_hazard(self, points: Floats, time: Floats) -> Floats:
        """Averaged over a cycle of use, once one has passed.

        Otherwise a standard error would depend on the part of the cycle in which the life ends.
        """
        found = self.life.log_rate(points, time)
        if period := self.life.period:
            width = period * np.ceil(1e-6 * time / period)  # whole cycles, enough to keep digits
            before, after = (self.life.level(points, time + x * width) for x in (-0.5, 0.5))
            found = np.where(time > period, np.log((after - before) / width), found)
        return found

    def gap(self, value: Floats) -> Gap:
        life, log_level, known = self.life, np.log(self._level), dict[bytes, Gap]()
        closed = life.log_quantile(self._level)

        def gap(points: Floats) -> Evaluation:
            if closed:
                found = closed(points)
                return found._replace(value=found.value - value)
            beyond, shift = value, 0 * value
            if life.scales_time:
                (shift, points), beyond = life.at_unit_scale(points), shift
                shift = shift - value
            if (key := (origin := life.threshold(points)).tobytes()) not in known:
                known[key] = self._gap_of_level(origin + np.exp(beyond), log_level, -1)
            found = known[key](points)
            return found._replace(value=found.value + shift)

        return gap


class MeanTarget(LifeTarget):
    """The mean life."""

    is_costly = True

    def values(self, points: Floats) -> Floats:
        return self.reported(self.life.log_means(points), points)

    def working(self, points: Floats) -> tuple[Floats, Floats]:
        return self.life.log_mean(points)[:2]

    def gap(self, value: Floats) -> Gap:
        life = self.life
        if not life.scales_time:
            return self._implicit(lambda points: life.log_means(points) - value, life.log_mean)

        def gap(points: Floats) -> Evaluation:
            mean = life.log_mean(points)
            return mean._replace(value=mean.value - value)

        return gap

    def is_diverging(self, points: Floats) -> Bools:
        # The tail index is then within 0.3% of 1, and the limit is as good as infinite.
        return np.abs(self.life.log_mean(points).gradient).max(axis=1) > 300


class ReliabilityTarget(LifeTarget):
    """Reliability at a time, worked as the log cumulative hazard."""

    falling = True

    def __init__(self, life: Life, time: float) -> None:
        super().__init__(life)
        self.time = time

    def values(self, points: Floats) -> Floats:
        return np.exp(-self.life.level(points, np.full(len(points), float(self.time))))

    def working(self, points: Floats) -> tuple[Floats, Floats]:
        at = _log_level(self.life.cumulative_hazard(np.full(len(points), self.time)), points)
        started = self.time > np.maximum(self.life.threshold(points), self.life.awake)
        return np.where(started, at.value, -np.inf), at.gradient

    def gap(self, value: Floats) -> Gap:
        return self._gap_of_level(np.full(len(value), self.time), value, 1)

    def reported(self, value: Floats, points: Floats) -> Floats:
        return np.exp(-np.exp(value))

    def to_working(self, reported: Floats, points: Floats) -> Floats:
        return np.log(-np.log(reported))

    def latest_threshold(self, reported: float) -> float:
        return self.time
