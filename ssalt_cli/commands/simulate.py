"""`ssalt simulate`."""

import math
import shlex
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ssalt_cli.options import Json, Seed, condition, fixed_values, numbers, option
from ssalt_cli.output import print_json
from ssalt_cli.planning_options import AssumedModel, PlanningOptions, Stop, named_values
from ssalt_sym.display import printable
from ssalt_sym.errors import InputError
from ssalt_sym.files import check_output

if TYPE_CHECKING:
    from ssalt_sym.data.life_data import LifeData
    from ssalt_sym.data.schedule import Schedule
    from ssalt_sym.data.source import Source
    from ssalt_sym.planning.simulation import Observation
    from ssalt_sym.planning.truth import Truth

_BARE_LAWS = ("", "free", "linear", "power", "arrhenius", "eyring")


@dataclass(frozen=True)
class Stresses:
    """The stresses of the test, beside --stress."""

    change_times: Annotated[str | None, option("T1,T2", "When the stress changes.")] = None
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

    def schedules(self, stress: list[float] | None) -> tuple[list["Schedule"], "Source", float]:
        """With what a file said of them, and when the first of them ends."""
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
            return [*design.schedules], source, min(ends, default=math.inf)
        if self.repeat:
            raise InputError("--repeat needs a --schedule whose last step has an end.")
        levels = [condition("--at", text) for text in self.at or ()]
        named = [level if isinstance(level, Mapping) else {MAIN: level} for level in levels]
        found = [Schedule(stress={name: [x] for name, x in one.items()}) for one in named]
        times = numbers("--change-times", self.change_times)
        return found or [Schedule(times, stress)], Source(), math.inf


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ",".join(f"{name}={_text(x)}" for name, x in value.items())
    return (
        ",".join(map(_text, value)) if isinstance(value, tuple) else str(value).removesuffix(".0")
    )


def _fit_command(truth: "Truth", test: Stresses, fix: Any, files: list[str | None]) -> str:
    """The command that fits the data with the model that they came from."""
    coordinates, schedule = truth.coordinates, truth.schedules[0]
    model, (path, written) = coordinates.model, files
    options: dict[str, Any] = {"schedule": written or test.schedule}
    options["repeat"] = test.repeat and not written
    if schedule.steps > 1 and not options["schedule"]:
        options |= {"change-times": schedule.change_times, "stress": schedule.stress}
    family = model.to_dict()["family"]
    options["family" if family == model.family.name else "cumulative-hazard"] = family
    options |= {
        "rule": model.rule != "ce" and model.rule,
        "law": model.law != "free" and model.law,
        "temperature-unit": model.temperature_unit,
        "shape-law": model.shape_law,
        "by-mode": model.by_mode,
        "fix": fix,
    }
    if model.uses_reference and (model.reference_stress is not None or len(truth.schedules) > 1):
        options["reference-stress"] = _text(coordinates.reference)
    words = ["ssalt", "fit", path or "FILE"]
    for name, value in options.items():
        words += [f"--{name}", *[_text(value)] * (value is not True)] if value else []
    return shlex.join(words)


def _is_plain(planning: PlanningOptions, assumed: AssumedModel, test: Stresses) -> bool:
    """Whether these are the planning values of `ssalt plan`, on steps of one stress."""
    names = named_values("--parameter", planning.parameter, "shape=2")
    further = test.schedule, test.repeat, test.at, assumed.shape_law, assumed.by_mode, assumed.fix
    in_other_terms = any("." in name or name in ("activation_energy", "exponent") for name in names)
    in_other_terms |= {"scale", "slope"} <= set(names)
    return assumed.law.lower() in _BARE_LAWS and not (any(further) or in_other_terms)


def _general(
    planning: PlanningOptions, assumed: AssumedModel, test: Stresses, use: Any, notes: list[str]
) -> tuple["Truth", float]:
    """The truth, and when its schedules end."""
    from ssalt_sym.planning.truth import assume

    named = named_values("--parameter", planning.parameter, "shape=2")
    bare = {name.rpartition(".")[2] for name in (*named, *fixed_values(assumed.fix))}
    shaped = planning.shape is not None or "shape" in bare or bool(assumed.shape_law)
    model = assumed.settle(shaped=shaped, law="free", notes=notes)
    if planning.shape is not None:
        name = str(model.family.shapes[0]) if len(model.family.shapes) == 1 else "shape"
        if named.setdefault(name, planning.shape) != planning.shape:
            raise InputError(f"--shape and --parameter both give {name}. Give it once.")
    schedules, source, end = test.schedules(planning.levels)
    scales = numbers("--scales", planning.scales)
    return assume(model, schedules, named, use_stress=use, scales=scales, source=source), end


