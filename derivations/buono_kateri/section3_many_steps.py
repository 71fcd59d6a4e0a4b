"""Section 3, Remark 2: any number of steps."""

from typing import Any

import sympy as sp

from derivations.buono_kateri import notation
from derivations.buono_kateri.notation import PAPER, branches, equals, i, j, reading, says, t, x
from derivations.claims import Claim, Formulas
from ssalt_sym.life_model import Model

(S1, S2, S3), (h1, h2, h3) = notation.per_level("Fbar", 3), notation.per_level("h", 3)
tau1, tau2 = sp.symbols("tau_1 tau_2", positive=True)


def _third_step(printed: Formulas, **correction: Any) -> Claim:
    return notation.for_any_life(
        printed,
        lambda m: branches(m.aging_intensity, simple=False)[2:],
        rule="tfr",
        steps=3,
        **correction,
    )


@PAPER.check("remark-2", expect="corrected", weight="typographical")
def many_steps_from_hazards() -> Claim:
    """Any number of steps, from the hazards.

    It is written out for step i = 3. In the text available to us the average has 1/i for 1/t;
    the form on its next line is right.
    """
    spans = zip((h1, h2, h3), (0, tau1, tau2), (tau1, tau2, t), strict=True)
    so_far = sum(sp.Integral(h(x), (x, start, end)) for h, start, end in spans)
    claim = _third_step(
        says("AI", i * h3(t) / so_far, t),
        corrected=says("AI", t * h3(t) / so_far, t),
        remedy="Average over the time t.",
    )
    return reading(claim, lambda formula: [formula.subs(i, 3)])


@PAPER.check("remark-2-survival")
def many_steps_from_survival() -> Claim:
    """Any number of steps, from the survival functions.

    It is written out for the third step.
    """
    logs = sp.log(S1(tau1) / S2(tau1)) + sp.log(S2(tau2) / S3(tau2)) + sp.log(S3(t))
    return _third_step(says("AI", -t * h3(t) / logs, t))


@PAPER.check("15")
def many_exponential_steps() -> Claim:
    """Exponential lives in any number of steps.

    The CDF and the aging intensity in step i are compared for i = 2, 3 and 4.
    """
    thetas, taus = sp.IndexedBase("theta"), sp.IndexedBase("tau")
    age = t + thetas[i] * sp.Sum((taus[j] - taus[j - 1]) / thetas[j], (j, 1, i - 1)) - taus[i - 1]
    printed = says("G", 1 - sp.exp(-age / thetas[i]), t), says("AI^Exp", t / age, t)
    model = Model("exponential").derive(steps=4)
    cdf, intensity = (branches(one, simple=False)[1:] for one in (model.cdf, model.aging_intensity))
    changes = {change: (k, k + 1) for k, change in enumerate(model.change_times)}
    claim = equals(printed, cdf + intensity, where=changes | {t: (4, 6)})
    return reading(
        claim, lambda formula: (notation.written_out(formula, {i: k}) for k in range(2, 5))
    )
