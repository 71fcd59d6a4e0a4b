"""The symbols of a schedule: its times, stresses and rates."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from ssalt_sym.algebra.glossary import Glossary
from ssalt_sym.formulas.notation import Notation, in_ascii
from ssalt_sym.formulas.scope import MODE, Scope
from ssalt_sym.model.laws import STRESS
from ssalt_sym.model.statement import Statement
from ssalt_sym.names import level_key, name_key


class Stress(NamedTuple):
    """A numeric stress, or the indicator of a factor's `level`. `stem` is its name in formulas."""

    name: str
    level: str | None
    stem: str
    in_kelvin: bool = False
    is_positive: bool = False


Condition = Mapping[Stress, sp.Expr]


def plain_name(name: str) -> str:
    """In letters that LaTeX and Python take."""
    bare = unicodedata.normalize("NFKD", in_ascii(name))
    return "".join(
        c if c.isascii() else f"u{ord(c):x}" for c in bare if not unicodedata.combining(c)
    )


@dataclass(frozen=True, repr=False)
class ScheduleSymbols:
    """A model under a schedule of `steps` steps, or its failure `mode` alone.

    The parameters' names end in the mode and then in `suffix`.
    """

    model: Statement
    steps: int
    notation: Notation = field(default_factory=Notation)
    suffix: str = ""
    glossary: Glossary = field(default_factory=Glossary, compare=False)
    scope: Scope = field(default_factory=Scope)
    mode: str = ""

    def describe(self) -> str:
        """Such as 'weibull, CE rule, power law, 2 steps'."""
        steps = f"{self.steps} step{'s' * (self.steps > 1)}"
        return ", ".join([self.model.describe(), steps, *self.scope.describe()])

    @property
    def ending(self) -> str:
        """Of the names that belong to this model and mode."""
        key = level_key(self.mode, self.scope.levels_of(MODE))
        return f"_{plain_name(key)}" * bool(self.mode) + self.suffix

    def helper(self, stem: str, index: object = None, **assumptions: bool) -> sp.Symbol:
        """A symbol that is no parameter, under a name that none has."""
        return sp.Symbol(self._helping.spare(stem, index), **assumptions)

    @cached_property
    def _helping(self) -> Notation:
        own = [*map(str, self.model.family.shapes), *(one.stem for one in self.stress_kinds)]
        return self.notation.without(own)

    @cached_property
    def t(self) -> sp.Symbol:
        """Time."""
        return sp.Symbol(self.notation.name("t"), positive=True)

    @cached_property
    def p(self) -> sp.Symbol:
        """The probability in `quantile`; `p_` if the family has a parameter `p`."""
        return self.helper("p", positive=True)

    @cached_property
    def ends(self) -> tuple[sp.Symbol, ...]:
        """tau_1, tau_2, ... The last is the period of a cycle, or where a Type I test stops."""
        names = (self.notation.name("tau", j + 1) for j in range(self.steps))
        return tuple(sp.Symbol(name, positive=True) for name in names)

    @cached_property
    def change_times(self) -> tuple[sp.Symbol, ...]:
        """tau_1, tau_2, ..."""
        return self.ends[:-1]

    @cached_property
    def stress_kinds(self) -> tuple[Stress, ...]:
        """What the laws need to know of a step."""
        parts = [part for law in self.model.laws for part in law.parts]
        kinds = []
        for name in self.model.stresses:
            forms = [part.form for part in parts if name in part.stresses]
            if None in forms:
                for level in self.scope.levels_of(name)[1:]:
                    key = level_key(level, self.scope.levels_of(name))
                    kinds.append(Stress(name, level, plain_name(name_key(f"{name}_{key}"))))
                continue
            kelvin = all(form and form.thermal for form in forms)
            positive = any(x and x.needs_positive_stress and not x.thermal for x in forms)
            stem = ("T" if kelvin else "x") if name == STRESS.name else plain_name(name)
            kinds.append(Stress(name, None, stem, kelvin, kelvin or positive))
        return tuple(kinds)

    def condition(self, index: object) -> dict[Stress, sp.Symbol]:
        """The symbols of the stresses in a step, or at the start of its ramp."""
        return {
            one: sp.Symbol(
                self.notation.name(one.stem, index),
                **{"positive" if one.is_positive else "real": True},
            )
            for one in self.stress_kinds
        }

    @cached_property
    def stresses(self) -> tuple[sp.Symbol, ...]:
        """Those of each step in turn; empty under the free law."""
        return tuple(x for j in range(self.steps) for x in self.condition(j + 1).values())

    def _rate_stem(self, stress: Stress) -> str:
        return "rate" if len(self.model.stresses) == 1 else f"{stress.stem}_rate"

    @cached_property
    def ramping(self) -> dict[tuple[Stress, int], sp.Symbol]:
        """The rate of each stress that ramps, by the stress and the step, counted from 1."""
        return {
            (one, j): sp.Symbol(self.notation.name(self._rate_stem(one), j), real=True)
            for j in range(1, self.steps + 1)
            for one in self.stress_kinds
            if self.scope.ramps(one.name, j)
        }

    @property
    def rates(self) -> tuple[sp.Symbol, ...]:
        """The change of stress in a unit of time, along each ramp."""
        return tuple(self.ramping.values())
