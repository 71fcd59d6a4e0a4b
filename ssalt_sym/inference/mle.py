"""Maximum likelihood for many samples at once, with no starting values from the user."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from ssalt_sym.algebra.codegen import to_numpy
from ssalt_sym.arrays import Bools, Floats, Ints
from ssalt_sym.formulas.derivation import Derivation
from ssalt_sym.model.families import Family
from ssalt_sym.model.statement import Statement
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.layout import LOG_SCALE, Layout
from ssalt_sym.numeric.likelihood import Likelihood
from ssalt_sym.numeric.newton import Optimum, maximise
from ssalt_sym.numeric.rows import Rows
from ssalt_sym.numeric.subsample import sketch

_ROWS_AT_ONCE = 200_000
_SKETCH = 1000  # rows; a sample of many more is searched on a sketch first
_ZOOM_POINTS = 9
_UNDETERMINED = 300  # a standard error, in logs
# The least curvature at which a peak is trusted to be the only one. In simulations, second peaks
# came with curvatures below 1, and never for a power law, which is concave at constant stress.
_BLUNT, _BLUNT_FOR_A_POWER_LAW = 4.0, 0.25


@dataclass(frozen=True, eq=False)
class Estimates:
    """The best point found for each sample of `likelihood`, whose delay is the best threshold."""

    likelihood: Likelihood
    optimum: Optimum

    @property
    def coordinates(self) -> Coordinates:
        """Those of the points."""
        return self.likelihood.layout.coordinates

    @cached_property
    def covariance(self) -> Floats:
        """The inverse information, made positive where a sample has no interior maximum."""
        curvature, axes = np.linalg.eigh(self.optimum.hessian)
        return axes / np.maximum(np.abs(curvature), 1e-12)[:, None] @ axes.swapaxes(1, 2)

    @property
    def is_blunt(self) -> Bools:
        """Which samples may have a second peak. An exponential likelihood has only one."""
        return _is_blunt(self.optimum, self.coordinates.model.family)

    def standard_errors(self, gradient: Floats) -> Floats:
        """Of the quantity that has this gradient in each sample."""
        return np.sqrt(np.einsum("bi,bij,bj->b", gradient, self.covariance, gradient))

    def determines(self, gradient: Floats, unit: float) -> Bools:
        """Whether that quantity has an estimate, which it may though some parameter has none."""
        return self.optimum.found | (self.standard_errors(gradient) <= _UNDETERMINED * unit)

    def take(self, samples: Ints) -> "Estimates":
        """These samples."""
        return Estimates(self.likelihood.take(samples), self.optimum.take(samples))


@cache
def _exponential_mle() -> Callable[..., Any]:
    """The scale, from the total time on test and the number of failures."""
    derived = Derivation(Statement("exponential"), steps=1)
    assert derived.mle is not None
    return to_numpy([*derived.statistics, derived.symbols["n_1"]], *derived.mle.values())


def exponential_start(likelihood: Likelihood) -> Floats:
    """Fit the law by least squares to each stress level's closed-form exponential estimate.

    For exponential lives with a parameter for each level, this is the MLE itself.
    """
    layout, coordinates = likelihood.layout, likelihood.layout.coordinates
    failures, time = likelihood.time_on_test_by_mode()
    failures, time = layout.by_level(failures), layout.by_level(time * ~layout.is_idle)
    step = layout.first_at_level
    weights, offset, _ = (
        layout.variables if not layout.has_ramps else layout.midway(likelihood.rows)
    )
    design, offset = weights[:, LOG_SCALE][:, :, step], offset[:, LOG_SCALE][:, None, step]
    share = min(0.3, 3 / len(step))
    weight = np.where(time > 0, np.where(failures > 0, failures, share), 0)
    with np.errstate(all="ignore"):
        log_scale = np.where(time > 0, np.log(_exponential_mle()(time, weight)), 0)
        normal = np.einsum("mbl,mpl,mql->bpq", weight, design, design, optimize=design.size > 1e4)
        target = np.einsum("mbl,mpl->bp", weight * (log_scale - offset), design)
        ridge = 1e-13 * (1 + normal.max()) * np.eye(coordinates.size)
        start = np.linalg.solve(normal + ridge, target[:, :, None])[:, :, 0]
        if len(step) > coordinates.scale_count and coordinates.is_level.sum() == len(design):
            # With many levels most have one failure or none, so make the total come out right.
            expected = (time * np.exp(-(start @ design) - offset)).sum(axis=2)
            seen = np.maximum(failures.sum(axis=2), 0.3)
            start[:, coordinates.is_level] += np.nan_to_num(
                np.log(expected / seen).T, posinf=0, neginf=0
            )
    return start


def other_starts(start: Floats, coordinates: Coordinates, *, wide: bool = False) -> Floats:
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


def maximise_likelihood(likelihood: Likelihood, start: Floats | None = None) -> Optimum:
    """At the likelihood's own thresholds."""
    coordinates = likelihood.layout.coordinates
    first = exponential_start(likelihood) if start is None else start
    best = maximise(likelihood, _nearer(likelihood, first), coordinates.upper)
    if (
        not coordinates.model.family.shapes
        or not (coordinates.is_shape | coordinates.is_effect).any()
    ):
        return best
    doubtful = ~best.found
    if start is None:
        doubtful |= _is_blunt(best, coordinates.model.family)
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
                tries = maximise(tiled, some.reshape(-1, coordinates.size), coordinates.upper)
                keep_best(best, samples, tries)
    return best


