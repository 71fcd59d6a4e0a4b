"""Which columns may count units at each time, and which readings of those counts to try."""

import re
from collections.abc import Iterable, Iterator
from itertools import permutations

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.io.grid import quoted
from ssalt_sym.io.layouts.lists import is_flag
from ssalt_sym.io.layouts.reading import (
    ASKED,
    CERTAIN,
    GUESSED,
    POSSIBLE,
    STATED,
    TALLIES,
    Match,
    Roles,
    Standing,
    is_serial,
    planned,
)
from ssalt_sym.io.layouts.two_times import stated_bounds
from ssalt_sym.io.numbers import NumberReader
from ssalt_sym.io.table import Column, Offer, RawTable, listing

_GUESSED_ROWS, _GUESSED_COLUMNS = 5000, 5


def _values(numbers: NumberReader, column: Column | None) -> Floats:
    """A column's counts, or zeros if it has none."""
    values = numbers.whole(column) if column else None
    return np.zeros(len(numbers.table.rows)) if values is None else values


def _spare(table: RawTable, taken: Iterable[Column]) -> list[Column]:
    """The columns that may hold counts. 'Installed' may, though it is a name for a start."""
    others = table.having("censored", "begin").values()
    return [column for column in (*others, *table.ignored) if column not in taken]


def _is_grouped(numbers: NumberReader, column: Column) -> bool:
    whole = (re.fullmatch(r"\d{1,3}([.,]\d{3})*", x) for x in column.cells[:50].tolist())
    return all(whole) and not numbers.tentative(column)


def _suggesting(numbers: NumberReader, taken: Iterable[Column], *cues: str) -> list[Column]:
    """The spare columns of counts whose headers have a word of these kinds."""
    found = [x for x in _spare(numbers.table, taken) if x.heading.suggests(*cues)]
    # Reading 1,225 will ask what its mark means.
    return [x for x in found if numbers.whole(x) is not None or _is_grouped(numbers, x)]


def _times(table: RawTable, numbers: NumberReader) -> list[tuple[Roles, Standing]]:
    """The columns that may give each row's time, and how surely."""
    stated = table.columns
    if "begin" in stated and "finish" in stated:
        return [({"lower": stated["begin"], "upper": stated["finish"]}, STATED)]
    if bounds := stated_bounds(table):
        return [(bounds, STATED)]
    if time := stated.get("time") or stated.get("finish") or stated.get("upper"):
        return [({"time": time}, STATED)]
    found: dict[Column, bool] = {}
    for column in table.ignored:
        heading, read = column.heading, numbers.tentative(column)
        aged = heading.role == "time" or heading.suggests("age")
        other = heading.suggests("calendar") or (heading.suggests("failed", "shipped") and not aged)
        if read and planned(read.values) and not other:
            found[column] = aged or bool(heading.unit("time"))
    named = [column for column in found if found[column]]
    chosen = (named or [*found])[:_GUESSED_COLUMNS]
    return [({"time": column}, STATED if named else GUESSED) for column in chosen]


def _named_failures(table: RawTable, numbers: NumberReader, roles: Roles) -> Column | None:
    """The column that counts the failures, by its header. New ones come before a running total."""
    stated, named = table.columns, table.vocabulary.named
    if "cumulative" in stated and named.get("cumulative"):
        return stated["cumulative"]
    if "failed" in {*stated, *named}:
        return stated.get("failed")
    found = [] if "status" in stated else _suggesting(numbers, roles.values(), "failed")
    found = [column for column in found if not column.heading.suggests("total")] or found
    if len(found) > 1 and ("tested" in stated or table.readouts):
        table.ask(
            f"columns {listing(x.name for x in found)} each count failures.",
            [Offer("to count only that", columns={"failed": x.name}) for x in found],
            "Or add them up in a column 'failed'.",
        )
    if found or "cumulative" not in stated or numbers.whole(stated["cumulative"]) is None:
        return next(iter(found), None)
    # Beside a list of units, a running total is only a rank, or the sum of the counts.
    total, counts = (_values(numbers, stated.get(role)) for role in ("cumulative", "count"))
    ranks = (np.sort(total) == np.arange(1, len(total) + 1)).all()
    listed = "tested" not in stated and ("status" in stated or (counts.cumsum() == total).all())
    return None if ranks or listed else stated["cumulative"]


def _named_counts(table: RawTable, numbers: NumberReader, times: Roles) -> Roles | None:
    """The time and the counts that the headers give. None if the rows have a status."""
    stated, named = table.columns, table.vocabulary.named
    roles = times | table.having("tested", "removed", "remaining")
    if {"status", "censored"} & named.keys() and roles == times and "failed" not in stated:
        return None
    for role in ("removed", "remaining"):
        if role not in named and (found := _suggesting(numbers, roles.values(), role)):
            roles[role] = found[0]
    if failed := _named_failures(table, numbers, roles):
        roles["failed"] = failed
    if "status" in stated:  # lifelines' 'observed' counts failures, beside 'censored'
        if "removed" not in roles or "count" in stated or numbers.whole(stated["status"]) is None:
            return None
        roles.setdefault("failed", stated["status"])
    if (count := stated.get("count")) and roles != times:
        left = roles.get("remaining")
        all_of_them = left and (_values(numbers, count) >= _values(numbers, left)).all()
        roles.setdefault("tested" if "failed" in roles or all_of_them else "failed", count)
    return roles if stated.get("censored") in (None, *roles.values()) else None


