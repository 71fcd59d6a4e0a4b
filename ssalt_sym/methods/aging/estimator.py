"""The aging-intensity estimator of exponential step scales, and the MLE, for many samples.

In a later step the model's aging intensity depends on the scales through one number: the age
theta_j H(tau_{j-1}) that a unit brings into the step. So the least-squares problem falls apart into
a search along a line for each step. The ages give the ratios of the scales, and nothing more.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from ssalt_sym.algebra.codegen import to_numpy
from ssalt_sym.arrays import Bools, Floats
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.inference.mle import estimate, zoom
from ssalt_sym.life_model import Model
from ssalt_sym.methods.aging.samples import Samples
from ssalt_sym.methods.aging.smoothing import Smoothed, Smoothing
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.life_likelihood import LifeLikelihood
from ssalt_sym.numeric.time_on_test import time_on_test

_EXPONENTIAL = Model("exponential")
SCALE_RULES = {
    "length": "the vector of scales has the length of the MLE's",
    "likelihood": "the likelihood is greatest for these ratios",
}
_LOG_AGES = np.linspace(-10, 10, 41)  # round the MLE's
_ZOOM_ROUNDS = 10


def scale_names(steps: int) -> list[str]:
    """The scales' names, as a fit has them."""
    return Coordinates.of(_EXPONENTIAL, [Schedule(np.arange(1, steps))]).names


def life_under(schedule: Schedule, scales: Floats) -> Distribution:
    """Exponential lives with a scale for each step of a schedule that has no stress values."""
    named = dict(zip(scale_names(schedule.steps), scales, strict=True))
    return _EXPONENTIAL.distribution(named, schedule)


def _layout(samples: Samples) -> Layout:
    return Layout(Coordinates.of(_EXPONENTIAL, [samples.schedule]), samples.steps)


def log_likelihood(sample: Samples, scales: Floats) -> float:
    """Of one sample."""
    layout = _layout(sample)
    point = layout.coordinates.point(dict(zip(layout.coordinates.names, scales, strict=True)))
    with np.errstate(all="ignore"):
        return float(LifeLikelihood(layout, sample.rows())(point[None]).value[0])


@cache
def _model_intensity() -> Callable[..., Any]:
    """Of (t, start, age / start): any later step is the second of a two-step test."""
    derived = Model("exponential", "trv").derive(steps=2)
    later = derived.aging_intensity.args[1].expr.cancel()
    return to_numpy([derived.t, *derived.change_times, derived.symbols["alpha_1"]], later)


def _misfit(samples: Samples, j: int, intensity: Floats, log_age: Floats) -> Floats:
    """The sum of squares of a later step, without its first failure, at (samples, points) ages."""
    failures, start = samples.by_step[j], samples.steps.start[j]
    count = failures.count - np.eye(1, failures.count.shape[1])
    model = _model_intensity()(
        failures.time[:, None] / start, 1, np.exp(log_age)[..., None] / start
    )
    return ((intensity[:, None] - model) ** 2 @ count[:, :, None])[:, :, 0]


def _log_ages(samples: Samples, scales: Floats) -> Floats:
    """The logarithm of the age brought into each later step: (samples, steps - 1)."""
    levels = (np.diff(samples.steps.start) / scales[:, :-1]).cumsum(axis=1)
    return np.log(levels * scales[:, 1:])


def sum_of_squares(sample: Samples, smoothed: Smoothed, scales: Floats) -> float:
    """The whole objective for one sample. In the first step the model's aging intensity is 1."""
    first, *later = (smoothed.aging_intensity(j, f.time) for j, f in enumerate(sample.by_step))
    total = np.sum(sample.by_step[0].count * (first - 1) ** 2)
    for j, (intensity, age) in enumerate(
        zip(later, _log_ages(sample, scales[None]).T, strict=True)
    ):
        total += _misfit(sample, j + 1, intensity, age[None])[0, 0]
    return float(total)


def _least(function: Callable[[Floats], Floats], centre: Floats) -> Floats:
    """Where `function` is least, or NaN if it falls all the way to an edge of the search."""
    grid = centre[:, None] + _LOG_AGES
    best = function(grid).argmin(axis=1)
    low, high = (centre + _LOG_AGES.take(best + move, mode="clip") for move in (-1, 1))
    found = zoom(lambda points: -function(points), low, high, _ZOOM_ROUNDS)
    return np.where((best > 0) & (best < len(_LOG_AGES) - 1), found, np.nan)


def most_likely_multiple(direction: Floats, mle: Floats, failures: Floats) -> Floats:
    """The multiple of `direction` at which the likelihood is greatest. Steps are the last axis."""
    return direction * np.average(mle / direction, axis=-1, weights=failures, keepdims=True)


@dataclass(frozen=True, eq=False)
class Scales:
    """Both estimates, as (samples, steps), for the `samples` in which every step suffices.

    `direction` is the aging-intensity estimate over its first scale. It is NaN from the first step
    whose sum of squares has no minimum.
    """

    samples: Samples
    mle: Floats
    direction: Floats
    failures: Floats

    @property
    def found(self) -> Bools:
        """Which samples have an aging-intensity estimate."""
        return np.isfinite(self.direction[:, -1])

    def aging(self, scale_rule: str) -> Floats:
        """The aging-intensity estimate, sized by one of SCALE_RULES."""
        if scale_rule == "likelihood":
            return most_likely_multiple(self.direction, self.mle, self.failures)
        lengths = [np.hypot.reduce(v, axis=1, keepdims=True) for v in (self.mle, self.direction)]
        return self.direction * lengths[0] / lengths[1]


def estimate_scales(samples: Samples, smoothing: Smoothing) -> Scales:
    """Estimate both ways. Samples with too few failures in a step are left out."""
    samples = samples.take(samples.suffice)
    if not len(samples):
        return Scales(samples, *np.empty((3, 0, len(samples.steps))))
    layout = _layout(samples)
    fitted = estimate(LifeLikelihood(layout, samples.rows()))
    mle = np.stack(list(layout.coordinates.values(fitted.optimum.point).values()), axis=1)

    smoothed, ages = Smoothed(samples, smoothing), np.zeros(mle.shape)
    for j, centre in enumerate(_log_ages(samples, mle).T, 1):
        intensity = smoothed.aging_intensity(j, samples.by_step[j].time)
        ages[:, j] = np.exp(_least(partial(_misfit, samples, j, intensity), centre))
    ratios = ages[:, 1:] / (ages[:, :-1] + np.diff(samples.steps.start))
    direction = np.insert(ratios.cumprod(axis=1), 0, 1, axis=1)
    return Scales(samples, mle, direction, time_on_test(layout, fitted.likelihood.rows)[0][0])
