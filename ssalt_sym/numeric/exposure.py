"""The carry at any place in any stress history, and the kernels' values there.

The cost is that of the places plus the steps, never their product. A repeating history costs one
cycle and a remainder.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.data.stresses import distinct_rows
from ssalt_sym.model.kernels import Kernel
from ssalt_sym.numeric.arithmetic import Sites, Values
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.logs import Digest
from ssalt_sym.numeric.nodes import (
    CYCLES_SUMMED,
    RAMP_NODES,
    Batch,
    Nodes,
    Spans,
    at_time,
    cycle_rule,
    entering,
    leaving,
)
from ssalt_sym.numeric.rows import spread

_TABLES_KEPT = 8
_WEIGHTS_FOR_A_NODE = 8  # what costs the same


class _Table:
    """The carry into each step: a row for each step, and a column for each run of a schedule.

    A run is one `sample`'s pass through its `profile`, after some whole `cycles`. If all cycles are
    alike, a further row holds the total of one.
    """

    def __init__(self, layout: Layout, sample: Ints, profile: Ints, cycles: Floats | None) -> None:
        steps, self._layout, self.columns = layout.steps, layout, len(sample)
        first, period = steps.first[profile], steps.period[profile]
        sizes = steps.first[profile + 1] - first
        left = sizes - (1 if cycles is not None else period == np.inf)
        self._rows = int(left.max()) + 1
        run, row = spread(left)
        shift = np.zeros(len(sample)) if cycles is None else cycles * np.where(cycles, period, 0)
        cell, step = (row + 1) * self.columns + run, first[run] + row
        spans = Spans(cell, sample[run], step, shift[run], np.ones(len(run)))
        batches = leaving(layout, spans, steps.stop[step])
        if not layout.kernels.rule.carries_age:
            batches += entering(layout, spans._replace(step=step + 1))
        if cycles is not None:
            starting = Spans(np.arange(len(sample)), sample, first, shift, np.ones(len(sample)))
            batches += [*entering(layout, starting), *self._cycles(starting, cycles, sizes)]
        self._nodes = Nodes(layout, batches, self._rows * self.columns)
        if layout.hands_over:
            step = first + np.minimum(np.arange(self._rows)[:, None], sizes - 1)
            falls = -np.diff(layout.variables.weights[:, -1:, :, step], axis=3)
            offsets = -np.diff(layout.variables.offset[:, -1:, step], axis=2)
            self._falls = [
                [Sites(w[:, :, i], o[:, i], sample) for i in range(self._rows - 1)]
                for w, o in zip(falls, offsets, strict=True)
            ]

    def _cycles(self, runs: Spans, cycles: Floats, sizes: Ints) -> list[Batch]:
        """The whole cycles before each run."""
        layout, (numbers, weights) = self._layout, cycle_rule(cycles)
        run, node = weights.nonzero()
        cycle, row = spread(sizes[run])
        spans = runs.take(run[cycle])
        step = spans.step + row
        shift = numbers[run, node][cycle] * layout.steps.period[layout.steps.owner[step]]
        spans = spans._replace(step=step, shift=shift, weight=weights[run, node][cycle])
        return [*entering(layout, spans), *leaving(layout, spans, layout.steps.stop[step])]

    def carries(self, arithmetic: Values, mode: int) -> Any:
        """Row after row."""
        gains, width = self._nodes.sums(arithmetic, mode), self.columns
        if not self._layout.hands_over:
            return arithmetic.accumulate(gains, self._rows, width)
        kernel, rows = self._layout.kernels.handover, [gains[..., :width]]
        assert kernel is not None
        for i, fall in enumerate(self._falls[mode], 1):
            age = rows[-1] + gains[..., i * width : (i + 1) * width]
            rows.append(arithmetic.apply(kernel, fall, [age]))
        return arithmetic.xp.concatenate(rows, axis=-1)


class _Speeds:
    """The speed of ageing at a log's `chosen` steps, for one sample after another."""

    def __init__(self, layout: Layout, chosen: Ints, samples: int) -> None:
        size, ones = samples * len(chosen), np.ones(samples * len(chosen))
        sample, step = np.arange(samples).repeat(len(chosen)), np.tile(chosen, samples)
        spans = Spans(np.arange(size), sample, step, 0 * ones, ones)
        self._nodes = Nodes(layout, [at_time(spans, ones, 0 * ones, 1)], size)

    def carries(self, arithmetic: Values, mode: int) -> Any:
        """What each adds in a unit of time."""
        return self._nodes.sums(arithmetic, mode)


def _shared_table(layout: Layout, samples: int) -> tuple[_Table, Ints] | None:
    """A table with every sample's run of each schedule that changes, and those schedules' ranks."""
    if samples not in layout.tables:
        steps = layout.steps
        changing = (np.diff(steps.first) > 1) | (steps.period < np.inf)
        if not len(profiles := np.flatnonzero(changing)):
            return None
        if len(layout.tables) >= _TABLES_KEPT:
            layout.tables.clear()
        runs = np.arange(samples).repeat(len(profiles)), np.tile(profiles, samples)
        layout.tables[samples] = _Table(layout, *runs, None), (changing.cumsum() - 1) * changing
    return layout.tables[samples]


def nodes_in_a_place(layout: Layout) -> int:
    """About how many nodes of its own a place needs."""
    ramps = RAMP_NODES if layout.has_ramps else 1
    if not layout.counts_cycles:
        return ramps
    return ramps * 2 * CYCLES_SUMMED * int(np.diff(layout.steps.first).max())


