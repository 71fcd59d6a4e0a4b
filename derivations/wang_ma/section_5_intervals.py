"""Section V: the confidence intervals."""

from functools import cache
from itertools import product
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import minimize_scalar
from scipy.special import chdtri

from derivations.claims import Claim, Outcome, definition, evaluate
from derivations.wang_ma.notation import (
    DESIGN,
    FAILED,
    PAPER,
    X_star,
    alpha,
    derived_term,
    dp,
    f_star,
    i,
    k,
    label,
    n,
    over_groups,
    p,
    quantile,
    relation,
    s,
    termwise,
    worked,
)
from derivations.wang_ma.section_4_method import POOLED_STATISTIC
from derivations.wang_ma.simulation import RARE, Design, coordinates_of, simulate
from ssalt_sym.arrays import Bools, Floats
from ssalt_sym.inference.targets import LinearTarget
from ssalt_sym.life_model import Model
from ssalt_sym.methods.storage.chi_square import paper_terms
from ssalt_sym.methods.storage.fit_tests import paper_statistic
from ssalt_sym.methods.storage.intervals import chi_square_limits

READINGS = ("fixed", "profiled")
LEVEL = 0.95
AT_ESTIMATE, AT_LOWER, AT_UPPER = (
    sp.Symbol(rf"\chi^2(\tilde{{\lambda}}_{{j{end}}})") for end in ("", "L", "U")
)
P = sp.Function("P")
_RARE = "4 groups of 1,000 in which 1% to 9% fail"


def _limits(name: str, others: str) -> Floats:
    """The library's limits of a parameter in the worked samples: (samples, 2)."""
    coordinates, pooled, minimum = coordinates_of(), worked().pooled, worked().minimum
    rise = DESIGN.critical_value(LEVEL) - paper_statistic(DESIGN.groups, pooled, minimum)
    target = LinearTarget(coordinates, coordinates.parameters[name])
    return chi_square_limits(minimum, target, rise, others)


def _statistic(sample: int, which: int, value: float, others: str) -> float:
    """Statistic 17 with one parameter at `value`, and the other fixed or chosen by SciPy."""
    point = worked().minimum.optimum.point[sample].copy()
    point[which] = np.log(value)
    term = sp.lambdify([X_star[i], n[i], p[i]], POOLED_STATISTIC.function)

    def with_other(other: float) -> float:
        point[1 - which] = other
        values = worked().values(sample, point)
        return float(term(values[X_star], values[n], values[p]).sum())

    other = point[1 - which]
    if others == "fixed":
        return with_other(other)
    return float(minimize_scalar(with_other, (other - 0.1, other)).fun)


@cache
def _at_the_limits(end: sp.Symbol) -> list[dict[Any, float]]:
    """The statistic at the library's estimates and its finite limits, on both readings."""
    samples, side = worked(), (AT_LOWER, AT_UPPER).index(end)
    least = [evaluate(POOLED_STATISTIC, samples.values(at)) for at in range(len(FAILED))]
    return [
        {AT_ESTIMATE: least[sample], end: _statistic(sample, which, limits[side], others)}
        for others, (which, name) in product(READINGS, enumerate(coordinates_of().names))
        for sample, limits in enumerate(_limits(name, others))
        if np.isfinite(limits[side])
    ]


@PAPER.check("19")
def pooled_gradient() -> Claim:
    """The derivative after pooling."""
    printed = over_groups(n[i] * dp * (1 - (f_star[i] / p[i]) ** 2))
    derived = derived_term(n[i] * f_star[i]).diff(p[i]) * dp
    return termwise(label(r"\frac{\partial \chi^2}{\partial \lambda_j}", printed), [derived])


def _no_less_at(end: sp.Symbol) -> Claim:
    printed = sp.Le(AT_ESTIMATE, end, evaluate=False)
    return relation(printed, _at_the_limits(end), about="the library's intervals", nudge=-0.95)


@PAPER.check("20")
def no_less_at_the_lower_limit() -> Claim:
    """The statistic is no less at the lower limit."""
    return _no_less_at(AT_LOWER)


@PAPER.check("21")
def no_less_at_the_upper_limit() -> Claim:
    """The statistic is no less at the upper limit."""
    return _no_less_at(AT_UPPER)


def _level_in(formula: sp.Eq) -> float:
    return float(formula.rhs.subs(alpha, 1 - LEVEL))


