"""From a table of steps, corners or readings to schedules."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ssalt_sym import limits
from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.data.schedule import MAIN, Schedule, name_key
from ssalt_sym.errors import option_text
from ssalt_sym.io import units
from ssalt_sym.io.column_names import STEP_NAME
from ssalt_sym.io.covariates import Further, doubt_stresses, read_further, take_alias
from ssalt_sym.io.grid import quoted
from ssalt_sym.io.labels import unguarded
from ssalt_sym.io.numbers import NumberReader
from ssalt_sym.io.schedule_times import (
    LOG_ROWS,
    Timeline,
    changes,
    settle_plain_time,
    timeline,
)
from ssalt_sym.io.table import Column, RawTable


@dataclass(frozen=True)
class Design:
    """Schedules, the time at which each ends (infinite if not stated), and their units.

    `units` are those of the stresses beside the main one. Each of `step_labels` is a column that
    names every step. A log's `last_readings` are when each schedule's record stops.
    """

    schedules: tuple[Schedule, ...]
    ends: tuple[float, ...]
    time_unit: str = ""
    stress_unit: str = ""
    stress_name: str = ""
    units: Mapping[str, str] = field(default_factory=dict)
    step_labels: tuple[list[str], ...] = ()
    last_readings: tuple[float, ...] = ()


def profile_labels(table: RawTable) -> tuple[list[str], Ints]:
    """The names in the profile column, and each row's position among them."""
    cells = table.columns["profile"].cells
    table.refuse_where(~cells.filled, "profile", "the profile is missing. Name it in every row.")
    labels, index = cells.distinct()
    return [unguarded(label) for label in labels], index


def groups_of(index: Ints) -> list[Ints]:
    """The rows that share each value of `index`, in the order in which the values first appear."""
    groups = np.split(np.argsort(index, kind="stable"), np.cumsum(np.bincount(index))[:-1])
    return sorted(groups, key=lambda rows: rows[0])


def _counts_rows(one: Further, groups: list[Ints]) -> bool:
    """Whether a column only numbers the steps or the readings."""
    if STEP_NAME.match(one.column.heading.key) and not one.unit:
        return True
    if not one.numeric or one.unit:
        return False
    runs = [one.values] if len(groups) == 1 else [one.values[rows] for rows in groups]
    return any(len(x) > 1 for x in runs) and all(
        x[0] in (0, 1) and (np.diff(x) == 1).all() for x in runs
    )


def _is_stress(one: Further, groups: list[Ints]) -> bool:
    """Whether a column without a role is kept with the schedule, for a law to use."""
    heading = one.column.heading
    if heading.role == "stress":
        return True
    if heading.role or not heading.text or not one.filled.all() or _counts_rows(one, groups):
        return False
    if one.numeric:
        return not (heading.unit("time") or re.search(r"\b(ramp|slope|repeats?)\b", heading.key))
    return one.varies and 2 * len(np.unique(one.values)) <= len(one.values)


def _check_rate_unit(table: RawTable, column: Column, numbers: NumberReader) -> None:
    per = re.search(r"(?:/|\bper )\s*(\w+)", column.heading.remark or column.heading.text)
    if per and (unit := units.time_unit(per[1])):
        if numbers.time_unit not in ("", unit):
            table.refuse(
                f"column {quoted(column.name)} is a change in one {unit}, but the times are in "
                f"{numbers.time_unit}. Convert one of them, so that both have the same unit."
            )
        numbers.time_unit = unit


def _rate_columns(table: RawTable, stresses: list[str], main: str) -> dict[str, Column]:
    """The column `rate`, and those named after a stress, by the stress that each belongs to."""
    keys = {name_key(name): name for name in stresses}
    if MAIN in stresses:
        keys[name_key(main)] = MAIN
    found = {}
    for column in list(table.ignored):
        key = name_key(column.heading.stem)
        if key.endswith("_rate") and key[:-5] in keys:
            found[keys[key[:-5]]] = column
            table.ignored.remove(column)
    if "rate" in table.columns:
        if not stresses or (MAIN not in stresses and len(stresses) > 1) or MAIN in found:
            table.refuse(
                f"column {quoted(table.columns['rate'].name)} does not say which stress it is the "
                "rate of. Give each stress a column, and name its rate after it: voltage_rate."
            )
        found[MAIN if MAIN in stresses else stresses[0]] = table.columns["rate"]
    return found


