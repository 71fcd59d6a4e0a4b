"""Profile limits whose critical value is set, for each tail, so that the tail is what it claims.

A small test is simulated. A larger one gets a formula, and a very large one needs neither. Each
passes into the next by degrees.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.inference.bounds.intervals import Bounds, reported_limits
from ssalt_sym.inference.bounds.nonregular import extreme_over_thresholds
from ssalt_sym.inference.bounds.profile import Search
from ssalt_sym.inference.bounds.r_star import Anchor, Skovgaard, threshold_critical
from ssalt_sym.inference.bounds.simulated_root import Simulation, Tail
from ssalt_sym.inference.local_maxima import Peaks
from ssalt_sym.inference.mle import Estimates
from ssalt_sym.inference.targets import Target

# The numbers of failures over which one method gives way to the next.
_SIMULATED = 20, 30
_SIMULATED_WITH_A_THRESHOLD = 100, 150
_ADJUSTED_FOR_EACH_PARAMETER = 150, 300
# The most kernel evaluations in one simulated test: if a formula would do, and if not.
_WORK = 300, 800
_FORMULA_FAILURES = 10
_LEAST_ROOT = 0.8  # nearer the estimate, r* is lost in rounding
_ROUNDS = 5

SIMULATED, ADJUSTED, UNCALIBRATED = "simulated", "adjusted", "uncalibrated"


def _share(count: float, span: tuple[float, float]) -> float:
    return float(np.interp(count, span, (1, 0)))


class Profile:
    """One sample's limits on one target, at any critical roots. `signs` are the working sides."""

    def __init__(
        self, estimates: Estimates, target: Target, signs: Floats, peaks: Peaks | None
    ) -> None:
        self.target, self.signs, self._estimates = target, signs, estimates
        self.limits, self.critical = np.full(len(signs), np.nan), np.full(len(signs), np.nan)
        self._anchors: dict[int, Anchor] = {}
        self._search = None
        if not estimates.parameters.has_free_threshold:
            self._search = Search(
                estimates.take(np.zeros(len(signs), np.intp)), target, signs, peaks
            )

    def move_to(self, critical: Floats, *, final: bool = True) -> None:
        """Find the reported `limits` at which the root deviance is `critical`."""
        target, changed = self.target, np.flatnonzero(critical != self.critical).tolist()
        self.critical = critical = critical.copy()
        if self._search and (changed or (final and not self._search.final)):
            working = self._search.run(critical, final=final)[None]
            point = self._estimates.optimum.point
            self.limits = reported_limits(target, working, point, self._search.estimate[:1])[0]
            self._anchors.clear()
        for i in changed if not self._search else ():
            found = extreme_over_thresholds(self._estimates, target, self.signs[i], critical[i])
            (self.limits[i],), (point,) = found
            value = float(target.to_working(self.limits[i], point))
            self._anchors[i] = Anchor(self.signs[i], value, point, critical[i])

    def point(self, i: int) -> Floats:
        """The most likely point at limit `i`, or at the farthest value tried if there is none."""
        self.anchor(i)
        return self._anchors[i].point

    def anchor(self, i: int) -> Anchor | None:
        """The most likely model at limit `i`, if that is where the likelihood falls away."""
        if self._search and not self._anchors:
            for j, (value, point, root) in enumerate(zip(*self._search.anchors(), strict=True)):
                self._anchors[j] = Anchor(self.signs[j], value, point, root)
        anchor = self._anchors[i]
        low, high = self.target.feasible
        finite = np.isfinite(self.limits[i] + anchor.value + anchor.point.sum())
        return anchor if finite and low < anchor.value < high and anchor.root > 0 else None


