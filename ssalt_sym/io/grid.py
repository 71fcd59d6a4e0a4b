"""A rectangle of cells: what every kind of source becomes before anything is interpreted."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import count
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssalt_sym import limits
from ssalt_sym.arrays import Bools, Floats, Ints
from ssalt_sym.errors import InputError

TEXT = np.dtypes.StringDType()
HEADER_ROWS = 100  # how far down the header may be
CELLS = 10 * limits.ROWS
_CHUNK = 50_000


def check_size(name: str, rows: int, columns: int, above: int = HEADER_ROWS) -> None:
    """Refuse a table beyond the limits, before memory is set aside. Some rows are `above` it."""
    if rows > limits.ROWS + above:
        raise InputError(
            f"{name} has too many rows; the limit is {limits.ROWS:,}. "
            "Merge equal rows and give their count."
        )
    if rows * columns > CELLS or columns > 2**14:
        raise InputError(
            f"{name} spans {rows:,} rows and {columns:,} columns; the limit is {CELLS:,} cells "
            f"and {2**14:,} columns. Keep one unit a row, and only the columns needed."
        )


def quoted(text: str) -> str:
    """A user's text, cut short enough for a message."""
    text = " ".join(text.split())
    return f"'{text if len(text) <= 60 else text[:57] + '...'}'"


def spell(number: float) -> str:
    """The shortest text that reads back as `number`."""
    return repr(float(number)).removesuffix(".0")


@dataclass(frozen=True, eq=False)
class Cells:
    """An array of cells. Each holds `text` (trimmed), or a `number` stored as such, or nothing.

    A stored number, from a workbook or an array, does not depend on a decimal mark.
    """

    text: NDArray[Any]
    number: Floats

    @classmethod
    def of_text(cls, text: NDArray[Any]) -> "Cells":
        """Cells that are all text."""
        return cls(text, np.broadcast_to(np.nan, text.shape))

    @classmethod
    def of_numbers(cls, numbers: Floats) -> "Cells":
        """Cells that are all stored numbers."""
        return cls(np.zeros(numbers.shape, TEXT), numbers)

    @classmethod
    def of_values(cls, values: Sequence[Any]) -> "Cells":
        """A line of cells from Python objects. None and NaN are empty."""
        text, number = [""] * len(values), [math.nan] * len(values)
        for i, value in enumerate(values):
            if isinstance(value, str):
                text[i] = value.strip()
            elif isinstance(value, bool | np.bool_):
                text[i] = str(value).upper()
            elif isinstance(value, float | Real | Decimal):
                number[i] = float(value)
            elif value is not None and str(value) not in ("<NA>", "NaT"):
                text[i] = str(value)
        return cls(np.array(text, TEXT), np.array(number, float))

    def __getitem__(self, index: Any) -> "Cells":
        return Cells(self.text[index], self.number[index])

    def __len__(self) -> int:
        return len(self.text)

    @property
    def filled(self) -> Bools:
        """Which cells hold something."""
        return (self.text != "") | ~np.isnan(self.number)

    def where(self, chosen: Bools, others: "Cells") -> "Cells":
        """These cells where they are `chosen`, and elsewhere the `others`."""
        text = np.where(chosen, self.text, others.text)
        return Cells(text, np.where(chosen, self.number, others.number))

    def shown(self, index: int) -> str:
        """One cell of a line, as text."""
        return self.text[index] if np.isnan(self.number[index]) else spell(self.number[index])

    def tolist(self) -> list[str]:
        """A short line of cells, as text."""
        return [self.shown(i) for i in range(len(self))]

    def distinct(self) -> tuple[list[str], Ints]:
        """The different values in a line, as text, and each cell's position among them."""
        seen: dict[str, int] = defaultdict(count().__next__)
        index = np.empty(len(self), np.intp)
        stored = ~np.isnan(self.number)
        text = self.text[~stored] if stored.any() else self.text
        index[~stored] = np.fromiter(map(seen.__getitem__, text), np.intp, len(text))
        numbers, inverse = np.unique(self.number[stored], return_inverse=True)
        index[stored] = np.array([seen[spell(x)] for x in numbers], np.intp)[inverse]
        return list(seen), index

    def few(self) -> set[str]:
        """The different values in a line, in lower case; or nothing if there are over 50."""
        values: set[str] = set()
        for start in range(0, len(self), _CHUNK):
            values.update(map(str.casefold, self[start : start + _CHUNK].distinct()[0]))
            if len(values) > 50:
                return set()
        return values

    def matching(self, pattern: re.Pattern[str]) -> Iterator[int]:
        """The positions in a line whose text starts with a match of `pattern`."""
        for start in range(0, len(self), _CHUNK):
            chunk = self.text[start : start + _CHUNK].tolist()
            if found := set(filter(pattern.match, set(chunk))):
                yield from (i for i, text in enumerate(chunk, start) if text in found)


@dataclass(frozen=True, eq=False)
class Grid:
    """A file, a sheet or an array as rows of cells.

    `first_row` is the number by which the user knows the top row. A text file also has its
    `separator` ("" for one column) and the number of cells on each line, `widths`.
    """

    name: str
    cells: Cells
    first_row: int = 1
    separator: str | None = None
    widths: Ints | None = None
    notes: tuple[str, ...] = ()
    merged: tuple[tuple[int, int], ...] = ()
    """The top row and the column of each cell that is merged with those below it."""

    @property
    def in_memory(self) -> bool:
        """Whether the rows came from Python, where the header is not counted as a row."""
        return self.first_row == 0

    def top(self) -> list[list[str]]:
        """The rows among which the header must be."""
        return [self.cells[i].tolist() for i in range(min(len(self.cells), HEADER_ROWS))]
