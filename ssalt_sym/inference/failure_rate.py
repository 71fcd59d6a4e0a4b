"""The failure rate at an age, as a target, and on average up to that age."""

from collections.abc import Sequence

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.inference.bounds.intervals import Interval
from ssalt_sym.inference.targets import Gap, LifeTarget
from ssalt_sym.model.kernels import EXP, LOG
from ssalt_sym.model.statement import Level
from ssalt_sym.numeric.arithmetic import Evaluation, Jets
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.exposure import Course


class HazardTarget(LifeTarget):
    """One over the hazard at `time` under a constant stress, worked as the log hazard.

    Like a life, it is better when larger, so a one-sided lower bound is the cautious one here too.
    """

    falling = True

    def __init__(
        self, coordinates: Coordinates, use: Level, time: float, modes: Sequence[int] | None = None
    ) -> None:
        super().__init__(coordinates, use, modes)
        self.time = time

    def _log_hazard(self, points: Floats, delay: Floats) -> Floats:
        each = np.arange(len(points))
        return self._lives(points, delay).log_hazard(each, 0 * each, each * 0.0 + self.time)

    def _derivatives(self, points: Floats) -> Evaluation:
        jets, places = Jets(points), self._places(np.full(len(points), self.time))
        logs = [Course(jets).at(self.layout.kernels.log_hazard, places, m) for m in self.modes]
        if len(logs) > 1:
            first, *rest = (jets.apply(EXP, None, [one]) for one in logs)
            logs = [jets.apply(LOG, None, [sum(rest, first)])]
        return jets.evaluation(logs[0])

    def values(self, points: Floats, delay: Floats) -> Floats:
        return np.exp(-self._log_hazard(points, delay))

    def working(self, points: Floats, delay: Floats) -> tuple[Floats, Floats]:
        return self._derivatives(points)[:2]

    def gap(self, delay: Floats, value: Floats) -> Gap:
        return self._implicit(lambda x: self._log_hazard(x, delay) - value, self._derivatives)

    def reported(self, value: Floats, delay: Floats) -> Floats:
        return np.exp(-value)

    def to_working(self, reported: Floats, delay: Floats) -> Floats:
        return -np.log(reported) + 0 * delay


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
