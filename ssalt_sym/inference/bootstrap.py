"""The parametric bootstrap: tests drawn from a fit, observed as the real one was, and refitted."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ssalt_sym import limits
from ssalt_sym.arrays import Floats
from ssalt_sym.data.schedule import Steps
from ssalt_sym.errors import InputError, NotEstimableError
from ssalt_sym.inference.mle import Estimates, estimate
from ssalt_sym.inference.scheme import Scheme
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.exposure import nodes_in_a_place
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.life import Lives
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
    delay: Floats
    steps: Steps
    scheme: Scheme


def _refit(truth: _Truth, measure: Measure, rng: np.random.Generator, size: int) -> list[Floats]:
    layout = Layout(truth.coordinates, truth.steps)
    rows = truth.scheme.draw(Lives(layout, truth.point, truth.delay), np.zeros(size, np.intp), rng)
    estimates = estimate(layout, rows, truth.point[0])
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
    fitted: Estimates, measure: Measure, replications: int, seed: int, *, guess: bool = False
) -> Replicates:
    """Apply `measure` to the refits of `replications` tests drawn from the one `fitted`.

    With `guess`, the result depends so little on when units were looked at that it may be guessed.
    """
    check_replications(replications)
    likelihood, layout = fitted.likelihood, fitted.likelihood.layout
    scheme = Scheme.of(likelihood.rows)
    if scheme.is_guessed and not guess:
        raise InputError(
            "A bootstrap must repeat the way in which the test was observed, and these data do not "
            "show it: they mix exact times with intervals, or their intervals overlap. Calibrated "
            "and profile bounds need no such knowledge."
        )
    truth = _Truth(layout.coordinates, fitted.optimum.point, likelihood.delay, layout.steps, scheme)
    rows = min(scheme.width, 2 * likelihood.rows.failures()[0] + likelihood.cost)
    steps = len(layout.digest.chosen if layout.digest else layout.steps)
    size = rows * nodes_in_a_place(layout) + steps * truth.coordinates.size
    chunks = run_chunks(
        partial(_refit, truth, measure),
        replications,
        chunk=max(1, int(_ROWS_IN_A_CHUNK // size)),
        seed=seed,
    )
    measures = tuple(np.concatenate(parts) for parts in zip(*chunks, strict=True))
    dropped = replications - len(measures[0])
    if 2 * dropped > replications:
        raise NotEstimableError(
            f"{dropped:,} of {replications:,} bootstrap samples have no finite estimate, so a "
            "bootstrap would mislead. Use calibrated or profile bounds, or a simpler model."
        )
    return Replicates(measures, dropped, scheme.name)


def points_and_covariances(estimates: Estimates) -> tuple[Floats, Floats, Floats]:
    """What bootstrap bounds need of each refit: its point, threshold and covariance."""
    return estimates.optimum.point, estimates.likelihood.delay, estimates.covariance
