"""Maximum likelihood for many samples at once, with no starting values from the user."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from ssalt_sym.arrays import Bools, Floats, Ints
from ssalt_sym.numeric.layout import LOG_SCALE, Layout
from ssalt_sym.numeric.likelihood import Likelihood
from ssalt_sym.numeric.newton import Optimum, maximise
from ssalt_sym.numeric.rows import Rows
from ssalt_sym.symbolic.codegen import to_numpy
from ssalt_sym.symbolic.derivation import Derivation
from ssalt_sym.symbolic.families import Family
from ssalt_sym.symbolic.statement import Statement

_ROWS_AT_ONCE = 200_000
_ZOOM_POINTS = 9
# The least curvature at which a peak is trusted to be the only one. In simulations, second peaks
# came with curvatures below 1, and never for a power law, which is concave at constant stress.
_BLUNT, _BLUNT_FOR_A_POWER_LAW = 4.0, 0.25


@dataclass(frozen=True, eq=False)
class Estimates:
    """The best point found for each sample of `likelihood`, whose delay is the best threshold."""

    likelihood: Likelihood
    optimum: Optimum

    @cached_property
    def covariance(self) -> Floats:
        """The inverse information, made positive where a sample has no interior maximum."""
        curvature, axes = np.linalg.eigh(self.optimum.hessian)
        return axes / np.maximum(np.abs(curvature), 1e-12)[:, None] @ axes.swapaxes(1, 2)

    @property
    def is_blunt(self) -> Bools:
        """Which samples may have a second peak. An exponential likelihood has only one."""
        return _is_blunt(self.optimum, self.likelihood.layout.coordinates.model.family)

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
    layout = likelihood.layout
    count = layout.coordinates.scale_count
    failures, time = (layout.by_level(total) for total in likelihood.time_on_test())
    weight = np.where(time > 0, np.where(failures > 0, failures, 0.3), 0)
    with np.errstate(all="ignore"):
        log_scale = np.where(time > 0, np.log(_exponential_mle()(time, weight)), 0)
    design = layout.jacobian[layout.first_at_level, LOG_SCALE, :count]
    weighted = design.T * weight[:, None]
    target = weighted @ (log_scale - layout.offset[layout.first_at_level, LOG_SCALE])[:, :, None]
    start = np.zeros((len(time), layout.coordinates.size))
    start[:, :count] = np.linalg.solve(weighted @ design + 1e-13 * np.eye(count), target)[:, :, 0]
    return start


def other_starts(start: Floats, scale_count: int) -> Floats:
    """Starts scattered round `start`: (samples, starts, size)."""
    shapes = start.shape[1] - scale_count
    moves = np.concatenate([np.zeros((1, shapes)), 1.5 * np.eye(shapes), -1.5 * np.eye(shapes)])
    plans = [(move, effect) for move in moves for effect in (0.0, 0.3, 2.5)[: 3 * scale_count - 2]]
    starts = np.repeat(start[:, None], len(plans) + 1, axis=1)
    for i, (move, effect) in enumerate(plans):
        starts[:, i, scale_count:] += move
        starts[:, i, 1:scale_count] *= effect
    starts[:, -1, 0] += 4  # in case a steep cumulative hazard overflows at all the others
    return starts


def keep_best(best: Optimum, samples: Ints, tries: Optimum) -> None:
    """Improve `best` at `samples` from `tries`, which has equally many for each."""
    merit = (tries.value + 1e-7 * tries.found + 1e-8 * tries.settled).reshape(len(samples), -1)
    winners = merit.argmax(axis=1) + np.arange(len(samples)) * merit.shape[1]
    gain = tries.value[winners] + 1e-7 * tries.found[winners] - 1e-8
    better = gain > best.value[samples] + 1e-7 * best.found[samples]
    best.put(samples[better], tries.take(winners[better]))


def _maximise(likelihood: Likelihood, start: Floats | None) -> Optimum:
    coordinates = likelihood.layout.coordinates
    first = exponential_start(likelihood) if start is None else start
    best = maximise(likelihood, first, coordinates.upper)
    if not coordinates.model.family.shapes:
        return best
    doubtful = ~best.found
    if start is None:
        doubtful |= _is_blunt(best, coordinates.model.family)
    if doubtful.any():
        starts = other_starts(first, coordinates.scale_count)
        rows = np.count_nonzero(doubtful) * starts.shape[1] * likelihood.cost // len(first)
        groups = min(np.count_nonzero(doubtful), 1 + rows // _ROWS_AT_ONCE)
        together = starts.shape[1] * likelihood.cost // len(first) <= _ROWS_AT_ONCE
        for samples in np.array_split(np.flatnonzero(doubtful), groups):
            for some in np.array_split(starts[samples], 1 if together else starts.shape[1], axis=1):
                tiled = likelihood.take(samples.repeat(some.shape[1]))
                tries = maximise(tiled, some.reshape(-1, coordinates.size), coordinates.upper)
                keep_best(best, samples, tries)
    return best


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
    return Estimates(likelihood, _maximise(likelihood, None))


def _best_threshold(layout: Layout, rows: Rows) -> Floats:
    earliest = rows.earliest_failure()
    earliest[np.isinf(earliest)] = 0
    if ((rows.lower == rows.upper) | np.isinf(rows.upper)).all():
        return earliest  # the likelihood rises right up to the first failure

    def profile(delays: Floats) -> Floats:
        return estimate_at(layout, rows, delays).optimum.value.reshape(delays.shape)

    return zoom(profile, np.zeros(rows.samples), earliest, rounds=12)


def estimate(layout: Layout, rows: Rows, start: Floats | None = None) -> Estimates:
    """Maximise each sample's likelihood. `optimum.found` says which samples have an MLE.

    A `start`, such as the truth in a bootstrap, spares the search for a higher peak elsewhere.
    """
    has_threshold = layout.coordinates.model.family.has_threshold
    likelihood = Likelihood(layout, rows, _best_threshold(layout, rows) if has_threshold else None)
    if start is not None:
        start = np.broadcast_to(start, (rows.samples, layout.coordinates.size))
    return Estimates(likelihood, _maximise(likelihood, start))
