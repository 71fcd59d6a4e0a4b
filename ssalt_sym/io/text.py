"""From the bytes of a text file to a grid: its encoding, its separator and its rows."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import chain, islice, zip_longest
from statistics import mode

import numpy as np

from ssalt_sym import limits
from ssalt_sym.errors import InputError, option_text
from ssalt_sym.io.grid import CELLS, HEADER_ROWS, TEXT, Cells, Grid, check_size

Rows = list[list[str]]
# Given the top rows, the header's position and how many roles it names; (0, 0) if there is none.
HeaderFinder = Callable[[Rows], tuple[int, int]]

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = ("cp1252", "cp850", "mac_roman")
_EAST_ASIAN = ("gb18030", "cp932", "cp949", "cp950")
_SEPARATORS = (",", ";", "\t", "|")
_ALIGNED = "  "  # columns lined up with runs of tabs or spaces; one space is part of a cell
_SAMPLE = 2**18


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[:400:2], content[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _code_page(content: bytes) -> str:
    """The likeliest legacy encoding. It affects names and units; digits are the same in all."""
    first = next(re.finditer(rb"[\x80-\xff]", content)).start()
    sample = content[max(0, first - 1000) : first + _SAMPLE]
    # A few accents and signs are too little for statistics, so go by the degree sign.
    sparse = not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample)
    for page in (*_WESTERN * sparse, *_EAST_ASIAN):
        if re.search("°[CF]|\u2103", sample.decode(page, "replace")):
            return page
    if sparse:
        return _WESTERN[0]
    from charset_normalizer import from_bytes

    best = from_bytes(sample.rpartition(b"\n")[0] or sample).best()
    return best.encoding if best else "latin-1"


def _to_utf8(name: str, content: bytes, encoding: str | None) -> tuple[bytes, tuple[str, ...]]:
    notes: tuple[str, ...] = ()
    option = option_text("--encoding")
    encoding = _marked_encoding(content) or encoding
    if encoding is None:
        if b"\0" in content[:_SAMPLE] or content.startswith((b"%PDF", b"\x1f\x8b")):
            raise InputError(f"{name} is not a table. Give a CSV, TSV, xlsx, xls or ods file.")
        try:
            content.isascii() or content.decode()
            return content, notes
        except UnicodeDecodeError:
            encoding = _code_page(content)
            notes = (f"{name} was read as {encoding}; if names look wrong, give {option}.",)
    try:
        return content.decode(encoding).encode(), notes
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}, row {line}: the text is not valid {encoding}. "
            f"Name its encoding with {option}, or save the file as UTF-8."
        ) from None


def _records(name: str, content: bytes, separator: str) -> Iterator[list[str]]:
    lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(content), "utf-8", "replace")
    if separator == " ":
        lines = (" ".join(line.split()) for line in lines)
    elif separator == _ALIGNED:
        lines, separator = (re.sub(r"\s{2,}|\t", "\t", line.strip()) for line in lines), "\t"
    # One column is read with a separator that text does not hold, so that quotes still work.
    reader = csv.reader(lines, delimiter=separator or "\x1f", skipinitialspace=True)
    try:
        yield from reader
    except csv.Error:
        raise InputError(
            f"{name}: a cell that reaches line {reader.line_num} is over "
            f"{csv.field_size_limit():,} characters long. Look for an unclosed quotation mark."
        ) from None


def _is_aligned(name: str, sample: bytes, find_header: HeaderFinder) -> bool:
    """Whether tabs only line the columns up. In a true TSV, two tabs enclose an empty cell."""
    rows = list(islice(_records(name, sample, "\t"), 20 * HEADER_ROWS))
    at = find_header(rows[:HEADER_ROWS])[0]
    header, *body = [row for row in rows[at:] if any(row)] or [[]]
    named = [bool(text.strip()) for text in header]
    filled = [[bool(text.strip()) for text in row] for row in body]
    if any(sum(row) > sum(named) for row in filled):
        return False
    return any(
        any(cell > name for cell, name in zip_longest(row, named, fillvalue=False))
        for row in filled
    )


def _separator(name: str, content: bytes, find_header: HeaderFinder) -> str:
    """The separator that reveals the best header and, among equals, the most regular rows."""
    sample = content[:_SAMPLE]
    if declared := re.match(rb'"?sep=([,;\t|])"?\s', sample, re.IGNORECASE):
        return declared[1].decode()

    if re.match(rb'"[^"\n]*"(?: "[^"\n]*")+\r?\n', sample):
        return " "

    def merit(separator: str) -> tuple[int, int, int]:
        try:
            rows = list(islice(_records(name, sample, separator), HEADER_ROWS))
        except InputError:
            return 0, 0, 0
        at, roles = find_header(rows)
        width = len(rows[at]) if roles else mode(map(len, rows[::-1]))
        regular = sum(len(row) == width for row in rows[at:])
        # Without a header, any regular split says more than none.
        return roles, regular if roles or width > 1 else 0, width

    present = [mark for mark in _SEPARATORS if mark.encode() in sample]
    merits = {separator: merit(separator) for separator in ["", *present]}
    best = max(merits, key=merits.__getitem__)
    if best == "\t" and _is_aligned(name, sample, find_header):
        return _ALIGNED
    if merits[best][0] and best:
        return best
    # Any title splits at spaces, so they come last.
    aligned, spaced = merit(_ALIGNED), merit(" ")
    if aligned[2] > 1 and aligned[:2] >= max(merits[best][:2], spaced[:2]) and aligned[1] > 1:
        return _ALIGNED
    if merits[best][0]:
        return best
    return " " if spaced[0] and spaced[1] > max(1, merits[best][1]) else best


def _refuse_swallowed_rows(grid: Grid, separator: str) -> None:
    """A stray quotation mark makes one cell of all the rows up to the next one."""
    mark = re.escape(separator)
    row_inside = re.compile(rf"(?s).*\n(?:[^\n]*{mark})? *[\d.]+\+? *{mark}|.*\n.*{mark}\d+\n")
    for column in range(grid.cells.text.shape[1]):
        for row in grid.cells[:, column].matching(re.compile(r"[^\n]*\n")):
            if row_inside.match(grid.cells.text[row, column][:1000] + "\n"):
                raise InputError(
                    f"{grid.name}, row {row + 1}: a quotation mark opens a cell that takes in the "
                    "rows below it. Remove the mark, or close it on the same row."
                )


def _name_row_names(content: bytes) -> bytes:
    """Give R's `write.table` a header for its row names."""
    top = re.match(rb'"[^"\n]*"(?:([ \t,;])"[^"\n]*")+\r?\n"[^"\n]*"\1.*', content[:_SAMPLE])
    if not top:
        return content
    header, row = islice(_records("The table", top[0], top[1].decode()), 2)
    return b'""' + top[1] + content if len(row) == len(header) + 1 else content


