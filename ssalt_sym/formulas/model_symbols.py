"""The parameters of a model, and how its laws give each step a scale and a shape."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate
from operator import mul
from typing import Self

import sympy as sp

from ssalt_sym import limits
from ssalt_sym.errors import InputError, require_choice, require_number
from ssalt_sym.formulas.notation import Notation
from ssalt_sym.formulas.schedule_symbols import Condition, ScheduleSymbols, plain_name
from ssalt_sym.formulas.scope import MODE
from ssalt_sym.model.design_columns import (
    Column,
    columns_of,
    field_names,
    linear_predictor,
    slope_names,
)
from ssalt_sym.model.families import threshold
from ssalt_sym.model.laws import STRESS, TO_KELVIN, Law, Part, stress_symbol
from ssalt_sym.names import name_key

OTHER = "_other"
"""Ends the names that belong to the second model of a KL divergence."""
_HELPING = ("p", "n", "m", "c", "r", "U", "u", "z", "H", "P")


def exact(value: float) -> sp.Rational:
    """The decimal that was typed."""
    return sp.Rational(repr(float(value)))


class ModelSymbols(ScheduleSymbols):
    """A model's parameters, free or fixed, in the author's notation."""

    def __post_init__(self) -> None:
        if not (isinstance(self.steps, int) and 1 <= self.steps <= limits.DERIVED_STEPS):
            raise InputError(
                f"Formulas are written out for 1 to {limits.DERIVED_STEPS} steps, not "
                f"{self.steps}. Fitting needs no derivation and takes {limits.STEPS:,} steps."
            )
        if self.mode:
            return
        if not self.suffix:
            self.scope.check(self.model, self.steps)
            self.notation.require_known(self.stems)
        needed = [self.t, *self.ends[: self.steps - 1 + self.scope.repeat], *self.stresses]
        needed += self.rates
        for cause in self.causes:
            laws = cause.scale_parameters if self.model.stress_law else cause.scale_parameters[1:]
            is_free = cause.scale_parameters == cause.step_scales
            needed += [*cause.step_scales, *(() if is_free else laws), *cause.shape_parameters]
        names = map(str, (*needed, *self.thresholds))
        object.__setattr__(self, "notation", self.notation.beside(names))
        del vars(self)["causes"]  # which have the notation as it was
        if self.model.fix and not self.parameters:
            raise InputError("Every parameter is fixed, so nothing is left to derive. Free one.")

    @cached_property
    def causes(self) -> tuple[Self, ...]:
        """A model for each way to fail. Without failure modes, just this one."""
        if self.mode or not self.model.by_mode:
            return (self,)
        return tuple(replace(self, mode=mode) for mode in self.scope.levels_of(MODE))

    @property
    def competes(self) -> bool:
        """Whether this is a whole unit with several failure modes."""
        return len(self.causes) > 1

    # Names

    @property
    def stems(self) -> list[str]:
        """The names that a notation may change."""
        family, laws = self.model.family, (self._coefficients(*one) for one in self._laws.items())
        own = [name for names in laws for name in names]
        own += [one.stem for one in self.stress_kinds]
        own += [self._rate_stem(one) for one, _ in self.ramping]
        own += ["alpha"] * (self.model.rule == "trv" and not self.model.stress_law)
        own += [*map(str, family.shapes), *["threshold"] * family.has_threshold]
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

    def _parameter(self, stem: str, index: object = None, **assumptions: bool) -> sp.Symbol:
        return sp.Symbol(self.notation.name(stem, index) + self.ending, **assumptions)

    def _in_each_step(self, stem: str) -> tuple[sp.Symbol, ...]:
        numbers = range(1, self.steps + 1) if self.steps > 1 else [None]
        return tuple(self._parameter(stem, j, positive=True) for j in numbers)

    # The laws

    @cached_property
    def _laws(self) -> dict[str, list[Column]]:
        """Their columns, by the prefix of their coefficients."""
        laws: dict[str, Law | None] = {"": self.model.stress_law}
        if self.model.shape_law:
            laws[f"{self.model.family.shapes[0]}_"] = self.model.law_of_shape
        return {
            prefix: columns_of(law, {name: self.scope.levels_of(name) for name in law.factors})
            for prefix, law in laws.items()
            if law
        }

    @staticmethod
    def _coefficients(prefix: str, columns: Sequence[Column]) -> list[str]:
        return [*map(plain_name, [f"{prefix}intercept", *slope_names(columns, prefix)])]

    def _law_parameters(self, prefix: str) -> tuple[sp.Symbol, ...]:
        names = self._coefficients(prefix, self._laws[prefix])
        return tuple(self._parameter(name, real=True) for name in names)

    def _to_kelvin(self, value: sp.Expr) -> sp.Expr:
        if self.model.temperature_unit is None:
            raise InputError(
                "These formulas need the unit of the temperature. Give --temperature-unit K, C or "
                "F (in Python, Model(..., temperature_unit='K'))."
            )
        return TO_KELVIN[self.model.temperature_unit].xreplace({STRESS: value})

    def _by_law(self, prefix: str, at: Condition) -> sp.Expr:
        values = {stress_symbol(one.name): x for one, x in at.items()}
        in_kelvin = {one.name for one in at if one.in_kelvin}

        def argument(part: Part) -> sp.Expr:
            value = part.argument.xreplace(values)
            converts = part.form and part.form.thermal and part.stresses[0] not in in_kelvin
            return self._to_kelvin(value) if converts else value

        def indicator(name: str, level: str) -> sp.Expr:
            later = {one.level: x for one, x in at.items() if one.name == name}
            return later.get(level, 1 - sp.Add(*later.values()))

        return linear_predictor(
            self._laws[prefix], self._law_parameters(prefix), argument, indicator
        )

    def log_scale_at(self, at: Condition) -> sp.Expr:
        """By the life-stress law."""
        return self._by_law("", at)

    def log_shape_at(self, at: Condition) -> sp.Expr:
        """By the shape law."""
        return self._by_law(f"{self.model.family.shapes[0]}_", at)

    @cached_property
    def reference_condition(self) -> Condition | None:
        """Where a TFR model has its family, if that matters and is not the first step."""
        given, names = self.model.reference_stress, self.model.stresses
        if given is None or not self.model.uses_reference:
            return None
        values = given if isinstance(given, Mapping) else {names[0]: given}
        values = {name_key(name): value for name, value in values.items()}
        if set(values) != set(names):
            raise InputError(f"Give the reference stress as {','.join(f'{x}=...' for x in names)}.")
        found = {}
        for one in self.stress_kinds:
            value = values[one.name]
            if one.level is None:
                number = exact(require_number(one.name, value))
                found[one] = self._to_kelvin(number) if one.in_kelvin else number
            else:
                label = value if isinstance(value, str) else f"{value:.15g}"
                label = require_choice(
                    f"level of {one.name}", label, self.scope.levels_of(one.name)
                )
                found[one] = sp.Integer(label == one.level)
        return found

    # The parameters of one way to fail

    @cached_property
    def step_scales(self) -> tuple[sp.Symbol, ...]:
        """A symbol for each step's scale: a parameter, or a name in the glossary."""
        return self._of_all(lambda cause: cause.step_scales) or self._in_each_step("scale")

    @cached_property
    def scale_parameters(self) -> tuple[sp.Symbol, ...]:
        """The parameters that set the scales."""
        if self.competes:
            return self._of_all(lambda cause: cause.scale_parameters)
        if self.model.stress_law:
            return self._law_parameters("")
        if self.model.rule == "trv":
            alphas = (self._parameter("alpha", j, positive=True) for j in range(1, self.steps))
            return self.step_scales[0], *alphas
        return self.step_scales

    @cached_property
    def scales(self) -> tuple[sp.Expr, ...]:
        """The scale in each step, in terms of the parameters."""
        if self.competes:
            return self._of_all(lambda cause: cause.scales)
        if self.model.stress_law:
            steps = range(1, self.steps + 1)
            return tuple(sp.exp(self.log_scale_at(self.condition(j))) for j in steps)
        if self.model.rule == "trv":
            return tuple(accumulate(self.scale_parameters, mul))
        return self.step_scales

    @cached_property
    def shapes(self) -> tuple[sp.Symbol, ...]:
        """The family's parameters beside the scale and the threshold.

        Under a shape law it is a stand-in, for which each step puts its own.
        """
        if self.model.shape_law:
            return (self.helper("b", positive=True),)
        return tuple(self._parameter(str(s), **s.assumptions0) for s in self.model.family.shapes)

    @cached_property
    def step_shapes(self) -> tuple[sp.Symbol, ...]:
        """A symbol for each step's shape, under a shape law."""
        return self._in_each_step(str(self.model.family.shapes[0])) if self.model.shape_law else ()

    @cached_property
    def shape_parameters(self) -> tuple[sp.Symbol, ...]:
        """The shapes, or the coefficients of their law."""
        if self.competes:
            return self._of_all(lambda cause: cause.shape_parameters)
        if self.model.shape_law:
            return self._law_parameters(f"{self.model.family.shapes[0]}_")
        return self.shapes

    @cached_property
    def thresholds(self) -> tuple[sp.Symbol, ...]:
        """The threshold, if the family has one."""
        return (self._parameter(str(threshold), positive=True),) * self.model.family.has_threshold

    def _of_all(self, own: Callable[[Self], Sequence[sp.Expr]]) -> tuple[sp.Expr, ...]:
        return tuple(x for cause in self.causes for x in own(cause)) if self.competes else ()

    @cached_property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """Those that are not fixed, in the order of `score` and `information`."""
        every = *self.scale_parameters, *self.shape_parameters, *self.thresholds
        free = tuple(one for one in every if one not in self.fixed)
        return self._of_all(lambda cause: cause.parameters) or free

    # What is fixed

    def _fixable(self) -> Iterator[tuple[str, sp.Symbol, Callable[[sp.Expr], sp.Expr]]]:
        """A name as a fit has it, the symbol that it fixes, and that symbol's value from it."""
        ours = replace(self, notation=Notation(), suffix="", mode="-")
        for kind in ("scale_parameters", "shape_parameters", "thresholds", "stresses", "rates"):
            for name, symbol in zip(getattr(ours, kind), getattr(self, kind), strict=True):
                yield name.name.removesuffix(ours.ending), symbol, sp.Id
        for prefix, columns in self._laws.items():
            slopes = self._law_parameters(prefix)[1:]
            for name, (i, multiple) in field_names(columns, prefix).items():
                rule = sp.log if multiple is None else sp.Lambda(STRESS, STRESS / exact(multiple))
                yield name, slopes[i], rule

    @cached_property
    def fixed(self) -> dict[sp.Symbol, sp.Expr]:
        """The value of each fixed parameter, stress or rate."""
        if not self.model.fix:
            return {}
        if self.competes:
            return {symbol: x for cause in self.causes for symbol, x in cause.fixed.items()}
        known = {name: (symbol, rule) for name, symbol, rule in self._fixable()}
        known |= {str(symbol): (symbol, rule) for symbol, rule in known.values() if rule is sp.Id}
        modes = self.scope.levels_of(MODE) if self.mode else ()
        found: dict[sp.Symbol, sp.Expr] = {}
        for given, value in sorted(self.model.fix.items(), key=lambda item: "." in item[0]):
            mode, _, name = given.rpartition(".") if modes else ("", "", given)
            if mode and require_choice("failure mode", mode, modes) != self.mode:
                continue
            symbol, rule = known.get(name) or known[require_choice("parameter", name, known)]
            if symbol in found and not mode:
                raise InputError(f"{symbol} is fixed twice, under two names. Leave one out.")
            is_ramp_start = value == 0 and any(
                symbol == self.condition(j)[one] and not one.in_kelvin for one, j in self.ramping
            )
            lowest = 0 if symbol.is_positive or rule is sp.log else -math.inf
            if (value <= lowest and not is_ramp_start) or (symbol in self.rates and not value):
                need = "leave that ramp out" if symbol in self.rates else "give a value above 0"
                raise InputError(f"The fixed {name} is {value:g}: {need}.")
            found[symbol] = rule(exact(value))
        return found
