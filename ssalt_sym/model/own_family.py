"""A user's family, from its CDF, survival function, density, hazard or cumulative hazard."""

import keyword
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache

import mpmath
import numpy as np
import sympy as sp

from ssalt_sym import limits
from ssalt_sym.algebra.codegen import to_numpy
from ssalt_sym.algebra.integral_functions import Integrand
from ssalt_sym.algebra.parser import FUNCTIONS
from ssalt_sym.algebra.stable_functions import log_of
from ssalt_sym.algebra.time_limit import within
from ssalt_sym.arrays import Floats
from ssalt_sym.errors import InputError
from ssalt_sym.model.family import AGE, LOG_AGE, Family, Integrated, scale, t, without_scale

SYMBOLS = {
    "F(t)": "CDF",
    "S(t)": "survival function",
    "R(t)": "reliability function",
    "f(t)": "density",
    "h(t)": "hazard",
    "H(t)": "cumulative hazard",
}
"""The left sides that an equation may have."""

_RESERVED = re.compile(
    r"intercept|slope|np|status|_.*|(scale|alpha|tau|[xTUntmc])_\d+|t_(min|lower|upper)|.*_other"
)
_RATES = ("f(t)", "h(t)")
_SECONDS = 1.0  # to look for an integral in closed form; quadrature serves as well
_MIDDLE = np.linspace(-3, 1, 81)
_GRID = np.concatenate([-np.geomspace(600, 3.05, 80), _MIDDLE, np.geomspace(1.05, 600, 80)])

# What is wrong if what should rise is not real, falls, starts off 0, levels off or overshoots.
_UNREAL = "is not a real number at every time"
_FAULTS = {
    "H(t)": (_UNREAL, "falls somewhere", "does not start at 0", "levels off"),
    "F(t)": (_UNREAL, "falls somewhere", "does not start at 0", "does not reach 1", "passes 1"),
    "S(t)": (_UNREAL, "rises somewhere", "does not start at 1", "does not reach 0", "passes 0"),
    "h(t)": (*["has no finite integral from time 0"] * 3, "dies away, so some units never fail"),
    "f(t)": ("has no finite integral",) * 4,
}
_NEEDS = {
    "H(t)": "rise from 0 to infinity",
    "F(t)": "rise from 0 to 1",
    "S(t)": "fall from 1 to 0",
    "h(t)": "be positive, with an integral that rises from 0 to infinity,",
    "f(t)": "be positive and integrate to 1",
}


@lru_cache(maxsize=32)
def own_family(left: str, expression: sp.Expr) -> Family:
    """The family whose function `left`, one of SYMBOLS, is `expression`."""
    expression = _plain(expression)
    name, left = f"{left} = {expression}", left.replace("R", "S")
    _check_form(Family(name, expression), left)
    if left != "H(t)":
        return (_from_rate if left in _RATES else _from_cdf)(name, left, expression)
    family = Family(name, expression)
    _check_values(family, left, family.stable_cumulative_hazard)
    return family


def _plain(expression: sp.Expr) -> sp.Expr:
    """With positive symbols and exact numbers, if its names and functions are allowed."""
    for symbol in expression.free_symbols:
        name = str(symbol)
        legal = name.isidentifier() and name.isascii() and not keyword.iskeyword(name)
        if not legal or _RESERVED.fullmatch(name):
            raise InputError(f"The name {name!r} is reserved or not a plain word. Rename it.")
        if symbol.is_positive is False:
            raise InputError(f"Parameters are positive. Write -{name} for a negative one.")
    for function in expression.atoms(sp.Function):
        if type(function).__name__ not in FUNCTIONS:
            raise InputError(
                f"Unknown function {type(function).__name__!r} in the formula. "
                f"Use only: {', '.join(FUNCTIONS)}."
            )
    return expression.xreplace(
        {s: sp.Symbol(str(s), positive=True) for s in expression.free_symbols}
        | {number: sp.Rational(str(number)) for number in expression.atoms(sp.Float)}
    )


def _of_age(rate: sp.Expr) -> sp.Expr:
    """A density or hazard in units of the scale. It keeps `scale` if its units are wrong."""
    return without_scale((scale * rate).xreplace({t: scale * AGE}))


