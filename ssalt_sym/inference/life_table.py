"""The failures seen and those that a fit expects, in cells of each schedule's time.

The cells are cut where the stress steps, and at levels of the fitted cumulative hazard H that are
the same for all schedules. So one table serves every family, rule, history and censoring. Its
arrays are (samples, schedules, cells).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ssalt_sym.arrays import Floats, Ints, sums_by
from ssalt_sym.data.schedule import search_within
from ssalt_sym.data.stresses import distinct_rows
from ssalt_sym.numeric.arithmetic import Gradients
from ssalt_sym.numeric.exposure import Course, Places
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.life import Lives
from ssalt_sym.numeric.rows import Rows, spread

SHARES = np.array([0.01, 0.03, 0.07, 0.14, 0.24, 0.36, 0.5, 0.64, 0.77, 0.88, 0.96])
"""Of the expected failures, below each cut. The cuts are closest among the early failures."""
STEPS_CUT = 20
_LAST_CELL = 2.0  # how far in H the last cell is described; it holds all that comes later too
_CERTAIN = 50.0  # a rise in H that no unit survives
_HALVINGS = 20
_HEAP = 3  # failures at one time, which show that times are rounded


class Spans(NamedTuple):
    """Stretches between looks: the `rise` of H, (..., spans, cells), and the `units` of each."""

    rise: Floats
    units: Floats

    def take(self, samples: Ints) -> "Spans":
        """Those of these samples."""
        return Spans(self.rise[samples], self.units[samples])


@dataclass(frozen=True, eq=False)
class LifeTable:
    """What describes a cell depends on its edges alone, never on the fate of the units in it."""

    profiles: Ints
    """The schedules that have units."""
    time: Floats
    """The middle of the cell."""
    level: Floats
    """H there."""
    share: Floats
    """The share of all expected failures that come at a lower H."""
    slopes: Floats
    """The derivatives of the cell's log hazard by the coordinates, along a further axis."""
    exposure: Floats
    """The rise of H over the time that units are known to have survived, summed over them."""
    timed: Floats
    """The failures at known times."""
    between: Spans | None = None
    """The failures between two looks."""
    survived: Spans | None = None
    """With those, what each unit is known to have survived."""

    @cached_property
    def failures(self) -> Floats:
        """Those between two looks are shared among the cells."""
        if self.between is None:
            return self.timed
        rise, units = self.between
        return self.timed + np.einsum("spj,spjc->spc", units / (rise.sum(axis=-1) + 1e-300), rise)

    @cached_property
    def weight(self) -> Floats:
        """About how many failures are expected."""
        if self.between is None:
            return self.exposure
        rise, units = self.between
        part = units / np.maximum(2, rise.sum(axis=-1))
        return self.exposure + np.einsum("spj,spjc->spc", part, rise)


def _cuts(rows: Rows, entry: Floats, leaving: Floats) -> Floats:
    """For each sample, the levels of H at SHARES, and then the end of the last cell."""
    level, sample = np.append(entry, leaving), np.tile(rows.sample, 2)
    order = np.lexsort([level, sample]) if rows.samples > 1 else level.argsort()
    level, at_risk = level[order], np.append(rows.count, -rows.count)[order].cumsum()
    expected = np.append(0, (at_risk[:-1] * np.diff(level)).cumsum())
    ends = np.searchsorted(sample[order], np.arange(rows.samples), "right") - 1
    total = np.diff(expected[ends], prepend=0)[:, None]
    cuts = np.interp(expected[ends, None] - total * (1 - SHARES), expected, level)
    return np.column_stack([cuts, np.minimum(level[ends], cuts[:, -1] + _LAST_CELL)])


