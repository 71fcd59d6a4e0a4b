"""From a table of times, inspections or one-shot counts to rows of (lower, upper, count)."""

import re
from dataclasses import dataclass

import numpy as np

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.data.columns import RowError
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.display import plural
from ssalt_sym.errors import InputError, option_text
from ssalt_sym.io import clock, units
from ssalt_sym.io.endings import Endings, previous_rows
from ssalt_sym.io.grid import quoted
from ssalt_sym.io.headers import DATA
from ssalt_sym.io.numbers import NumberReader
from ssalt_sym.io.status import meanings_of, parse_status, status_role
from ssalt_sym.io.table import RawTable
from ssalt_sym.io.unread_status import check_unread_status

_COUNT_NAME = re.compile(
    r"\b(count|qty|quantity|freq|(number|no|num) of|^number$|failures|how many|weights?)\b"
)
_IN_STEP = re.compile(r"\b(in|into|within|since) (the |last )?(step|stage|change)\b")
_CUMULATIVE = re.compile(r"\b(cum|cumul\w*|total) (number of |no of )?(fail|count)")


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Checked rows with no schedule yet. `origin` is the table row that each came from, or -1."""

    lower: Floats
    upper: Floats
    count: Floats
    origin: Ints
    entry: Floats

    @property
    def last_seen(self) -> Floats:
        """When each row was found failed or left the test."""
        return np.where(np.isfinite(self.upper), self.upper, self.lower)


def _check_ignored_columns(table: RawTable) -> None:
    """Stop if a column left out seems to change what the others mean."""
    option = table.vocabulary.option
    has_count = {"count", "tested"} & {*table.columns, *table.vocabulary.named}
    for column in table.ignored:
        values = column.cells.few() - {""}
        found = {units.time_unit(value) for value in values}
        if len(found) > 1 and "" not in found and max(map(len, values)) > 1:
            table.refuse(
                f"column {quoted(column.name)} gives several units of time "
                f"({', '.join(sorted(found))}). Convert the times to one unit."
            )
        whole = values - {"1"} and all(map(str.isdigit, values)) and not column.heading.remark
        serial = len(values) == len(table.rows) and values == {
            str(i + 1) for i in range(len(values))
        }
        if not (has_count or serial or status_role(table)) and _CUMULATIVE.search(
            column.heading.key
        ):
            table.refuse(
                f"column {quoted(column.name)} seems to be a running total. Give "
                f"{option('cumulative', column.name)} if it is that of the failures, or "
                f"{option('count', '')} if each row is one unit."
            )
        if whole and not serial and not has_count and _COUNT_NAME.search(column.heading.key):
            table.refuse(
                f"column {quoted(column.name)} may give the number of units in each row. Give "
                f"{option('count', column.heading.text)} if so, or {option('count', '')} "
                "if each row is one unit."
            )


def _count(table: RawTable, numbers: NumberReader) -> Floats | None:
    if "count" not in table.columns:
        return None
    heading, blank = table.columns["count"].heading, ~table.columns["count"].cells.filled
    count = numbers.optional("count").values
    if "count" in table.vocabulary.named and blank.any() and not (count == 1).any():
        table.note(f"A blank in column {quoted(heading.text)} was read as one unit.")
        return np.where(blank, 1, count)
    numbers.required("count")
    serial = len(count) > 3 and (count == np.arange(1, len(count) + 1)).all()
    if serial and heading.key in ("n", "units") and "count" not in table.vocabulary.named:
        option = table.vocabulary.option
        table.refuse(
            f"column {quoted(heading.text)} runs 1, 2, 3, ... Give {option('count', '')} "
            f"if it numbers the rows, or {option('count', heading.text)} if it counts units."
        )
    return count


def _entry(table: RawTable, numbers: NumberReader) -> Floats | None:
    if "entry" not in table.columns:
        return None
    column = table.columns["entry"]
    if "entry" not in table.vocabulary.named and column.heading.key in ("entry", "entered"):
        read, rows = numbers.tentative(column), len(table.rows)
        serial = read and rows > 3 and (read.values == np.arange(1, rows + 1)).all()
        if serial or not (read or any(map(clock.is_span, column.cells[:20].tolist()))):
            table.ignore("entry")  # It numbers or dates the records.
            if serial:
                option = table.vocabulary.option
                table.doubt(
                    f"Column {quoted(column.name)} runs 1, 2, 3, ... and was not used. Give "
                    f"{option('entry', column.name)} if it is the age from which each unit was "
                    f"seen, or {option('entry', '')} if it numbers the rows."
                )
            return None
    entry = numbers.optional("entry").values
    if (blank := np.isnan(entry)).any():
        table.note(f"A missing entry age was read as 0 in {plural(int(blank.sum()), 'row')}.")
    return np.where(blank, 0, entry)


def _times(table: RawTable, numbers: NumberReader) -> LifeData:
    time, count = numbers.required("time"), _count(table, numbers)
    if time.plus.any():
        survivors = plural(int(time.plus.sum()), "time")
        table.note(f"A + or > marks a survivor: {survivors} had one.")
    heading = table.columns["time"].heading
    if _IN_STEP.search(f"{heading.key} {heading.remark}") and not table.vocabulary.times_from:
        table.refuse(
            f"column {quoted(heading.text)} seems to count from the start of each step. Give "
            f"{option_text('--times-from', 'step')} if so, with the schedule; or "
            f"{option_text('--times-from', 'test')} if it counts from the start of the test."
        )
    ends, failed, left = Endings.of(table, time.values, count), ~time.plus, None
    if role := status_role(table):
        status = parse_status(table, role, time.plus, ends)
        failed, left = status.failed, status.left
        table.refuse_where(
            status.interval,
            role,
            "{} needs two times, but there is one. Name the columns that hold them with "
            f"{table.vocabulary.option('lower', upper='NAME')}.",
        )
    elif failed.all():
        check_unread_status(table, ends, exact=True)
        table.note("There is no status column, so every row was read as a failure.")
    entry = _entry(table, numbers)
    problem = (
        "{} is not allowed. Give a time of 0 or more. If the sign marks a survivor, write 900+."
    )
    table.refuse_where(time.values < 0, "time", problem)
    data = LifeData.from_times(time.values, failed, count, entry=entry)
    lower = data.lower
    if table.readouts:
        before = previous_rows(table, time.values)
        lower = np.where(failed, np.where(before < 0, 0, lower[before]), lower)
        table.note(
            f"Each failure was read as after the time before its own in column "
            f"{quoted(table.columns['time'].name)}. List any readout that found none too."
        )
    elif left is None or not left.any():
        return data
    return LifeData(
        lower if left is None else np.where(left, 0, lower), data.upper, count, entry=entry
    )


def _apply_status(table: RawTable, role: str, lower: Floats, upper: Floats, ends: Endings) -> None:
    """Complete the bounds, in which a missing one is NaN, from what the status says."""
    status = parse_status(table, role, np.zeros(len(lower), bool), ends)
    # Under a header such as "State End Time", every row's time stands in the upper column.
    ending = DATA.heading(table.columns["upper"].heading.text).role in ("time", "finish", "stamp")
    closed, opened = np.isfinite(upper), ~np.isnan(lower)
    moved = ~status.failed & closed & (~opened | (upper == lower) | (ending & (upper > lower)))
    lower[moved], upper[moved] = upper[moved], np.inf
    # Where the words tell the kinds of censoring, a row with one time may have it in either column.
    kinds = status.left.any() or status.interval.any()
    exact = status.failed & ~status.left & ~status.interval & (closed != opened)
    exact &= kinds | (ending & closed) | status.exact
    lower[exact] = upper[exact] = ends.time[exact]
    if exact.any() and not (kinds or status.exact.any()):
        table.doubt(
            f"A failure with nothing in column {quoted(table.columns['lower'].name)} was read as "
            "exact. If it was found at the first inspection, put 0 there."
        )
    single = status.left & (~closed | (upper == lower))
    lower[single], upper[single] = 0, ends.time[single]
    table.refuse_where(
        (status.failed != np.isfinite(upper))
        | (status.left & (lower > 0))
        | (status.exact & (lower < upper)),
        role,
        "{} does not agree with the bounds. A failure has an upper bound; a survivor has "
        "the time last seen working as its lower bound, and an empty upper bound.",
    )


def _marks_exact_times(table: RawTable, role: str, lower: Floats, upper: Floats) -> bool:
    """Whether the status is 1 just where the bounds are equal, as in lifelines."""
    values, index = table.columns[role].cells.distinct()
    said = np.array(meanings_of(values))[index]
    if role != "status" or table.vocabulary.failed or np.isfinite(upper).all():
        return False
    between = (lower < upper) & np.isfinite(upper)
    return bool(between.any() and (said == np.where(lower == upper, "yes", "no")).all())


def _inspections(table: RawTable, numbers: NumberReader) -> LifeData:
    lower, upper = numbers.optional("lower").values, numbers.optional("upper").values
    lower[lower == -np.inf] = np.nan
    closed, count = np.isfinite(upper), _count(table, numbers)
    table.refuse_where(
        np.isnan(lower) & ~closed, "lower", "both bounds are missing. Give one or both."
    )
    ends = Endings.of(table, np.where(closed, upper, lower), count)
    if (role := status_role(table)) and _marks_exact_times(table, role, lower, upper):
        table.note(f"Column {quoted(table.columns[role].name)} only marks the exact times.")
    elif role:
        _apply_status(table, role, lower, upper, ends)
    elif closed.all():
        check_unread_status(table, ends, exact=False)
    no_lower, no_upper = np.isnan(lower), np.isnan(upper)
    if no_lower.any():
        table.note(f"A missing lower bound was read as 0 in {plural(int(no_lower.sum()), 'row')}.")
    if no_upper.any():
        rows = plural(int(no_upper.sum()), "row")
        table.note(f"A missing upper bound was read as a survivor in {rows}.")
    lower[no_lower], upper[no_upper] = 0, np.inf
    return LifeData(lower, upper, count, entry=_entry(table, numbers))


def _one_shot(table: RawTable, numbers: NumberReader) -> LifeData:
    time, tested, failed = (numbers.required(role) for role in ("time", "tested", "failed"))
    table.refuse_where(time.plus, "time", "{} is not a plain number. Remove the sign.")
    data = LifeData.from_one_shot(
        time.values, tested.values, failed.values, entry=_entry(table, numbers)
    )
    table.note("Read as one-shot tests: each row is a group of other units, seen once.")
    return data


def read_outcomes(table: RawTable, numbers: NumberReader) -> Outcomes:
    """Read the layout that the columns name. A bad value is named by its own row and column."""
    _check_ignored_columns(table)
    columns, rows = table.columns, len(table.rows)
    read = _one_shot if "tested" in columns else _inspections if "lower" in columns else _times
    try:
        data = read(table, numbers)
    except RowError as error:
        problem = re.sub(r"^\S+(?= is not allowed)", "{}", error.problem)
        table.refuse_cell(columns.get(error.column) or columns["time"], error.row % rows, problem)
    except InputError as error:
        if str(error).startswith(table.grid.name.partition(", ")[0]):
            raise
        table.refuse(str(error))
    return Outcomes(
        data.lower, data.upper, data.count, np.arange(len(data.lower)) % rows, data.entry
    )
