"""Section IV: the method, which is minimum chi-square on the pooled fractions."""

import numpy as np
import sympy as sp

from derivations.claims import Claim, Outcome, definition
from derivations.wang_ma.notation import (
    DESIGN,
    FAILED,
    PAPER,
    X_star,
    derived_term,
    f_star,
    i,
    label,
    n,
    over_groups,
    p,
    t,
    termwise,
    worked,
)
from derivations.wang_ma.section_3_statistic import estimating_equation
from derivations.wang_ma.simulation import coordinates_of
from ssalt_sym.life_model import Model
from ssalt_sym.methods.storage.chi_square import minimise_chi_square

GROUPS = DESIGN.groups
POOLED_STATISTIC = over_groups((X_star[i] - n[i] * p[i]) ** 2 / (n[i] * p[i]))


@PAPER.check("15", kind="definition")
def pooled_failures() -> Claim:
    """The failures after pooling.

    Here f* comes from the max-min formula of isotonic regression, which pools nothing.
    """
    size, cases = len(GROUPS), []
    for failed, pooled in zip(FAILED, worked().pooled, strict=True):
        fractions = [
            max(
                min(failed[a:b].sum() / GROUPS.tested[a:b].sum() for b in range(at + 1, size + 1))
                for a in range(at + 1)
            )
            for at in range(size)
        ]
        values = {f_star: fractions, n: GROUPS.tested}
        cases += [(values | {i: at + 1}, pooled[at]) for at in range(size)]
    return definition(label(X_star[i], f_star[i] * n[i]), cases, against="the library's pooling")


@PAPER.check("16", kind="definition")
def probability_of_failure() -> Claim:
    """The probability of failure is the CDF.

    F is read as the derived Weibull CDF and then the lognormal, each at its estimate.
    """
    F, parameters = sp.Function("F"), sp.Symbol("lambda")

    def compare(formula: sp.Eq, family: str) -> Outcome:
        derived = Model(family).derive(steps=1)
        minimum = minimise_chi_square(coordinates_of(family), GROUPS, worked().pooled[:1])
        given = dict(zip(derived.parameters, np.exp(minimum.optimum.point[0]), strict=True))
        fitted = -np.expm1(-GROUPS.cumulative_hazards(minimum)[0])
        read = formula.rhs.replace(F, lambda time, _: derived.cdf.xreplace({derived.t: time}))
        cases = [(given | {t: GROUPS.time, i: at}, value) for at, value in enumerate(fitted, 1)]
        return definition(read, cases, against="the library's fitted fractions").judge(read)

    def judge(formula: sp.Eq) -> Outcome:
        first = compare(formula, "weibull")
        return compare(formula, "lognormal") if first.holds else first

    return Claim(label(p[i], F(t[i], parameters)), judge)


@PAPER.check("17")
def pooled_statistic() -> Claim:
    """The statistic after pooling, in two forms.

    This is what ssalt minimises for the paper's method. As with 10, it is not chi-square.
    """
    forms = POOLED_STATISTIC, over_groups(n[i] * (f_star[i] - p[i]) ** 2 / p[i])
    derived = [derived_term(failed) for failed in (X_star[i], n[i] * f_star[i])]
    return termwise(tuple(label(r"\chi^{2}(\lambda)", form) for form in forms), derived)


@PAPER.check("18")
def pooled_estimating_equations() -> Claim:
    """The estimating equations after pooling."""
    return estimating_equation(f_star, worked())
