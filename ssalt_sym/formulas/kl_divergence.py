"""The Kullback-Leibler divergence between two models under one schedule."""

import sympy as sp

from ssalt_sym.errors import InputError
from ssalt_sym.formulas import expectations
from ssalt_sym.formulas.life import Life
from ssalt_sym.formulas.notation import Notation

OTHER = "_other"
"""Ends the names that belong to the second model."""


def afresh(life: Life, other: Life | None) -> Life:
    """`life`, with a glossary in which no other second model has left its names."""
    return life if other is None else Life.of(life.model, life.experiment, life.names.notation)


def beside(life: Life, other: Life | None) -> Life:
    """`other`, or `life` again, in the notation and glossary of `life`, with OTHER names."""
    ours, theirs = life.names, (other or life).names
    if theirs.experiment.steps != ours.experiment.steps:
        raise InputError("Derive both models for the same number of steps.")
    if ours.ramping and theirs.stress_kinds != ours.stress_kinds:
        raise InputError("Along a ramp, both models need laws of the same stresses. Give them so.")
    life.experiment.check_history(theirs.model)
    pairs = dict(theirs.notation.pairs) | dict(ours.notation.pairs)
    notation = Notation(tuple(pairs.items()), ours.notation.taken)
    return Life.of(theirs.model, life.experiment, notation, OTHER, life.glossary)


def divergence(life: Life, other: Life, closed: bool = True) -> sp.Expr:
    """The integral of f ln(f / g), with g the density of `other`, which is `beside` this one."""
    if closed and life.has_one_form and other.has_one_form:
        total = _closed(life, other)
    else:
        total = sp.S.Zero
        for leg, theirs in zip(life.legs, other.legs, strict=True):
            total += life.over(leg, (leg.log_failing() - theirs.log_failing()) * leg.failing())
    return sp.Piecewise((total, other.legs[0].start <= life.legs[0].start), (sp.oo, True))


def _closed(life: Life, other: Life) -> sp.Expr:
    total, search = sp.S.Zero, True
    # The mean of H is 1, and that of the other's H is the mean of the ratio of the hazards.
    in_hazards = len(life.legs) > 1 and all(x.model.family.is_power_law for x in (life, other))
    for j, probability in reversed([*enumerate(expectations.chances(life), 1)]):
        leg, theirs = life.legs[j - 1], other.legs[j - 1]
        if in_hazards:
            ratio = leg.log_rate() - theirs.log_rate() + theirs.rate() / leg.rate() - 1
        else:
            ratio = leg.log_failing() - theirs.log_failing()
        part = expectations.expectation(life, leg, ratio, probability, search)
        search = search and not part.has(sp.Integral)
        total += expectations.gathered(part, probability, life.names.helper("L", j, real=True))
    if in_hazards:  # what the other's H has reached before our first failure
        total += other.legs[0].level().xreplace({life.t: life.legs[0].start})
    return total
