"""Sufficient statistics and closed-form estimators, read off a symbolic log-likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from ssalt_sym.symbolic.closed_forms import group_terms
from ssalt_sym.symbolic.families import t

INDEX = sp.Symbol("i", integer=True, positive=True)


@dataclass(frozen=True)
class Sample:
    """`size` units, seen at `times[i]`, that each add `term` (in t) to the log-likelihood."""

    term: sp.Expr
    times: sp.IndexedBase
    size: sp.Symbol

    def total(self, function: sp.Expr) -> sp.Expr:
        """The sum over the units of a function of t."""
        if not function.has(t):
            return self.size * function
        return sp.Sum(function.xreplace({t: self.times[INDEX]}), (INDEX, 1, self.size))


@dataclass(frozen=True)
class Reduction:
    """A log-likelihood, less a term free of the parameters, in `statistics` and the counts."""

    log_likelihood: sp.Expr
    statistics: dict[sp.Symbol, sp.Expr]


def reduce_samples(samples: Sequence[Sample], parameters: Sequence[sp.Symbol]) -> Reduction | None:
    """Factorise: write the log-likelihood as a sum of a(parameters) * statistic(data), if it is."""
    totals: dict[sp.Expr, sp.Expr] = {}
    for sample in samples:
        expanded = sp.expand(sp.expand_log(sp.expand_power_base(sample.term)))
        for part, coefficient in group_terms(expanded, parameters).items():
            if part.has(t):
                return None
            totals[part] = totals.get(part, 0) + sample.total(coefficient)
    totals.pop(sp.S.One, None)

    log_likelihood = sp.S.Zero
    statistics: dict[sp.Symbol, sp.Expr] = {}
    for part, total in totals.items():
        if total.has(sp.Sum):
            name = sp.Symbol(f"U_{len(statistics) + 1}", positive=True)
            statistics[name], total = _negated(total), -name
        log_likelihood += part * total
    return Reduction(log_likelihood, statistics)


def _negated(total: sp.Expr) -> sp.Expr:
    return -total.replace(sp.Sum, lambda term, limits: -sp.Sum(-term, limits))


def solve_score(
    log_likelihood: sp.Expr, parameters: Sequence[sp.Symbol]
) -> dict[sp.Symbol, sp.Expr] | None:
    """The one positive root of the score, for parameters that each have an equation to itself."""
    roots = {}
    for parameter in parameters:
        score = sp.expand(parameter * log_likelihood.diff(parameter))
        if len(score.free_symbols & set(parameters)) > 1:
            return None
        found = sp.solve(score, parameter, simplify=False)
        if len(found) != 1:
            return None
        roots[parameter] = found[0]
    return roots