def _between_heaps(rows: Rows, sample: Ints, time: Floats) -> Floats:
    """A cut beside a heap of rounded times moves halfway to the next, where the rounding turns."""
    own = np.flatnonzero(rows.lower == rows.upper)
    if len(own) < 2:
        return time
    first, group = distinct_rows([rows.sample[own], rows.lower[own]])
    heap, owner = sums_by(group, rows.count[own]) >= _HEAP, rows.sample[own[first]]
    seen = rows.lower[own[first]]
    after = search_within(owner, seen, sample, time).clip(max=len(seen) - 1)
    before = np.maximum(after - 1, 0)
    inside = (seen[before] < time) & (time < seen[after])
    inside &= (owner[before] == sample) & (owner[after] == sample) & (heap[before] | heap[after])
    return np.where(inside, (seen[before] + seen[after]) / 2, time)


def _times_at(lives: Lives, rows: Rows, sample: Ints, profile: Ints, level: Floats) -> Floats:
    """When H reaches each `level`, or the test ends. A falling ramp ends with its own last unit."""
    steps, seen = lives.layout.steps, np.where(rows.upper < np.inf, rows.upper, rows.lower)
    last = np.zeros((rows.samples, len(steps.period)))
    np.maximum.at(last, (rows.sample, rows.profile), seen)
    if not any((rate[steps.stop == np.inf] < 0).any() for rate in steps.rate.values()):
        return np.fmin(lives.time_at(sample, profile, level, 1e-3), last.max(axis=1)[sample])
    low, high = 0 * level, last[sample, profile]
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        early = lives.level(sample, profile, middle) < level
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    return high


def _edges(lives: Lives, rows: Rows, profiles: Ints, cuts: Floats) -> Floats:
    """The times at which the cells meet, from 0. Those past the end of the test lie on it."""
    steps, shape = lives.layout.steps, (rows.samples, len(profiles), cuts.shape[1])
    sample, run, cut = np.indices(shape).reshape(3, -1)
    time = _times_at(lives, rows, sample, profiles[run], cuts[sample, cut])
    end = time.reshape(shape)[..., -1:]
    sizes = np.diff(steps.first)[profiles]
    sizes = np.where((sizes <= STEPS_CUT) & (steps.period[profiles] == np.inf), sizes, 1)
    nth = np.arange(1, sizes.max())
    step = np.minimum(steps.first[profiles, None] + nth, len(steps) - 1)
    changes = np.where(nth < sizes[:, None], steps.start[step], np.inf) + 0 * end
    inner = np.minimum(np.concatenate([time.reshape(shape)[..., :-1], changes], axis=-1), end)
    moved = _between_heaps(rows, np.indices(inner.shape)[0].ravel(), inner.ravel())
    inner = np.where(inner < end, np.minimum(moved.reshape(inner.shape), end), end)
    return np.sort(np.concatenate([0 * end, inner, end], axis=-1))


def _levels(lives: Lives, profiles: Ints, edges: Floats, *, timed: bool) -> Floats:
    """H at the edges, and then its derivatives. A threshold that a failure's time sets has none."""
    layout, time = lives.layout, edges.ravel()
    sample, run, _ = np.indices(edges.shape).reshape(3, -1)
    profile, found = profiles[run], np.zeros((1 + lives.points.shape[1], edges.size))
    own = np.flatnonzero(time > lives.origin(sample, profile))
    places = Places.at(layout, len(lives.points), sample[own], profile[own], time[own])
    found[:, own] = Course(Gradients(lives.points)).level(places, lives.modes)
    if layout.coordinates.has_free_threshold and not timed:
        earlier = lives.points.copy()
        earlier[:, -1] -= 1e-6 * edges.max(axis=(1, 2))
        moved = Lives(layout, earlier, lives.modes).level(sample[own], profile[own], time[own])
        found[-1, own] = moved - found[0, own]
    return found.reshape(-1, *edges.shape)


