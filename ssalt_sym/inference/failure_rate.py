"""The failure rate at an age, as a target, and on average up to that age."""

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.inference.bounds.intervals import Interval
from ssalt_sym.inference.targets import Gap, LifeTarget
from ssalt_sym.numeric.arithmetic import Evaluation, Jets
from ssalt_sym.numeric.life_distribution import Life


class HazardTarget(LifeTarget):
    """One over the hazard at `time` under a constant stress, worked as the log hazard.

    Like a life, it is better when larger, so a one-sided lower bound is the cautious one here too.
    """

    falling = True

    def __init__(self, life: Life, time: float) -> None:
        super().__init__(life)
        self.time = float(time)

    def _log_hazard(self, points: Floats) -> Floats:
        return self.life.log_rate(points, np.full(len(points), self.time))

    def _derivatives(self, points: Floats) -> Evaluation:
        jets = Jets(points)
        return jets.evaluation(self.life.log_hazard(np.full(len(points), self.time))(jets))

    def values(self, points: Floats) -> Floats:
        return np.exp(-self._log_hazard(points))

    def working(self, points: Floats) -> tuple[Floats, Floats]:
        return self._derivatives(points)[:2]

    def gap(self, value: Floats) -> Gap:
        return self._implicit(lambda points: self._log_hazard(points) - value, self._derivatives)

    def reported(self, value: Floats, points: Floats) -> Floats:
        return np.exp(-value)

    def to_working(self, reported: Floats, points: Floats) -> Floats:
        return -np.log(reported)


def reciprocal(life: Interval) -> Interval:
    """A rate, from a time between failures. A side with no bound stays so."""
    estimate, low, high = life
    return Interval(
        1 / estimate if estimate else np.nan,
        1 / high if 0 < high < np.inf else -np.inf,
        1 / low if 0 < low < np.inf else np.inf,
    )


def average_rate(reliability: Interval, time: float) -> Interval:
    """-ln R / t. It is a function of the reliability, and so has the same confidence."""
    estimate, low, high = reliability

    def rate(value: float, otherwise: float) -> float:
        return float(-np.log(value) / time) + 0.0 if 0 < value <= 1 else otherwise

    return Interval(rate(estimate, np.nan), rate(high, -np.inf), rate(low, np.inf))