def _are_units(table: RawTable, numbers: NumberReader, roles: Roles) -> bool:
    """Whether the failures are flags on rows that are units: a row with no flag is a survivor."""
    column, size = roles.get("failed"), roles.get("tested")
    if not column or not (is_flag(column) or column.heading.role == "status") or table.across:
        return False
    if size:
        sized = size.heading.role == "tested" or size.heading.key in ("n", "units")
        sized = sized or (table.readouts and size.heading.role != "count")
        return not sized or numbers.whole(column) is None
    others = sum(_values(numbers, roles.get(role)) for role in ("removed", "remaining"))
    failed = _values(numbers, column)
    return bool(failed.max() < 2 and (np.max(others) < 2 or not (failed + others).all()))


def _guesses(table: RawTable, numbers: NumberReader, roles: Roles) -> Iterator[Roles]:
    """The `roles`, with columns whose values suit the counts that no header gives."""
    spare = [
        x
        for x in _spare(table, roles.values())
        if x.heading.role in (None, "begin") and not x.heading.suggests("calendar", "unit")
        if not (x.heading.suggests("group") and 2 * len(x.cells.few()) <= len(table.rows))
        if numbers.whole(x) is not None and not (x.heading.unit("time") and x.heading.key[1:])
    ]
    counts = roles.keys() - {"time", "lower", "upper"}
    empty = [role for role in ("failed", "tested") if role not in {*roles, *table.vocabulary.named}]
    fills = [[role] for role in empty if len(counts) == 1] if "remaining" in roles else [empty]
    for fill in filter(None, fills + [["remaining"]] * (counts == {"tested"})):
        for chosen in permutations(spare[:_GUESSED_COLUMNS], len(fill)):
            own = roles | dict(zip(fill, chosen, strict=True))
            size = own.get("tested") or own.get("remaining")
            tested = _values(numbers, size)
            found = sum(_values(numbers, own.get(role)) for role in ("failed", "remaining"))
            fits = "tested" not in own or (found <= tested)[own["tested"].cells.filled].all()
            counts_up = is_serial(tested) and tested[0] < tested[-1]
            if fits and np.any(found) and tested.max() > 4 and not counts_up:
                yield own


def _candidates(table: RawTable, numbers: NumberReader) -> Iterator[tuple[Roles, Standing]]:
    """Each way to give the columns the roles of a tally, and the most that can speak for it."""
    for times, standing in _times(table, numbers):
        if (roles := _named_counts(table, numbers, times)) is None:
            continue
        counts, rest = roles.keys() - times.keys(), _values(numbers, roles.get("remaining"))
        if counts == {"remaining", "failed"} and 2 * np.count_nonzero(rest) <= len(rest):
            roles["removed"] = roles.pop("remaining")  # These are not all that were left.
        read = numbers.tentative([*times.values()][-1])
        regular = table.vocabulary.layout in TALLIES or table.readouts
        regular = regular or bool(read and planned(read.values) and not read.plus.any())
        sizes = _suggesting(numbers, roles.values(), "tested", "shipped")
        sizes *= "tested" not in table.vocabulary.named
        # Beside a stated number of units, another one counts only if it balances.
        ways = [(roles | {"tested": x}, ASKED if "tested" in roles else standing) for x in sizes]
        if "tested" in roles or not sizes:
            ways.insert(0, (roles, standing))
        for own, limit in (way for way in ways if not _are_units(table, numbers, way[0])):
            lone = own.keys() - times.keys() == {"failed"} and not own["failed"].heading.role
            if regular or not lone:
                yield own, limit
            if regular and limit and len(table.rows) <= _GUESSED_ROWS:
                if own.keys() == {"time"} and "count" in table.columns:  # It may be the size.
                    own = own | {"tested": table.columns["count"]}
                yield from ((guess, GUESSED) for guess in _guesses(table, numbers, own))


def _meant(table: RawTable, numbers: NumberReader, roles: Roles) -> tuple[str, set[str]]:
    """The reading that the headers mean, if any, and the others that they allow."""
    failed, size = roles["failed"], roles.get("tested")
    totals = set() if "cumulative" in table.columns else {"running-totals"}
    if failed.heading.role == "cumulative" or re.search("cum|to date|so far", failed.heading.key):
        return "running-totals", set()
    if size and (size.heading.suggests("shipped") or failed.heading.suggests("returned")):
        return "returns", totals
    if table.across:
        return "", {"readouts", *totals}
    if "lower" in roles or table.readouts:
        return "readouts", set() if "lower" in roles else totals
    if ("risk" in size.heading.key) if size else "removed" in roles:
        time, counts = numbers.tentative(roles["time"]), _values(numbers, failed)
        exported = re.search("event|observed", failed.heading.key)  # by R or lifelines
        looked = size and time and planned(time.values) and not exported
        if table.vocabulary.confirms("time"):
            return "life-table", set()
        if counts.sum() < 1.5 * np.count_nonzero(counts):  # mostly one at a time
            return "life-table", {"readouts"} if looked else set()
        return ("readouts", {"life-table", *totals}) if looked else ("life-table", {"readouts"})
    if "removed" in roles:
        return "readouts", totals
    if "remaining" in roles or (size and size.heading.role == "tested"):
        return "one-shot", set() if table.vocabulary.confirms("failed") else {"readouts", *totals}
    return "", {"readouts", *totals, "one-shot" if size else "life-table"}


