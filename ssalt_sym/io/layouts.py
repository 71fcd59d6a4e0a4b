"""Settle which layout a table has, where its headers leave that open."""

import re
from dataclasses import replace

import numpy as np

from ssalt_sym.errors import option_text
from ssalt_sym.io.endings import Endings
from ssalt_sym.io.grid import quoted
from ssalt_sym.io.labels import loose
from ssalt_sym.io.numbers import NumberReader
from ssalt_sym.io.spans import find_chains
from ssalt_sym.io.stamps import stamp_seconds
from ssalt_sym.io.status import parse_status, status_role
from ssalt_sym.io.table import Column, RawTable, listing


def _spare(table: RawTable, *roles: str) -> Column | None:
    """The one column left over whose header suggests one of these roles."""
    found = [column for column in table.ignored if column.heading.role in roles]
    return found[0] if len(found) == 1 else None


def _rename(table: RawTable, **roles: str) -> None:
    moved = {new: table.columns.pop(old) for old, new in roles.items()}
    table.columns.update(moved)


def _refuse_pair(table: RawTable, one: str, other: str, why: str) -> None:
    if one in table.columns and other in table.columns:
        names = " and ".join(quoted(table.columns[role].name) for role in (one, other))
        option = table.vocabulary.option
        table.refuse(
            f"columns {names} {why}. Name the role of each; or, if one says nothing that the other "
            f"does not, leave it out with {option(one, '')} or {option(other, '')}."
        )


def _find_status(table: RawTable) -> None:
    """The user has named the words for a failure: find the column that holds them."""
    flag, told = option_text("--failed"), {loose(word) for word in table.vocabulary.failed}
    if "tested" in table.columns:
        table.refuse(f"one-shot tests count their failures, and have no status. Leave out {flag}.")
    if status_role(table):
        return
    if "failed" in table.columns:
        _rename(table, failed="status")
        return
    found = [x for x in table.ignored if told & {*map(loose, x.cells.few())}]
    if len(found) != 1 or table.vocabulary.named.get("status") == "":
        table.refuse(
            f"{flag} needs a status column. Give {table.vocabulary.option('status')} with one of "
            f"{listing(column.name for column in found or table.ignored)}, or leave it out."
        )
    table.assign("status", found[0])


def _settle_failed(table: RawTable) -> None:
    """Without a number tested, "failed" is a status, or the count in an interval."""
    columns, option = table.columns, table.vocabulary.option
    failed = columns["failed"]
    values, name = failed.cells.few(), failed.heading.text
    counted = not values or any(re.fullmatch(r"[2-9]|\d\d+", value) for value in values)
    counted = counted or not re.fullmatch("fail(ed|ure)?", failed.heading.key)
    if counted and table.readouts and "count" not in columns:
        _rename(table, failed="count")
        return
    if counted and columns.keys() & {"lower", "begin"} and "count" not in columns:
        _rename(table, failed="count")
        table.note(f"Column {quoted(failed.name)} was read as the number of units in each row.")
        return
    size = columns.get("count")
    if size and (counted or (size.heading.key in ("n", "units") and values <= {"0", "1"})):
        table.refuse(
            f"column {quoted(failed.name)} could be a status or a number of failures. Give "
            f"{option('tested', size.heading.text)} if each row is one look at that many units, "
            f"or {option('status', name)} if 1 marks a row of failures."
        )
    if counted:
        time = columns["time"].name if "time" in columns else "NAME"
        table.refuse(
            f"column {quoted(failed.name)} seems to count failures, but there is no number tested. "
            f"For the new failures at each inspection give {option('readout', time)}; for their "
            f"running total, {option('cumulative', name)}; for one-shot tests, {option('tested')}; "
            f"for failures at exactly these times, "
            f"{option('count', name)}; for a status of 1 and 0, {option('status', name)}."
        )
    _refuse_pair(table, "failed", "status", "could each be the status")
    _rename(table, failed="status")


def _find_usual_names(table: RawTable) -> None:
    """Find lifelines' E beside its T, and JMP's Weight if it holds counts."""
    columns, taken = table.columns, {*table.columns, *table.vocabulary.named}
    for column in list(table.ignored):
        name, values = column.heading.text, column.cells.few()
        beside_t = "time" in columns and columns["time"].heading.text == "T"
        counts = "1" in values and all(map(str.isdigit, values))
        if name == "E" and beside_t and not taken & {"status", "censored", "tested"}:
            table.assign("status", column)
        elif name.casefold() == "weight" and counts and not taken & {"count", "tested"}:
            table.assign("count", column)


def _count_from_own_start(table: RawTable, numbers: NumberReader) -> None:
    """Where each row has a stamp for its start too, the test's start need not be given."""
    begin = table.columns.get("begin") or _spare(table, "begin")
    end = table.columns.get("finish") or table.columns.get("time")
    if numbers.start or not (begin and end and begin.holds_stamps and end.holds_stamps):
        return
    seconds = stamp_seconds(table, begin, None)
    if np.isnan(seconds).any():
        return
    if begin in table.ignored:
        table.assign("begin", begin)
    numbers.start = float(seconds.min()), 0.0
    numbers.offset = (seconds.min() - seconds) / 3600
    table.columns["origin"] = table.columns.pop("begin")
    said = f"Each life is the hours from column {quoted(begin.name)} to {quoted(end.name)}."
    if np.ptp(seconds):
        table.doubt(
            f"{said} Any schedule starts afresh with each row. If the rows are inspections or "
            f"parts of one test, say when that began with {option_text('--start')}."
        )
    else:
        table.note(said)


