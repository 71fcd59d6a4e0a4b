"""Section 3: the aging intensity of step-stress models."""

import sympy as sp
from scipy.optimize import brentq

from derivations.buono_kateri.notation import (
    PAPER,
    branches,
    c,
    d,
    delta,
    equals,
    for_any_life,
    in_steps,
    per_level,
    reading,
    renamed,
    says,
    t,
    tau,
    theta1,
    theta2,
    x,
)
from derivations.claims import Claim, Formulas, Outcome, definition
from ssalt_sym.life_model import Model
from ssalt_sym.methods.aging import ScaleFamily, scale_family

(S1, S2), (h1, h2) = per_level("Fbar"), per_level("h")
(f1, _f2), (g1, g2), (dg1, dg2) = map(per_level, ("f", "g", "g'"))
ratio = theta2 / theta1
ROOT = ratio ** (1 / delta)
_ROOT_REMEDY = "Write (theta_2/theta_1)^(1/delta) for theta_2/theta_1."


def _intensity(model: ScaleFamily) -> tuple[sp.Expr, ...]:
    return branches(model.aging_intensity)


def _weibull(rule: str) -> sp.Expr:
    """The Weibull aging intensity in the second step."""
    return _intensity(scale_family("weibull", rule=rule))[1]


def _three_forms(name: str, h: sp.Function, f: sp.Function, S: sp.Function) -> Claim:
    printed = in_steps(
        name,
        t * h(t) / sp.Integral(h(x), (x, 0, t)),
        -t * h(t) / sp.log(S(t)),
        -t * f(t) / (S(t) * sp.log(S(t))),
    )
    return for_any_life(printed, lambda m: _intensity(m)[:1] * 3, rule="tfr")


@PAPER.check("9")
def aging_intensity() -> Claim:
    """Aging intensity, in three forms."""
    return _three_forms("AI", *map(sp.Function, ("h", "f", "Fbar")))


@PAPER.check("10")
def intensity_in_step_one() -> Claim:
    """Aging intensity in the first step."""
    return _three_forms("AI_1", h1, f1, S1)


_IN_STEP_TWO = sp.Integral(h2(x), (x, tau, t))
_SECOND_STEP = in_steps(
    "AI_2",
    t * h2(t) / (sp.Integral(h1(x), (x, 0, tau)) + _IN_STEP_TWO),
    -t * h2(t) / (sp.log(S1(tau) / S2(tau)) + sp.log(S2(t))),
)


@PAPER.check("11")
def intensity_in_step_two() -> Claim:
    """Aging intensity in the second step, under TFR."""
    return for_any_life(_SECOND_STEP, lambda m: _intensity(m)[1:] * 2, rule="tfr")


@PAPER.check("11-ce")
def intensity_in_step_two_under_ce() -> Claim:
    """The same formula under cumulative exposure.

    The paper applies 11 to both models. Under CE we read h_2 and the second survival function on
    the shifted clock of equation 1, as the paper does in 12. Without the shift it describes TFR.
    """
    shift = c - tau
    shifted = {one(at): one(at + shift) for one in (h2, S2) for at in (tau, t)}
    shifted[_IN_STEP_TWO] = sp.Integral(h2(x), (x, c, t + shift))
    claim = for_any_life(_SECOND_STEP, lambda m: _intensity(m)[1:] * 2, rule="ce")
    return reading(claim, lambda formula: [formula.xreplace(shifted)])


@PAPER.check("12")
def exponential_intensity() -> Claim:
    """Aging intensity for exponential lives."""
    printed = in_steps("AI^Exp", sp.S.One, 1 / (1 - (1 - ratio) * tau / t))
    derived = branches(Model("exponential").derive(steps=2).aging_intensity)
    return equals(printed, derived)


@PAPER.check(
    "weibull-c",
    expect="corrected",
    upshot="For Weibull lives under cumulative exposure, the constant c needs the power 1/delta. "
    "As printed the CDF is not continuous, and the comparison with TFR changes.",
)
def weibull_ce_constant() -> Claim:
    """The CE constant for Weibull lives.

    The paper's Weibull CDF is 1 - exp(-t^delta / theta). With the printed c, delta = 2, tau = 5
    and thetas of 100 and 25, the CDF falls from 0.221 to 0.061 at tau. The printed c is right for
    the CDF 1 - exp(-(t / theta)^delta).
    """
    derived = renamed(scale_family("weibull", rule="ce").carries[1])
    return equals(
        says("c", ratio * tau),
        derived,
        where={},
        corrected=says("c", ROOT * tau),
        remedy=_ROOT_REMEDY,
    )


@PAPER.check("weibull-ce", expect="corrected", follows_from="weibull-c")
def weibull_ce_model() -> Claim:
    """The Weibull CE model in the second step."""

    def formulas(r: sp.Expr) -> Formulas:
        s = t - (1 - r) * tau
        hazard, survival = delta / theta2 * s ** (delta - 1), sp.exp(-(s**delta) / theta2)
        return says("G", 1 - survival, t), says("g", hazard * survival, t), says("h", hazard, t)

    model = scale_family("weibull", rule="ce")
    where = {theta1: (50, 100), theta2: (10, 40), t: (tau, 3 * tau)}
    derived = tuple(branches(one)[1] for one in (model.cdf, model.density, model.hazard))
    return equals(
        formulas(ratio), derived, where=where, corrected=formulas(ROOT), remedy=_ROOT_REMEDY
    )


def _equation_13(r: sp.Expr) -> Formulas:
    return in_steps("AI^CE", delta, t * delta / (t - (1 - r) * tau))


