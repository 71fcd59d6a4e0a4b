"""The statement of a model: a family, a step rule and a life-stress law."""

from dataclasses import dataclass

import sympy as sp

from ssalt_sym.errors import require_choice
from ssalt_sym.symbolic.families import Family, resolve_family
from ssalt_sym.symbolic.laws import LAWS, TO_KELVIN, Law
from ssalt_sym.symbolic.rules import RULES, Rule


@dataclass(frozen=True, init=False, repr=False)
class Statement:
    """What the lower layers know of a model. Users meet it as `ssalt_sym.Model`."""

    family: Family
    rule: str
    law: str
    temperature_unit: str | None
    ordered: bool

    def __init__(
        self,
        family: "str | sp.Expr | Family" = "weibull",
        rule: str = "ce",
        law: str = "free",
        *,
        temperature_unit: str | None = None,
        ordered: bool = False,
    ) -> None:
        if temperature_unit is not None:
            temperature_unit = require_choice("temperature unit", temperature_unit, TO_KELVIN)
        object.__setattr__(self, "family", resolve_family(family))
        object.__setattr__(self, "rule", require_choice("rule", rule, RULES))
        object.__setattr__(self, "law", require_choice("law", law, LAWS))
        object.__setattr__(self, "temperature_unit", temperature_unit)
        object.__setattr__(self, "ordered", ordered)

    @property
    def step_rule(self) -> Rule:
        """The rule. With a threshold the hazard is constant, where all rules agree with CE."""
        return RULES["ce" if self.family.has_threshold else self.rule]

    @property
    def stress_law(self) -> Law | None:
        """The law, or None if each stress level has a scale of its own."""
        return LAWS[self.law]

    def describe(self) -> str:
        """Such as 'weibull, CE rule, power law'."""
        ordered = ", order-restricted" if self.ordered else ""
        return f"{self.family.name}, {self.rule.upper()} rule, {self.law} law{ordered}"

    def to_dict(self) -> dict[str, str | bool | None]:
        """The arguments that state this model again."""
        return {
            "family": self.family.name.removeprefix("H(t) = "),
            "rule": self.rule,
            "law": self.law,
            "temperature_unit": self.temperature_unit,
            "ordered": self.ordered,
        }

    def __repr__(self) -> str:
        return f"<Model: {self.describe()}>"
