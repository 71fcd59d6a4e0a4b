"""Ask SymPy for closed forms. Each function returns None where it finds none in time.

SymPy's answers are compared with quadrature or substituted back before they are believed.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef

from ssalt_sym.algebra.glossary import group_terms
from ssalt_sym.algebra.high_precision import Evaluator
from ssalt_sym.algebra.time_limit import within
from ssalt_sym.model.families import AGE, LOG_AGE

T = TypeVar("T")

SECONDS = 3.0
"""Of processor time, for one question."""
LEVEL = sp.Symbol("_level", positive=True)
"""A value of the cumulative hazard."""
LIMIT = sp.Symbol("_limit", positive=True)
"""An upper limit of integration."""
_POLAR = sp.exp_polar(sp.I * sp.pi)
_INVERSES: dict[type, Callable[[sp.Expr], sp.Expr]] = {
    sp.exp: sp.log,
    sp.log: sp.exp,
    sp.erfc: lambda x: sp.erfinv(1 - x),  # which can be evaluated
}


def attempt(question: Callable[..., T | None], *arguments: Any, quick: bool = False) -> T | None:
    """The answer, or None. A question that is known to be `quick` needs no time limit."""
    try:
        return question(*arguments) if quick else within(SECONDS, question, *arguments)
    except (NotImplementedError, ValueError, TypeError, ArithmeticError, sp.PolynomialError):
        return None  # the ways in which SymPy and mpmath say that they cannot


def _agree(first: sp.Expr, second: sp.Expr) -> bool:
    """At unremarkable values of the symbols, which rise in the order of their names."""
    names = sorted(map(str, sp.Tuple(first, second).free_symbols))
    point = {x: sp.Rational(31, 23) + sp.Rational(i, 3 * len(names)) for i, x in enumerate(names)}
    with mpmath.workdps(20):
        a, b = map(Evaluator(point, 5), (first, second))
        return bool(abs(a - b) < 1e-7 * (1 + abs(b)))


def as_powers(expression: sp.Expr) -> sp.Expr:
    """Write exp(a * log(b)) as b**a."""

    def power(exponent: sp.Expr) -> sp.Expr:
        logs = [f for f in sp.Mul.make_args(exponent) if isinstance(f, sp.log)]
        return logs[0].args[0] ** (exponent / logs[0]) if len(logs) == 1 else sp.exp(exponent)

    return expression.replace(sp.exp, power)


def isolate(function: sp.Expr, x: sp.Symbol, value: sp.Expr) -> sp.Expr | None:
    """The `x` at which `function` has `value`, if `x` stands in it once. A root is the positive."""
    if function == x:
        return value
    inner = [part for part in function.args if part.has(x)]
    if len(inner) != 1:
        return None
    others = (part for part in function.args if part is not inner[0])
    if function.is_Add or function.is_Mul:
        value = value - sp.Add(*others) if function.is_Add else value / sp.Mul(*others)
    elif function.is_Pow and function.base.has(x):
        sign = -1 if function.exp.could_extract_minus_sign() else 1
        value = (value**sign) ** (sign / function.exp)
    elif isinstance(function, AppliedUndef) and len(function.args) == 1:
        value = sp.Function(f"{function.func}^-1")(value)
    elif type(function) in _INVERSES:
        value = _INVERSES[type(function)](value)
    else:
        return None
    return isolate(inner[0], x, value)


def _inverse(standard: sp.Expr, search: bool) -> sp.Expr | None:
    roots = [isolate(standard, AGE, LEVEL)]
    if search:
        roots = sp.solve(standard - LEVEL, AGE, check=False, simplify=False)
    for root in filter(None, roots):
        root = root.replace(sp.erfcinv, _INVERSES[sp.erfc])
        if _agree(root, sp.Abs(root, evaluate=False)) and _agree(standard.subs(AGE, root), LEVEL):
            return root
    return None


@lru_cache(maxsize=128)
def inverse(standard: sp.Expr) -> sp.Expr | None:
    """The AGE at which a standard cumulative hazard reaches LEVEL."""
    return attempt(_inverse, standard, False, quick=True) or attempt(_inverse, standard, True)


def _checked(answer: sp.Expr, integrand: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """`answer`, without its unevaluated branches, if it is the integral over AGE."""
    answer = sp.piecewise_fold(answer)
    if isinstance(answer, sp.Piecewise):
        answer = sp.Piecewise(*(branch for branch in answer.args if not branch.has(sp.Integral)))
    if answer.has(sp.Integral, sp.Limit, sp.meijerg, sp.oo, -sp.oo):
        return None
    return answer if _agree(answer, sp.Integral(integrand, (AGE, low, high))) else None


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


def _directly(survival: sp.Expr, limit: sp.Expr) -> sp.Expr:
    return sp.integrate(survival, (AGE, 0, limit), meijerg=limit == sp.oo or None)


def _by_parts(survival: sp.Expr, limit: sp.Expr) -> sp.Expr:
    moment = (-(AGE**2) * survival.diff(AGE)).subs(AGE, sp.exp(LOG_AGE))
    constant, part = moment.as_independent(LOG_AGE, as_Add=False)
    primitive = constant * sp.integrate(sp.powsimp(part), LOG_AGE)
    if primitive.has(sp.Integral):
        raise NotImplementedError
    top, bottom = (sp.limit(primitive, LOG_AGE, end) for end in (sp.log(limit), -sp.oo))
    boundary = 0 if limit == sp.oo else limit * survival.xreplace({AGE: limit})
    return boundary + sp.simplify(top - bottom)


def _by_density(survival: sp.Expr, limit: sp.Expr) -> sp.Expr:
    return sp.integrate(-AGE * survival.diff(AGE), (AGE, 0, limit), meijerg=True)


def _area(method: Callable[..., sp.Expr], survival: sp.Expr, limit: sp.Expr) -> sp.Expr | None:
    answer = sp.gammasimp(method(survival, limit)).xreplace({_POLAR: -1})
    return _checked(answer, survival, sp.S.Zero, limit)


@lru_cache(maxsize=128)
def survival_integral(standard: sp.Expr, limit: sp.Expr) -> sp.Expr | None:
    """The integral of exp(-standard) over AGE from 0 to `limit`, which is LIMIT or infinity."""
    survival = as_powers(sp.exp(-standard))
    # Differentiating removes a special function, which SymPy would search long for a way past.
    if limit == sp.oo and survival.has(sp.uppergamma):
        return attempt(_area, _by_density, survival, limit)
    if survival.has(sp.Integral):
        return None
    found = None if survival.has(sp.erf, sp.erfc) else attempt(_area, _directly, survival, limit)
    return attempt(_area, _by_parts, survival, limit) if found is None else found


def expectation(
    function: sp.Expr, standard: sp.Expr, low: sp.Expr, high: sp.Expr
) -> sp.Expr | None:
    """The integral over AGE of `function` times the density that belongs to `standard`.

    Each limit is 0, infinity or a symbol. It may take any time: call it through `attempt`.
    """
    integrand = function * standard.diff(AGE) * sp.exp(-standard)
    if standard.has(sp.erf, sp.erfc):
        changed = (integrand * AGE).xreplace({AGE: sp.exp(LOG_AGE)})
        answer = _termwise(changed, LOG_AGE, sp.log(low) if low else -sp.oo, sp.log(high))
    elif (age := inverse(standard)) is None:
        return None
    else:
        levels = {end: sp.Dummy(positive=True) for end in (low, high) if end.is_Symbol}
        changed = function.xreplace({AGE: age}) * sp.exp(-LEVEL)
        answer = _termwise(changed, LEVEL, levels.get(low, low), levels.get(high, high))
        answer = answer.xreplace({h: standard.xreplace({AGE: end}) for end, h in levels.items()})
    return _checked(answer, integrand, low, high)
