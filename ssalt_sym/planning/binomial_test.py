"""The arithmetic of a test that passes if few enough units fail."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ssalt_sym import limits
from ssalt_sym.life_model import Model
from ssalt_sym.numeric.distribution import Distribution

ROUNDING = 1e-9


@dataclass(frozen=True)
class Trial:
    """`units` run for `length` missions' worth of use, and pass if at most `failures` fail.

    A `model` with its `shapes` ties the chance of failing in the test to the reliability over a
    mission. Without one, a test of a mission or more counts as exactly one.
    """

    units: int
    length: float
    failures: int
    model: Model | None
    shapes: Mapping[str, float]

    @cached_property
    def _life(self) -> Distribution:
        assert self.model is not None
        return self.model.distribution({"scale": 1.0, **self.shapes})

    def _moved(self, failing: ArrayLike, factor: float) -> Any:
        """The fraction that has failed by `factor` times the age at which `failing` has."""
        if self.model is None or factor == 1:
            return failing
        with np.errstate(over="ignore"):
            return self._life.cdf(self._life.quantile(failing) * factor)

    def failing(self, reliability: ArrayLike) -> Any:
        """The chance that a unit of this `reliability` fails in the test."""
        return self._moved(1 - np.asarray(reliability), self.length)

    def _rejecting(self, units: int, failing: ArrayLike) -> Any:
        return special.betainc(self.failures + 1, units - self.failures, failing)

    def _failing_for(self, confidence: float) -> float:
        return float(special.betaincinv(self.failures + 1, self.units - self.failures, confidence))

    def confidence(self, reliability: ArrayLike) -> Any:
        """The chance that a product of this `reliability` does not pass."""
        return self._rejecting(self.units, self.failing(reliability))

    def reliability(self, confidence: float) -> float:
        """The inverse of `confidence`: what a pass shows."""
        return 1 - float(self._moved(self._failing_for(confidence), 1 / self.length))

    def shows(self, reliability: float, confidence: float) -> bool:
        """Whether a pass shows this much."""
        return bool(self.confidence(reliability) >= confidence - ROUNDING * (1 - confidence))

    def with_fewest_units(self, reliability: float, confidence: float) -> "Trial | None":
        """The same length with just enough units, unless that is past the limit."""
        failing, enough = self.failing(reliability), confidence - ROUNDING * (1 - confidence)
        counts = range(self.failures + 1, limits.UNITS + 1)
        place = bisect_left(counts, True, key=lambda n: self._rejecting(n, failing) >= enough)
        return replace(self, units=counts[place]) if place < len(counts) else None

    def with_least_length(self, reliability: float, confidence: float) -> "Trial | None":
        """The same units for just long enough, if any length will do."""
        if self.units <= self.failures:
            return None
        if self.model is None:
            once = replace(self, length=1.0)
            return once if once.shows(reliability, confidence) else None
        mission, test = self._life.quantile([1 - reliability, self._failing_for(confidence)])
        with np.errstate(all="ignore"):
            length = float(test / mission)
        return replace(self, length=length) if 1e-100 < length < 1e100 else None