@PAPER.check("13", expect="corrected", follows_from="weibull-c")
def weibull_ce_intensity() -> Claim:
    """Weibull aging intensity under CE.

    It is right for the printed c.
    """
    return equals(
        _equation_13(ratio),
        _intensity(scale_family("weibull", rule="ce")),
        corrected=_equation_13(ROOT),
        remedy=_ROOT_REMEDY,
    )


@PAPER.check("13-scale")
def weibull_ce_intensity_in_time_scales() -> Claim:
    """The same, with theta read as a time scale.

    That is, for the CDF 1 - exp(-(t / theta)^delta). Equation 14 needs the other reading, so the
    two cannot be compared at equal theta_2 / theta_1.
    """
    derived = branches(Model("weibull", "ce").derive(steps=2).aging_intensity)
    return equals(_equation_13(ratio), derived)


@PAPER.check("tfr-family")
def tfr_intensity() -> Claim:
    """TFR aging intensity with a g for each step.

    The last line is its value just after the change of stress.
    """
    printed = (
        says("AI_1", t * dg1(t) / g1(t), t),
        says("AI_2", t * dg2(t) / (ratio * g1(tau) + g2(t) - g2(tau)), t),
        says("AI_2", tau * dg2(tau) / (ratio * g1(tau)), tau),
    )
    return for_any_life(
        printed, lambda m: (*_intensity(m), _intensity(m)[1].subs(t, tau)), rule="tfr"
    )


@PAPER.check("14")
def weibull_tfr_intensity() -> Claim:
    """Weibull aging intensity under TFR.

    The last line is the form in Remark 1.
    """
    printed = in_steps(
        "AI^TFR",
        delta,
        delta * t**delta / (t**delta - (1 - ratio) * tau**delta),
        delta / (1 - (1 - ratio) * (tau / t) ** delta),
    )
    first, second = _intensity(scale_family("weibull"))
    return equals(printed, (first, second, second))


@PAPER.check("gompertz")
def gompertz_tfr_intensity() -> Claim:
    """Gompertz aging intensity under TFR."""
    since = sp.exp(d * (tau - t))
    printed = in_steps(
        "AI^Gomp",
        t * d * sp.exp(d * t) / (sp.exp(d * t) - 1),
        d * t / (1 + ratio * (since - sp.exp(-d * t)) - since),
    )
    return equals(printed, _intensity(scale_family("gompertz")))


@PAPER.check("remark-1")
def rules_agree_for_exponentials() -> Claim:
    """CE and TFR agree for exponential lives."""
    printed = says("AI^Exp_2", t / (t - (1 - ratio) * tau), t)
    derived = tuple(_intensity(scale_family("exponential", rule=r))[1] for r in ("ce", "tfr"))
    return reading(equals(printed, derived), lambda formula: [formula] * 2)


@PAPER.check("jump", expect="corrected", follows_from="weibull-c")
def jump_at_the_change() -> Claim:
    """Weibull aging intensity just after the change."""

    def formulas(r: sp.Expr) -> Formulas:
        return says("AI^TFR_2", delta / ratio, tau), says("AI^CE_2", delta / r, tau)

    return equals(
        formulas(ratio),
        tuple(_weibull(rule).subs(t, tau) for rule in ("tfr", "ce")),
        where={},
        corrected=formulas(ROOT),
        remedy="The jumps differ: under CE the ratio enters to the power 1/delta.",
    )


@PAPER.check("ordering", expect="corrected", kind="words", follows_from="weibull-c")
def order_of_the_curves() -> Claim:
    """From when the TFR curve is below the CE curve.

    The paper says that for delta > 1 it is below throughout the second step, and for delta < 1
    above, which is true of its 13 and 14. That order begins at the time t* here.
    """
    cases = []
    for shape, scale in ((2, 0.25), (2, 0.5), (0.5, 0.25), (0.5, 0.5)):
        values = {delta: shape, theta1: 1, theta2: scale, tau: 5}
        gap = sp.lambdify(t, ((_weibull("tfr") - _weibull("ce")) * (shape - 1)).subs(values))
        cases.append((values, 5 if gap(5.001) < 0 else brentq(gap, 5.001, 500)))
    crossing = tau * ((1 - ratio) / (1 - ROOT)) ** (1 / (delta - 1))
    return definition(
        says("t^*", tau),
        cases,
        against="the derived curves' crossing",
        corrected=says("t^*", crossing),
        remedy="The curves start in the opposite order, and cross once.",
    )


@PAPER.check(
    "limit",
    expect="corrected",
    kind="words",
    upshot="The Weibull aging intensity tends to delta under both models, so the level at which it "
    "settles cannot choose between them.",
)
def limit_of_the_ce_curve() -> Claim:
    """Where the Weibull CE curve settles.

    The paper says that the TFR curve returns to delta, and the CE curve settles above it. For
    delta > 1 the CE curve falls more slowly, so over a short range it looks so. The limit is the
    same with 13 as printed or as corrected.
    """
    label = sp.Limit(sp.Function("AI^CE_2")(t), t, sp.oo)
    limit = sp.limit(_weibull("ce"), t, sp.oo)

    def judge(relation: sp.Rel) -> Outcome:
        holds = relation.func(sp.simplify(limit - relation.rhs), 0) is sp.true
        return Outcome(holds, "proof", f"SymPy finds the limit to be {limit}.")

    return Claim(
        sp.Gt(label, delta, evaluate=False),
        judge,
        sp.Eq(label, delta, evaluate=False),
        "Both curves tend to delta.",
    )
