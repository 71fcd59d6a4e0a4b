"""The carry as a sum of nodes: one or two for a step, and a quadrature rule for a ramp."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.numeric.arithmetic import Segments, Values
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.quadrature import gauss

RAMP_NODES = 24
_FIRST_CYCLES, _CYCLE_NODES = 12, 24
CYCLES_SUMMED = _FIRST_CYCLES + _CYCLE_NODES + 3


class Spans(NamedTuple):
    """Steps that began `shift` later than in the first cycle, and count `weight` times."""

    target: np.ndarray
    sample: np.ndarray
    step: np.ndarray
    shift: np.ndarray
    weight: np.ndarray

    def take(self, index: Any) -> "Spans":
        """Some of them."""
        return Spans(*(column[index] for column in self))


class Batch(NamedTuple):
    """Nodes, which count `amount` of the rule's progress at `time`, and `rate` of its rate."""

    target: np.ndarray
    sample: np.ndarray
    step: np.ndarray
    within: np.ndarray
    time: np.ndarray
    start: np.ndarray
    amount: np.ndarray
    rate: np.ndarray


def at_time(spans: Spans, within: Floats, start: Floats, sign: float) -> Batch:
    """The progress from `start`, at the stress and time `within` the cycle."""
    target, sample, step, shift, weight = spans
    return Batch(target, sample, step, within, shift + within, start, sign * weight, 0 * weight)


def entering(layout: Layout, spans: Spans) -> list[Batch]:
    """Where the clock runs on, a step begins by taking off the progress that it did not make."""
    if layout.kernels.rule.carries_age:
        return []
    start = layout.steps.start[spans.step]
    keep = (start + spans.shift > 0) & ~(layout.is_ramp | layout.is_idle)[spans.step]
    return [at_time(spans.take(keep), start[keep], start[keep], -1)]


def leaving(layout: Layout, spans: Spans, until: Floats) -> list[Batch]:
    """What the steps have added by the times `until` in their cycle."""
    start = layout.steps.start[spans.step]
    if layout.is_plain:
        return [at_time(spans, until, start, 1)]
    ramp, busy = layout.is_ramp[spans.step], ~layout.is_idle[spans.step]
    steady = busy & ~ramp
    batches = [at_time(spans.take(steady), until[steady], start[steady], 1)]
    if (ramp := ramp & busy).any():
        batches.append(_along_ramps(layout, spans.take(ramp), start[ramp], until[ramp]))
    return batches


def _along_ramps(layout: Layout, spans: Spans, start: Floats, until: Floats) -> Batch:
    """Gauss's rule, crowded towards an end at which a stress, or a running clock, is near 0."""
    steps = layout.steps
    ends = steps.stress_at(spans.step, start), steps.stress_at(spans.step, until)
    first, last = ([np.abs(stress[name]) for name in steps.rate] for stress in ends)
    early = np.less(first, np.multiply(last, 0.2)).any(axis=0)
    if not layout.kernels.rule.carries_age:
        early |= spans.shift + start < 0.2 * (spans.shift + until)
    late = np.less(last, np.multiply(first, 0.2)).any(axis=0)
    x, w = gauss(RAMP_NODES)
    both = x**3 / (x**3 + (1 - x) ** 3)
    fractions = np.array([x, x**4, 1 - x**4, both])
    shares = w * [1 + 0 * x, 4 * x**3, 4 * x**3, 3 * both * (1 - both) / (x * (1 - x))]
    rule, length = early + 2 * late, (until - start)[:, None]
    within = (start[:, None] + length * fractions[rule]).ravel()
    target, sample, step, shift, weight = (column.repeat(RAMP_NODES) for column in spans)
    rate, time = weight * (length * shares[rule]).ravel(), shift + within
    return Batch(target, sample, step, within, time, time, 0 * rate, rate)


def cycle_rule(cycles: Floats) -> tuple[Floats, Floats]:
    """Cycle numbers and weights, (sums, nodes), that sum a smooth function over so many cycles.

    The first cycles are counted. The rest are integrated, with Euler and Maclaurin's correction.
    """
    count, first = cycles[:, None], _FIRST_CYCLES
    x, w = gauss(_CYCLE_NODES)
    width = np.log(np.maximum(count - 0.5, first) / (first - 0.5))
    middle = (first - 0.5) * np.exp(width * x)
    each = np.arange(CYCLES_SUMMED) + 0 * count
    numbers = np.hstack([each[:, : first + 1], middle, count - 1, count])
    weights = np.hstack([1 + 0 * each[:, : first + 1], width * w * middle, 0 * each[:, :2]])
    weights[:, [first - 1, first, -2, -1]] = 23 / 24, 1 / 24, 1 / 24, -1 / 24
    few = (count <= CYCLES_SUMMED) & (count % 1 == 0)
    return np.where(few, each, numbers), np.where(few, each < count, weights)


class Nodes:
    """Batches of nodes, ready to be added up into `size` sums."""

    def __init__(self, layout: Layout, batches: Sequence[Batch], size: int) -> None:
        nodes = batches[0] if len(batches) == 1 else map(np.concatenate, zip(*batches, strict=True))
        nodes = Batch(*nodes)
        if len(batches) > 1 or size > 1:
            order = nodes.target.argsort(kind="stable")
            nodes = Batch(*(column[order] for column in nodes))
        self._layout, kernels = layout, layout.kernels
        self._kernel = kernels.ramp_node if layout.has_ramps else kernels.step_node
        count = len(self._kernel.variables)
        self._sites, idle = layout.sites(nodes.sample, nodes.step, nodes.within, count)
        self._nodes = nodes._replace(rate=np.where(idle, 0, nodes.rate)) if idle.any() else nodes
        self._segments = Segments(nodes.target, size)

    def __len__(self) -> int:
        return len(self._nodes.step)

    def sums(self, arithmetic: Values, mode: int) -> Any:
        """For one failure mode."""
        nodes = self._nodes
        if not len(self):
            return arithmetic.zeros(self._segments.size)
        times = (self._layout.clock(arithmetic, t, nodes.sample) for t in (nodes.time, nodes.start))
        data = *times, nodes.amount, nodes.rate
        values = arithmetic.apply(self._kernel, self._sites[mode], (), data)
        return arithmetic.add_up(values, self._segments)
