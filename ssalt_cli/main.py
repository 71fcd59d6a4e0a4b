"""The entry point: registers the commands and turns refusals into exit statuses."""

import atexit
import dataclasses
import functools
import gc
import inspect
import os
import shlex
import sys
from collections.abc import Callable
from importlib import import_module
from typing import Annotated, Any

import typer

import ssalt_sym
from ssalt_cli.commas import take_doubts
from ssalt_cli.help import TASKS, Command, Commands
from ssalt_sym.display import printable
from ssalt_sym.errors import ON_COMMAND_LINE, InputError, NotEstimableError
from ssalt_sym.files import WRITTEN
from ssalt_sym.results.report.context import COMMAND_LINE

app = typer.Typer(
    cls=Commands,
    help="A symbolic and Bayesian workbench for step-stress accelerated life tests.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _flattened(command: Callable[..., None]) -> Callable[..., None]:
    """Give Typer the fields of each dataclass parameter, so that commands can share options."""
    own = inspect.signature(command).parameters
    groups = {
        name: (p.annotation, inspect.signature(p.annotation).parameters)
        for name, p in own.items()
        if isinstance(p.annotation, type) and dataclasses.is_dataclass(p.annotation)
    }
    flat = [
        field.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, p in own.items()
        for field in (groups[name][1].values() if name in groups else [p])
    ]

    @functools.wraps(command)
    def run(**values: Any) -> None:
        for name, (group, fields) in groups.items():
            values[name] = group(**{field: values.pop(field) for field in fields})
        try:
            command(**values)
            sys.stdout.flush()
        except BrokenPipeError:  # as in `ssalt ... | head`; status 1 would mean a failed check
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise typer.Exit(141) from None

    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in flat}
    return run


for _name in " ".join(TASKS.values()).split():
    _command = getattr(import_module(f"ssalt_cli.commands.{_name}"), _name)
    app.command(_name, cls=Command)(_flattened(_command))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ssalt {ssalt_sym.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, and exit."""
    if arguments is None:
        arguments = sys.argv[1:]
        # The process is ours. Most of its objects come from imports, and never become garbage.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    command = COMMAND_LINE.set(shlex.join(["ssalt", *arguments]))
    for stream in (
        sys.stdout,
        sys.stderr,
    ):  # a name from a file may not fit the terminal's encoding
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    spelling, written = ON_COMMAND_LINE.set(True), WRITTEN.set([])
    try:
        app(arguments, prog_name="ssalt")
    except (InputError, NotEstimableError) as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
    finally:
        for doubt in take_doubts():  # if there was no result to show them with
            print(f"Warning: {printable(doubt)}", file=sys.stderr)
        ON_COMMAND_LINE.reset(spelling)
        WRITTEN.reset(written)
        COMMAND_LINE.reset(command)
