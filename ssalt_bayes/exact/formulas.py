"""The posteriors of the exponential step-stress model, derived from its likelihood."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import sympy as sp
from sympy import stats

from ssalt_bayes.exact.integrals import (
    GammaForm,
    gamma_form,
    integrate_rate,
    normalised_tempered,
    ratio_cdf,
)
from ssalt_sym.errors import require_choice
from ssalt_sym.formulas.closed_forms import as_powers
from ssalt_sym.formulas.derivation import Derivation
from ssalt_sym.life_model import Model
from ssalt_sym.pickling.stored import Stored

ORDER = sp.Symbol("r", real=True)
LOSSES = {"squared": 0, "relative": -2}
"""Each loss is value**power * (estimate - value)**2."""


def bayes_orders(loss: str) -> tuple[int, int]:
    """The orders of the two posterior moments whose ratio has the least expected loss."""
    power = LOSSES[require_choice("loss", loss, LOSSES)]
    return power + 1, power


def _positive(name: str, count: int) -> tuple[sp.Symbol, ...]:
    return sp.symbols(f"{name}_1:{count + 1}", positive=True)


def _gamma_prior(rate: sp.Symbol, a: sp.Symbol, b: sp.Symbol) -> sp.Expr:
    return stats.density(stats.Gamma("prior", a, 1 / b))(rate)


@dataclass(frozen=True, repr=False)
class Formulas(Stored, ABC):
    """What all three models have. Each formula is derived when first asked for.

    Step j has the failure rate `lambda_j` = 1 / `scale_j`, `n_j` failures and the time on test
    `U_j`. A rate's gamma prior has shape `a_j` and rate `b_j`, and a factor's `c_j` and `d_j`; a
    beta prior has `p_j` and `q_j`. `r` is the order of a moment. `symbols` finds any by name.
    """

    steps: int
    _rule: ClassVar[str]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: steps={self.steps}>"

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {sp.latex(self.posterior)}$"

    @cached_property
    def derivation(self) -> Derivation:
        """The model's own formulas. Its `statistics` define `U_j`."""
        return Model("exponential", rule=self._rule).derive(self.steps)

    @cached_property
    def symbols(self) -> dict[str, sp.Symbol]:
        """Every symbol, by name."""
        times = self.derivation.t, *self.derivation.change_times
        found = (self.prior * self.likelihood).free_symbols | {*times, *self._parameters, ORDER}
        return {str(symbol): symbol for symbol in sorted(found, key=str)}

    @cached_property
    def _parameters(self) -> tuple[sp.Symbol, ...]:
        scales = Model("exponential").derive(self.steps).parameters
        return *scales, *_positive("alpha", self.steps - 1)

    @property
    @abstractmethod
    def _rates(self) -> tuple[sp.Symbol, ...]:
        """The rates that have a gamma prior."""

    def _in_rates(self, expression: sp.Expr) -> sp.Expr:
        scales = zip(self.derivation.parameters, self._rates, strict=False)
        return expression.xreplace({scale: 1 / rate for scale, rate in scales})

    @cached_property
    def likelihood(self) -> sp.Expr:
        """For exact failures and any right censoring, with no combinatorial constant."""
        terms = sp.expand_log(self._in_rates(self.derivation.reduced_log_likelihood))
        return sp.Mul(*(as_powers(sp.exp(term)) for term in sp.Add.make_args(sp.expand(terms))))

    @cached_property
    def _rate_priors(self) -> list[sp.Expr]:
        a, b = _positive("a", self.steps), _positive("b", self.steps)
        return list(map(_gamma_prior, self._rates, a, b))

    @cached_property
    def prior(self) -> sp.Expr:
        """The joint prior density."""
        return sp.Mul(*self._rate_priors)

    @cached_property
    def _forms(self) -> list[GammaForm]:
        return [
            gamma_form(prior * self.likelihood, rate)
            for prior, rate in zip(self._rate_priors, self._rates, strict=True)
        ]

    @cached_property
    def updates(self) -> dict[sp.Symbol, tuple[sp.Expr, sp.Expr]]:
        """The shape and rate of the gamma posterior of each `lambda_j`, given all else."""
        return {rate: form[1:] for rate, form in zip(self._rates, self._forms, strict=True)}

    @cached_property
    def _rate_posteriors(self) -> list[sp.Expr]:
        kernels = [
            (rate ** (shape - 1) * sp.exp(-exposure * rate), rate)
            for rate, (shape, exposure) in self.updates.items()
        ]
        return [kernel / integrate_rate(kernel, rate) for kernel, rate in kernels]

    def _over_rates(self, integrand: sp.Expr) -> sp.Expr:
        for rate in self._rates:
            integrand = integrate_rate(integrand, rate)
        return integrand

    @cached_property
    def _predictive(self) -> sp.Expr:
        survival, law = self._in_rates(self.derivation.survival), sp.Mul(*self._rate_posteriors)
        if not isinstance(survival, sp.Piecewise):
            return self._over_rates(survival * law)
        return sp.Piecewise(*((self._over_rates(s * law), when) for s, when in survival.args))

    @property
    @abstractmethod
    def marginal_likelihood(self) -> sp.Expr:
        """The integral of `prior` times `likelihood`."""

    @cached_property
    def posterior(self) -> sp.Expr:
        """The joint posterior density."""
        return sp.powsimp(self.prior * self.likelihood, combine="exp") / self.marginal_likelihood

    @abstractmethod
    def _moment(self, parameter: sp.Symbol) -> tuple[sp.Expr, list[sp.Expr]]:
        """The moment of order `r`, and what must be positive for it to be finite."""

    def _named(self, name: str) -> sp.Symbol:
        known = {str(symbol): symbol for symbol in self._parameters}
        return known[require_choice("parameter", name, known)]

    def moment(self, parameter: str) -> sp.Expr:
        """The posterior mean of a scale or a tampering coefficient to the power `r`.

        With priors on the coefficients, its condition assumes that the last level was reached.
        """
        value, margins = self._moment(self._named(parameter))
        return sp.Piecewise((value, sp.And(*(m > 0 for m in margins))), (sp.oo, True))

    def bayes_estimator(self, parameter: str, *, loss: str = "squared") -> sp.Expr:
        """Under the loss "squared", or "relative": ((estimate - value) / value)**2.

        Where its condition fails, there is none.
        """
        value, margins = self._moment(self._named(parameter))
        orders = bayes_orders(loss)
        above, below = (value.subs(ORDER, order) for order in orders)
        ratio = above / below
        finite = sp.And(*(m.subs(ORDER, max(orders, key=abs)) > 0 for m in margins))
        return sp.Piecewise((ratio if ratio.has(sp.Integral) else sp.expand_func(ratio), finite))


