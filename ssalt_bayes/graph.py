"""The arithmetic in which a likelihood builds its PyTensor graph, from the SymPy kernels."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ssalt_sym.algebra.codegen import ELEMENTARY, NUMPY_ONLY, to_function
from ssalt_sym.model.kernels import Kernel
from ssalt_sym.numeric.arithmetic import Segments, Sites, Values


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
    """A graph of one point, or of a matrix with a point for each sample."""

    def __init__(self, points: Any) -> None:
        import pytensor.tensor as pt

        super().__init__(points)
        self.xp = pt

    @property
    def is_single(self) -> bool:
        return bool(self.points.ndim == 1)

    def function(self, kernel: Kernel) -> Callable[..., Any]:
        return graph_of(kernel)

    def linear(self, sites: Sites) -> list[Any]:
        # A product and a sum compile faster than a matrix product, and need no BLAS.
        points = self.points[:, None] if self.is_single else self.points[sites.sample].T
        pairs = zip(sites.weights, sites.offset, strict=True)
        return [(points * weights).sum(axis=0) + offset for weights, offset in pairs]

    def zeros(self, count: int) -> Any:
        return self.xp.zeros(count, dtype="float64")

    def add_up(self, values: Any, segments: Segments) -> Any:
        if len(segments.starts) == len(segments.target) == segments.size:
            return values
        return self.xp.inc_subtensor(self.zeros(segments.size)[segments.target], values)
