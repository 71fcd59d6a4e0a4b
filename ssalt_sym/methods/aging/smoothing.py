"""Stepwise kernel estimates of density, CDF and aging intensity, for many samples at once."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ssalt_sym.arrays import Floats
from ssalt_sym.errors import InputError, require_choice
from ssalt_sym.methods.aging.samples import Samples
from ssalt_sym.pickling.stored import Stored

_PAIRS_AT_ONCE = 30_000  # the temporaries then stay in the processor's cache
_REACH = np.sqrt(5)  # of Epanechnikov's kernel when its variance is 1
_BANDWIDTHS = (0.05, 20)


class _Kernel(NamedTuple):
    density: Callable[[Floats], Floats]
    cdf: Callable[[Floats], Floats]


def _epanechnikov_cdf(z: Floats) -> Floats:
    u = np.clip(z / _REACH, -1, 1)
    return (1 + u) ** 2 * (2 - u) / 4


KERNELS = {
    "gaussian": _Kernel(lambda z: np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi), ndtr),
    "epanechnikov": _Kernel(
        lambda z: np.maximum(1 - (z / _REACH) ** 2, 0) * (0.75 / _REACH), _epanechnikov_cdf
    ),
}
BOUNDARIES = {
    "log": "on the logarithm of the time into each step",
    "reflect": "reflected at the start of each step",
    "fold": "reflected at both ends of each step",
}


@dataclass(frozen=True, kw_only=True)
class Smoothing(Stored):
    """How the failures of a step are smoothed.

    boundary: "log" smooths the logarithm of the time into the step (Buono and Kateri, Section 4).
        "reflect" mirrors the times at the step's start (their Remark 3). Both let mass spill past
        its end. "fold" mirrors them at the end too, or where censoring stops the test.
    kernel: "gaussian" or "epanechnikov", each with variance 1.
    bandwidth: a multiple of the normal reference rule s (4 / 3n)^(1/5), applied to each step.
    """

    boundary: str = "reflect"
    kernel: str = "gaussian"
    bandwidth: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "boundary", require_choice("boundary", self.boundary, BOUNDARIES))
        object.__setattr__(self, "kernel", require_choice("kernel", self.kernel, KERNELS))
        least, most = _BANDWIDTHS
        if not (isinstance(self.bandwidth, Real) and least <= self.bandwidth <= most):
            raise InputError(
                f"The bandwidth is {self.bandwidth!r}. It is not a time but a multiple of the "
                f"normal reference rule: give a number from {least} to {most}, such as 0.5 or 2."
            )

    def describe(self) -> str:
        """The choices in words."""
        return (
            f"{self.kernel.capitalize()} kernel {BOUNDARIES[self.boundary]}, with "
            f"{self.bandwidth:g} times the normal reference bandwidth"
        )


class _Step:
    """The kernels of one step. Times and results are arrays of (samples, points)."""

    def __init__(self, samples: Samples, j: int, smoothing: Smoothing) -> None:
        failures = samples.by_step[j]
        self._kernel, self._in_logs = KERNELS[smoothing.kernel], smoothing.boundary == "log"
        self._start = samples.steps.start[j]
        mass = failures.mass.sum(axis=1, keepdims=True)
        passed = (samples.time <= self._start).sum(axis=1, keepdims=True)
        entering = np.take_along_axis(samples.surviving, passed, axis=1)
        passed = (samples.time <= samples.steps.end[j]).sum(axis=1, keepdims=True)
        self._before, self._after = 1 - entering, np.take_along_axis(samples.surviving, passed, 1)

        centres, weights = self._position(failures.time), failures.mass / mass
        size = 1 / (weights**2 / np.maximum(failures.count, 1)).sum(axis=1, keepdims=True)
        spread = np.ptp(centres, axis=1, keepdims=True)
        deviations = (centres - (weights * centres).sum(axis=1, keepdims=True)) / spread
        variance = (weights * deviations**2).sum(axis=1, keepdims=True) * size / (size - 1)
        self.bandwidth = smoothing.bandwidth * spread * np.sqrt(variance) * (4 / (3 * size)) ** 0.2

        low, high = np.full(mass.shape, -np.inf), np.full(mass.shape, np.inf)
        copies = [(centres, weights)]
        if not self._in_logs:
            low = np.zeros(mass.shape)
            copies.append((-centres, weights))
        if smoothing.boundary == "fold":
            high = np.minimum(samples.steps.end[j], samples.horizon)[:, None] - self._start
            if (ends := high < np.inf).any():
                copies.append((2 * np.where(ends, high, 0) - centres, weights * ends))
        self._centres, self._weights = (np.hstack(parts) for parts in zip(*copies, strict=True))
        self._below, self._above = self._sum(self._kernel.cdf, low), self._tail(high)
        self._mass = mass / (self._tail(low) - self._above)

    def _position(self, time: Floats) -> Floats:
        return np.log(time - self._start) if self._in_logs else time - self._start

    def _sum(self, function: Callable[[Floats], Floats], position: Floats) -> Floats:
        at, centres = position / self.bandwidth, self._centres / self.bandwidth
        total = np.empty(at.shape)
        points = max(1, _PAIRS_AT_ONCE // centres.shape[1])
        samples = max(1, points // max(1, at.shape[1]))
        for i in range(0, len(at), samples):
            for k in range(0, at.shape[1], points):
                own, part = slice(i, i + samples), slice(k, k + points)
                terms = function(at[own, part, None] - centres[own, None])
                total[own, part] = (terms @ self._weights[own, :, None])[:, :, 0]
        return total

    def _tail(self, position: Floats) -> Floats:
        return self._sum(lambda z: self._kernel.cdf(-z), position)

    def density(self, time: Floats) -> Floats:
        total = self._mass * self._sum(self._kernel.density, self._position(time)) / self.bandwidth
        return total / (time - self._start) if self._in_logs else total

    def cdf(self, time: Floats) -> Floats:
        below = self._sum(self._kernel.cdf, self._position(time))
        return self._before + self._mass * (below - self._below)

    def reliability(self, time: Floats) -> Floats:
        return self._after + self._mass * (self._tail(self._position(time)) - self._above)


class Smoothed:
    """The estimates for samples that suffice. Each method takes a step, from 0, and times in it."""

    def __init__(self, samples: Samples, smoothing: Smoothing) -> None:
        self._steps = [_Step(samples, j, smoothing) for j in range(len(samples.steps))]
        self._spills = smoothing.boundary != "fold"

    @property
    def bandwidths(self) -> Floats:
        """(samples, steps)."""
        return np.hstack([step.bandwidth for step in self._steps])

    def density(self, j: int, time: Floats) -> Floats:
        """The mixture of the steps' densities."""
        sources = self._steps[0 if self._spills else j : j + 1]
        return np.sum([step.density(time) for step in sources], axis=0)

    def cdf(self, j: int, time: Floats) -> Floats:
        """The empirical CDF at the step's start, plus the step's own smoothed share."""
        return self._steps[j].cdf(time)

    def aging_intensity(self, j: int, time: Floats) -> Floats:
        """-t g / ((1 - G) ln(1 - G)), from whichever of G and 1 - G can be tiny in this step."""
        reliability = self._steps[j].reliability(time)
        level = -np.log(reliability)
        if j == 0:
            level = np.where(reliability > 0.5, -np.log1p(-self.cdf(j, time)), level)
        return time * self.density(j, time) / (reliability * level)
