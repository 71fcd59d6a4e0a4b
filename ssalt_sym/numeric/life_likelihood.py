"""The likelihood of life data: rows of failures and survivors, on schedules of stress."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from ssalt_sym.arrays import Floats, Ints, sums_by
from ssalt_sym.numeric.arithmetic import Evaluation, Jets, Segments, Values
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.exposure import Course, nodes_in_a_place
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.life import Lives, cumulative_hazards
from ssalt_sym.numeric.life_in_use import LifeInUse
from ssalt_sym.numeric.likelihood import Likelihood
from ssalt_sym.numeric.rows import Rows
from ssalt_sym.numeric.scheme import Scheme
from ssalt_sym.numeric.subsample import sketch
from ssalt_sym.numeric.terms import Between, Terms
from ssalt_sym.numeric.time_on_test import exponential_start, time_on_test

# In simulations, second peaks came with curvatures below 1, and never for a power law, which is
# concave at constant stress.
_SURE_FOR_A_POWER_LAW = 0.25


class LifeLikelihood(Likelihood):
    """A group is a row."""

    def __init__(self, layout: Layout, rows: Rows) -> None:
        super().__init__(layout.coordinates, rows.samples, rows.sample, rows.count)
        self.layout, self.rows, self.coordinates = layout, rows, layout.coordinates
        family = layout.kernels.family
        if not family.shapes or family.is_power_law:
            self.sure_curvature = _SURE_FOR_A_POWER_LAW * bool(family.shapes)
            steady = not (layout.kernels.stepped or self.coordinates.shape)
            self.is_concave = steady and rows.entry is None

    def __reduce__(self) -> tuple[type, tuple[Layout, Rows]]:
        return type(self), (self.layout, self.rows)

    def start(self) -> Floats:
        if self.coordinates.has_free_threshold:
            return self.start_at(np.nan_to_num(self.first_event() / 2, posinf=0))
        fixed = self.layout.threshold(np.zeros((self.samples, self.coordinates.size)))
        return exponential_start(self.layout, self.rows, fixed)

    def start_at(self, threshold: Floats) -> Floats:
        start = exponential_start(self.layout, self.rows, threshold)
        start[:, -1] = threshold
        return start

    @cached_property
    def _by_row(self) -> Terms:
        return Terms(self.layout, self.rows, pool=False)

    def loglik(self, arithmetic: Values) -> Any:
        terms, course, size = self._by_row, Course(arithmetic), len(self.count)
        found = (
            arithmetic.zeros(size) if terms.constant is None else arithmetic.fixed(terms.constant)
        )
        if not terms.blocks:
            return found
        values = [block.values(course) * block.sign for block in terms.blocks]
        row = np.concatenate([block.row for block in terms.blocks])
        order = row.argsort(kind="stable")
        in_order = arithmetic.xp.concatenate(values, axis=-1)[..., order]
        return found + arithmetic.add_up(in_order, Segments(row[order], size))

    def take(self, samples: Ints) -> Self:
        return type(self)(self.layout, self.rows.take(samples))

    def simulate(self, points: Floats, rng: np.random.Generator, copies: int = 1) -> Self:
        which = np.arange(len(points)).repeat(copies)
        return type(self)(self.layout, self.scheme.draw(Lives(self.layout, points), which, rng))

    def life(self, history: Use | None) -> LifeInUse:
        return LifeInUse(self.coordinates, self.coordinates.use(history))

    # Shorter ways to the sums, in which exponential lives enter by their sufficient statistics

    @cached_property
    def _pooled(self) -> Terms:
        return Terms(self.layout, self.rows, pool=True)

    def _constant(self, arithmetic: Values) -> Any:
        if (constant := self._pooled.constant) is None:
            return arithmetic.zeros(self.samples)
        return arithmetic.fixed(sums_by(self.sample, self.count * constant, self.samples))

    def totals(self, arithmetic: Values) -> Any:
        course, total = Course(arithmetic), self._constant(arithmetic)
        for block in self._pooled.blocks:
            values = block.values(course) * (1 if block.weight is None else block.weight)
            if self.samples == 1:
                total = total + values.sum(axis=-1, keepdims=True)
            else:
                sums = Segments(self.sample[block.row], self.samples)
                total = total + arithmetic.add_up(values, sums)
        return total

    def __call__(self, points: Floats) -> Evaluation:
        jets = Jets(points)
        course, total = Course(jets), self._constant(jets)
        for block in self._pooled.blocks:
            for part in block.totals(course, jets):
                total += part
        return jets.evaluation(total)

    # What is known of the data

    @cached_property
    def scheme(self) -> Scheme:
        return Scheme.of(self.rows)

    @cached_property
    def events(self) -> Floats:
        return self.rows.failures()

    @cached_property
    def failures_by_level(self) -> Floats:
        """Of one sample: (modes, levels)."""
        return self.layout.by_level(time_on_test(self.layout, self.rows)[0][:, 0])

    @property
    def scarcest_events(self) -> float:
        """The failures in the scarcest mode or step."""
        rows, by_level = self.rows, self.failures_by_level
        count = min(by_level.sum(axis=1).min(), rows.count @ (rows.lower > 0))
        if (rows.lower == rows.upper).any() and not self.coordinates.model.stress_law:
            count = min(count, 4 * by_level.min())
        return float(count)

    @cached_property
    def work(self) -> int:
        blocks, layout = self._pooled.blocks, self.layout
        shared = len(layout.modes) > 1  # out, by an integral over each interval
        places = sum(len(x.row) * (1 + 100 * (shared and isinstance(x, Between))) for x in blocks)
        return (places + len(layout.steps)) * nodes_in_a_place(layout)

    @cached_property
    def simulated_work(self) -> float:
        rows, layout = self.rows, self.layout
        each = nodes_in_a_place(layout) * (1 if self.is_timed or rows.mode is None else 150)
        counted = not rows.lower[rows.upper < np.inf].any() and rows.mode is None
        survivors = len(np.unique((rows.lower + 1j * rows.profile)[rows.upper == np.inf]))
        drawn = survivors + (len(rows.count) if counted else self.events[0])
        return float(drawn * each + len(layout.steps))

    @property
    def simulated_size(self) -> float:
        layout, rows = self.layout, min(self.scheme.width, 2 * self.events[0] + self.cost)
        steps = len(layout.digest.chosen if layout.digest else layout.steps)
        return float(rows * nodes_in_a_place(layout) + steps * self.parameters.smooth)

    def sketch(self, size: int) -> Self:
        return type(self)(self.layout, sketch(self.rows, size))

    def first_event(self) -> Floats:
        return self.rows.earliest_failure()

    @property
    def last_seen(self) -> float:
        return float(self.rows.lower.max())

    @property
    def is_timed(self) -> bool:
        return bool(((self.rows.lower == self.rows.upper) | np.isinf(self.rows.upper)).all())

    def under(self, coordinates: Coordinates) -> Self:
        """The same data under another model."""
        return type(self)(Layout(coordinates, self.layout.steps), self.rows)

    def residuals(self, points: Floats) -> list[Floats]:
        """H at the lower and the upper bound of each row, counted from its entry."""
        return cumulative_hazards(self.layout, self.rows, points)
