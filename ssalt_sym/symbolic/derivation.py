"""Every formula of a model under a schedule of a given number of steps."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from operator import mul

import sympy as sp

from ssalt_sym import limits
from ssalt_sym.errors import InputError
from ssalt_sym.symbolic import closed_forms, laws
from ssalt_sym.symbolic.closed_forms import LEVEL, LIMIT, as_powers, first_found
from ssalt_sym.symbolic.estimators import Reduction, Sample, reduce_samples, solve_score
from ssalt_sym.symbolic.families import AGE, scale, t, threshold
from ssalt_sym.symbolic.rules import Baseline, Piece, chain_pieces
from ssalt_sym.symbolic.stable import log_of
from ssalt_sym.symbolic.statement import Statement


def _numbered(name: str, count: int, **assumptions: bool) -> tuple[sp.Symbol, ...]:
    return tuple(sp.Symbol(f"{name}_{j + 1}", **assumptions) for j in range(count))


@dataclass(frozen=True, repr=False)
class Derivation:
    """SymPy expressions for a model, each derived when first asked for.

    Time is `t`; stress changes at `tau_1`, `tau_2`, ... and is `x_j` in step j (`T_j`, in kelvin,
    under a thermal law). In step j, `n_j` units fail at `t_j[i]` and `m_j` leave the test at
    `c_j[i]`. A threshold is taken to lie in the first step. `symbols` finds any of them by name.

    Where SymPy finds no closed form in a few seconds, an integral stays unevaluated and a solution
    is None; `Model.distribution` and `Model.fit` give the numbers.
    """

    model: Statement
    steps: int

    def __post_init__(self) -> None:
        if not (isinstance(self.steps, int) and 1 <= self.steps <= limits.DERIVED_STEPS):
            raise InputError(
                f"Formulas are written out for 1 to {limits.DERIVED_STEPS} steps, not "
                f"{self.steps}. Fitting needs no derivation and takes {limits.STEPS:,} steps."
            )

    def __repr__(self) -> str:
        return f"<Derivation: {self.model.describe()}, steps={self.steps}>"

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle H(t) = {sp.latex(self.cumulative_hazard)}$"

    # Symbols

    @property
    def t(self) -> sp.Symbol:
        """Time."""
        return t

    @cached_property
    def p(self) -> sp.Symbol:
        """The probability in `quantile`; `p_` if the family has a parameter `p`."""
        taken = "p" in map(str, self.model.family.shapes)
        return sp.Symbol("p_" if taken else "p", positive=True)

    @cached_property
    def change_times(self) -> tuple[sp.Symbol, ...]:
        """tau_1, tau_2, ..."""
        return _numbered("tau", self.steps - 1, positive=True)

    @cached_property
    def stresses(self) -> tuple[sp.Symbol, ...]:
        """The stress in each step; empty under the free law."""
        law = self.model.stress_law
        if law is None:
            return ()
        domain = {"positive" if law.needs_positive_stress else "real": True}
        return _numbered("T" if law.thermal else "x", self.steps, **domain)

    @cached_property
    def _free_scales(self) -> tuple[sp.Symbol, ...]:
        return _numbered("scale", self.steps, positive=True) if self.steps > 1 else (scale,)

    @cached_property
    def _scale_parameters(self) -> tuple[sp.Symbol, ...]:
        if self.model.stress_law:
            return laws.intercept, laws.slope
        if self.model.rule == "trv":
            return self._free_scales[0], *_numbered("alpha", self.steps - 1, positive=True)
        return self._free_scales

    @cached_property
    def scales(self) -> tuple[sp.Expr, ...]:
        """The scale in each step, in terms of `parameters`."""
        if law := self.model.stress_law:
            return tuple(sp.exp(law.log_scale(stress)) for stress in self.stresses)
        if self.model.rule == "trv":
            return tuple(accumulate(self._scale_parameters, mul))
        return self._free_scales

    @cached_property
    def _thresholds(self) -> tuple[sp.Symbol, ...]:
        return (threshold,) if self.model.family.has_threshold else ()

    @cached_property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The parameters, in the order of `score` and `information`."""
        return *self._scale_parameters, *self.model.family.shapes, *self._thresholds

    @cached_property
    def symbols(self) -> dict[str, sp.Expr]:
        """Every symbol and indexed sample of this derivation, by name."""
        samples = [part for sample in self._samples for part in (sample.times, sample.size)]
        every = (t, self.p, *self.change_times, *self.stresses, *self.parameters, *samples)
        return {str(symbol): symbol for symbol in every}

    # The steps, first with one free scale each

    @cached_property
    def _baseline(self) -> Baseline:
        return Baseline(self.model.family.at, self.model.family.is_power_law)

    @cached_property
    def _starts(self) -> list[sp.Expr]:
        return [*(self._thresholds or [sp.S.Zero]), *self.change_times]

    @cached_property
    def _pieces(self) -> list[Piece]:
        scales = list(self._free_scales)
        return chain_pieces(self.model.step_rule, self._baseline, self._starts, scales)

    @cached_property
    def _hazards(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """H and h in each step."""
        slope = sp.factor_terms(self.model.family.standard.diff(AGE))
        return [
            (
                piece.cumulative_hazard(self._baseline, t),
                piece.factor * slope.xreplace({AGE: piece.age_at(t)}) * piece.age_at(t).diff(t),
            )
            for piece in self._pieces
        ]

    @cached_property
    def _log_densities(self) -> list[sp.Expr]:
        standard = self.model.family.standard
        density = log_of(sp.factor_terms(-sp.exp(-standard).diff(AGE)))
        return [
            (density + (1 - piece.factor) * standard).xreplace({AGE: piece.age_at(t)})
            + log_of(piece.factor * piece.age_at(t).diff(t))
            - piece.offset
            for piece in self._pieces
        ]

    def _in_parameters(self, expression: sp.Expr) -> sp.Expr:
        return expression.xreplace(dict(zip(self._free_scales, self.scales, strict=True)))

    def _by_step(self, branches: Iterable[sp.Expr], before: int = 0) -> sp.Expr:
        conditions = [*(t <= end for end in self.change_times), True]
        early = [(before, t < start) for start in self._thresholds]
        return self._in_parameters(sp.Piecewise(*early, *zip(branches, conditions, strict=True)))

    # The life distribution

    @cached_property
    def cumulative_hazard(self) -> sp.Expr:
        """H(t)."""
        return self._by_step(cumulative for cumulative, _ in self._hazards)

    @cached_property
    def survival(self) -> sp.Expr:
        """S(t) = exp(-H(t))."""
        return self._by_step((as_powers(sp.exp(-H)) for H, _ in self._hazards), before=1)

    @cached_property
    def cdf(self) -> sp.Expr:
        """F(t) = 1 - S(t)."""
        return self._by_step(1 - as_powers(sp.exp(-H)) for H, _ in self._hazards)

    @cached_property
    def hazard(self) -> sp.Expr:
        """h(t) = dH/dt. At a change time it is that of the earlier step."""
        return self._by_step(hazard for _, hazard in self._hazards)

    @cached_property
    def density(self) -> sp.Expr:
        """f(t) = h(t) S(t)."""
        return self._by_step(h * as_powers(sp.exp(-H)) for H, h in self._hazards)

    @cached_property
    def aging_intensity(self) -> sp.Expr:
        """AI(t) = t h(t) / H(t): the hazard over its average so far."""
        return self._by_step(t * h / H for H, h in self._hazards)

    @cached_property
    def quantile(self) -> sp.Expr | None:
        """The time by which a fraction `p` has failed."""
        age = closed_forms.inverse(self.model.family.standard)
        if age is None:
            return None
        level = -sp.log(1 - self.p)
        times = [
            piece.time_at(age.xreplace({LEVEL: (level - piece.offset) / piece.factor}))
            for piece in self._pieces
        ]
        ends = zip(self._hazards, self.change_times, strict=False)
        conditions = [*(level <= H.xreplace({t: end}) for (H, _), end in ends), True]
        return self._in_parameters(sp.Piecewise(*zip(times, conditions, strict=True)))

    @cached_property
    def _ends(self) -> list[sp.Expr]:
        return [*self.change_times, sp.oo]

    def _ages(self, j: int) -> list[sp.Expr]:
        ends = (self._starts[j], self._ends[j])
        return [end if end == sp.oo else self._pieces[j].age_at(end) for end in ends]

    def _sum_over_steps(
        self, closed: Callable[[int], sp.Expr | None], integrands: list[sp.Expr]
    ) -> sp.Expr:
        """Add up `closed(step)`. After its first failure, leave the integrals unevaluated."""
        parts: list[sp.Expr] = []
        for j in reversed(range(self.steps)):
            part = None if parts and isinstance(parts[-1], sp.Integral) else closed(j)
            limits = (t, self._starts[j], self._ends[j])
            parts.append(sp.Integral(integrands[j], limits) if part is None else part)
        return sp.Add(*parts)

    def _area(self, j: int) -> sp.Expr | None:
        """The integral of S over step j."""
        piece, multiple = self._pieces[j], sp.Symbol("_multiple", positive=True)
        standard = self.model.family.standard * (1 if piece.factor == 1 else multiple)
        area = sp.S.Zero
        for sign, age in zip((-1, 1), self._ages(j), strict=True):
            if age != 0:
                whole = closed_forms.survival_integral(standard, age if age == sp.oo else LIMIT)
                if whole is None:
                    return None
                area += sign * whole.xreplace({LIMIT: age, multiple: piece.factor})
        return piece.scale * sp.exp(-piece.offset) * area

    @cached_property
    def mean(self) -> sp.Expr:
        """The mean life: the integral of S. A condition on it is where the mean is finite."""
        survivals = [as_powers(sp.exp(-H)) for H, _ in self._hazards]
        return self._in_parameters(self._starts[0] + self._sum_over_steps(self._area, survivals))

    def _expectation(self, j: int, function: sp.Expr) -> sp.Expr | None:
        """The integral of `function` times f over step j."""
        piece, ages = self._pieces[j], self._ages(j)
        ends = [age if age in (0, sp.oo) else sp.Dummy(positive=True) for age in ages]
        part = closed_forms.expectation(
            function.xreplace({t: piece.time_at(AGE)}),
            piece.factor * self.model.family.standard,
            *ends,
        )
        if part is None:
            return None
        return sp.factor_terms(part).xreplace(dict(zip(ends, ages, strict=True))) * sp.exp(
            -piece.offset
        )

    def kl_divergence(self, other: "Derivation | None" = None) -> sp.Expr:
        """The integral of f ln(f / g), with g the density of `other` under the same schedule.

        `other` defaults to this model. Its parameters take the suffix `_other`.
        """
        other = other or self
        if other.steps != self.steps:
            raise InputError("Derive both models for the same number of steps.")
        # Each side keeps its free scales while SymPy integrates, since they are simpler.
        own = (*other.parameters, *other._free_scales)
        renamed = {s: sp.Symbol(f"{s}_other", **s.assumptions0) for s in own}
        theirs = {
            renamed[free]: value.xreplace(renamed)
            for free, value in zip(other._free_scales, other.scales, strict=True)
        }
        pairs = zip(self._log_densities, other._log_densities, strict=True)
        ratios = [f - g.xreplace(renamed) for f, g in pairs]
        total = self._sum_over_steps(
            lambda j: self._expectation(j, ratios[j]),
            [
                r * h * as_powers(sp.exp(-H))
                for r, (H, h) in zip(ratios, self._hazards, strict=True)
            ],
        )
        covered = other._starts[0].xreplace(renamed) <= self._starts[0]
        return sp.Piecewise((self._in_parameters(total).xreplace(theirs), covered), (sp.oo, True))

    # The likelihood

    @cached_property
    def _samples(self) -> list[Sample]:
        return [
            Sample(
                term,
                sp.IndexedBase(f"{times}_{j + 1}", positive=True),
                sp.Symbol(f"{size}_{j + 1}", integer=True, nonnegative=True),
            )
            for j, (cumulative, _) in enumerate(self._hazards)
            for term, times, size in ((self._log_densities[j], "t", "n"), (-cumulative, "c", "m"))
        ]

    def _total(self, *by: sp.Symbol) -> sp.Expr:
        terms = ((sample, self._in_parameters(sample.term)) for sample in self._samples)
        return sp.Add(*(sample.total(term.diff(*by) if by else term) for sample, term in terms))

    @cached_property
    def log_likelihood(self) -> sp.Expr:
        """For exact failures and survivors, with no combinatorial constant."""
        return self._total()

    @cached_property
    def interval_log_likelihood(self) -> sp.Expr:
        """What a unit that failed in (`t_lower`, `t_upper`] adds to `log_likelihood`."""
        lower, upper = sp.symbols("t_lower t_upper", nonnegative=True)
        return sp.log(self.survival.xreplace({t: lower}) - self.survival.xreplace({t: upper}))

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

    @cached_property
    def _reduction(self) -> Reduction | None:
        """With the shapes taken as known."""
        parameters = [*self._free_scales, *self._thresholds]
        return first_found([lambda: reduce_samples(self._samples, parameters)])

    @cached_property
    def statistics(self) -> dict[sp.Symbol, sp.Expr]:
        """The definitions of the symbols `U_j` and `t_min` in the estimators."""
        if self._reduction is None:
            return {}
        earliest = sp.Function("min")(self._samples[0].times[sp.Symbol("i")])
        return self._reduction.statistics | dict.fromkeys(
            [_FIRST][: len(self._thresholds)], earliest
        )

    @cached_property
    def sufficient_statistics(self) -> dict[sp.Symbol, sp.Expr] | None:
        """Statistics that, with the counts, carry all that the sample says; None if none are."""
        return None if self.model.family.shapes else self.statistics or None

    @cached_property
    def reduced_log_likelihood(self) -> sp.Expr | None:
        """`log_likelihood` in `statistics`, less any term that is free of the scales."""
        return self._reduction and self._in_parameters(self._reduction.log_likelihood)

    @cached_property
    def conditional_mle(self) -> dict[sp.Symbol, sp.Expr] | None:
        """The MLE of every parameter but the shapes, for given shapes, in `statistics`."""
        return first_found([self._solve])

    @cached_property
    def mle(self) -> dict[sp.Symbol, sp.Expr] | None:
        """The MLE of every parameter, in `statistics`, with no order restriction."""
        return None if self.model.family.shapes else self.conditional_mle

    def _solve(self) -> dict[sp.Symbol, sp.Expr] | None:
        if self._reduction is None or len(self._scale_parameters) != self.steps:
            return None
        # The likelihood rises with the threshold up to the first failure, and is zero after it.
        edge = dict.fromkeys(self._thresholds, _FIRST)
        scales = solve_score(self._reduction.log_likelihood.xreplace(edge), self._free_scales)
        if scales is None or self._scale_parameters == self._free_scales:
            return scales and scales | edge
        equations = [a - b for a, b in zip(self.scales, self._free_scales, strict=True)]
        if self.model.stress_law:
            equations = [log_of(a / b) for a, b in zip(self.scales, self._free_scales, strict=True)]
        unknown = [s for s in self._scale_parameters if s not in scales]
        (solution,) = sp.solve([e for e in equations if e != 0], unknown, dict=True)
        return {s: solution.get(s, s).xreplace(scales) for s in self._scale_parameters} | edge


_FIRST = sp.Symbol("t_min", positive=True)
