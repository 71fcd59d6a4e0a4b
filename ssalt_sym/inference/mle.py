"""Maximum likelihood for many samples at once, with no starting values from the user."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from ssalt_sym.arrays import Bools, Floats, Ints
from ssalt_sym.numeric.likelihood import Likelihood
from ssalt_sym.numeric.newton import Optimum
from ssalt_sym.numeric.parameters import ParameterTable

_ROWS_AT_ONCE = 200_000
_SKETCH = 1000  # rows; a sample of many more is searched on a sketch first
_ZOOM_POINTS = 9
_UNDETERMINED = 300  # a standard error, in logs

L_co = TypeVar("L_co", bound=Likelihood, covariant=True)
L = TypeVar("L", bound=Likelihood)


@dataclass(frozen=True, eq=False)
class Estimates(Generic[L_co]):
    """The best point found for each sample of `likelihood`."""

    likelihood: L_co
    optimum: Optimum

    @property
    def parameters(self) -> ParameterTable:
        """Those of the points."""
        return self.likelihood.parameters

    @cached_property
    def covariance(self) -> Floats:
        """The inverse information, made positive where a sample has no interior maximum.

        It is that at a known threshold.
        """
        curvature, axes = np.linalg.eigh(self.optimum.hessian)
        inverse = axes / np.maximum(np.abs(curvature), 1e-12)[:, None] @ axes.swapaxes(1, 2)
        return (
            np.pad(inverse, [(0, 0), (0, 1), (0, 1)])
            if self.parameters.has_free_threshold
            else inverse
        )

    @property
    def is_blunt(self) -> Bools:
        """Which samples may have a second peak."""
        return _is_blunt(self.optimum, self.likelihood)

    def standard_errors(self, gradient: Floats) -> Floats:
        """Of the quantity that has this gradient in each sample."""
        return np.sqrt(np.einsum("bi,bij,bj->b", gradient, self.covariance, gradient))

    def determines(self, gradient: Floats, unit: float) -> Bools:
        """Whether that quantity has an estimate, which it may though some parameter has none."""
        return self.optimum.found | (self.standard_errors(gradient) <= _UNDETERMINED * unit)

    def take(self, samples: Ints) -> "Estimates[L_co]":
        """These samples."""
        return Estimates(self.likelihood.take(samples), self.optimum.take(samples))


def other_starts(start: Floats, coordinates: ParameterTable, *, wide: bool = False) -> Floats:
    """Starts scattered round `start`: (samples, starts, size). `wide` ones reverse the effects."""
    shapes, effects = np.eye(coordinates.size)[coordinates.is_shape], coordinates.is_effect
    moves = np.concatenate([np.zeros((1, coordinates.size)), 1.5 * shapes, -1.5 * shapes])
    multiples = (0.0, 0.3, 2.5, *(1.0, -0.4, -1.5) * wide) if effects.any() else (0.0,)
    effect = start[:, effects]
    if wide:
        effect = np.copysign(np.maximum(np.abs(effect), 1.5), effect)
    plans = [(move, multiple) for move in moves for multiple in multiples]
    starts = np.repeat(start[:, None], len(plans) + 1, axis=1)
    for i, (move, multiple) in enumerate(plans):
        starts[:, i] += move
        starts[:, i, effects] = multiple * effect
    # In case a steep cumulative hazard overflows at all the others.
    starts[:, -1, coordinates.is_level] += 4
    return starts


def keep_best(best: Optimum, samples: Ints, tries: Optimum) -> None:
    """Improve `best` at `samples` from `tries`, which has equally many for each."""
    merit = (tries.value + 1e-7 * tries.found + 1e-8 * tries.settled).reshape(len(samples), -1)
    winners = merit.argmax(axis=1) + np.arange(len(samples)) * merit.shape[1]
    gain = tries.value[winners] + 1e-7 * tries.found[winners] - 1e-8
    better = gain > best.value[samples] + 1e-7 * best.found[samples]
    best.put(samples[better], tries.take(winners[better]))


def _highest(likelihood: Likelihood, first: Floats, *, trusted: bool) -> Optimum:
    """At the thresholds of `first`. From a `trusted` start, any peak is taken to be the highest."""
    coordinates = likelihood.parameters
    best = likelihood.maximise(_nearer(likelihood, first))
    if not (likelihood.sure_curvature and (coordinates.is_shape | coordinates.is_effect).any()):
        return best
    doubtful = ~best.found
    if not trusted:
        doubtful |= _is_blunt(best, likelihood)
    if doubtful.any():
        starts = other_starts(first, coordinates)
        if len(first) == 1 and likelihood.cost > 5 * _SKETCH:
            starts = _scouted(likelihood, starts[0], best)[None]
            if not starts.size:
                return best
        rows = np.count_nonzero(doubtful) * starts.shape[1] * likelihood.cost // len(first)
        groups = min(np.count_nonzero(doubtful), 1 + rows // _ROWS_AT_ONCE)
        together = starts.shape[1] * likelihood.cost // len(first) <= _ROWS_AT_ONCE
        for samples in np.array_split(np.flatnonzero(doubtful), groups):
            for some in np.array_split(starts[samples], 1 if together else starts.shape[1], axis=1):
                tiled = likelihood.take(samples.repeat(some.shape[1]))
                keep_best(best, samples, tiled.maximise(some.reshape(-1, coordinates.size)))
    return best


def _nearer(likelihood: Likelihood, start: Floats) -> Floats:
    """For one very large sample, where `start` leads on a sketch of it."""
    if (
        len(start) > 1
        or likelihood.cost < 200 * _SKETCH
        or not likelihood.parameters.is_shape.any()
    ):
        return start
    end = likelihood.sketch(5 * _SKETCH).maximise(start)
    return end.point if end.found[0] else start


def _scouted(likelihood: Likelihood, starts: Floats, best: Optimum) -> Floats:
    """Where those `starts` lead on a sketch that come near `best` or pass it, each peak once."""
    starts = np.vstack([best.point, starts])
    ends = likelihood.sketch(_SKETCH).take(np.zeros(len(starts), np.intp)).maximise(starts)
    seen = [ends.value[0]] if best.settled[0] else []
    slack, kept = 1e-3 * likelihood.events[0], []
    for i in np.argsort(-ends.value):
        distinct = all(abs(ends.value[i] - value) > 1e-4 * slack for value in seen)
        if distinct and ends.value[i] >= ends.value.max() - 10 * slack:
            seen.append(ends.value[i])
            kept.append(i)
    return ends.point[kept[:3]]


def _is_blunt(optimum: Optimum, likelihood: Likelihood) -> Bools:
    least = likelihood.sure_curvature
    return (np.linalg.eigvalsh(optimum.hessian)[:, -1] > -least) & bool(least)


def zoom(function: Callable[[Floats], Floats], low: Floats, high: Floats, rounds: int) -> Floats:
    """Where `function`, which maps (samples, points) to the same shape, is greatest in a range."""
    each = np.arange(len(low))
    for _ in range(rounds):
        grid = np.linspace(low, high, _ZOOM_POINTS, axis=1)
        best = function(grid).argmax(axis=1)
        low = grid[each, np.maximum(best - 1, 0)]
        high = grid[each, np.minimum(best + 1, _ZOOM_POINTS - 1)]
    return grid[each, best]


def estimate_at(likelihood: L, thresholds: Floats) -> Estimates[L]:
    """Estimates for each sample at each of its thresholds, (samples, points), in one batch."""
    tiled = likelihood.take(np.arange(likelihood.samples).repeat(thresholds.shape[1]))
    return Estimates(tiled, _highest(tiled, tiled.start_at(thresholds.ravel()), trusted=False))


def best_threshold(likelihood: Likelihood, rounds: int = 12) -> Floats:
    """Each sample's MLE of the threshold."""
    earliest = np.nan_to_num(likelihood.first_event(), posinf=0)
    if likelihood.is_timed:
        return earliest

    def profile(thresholds: Floats) -> Floats:
        return estimate_at(likelihood, thresholds).optimum.value.reshape(thresholds.shape)

    return zoom(profile, np.zeros(likelihood.samples), earliest, rounds)


def with_threshold(points: Floats, threshold: Floats) -> Floats:
    """`points`, or one point, with these thresholds."""
    points = np.array(np.broadcast_to(points, (len(threshold), points.shape[-1])))
    points[:, -1] = threshold
    return points


def estimate(likelihood: L, start: Floats | None = None) -> Estimates[L]:
    """Maximise each sample's likelihood. `optimum.found` says which samples have an MLE.

    A `start`, such as the truth in a bootstrap, spares the search for a higher peak elsewhere.
    """
    if likelihood.parameters.has_free_threshold:
        threshold = best_threshold(likelihood)
        first = (
            likelihood.start_at(threshold) if start is None else with_threshold(start, threshold)
        )
    elif start is None:
        first = likelihood.start()
    else:
        first = np.broadcast_to(start, (likelihood.samples, likelihood.parameters.size))
    return Estimates(likelihood, _highest(likelihood, first, trusted=start is not None))
