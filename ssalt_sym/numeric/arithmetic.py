"""Ways to evaluate the kernels: for their values, or with exact first and second derivatives.

In each a quantity is an array whose last axis runs over places. Sums and picks along that axis are
then the same for all, so a likelihood is written once. PyTensor's graph is one more way, and is a
subclass of `Values`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.model.kernels import Kernel
from ssalt_sym.numeric.compiled import derivatives_of, hessian_positions, value_of
from ssalt_sym.numeric.parameters import Linear
from ssalt_sym.numeric.rows import run_starts


class Evaluation(NamedTuple):
    """A function's value, gradient and Hessian, each with a leading axis of samples."""

    value: Floats
    gradient: Floats
    hessian: Floats


@dataclass(frozen=True, eq=False)
class Sites:
    """Variables that are linear in the point of each site's `sample`."""

    weights: Floats
    """(variables, coordinates, sites)"""
    offset: Floats
    """(variables, sites)"""
    sample: Ints

    @classmethod
    def of(cls, quantities: Sequence[Linear], sample: Ints) -> "Sites":
        """The working values of the same `quantities` at every site."""
        weights = np.array([one.weights for one in quantities])[:, :, None]
        offset = np.array([one.offset for one in quantities])[:, None]
        return cls(weights.repeat(len(sample), 2), offset.repeat(len(sample), 1), sample)


class Segments:
    """The adding up of entries into `size` sums. Each has its `target`, in rising order."""

    def __init__(self, target: Ints, size: int) -> None:
        self.target, self.size = target, size
        self.starts = run_starts(target)
        self.filled = target[self.starts]


class Values:
    """Plain values at `points`, (..., samples, coordinates)."""

    xp: Any = np

    def __init__(self, points: Any) -> None:
        self.points = points

    @property
    def is_single(self) -> bool:
        """Whether all places belong to one sample."""
        return bool(self.points.shape[-2] == 1)

    def function(self, kernel: Kernel) -> Callable[..., Any]:
        """The kernel's numeric code."""
        return value_of(kernel)

    def of_samples(self, values: Any, sample: Ints) -> Any:
        """`values`, one for each point, at places that belong to these samples."""
        return values if self.is_single else values[..., sample]

    def linear(self, sites: Sites) -> Any:
        """The variables at the sites, one after another."""
        if not self.is_single:
            return np.einsum("vpc,cp->vc", sites.weights, self.points[sites.sample]) + sites.offset
        point = self.points[..., 0, :]
        return [point @ w + o for w, o in zip(sites.weights, sites.offset, strict=True)]

    def apply(
        self,
        kernel: Kernel,
        sites: Sites | None,
        others: Sequence[Any] = (),
        data: Sequence[Any] = (),
        at: Ints | None = None,
    ) -> Any:
        """A kernel of the sites' variables and then of `others`. Each datum is `at` some site."""
        variables = [*(self.linear(sites) if sites else ()), *others]
        if at is not None:
            variables = [variable[..., at] for variable in variables]
        return self.function(kernel)(*variables, *data)

    def zeros(self, count: int) -> Any:
        """The quantity 0."""
        return np.zeros((*self.points.shape[:-2], count))

    def fixed(self, values: Floats) -> Any:
        """A quantity that does not depend on the point."""
        return self.zeros(len(values)) + values

    def add_up(self, values: Any, segments: Segments) -> Any:
        """The sums of `values`."""
        if len(segments.starts) < len(segments.target):
            values = np.add.reduceat(values, segments.starts, axis=-1)
        if len(segments.starts) == segments.size:
            return values
        sums = self.zeros(segments.size)
        sums[..., segments.filled] = values
        return sums

    def accumulate(self, values: Any, rows: int, columns: int) -> Any:
        """Running sums down the columns of a table, which is laid out row after row."""
        if columns == 1:
            return values.cumsum(axis=-1)
        batch = [values.shape[i] for i in range(values.ndim - 1)]
        return values.reshape((*batch, rows, columns)).cumsum(axis=-2).reshape((*batch, -1))


@lru_cache
def _positions(variables: int) -> tuple[slice, Ints]:
    return slice(1, 1 + variables), hessian_positions(variables)


