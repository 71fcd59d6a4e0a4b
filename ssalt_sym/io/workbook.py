"""From the bytes of an xlsx, xls or ods workbook to one grid a sheet."""

import io
import re
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from xml.parsers import expat

import numpy as np

from ssalt_sym import limits
from ssalt_sym.errors import InputError
from ssalt_sym.io.grid import TEXT, Cells, Grid, check_size, quoted

# A sheet is held as a full rectangle, so one stray cell far away can cost gigabytes.
SHEET_CELLS = 4 * limits.ROWS

Range = tuple[tuple[int, int], tuple[int, int]]

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)[^<>]*(?<!/)>""")
_ERROR_TYPE = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*)\bt=["']e["']""")
_UNSAVED_FORMULA = re.compile(
    rb"""<(\w+:|)c(?![^<>]*t=["']str)[^<>]*?(\sr=["']\w+["'])[^<>]*>\s*<\1f[^<>]*>[^<]*(?:</\1f>)?"""
    rb"\s*(?:<\1v ?/>|<\1v></\1v>)?\s*</\1c>"
)
_UNCALCULATED = rb'<\1c\2 t="str"><\1v>#UNCALCULATED!</\1v></\1c>'
_ODS_ERROR = re.compile(
    rb"""<table:table-cell(?=[^<>]*table:formula)[^<>]*?( table:number-columns-repeated="\d+"|)"""
    rb"(?:(?! table:number-columns-repeated)[^<>])*>\s*<text:p>(#[A-Z/0]+[!?]?|Err:\d+)</text:p>"
)
_ODS_TEXT = rb'<table:table-cell\1 office:value-type="string"><text:p>\2</text:p>'
_DURATION = re.compile(r"P(?:(\d+)D)?T(\d+)H(\d+)M(\d+)(\.\d+)?S")


@dataclass(frozen=True, eq=False)
class Sheet:
    """One sheet. A file or an array that is not a workbook is a single sheet with no title."""

    title: str
    grid: Grid
    hidden: bool = False


def _check_extent(name: str, rows: int, columns: int) -> None:
    if rows * columns > SHEET_CELLS:
        raise InputError(
            f"{name} has a sheet that spans {rows:,} rows and {columns:,} columns; the limit is "
            f"{SHEET_CELLS:,} cells. Delete stray cells far from the table, or save it as CSV."
        )
    check_size(name, rows, 1)


def _xlsx_extent(xml: bytes) -> tuple[int, int]:
    rows, letters = 0, set()
    for cell in _FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        rows = max(rows, int(cell[2]))
    columns = (
        sum((letter - 64) * 26**place for place, letter in enumerate(column.upper()[::-1]))
        for column in letters
    )
    return rows, max(columns, default=0)


def _scan_ods(name: str, xml: bytes) -> dict[str, list[Range]]:
    """Hold each sheet to the limits, and give its merged cells, which calamine does not."""
    row = column = widest = 0
    merged: dict[str, list[Range]] = {}

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, widest
        if tag == "table:table":
            row = widest = 0
            merged[attributes.get("table:name", "")] = []
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            down = int(attributes.get("table:number-rows-spanned", 1))
            across = int(attributes.get("table:number-columns-spanned", 1))
            if down * across > 1:
                corner = row + down - 2, column + across - 1
                merged[next(reversed(merged))].append(((row - 1, column), corner))
            column += int(attributes.get("table:number-columns-repeated", 1))
            if any(key.startswith("office:") or key == "table:formula" for key in attributes):
                widest = max(widest, column)
                _check_extent(name, row, widest)

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.Parse(xml, True)
    return merged


