"""Turn SymPy expressions into functions of arrays."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from sympy.printing.numpy import NumPyPrinter

from ssalt_sym.arrays import Floats

ELEMENTARY = ("exp", "expm1", "log", "sqrt", "sinh", "cosh", "tanh", "arctan", "arcsinh")
"""What a namespace must hold beside the functions of stable.py."""


def _softplus(x: Floats) -> Floats:
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def _log_ndtr(x: Floats) -> Floats:
    from scipy.special import log_ndtr  # slow to import, and most families do without it

    return log_ndtr(x)


def _log_failed(x: Floats) -> Floats:
    minus = -np.exp(x)
    early = np.where(x < -40, x, np.log(-np.expm1(minus)))  # below -40 the two agree in full
    return np.where(x < 0, early, np.log1p(-np.exp(minus)))


_NAMESPACE = {
    "softplus": _softplus,
    "log_ndtr": _log_ndtr,
    "log_failed": _log_failed,
    **{name: getattr(np, name) for name in ELEMENTARY},
}


class _Printer(NumPyPrinter):
    def _print_Pow(self, power: sp.Expr, rational: bool = False) -> str:
        # NumPy has a fast path for squares, but none for negative powers.
        if power.exp.is_Integer and power.exp < 0:
            return f"(1/({self._print(power.base**-power.exp)}))"
        return str(super()._print_Pow(power, rational))


def to_function(
    arguments: Sequence[sp.Symbol], outputs: sp.Expr | list[sp.Expr], namespace: Mapping[str, Any]
) -> Callable[..., Any]:
    """Lambdify with common subexpressions removed, taking functions by name from `namespace`."""
    settings = {"fully_qualified_modules": False, "allow_unknown_functions": True, "order": "none"}
    return sp.lambdify(
        arguments,
        outputs,
        modules=[{"pi": np.pi, "e": np.e, **namespace}],
        printer=_Printer(settings),
        cse=lambda expressions: sp.cse(expressions, order="none", list=False),
        docstring_limit=0,
    )


def to_numpy(
    arguments: Sequence[sp.Symbol], outputs: sp.Expr | list[sp.Expr]
) -> Callable[..., Any]:
    """`to_function` for NumPy. Call the result under `np.errstate`."""
    return to_function(arguments, outputs, _NAMESPACE)
