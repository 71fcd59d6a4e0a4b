"""From a table of steps, given by start, duration or end, to schedules."""

from dataclasses import dataclass
from decimal import Decimal
from itertools import accumulate

import numpy as np

from ssalt_sym import limits
from ssalt_sym.arrays import Bools, Floats, Ints
from ssalt_sym.data.reading.grid import quoted, spell
from ssalt_sym.data.reading.numbers import NumberReader
from ssalt_sym.data.reading.table import RawTable
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.data.writing import unguarded


@dataclass(frozen=True)
class Design:
    """Schedules, the time at which each ends (infinite if not stated), and their units."""

    schedules: tuple[Schedule, ...]
    ends: tuple[float, ...]
    time_unit: str = ""
    stress_unit: str = ""


def profile_labels(table: RawTable) -> tuple[list[str], Ints]:
    """The names in the profile column, and each row's position among them."""
    cells = table.columns["profile"].cells
    table.refuse_where(~cells.filled, "profile", "the profile is missing. Name it in every row.")
    labels, index = cells.distinct()
    return [unguarded(label) for label in labels], index


def _settle_plain_time(table: RawTable, numbers: NumberReader) -> None:
    """A column called "time" is the start if it begins at 0. Otherwise it could be anything."""
    if "time" not in table.columns:
        return
    if table.columns.keys() & {"start", "duration", "end"}:
        table.ignore("time")
        return
    column = table.columns["time"]
    if numbers.required("time").values[0] != 0:
        options = [table.vocabulary.option(x, column.heading.text) for x in ("end", "duration")]
        table.refuse_cell(
            column,
            0,
            "{} could be the first step's end or its duration. "
            f"Give {' or '.join(options)}; or list start times, from 0.",
        )
    table.columns["start"] = table.columns.pop("time")
    table.note(f"The schedule's column {quoted(column.name)} was read as each step's start.")


def _bounds(table: RawTable, times: dict[str, Floats], rows: Ints) -> Floats:
    """One schedule's start times and then its end, from every column that states them."""

    def require(holds: Bools, role: str, problem: str) -> None:
        if not holds.all():
            table.refuse_cell(table.columns[role], rows[holds.argmin()], problem)

    stated = {}
    for role, column in times.items():
        values = column[rows]
        if role != "start" and np.isnan(values[-1]):
            values[-1] = np.inf
        last = (np.arange(len(rows)) == len(rows) - 1) & (role != "start")
        require(np.isfinite(values) | last, role, f"{{}} is not allowed. Give the step's {role}.")
        if role == "start":
            problem = "the first step starts at {}. Add a step from 0, or count time from here."
            require(values[:1] == 0, role, problem)
            rising = np.append(True, np.diff(values) > 0)
            require(rising, role, "{} is not after the start above it. List the steps in order.")
            stated[role] = np.append(values, np.inf)
            continue
        if role == "duration":
            require(values > 0, role, "{} is not allowed. A step must last longer than 0.")
            # In decimal, so that a failure at 0.8 is at the end of steps that last 0.7 and 0.1.
            values = np.array([float(x) for x in accumulate(Decimal(spell(x)) for x in values)])
        stated[role] = np.append(0, values)
        require(np.diff(stated[role]) > 0, role, "{} does not end after the step's start.")
    first, *others = stated
    bounds = stated[first]
    for role in others:
        if np.isinf(bounds[-1]):
            bounds[-1] = stated[role][-1]
        require(
            np.isclose(stated[role][1:], bounds[1:], rtol=1e-9, atol=0)
            | np.isinf(stated[role][1:]),
            role,
            f"{{}} does not agree with column {quoted(table.columns[first].name)}. "
            "Each step must end where the next one starts; add a step for any pause.",
        )
    return bounds


def _refuse_unread_stress(table: RawTable) -> None:
    for column in table.ignored if "stress" not in table.vocabulary.named else ():
        counts_steps = column.heading.key.startswith(("step", "segment", "stage"))
        if not counts_steps and any(c.isdigit() for c in column.cells.shown(0)):
            option, name = table.vocabulary.option, column.heading.text or "NAME"
            table.refuse(
                f"no stress column was found. Give {option('stress', name)}"
                f" if column {quoted(column.name)} is the stress, or {option('stress', '')} (with "
                "no name) if the steps have no stress values."
            )


def read_design(table: RawTable, numbers: NumberReader) -> Design:
    """The schedules in a table, in the order in which their profiles first appear."""
    if len(table.rows) > limits.STEPS:
        table.refuse(
            f"there are {len(table.rows):,} steps; the limit is {limits.STEPS:,}. "
            "Merge neighbouring steps."
        )
    _settle_plain_time(table, numbers)
    roles: list[str] = [role for role in ("start", "end", "duration") if role in table.columns]
    times = {role: numbers.optional(role).values for role in roles}
    if roles[0] != "start":
        table.note(f"The schedule's steps follow on from time 0, each given by its {roles[0]}.")
    stress = None
    if "stress" in table.columns:
        stress = numbers.required("stress").values
        table.refuse_where(np.isinf(stress), "stress", "{} is not allowed. Give a finite stress.")
    else:
        _refuse_unread_stress(table)
    names, index = [""], np.zeros(len(table.rows), np.intp)
    if "profile" in table.columns:
        names, index = profile_labels(table)
    groups = np.split(np.argsort(index, kind="stable"), np.cumsum(np.bincount(index))[:-1])
    schedules, ends = [], []
    for rows in sorted(groups, key=lambda rows: rows[0]):
        bounds = _bounds(table, times, rows)
        levels = None if stress is None else stress[rows]
        schedules.append(Schedule(bounds[1:-1], levels, names[index[rows[0]]]))
        ends.append(float(bounds[-1]))
    return Design(tuple(schedules), tuple(ends), numbers.time_unit, numbers.stress_unit)
