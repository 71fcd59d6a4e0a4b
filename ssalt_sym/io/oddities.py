"""Rows that are valid, but unlike those of a test that was written down in full."""

import re

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.data.stresses import distinct_rows
from ssalt_sym.display import plural
from ssalt_sym.errors import option_text
from ssalt_sym.io.further import Further
from ssalt_sym.io.grid import quoted, spell
from ssalt_sym.io.outcomes import Outcomes
from ssalt_sym.io.schedules import Design
from ssalt_sym.io.table import RawTable

_UNITS = r"units?|samples?|specimens?|devices?|parts|pieces|pcs|duts?|items|prüfling\w*|proben"
_UNITS_STATED = re.compile(
    rf"(?i)\b(?:(?:{_UNITS})(?: on test| tested| size)?|n|qty|quantity) ?[:=]? ?(\d+)\b(?![.,]\d)"
    rf"|(?<![\d.,])\b(\d+) (?:{_UNITS})\b"
)
_EXCLUSION = re.compile(r"\b(exclu\w*|omit\w*|outlier|(in)?valid|ignored?|include|discard\w*)\b")
_UNSTRESSED = {"control", "reference", "unstressed"}
_SAMPLE = 20_000


def _stated_units(table: RawTable, listed: float, latest: float) -> str:
    """A larger number of units around the table: by its label, or beside a time of stop."""
    for match in _UNITS_STATED.finditer(table.remarks):
        if int(number := (match[1] or match[2])[:15]) > listed:
            return number
    values = re.findall(r"(?m)^\D+[ ,;:=](\d{1,15})(?: ?[^\W\d]+)?$", table.remarks)
    sizes = [x for x in values if listed < int(x) <= 20 * listed and int(x) < latest]
    return sizes[0] if sizes and any(latest <= int(x) < 2 * latest for x in values) else ""


def _counted_down(further: list[Further], outcomes: Outcomes) -> Further | None:
    """A column that falls by one with each failure and does not reach 1, as units at risk do."""
    order = np.argsort(outcomes.upper, kind="stable")
    for one in further if len(order) > 4 else ():
        if one.numeric and not one.unit:
            values = one.values[outcomes.origin][order]
            if (np.diff(values) == -1).all() and 1 < values[-1] < 20 * len(order):
                return one
    return None


def doubt_unlisted(table: RawTable, further: list[Further], outcomes: Outcomes) -> None:
    """Warn if only failures are listed, and something says that there were more units."""
    if np.isinf(outcomes.upper[outcomes.count > 0]).any():
        return
    said, total = table.unlisted, _stated_units(table, outcomes.count.sum(), outcomes.upper.max())
    if table.readouts and table.columns.keys() & {"count", "status", "censored"} == {"count"}:
        said = "The readouts list only failures."
    if total:
        said = f"The lines around the table speak of {total}, but the rows hold fewer units."
    elif one := _counted_down(further, outcomes):
        said = f"Column {quoted(one.column.name)} counts down as units at risk do, but not to 1."
    if said:
        table.doubt(
            f"{said} Every unit was read as failed. If others survived, give "
            f"{option_text('--units', int(total) if total else None)}, the number on test, and "
            f"{option_text('--stop')}, the time at which they left."
        )


def _doubt_placeholders(table: RawTable, outcomes: Outcomes) -> None:
    """Warn of a survivor that is written with a time that only stands for "none"."""
    lower, upper, count = outcomes.lower, outcomes.upper, outcomes.count
    name = quoted(table.columns["time" if "time" in table.columns else "upper"].name)
    survivor = np.isinf(upper)
    if "tested" in table.columns:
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


def _doubt_readouts(table: RawTable, outcomes: Outcomes) -> None:
    """Warn if so many failures share so few times that they were probably only found then."""
    exact = (outcomes.lower == outcomes.upper) & (outcomes.count > 0)
    if "time" not in table.columns or "time" in table.vocabulary.named or not exact.any():
        return
    failures, times = int(outcomes.count[exact].sum()), len(np.unique(outcomes.upper[exact]))
    tallied = "failures:" in table.columns and failures >= 1.5 * times
    if tallied or (1 < times <= min(12, failures / 2.5) and failures >= 8):
        option, name = table.vocabulary.option, table.columns["time"].name
        table.doubt(
            f"The {failures:,} failures have only {times} different times, and were read as exact. "
            f"Give {option('readout', name)} if they were found at inspections, or "
            f"{option('time', name)} if they are exact."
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


def _doubt_exclusions(table: RawTable, further: list[Further]) -> None:
    for one in further:
        if not (_EXCLUSION.search(one.column.heading.key) or one.column.cells.few() & _UNSTRESSED):
            continue
        values, index = one.column.cells.distinct()
        if 1 < len(values) < 4:
            usual = {one.column.name: values[np.bincount(index).argmax()]}
            where = option_text("--where", usual).removesuffix(" (with no name)")
            table.doubt(
                f"Every row was used, but column {quoted(one.column.name)} may mark some to leave "
                f"out. Give {where} to keep only the rows with its usual value.",
                one.name,
            )


def judge_rows(table: RawTable, further: list[Further], outcomes: Outcomes, design: Design) -> None:
    """Record a doubt of each thing that would mean another answer."""
    time = outcomes.last_seen[outcomes.count > 0]
    _doubt_placeholders(table, outcomes)
    _doubt_readouts(table, outcomes)
    _doubt_clock(table, time)
    _doubt_scale(table, time, design)
    _doubt_doubles(table, further, outcomes)
    _doubt_exclusions(table, further)
