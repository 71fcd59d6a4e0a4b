"""Sufficient statistics and closed-form estimators, read off a symbolic log-likelihood."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import sympy as sp

from ssalt_sym.algebra.glossary import collected, group_terms, summed


@dataclass(frozen=True)
class Sample:
    """`size` units that each add `term`, a function of `t`, to the log-likelihood.

    Unit `index` is seen at `time`, which is within `step`, counted from 0.
    """

    term: sp.Expr
    t: sp.Symbol
    time: sp.Expr
    index: sp.Symbol
    size: sp.Expr
    step: int

    def total(self, function: sp.Expr) -> sp.Expr:
        """The sum over the units of a function of t."""
        function = function.xreplace({self.t: self.time})
        if not function.has(self.index):
            return self.size * function
        return sp.Sum(function, (self.index, 1, self.size))

    def by_terms(self) -> sp.Expr:
        """The sum of `term` over the units, as a paper would print it."""
        return summed(self.term.xreplace({self.t: self.time}), self.index, self.size)


@dataclass(frozen=True)
class Reduction:
    """A log-likelihood in `statistics` and the counts, and the `rest`, which is free of scales."""

    log_likelihood: sp.Expr
    statistics: dict[sp.Symbol, sp.Expr]
    rest: sp.Expr


def reduce_samples(
    samples: Sequence[Sample], parameters: Sequence[sp.Symbol], name: Callable[[int], sp.Symbol]
) -> Reduction | None:
    """Factorise: write the log-likelihood as a sum of a(parameters) * statistic(data), if it is."""
    parts: dict[sp.Expr, list[tuple[Sample, sp.Expr]]] = {}
    for sample in samples:
        expanded = sp.expand(sp.expand_log(sp.expand_power_base(sample.term)))
        for part, coefficient in group_terms(expanded, parameters).items():
            if part.has(sample.t):
                return None
            parts.setdefault(part, []).append((sample, coefficient))
    rest = sp.Add(
        *(
            summed(term.xreplace({sample.t: sample.time}), sample.index, sample.size)
            for sample, term in parts.pop(sp.S.One, [])
        )
    )

    log_likelihood = sp.S.Zero
    statistics: dict[sp.Expr, sp.Symbol] = {}
    for part in sorted(parts, key=lambda one: [*map(one.has, parameters)].index(True)):
        terms = parts[part]
        if any(term.has(sample.t) for sample, term in terms):
            value = _added([(sample, -term) for sample, term in terms])
            log_likelihood -= part * statistics.setdefault(value, name(len(statistics) + 1))
        else:
            log_likelihood += part * _added(terms)
    named = {symbol: value for value, symbol in statistics.items()}
    return Reduction(log_likelihood, named, collected(rest, sp.Sum, sp.log))


def _added(terms: Sequence[tuple[Sample, sp.Expr]]) -> sp.Expr:
    """With the units that add the same amount counted together."""
    counts: dict[sp.Expr, sp.Expr] = {}
    for sample, term in terms:
        if not term.has(sample.t):
            counts[term] = counts.get(term, 0) + sample.size
    varying = (sample.total(term) for sample, term in terms if term.has(sample.t))
    return sp.Add(*varying, *(count * term for term, count in counts.items()))


def _linear_root(score: sp.Expr, parameter: sp.Symbol) -> list[sp.Expr]:
    """Of a/parameter - b, which every fit needs; `solve` takes long to load."""
    constant, rest = score.as_independent(parameter, as_Add=True)
    numerator = rest * parameter
    simple = numerator.is_Symbol and numerator != parameter and (-constant).is_Symbol
    return [numerator / -constant] if simple else []


def solve_score(
    log_likelihood: sp.Expr, parameters: Sequence[sp.Symbol]
) -> dict[sp.Symbol, sp.Expr] | None:
    """The one positive root of the score, for parameters that each have an equation to itself."""
    roots = {}
    for parameter in parameters:
        score = sp.expand(parameter * log_likelihood.diff(parameter))
        if len(score.free_symbols & set(parameters)) > 1:
            return None
        found = _linear_root(score, parameter) or sp.solve(score, parameter, simplify=False)
        if len(found) != 1:
            return None
        roots[parameter] = found[0]
    return roots
