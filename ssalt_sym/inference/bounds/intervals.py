"""Which bounds are wanted, and those that need no calibration: profile, Wald and bootstrap."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.errors import InputError, require_choice, require_seed
from ssalt_sym.inference.bootstrap import Replicates, check_replications
from ssalt_sym.inference.bounds.nonregular import limits_over_thresholds
from ssalt_sym.inference.bounds.profile import profile_limits
from ssalt_sym.inference.mle import Estimates
from ssalt_sym.inference.targets import Target
from ssalt_sym.pickling.stored import Stored, stored_value

_METHODS = {
    "calibrated": "calibrated",
    "profile": "profile-likelihood",
    "wald": "Wald",
    "bootstrap": "bootstrap",
    "exact": "exact",
}
_REPLICATIONS = {"calibrated": 1000, "bootstrap": 2000}
_SIDES = {"both": [-1.0, 1.0], "lower": [-1.0], "upper": [1.0]}


@stored_value
class Interval(NamedTuple):
    """An estimate, NaN if there is none, and its limits. A side with no bound is infinite."""

    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Bounds(Stored):
    """Which confidence bounds are wanted.

    `method` is "calibrated", "profile", "wald", "bootstrap" or "exact". `side` is "both", or
    "lower" or "upper" for a one-sided bound at the whole `level`. `replications` and `seed` are
    those of a calibration or a bootstrap.
    """

    level: float = 0.95
    method: str = "calibrated"
    side: str = "both"
    replications: int | None = None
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
        if self.method == "bootstrap" and round(self.size * self.tail, 9) < 5:
            raise InputError(
                f"{self.size} replications are too few for this level. "
                f"Give at least {np.ceil(round(5 / self.tail, 6)):.0f}."
            )
        if self.method == "calibrated":
            check_replications(self.size)
            require_seed(self.seed)

    @property
    def size(self) -> int:
        """How many tests a simulation draws."""
        return _REPLICATIONS.get(self.method, 0) if self.replications is None else self.replications

    @property
    def outwards(self) -> Floats:
        """-1 for a lower limit and 1 for an upper."""
        return np.array(_SIDES[self.side])

    @property
    def tail(self) -> float:
        """The chance of missing on each bounded side."""
        return (1 - self.level) / len(_SIDES[self.side])

    @property
    def critical(self) -> float:
        """The normal quantile that leaves `tail` beyond it."""
        return -NormalDist().inv_cdf(self.tail)

    def describe(self) -> str:
        """Such as '95% calibrated bounds'."""
        kind = "bounds" if self.side == "both" else f"one-sided {self.side} bound"
        return f"{100 * self.level:g}% {_METHODS[self.method]} {kind}"

    def describe_credible(self) -> str:
        """Such as '95% credible limits', for a posterior's limits at this level and side."""
        kind = "limits" if self.side == "both" else f"one-sided {self.side} limit"
        return f"{100 * self.level:g}% credible {kind}"

    def to_dict(self) -> dict[str, Any]:
        """The settings that bear on the result."""
        settings = {"level": self.level, "method": self.method, "side": self.side}
        drawn = {"replications": self.size, "seed": self.seed}
        return settings | drawn if self.method in _REPLICATIONS else settings


def _studentised(target: Target, centre: Floats, replicates: Replicates, tails: Floats) -> Floats:
    points, covariance = replicates.measures
    value, gradient = target.working(points)
    pivot = (value - centre) / np.sqrt(np.einsum("bi,bij,bj->b", gradient, covariance, gradient))
    # As a mean diverges its standard error grows faster still, so the pivot tends to 0.
    return -np.quantile(np.nan_to_num(pivot, nan=0, posinf=0, neginf=0), tails, method="weibull")


def reported_limits(target: Target, working: Floats, points: Floats, centre: Floats) -> Floats:
    """Working limits, (samples, sides), as the user reads them. `centre` is the estimate's."""
    unbounded = np.isinf(working) & ~(np.isinf(centre) & target.falling)[:, None]
    sign = -1 if target.falling else 1
    return np.where(unbounded, sign * working, target.reported(working, points[:, None]))


def limits_of(
    estimates: Estimates, target: Target, bounds: Bounds, replicates: Replicates | None = None
) -> Floats:
    """Estimate, lower and upper limit for each sample. A bootstrap needs its `replicates`."""
    assert bounds.method in ("profile", "wald", "bootstrap")
    signs = -bounds.outwards if target.falling else bounds.outwards
    points = estimates.optimum.point
    result = np.tile([np.nan, -np.inf, np.inf], (len(points), 1))
    with np.errstate(all="ignore"):
        centre, gradient = target.working(points)
        result[:, 0] = target.reported(centre, points)
        if estimates.parameters.has_free_threshold:
            limits = limits_over_thresholds(estimates, target, signs, bounds.critical)
        else:
            if bounds.method == "profile":
                working = profile_limits(estimates, target, signs, bounds.critical)
            else:
                multiple = signs * bounds.critical
                if replicates is not None:
                    tails = np.where(signs > 0, bounds.tail, 1 - bounds.tail)
                    multiple = _studentised(target, centre, replicates, tails)
                error = estimates.standard_errors(gradient)
                working = np.clip(centre[:, None] + multiple * error[:, None], *target.feasible)
            limits = reported_limits(target, working, points, centre)
    result[:, np.where(bounds.outwards < 0, 1, 2)] = limits
    result[np.isinf(result[:, 0]), 1:] = -np.inf, np.inf
    return result


def credible(draws: Floats, bounds: Bounds) -> Interval:
    """The median of a posterior's draws, and the limits that leave `bounds.tail` beyond each."""
    # An infinite draw is a value like any other here, so nothing is interpolated.
    median, low, high = np.quantile(draws, [0.5, bounds.tail, 1 - bounds.tail], method="nearest")
    return Interval(
        float(median),
        float(low) if bounds.side != "upper" else -np.inf,
        float(high) if bounds.side != "lower" else np.inf,
    )


def one_sided(row: Interval, side: str, ends: tuple[float, float] = (-np.inf, np.inf)) -> Interval:
    """`row`, with a limit that `side` does not ask for at that one of the `ends`."""
    lower, upper = (
        ends[0] if side == "upper" else row.lower,
        ends[1] if side == "lower" else row.upper,
    )
    return Interval(row.estimate, lower, upper)


def as_probability(row: Interval, side: str) -> Interval:
    """A one-sided interval on a probability reaches to 0 or to 1."""
    return one_sided(row, side, (0.0, 1.0))