def _until(observation: "Observation", end: float, notes: list[str]) -> "Observation":
    if observation.end <= end:
        return observation
    if observation.end < math.inf:
        raise InputError(
            f"The schedule ends at {end:g}, before the test does. Stop by then, or give --repeat."
        )
    notes.append(f"The schedule ends at {end:g}, so the test stops then. To go on, give --repeat.")
    return replace(observation, stop=end)


def _write(data: "LifeData", output: str | None, schedule_output: str | None) -> None:
    from ssalt_sym.io.writing import life_data_csv, write_life_data

    if output is None:
        sys.stdout.write(life_data_csv(data))
    else:
        write_life_data(data, output, schedule_output)


def simulate(
    planning: PlanningOptions,
    *,
    units: Annotated[int, option("N", "The units on test, shared evenly among the schedules.")],
    test: Stresses,
    use_stress: Annotated[
        str | None,
        option(
            "S",
            "The stress at which `--parameter scale=` holds. Or, in place of --change-times: "
            "follow the best plan for B10 at this stress.",
        ),
    ] = None,
    use_schedule: Annotated[str | None, typer.Option(hidden=True)] = None,
    stop: Stop = None,
    stop_after: Annotated[
        int | None, option("R", "Stop each schedule at its failure number R.")
    ] = None,
    inspections: Annotated[
        str | None, option("T1,T2", "See the units only at these times; the last ends the test.")
    ] = None,
    one_shot: Annotated[
        str | None, option("T1,T2", "Share the units among these times, and see each once.")
    ] = None,
    entry: Annotated[
        str | None, option("T1,T2", "Share the units among these ages, from which they are seen.")
    ] = None,
    assumed: AssumedModel,
    seed: Seed = 0,
    output: Annotated[
        str | None,
        option("FILE.csv", "Where to write. By default, standard output.", "--output", "-o"),
    ] = None,
    schedule_output: Annotated[
        str | None, option("FILE.csv", "With --output: write the schedule too, for --schedule.")
    ] = None,
    json: Json = False,
) -> None:
    """Draw the data of one test from a model, as CSV that `ssalt fit` reads."""
    from ssalt_sym.planning import plan
    from ssalt_sym.planning.simulation import Observation, planned_truth

    output = None if output == "-" else output
    if output is None and (json or schedule_output is not None):
        raise InputError("--json and --schedule-output need the data in a file. Give --output.")
    if use_schedule is not None:
        raise InputError(
            "A history of use plays no part in a test's data. To draw lives under it, give the "
            "file as --schedule, with --repeat."
        )
    for path in (output, schedule_output):
        if path is not None:
            check_output(path, filter(None, [test.schedule]))
    lists = {"--inspections": inspections, "--one-shot": one_shot, "--entry": entry}
    observation = Observation(stop, stop_after, *(numbers(*pair) or None for pair in lists.items()))
    use, notes = condition("--use-stress", use_stress), list[str]()
    if _is_plain(planning, assumed, test):
        times: Any = numbers("--change-times", test.change_times)
        planned = use is not None and not times
        values = planning.values(assumed, "linear" if planned else "free", notes)
        notes += values.warnings
        if planned:
            end = observation.end if observation.end < math.inf else None
            times = plan(values, use_stress=use, units=units, stop=end).schedule
            notes.append(
                "No --change-times were given, so the test follows the plan of `ssalt plan`."
            )
        elif use is not None:
            notes.append("--use-stress plays no part in the data, since --change-times is given.")
        truth, stated = planned_truth(values, times, observation.end), values.to_dict()
    else:
        truth, last = _general(planning, assumed, test, use, notes)
        observation, stated = _until(observation, last, notes), {"parameters": truth.parameters}

    data, fix = observation.draw(truth, units, seed), fixed_values(assumed.fix)
    notes += data.with_stresses(truth.coordinates.model.stresses).warnings
    _write(data, output, schedule_output)
    command = _fit_command(truth, test, fix, [output, schedule_output])
    if json:
        print_json(
            {
                "model": truth.coordinates.model.replace(fix=fix).to_dict(),
                "planning_values": stated,
                "change_times": data.schedules[0].change_times,
                "seed": seed,
                "data": data.to_dict(),
                "fit_command": command,
                "warnings": notes,
            }
        )
        return
    lines = [*(f"Warning: {note}" for note in notes), str(data.table()), f"To fit: {command}"]
    print(printable("\n".join(lines)), file=sys.stdout if output else sys.stderr)