class Places:
    """Times in the histories of units that belong to `samples` samples.

    Each is `within` a cycle of its `step`'s schedule, after `cycles` earlier ones.
    """

    def __init__(
        self,
        layout: Layout,
        samples: int,
        sample: Ints,
        step: Ints,
        within: Floats,
        cycles: Floats | None = None,
    ) -> None:
        self.layout, self.sample, steps = layout, sample, layout.steps
        self.sites, self.idle = layout.sites(sample, step, within)
        self.time, self.start = within, steps.start[step]
        self.table: _Table | _Speeds | None = None
        self._weights: Floats | None = None
        self._own: Nodes | None = None
        self._cycles: tuple[Ints, Floats] | None = None
        if not layout.kernels.stepped:
            return
        profile, shift = steps.owner[step], 0 * within
        if cycles is not None:
            shift = cycles * np.where(cycles, steps.period[profile], 0)
            self.time, self.start = shift + within, shift + self.start
        digest, room = layout.digest, _WEIGHTS_FOR_A_NODE * samples * len(steps)
        if digest and len(step) * len(digest.chosen) < room:
            self._weigh(digest, samples, step, cycles)
        else:
            self._find_in_table(samples, profile, step - steps.first[profile], cycles)
        if not layout.is_plain and (own := (layout.is_ramp | layout.is_idle)[step]).any():
            # Such a place starts a step of its own, with the stress of that instant.
            spans = Spans(np.arange(len(step)), sample, step, shift, 1 + 0 * shift).take(own)
            batches = leaving(layout, spans, within[own])
            if not layout.kernels.rule.carries_age:
                batches.append(at_time(spans, within[own], self.time[own], -1))
            self._own = Nodes(layout, batches, len(step))
            self.start = np.where(own, self.time, self.start)
        if cycles is not None and layout.kernels.rule.carries_age:
            # An age needs only the time since the start, which keeps its digits this way.
            self.time = within
            self.start = np.where(
                (layout.is_ramp | layout.is_idle)[step], within, steps.start[step]
            )

    def _weigh(self, digest: Digest, samples: int, step: Ints, cycles: Floats | None) -> None:
        steps, count = self.layout.steps, len(digest.chosen)
        first, stop = steps.first[steps.owner[step]], steps.first[steps.owner[step] + 1]
        self.table = _Speeds(self.layout, digest.chosen, samples)
        self._cell = self.sample[:, None] * count + np.arange(count)
        self._weights = digest.weights(first, step)
        if cycles is not None:
            self._weights += cycles[:, None] * digest.weights(first, stop)

    def _find_in_table(self, samples: int, profile: Ints, row: Ints, cycles: Floats | None) -> None:
        layout, sample = self.layout, self.sample
        if layout.counts_cycles:
            assert cycles is not None
            runs, column = distinct_rows([sample, profile, cycles])
            self.table = _Table(layout, sample[runs], profile[runs], cycles[runs])
        elif shared := _shared_table(layout, samples):
            self.table, rank = shared
            column = sample * (self.table.columns // samples) + rank[profile]
            if cycles is not None:
                last = np.where(cycles, np.diff(layout.steps.first)[profile], 0)
                self._cycles = last * self.table.columns + column, cycles
        if isinstance(self.table, _Table):
            self._cell = row * self.table.columns + column

    @classmethod
    def at(
        cls, layout: Layout, samples: int, sample: Ints, profile: Ints, time: Floats
    ) -> "Places":
        """From finite times since the start."""
        steps = layout.steps
        step = steps.locate(time, profile)
        if not steps.repeats:
            return cls(layout, samples, sample, step, time)
        cycles, within = steps.fold(time, profile)
        return cls(layout, samples, sample, step, within, cycles)

    def carry(self, arithmetic: Values, table: Any, mode: int) -> Any:
        """Given the carries in `self.table`."""
        if self._weights is not None:
            carry = (table.take(self._cell, axis=-1) * self._weights).sum(axis=-1)
        else:
            carry = None if table is None else table[..., self._cell]
        if self._cycles:
            carry = carry + table[..., self._cycles[0]] * self._cycles[1]
        if self._own is not None:
            own = self._own.sums(arithmetic, mode)
            carry = own if carry is None else carry + own
        return arithmetic.zeros(len(self.sample)) if carry is None else carry


class Course:
    """The units' ageing at one set of points. It keeps the tables that it has worked out."""

    def __init__(self, arithmetic: Values) -> None:
        self.arithmetic = arithmetic
        self._carries: dict[tuple[_Table | _Speeds, int], Any] = {}

    def carry(self, places: Places, mode: int) -> list[Any]:
        """The kernels' last variable, or nothing if they have no carry."""
        if not places.layout.kernels.stepped:
            return []
        if (table := places.table) is None:
            carries = None
        elif (carries := self._carries.get((table, mode))) is None:
            carries = table.carries(self.arithmetic, mode)
            if not places.layout.counts_cycles:
                self._carries[table, mode] = carries
        return [places.carry(self.arithmetic, carries, mode)]

    def at(self, kernel: Kernel, places: Places, mode: int) -> Any:
        """A kernel of time and start."""
        arithmetic = self.arithmetic
        clock = places.layout.clock
        data = [clock(arithmetic, t, places.sample) for t in (places.time, places.start)]
        return arithmetic.apply(kernel, places.sites[mode], self.carry(places, mode), data)

    def level(self, places: Places, modes: Sequence[int]) -> Any:
        """The cumulative hazard of these modes together."""
        first, *rest = (self.at(places.layout.kernels.cumulative_hazard, places, m) for m in modes)
        return sum(rest, first)
