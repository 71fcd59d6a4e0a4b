"""The columns that have no role of their own: kept by name, so that a law can use them."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ssalt_sym import limits
from ssalt_sym.data.schedule import MAIN, name_key
from ssalt_sym.errors import option_text
from ssalt_sym.io import units
from ssalt_sym.io.grid import quoted
from ssalt_sym.io.labels import unguarded
from ssalt_sym.io.numbers import MISSING, NumberReader
from ssalt_sym.io.table import Column, RawTable, listing

_LABELS = 1000
_CHARACTERS = 20_000_000


@dataclass(frozen=True, eq=False)
class Further:
    """A column's `values`: numbers, NaN where missing, or else text. A law calls it `name`."""

    column: Column
    name: str
    values: np.ndarray
    unit: str = ""

    @property
    def numeric(self) -> bool:
        """Whether the values are numbers."""
        return self.values.dtype.kind == "f"

    @property
    def filled(self) -> np.ndarray:
        """Which values are there."""
        return ~np.isnan(self.values) if self.numeric else self.values != ""

    @property
    def varies(self) -> bool:
        """Whether two of the values differ."""
        there = self.values[self.filled]
        return bool((there != there[:1]).any())

    @property
    def is_measured(self) -> bool:
        """Whether its unit is known, and is no time's."""
        return bool(units.stress_unit(self.unit) or "/" in self.unit)

    @property
    def term(self) -> str:
        """A term of a law in this column, as an example."""
        thermal = self.unit in units.TEMPERATURES or self.name.casefold().startswith("temp")
        stress = self.numeric and (self.unit or self.column.heading.role == "stress")
        kind = "factor" if not stress else "arrhenius" if thermal else "power"
        return f"{kind}({name_key(self.name)})"


def labels_of(column: Column) -> np.ndarray | None:
    """A column as text, unless it is too varied or too long to hold the levels of anything."""
    if len(column.cells) > _LABELS and len(column.cells[: 5 * _LABELS].distinct()[0]) > _LABELS:
        return None
    labels, index = column.cells.distinct()
    if max(map(len, labels)) * len(index) > _CHARACTERS:
        return None
    return np.array([unguarded(label) for label in labels])[index]


def _read(column: Column, name: str, numbers: NumberReader) -> Further | None:
    if (read := numbers.tentative(column)) is not None:
        unread = np.isnan(read.values) & column.cells.filled
        words = column.cells[unread].few() if unread.any() else MISSING
        # A stray word among many different numbers is a missing number, not a level.
        many = len(np.unique(read.values)) > limits.FACTOR_LEVELS
        if (words and words <= MISSING) or (many and unread.mean() < 0.1):
            return Further(column, name, read.values, read.unit)
    labels = labels_of(column)
    return None if labels is None else Further(column, name, labels)


def read_further(table: RawTable, numbers: NumberReader) -> list[Further]:
    """The columns left over, each under its header without the unit if that tells it apart."""
    kept = [column for column in table.ignored if column.cells.filled.any()]
    main = [table.columns["stress"]] if "stress" in table.columns else []
    stems = Counter(name_key(column.heading.stem) for column in (*kept, *main))
    found: dict[str, Further] = {}
    for column in kept:
        stem = column.heading.stem
        name = stem if stem and stems[name_key(stem)] == 1 else column.name
        if name_key(name) in (*found, MAIN, ""):
            name = f"{name} {column.position + 1}"
        if one := _read(column, name, numbers):
            found[name_key(name)] = one
    return list(found.values())


def take_alias(table: RawTable, further: list[Further], main: np.ndarray) -> str:
    """The main stress's name. A column that only repeats one called "stress" gives it."""
    name = table.columns["stress"].heading.stem
    for one in further if name_key(name) == MAIN else ():
        if one.numeric and np.array_equal(one.values, main):
            further.remove(one)
            table.ignored.remove(one.column)
            return one.name
    return name


def doubt_stresses(table: RawTable, stresses: list[Further], *, alone: bool) -> None:
    """Warn of each varying stress that a law leaves out. If they are `alone`, one must be in."""
    stresses = [one for one in stresses if one.varies]
    subject, option = table.vocabulary.subject, table.vocabulary.option
    for one in stresses:
        table.doubt(
            f"Column {quoted(one.column.name)} of the {subject} varies, but the model leaves it "
            f"out. If it is a stress, add {one.term} to the law.",
            one.name,
        )
    if stresses and alone and "stress" not in table.vocabulary.named:
        law = option_text("--law", " + ".join(one.term for one in stresses))
        names = listing(one.column.name for one in stresses)
        table.doubt(
            f"{table.grid.name}: the stress varied, by {'column' + 's' * (len(stresses) > 1)} "
            f"{names}, but the model uses none of that. Give a law such as {law}; or "
            f"{option('stress', stresses[0].column.name)} to make that the one stress; or "
            f"{option('stress', '')} to leave it out. If it was stepped, it needs a schedule.",
            *(one.name for one in stresses),
            refuses=True,
        )
