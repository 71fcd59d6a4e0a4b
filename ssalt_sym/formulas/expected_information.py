"""The expected (Fisher) information of a Type I sample if that is the censoring, or a complete one.

An entry is the mean, over the failures seen, of the product of two derivatives of ln h.
"""

from dataclasses import replace

import sympy as sp

from ssalt_sym.algebra.glossary import merged, shortest
from ssalt_sym.formulas import expectations
from ssalt_sym.formulas.cumulative_hazard import Leg
from ssalt_sym.formulas.life import Life
from ssalt_sym.model import row_likelihood as row


def regular(life: Life) -> tuple[sp.Symbol, ...]:
    """The parameters but for a threshold, at which the likelihood has an edge."""
    return tuple(one for one in life.parameters if one not in life.thresholds)


def why_none(life: Life) -> str | None:
    """The reason, if none is derived."""
    if life.experiment.late_entry:
        return "under late entry, where it depends on the ages at which units enter"
    is_random = life.experiment.censoring.counts_failures
    return "for a Type II sample, whose stopping time is random" if is_random else None


def _seen(life: Life) -> list[Leg]:
    """The steps, up to where the test stops."""
    *legs, last = life.legs
    if (censoring := life.experiment.censoring).stops:
        stop = life.names.stop(censoring)
        last = replace(
            last, end=stop, ages=(last.ages[0], last.hazard.age.xreplace({life.t: stop}))
        )
    return [*legs, last]


def _sees_all(life: Life) -> bool:
    """Then ln f serves as well as ln h, and but for a power law it is the simpler."""
    is_whole = len(life.legs) == 1 and life.has_one_form and not life.experiment.censoring.stops
    return is_whole and not life.model.family.is_power_law


def _slopes(life: Life, leg: Leg, by: tuple[sp.Symbol, ...]) -> sp.Expr:
    log = leg.log_failing() if _sees_all(life) else leg.log_rate()
    return sp.Mul(*(merged(life.glossary.diff(log, x)) for x in by))


def _unclosed(life: Life, by: tuple[sp.Symbol, ...]) -> sp.Expr:
    total = sp.S.Zero
    for leg in _seen(life):
        for own in leg.modes or [leg]:
            if (product := _slopes(life, own, by)) != 0:
                total += life.over(leg, product * row.mode_density(own.rate(), leg.surviving()))
    return total


def chances(life: Life) -> list[sp.Expr]:
    """The probability that a unit is seen to fail in each step, by name."""
    found = expectations.chances(life)
    if found and life.experiment.censoring.stops:
        told = "$P_stop$ is the probability of failing in the last step, before the stop"
        seen = expectations.chance(life, _seen(life)[-1])
        found[-1] = life.names.define("P", "stop", seen, meaning=told)
    return found


def entry(life: Life, *by: sp.Symbol, closed: bool = True) -> sp.Expr:
    """For two parameters and `n` units. Unless `closed`, it is left as the integral that it is."""
    if not (closed and life.has_one_form):
        return life.names.units * _unclosed(life, by)
    legs, seen, total = _seen(life), chances(life), sp.S.Zero
    for leg, chance in zip(legs, seen, strict=True):
        if (product := _slopes(life, leg, by)) != 0:
            product = merged(sp.expand_mul(product, deep=False))
            total += expectations.expectation(life, leg, product, chance, _sees_all(life))
    if len(legs) == 1 and not total.has(sp.Integral):
        total = min(total, sp.factor(sp.expand(total)), key=sp.count_ops)
    return life.names.units * shortest(expectations.gathered(total, *seen))
