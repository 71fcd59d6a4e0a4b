"""The symbols of a test, in the author's notation: times, stresses, counts and helping names."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from ssalt_sym.algebra.glossary import Glossary
from ssalt_sym.formulas.experiment import MODE, Experiment
from ssalt_sym.formulas.notation import Notation, in_ascii
from ssalt_sym.model.censoring import Kind
from ssalt_sym.model.design_columns import Column, columns_of, slope_names
from ssalt_sym.model.laws import STRESS, Law
from ssalt_sym.model.statement import Statement
from ssalt_sym.names import level_key, name_key

COUNT = {"integer": True, "nonnegative": True}
_HELPING = ("p", "n", "m", "c", "r", "U", "u", "z", "H", "P")


class Stress(NamedTuple):
    """A numeric stress, or the indicator of a factor's `level`. `stem` is its name in formulas."""

    name: str
    level: str | None
    stem: str
    in_kelvin: bool = False
    is_positive: bool = False

    def told(self, symbol: sp.Symbol) -> str:
        """What `symbol` says of it, as a clause."""
        if self.level is None:
            return f"the {self.name} is $!{symbol}${' kelvin' * self.in_kelvin}"
        level = self.level.replace("$", "dollar ")  # which would start mathematics
        return f"$!{symbol}$ is 1 if the {self.name} is {level} and otherwise 0"


Condition = Mapping[Stress, sp.Expr]


def plain_name(name: str) -> str:
    """In letters that LaTeX and Python take."""
    bare = unicodedata.normalize("NFKD", in_ascii(name))
    return "".join(
        c if c.isascii() else f"u{ord(c):x}" for c in bare if not unicodedata.combining(c)
    )


