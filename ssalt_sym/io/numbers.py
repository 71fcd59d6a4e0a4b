"""Numbers as people write them: either decimal mark, digit groups, a unit, a survivor's plus."""

import re
from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import cache
from typing import NoReturn

import numpy as np

from ssalt_sym.arrays import Bools, Floats
from ssalt_sym.errors import InputError, option_text
from ssalt_sym.io import clock, units
from ssalt_sym.io.clock_columns import read_clock
from ssalt_sym.io.column_names import TIMED
from ssalt_sym.io.grid import Cells, quoted
from ssalt_sym.io.table import TOTAL, Column, RawTable

MISSING = {"", *"na n/a nan null none missing * - -- . \u2013 \u2014".split()}  # noqa: SIM905
_OPEN_ROLES = ("lower", "upper", "begin", "finish", "entry", "failed-at")
_MEASURED = (*TIMED, "stress")
_NUMERIC_ROLES = (
    *_MEASURED,
    "count",
    "tested",
    "failed",
    "cumulative",
    "removed",
    "remaining",
    "rate",
)
_IF_SURVIVED = (
    "If the unit did not fail, give the time at which it was last seen working, as in 900+. Delete "
    "the row only if it is no unit."
)
_MARK_NAMES = {".": "point", ",": "comma"}
_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u00a0\u2007\u2009\u202f", " ")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
    | {"\u2212": "-", "\u2013": "-", "\u2019": "'", "\uff0e": ".", "\uff0c": ",", "\u221e": "inf"}
)
_CELL = re.compile(r"'?(>)? ?([-+]?[\d.,][\d.,' ]*(?:[eE][-+]?\d+)?) ?([^\d+]*?) ?(\+)?")
_DATE = re.compile(r"\d+:\d\d|\d{1,4}([-/.])\d\d?\1\d{1,4}\b|\d+[- ][A-Za-z]{3}[- ]\d")


