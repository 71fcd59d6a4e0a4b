"""Rows that fit their layout, but may not be what they seem: placeholders, doubles, dates."""

import re

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.data.stresses import distinct_rows
from ssalt_sym.display import plural
from ssalt_sym.errors import option_text
from ssalt_sym.io.covariates import Further
from ssalt_sym.io.grid import quoted, spell
from ssalt_sym.io.layouts.reading import TALLIES, Outcomes
from ssalt_sym.io.schedules import Design
from ssalt_sym.io.status import status_role
from ssalt_sym.io.table import Offer, RawTable

_EXCLUSION = re.compile(r"\b(exclu\w*|omit\w*|outlier|(in)?valid|ignored?|include|discard\w*)\b")
_UNSTRESSED = {"control", "reference", "unstressed"}
_SAMPLE = 20_000


def _doubt_placeholders(table: RawTable, outcomes: Outcomes) -> None:
    """Warn of a survivor that is written with a time that only stands for "none"."""
    lower, upper, count = outcomes.lower, outcomes.upper, outcomes.count
    name = quoted(table.columns["time" if "time" in table.columns else "upper"].name)
    survivor = np.isinf(upper)
    if table.layout == "one-shot":
        return
    if (idle := count[survivor & (lower == 0)].sum()) and not lower[survivor].any():
        table.doubt(
            f"In column {name}, the {plural(int(idle), 'survivor')} left at time 0, and so say "
            "nothing. Give each the time at which it was last seen working."
        )
    times = np.unique(outcomes.last_seen)
    if len(times) > 2 and times[-1] > 5 * times[-2] and re.fullmatch(r"9{4,}", spell(times[-1])):
        table.doubt(
            f"In column {name}, {spell(times[-1])} was read as a real time. If it stands for no "
            "failure, give those units as survivors, at the time when they were last seen working."
        )
    exact = lower == upper
    at_the_end = exact.any() and (upper[exact] == times[-1]).all() and count[exact].sum() > 1
    if at_the_end and not survivor.any() and not exact.all() and "status" not in table.columns:
        table.doubt(
            f"The {int(count[exact].sum()):,} units whose bounds are both {spell(times[-1])} were "
            f"read as failing exactly then. If they survived, leave column {name} empty for them."
        )


def _doubt_dittos(table: RawTable, outcomes: Outcomes) -> None:
    """Merged cells saved as text leave blanks below a bound, and those would be survivors."""
    if table.layout != "intervals" or "count" in table.columns or len(table.rows) < 4:
        return
    blank, lower = ~table.columns["upper"].cells.filled, outcomes.lower
    opens = np.flatnonzero(blank[1:] & ~blank[:-1] & (lower[1:] == lower[:-1]))
    shown = outcomes.upper[~blank]
    if len(opens) > 1 and len(np.unique(shown)) == len(shown) and not status_role(table):
        table.doubt(
            f"Each blank in column {quoted(table.columns['upper'].name)} was read as a survivor. "
            "If a blank stands for the value above it, as merged cells do, fill it in."
        )


def _doubt_clock(table: RawTable, time: Floats) -> None:
    """Warn of logarithms, and of dates saved as a spreadsheet's days or as Unix seconds."""
    if "time" not in table.columns or len(time) < 3:
        return
    column, first = table.columns["time"], time.min()
    if re.search(r"(?i)\b(ln|log ?10|log ?2|log(?= ?\())\b", column.heading.text):
        table.doubt(f"Column {quoted(column.name)} was read as times. Give no logarithms of them.")
    dated = re.search("dat[eu]|stamp", column.heading.key)
    if (30_000 < first < 60_000 and (dated or np.ptp(time) < 0.01 * first)) or (
        1e9 < first < 3e9 and np.ptp(time) < 0.05 * first
    ):
        table.doubt(
            f"Column {quoted(column.name)} was read as ages, but looks like dates saved as "
            f"numbers. If it is, format them as dates and give {option_text('--start')}."
        )


