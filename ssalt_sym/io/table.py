"""A table whose columns have roles, with what was noted and doubted as it was read."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn, TypeVar

import numpy as np

from ssalt_sym.arrays import Bools, Ints
from ssalt_sym.data.source import Doubt
from ssalt_sym.data.stresses import distinct_rows
from ssalt_sym.errors import InputError
from ssalt_sym.io import clock
from ssalt_sym.io.column_names import Heading, Vocabulary, same_name
from ssalt_sym.io.grid import Cells, Grid, quoted

T = TypeVar("T")
_APART = ("stress", "profile", "step", "time:")
TOTAL = re.compile(
    r"((grand |sub-? ?)?totals?( units| time| hours| failures)?|sum|summe|gesamt|\u03c3"
    r"|mean|average|avg|median|mttf)\W*(\(.*)?$",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Column:
    """A column's name and its cells below the header."""

    heading: Heading
    cells: Cells
    position: int

    @property
    def name(self) -> str:
        """The name as the user spelt it, or else the letter that a spreadsheet shows."""
        letters, rest = "", self.position + 1
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(65 + letter) + letters
        return " ".join(self.heading.text.split()) or f"{letters} (no name)"

    @property
    def holds_stamps(self) -> bool:
        """Whether it begins with dates."""
        return any(clock.is_stamp(clock.bare(text)) for text in self.cells[:20].tolist())


class Offer:
    """A remedy that is yet to be tried: keywords of `read_life_data`, and `when` they are right."""

    def __init__(self, when: str, **options: Any) -> None:
        self.when, self.options = when, options


class Question(InputError):
    """A refusal with `offers`. It says `otherwise` too, a remedy that is to change the file."""

    def __init__(self, problem: str, offers: Sequence[Offer], otherwise: str = "") -> None:
        super().__init__(problem)
        self.offers, self.otherwise = offers, otherwise


