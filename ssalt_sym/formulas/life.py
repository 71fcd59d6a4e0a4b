"""The life distribution under a schedule, in the glossary's names."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from ssalt_sym.algebra.glossary import Glossary
from ssalt_sym.errors import InputError
from ssalt_sym.formulas import closed_forms
from ssalt_sym.formulas.closed_forms import LEVEL, LIMIT
from ssalt_sym.formulas.cumulative_hazard import Leg, legs_of
from ssalt_sym.formulas.experiment import MODE, Experiment
from ssalt_sym.formulas.notation import Notation
from ssalt_sym.formulas.parameters import Parameters
from ssalt_sym.formulas.symbols import Names
from ssalt_sym.model.families import AGE
from ssalt_sym.model.statement import Statement


class OfTime(NamedTuple):
    """A function of time: its letter, its title, what it is, and its form within a step."""

    letter: str
    title: str
    doc: str
    in_step: Callable[[Leg, sp.Symbol], sp.Expr]


OF_TIME = {
    "cumulative_hazard": OfTime("H", "Cumulative hazard", "H(t).", lambda leg, _: leg.level()),
    "survival": OfTime("S", "Survival function", "exp(-H(t)).", lambda leg, _: leg.surviving()),
    "cdf": OfTime("F", "CDF", "1 - S(t).", lambda leg, _: 1 - leg.surviving()),
    "density": OfTime("f", "Density", "h(t) S(t).", lambda leg, _: leg.failing()),
    "hazard": OfTime("h", "Hazard", "dH/dt, from the left at a change.", lambda leg, _: leg.rate()),
    "aging_intensity": OfTime("AI", "Aging intensity", "t h(t) / H(t).", Leg.aging_intensity),
}
LETTERS = {name: one.letter for name, one in OF_TIME.items()} | {"quantile": "Q"}


def _modes(names: Names) -> list[Parameters]:
    if names.mode or not names.model.by_mode:
        return [Parameters(names)]
    return [Parameters(replace(names, mode=one)) for one in names.experiment.levels_of(MODE)]


class Life:
    """Of a whole unit, or of the one mode that its `names` are for.

    `modes` has the parameters of each way to fail. Whatever is derived enters its names in the
    `glossary`, which is the one list of definitions that every printer reads.
    """

    def __init__(self, names: Names) -> None:
        self.names, self.model, self.experiment = names, names.model, names.experiment
        self.glossary, self.t, self.modes = names.glossary, names.t, _modes(names)
        self.fixed = {symbol: x for one in self.modes for symbol, x in one.fixed.items()}
        self.parameters = tuple(x for one in self.modes for x in one.free)
        self.thresholds = self.modes[0].thresholds

    @classmethod
    def of(
        cls,
        model: Statement,
        experiment: Experiment,
        notation: Notation,
        suffix: str = "",
        glossary: Glossary | None = None,
    ) -> "Life":
        """In a notation whose helping names give way to those that the model needs."""
        names = Names(model, experiment, notation, suffix, glossary or Glossary())
        needed = [names.t, *names.schedule, *(x for one in _modes(names) for x in one.symbols)]
        life = cls(replace(names, notation=notation.beside(map(str, needed))))
        if model.fix and not life.parameters:
            raise InputError("Every parameter is fixed, so nothing is left to derive. Free one.")
        return life

    @property
    def competes(self) -> bool:
        """Whether there are several failure modes."""
        return len(self.modes) > 1

    @cached_property
    def causes(self) -> list["Life"]:
        """The life by each way to fail, if it acted alone."""
        return [Life(one.names) for one in self.modes] if self.competes else [self]

    @cached_property
    def scales(self) -> dict[sp.Symbol, sp.Expr]:
        """The symbol of the scale in each step of each mode, and its value in the parameters."""
        return {
            s: x for one in self.modes for s, x in zip(one.step_scales, one.scales, strict=True)
        }

    @cached_property
    def free_shapes(self) -> tuple[sp.Symbol, ...]:
        """The parameters that set the shapes, and are not fixed."""
        return tuple(x for one in self.modes for x in one.shape_parameters if x in one.free)

    @cached_property
    def free_thresholds(self) -> tuple[sp.Symbol, ...]:
        """The threshold, unless it is fixed."""
        return tuple(one for one in self.thresholds if one in self.parameters)

    @property
    def is_stepped(self) -> bool:
        """Whether there is one way to fail, and the age in each step is linear in time."""
        return not (self.names.ramping or self.experiment.repeat or self.competes)

    @property
    def has_one_form(self) -> bool:
        """Whether the steps differ in scale alone, so that integrals over them may close."""
        return self.is_stepped and not self.model.shape_law

    @cached_property
    def legs(self) -> list[Leg]:
        """The life within each step."""
        if not self.competes:
            return legs_of(self.modes[0])
        return [*map(Leg.in_series, zip(*(one.legs for one in self.causes), strict=True))]

    def expand(self, expression: sp.Expr) -> sp.Expr:
        """`expression` with the glossary's names written out."""
        _ = self.legs
        return self.glossary.expand(expression)

    def call(self, name: str, argument: sp.Expr) -> sp.Expr:
        """One of LETTERS as a formula's left side, such as F(t)."""
        return sp.Function(self.names.helper(LETTERS[name]).name + self.names.ending)(argument)

    def by_step(self, branches: Iterable[sp.Expr], before: sp.Expr | int = 0) -> sp.Expr:
        """A function of time from its form in each step, and its value `before` any threshold."""
        conditions = [*(self.names.clock <= end for end in self.names.change_times), True]
        early = [(before, self.t < start) for start in self.thresholds]
        return sp.Piecewise(*early, *zip(branches, conditions, strict=True))

    def function(self, name: str) -> sp.Expr:
        """One of OF_TIME."""
        branches = (OF_TIME[name].in_step(leg, self.t) for leg in self.legs)
        return self.by_step(branches, int(name == "survival"))

    def over(self, leg: Leg, integrand: sp.Expr) -> sp.Expr:
        """An integral over a step, in every cycle, unevaluated."""
        if not self.experiment.repeat:
            return sp.Integral(integrand, (self.t, leg.start, leg.end))
        k = self.names.helper("k", integer=True, nonnegative=True)
        ends = (k * self.names.ends[-1] + end for end in (leg.start, leg.end))
        return sp.Sum(sp.Integral(integrand, (self.t, *ends)), (k, 0, sp.oo))

    @cached_property
    def quantiles(self) -> list[sp.Expr] | None:
        """The time by which a fraction `p` has failed, if that is in each step."""
        if any(leg.time is None for leg in self.legs):
            return None
        if (inverse := closed_forms.inverse(self.legs[0].family.standard)) is None:
            return None
        level, found = -sp.log(1 - self.names.p), []
        for leg in self.legs:
            age = inverse.xreplace({LEVEL: (level - leg.hazard.offset) / leg.hazard.factor})
            found.append(sp.S(leg.time).xreplace({AGE: leg.family.in_own_shape(age)}))
        return found

    def reaches(self, p: sp.Expr) -> list[sp.Basic]:
        """For each step, whether a fraction `p` has failed by its end."""
        levels = (leg.level().subs(self.t, leg.end) for leg in self.legs[:-1])
        if self.is_stepped:
            levels = (leg.at_age(leg.ages[1]).level() for leg in self.legs[:-1])
        return [*(-sp.log(1 - p) <= level for level in levels), sp.true]

    def quantile(self, p: sp.Expr) -> sp.Expr | None:
        """In whichever step it falls."""
        if self.quantiles is None:
            return None
        times = (time.xreplace({self.names.p: p}) for time in self.quantiles)
        return sp.Piecewise(*zip(times, self.reaches(p), strict=True))

    def _area(self, leg: Leg) -> sp.Expr | None:
        """The integral of S over a step."""
        standard, hazard = leg.family.standard, leg.hazard
        if self.model.family.is_power_law:  # the level of H is the variable of a gamma integral
            order, unit = 1 / leg.family.power, standard.xreplace({AGE: sp.S.One})
            low, high = (standard.xreplace({AGE: age}) for age in leg.ages)
            if leg.ages[0] != 0:
                beyond = 0 if leg.end == sp.oo else sp.uppergamma(order, high)
                area = order * (sp.uppergamma(order, low) - beyond)
            elif leg.end == sp.oo:
                area = sp.gamma(1 + order)
            else:
                area = order * sp.lowergamma(order, high)
            return sp.exp(-hazard.offset) * area / unit**order / hazard.speed
        multiple = sp.Symbol("_multiple", positive=True)
        standard *= 1 if hazard.factor == 1 else multiple
        area = sp.S.Zero
        for sign, age in zip((-1, 1), leg.ages, strict=True):
            if age != 0:
                whole = closed_forms.survival_integral(standard, age if age == sp.oo else LIMIT)
                if whole is None:
                    return None
                area += sign * whole.xreplace({LIMIT: age, multiple: hazard.factor})
        return sp.exp(-hazard.offset) * area / hazard.speed

    @cached_property
    def mean(self) -> sp.Expr:
        """The integral of S. After the first step that does not close, the others are not tried."""
        total, closes = self.legs[0].start, self.is_stepped
        for leg in reversed(self.legs):
            area = self._area(leg) if closes else None
            closes = area is not None
            total += leg.family.in_own_shape(area) if closes else self.over(leg, leg.surviving())
        return total
