"""Kernels as NumPy functions, with the derivatives that SymPy takes of them."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from ssalt_sym.algebra.codegen import to_numpy
from ssalt_sym.algebra.differentiation import derivative
from ssalt_sym.algebra.glossary import size
from ssalt_sym.algebra.time_limit import within
from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.errors import InputError
from ssalt_sym.model.kernels import Kernel

_SECONDS = 30.0
_QUICK = 300  # operations in a kernel whose derivatives take a few seconds at most


@lru_cache(maxsize=512)
def value_of(kernel: Kernel) -> Callable[..., Any]:
    """A function of the kernel's variables and then its data."""
    return to_numpy(kernel.variables + kernel.data, kernel.expression)


def _differentiate(kernel: Kernel, second: bool) -> Callable[..., Any]:
    variables = kernel.variables
    gradient = [derivative(kernel.expression, v) for v in variables]
    hessian = [
        derivative(g, v) for i, g in enumerate(gradient) for v in variables[: (i + 1) * second]
    ]
    return to_numpy(variables + kernel.data, [kernel.expression, *gradient, *hessian])


def _has_derivatives(kernel: Kernel) -> bool:
    return callable(_differentiate(kernel, second=True))


@lru_cache(maxsize=512)
def derivatives_of(kernel: Kernel, *, second: bool = True) -> Callable[..., Floats]:
    """Like `value_of`, but stacking the value, the gradient and the Hessian's lower triangle.

    Without `second` there is no Hessian. The first argument must have the shape of the result.
    """
    if size(kernel.expression) > _QUICK and not within(_SECONDS, _has_derivatives, kernel):
        raise InputError("The cumulative hazard is too involved to differentiate. Simplify it.")
    function, count = _differentiate(kernel, second), len(kernel.variables)
    height = stack_height(count) if second else 1 + count

    def stacked(*arguments: Floats) -> Floats:
        out = np.empty((height, *arguments[0].shape))
        for i, row in enumerate(function(*arguments)):
            out[i] = row
        return out

    return stacked


def stack_height(variables: int) -> int:
    """The length of a stack of value, gradient and Hessian triangle."""
    return (variables + 1) * (variables + 2) // 2


@lru_cache
def hessian_positions(variables: int) -> Ints:
    """Where in the stack each entry of the Hessian is."""
    index = np.arange(variables)
    row, column = np.maximum.outer(index, index), np.minimum.outer(index, index)
    return 1 + variables + row * (row + 1) // 2 + column
