"""The log-likelihood of many samples at once, with its exact gradient and Hessian.

SymPy differentiates each row's kernel with respect to its step's variables. Those derivatives are
summed within each step, and the chain rule then carries the sums to the coordinates. The cost is
that of the rows plus the steps, never their product.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ssalt_sym.arrays import Bools, Floats, Ints
from ssalt_sym.numeric.compiled import derivatives_of, hessian_positions, stack_height
from ssalt_sym.numeric.layout import CARRY, Layout
from ssalt_sym.numeric.rows import Block, Rows, sort_into_blocks


class Evaluation(NamedTuple):
    """A function's value, gradient and Hessian, each with a leading axis of samples."""

    value: Floats
    gradient: Floats
    hessian: Floats


_Work = list[tuple[Callable[..., Floats], Block]]


def _sum_by_cell(work: _Work, variables: Floats) -> Floats:
    """The kernels' stacked derivatives summed over rows: (samples, cells, stack)."""
    samples, cells, width = variables.shape
    by_cell = variables.reshape(-1, width).T
    sums = np.zeros((samples * cells, stack_height(width)))
    for kernel, block in work:
        stack = kernel(*by_cell[:, block.cells].repeat(block.sizes, axis=1), *block.data)
        if block.weight is not None:
            stack *= block.weight
        sums[block.cells] += np.add.reduceat(stack, block.starts, axis=1).T
    return sums.reshape(samples, cells, -1)


def _chain(sums: Floats, jacobian: Floats) -> Evaluation:
    """Add up the cells, carrying their derivatives through (samples, cells, variables, size)."""
    samples, (width, size) = len(sums), jacobian.shape[2:]
    flat = jacobian.reshape(len(jacobian), -1, size)
    gradient = sums[:, :, 1 : 1 + width].reshape(samples, 1, -1) @ flat
    half = (sums[:, :, hessian_positions(width)] @ jacobian).reshape(samples, -1, size)
    return Evaluation(sums[:, :, 0].sum(axis=1), gradient[:, 0], flat.swapaxes(1, 2) @ half)


class Likelihood:
    """Call with one point for each sample of `rows`. `delay` is each sample's threshold.

    Where a point is too extreme for floating point, its results are not finite; call under
    `np.errstate`.
    """

    def __init__(self, layout: Layout, rows: Rows, delay: Floats | None = None) -> None:
        self.layout, self.rows = layout, rows
        self.delay = np.zeros(rows.samples) if delay is None else delay
        self.clock = layout.clock(self.delay)
        steps, kernels = layout.steps, layout.kernels
        failed = rows.upper < np.inf
        lower, time = rows.lower, np.where(failed, rows.upper, rows.lower)
        step = steps.locate(time, rows.profile)
        exact = lower == rows.upper
        if delay is not None:
            lower, time = (np.maximum(t - delay[rows.sample], 0) for t in (lower, time))
        cell = rows.sample * len(steps) + step
        start = self.clock.start.ravel()[cell]
        self._seen = cell, time - start, failed

        def work(kind: str, keep: Bools, cell: Ints, *data: Floats) -> _Work:
            if not keep.any():
                return []
            kernel = derivatives_of(getattr(kernels, kind))
            pool = kind in ("exact", "right") and kernels.is_linear_in_time
            columns = [column[keep] for column in data]
            blocks = sort_into_blocks(cell[keep], columns, rows.count[keep], pool=pool)
            return [(kernel, block) for block in blocks]

        inexact, started = failed & ~exact, lower > 0
        self._points = [
            *work("exact", exact, cell, time, start),
            *work("right", ~failed & started, cell, time, start),
            *work("left", inexact & ~started, cell, time, start),
        ]
        self._intervals: _Work = []
        if (between := inexact & started).any():
            earlier = steps.locate(rows.lower, rows.profile)
            pairs, pair = np.unique((step * len(steps) + earlier)[between], return_inverse=True)
            self._pairs = np.divmod(pairs, len(steps))
            cell = rows.sample * len(pairs)
            cell[between] += pair
            data = time, start, lower, self.clock.start[rows.sample, earlier]
            self._intervals = work("interval", between, cell, *data)
        if layout.runs:
            self._gain = derivatives_of(kernels.gain)
            self._gain_jacobian = layout.pair(
                layout.jacobian[None], layout.changes, layout.changes + 1
            )

    @property
    def cost(self) -> int:
        """The number of rows."""
        return len(self.rows.sample)

    def take(self, samples: Ints) -> "Likelihood":
        """The likelihood of these samples."""
        delay = self.delay[samples] if self.delay.any() else None
        return Likelihood(self.layout, self.rows.take(samples), delay)

    def time_on_test(self) -> tuple[Floats, Floats]:
        """Failures and unit-time in each (sample, step), dating a failure when it was seen."""
        cell, elapsed, failed = self._seen
        shape, size = self.clock.start.shape, self.clock.start.size
        failures, time, leaving = (
            np.bincount(cell, self.rows.count * weight, size).reshape(shape).astype(float)
            for weight in (failed, elapsed, 1)
        )
        for _, later in self.layout.runs:
            span = slice(later.start - 1, later.stop - 1)
            passing = leaving[:, later][:, ::-1].cumsum(axis=1)[:, ::-1]
            time[:, span] += passing * (self.clock.end[:, span] - self.clock.start[:, span])
        return failures, time

    def __call__(self, points: Floats) -> Evaluation:
        layout = self.layout
        variables, jacobian = layout.without_carry(points), layout.jacobian[None]
        if layout.runs:
            gains = self._gain(*layout.gain_arguments(variables, self.clock)).transpose(1, 2, 0)
            width = self._gain_jacobian.shape[2]
            slopes = (gains[:, :, None, 1 : 1 + width] @ self._gain_jacobian)[:, :, 0]
            jacobian = jacobian.repeat(len(points), axis=0)
            layout.accumulate(gains[:, :, 0], variables[:, :, CARRY])
            layout.accumulate(slopes, jacobian[:, :, CARRY])

        sums = _sum_by_cell(self._points, variables)
        total = _chain(sums, jacobian)
        if self._intervals:
            paired = _sum_by_cell(self._intervals, layout.pair(variables, *self._pairs))
            total = Evaluation(
                *map(np.add, total, _chain(paired, layout.pair(jacobian, *self._pairs)))
            )
        if not layout.runs:
            return total

        # The carry is not linear in the point. Each gain's curvature counts with the pull that
        # all later rows exert on their carry.
        pull = sums[:, :, 1 + CARRY]
        if self._intervals:
            for step, at in zip(self._pairs, (0, variables.shape[2]), strict=True):
                np.add.at(pull.T, step, paired[:, :, 1 + at + CARRY].T)
        for changes, led_to in layout.runs:
            gains[:, changes] *= pull[:, led_to][:, ::-1].cumsum(axis=1)[:, ::-1, None]
        curvature = _chain(gains, self._gain_jacobian).hessian
        return Evaluation(total.value, total.gradient, total.hessian + curvature)
