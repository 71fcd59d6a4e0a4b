"""Where a result goes: to standard output as text or strict JSON, and to the files asked for."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from ssalt_cli.commas import take_doubts
from ssalt_cli.options import Json, option, refuse_options
from ssalt_cli.seed import doubt_seed
from ssalt_sym.display import BRIEF_LINES, Result, Table, printable
from ssalt_sym.results.report.context import Context as Context
from ssalt_sym.results.report.context import Picture as Picture
from ssalt_sym.results.report.writing import Outputs, context_for


def _strict(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(content: Mapping[str, Any]) -> None:
    """Print `content` with every non-finite number as null."""
    print(json.dumps(_strict(content), indent=2, allow_nan=False))


def show(result: Result, as_json: bool, title: str | None = None, *, brief: bool = False) -> None:
    """Print a result in the form asked for."""
    if as_json:
        print_json(({"title": title} if title else {}) | result.to_dict())
    elif brief:
        heading = [" ".join(printable(title).split())] if title else []
        print(*heading, result.brief(BRIEF_LINES - len(heading)), sep="\n")
    else:
        print(f"{printable(title)}\n\n{result}" if title else result)


class _Doubted(Result):
    """A result, with warnings about the command's options before its own."""

    def __init__(self, result: Result, doubts: tuple[str, ...]) -> None:
        self.result, self.warnings = result, (*doubts, *result.warnings)

    def opening(self) -> str:
        return self.result.opening()

    def conclusion(self) -> str:
        return self.result.conclusion()

    def premises(self) -> list[str]:
        return self.result.premises()

    def headline(self) -> str:
        return self.result.headline()

    def in_lines(self) -> list[str]:
        return self.result.in_lines()

    def tables(self) -> list[Table]:
        return self.result.tables()

    def to_dict(self) -> dict[str, Any]:
        return self.result.to_dict() | {"warnings": list(self.warnings)}


@dataclass(frozen=True)
class OutputOptions:
    """The forms in which a result is wanted."""

    report: Annotated[
        str | None, option("FILE.html", "Also write a self-contained page with plots.")
    ] = None
    export: Annotated[
        str | None, option("FILE.xlsx", "Also write every table, to a workbook or to FILE.csv.")
    ] = None
    plots: Annotated[str | None, option("FOLDER", "Also write each plot as a file.")] = None
    plot_format: Annotated[str | None, option("png|svg", "For --plots. By default, png.")] = None
    title: Annotated[str | None, option("TEXT", "A title for the report and the tables.")] = None
    json: Json = False
    brief: Annotated[
        bool, typer.Option("--brief", help="Print only the answer, what was read and the warnings.")
    ] = False

    @property
    def _files(self) -> Outputs:
        return Outputs(self.report, self.export, self.plots, self.plot_format or "png", self.title)

    def check(self, inputs: Sequence[str | Path | None] = (), *others: str | None) -> None:
        """Refuse these outputs, or `others`, if they cannot be written, before any work is done."""
        if self.plot_format is not None and self.plots is None:
            refuse_options({"plot_format"}, "No --plots folder was given")
        if self.brief and self.json:
            refuse_options({"brief"}, "--json prints everything")
        self._files.check(inputs, *others)

    def deliver(
        self,
        result: Result,
        context: Callable[[], Context] | None = None,
        *,
        read: Sequence[str | None] = (),
    ) -> None:
        """Write the files that are wanted, then print the result.

        The pictures are those of the result's gallery, unless a `context` gives others. `read`
        names the inputs beside the data, whose checksums go on record too.
        """
        doubt_seed()
        shown = _Doubted(result, doubts) if (doubts := take_doubts()) else result
        if (self.report, self.export, self.plots) != (None, None, None):
            beside = context() if context else context_for(result)
            self._files.write(shown, beside, [name for name in read if name])
        show(shown, self.json, self.title, brief=self.brief)
