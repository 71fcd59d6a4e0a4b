"""The log-likelihood of each row, from the SymPy kernels, in PyTensor or in NumPy."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.numeric.compiled import value_of
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.layout import CARRY, Layout
from ssalt_sym.symbolic.codegen import ELEMENTARY, to_function
from ssalt_sym.symbolic.kernels import Kernel


@lru_cache(maxsize=512)
def graph_of(kernel: Kernel) -> Callable[..., Any]:
    """Like `numeric.compiled.value_of`, but building a PyTensor graph."""
    import pytensor.tensor as pt

    # Each branch of a switch is kept in its own range, or its gradient would spoil the other's.
    def log_ndtr(x: Any) -> Any:
        early, late = pt.switch(x < 0, x, 0) / -np.sqrt(2), pt.switch(x < 0, 0, x) / np.sqrt(2)
        return pt.switch(
            x < 0, pt.log(pt.erfcx(early) / 2) - early**2, pt.log1p(-pt.erfc(late) / 2)
        )

    def log_failed(x: Any) -> Any:
        return pt.switch(x < -40, x, pt.log1mexp(-pt.exp(pt.clip(x, -41, 6.5))))

    def in_double(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
        """PyTensor would take the square root of a literal 2 in single precision."""
        return lambda x: function(pt.as_tensor(np.asarray(x, float) if np.isscalar(x) else x))

    functions = {name: getattr(pt, name) for name in (*ELEMENTARY, "softplus")}
    functions |= {"log_ndtr": log_ndtr, "log_failed": log_failed}
    namespace = {name: in_double(function) for name, function in functions.items()}
    return to_function(kernel.variables + kernel.data, kernel.expression, namespace)


@dataclass(frozen=True, eq=False)
class _Group:
    """The `rows` that one kernel serves, with the step and time of each of their bounds."""

    kind: str
    rows: Ints
    count: Floats
    bounds: tuple[tuple[Ints, Floats], ...]

    def pooled(self, after: float) -> "_Group":
        """One row at the mean time for each step's rows from time `after` on."""
        ((step, time),) = self.bounds
        own = -1 - np.arange(len(step))
        _, first, cell = np.unique(
            np.where(time >= after, step, own), return_index=True, return_inverse=True
        )
        count = np.bincount(cell, self.count).astype(float)
        mean = np.bincount(cell, self.count * time) / count
        return _Group(self.kind, self.rows[first], count, ((step[first], mean),))


class RowLikelihood:
    """The likelihood of `data` as a function of a point and a threshold."""

    def __init__(self, coordinates: Coordinates, data: LifeData) -> None:
        self._layout, self._data = Layout(coordinates, data.steps), data
        exact, started = data.lower == data.upper, data.lower > 0
        inexact = data.failed & ~exact
        self._groups = []
        for kind, keep, bounds in (
            ("exact", exact, [data.upper]),
            ("right", ~data.failed & started, [data.lower]),
            ("left", inexact & ~started, [data.upper]),
            ("interval", inexact & started, [data.upper, data.lower]),
        ):
            if len(rows := np.flatnonzero(keep & (data.count > 0))):
                located = (
                    (data.steps.locate(b[rows], data.profile[rows]), b[rows]) for b in bounds
                )
                self._groups.append(_Group(kind, rows, data.count[rows], tuple(located)))

    def _gathering(self) -> tuple[Ints, Ints]:
        """A row of changes for each schedule, padded with -1; and each step's place in it."""
        layout = self._layout
        width = 1 + max(changes.stop - changes.start for changes, _ in layout.runs)
        grid, place = np.full((len(layout.runs), width), -1), np.zeros(len(layout.steps), np.intp)
        for i, (changes, led_to) in enumerate(layout.runs):
            ordinal = 1 + np.arange(changes.stop - changes.start)
            grid[i, ordinal], place[led_to] = changes.start + ordinal - 1, i * width + ordinal
        return grid, place

    def _terms(
        self,
        xp: Any,
        compiled: Callable[[Kernel], Any],
        groups: list[_Group],
        point: Any,
        delay: Any,
    ) -> list[Any]:
        """Each group's log-likelihoods, in the array library `xp`."""
        layout, kernels, steps = self._layout, self._layout.kernels, self._layout.steps

        def clock(time: Floats) -> Any:
            return xp.maximum(time - delay[..., None], 0) if kernels.family.has_threshold else time

        def variable(i: int, step: Ints) -> Any:
            if kernels.stepped and i == CARRY:
                return carry[..., step] if carry is not None else 0.0
            shared = slice(None) if i < kernels.own else slice(1)
            weights, offset = layout.jacobian[shared, i], layout.offset[shared, i]
            values = (point[..., None, :] * weights).sum(axis=-1) + offset
            return values[..., step] if i < kernels.own else values

        def apply(kernel: Kernel, bounds: tuple[tuple[Ints, Floats], ...]) -> Any:
            counts = len(kernels.variables), kernels.own
            variables = [
                variable(i, b[0]) for b, n in zip(bounds, counts, strict=False) for i in range(n)
            ]
            times = [clock(t) for step, time in bounds for t in (time, steps.start[step])]
            return compiled(kernel)(*variables, *times)

        carry = None
        if layout.runs:
            end, (grid, place) = steps.end[layout.changes], self._gathering()
            gains = apply(kernels.gain, ((layout.changes, end), (layout.changes + 1, end)))
            # PyTensor has C code for one list of indices, but not for a table of them.
            batch = [gains.shape[i] for i in range(gains.ndim - 1)]
            padded = xp.where(grid.ravel() < 0, 0, gains[..., grid.ravel()])
            sums = padded.reshape((*batch, *grid.shape)).cumsum(axis=-1)
            carry = sums.reshape((*batch, grid.size))[..., place]
        return [apply(getattr(kernels, group.kind), group.bounds) for group in groups]

    def graph(self, point: Any, delay: Any) -> Any:
        """The total, in PyTensor. Exponential lives enter by their sufficient statistics."""
        import pytensor.tensor as pt

        groups, kernels = self._groups, self._layout.kernels
        if kernels.is_linear_in_time:
            # A row is linear in its time only beyond the threshold, which the first failure is.
            first = (
                self._data.upper[self._data.count > 0].min() if kernels.family.has_threshold else 0
            )
            groups = [g.pooled(first) if g.kind in ("exact", "right") else g for g in groups]
        terms = self._terms(pt, graph_of, groups, point, delay)
        return sum(((t * g.count).sum() for t, g in zip(terms, groups, strict=True)), pt.zeros(()))

    def pointwise(self, points: Floats, delay: Floats) -> Floats:
        """The log-likelihood of one unit of each row: (points, rows)."""
        result = np.zeros((len(points), len(self._data.count)))
        with np.errstate(all="ignore"):
            terms = self._terms(np, value_of, self._groups, points, delay)
        for group, values in zip(self._groups, terms, strict=True):
            result[:, group.rows] = values
        return result
