"""What each release promised. In its folder, `programs.txt` uses that and `surface.json` lists it.

To describe a release, put its checkout first on PYTHONPATH and run `python -m released RELEASE`.
Only names that its manual shows are kept. Never describe a later commit to make a test pass.
"""

import contextlib
import importlib
import inspect
import io
import json
import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
from typer.main import get_command

from ssalt_cli.main import app, main

FOLDER = Path(__file__).parent
MODULES = [
    "derivations",
    "ssalt_bayes",
    "ssalt_bayes.plots",
    "ssalt_sym",
    "ssalt_sym.planning",
    "ssalt_sym.plots",
    *(f"ssalt_sym.methods.{name}" for name in ("aging", "entropy", "regions", "storage")),
]
RELEASES = sorted(path.parent.name for path in FOLDER.glob("*/programs.txt"))


def programs(release):
    """A release's programs, by title."""
    text = (FOLDER / release / "programs.txt").read_text("utf-8")
    sections = re.split(r"^## (.*)\n", text, flags=re.M)
    return dict(zip(sections[1::2], sections[2::2], strict=True))


def _plain(value):
    return value if isinstance(value, int | float | str) else None


def signature(function):
    """Each argument as [name, kind, whether it is needed, its default if that is plain]."""
    return [
        [one.name, one.kind.name, one.default is one.empty, _plain(one.default)]
        for one in inspect.signature(function).parameters.values()
    ]


def functions():
    """Every public name, with its signature if a user calls it."""
    made_by_users = {"Schedule", "LifeData", "Model", "PlanningValues", "Smoothing", "Paper"}
    return {
        f"{module.__name__}.{name}": signature(value)
        if inspect.isroutine(value) or name in made_by_users
        else None
        for module in map(importlib.import_module, MODULES)
        for name, value in ((name, getattr(module, name)) for name in module.__all__)
    }


def flags():
    """Each command's flags, as [whether it takes a value, whether it repeats, its default]."""
    return {
        f"{name} {flag}": [not one.is_flag, one.multiple, _plain(one.default)]
        for name, command in get_command(app).commands.items()
        for one in command.params
        for flag in one.opts
        if flag.startswith("-")
    }


def members(value, names):
    """Those of `names` that `value` has, with the signatures of its methods."""
    found = {}
    for name in set(names) & set(dir(value)):
        is_method = inspect.isroutine(inspect.getattr_static(value, name, None))
        method = getattr(value, name) if is_method else None
        found[name] = signature(method) if inspect.ismethod(method) else None
    return found


def leaves(value, path=""):
    """(path, value) for all that JSON holds. The items of a list share a path."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from leaves(item, f"{path}.{key}".lstrip("."))
    elif isinstance(value, list):
        for item in value:
            yield from leaves(item, f"{path}[]")
    yield path, value


def kind(value):
    """The JSON type."""
    return "number" if type(value) in (int, float) else type(value).__name__


def command(line):
    """What a command prints, as JSON if it asks for that."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            main(shlex.split(line, comments=True))
        except SystemExit as stop:
            assert not stop.code, f"ssalt {line} ended with status {stop.code}"
    return json.loads(printed.getvalue()) if "--json" in line else None


def run(program):
    """Run a program in the working folder. Gives its variables, and each command's JSON."""
    variables, outputs = {"__name__": "example"}, {}
    for language, file, body in re.findall(r"^```(\w*) ?(\S*)\n(.*?)^```$", program, re.M | re.S):
        if file:
            Path(file).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(body, variables)
        else:
            outputs |= {line: command(line) for line in re.findall(r"^ssalt (.*)", body, re.M)}
    plt.close("all")
    return variables, {line: output for line, output in outputs.items() if output}