def read_text(name: str, content: bytes, encoding: str | None, find_header: HeaderFinder) -> Grid:
    """Split delimited text into cells. Rows are numbered as a spreadsheet would show them."""
    content, notes = _to_utf8(name, content, encoding)
    content = content.removeprefix(codecs.BOM_UTF8).replace(b"\r\r\n", b"\n").rstrip(b"\r\n\x1a")
    if not content or content.isspace():
        raise InputError(f"{name} is empty. Give a header and rows below it.")
    if re.match(rb"\s*(<[!?a-zA-Z]|[{\[]\s*[\"{\[])", content):
        raise InputError(f"{name} holds HTML, XML or JSON. Save the table as CSV or xlsx.")
    lines = content.count(b"\n") + content.count(b"\r") - content.count(b"\r\n") + 1
    check_size(name, lines, 1)
    content = _name_row_names(content)
    separator = _separator(name, content, find_header)
    if lines > limits.ROWS:
        at, roles = find_header(list(islice(_records(name, content, separator), HEADER_ROWS)))
        check_size(name, lines, 1, above=at + bool(roles))
    if separator.strip(" ") and (marks := content.count(separator.encode())) > CELLS:
        check_size(name, lines, marks // lines + 1)

    records = _records(name, content, separator)
    text, widths, done = np.zeros((lines, 1), TEXT), np.zeros(lines, np.intp), 0
    while rows := list(islice(records, 500)):
        span = slice(done, done := done + len(rows))
        widths[span] = list(map(len, rows))
        width = int(widths[span].max())
        if width > text.shape[1]:
            check_size(name, lines, width)
            narrow, text = text[: span.start], np.zeros((lines, width), TEXT)
            text[: span.start, : narrow.shape[1]] = narrow
        if widths[span].min() < width:
            rows = [row + [""] * (width - len(row)) for row in rows]
        flat = list(map(str.strip, chain.from_iterable(rows)))
        text[span, :width] = np.array(flat, TEXT).reshape(len(rows), width)
    separator = " " if separator == _ALIGNED else separator
    grid = Grid(name, Cells.of_text(text[:done]), 1, separator, widths[:done], notes)
    if done < lines and separator:
        _refuse_swallowed_rows(grid, separator)
    return grid
