"""Numbers as people write them: either decimal mark, digit groups, a unit, a survivor's plus."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from ssalt_sym.arrays import Bools, Floats
from ssalt_sym.data.reading import units
from ssalt_sym.data.reading.grid import Cells, quoted
from ssalt_sym.data.reading.headers import TIME_ROLES
from ssalt_sym.data.reading.table import TOTAL, Column, RawTable

_MEASURED = (*TIME_ROLES, "stress")
_NUMERIC_ROLES = (*_MEASURED, "count", "tested", "failed")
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


def _marked_cells(table: RawTable) -> Iterator[tuple[Column, int, list[str]]]:
    """Each cell with a point or a comma, and the decimal marks under which it is a number."""
    for role, column in table.columns.items():
        if role in _NUMERIC_ROLES:
            for index in column.cells.matching(re.compile(r"[^.,]*[.,]")):
                digits = _split(column.cells.text[index])[0]
                if re.search("[.,]", digits):
                    yield column, index, [m for m in ".," if _GRAMMARS[m].fullmatch(digits)]


def _point_is_plain(table: RawTable, column: Column) -> bool:
    """Whether 1.234 needs no further evidence to be a decimal."""
    if table.grid.separator == "":  # A lone column of 1.234 and 987 may be grouped by points.
        return next(column.cells.matching(re.compile(r"\d{3}\+?$")), None) is None
    return table.grid.in_memory or table.grid.separator in (",", " ")


def decimal_mark(table: RawTable, given: str | None, fallback: str | None = None) -> str:
    """The decimal mark: the one `given`, or that the numbers prove, or else `fallback`.

    A value such as 1,234 proves nothing, and without a fallback it is refused.
    """
    if given:
        return given
    doubts: dict[str, tuple[Column, int]] = {}
    for column, index, marks in _marked_cells(table):
        if marks == [","] and table.grid.separator == "":
            flags = sum(1 for _ in column.cells.matching(re.compile(r"\d+,[01]$")))
            if flags == len(column.cells):
                doubts[","] = column, index
                break
        if len(marks) == 1:
            if marks == [","]:
                table.note(f"The {table.vocabulary.subject} file has decimal commas.")
            return marks[0]
        if marks:
            doubts.setdefault("," if "," in column.cells.text[index] else ".", (column, index))
    if not doubts or ("," not in doubts and _point_is_plain(table, doubts["."][0])):
        return "."
    if fallback:
        return fallback
    mark = "," if "," in doubts else "."
    column, index = doubts[mark]
    if re.search(r"[.,]\d{3}", column.cells.text[index]):
        otherwise = f"--decimal {'.' if mark == ',' else ','} if it sets off thousands"
    else:
        otherwise = "name both columns in the header if it separates two"
    table.refuse_cell(
        column,
        index,
        f"{{}} is ambiguous. Give --decimal {mark} if the {_MARK_NAMES[mark]} is a decimal mark, "
        f"or {otherwise}.",
    )


def _refuse_text(table: RawTable, role: str, index: int, mark: str) -> NoReturn:
    column = table.columns[role]
    text, other = column.cells.text[index], "," if mark == "." else "."
    if TOTAL.match(text):
        problem = "marks a summary, not data. Delete the row."
    elif _DATE.search(text) and role in TIME_ROLES:
        problem = (
            "is a date or a clock time. Give the time since the test began as a plain number; "
            "in a spreadsheet, (end - start) * 24, formatted as a number, gives hours."
        )
    elif _GRAMMARS[other].fullmatch(_split(text)[0]) and not _split(text)[1]:
        problem = (
            f"is not a number when the decimal mark is a {_MARK_NAMES[mark]}. "
            "Use one mark throughout, and the same in --decimal if that is given."
        )
    elif re.fullmatch(r"#[A-Z/0]+[!?]?", text):
        problem = "is a formula without a value. Mend or recalculate it, and save the file again."
    else:
        problem = "is not a number. Correct the cell, or delete the row."
        if index == 0:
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


def parse_numbers(table: RawTable, role: str, mark: str) -> Numbers:
    """Parse the column in this role. Anything that is not a number or empty is refused."""
    column = table.columns[role]
    values, plus = np.array(column.cells.number), np.zeros(len(column.cells), bool)
    written, unit = column.cells.text != "", column.heading.unit(role)
    if (plain := _plain(column.cells, written, mark)) is not None:
        values[written] = plain
        return Numbers(values, plus, unit)

    known = units.stress_unit if role == "stress" else units.time_unit
    suffixes: dict[str, int] = {} if np.isnan(values).all() else {"": int(written.argmin())}
    grammar, to_python, grouped = _GRAMMARS[mark], _TO_PYTHON[mark], ""
    for index, text in enumerate(column.cells.text):
        if not text:
            continue
        digits, suffix, plus[index] = _split(text)
        if grammar.fullmatch(digits):
            number = digits.translate(to_python)
            values[index] = float(number)
            grouped = grouped or (text if len(number) < len(digits) else "")
            suffixes.setdefault(suffix, index)
        elif digits.casefold().lstrip("+") in ("inf", "infinity"):
            values[index] = np.inf
        elif not (role in ("lower", "upper") and text.casefold() in ("na", "nan", "*", "-")):
            _refuse_text(table, role, index, mark)
    for suffix, index in suffixes.items():
        if suffix and not (known(suffix) and suffix[0] not in "-./(" and role in _MEASURED):
            _refuse_text(table, role, index, mark)
    stated = {known(suffix) or unit: index for suffix, index in suffixes.items()}
    if len(stated.keys() | ({unit} if unit else set())) > 1:
        odd = [i for name, i in stated.items() if name != (unit or next(iter(stated)))]
        table.refuse_cell(
            column, odd[0], "{} is not in the same unit as the rest of the column. Use one unit."
        )
    if grouped:
        table.note(f"In column {quoted(column.name)}, {quoted(grouped)} has a thousands separator.")
    if role != "time":
        table.refuse_where(plus, role, "{} is not a plain number. Remove the sign.")
    return Numbers(values, plus, unit or next(iter(stated), ""))


class NumberReader:
    """The numeric columns of one table, read with one decimal mark and in one unit of time."""

    def __init__(self, table: RawTable, mark: str) -> None:
        self.table, self.mark = table, mark
        self.time_unit = self.stress_unit = ""

    def optional(self, role: str) -> Numbers:
        """A column in which cells may be empty."""
        numbers = parse_numbers(self.table, role, self.mark)
        if role == "stress":
            self.stress_unit = numbers.unit
        elif numbers.unit and self.time_unit not in ("", numbers.unit):
            self.table.refuse(
                f"column {quoted(self.table.columns[role].name)} is in {numbers.unit}, but another "
                f"is in {self.time_unit}. Give all times in one unit."
            )
        elif numbers.unit:
            self.time_unit = numbers.unit
        return numbers

    def required(self, role: str) -> Numbers:
        """A column that needs a value in every row."""
        numbers = self.optional(role)
        self.table.refuse_where(
            np.isnan(numbers.values), role, "the value is missing. Fill it in, or delete the row."
        )
        return numbers