def _of_failures(
    table: RawTable, numbers: NumberReader, roles: Roles, limit: Standing
) -> Iterator[Match]:
    meant, allowed = _meant(table, numbers, roles)
    sizes, time = roles.keys() & {"tested", "remaining"}, roles.get("time")
    guessed = time and limit == GUESSED and not time.heading.role and not time.heading.unit("time")
    doubt = f"Column {quoted(time.name)} was taken for the time." if time and guessed else ""
    plain = "tested" in roles and roles["tested"].heading.key == "tested"
    free = len(sizes) == 1 and sizes.isdisjoint(table.vocabulary.named)
    once = sizes and not roles.keys() & {"removed", "lower"}
    for name in (x for x in TALLIES if x != "still-working" and (once or x != "one-shot")):
        rank = STATED if name == meant else POSSIBLE if name in allowed else ASKED
        proof = np.inf if not rank else 2 if plain or limit < STATED else 1
        yield Match(name, roles, min(rank, limit), proof, doubt)
        if rank and name in ("readouts", "returns") and free:
            # Whatever its header, the number may be of those before the look or after it.
            swap = {"tested": "remaining", "remaining": "tested"}
            yield Match(
                name, {swap.get(role, role): x for role, x in roles.items()}, ASKED, 2, doubt
            )


def _of_survivors(
    table: RawTable, numbers: NumberReader, roles: Roles, limit: Standing
) -> Iterator[Match]:
    if "remaining" in roles and "removed" not in roles:
        counted = "tested" in roles or _values(numbers, roles["remaining"]).max() > 1
        yield Match("still-working", roles, min(limit, POSSIBLE if counted else GUESSED), 2)
        if {"tested", "time"} <= roles.keys() and not table.across:
            yield Match("one-shot", roles, min(limit, POSSIBLE))


def find_tallies(table: RawTable, numbers: NumberReader) -> Iterator[Match]:
    """The readings in which a row counts what was found at its time."""
    for roles, limit in _candidates(table, numbers):
        listed = roles.keys() == {"lower", "upper", "failed"}  # These are intervals, with counts.
        roles = roles | table.having("group", "entry")
        if "failed" not in roles:
            yield from _of_survivors(table, numbers, roles, limit)
        elif table.across:  # No header says what the counts are of.
            limit = limit if "tested" in roles else GUESSED
            left = {"remaining" if role == "failed" else role: x for role, x in roles.items()}
            yield from _of_failures(table, numbers, roles, limit)
            yield from _of_survivors(table, numbers, left, limit)
        elif not listed or roles["failed"].heading.role == "cumulative":
            yield from _of_failures(table, numbers, roles, limit)


def find_progressive(table: RawTable, numbers: NumberReader) -> Iterator[Match]:
    """A row for each failure, with the number of units withdrawn at it."""
    stated, roles = table.columns, table.having("time", "count")
    if "time" not in roles or table.having("status", "failed", "tested", "cumulative"):
        return
    if "removed" in stated:
        yield Match("progressive", roles | table.having("removed"), CERTAIN)
    if {"removed", "status"} & table.vocabulary.named.keys() or _suggesting(numbers, (), "failed"):
        return
    for column in _spare(table, ()):
        worded = column.heading.suggests("removed")
        named = worded or bool(re.fullmatch("r ?[ij]?", column.heading.key))
        removed = numbers.whole(column) if named or table.vocabulary.layout else None
        if removed is None or (column.heading.role == "censored" and removed.max() < 2):
            continue
        time = numbers.tentative(roles["time"])
        ordered = time and np.count_nonzero(np.diff(time.values) < 0) <= len(removed) / 4
        flags = worded and removed.max() == 1  # They may mark the rows that are survivors.
        usual = not removed.all() or (removed.max() <= 20 and (worded or not np.ptp(removed)))
        rank = GUESSED if worded or (named and ordered) else ASKED
        others = [x for x in _spare(table, [column]) if numbers.whole(x) is not None]
        counted = any(not is_serial(_values(numbers, x)) for x in others)
        usual = usual and not (counted and time and planned(time.values))  # It may be a tally.
        sure = named and ordered and usual and not flags and "count" not in roles
        yield Match("progressive", roles | {"removed": column}, CERTAIN if sure else rank)
        if flags:
            yield Match("times", roles | {"censored": column}, GUESSED)
