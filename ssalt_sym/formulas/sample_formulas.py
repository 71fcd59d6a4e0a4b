"""The formulas of a sample: its likelihood, information and estimators."""

from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from ssalt_sym.algebra.glossary import Glossary, collected, merged, shortest, size
from ssalt_sym.algebra.stable_functions import log_of
from ssalt_sym.errors import InputError, require_choice
from ssalt_sym.formulas import expectations
from ssalt_sym.formulas.closed_forms import first_found
from ssalt_sym.formulas.estimators import Reduction, Sample, reduce_samples, solve_score
from ssalt_sym.formulas.life_formulas import LifeFormulas
from ssalt_sym.model.families import AGE

CENSORING = ("any", "none", "type-1", "type-2")
_COUNT = {"integer": True, "nonnegative": True}


@dataclass(frozen=True, repr=False)
class SampleFormulas(LifeFormulas):
    """The part of `Derivation` that needs data, which are censored in one of the CENSORING ways."""

    censoring: str = "any"

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(
            self, "censoring", require_choice("censoring", self.censoring, CENSORING)
        )
        if self.scope.repeat and self.censoring.startswith("type"):
            raise InputError(
                "A repeating test can stop in any step. Leave the censoring out, so that units "
                "may leave at any time."
            )

    # The sample

    @cached_property
    def index(self) -> sp.Symbol:
        """The number of a unit."""
        return self.helper("i", integer=True, positive=True)

    @cached_property
    def units(self) -> sp.Symbol:
        """The number of units on test."""
        return self.helper("n", integer=True, positive=True)

    @cached_property
    def failures(self) -> sp.Symbol:
        """The number of failures in all steps."""
        total = sp.Add(*(sample.size for sample in self.failed))
        meaning = self.spelled("$r$ is the number of failures")
        return self.glossary.define(self.helper("r").name, total, meaning=meaning, **_COUNT)

    def stop(self, censoring: str) -> sp.Symbol:
        """When a test of Type I or II ends."""
        if censoring == "type-1":
            return self.ends[-1]
        return self.helper("t", self.helper("r").name[0], positive=True)

    @cached_property
    def first_failure(self) -> sp.Symbol:
        """Its time, which estimates a threshold."""
        return self.helper("t", "min", positive=True)

    def _group(self, term: sp.Expr, times: str, size: str, step: int, mode: str = "") -> Sample:
        base = sp.IndexedBase(self.helper(times, f"{step + 1}{mode}").name, positive=True)
        count = self.helper(size, f"{step + 1}{mode}", **_COUNT)
        return Sample(term, self.t, base[self.index], self.index, count, step)

    @cached_property
    def failed(self) -> list[Sample]:
        """The failures of each step, mode by mode."""
        if not self.competes:
            terms = map(self.log_failing, self.legs)
            return [self._group(term, "t", "n", j) for j, term in enumerate(terms)]
        return [
            self._group(one.log_rate(one.legs[j]) - self.level(leg), "t", "n", j, one.ending)
            for j, leg in enumerate(self.legs)
            for one in self.causes
        ]

    @cached_property
    def entered(self) -> list[Sample]:
        """The units of each step that were first seen there, and so had survived until then."""
        late = self.legs if self.scope.late_entry else []
        return [self._group(self.level(leg, True), "a", "d", j) for j, leg in enumerate(late)]

    def survivors(self, censoring: str) -> list[Sample]:
        """The units that leave the test: in each step, or all at its end, which is in the last."""
        terms = [-self.level(leg, True) for leg in self.legs]
        if censoring == "any":
            return [self._group(term, "c", "m", j) for j, term in enumerate(terms)]
        left, last = self.units - self.failures, self.steps - 1
        stopped = Sample(terms[-1], self.t, self.stop(censoring), self.index, left, last)
        return [] if censoring == "none" else [stopped]

    @cached_property
    def samples(self) -> list[Sample]:
        """All that adds to the log-likelihood, step by step."""
        every = [*self.failed, *self.survivors(self.censoring), *self.entered]
        return sorted(every, key=lambda one: one.step)

    # The likelihood, written out

    def _total(self, *by: sp.Symbol) -> sp.Expr:
        terms = ((sample, self.expand(sample.term)) for sample in self.samples)
        totals = (sample.total(term.diff(*by) if by else term) for sample, term in terms)
        return self.expand(sp.Add(*totals))

    @cached_property
    def log_likelihood(self) -> sp.Expr:
        """For exact failures and survivors, with no combinatorial constant."""
        return self._total()

    @cached_property
    def interval(self) -> tuple[sp.Symbol, ...]:
        """The times of two inspections."""
        return tuple(self.helper("t", end, nonnegative=True) for end in ("lower", "upper"))

    @cached_property
    def interval_log_likelihood(self) -> sp.Expr:
        """What a unit that failed in (`t_lower`, `t_upper`] adds to `log_likelihood`."""
        lower, upper = (self.survival.xreplace({self.t: end}) for end in self.interval)
        return sp.log(lower - upper)

    @cached_property
    def score(self) -> sp.Matrix:
        """The gradient of `log_likelihood` in `parameters`."""
        return sp.ImmutableMatrix([self._total(parameter) for parameter in self.parameters])

    @cached_property
    def information(self) -> sp.Matrix:
        """The observed information: minus the Hessian of `log_likelihood`."""
        by, size = self.parameters, len(self.parameters)
        lower = {(i, j): -self._total(by[i], by[j]) for i in range(size) for j in range(i + 1)}
        return sp.ImmutableMatrix(size, size, lambda i, j: lower[max(i, j), min(i, j)])

    # The same, in the glossary's names

    @cached_property
    def brief_log_likelihood(self) -> sp.Expr:
        """In `statistics` if there are any."""
        if (reduction := self._reduction) is None:
            return self.tidy(sp.Add(*(sample.by_terms() for sample in self.samples)))
        return reduction.log_likelihood + self.tidy(reduction.rest)

    def tidy(self, expression: sp.Expr) -> sp.Expr:
        """With each sum written once, and `failures` for the sum of the steps' counts."""
        counts = [sample.size for sample in self.failed]
        total = collected(expression, sp.Sum, *counts)
        if len(counts) == 1:
            return total
        others, counted = total.as_independent(*counts, as_Add=True)
        counted, summing = counted.as_independent(sp.Sum, as_Add=True)
        terms = set(sp.Add.make_args(sp.expand_mul(counted)))
        shared = sp.Add(
            *(
                part
                for term in terms
                if not (part := term / counts[0]).has(*counts)
                and all(part * count in terms for count in counts)
            )
        )
        if shared == 0:
            return total
        rest = collected(sp.expand_mul(counted - shared * sp.Add(*counts)), *counts)
        return self.failures * shortest(shared) + rest + summing + others

    def brief_derivative(self, *by: sp.Symbol) -> sp.Expr:
        """Of the log-likelihood."""
        found = self.brief_log_likelihood
        for parameter in by:
            found = self.tidy(merged(self.glossary.diff(found, parameter)))
        return found

    # Expected information

    def brief_expected(self, first: sp.Symbol, second: sp.Symbol, closed: bool = True) -> sp.Expr:
        """An entry for a Type I sample if that is the `censoring`, and otherwise a complete one.

        It is the mean, over the failures seen, of the product of two derivatives of ln h.
        """
        if not self.has_one_form:
            return self._unclosed_expected(first, second)
        legs, chances = [*self.legs], expectations.chances(self)
        if self.censoring == "type-1":
            stop = self.stop("type-1")
            ages = legs[-1].ages[0], legs[-1].age.xreplace({self.t: stop})
            legs[-1] = replace(legs[-1], end=stop, ages=ages)
            meaning = "$P_stop$ is the probability of failing in the last step, before the stop"
            seen = expectations.chance(self, legs[-1])
            chances[-1] = self.name("P", "stop", seen, meaning=meaning)
        total = sp.S.Zero
        # With every failure seen, the same holds for ln f, which SymPy integrates more easily.
        search = self.steps == 1 and self.censoring != "type-1"
        search = search and not self.model.family.is_power_law
        for leg, chance in zip(legs, chances, strict=True):
            log = self.log_failing(leg) if search else self.log_rate(leg)
            one, two = (merged(self.glossary.diff(log, by)) for by in (first, second))
            if one == 0 or two == 0:
                continue
            if closed:
                product = merged(sp.expand_mul(one * two, deep=False))
                total += expectations.expectation(self, leg, product, chance, search)
            else:
                total += self.over(leg, one * two * self.failing(leg))
        if self.steps == 1 and not total.has(sp.Integral):
            total = min(total, sp.factor(sp.expand(total)), key=sp.count_ops)
        return self.units * shortest(expectations.gathered(total, *chances) if closed else total)

    def _unclosed_expected(self, *by: sp.Symbol) -> sp.Expr:
        total = sp.S.Zero
        for j, leg in enumerate(self.legs):
            is_cut = self.censoring == "type-1" and j == self.steps - 1
            seen = replace(leg, end=self.stop("type-1")) if is_cut else leg
            for cause in self.causes:
                own = cause.legs[j]
                product = sp.Mul(*(merged(self.glossary.diff(cause.log_rate(own), x)) for x in by))
                if product != 0:
                    total += self.over(seen, product * cause.rate(own) * self.surviving(leg))
        return self.units * total

    @property
    def why_no_expectation(self) -> str | None:
        """The reason, if no expected information is derived."""
        if self.scope.late_entry:
            return "under late entry, where it depends on the ages at which units enter"
        is_random = self.censoring == "type-2"
        return "for a Type II sample, whose stopping time is random" if is_random else None

    @cached_property
    def free_shapes(self) -> tuple[sp.Symbol, ...]:
        """The parameters that set the shapes, and are not fixed."""
        return tuple(one for one in self.shape_parameters if one in self.parameters)

    @cached_property
    def free_thresholds(self) -> tuple[sp.Symbol, ...]:
        """The threshold, unless it is fixed."""
        return tuple(one for one in self.thresholds if one in self.parameters)

    @cached_property
    def regular(self) -> tuple[sp.Symbol, ...]:
        """The parameters but for a threshold, at which the likelihood has an edge."""
        return tuple(one for one in self.parameters if one not in self.thresholds)

    @cached_property
    def expected_information(self) -> sp.Matrix | None:
        """Of `n` units, for `parameters` less any threshold. None if the stop is random.

        It is None under late entry too.
        """
        if self.why_no_expectation:
            return None
        by = self.regular
        lower = {
            (i, j): self.brief_expected(by[i], by[j]) for i in range(len(by)) for j in range(i + 1)
        }
        entries = sp.ImmutableMatrix(len(by), len(by), lambda i, j: lower[max(i, j), min(i, j)])
        return self.expand(entries)

    # Statistics and estimators

    @cached_property
    def _reduction(self) -> Reduction | None:
        """With the shapes taken as known."""
        if self.ramping or self.step_shapes or self.reference_condition:
            return None  # the steps' scales then do not carry all that the laws say
        free = Glossary()  # in which the steps' scales are not written out
        for one in self.glossary.used_by(sample.term for sample in self.samples):
            if one.left not in self.step_scales:
                free.define(one.left.name, one.right, *one.arguments)
        samples = [replace(sample, term=free.expand(sample.term)) for sample in self.samples]
        parameters = [*self.step_scales, *self.thresholds]
        found = first_found(
            [
                lambda: reduce_samples(
                    samples, parameters, lambda j: self.helper("U", j, positive=True)
                )
            ]
        )
        is_time = self.model.family.standard == AGE and not self.thresholds
        meaning = "$U_j$ is the total time on test in step $j$" * is_time
        every = {self.failures: sp.Add(*(sample.size for sample in self.failed))}
        for symbol, value in found.statistics.items() if found else ():
            value = min(value, value.xreplace(every), key=size)  # n - n_1, for n - r + n_2 + n_3
            self.glossary.define(symbol.name, value, meaning=self.spelled(meaning), positive=True)
        return found

    @cached_property
    def statistics(self) -> dict[sp.Symbol, sp.Expr]:
        """The definitions of the symbols `U_j` and `t_min` in the estimators."""
        if self._reduction is None:
            return {}
        earliest = sp.Function("min")(self.failed[0].time.base[sp.Symbol(self.index.name)])
        sums = {name: self.expand(value) for name, value in self._reduction.statistics.items()}
        return sums | ({self.first_failure: earliest} if self.free_thresholds else {})

    @cached_property
    def sufficient_statistics(self) -> dict[sp.Symbol, sp.Expr] | None:
        """Statistics that, with the counts, carry all that the sample says; None if none are."""
        return None if self.free_shapes else self.statistics or None

    @cached_property
    def reduced_log_likelihood(self) -> sp.Expr | None:
        """`log_likelihood` in `statistics`, less any term that is free of the scales."""
        scales = dict(zip(self.step_scales, self.scales, strict=True))
        if self._reduction is None:
            return None
        return self._reduction.log_likelihood.xreplace(scales).xreplace(self.fixed)

    @cached_property
    def conditional_mle(self) -> dict[sp.Symbol, sp.Expr] | None:
        """The MLE of every parameter but the shapes, for given shapes, in `statistics`."""
        return first_found([self._solve]) if self._reduction else None

    @cached_property
    def mle(self) -> dict[sp.Symbol, sp.Expr] | None:
        """The MLE of every parameter, in `statistics`, with no order restriction."""
        return None if self.free_shapes else self.conditional_mle

    def _solve(self) -> dict[sp.Symbol, sp.Expr] | None:
        free = [one for one in self.scale_parameters if one in self.parameters]
        is_free = self.scale_parameters == self.step_scales
        if self._reduction is None or not (is_free or len(free) == len(self.step_scales)):
            return None
        # The likelihood rises with the threshold up to the first failure, and is zero after it.
        edge = dict.fromkeys(self.free_thresholds, self.first_failure)
        scales = solve_score(self._reduction.log_likelihood.xreplace(edge), self.step_scales)
        if scales is None or is_free:
            return scales and {one: scales[one] for one in free} | edge
        equations = [a - b for a, b in zip(self.scales, self.step_scales, strict=True)]
        if self.model.stress_law:
            equations = [log_of(a / b) for a, b in zip(self.scales, self.step_scales, strict=True)]
        unknown = [s for s in free if s not in scales]
        (solution,) = sp.solve([e for e in equations if e != 0], unknown, dict=True)
        if len(solution) < len(unknown):
            return None
        return {s: solution.get(s, s).xreplace(scales).xreplace(self.fixed) for s in free} | edge
