"""The expected information of planned tests, from the same kernels and exposure as a fit's.

Where failures are timed it is the mean, over a unit's failure, of the outer product of the gradient
of ln h. That equals minus the mean Hessian of the log-likelihood, but is a sum of squares: it keeps
its digits where a change of stress multiplies the hazard a billionfold. With inspections it is the
mean outer product of the score, over all that may be seen of a unit.
"""

from functools import cached_property

import numpy as np

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.model.censoring import Censoring
from ssalt_sym.numeric.arithmetic import Gradients
from ssalt_sym.numeric.exposure import Course, Places, nodes_in_a_place
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.life import Lives
from ssalt_sym.numeric.life_likelihood import LifeLikelihood
from ssalt_sym.numeric.quadrature import gauss, tanh_sinh
from ssalt_sym.numeric.rows import Rows

RULE = tanh_sinh(41, 3)
"""Over the failures of one step."""
_STEPS_FOLLOWED = 64  # of a repeating schedule; later cycles are summed in blocks
_BLOCK_GROWTH, _MOST_BLOCKS, _IN_A_LATE_STEP = 0.02, 2000, 6
_ALL_FAILED = 40.0  # a cumulative hazard
_NODES_AT_ONCE = 50_000


def _outer(roots: Floats, tests: int) -> Floats:
    """The sum of the outer products of `roots`, (size, nodes), in each test."""
    roots = roots.reshape(len(roots), tests, -1).swapaxes(0, 1)
    return roots @ roots.swapaxes(1, 2)