def _spans(run: Ints, low: Floats, high: Floats, count: Floats, levels: Floats) -> Spans:
    """The distinct ones of each `run`, which is a sample's schedule, from H `low` to `high`."""
    shape, levels = levels.shape[:2], levels.reshape(-1, levels.shape[-1])
    first, group = distinct_rows([run, low, high])
    run, nth = spread(np.bincount(run[first], minlength=len(levels)))
    rise = np.zeros((len(levels), nth.max() + 1, levels.shape[1] - 1))
    rise[run, nth] = np.diff(levels[run].clip(low[first, None], high[first, None]))
    units = np.zeros(rise.shape[:2])
    units[run, nth] = sums_by(group, count) * rise[run, nth].any(axis=1)
    return Spans(rise.reshape(*shape, *rise.shape[1:]), units.reshape(*shape, -1))


def life_table(layout: Layout, rows: Rows, points: Floats, mode: int | None = None) -> LifeTable:
    """Of each sample at its point. Call it under `np.errstate`.

    For one `mode`, which needs timed failures, the others' failures count as survivors.
    """
    lives, failed = Lives(layout, points, None if mode is None else [mode]), rows.upper < np.inf
    vague, entered = failed & (rows.lower < rows.upper), 0 * rows.lower
    if mode is not None and rows.mode is not None:
        failed = failed & (rows.mode == mode)

    def level(time: Floats, among: Ints | slice = slice(None)) -> Floats:
        found = lives.level(rows.sample[among], rows.profile[among], time[among])
        return np.fmin(found, 1e12)

    lower, entry = level(rows.lower), entered if rows.entry is None else level(rows.entry)
    upper, looked = lower.copy(), np.flatnonzero(vague)
    upper[looked] = level(rows.upper, looked).clip(lower[looked], lower[looked] + _CERTAIN)
    cuts = _cuts(rows, entry, lower + np.minimum((upper - lower) / 2, 1))
    profiles, run = np.unique(rows.profile, return_inverse=True)
    run = rows.sample * len(profiles) + run
    edges = _edges(lives, rows, profiles, cuts)
    stack = np.nan_to_num(_levels(lives, profiles, edges, timed=not len(looked)))
    rises, levels = np.diff(stack), np.maximum.accumulate(stack[0], axis=-1)
    rise, middle = np.diff(levels), (levels[..., 1:] + levels[..., :-1]) / 2
    slopes = np.where(rise > 1e-9 * middle + 1e-200, rises[1:] / rise, 0)
    # The first cell to reach the end has no end.
    endless = edges >= edges[..., -1:]
    endless[..., 0], width = False, rise.shape[-1]
    ends = np.where(endless, np.finfo(float).max, edges)[..., 1:].ravel()

    def cells(time: Floats) -> Ints:
        return search_within(np.arange(rise.size) // width, ends, run, time)

    def exposure(cell: Ints, level: Floats) -> Floats:
        """Of units that were on test from 0 until they reached `level`, in their `cell`."""
        left = sums_by(cell, rows.count, rise.size).reshape(rise.shape)
        own = sums_by(cell, rows.count * (level - levels[..., :-1].ravel()[cell]), rise.size)
        return own.reshape(rise.shape) + rise * (left.sum(-1, keepdims=True) - left.cumsum(-1))

    cell = cells(rows.lower)
    exposed = exposure(cell, lower)
    if rows.entry is not None:
        exposed -= exposure(cells(rows.entry), entry)
    table = LifeTable(
        profiles,
        (edges[..., 1:] + edges[..., :-1]) / 2,
        middle,
        np.array(
            [np.interp(x, [0, *y], [0, *SHARES, 1]) for x, y in zip(middle, cuts, strict=True)]
        ),
        np.moveaxis(slopes, 0, -1),
        exposed.clip(0),
        sums_by(cell, rows.count * (failed & ~vague), rise.size).reshape(rise.shape),
    )
    if not len(looked):
        return table
    levels = np.where(endless, np.inf, levels)
    return replace(
        table,
        between=_spans(run[looked], lower[looked], upper[looked], rows.count[looked], levels),
        survived=_spans(run, entry, lower, rows.count, levels),
    )
