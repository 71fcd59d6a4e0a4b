"""The options that the commands for planning share."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from ssalt_cli.options import ModelOptions, condition, fixed_values, numbers, option
from ssalt_sym.errors import InputError

if TYPE_CHECKING:
    from ssalt_sym.data.schedule import Schedule
    from ssalt_sym.data.source import Source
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
            "linear (the default for a plan), power, arrhenius, eyring or free (a scale a step); "
            "or terms in named stresses.",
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


class GivenGroups(NamedTuple):
    """Each group's schedule, what a file said of them, and when the first of them ends."""

    schedules: list["Schedule"]
    source: "Source"
    end: float

    def stop(self, stop: float | None, looks: list[float] | None, notes: list[str]) -> float | None:
        """When a test on them stops, if it was to stop at `stop` or else at its last look."""
        last = stop or (looks[-1] if looks else math.inf)
        if last <= self.end:
            return stop
        if last < math.inf:
            raise InputError(
                f"The schedule ends at {self.end:g}, before the test does. Stop by then, or give "
                "--repeat."
            )
        notes.append(
            f"The schedule ends at {self.end:g}, so the test stops then. To go on, give --repeat."
        )
        return self.end


@dataclass(frozen=True)
class Stresses:
    """The stresses of the test, beside --stress."""

    change_times: Annotated[
        str | None, option("T1,T2", "When the stress changes. A plan assesses these times.")
    ] = None
    schedule: Annotated[
        str | None, option("FILE", "Or the schedules, as `ssalt fit` reads them.")
    ] = None
    repeat: Annotated[
        bool, typer.Option("--repeat", help="The schedule starts again when its last step ends.")
    ] = False
    at: Annotated[
        list[str] | None,
        option("S", "Or a constant stress, such as 85 or temperature=85,voltage=6; repeatable."),
    ] = None

    def groups(self, stress: list[float] | None) -> "GivenGroups":
        """Those of --schedule or --at."""
        from ssalt_sym.data.schedule import MAIN, Schedule
        from ssalt_sym.data.source import Source
        from ssalt_sym.io.reader import read_test_schedules

        if (self.schedule is not None) + bool(self.at) + bool(stress or self.change_times) > 1:
            raise InputError(
                "The stresses are given twice. Use --schedule, or --at, or --stress with "
                "--change-times."
            )
        if self.schedule is not None:
            design, source = read_test_schedules(self.schedule, repeat=self.repeat)
            pairs = zip(design.schedules, design.ends, strict=True)
            ends = [end for one, end in pairs if not (one.period or self.repeat)]
            return GivenGroups([*design.schedules], source, min(ends, default=math.inf))
        if self.repeat:
            raise InputError("--repeat needs a --schedule whose last step has an end.")
        levels = [condition("--at", text) for text in self.at or ()]
        named = [level if isinstance(level, Mapping) else {MAIN: level} for level in levels]
        found = [Schedule(stress={name: [x] for name, x in one.items()}) for one in named]
        return GivenGroups(found, Source(), math.inf)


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
            "Any parameter as `ssalt fit` names it, such as activation_energy=0.7; repeatable. "
            "`scale` is that at --use-stress. They may stand in for --scales.",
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
        known = {name.rpartition(".")[2] for name in (*named, *given, *model.fix)}
        missing = [name for name in shapes if name not in known and not model.shape_law]
        notes += [
            f"No value was given for {name}, so it is taken to be 1. Give "
            f"{'--shape' if len(shapes) == 1 else f'--parameter {name}=VALUE'} for another."
            for name in missing
        ]
        return given | dict.fromkeys(missing, 1.0)

    @property
    def named(self) -> dict[str, float]:
        """What --parameter says."""
        return named_values("--parameter", self.parameter, "shape=2")

    @property
    def has_scale_in_use(self) -> bool:
        """Whether a parameter needs the use stress."""
        return any(name.rpartition(".")[2] == "scale" for name in self.named)

    def values(
        self, assumed: AssumedModel, law: str, given: GivenGroups, use: Any, notes: list[str]
    ) -> "PlanningValues":
        """The planning values, under `law` if none was given. Defaults are added to `notes`."""
        from ssalt_sym.data.schedule import Schedule
        from ssalt_sym.planning.planning_values import PlanningValues

        named, scales = self.named, numbers("--scales", self.scales) or None
        bare = {name.rpartition(".")[2] for name in (*named, *fixed_values(assumed.fix))}
        if scales is None and bare <= {"shape", "sigma", "threshold"}:
            raise InputError(
                "No planning values were given. Give the scale that you expect at each stress, "
                "such as --stress 1,2 --scales 100,20; or the law's coefficients, with --parameter."
            )
        shaped = self.shape is not None or "shape" in bare or bool(assumed.shape_law)
        model = assumed.settle(shaped=shaped, law="linear" if "slope" in bare else law, notes=notes)
        named |= self._shapes(model, named, notes)
        at = use if self.has_scale_in_use and not isinstance(use, Schedule) else None
        return PlanningValues(
            model,
            given.schedules or self.levels,
            scales=scales,
            parameters=named,
            use_stress=at,
            source=given.source,
        )
