"""`ssalt simulate`."""

import math
import shlex
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ssalt_cli.options import Json, Seed, condition, numbers, option
from ssalt_cli.output import print_json
from ssalt_cli.planning_options import AssumedModel, PlanningOptions, Stop, Stresses
from ssalt_sym.display import printable
from ssalt_sym.errors import InputError
from ssalt_sym.files import check_output

if TYPE_CHECKING:
    from ssalt_sym.data.life_data import LifeData
    from ssalt_sym.planning import PlanningValues


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ",".join(f"{name}={_text(x)}" for name, x in value.items())
    return (
        ",".join(map(_text, value)) if isinstance(value, tuple) else str(value).removesuffix(".0")
    )


def _fit_command(
    values: "PlanningValues", data: "LifeData", test: Stresses, files: list[str | None]
) -> str:
    """The command that fits the data with the model that they came from."""
    model, schedule, (path, written) = values.model, data.schedules[0], files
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
        "fix": model.fix,
    }
    if model.uses_reference and (model.reference_stress is not None or len(data.schedules) > 1):
        options["reference-stress"] = _text(values.reference)
    words = ["ssalt", "fit", path or "FILE"]
    for name, value in options.items():
        words += [f"--{name}", *[_text(value)] * (value is not True)] if value else []
    return shlex.join(words)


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
    from ssalt_sym.data.schedule import Schedule
    from ssalt_sym.model.censoring import Censoring
    from ssalt_sym.planning import plan
    from ssalt_sym.planning.planning_values import timed
    from ssalt_sym.planning.simulation import draw_test, planned_schedules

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
    looks, fired, ages = (numbers(*pair) or None for pair in lists.items())
    use, notes, given = (
        condition("--use-stress", use_stress),
        list[str](),
        test.groups(planning.levels),
    )
    censoring = Censoring.of(
        given.stop(stop, looks or fired, notes), stop_after, looks, fired, ages
    )
    times: Any = numbers("--change-times", test.change_times)
    if times and not planning.levels:  # the steps then have only numbers
        given, times = given._replace(schedules=[timed(Schedule(times), times, censoring.stop)]), []
    stepped = not given.schedules and len(planning.levels or ()) > 1
    planned = use is not None and stepped and not times
    values = planning.values(assumed, "linear" if planned else "free", given, use, notes)
    notes += values.warnings
    if planned:
        end = censoring.stop if censoring.stop < math.inf else None
        times = plan(values, use_stress=use, units=units, stop=end).schedule
        notes.append("No --change-times were given, so the test follows the plan of `ssalt plan`.")
    elif use is not None and not planning.has_scale_in_use:
        notes.append("--use-stress plays no part in the data, since the test's stresses are given.")

    data = draw_test(
        values, planned_schedules(values, times, censoring.stop), censoring, units, seed
    )
    notes += data.with_stresses(values.model.stresses).warnings
    _write(data, output, schedule_output)
    command = _fit_command(values, data, test, [output, schedule_output])
    if json:
        print_json(
            {
                "model": values.model.to_dict(),
                "planning_values": values.to_dict(),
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