@dataclass(frozen=True, repr=False)
class Names:
    """For a model in an experiment, or for its failure `mode` alone.

    The names of parameters and definitions end in the mode, and then in `suffix`.
    """

    model: Statement
    experiment: Experiment
    notation: Notation
    suffix: str = ""
    glossary: Glossary = field(default_factory=Glossary, compare=False)
    mode: str = ""

    def describe(self) -> str:
        """Such as 'weibull, CE rule, power law, 2 steps'."""
        return ", ".join([self.model.describe(), *self.experiment.describe()])

    @property
    def ending(self) -> str:
        """Of the names that belong to this model and mode."""
        key = level_key(self.mode, self.experiment.levels_of(MODE))
        return f"_{plain_name(key)}" * bool(self.mode) + self.suffix

    def helper(self, stem: str, index: object = None, **assumptions: bool) -> sp.Symbol:
        """A symbol that is no parameter, under a name that none has."""
        return sp.Symbol(self._helping.spare(stem, index), **assumptions)

    @cached_property
    def _helping(self) -> Notation:
        own = [*map(str, self.model.family.shapes), *(one.stem for one in self.stress_kinds)]
        return self.notation.without(own)

    @cached_property
    def stems(self) -> list[str]:
        """The names that a notation may change."""
        model, own = self.model, [name for law in self.laws for name in self.coefficients(law)]
        own += [one.stem for one in self.stress_kinds]
        own += [self._rate_stem(one) for one, _ in self.ramping]
        own += ["alpha"] * (model.rule == "trv" and not model.stress_law)
        own += [*map(str, model.family.shapes), *["threshold"] * model.family.has_threshold]
        return [*dict.fromkeys(["scale", *own, "t", "tau", *_HELPING])]

    def spelled(self, text: str) -> str:
        """`text`, with names between dollar signs in the notation. `$!name$` is so already."""
        own = {*self.stems} - {*_HELPING, "t", *(one.stem for one in self.stress_kinds)}

        def name(match: re.Match[str]) -> str:
            stem, _, index = match[0].partition("_")
            is_own = stem in own or match[0] == "t"
            return (self.notation.name if is_own else self._helping.spare)(stem, index or None)

        def inline(match: re.Match[str]) -> str:
            inside = match[2] if match[1] else re.sub(r"[A-Za-z]\w*", name, match[2])
            return f"${inside}$"

        return re.sub(r"\$(!?)(.*?)\$", inline, text)

    def define(
        self, stem: str, index: object, right: sp.Expr, *arguments: sp.Symbol, meaning: str
    ) -> sp.Expr:
        """Enter a quantity in the glossary, under a helping name."""
        name = self.helper(stem, index).name + self.ending
        sign = {"real" if stem in "gqLGC" else "positive": True}
        meaning = "" if self.suffix else self.spelled(meaning)
        return self.glossary.define(name, right, *arguments, meaning=meaning, **sign)

    # The laws

    @cached_property
    def laws(self) -> dict[str, list[Column]]:
        """Their columns, by the prefix of their coefficients."""
        laws: dict[str, Law | None] = {"": self.model.stress_law}
        if self.model.shape_law:
            laws[f"{self.model.family.shapes[0]}_"] = self.model.law_of_shape
        return {
            prefix: columns_of(law, {name: self.experiment.levels_of(name) for name in law.factors})
            for prefix, law in laws.items()
            if law
        }

    def coefficients(self, prefix: str) -> list[str]:
        """Our names for those of one of the `laws`."""
        return [*map(plain_name, [f"{prefix}intercept", *slope_names(self.laws[prefix], prefix)])]

    # The schedule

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
        names = (self.notation.name("tau", j + 1) for j in range(self.experiment.steps))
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
            uses = [part.form for part in parts if name in part.stresses]
            levels = self.experiment.levels_of(name) if None in uses else ()
            for level in levels[1:]:
                stem = plain_name(name_key(f"{name}_{level_key(level, levels)}"))
                kinds.append(Stress(name, level, stem))
            if not (forms := [*filter(None, uses)]):
                continue
            kelvin = all(form.thermal for form in forms)
            positive = any(x.needs_positive_stress and not x.thermal for x in forms)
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
        return tuple(
            x for j in range(self.experiment.steps) for x in self.condition(j + 1).values()
        )

    def _rate_stem(self, stress: Stress) -> str:
        return "rate" if len(self.model.stresses) == 1 else f"{stress.stem}_rate"

    @cached_property
    def ramping(self) -> dict[tuple[Stress, int], sp.Symbol]:
        """The rate of each stress that ramps, by the stress and the step, counted from 1."""
        return {
            (one, j): sp.Symbol(self.notation.name(self._rate_stem(one), j), real=True)
            for j in range(1, self.experiment.steps + 1)
            for one in self.stress_kinds
            if self.experiment.ramps(one.name, j)
        }

    @property
    def rates(self) -> tuple[sp.Symbol, ...]:
        """The change of stress in a unit of time, along each ramp."""
        return tuple(self.ramping.values())

    def rates_in(self, j: int) -> dict[sp.Symbol, sp.Symbol]:
        """The stresses that ramp in step j, with their rates."""
        return {self.condition(j)[one]: rate for (one, k), rate in self.ramping.items() if k == j}

    @property
    def schedule(self) -> tuple[sp.Symbol, ...]:
        """All that states it: the times, the stresses and the rates."""
        times = self.ends if self.experiment.repeat else self.change_times
        return (*times, *self.stresses, *self.rates)

    @cached_property
    def cycles(self) -> sp.Expr:
        """The whole cycles before t. A cycle's last instant belongs to it."""
        if not self.experiment.repeat:
            return sp.S.Zero
        told = self.spelled("$N(t)$ is the number of whole cycles before $t$")
        count = sp.ceiling(self.t / self.ends[-1]) - 1
        return self.glossary.define(self.helper("N").name, count, self.t, meaning=told, real=True)

    @cached_property
    def clock(self) -> sp.Expr:
        """The time that tells the step: t, or that since the cycle began."""
        if not self.experiment.repeat:
            return self.t
        told = self.spelled("$w(t)$ is the time since the cycle began")
        name, since = self.helper("w").name, self.t - self.cycles * self.ends[-1]
        return self.glossary.define(name, since, self.t, meaning=told, positive=True)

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
        """The number of failures."""
        return self.helper("r", **COUNT)

    @cached_property
    def first_failure(self) -> sp.Symbol:
        """Its time, which estimates a threshold."""
        return self.helper("t", "min", positive=True)

    @cached_property
    def interval(self) -> tuple[sp.Symbol, ...]:
        """The times of two inspections."""
        return tuple(self.helper("t", end, nonnegative=True) for end in ("lower", "upper"))

    def stop(self, censoring: Kind) -> sp.Symbol:
        """When a test ends: at a failure, or at a set time in its last step."""
        if censoring.counts_failures:
            return self.helper("t", self.failures.name[0], positive=True)
        return self.ends[-1]
