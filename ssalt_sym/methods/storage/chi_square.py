"""Chi-square statistics of one-shot tests, and the minimum chi-square estimate.

Summed over groups, (X - n p)^2 / (n p) is the sum of (X^2 / n) / p + n p, less a constant. Minus
half of that has the form of a log-likelihood: a weight times a kernel for the failures, and another
for the survivors. So the code that maximises and profiles likelihoods serves here unchanged.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import sympy as sp

from ssalt_sym.algebra.codegen import to_numpy
from ssalt_sym.arrays import Floats
from ssalt_sym.data.schedule import Steps
from ssalt_sym.inference.mle import Estimates, estimate
from ssalt_sym.methods.storage.groups import Groups
from ssalt_sym.model.kernels import Kernel, Kernels
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.life_likelihood import LifeLikelihood

OBSERVED, EXPECTED = sp.symbols("observed expected", positive=True)
CELL = (OBSERVED - EXPECTED) ** 2 / EXPECTED
"""What one cell adds to Pearson's statistic."""


@cache
def _cell() -> Callable[..., Any]:
    return to_numpy([OBSERVED, EXPECTED], CELL)


def _cells(observed: Floats, expected: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.where(observed == expected, 0, _cell()(observed, expected))


def paper_terms(groups: Groups, failed: Floats, hazard: Floats) -> Floats:
    """(X - n p)^2 / (n p) in each group, where the cumulative hazard is `hazard`."""
    return _cells(failed, -groups.tested * np.expm1(-hazard))


def binomial_terms(groups: Groups, failed: Floats, hazard: Floats) -> Floats:
    """The same with the survivors' cell, which comes to (X - n p)^2 / (n p (1 - p))."""
    survivors = _cells(groups.tested - failed, groups.tested * np.exp(-hazard))
    return paper_terms(groups, failed, hazard) + survivors


@dataclass(frozen=True)
class _ChiSquareKernels(Kernels):
    def _power_of_probability(self, power: int) -> Kernel:
        log_probability = Kernels(self.family, self.rule, self.stepped).left
        return replace(log_probability, expression=-sp.exp(power * log_probability.expression) / 2)

    @cached_property
    def left(self) -> Kernel:
        return self._power_of_probability(-1)

    @cached_property
    def right(self) -> Kernel:
        return self._power_of_probability(1)

    @property
    def is_linear_in_time(self) -> bool:
        return False


_kernels_for = cache(_ChiSquareKernels)


class _ChiSquareLayout(Layout):
    def __init__(self, coordinates: Coordinates, steps: Steps) -> None:
        super().__init__(coordinates, steps)
        self.kernels = _kernels_for(self.kernels.family, self.kernels.rule, self.kernels.stepped)


def maximise_likelihood(
    coordinates: Coordinates, groups: Groups, failed: Floats, start: Floats | None = None
) -> Estimates:
    """The MLE of each sample."""
    rows = groups.rows(failed, groups.tested - failed)
    return estimate(LifeLikelihood(Layout(coordinates, groups.steps), rows), start)


def minimise_chi_square(
    coordinates: Coordinates, groups: Groups, failed: Floats, start: Floats | None = None
) -> Estimates:
    """The point at which each sample's `paper_terms` have their least sum."""
    rows = groups.rows(failed**2 / groups.tested, groups.tested)
    return estimate(LifeLikelihood(_ChiSquareLayout(coordinates, groups.steps), rows), start)
