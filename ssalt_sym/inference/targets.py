"""Quantities to be bounded, each on a working scale on which it is unrestricted.

Every target has a `direction` along which its `gap` grows at unit rate. A point is therefore moved
onto "target = value" by one subtraction, and a profile likelihood needs no constrained optimiser.
"""

from abc import ABC, abstractmethod

import numpy as np

from ssalt_sym.arrays import Bools, Floats
from ssalt_sym.numeric.coordinates import Coordinates, Linear
from ssalt_sym.numeric.life import ConstantStress
from ssalt_sym.numeric.likelihood import Evaluation


class Target(ABC):
    """A function of points (samples, size) and their thresholds `delay`."""

    direction: Floats
    unit = 1.0
    """The working distance that a unit change in a coordinate makes."""
    feasible = (-np.inf, np.inf)
    """The working values that an order restriction allows."""
    falling = False
    """Whether the reported value falls as the working value rises."""

    @abstractmethod
    def working(self, points: Floats, delay: Floats) -> tuple[Floats, Floats]:
        """The working value and its gradient."""

    @abstractmethod
    def gap(self, points: Floats, delay: Floats, value: Floats) -> Evaluation:
        """How far along `direction` each point lies beyond the working `value`."""

    @abstractmethod
    def reported(self, value: Floats, delay: Floats) -> Floats:
        """The quantity itself."""

    def is_diverging(self, points: Floats) -> Bools:
        """Where the quantity is about to be infinite at finite parameters."""
        return np.zeros(len(points), bool)


class LinearTarget(Target):
    """A parameter, a scale or an acceleration factor."""

    def __init__(self, coordinates: Coordinates, quantity: Linear) -> None:
        self._quantity, weights = quantity, quantity.weights
        free = np.full(len(weights), True) if coordinates.upper is None else coordinates.upper > 0
        movable = weights * free if (weights * free).any() else weights
        axis = np.abs(movable).argmax()
        self.unit = float(np.abs(weights).max())
        self.direction = np.eye(len(weights))[axis] / (weights[axis] or 1)
        if not (weights * free).any():
            self.feasible = (
                -np.inf if (weights > 0).any() else quantity.offset,
                np.inf if (weights < 0).any() else quantity.offset,
            )

    def working(self, points: Floats, delay: Floats) -> tuple[Floats, Floats]:
        weights = self._quantity.weights
        return points @ weights + self._quantity.offset, np.broadcast_to(weights, points.shape)

    def gap(self, points: Floats, delay: Floats, value: Floats) -> Evaluation:
        working, gradient = self.working(points, delay)
        return Evaluation(working - value, gradient, np.zeros((1, 1, 1)))

    def reported(self, value: Floats, delay: Floats) -> Floats:
        return np.exp(value) if self._quantity.positive else value


class _LifeTarget(Target):
    """The first coordinate multiplies every scale, and so every life, by its exponential."""

    def __init__(self, coordinates: Coordinates, level: float) -> None:
        self._life = ConstantStress(coordinates, level)
        self.direction = np.eye(coordinates.size)[0]


class _LogLife(_LifeTarget):
    @abstractmethod
    def _log_life(self, points: Floats) -> Evaluation: ...

    def working(self, points: Floats, delay: Floats) -> tuple[Floats, Floats]:
        return self._log_life(points)[:2]

    def gap(self, points: Floats, delay: Floats, value: Floats) -> Evaluation:
        life = self._log_life(points)
        return life._replace(value=life.value - value)

    def reported(self, value: Floats, delay: Floats) -> Floats:
        return delay + np.exp(value)


class QuantileTarget(_LogLife):
    """A B-life."""

    def __init__(self, coordinates: Coordinates, level: float, probability: float) -> None:
        super().__init__(coordinates, level)
        self._log_level = np.log(-np.log1p(-np.array([probability])))

    def _log_life(self, points: Floats) -> Evaluation:
        return self._life.log_quantile(points, self._log_level)


class MeanTarget(_LogLife):
    """The mean life."""

    def _log_life(self, points: Floats) -> Evaluation:
        return self._life.log_mean(points)

    def is_diverging(self, points: Floats) -> Bools:
        # The tail index is then within 0.3% of 1, and quadrature could not follow it much farther.
        return np.abs(self._log_life(points).gradient).max(axis=1) > 300


class ReliabilityTarget(_LifeTarget):
    """Reliability at a time, worked as the log cumulative hazard."""

    falling = True

    def __init__(self, coordinates: Coordinates, level: float, time: float) -> None:
        super().__init__(coordinates, level)
        self._time = time

    def working(self, points: Floats, delay: Floats) -> tuple[Floats, Floats]:
        value, gradient = self._life.log_cumulative_hazard(points, np.log(self._time - delay))
        return np.where(self._time > delay, value, -np.inf), gradient

    def gap(self, points: Floats, delay: Floats, value: Floats) -> Evaluation:
        life = self._life.log_quantile(points, value)
        return life._replace(value=life.value - np.log(self._time - delay))

    def reported(self, value: Floats, delay: Floats) -> Floats:
        return np.exp(-np.exp(value))
