"""`ssalt simulate`."""

import shlex
import sys
from typing import TYPE_CHECKING, Annotated

from ssalt_cli.options import Json, Seed, numbers, option
from ssalt_cli.output import print_json
from ssalt_cli.planning_options import AssumedModel, PlanningOptions, Stop
from ssalt_sym.display import printable
from ssalt_sym.errors import InputError
from ssalt_sym.files import check_output

if TYPE_CHECKING:
    from ssalt_sym.data.schedule import Schedule
    from ssalt_sym.planning import PlanningValues


def _fit_command(values: "PlanningValues", schedule: "Schedule", files: list[str | None]) -> str:
    """The command that fits the data with the model that they came from."""
    model = values.model.to_dict()
    own = values.model.family.name != model["family"]
    options = {"schedule": files[1]} if files[1] else {}
    if schedule.steps > 1 and not files[1]:
        for name, row in {"change-times": schedule.change_times, "stress": schedule.stress}.items():
            if row:
                options[name] = ",".join(repr(x).removesuffix(".0") for x in row)
    options["cumulative-hazard" if own else "family"] = str(model["family"])
    for name, default in {"rule": "ce", "law": "free", "temperature_unit": None}.items():
        if model[name] != default:
            options[name.replace("_", "-")] = str(model[name])
    words = [word for name, value in options.items() for word in (f"--{name}", value)]
    return shlex.join(["ssalt", "fit", files[0] or "FILE", *words])


def simulate(
    planning: PlanningOptions,
    *,
    units: Annotated[int, option("N", "The units on test.")],
    change_times: Annotated[str | None, option("T1,T2", "When the stress changes.")] = None,
    use_stress: Annotated[
        float | None,
        option("S", "In place of --change-times: follow the best plan for B10 at this stress."),
    ] = None,
    stop: Stop = None,
    stop_after: Annotated[int | None, option("R", "Stop at failure number R.")] = None,
    inspections: Annotated[
        str | None, option("T1,T2", "See the units only at these times; the last ends the test.")
    ] = None,
    one_shot: Annotated[
        str | None, option("T1,T2", "Share the units among these times, and see each once.")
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
    from ssalt_sym import planning as library
    from ssalt_sym.data.writing import life_data_csv, write_life_data

    output = None if output == "-" else output
    if output is None and (json or schedule_output is not None):
        raise InputError("--json and --schedule-output need the data in a file. Give --output.")
    for path in (output, schedule_output):
        if path is not None:
            check_output(path)
    times, notes = numbers("--change-times", change_times), list[str]()
    inspected = numbers("--inspections", inspections) or None
    fired = numbers("--one-shot", one_shot) or None
    planned = use_stress is not None and not times
    values = planning.values(assumed, "linear" if planned else "free", notes)
    notes += values.warnings
    schedule: Schedule | list[float] = times
    if planned:
        end = max(inspected or fired or [], default=stop)
        best = library.plan(values, use_stress=use_stress, units=units, stop=end)
        schedule = best.schedule
        notes.append("No --change-times were given, so the test follows the plan of `ssalt plan`.")
    elif use_stress is not None:
        notes.append("--use-stress plays no part in the data, since --change-times is given.")

    data = library.simulate(
        values,
        schedule,
        units=units,
        stop=stop,
        stop_after=stop_after,
        inspections=inspected,
        one_shot=fired,
        seed=seed,
    )
    if output is None:
        sys.stdout.write(life_data_csv(data))
    else:
        write_life_data(data, output, schedule_output)
    command = _fit_command(values, data.schedules[0], [output, schedule_output])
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