def _grammar(mark: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{group}]\d{{3}})+|(?:[ ']\d{{3}})+)"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if group == "," else ""
    return re.compile(
        rf"[-+]?(?:(?:\d+[{mark}]?\d*|[{mark}]\d+)(?:[eE][-+]?\d+)?"
        rf"|(?:{grouped}{lakhs})(?:[{mark}]\d*)?)"
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def _split(text: str) -> tuple[str, str, bool]:
    """A cell's digits, its unit, and whether it is marked as a survivor."""
    text = text if text.isascii() else text.translate(_LOOKALIKES)
    match = _CELL.fullmatch(text) if len(text) < 100 else None
    if not match:
        return text, "", False
    return match[2].rstrip(), match[3], bool(match[1] or match[4])


@dataclass(frozen=True, eq=False)
class Numbers:
    """A parsed column. An empty cell is NaN; `plus` marks values written as 140+ or >140."""

    values: Floats
    plus: Bools
    unit: str


def _marked_cells(columns: Iterable[Column]) -> Iterator[tuple[Column, int, list[str]]]:
    """Each cell with a point or a comma, and the decimal marks under which it is a number."""
    for column in columns:
        for index in column.cells.matching(re.compile(r"[^.,]*[.,]")):
            digits = _split(column.cells.text[index])[0]
            if re.search("[.,]", digits):
                yield column, index, [m for m in ".," if _GRAMMARS[m].fullmatch(digits)]


def _point_is_plain(table: RawTable, column: Column) -> bool:
    """Whether 1.234 needs no further evidence to be a decimal."""
    if table.grid.separator == "":  # A lone column of 1.234 and 987 may be grouped by points.
        return next(column.cells.matching(re.compile(r"\d{3}\+?$")), None) is None
    return table.grid.in_memory or table.grid.separator in (",", " ")


def _decimal_mark(table: RawTable, columns: list[Column], fallback: str | None) -> str | None:
    """The decimal mark that these columns prove, or else `fallback`; None if none is needed.

    A value such as 1,234 proves nothing, and without a fallback it is refused.
    """
    doubts: dict[str, tuple[Column, int]] = {}
    for column, index, marks in _marked_cells(columns):
        if marks == [","] and table.grid.separator == "":
            flags = sum(1 for _ in column.cells.matching(re.compile(r"\d+,[01]$")))
            if flags == len(column.cells):
                doubts[","] = column, index
                break
        if len(marks) == 1:
            return marks[0]
        if marks:
            doubts.setdefault("," if "," in column.cells.text[index] else ".", (column, index))
    if not doubts or ("," not in doubts and _point_is_plain(table, doubts["."][0])):
        return "." if doubts else None
    if fallback:
        return fallback
    mark = "," if "," in doubts else "."
    column, index = doubts[mark]
    if re.search(r"[.,]\d{3}", column.cells.text[index]):
        otherwise = (
            f"{option_text('--decimal', '.' if mark == ',' else ',')} if it sets off thousands"
        )
    else:
        otherwise = "name both columns in the header if it separates two"
    table.refuse_cell(
        column,
        index,
        f"{{}} is ambiguous. Give {option_text('--decimal', mark)} if the {_MARK_NAMES[mark]} is a "
        f"decimal mark, or {otherwise}.",
    )


def _refuse_text(table: RawTable, column: Column, role: str, index: int, mark: str) -> NoReturn:
    text, other = column.cells.text[index], "," if mark == "." else "."
    if TOTAL.match(text):
        problem = "marks a summary, not data. Delete the row."
    elif _DATE.search(text) and role in TIMED:
        problem = (
            "is a date or a clock time that cannot be read with the rest of its column. Write "
            f"them all as numbers, as hours:minutes:seconds, or as stamps such as {clock.EXAMPLE}."
        )
    elif _GRAMMARS[other].fullmatch(_split(text)[0]) and not _split(text)[1]:
        problem = (
            f"is not a number when the decimal mark is a {_MARK_NAMES[mark]}. "
            f"Use one mark throughout, and the same in {option_text('--decimal')} if that is given."
        )
    elif re.fullmatch(r"#[A-Z/0]+[!?]?", text):
        problem = "is a formula without a value. Mend or recalculate it, and save the file again."
    else:
        problem = "is not a number. Correct the cell, or delete the row."
        if role == "time" and table.vocabulary.subject == "data":
            problem = f"is not a number. Correct the cell. {_IF_SURVIVED}"
        if index == 0 and role in table.vocabulary.roles:
            problem += f" If this is not the {role} column, give {table.vocabulary.option(role)}."
    table.refuse_cell(column, index, "{} " + problem)


def _plain(cells: Cells, written: Bools, mark: str) -> Floats | None:
    """The written cells converted at once, if NumPy reads them all just as the grammar would."""
    text = cells.text if written.all() else cells.text[written]
    if any((np.strings.find(text, sign) >= 0).any() for sign in ("_." if mark == "," else "_")):
        return None
    try:
        values = (np.strings.replace(text, ",", ".") if mark == "," else text).astype(float)
    except ValueError:
        return None
    return None if np.isnan(values).any() else values


def _convert(cells: Cells, mark: str) -> tuple[Floats, Bools, dict[str, int], str]:
    """Values (NaN if no number), survivors' signs, each suffix's first row, a grouped number."""
    values, plus = np.array(cells.number), np.zeros(len(cells), bool)
    written = cells.text != ""
    if (plain := _plain(cells, written, mark)) is not None:
        values[written] = plain
        return values, plus, {}, ""
    suffixes: dict[str, int] = {} if np.isnan(values).all() else {"": int(written.argmin())}
    grammar, to_python, grouped = _GRAMMARS[mark], _TO_PYTHON[mark], ""
    for index, text in enumerate(cells.text):
        if not text:
            continue
        digits, suffix, plus[index] = _split(text)
        if grammar.fullmatch(digits):
            number = digits.translate(to_python)
            values[index] = float(number)
            grouped = grouped or (text if len(number) < len(digits) else "")
            suffixes.setdefault(suffix, index)
        elif digits.casefold().lstrip("+-") in ("inf", "infinity"):
            values[index] = -np.inf if digits.startswith("-") else np.inf
    return values, plus, suffixes, grouped


def _unit(suffix: str, role: str) -> str:
    if not suffix or suffix[0] in "-./(" or role not in _MEASURED:
        return ""
    return units.stress_unit(suffix) if role == "stress" else units.time_unit(suffix)


def _refuse_unread(table: RawTable, column: Column, role: str, values: Floats, mark: str) -> None:
    for index in np.flatnonzero(np.isnan(values) & column.cells.filled).tolist():
        if not (role in _OPEN_ROLES and column.cells.text[index].casefold() in MISSING):
            _refuse_text(table, column, role, index, mark)


def _parse(table: RawTable, column: Column, role: str, mark: str) -> Numbers:
    values, plus, suffixes, grouped = _convert(column.cells, mark)
    _refuse_unread(table, column, role, values, mark)
    unit = column.heading.unit(role)
    for suffix, index in suffixes.items():
        if suffix and not _unit(suffix, role):
            _refuse_text(table, column, role, index, mark)
    if unit.startswith("%"):
        suffixes.pop("%", None)
    stated = {_unit(suffix, role) or unit: index for suffix, index in suffixes.items()}
    if len(stated.keys() | ({unit} if unit else set())) > 1:
        odd = [i for name, i in stated.items() if name != (unit or next(iter(stated)))]
        problem = "{} is not in the same unit as the rest of the column. Use one unit."
        if role == "time" and table.vocabulary.subject == "data" and "s" in stated:
            problem += " If S marks a survivor, write + in its place."
        table.refuse_cell(column, odd[0], problem)
    if grouped:
        table.note(f"In column {quoted(column.name)}, {quoted(grouped)} has a thousands separator.")
    return Numbers(values, plus, unit or next(iter(stated), ""))


class NumberReader:
    """The numeric columns of one table, read with one decimal mark and in one unit of time.

    The mark is `decimal`, or what the numbers prove, or else `fallback`. Clock stamps count from
    `start`, as `clock.read_start` gives it.
    """

    def __init__(
        self,
        table: RawTable,
        decimal: str | None = None,
        fallback: str | None = None,
        start: tuple[float, float] | None = None,
    ) -> None:
        numeric = [column for role, column in table.columns.items() if role in _NUMERIC_ROLES]
        self._proven = decimal or _decimal_mark(table, numeric, fallback) or fallback
        if self._proven == "," and not (decimal or fallback):
            table.note(f"The {table.vocabulary.subject} file has decimal commas.")
        self.table, self.start = table, start
        self.time_unit = self.stress_unit = self.stress_name = ""
        self.read_stamps = False
        self.offset: Floats | None = None
        """What to add to each row's times, where they count from a moment of its own."""
        self._parsed: dict[tuple[Column, bool], Numbers] = {}
        self.tentative = cache(self._tentative)
        """A column that need not hold numbers, with NaN for any other cell; None if most are."""

    def on(self, table: RawTable) -> "NumberReader":
        """A reader for one reading of the table, which leaves this one as it is."""
        other = copy(self)
        vars(other).update(table=table, _parsed={})
        return other

    def whole(self, column: Column) -> Floats | None:
        """A column of counts, in which a blank is 0; or None if it is no such column."""
        measured = column.heading.role == "stress" or units.stress_unit(column.heading.remark)
        if measured or not (read := self.tentative(column)) or read.plus.any():
            return None
        if not column.cells[np.isnan(read.values)].few() <= MISSING:
            return None
        values = np.nan_to_num(read.values, posinf=-1)
        return values if (values >= 0).all() and not (values % 1).any() else None

    def _tentative(self, column: Column) -> Numbers | None:
        top = [text for text in column.cells[:200].tolist() if text.casefold() not in MISSING]
        top = [text for text in top if not re.fullmatch(r"(?i)[-+]?(inf(inity)?|\u221e)", text)]
        if sum(not _CELL.fullmatch(text.translate(_LOOKALIKES)) for text in top) > len(top) / 2:
            return None
        try:
            mark = _decimal_mark(self.table, [column], self._proven)
        except InputError:
            return None
        values, plus, suffixes, _ = _convert(column.cells, mark or ".")
        stated = {_unit(suffix, "stress") or _unit(suffix, "time") for suffix in suffixes if suffix}
        if "" in stated or len(stated) > 1 or np.isnan(values).all():
            return None
        unit = column.heading.unit("stress") if len(column.heading.text) > 1 else ""
        return Numbers(values, plus, unit or next(iter(stated), ""))

    def parse(self, column: Column, role: str) -> Numbers:
        """A column as numbers. Anything that is not a number or empty is refused."""
        if (key := (column, role in _OPEN_ROLES)) not in self._parsed:
            mark = self._proven or _decimal_mark(self.table, [column], None) or "."
            read = read_clock(self.table, column, self.start) if role in TIMED else None
            if read is None:
                self._parsed[key] = _parse(self.table, column, role, mark)
            else:
                hours, plus, unit, stamped = read
                _refuse_unread(self.table, column, role, hours, mark)
                self._parsed[key] = Numbers(hours, plus, unit)
                self.read_stamps |= stamped
        numbers = self._parsed[key]
        if role not in ("time", "finish", "failed-at") and numbers.plus.any():
            problem = "{} is not a plain number. Remove the sign."
            self.table.refuse_cell(column, int(numbers.plus.argmax()), problem)
        return replace(numbers, values=numbers.values.copy())

    def optional(self, role: str) -> Numbers:
        """The column in this role, in which cells may be empty."""
        numbers = self.parse(self.table.columns[role], role)
        if role == "stress":
            self.stress_unit = numbers.unit
        elif numbers.unit and self.time_unit not in ("", numbers.unit):
            self.table.refuse(
                f"column {quoted(self.table.columns[role].name)} is in {numbers.unit}, but another "
                f"is in {self.time_unit}. Give all times in one unit."
            )
        elif numbers.unit:
            self.time_unit = numbers.unit
        if self.offset is not None and role in TIMED:
            total = numbers.values + self.offset
            # So that 0.7 + 0.1 is the change time 0.8, and not a hair beyond it.
            size = max(np.abs(total[np.isfinite(total)]).max(initial=0), np.abs(self.offset).max())
            digits = 12 - int(np.log10(size)) if size else 0
            return replace(numbers, values=np.round(total, np.clip(digits, -290, 290)))
        return numbers

    def required(self, role: str, numbers: Numbers | None = None) -> Numbers:
        """The column in this role, or `numbers` made from it, which need a value in every row."""
        numbers = numbers or self.optional(role)
        timed = role == "time" and self.table.vocabulary.subject == "data"
        remedy = f"Fill it in. {_IF_SURVIVED}" if timed else "Fill it in, or delete the row."
        self.table.refuse_where(np.isnan(numbers.values), role, f"the value is missing. {remedy}")
        return numbers
