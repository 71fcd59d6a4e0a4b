"""The integral along a ramp, in closed form where it has one."""

from functools import lru_cache, partial

import sympy as sp

from ssalt_sym.algebra.glossary import group_terms, merged
from ssalt_sym.algebra.stable_functions import log_of
from ssalt_sym.algebra.time_limit import within

_X = sp.Symbol("_x", positive=True)
_SECONDS = 1.0


def _thermal(power: sp.Expr, c: sp.Expr) -> sp.Expr:
    """The integral of _X**power * exp(c/_X), by parts. SymPy takes seconds to find the same."""
    if power == -1:
        return -sp.Ei(c / _X)
    return (_X ** (power + 1) * sp.exp(c / _X) + c * _thermal(power - 1, c)) / (power + 1)


@lru_cache(maxsize=64)
def _primitive(parts: tuple[tuple[sp.Expr, sp.Expr], ...]) -> sp.Expr | None:
    """Of the exponential of a sum, given as pairs of a function of _X and its coefficient."""
    terms = dict(parts)
    power = terms.pop(sp.log(_X), sp.S.Zero)
    if set(terms) == {1 / _X} and power.is_Integer and power >= -1:
        return _thermal(power, terms[1 / _X])
    if sum(coefficient.is_Symbol for _, coefficient in parts) > 1:
        return None
    integrand = _X**power * sp.exp(sp.Add(*(part * factor for part, factor in terms.items())))
    # One power or one exponential is in SymPy's table. Anything else is a search.
    is_plain = not terms or (set(terms) == {_X} and power == 0)
    integrate = partial(sp.integrate, integrand, _X, conds="none", meijerg=False)
    found = integrate() if is_plain else within(_SECONDS, integrate)
    if found is None or found.has(sp.Integral, sp.I):
        return None
    # What is elementary holds for either sign of a coefficient.
    return found if found.atoms(sp.Function) == found.atoms(sp.exp, sp.log) else None


def _log(x: sp.Expr) -> sp.Expr:
    """Of an exponential too, whose exponent SymPy cannot tell to be real."""
    return x.exp if isinstance(x, sp.exp) else sp.log(x)


def primitive(rate: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """An antiderivative in `x` of a positive `rate`."""
    logarithm = log_of(rate.xreplace({x: _X})).replace(sp.log, _log)
    groups = group_terms(sp.expand_mul(sp.expand_log(logarithm)), [_X])
    constant = groups.pop(sp.S.One, sp.S.Zero)
    # With stand-ins for the coefficients, one search serves every step.
    parts, values = [], {}
    for i, part in enumerate(sorted(groups, key=sp.default_sort_key)):
        stand_in = groups[part] if groups[part].is_number else sp.Symbol(f"_c{i}", positive=True)
        parts.append((part, stand_in))
        values[stand_in] = groups[part]
    found = _primitive(tuple(parts))
    return None if found is None else merged(sp.exp(constant) * found.xreplace(values | {_X: x}))


def at_zero(primitive: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """A power vanishes there, since the integral from 0 is otherwise infinite."""
    vanishing = primitive.replace(lambda part: part.is_Pow and part.base == x, lambda _: sp.S.Zero)
    return vanishing.xreplace({x: 0})
