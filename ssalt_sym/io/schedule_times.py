"""When a schedule's steps begin and end: from starts, ends, durations, corners or a log."""

from dataclasses import dataclass
from decimal import Decimal
from itertools import accumulate

import numpy as np

from ssalt_sym.arrays import Bools, Floats, Ints
from ssalt_sym.io.grid import quoted, spell
from ssalt_sym.io.numbers import NumberReader
from ssalt_sym.io.table import RawTable

LOG_ROWS = 50
"""A schedule with more rows than this is a chamber's log."""


@dataclass(frozen=True, eq=False)
class Timeline:
    """One schedule's start times and then its end, and the table row that opens each step.

    Among corners, `closing` is the row that closes it.
    """

    bounds: Floats
    rows: Ints
    closing: Ints | None = None


def _require(table: RawTable, holds: Bools, rows: Ints, role: str, problem: str) -> None:
    if not holds.all():
        table.refuse_cell(table.columns[role], rows[holds.argmin()], problem)


def changes(stresses: list[np.ndarray], rows: Ints) -> Bools:
    """Whether any stress differs between each of these rows and the next."""
    changed = np.zeros(len(rows) - 1, bool)
    for values in stresses:
        changed |= values[rows[1:]] != values[rows[:-1]]
    return changed


def _drawn_as_corners(time: Floats, changed: Bools) -> bool:
    """Whether holds and changes alternate, as they would not in a list of steps or a log."""
    gaps, held = np.diff(time), ~changed
    if not 3 <= len(gaps) < LOG_ROWS or (held[1:] & held[:-1]).any():
        return False
    alternate = not (changed[1:] & changed[:-1]).any()
    return bool(alternate and np.ptp(gaps) > 0.01 * gaps.max())


def _doubt_glitch(table: RawTable, time: Floats, values: np.ndarray) -> None:
    """Warn of a reading far above the rest, or of a logger's code for an open sensor."""
    if values.dtype.kind != "f":
        return
    low, high = np.quantile(values, [0.01, 0.99])
    reach = max(high - low, abs(high) / 2)
    if reach and (odd := (values > high + reach) | (values < min(low - reach, -98))).any():
        at = int(odd.argmax())
        table.doubt(
            f"The log reads {values[at]:g} at time {time[at]:g}, far from the rest, and was used "
            "as it is. Delete any reading that is a fault of the sensor."
        )


def settle_plain_time(
    table: RawTable, numbers: NumberReader, groups: list[Ints], stresses: list[np.ndarray]
) -> None:
    """Decide by its values what a column called "time" holds: starts, corners or readings."""
    if "time" not in table.columns:
        return
    if table.columns.keys() & {"start", "duration", "end", "corner"}:
        table.ignore("time")
        return
    column, option = table.columns["time"], table.vocabulary.option
    time, name = numbers.required("time").values, column.name
    logged = min(map(len, groups)) > LOG_ROWS
    if time[0] != 0 and not logged:
        table.refuse_cell(
            column,
            0,
            "{} could be the first step's end or its duration. Give "
            f"{option('end', name)} or {option('duration', name)}; or list start times, from 0.",
        )
    parts = [(time[rows], changes(stresses, rows)) for rows in groups]
    jumps = any(((np.diff(at) == 0) & changed).any() for at, changed in parts)
    jumps = jumps and (not logged or np.mean(np.diff(time) == 0) > 0.1)
    corners = jumps or all(_drawn_as_corners(*part) for part in parts)
    table.columns["corner" if corners else "reading" if logged else "start"] = column
    del table.columns["time"]
    said = f"The schedule's column {quoted(name)} was read as "
    as_steps = (
        said + f"each step's start; for ramps between its rows give {option('corner', name)}."
    )
    for values in stresses if logged else ():
        _doubt_glitch(table, time, values)
    if jumps:
        table.note(said + "the corners of its graph, joined by straight lines.")
    elif corners:
        table.doubt(
            f"{said}the corners of its graph, with ramps between them. If each row is the start "
            f"of a step, give {option('start', name)}."
        )
    elif logged:
        table.note(said + "a log: each reading holds until the next.")
    elif stresses and any(not changed[:-1].all() and len(at) < 10 for at, changed in parts):
        table.doubt(as_steps)
    else:
        table.note(as_steps)