def _check_form(stated: Family, left: str) -> None:
    """Look at the names in a formula, which `stated` holds in place of a cumulative hazard."""
    formula, is_rate = stated.cumulative_hazard, left in _RATES
    example = "k/scale * (t/scale)**(k - 1)" if is_rate else "(t/scale)**shape"
    needed = {t: "time", scale: "the time scale that stress acts on"}
    for symbol in [t, scale][is_rate:]:
        if not formula.has(symbol):
            raise InputError(
                f"{stated.name} does not contain `{symbol}`, {needed[symbol]}. "
                f"Write it in t/scale, as in {example}."
            )
    if len(stated.shapes) > limits.FAMILY_PARAMETERS:
        raise InputError(
            f"{stated.name} has {len(stated.shapes)} parameters besides the scale; the limit is "
            f"{limits.FAMILY_PARAMETERS}. Replace some by numbers."
        )
    if stated.has_threshold and (left != "H(t)" or stated.standard != AGE):
        raise InputError(
            "A threshold is supported only with a constant hazard (the family exponential2): "
            "with a shape beside it the likelihood is in general unbounded. Leave it out."
        )
    if is_rate and _of_age(formula).has(scale):
        raise InputError(
            f"{stated.name} must be 1/scale times a function of t/scale, so that the answer does "
            f"not depend on the unit of time. An example is {example}."
        )
    if not is_rate and stated.standard.has(scale):
        raise InputError(
            f"In {stated.name}, time must appear only as t/scale, so that the answer does not "
            "depend on the unit of time. For example, write t**c/scale as (t/scale)**c."
        )


def _minus_log(survival: sp.Expr) -> sp.Expr:
    """The cumulative hazard in t and scale, from the shorter way to write `survival` in AGE."""
    shortest = min(survival, sp.together(survival), key=sp.count_ops)
    level = min(-log_of(shortest), -sp.log(shortest), key=sp.count_ops)
    return level.xreplace({AGE: t / scale})


def _from_cdf(name: str, left: str, expression: sp.Expr) -> Family:
    stated = Family(name, 1 - expression if left == "S(t)" else expression)
    cdf = stated.standard
    _check_values(stated, left, stated.in_logs(cdf), ceiling=1)
    closed = Family(name, _minus_log(1 - cdf))
    return _best(closed, Integrated.of(name, sp.factor_terms(cdf.diff(AGE)), True)) or closed


def _from_rate(name: str, left: str, expression: sp.Expr) -> Family:
    family = Integrated.of(name, _of_age(expression), is_density=left == "f(t)")
    _check_rate(family, left)
    _check_values(family, left, family.stable_cumulative_hazard)
    try:
        closed = within(_SECONDS, _closed_form, family)
    except (NotImplementedError, ValueError, TypeError, ArithmeticError, sp.PolynomialError):
        closed = None  # the ways in which SymPy says that it cannot
    return (closed and _best(closed, family)) or family


def _closed_form(family: Integrated) -> Family | None:
    age = sp.Dummy(positive=True)
    ends = (AGE, sp.oo) if family.is_density else (0, AGE)
    area = sp.simplify(sp.integrate(family.rate.xreplace({AGE: age}), (age, *ends)))
    unknown = [f for f in area.atoms(sp.Function) if type(f).__name__ not in FUNCTIONS]
    if unknown or area.has(sp.Integral, sp.Limit, sp.I, sp.oo, -sp.oo, sp.nan):
        return None
    level = _minus_log(area) if family.is_density else area.xreplace({AGE: t / scale})
    return Family(family.name, level)


