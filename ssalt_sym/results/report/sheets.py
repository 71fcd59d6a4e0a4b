"""Tables for a spreadsheet. Numbers stay numbers, and no text can become a formula."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from numbers import Integral, Real

from ssalt_sym.display import Cell, Shown, Table, format_cell, printable

_LONGEST_NAME, _LONGEST_TEXT = 31, 32_767  # Excel's limits on a sheet's name and on a cell


class _Exact(float):
    """XlsxWriter would round to 16 digits, and a double needs 17."""

    def __format__(self, spec: str) -> str:
        return float.__repr__(self).upper()


def _value(cell: Cell) -> str | int | float:
    if isinstance(cell, Shown):
        cell = float(cell)
    if isinstance(cell, Integral):
        return int(cell)
    if isinstance(cell, Real) and math.isfinite(cell):
        return float(cell)
    return "" if cell is None or cell != cell else format_cell(cell)


def _grid(table: Table) -> Iterator[list[str | int | float]]:
    """The title, the header, the rows, and the note after a gap."""
    notes = [[printable(line)] for line in table.note.splitlines()]
    for row in ([table.title], table.header, *table.rows, *[[]] * bool(notes), *notes):
        yield [_value(cell) for cell in row]


def as_csv(tables: Sequence[Table]) -> bytes:
    """One table under another, in rows of one width. The byte-order mark is for Excel."""

    def guarded(value: str | float) -> str | float:
        live = isinstance(value, str) and re.match(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]", value)
        return f"'{value}" if live else value

    rows = [row for table in tables for row in (*_grid(table), [])][:-1]
    width, text = max(map(len, rows)), io.StringIO()
    # Text is quoted, since a spreadsheet that splits at semicolons would start a cell at one.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([*map(guarded, row), *[""] * (width - len(row))] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def _sheet_names(tables: Sequence[Table]) -> list[str]:
    names: dict[str, str] = {}
    for table in tables:
        subject = re.split(r": | \(| at | under | in step", format_cell(table.title))[0]
        stem = " ".join(re.sub(r"[\[\]:*?/\\']", " ", subject).split()) or "Table"
        name, number = stem[:_LONGEST_NAME].strip(), 1
        while name.lower() in (*names, "history"):  # which Excel keeps for itself
            number += 1
            name = f"{stem[: _LONGEST_NAME - 4].strip()} {number}"
        names[name.lower()] = name
    return list(names.values())


def as_workbook(tables: Sequence[Table]) -> bytes:
    """A sheet for each table."""
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        styles = {0: book.add_format({"bold": True}), 1: book.add_format({"bottom": 1})}
        for name, table in zip(_sheet_names(tables), tables, strict=True):
            sheet = book.add_worksheet(name)
            for i, row in enumerate(_grid(table)):
                for j, value in enumerate(row):
                    if not isinstance(value, str):
                        sheet.write_number(i, j, _Exact(value))
                    elif value:
                        sheet.write_string(i, j, value[:_LONGEST_TEXT], styles.get(i))
            for j, column in enumerate(zip(table.header, *table.rows, strict=True)):
                longest = max(len(format_cell(cell)) for cell in column)
                sheet.set_column(j, j, min(max(longest + 2, 13), 110))
    return file.getvalue()
