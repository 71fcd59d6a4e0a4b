"""A log-likelihood as a sum of terms, each a block of rows that one kernel serves."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ssalt_sym import limits
from ssalt_sym.arrays import Bools, Floats, Ints, sums_by
from ssalt_sym.data.stresses import distinct_rows
from ssalt_sym.errors import InputError
from ssalt_sym.model.kernels import BETWEEN, EXP, LOG, Kernel
from ssalt_sym.numeric.arithmetic import Jets, Segments, Sites
from ssalt_sym.numeric.exposure import Course, Places, nodes_in_a_place
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.quadrature import tanh_sinh
from ssalt_sym.numeric.rows import Rows, run_starts, spread

_BLOCK_ROWS = 8192  # a kernel's temporaries then stay in the processor's cache
_BLOCK_NODES = 50_000
_RULE = tanh_sinh(49, 3.2)
_NARROW = 1e-4  # such an interval is its width times the density at its middle, to 9 digits


class _Events(NamedTuple):
    """The `row`s of one kernel. `failed` is (modes, rows), and `sign` is -1 for a unit's entry."""

    row: np.ndarray
    time: np.ndarray
    sign: np.ndarray
    failed: np.ndarray


@dataclass(frozen=True, eq=False)
class Direct:
    """Rows whose kernel needs only the variables of their cell, for each mode."""

    kernel: Kernel
    places: Places
    cells: Segments
    samples: Segments
    row: Ints
    sign: Floats
    weight: Floats | None
    sample: Ints
    time: Floats
    start: Floats
    failed: Floats

    def _arguments(self, course: Course, mode: int) -> tuple[Kernel, Sites, list[Any], Any]:
        clock = partial(self.places.layout.clock, course.arithmetic)
        data = clock(self.time, self.sample), clock(self.start, self.sample), self.failed[mode]
        carry = course.carry(self.places, mode)
        return self.kernel, self.places.sites[mode], carry, data[: len(self.kernel.data)]

    def values(self, course: Course) -> Any:
        """For each row, before its sign or weight."""
        apply, modes = course.arithmetic.apply, self.places.layout.modes
        first, *rest = (apply(*self._arguments(course, m), at=self.cells.target) for m in modes)
        return sum(rest, first)

    def totals(self, course: Course, jets: Jets) -> Iterator[Floats]:
        """Parts of each sample's sum."""
        for mode in self.places.layout.modes:
            yield jets.total(*self._arguments(course, mode), self.weight, self.cells, self.samples)


class Between:
    """Failures between two looks. With modes, each mode's share of them is an integral."""

    def __init__(self, layout: Layout, rows: Rows, row: Ints, weight: Floats) -> None:
        self.row, self.sign, self.weight = row, np.ones(len(row)), weight
        self._modes, self._samples = layout.modes, Segments(rows.sample[row], rows.samples)
        where = layout, rows.samples, rows.sample[row], rows.profile[row]
        lower, upper = rows.lower[row], rows.upper[row]
        awake = layout.awake[rows.profile[row]]
        self._started = (lower > awake) * 1.0
        self._upper = Places.at(*where, upper)
        self._lower = Places.at(*where, np.where(self._started, lower, upper))
        if rows.mode is not None:
            own, time, share = _nodes_between(*where[::3], np.maximum(lower, awake), upper)
            self._nodes = Places.at(*where[:2], where[2][own], where[3][own], time)
            self._share, self._own = share * ~self._nodes.idle, Segments(own, len(row))
            self._is_mode = [(rows.mode[row][own] == mode) * 1.0 for mode in layout.modes]

    def values(self, course: Course) -> Any:
        """For each row, before its weight."""
        apply, modes = course.arithmetic.apply, self._modes
        lower = course.level(self._lower, modes) * self._started
        found = apply(BETWEEN, None, [course.level(self._upper, modes), lower])
        if len(modes) == 1:
            return found
        # The ratio of two integrals by one rule is exact where the hazards are proportional.
        nodes, log_hazard = self._nodes, self._nodes.layout.kernels.log_hazard
        fall = course.level(nodes, modes) - lower[..., self._own.target]
        dense = [apply(EXP, None, [course.at(log_hazard, nodes, m) - fall]) for m in modes]
        own = sum(x * is_mode for x, is_mode in zip(dense, self._is_mode, strict=True))
        part, whole = (
            apply(LOG, None, [course.arithmetic.add_up(x * self._share, self._own)])
            for x in (own, sum(dense))
        )
        return found + part - whole

    def totals(self, course: Course, jets: Jets) -> Iterator[Floats]:
        """Each sample's sum."""
        yield jets.add_up(self.values(course) * self.weight, self._samples)


