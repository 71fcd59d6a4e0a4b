"""Open a path, standard input, a file object or data in memory, as sheets of cells."""

import hashlib
import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ssalt_sym import limits
from ssalt_sym.errors import InputError
from ssalt_sym.io.column_names import Vocabulary
from ssalt_sym.io.grid import TEXT, Cells, Grid, check_size, quoted
from ssalt_sym.io.text import read_text
from ssalt_sym.io.workbook import Sheet, read_workbook

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Document:
    """An opened source."""

    name: str
    sheets: Sequence[Sheet]
    checksums: Mapping[str, str] = field(default_factory=dict)


def _check_bytes(name: str, size: int) -> None:
    if size > limits.FILE_BYTES:
        raise InputError(
            f"{name} is larger than {limits.FILE_BYTES / 2**20:,.0f} MB, which is the limit. "
            "Keep only the columns needed, or merge equal rows and give their count."
        )


def _drain(name: str, file: Any) -> bytes:
    parts, size, lines = [], 0, 0
    try:
        while part := file.read(2**22):
            parts.append(part.encode(errors="replace") if isinstance(part, str) else part)
            _check_bytes(name, size := size + len(parts[-1]))
            if not parts[0].startswith(_WORKBOOK_STARTS):
                check_size(name, lines := lines + parts[-1].rstrip().count(b"\n"), 1)
    except UnicodeDecodeError:
        raise InputError(
            f"{name} was opened with the wrong encoding. Give its path, or open it with 'rb'."
        ) from None
    return b"".join(parts)


def _read_path(name: str) -> bytes:
    path = Path(name)
    try:
        _check_bytes(name, path.stat().st_size)
        with path.open("rb") as file:
            return _drain(name, file)
    except OSError as error:
        name = name if len(name) < 200 else f"{name[:80]}..."
        remedy = "Give the path of a CSV, TSV, xlsx, xls or ods file."
        if "\n" in name:
            name, remedy = quoted(name), "To read text itself, wrap it in io.StringIO."
        raise InputError(f"Cannot read {name}: {error.strerror}. {remedy}") from None


def _named_columns(name: str, source: Any, positional: Sequence[str]) -> list[tuple[Any, Any]]:
    if isinstance(source, Mapping):
        return list(source.items())
    if hasattr(source, "columns") and hasattr(source, "items"):
        levels = [level for level in source.index.names if level and level not in source.columns]
        if levels or not all(isinstance(label, int) for label in source.columns):
            return [*((x, source.index.get_level_values(x)) for x in levels), *source.items()]
    elif hasattr(source, "columns"):
        return [(label, source[label]) for label in source.columns]
    if fields := getattr(getattr(source, "dtype", None), "names", None):
        return [(label, source[label]) for label in fields]
    array = _array(source)
    if array.ndim == 1 and len(array) and all(isinstance(row, Mapping) for row in array):
        labels = dict.fromkeys(label for row in array for label in row)
        return [(label, [row.get(label) for row in array]) for label in labels]
    if array.ndim == 1 and not (len(array) and np.ndim(array[0])):
        return [(positional[0], array)]
    if array.ndim != 2 or not 1 <= array.shape[1] <= len(positional):
        raise InputError(
            f"{name} must be a path, a file, a DataFrame, a dict of columns, or an array with "
            f"one row a record and at most these columns: {', '.join(positional)}."
        )
    return list(zip(positional, array.T, strict=False))


def _array(values: Any) -> Any:
    if np.ma.isMaskedArray(values):
        values = values.tolist()
    return np.asarray(values, None if hasattr(values, "__array__") else object)


def _memory_grid(name: str, source: Any, positional: Sequence[str]) -> Grid:
    columns = [(str(key), _array(x)) for key, x in _named_columns(name, source, positional)]
    rows = max((array.size for _, array in columns), default=0)
    check_size(name, rows, len(columns), above=0)
    shape = (rows + 1, len(columns))
    cells = Cells(np.zeros(shape, TEXT), np.full(shape, np.nan))
    for j, (label, array) in enumerate(columns):
        if array.shape != (rows,):
            raise InputError(
                f"{name}, column {quoted(label)}: it has {array.size:,} value(s), in shape "
                f"{array.shape}. Give every column as a list of {rows:,}."
            )
        cells.text[0, j] = label.strip()
        if array.dtype.kind in "fiu":
            cells.number[1:, j] = array
            continue
        if array.dtype.kind in "mM":  # At nanosecond resolution they would turn into integers.
            array = array.astype(f"{array.dtype.kind}8[us]")
        line = Cells.of_values(array.tolist())
        cells.text[1:, j], cells.number[1:, j] = line.text, line.number
    return Grid(name, cells, first_row=0)


def open_source(source: Any, vocabulary: Vocabulary, encoding: str | None) -> Document:
    """Read `source` whole. The kind of file is told by its content, not by its name."""
    name = f"The {vocabulary.subject}"
    if isinstance(source, str) and source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped to standard input. Pipe a table in, or name a file.")
        name, source = "Standard input", getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(source, str | os.PathLike):
        # Path.expanduser raises for a name such as "~$book.xlsx".
        name = os.path.expanduser(os.fsdecode(source))  # noqa: PTH111
        content = _read_path(name)
    elif callable(getattr(source, "read", None)):
        if name != "Standard input" and isinstance(getattr(source, "name", None), str):
            name = source.name
        content = _drain(name, source)
        if isinstance(source.read(0), str):
            encoding = "utf-8"
    else:
        return Document(name, [Sheet("", _memory_grid(name, source, vocabulary.positional))])
    checksums = {name: hashlib.sha256(content).hexdigest()}
    if content.startswith(_WORKBOOK_STARTS):
        return Document(name, read_workbook(name, content), checksums)
    grid = read_text(name, content, encoding, vocabulary.find_header)
    return Document(name, [Sheet("", grid)], checksums)
