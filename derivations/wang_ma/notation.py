"""The paper's symbols, the samples on which its formulas are read, and judges that recur."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from derivations.claims import Claim, Formulas, Outcome, as_tuple, evaluate, identity, right_sides
from derivations.paper import Paper
from derivations.wang_ma.simulation import DESIGNS, minimum_of
from ssalt_sym.arrays import Floats
from ssalt_sym.inference.mle import Estimates
from ssalt_sym.life_model import Model
from ssalt_sym.methods.storage.chi_square import CELL, EXPECTED, OBSERVED

PAPER = Paper(
    "wang-ma",
    'H. Wang and X. B. Ma, "A new method for estimating inverse data from destructive regular '
    'storage life test".',
    "At each of k ages, n units are taken from storage and destroyed in a test, and X are found to "
    "have failed. The paper pools fractions that fall with age, then fits a distribution of s "
    "parameters by minimum chi-square. `ssalt storage` applies it.",
)

i, j, k, s, u = sp.symbols("i j k s u", integer=True, positive=True)
t, n, X, f, p, omega = map(sp.IndexedBase, ("t", "n", "X", "f", "p", "omega"))
f_star, X_star = sp.IndexedBase("f^*"), sp.IndexedBase("X^*")
alpha = sp.Symbol("alpha", positive=True)
dp = sp.Symbol(r"\frac{\partial p_{i}}{\partial \lambda_{j}}", real=True)


class quantile(sp.Function):
    """The chi-square quantile, of (degrees of freedom, probability below)."""

    def _latex(self, printer: Any) -> str:
        freedom, probability = map(printer.doprint, self.args)
        return rf"\chi^2_{{{freedom}}}\left({probability}\right)"


def label(name: str | sp.Expr, formula: Any) -> sp.Eq:
    """The equation `name` = `formula`; text is LaTeX."""
    return sp.Eq(sp.Symbol(name) if isinstance(name, str) else name, formula, evaluate=False)


def over_groups(term: sp.Expr) -> sp.Sum:
    """The sum over the k groups."""
    return sp.Sum(term, (i, 1, k))


def derived_term(failed: sp.Expr) -> sp.Expr:
    """What a group adds to the statistic that the library minimises."""
    return CELL.xreplace({OBSERVED: failed, EXPECTED: n[i] * p[i]})


def termwise(printed: Formulas, derived: Sequence[sp.Expr]) -> Claim:
    """The claim that the term of each printed sum is the `derived` one."""

    def bare(formula: sp.Expr) -> sp.Expr:
        term = formula.replace(sp.Sum, lambda function, limits: function)
        return term.replace(sp.Indexed, lambda base, _: sp.Symbol(str(base), positive=True))

    def judge(formulas: Formulas) -> Outcome:
        terms = tuple(map(bare, right_sides(formulas)))
        return identity(terms, tuple(map(bare, derived))).judge(terms)

    return Claim(printed, judge)


def relation(
    printed: sp.Rel, cases: Sequence[Mapping[Any, Any]], *, about: str, **claim: Any
) -> Claim:
    """The claim that an equation or inequality is true in each case. Sides tie at 7 decimals."""

    def judge(formulas: Formulas) -> Outcome:
        (formula,) = as_tuple(formulas)
        for values in cases:
            left, right = (evaluate(side, values) for side in formula.args)
            if not formula.func(0 if abs(left - right) < 1e-7 else left - right, 0):
                evidence = f"For {about}, it can read {left:.4g} {formula.rel_op} {right:.4g}."
                return Outcome(False, "evaluation", evidence)
        return Outcome(True, "evaluation", f"It is true of {about}, in {len(cases)} cases.")

    return Claim(printed, judge, **claim)


DESIGN = DESIGNS["k = 6 (3)"]
FAILED = np.array([[4, 13, 31, 22, 24, 40], [9, 8, 30, 28, 22, 36], [3, 17, 33, 24, 19, 39]], float)
"""Three outcomes of that design, with one inversion, three, and two in a row."""


@dataclass(frozen=True, eq=False)
class Worked:
    """The library's steps a to d on FAILED."""

    pooled: Floats
    minimum: Estimates

    def values(self, sample: int, point: Floats | None = None) -> dict[Any, Any]:
        """Each symbol's value in one sample, with p at the estimate or at another `point`."""
        point = self.minimum.optimum.point[sample] if point is None else point
        tested = DESIGN.groups.tested
        return {
            k: len(tested),
            t: DESIGN.groups.time,
            n: tested,
            X: FAILED[sample],
            f: FAILED[sample] / tested,
            X_star: self.pooled[sample],
            f_star: self.pooled[sample] / tested,
            p: weibull(0)(*np.exp(point), DESIGN.groups.time),
        }


@cache
def worked() -> Worked:
    """The worked samples."""
    return Worked(*minimum_of(DESIGN, FAILED))


@cache
def weibull(by: int) -> Callable[..., Floats]:
    """The derived Weibull CDF of (scale, shape, time), or its derivative in parameter 1 or 2."""
    derived = Model("weibull").derive(steps=1)
    formula = derived.cdf.diff(derived.parameters[by - 1]) if by else derived.cdf
    return sp.lambdify([*derived.parameters, derived.t], formula)
