"""Two columns of times in a row: bounds, ages at entry and exit, or a unit's own clock."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

import numpy as np

from ssalt_sym.arrays import Bools
from ssalt_sym.errors import option_text
from ssalt_sym.io import clock
from ssalt_sym.io.clock_columns import marks_survivors, stamp_seconds
from ssalt_sym.io.compound_cells import with_time_of_day
from ssalt_sym.io.grid import Cells, quoted
from ssalt_sym.io.layouts.lists import marks, read_times
from ssalt_sym.io.layouts.reading import (
    ASKED,
    CERTAIN,
    GUESSED,
    POSSIBLE,
    STATED,
    Match,
    Outcomes,
    Roles,
    Standing,
    chance_of_order,
    is_serial,
)
from ssalt_sym.io.numbers import MISSING, NumberReader, Numbers
from ssalt_sym.io.status import Endings, meaning, parse_status, status_role
from ssalt_sym.io.table import Column, RawTable

_BOUNDS = {("l", "u"), ("l", "r"), ("lo", "hi"), ("low", "high"), ("lb", "ub"), ("lwr", "upr")}
_SPARE = 12

Pair = tuple[Column, Column, Standing]


def _spare(table: RawTable, *roles: str) -> Column | None:
    found = [column for column in table.ignored if column.heading.role in roles]
    return found[0] if len(found) == 1 else None


def stated_bounds(table: RawTable) -> Roles:
    """The lower and upper bounds, if the headers give both."""
    stated = table.columns
    lower, upper = stated.get("lower"), stated.get("upper")
    if lower and not upper and "upper" not in table.vocabulary.named:
        plain = None if lower.heading.key == "from" else stated.get("time")
        upper = plain or _spare(table, "finish", "time")
    elif upper and not lower and not {"time", "lower"} & {*stated, *table.vocabulary.named}:
        lower = _spare(table, "begin", "time")
    return {"lower": lower, "upper": upper} if lower and upper else {}


def _spare_pairs(table: RawTable, numbers: NumberReader) -> Iterator[Pair]:
    """The pairs of columns without a role in which the first is never after the second."""
    spare = [*table.having("begin", "finish").values(), *table.ignored]
    values = {x: read.values for x in spare[:_SPARE] if (read := numbers.tentative(x))}
    pairs, timed = list(permutations(values, 2)), "time" in table.columns
    short = [(a, b) for a, b in pairs if (a.heading.key, b.heading.key) in _BOUNDS]
    for a, b in short or pairs:
        low, high, both = values[a], values[b], np.isfinite(values[a] + values[b])
        if (low > high).any() or (low < 0).any() or is_serial(low) or (low == high).all():
            continue
        if short:
            yield a, b, CERTAIN
        elif not timed and a.heading.suggests("start") and b.heading.suggests("end"):
            yield a, b, POSSIBLE
        elif np.isinf(high).any() or (not timed and chance_of_order(low[both], high[both]) < 0.01):
            yield a, b, GUESSED


def _pairs(table: RawTable, numbers: NumberReader) -> Iterator[Pair]:
    """Each start and end that the table may have, and how surely they belong together."""
    stated, time, second = table.columns, table.columns.get("time"), _spare(table, "finish")
    lone = len(table.having("lower", "upper")) == 1 and not stated_bounds(table)
    settled = table.having("lower", "upper", "origin", "tested") or (time and status_role(table))
    if "begin" in stated and "finish" in stated:
        yield stated["begin"], stated["finish"], STATED
    elif time and second and second.heading.key[-1] == "2" and "time" not in table.vocabulary.named:
        yield time, second, STATED  # R's Surv(time, time2, event)
    elif time and lone:
        yield stated.get("lower", time), stated.get("upper", time), POSSIBLE
    elif not settled and marks(table)[1] > GUESSED:
        yield from _spare_pairs(table, numbers)


def _start_and_end(table: RawTable, numbers: NumberReader) -> tuple[Standing, Standing, Standing]:
    """What speaks for bounds on a failure, for the ages at which it was seen, and for a meter."""
    begin, read = numbers.optional("begin").values, numbers.optional("finish")
    end, role, failed = read.values, status_role(table), ~read.plus
    inspected = not np.isfinite(begin + end).all() or bool((begin == end).any())
    if role and not inspected:
        status = parse_status(table, role, read.plus, Endings.of(table, end, None))
        failed, inspected = status.failed, bool(status.left.any() or status.interval.any())
    # Inspections end at the times at which others begin. Exact failures do not.
    shared = failed.any() and np.isin(end[failed], [*begin, end.max()]).mean() >= 0.5
    if inspected or (shared and (not role or "count" in table.columns)):
        return STATED, ASKED, ASKED
    if (shared and begin.any()) or not (role or read.plus.any()):
        return POSSIBLE, POSSIBLE, POSSIBLE
    return POSSIBLE if begin.any() else ASKED, STATED, POSSIBLE


def is_start(column: Column) -> bool:
    """Whether a column holds dates, under a header that speaks of a start."""
    ends = re.search(r"fail|remov|\bend|stop|unload|return", column.heading.key)
    return column.holds_stamps and column.heading.suggests("start") and not ends


def _find_clocks(table: RawTable, numbers: NumberReader) -> Iterator[Match]:
    """Each unit's own dates, where the test has no one start."""
    (roles, limit), time = marks(table), table.columns.get("time")
    roles.pop("entry", None)
    if time and "origin" in table.columns:
        yield Match("own-clocks", roles | table.having("origin", "time"), limit)
    elif not (numbers.start or (time and not time.holds_stamps)):
        dated = [x for x in table.every_column if x.holds_stamps][:_SPARE]
        starts = [*filter(is_start, dated)]
        for first in starts or [x for x in dated if not x.heading.suggests("end")]:
            doubt = f"Column {quoted(first.name)} was taken for the date when each unit was new."
            for last in (x for x in dated if x is not first):
                said = last.heading.suggests("end") or len(dated) == 2
                rank = min(
                    limit,
                    STATED if said and (starts or (len(dated) == 2 and not time)) else GUESSED,
                )
                own = roles | {"origin": first, "time": last}
                yield Match("own-clocks", own, rank, doubt=doubt * (not starts))


