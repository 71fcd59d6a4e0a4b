"""Failures and time on test in each step, and the starting values that follow from them."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ssalt_sym.algebra.codegen import to_numpy
from ssalt_sym.arrays import Floats, Ints, sums_by
from ssalt_sym.data.schedule import Steps
from ssalt_sym.formulas.derivation import Derivation
from ssalt_sym.model.statement import Statement
from ssalt_sym.numeric.layout import LOG_SCALE, Layout
from ssalt_sym.numeric.rows import Rows


def time_on_test(
    layout: Layout, rows: Rows, threshold: Floats | None = None
) -> tuple[Floats, Floats]:
    """Failures in each (mode, sample, step), and unit-time in each (sample, step).

    A failure is dated when it was seen. Time counts from each sample's `threshold`.
    """
    steps, modes = layout.steps, len(layout.modes)
    failed, size = rows.upper < np.inf, rows.samples * len(steps)
    start = np.maximum(
        steps.start, np.zeros((rows.samples, 1)) if threshold is None else threshold[:, None]
    )
    cell, time = _time_until(steps, rows, start, np.where(failed, rows.upper, rows.lower))
    if rows.entry is not None:
        time = np.maximum(time - _time_until(steps, rows, start, rows.entry)[1], 0)
    if rows.mode is not None:
        cell = cell + rows.mode * size
    failures = sums_by(cell, rows.count * failed, modes * size)
    return failures.reshape(modes, rows.samples, -1), time


def _time_until(steps: Steps, rows: Rows, start: Floats, seen: Floats) -> tuple[Ints, Floats]:
    """Each row's cell of (sample, step), and each cell's unit-time before it was `seen`."""
    shape, size = (rows.samples, len(steps)), rows.samples * len(steps)
    step, (cycles, within) = steps.locate(seen, rows.profile), steps.fold(seen, rows.profile)
    cell = rows.sample * len(steps) + step
    elapsed = np.maximum(within - start.ravel()[cell], 0)
    time = sums_by(cell, rows.count * elapsed, size).reshape(shape)
    if len(steps) == len(steps.period) and not steps.repeats:
        return cell, time
    left = sums_by(cell, rows.count, size).reshape(shape).cumsum(axis=1)
    passing = left[:, steps.first[steps.owner + 1] - 1] - left
    if steps.repeats:
        whole = np.zeros((rows.samples, len(steps.period)))
        np.add.at(whole, (rows.sample, rows.profile), rows.count * cycles)
        passing += whole[:, steps.owner]
    length = np.where(steps.stop < np.inf, np.maximum(steps.stop - start, 0), 0)
    return cell, time + passing * length


@cache
def _exponential_mle() -> Callable[..., Any]:
    """The scale, from the total time on test and the number of failures."""
    derived = Derivation(Statement("exponential"), steps=1)
    assert derived.mle is not None
    return to_numpy([*derived.statistics, derived.symbols["n_1"]], *derived.mle.values())


def exponential_start(layout: Layout, rows: Rows, threshold: Floats) -> Floats:
    """Fit the law by least squares to each stress level's closed-form exponential estimate.

    For exponential lives with a parameter for each level, this is the MLE itself.
    """
    coordinates = layout.coordinates
    failures, time = time_on_test(layout, rows, threshold)
    failures, time = layout.by_level(failures), layout.by_level(time * ~layout.is_idle)
    step = layout.first_at_level
    weights, offset, _ = layout.variables if not layout.has_ramps else layout.midway(rows)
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
