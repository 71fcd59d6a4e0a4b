"""The parameters of a model, and how its laws give each step a scale and a shape."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate
from operator import mul

import sympy as sp

from ssalt_sym.errors import InputError, require_choice, require_number
from ssalt_sym.formulas.experiment import MODE
from ssalt_sym.formulas.notation import Notation
from ssalt_sym.formulas.symbols import Condition, Names
from ssalt_sym.model.design_columns import field_names, linear_predictor
from ssalt_sym.model.families import threshold
from ssalt_sym.model.laws import STRESS, TO_KELVIN, Part, stress_symbol
from ssalt_sym.names import name_key


def exact(value: float) -> sp.Rational:
    """The decimal that was typed."""
    return sp.Rational(repr(float(value)))


class Parameters:
    """Those of one way to fail, free or fixed, in the author's notation."""

    def __init__(self, names: Names) -> None:
        self.names, self.model, self.steps = names, names.model, names.experiment.steps

    def _parameter(self, stem: str, index: object = None, **assumptions: bool) -> sp.Symbol:
        return sp.Symbol(self.names.notation.name(stem, index) + self.names.ending, **assumptions)

    def _in_each_step(self, stem: str) -> tuple[sp.Symbol, ...]:
        numbers = range(1, self.steps + 1) if self.steps > 1 else [None]
        return tuple(self._parameter(stem, j, positive=True) for j in numbers)

    # The laws

    def _law_parameters(self, prefix: str) -> tuple[sp.Symbol, ...]:
        names = self.names.coefficients(prefix)
        return tuple(self._parameter(name, real=True) for name in names)

    def _to_kelvin(self, value: sp.Expr) -> sp.Expr:
        if self.model.temperature_unit is None:
            raise InputError(
                "These formulas need the unit of the temperature. Give --temperature-unit K, C or "
                "F (in Python, Model(..., temperature_unit='K'))."
            )
        return TO_KELVIN[self.model.temperature_unit].xreplace({STRESS: value})

    def _by_law(self, prefix: str, at: Condition) -> sp.Expr:
        values = {stress_symbol(one.name): x for one, x in at.items() if not one.level}
        in_kelvin = {one.name for one in at if one.in_kelvin}

        def argument(part: Part) -> sp.Expr:
            value = part.argument.xreplace(values)
            converts = part.form and part.form.thermal and part.stresses[0] not in in_kelvin
            return self._to_kelvin(value) if converts else value

        def indicator(name: str, level: str) -> sp.Expr:
            later = {one.level: x for one, x in at.items() if one.name == name and one.level}
            return later.get(level, 1 - sp.Add(*later.values()))

        return linear_predictor(
            self.names.laws[prefix], self._law_parameters(prefix), argument, indicator
        )

    def log_scale_at(self, at: Condition) -> sp.Expr:
        """By the life-stress law."""
        return self._by_law("", at)

    def log_scale_after(self, j: int, elapsed: sp.Expr) -> sp.Expr:
        """So long after the start of step j, along its ramps."""
        rates = self.names.rates_in(j)
        moved = {one: x + rates.get(x, 0) * elapsed for one, x in self.names.condition(j).items()}
        return self.log_scale_at(moved).xreplace(self.zeros)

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
        for one in self.names.stress_kinds:
            value = values[one.name]
            if one.level is None:
                number = exact(require_number(one.name, value))
                found[one] = self._to_kelvin(number) if one.in_kelvin else number
            else:
                label = value if isinstance(value, str) else f"{value:.15g}"
                label = require_choice(
                    f"level of {one.name}", label, self.names.experiment.levels_of(one.name)
                )
                found[one] = sp.Integer(label == one.level)
        return found

    # The parameters

    @cached_property
    def step_scales(self) -> tuple[sp.Symbol, ...]:
        """A symbol for each step's scale: a parameter, or a name in the glossary."""
        return self._in_each_step("scale")

    @cached_property
    def scale_parameters(self) -> tuple[sp.Symbol, ...]:
        """The parameters that set the scales."""
        if self.model.stress_law:
            return self._law_parameters("")
        if self.model.rule == "trv":
            alphas = (self._parameter("alpha", j, positive=True) for j in range(1, self.steps))
            return self.step_scales[0], *alphas
        return self.step_scales

    @cached_property
    def scales(self) -> tuple[sp.Expr, ...]:
        """The scale in each step, in terms of the parameters."""
        if self.model.stress_law:
            steps = range(1, self.steps + 1)
            return tuple(sp.exp(self.log_scale_at(self.names.condition(j))) for j in steps)
        if self.model.rule == "trv":
            return tuple(accumulate(self.scale_parameters, mul))
        return self.step_scales

    @cached_property
    def shapes(self) -> tuple[sp.Symbol, ...]:
        """The family's parameters beside the scale and the threshold.

        Under a shape law it is a stand-in, for which each step puts its own.
        """
        if self.model.shape_law:
            return (self.names.helper("b", positive=True),)
        return tuple(self._parameter(str(s), **s.assumptions0) for s in self.model.family.shapes)

    @cached_property
    def step_shapes(self) -> tuple[sp.Symbol, ...]:
        """A symbol for each step's shape, under a shape law."""
        return self._in_each_step(str(self.model.family.shapes[0])) if self.model.shape_law else ()

    @cached_property
    def shape_parameters(self) -> tuple[sp.Symbol, ...]:
        """The shapes, or the coefficients of their law."""
        if self.model.shape_law:
            return self._law_parameters(f"{self.model.family.shapes[0]}_")
        return self.shapes

    @cached_property
    def thresholds(self) -> tuple[sp.Symbol, ...]:
        """The threshold, if the family has one."""
        return (self._parameter(str(threshold), positive=True),) * self.model.family.has_threshold

    @property
    def origin(self) -> sp.Expr:
        """Where the first step starts to wear a unit."""
        return self.thresholds[0] if self.thresholds else sp.S.Zero

    @property
    def every(self) -> tuple[sp.Symbol, ...]:
        """The parameters, fixed or not."""
        return *self.scale_parameters, *self.shape_parameters, *self.thresholds

    @cached_property
    def free(self) -> tuple[sp.Symbol, ...]:
        """Those that are not fixed."""
        return tuple(one for one in self.every if one not in self.fixed)

    @property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        """The parameters, and the steps' scales that are none."""
        own = 0 if self.model.stress_law else 1 if self.model.rule == "trv" else self.steps
        return *self.step_scales[own:], *self.every

    # In the glossary

    def define(self) -> None:
        """Enter what is fixed, and the scale and shape of each step."""
        for symbol, value in self.fixed.items():
            self.names.glossary.define(symbol.name, value, **symbol.assumptions0)
        self._define_each("scale", "scale", self.step_scales, self.scales)
        if self.step_shapes:
            conditions = map(self.names.condition, range(1, self.steps + 1))
            shapes = [sp.exp(self.log_shape_at(at)) for at in conditions]
            self._define_each("shape", str(self.model.family.shapes[0]), self.step_shapes, shapes)

    def _define_each(
        self, what: str, stem: str, symbols: Sequence[sp.Symbol], values: Sequence[sp.Expr]
    ) -> None:
        names = self.names
        told = f"${stem}_j$ is the {what} {'at the start of' if names.ramping else 'in'} step $j$"
        told = names.spelled(told) * (self.steps > 1 and not names.suffix)
        for symbol, value in zip(symbols, values, strict=True):
            if symbol != value:
                names.glossary.define(symbol.name, value, meaning=told, positive=True)

    @cached_property
    def reference(self) -> sp.Expr:
        """The scale at which a TFR model has its family."""
        names = self.names
        if (condition := self.reference_condition) is None:
            starts = names.condition(1).values()
            if self.model.uses_reference and any(x.is_positive and x in self.zeros for x in starts):
                raise InputError(
                    "Under TFR the family holds at a reference stress, which cannot be the 0 at "
                    "which this ramp starts. Give a reference stress."
                )
            return self.step_scales[0]
        told = names.spelled("$scale_ref$ is the scale at the reference stress") * (
            not names.suffix
        )
        name, value = self._parameter("scale", "ref").name, sp.exp(self.log_scale_at(condition))
        return names.glossary.define(name, value, meaning=told, positive=True)

    # What is fixed

    def _fixable(self) -> Iterator[tuple[str, sp.Symbol, Callable[[sp.Expr], sp.Expr]]]:
        """A name as a fit has it, the symbol that it fixes, and that symbol's value from it."""
        plain = Parameters(replace(self.names, notation=Notation(), suffix="", mode=""))
        both = ((*one.every, *one.names.stresses, *one.names.rates) for one in (plain, self))
        for name, symbol in zip(*both, strict=True):
            yield name.name, symbol, sp.Id
        for prefix, columns in self.names.laws.items():
            slopes = self._law_parameters(prefix)[1:]
            for name, (i, multiple) in field_names(columns, prefix).items():
                rule = sp.log if multiple is None else sp.Lambda(STRESS, STRESS / exact(multiple))
                yield name, slopes[i], rule

    @cached_property
    def fixed(self) -> dict[sp.Symbol, sp.Expr]:
        """The value of each fixed parameter, stress or rate."""
        if not self.model.fix:
            return {}
        known = {name: (symbol, rule) for name, symbol, rule in self._fixable()}
        known |= {str(symbol): (symbol, rule) for symbol, rule in known.values() if rule is sp.Id}
        modes = self.names.experiment.levels_of(MODE) if self.names.mode else ()
        found: dict[sp.Symbol, sp.Expr] = {}
        for given, value in sorted(self.model.fix.items(), key=lambda item: "." in item[0]):
            mode, _, name = given.rpartition(".") if modes else ("", "", given)
            if mode and require_choice("failure mode", mode, modes) != self.names.mode:
                continue
            symbol, rule = known.get(name) or known[require_choice("parameter", name, known)]
            if symbol in found and not mode:
                raise InputError(f"{symbol} is fixed twice, under two names. Leave one out.")
            is_ramp_start = value == 0 and any(
                symbol == self.names.condition(j)[one] and not one.in_kelvin
                for one, j in self.names.ramping
            )
            lowest = 0 if symbol.is_positive or rule is sp.log else -math.inf
            if (value <= lowest and not is_ramp_start) or (
                symbol in self.names.rates and not value
            ):
                need = (
                    "leave that ramp out" if symbol in self.names.rates else "give a value above 0"
                )
                raise InputError(f"The fixed {name} is {value:g}: {need}.")
            found[symbol] = rule(exact(value))
        return found

    @property
    def zeros(self) -> dict[sp.Symbol, sp.Expr]:
        """The stresses that are fixed at 0."""
        return {symbol: sp.S.Zero for symbol in self.names.stresses if self.fixed.get(symbol) == 0}
