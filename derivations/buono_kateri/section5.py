"""Section 5: the Kullback-Leibler divergence, and its cumulative form."""

from collections.abc import Iterator
from functools import cache

import sympy as sp
from scipy.integrate import quad

from derivations.buono_kateri import published
from derivations.buono_kateri.notation import (
    PAPER,
    T,
    branches,
    equals,
    i,
    in_steps,
    n,
    n1,
    reading,
    renamed,
    says,
    t,
    tau,
    theta1,
    theta2,
    x,
)
from derivations.buono_kateri.simulation import (
    EXAMPLE_2,
    divergence_wins,
    on_any_reading,
    small_test,
)
from derivations.claims import Claim, definition
from ssalt_sym.life_model import Model
from ssalt_sym.methods.aging import cumulative_kl

_MODEL = Model("exponential").derive(steps=2)
check1, check2 = sp.symbols("thetacheck_1 thetacheck_2", positive=True)
G1, G2 = sp.Function("Ghat_1"), sp.Function("Ghat_2")
MEAN_X, MEAN_T = (sp.Symbol(rf"\mathbb{{E}}({name})") for name in "XT")


def _level(time: sp.Expr, first: sp.Expr, second: sp.Expr) -> sp.Expr:
    return (time + second / first * tau - tau) / second


