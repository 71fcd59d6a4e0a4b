"""The built-in life distributions, each stated once."""

import re
from functools import cached_property

import numpy as np
import sympy as sp

from ssalt_sym.algebra.integral_functions import Integrand
from ssalt_sym.algebra.parser import parse_formula
from ssalt_sym.algebra.stable_functions import exp_remainder, stirling_error
from ssalt_sym.arrays import Floats
from ssalt_sym.errors import InputError
from ssalt_sym.model.family import (
    AGE,
    LOG_AGE,
    Family,
    Integrated,
    scale,
    shape,
    sigma,
    t,
    threshold,
)
from ssalt_sym.model.own_family import SYMBOLS, own_family

__all__ = ["AGE", "FAMILIES", "LOG_AGE", "Family", "resolve_family"]
__all__ += ["scale", "shape", "sigma", "t", "threshold"]

q = sp.Symbol("q", real=True)
SIGNED_EDGE = 12.0
"""Fits follow q this far. Beyond it the family hardly changes, and its density grows a corner."""


def _gamma_tails(log_x: Floats, log_k: Floats) -> tuple[Floats, Floats]:
    """SciPy's incomplete gamma functions, where they keep their digits."""
    from scipy.special import gammainc, gammaincc  # slow to import

    x, k = np.exp(log_x).ravel(), np.exp(log_k).ravel()
    below, above = np.full((2, len(x)), np.nan)
    usual = (x > 1e-290) & (k > 1e-3) & (k < 1e4)
    early, late = usual & (x < k + 1), usual & (x >= k + 1)
    below[early], above[late] = gammainc(k[early], x[early]), gammaincc(k[late], x[late])
    above[early], below[late] = 1 - below[early], 1 - above[late]
    return below.reshape(np.shape(log_x)), above.reshape(np.shape(log_x))


def _generalized_tails(w: Floats, q: Floats) -> tuple[Floats, Floats]:
    log_k = -np.log(q * q)
    below, above = _gamma_tails(q * w + log_k, log_k)
    return np.where(q > 0, below, above), np.where(q > 0, above, below)


class _GeneralizedGamma(Integrated):
    """In Prentice's form (1974): the Weibull at q = 1, the lognormal at 0, the gamma at sigma.

    The numbers come from the same density rearranged, so that it is smooth through q = 0.
    """

    @cached_property
    def _standardised(self) -> tuple[Integrand, sp.Expr, sp.Expr]:
        """The density of w = LOG_AGE / sigma, which has no other parameter than q; w; and q."""
        w, (signed, log_sigma) = sp.Symbol("w", real=True), self.log_shapes
        constant = sp.log(2 * sp.pi) / 2 + stirling_error(0, q)
        logarithm = -constant - w**2 * exp_remainder(2, q * w)
        density = Integrand((w, q), logarithm, "survival", _generalized_tails)
        return density, LOG_AGE * sp.exp(-log_sigma), signed

    @cached_property
    def log_rate(self) -> sp.Expr:
        density, *arguments = self._standardised
        values = dict(zip(density.variables, arguments, strict=True))
        return density.logarithm.xreplace(values) - self.log_shapes[1]

    @cached_property
    def stable_cumulative_hazard(self) -> sp.Expr:
        density, *arguments = self._standardised
        return -density.log_integral(*arguments)

    @cached_property
    def log_mean(self) -> sp.Expr:
        """Of gamma(k + sigma/q) / (gamma(k) k**(sigma/q)), rearranged likewise."""
        signed, log_sigma = self.log_shapes
        y = sp.log(1 + signed * sp.exp(log_sigma))
        normal = sp.exp(2 * log_sigma + y) * exp_remainder(2, -y) / exp_remainder(1, y) ** 2
        errors = stirling_error(0, signed * sp.exp(-y / 2)) - stirling_error(0, signed)
        return normal - y / 2 + errors


class _Gamma(Integrated):
    @property
    def log_mean(self) -> sp.Expr:
        return self.log_shapes[0]


def _gamma_density(k: sp.Expr, x: sp.Expr) -> sp.Expr:
    """Of ln x, where x has the gamma distribution of shape k."""
    return x**k * sp.exp(-x) / sp.gamma(k)


FAMILIES = {
    name: Family(name, cumulative_hazard)
    for name, cumulative_hazard in {
        "exponential": t / scale,
        "exponential2": (t - threshold) / scale,
        "weibull": (t / scale) ** shape,
        "lognormal": -sp.log(sp.erfc(sp.log(t / scale) / (sigma * sp.sqrt(2))) / 2),
        "loglogistic": sp.log(1 + (t / scale) ** shape),
        "gompertz": shape * (sp.exp(t / scale) - 1),
        "lomax": shape * sp.log(1 + t / scale),
    }.items()
}
FAMILIES["gamma"] = _Gamma(
    "gamma",
    -sp.log(sp.uppergamma(shape, t / scale) / sp.gamma(shape)),
    _gamma_density(shape, AGE) / AGE,
    is_density=True,
    shortcut=_gamma_tails,
)
FAMILIES["generalized-gamma"] = _GeneralizedGamma.of(
    "generalized-gamma",
    _gamma_density(q**-2, AGE ** (q / sigma) / q**2) * abs(q) / (sigma * AGE),
    is_density=True,
)


def resolve_family(family: "str | sp.Expr | sp.Eq | Family") -> Family:
    """A built-in family by name, or a new one from a formula, in SymPy or as text.

    A bare formula is a cumulative hazard. An equation may state another function: 'F(t) = ...'.
    """
    if isinstance(family, Family):
        return family
    left = "H(t)"
    if isinstance(family, sp.Eq):
        left, family = str(family.lhs), family.rhs
    elif isinstance(family, str):
        name = re.sub("[ _]", "-", family.lower()).replace("generalised", "generalized")
        if name in FAMILIES:
            return FAMILIES[name]
        if re.fullmatch(r"[\w\-, ]*", family) and not re.search(r"\b(t|scale)\b", family):
            hint = " To try several, use `ssalt compare`." if "," in family else ""
            raise InputError(
                f"Unknown family {family!r}. Choose one of: {', '.join(FAMILIES)}; "
                f"or give a formula in t and scale.{hint}"
            )
        if equation := re.fullmatch(r"\s*(\w+ ?\( ?t ?\))\s*=(.*)", family, re.S):
            left, family = equation[1].replace(" ", ""), equation[2]
        family = parse_formula(family)
    if not isinstance(family, sp.Expr):
        raise InputError("Give the family as a name, or as a formula in t and scale.")
    if left not in SYMBOLS:
        known = ", ".join(f"{symbol} for the {name}" for symbol, name in SYMBOLS.items())
        raise InputError(f"{left} names no function that states a family. Write {known}.")
    return own_family(left, family)
