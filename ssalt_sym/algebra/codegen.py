"""Turn SymPy expressions into functions of arrays."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache, partial
from operator import getitem
from typing import Any

import numpy as np
import sympy as sp
from sympy.printing.numpy import NumPyPrinter

from ssalt_sym.algebra.integral_functions import Integrand, integral
from ssalt_sym.algebra.quadrature import Quadrature
from ssalt_sym.algebra.stable_functions import exp_remainder, log_gamma, stirling_error
from ssalt_sym.arrays import Floats

ELEMENTARY = ("exp", "expm1", "log", "sqrt", "sinh", "cosh", "tanh", "arctan", "arcsinh")
"""What a namespace must hold beside the functions of stable.py."""
NUMPY_ONLY = (integral, exp_remainder, stirling_error, log_gamma, sp.gamma, sp.polygamma)
"""The functions that only `to_numpy` can evaluate."""


def _softplus(x: Floats) -> Floats:
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def _special(name: str, *arguments: Floats | int) -> Any:
    from scipy import special  # slow to import, and most families do without it

    return getattr(special, name)(*arguments)


def _polygamma(n: int, x: Floats) -> Any:
    return (
        -((-1) ** n) * math.factorial(n) * _special("zeta", n + 1, x) if n else _special("psi", x)
    )


def _exp_remainder(n: int, x: Floats) -> Floats:
    x = np.asarray(x, float)
    remainder = np.expm1(x) / x
    for j in range(1, n):
        remainder = (remainder - 1 / math.factorial(j)) / x
    remainder, near = np.asarray(remainder), np.abs(x) < 0.1
    small = x[near]
    series = np.zeros_like(small)
    for j in range(n + 8, n - 1, -1):
        series = series * small + 1 / math.factorial(j)
    remainder[near] = series
    return remainder


@cache
def _stirling_forms(n: int) -> Callable[..., Any]:
    q = sp.Symbol("q", real=True)
    k = q**-2
    whole = log_gamma(k) + (k - sp.S.Half) * sp.log(q**2) + k - sp.log(2 * sp.pi) / 2
    series = sp.Add(*(sp.bernoulli(j) / (j * (j - 1)) * k ** (1 - j) for j in range(2, 16, 2)))
    return to_numpy([q], [whole.diff(q, n), sp.horner(series.diff(q, n))])


def _stirling_error(n: int, q: Floats) -> Floats:
    flat = np.ravel(q).astype(float)
    fresh = np.ones(len(flat), bool)
    fresh[1:] = flat[1:] != flat[:-1]  # a sample's rows share their q
    values = np.where(np.abs(flat[fresh]) > 0.3, *_stirling_forms(n)(flat[fresh]))
    return values[fresh.cumsum() - 1].reshape(np.shape(q))


def _log_failed(x: Floats) -> Floats:
    minus = -np.exp(x)
    early = np.where(x < -40, x, np.log(-np.expm1(minus)))  # below -40 the two agree in full
    return np.where(x < 0, early, np.log1p(-np.exp(minus)))


_NAMESPACE = {
    "softplus": _softplus,
    "log_ndtr": partial(_special, "log_ndtr"),
    "log_gamma": partial(_special, "gammaln"),
    "gamma": partial(_special, "gamma"),
    "polygamma": _polygamma,
    "exp_remainder": _exp_remainder,
    "stirling_error": _stirling_error,
    "part": getitem,
    "log_failed": _log_failed,
    **{name: getattr(np, name) for name in ELEMENTARY},
}


class _Printer(NumPyPrinter):
    def _print_Pow(self, power: sp.Expr, rational: bool = False) -> str:
        # NumPy has a fast path for squares, but none for negative powers.
        if power.exp.is_Integer and power.exp < 0:
            return f"(1/({self._print(power.base**-power.exp)}))"
        return str(super()._print_Pow(power, rational))

    def _print_gamma(self, call: sp.Expr) -> str:
        return f"{type(call).__name__}({', '.join(map(self._print, call.args))})"

    _print_polygamma = _print_gamma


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
        use_imps=False,
        docstring_limit=0,
    )


@lru_cache(maxsize=128)
def _quadrature(integrand: Integrand, order: int) -> Callable[..., Floats]:
    variables, logarithm = integrand.variables, integrand.logarithm
    factors = [integrand.factor(by) for by in integrand.derivatives(order)[1:]]
    rule = Quadrature(
        to_numpy(variables, [logarithm, *factors]),
        to_numpy(variables, [logarithm.diff(variables[0], n) for n in range(3)]),
        len(factors),
        None if factors else integrand.shortcut,
    )
    if integrand.kind == "below":
        return rule.below
    return partial(rule.tail, 1 if integrand.kind == "survival" else -1)


def to_numpy(
    arguments: Sequence[sp.Symbol], outputs: sp.Expr | list[sp.Expr]
) -> Callable[..., Any]:
    """`to_function` for NumPy. Call the result under `np.errstate`."""
    whole = sp.Tuple(*outputs) if isinstance(outputs, list) else sp.S(outputs)
    if not (integrals := whole.atoms(integral)):
        return to_function(arguments, outputs, _NAMESPACE)
    # An integral and its derivatives are parts of one stack, which is then computed once.
    order = max(len(one.by) for one in integrals)
    names = {one.integrand: f"stack{i}" for i, one in enumerate(integrals)}

    def as_part(one: integral) -> sp.Expr:
        stack = sp.Function(names[one.integrand])(*one.args[1:])
        return sp.Function("part")(stack, one.integrand.derivatives(order).index(one.by))

    whole = whole.replace(lambda part: isinstance(part, integral), as_part)
    stacks = {name: _quadrature(integrand, order) for integrand, name in names.items()}
    return to_function(
        arguments, list(whole) if isinstance(outputs, list) else whole, _NAMESPACE | stacks
    )
