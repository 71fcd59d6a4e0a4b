"""The options that the commands for planning share."""

import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated

from ssalt_cli.options import ModelOptions, numbers, option
from ssalt_sym.errors import InputError

if TYPE_CHECKING:
    from ssalt_sym.life_model import Model
    from ssalt_sym.planning import PlanningValues

Stop = Annotated[
    float | None, option("TIME", "When the test stops. By default, at its last failure.")
]


def named_values(flag: str, texts: list[str] | None, example: str) -> dict[str, float]:
    """What a repeatable NAME=VALUE option says."""
    named: dict[str, float] = {}
    for text in (part for one in texts or () for part in re.split(r",(?=[^,]*=)", one)):
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value) or "," in value:
            raise InputError(f"{flag} is {text!r}. Write NAME=VALUE, such as {example}.")
        if name in named:
            raise InputError(f"{flag} names {name} twice. Give it once.")
        (named[name],) = numbers(f"{flag} {name}", value)
    return named


@dataclass(frozen=True)
class AssumedModel(ModelOptions):
    """A model whose defaults depend on the planning values."""

    family: Annotated[
        str | None,
        option(
            "NAME",
            "As for `ssalt fit`. By default weibull if a shape is given, and else exponential.",
        ),
    ] = None
    law: Annotated[
        str,
        option(
            "NAME",
            "linear (the default for a plan), power, arrhenius, eyring or free (a scale a step). "
            "A simulation also takes terms in named stresses.",
        ),
    ] = ""

    def settle(self, *, shaped: bool, law: str, notes: list[str]) -> "Model":
        """The model, with `law` if none was given. Each default taken is added to `notes`."""
        family = self.family
        if family is None and not self.formulas():
            family = "weibull" if shaped else "exponential"
            notes.append(
                "No --family was given, so life is taken to be Weibull."
                if shaped
                else "No --family or shape was given, so life is taken to be exponential."
            )
        if not self.law and law == "linear":
            if self.temperature_unit is not None:
                raise InputError(
                    "--temperature-unit is given, but no law that uses it. Add --law arrhenius or "
                    "--law eyring."
                )
            notes.append(
                "No --law was given, so the linear law is used: ln(scale) is linear in stress."
            )
        return replace(self, family=family, law=self.law or law).build()


@dataclass(frozen=True)
class PlanningOptions:
    """The stresses of a test, and what is assumed of life at them."""

    stress: Annotated[
        str | None,
        option("S1,S2", "The stress in each step, in the order of the test, or LOW,HIGH."),
    ] = None
    scales: Annotated[
        str | None,
        option("A,B", "The scale at each stress: the mean life, if life is exponential."),
    ] = None
    shape: Annotated[
        float | None, option("X", "The family's shape parameter (sigma, for the lognormal).")
    ] = None
    parameter: Annotated[
        list[str] | None,
        option(
            "NAME=VALUE",
            "Any parameter as `ssalt fit` names it, such as sigma=0.5; repeatable. The intercept "
            "and slope may stand in for --scales.",
        ),
    ] = None

    @property
    def levels(self) -> list[float] | None:
        """The stresses."""
        return numbers("--stress", self.stress) or None

    @property
    def has_values(self) -> bool:
        """Whether any planning value is given."""
        return self.scales is not None or self.shape is not None or bool(self.parameter)

    def _shapes(
        self, model: "Model", named: dict[str, float], notes: list[str]
    ) -> dict[str, float]:
        """The shapes that `named` lacks: from --shape, or else 1."""
        shapes = [str(shape) for shape in model.family.shapes]
        given = {}
        if self.shape is not None:
            name = shapes[0] if len(shapes) == 1 else "shape"
            if name not in shapes:
                raise InputError(
                    f"--shape does not fit the family {model.family.name}, which has "
                    + (
                        f"the shapes {', '.join(shapes)}. Give each with --parameter NAME=VALUE."
                        if shapes
                        else "no shape. Leave it out, or choose --family weibull."
                    )
                )
            if name in named:
                raise InputError(f"--shape and --parameter both give {name}. Give it once.")
            given[name] = self.shape
        missing = [name for name in shapes if name not in named | given]
        notes += [
            f"No value was given for {name}, so it is taken to be 1. Give "
            f"{'--shape' if len(shapes) == 1 else f'--parameter {name}=VALUE'} for another."
            for name in missing
        ]
        return given | dict.fromkeys(missing, 1.0)

    def values(self, assumed: AssumedModel, law: str, notes: list[str]) -> "PlanningValues":
        """The planning values, under `law` if none was given. Defaults are added to `notes`."""
        from ssalt_sym.planning.planning_values import PlanningValues

        named = named_values("--parameter", self.parameter, "shape=2")
        scales = numbers("--scales", self.scales) or None
        if scales is None and not {"slope", "scale", "scale_1"} & set(named):
            raise InputError(
                "No planning values were given. Give the scale that you expect at each stress, "
                "such as --stress 1,2 --scales 100,20."
            )
        shaped = self.shape is not None or "shape" in named
        model = assumed.settle(
            shaped=shaped, law="linear" if "slope" in named else law, notes=notes
        )
        named |= self._shapes(model, named, notes)
        return PlanningValues(model, self.levels, scales=scales, parameters=named)