def find_pairs(table: RawTable, numbers: NumberReader) -> Iterator[Match]:
    """The readings with a start and an end in each row."""
    (roles, limit), (counted, sure) = marks(table), marks(table, bounded=True)
    found = [(bounds, sure)] if (bounds := stated_bounds(table)) else []
    yield from (clocks := [*_find_clocks(table, numbers)])
    for first, last, linked in () if clocks else _pairs(table, numbers):
        pair = counted | {"begin": first, "finish": last}
        ranks = table.tentatively(pair, lambda trial: _start_and_end(trial, numbers.on(trial)))
        ranks = (STATED, ASKED, ASKED) if linked == CERTAIN else ranks or (ASKED, STATED, ASKED)
        if "entry" in {*roles, *table.vocabulary.named} and ranks[0] < STATED:
            yield Match("times", roles | {"time": last}, min(linked, limit))
            ranks = ASKED, ASKED, ASKED
        bounded, late, metered = (min(rank, linked) for rank in ranks)
        found.append(({"lower": first, "upper": last}, min(bounded, sure)))
        yield Match("late-entry", roles | {"entry": first, "time": last}, min(late, limit))
        yield Match("own-clocks", roles | {"origin": first, "time": last}, min(metered, limit))
    for bounds, rank in found:
        yield Match("intervals", counted | bounds, rank)
        if (time := table.columns.get("time")) and time not in bounds.values():
            yield Match("intervals", {"entry": time} | counted | bounds, min(rank, GUESSED))


def given(column: Column) -> Bools:
    """Which cells hold a time, and no blank or word that stands for none."""
    found = column.cells.filled
    for at in column.cells.matching(re.compile(r"\D+$")):
        text = column.cells.text[at]
        found[at] = text.casefold() not in MISSING and meaning(text) not in ("survived", "no")
    return found


def lives(table: RawTable, numbers: NumberReader, role: str) -> Numbers:
    """The times in this role, counted from each row's origin if it has one."""
    first, last = table.columns.get("origin"), table.columns[role]
    if first is None:
        return numbers.optional(role)
    table.note(f"Each life counts from its own row's {quoted(first.name)}.")
    if first.holds_stamps:
        # Both columns together settle whether the day or the month comes first.
        texts = np.append(*(with_time_of_day(table, column) for column in (first, last)))
        seconds = stamp_seconds(table, replace(first, cells=Cells.of_text(texts)), None)
        begin, end = np.split(seconds / 3600, 2)
        problem = f"{{}} is no date. Write one, as in {clock.EXAMPLE}."
        table.refuse_where(np.isnan(begin), "origin", problem)
        table.refuse_where(np.isnan(end) & given(last), role, problem)
        hours = np.diff(seconds.reshape(2, -1), axis=0)[0] / 3600
        life, numbers.time_unit = Numbers(hours, marks_survivors(last), "h"), "h"
        if np.ptp(begin) and (table.scheduled or np.isin(begin, end).mean() > 0.3):
            table.doubt(
                "Each unit was read as new at its own start, with any schedule starting afresh. If "
                f"the rows are parts of one test, say when it began with {option_text('--start')}."
            )
    else:
        life = numbers.optional(role)
        life = replace(life, values=np.round(life.values - numbers.required("origin").values, 9))
    problem = f"{{}} is before the row's {quoted(first.name)}. Mend one."
    table.refuse_where(life.values < 0, role, problem)
    return life


def read_clocks(table: RawTable, numbers: NumberReader) -> Outcomes:
    """Each life is the difference of two dates, or of two readings of a meter."""
    return read_times(table, numbers, lives(table, numbers, "time"))