class GammaFormulas(Formulas):
    """Independent gamma priors on the step rates. Everything is in closed form."""

    _rule = "ce"

    @cached_property
    def _rates(self) -> tuple[sp.Symbol, ...]:
        return _positive("lambda", self.steps)

    @cached_property
    def marginal_likelihood(self) -> sp.Expr:
        """The integral of `prior` times `likelihood`."""
        return self._over_rates(self.prior * self.likelihood)

    @property
    def predictive_survival(self) -> sp.Expr:
        """The chance that a new unit on the same schedule outlives `t`."""
        return self._predictive

    def _rate_power(self, j: int, power: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        integrand, rate = self._rate_posteriors[j] * self._rates[j] ** power, self._rates[j]
        return integrate_rate(integrand, rate), gamma_form(integrand, rate).shape

    def _moment(self, parameter: sp.Symbol) -> tuple[sp.Expr, list[sp.Expr]]:
        is_ratio, j = divmod(self._parameters.index(parameter), self.steps)
        powers = [(j, ORDER), (j + 1, -ORDER)] if is_ratio else [(j, -ORDER)]
        parts, shapes = zip(*(self._rate_power(*power) for power in powers), strict=True)
        return sp.Mul(*parts), list(shapes)

    def density(self, parameter: str) -> sp.Expr:
        """The posterior density of a rate (gamma), a scale or a coefficient (scaled beta prime)."""
        if parameter in (
            rates := dict(zip(map(str, self._rates), self._rate_posteriors, strict=True))
        ):
            return rates[parameter]
        value = self._named(parameter)
        is_ratio, j = divmod(self._parameters.index(value), self.steps)
        rate, law = self._rates[j], self._rate_posteriors[j]
        if not is_ratio:
            return sp.powsimp(sp.expand_power_base(law.xreplace({rate: 1 / value}) / value**2))
        later = self._rates[j + 1]
        joint = law.xreplace({rate: value * later}) * later * self._rate_posteriors[j + 1]
        return integrate_rate(joint, later)

    def cdf(self, parameter: str) -> sp.Expr:
        """The posterior distribution function of a scale or a coefficient."""
        value = self._named(parameter)
        is_ratio, j = divmod(self._parameters.index(value), self.steps)
        if not is_ratio:
            return integrate_rate(self._rate_posteriors[j], self._rates[j], 1 / value)
        earlier, later = self._forms[j : j + 2]
        return ratio_cdf(self.density(parameter), value, later.exposure / earlier.exposure)


class CoefficientFormulas(Formulas):
    """A gamma prior on the first rate, and a prior on each coefficient, from 0 to `_upper`.

    The rate is integrated out. Integrals over the coefficients stay unevaluated.
    """

    _rule = "trv"
    _upper: ClassVar[sp.Expr]

    @cached_property
    def _rates(self) -> tuple[sp.Symbol, ...]:
        return _positive("lambda", 1)

    @property
    def _alphas(self) -> tuple[sp.Symbol, ...]:
        return self.derivation.parameters[1:]

    @abstractmethod
    def _coefficient_prior(self, j: int) -> sp.Expr:
        """The prior density of coefficient `j`, counted from 0."""

    @abstractmethod
    def _decay(self, slope: sp.Expr, alpha: sp.Symbol) -> sp.Expr:
        """The power at which a term of this log-log `slope` vanishes, at the end that matters."""

    @cached_property
    def prior(self) -> sp.Expr:
        """The joint prior density."""
        return sp.Mul(*self._rate_priors, *map(self._coefficient_prior, range(self.steps - 1)))

    def density(self, parameter: str) -> sp.Expr:
        """The marginal posterior density of the first rate, "lambda_1"."""
        require_choice("parameter with a density", parameter, ["lambda_1"])
        return self._rate_density

    @cached_property
    def _rate_density(self) -> sp.Expr:
        return sp.Integral(self.prior * self.likelihood, *self._limits) / self.marginal_likelihood

    @property
    def _limits(self) -> list[tuple[sp.Expr, ...]]:
        return [(alpha, sp.S.Zero, self._upper) for alpha in self._alphas]

    @cached_property
    def coefficient_kernel(self) -> sp.Expr:
        """`prior` times `likelihood` with the rate integrated out."""
        return self._over_rates(self.prior * self.likelihood)

    def _over_coefficients(self, function: sp.Expr) -> sp.Expr:
        integrand = sp.powsimp(function * self.coefficient_kernel, combine="exp")
        return sp.Integral(integrand, *self._limits)

    @cached_property
    def marginal_likelihood(self) -> sp.Expr:
        """The integral of `coefficient_kernel`."""
        return self._over_coefficients(sp.S.One)

    @cached_property
    def predictive_survival(self) -> sp.Expr:
        """The chance that a new unit on the same schedule outlives `t`."""
        parts = ((self._over_coefficients(s), when) for s, when in self._predictive.args)
        return sp.Piecewise(*parts) / self.marginal_likelihood

    def _power(self, parameter: sp.Symbol) -> sp.Expr:
        scales = dict(zip(self._parameters, self.derivation.scales, strict=False))
        return self._in_rates(scales.get(parameter, parameter)) ** ORDER * self._rate_posteriors[0]

    def weighted(self, parameter: sp.Symbol) -> sp.Integral:
        """The moment of order `r`, times the marginal likelihood."""
        return self._over_coefficients(self._over_rates(self._power(parameter)))

    def margins(self, parameter: sp.Symbol, reached: int) -> list[sp.Expr]:
        """What is positive if that is finite, when no unit got beyond step `reached`."""
        idle = [f"{name}_{j + 1}" for name in "nU" for j in range(reached, self.steps)]
        absent = {self.symbols[name]: sp.S.Zero for name in idle}
        log = sp.expand_log(sp.log(self.weighted(parameter).function), force=True).xreplace(absent)
        shape = gamma_form(self._power(parameter), self._rates[0]).shape
        decays = (
            sp.Add(*(self._decay(a * term.diff(a), a) for term in (*log.args, sp.log(a))))
            for a in self._alphas
        )
        return [shape, *map(sp.cancel, decays)]

    def _moment(self, parameter: sp.Symbol) -> tuple[sp.Expr, list[sp.Expr]]:
        margins = self.margins(parameter, self.steps)
        return self.weighted(parameter) / self.marginal_likelihood, margins


class OrderedFormulas(CoefficientFormulas):
    """Beta priors hold each coefficient to (0, 1)."""

    _upper = sp.S.One

    def _coefficient_prior(self, j: int) -> sp.Expr:
        p, q = (_positive(name, self.steps)[j] for name in "pq")
        return stats.density(stats.Beta("prior", p, q))(self._alphas[j])

    def _decay(self, slope: sp.Expr, alpha: sp.Symbol) -> sp.Expr:
        return sp.cancel(slope).subs(alpha, 0)


class FactorFormulas(CoefficientFormulas):
    """Each factor 1 / alpha_j, by which a step multiplies the failure rate, has a gamma prior."""

    _upper = sp.oo

    def _coefficient_prior(self, j: int) -> sp.Expr:
        alpha, (c, d) = self._alphas[j], (_positive(name, self.steps)[j] for name in "cd")
        return sp.powsimp(sp.expand_power_base(_gamma_prior(1 / alpha, c, d) / alpha**2))

    def _decay(self, slope: sp.Expr, alpha: sp.Symbol) -> sp.Expr:
        return -sp.cancel(slope.xreplace({alpha: 1 / alpha})).subs(alpha, 0)

    @cached_property
    def _rate_density(self) -> sp.Expr:
        """With one change of stress it closes."""
        if self.steps > 2:
            return super()._rate_density
        (alpha,), factor = self._alphas, sp.Dummy(positive=True)
        joint = (self.prior * self.likelihood).xreplace({alpha: 1 / factor}) / factor**2
        return normalised_tempered(integrate_rate(joint, factor), *self._rates)
