"""The entropy estimators as printed, against SciPy's, and the KL statistics built on them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy as sp
from scipy.stats import differential_entropy

from derivations.claims import Claim, Formulas, Outcome, as_tuple, definition
from derivations.park.design import Design
from derivations.park.notation import i, m, n, named, theta_hat
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.life_model import Model
from ssalt_sym.methods.entropy import TamperedFit, fit_tampered

k = sp.Symbol("k", integer=True)
b, centre = sp.IndexedBase("b"), sp.IndexedBase(r"\bar{T}")
ENTROPY = {"vasicek": "H_mn", "van-es": "HE_mn", "correa": "HC_mn"}

_UNITS_IN_A_STEP = 3
_WINDOWS = (1, 2)


def _inlined(formulas: Formulas) -> sp.Expr:
    """The first formula, with the others, each a definition of an indexed symbol, put into it."""
    first, *definitions = as_tuple(formulas)
    whole = first.rhs
    for one in definitions:
        whole = whole.xreplace({one.lhs: one.rhs.xreplace({k: sp.Dummy(integer=True)})})
    return whole


@dataclass(frozen=True)
class Estimators:
    """The formulas in a paper's symbol for the ordered `lives`, tried on a test of its design.

    As the papers prescribe, the first and the last life are repeated beyond the sample's ends.
    """

    lives: sp.IndexedBase
    design: Design

    @cached_property
    def _fit(self) -> TamperedFit:
        schedule = self.design.schedule
        ends = np.array([0, *schedule.change_times, 3 * schedule.change_times[-1]])
        shares = np.random.default_rng(0).random((_UNITS_IN_A_STEP, schedule.steps))
        times = ends[:-1] + shares * np.diff(ends)
        return fit_tampered(LifeData.from_times(times.ravel(), schedule=schedule))

    def _entropy(self, estimator: str, window: int) -> float:
        method = estimator.replace("-", " ")
        return float(differential_entropy(self._fit.lives, window_length=window, method=method))

    def _claim(
        self, estimator: str, printed: Formulas, corrected: Formulas | None, remedy: str
    ) -> Claim:
        lives = list(map(sp.Rational, self._fit.lives))  # exact, so that a sum can be just 0
        padded = lives[:1] * max(_WINDOWS) + lives + lives[-1:] * max(_WINDOWS)
        cases = [
            ({self.lives: padded, n: len(lives), m: window}, self._entropy(estimator, window))
            for window in _WINDOWS
        ]
        claim = definition(printed, cases, against="SciPy's estimator")

        def judge(formulas: Formulas) -> Outcome:
            whole = _inlined(formulas)
            ranks = {one: one.indices[0] + max(_WINDOWS) for one in whole.atoms(sp.Indexed)}
            return claim.judge(whole.xreplace({one: self.lives[ranks[one]] for one in ranks}))

        return replace(claim, judge=judge, corrected=corrected, remedy=remedy)

    def vasicek(self) -> Claim:
        """The same in both papers."""
        spacing = self.lives[i + m] - self.lives[i - m]
        mean = sp.Sum(sp.log(n / (2 * m) * spacing), (i, 1, n)) / n
        return self._claim("vasicek", named(sp.Symbol(ENTROPY["vasicek"]), mean), None, "")

    def van_es(self) -> Claim:
        """The same in both papers."""

        def reaching_down_to(rank: sp.Expr) -> sp.Eq:
            spacing = self.lives[i + m] - self.lives[rank]
            mean = sp.Sum(sp.log((n + 1) / m * spacing), (i, 1, n - m)) / (n - m)
            rest = sp.Sum(1 / k, (k, m, n)) + sp.log(m) - sp.log(n + 1)
            return named(sp.Symbol(ENTROPY["van-es"]), mean + rest)

        remedy = "The spacing is T(i+m) - T(i), which spans the m ranks that the constants assume."
        return self._claim("van-es", reaching_down_to(i - m), reaching_down_to(i), remedy)

    def correa(self, weight: sp.Expr) -> Claim:
        """With `weight` printed on each term of the slope's numerator."""

        def with_weight(factor: sp.Expr) -> Formulas:
            ranks, deviation = (k, i - m, i + m), self.lives[k] - centre[i]
            return (
                named(sp.Symbol(ENTROPY["correa"]), -sp.Sum(sp.log(b[i]), (i, 1, n)) / n),
                named(b[i], sp.Sum(deviation * factor, ranks) / (n * sp.Sum(deviation**2, ranks))),
                named(centre[i], sp.Sum(self.lives[k], ranks) / (2 * m + 1)),
            )

        if weight == k - i:
            return self._claim("correa", with_weight(weight), None, "")
        remedy = "Each term of the numerator needs the factor (k - i); without it they add up to 0."
        return self._claim("correa", with_weight(weight), with_weight(k - i), remedy)

    def statistic(self, label: str, estimator: str) -> Claim:
        """The KL statistic that is built on an estimator.

        The other side is the divergence's definition, with the sample's mean for the integral.
        """
        entropy, fit = sp.Symbol(ENTROPY[estimator]), self._fit
        fitted = Model("exponential").distribution({"scale": fit.mean_life})
        cases = [
            (
                {entropy: self._entropy(estimator, window), theta_hat: fit.rate},
                -self._entropy(estimator, window) - np.mean(fitted.log_density(fit.lives)),
            )
            for window in _WINDOWS
        ]
        printed = named(sp.Symbol(label), -entropy - sp.log(theta_hat) + 1)
        return definition(printed, cases, against="-H less the lives' mean fitted log density")
