"""Wu's analysis of one test: the estimates and both regions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssalt_sym.arrays import as_floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.display import Cell, Result, Table
from ssalt_sym.errors import InputError, require_fraction
from ssalt_sym.inference.bounds.intervals import Interval
from ssalt_sym.methods.regions.assumptions import checked_statistics
from ssalt_sym.methods.regions.region import Region
from ssalt_sym.methods.regions.statistics import COEFFICIENTS, MODEL
from ssalt_sym.methods.scope import plain_data
from ssalt_sym.results.fit import Fit

_FEW_FAILURES = 5
_SHARES = (0.001, 0.25, 0.5, 0.75, 0.9, 0.999)


@dataclass(frozen=True, eq=False, repr=False)
class JointRegions(Result):
    """The MLEs of mu, beta0 and beta1, and the regions for mu with each coefficient.

    `profile` has each one's own profile-likelihood interval, for comparison, and `fit` is the same
    model in ssalt's terms. `point` is a (mu, beta0, beta1) whose membership was asked for.
    """

    estimates: Mapping[str, float]
    beta0: Region
    beta1: Region
    profile: Mapping[str, Interval]
    fit: Fit
    point: Mapping[str, float] | None

    @property
    def _regions(self) -> tuple[Region, Region]:
        return self.beta1, self.beta0

    @property
    def membership(self) -> dict[str, bool] | None:
        """Whether each region holds `point`."""
        if (point := self.point) is None:
            return None
        return {r.parameter: r.contains(point["mu"], point[r.parameter]) for r in self._regions}

    def _cautions(self) -> Iterator[str]:
        if self.estimates["beta1"] <= 0:
            yield (
                "The fitted hazard does not rise with stress, though the paper assumes beta1 > 0. "
                "Check the schedule. The regions do not rely on that assumption."
            )
        for region in self._regions:
            if np.isnan(region.parameter_range[0]):
                yield (
                    f"The region for mu and {region.parameter} is empty: no value suits all its "
                    "pivots at once. Doubt the model, or raise the level."
                )
        if (early := int(self.beta1.statistics.failures[0])) < _FEW_FAILURES:
            yield (
                f"Step 1 has only {early} failures. Its hazard is then overestimated, and the "
                "profile bounds hold less often than stated. The joint regions keep their level."
            )
        if self.beta0.mu_range[0] < 0:
            yield (
                "A region reaches below mu = 0, so the data do not show a failure-free period. If "
                "none can be negative, ignore that part."
            )

    @property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        """Cautions, in plain words."""
        return (*self.fit.data.warnings, *self._cautions())

    def headline(self) -> str:
        values = ", ".join(f"{name} = {value:.6g}" for name, value in self.estimates.items())
        low, high = self.beta1.mu_range
        text = (
            f"The estimates are {values}. The {100 * self.beta1.level:g}% joint region for mu and "
            f"beta1 has mu between {low:.6g} and {high:.6g}."
        )
        if self.point and self.membership:
            point = ", ".join(f"{name} = {value:g}" for name, value in self.point.items())
            places = (
                f"{'inside' if inside else 'outside'} the region for mu and {name}"
                for name, inside in self.membership.items()
            )
            text += f" The point {point} lies {', and '.join(places)}."
        return text

    @staticmethod
    def _slices(region: Region) -> list[list[Any]]:
        low, high = region.mu_range
        mu = low + (high - low) * np.array(_SHARES)
        return np.transpose([mu, *region.limits(mu)]).tolist()

    def _region_table(self, region: Region) -> Table:
        name, (low, high) = region.parameter, region.mu_range
        rows: list[list[Cell]] = [*self._slices(region), ["any", *region.parameter_range]]
        gaps = " A dash is a mu at which it is empty." * any(row[1] != row[1] for row in rows)
        return Table(
            f"{100 * region.level:g}% joint region for mu and {name}",
            ["mu", f"lower {name}", f"upper {name}"],
            rows,
            f"It spans {low:.6g} < mu < {high:.6g}.{gaps} For bounds on {name} alone, read the "
            "profile interval above.",
        )

    def _step_rows(self) -> list[dict[str, Any]]:
        sample = self.beta1.statistics
        columns = zip(sample.stresses, sample.failures, sample.time_on_test.tolist(), strict=True)
        return [
            {"stress": x, "failures": int(n), "time_on_test": time, "theta": time / int(n)}
            for x, n, time in columns
        ]

    def tables(self) -> list[Table]:
        rows = [(name, value, *self.profile[name][1:]) for name, value in self.estimates.items()]
        steps = self._step_rows()
        return [
            Table(
                "Maximum likelihood",
                ["", "estimate", "lower", "upper"],
                rows,
                "No unit fails before mu; after it, ln(hazard) = beta0 + beta1 * stress. These are "
                f"{100 * self.beta1.level:g}% profile-likelihood bounds, one parameter at a time.",
            ),
            *map(self._region_table, self._regions),
            Table(
                "Steps",
                ["stress", "failures", "time on test", "theta"],
                [list(step.values()) for step in steps],
                "Time on test counts from the first failure. theta is the mean life beyond mu.",
            ),
            self.fit.data.table(),
        ]

    def to_dict(self) -> dict[str, Any]:
        def span(limits: Sequence[float]) -> dict[str, float]:
            return dict(zip(("lower", "upper"), limits, strict=True))

        regions = {
            region.parameter: {
                "mu": span(region.mu_range),
                region.parameter: span(region.parameter_range),
                "empty": bool(np.isnan(region.parameter_range[0])),
                "slices": [
                    {"mu": mu, **span(limits)}
                    for mu, *limits in self._slices(region)
                    if not np.isnan(limits[0])
                ],
            }
            for region in self._regions
        }
        parameters = {
            name: self.profile[name]._asdict() | {"estimate": value}
            for name, value in self.estimates.items()
        }
        return {
            "level": self.beta1.level,
            "loglik": self.fit.loglik,
            "parameters": parameters,
            "steps": self._step_rows(),
            "regions": regions,
            "point": self.point and {**self.point, "inside": self.membership},
            "data": self.fit.data.to_dict(),
            "warnings": list(self.warnings),
        }


def joint_regions(
    data: LifeData, *, level: float = 0.95, point: Sequence[float] | None = None
) -> JointRegions:
    """Estimates and joint regions for a two-step test that stopped at a failure (Type II).

    No unit fails before mu; after it the hazard is exp(beta0 + beta1 * stress), per unit of time.
    Each region has the confidence `level`. `point` is a (mu, beta0, beta1) to test for membership.

    Source: Wu (2001), "Inference on step-stress accelerated tests under two-parameter exponential
    distribution and Type II censoring", Theorems 1 and 2, with alpha/6 in the second.
    """
    level = require_fraction("confidence level", level)
    values = None if point is None else as_floats("The point", point)
    if values is not None and not (values.shape == (3,) and np.isfinite(values).all()):
        raise InputError("Give the point as three numbers: mu, beta0 and beta1.")
    data = plain_data(data, "the method of joint regions")
    sample = checked_statistics(data)
    estimates = {name: float(value) for name, value in sample.estimates().items()}
    fit = MODEL.fit(data)
    profile = {"mu": fit.interval("threshold", level=level, method="profile")}
    for name, own in COEFFICIENTS.items():
        value, lower, upper = fit.interval(own, level=level, method="profile")
        profile[name] = Interval(-value, -upper, -lower)
    named = None if values is None else dict(zip(estimates, values.tolist(), strict=True))
    beta0, beta1 = (Region(name, level, sample) for name in COEFFICIENTS)
    return JointRegions(estimates, beta0, beta1, profile, fit, named)
