"""The log-likelihood of each row, from the SymPy kernels, in PyTensor or in NumPy."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from ssalt_sym.algebra.codegen import ELEMENTARY, NUMPY_ONLY, to_function
from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.model.kernels import Kernel
from ssalt_sym.numeric import likelihood
from ssalt_sym.numeric.arithmetic import Segments, Sites, Values
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.exposure import Course, nodes_in_a_place
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.rows import Rows
from ssalt_sym.numeric.terms import Between, Terms

_VALUES_AT_ONCE = 30_000  # a kernel's temporaries then stay in the processor's cache


@lru_cache(maxsize=512)
def graph_of(kernel: Kernel) -> Callable[..., Any]:
    """Like `numeric.compiled.value_of`, but building a PyTensor graph."""
    import pytensor.tensor as pt

    from ssalt_bayes.numpy_kernel import numpy_graph

    if kernel.expression.has(*NUMPY_ONLY):
        return partial(numpy_graph, kernel)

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


class Graph(Values):
    """The arithmetic that builds a PyTensor graph, of a point for each sample and one threshold."""

    def __init__(self, points: Any, delay: Any = None, *, single: bool) -> None:
        import pytensor.tensor as pt

        super().__init__(points, delay)
        self.xp, self._single = pt, single

    @property
    def is_single(self) -> bool:
        return True  # as far as the threshold goes

    def function(self, kernel: Kernel) -> Callable[..., Any]:
        return graph_of(kernel)

    def linear(self, sites: Sites) -> list[Any]:
        # A product and a sum compile faster than a matrix product, and need no BLAS.
        points = self.points[:, None] if self._single else self.points[sites.sample].T
        pairs = zip(sites.weights, sites.offset, strict=True)
        return [(points * weights).sum(axis=0) + offset for weights, offset in pairs]

    def zeros(self, count: int) -> Any:
        return self.xp.zeros(count, dtype="float64")

    def add_up(self, values: Any, segments: Segments) -> Any:
        if len(segments.starts) == len(segments.target) == segments.size:
            return values
        return self.xp.inc_subtensor(self.zeros(segments.size)[segments.target], values)


class RowLikelihood:
    """The likelihood of `data`, as `setting_for` leaves them, in a point and a threshold."""

    def __init__(self, coordinates: Coordinates, data: LifeData) -> None:
        self.layout, self._data = Layout(coordinates, data.steps), data
        self.rows = Rows.of(data, coordinates.modes)
        self._by_row = likelihood.RowLikelihood(self.layout, self.rows)

    @cached_property
    def _pooled(self) -> Terms:
        return Terms(self.layout, self.rows, pool=True)

    @cached_property
    def cost(self) -> int:
        """About how many values the total at one point needs."""
        blocks, layout = self._pooled.blocks, self.layout
        integrated = [isinstance(x, Between) and len(layout.modes) > 1 for x in blocks]
        places = sum(
            len(x.row) * (1 + 100 * more) for x, more in zip(blocks, integrated, strict=True)
        )
        return (places + len(layout.steps)) * nodes_in_a_place(layout)

    def _threshold(self, delay: Any) -> Any:
        return delay if self.layout.kernels.family.has_threshold else None

    def _total(self, arithmetic: Values) -> Any:
        terms, course = self._pooled, Course(arithmetic)
        total = 0.0 if terms.constant is None else float(terms.constant @ self.rows.count)
        for block in terms.blocks:
            weight = 1 if block.weight is None else block.weight
            total = total + (block.values(course) * weight).sum(axis=-1)
        return total

    def graph(self, point: Any, delay: Any) -> Any:
        """The total, in PyTensor. Exponential lives enter by their sufficient statistics."""
        graph = Graph(point, self._threshold(delay), single=True)
        return graph.xp.zeros((), dtype="float64") + self._total(graph)

    def graph_by_row(self, points: Any, delay: Any) -> Any:
        """For one unit of each of `rows`, in PyTensor: at one point, or at one for each row."""
        by_row, size = self._by_row, len(self.rows.count)
        if points.ndim > 1:
            apart = replace(self.rows, sample=np.arange(size), samples=size)
            by_row = likelihood.RowLikelihood(self.layout, apart)
        return by_row.by_row(Graph(points, self._threshold(delay), single=points.ndim == 1))

    def _parts(self, count: int, cost: int) -> list[slice]:
        size = max(1, _VALUES_AT_ONCE // cost)
        return [slice(first, first + size) for first in range(0, count, size)]

    def total(self, points: Floats, delay: Floats) -> Floats:
        """The log-likelihood at each of many points and thresholds."""
        found = np.empty(len(points))
        with np.errstate(all="ignore"):
            for part in self._parts(len(points), self.cost):
                arithmetic = Values(points[part, None], self._threshold(delay[part, None]))
                found[part] = self._total(arithmetic)
        return found

    def pointwise(self, points: Floats, delay: Floats) -> Floats:
        """The log-likelihood of one unit of each row of the data: (points, rows)."""
        result, held = np.zeros((len(points), len(self._data.count))), self._data.count > 0
        for part in self._parts(len(points), max(self.cost, len(held)) // 20 + 1):
            result[part, held] = self._by_row.pointwise(points[part], delay[part])
        return result