class Calibration:
    """Of the one sample in `estimates`."""

    def __init__(self, estimates: Estimates) -> None:
        self._estimates, self._parameters = estimates, estimates.parameters
        self._likelihood = estimates.likelihood
        self._simulations: dict[tuple[int, int], Simulation] = {}
        self._known: list[tuple[Bounds, Floats, float]] = []

    @cached_property
    def _work(self) -> float:
        return self._likelihood.simulated_work * max(1, self._parameters.smooth / 6) ** 2

    @cached_property
    def _skovgaard(self) -> Skovgaard:
        return Skovgaard(self._estimates)

    def _on_restriction(self, point: Floats) -> bool:
        upper = self._parameters.upper
        return upper is not None and bool((point > upper - 1e-6).any())

    def _by_formula(self, target: Target, anchor: Anchor, bounds: Bounds) -> float:
        """The critical root, or NaN."""
        optimum = self._estimates.optimum
        if not optimum.found[0] or any(map(self._on_restriction, (optimum.point[0], anchor.point))):
            return np.nan
        if not self._parameters.has_free_threshold:
            shift = self._skovgaard.shift(target, anchor)
            return bounds.critical - shift if abs(shift) < 1 else np.nan
        if not self._likelihood.is_timed:
            return np.nan
        return threshold_critical(self._estimates, target, anchor.sign, bounds.tail)

    def _simulation(self, bounds: Bounds) -> Simulation:
        key = bounds.size, bounds.seed
        return self._simulations.setdefault(key, Simulation(self._estimates, *key))

    def calibrate(self, profile: Profile, bounds: Bounds, note: Callable[[str], object]) -> None:
        """Move `profile` to its calibrated limits, and `note` each method that is used."""
        plain, sides = bounds.critical, range(len(profile.signs))
        threshold = self._parameters.has_free_threshold
        if not self._likelihood.events[0]:  # the likelihood is then the chance of this very outcome
            return profile.move_to(np.full(len(sides), np.sqrt(-2 * np.log(bounds.tail))))
        failures = self._likelihood.scarcest_events
        per_parameter = failures / self._parameters.smooth
        needed = 1.0 if threshold else _share(per_parameter, _ADJUSTED_FOR_EACH_PARAMETER)
        if not needed:
            return profile.move_to(np.full(len(sides), plain))
        profile.move_to(np.full(len(sides), max(plain, _LEAST_ROOT)), final=False)
        wanted = _share(failures, _SIMULATED_WITH_A_THRESHOLD if threshold else _SIMULATED)
        formula, shares = np.full(len(sides), plain), np.zeros(len(sides))
        for i in sides:
            if (anchor := profile.anchor(i)) is None:
                # No model lies at this limit. A threshold may yet move it, and has its own law.
                formula[i] = np.sqrt(-2 * np.log(bounds.tail)) if threshold else plain
                continue
            critical = self._by_formula(profile.target, anchor, bounds)
            trusted = not np.isnan(critical) and failures >= _FORMULA_FAILURES
            if not (trusted and not wanted) and self._work <= _WORK[threshold or not trusted]:
                shares[i] = wanted if trusted else 1
            if not np.isnan(critical):
                formula[i] = critical
            if shares[i] < 1:
                note(UNCALIBRATED if np.isnan(critical) else ADJUSTED)
        final = formula * (1 - shares)
        if shares.any():
            simulated = self._by_simulation(profile, bounds, np.flatnonzero(shares).tolist())
            note(UNCALIBRATED if np.isnan(simulated).any() else SIMULATED)
            final += shares * np.where(np.isnan(simulated), formula, simulated)
        return profile.move_to(np.maximum(plain + needed * (final - plain), 0))

    def _by_simulation(self, profile: Profile, bounds: Bounds, sides: list[int]) -> Floats:
        critical, tails, keys = profile.critical.copy(), {}, {}
        for i in sides:
            anchor = profile.anchor(i)
            assert anchor is not None
            # Targets that are functions of one another, such as a slope and a factor, are one.
            keys[i] = anchor.point
            same = (
                x for b, key, x in self._known if b == bounds and np.allclose(key, keys[i], 0, 1e-5)
            )
            if (known := next(same, None)) is not None:
                critical[i] = known
            else:
                tails[i] = Tail(self._simulation(bounds), profile.target, anchor)
        fresh = list(tails)
        for remaining in range(_ROUNDS - 1, -1, -1):
            for i, tail in list(tails.items()):
                anchor = profile.anchor(i)
                better, final = (
                    tail.critical(anchor, bounds.tail) if anchor else (critical[i], True)
                )
                # An iteration that swings to and fro ends on its safe side.
                critical[i] = better if final or remaining else max(better, critical[i])
                if final or better < _LEAST_ROOT / 4:
                    del tails[i]
            if not (tails and remaining):
                break
            moving = [i in tails for i in range(len(critical))]
            profile.move_to(np.where(moving, critical, profile.critical), final=False)
        self._known += [(bounds, keys[i], critical[i]) for i in fresh]
        return critical
