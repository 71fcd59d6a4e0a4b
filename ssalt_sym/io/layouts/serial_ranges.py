"""A row that stands for several units, and says so by naming them: 7-40."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.io.grid import TEXT, Cells, quoted
from ssalt_sym.io.layouts.lists import read_rows
from ssalt_sym.io.layouts.reading import Match, Outcomes, Standing
from ssalt_sym.io.numbers import NumberReader
from ssalt_sym.io.table import Column, RawTable

_TO = r" ?(?:[-\u2013~]|\.\.+|\u2026|to|thru|through|bis) ?"
_OTHERS = r"(?:the |all )?(?:others?|remaining|remainder|rest)\b\D*(\d{1,9})?\D*"
_SEVERAL = re.compile(rf"(?i){_OTHERS}|(\d{{1,9}}) ?(?:units|pcs|others|more|remaining)\b\D*")
_ROWS = 20_000


def _counts(texts: list[str], prefix: str) -> tuple[Floats, Standing] | None:
    one = rf"(?:{re.escape(prefix)})?(\d{{1,12}})"
    item, count, spans = re.compile(f"{one}(?:{_TO}{one})?"), np.ones(len(texts)), []
    for row, text in enumerate(texts):
        if said := _SEVERAL.fullmatch(text):
            count[row] = float(said[1] or said[2] or "nan")
        elif text:
            items = [item.fullmatch(part) for part in re.split(r" ?(?:[,;&]| and ) ?", text)]
            own = [(int(x[1]), int(x[2] or x[1])) for x in items if x]
            if (
                not text.startswith(prefix)
                or len(own) < len(items)
                or any(last < first for first, last in own)
            ):
                return None
            count[row] = sum(last - first + 1 for first, last in own)
            spans += own
    gaps = {after[0] - before[1] for before, after in pairwise(sorted(spans))}
    several = np.count_nonzero(count != 1)
    singles = [text for text, units in zip(texts, count, strict=True) if text and units == 1]
    few = 2 * several <= len(texts) and np.nan_to_num(count, nan=3).max() > 2
    if not several or len({*singles}) < len(singles) or not (few or gaps == {1}):
        return None
    if min(gaps, default=1) < 1 or np.isnan(count).any():  # A unit ends once.
        return np.nan * count, Standing.POSSIBLE
    return count, Standing.CERTAIN if gaps == {1} and several < len(texts) else Standing.GUESSED


def _named_units(column: Column) -> tuple[Floats, Standing] | None:
    """The units in each row, if some of a column's names stand for several."""
    texts = column.cells.tolist()
    usual = Counter(text.rstrip("0123456789") for text in texts).most_common(1)[0][0]
    return _counts(texts, usual) or _counts(texts, re.sub(r"\d.*", "", texts[0]))


def find_serial_ranges(table: RawTable, lists: list[Match]) -> Iterator[Match]:
    """Each of the `lists`, with its counts from a column of names or from a first and a last."""
    plain = [match for match in lists if match.layout in ("times", "intervals")]
    if not plain or len(table.rows) > _ROWS or "count" in table.vocabulary.named:
        return
    # A column headed 'Units' may name them.
    spare = [*table.having("count").values()] or table.ignored
    found = [(x, named[1]) for x in spare if (named := _named_units(x))]
    for first, last in pairwise(spare):
        if first.heading.suggests("start") and last.heading.suggests("end"):
            ends = zip(first.cells.tolist(), last.cells.tolist(), strict=True)
            both = replace(
                last, cells=Cells.of_text(np.array([f"{a} to {b or a}" for a, b in ends], TEXT))
            )
            if (named := _named_units(both)) and named[1] == Standing.CERTAIN:
                found.append((both, named[1]))
    for match in (x for x in plain if x.standing > Standing.GUESSED):
        roles = {role: x for role, x in match.roles.items() if x not in spare}
        if "count" not in roles:
            yield from (Match("serial-ranges", roles | {"units:": x}, rank) for x, rank in found)


def read_serial_ranges(table: RawTable, numbers: NumberReader) -> Outcomes:
    """As times or intervals, with as many units in a row as it names."""
    found = _named_units(column := table.columns["units:"])
    if found is None or np.isnan(found[0]).any():
        table.refuse(
            f"a row of column {quoted(column.name)} stands for several units, but it is not clear "
            "how many. Add a column 'count', with the number of units in each row."
        )
    table.add("count", Cells.of_numbers(found[0]))
    return read_rows(table, numbers)