def _error(runs: int) -> float:
    return float(np.sqrt(LEVEL * (1 - LEVEL) / runs))


@PAPER.check("22", expect="not-reproduced", follows_from="10")
def condition_for_the_level() -> Claim:
    """The limits of 23 meet the condition for the confidence level.

    The paper takes the chance of this event from the chi-square distribution. The event says that
    the interval is not empty, and not that it holds the true value. We accept more than 1 - alpha.
    """
    below = [
        runs.statistics[1, runs.found[1]] <= design.critical_value(LEVEL)
        for design in (DESIGN, RARE)
        for runs in [simulate(design)]
    ]

    def judge(formula: sp.Eq) -> Outcome:
        stated, error = _level_in(formula), _error(min(map(len, below)))
        own, rare = (float(one.mean()) for one in below)
        evidence = (
            f"Against {stated:.0%} (standard error {error:.1%}), the event occurs in {own:.1%} of "
            f"tests of the paper's largest design, and in {rare:.1%} with {_RARE}."
        )
        return Outcome(min(own, rare) > stated - 4 * error, "simulation", evidence)

    return Claim(label(P(sp.Le(AT_ESTIMATE, AT_LOWER, evaluate=False)), 1 - alpha), judge)


@PAPER.check("23", kind="definition")
def equation_of_the_limits() -> Claim:
    """The equation of the limits.

    The paper does not say whether the other parameters stay at their estimates or are profiled.
    ssalt solves it both ways, and both are checked. Their level is the next item.
    """
    printed = label(
        rf"{AT_LOWER.name} = {AT_UPPER.name}",
        quantile(k - s - 1, 1 - alpha),
    )
    given = {k: len(DESIGN.times), s: 2, alpha: 1 - LEVEL}
    cases = [(given, case[end]) for end in (AT_LOWER, AT_UPPER) for case in _at_the_limits(end)]

    def judge(formula: sp.Eq) -> Outcome:
        value = formula.rhs.subs(given).replace(
            quantile, lambda freedom, below: sp.Float(chdtri(float(freedom), float(1 - below)))
        )
        return definition(value, cases, against="the statistic at the library's limits").judge(
            value
        )

    return Claim(printed, judge)


def _holds_eta(design: Design) -> tuple[Bools, Bools]:
    """Whether each simulated test's interval holds the true eta: with m fixed, and profiled."""
    runs = simulate(design)
    pooled = design.groups.pool(runs.failed[runs.found[1]], "tested")

    def at(shape: Floats) -> Bools:
        life = Model("weibull").distribution({"scale": design.eta, "shape": shape})
        terms = paper_terms(design.groups, pooled, life.cumulative_hazard(design.times))
        return terms.sum(axis=-1) <= design.critical_value(LEVEL)

    fixed = at(np.exp(runs.points[1, runs.found[1], 1]))
    # With eta held, the best m lies near the true one, where the grid is finest.
    grid = design.m * np.exp(np.linspace(-1, 1, 101) ** 3)
    return fixed, fixed | at(grid[:, None]).any(axis=0)


@PAPER.check("coverage", expect="not-reproduced", follows_from="10")
def intervals_have_their_level() -> Claim:
    """The intervals have the stated level.

    We read the middle of the event as the true parameter, and accept more than the stated level, on
    either treatment of the other parameter. The paper's own design passes so. A reliable product,
    for which the intervals are too narrow or empty, does not.
    """
    hits = [_holds_eta(design) for design in (DESIGN, RARE)]

    def judge(formula: sp.Eq) -> Outcome:
        stated, error = _level_in(formula), _error(min(len(fixed) for fixed, _ in hits))
        own, rare = (f"{a.mean():.1%} with m fixed and {b.mean():.1%} profiled" for a, b in hits)
        evidence = (
            f"Against {stated:.0%} (standard error {error:.1%}), the interval holds the true eta "
            f"in {own}, in the paper's largest design; and in {rare}, with {_RARE}."
        )
        holds = all(profiled.mean() > stated - 4 * error for _, profiled in hits)
        return Outcome(holds, "simulation", evidence)

    event = sp.Symbol(r"\tilde{\lambda}_{jL} \le \lambda_j \le \tilde{\lambda}_{jU}")
    return Claim(label(P(event), 1 - alpha), judge)
