"""Cells that hold more than one value, or less: ranges, fractions, split stamps, and dittos."""

import re
from dataclasses import replace

import numpy as np

from ssalt_sym.io import clock
from ssalt_sym.io.grid import TEXT, Cells, quoted
from ssalt_sym.io.table import Column, RawTable

_END = r"(\d[\d.,]*)"
_RANGE = re.compile(
    rf"[(\[]? ?{_END} ?(?:[-\u2013~;]|to|bis|\.\.+|, ) ?(\d[\d.,]*|inf\w*)? ?[)\]]?", re.IGNORECASE
)
_FRACTION = re.compile(r"(\d+) ?/ ?(\d+)")
_OPEN = re.compile(rf"(?:> ?{_END}|{_END} ?\+)|<=? ?{_END}")


def _bounds(text: str) -> tuple[str, str] | None:
    if match := _RANGE.fullmatch(text):
        return match[1], match[2] or ""
    if match := _OPEN.fullmatch(text):
        return ("0", match[3]) if match[3] else (match[1] or match[2], "")
    return (text, text) if re.fullmatch(_END, text) else None


def split_ranges(table: RawTable, first: str, second: str) -> None:
    """Make two columns, in these roles, of times such as 168-336."""
    role = next((x for x in ("time", "duration") if x in table.columns), None)
    if not role or table.columns.keys() & {first, second}:
        return
    column = table.columns[role]
    if not any(map(_RANGE.fullmatch, column.cells[:200].tolist())) or column.holds_stamps:
        return
    texts, index = column.cells.distinct()
    if None in (pairs := [_bounds(text) for text in texts]):
        return
    del table.columns[role]
    for new, values in zip((first, second), np.array(pairs, TEXT)[index].T, strict=True):
        table.columns[new] = replace(column, cells=Cells.of_text(values))
    table.note(f"Column {quoted(column.name)} was read as ranges of time.")


def split_fractions(table: RawTable) -> None:
    """Make the numbers failed and tested of results such as 2/77."""
    if "tested" in table.columns or "count" in table.columns or table.vocabulary.failed:
        return
    for role in table.columns.keys() & {"status", "failed"}:
        column = table.columns[role]
        if not _FRACTION.fullmatch(column.cells.shown(0)):
            continue
        texts, index = column.cells.distinct()
        if len(pairs := [x.groups() for x in map(_FRACTION.fullmatch, texts) if x]) < len(texts):
            continue
        del table.columns[role]
        for new, values in zip(("failed", "tested"), np.array(pairs, TEXT)[index].T, strict=True):
            table.columns[new] = replace(column, cells=Cells.of_text(values))
        said = f"Column {quoted(column.name)} was read as the units failed, over those tested."
        if role == "failed":
            table.note(said)
        else:
            table.doubt(f"{said} If so, head it 'failed'.")


def _holds_times_of_day(column: Column) -> bool:
    texts = [re.sub(r"(?i) ?[ap]m$", "", clock.bare(x)) for x in column.cells[:200].tolist()]
    return all(clock.span_seconds(text) < 86400 for text in texts)


def _holds_dates(column: Column) -> bool:
    texts = [text.removesuffix(" 00:00:00") for text in column.cells[:200].tolist()]
    return all(clock.is_stamp(text) and ":" not in text for text in texts)


def with_time_of_day(table: RawTable, dates: Column) -> np.ndarray:
    """A column's text, with the times of day from the next column if it holds those."""
    beside = [x for x in table.every_column if x.position == dates.position + 1]
    if not (beside and _holds_dates(dates) and _holds_times_of_day(beside[0])):
        return dates.cells.text
    return np.strings.replace(dates.cells.text, " 00:00:00", "") + " " + beside[0].cells.text


def join_stamps(table: RawTable) -> None:
    """Make stamps of a column of dates and one of times of day, if the time is either."""
    own = table.columns.get("time")
    if own is None or not ((dated := _holds_dates(own)) or _holds_times_of_day(own)):
        return
    elapsed = own.heading.unit("time") or re.search("elaps|dura|life", own.heading.key)
    if not dated and (elapsed or "time" in table.vocabulary.named):
        return
    others = [x for x in table.ignored if (_holds_times_of_day if dated else _holds_dates)(x)]
    others = [x for x in others if abs(x.position - own.position) == 1]
    if len(others) != 1:
        return
    date, time = (own, others[0]) if dated else (others[0], own)
    days = np.strings.replace(date.cells.text, " 00:00:00", "")
    table.assign("time:", others[0])
    table.refill("time", Cells.of_text(days + " " + time.cells.text))
    table.note(f"Columns {quoted(date.name)} and {quoted(time.name)} were read as one stamp.")


def fill_dittos(table: RawTable) -> None:
    """Copy down a stress or a profile that is written only where it changes."""
    for role in table.columns.keys() & {"stress", "profile"}:
        column = table.columns[role]
        filled = column.cells.filled
        written = column.cells[filled]
        if not filled[0] or filled.mean() > 0.5 or len(written.few()) != len(written):
            continue
        if len(written) > 1 and filled[: len(written)].all():  # Another table, side by side.
            continue
        table.refill(role, written[filled.cumsum() - 1])
        table.doubt(
            f"Each blank in column {quoted(column.name)} was read as the value above it. If that "
            "is wrong, fill it in."
        )
