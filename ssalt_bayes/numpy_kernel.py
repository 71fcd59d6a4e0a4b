"""A kernel with functions that PyTensor lacks, as one operation that NumPy evaluates."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op

from ssalt_sym.model.kernels import Kernel
from ssalt_sym.numeric.compiled import derivatives_of


class _Evaluation(Op):
    """The kernel's value and then its gradient, for arguments of one shape."""

    __props__ = ("kernel",)

    def __init__(self, kernel: Kernel) -> None:
        self.kernel = kernel

    def __str__(self) -> str:
        return "Kernel"

    def make_node(self, *inputs: Any) -> Any:
        return Apply(
            self, inputs, [inputs[0].type() for _ in range(1 + len(self.kernel.variables))]
        )

    def infer_shape(self, *arguments: Any) -> list[Any]:
        shapes = arguments[-1]  # what comes before differs between versions of PyTensor
        return [shapes[0]] * (1 + len(self.kernel.variables))

    def perform(self, node: Any, inputs: Any, outputs: Any) -> None:
        with np.errstate(all="ignore"):
            stack = derivatives_of(self.kernel, second=False)(*inputs)
        for output, value in zip(outputs, stack, strict=True):
            output[0] = np.asarray(value)

    def pullback(self, inputs: Any, outputs: Any, gradients: Any) -> list[Any]:
        known = (
            outputs[1:] if all(isinstance(g.type, DisconnectedType) for g in gradients[1:]) else []
        )
        return [
            gradients[0] * known[i] if i < len(known) else grad_not_implemented(self, i, one)
            for i, one in enumerate(inputs)
        ]

    L_op = pullback  # its name before PyTensor 3


def numpy_graph(kernel: Kernel, *arguments: Any) -> Any:
    """The kernel's graph, with first derivatives in its variables."""
    tensors = (pt.cast(np.asarray(x, float) if np.isscalar(x) else x, "float64") for x in arguments)
    return _Evaluation(kernel).make_node(*pt.broadcast_arrays(*tensors)).outputs[0]
