"""Does a family fit one-shot data? The paper's test, and a calibrated one."""

from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import chdtrc

from ssalt_sym.arrays import Floats
from ssalt_sym.inference.mle import Estimates
from ssalt_sym.methods.storage.chi_square import binomial_terms, maximise_likelihood, paper_terms
from ssalt_sym.methods.storage.groups import Groups
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.pickling.stored import Stored
from ssalt_sym.studies import run_chunks

_GROUPS_IN_A_CHUNK = 20_000
_LEAST_RESAMPLES = 20


@dataclass(frozen=True)
class FitTest(Stored):
    """A statistic, its degrees of freedom, and its p-value, which is None if there is no test.

    `chi_square_p_value` is read from the chi-square distribution. In the paper's test it is also
    `p_value`; the calibrated test takes that from the `resamples` of a parametric bootstrap.
    """

    statistic: float
    degrees_of_freedom: int
    p_value: float | None
    chi_square_p_value: float | None
    resamples: int = 0


@dataclass(frozen=True)
class Trial(Stored):
    """One family's tests. `verdict` is "accepted", "rejected", "not tested" or "no estimate"."""

    family: str
    verdict: str
    loglik: float | None = None
    paper: FitTest | None = None
    calibrated: FitTest | None = None

    def to_dict(self) -> dict[str, Any]:
        """The fields, nested."""
        return asdict(self)


def paper_statistic(groups: Groups, pooled: Floats, minimum: Estimates) -> Floats:
    """The least sum of (X* - n p)^2 / (n p) in each sample."""
    return paper_terms(groups, pooled, groups.cumulative_hazards(minimum)).sum(axis=1)


def binomial_statistic(groups: Groups, failed: Floats, mle: Estimates) -> Floats:
    """The sum of (X - n p)^2 / (n p (1 - p)) at each sample's MLE."""
    return binomial_terms(groups, failed, groups.cumulative_hazards(mle)).sum(axis=1)


def _spare_groups(groups: Groups, estimates: Estimates) -> int:
    return len(groups) - len(estimates.likelihood.layout.coordinates.names)


def paper_test(groups: Groups, pooled: Floats, minimum: Estimates) -> FitTest:
    """Refer one sample's `paper_statistic` to chi-square on k - s - 1 degrees of freedom."""
    statistic = paper_statistic(groups, pooled, minimum).item()
    freedom = max(_spare_groups(groups, minimum) - 1, 0)
    p_value = float(chdtrc(freedom, statistic)) if freedom else None
    return FitTest(statistic, freedom, p_value, p_value)


def _resample(
    coordinates: Coordinates,
    groups: Groups,
    point: Floats,
    probability: Floats,
    rng: np.random.Generator,
    size: int,
) -> Floats:
    # Small tests repeat their outcomes often, and each outcome needs only one fit.
    failed, outcome = np.unique(groups.draw(probability, rng, size), axis=0, return_inverse=True)
    mle = maximise_likelihood(coordinates, groups, failed, point)
    statistic = binomial_statistic(groups, failed, mle)
    return statistic[outcome.ravel()][mle.optimum.found[outcome.ravel()]]


def calibrated_test(
    groups: Groups, failed: Floats, mle: Estimates, replications: int, seed: int
) -> FitTest:
    """Rank one sample's `binomial_statistic` among those of tests drawn from its MLE.

    A drawn test that has no MLE is left out, since the real one has.
    """
    statistic = binomial_statistic(groups, failed, mle).item()
    freedom = _spare_groups(groups, mle)
    if freedom < 1:
        return FitTest(statistic, 0, None, None)
    probability = -np.expm1(-groups.cumulative_hazards(mle)[0])
    coordinates = mle.likelihood.layout.coordinates
    task = partial(_resample, coordinates, groups, mle.optimum.point[0], probability)
    chunk = max(1, _GROUPS_IN_A_CHUNK // len(groups))
    drawn = np.concatenate(run_chunks(task, replications, chunk=chunk, seed=seed))
    as_large = int(np.count_nonzero(drawn >= statistic * (1 - 1e-6)))
    p_value = (1 + as_large) / (1 + len(drawn)) if len(drawn) >= _LEAST_RESAMPLES else None
    return FitTest(statistic, freedom, p_value, float(chdtrc(freedom, statistic)), len(drawn))