def _nodes_between(
    layout: Layout, profile: Ints, lower: Floats, upper: Floats
) -> tuple[Ints, Floats, Floats]:
    """Quadrature nodes in each step that the intervals cross: their interval, time and weight."""
    steps, inside = layout.steps, np.nextafter(lower, upper)
    first, size = steps.first[profile], np.diff(steps.first)[profile]
    low, high = (
        steps.fold(t, profile)[0].astype(np.intp) * size + steps.locate(t, profile) - first
        for t in (inside, upper)
    )
    if (high - low).max() >= limits.PIECES:
        raise InputError(
            f"With failure modes, the time between two inspections may span {limits.PIECES} steps, "
            f"and here one spans {(high - low).max() + 1:,}. Merge steps, or pool the modes."
        )
    own, nth = spread(high - low + 1)
    cycle, step = np.divmod(low[own] + nth, size[own])
    shift, step = cycle * np.where(cycle, steps.period[profile[own]], 0), first[own] + step
    begin = np.maximum(shift + steps.start[step], lower[own])
    length = (np.minimum(shift + steps.stop[step], upper[own]) - begin)[:, None]
    time = np.maximum(begin[:, None] + length * _RULE.fractions, begin[:, None] * (1 + 1e-15))
    return own.repeat(len(_RULE.weights)), time.ravel(), (length * _RULE.weights).ravel()


