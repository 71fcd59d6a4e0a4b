"""Tests simulated from the paper's model."""

from dataclasses import dataclass, fields
from functools import lru_cache, partial

import numpy as np

from ssalt_sym.arrays import Bools, Floats
from ssalt_sym.data.schedule import Schedule, Steps
from ssalt_sym.errors import NotEstimableError
from ssalt_sym.inference.bounds.intervals import Bounds
from ssalt_sym.inference.bounds.profile import profile_limits
from ssalt_sym.inference.mle import estimate
from ssalt_sym.inference.targets import LinearTarget
from ssalt_sym.methods.regions import Region
from ssalt_sym.methods.regions.statistics import MODEL, Statistics
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.life_likelihood import LifeLikelihood
from ssalt_sym.numeric.rows import Rows
from ssalt_sym.studies import run_chunks

LEVEL = 0.9
AS_PRINTED = 1 - (1 - LEVEL) * 6 / 8
"""The level at which tails of alpha/6 are the printed tails of alpha/8."""


@dataclass(frozen=True)
class Design:
    """A test and its true parameters. The defaults are those of the paper's example."""

    n: int = 25
    r: int = 20
    tau: float = 90
    stresses: tuple[float, float] = (0.5, 1.5)
    mu: float = 50
    beta0: float = -5.8
    beta1: float = 1.4

    @property
    def schedule(self) -> Schedule:
        """The two steps."""
        return Schedule([self.tau], self.stresses)

    @property
    def life(self) -> Distribution:
        """The true distribution."""
        parameters = {"intercept": -self.beta0, "slope": -self.beta1, "threshold": self.mu}
        return MODEL.distribution(parameters, self.schedule)

    def failure_times(self, rng: np.random.Generator, size: int) -> Floats:
        """The first r failures of `size` tests."""
        return np.sort(self.life.sample((size, self.n), rng))[:, : self.r]

    def rows(self, times: Floats) -> Rows:
        """Tests that stopped at the last of these failure times."""
        lower, upper = (np.hstack([times, times[:, -1:] + wait]) for wait in (0, np.inf))
        return Rows.from_grid(lower, upper, np.append(np.ones(self.r), self.n - self.r))

    def covered(self, samples: Statistics, parameter: str, level: float = LEVEL) -> Bools:
        """Whether each sample's region holds the truth."""
        return Region(parameter, level, samples).contains(self.mu, getattr(self, parameter))

    def slope_intervals(self, rng: np.random.Generator, size: int) -> Floats:
        """Profile-likelihood limits of beta1, (tests, 2), in those new tests that have regions."""
        rows = self.rows(self.failure_times(rng, size))
        coordinates = Coordinates.of(MODEL, [self.schedule])
        usable = np.flatnonzero(Statistics.of(rows, self.schedule).usable)
        if not len(usable):
            return np.empty((0, 2))
        # Whatever beta1 is, the likelihood is greatest with mu at the first failure.
        fits = estimate(
            LifeLikelihood(Layout(coordinates, Steps.of([self.schedule])), rows.take(usable))
        )
        target = LinearTarget(coordinates, coordinates.parameters["slope"])
        return -profile_limits(fits, target, np.array([1.0, -1.0]), Bounds(LEVEL).critical)


def _reduce(design: Design, rng: np.random.Generator, size: int) -> Statistics:
    samples = Statistics.of(design.rows(design.failure_times(rng, size)), design.schedule)
    return samples.take(samples.usable)


@lru_cache(maxsize=2)
def simulate(design: Design, replications: int, seed: int) -> Statistics:
    """Those of `replications` tests that have regions."""
    chunks = run_chunks(partial(_reduce, design), replications, chunk=5000, seed=seed)
    arrays = (
        np.concatenate([getattr(chunk, field.name) for chunk in chunks], axis=-1)
        for field in fields(Statistics)[2:]
    )
    samples = Statistics(design.n, design.stresses, *arrays)
    if len(samples.first_failure) < 2:
        raise NotEstimableError("Fewer than two simulated tests have regions. Ask for more.")
    return samples
