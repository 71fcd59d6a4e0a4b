"""Sufficient statistics and closed-form estimators, read off a symbolic log-likelihood."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import sympy as sp

from ssalt_sym.algebra.glossary import collected, group_terms, summed
from ssalt_sym.algebra.stable_functions import log_of
from ssalt_sym.formulas.closed_forms import attempt, isolate
from ssalt_sym.formulas.life import Life

_FEW_TERMS = 1000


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


def _most_terms(expression: sp.Expr) -> int:
    """A bound on their number, once it is multiplied out."""
    counts = [*map(_most_terms, expression.args)]
    if expression.is_Pow:
        power = int(abs(expression.exp.as_coeff_Add()[0]))
        return max(math.comb(counts[0] + power - 1, power), *counts)
    return math.prod(counts) if expression.is_Mul else sum(counts) or 1


def _by_parameters(term: sp.Expr, parameters: Sequence[sp.Symbol]) -> dict[sp.Expr, sp.Expr]:
    return group_terms(sp.expand(sp.expand_log(sp.expand_power_base(term))), parameters)


def reduce_samples(
    samples: Sequence[Sample], parameters: Sequence[sp.Symbol], name: Callable[[int], sp.Symbol]
) -> Reduction | None:
    """Factorise: write the log-likelihood as a sum of a(parameters) * statistic(data), if it is."""
    parts: dict[sp.Expr, list[tuple[Sample, sp.Expr]]] = {}
    for sample in samples:
        quick = _most_terms(sample.term) < _FEW_TERMS
        groups = attempt(_by_parameters, sample.term, parameters, quick=quick)
        if groups is None or any(part.has(sample.t) for part in groups):
            return None
        for part, coefficient in groups.items():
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


def _solutions(
    equations: list[sp.Expr], unknown: list[sp.Symbol]
) -> list[dict[sp.Symbol, sp.Expr]]:
    return list(sp.solve(equations, unknown, dict=True, simplify=False))


def _root(log_likelihood: sp.Expr, scale: sp.Symbol, scales: set[sp.Symbol]) -> sp.Expr | None:
    """The one positive root of the score, if the scale has an equation to itself."""
    score = collected(sp.expand(scale * log_likelihood.diff(scale)), scale)
    if len(score.free_symbols & scales) > 1:
        return None
    if (found := isolate(score, scale, sp.S.Zero)) is not None:
        return found
    roots = attempt(_solutions, [score], [scale]) or []
    return roots[0][scale] if len(roots) == 1 else None


def maximise(log_likelihood: sp.Expr, life: Life) -> dict[sp.Symbol, sp.Expr] | None:
    """The estimates but for the shapes, from a log-likelihood in the scales of the steps."""
    free = [x for one in life.modes for x in one.scale_parameters if x in life.parameters]
    tied = {symbol: value for symbol, value in life.scales.items() if symbol != value}
    if tied and len(free) != len(life.scales):
        return None
    # The likelihood rises with the threshold up to the first failure, and is zero after it.
    edge = dict.fromkeys(life.free_thresholds, life.names.first_failure)
    found = {}
    for scale in life.scales:
        found[scale] = _root(log_likelihood.xreplace(edge), scale, set(life.scales))
        if found[scale] is None:
            return None
    if not tied:
        return {one: found[one] for one in free} | edge
    unknown = [one for one in free if one not in found]
    if life.model.stress_law:
        equations = [log_of(value / symbol) for symbol, value in tied.items()]
        (solved,) = attempt(_solutions, equations, unknown, quick=len(unknown) < 3) or [{}]
    else:  # each tampering coefficient is the ratio of two scales
        pairs = (pair for one in life.modes for pair in pairwise(one.step_scales))
        solved = {life.scales[b] / life.scales[a]: b / a for a, b in pairs}
    if len(solved) < len(unknown):
        return None
    return {x: solved.get(x, x).xreplace(found).xreplace(life.fixed) for x in free} | edge