def _nearer(likelihood: Likelihood, start: Floats) -> Floats:
    """For one very large sample, where `start` leads on a sketch of it."""
    layout, rows = likelihood.layout, likelihood.rows
    if len(start) > 1 or likelihood.cost < 200 * _SKETCH or not layout.coordinates.is_shape.any():
        return start
    few = Likelihood(layout, sketch(rows, 5 * _SKETCH), likelihood.delay)
    end = maximise(few, start, layout.coordinates.upper)
    return end.point if end.found[0] else start


def _scouted(likelihood: Likelihood, starts: Floats, best: Optimum) -> Floats:
    """Where those `starts` lead on a sketch that come near `best` or pass it, each peak once."""
    layout = likelihood.layout
    few = Likelihood(layout, sketch(likelihood.rows, _SKETCH), likelihood.delay)
    starts = np.vstack([best.point, starts])
    ends = maximise(few.take(np.zeros(len(starts), np.intp)), starts, layout.coordinates.upper)
    seen = [ends.value[0]] if best.settled[0] else []
    slack, kept = 1e-3 * likelihood.rows.failures()[0], []
    for i in np.argsort(-ends.value):
        distinct = all(abs(ends.value[i] - value) > 1e-4 * slack for value in seen)
        if distinct and ends.value[i] >= ends.value.max() - 10 * slack:
            seen.append(ends.value[i])
            kept.append(i)
    return ends.point[kept[:3]]


def _is_blunt(optimum: Optimum, family: Family) -> Bools:
    least = _BLUNT_FOR_A_POWER_LAW if family.is_power_law else _BLUNT
    return (np.linalg.eigvalsh(optimum.hessian)[:, -1] > -least) & bool(family.shapes)


def zoom(function: Callable[[Floats], Floats], low: Floats, high: Floats, rounds: int) -> Floats:
    """Where `function`, which maps (samples, points) to the same shape, is greatest in a range."""
    each = np.arange(len(low))
    for _ in range(rounds):
        grid = np.linspace(low, high, _ZOOM_POINTS, axis=1)
        best = function(grid).argmax(axis=1)
        low = grid[each, np.maximum(best - 1, 0)]
        high = grid[each, np.minimum(best + 1, _ZOOM_POINTS - 1)]
    return grid[each, best]


def estimate_at(layout: Layout, rows: Rows, delays: Floats) -> Estimates:
    """Estimates for each sample at each of its thresholds, (samples, points), in one batch."""
    tiled = rows.take(np.arange(rows.samples).repeat(delays.shape[1]))
    likelihood = Likelihood(layout, tiled, delays.ravel())
    return Estimates(likelihood, maximise_likelihood(likelihood, None))


def best_threshold(layout: Layout, rows: Rows, rounds: int = 12) -> Floats:
    """Each sample's MLE of the threshold."""
    earliest = rows.earliest_failure()
    earliest[np.isinf(earliest)] = 0
    if ((rows.lower == rows.upper) | np.isinf(rows.upper)).all():
        return earliest  # the likelihood rises right up to the first failure

    def profile(delays: Floats) -> Floats:
        return estimate_at(layout, rows, delays).optimum.value.reshape(delays.shape)

    return zoom(profile, np.zeros(rows.samples), earliest, rounds)


def estimate(layout: Layout, rows: Rows, start: Floats | None = None) -> Estimates:
    """Maximise each sample's likelihood. `optimum.found` says which samples have an MLE.

    A `start`, such as the truth in a bootstrap, spares the search for a higher peak elsewhere.
    """
    has_threshold = layout.coordinates.has_free_threshold
    likelihood = Likelihood(layout, rows, best_threshold(layout, rows) if has_threshold else None)
    if start is not None:
        start = np.broadcast_to(start, (rows.samples, layout.coordinates.size))
    return Estimates(likelihood, maximise_likelihood(likelihood, start))
