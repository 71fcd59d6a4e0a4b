"""`ssalt examples`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from ssalt_cli.options import Json, option, refuse_options
from ssalt_cli.output import print_json
from ssalt_sym.display import printable, wrap
from ssalt_sym.errors import InputError
from ssalt_sym.files import check_output

_CELSIUS = "--law arrhenius --temperature-unit C"
_FITS = {
    "wu": "--family exponential2 --law linear --use-stress 0",
    "capacitors": f"{_CELSIUS} --use-stress 55",
    "cables": "--family lognormal --law power --use-stress 12",
    "relays": "--family exponential",
    "diodes": '--law "arrhenius(temperature) + power(voltage)" '
    "--use-stress temperature=55,voltage=5",
    "oxides": "--law power --use-stress 5",
    "lamps": f"--family lognormal {_CELSIUS} --use-stress 40",
    "pumps": "--by-mode --law power --use-stress 10",
}


def _listing(names: list[str], as_json: bool) -> None:
    from ssalt_sym.io.examples import EXAMPLES, load_example

    found = [
        {
            "name": name,
            "description": EXAMPLES[name].description,
            "data": load_example(name).opening().removeprefix("Read "),
            "command": f"ssalt fit example:{name} {_FITS.get(name, '')}".strip(),
        }
        for name in names
    ]
    if as_json:
        return print_json({"examples": found})
    for one in found:
        print(f"{one['name']}\n{wrap(one['data'] + ' ' + one['description'], '  ')}")
        print(f"  {one['command']}\n")
    return print("For a file to fill in with your own test: ssalt examples --template my-test.xlsx")


def examples(
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="One example. By default, all are listed."),
    ] = None,
    *,
    template: Annotated[
        str | None,
        option("FILE.xlsx", "Write a workbook to fill in; or FILE.csv, and a schedule beside it."),
    ] = None,
    output: Annotated[
        str | None, option("FILE.csv", "Write the named example's data.", "--output", "-o")
    ] = None,
    schedule_output: Annotated[
        str | None, option("FILE.csv", "With --output: write its schedule too.")
    ] = None,
    json: Json = False,
) -> None:
    """List the bundled data, or write a template to fill in."""
    from ssalt_sym.errors import require_choice
    from ssalt_sym.io.examples import EXAMPLES, load_example

    if name is not None:
        name = require_choice("example", name.removeprefix("example:"), EXAMPLES)
    if output is None and schedule_output is not None:
        refuse_options({"schedule_output"}, "No --output was given")
    if template is not None:
        from ssalt_sym.results.report.template import write_template

        if name or output:
            raise InputError("Give --template alone, or an example's name with --output.")
        files = [str(path) for path in write_template(template)]
        schedule = ["--schedule", files[1]] if files[1:] else ["--schedule-sheet", "Schedule"]
        fit = ["ssalt", "fit", files[0], *schedule, "--law", "arrhenius", "--use-stress", "55"]
        said = "Replace the made-up rows with yours, and the units in the headers. Then:"
    elif output is not None:
        from ssalt_sym.io.writing import write_life_data

        if name is None:
            raise InputError(f"--output needs an example's name: one of {', '.join(EXAMPLES)}.")
        files = [str(path) for path in (output, schedule_output) if path is not None]
        if len({check_output(path) for path in files}) < len(files):
            raise InputError("Two outputs have the same name. Give each its own.")
        if any(Path(path).suffix.lower() in (".xlsx", ".xls", ".ods") for path in files):
            raise InputError("An example is written as CSV. Name it FILE.csv.")
        if EXAMPLES[name].schedule is not None and schedule_output is None:
            raise InputError(
                f"The example {name} has a schedule. Give --schedule-output FILE.csv too."
            )
        data = load_example(name)
        write_life_data(data, output, schedule_output)
        schedule = ["--schedule", *files[1:], *["--repeat"] * data.steps.repeats] * (len(files) - 1)
        fit = ["ssalt", "fit", output, *schedule, *shlex.split(_FITS.get(name, ""))]
        said = "To fit:"
    else:
        return _listing([name] if name else list(EXAMPLES), json)
    if json:
        return print_json({"files": files, "command": shlex.join(fit)})
    return print(printable(f"Wrote {' and '.join(files)}. {said}\n  {shlex.join(fit)}"))
