"""What one unit adds to the log-likelihood, from its cumulative hazard H, here called its level.

The kernels, the derived formulas, the exported modules and the report all take it from here.
"""

import sympy as sp

from ssalt_sym.algebra.stable_functions import elementary, log_failed, log_of
from ssalt_sym.model.rules import Hazard, OfAge


def survivor(level: sp.Expr) -> sp.Expr:
    """A unit that leaves the test unfailed: ln S."""
    return -level


def entry(level: sp.Expr) -> sp.Expr:
    """What a unit that was first seen at some age adds too, as it had survived until then."""
    return -survivor(level)


def failure(log_hazard: sp.Expr, level: sp.Expr) -> sp.Expr:
    """A failure at a known time: ln f. With modes, the hazard is its mode's and H the unit's."""
    return log_hazard + survivor(level)


def failure_by_density(hazard: Hazard, log_density: OfAge) -> sp.Expr:
    """`failure` where the hazard's factor is 1, from ln f0, which may be simpler than H0."""
    return failure(hazard.log_rate(log_density), hazard.offset)


def failure_before(level: sp.Expr) -> sp.Expr:
    """A failure at or before some time: ln F."""
    return log_failed(log_of(level))


def failure_between(lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    """A failure between two inspections, at which H has these values."""
    return survivor(lower) + failure_before(upper - lower)


def in_survivals(lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    """`failure_between` as papers write it, from S at the two inspections."""
    a, b = sp.Dummy(positive=True), sp.Dummy(positive=True)
    chance = sp.expand(sp.exp(elementary(failure_between(-sp.log(a), -sp.log(b)))))
    return sp.log(chance.xreplace({a: lower, b: upper}))


def mode_density(hazard: sp.Expr, survival: sp.Expr) -> sp.Expr:
    """The exponential of `failure`. Its integral is the chance of a failure by that mode."""
    return sp.exp(failure(sp.log(hazard), -sp.log(survival)))