@dataclass(eq=False)
class RawTable:
    """Columns by role, not yet parsed. `notes`, `doubts` and `ignored` grow as they are read.

    A table stacked from several sheets has their names in `sheets`, one for each row.
    """

    grid: Grid
    vocabulary: Vocabulary
    columns: dict[str, Column]
    ignored: list[Column]
    rows: Ints
    remarks: str = ""
    """The lines above the header, and the comments below it."""
    notes: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    sheets: np.ndarray | None = None
    questions: dict[Doubt, Question] = field(default_factory=dict)
    """The remedies for each doubt that has any."""
    layout: str = ""
    """The name of the reading in which the columns have their roles."""
    readouts: bool = False
    """Whether the headers say that the same units were looked at, at each row's time."""
    across: Mapping[str, str] = field(default_factory=dict)
    """The columns whose headers are times, and whose cells were laid out in rows."""
    groups: Ints | None = None
    """Each row's group, where the same units are counted in several rows."""
    scheduled: bool = False
    """Whether the test's schedule is given apart from the table."""
    unlisted: str = ""
    """What suggests that there were survivors besides."""

    @property
    def every_column(self) -> list[Column]:
        """The columns with a role and without, from left to right."""
        return sorted([*self.columns.values(), *self.ignored], key=lambda one: one.position)

    @property
    def settings(self) -> Ints:
        """Each row's combination of stresses and profile."""
        own = [x for x in self.every_column if x.heading.role in ("stress", "profile")]
        indices = [column.cells.distinct()[1] for column in own]
        return distinct_rows(indices)[1] if own else np.zeros(len(self.rows), np.intp)

    def having(self, *roles: str) -> dict[str, Column]:
        """The columns in such of these roles as are filled."""
        return {role: self.columns[role] for role in roles if role in self.columns}

    def with_roles(self, roles: Mapping[str, Column]) -> "RawTable":
        """A copy in which just these columns say how the units ended."""
        kept = {k: x for k, x in self.columns.items() if k in _APART and x not in roles.values()}
        used = {*kept.values(), *roles.values()}
        return replace(
            self,
            columns={**kept, **roles},
            ignored=[x for x in self.every_column if x not in used and x.position >= 0],
            **{name: copy(getattr(self, name)) for name in ("notes", "doubts", "questions")},
        )

    def tentatively(self, roles: Mapping[str, Column], read: Callable[["RawTable"], T]) -> T | None:
        """What `read` makes of such a copy, unless it refuses."""
        try:
            return read(self.with_roles(roles))
        except InputError:
            return None

    def find(self, name: str, option: str) -> Column:
        """The column that the user calls `name`, with or without its unit, in `option`."""
        columns = self.every_column
        found = [one for one in columns if same_name(one.name, name)]
        found = found or [one for one in columns if same_name(one.heading.stem, name)]
        if len(found) != 1:
            self.refuse(
                f"{'more than one' if found else 'no'} column is named {quoted(name)}. Give "
                f"{option} with one of {listing(one.name for one in columns)}."
            )
        return found[0]

    def assign(self, role: str, column: Column) -> None:
        """Give a role to a column that had none."""
        self.ignored.remove(column)
        self.columns[role] = column

    def add(self, role: str, cells: Cells) -> None:
        """Give a role to cells that were worked out, and are no column of the user's."""
        self.columns[role] = Column(Heading(role, role, "", role), cells, -1)

    def refill(self, role: str, cells: Cells) -> None:
        """Give the column in this role other cells."""
        self.columns[role] = replace(self.columns[role], cells=cells)

    def keep(self, rows: Bools | Ints) -> None:
        """Keep only these rows."""
        self.rows = self.rows[rows]
        self.sheets = None if self.sheets is None else self.sheets[rows]
        self.columns.update({k: replace(x, cells=x.cells[rows]) for k, x in self.columns.items()})
        self.ignored = [replace(one, cells=one.cells[rows]) for one in self.ignored]

    def doubt(self, text: str, *columns: str, refuses: bool = False) -> None:
        """Record a warning or a refusal, which a law lifts by using one of `columns`."""
        self.doubts.append(Doubt(columns, text, refuses))

    def query(
        self,
        text: str,
        offers: Sequence[Offer],
        *columns: str,
        otherwise: str = "",
        refuses: bool = False,
    ) -> None:
        """Record a doubt with its remedies. It is dropped if they all change nothing."""
        self.doubt(
            f"{self.grid.name}: {text[0].lower()}{text[1:]}" if refuses else text,
            *columns,
            refuses=refuses,
        )
        self.questions[self.doubts[-1]] = Question(self.doubts[-1].text, offers, otherwise)

    def ask(self, problem: str, offers: Sequence[Offer], otherwise: str = "") -> NoReturn:
        """Stop, naming the file, with remedies."""
        raise Question(f"{self.grid.name}: {problem}", offers, otherwise)

    def refuse(self, problem: str) -> NoReturn:
        """Stop, naming the file."""
        raise InputError(f"{self.grid.name}: {problem}")

    def refuse_cell(self, column: Column, index: int, problem: str, *offers: Offer) -> NoReturn:
        """Stop, naming the file, row and column. "{}" in `problem` stands for the value."""
        value = column.cells.shown(index)
        problem = problem.replace("{}", quoted(value) if value else "an empty cell", 1)
        place = self.grid.name if self.sheets is None else self.sheets[index]
        place += f", row {self.rows[index] + self.grid.first_row}, column {quoted(column.name)}"
        raise (
            Question(f"{place}: {problem}", offers) if offers else InputError(f"{place}: {problem}")
        )

    def refuse_where(self, wrong: Bools, role: str, problem: str) -> None:
        """Stop at the first wrong cell of the column in this role, if there is one."""
        if wrong.any():
            self.refuse_cell(self.columns[role], int(wrong.argmax()), problem)

    def ignore(self, role: str) -> None:
        """Leave out the column in this role."""
        self.ignored.append(self.columns.pop(role))

    def note(self, text: str) -> None:
        """Record an interpretation, for the user to see."""
        self.notes.append(text)

    def note_skipped(self, rows: Sequence[int] | Ints, why: str) -> None:
        """Record rows left out."""
        if len(rows):
            listed = ", ".join(str(row + self.grid.first_row) for row in rows[:5])
            more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
            noun = "row" if len(rows) == 1 else "rows"
            self.note(f"Skipped {noun} {listed}{more} of the {self.vocabulary.subject}: {why}.")


def listing(names: Iterable[str]) -> str:
    """Some names, quoted, for a message."""
    shown = [quoted(name) for name in names if name]
    return ", ".join(shown[:12]) + (", ..." if len(shown) > 12 else "")


def refuse_totals(table: RawTable) -> None:
    """Catch a total whose label stands in a column that is otherwise not read."""
    leftmost = min((column.position for column in table.columns.values()), default=1)
    for column in table.ignored:
        index = next(column.cells.matching(TOTAL), None)
        if index is not None and (column.position < leftmost or index == len(table.rows) - 1):
            table.refuse_cell(column, index, "{} marks a summary, not data. Delete the row.")
