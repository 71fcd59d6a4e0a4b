"""A column for the times of failure, which is blank for a unit that is still alive."""

import re
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from ssalt_sym.data.life_data import LifeData
from ssalt_sym.io.grid import TEXT, Cells, quoted
from ssalt_sym.io.layouts.lists import read_times
from ssalt_sym.io.layouts.reading import (
    ASKED,
    CERTAIN,
    GUESSED,
    POSSIBLE,
    STATED,
    Match,
    Outcomes,
    Standing,
)
from ssalt_sym.io.layouts.two_times import given, is_start, lives
from ssalt_sym.io.numbers import NumberReader, Numbers
from ssalt_sym.io.status import status_role
from ssalt_sym.io.table import Column, RawTable

_COLUMNS = 12


def _is_timed(column: Column) -> bool:
    said = re.search(r"\b(at|after|on|when|times?|date)\b", column.heading.key)
    return bool(said or column.heading.role or column.heading.unit("time") or column.holds_stamps)


def _are_two_lists(table: RawTable, other: Column) -> bool:
    """Whether the rows mean nothing: failures are listed on one side, survivors on the other."""
    return other.heading.suggests("leaving") and _is_timed(other) and len(table.every_column) == 2


def _standing(numbers: NumberReader, failure: Column, other: Column) -> Standing:
    """What speaks for one column holding the failures' times, and the `other` the survivors'."""
    failed, seen, named = given(failure), given(other), failure.heading.suggests("failure")
    swapped = other.heading.suggests("failure") and not (named or seen.all())
    if swapped or failure.heading.suggests("leaving") or not seen.any():
        return ASKED
    if not failed.any():
        return GUESSED if named and _is_timed(failure) else ASKED
    if not seen.all():  # Each unit has its time in one of the two.
        apart = (failed != seen).all() or _are_two_lists(numbers.table, other)
        return CERTAIN if apart and (failure.heading.role or named) else ASKED
    if (early := numbers.tentative(failure)) and (late := numbers.tentative(other)):
        latest = np.max(early.values[failed] / late.values[failed])
        if not (0.02 if named else 0.3) <= latest <= 1:
            return POSSIBLE if named and failure.heading.unit("time") and latest > 1 else ASKED
    if failed.all():
        return POSSIBLE if named and _is_timed(failure) and not failure.holds_stamps else ASKED
    return GUESSED if not _is_timed(failure) else CERTAIN if named else STATED


def find_failed_at(table: RawTable, numbers: NumberReader) -> Iterator[Match]:
    """The readings in which the failures' times have a column of their own."""
    stated, named = table.columns, table.vocabulary.named
    roles = table.having("status", "censored", "count", "entry")
    if "failed-at" in stated and "time" in stated:
        yield Match("failed-at", roles | table.having("failed-at", "time", "origin"), STATED)
    if {"failed-at", "lower", "upper", "tested", "removed"} & {*stated, *named}:
        return
    spare = [*table.having("time", "begin", "finish", "failed").values(), *table.ignored]
    timed = [
        x
        for x in spare[:_COLUMNS]
        if x.holds_stamps or numbers.tentative(x) or not x.cells.filled.any()
    ]
    for failure, other in permutations(timed, 2) if named.get("status") != "" else ():
        alike = failure.holds_stamps == other.holds_stamps and not is_start(other)
        if (
            not alike
            or other.heading.role == "begin"
            or stated.get("time", other) not in (failure, other)
        ):
            continue
        rank = _standing(numbers, failure, other)
        if not (_is_timed(other) or failure.heading.role) or (
            status_role(table) and rank < CERTAIN
        ):
            rank = min(rank, GUESSED)
        said = failure.heading.suggests("failure") or (
            other.heading.suggests("leaving") and _is_timed(other)
        )
        doubt = (not said) * (
            f"Column {quoted(other.name)} was read as the times of the survivors, and "
            f"{quoted(failure.name)} as those of the failures."
        )
        pair = roles | {"failed-at": failure, "time": other}
        if other.holds_stamps and not numbers.start:
            starts = [x for x in timed if is_start(x) and x is not failure] * bool(rank)
            yield from (Match("failed-at", pair | {"origin": x}, rank, doubt=doubt) for x in starts)
        elif rank or not given(failure).all():
            yield Match("failed-at", pair, rank, doubt=doubt)


def read_failed_at(table: RawTable, numbers: NumberReader) -> Outcomes:
    """A unit failed if it has a time of failure, and otherwise lasted until its other time."""
    blank = Cells.of_text(np.zeros(len(table.rows), TEXT))
    for role, column in table.having("failed-at", "time").items():
        table.refill(role, column.cells.where(given(column), blank))
    failure, other = (lives(table, numbers, role) for role in ("failed-at", "time"))
    failed, seen = ~np.isnan(failure.values), ~np.isnan(other.values)
    if _are_two_lists(table, table.columns["time"]):
        time = np.append(failure.values[failed], other.values[seen])
        data = LifeData.from_times(time, np.arange(len(time)) < failed.sum())
        return Outcomes.of(data, np.append(np.flatnonzero(failed), np.flatnonzero(seen)))
    problem = f"{{}} is after the row's {quoted(table.columns['time'].name)}. Mend one."
    table.refuse_where(failure.values > other.values, "failed-at", problem)
    problem = "{} is not allowed. Leave it empty for a survivor; a failure must come after time 0."
    table.refuse_where(failure.values <= 0, "failed-at", problem)
    if not status_role(table):
        table.add("status", Cells.of_text(np.where(failed, "F", "S").astype(TEXT)))
    life = Numbers(np.where(failed, failure.values, other.values), failure.plus, other.unit)
    outcomes = read_times(table, numbers, life)
    problem = "{} does not agree with the row's status. Only a failure has a time here."
    table.refuse_where(np.isfinite(outcomes.upper) != failed, "failed-at", problem)
    return outcomes
