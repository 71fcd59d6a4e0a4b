"""Values measured at times that were set beforehand. They are no lives, and are refused."""

import re
from collections.abc import Iterator
from typing import NoReturn

import numpy as np

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.data.stresses import distinct_rows
from ssalt_sym.errors import option_text
from ssalt_sym.io.clock_columns import stamp_seconds
from ssalt_sym.io.grid import quoted
from ssalt_sym.io.layouts.reading import CERTAIN, Match, is_serial, planned
from ssalt_sym.io.numbers import NumberReader
from ssalt_sym.io.table import Column, RawTable

_WORKINGS = re.compile(r"rank|\b(ln|log|cdf|f|r|z|mr|km)\b|weibull|plot|prob|reliab|hazard")
_OF_LIVES = {"censored", "failed", "cumulative", "tested", "lower", "upper", "removed"}
_ROWS, _COLUMNS = 20_000, 30


def _is_measured(column: Column, values: Floats) -> bool:
    """Whether values are too fine, or too large and alike, to be counts or labels."""
    levels, whole = np.unique(values), not (values % 1).any()
    if column.heading.remark and not column.heading.role and len(levels) > 5:
        return True
    numbered = whole and is_serial(levels) and (levels[0] == 1 or len(levels) < len(values))
    if numbered or len(levels) < max(3, min(len(values) / 3, 12)):
        return False
    return bool(not whole or levels[0] < 0 or levels[0] > max(10, levels[-1] / 4))


def _kinds(*columns: np.ndarray) -> int:
    return len(distinct_rows(columns)[0])


def _repeated(time: Floats, values: Floats, labels: list[Ints]) -> bool:
    """Whether several values were taken at each time: of the same units, or by a plan.

    The first of the `labels` gives each row's stresses, and the others are the spare columns.
    """
    rows, sizes = len(time), np.unique(time, return_counts=True)[1]
    if (
        not 2 <= len(sizes) <= rows / 2
        or _kinds(time, values) < 1.3 * len(sizes)
        or is_serial(values)
    ):
        return False
    fixing = [x for x in labels if 0 < 3 * x.max() < 2 * rows and _kinds(x, values) == _kinds(x)]
    if len(fixing) > 1 and not (values % 1).any():
        return False  # It goes with a label besides itself, as a lot's size does.
    units = [_kinds(x, labels[0]) for x in labels if _kinds(x, labels[0], time) == rows >= 9]
    followed = any(count * max(2, 0.6 * len(sizes)) <= rows for count in units)
    ranks = [np.searchsorted(np.sort(x), x) for x in (values, time)]
    drifts = planned(time) and abs(np.corrcoef(ranks[0], ranks[1])[0, 1]) * np.sqrt(rows - 1) > 3
    balanced = len(sizes) > 2 and sizes.min() > 2 and np.ptp(sizes) == 0
    return bool(followed or drifts or balanced or (time.min() == 0 and sizes[0] > 1))


def _is_path(time: Floats, values: Floats) -> bool:
    """Whether one value at each time drifts, and is not the time again or its rank."""
    if not 2 < len(time) == _kinds(time) or planned(time) <= is_serial(values):
        return False
    later = time > 0
    copies = [values[later] / x for x in (time[later], np.log(time[later]))]
    if any(np.ptp(x) < 0.01 * np.abs(x).max() for x in copies):
        return False
    return bool(abs(np.corrcoef(np.searchsorted(np.sort(time), time), values)[0, 1]) > 0.75)


def _clock(table: RawTable, numbers: NumberReader, column: Column) -> Floats | None:
    """A column's times, unless it lacks some or only numbers the rows' groups."""
    said = column.heading.role or column.heading.unit("time") or column.heading.suggests("age")
    if column.holds_stamps:
        time = table.tentatively({}, lambda x: stamp_seconds(x, column, None)) if said else None
    else:
        read = numbers.tentative(column)
        time = (
            read.values
            if read and not read.plus.any() and (said or read.values.max() > 20)
            else None
        )
    return time[:_ROWS] if time is not None and np.isfinite(time).all() else None


def _responses(table: RawTable, numbers: NumberReader) -> dict[Column, Floats]:
    """The columns that look measured. A missing value is taken for a usual one."""
    found, pointed = {}, NumberReader(table, ".")
    for column in table.every_column[:_COLUMNS]:
        spare = column.heading.role in (None, "stress", "status") and not column.heading.suggests(
            "unit", "group"
        )
        # Whatever the mark in 1.019 means, the column is measured.
        if spare and (read := numbers.tentative(column) or pointed.tentative(column)):
            there = np.isfinite(values := read.values[:_ROWS])
            if there.mean() > 0.5:
                found[column] = np.where(there, values, np.median(values[there]))
    return {column: values for column, values in found.items() if _is_measured(column, values)}


def find_measurements(table: RawTable, numbers: NumberReader) -> Iterator[Match]:
    """The reading in which a column holds what was measured, and nothing says who failed."""
    stated = table.columns

    def counts(*cues: str) -> bool:
        return any(
            x.heading.suggests(*cues) and numbers.whole(x) is not None for x in table.every_column
        )

    if table.across and (results := stated.get("failed")) and numbers.tentative(results):
        whole = numbers.whole(results)
        if whole is None or (np.median(whole) > 10 and not counts("tested", "shipped")):
            yield Match("measurements", {"time": stated["time"], "response": results}, CERTAIN)
    status = stated.get("status")  # A column headed 'Result' may hold what was measured.
    coded = status and 0 < len(status.cells[:200].few()) < 6
    if coded or _OF_LIVES & {*stated, *table.vocabulary.named} or counts("failed", "remaining"):
        return
    responses = _responses(table, numbers)
    if not responses or "status" in table.vocabulary.named or (status and status not in responses):
        return
    labels = [
        table.settings[:_ROWS],
        *(x.cells[:_ROWS].distinct()[1] for x in table.ignored[:_COLUMNS]),
    ]
    for timed in table.having("time").values() or table.every_column[:_COLUMNS]:
        if (time := _clock(table, numbers, timed)) is None:
            continue
        own = {column: values for column, values in responses.items() if column is not timed}
        found = [x for x in own if _repeated(time, own[x], labels)]
        paths = [x for x in own if _is_path(time, own[x]) and not _WORKINGS.search(x.heading.key)]
        if planned(time) > 1 or len(paths) > 2 or len(time) <= 8 or time.min() == 0:
            found += paths
        if found:
            yield Match("measurements", {"time": timed, "response": found[0]}, CERTAIN)
            return


def refuse_measurements(table: RawTable, numbers: NumberReader) -> NoReturn:
    """Say what the table holds, and what would fit it."""
    what = f"column {quoted(table.columns['response'].name)} holds"
    what = f"the columns from {quoted(next(iter(table.across)))} on hold" if table.across else what
    table.refuse(
        f"{what} measurements made at set times, not lives. Fitting them is the job of "
        f"{option_text('--process')}, which this version does not yet have. For lives, give the "
        "time at which each unit crossed its limit or was last seen within it, and a status; for "
        "shares failed, give the numbers failed and tested."
    )
