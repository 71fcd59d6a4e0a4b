"""The log-likelihood of a sample and its derivatives, in the glossary's names."""

from dataclasses import replace
from functools import cached_property

import sympy as sp

from ssalt_sym.algebra.glossary import Glossary, collected, merged, shortest, size
from ssalt_sym.formulas import estimators
from ssalt_sym.formulas.estimators import Reduction, Sample
from ssalt_sym.formulas.life import Life
from ssalt_sym.formulas.symbols import COUNT
from ssalt_sym.model import row_likelihood as row
from ssalt_sym.model.censoring import Kind
from ssalt_sym.model.families import AGE


class Likelihood:
    """Of exact failures and survivors of `life`, censored as its experiment says."""

    def __init__(self, life: Life) -> None:
        self.life, self.names, self.censoring = life, life.names, life.experiment.censoring

    # The sample

    def _group(self, term: sp.Expr, times: str, size: str, step: int, mode: str = "") -> Sample:
        names = self.names
        base = sp.IndexedBase(names.helper(times, f"{step + 1}{mode}").name, positive=True)
        count = names.helper(size, f"{step + 1}{mode}", **COUNT)
        return Sample(term, names.t, base[names.index], names.index, count, step)

    @cached_property
    def failed(self) -> list[Sample]:
        """The failures of each step, mode by mode."""
        return [
            self._group(term, "t", "n", j, mode.names.ending)
            for j, leg in enumerate(self.life.legs)
            for mode, term in zip(self.life.modes, leg.log_failures(), strict=True)
        ]

    @cached_property
    def counts(self) -> list[sp.Symbol]:
        """The sizes of `failed`."""
        return [sample.size for sample in self.failed]

    @cached_property
    def failures(self) -> sp.Symbol:
        """The number of failures in all steps."""
        meaning, total = self.names.spelled("$r$ is the number of failures"), sp.Add(*self.counts)
        return self.life.glossary.define(self.names.failures.name, total, meaning=meaning, **COUNT)

    @cached_property
    def entered(self) -> list[Sample]:
        """The units of each step that were first seen there."""
        late = self.life.legs if self.life.experiment.late_entry else []
        return [self._group(row.entry(leg.level(True)), "a", "d", j) for j, leg in enumerate(late)]

    def survivors(self, censoring: Kind) -> list[Sample]:
        """The units that leave the test: in each step, or all at its end, which is in the last."""
        names, terms = self.names, [row.survivor(leg.level(True)) for leg in self.life.legs]
        if censoring.stops:
            left, last = names.units - self.failures, len(terms) - 1
            return [Sample(terms[last], names.t, names.stop(censoring), names.index, left, last)]
        leaving = terms if censoring is Kind.ANY else []
        return [self._group(term, "c", "m", j) for j, term in enumerate(leaving)]

    @cached_property
    def samples(self) -> list[Sample]:
        """All that adds to the log-likelihood, step by step."""
        every = [*self.failed, *self.survivors(self.censoring), *self.entered]
        return sorted(every, key=lambda one: one.step)

    @property
    def symbols(self) -> list[sp.Expr]:
        """Those of the model, the schedule and the sample, which take no work."""
        life, names = self.life, self.names
        data = [x for one in self.samples for x in (one.time, one.size)]
        every = [*life.parameters, names.t, names.p, *names.schedule, *life.scales, *data]
        return [*every, names.units, self.failures, *names.interval, *life.fixed]

    # The log-likelihood

    def written_out(self, *by: sp.Symbol) -> sp.Expr:
        """It or a derivative, with no names, and one sum for each of the `samples`."""
        terms = ((sample, self.life.expand(sample.term)) for sample in self.samples)
        totals = (sample.total(term.diff(*by) if by else term) for sample, term in terms)
        return self.life.expand(sp.Add(*totals))

    @cached_property
    def value(self) -> sp.Expr:
        """In `statistics` if there are any."""
        if (reduction := self.reduction) is None:
            return self.tidy(sp.Add(*(sample.by_terms() for sample in self.samples)))
        return reduction.log_likelihood + self.tidy(reduction.rest)

    def derivative(self, *by: sp.Symbol) -> sp.Expr:
        """Of `value`."""
        found = self.value
        for parameter in by:
            found = self.tidy(merged(self.life.glossary.diff(found, parameter)))
        return found

    @cached_property
    def interval(self) -> sp.Expr:
        """What a unit adds that failed between two inspections."""
        survival = self.life.expand(self.life.function("survival"))
        return row.in_survivals(
            *(survival.xreplace({self.names.t: x}) for x in self.names.interval)
        )

    def tidy(self, expression: sp.Expr) -> sp.Expr:
        """With each sum written once, and `failures` for the sum of the steps' counts."""
        counts = self.counts
        total = collected(expression, sp.Sum, *counts)
        if len(counts) == 1:
            return total
        others, counted = total.as_independent(*counts, as_Add=True)
        counted, summing = counted.as_independent(sp.Sum, as_Add=True)
        terms = set(sp.Add.make_args(sp.expand_mul(counted)))
        parts = (part for term in terms if not (part := term / counts[0]).has(*counts))
        shared = sp.Add(*(part for part in parts if all(part * n in terms for n in counts)))
        if shared == 0:
            return total
        rest = collected(sp.expand_mul(counted - shared * sp.Add(*counts)), *counts)
        return self.failures * shortest(shared) + rest + summing + others

    # Statistics and estimators

    @cached_property
    def reduction(self) -> Reduction | None:
        """To statistics, with the shapes taken as known."""
        life, names, samples = self.life, self.names, self.samples
        if names.ramping or life.model.shape_law or life.modes[0].reference_condition:
            return None  # the steps' scales then do not carry all that the laws say
        free = Glossary()  # in which the steps' scales are not written out
        for one in life.glossary.used_by(sample.term for sample in samples):
            if one.left not in life.scales:
                free.define(one.left.name, one.right, *one.arguments)
        samples = [replace(sample, term=free.expand(sample.term)) for sample in samples]
        found = estimators.reduce_samples(
            samples, [*life.scales, *life.thresholds], lambda j: names.helper("U", j, positive=True)
        )
        is_time = life.model.family.standard == AGE and not life.thresholds
        meaning = names.spelled("$U_j$ is the total time on test in step $j$") * is_time
        every = {self.failures: sp.Add(*self.counts)}
        for symbol, value in found.statistics.items() if found else ():
            value = min(value, value.xreplace(every), key=size)  # n - n_1, for n - r + n_2 + n_3
            life.glossary.define(symbol.name, value, meaning=meaning, positive=True)
        return found

    @cached_property
    def statistics(self) -> dict[sp.Symbol, sp.Expr]:
        """The definitions of the symbols `U_j` and `t_min` in the estimators, written out."""
        if self.reduction is None:
            return {}
        earliest = sp.Function("min")(self.failed[0].time.base[sp.Symbol(self.names.index.name)])
        sums = {name: self.life.expand(x) for name, x in self.reduction.statistics.items()}
        return sums | ({self.names.first_failure: earliest} if self.life.free_thresholds else {})

    @cached_property
    def reduced(self) -> sp.Expr | None:
        """The log-likelihood in `statistics`, less any term that is free of the scales."""
        if self.reduction is None:
            return None
        return self.reduction.log_likelihood.xreplace(self.life.scales).xreplace(self.life.fixed)

    @cached_property
    def estimates(self) -> dict[sp.Symbol, sp.Expr] | None:
        """The MLE of every parameter but the shapes, for given shapes, in `statistics`."""
        if self.reduction is None:
            return None
        return estimators.maximise(self.reduction.log_likelihood, self.life)
