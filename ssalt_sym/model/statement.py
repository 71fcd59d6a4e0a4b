"""The statement of a model: a family, a step rule, a life-stress law, and what is held fixed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Self

import sympy as sp

from ssalt_sym.errors import InputError, require_choice, require_number
from ssalt_sym.model.families import Family, resolve_family
from ssalt_sym.model.law_parser import parse_law
from ssalt_sym.model.laws import FACTOR, FORMS, STRESS, TO_KELVIN, Law
from ssalt_sym.model.parameters import Parameter, Range
from ssalt_sym.model.rules import RULES, Rule

Level = float | Mapping[str, float | str]
"""One constant condition: the value of the only stress, or of each by name."""

_OPTIONAL = ("shape_law", "by_mode", "fix", "reference_stress")


def _fixed_values(fix: Mapping[str, float] | None) -> dict[str, float]:
    if not isinstance(fix, Mapping | None):
        raise InputError("Give what is fixed by name, such as fix={'shape': 2}.")
    values = {str(k): require_number(f"fixed {k}", value) for k, value in (fix or {}).items()}
    for name, value in values.items():
        if not math.isfinite(value):
            raise InputError(f"The fixed {name} is {value}. Give a finite number.")
    return values


def _shape_law(text: str | None, family: Family) -> str | None:
    if text is None:
        return None
    law = parse_law(text) or parse_law(FACTOR)
    assert law is not None
    if len(family.shapes) != 1:
        raise InputError(
            f"A shape law needs a family with one shape, and {family.name} has "
            f"{len(family.shapes) or 'none'}. Choose another, such as weibull or lognormal."
        )
    for part in law.parts:
        if part.form and part.form.offset != 0:
            raise InputError(
                f"{part} has a fixed term that is meant for the scale. For the shape, use another "
                "form, such as arrhenius or linear."
            )
    return str(law)


@dataclass(frozen=True, init=False, repr=False)
class Statement:
    """What the lower layers know of a model. Users meet it as `ssalt_sym.Model`."""

    family: Family
    rule: str
    law: str
    temperature_unit: str | None
    ordered: bool
    shape_law: str | None
    by_mode: bool
    fix: Mapping[str, float] = field(hash=False)
    reference_stress: Level | None = field(hash=False)

    def __init__(
        self,
        family: "str | sp.Expr | Family" = "weibull",
        rule: str = "ce",
        law: str = "free",
        *,
        temperature_unit: str | None = None,
        ordered: bool = False,
        shape_law: str | None = None,
        by_mode: bool = False,
        fix: Mapping[str, float] | None = None,
        reference_stress: Level | None = None,
    ) -> None:
        if temperature_unit is not None:
            temperature_unit = require_choice("temperature unit", temperature_unit, TO_KELVIN)
        family = resolve_family(family)
        if isinstance(reference_stress, Mapping):
            reference_stress = dict(reference_stress)
        elif reference_stress is not None:
            reference_stress = require_number("reference stress", reference_stress)
        vars(self).update(
            family=family,
            rule=require_choice("rule", rule, RULES),
            law=str(parse_law(law) or "free"),
            temperature_unit=temperature_unit,
            ordered=ordered,
            shape_law=_shape_law(shape_law, family),
            by_mode=bool(by_mode),
            fix=_fixed_values(fix),
            reference_stress=reference_stress,
        )
        self._check()

    def _check(self) -> None:
        if self.reference_stress is not None and self.rule != "tfr":
            raise InputError(
                "Only the TFR rule has a reference stress. Leave it out, or choose that rule."
            )
        if self.by_mode and self.family.has_threshold:
            raise InputError(
                "A threshold cannot be fitted by failure mode. Choose a family without one, such "
                "as exponential."
            )
        if self.shape_law and self.uses_reference:
            raise InputError(
                f"Under TFR the {self.family.name} family holds at one stress only, so its shape "
                "cannot vary with stress. Use the CE rule."
            )
        if not self.stress_law and len(self.stresses) > 1:
            raise InputError(
                "The free law knows one stress, and the shape law names several. Give a law for "
                "the scale too."
            )

    def replace(self, **changes: Any) -> Self:
        """This model with other arguments."""
        return type(self)(**{f.name: getattr(self, f.name) for f in fields(self)} | changes)

    @property
    def step_rule(self) -> Rule:
        """The rule. With a threshold the hazard is constant, where all rules agree with CE."""
        return RULES["ce" if self.family.has_threshold else self.rule]

    @property
    def uses_reference(self) -> bool:
        """Whether the family holds at a reference stress only."""
        return not (self.step_rule.carries_age or self.family.is_power_law)

    @cached_property
    def stress_law(self) -> Law | None:
        """The law, or None if each stress level has a scale of its own."""
        return parse_law(self.law)

    @cached_property
    def law_of_shape(self) -> Law | None:
        """The law of ln shape, or None if the shape is the same at every stress."""
        return parse_law(self.shape_law) if self.shape_law else None

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """Those of one failure mode: the scale, the shapes, and any threshold."""
        shapes = (
            Parameter(str(x), Range.POSITIVE if x.is_positive else Range.REAL, self.law_of_shape)
            for x in self.family.shapes
        )
        threshold = [Parameter("threshold", Range.THRESHOLD)] * self.family.has_threshold
        return Parameter("scale", Range.POSITIVE, self.stress_law), *shapes, *threshold

    @cached_property
    def laws(self) -> tuple[Law, ...]:
        """The laws that there are."""
        return tuple(law for law in (self.stress_law, self.law_of_shape) if law)

    @cached_property
    def stresses(self) -> tuple[str, ...]:
        """The names that the laws use. A bare law's is "stress"."""
        return tuple(dict.fromkeys(name for law in self.laws for name in law.stresses))

    def require_plain(self, who: str) -> None:
        """Refuse what a method for one stress and one way to fail cannot take."""
        for what, present in {
            "a law with named stresses or several terms": self.law not in ("free", *FORMS),
            "a shape law": self.shape_law,
            "failure modes": self.by_mode,
            "a fixed parameter": self.fix,
        }.items():
            if present:
                raise InputError(
                    f"{who[0].upper()}{who[1:]} cannot take {what}: it is derived for one "
                    f"{STRESS}, one way to fail and free parameters. Leave that out, or use "
                    "`ssalt fit`."
                )

    def describe(self) -> str:
        """Such as 'weibull, CE rule, power law'."""
        parts = [
            self.family.name,
            f"{self.rule.upper()} rule",
            f"{self.law} law" if self.law.isalpha() else f"law {self.law}",
            *[f"shape law {self.shape_law}"] * bool(self.shape_law),
            *["by failure mode"] * self.by_mode,
            *["order-restricted"] * bool(self.ordered),
            *(f"{name} fixed at {value:g}" for name, value in self.fix.items()),
        ]
        return ", ".join(parts)

    def to_dict(self) -> dict[str, Any]:
        """The arguments that state this model again."""
        optional = {name: getattr(self, name) for name in _OPTIONAL}
        return {
            "family": self.family.name.removeprefix("H(t) = "),
            "rule": self.rule,
            "law": self.law,
            "temperature_unit": self.temperature_unit,
            "ordered": self.ordered,
        } | {k: v for k, v in optional.items() if v or isinstance(v, float)}

    def __repr__(self) -> str:
        return f"<Model: {self.describe()}>"
