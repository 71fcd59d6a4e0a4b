"""The parametric bootstrap: tests drawn from a fit, observed as the real one was, and refitted."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ssalt_sym import limits
from ssalt_sym.arrays import Floats
from ssalt_sym.errors import InputError, NotEstimableError
from ssalt_sym.inference.mle import Estimates, L, estimate
from ssalt_sym.numeric.likelihood import Likelihood
from ssalt_sym.studies import run_chunks

_ROWS_IN_A_CHUNK = 40_000
_LEAST_REPLICATIONS = 50

Measure = Callable[[Estimates[L]], tuple[Floats, ...]]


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


def _refit(
    likelihood: L, truth: Floats, measure: Measure[L], rng: np.random.Generator, size: int
) -> list[Floats]:
    estimates = estimate(likelihood.simulate(truth, rng, size), truth[0])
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
    fitted: Estimates[L], measure: Measure[L], replications: int, seed: int, *, guess: bool = False
) -> Replicates:
    """Apply `measure` to the refits of `replications` tests drawn from the one `fitted`.

    With `guess`, the result depends so little on when units were looked at that it may be guessed.
    """
    check_replications(replications)
    likelihood, scheme = fitted.likelihood, fitted.likelihood.scheme
    if scheme.is_guessed and not guess:
        raise InputError(
            "A bootstrap must repeat the way in which the test was observed, and these data do not "
            "show it: they mix exact times with intervals, or their intervals overlap. Calibrated "
            "and profile bounds need no such knowledge."
        )
    chunks = run_chunks(
        partial(_refit, likelihood, fitted.optimum.point, measure),
        replications,
        chunk=max(1, int(_ROWS_IN_A_CHUNK // likelihood.simulated_size)),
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


def points_and_covariances(estimates: Estimates[Likelihood]) -> tuple[Floats, Floats]:
    """What bootstrap bounds need of each refit: its point and covariance."""
    return estimates.optimum.point, estimates.covariance