def _blocks(count: int, nodes: int) -> Iterator[slice]:
    size = max(1, min(_BLOCK_ROWS, _BLOCK_NODES // nodes))
    return (slice(first, first + size) for first in range(0, count, size))


class Terms:
    """The terms of `rows`. With `pool`, rows are merged where that leaves the sum as it is."""

    def __init__(self, layout: Layout, rows: Rows, *, pool: bool) -> None:
        self.layout, self.rows, self._pool = layout, rows, pool
        self.blocks: list[Direct | Between] = []
        self.constant: Floats | None = None
        """What each row adds whatever the point."""
        lower, upper, kernels = rows.lower, rows.upper, layout.kernels
        awake = 0 if layout.is_plain else layout.awake[rows.profile]
        failed, started = upper < np.inf, lower > awake
        time, between = lower, failed & (lower < upper)
        if inexact := between.any():
            narrow = self._narrow(between & started)
            if narrow.any():
                between &= ~narrow
                time = np.where(narrow, (lower + upper) / 2, lower)
                self.constant = np.log(np.where(narrow, upper - lower, 1))
        row = (started & ~between).nonzero()[0]
        marks = failed[row][None].astype(float)
        if rows.mode is not None:
            marks = marks * (rows.mode[row] == np.array(layout.modes)[:, None])
        events = _Events(row, time[row], np.ones(len(row)), marks)
        if rows.entry is not None:
            late = (rows.entry > awake).nonzero()[0]
            more = late, rows.entry[late], -np.ones(len(late)), np.zeros((len(marks), len(late)))
            events = _Events(*(np.hstack(pair) for pair in zip(events, more, strict=True)))
        self._add_direct(kernels.watched, events, pool and kernels.is_linear_in_time)
        if inexact and rows.mode is None:
            row = (between & ~started).nonzero()[0]
            ones = np.ones(len(row))
            self._add_direct(kernels.left, _Events(row, upper[row], ones, ones[None]), False)
            between &= started
        if inexact and between.any():
            self._add_between(between.nonzero()[0])

    def _narrow(self, among: Bools) -> Bools:
        rows, steps = self.rows, self.layout.steps
        narrow = among & (rows.upper * (1 - _NARROW) < rows.lower)
        if narrow.any():
            lower, upper, profile = rows.lower[narrow], rows.upper[narrow], rows.profile[narrow]
            since = steps.fold(upper, profile)[1] - steps.start[steps.locate(upper, profile)]
            narrow[narrow] = upper - lower < np.maximum(_NARROW * since, 1e-10 * upper)
        return narrow

    def _add_direct(self, kernel: Kernel, events: _Events, pool: bool) -> None:
        if not len(events.row):
            return
        layout, rows, steps = self.layout, self.rows, self.layout.steps
        sample, profile = rows.sample[events.row], rows.profile[events.row]
        cell = sample * len(steps) + (step := steps.locate(events.time, profile))
        # A short integer is sorted in linear time.
        short = rows.samples * len(steps) < 2**15
        order = (cell.astype(np.int16) if short else cell).argsort(kind="stable")
        row, time, sign, failed = (column[..., order] for column in events)
        sample, step, cell, weight = sample[order], step[order], cell[order], rows.count[row] * sign
        cycles, within = steps.fold(time, rows.profile[row]) if steps.repeats else (None, time)
        if not layout.is_plain:
            alone = (layout.is_ramp | layout.is_idle)[step] | (cycles is not None and cycles > 0)
            cell = np.where(alone, -1 - np.arange(len(cell)), cell)
        elif pool:
            # An entry counts against the rest, and nothing is linear before a threshold.
            alone = sign < 0
            if layout.kernels.family.has_threshold:
                alone |= time < rows.earliest_failure()[sample]
            starts = run_starts(np.where(alone, -1 - np.arange(len(cell)), cell))
            total = np.add.reduceat(weight, starts)
            within, failed = (
                np.add.reduceat(x * weight, starts, -1) / total for x in (time, failed)
            )
            row, sign, sample, step, cell = (x[starts] for x in (row, sign, sample, step, cell))
            weight = total
        for part in _blocks(len(cell), nodes_in_a_place(layout)):
            new = np.zeros(len(cell[part]), np.intp)
            new[(starts := run_starts(cell[part]))[1:]] = 1
            cells, first = Segments(new.cumsum(), len(starts)), part.start + starts
            where = sample[first], step[first], within[first]
            places = Places(layout, rows.samples, *where, None if cycles is None else cycles[first])
            block = Direct(
                kernel,
                places,
                cells,
                Segments(places.sample, rows.samples),
                row[part],
                sign[part],
                weight[part] if (weight[part] != 1).any() else None,
                sample[part],
                within[part] if cycles is None else self._clocked(places, cells, within[part]),
                places.start[cells.target],
                failed[:, part],
            )
            self.blocks.append(block)

    def _clocked(self, places: Places, cells: Segments, within: Floats) -> Floats:
        """The kernels' times: those in the cycle, plus whatever their cell's place adds to that."""
        return within + (places.time - within[cells.starts])[cells.target]

    def _add_between(self, row: Ints) -> None:
        rows, layout = self.rows, self.layout
        weight = rows.count[row]
        if self._pool and len(row) > 100 * rows.samples:
            columns = rows.sample, rows.profile, rows.lower, rows.upper, rows.mode
            first, group = distinct_rows([x[row] for x in columns if x is not None])
            row, weight = row[first], sums_by(group, weight)
        nodes = nodes_in_a_place(layout) * (1 if rows.mode is None else 2 * len(_RULE.weights))
        for part in _blocks(len(row), nodes):
            self.blocks.append(Between(layout, rows, row[part], weight[part]))
