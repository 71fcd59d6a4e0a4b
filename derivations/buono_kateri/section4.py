"""Section 4: the kernel estimates, the estimator built on them, and its simulation."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import sympy as sp

from derivations.buono_kateri import published
from derivations.buono_kateri.notation import (
    PAPER,
    T,
    branches,
    equals,
    i,
    n,
    n1,
    reading,
    says,
    t,
    tau,
    theta1,
    theta2,
    written_out,
)
from derivations.buono_kateri.simulation import (
    AS_DESCRIBED,
    EXAMPLE_2,
    EXAMPLE_3,
    Design,
    checked_run,
    moments,
    on_any_reading,
    small_test,
    wins,
)
from derivations.claims import Claim, Outcome, definition, figures
from ssalt_sym.life_model import Model
from ssalt_sym.methods.aging import Smoothing, fit_by_aging, kernel_curves

b1, b2 = sp.symbols("b_1 b_2", positive=True)
phi, Phi = sp.Function("phi"), sp.Function("Phi")
A = sp.IndexedBase(r"\widetilde{AI}")
"""The kernel aging intensity at each failure."""
_DENOMINATOR = 1 - (1 - theta2 / theta1) * tau / T[i]


def _gaussian(formula: sp.Expr) -> Iterator[sp.Expr]:
    formula = formula.replace(phi, lambda z: sp.exp(-(z**2) / 2) / sp.sqrt(2 * sp.pi))
    yield formula.replace(Phi, lambda z: sp.erfc(-z / sp.sqrt(2)) / 2)


def _kernel_cases(smoothing: Smoothing, name: str, *times: float) -> list[tuple[dict, Any]]:
    data, values = small_test(seed=0)
    curves = kernel_curves(data, smoothing=smoothing)
    values |= dict(zip((b1, b2), curves.bandwidths, strict=True))
    return [(values | {t: time}, getattr(curves, name)(time)) for time in times]


@PAPER.check("kernel-cdf", kind="definition")
def kernel_cdf() -> Claim:
    """The kernel CDF in the second step.

    The paper gives it in words, and names no kernel or bandwidth. We take its "positive support"
    to mean a Gaussian kernel on the logarithm of the time into the step, with bandwidth b_j.
    """
    own = sp.Sum(Phi(sp.log((t - tau) / (T[i] - tau)) / b2), (i, n1 + 1, n))
    cases = _kernel_cases(AS_DESCRIBED, "cdf", 19, 25, 40)
    claim = definition(says("Gtilde", n1 / n + own / n, t), cases, against="the kernel CDF")
    return reading(claim, _gaussian)


@PAPER.check("kernel-continuity", expect="corrected", kind="words", weight="typographical")
def kernel_cdf_is_continuous() -> Claim:
    """The kernel CDF at the change of stress.

    The paper says that the estimate is continuous there, so the first step would reach n_1 / n.
    That is true of a kernel that keeps its mass before tau, but not of one with positive support.
    """
    reached = sp.Sum(Phi(sp.log(tau / T[i]) / b1), (i, 1, n1)) / n
    claim = definition(
        says("Gtilde", n1 / n, tau),
        _kernel_cases(AS_DESCRIBED, "cdf", *EXAMPLE_2.schedule.change_times),
        against="the kernel CDF",
        corrected=says("Gtilde", reached, tau),
        remedy="Some kernel mass lies past tau, so the CDF jumps; the boundary 'fold' mends that.",
    )
    return reading(claim, _gaussian)


@PAPER.check("16", expect="corrected", weight="typographical")
def kernel_intensity() -> Claim:
    """The kernel estimate of aging intensity.

    Given a model's own density and CDF in place of their estimates, it must give that model's aging
    intensity. The paper reports estimates near the truth, which this form could not give.
    """
    g, G, life = sp.Function("gtilde")(t), sp.Function("Gtilde")(t), EXAMPLE_2.life
    cases = [
        ({t: at, g: life.density(at), G: life.cdf(at)}, life.aging_intensity(at))
        for at in (10, 19, 25)
    ]
    return definition(
        says(str(A), -t * g / ((1 - G) * sp.log(G)), t),
        cases,
        against="the model's aging intensity",
        corrected=says(str(A), -t * g / ((1 - G) * sp.log(1 - G)), t),
        remedy="Take the logarithm of 1 - G, as equation 9 does.",
    )


@PAPER.check("remark-3", kind="definition")
def reflected_density() -> Claim:
    """The density with reflection, for t > tau.

    Each step's kernel estimate is taken over twice its own failures, where the text available to
    us says 2n points. The first step's kernels reach into the second.
    """
    first = sp.Sum(phi((t - T[i]) / b1) + phi((t + T[i]) / b1), (i, 1, n1))
    second = sp.Sum(phi((t - T[i]) / b2) + phi((t - (2 * tau - T[i])) / b2), (i, n1 + 1, n))
    printed = says("ftilde", first / (n * b1) + second / (n * b2), t)
    cases = _kernel_cases(Smoothing(boundary="reflect"), "density", 19, 25, 40)
    return reading(definition(printed, cases, against="the kernel density"), _gaussian)


@cache
def _objective_cases() -> list[tuple[dict, float]]:
    data, values = small_test(seed=0)
    fit = fit_by_aging(data, smoothing=AS_DESCRIBED, replications=0)
    values |= {A: fit.curves.aging_intensity(values[T])}
    return [
        (
            values | {theta1: one.parameters["scale_1"], theta2: one.parameters["scale_2"]},
            one.sum_of_squares,
        )
        for one in (fit.aging, fit.mle)
    ]


@PAPER.check("17", kind="definition")
def sum_of_squares() -> Claim:
    """The sum of squares that is minimised."""
    total = sp.Sum((A[i] - 1) ** 2, (i, 1, n1)) + sp.Sum(
        (A[i] - 1 / _DENOMINATOR) ** 2, (i, n1 + 2, n)
    )
    printed = says("H^*", total, theta1, theta2)
    return definition(printed, _objective_cases(), against="the fit's sum of squares")


def _gradient(sizes: dict[sp.Symbol, int]) -> tuple[sp.Expr, ...]:
    """Of the sum of squares round the derived aging intensity."""
    later = branches(Model("exponential").derive(steps=2).aging_intensity)[1]
    total = written_out(sp.Sum((A[i] - later.subs(t, T[i])) ** 2, (i, n1 + 2, n)), sizes)
    return total.diff(theta1), total.diff(theta2)


@PAPER.check("18")
def gradient() -> Claim:
    """The gradient of the sum of squares."""
    slopes = {theta1: -theta2 * tau / (theta1**2 * T[i]), theta2: tau / (theta1 * T[i])}
    printed = tuple(
        sp.Eq(
            sp.Derivative(sp.Function("H^*")(theta1, theta2), theta),
            2 * sp.Sum((A[i] - 1 / _DENOMINATOR) * slope / _DENOMINATOR**2, (i, n1 + 2, n)),
            evaluate=False,
        )
        for theta, slope in slopes.items()
    )
    sizes = {n1: 1, n: 3}
    claim = equals(printed, _gradient(sizes), where={tau: (0.1, 0.5)})
    return reading(claim, lambda formula: [written_out(formula, sizes)])


@PAPER.check(
    "18-solution",
    expect="corrected",
    kind="words",
    upshot="The aging-intensity estimator determines only the ratio of the scales. Their size "
    "depends on where the optimiser stops.",
)
def both_scales_are_determined() -> Claim:
    """How many parameters the system determines.

    The paper solves 18 for both scales. Its estimates therefore depend on where the optimiser
    stops along a ray of minima. Gradient descent from the MLE keeps the length of the vector of
    scales, which is ssalt's scale rule "length".
    """
    first, second = _gradient({n1: 1, n: 3})
    dependent = sp.cancel(theta1 * first + theta2 * second) == 0
    evidence = "SymPy proves that theta_1 times the first equation is -theta_2 times the second."

    def judge(claimed: sp.Eq) -> Outcome:
        holds = claimed.rhs == 2 - dependent
        return Outcome(holds, "proof", "One equation remains." if holds else evidence)

    count = r"\text{independent equations}"
    return Claim(
        says(count, sp.S(2)),
        judge,
        says(count, sp.S(1)),
        "Estimate theta_2 / theta_1, and fix the size of the scales by a stated rule.",
    )


def _mle_entries(table: dict[str, float], design: Design) -> Claim:
    entries = {label: value for label, value in table.items() if "MLE" in label}
    return figures(entries, moments(checked_run(design)))


@PAPER.check(
    "table-1",
    expect="not-reproduced",
    upshot="The published MLE of theta_1 = 33 averages 24.9, where the stated model gives a little "
    "over 33. The advantage claimed for the aging-intensity estimator rests on that figure.",
)
def moments_with_two_steps() -> Claim:
    """Table 1: the estimators with two steps.

    Only the MLE's entries are judged, since the others depend on a kernel that the paper does not
    name. The published spread of the second MLE suggests about 36 failures in step 2, where the
    model expects 46, so the simulated design may not be the stated one.
    """
    return _mle_entries(published.TABLE_1, EXAMPLE_2)


@PAPER.check("example-2", expect="not-reproduced", follows_from="table-1")
def wins_with_two_steps() -> Claim:
    """How often the AI estimate wins, with two steps.

    The published advantage for theta_1 rests on the low MLE of Table 1.
    """
    return on_any_reading(published.WINS_2, wins, EXAMPLE_2)


@PAPER.check("table-2", expect="not-reproduced", follows_from="table-1")
def moments_with_three_steps() -> Claim:
    """Table 2: the estimators with three steps.

    Again only the MLE's entries are judged. That of theta_1 is as low as in Table 1.
    """
    return _mle_entries(published.TABLE_2, EXAMPLE_3)


@PAPER.check("example-3", expect="not-reproduced", follows_from="table-1")
def wins_with_three_steps() -> Claim:
    """How often the AI estimate wins, with three steps.

    We leave out the first failure of both later steps; the text names only that of the third.
    """
    return on_any_reading(published.WINS_3, wins, EXAMPLE_3)
