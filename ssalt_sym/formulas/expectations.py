"""Expectations over the life in one step.

The cumulative hazard at failure is a standard exponential variable. So where it is a power of the
age, as for the Weibull, powers and logarithms of the age have incomplete gamma functions for means.
"""

import sympy as sp

from ssalt_sym.algebra.glossary import collected, group_terms, merged, shortest, size
from ssalt_sym.formulas import closed_forms
from ssalt_sym.formulas.closed_forms import LEVEL
from ssalt_sym.formulas.cumulative_hazard import Leg
from ssalt_sym.formulas.life import Life
from ssalt_sym.model.families import AGE

_SPECIAL = (sp.exp, sp.Ei, sp.expint, sp.gamma, sp.uppergamma, sp.polygamma, sp.Integral)


def _tail(power: sp.Expr, logs: int, edge: sp.Expr) -> sp.Expr | None:
    """The integral of x**power * log(x)**logs * exp(-x) from `edge` to infinity."""
    if edge == sp.oo:
        return sp.S.Zero
    if edge == 0:
        order = sp.Dummy(positive=True)
        whole = sp.gamma(order).diff(order, logs) if logs else sp.gamma(order)
        return whole.subs(order, power + 1) if (power + 1).is_positive else None
    if logs == 0:
        return sp.uppergamma(power + 1, edge)
    if logs > 1 or not (power.is_Integer and power >= 0):
        return None
    by_parts = edge**power * sp.log(edge) * sp.exp(-edge) + sp.uppergamma(power, edge)
    return by_parts + power * _tail(power - 1, 1, edge) if power else by_parts


