"""Ask SymPy for closed forms. Each function returns None where it finds none in time.

SymPy's answers are compared with quadrature or substituted back before they are believed.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import TypeVar

import mpmath
import sympy as sp

from ssalt_sym.algebra.glossary import group_terms
from ssalt_sym.algebra.time_limit import SECONDS, within
from ssalt_sym.model.families import AGE, LOG_AGE

T = TypeVar("T")

LEVEL = sp.Symbol("_level", positive=True)
"""A value of the cumulative hazard."""
LIMIT = sp.Symbol("_limit", positive=True)
"""An upper limit of integration."""
_POLAR = sp.exp_polar(sp.I * sp.pi)


def first_found(attempts: Iterable[Callable[[], T | None]]) -> T | None:
    """The first result that is not None, giving each attempt its time."""
    for attempt in attempts:
        try:
            found = within(SECONDS, attempt)
        except (NotImplementedError, ValueError, TypeError, ArithmeticError, sp.PolynomialError):
            continue  # the ways in which SymPy and mpmath say that they cannot
        if found is not None:
            return found
    return None


def probe(*expressions: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
    """Unremarkable values for the symbols, rising in the order of their names."""
    symbols = sorted(set().union(*(sp.S(e).free_symbols for e in expressions)), key=str)
    return {
        s: sp.Rational(31, 23) + sp.Rational(i, 3 * len(symbols)) for i, s in enumerate(symbols)
    }


def _close(value: sp.Expr, expected: complex) -> bool:
    return bool(abs(complex(sp.N(value, 20)) - expected) < 1e-7 * (1 + abs(expected)))


def as_powers(expression: sp.Expr) -> sp.Expr:
    """Write exp(a * log(b)) as b**a."""

    def power(exponent: sp.Expr) -> sp.Expr:
        logs = [f for f in sp.Mul.make_args(exponent) if isinstance(f, sp.log)]
        return logs[0].args[0] ** (exponent / logs[0]) if len(logs) == 1 else sp.exp(exponent)

    return expression.replace(sp.exp, power)


@lru_cache(maxsize=128)
def inverse(standard: sp.Expr) -> sp.Expr | None:
    """The AGE at which a standard cumulative hazard reaches LEVEL."""

    def solve() -> sp.Expr | None:
        point = probe(standard, LEVEL)
        for root in sp.solve(standard - LEVEL, AGE, check=False, simplify=False):
            root = root.replace(sp.erfcinv, lambda x: sp.erfinv(1 - x))  # which can be evaluated
            age = sp.N(root.xreplace(point))
            if age.is_positive and _close(standard.xreplace(point | {AGE: age}), point[LEVEL]):
                return root
        return None

    return first_found([solve])


def _checked(answer: sp.Expr, integrand: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """`answer`, without its unevaluated branches, if it is the integral over AGE."""
    answer = sp.piecewise_fold(answer)
    if isinstance(answer, sp.Piecewise):
        answer = sp.Piecewise(*(branch for branch in answer.args if not branch.has(sp.Integral)))
    if answer.has(sp.Integral, sp.Limit, sp.meijerg, sp.oo, -sp.oo):
        return None
    point = probe(answer, integrand, low, high)
    point.pop(AGE, None)
    function = sp.lambdify(AGE, integrand.xreplace(point), "mpmath")
    a, b = (mpmath.mpf(float(limit.xreplace(point))) for limit in (low, high))
    if mpmath.isinf(b):  # mpmath would spend minutes on exp(-exp(1e15))
        ends = (a + mpmath.e * 2**k for k in range(0, 400, 4))
        b = next((end for end in ends if abs(end * function(end)) < 1e-10), b)
    expected = mpmath.quad(lambda y: function(a + mpmath.exp(y)) * mpmath.exp(y), _panels(b - a))
    return answer if _close(answer.xreplace(point), complex(expected)) else None


def _panels(width: mpmath.mpf) -> list[mpmath.mpf]:
    top = mpmath.log(width)
    return [*(edge for edge in (-40, -4, 0, 2, 8, 32) if edge < top), top]


def _termwise(integrand: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """Integrate each distinct function of `variable` once, with its coefficient held aside."""
    total, power = sp.S.Zero, sp.Dummy(positive=True)
    for part, coefficient in group_terms(sp.expand(sp.expand(integrand)), [variable]).items():
        # log(x) is the derivative of x**power at 0, and SymPy integrates powers far better.
        logged = sp.log(variable) in sp.Mul.make_args(part)
        simpler = part / sp.log(variable) * variable**power if logged else part
        value = sp.integrate(sp.powsimp(simpler), (variable, low, high))
        if value.has(sp.Integral):
            return value
        total += coefficient * (value.diff(power).subs(power, 0) if logged else value)
    return total


@lru_cache(maxsize=128)
def survival_integral(standard: sp.Expr, limit: sp.Expr) -> sp.Expr | None:
    """The integral of exp(-standard) over AGE from 0 to `limit`, which is LIMIT or infinity."""
    survival = as_powers(sp.exp(-standard))

    def checked(answer: sp.Expr) -> sp.Expr | None:
        return _checked(sp.gammasimp(answer).xreplace({_POLAR: -1}), survival, sp.S.Zero, limit)

    def directly() -> sp.Expr | None:
        return checked(sp.integrate(survival, (AGE, 0, limit), meijerg=limit == sp.oo or None))

    def by_parts() -> sp.Expr | None:
        moment = (-(AGE**2) * survival.diff(AGE)).subs(AGE, sp.exp(LOG_AGE))
        constant, part = moment.as_independent(LOG_AGE, as_Add=False)
        primitive = constant * sp.integrate(sp.powsimp(part), LOG_AGE)
        if primitive.has(sp.Integral):
            return None
        ends = sp.oo if limit == sp.oo else sp.log(limit), -sp.oo
        top, bottom = (sp.limit(primitive, LOG_AGE, end) for end in ends)
        boundary = 0 if limit == sp.oo else limit * survival.xreplace({AGE: limit})
        return checked(boundary + sp.simplify(top - bottom))

    def by_density() -> sp.Expr | None:
        return checked(sp.integrate(-AGE * survival.diff(AGE), (AGE, 0, limit), meijerg=True))

    # Differentiating removes a special function, which SymPy would search long for a way past.
    if limit == sp.oo and survival.has(sp.uppergamma):
        return first_found([by_density])
    if survival.has(sp.Integral):
        return None
    return first_found([by_parts] if survival.has(sp.erf, sp.erfc) else [directly, by_parts])


def expectation(
    function: sp.Expr, standard: sp.Expr, low: sp.Expr, high: sp.Expr
) -> sp.Expr | None:
    """The integral over AGE of `function` times the density that belongs to `standard`.

    Each limit is 0, infinity or a symbol.
    """
    integrand = function * standard.diff(AGE) * sp.exp(-standard)

    def over_levels() -> sp.Expr | None:
        age = inverse(standard)
        if age is None:
            return None
        levels = {end: sp.Dummy(positive=True) for end in (low, high) if end.is_Symbol}
        changed = function.xreplace({AGE: age}) * sp.exp(-LEVEL)
        answer = _termwise(changed, LEVEL, levels.get(low, low), levels.get(high, high))
        answer = answer.xreplace({h: standard.xreplace({AGE: end}) for end, h in levels.items()})
        return _checked(answer, integrand, low, high)

    def over_log_age() -> sp.Expr | None:
        changed = (integrand * AGE).xreplace({AGE: sp.exp(LOG_AGE)})
        answer = _termwise(changed, LOG_AGE, sp.log(low) if low else -sp.oo, sp.log(high))
        return _checked(answer, integrand, low, high)

    return first_found([over_log_age if standard.has(sp.erf, sp.erfc) else over_levels])
