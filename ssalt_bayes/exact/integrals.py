"""Symbolic integration over a failure rate.

SymPy integrates rate**(shape - 1) * exp(-exposure * rate) once, in bare symbols. Each integrand is
then brought to that form, so the work does not grow with the size of its shape and exposure.
"""

from functools import cache
from typing import NamedTuple

import sympy as sp

_SHAPE, _EXPOSURE, _FROM = sp.symbols("shape exposure start", positive=True, cls=sp.Dummy)


class GammaForm(NamedTuple):
    """constant * rate**(shape - 1) * exp(-exposure * rate)."""

    constant: sp.Expr
    shape: sp.Expr
    exposure: sp.Expr


def gamma_form(integrand: sp.Expr, rate: sp.Symbol) -> GammaForm:
    """Read the shape and the exposure off the logarithmic derivative."""
    factors = sp.expand_power_base(integrand, force=True)
    constant, varying = factors.as_independent(rate, as_Add=False)
    slope = sp.expand(rate * sp.expand_log(sp.log(varying), force=True).diff(rate))
    falling, power = sp.Poly(slope, rate).all_coeffs()
    falling = sp.expand(falling)
    rest = sp.expand(sp.expand_log(sp.log(varying.xreplace({rate: 1})), force=True) - falling)
    return GammaForm(constant * sp.exp(rest), power + 1, -falling)


@cache
def _bare_integral(*, whole: bool) -> sp.Expr:
    rate = sp.Dummy(positive=True)
    bare = rate ** (_SHAPE - 1) * sp.exp(-_EXPOSURE * rate)
    part = sp.integrate(bare, (rate, 0, sp.oo if whole else _FROM), meijerg=True)
    if not whole:
        part = _bare_integral(whole=True) - sp.expand_func(part)
        part = part.replace(sp.lowergamma, lambda s, x: sp.gamma(s) - sp.uppergamma(s, x))
    return sp.powsimp(sp.expand(part))


def integrate_rate(integrand: sp.Expr, rate: sp.Symbol, start: sp.Expr = sp.S.Zero) -> sp.Expr:
    """The integral from `start` to infinity. From 0 it needs a positive shape."""
    constant, shape, exposure = gamma_form(integrand, rate)
    values = {_SHAPE: shape, _EXPOSURE: exposure, _FROM: start}
    return sp.powsimp(constant * _bare_integral(whole=start == 0).xreplace(values), combine="exp")


def ratio_cdf(density: sp.Expr, ratio: sp.Symbol, centre: sp.Expr) -> sp.Expr:
    """The integral of a density under which ratio / (ratio + centre) has a beta law."""
    share = sp.Dummy(positive=True)
    at = centre * share / (1 - share)
    slope = sp.expand_log(sp.log(ratio * density), force=True).diff(ratio) * ratio
    # On the logit scale, the slope of a log beta density is p - (p + q) * share.
    falling, p = sp.Poly(sp.cancel(slope.xreplace({ratio: at})), share).all_coeffs()
    return sp.betainc_regularized(p, -falling - p, 0, ratio / (ratio + centre))
