"""Derivatives as `Expr.diff` gives them, several times sooner.

`diff` asks of each part of a result whether it might be zero, and that is most of its time. The
derivative of each function is still SymPy's.
"""

from functools import lru_cache

import sympy as sp

from ssalt_sym.algebra.integral_functions import integral
from ssalt_sym.algebra.stable_functions import StableFunction, exp_remainder, stirling_error

_BY_THE_CHAIN_RULE = (
    *(sp.Add, sp.Mul, sp.Pow, sp.exp, sp.log),
    *(StableFunction, exp_remainder, stirling_error, integral),
)


@lru_cache(maxsize=20_000)
def derivative(expression: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The first derivative of a real expression."""
    if not expression.args:
        return sp.S.One if expression == variable else sp.S.Zero
    if not isinstance(expression, _BY_THE_CHAIN_RULE):
        return expression.diff(variable)
    slopes = enumerate(derivative(part, variable) for part in expression.args)
    return sp.Add(*(_term(expression, i, slope) for i, slope in slopes if slope is not sp.S.Zero))


def _term(expression: sp.Expr, position: int, slope: sp.Expr) -> sp.Expr:
    """What one argument, which has this `slope`, adds to the derivative."""
    parts = expression.args
    if expression.is_Add:
        return slope
    if expression.is_Mul:
        return sp.Mul(*parts[:position], slope, *parts[position + 1 :])
    if expression.is_Pow:
        base, exponent = parts
        return expression * (slope * sp.log(base) if position else slope * exponent / base)
    return expression.fdiff(position + 1) * slope
