"""The derived formulas as numeric functions. Each takes its symbols by name, and ignores others."""

from collections.abc import Callable
from functools import cache, reduce
from typing import Any

import mpmath
import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from ssalt_bayes.exact.formulas import (
    CoefficientFormulas,
    FactorFormulas,
    GammaFormulas,
    OrderedFormulas,
)
from ssalt_sym.model.families import t

Compiled = Callable[..., Any]
gamma_formulas = cache(GammaFormulas)
ordered_formulas, factor_formulas = cache(OrderedFormulas), cache(FactorFormulas)


def _compile(expression: sp.Expr | list[sp.Expr], module: str = "scipy") -> Compiled:
    symbols = list(sp.Tuple(*sp.flatten([expression])).free_symbols)
    names, function = list(map(str, symbols)), sp.lambdify(symbols, expression, module)
    return lambda **values: function(*(values[name] for name in names))


def _precise(expression: sp.Expr) -> Compiled:
    """For ratios of gamma functions, which overflow and cancel in floating point."""
    function = _compile(expression, "mpmath")

    def evaluate(**values: float) -> Any:
        with mpmath.workdps(40):
            return function(**{name: mpmath.mpf(value) for name, value in values.items()})

    return evaluate


def _log(expression: sp.Expr) -> sp.Expr:
    return sp.expand_log(sp.log(expression), force=True)


def _without_data(expression: sp.Expr) -> sp.Expr:
    """With no data a posterior is its prior, so this holds for any gamma laws (a_j, b_j)."""
    return expression.xreplace({s: sp.S.Zero for s in expression.free_symbols if s.name[0] in "nU"})


@cache
def update() -> Compiled:
    """The posterior shape and rate of one step."""
    return _compile(list(*gamma_formulas(1).updates.values()))


@cache
def log_marginal_likelihood() -> Compiled:
    """Of one step."""
    return _precise(sp.log(gamma_formulas(1).marginal_likelihood))


@cache
def gamma_cdf(parameter: str) -> Compiled:
    """Of "scale_1" or "alpha_1"."""
    regularised = sp.Function("gammaincc")
    cdf = _without_data(gamma_formulas(2).cdf(parameter))
    return _compile(cdf.replace(sp.uppergamma, lambda s, x: sp.gamma(s) * regularised(s, x)))


@cache
def log_gamma_moment(parameter: str) -> Compiled:
    """Of "scale_1" or "alpha_1"."""
    return _precise(sp.log(_without_data(gamma_formulas(2).moment(parameter)), evaluate=False))


@cache
def log_survival() -> Compiled:
    """The log predictive survival in one step, with `t` in units of the gamma law's rate."""
    formulas = gamma_formulas(1)
    survival = _without_data(formulas.predictive_survival).subs(formulas.symbols["b_1"], 1)
    return _compile(_log(survival).xreplace({sp.log(1 + t): log1p(t)}))


def _in_log_space(formulas: CoefficientFormulas, expression: sp.Expr) -> sp.Expr:
    """The logarithm, in w_j = -ln(alpha_j), written so that nothing overflows."""
    alphas = formulas.derivation.parameters[1:]
    drops = {alpha: sp.Symbol(f"w_{j + 1}") for j, alpha in enumerate(alphas)}

    def of_sum(total: sp.Expr) -> sp.Expr:
        if 1 - total in drops:
            return sp.log(-expm1(-drops[1 - total]))
        terms = sorted(total.args, key=lambda term: (len(term.free_symbols), str(term)))
        return reduce(sp.Function("logaddexp"), map(_log, terms))

    log = _log(expression.rewrite(sp.beta, sp.gamma))
    log = log.replace(sp.log, lambda x: of_sum(x) if x.is_Add else sp.log(x))
    log = log.replace(sp.log, lambda x: sp.loggamma(*x.args) if x.func is sp.gamma else sp.log(x))
    log = log.xreplace({sp.log(alpha): -drop for alpha, drop in drops.items()})
    return log.xreplace({alpha: sp.exp(-drop) for alpha, drop in drops.items()})


@cache
def log_weighted(formulas: CoefficientFormulas, parameter: str) -> Compiled:
    """The log integrand of a moment of order `r`. At 0, that of the marginal likelihood."""
    integral = formulas.weighted(formulas.symbols[parameter])
    return _compile(_in_log_space(formulas, integral.function))


@cache
def moment_margins(formulas: CoefficientFormulas, parameter: str, reached: int) -> Compiled:
    """What must be positive for a moment of order `r` to be finite."""
    return _compile(formulas.margins(formulas.symbols[parameter], reached))


@cache
def conditional(formulas: CoefficientFormulas) -> Compiled:
    """Given the coefficients: the gamma shape of every step's rate, then each log gamma rate."""
    ((shape, rate),) = formulas.updates.values()
    scales = formulas.derivation.scales
    return _compile([shape, *(_in_log_space(formulas, rate * s / scales[0]) for s in scales)])


@cache
def life() -> Compiled:
    """The time by which a fraction `p` has failed, at a constant `scale`."""
    quantile = gamma_formulas(1).derivation.quantile
    assert quantile is not None
    return _compile(quantile.replace(sp.log, lambda x: log1p(x - 1)))


@cache
def reliability() -> Compiled:
    """At time `t` and a constant `scale`."""
    return _compile(gamma_formulas(1).derivation.survival)