def _finite(table: RawTable, column: Column, values: Floats, what: str) -> Floats:
    if (wrong := ~np.isfinite(values)).any():
        table.refuse_cell(
            column, int(wrong.argmax()), f"{{}} is not allowed. Give a finite {what}."
        )
    return values


def _read_stresses(
    table: RawTable, numbers: NumberReader, further: list[Further], groups: list[Ints]
) -> tuple[dict[str, np.ndarray], dict[str, Column], list[Further], str]:
    """Every stress by name, the columns of their rates, the further ones, and the main's name."""
    stresses: dict[str, np.ndarray] = {}
    main = ""
    if "stress" in table.columns:
        values = numbers.required("stress").values
        stresses[MAIN] = _finite(table, table.columns["stress"], values, "stress")
        main = take_alias(table, further, values)
    none = table.vocabulary.named.get("stress") == ""
    kept = [] if none else [one for one in further if _is_stress(one, groups)]
    rates = _rate_columns(table, [*stresses, *(one.name for one in kept)], main)
    kept = [one for one in kept if one.column not in rates.values()]
    if not stresses:
        kept = kept if any(one.numeric for one in kept) else []
    for one in kept:
        stresses[one.name] = one.values
        if one.column.heading.role == "stress":
            values = numbers.parse(one.column, "stress").values
            stresses[one.name] = _finite(table, one.column, values, "stress")
    if not main and len(kept) == 1:
        (one,), kept = kept, []
        table.assign("stress", one.column)
        if not one.unit:
            table.doubt(
                f"The schedule's column {quoted(one.column.name)} was taken for the stress. Say so "
                f"with {table.vocabulary.option('stress', one.column.name)}, or that there is none "
                f"with {table.vocabulary.option('stress', '')}.",
                one.name,
            )
        stresses, main, numbers.stress_unit = {MAIN: one.values}, one.name, one.unit
        rates = {MAIN: rates[one.name]} if rates else {}
    for column in table.ignored if not stresses and not none else ():
        if not STEP_NAME.match(column.heading.key) and re.search(r"\d", column.cells.shown(0)):
            option = table.vocabulary.option
            table.refuse(
                f"no stress column was found. Give {option('stress', column.name)} if column "
                f"{quoted(column.name)} is the stress, or {option('stress', '')} if the steps have "
                "no stress values."
            )
    return stresses, rates, kept, main


def _pieces(
    line: Timeline, stresses: Mapping[str, np.ndarray], rates: Mapping[str, Floats], merge: bool
) -> tuple[Floats, dict[str, np.ndarray], dict[str, Floats]]:
    """The starts, stresses and rates of a schedule; to `merge` makes one step of equal ones."""
    starts = line.bounds[:-1]
    stress = {name: values[line.rows] for name, values in stresses.items()}
    rate = {name: values[line.rows] for name, values in rates.items()}
    if line.closing is not None:
        rate = {
            name: (values[line.closing] - stress[name]) / np.diff(line.bounds)
            for name, values in stresses.items()
            if values.dtype.kind == "f"
        }
    keep = np.ones(len(starts), bool)
    if merge and stress:
        keep[1:] = changes([*stress.values()], np.arange(len(starts)))
        for values in rate.values():
            keep[1:] |= (values[1:] != 0) | (values[:-1] != 0)
    stress, rate = ({k: v[keep] for k, v in named.items()} for named in (stress, rate))
    return starts[keep], stress, rate


def _repeats(table: RawTable, rows: Ints, asked: bool, end: float) -> bool:
    """Whether a schedule repeats: because that was `asked`, or its column `repeat` says yes."""
    said = "repeat" in table.columns and "yes" in table.columns["repeat"].cells[rows].few()
    if (asked or said) and math.isinf(end):
        table.refuse(
            "the schedule is to repeat, but its last step has no end. Give it a column 'end' or "
            f"'duration', filled to the last row; or leave out {option_text('--repeat')}."
        )
    return asked or said