def _density(time: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    return sp.exp(-time / theta1) / theta1, sp.exp(-_level(time, theta1, theta2)) / theta2


@PAPER.check("density")
def exponential_density() -> Claim:
    """The density for exponential lives."""
    return equals(in_steps("g", *_density(t)), branches(_MODEL.density))


@cache
def _derived_kl() -> sp.Expr:
    others = sp.symbols("theta_1_other theta_2_other", positive=True)
    return renamed(_MODEL.kl_divergence()).xreplace(
        dict(zip(others, (check1, check2), strict=True))
    )


def _kl(formula: sp.Expr) -> sp.Eq:
    return says("KL", formula, *sp.symbols("g gcheck"))


@PAPER.check("kl-integral")
def kl_as_integrals() -> Claim:
    """The KL divergence, as two integrals."""
    first, second = _density(x)
    early = check1 / theta1 * sp.exp(-x / theta1 + x / check1)
    late = check2 / theta2 * sp.exp(-_level(x, theta1, theta2) + _level(x, check1, check2))
    printed = _kl(
        sp.Integral(first * sp.log(early, evaluate=False), (x, 0, tau))
        + sp.Integral(second * sp.log(late, evaluate=False), (x, tau, sp.oo))
    )
    values = {theta1: 33, theta2: 7, check1: 25, check2: 9, tau: 18.2}
    return definition(
        printed, [(values, float(_derived_kl().subs(values)))], against="the closed form"
    )


@PAPER.check("kl")
def kl_in_closed_form() -> Claim:
    """The KL divergence, in closed form."""
    S1, S2 = sp.exp(-tau / theta1), sp.exp(-tau / theta2)
    gap1, gap2 = 1 / check1 - 1 / theta1, 1 / check2 - 1 / theta2
    printed = _kl(
        (1 - S1) * sp.log(check1 / theta1)
        + theta1 * gap1 * (-tau / theta1 * S1 + 1 - S1)
        + (sp.log(check2 / theta2) + (gap1 - gap2) * tau) * S1
        + theta2 * gap2 * sp.exp((1 / theta2 - 1 / theta1) * tau) * (tau / theta2 * S2 + S2)
    )
    return equals(printed, _derived_kl())


@PAPER.check("mean")
def mean_life() -> Claim:
    """The mean life under the schedule."""
    surviving = sp.exp(-tau / theta1)
    printed = says(str(MEAN_T), theta1 * (1 - surviving) + theta2 * surviving)
    return equals(printed, renamed(_MODEL.mean))


def _is_the_cumulative_kl(
    printed: sp.Expr, corrected: sp.Expr | None = None, remedy: str = ""
) -> Claim:
    data, values = small_test(seed=0, each=2)
    scales = {theta1: 14, theta2: 7}
    first, second = (sp.Lambda(t, cdf.subs(scales)) for cdf in branches(_MODEL.cdf))

    def meaning(formula: sp.Expr) -> Iterator[sp.Expr]:
        means = {MEAN_X: values[T].mean(), MEAN_T: renamed(_MODEL.mean).subs(scales)}
        sizes = {size: values[size] for size in (n, n1, tau)}
        formula = formula.replace(G1, first).replace(G2, second).xreplace(means).subs(sizes)
        formula = formula.doit(integrals=False).replace(sp.Indexed, lambda _, k: values[T][k - 1])
        yield formula.replace(sp.Integral, lambda f, ends: quad(sp.lambdify(x, f), *ends[1:])[0])

    def labelled(formula: sp.Expr) -> sp.Eq:
        return says("C_KL", formula + MEAN_X - MEAN_T, *sp.symbols("F_e Ghat"))

    claim = definition(
        labelled(printed),
        [(values, cumulative_kl(data, list(scales.values())))],
        against="the cumulative KL",
        corrected=None if corrected is None else labelled(corrected),
        remedy=remedy,
    )
    return reading(claim, meaning)


def _over_gaps(term: sp.Expr, first: sp.Expr, last: sp.Expr) -> sp.Expr:
    return sp.Sum((i - 1) / n * sp.Integral(term, (x, T[i - 1], T[i])), (i, first, last))


_TAIL = sp.Integral(sp.log(G2(x)), (x, T[n], sp.oo))


@PAPER.check("cumulative-kl", expect="corrected", weight="typographical")
def cumulative_kl_by_gaps() -> Claim:
    """The cumulative KL, gap by gap.

    The sign of the means is right. In the text available to us, the gap from the last failure of
    step 1 to tau has the second step's CDF. The paper's next line has the first step's.
    """

    def expansion(before_tau: sp.Function) -> sp.Expr:
        def part(G: sp.Function, start: sp.Expr, end: sp.Expr) -> sp.Expr:
            return n1 / n * sp.Integral(sp.log(n1 / n) - sp.log(G(x)), (x, start, end))

        return (
            _over_gaps(sp.log((i - 1) / n) - sp.log(G1(x)), 2, n1)
            + part(before_tau, T[n1], tau)
            + part(G2, tau, T[n1 + 1])
            + _over_gaps(sp.log((i - 1) / n) - sp.log(G2(x)), n1 + 2, n)
            - _TAIL
        )

    return _is_the_cumulative_kl(
        expansion(G2), expansion(G1), "Use the first step's CDF up to tau."
    )


@PAPER.check("cumulative-kl-collected", expect="corrected", weight="typographical")
def cumulative_kl_collected() -> Claim:
    """The cumulative KL, with its terms collected.

    In the text available to us this last line lacks two terms that the line before it has.
    """
    printed = (
        sp.Sum((i - 1) / n * sp.log((i - 1) / n) * (T[i] - T[i - 1]), (i, 2, n))
        - _over_gaps(sp.log(G1(x)), 2, n1)
        - n1 / n * sp.Integral(sp.log(G1(x)), (x, T[n1], tau))
        - n1 / n * sp.Integral(sp.log(G2(x)), (x, tau, T[n1 + 1]))
    )
    return _is_the_cumulative_kl(
        printed,
        printed - _over_gaps(sp.log(G2(x)), n1 + 2, n) - _TAIL,
        "Keep the integrals after the first failure of step 2.",
    )


@PAPER.check("divergence-wins", expect="not-reproduced", follows_from="table-1")
def wins_in_divergence() -> Claim:
    """How often the AI estimate diverges less.

    Both figures depend on the kernel, and the first on the low MLE of Table 1.
    """
    return on_any_reading(published.DIVERGENCE_WINS, divergence_wins, EXAMPLE_2)
