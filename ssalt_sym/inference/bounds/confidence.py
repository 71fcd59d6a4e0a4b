"""One fit's estimate and limits of any target, by any method."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.errors import InputError, NotEstimableError
from ssalt_sym.inference.bootstrap import Replicates, points_and_covariances, resample
from ssalt_sym.inference.bounds.calibration import Calibration, Profile
from ssalt_sym.inference.bounds.intervals import Bounds, Interval, limits_of
from ssalt_sym.inference.bounds.nonregular import threshold_range
from ssalt_sym.inference.local_maxima import Peaks, other_peaks
from ssalt_sym.inference.mle import Estimates
from ssalt_sym.inference.targets import Target

_FAILURES_FOR_ONE_PEAK = 12  # for each coordinate; with fewer, second branches were met
NOT_EXACT = "not exact"

Exact = Callable[[Target, float], Floats | None]
"""Both limits of a target, each with this tail, where the model has an exact law for it."""


class Answer(NamedTuple):
    """An `interval`, the `methods` that calibrated it, and the `profile` that it came from."""

    interval: Interval
    methods: frozenset[str] = frozenset()
    profile: Profile | None = None


class Confidence:
    """For the `estimates` of one sample, which need not be a maximum at a finite point."""

    def __init__(self, estimates: Estimates, exact: Exact | None = None) -> None:
        self._estimates, self._parameters, self._exact = estimates, estimates.parameters, exact
        self._point = estimates.optimum.point
        self._replicates: dict[tuple[int, int], Replicates] = {}
        self._calibration = Calibration(estimates)

    def check(self, bounds: Bounds) -> Bounds:
        """Refuse a method that does not hold for this fit."""
        coordinates = self._parameters
        if bounds.method == "exact" and self._exact is None:
            raise InputError(
                "Exact bounds are for the exponential family with one failure mode, under the "
                "free law or a law whose slopes are fixed. Use --bounds calibrated."
            )
        if bounds.method not in ("wald", "bootstrap"):
            return bounds
        remedy = "Use calibrated or profile bounds."
        if coordinates.has_free_threshold:
            raise InputError(
                "Wald and studentised bootstrap bounds need a standard error, which a threshold "
                f"does not have. {remedy}"
            )
        if (self._point == coordinates.upper).any():
            raise NotEstimableError(
                "The estimate lies on the order restriction, where Wald and bootstrap bounds do "
                f"not hold. {remedy}"
            )
        return bounds

    def replicates(self, bounds: Bounds) -> Replicates | None:
        """Those of a bootstrap."""
        if bounds.method != "bootstrap":
            return None
        if (key := (bounds.size, bounds.seed)) not in self._replicates:
            self._replicates[key] = resample(self._estimates, points_and_covariances, *key)
        return self._replicates[key]

    @cached_property
    def _peaks(self) -> Peaks | None:
        """None where a second branch is ruled out, by concavity or by the number of failures."""
        estimates, likelihood = self._estimates, self._estimates.likelihood
        if not likelihood.sure_curvature:
            return None
        few = likelihood.events[0] < _FAILURES_FOR_ONE_PEAK * self._parameters.size
        sharp = estimates.optimum.found[0] and not estimates.is_blunt[0]
        if sharp and (likelihood.is_concave or not few):
            return None
        return other_peaks(estimates)

    def answer(self, target: Target, bounds: Bounds) -> Answer:
        """The estimate is NaN if the data bound the target but do not determine it."""
        estimates, methods = self._estimates, set[str]()
        with np.errstate(all="ignore"):
            target = target.aimed(self._point[0])
            centre, gradient = target.working(self._point)
            value = float(target.reported(centre, self._point)[0])
            found = [value if estimates.determines(gradient, target.unit)[0] else np.nan]
            found += [-np.inf, np.inf]
            if np.isinf(centre[0]) and estimates.optimum.found[0]:
                found[0] = value
            sides, profile = np.where(bounds.outwards < 0, 1, 2), None
            if target.is_threshold:
                limits = self._of_threshold(target, bounds, methods)
                found[0] = value
                if not estimates.likelihood.events[0]:
                    found[0], limits = np.nan, np.where(bounds.outwards > 0, np.inf, limits)
            elif not target.direction.any() or not target.unit:
                limits = np.full(len(sides), value)
            elif bounds.method in ("wald", "bootstrap"):
                limits = limits_of(estimates, target, bounds, self.replicates(bounds))[0, sides]
            elif bounds.method == "exact" and (exact := self._by_exact(target, bounds)) is not None:
                limits = exact[sides - 1]
            else:
                methods.update([NOT_EXACT] * (bounds.method == "exact"))
                profile = self._profile(target, bounds, methods, np.isinf(centre[0]))
                limits = np.where(
                    np.isinf(profile.limits), bounds.outwards * np.inf, profile.limits
                )
        for side, limit in zip(sides, limits.tolist(), strict=True):
            found[side] = found[side] if np.isnan(limit) else limit
        return Answer(Interval(*found), frozenset(methods), profile)

    def _profile(
        self, target: Target, bounds: Bounds, methods: set[str], infinite: bool
    ) -> Profile:
        peaks = self._peaks
        if peaks is None and infinite:
            peaks = Peaks(self._point[:0], np.zeros(0), self._point)
        signs = -bounds.outwards if target.falling else bounds.outwards
        profile = Profile(self._estimates, target, signs, peaks)
        if bounds.method == "profile":
            profile.move_to(np.full(len(signs), bounds.critical))
        else:
            self._calibration.calibrate(profile, replace(bounds, method="calibrated"), methods.add)
        return profile

    def _of_threshold(self, target: Target, bounds: Bounds, methods: set[str]) -> Floats:
        """An estimate at the first failure is its own upper limit.

        Its deviance is then chi-square with two degrees of freedom, not one.
        """
        if bounds.method != "profile":
            return self._profile(target, bounds, methods, infinite=False).limits
        at_edge = self._point[:, -1] == self._estimates.likelihood.first_event()
        drop = np.where(at_edge, -np.log1p(-bounds.level), bounds.critical**2 / 2)
        return np.concatenate(threshold_range(self._estimates, drop))[(bounds.outwards > 0) * 1]

    def _by_exact(self, target: Target, bounds: Bounds) -> Floats | None:
        return self._exact(target, bounds.tail) if self._exact else None