def _doubt_unread(table: RawTable, further: list[Further], kept: list[Further]) -> None:
    """Warn of columns that seem to say that the stress ramps or repeats, but were not read."""
    for one in further:
        if name_key(one.name).endswith("_rate") and one.numeric and np.nan_to_num(one.values).any():
            table.doubt(
                f"The schedule's column {quoted(one.column.name)} is named after no stress, and "
                "makes no ramp. For a ramp, name it after its stress: voltage_rate beside voltage.",
                one.name,
            )
            continue
        said = re.search(r"\b(ramp|slope|repeats?)\b", one.column.heading.key)
        if said and one.numeric and one not in kept and np.nan_to_num(one.values).any():
            remedy = (
                f"If the whole schedule repeats, give {option_text('--repeat', True)}."
                if said[1].startswith("repeat")
                else "If it is the change of the stress in a unit of time, all through the step, "
                f"give {table.vocabulary.option('rate', one.column.name)}."
            )
            table.doubt(f"The schedule's column {quoted(one.column.name)} is not used. {remedy}")


def read_design(table: RawTable, numbers: NumberReader, repeat: bool | None = False) -> Design:
    """The schedules in a table, in the order in which their profiles first appear.

    With `repeat` None, those repeat whose last step ends.
    """
    names, index = [""], np.zeros(len(table.rows), np.intp)
    if "profile" in table.columns:
        names, index = profile_labels(table)
    if "repeat" in table.columns:
        said = table.columns["repeat"].cells.few()
        if not said or said - {"yes", "no", ""}:
            table.ignore("repeat")
    groups, further = groups_of(index), read_further(table, numbers)
    stresses, rate_columns, kept, main = _read_stresses(table, numbers, further, groups)
    settle_plain_time(table, numbers, groups, [*stresses.values()])
    roles = [x for x in ("corner", "reading", "start", "end", "duration") if x in table.columns]
    times: dict[str, Floats] = {role: numbers.optional(role).values for role in roles}
    if roles[0] in ("end", "duration"):
        table.note(f"The schedule's steps follow on from time 0, each given by its {roles[0]}.")
    rates = {}
    for name, column in rate_columns.items():
        if "corner" in times:
            table.refuse(f"corners set the ramps themselves. Delete column {quoted(column.name)}.")
        _check_rate_unit(table, column, numbers)
        values = numbers.parse(column, "rate").values
        rates[name] = _finite(table, column, np.where(np.isnan(values), 0, values), "rate")

    schedules, ends, lines = [], [], [timeline(table, times, rows) for rows in groups]
    for rows, line in zip(groups, lines, strict=True):
        merge = line.closing is not None or len(rows) > LOG_ROWS
        starts, stress, rate = _pieces(line, stresses, rates, merge)
        if len(starts) > limits.STEPS:
            table.refuse(
                f"there are {len(starts):,} steps; the limit is {limits.STEPS:,}. "
                "Round the stress, so that neighbouring steps merge."
            )
        end = float(line.bounds[-1])
        repeats = _repeats(table, rows, end < math.inf if repeat is None else repeat, end)
        name, period = names[index[rows[0]]], end if repeats else None
        schedules.append(Schedule(starts[1:], stress, name, rate=rate, period=period))
        ends.append(math.inf if repeats else end)

    order = np.concatenate([line.rows for line in lines])
    listed = len(order) == sum(one.steps for one in schedules) <= limits.PIECES
    doubt_stresses(table, [one for one in kept if one.numeric], alone=not main)
    _doubt_unread(table, [one for one in further if one.column in table.ignored], kept)
    return Design(
        tuple(schedules),
        tuple(ends),
        numbers.time_unit,
        numbers.stress_unit,
        main,
        {one.name: one.unit for one in kept if one.unit},
        tuple(
            column.cells[order].tolist()
            for column in table.ignored
            if listed and not any(one.column is column and one.numeric for one in kept)
        ),
        tuple(float(times["reading"][rows[-1]]) for rows in groups if "reading" in times),
    )
