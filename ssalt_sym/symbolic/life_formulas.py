"""The formulas of the life distribution under a schedule."""

from collections.abc import Callable, Iterable
from functools import cached_property

import sympy as sp

from ssalt_sym.errors import InputError
from ssalt_sym.symbolic import closed_forms
from ssalt_sym.symbolic.closed_forms import LEVEL, LIMIT, as_powers
from ssalt_sym.symbolic.families import AGE, t
from ssalt_sym.symbolic.stepwise import Stepwise


class LifeFormulas(Stepwise):
    """The part of `Derivation` that needs no data."""

    def _by_step(self, branches: Iterable[sp.Expr], before: sp.Expr | int = 0) -> sp.Expr:
        conditions = [*(t <= end for end in self.change_times), True]
        early = [(before, t < start) for start in self._thresholds]
        return self._in_parameters(sp.Piecewise(*early, *zip(branches, conditions, strict=True)))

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

    def kl_divergence(self, other: "LifeFormulas | None" = None) -> sp.Expr:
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