def _checked_archive(name: str, content: bytes) -> tuple[bytes, dict[str, list[Range]]]:
    """Hold a zipped workbook to the limits, and turn its error cells into text.

    calamine gives #N/A, and a formula saved without its value, as empty cells; and an empty
    upper bound would mean a survivor. Also gives an ods file's merged cells.
    """
    archive = zipfile.ZipFile(io.BytesIO(content))
    size = sum(part.file_size for part in archive.infolist())
    if size > limits.FILE_BYTES:
        raise InputError(
            f"{name} unpacks to {size / 2**20:,.0f} MB; the limit is "
            f"{limits.FILE_BYTES / 2**20:,.0f} MB. Save the sheet with the data as CSV."
        )
    parts = archive.namelist()
    changed, merged = {}, {}
    if "content.xml" in parts:
        merged = _scan_ods(name, xml := archive.read("content.xml"))
        shown, errors = _ODS_ERROR.subn(_ODS_TEXT, xml)
        changed = {"content.xml": shown} if errors else {}
    elif "xl/workbook.xml" not in parts:
        raise InputError(
            f"{name} is an archive but not an xlsx or ods workbook. "
            "Unpack it, or save the table as xlsx or CSV."
        )
    for part in (x for x in parts if x.startswith("xl/") and x.endswith(".xml")):
        _check_extent(name, *_xlsx_extent(xml := archive.read(part)))
        if b'"e"' in xml or b"'e'" in xml or b"f>" in xml:
            shown = _UNSAVED_FORMULA.sub(_UNCALCULATED, _ERROR_TYPE.sub(rb'\1t="str"', xml))
            changed |= {part: shown} if shown != xml else {}
    if not changed:
        return content, merged
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as repacked:
        for part in parts:
            repacked.writestr(part, changed.get(part) or archive.read(part))
    return copy.getvalue(), merged


def _span(text: str) -> str:
    """A day or more in ods, which calamine leaves as PT125H30M00S, as 125:30:00."""
    if not (match := _DURATION.fullmatch(text)):
        return text
    days, hours, minutes, seconds = (int(part or 0) for part in match.groups()[:4])
    return f"{24 * days + hours}:{minutes:02}:{seconds:02}{match[5] or ''}"


def _grid(name: str, sheet: Any, ranges: Sequence[Range] | None) -> Grid:
    rows = sheet.to_python(skip_empty_area=False)
    shape = (len(rows), len(rows[0]) if rows else 0)
    cells = Cells(np.zeros(shape, TEXT), np.full(shape, np.nan))
    for i, row in enumerate(rows):
        if row.count("") < len(row):
            line = Cells.of_values(
                [_span(x) if isinstance(x, str) and x[:1] == "P" else x for x in row]
            )
            cells.text[i], cells.number[i] = line.text, line.number
    merged = []
    for (top, left), (bottom, right) in ranges or sheet.merged_cell_ranges or ():
        if top < shape[0] and left < shape[1]:
            # A title is merged across columns only for its looks.
            right = left if np.isnan(cells.number[top, left]) else right
            for values in (cells.text, cells.number):
                values[top : bottom + 1, left : right + 1] = values[top, left]
            merged += [(top, left)] * (bottom > top)
    return Grid(name, cells, merged=tuple(merged))


def read_workbook(name: str, content: bytes) -> list[Sheet]:
    """The sheets that are not empty, with the values that formulas had when last saved."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        merged: dict[str, list[Range]] = {}
        if content.startswith(b"PK"):
            content, merged = _checked_archive(name, content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [
            Sheet(
                about.name,
                _grid(
                    f"{name}, sheet {quoted(about.name)}",
                    book.get_sheet_by_name(about.name),
                    merged.get(about.name),
                ),
                about.visible != SheetVisibleEnum.Visible,
            )
            for about in book.sheets_metadata
            if about.typ == SheetTypeEnum.WorkSheet
        ]
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A damaged file can cause a Rust panic, which is no Exception.
        raise InputError(
            f"{name} cannot be opened as a workbook ({error}). It may be damaged or protected by "
            "a password. Open it in a spreadsheet and save it again, as xlsx or CSV."
        ) from None
    if not (sheets := [sheet for sheet in sheets if len(sheet.grid.cells)]):
        raise InputError(f"{name} is empty. Give a header, such as time,status, and rows below it.")
    return sheets