class Trials:
    """A test on each schedule of `layout`, at each of `points` in turn. Use under `np.errstate`.

    The schedules have equally many steps, which may have no length; or there is just one. Arrays
    are (tests, spans). A span is a step, but the last of a repeating schedule is all that follows
    its first cycles. A test also ends when `last_fraction` of its units have failed.
    """

    def __init__(
        self, layout: Layout, points: Floats, censoring: Censoring, last_fraction: float = 1
    ) -> None:
        self.layout, self.censoring, self.last_fraction = layout, censoring, last_fraction
        self.lives, steps = Lives(layout, points), layout.steps
        self._profile, self._sample = np.divmod(
            np.arange(len(steps.period) * len(points)), len(points)
        )
        end = steps.stop.reshape(len(steps.period), -1)
        self._cycles = max(1, _STEPS_FOLLOWED // len(steps)) * steps.repeats
        if steps.repeats:
            end = np.append(end + steps.period[0] * np.arange(self._cycles)[:, None], np.inf)[None]
        self.end = np.minimum(end, censoring.stop)[self._profile]
        self.start = np.hstack([np.zeros((len(self.end), 1)), self.end[:, :-1]])
        self.levels = np.hstack(
            [self.start[:, :1], np.nan_to_num(self.levels_at(self.end), nan=np.inf, posinf=np.inf)]
        )
        """The cumulative hazard at 0 and at the end of each span."""
        level = np.minimum(self.levels, -np.log1p(-last_fraction))
        self.entry = level[:, :-1]
        """That at the start of each span, as far as the test goes."""
        self.rise = np.where(self.entry == np.inf, 0, np.maximum(np.diff(level), 0))

    @property
    def failing(self) -> Floats:
        """The probability that a unit fails in each span."""
        return np.exp(-self.entry) * -np.expm1(-self.rise)

    def _flat(self, values: Floats) -> tuple[Ints, Ints, Floats]:
        each = values.size // len(values)
        return self._sample.repeat(each), self._profile.repeat(each), values.ravel()

    def levels_at(self, times: Floats) -> Floats:
        """The cumulative hazard at `times`, whose first axis is the tests."""
        return self.lives.level(*self._flat(times)).reshape(times.shape)

    def times_at(self, level: Floats, spans: slice = slice(None)) -> Floats:
        """When each span has these cumulative hazards: (tests, spans, levels)."""
        start, end = self.start[:, spans, None], self.end[:, spans, None]
        time = self.lives.time_at(*self._flat(level)).reshape(level.shape)
        return np.minimum(np.fmax(time, np.nextafter(start, end)), end)

    def times_within(self, logits: Floats, spans: slice = slice(None)) -> Floats:
        """When the fractions expit(`logits`) of a span's failures are in."""
        rise, entry = self.rise[:, spans, None], self.entry[:, spans, None]
        early = -np.log1p(np.expm1(-rise) / (1 + np.exp(-logits)))
        late = np.logaddexp(0, logits) - np.logaddexp(0, logits - rise)
        return self.times_at(entry + np.where(early < 0.5, early, late), spans)

    @cached_property
    def information(self) -> Floats:
        """Of one unit, (tests, size, size); NaN where it overflows."""
        if self.censoring.looks:
            return self._of_counts()
        spans = slice(-1 if self._cycles else None)
        weights = self.failing[:, spans, None] * RULE.weights
        # Far out in a tail, where a node has ceased to count, its gradient may overflow.
        weights[weights < 1e-15 * weights.sum(axis=(1, 2), keepdims=True)] = 0
        sample, profile, time = self._flat(self.times_within(RULE.logits, spans).clip(max=1e300))
        steps = self.layout.steps
        cycles, within = steps.fold(time, profile)
        found = self._of_failures(
            sample, steps.locate(time, profile), within, cycles, weights.ravel()
        )
        return found + self._of_late_cycles() if self._cycles else found

    def _of_failures(
        self,
        sample: Ints,
        step: Ints,
        within: Floats,
        cycles: Floats,
        chance: Floats,
        *,
        dense: bool = False,
    ) -> Floats:
        """From nodes, test after test, each with its `chance`; if `dense`, times the density."""
        layout, points, roots = self.layout, self.lives.points, []
        course, size = Course(Gradients(points)), max(1, _NODES_AT_ONCE // nodes_in_a_place(layout))
        for first in range(0, len(sample), size):
            i = slice(first, first + size)
            where = sample[i], step[i], within[i], cycles[i] if self._cycles else None
            places, weight = Places(layout, len(points), *where), chance[i]
            logs = np.stack([course.at(layout.kernels.log_hazard, places, m) for m in layout.modes])
            if dense:
                level = self.lives.course.level(places, layout.modes)
                weight = (
                    weight * np.exp(logs[:, 0] - level) * (level < -np.log1p(-self.last_fraction))
                )
            elif len(logs) > 1:
                weight = weight * np.exp(logs[:, 0] - np.logaddexp.reduce(logs[:, 0]))
            weight = np.broadcast_to(weight * ~places.idle, logs[:, 0].shape)[:, None]
            roots.append(np.where(weight > 0, np.sqrt(weight) * logs[:, 1:], 0))
        return np.sum([_outer(x, len(self.end)) for x in np.concatenate(roots, axis=2)], axis=0)

    def _of_late_cycles(self) -> Floats:
        """A block of like cycles counts as its middle one. The test may stop within the last."""
        steps, tests, stop = self.layout.steps, len(self.end), self.censoring.stop
        over = self.times_at(np.full((tests, 1, 1), _ALL_FAILED), slice(-1, None)).max()
        last = max(np.floor(min(over, 1e300) / steps.period[0]), self._cycles)
        count = min(np.log(last / self._cycles) / _BLOCK_GROWTH, _MOST_BLOCKS)
        edges = np.append(
            np.unique(np.geomspace(self._cycles, last, 2 + int(count)).round()), last + 1
        )
        cycles = ((edges[:-1] + edges[1:] - 1) / 2)[:, None, None]
        ends = np.clip(stop - cycles * steps.period[0], steps.start[:, None], steps.stop[:, None])
        (x, w), length = gauss(_IN_A_LATE_STEP), ends - steps.start[:, None]
        step, within = np.arange(len(steps))[:, None], steps.start[:, None] + length * x
        nodes = np.broadcast_arrays(
            step, within, cycles, np.diff(edges)[:, None, None] * length * w
        )
        sample = self._sample.repeat(within.size)
        return self._of_failures(sample, *(np.tile(x.ravel(), tests) for x in nodes), dense=True)

    def _of_counts(self) -> Floats:
        layout, points, edges = self.layout, self.lives.points, [0, *self.censoring.looks]
        modes, plans = len(layout.modes), len(layout.steps.period)
        mode = np.append(np.arange(modes).repeat(len(edges) - 1), 0)
        lower, upper = edges[:-1] * modes + edges[-1:], edges[1:] * modes + [np.inf]
        sample, profile, outcome = np.indices((len(points), plans, len(mode))).reshape(3, -1)
        bounds = np.array(lower, float)[outcome], np.array(upper)[outcome]
        rows = Rows(
            *bounds,
            np.ones(len(sample)),
            profile,
            sample,
            len(points),
            None,
            mode[outcome] if modes > 1 else None,
        )
        terms = LifeLikelihood(layout, rows).loglik(Gradients(points))
        roots = np.where(terms[0] > -600, np.exp(terms[0] / 2) * terms[1:], 0)
        by_point = _outer(roots, len(self.end))
        return by_point[self._sample * plans + self._profile]
