"""A column of clock stamps or of hours:minutes:seconds, as hours."""

import re

import numpy as np

from ssalt_sym.arrays import Bools, Floats
from ssalt_sym.errors import option_text
from ssalt_sym.io import clock
from ssalt_sym.io.grid import quoted
from ssalt_sym.io.table import Column, RawTable


def stamp_seconds(table: RawTable, column: Column, start: tuple[float, float] | None) -> Floats:
    """Each stamp in seconds, on the clock of `start` if there is one; NaN for any other cell."""
    texts, index = column.cells.distinct()
    texts = [clock.bare(text) for text in texts]
    stamped = np.array([clock.is_stamp(text) for text in texts])
    readings, zone = clock.stamp_readings(
        [x for x, is_one in zip(texts, stamped, strict=True) if is_one]
    )
    if start and len(readings) > 1 and table.vocabulary.subject == "data":
        readings = [one for one in readings if not (one < start[0]).any()] or readings
    if len(readings) != 1:
        at = int(stamped[index].argmax())
        why = "could have its day or its month first" if readings else "begins dates of mixed forms"
        table.refuse_cell(column, at, f"{{}} {why}. Write the dates as in {clock.EXAMPLE}.")
    seconds = readings[0]
    if np.isnan(zone).any() and not np.isnan(zone).all():
        table.refuse(f"column {quoted(column.name)} has time zones in some rows. Give all or none.")
    if not np.isnan(zone).any():
        # A start without a zone is on the clock of the earliest stamp.
        own = zone[np.argmin(seconds - zone)] if start else 0
        seconds = seconds - zone + (own if not start or np.isnan(start[1]) else start[1])
    values = np.full(len(texts), np.nan)
    values[stamped] = seconds
    return values[index]


def _since_start(table: RawTable, column: Column, start: tuple[float, float] | None) -> Floats:
    if start is None:
        table.refuse_cell(
            column,
            int(column.cells.filled.argmax()),
            "{} is a date or a clock time. Say when the test began, as in "
            f"{option_text('--start', 'YYYY-MM-DD HH:MM')}; times are then in hours.",
        )
    hours = (stamp_seconds(table, column, start) - start[0]) / 3600
    if table.vocabulary.subject == "data" and (hours < 0).any():
        problem = f"{{}} is before the test began. Mend it, or {option_text('--start')}."
        table.refuse_cell(column, int((hours < 0).argmax()), problem)
    table.note(f"Column {quoted(column.name)} was read as hours since the test began.")
    return hours


def _spans(table: RawTable, column: Column) -> tuple[Floats, str]:
    texts, index = column.cells.distinct()
    texts = [clock.bare(text) for text in texts]
    hours = np.array([0.0 if x == "0" else clock.span_seconds(x) for x in texts])[index] / 3600
    header, name = column.heading.text.casefold(), quoted(column.name)
    stated, short = column.heading.unit("time"), not any(x.count(":") > 1 for x in texts)
    if short and (stated == "min" or re.search(r"(?<![h:m])m+:s", header)):
        table.note(f"Column {name} was read as minutes:seconds, and is in minutes.")
        return hours, "min"
    if stated not in ("", "h"):
        table.refuse(f"column {name} is headed {stated}, but holds hours:minutes. Mend one.")
    said = f"Column {name} was read as hours:minutes{':seconds' * (not short)}"
    timed = table.vocabulary.subject == "data" and not re.search("elaps|dura|life|ttf", header)
    if short and not (stated or "h:m" in header):
        table.doubt(f"{said}. If it holds minutes:seconds, put (mm:ss) in its header.")
    elif timed and not stated and np.nanmax(hours) < 24:
        table.doubt(f"{said} since the test began. If these are times of day, add their dates.")
    else:
        table.note(f"{said}, and is in hours.")
    return hours, "h"


def marks_survivors(column: Column) -> Bools:
    """Which cells have the sign of a survivor."""
    return np.strings.endswith(column.cells.text, "+") | np.strings.startswith(
        column.cells.text, ">"
    )


def read_clock(
    table: RawTable, column: Column, start: tuple[float, float] | None
) -> tuple[Floats, Bools, str, bool] | None:
    """Values, survivors' signs, unit, and whether they were stamps; None for plain numbers.

    A cell in another form is NaN.
    """
    top = [clock.bare(text) for text in column.cells[:200].tolist() if re.search("[1-9]", text)]
    if not top or not ((stamped := clock.is_stamp(top[0])) or clock.is_span(top[0])):
        return None
    plus = marks_survivors(column)
    if stamped:
        return _since_start(table, column, start), plus, "h", True
    values, unit = _spans(table, column)
    return values, plus, unit, False
