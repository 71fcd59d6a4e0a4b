"""Before every row is taken for a failure, look for a status among the columns left over."""

import re

import numpy as np

from ssalt_sym.io.column_names import STEP_NAME
from ssalt_sym.io.grid import quoted
from ssalt_sym.io.status import SURVIVOR_REMARK, Endings, flag_offers, meanings_of, word_offers
from ssalt_sym.io.table import Column, Offer, RawTable

_STATUS_NAME = re.compile(
    r"status|\bcens|surviv|\bsusp|\b(event|result|outcome|state|removed|removals|withdrawn|alive"
    r"|running|passed|remaining|statut|stato|etat|estado|zustand)\b"
)
_CAUSE_NAME = re.compile(r"fail|cause|mode")
_LABEL_NAME = re.compile(
    r"\bop|te[ck]h?n|tech|user|resp|engineer|inspector|tester|analyst|name|initials|\bby\b|who"
    r"|person|staff|bediener|prufer|bearbeiter|shift|supplier|vendor|lot|batch|oven|chamber|site"
    r"|rack|design|material|method|group|cause|mode"
)
_BY_HAND = "Or add a status column of F and S."


def _all_failed() -> Offer:
    return Offer("if every row is a failure", columns={"status": ""})


def _looks_like_status(column: Column) -> bool:
    """By its header, or by words and flags that are known to mark survivors."""
    values = column.cells.few()
    if values == {""}:
        return False
    said = set(meanings_of(sorted(values - {""})))
    if said == {"failed"} and "" not in values:
        return False
    flags = None not in said and (len(values) > 1 or bool(said & {"survived", "no"}))
    ticks = "" in values and len(values) == 2 and len(max(values)) == 1
    no_cause = _CAUSE_NAME.search(column.heading.key) and (
        not column.cells.filled.all() or values & {"0", "-", "none", "na", "n/a", "no", "s"}
    )
    return bool(
        flags
        or ticks
        or "survived"
        in meanings_of([value for value in values if len(value) > 2 or not value.isascii()])
        or no_cause
        or {"f", "s"} <= values <= {"f", "s", "i", "l", "r", ""}
        or values in ({"t", "f"}, {"p", "f"}, {"1", "-1"}, {"0", "1", "-1"})
        or _STATUS_NAME.search(column.heading.key)
        or next(column.cells.matching(SURVIVOR_REMARK), None) is not None
    )


def _offers(column: Column, ends: Endings) -> list[Offer]:
    values, name = column.cells.distinct()[0], column.name
    said = set(meanings_of(values))
    if said <= {"yes", "no"}:
        return flag_offers(column)
    if None not in said:
        return [Offer(f"if {quoted(name)} is the status", columns={"status": name})]
    counts = len(values) > 2 and all(x.isdigit() for x in values if x)
    if counts and not _CAUSE_NAME.search(column.heading.key):
        return [Offer("if it counts units taken off at each row's time", columns={"removed": name})]
    return word_offers(column, ends)


def _marked(column: Column, ends: Endings) -> int:
    """How many rows a column would mark as survivors, going by their times."""
    index = column.cells.distinct()[1]
    return int(np.isin(index, ends.survivors_among(index)).sum())


def _may_be_status(column: Column, ends: Endings) -> bool:
    """Whether a column has two values, and nothing shows that they are mere labels."""
    values, index = column.cells.distinct()
    if len(index) < 5:
        return False
    labelled = _LABEL_NAME.search(column.heading.key)
    if len(values) != 2:  # Findings are written for most units, and remarks for a few.
        noted = re.search("note|comment|remark|bemerk", column.heading.key)
        return "" in values and column.cells.filled.mean() >= 0.6 and not (labelled or noted)
    if any(ends.only_last(index == i) and values[1 - i] for i in range(2)):
        return True
    # Labels may come by turns, and failures do not.
    turns = int(np.count_nonzero(np.diff(index)))
    worded = all(len(value) > 1 and not re.search(r"\d", value) for value in values)
    signs = not re.search(r"\w", "".join(values))
    return (worded or signs) and turns < len(index) - 1 and not labelled


def check_unread_status(table: RawTable, ends: Endings, *, exact: bool) -> None:
    """Refuse if a column marks survivors, and warn if one may. Only `exact` times can show it."""
    if {"status", "censored"} & table.vocabulary.named.keys():
        return
    few = [
        column
        for column in (table.ignored if exact else ())
        if 2 <= len(column.cells.few()) <= min(12, max(3, len(table.rows) / 2))
        and column.heading.role != "stress"
        and not STEP_NAME.match(column.heading.key)
    ]
    marked = {column: _marked(column, ends) for column in few}
    sure = sorted(filter(marked.__getitem__, few), key=marked.__getitem__, reverse=True)
    # A label can go with the last time by chance, so its rivals are named too.
    if likely := sure[:3] or [*filter(_looks_like_status, table.ignored)][:1]:
        said = (
            f"no status column was found, but column {' or '.join(quoted(x.name) for x in likely)}"
        )
        offers = [one for column in likely for one in _offers(column, ends)]
        table.ask(f"{said} may mark survivors.", [*offers, _all_failed()], _BY_HAND)
    crowd = ends.crowd_at_the_end() if exact else None
    unsure = [
        column
        for column in (table.ignored if exact else ())
        if (column in few or not column.cells.filled.all())
        and (
            _may_be_status(column, ends)
            or (crowd is not None and column in few and len(column.cells[crowd].few()) == 1)
        )
    ]
    for column in unsure[:3]:
        said = (
            f"Every row was read as a failure, but column {quoted(column.name)} may mark survivors."
        )
        table.query(
            said, [*_offers(column, ends), _all_failed()], column.heading.stem, otherwise=_BY_HAND
        )
    if crowd is not None and not unsure:
        said = (
            f"Every row was read as a failure, but {int(ends.units[crowd].sum()):,} units share "
            f"the last time, {ends.time.max():g}, as survivors would."
        )
        table.query(said, [_all_failed()], otherwise=_BY_HAND)
