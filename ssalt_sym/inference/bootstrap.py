"""The parametric bootstrap: tests drawn from a fit, observed as the real one was, and refitted."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ssalt_sym import limits
from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule, Steps
from ssalt_sym.errors import InputError, NotEstimableError
from ssalt_sym.inference.maximum import Estimates, estimate
from ssalt_sym.inference.scheme import Scheme
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.studies import run_chunks

_ROWS_IN_A_CHUNK = 40_000
_LEAST_REPLICATIONS = 50

Measure = Callable[[Estimates], tuple[Floats, ...]]


@dataclass(frozen=True, eq=False)
class Replicates:
    """What was measured on each resample that has an MLE, and how many have none."""

    measures: tuple[Floats, ...]
    dropped: int
    scheme: str

    def warnings(self) -> list[str]:
        """A caution if enough resamples were dropped to matter."""
        total = self.dropped + len(self.measures[0])
        if self.dropped <= 0.01 * total:
            return []
        return [
            f"{self.dropped:,} of {total:,} bootstrap samples had no finite estimate and were left "
            "out, so the bootstrap understates how much a repeat of the test could differ."
        ]


@dataclass(frozen=True, eq=False)
class _Truth:
    coordinates: Coordinates
    point: Floats
    delay: float
    schedules: tuple[Schedule, ...]
    scheme: Scheme


def _refit(truth: _Truth, measure: Measure, rng: np.random.Generator, size: int) -> list[Floats]:
    lives = [Distribution(truth.coordinates, truth.point, truth.delay, s) for s in truth.schedules]
    layout = Layout(truth.coordinates, Steps.of(truth.schedules))
    estimates = estimate(layout, truth.scheme.draw(lives, rng, size), truth.point)
    with np.errstate(all="ignore"):
        return [values[estimates.optimum.found] for values in measure(estimates)]


def check_replications(replications: int) -> None:
    """Refuse a bootstrap too small to mean anything, or absurdly large."""
    if not _LEAST_REPLICATIONS <= replications <= limits.REPLICATIONS:
        raise InputError(
            f"{replications:,} replications were asked for. Give {_LEAST_REPLICATIONS} to "
            f"{limits.REPLICATIONS:,}."
        )


def resample(
    fitted: Estimates, data: LifeData, measure: Measure, replications: int, seed: int
) -> Replicates:
    """Apply `measure` to the refits of `replications` tests drawn from the one `fitted`."""
    check_replications(replications)
    scheme, likelihood = Scheme.of(data), fitted.likelihood
    truth = _Truth(
        likelihood.layout.coordinates,
        fitted.optimum.point[0],
        likelihood.delay[0],
        data.schedules,
        scheme,
    )
    size = scheme.width + len(data.steps) * truth.coordinates.size
    chunks = run_chunks(
        partial(_refit, truth, measure),
        replications,
        chunk=max(1, _ROWS_IN_A_CHUNK // size),
        seed=seed,
    )
    measures = tuple(np.concatenate(parts) for parts in zip(*chunks, strict=True))
    dropped = replications - len(measures[0])
    if 2 * dropped > replications:
        raise NotEstimableError(
            f"{dropped:,} of {replications:,} bootstrap samples have no finite estimate, so a "
            "bootstrap would mislead. Use profile bounds or a simpler model."
        )
    return Replicates(measures, dropped, scheme.name)


def points_and_covariances(estimates: Estimates) -> tuple[Floats, Floats, Floats]:
    """What bootstrap bounds need of each refit: its point, threshold and covariance."""
    return estimates.optimum.point, estimates.likelihood.delay, estimates.covariance