def _corners(table: RawTable, time: Floats, rows: Ints) -> Timeline:
    problem = "the first corner is at {}. Add one at 0, or count time from here."
    _require(table, time[:1] == 0, rows, "corner", problem)
    gaps = np.diff(time)
    problem = "{} is before the time above it, or missing. List the corners in order."
    _require(table, np.append(True, (gaps >= 0) & (gaps < np.inf)), rows, "corner", problem)
    opens = np.flatnonzero(gaps > 0)
    if len(gaps) and gaps[-1] > 0:
        return Timeline(np.append(time[opens], time[-1]), rows[opens], rows[opens + 1])
    # A graph that stops at the top of a jump runs on from there.
    return Timeline(
        np.append(time[opens], [time[-1], np.inf]),
        np.append(rows[opens], rows[-1]),
        np.append(rows[opens + 1], rows[-1]),
    )


def _readings(table: RawTable, time: Floats, rows: Ints) -> Timeline:
    gaps = np.diff(time)
    problem = "{} is before the reading above it. List the readings in order."
    _require(table, np.append(True, gaps >= 0), rows, "reading", problem)
    usual = float(np.median(gaps[gaps > 0])) if gaps.any() else 0.0
    problem = "the log begins at {}, not when the test did. Add a reading at 0."
    _require(table, time[:1] <= 2 * usual, rows, "reading", problem)
    problem = "the log ends at {}, before the test began. Check when that was."
    _require(table, time[-1:] > 0, rows[-1:], "reading", problem)
    if np.mean(gaps <= 1.5 * usual) > 0.9 and gaps.max() > max(20 * usual, 0.01 * time[-1]):
        at = int(gaps.argmax())
        table.doubt(
            f"The log has no reading from {time[at]:g} to {time[at + 1]:g}, so the one before was "
            "taken to hold. If the stress changed or the test paused, add readings there."
        )
    # The last reading at or before 0 is the one in force at 0. Of two at one time, the later is.
    keep = np.append(gaps > 0, True) & np.append(time[1:] > 0, True)
    return Timeline(np.concatenate([[0], time[keep][1:], [np.inf]]), rows[keep])


def _stated(table: RawTable, role: str, values: Floats, rows: Ints) -> Floats:
    def require(holds: Bools, problem: str) -> None:
        _require(table, holds, rows, role, problem)

    if role != "start" and np.isnan(values[-1]):
        values[-1] = np.inf
    last = (np.arange(len(rows)) == len(rows) - 1) & (role != "start")
    require(np.isfinite(values) | last, f"{{}} is not allowed. Give the step's {role}.")
    if role == "start":
        problem = "the first step starts at {}. Add a step from 0, or count time from here."
        require(values[:1] == 0, problem)
        require(
            np.append(True, np.diff(values) > 0),
            "{} is not after the start above it. List the steps in order. For several schedules "
            f"give {table.vocabulary.option('profile')}, and for the corners of a graph "
            f"{table.vocabulary.option('corner', table.columns[role].name)}.",
        )
        return np.append(values, np.inf)
    if role == "duration":
        require(values > 0, "{} is not allowed. A step must last longer than 0.")
        # In decimal, so that a failure at 0.8 is at the end of steps that last 0.7 and 0.1.
        values = np.array([float(x) for x in accumulate(Decimal(spell(x)) for x in values)])
    bounds = np.append(0, values)
    require(np.diff(bounds) > 0, "{} does not end after the step's start.")
    return bounds


def timeline(table: RawTable, times: dict[str, Floats], rows: Ints) -> Timeline:
    """One schedule's steps, from every column in `times`, which must agree."""
    if "corner" in times:
        return _corners(table, times["corner"][rows], rows)
    if "reading" in times:
        return _readings(table, times["reading"][rows], rows)
    stated = {role: _stated(table, role, column[rows], rows) for role, column in times.items()}
    first, *others = stated
    bounds = stated[first]
    for role in others:
        if np.isinf(bounds[-1]):
            bounds[-1] = stated[role][-1]
        _require(
            table,
            np.isclose(stated[role][1:], bounds[1:], rtol=1e-9, atol=0)
            | np.isinf(stated[role][1:]),
            rows,
            role,
            f"{{}} does not agree with column {quoted(table.columns[first].name)}. "
            "Each step must end where the next one starts; add a step for any pause.",
        )
    return Timeline(bounds, rows)
