"""The paper's simulated tests (its Table I), and both methods applied to many of them."""

from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np
from scipy.special import chdtri

from ssalt_sym.arrays import Bools, Floats
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.inference.mle import Estimates
from ssalt_sym.life_model import Model
from ssalt_sym.methods.storage.chi_square import maximise_likelihood, minimise_chi_square
from ssalt_sym.methods.storage.fit_tests import binomial_statistic, paper_statistic
from ssalt_sym.methods.storage.groups import WEIGHTS, Groups
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.studies import run_chunks

METHODS = ("MLE", *(f"weights {formula}" for formula in WEIGHTS.values()))
CHECKED = 2000
"""The number of simulated tests behind a check."""


def coordinates_of(family: str = "weibull") -> Coordinates:
    """Those of one population."""
    return Coordinates.of(Model(family), [Schedule()])


@dataclass(frozen=True)
class Design:
    """`tested` units at each of `times`, with Weibull lives of scale `eta` and shape `m`."""

    times: tuple[float, ...]
    tested: tuple[int, ...]
    eta: float = 10
    m: float = 3

    @cached_property
    def groups(self) -> Groups:
        """As the library takes them."""
        time, tested = np.array([self.times, self.tested], dtype=float)
        return Groups(time, tested, np.zeros(len(time), np.intp), (Schedule(),))

    @property
    def life(self) -> Distribution:
        """The true distribution."""
        return Model("weibull").distribution({"scale": self.eta, "shape": self.m})

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """The failures in `size` tests."""
        return self.groups.draw(self.life.cdf(self.times), rng, size)

    def critical_value(self, level: float) -> float:
        """The paper's: a chi-square quantile on k - s - 1 degrees of freedom."""
        return float(chdtri(len(self.times) - 3, 1 - level))


_SIX = (5, 8, 11, 13, 15, 18)
DESIGNS = {
    "k = 4": Design((8, 11, 13, 15), (12, 15, 10, 8)),
    "k = 6 (1)": Design(_SIX, (6, 7, 8, 6, 5, 8)),
    "k = 6 (2)": Design(_SIX, (10, 12, 15, 10, 8, 15)),
    "k = 6 (3)": Design(_SIX, (30, 35, 40, 30, 25, 40)),
    "k = 8": Design((3, *_SIX, 20), (8, 10, 12, 15, 10, 8, 15, 12)),
}
RARE = Design((5, 10, 15, 20), (1000,) * 4, eta=100, m=1.5)
"""Not the paper's: a reliable product, of which 1% to 9% have failed when tested."""
LARGE = Design((5, 7, 9, 11, 13, 15), (10_000,) * 6)
"""Not the paper's: so many units that limit theorems apply."""


@dataclass(frozen=True, eq=False)
class Runs:
    """Simulated tests. `points`, `found` and `statistics` have a row for each of METHODS.

    The statistic is the binomial one for the MLE, and the paper's for the others.
    """

    failed: Floats
    points: Floats
    found: Bools
    statistics: Floats


def minimum_of(design: Design, failed: Floats, weights: str = "tested") -> tuple[Floats, Estimates]:
    """The paper's steps a to d for a Weibull: the pooled failures, and the minimum chi-square."""
    pooled = design.groups.pool(failed, weights)
    return pooled, minimise_chi_square(coordinates_of(), design.groups, pooled)


def _run(design: Design, rng: np.random.Generator, size: int) -> tuple[np.ndarray, ...]:
    groups, drawn = design.groups, design.draw(rng, size)
    failed, outcome = np.unique(drawn, axis=0, return_inverse=True)
    fits = [maximise_likelihood(coordinates_of(), groups, failed)]
    statistics = [binomial_statistic(groups, failed, fits[0])]
    for weights in WEIGHTS:
        pooled, minimum = minimum_of(design, failed, weights)
        fits.append(minimum)
        statistics.append(paper_statistic(groups, pooled, minimum))
    columns = [fit.optimum.point for fit in fits], [fit.optimum.found for fit in fits], statistics
    return drawn[None], *(np.array(column)[:, outcome.ravel()] for column in columns)


def simulate(design: Design, replications: int = CHECKED, seed: int = 0) -> Runs:
    """Draw tests, and apply each method to each. The last few results are kept."""
    return _simulate(design, replications, seed)


@lru_cache(maxsize=8)
def _simulate(design: Design, replications: int, seed: int) -> Runs:
    chunks = run_chunks(partial(_run, design), replications, chunk=5000, seed=seed)
    (failed,), *rest = (np.concatenate(parts, axis=1) for parts in zip(*chunks, strict=True))
    return Runs(failed, *rest)
