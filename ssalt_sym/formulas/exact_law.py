"""The exact joint law of the failures and the time on test in one step of an exponential test.

`entered` units begin a step of some `length`, and `failures` of them fail in it. The estimate of
the step's mean life is the time on test divided by `failures`. The Laplace transform of the time on
test expands into a signed mixture of shifted gamma distributions, as in Balakrishnan, Kundu, Ng and
Kannan (2007) and Balakrishnan, Xie and Kundu (2009). The exponential has no memory, so the steps of
a test are linked only by the number of units that each hands on.
"""

from dataclasses import dataclass
from functools import cache

import sympy as sp

from ssalt_sym.model.families import FAMILIES, scale, t

entered, failures = sp.symbols("entered failures", integer=True, positive=True)
index = sp.Symbol("index", integer=True, nonnegative=True)
length, time_on_test = sp.symbols("length time_on_test", positive=True)


@dataclass(frozen=True)
class StepLaw:
    """Term `index` of the mixture, which runs from 0 to `failures`.

    Its weight is `ways * sign * survival**lengths`, and it is the gamma distribution of `failures`
    whole lives, moved up by `lengths` lengths of the step. `survival` is the chance that a unit
    outlasts the step.
    """

    ways: sp.Expr
    sign: sp.Expr
    lengths: sp.Expr
    survival: sp.Expr

    @property
    def cdf(self) -> sp.Expr:
        """The probability of `failures` failures with at most `time_on_test` on test."""
        beyond = sp.Max(time_on_test - self.lengths * length, 0)
        gamma_cdf = sp.lowergamma(failures, beyond / scale) / sp.gamma(failures)
        weight = self.ways * self.sign * self.survival**self.lengths
        return sp.Sum(weight * gamma_cdf, (index, 0, failures))


@cache
def step_law() -> StepLaw:
    """Derive the mixture from the exponential's cumulative hazard."""
    z = sp.Symbol("z", positive=True)
    survival = sp.exp(-FAMILIES["exponential"].cumulative_hazard)
    # The transform of a life that ends after t, and that of a unit which outlasts the step.
    later = -sp.integrate(sp.powsimp(-survival.diff(t) * sp.exp(-z * t)), t)
    outlasts = (survival * sp.exp(-z * t)).subs(t, length)
    # A life that ends within the step is a whole life less one that ends later. Dividing by the
    # transform of a whole life takes the gamma distribution out of each term of its power.
    overhang = sp.cancel(later.subs(t, length) / later.subs(t, 0))
    term = (
        sp.binomial(entered, failures)
        * sp.binomial(failures, index)
        * (-overhang) ** index
        * outlasts ** (entered - failures)
    )
    lengths = sp.expand(-sp.powsimp(term.diff(z) / term) / length)
    outlasting = survival.subs(t, length)
    weight = sp.powsimp(sp.expand(term.subs(z, 0) / outlasting**lengths, func=False))
    ways, sign = weight.as_independent(index)
    return StepLaw(ways, sign, lengths, outlasting)
