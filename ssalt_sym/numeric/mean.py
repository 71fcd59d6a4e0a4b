"""The mean life under one history, as the integral of its reliability.

Gauss's rule runs over panels in log time that end at quantiles and at the changes of stress. Beyond
the last quantile the reliability is taken to fall as a power, which is exact for the heavy tails
in which it still counts there.
"""

from typing import Any

import numpy as np

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.model.kernels import EXP, HEAVY_TAIL, LOG
from ssalt_sym.numeric.arithmetic import Segments
from ssalt_sym.numeric.exposure import Course, Places, nodes_in_a_place
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.life import Lives
from ssalt_sym.numeric.quadrature import LEVELS, ORDER, gauss, log_panels

_BREAKS = 400
_CYCLES_FOLLOWED = 16
_IN_A_CYCLE = 48
_NODES_AT_ONCE = 50_000


def nodes_in_a_mean(layout: Layout) -> int:
    """About how many nodes the mean at one point needs."""
    steps = layout.steps
    breaks = min(len(steps) * (_CYCLES_FOLLOWED if steps.repeats else 1), _BREAKS)
    panels = len(LEVELS) * (1 + steps.repeats * min(2 * len(steps), _IN_A_CYCLE)) + breaks
    return int(ORDER * panels * min(nodes_in_a_place(layout), 100))


class MeanRule:
    """The nodes for the mean life, less any threshold, at each of the points of `lives`."""

    def __init__(self, lives: Lives) -> None:
        self._lives, layout, steps = lives, lives.layout, lives.layout.steps
        each = np.arange(samples := len(lives.points))
        sample = each.repeat(len(LEVELS))
        origin = lives.origin(each, 0 * each)[:, None]
        times = lives.time_at(sample, 0 * sample, np.tile(LEVELS, samples)).reshape(samples, -1)
        edges = np.nan_to_num(times - origin, nan=1e280).clip(1e-280, 1e280)
        edges = np.maximum.accumulate(np.maximum(edges, 1e-15 * origin), axis=1)
        first, last = edges[:, :1], edges[:, -1:]
        self._log_unit = (np.log(edges) - LEVELS).max(axis=1)

        followed = _CYCLES_FOLLOWED * steps.period[0]
        turn, breaks = np.clip(followed - origin, first, last), steps.stop[steps.stop < np.inf]
        if steps.repeats:
            breaks = (breaks + steps.period[0] * np.arange(_CYCLES_FOLLOWED)[:, None]).ravel()
        breaks = breaks[:: 1 + len(breaks) // _BREAKS] - origin
        time, weight = log_panels(np.hstack([edges, breaks]).clip(first, turn))
        time = origin + np.hstack([first, time])
        weight = np.hstack([first + origin - lives.threshold[:, None], weight])
        cycles, within = steps.fold(time, np.zeros(time.shape, np.intp))
        if steps.repeats:
            late = self._late_cycles(origin + np.hstack([turn, edges.clip(turn)]), origin + turn)
            cycles, within, weight = map(
                np.hstack, zip((cycles, within, weight), late, strict=True)
            )
        own = weight.nonzero()
        self._weight = weight[own] * np.exp(-self._log_unit)[own[0]]
        self._sums = Segments(own[0], samples)
        self._nodes = self._places(own[0], within[own], cycles[own])
        self._tail = np.exp(np.log(last[:, 0]) - self._log_unit)
        ends = origin[:, 0] + last[:, 0] * np.exp([[0], [-1]])
        self._ends = [Places.at(layout, samples, each, 0 * each, time) for time in ends]

    def _places(self, sample: Ints, within: Floats, cycles: Floats) -> Places:
        layout, samples = self._lives.layout, len(self._lives.points)
        step = layout.steps.locate(within, 0 * sample)
        return Places(
            layout, samples, sample, step, within, cycles if layout.steps.repeats else None
        )

    def _late_cycles(self, edges: Floats, turn: Floats) -> tuple[Floats, Floats, Floats]:
        """The sum over later cycles, as an integral over their number of each cycle's average."""
        steps = self._lives.layout.steps
        period, (time, weight) = steps.period[0], log_panels(edges)
        # Euler and Maclaurin's correction, where the cycles that are followed end.
        joined = np.isclose(turn, _CYCLES_FOLLOWED * period, rtol=1e-12, atol=0)
        cycles = np.hstack([time / period - 0.5, 0 * turn + _CYCLES_FOLLOWED + [0, -1]])
        weight = np.hstack([weight, joined * period / 24 * [1, -1]])
        if 2 * len(steps) <= _IN_A_CYCLE:
            length, (x, w) = (steps.stop - steps.start)[:, None], gauss(4 if steps.rate else 2)
            within, share = (
                (steps.start[:, None] + length * x).ravel(),
                (length * w).ravel() / period,
            )
        else:
            share = np.full(_IN_A_CYCLE, 1 / _IN_A_CYCLE)
            within = period * (share.cumsum() - share / 2)
        within = np.tile(within, cycles.shape)
        return (
            cycles.repeat(len(share), 1),
            within,
            (weight[:, :, None] * share).reshape(within.shape),
        )

    def log_mean(self, course: Course) -> Any:
        """In the arithmetic of `course`, whose points should be near those of the rule."""
        arithmetic, modes = course.arithmetic, self._lives.modes
        survival = arithmetic.apply(EXP, None, [-course.level(self._nodes, modes)])
        total = arithmetic.add_up(survival * self._weight, self._sums)
        levels = [course.level(places, modes) for places in self._ends]
        plain = [np.atleast_2d(level)[0] for level in levels]
        counts = np.log(self._tail) - plain[0] > -40
        tail = arithmetic.apply(HEAVY_TAIL, None, levels) * self._tail
        found = arithmetic.apply(LOG, None, [total + np.where(counts, tail, 0)])
        value = np.atleast_2d(found)[0]
        value[:] = np.where(plain[0] - plain[1] > 1 + 1e-12, value + self._log_unit, np.inf)
        return found


def log_mean(lives: Lives, course: Course) -> Any:
    """The log of the mean life less any threshold: in closed form, or else by the rule."""
    layout, each = lives.layout, np.arange(len(lives.points))
    if layout.kernels.log_mean is None or len(lives.modes) > 1 or layout.is_idle.any():
        return MeanRule(lives).log_mean(course)
    sites = Places.at(layout, len(each), each, 0 * each, each * 0.0 + 1).sites[lives.modes[0]]
    found = course.arithmetic.apply(layout.kernels.log_mean, sites)
    value = np.atleast_2d(found)[0]
    value[np.isnan(value) & np.isfinite(lives.points).all(axis=1)] = np.inf
    return found


def parts_of(lives: Lives) -> list[Lives]:
    """The same lives, in groups of points whose means can be worked out together."""
    size = max(1, _NODES_AT_ONCE // nodes_in_a_mean(lives.layout))
    return [
        Lives(lives.layout, lives.points[i : i + size], lives.modes)
        for i in range(0, len(lives.points), size)
    ]


def log_means(lives: Lives) -> Floats:
    """The log of the mean life less any threshold, at each point. Call under `np.errstate`."""
    return np.concatenate([log_mean(part, part.course) for part in parts_of(lives)])
