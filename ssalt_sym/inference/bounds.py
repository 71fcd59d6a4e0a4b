"""Confidence bounds on a target: profile likelihood, Wald, or studentised bootstrap."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.errors import InputError, require_choice
from ssalt_sym.inference.bootstrap import Replicates
from ssalt_sym.inference.maximum import Estimates
from ssalt_sym.inference.profile import limits_over_thresholds, profile_limits, threshold_range
from ssalt_sym.inference.targets import Target

_METHODS = {"profile": "profile-likelihood", "wald": "Wald", "bootstrap": "bootstrap"}
_SIDES = {"both": [-1.0, 1.0], "lower": [-1.0], "upper": [1.0]}


class Interval(NamedTuple):
    """An estimate and its limits. A side with no bound is minus or plus infinity."""

    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Bounds:
    """Which confidence bounds are wanted.

    `method` is "profile", "wald" or "bootstrap". `side` is "both", or "lower" or "upper" for a
    one-sided bound at the whole `level`. `replications` and `seed` are the bootstrap's.
    """

    level: float = 0.95
    method: str = "profile"
    side: str = "both"
    replications: int = 2000
    seed: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "method", require_choice("kind of bounds", self.method, _METHODS))
        object.__setattr__(self, "side", require_choice("side", self.side, _SIDES))
        least = 0 if self.side == "both" else 0.5
        if not least < self.level < 1:
            raise InputError(
                f"The confidence level is {self.level:g}. Give a fraction between {least:g} and 1, "
                "such as 0.95."
            )
        if self.method == "bootstrap" and round(self.replications * self.tail, 9) < 5:
            raise InputError(
                f"{self.replications} replications are too few for this level. "
                f"Give at least {np.ceil(round(5 / self.tail, 6)):.0f}."
            )

    @property
    def tail(self) -> float:
        """The chance of missing on each bounded side."""
        return (1 - self.level) / len(_SIDES[self.side])

    @property
    def critical(self) -> float:
        """The normal quantile that leaves `tail` beyond it."""
        return -NormalDist().inv_cdf(self.tail)

    def describe(self) -> str:
        """Such as '95% profile-likelihood bounds'."""
        kind = "bounds" if self.side == "both" else f"one-sided {self.side} bound"
        return f"{100 * self.level:g}% {_METHODS[self.method]} {kind}"

    def describe_credible(self) -> str:
        """Such as '95% credible limits', for a posterior's limits at this level and side."""
        kind = "limits" if self.side == "both" else f"one-sided {self.side} limit"
        return f"{100 * self.level:g}% credible {kind}"

    def to_dict(self) -> dict[str, Any]:
        """The settings that bear on the result."""
        settings = {"level": self.level, "method": self.method, "side": self.side}
        drawn = {"replications": self.replications, "seed": self.seed}
        return settings | drawn if self.method == "bootstrap" else settings


def _standard_error(gradient: Floats, covariance: Floats) -> Floats:
    return np.sqrt(np.einsum("bi,bij,bj->b", gradient, covariance, gradient))


def _studentised(target: Target, centre: Floats, replicates: Replicates, tails: Floats) -> Floats:
    points, delay, covariance = replicates.measures
    parts = np.array_split(np.arange(len(points)), 1 + len(points) // 250)
    values, gradients = zip(*(target.working(points[i], delay[i]) for i in parts), strict=True)
    value = np.concatenate(values)
    pivot = (value - centre) / _standard_error(np.concatenate(gradients), covariance)
    # As a mean diverges its standard error grows faster still, so the pivot tends to 0.
    return -np.quantile(np.nan_to_num(pivot, nan=0, posinf=0, neginf=0), tails, method="weibull")


def limits_of(
    estimates: Estimates, target: Target, bounds: Bounds, replicates: Replicates | None = None
) -> Floats:
    """Estimate, lower and upper limit for each sample. A bootstrap needs its `replicates`."""
    outwards = np.array(_SIDES[bounds.side])
    signs = -outwards if target.falling else outwards
    delay = estimates.likelihood.delay
    result = np.tile([np.nan, -np.inf, np.inf], (len(delay), 1))
    with np.errstate(all="ignore"):
        centre, gradient = target.working(estimates.optimum.point, delay)
        result[:, 0] = target.reported(centre, delay)
        if estimates.likelihood.layout.coordinates.model.family.has_threshold:
            limits = limits_over_thresholds(estimates, target, signs, bounds.critical)
        else:
            if bounds.method == "profile":
                working = profile_limits(estimates, target, signs, bounds.critical)
            else:
                multiple = signs * bounds.critical
                if replicates is not None:
                    tails = np.where(signs > 0, bounds.tail, 1 - bounds.tail)
                    multiple = _studentised(target, centre, replicates, tails)
                error = _standard_error(gradient, estimates.covariance)
                working = np.clip(centre[:, None] + multiple * error[:, None], *target.feasible)
            unbounded = np.isinf(working) & np.isfinite(centre)[:, None]
            limits = np.where(
                unbounded, outwards * np.inf, target.reported(working, delay[:, None])
            )
    result[:, np.where(outwards < 0, 1, 2)] = limits
    result[np.isinf(result[:, 0]), 1:] = -np.inf, np.inf
    return result


def threshold_limits(estimates: Estimates, bounds: Bounds) -> Floats:
    """Estimate, lower and upper limit of the threshold for each sample.

    An estimate at the first failure is its own upper limit, and its deviance is chi-square with two
    degrees of freedom, not one.
    """
    delay = estimates.likelihood.delay
    at_edge = delay == estimates.likelihood.rows.earliest_failure()
    low, high = threshold_range(
        estimates, np.where(at_edge, -np.log1p(-bounds.level), bounds.critical**2 / 2)
    )
    result = np.stack([delay, low, high], axis=1)
    if bounds.side != "both":
        result[:, 2 if bounds.side == "lower" else 1] = (
            np.inf if bounds.side == "lower" else -np.inf
        )
    return result
