"""The formulas of the life distribution under a schedule."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property

import sympy as sp

from ssalt_sym.algebra.glossary import merged
from ssalt_sym.formulas import closed_forms
from ssalt_sym.formulas.closed_forms import LEVEL, LIMIT
from ssalt_sym.formulas.stepwise import Leg, Stepwise
from ssalt_sym.model.families import AGE

OF_TIME = ("cumulative_hazard", "survival", "cdf", "density", "hazard", "aging_intensity")


class LifeFormulas(Stepwise):
    """The part of `Derivation` that needs no data.

    What is called brief is in the glossary's names. The released attributes have them written out.
    """

    def by_step(self, branches: Iterable[sp.Expr], before: sp.Expr | int = 0) -> sp.Expr:
        """A function of time from its form in each step, and its value `before` any threshold."""
        conditions = [*(self.clock <= end for end in self.change_times), True]
        early = [(before, self.t < start) for start in self.thresholds]
        return sp.Piecewise(*early, *zip(branches, conditions, strict=True))

    def in_step(self, name: str, leg: Leg) -> sp.Expr:
        """One of OF_TIME within a step."""
        forms: dict[str, Callable[[Leg], sp.Expr]] = {
            "cumulative_hazard": self.level,
            "survival": self.surviving,
            "cdf": lambda leg: 1 - self.surviving(leg),
            "density": self.failing,
            "hazard": self.rate,
            "aging_intensity": self._aging_intensity,
        }
        return forms[name](leg)

    def _aging_intensity(self, leg: Leg) -> sp.Expr:
        if leg.offset != 0 or self.competes or not self.model.family.is_power_law:
            return self.t * self.rate(leg, True) / self.level(leg, True)
        return self.t * leg.speed * self.in_shape_of(leg.number, self.power) / leg.age

    @property
    def has_one_form(self) -> bool:
        """Whether the steps differ in scale alone, so that integrals over them may close."""
        return self.is_stepped and not self.step_shapes

    @cached_property
    def power(self) -> sp.Expr:
        """Of the age, where the cumulative hazard is one."""
        return merged(AGE * self.standard.diff(AGE) / self.standard)

    def brief(self, name: str) -> sp.Expr:
        """One of OF_TIME."""
        return self.by_step((self.in_step(name, leg) for leg in self.legs), int(name == "survival"))

    def expand(self, expression: sp.Expr) -> sp.Expr:
        """`expression` with the names of the "where" lists, such as `u_1`, written out."""
        _ = self.legs
        return self.glossary.expand(expression)

    @cached_property
    def cumulative_hazard(self) -> sp.Expr:
        """H(t)."""
        return self.expand(self.brief("cumulative_hazard"))

    @cached_property
    def survival(self) -> sp.Expr:
        """S(t) = exp(-H(t))."""
        return self.expand(self.brief("survival"))

    @cached_property
    def cdf(self) -> sp.Expr:
        """F(t) = 1 - S(t)."""
        return self.expand(self.brief("cdf"))

    @cached_property
    def hazard(self) -> sp.Expr:
        """h(t) = dH/dt. At a change time it is that of the earlier step."""
        return self.expand(self.brief("hazard"))

    @cached_property
    def density(self) -> sp.Expr:
        """f(t) = h(t) S(t)."""
        return self.expand(self.brief("density"))

    @cached_property
    def aging_intensity(self) -> sp.Expr:
        """AI(t) = t h(t) / H(t): the hazard over its average so far."""
        return self.expand(self.brief("aging_intensity"))

    @cached_property
    def brief_quantiles(self) -> list[sp.Expr] | None:
        """The quantile if it falls in each step."""
        times = [leg.time for leg in self.legs if leg.time is not None]
        if len(times) < self.steps or (inverse := closed_forms.inverse(self.standard)) is None:
            return None
        level, found = -sp.log(1 - self.p), []
        for leg, time in zip(self.legs, times, strict=True):
            age = inverse.xreplace({LEVEL: (level - leg.offset) / leg.factor})
            found.append(time.xreplace({AGE: self.in_shape_of(leg.number, age)}))
        return found

    @cached_property
    def quantile(self) -> sp.Expr | None:
        """The time by which a fraction `p` has failed."""
        if self.brief_quantiles is None:
            return None
        level = -sp.log(1 - self.p)
        ends = [
            *(level <= self.level(replace(leg, age=leg.ages[1])) for leg in self.legs[:-1]),
            True,
        ]
        return self.expand(sp.Piecewise(*zip(self.brief_quantiles, ends, strict=True)))

    def _area(self, leg: Leg) -> sp.Expr | None:
        """The integral of S over a step."""
        if self.model.family.is_power_law:  # the level of H is the variable of a gamma integral
            order, unit = 1 / self.power, self.standard.xreplace({AGE: sp.S.One})
            low, high = (self.standard.xreplace({AGE: age}) for age in leg.ages)
            if leg.ages[0] == 0:
                area = (
                    sp.gamma(1 + order) if leg.end == sp.oo else order * sp.lowergamma(order, high)
                )
            else:
                beyond = 0 if leg.end == sp.oo else sp.uppergamma(order, high)
                area = order * (sp.uppergamma(order, low) - beyond)
            return sp.exp(-leg.offset) * area / unit**order / leg.speed
        multiple = sp.Symbol("_multiple", positive=True)
        standard = self.standard * (1 if leg.factor == 1 else multiple)
        area = sp.S.Zero
        for sign, age in zip((-1, 1), leg.ages, strict=True):
            if age != 0:
                whole = closed_forms.survival_integral(standard, age if age == sp.oo else LIMIT)
                if whole is None:
                    return None
                area += sign * whole.xreplace({LIMIT: age, multiple: leg.factor})
        return sp.exp(-leg.offset) * area / leg.speed

    @cached_property
    def brief_mean(self) -> sp.Expr:
        """After the first step that does not close, the others are not tried."""
        total = self.legs[0].start
        closes = self.is_stepped
        for leg in reversed(self.legs):
            area = self._area(leg) if closes else None
            closes = area is not None
            total += self.over(leg, self.surviving(leg)) if area is None else area
            total = self.in_shape_of(leg.number, total)
        return total

    def over(self, leg: Leg, integrand: sp.Expr) -> sp.Expr:
        """An integral over a step, in every cycle, unevaluated."""
        if not self.scope.repeat:
            return sp.Integral(integrand, (self.t, leg.start, leg.end))
        k = self.helper("k", integer=True, nonnegative=True)
        ends = (k * self.ends[-1] + end for end in (leg.start, leg.end))
        return sp.Sum(sp.Integral(integrand, (self.t, *ends)), (k, 0, sp.oo))

    @cached_property
    def mean(self) -> sp.Expr:
        """The mean life: the integral of S. A condition on it is where the mean is finite."""
        return self.expand(self.brief_mean)
