"""Section 2: the CE and TFR models, and the exponential MLE."""

import sympy as sp

from derivations.buono_kateri.notation import (
    PAPER,
    T,
    alpha,
    branches,
    c,
    equals,
    for_any_life,
    i,
    in_steps,
    n,
    n1,
    n2,
    per_level,
    reading,
    renamed,
    says,
    t,
    tau,
    theta1,
    theta2,
)
from derivations.buono_kateri.simulation import EXAMPLE_2, checked_run, mean_of, small_test
from derivations.claims import Claim, compare_figures, definition
from ssalt_sym.life_model import Model

(F1, F2), (S1, _S2), (f1, f2), (h1, _h2), (g1, _g2) = map(per_level, ("F", "Fbar", "f", "h", "g"))


@PAPER.check("1", kind="definition")
def ce_cdf() -> Claim:
    """The CDF under cumulative exposure.

    The last line is the condition that fixes c.
    """
    printed = (*in_steps("G", F1(t), F2(t + c - tau)), says("F_1", F2(c), tau))
    return for_any_life(
        printed, lambda m: (*branches(m.cdf), branches(m.cdf)[0].subs(t, tau)), rule="ce"
    )


@PAPER.check("ce-hazard")
def ce_density_and_hazard() -> Claim:
    """Density and hazard under cumulative exposure."""
    s = t + c - tau
    printed = in_steps("g", f1(t), f2(s)) + in_steps("h", f1(t) / (1 - F1(t)), f2(s) / (1 - F2(s)))
    return for_any_life(printed, lambda m: branches(m.density) + branches(m.hazard), rule="ce")


@PAPER.check("2")
def exponential_cdf() -> Claim:
    """The CDF for exponential lives.

    The second step is printed in two forms.
    """
    printed = in_steps(
        "G",
        1 - sp.exp(-t / theta1),
        1 - sp.exp(-(t - (1 - theta2 / theta1) * tau) / theta2),
        1 - sp.exp(-tau / theta1 - (t - tau) / theta2),
    )
    first, second = branches(Model("exponential").derive(steps=2).cdf)
    return equals(printed, (first, second, second))


def _is_the_mle(printed: sp.Eq, name: str) -> Claim:
    tests = [small_test(seed) for seed in range(3)]
    cases = [(values, Model("exponential").fit(data).parameters[name]) for data, values in tests]
    return definition(printed, cases, against="the fit")


@PAPER.check("3")
def first_mle() -> Claim:
    """The MLE of the first scale."""
    total = sp.Sum(T[i], (i, 1, n1)) + (n - n1) * tau
    return _is_the_mle(says("thetahat_1", total / n1), "scale_1")


@PAPER.check("4")
def second_mle() -> Claim:
    """The MLE of the second scale."""
    total = sp.Sum(T[i], (i, n1 + 1, n)) - n2 * tau
    return _is_the_mle(says("thetahat_2", total / n2), "scale_2")


@PAPER.check("unbiased", kind="words")
def second_mle_is_unbiased() -> Claim:
    """The MLE of the second scale is unbiased."""
    label = "mean of the MLE of theta_2 in Example 2"
    ours = {label: mean_of(checked_run(EXAMPLE_2).mle[:, 1])}
    truth = {label: EXAMPLE_2.scales[1]}
    return Claim(truth, lambda value: compare_figures(value, ours, "true value"), nudge=0.03)


@PAPER.check("5", kind="definition")
def tampered_failure_rate() -> Claim:
    """The tampered failure rate.

    In the scale family 8 with one g, alpha is theta_1 / theta_2.
    """
    printed = says("h_2", alpha * h1(t), t)
    return for_any_life(printed, lambda m: branches(m.hazard)[1:], rule="tfr", same_g=True)


@PAPER.check("6")
def tfr_cdf() -> Claim:
    """The CDF under a tampered failure rate."""
    printed = in_steps("G", F1(t), 1 - S1(tau) ** (1 - alpha) * S1(t) ** alpha)
    return for_any_life(printed, lambda m: branches(m.cdf), rule="tfr", same_g=True)


@PAPER.check("7")
def tfr_density() -> Claim:
    """The density under a tampered failure rate."""
    printed = in_steps("g", f1(t), alpha * (S1(t) / S1(tau)) ** (alpha - 1) * f1(t))
    return for_any_life(printed, lambda m: branches(m.density), rule="tfr", same_g=True)


@PAPER.check("tfr-cdf")
def tfr_cdf_from_both_levels() -> Claim:
    """The TFR CDF from the two levels' own CDFs."""
    printed = in_steps("G", F1(t), 1 - (1 - F1(tau)) / (1 - F2(tau)) * (1 - F2(t)))
    return for_any_life(printed, lambda m: branches(m.cdf), rule="tfr")


@PAPER.check("8")
def members_of_the_scale_family() -> Claim:
    """The scale family.

    The exponential, Weibull and Lomax families are checked to be members, as the paper says.
    """
    theta, shape = sp.symbols("theta delta", positive=True)
    members = {
        "exponential": (t, theta),
        "weibull": (t**shape, theta**shape),
        "lomax": (sp.log(1 + t / theta), 1 / shape),
    }
    levels = (Model(name).derive(steps=1).cumulative_hazard for name in members)
    derived = tuple(1 - sp.exp(-renamed(level)) for level in levels)
    return reading(
        equals(says("F_1", 1 - sp.exp(-g1(t) / theta1), t), derived),
        lambda formula: (formula.xreplace({g1(t): g, theta1: s}) for g, s in members.values()),
    )