def _gamma_integral(function: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """The integral of `function` times exp(-LEVEL), if it is made of powers and logarithms."""
    total, log = sp.S.Zero, sp.Dummy()
    # A sum that is free of LEVEL is a positive age, and stays in one piece.
    bases = (one.args[0] for one in function.atoms(sp.Pow, sp.log))
    kept = {one: sp.Dummy(positive=True) for one in bases if one.is_Add and not one.has(LEVEL)}
    spread = sp.expand(sp.expand_log(function.xreplace(kept)), power_exp=False)
    for part, factor in group_terms(spread.xreplace({sp.log(LEVEL): log}), [LEVEL, log]).items():
        powers = merged(sp.powdenest(part)).as_powers_dict()
        power, logs = sp.expand(powers.pop(LEVEL, sp.S.Zero)), sp.S(powers.pop(log, 0))
        if set(powers) - {1} or power.has(LEVEL, log) or not (logs.is_Integer and logs >= 0):
            return None
        tails = [_tail(power, int(logs), edge) for edge in (low, high)]
        if tails[0] is None or tails[1] is None:
            return None
        total += factor * (tails[0] - tails[1])
    return total.xreplace({dummy: part for part, dummy in kept.items()})


def _shifted(function: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """The same for powers and logarithms of one a + b LEVEL, as another model's exposure is."""
    lines = [a for a in function.atoms(sp.Add) if a.has(LEVEL) and not a.diff(LEVEL).has(LEVEL)]
    for line in sorted(lines, key=sp.count_ops, reverse=True)[:1]:
        slope, moved = line.diff(LEVEL), sp.Dummy(positive=True)
        if slope.is_positive and not (changed := function.xreplace({line: moved})).has(LEVEL):
            ends = [
                e if e == sp.oo else sp.expand(line.subs(LEVEL, e)) / slope for e in (low, high)
            ]
            found = _gamma_integral(changed.xreplace({moved: slope * LEVEL}), *ends)
            return None if found is None else sp.exp(sp.expand(ends[0] - low)) * found
    return None


def _of_power_law(life: Life, leg: Leg, function: sp.Expr) -> sp.Expr | None:
    """For a function of AGE."""
    unit = leg.family.standard.xreplace({AGE: sp.S.One})
    power = leg.family.power
    levels = [age if age in (0, sp.oo) else unit * age**power for age in leg.ages]
    changed = function.xreplace({AGE: (LEVEL / unit) ** (1 / power)})
    found = _gamma_integral(changed, *levels)
    found = _shifted(changed, *levels) if found is None else found
    if found is None or leg.hazard.offset == 0:
        return found
    terms = (merged(term * sp.exp(-leg.hazard.offset)) for term in _spread(found))
    return life.glossary.contracted(sp.Add(*terms))


def _by_search(life: Life, leg: Leg, function: sp.Expr) -> sp.Expr | None:
    if leg.is_family and leg.family.standard.has(
        sp.uppergamma
    ):  # the age is a gamma variable itself
        weighted = life.glossary.expand(function * leg.family.function("f", False)(AGE)) * sp.exp(
            AGE
        )
        found = _gamma_integral(weighted.xreplace({AGE: LEVEL}), *leg.ages)
        return None if found is None else sp.expand(sp.expand_func(found))
    ends = [age if age in (0, sp.oo) else sp.Dummy(positive=True) for age in leg.ages]
    standard = leg.hazard.factor * leg.family.standard
    found = closed_forms.attempt(closed_forms.expectation, function, standard, *ends)
    if found is None:
        return None
    return sp.factor_terms(found).xreplace(dict(zip(ends, leg.ages, strict=True)))


def chance(life: Life, leg: Leg) -> sp.Expr:
    """The probability of failing in a step."""

    def surviving(age: sp.Expr) -> sp.Expr:
        if age in (0, sp.oo):
            return sp.S(int(age == 0))
        return life.glossary.contracted(leg.at_age(age).surviving())

    return surviving(leg.ages[0]) - surviving(leg.ages[1])


def expectation(
    life: Life, leg: Leg, function: sp.Expr, probability: sp.Expr, search: bool = False
) -> sp.Expr:
    """The integral of `function` times f over a step, in which a unit fails with `probability`.

    What does not close stays an integral. With `search`, SymPy tries any family, which is slow.
    """

    def of_age(part: sp.Expr) -> sp.Expr:
        in_age = life.glossary.expand(part.xreplace({leg.hazard.age: AGE}), AGE)
        return life.glossary.expand(in_age, life.t).xreplace({life.t: leg.time})

    is_power_law = life.model.family.is_power_law
    search = search and leg.hazard.offset == 0 and not is_power_law
    if search and (found := _by_search(life, leg, of_age(function))) is not None:
        return found
    total = closable = remainder = sp.S.Zero
    for part, factor in group_terms(function, [life.t]).items():
        if part == 1 or (is_power_law and _of_power_law(life, leg, of_age(part)) is not None):
            closable += sp.expand_mul(factor * sp.expand_log(of_age(part)), deep=False)
        else:
            remainder += factor * part
    for part, factor in group_terms(closable, [AGE]).items():
        found = probability if part == 1 else _of_power_law(life, leg, part)
        if part == sp.log(AGE) and len(life.legs) > 1 and leg in life.legs:
            meaning = "$L_j$ is the integral of $f(t)$ times the log of the scaled time in step $j$"
            found = life.names.define(
                "L", life.legs.index(leg) + 1, gathered(found), meaning=meaning
            )
        total += shortest(factor) * found
    return total + (life.over(leg, remainder * leg.failing()) if remainder != 0 else 0)


def chances(life: Life) -> list[sp.Expr]:
    """The probability of failing in each step, by name."""
    meaning = "$P_j$ is the probability of failing in step $j$"
    if len(life.legs) == 1 or not life.has_one_form:
        return [sp.S.One] * (len(life.legs) == 1)
    return [
        life.names.define("P", j, chance(life, leg), meaning=meaning)
        for j, leg in enumerate(life.legs, 1)
    ]


def _spread(expression: sp.Expr) -> list[sp.Expr]:
    """The terms, with brackets that hold a special function multiplied out."""
    if expression.is_Add:
        return [term for part in expression.args for term in _spread(part)]
    for factor in expression.args if expression.is_Mul else ():
        if factor.is_Add and factor.has(*_SPECIAL):
            rest = sp.Mul(*(one for one in expression.args if one is not factor))
            return [term for part in factor.args for term in _spread(rest * part)]
    return [expression]


def gathered(expression: sp.Expr, *symbols: sp.Expr) -> sp.Expr:
    """With each special function, and each of `symbols`, written once."""
    keys = (*_SPECIAL, *(one for one in symbols if one.is_Symbol))
    groups = group_terms(sp.Add(*map(merged, _spread(expression))), keys)
    total = sp.S.Zero
    for part, factor in groups.items():
        forms = [shortest(factor)]
        if size(factor) < 60:
            spread = sp.expand_mul(sp.expand_log(factor))
            forms += [collected(spread, sp.log), collected(sp.expand_log(factor), sp.log)]
            forms += [] if spread.has(sp.log) else [shortest(spread)]
        total += part * min(forms, key=size)
    return total
