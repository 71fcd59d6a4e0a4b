"""One description of a result, from which the terminal, notebook and report views are made."""

import html
import math
import re
import textwrap
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ssalt_sym.pickling.stored import Stored, stored_value

if TYPE_CHECKING:
    import pandas as pd

Cell = str | int | float | None


def printable(text: str) -> str:
    """Spell out control characters, so that text from a file cannot drive a terminal."""
    return "".join(
        ascii(c)[1:-1] if c != "\n" and unicodedata.category(c) in ("Cc", "Cf", "Cs") else c
        for c in text
    )


@stored_value
class Shown(float):
    """A number with the `text` that people see. An export or a frame takes the number itself."""

    text: str

    def __new__(cls, value: float, text: str = "") -> "Shown":
        shown = super().__new__(cls, value)
        shown.text = text
        return shown


def format_cell(cell: Cell) -> str:
    """Six significant digits; infinity reads 'unbounded' and a missing value '-'."""
    if isinstance(cell, Shown):
        return cell.text
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return "-"
    if isinstance(cell, float):
        return "unbounded" if math.isinf(cell) else f"{cell:.6g}"
    return printable(str(cell)).replace("\n", " ")


def plural(number: int, noun: str) -> str:
    """'1 failure', '2 failures'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def singular(unit: str) -> str:
    """'year' for years, as in 'per year'. A symbol such as ms stays."""
    return unit.removesuffix("s") if len(unit) > 3 else unit


BRIEF_LINES = 20


def wrap(text: str, first: str = "") -> str:
    """A paragraph for the terminal, hanging from the prefix `first`."""
    tied = re.sub(r"(?<=\d) (?=[a-zA-Z]{1,2}[.,)])", "\0", printable(text))  # a number to its unit
    return textwrap.fill(
        tied,
        100,
        initial_indent=first,
        subsequent_indent=" " * len(first),
        break_on_hyphens=False,
    ).replace("\0", " ")


@dataclass(frozen=True)
class Table(Stored):
    """A titled table with an optional footnote, which has a paragraph to a line."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""

    def __str__(self) -> str:
        grid = [[format_cell(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
        lines = [printable(self.title)]
        for first, *rest in grid:
            cells = [first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]
            lines.append(("  " + "  ".join(cells)).rstrip())
        return "\n".join([*lines, *(wrap(text, "  ") for text in self.note.splitlines())])

    def to_frame(self) -> "pd.DataFrame":
        """At full precision. A first column with no heading becomes the index."""
        import pandas as pd

        rows = [[float(x) if isinstance(x, Shown) else x for x in row] for row in self.rows]
        frame = pd.DataFrame(rows, columns=list(self.header))
        if self.header[0]:
            return frame
        return frame.iloc[:, 1:].set_axis([row[0] for row in rows])

    def _repr_html_(self) -> str:
        def line(tag: str, row: Sequence[Cell]) -> str:
            cells = "".join(f"<{tag}>{html.escape(format_cell(cell))}</{tag}>" for cell in row)
            return f"<tr>{cells}</tr>"

        body = "".join(line("td", row) for row in self.rows)
        notes = (html.escape(printable(text)) for text in self.note.splitlines())
        note = "".join(f'<p class="note">{text}</p>' for text in notes)
        return (
            f"<table><caption>{html.escape(printable(self.title))}</caption>"
            f"<thead>{line('th', self.header)}</thead><tbody>{body}</tbody></table>{note}"
        )


class Result(Stored, ABC):
    """A result that prints as what was read, its answer, its warnings and then its tables."""

    warnings: tuple[str, ...]

    def opening(self) -> str:
        """One line on the data behind it: its own `data`, or those of its `fit` or `posterior`."""
        for name in ("data", "fit", "posterior"):
            if opening := getattr(getattr(self, name, None), "opening", None):
                return str(opening())
        return ""

    def conclusion(self) -> str:
        """Whether a requirement is met, if one was given. It comes before all else."""
        return ""

    def premises(self) -> list[str]:
        """What the answer rests on, for the report."""
        return []

    @abstractmethod
    def headline(self) -> str:
        """The answer, in a sentence."""

    @abstractmethod
    def tables(self) -> list[Table]:
        """The details."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. Non-finite numbers become null there."""

    def to_frame(self) -> "pd.DataFrame":
        """The main table as a DataFrame. Each of `tables()` has this method too."""
        return self.tables()[0].to_frame()

    def in_lines(self) -> list[str]:
        """The rest of the answer, beside the headline, for `brief`."""
        return []

    def brief(self, most: int = BRIEF_LINES) -> str:
        """The answer, what was read and the warnings, in at `most` so many lines: for a mail.

        To fit, the rest of the answer and then the warnings are cut short, and the text says so.
        """
        first = [wrap(x) for x in (self.conclusion(), self.headline()) if x]
        more, read = [*map(wrap, self.in_lines())], [wrap(x) for x in [self.opening()] if x]
        warnings = [wrap(text, "Warning: ") for text in self.warnings]

        def fits(*last: str) -> bool:
            return "\n".join([*first, *more, *read, *warnings, *last]).count("\n") < most

        if fits():
            return "\n".join([*first, *more, *read, *warnings])
        for i in reversed(range(len(warnings))):
            if not fits(""):
                warnings[i] = wrap(
                    re.split(r"(?<=[a-z0-9)%]\.) (?=[A-Z])", self.warnings[i])[0], "Warning: "
                )
        while not fits("") and (more or warnings):
            (more or warnings).pop()
        unseen = len(self.warnings) - len(warnings)
        without = f", without {plural(unseen, 'more warning')}" * bool(unseen)
        last = f"This is cut short{without}. Read the full output."
        return "\n".join(
            [*"\n".join([*first, *more, *read, *warnings]).split("\n")[: most - 1], last]
        )

    def __repr__(self) -> str:
        warnings = "\n".join(wrap(text, "Warning: ") for text in self.warnings)
        sentences = map(wrap, [self.conclusion(), self.opening(), self.headline()])
        parts = [*sentences, warnings, *map(str, self.tables())]
        return "\n\n".join(part for part in parts if part)

    def _repr_html_(self) -> str:
        warnings = [f"Warning: {text}" for text in self.warnings]
        sentences = filter(None, [self.conclusion(), self.opening(), self.headline(), *warnings])
        paragraphs = "".join(f"<p>{html.escape(printable(text))}</p>" for text in sentences)
        return paragraphs + "".join(table._repr_html_() for table in self.tables())