def _best(closed: Family, integrated: Integrated) -> Family | None:
    """The closed form, with its numbers from quadrature if it loses digits in a tail.

    None if the two differ elsewhere.
    """
    if closed.shapes != integrated.shapes:
        return None
    found, expected = (
        np.array([*map(_on_grid(family, family.stable_cumulative_hazard), _probes(family))])
        for family in (closed, integrated)
    )
    differs = ~np.isclose(found, expected, rtol=1e-7, atol=0)
    if differs[((found > 1e-4) & (found < 8)) | ((expected > 1e-4) & (expected < 8))].any():
        return None
    doubts = np.argwhere(differs & (expected > 1e-30) & (expected < 200))
    if not len(doubts):
        return closed
    # The derivative of a formula can lose digits too, so long arithmetic decides.
    row, column = doubts[:: 1 + len(doubts) // 8].T
    exact = sp.lambdify([AGE, *closed.shapes], closed.standard, "mpmath", dummify=True)
    points = np.exp(np.column_stack([_GRID[column], np.array([*_probes(closed)])[row]]))
    with mpmath.workdps(150):
        truth = np.array([float(abs(exact(*map(mpmath.mpf, point)))) for point in points])
    hits = [np.isclose(x[row, column], truth, rtol=1e-7, atol=0).sum() for x in (found, expected)]
    if hits[0] >= hits[1]:
        return closed
    return replace(integrated, cumulative_hazard=closed.cumulative_hazard)


def _probes(family: Family) -> Iterator[Floats]:
    """Several values of the logarithms of the shapes."""
    count = len(family.shapes)
    yield from (np.zeros(count), *(0.7 * np.eye(count)), *(-0.7 * np.eye(count)))


def _on_grid(family: Family, expression: sp.Expr) -> Callable[[Floats], Floats]:
    function = to_numpy([LOG_AGE, *family.log_shapes], expression)
    return np.errstate(all="ignore")(lambda x: np.broadcast_to(function(_GRID, *x), _GRID.shape))


def _refusal(family: Family, left: str, problem: str, logs: Floats) -> InputError:
    where = ", ".join(f"{s} = {v:.2g}" for s, v in zip(family.shapes, np.exp(logs), strict=True))
    return InputError(
        f"{family.name} is not a {SYMBOLS[left]}: it {problem}{where and f' when {where}'}. It "
        f"must {_NEEDS[left]} for all positive parameters. Correct it, or say which function it "
        "is: --cdf, --survival, --density, --hazard or --cumulative-hazard."
    )


def _check_rate(family: Integrated, left: str) -> None:
    """Probe the sign of a density or hazard, and the area under a density."""
    rate, variables = _on_grid(family, family.in_logs(family.rate)), (LOG_AGE, *family.log_shapes)
    halves = [
        Integrand(variables, family.log_rate.subs(LOG_AGE, side * LOG_AGE), "below")
        for side in (1, -1)
    ]
    area = to_numpy(variables, sum(sp.exp(half.log_integral(*variables)) for half in halves))
    for logs in _probes(family):
        values = rate(logs)
        if not np.isfinite(values[np.isin(_GRID, _MIDDLE)]).all():
            raise _refusal(family, left, _UNREAL, logs)
        if (values < -1e-12).any():
            raise _refusal(family, left, "is negative somewhere", logs)
        with np.errstate(all="ignore"):
            total = float(area(0.0, *logs)) if family.is_density else 1
        if not abs(total - 1) < 1e-7:
            problem = f"integrates to {total:.8g}" if total < np.inf else _FAULTS[left][0]
            raise _refusal(family, left, problem, logs)


def _check_values(family: Family, left: str, rising: sp.Expr, ceiling: float = np.inf) -> None:
    """Probe, at several parameter values, that `rising` goes from 0 to `ceiling`."""
    function = _on_grid(family, rising)
    for logs in _probes(family):
        values = function(logs)
        known = values[~np.isnan(values)]
        with np.errstate(all="ignore"):
            if not np.isfinite(values[np.isin(_GRID, _MIDDLE)]).all():
                fault = 0
            elif (np.diff(known) < -1e-9 * (1 + np.abs(known[1:]))).any():
                fault = 1
            elif abs(known[0]) > 1e-6:
                fault = 2
            elif known[-1] < ceiling * (1 - 1e-9) and known[-1] <= known[-2] * (1 + 1e-6):
                fault = 3
            elif known[-1] > ceiling * (1 + 1e-9):
                fault = 4
            else:
                continue
        raise _refusal(family, left, _FAULTS[left][fault], logs)