def _refuse_start_and_end(table: RawTable, first: Column, second: Column) -> None:
    option = table.vocabulary.option
    table.refuse(
        f"columns {quoted(first.name)} and {quoted(second.name)} could be read in two ways. Give "
        f"{option('lower', first.name, upper=second.name)} if a unit failed at some time between "
        f"the two, or {option('entry', first.name, time=second.name)} if it was watched from the "
        "one age until the other."
    )


def _settle_start_and_end(table: RawTable, numbers: NumberReader) -> None:
    """Start and end are either the bounds on a failure, or the ages between which it was seen."""
    first, second = table.columns["begin"], table.columns["finish"]
    begin, read = numbers.optional("begin").values, numbers.optional("finish")
    finish, role = read.values, status_role(table)
    failed, inspected = ~read.plus, not np.isfinite(begin + finish).all()
    if role and not inspected:
        trial = replace(table, notes=[], doubts=[])
        status = parse_status(trial, role, read.plus, Endings.of(table, finish, None))
        failed, inspected = status.failed, bool(status.left.any() or status.interval.any())
    if inspected or (begin == finish).any():
        _rename(table, begin="lower", finish="upper")
        return
    if failed.all() or find_chains(table, begin, finish, failed) is None:
        # Inspections end at the times at which others begin. Exact failures do not.
        shared = np.isin(finish[failed], [*begin, finish.max()]).mean() if failed.any() else 0
        if shared >= 0.5 and (not role or "count" in table.columns):
            _rename(table, begin="lower", finish="upper")
            return
        stops = re.search("stop|exit", second.heading.key)
        if (shared >= 0.5 and begin.any()) or not (role or read.plus.any()):
            _refuse_start_and_end(table, first, second)
        if begin.any() and not stops:
            option = table.vocabulary.option
            table.doubt(
                f"Column {quoted(first.name)} was read as the age from which each unit was seen: "
                f"{option('entry', first.name, time=second.name)} confirms that. For failures "
                f"between the two times give {option('lower', first.name, upper=second.name)}. If "
                "the units were new at their start, give the difference as the time."
            )
    _rename(table, begin="entry", finish="time")


def _pair_times(table: RawTable, numbers: NumberReader) -> None:
    """Leave the table with a time, or with a lower and an upper bound."""
    columns, named = table.columns, table.vocabulary.named
    second = _spare(table, "finish")
    if second and second.heading.key[-1] == "2" and "time" in columns and "time" not in named:
        _rename(table, time="begin")  # R's Surv(time, time2, event)
        table.assign("finish", second)
    if "begin" in columns and ("entry" in columns or "entry" in named):
        table.ignore("begin")
    if "begin" in columns:
        _settle_start_and_end(table, numbers)
    elif "finish" in columns:
        _rename(table, finish="time")
    bounds = columns.keys() & {"lower", "upper"}
    if len(bounds) == 1 and "time" in columns:
        if "upper" in bounds:
            _refuse_start_and_end(table, columns["time"], columns["upper"])
        if columns["lower"].heading.key == "from":
            _refuse_start_and_end(table, columns["lower"], columns["time"])
        _rename(table, time="upper")
    elif len(bounds) == 1:
        absent, roles = (
            ("upper", ("finish", "time")) if "lower" in bounds else ("lower", ("begin", "time"))
        )
        if absent not in named and (partner := _spare(table, *roles)):
            table.assign(absent, partner)


def settle_layout(table: RawTable, numbers: NumberReader) -> None:
    """Give the columns the roles of one layout: times, inspections or one-shot tests."""
    columns, option = table.columns, table.vocabulary.option
    if table.vocabulary.failed:
        _find_status(table)
    if "failed" in columns and "tested" not in columns:
        _settle_failed(table)
    _find_usual_names(table)
    _refuse_pair(table, "status", "censored", "could each be the status")
    _count_from_own_start(table, numbers)
    _pair_times(table, numbers)
    if {"time", "lower", "upper"} <= columns.keys():
        names = {role: columns[role].name for role in ("time", "lower", "upper")}
        table.refuse(
            f"columns {listing(names.values())} give the time in two ways. Give "
            f"{option('lower', names['lower'], upper=names['upper'])} if failures were found at "
            f"inspections, or {option('time', names['time'])} if their exact times are known."
        )
    for role, partner in (("lower", "upper"), ("upper", "lower"), ("tested", "failed")):
        if role in columns and partner not in columns:
            table.refuse(
                f"column {quoted(columns[role].name)} needs a column {partner!r} beside it. "
                f"Add one, or name it with {option(partner)}."
            )
    for role in ("status", "censored", "count", "lower", "id"):
        _refuse_pair(table, "tested", role, "belong to different layouts")
