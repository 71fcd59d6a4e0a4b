"""Options that several commands share. A command takes a dataclass as one parameter."""

import math
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ssalt_cli.commas import doubt_commas, record_doubt
from ssalt_sym.errors import InputError

if TYPE_CHECKING:
    from ssalt_sym.data.life_data import LifeData
    from ssalt_sym.life_model import Model


def option(metavar: str, help: str, *names: str) -> Any:
    """An option that takes a value."""
    return typer.Option(*names, metavar=metavar, help=help)


def numbers(option_name: str, text: str | None, *, counted: bool = False) -> list[float]:
    """The finite numbers in a list such as "5,8", given to the option `option_name`."""
    try:
        values = [] if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        values = [math.nan]
    if not all(map(math.isfinite, values)) or re.search(r"\d,0\d\d(,|$)", text or ""):
        raise InputError(
            f"{option_name} is {text!r}. Give numbers with a decimal point, separated by commas "
            "and without units or thousands separators, such as 5,7.5."
        )
    doubt_commas(option_name, text or "", counted=counted)
    return values


def _by_name(option_name: str, texts: Iterable[str], example: str) -> dict[str, float | str]:
    found: dict[str, float | str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise InputError(f"{option_name} has {text!r}. Write it as {example}.")
        if name.lower() in map(str.lower, found):
            raise InputError(f"{option_name} gives {name} twice. Give it once.")
        try:
            found[name] = float(value)
        except ValueError:
            found[name] = value
    return found


def condition(option_name: str, text: str | None) -> Any:
    """One stress, as in "55", or several by name, as in "temperature=55,method=new"."""
    if text is None:
        return None
    example = "a number with a decimal point and no unit, or as temperature=55,voltage=6"
    if "=" in text:
        return _by_name(option_name, text.split(","), example)
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{option_name} is {text!r}. Write it as {example}.") from None


def fixed_values(texts: list[str] | None) -> dict[str, Any]:
    """What --fix says."""
    parts = (part for text in texts or () for part in text.split(","))
    return _by_name("--fix", parts, "NAME=VALUE, such as shape=2.5")


def given_options(context: typer.Context) -> set[str]:
    """The names of the parameters that the user typed."""
    sources = {name: context.get_parameter_source(name) for name in context.params}
    return {name for name, source in sources.items() if source and source.name != "DEFAULT"}


def refuse_options(names: set[str], reason: str) -> None:
    """Refuse options that would otherwise be dropped in silence."""
    if names:
        options = ", ".join(sorted("--" + name.replace("_", "-") for name in names))
        raise InputError(f"{reason}, so {options} would have no effect. Leave it out.")


Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Level = Annotated[float, option("P", "The confidence level, or the mass of a credible interval.")]
Seed = Annotated[int, option("N", "The seed of the random numbers.")]
Side = Annotated[str, option("both|lower|upper", "Two-sided bounds, or one at the whole level.")]
UseStress = Annotated[
    float | None, option("S", "The stress in use. By default, the lowest of the test.")
]
Law = Annotated[
    str,
    option(
        "LAW",
        "free (a scale a step), linear, power, arrhenius or eyring; or terms in named columns, "
        "such as 'arrhenius(temperature) + power(voltage) + factor(method)'.",
    ),
]
ShapeLaw = Annotated[str | None, option("LAW", "A law for the shape, such as 'power(stress)'.")]
ByMode = Annotated[bool, typer.Option("--by-mode", help="A model for each failure mode.")]
Fix = Annotated[
    list[str] | None,
    option("NAME=VALUE", "Hold a parameter, such as shape=2 or activation_energy=0.7; repeatable."),
]
ReferenceStress = Annotated[str | None, option("S", "The stress at which TFR has the family.")]
BoundsKind = Annotated[
    str, option("KIND", "calibrated, profile, wald, bootstrap, or exact for the exponential.")
]
TemperatureUnit = Annotated[
    str | None,
    option(
        "K|C|F", "For arrhenius and eyring: the unit of the stresses, unless a header gives it."
    ),
]
Ordered = Annotated[bool, typer.Option("--ordered", help="Forbid life to rise with stress.")]
FAMILY_FUNCTIONS = {
    "cumulative_hazard": "H(t)",
    "cdf": "F(t)",
    "survival": "S(t)",
    "density": "f(t)",
    "hazard": "h(t)",
}


@dataclass(frozen=True)
class ModelOptions:
    """The statement of a model."""

    family: Annotated[
        str | None,
        option(
            "NAME",
            "exponential, exponential2, weibull (the default), lognormal, loglogistic, gompertz, "
            "lomax, gamma or generalized-gamma.",
        ),
    ] = None
    cumulative_hazard: Annotated[
        str | None,
        option("FORMULA", "A family of your own, such as 'log(1 + (t/scale)**c) * k'."),
    ] = None
    cdf: Annotated[str | None, option("FORMULA", "Or its CDF, in t and scale.")] = None
    survival: Annotated[str | None, option("FORMULA", "Or its survival function.")] = None
    density: Annotated[str | None, option("FORMULA", "Or its density.")] = None
    hazard: Annotated[str | None, option("FORMULA", "Or its hazard.")] = None
    rule: Annotated[
        str,
        option(
            "ce|tfr|trv",
            "Cumulative exposure, tampered failure rate or tampered random variable.",
        ),
    ] = "ce"
    law: Law = "free"
    temperature_unit: TemperatureUnit = None
    ordered: Ordered = False
    shape_law: ShapeLaw = None
    by_mode: ByMode = False
    fix: Fix = None
    reference_stress: ReferenceStress = None

    def formulas(self) -> list[str]:
        """The functions given for a family of the user's own, as equations."""
        given = {left: getattr(self, name) for name, left in FAMILY_FUNCTIONS.items()}
        return [f"{left} = {text}" for left, text in given.items() if text is not None]

    def build(self, data: "LifeData | None" = None) -> "Model":
        """The model. A temperature unit that `data` state need not be given again."""
        from ssalt_sym.inference.setting import with_unit
        from ssalt_sym.life_model import Model

        named = [] if self.family is None else [self.family]
        family, *others = named + self.formulas() or ["weibull"]
        if others:
            raise InputError(
                "Give --family or one of --cumulative-hazard, --cdf, --survival, --density and "
                "--hazard, not both."
            )
        model = Model(
            family,
            self.rule,
            self.law,
            temperature_unit=self.temperature_unit,
            ordered=self.ordered,
            shape_law=self.shape_law,
            by_mode=self.by_mode,
            fix=fixed_values(self.fix),
            reference_stress=condition("--reference-stress", self.reference_stress),
        )
        return with_unit(model, data) if data else model


@dataclass(frozen=True)
class UseOptions:
    """The conditions of use."""

    use_stress: Annotated[
        str | None,
        option(
            "S",
            "The stress in use, or several as temperature=55,voltage=6. By default, the lowest of "
            "the test.",
        ),
    ] = None
    use_schedule: Annotated[
        str | None, option("FILE", "A history of use, which repeats if its last step ends.")
    ] = None

    @property
    def inputs(self) -> list[str]:
        """The files that `use` reads."""
        return [] if self.use_schedule is None else [os.path.expanduser(self.use_schedule)]  # noqa: PTH111

    def use(self) -> Any:
        """A stress, stresses by name, a schedule, or None."""
        if self.use_schedule is None:
            return condition("--use-stress", self.use_stress)
        if self.use_stress is not None:
            raise InputError("Give --use-stress or --use-schedule, not both.")
        from ssalt_sym.io.reader import read_use_schedule

        schedule, read = read_use_schedule(self.use_schedule)
        for doubt in read.doubts:
            record_doubt(f"{self.use_schedule}: {doubt.text}")
        return schedule


@dataclass(frozen=True)
class LifeOptions(UseOptions):
    """What to report of life in use."""

    b_life: Annotated[
        str | None, option("P1,P2", "More B-lives beside B10, in percent, such as 1,0.1.")
    ] = None
    reliability_at: Annotated[
        str | None, option("T1,T2", "Times at which to give the reliability.")
    ] = None
    level: Level = 0.95
    side: Side = "both"

    def keywords(self) -> dict[str, Any]:
        """As a `summary` method takes them."""
        return {
            "use_stress": self.use(),
            "b_lives": numbers("--b-life", self.b_life),
            "times": numbers("--reliability-at", self.reliability_at),
            "level": self.level,
            "side": self.side,
        }


@dataclass(frozen=True)
class StudyOptions:
    """How to run a command's simulations."""

    seed: Seed = 0
    workers: Annotated[
        int | None, option("N", "Processes for simulations. By default, all cores where it pays.")
    ] = None
    scheduler: Annotated[
        str | None, option("ADDRESS", "Run simulations on the Dask cluster at this address.")
    ] = None

    @contextmanager
    def running(self, label: str) -> Iterator[None]:
        """Run the block's studies where asked, with a progress bar if a terminal is watching."""
        from ssalt_sym.errors import require_seed
        from ssalt_sym.studies import reporting, running_on

        require_seed(self.seed)
        if self.workers is not None and self.scheduler is not None:
            raise InputError("Give --workers or --scheduler, not both.")
        with ExitStack() as stack:
            where = self.workers if self.scheduler is None else self.scheduler
            stack.enter_context(running_on(where))
            if sys.stderr.isatty():
                from rich.console import Console
                from rich.progress import Progress

                bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
                task = stack.enter_context(bar).add_task(label, visible=False)
                stack.enter_context(
                    reporting(lambda n, of: bar.update(task, completed=n, total=of, visible=True))
                )
            yield