def _doubt_scale(table: RawTable, time: Floats, design: Design) -> None:
    """Warn if the times and the steps seem not to be on one clock."""
    schedule = design.schedules[0]
    if len(design.schedules) > 1 or schedule.period or not schedule.change_times or len(time) < 5:
        return
    first, last = schedule.change_times[0], schedule.change_times[-1]
    if time.max() <= first:
        table.doubt(
            f"Every time is within the first step, which ends at {first:g}. Check that the data "
            "and the schedule have one unit of time. If times start again at each step, add a "
            f"column with the step, and give {option_text('--times-from', 'step')}."
        )
    elif np.quantile(time, 0.1) > 3 * last and np.median(time) > 10 * last and not schedule.rates:
        table.doubt(
            f"Every time is long after the last change of stress, at {last:g}. Check that the data "
            "and the schedule have one unit of time and one start; or give "
            f"{option_text('--repeat', True)} if the schedule started again."
        )


def _doubt_doubles(table: RawTable, further: list[Further], outcomes: Outcomes) -> None:
    """Warn if a column names nearly every row, and where a name returns the whole row does."""
    rows = len(outcomes.origin)
    if not 5 < rows <= _SAMPLE or rows != len(table.rows) or not further:
        return
    lives = [outcomes.lower, outcomes.upper, outcomes.count]
    first, whole = distinct_rows([*lives, *(x.column.cells.distinct()[1] for x in further)])
    again = np.flatnonzero(first[whole] != np.arange(rows))
    exact = (outcomes.lower == outcomes.upper) & (outcomes.upper < outcomes.last_seen.max())
    if not exact[again].any() or len(first) < rows / 2:
        return
    for one in further:
        names = one.column.cells.distinct()[0]
        measured = one.numeric and not np.ptp(one.values) < 2 * rows
        if (
            len(names) == len(first)
            and not measured
            and "" not in names
            and not any("." in x for x in names)
        ):
            row, name = table.rows[again[0]] + table.grid.first_row, quoted(one.column.name)
            table.doubt(
                f"Row {row} repeats an earlier one, with the same name in column {name} "
                f"({plural(len(again), 'such row')} in all). Each was read as another unit; delete "
                "any that is listed twice."
            )
            return


def _doubt_second_ends(table: RawTable) -> None:
    """A unit ends once: warn of a name that returns, if no other column tells the two apart."""
    if table.layout in (*TALLIES, "histories") or table.doubts or len(table.rows) > _SAMPLE:
        return
    for column in (x for x in table.ignored if x.heading.suggests("unit") and x.cells.filled.all()):
        names, unit = column.cells.distinct()
        others = [x.cells.distinct()[1] for x in table.ignored if x is not column]
        groups = [table.settings, *(x for x in others if 2 * x.max() < len(x))]
        restarts = np.count_nonzero(unit == 0) > 1 and (np.diff(unit)[unit[1:] > 0] == 1).all()
        if len(distinct_rows([unit, *groups])[0]) < len(unit) and len(names) > 3 and not restarts:
            table.doubt(
                f"Unit {quoted(names[np.bincount(unit).argmax()])} in column {quoted(column.name)} "
                "has several rows, and each was read as another unit. ssalt fits the time to a "
                "first failure: if it is one unit, keep only that row."
            )


def _doubt_exclusions(table: RawTable, further: list[Further]) -> None:
    for one in further:
        if not (_EXCLUSION.search(one.column.heading.key) or one.column.cells.few() & _UNSTRESSED):
            continue
        values, index = one.column.cells.distinct()
        if 1 < len(values) < 4:
            said = (
                f"Column {quoted(one.column.name)} may mark rows to leave out, but all were used."
            )
            usual = {one.column.name: values[np.bincount(index).argmax()]}
            offers = [Offer("to keep only the rows with its usual value", where=usual)]
            table.query(said, offers, one.name)


def judge_rows(table: RawTable, further: list[Further], outcomes: Outcomes, design: Design) -> None:
    """Record a doubt of each thing that would mean another answer."""
    time = outcomes.last_seen[outcomes.count > 0]
    _doubt_placeholders(table, outcomes)
    _doubt_dittos(table, outcomes)
    _doubt_clock(table, time)
    _doubt_scale(table, time, design)
    _doubt_doubles(table, further, outcomes)
    _doubt_second_ends(table)
    _doubt_exclusions(table, further)