class Jets(Values):
    """A quantity is a stack of its value, its gradient and its flattened Hessian.

    `points` is (samples, coordinates). SymPy differentiates each kernel by its own variables, and
    the chain rule does the rest.
    """

    def __init__(self, points: Floats) -> None:
        super().__init__(points)
        self.size = size = points.shape[1]
        self._gradient, self._hessian = slice(1, 1 + size), slice(1 + size, None)

    def zeros(self, count: int) -> Floats:
        return np.zeros((1 + self.size * (1 + self.size), count))

    def fixed(self, values: Floats) -> Floats:
        jet = self.zeros(len(values))
        jet[0] = values
        return jet

    def linear(self, sites: Sites) -> Floats:
        if len(self.points) == 1:
            return self.points[0] @ sites.weights + sites.offset
        return super().linear(sites)

    def _variables(self, sites: Sites | None, others: Sequence[Floats]) -> tuple[Floats, Floats]:
        """Their values, (variables, sites), and gradients, (variables, coordinates, sites)."""
        if sites and not others:
            return self.linear(sites), sites.weights
        values, slopes = [x[:1] for x in others], [x[None, self._gradient] for x in others]
        if sites:
            values, slopes = [self.linear(sites), *values], [sites.weights, *slopes]
        return np.concatenate(values), np.concatenate(slopes)

    def _chain(self, stack: Floats, slopes: Floats, others: Sequence[Floats]) -> Floats:
        first, second = _positions(len(slopes))
        jet = np.empty((1 + self.size * (1 + self.size), stack.shape[1]))
        jet[0] = stack[0]
        np.einsum("ac,apc->pc", stack[first], slopes, out=jet[self._gradient])
        half = np.einsum("abc,bqc->aqc", stack[second], slopes)
        square = jet[self._hessian].reshape(self.size, self.size, -1)
        np.einsum("apc,aqc->pqc", slopes, half, out=square)
        for pull, other in zip(stack[first.stop - len(others) :], others, strict=False):
            jet[self._hessian] += pull * other[self._hessian]
        return jet

    def apply(
        self,
        kernel: Kernel,
        sites: Sites | None,
        others: Sequence[Floats] = (),
        data: Sequence[Any] = (),
        at: Ints | None = None,
    ) -> Floats:
        values, slopes = self._variables(sites, others)
        if at is not None:
            values, slopes, others = values[:, at], slopes[..., at], [x[:, at] for x in others]
        return self._chain(self._derivatives(kernel)(*values, *data), slopes, others)

    def _derivatives(self, kernel: Kernel) -> Callable[..., Floats]:
        return derivatives_of(kernel)

    def total(
        self,
        kernel: Kernel,
        sites: Sites,
        others: Sequence[Floats],
        data: Sequence[Floats],
        weight: Floats | None,
        cells: Segments,
        samples: Segments,
    ) -> Floats:
        """The weighted sum of a kernel in each sample, over rows that lie in `cells` at the sites.

        The chain rule is applied once for each cell, not for each row.
        """
        values, slopes = self._variables(sites, others)
        shared = cells.size < len(cells.target)
        stack = derivatives_of(kernel)(*(values.take(cells.target, 1) if shared else values), *data)
        if weight is not None:
            stack *= weight
        if shared:
            stack = np.add.reduceat(stack, cells.starts, axis=1)
        if samples.size > 1 or cells.size * self.size < 200:
            return self.add_up(self._chain(stack, slopes, others), samples)
        first, second = _positions(len(slopes))
        half = np.einsum("abc,bqc->aqc", stack[second], slopes)
        hessian = (slopes @ half.swapaxes(1, 2)).sum(axis=0).ravel()
        for pull, other in zip(stack[first.stop - len(others) :], others, strict=False):
            hessian += other[self._hessian] @ pull
        gradient = np.einsum("ac,apc->p", stack[first], slopes)
        return np.concatenate([[stack[0].sum()], gradient, hessian])[:, None]

    def evaluation(self, jet: Floats) -> Evaluation:
        """A quantity with an entry for each sample, taken apart."""
        hessian = jet[self._hessian].T.reshape(-1, self.size, self.size)
        return Evaluation(jet[0], jet[self._gradient].T, hessian)


class Gradients(Jets):
    """Likewise without the Hessian: a quantity is a stack of its value and its gradient."""

    def zeros(self, count: int) -> Floats:
        return np.zeros((1 + self.size, count))

    def _derivatives(self, kernel: Kernel) -> Callable[..., Floats]:
        return derivatives_of(kernel, second=False)

    def _chain(self, stack: Floats, slopes: Floats, others: Sequence[Floats]) -> Floats:
        return np.vstack([stack[:1], np.einsum("ac,apc->pc", stack[1:], slopes)])
