"""Read a tally by keeping each group's account: its units fail, are taken off, or are left."""

import re
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ssalt_sym.arrays import Bools, Floats, Ints
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.stresses import distinct_rows
from ssalt_sym.io.grid import quoted
from ssalt_sym.io.layouts.lists import entry_ages, read_times
from ssalt_sym.io.layouts.reading import Outcomes
from ssalt_sym.io.numbers import NumberReader
from ssalt_sym.io.status import status_role
from ssalt_sym.io.table import Column, RawTable

_MODE = re.compile(r"mode|cause|defect|mechanism|symptom|fail")
_LABELS = 8


def _counts(table: RawTable, numbers: NumberReader, role: str) -> Floats:
    """A column of counts, NaN where it is blank or absent."""
    if role not in table.columns:
        return np.full(len(table.rows), np.nan)
    values = numbers.optional(role).values
    wrong = (values < 0) | (np.nan_to_num(values, posinf=0.5) % 1 > 0)
    table.refuse_where(wrong, role, "{} is not allowed. Give a whole number of units.")
    return values


def _earlier(group: Ints, time: Floats) -> Ints:
    """For each row, one of its group at the time before its own; or -1."""
    first, rank = distinct_rows([group, time])
    before = first[rank - 1]
    return np.where((rank > 0) & (group[before] == group), before, -1)


def _stress_groups(table: RawTable, time: Floats) -> Ints:
    """Rows at different stresses are of other units, unless the stress goes with the time."""
    profile = [column.cells.distinct()[1] for column in table.having("profile").values()]
    moments, apart = len(distinct_rows([time, *profile])[0]), [np.zeros(len(time)), *profile]
    for column in (x for x in table.every_column if x.heading.role == "stress"):
        labels, level = column.cells.distinct()
        read = NumberReader(table, fallback=".").tentative(column)
        rising = read is not None and not (np.diff(read.values[np.argsort(time)]) < 0).any()
        follows = len(distinct_rows([time, *profile, level])[0]) == moments
        if len(labels) > 1 and not (follows and (rising or table.scheduled)):
            apart.append(level)
    return distinct_rows(apart)[1]


def _labels(column: Column) -> Ints:
    """Each row's label. A blank stands for the one above it."""
    written = np.maximum.accumulate(np.arange(len(column.cells)) * column.cells.filled)
    return column.cells.distinct()[1][written]


def _in_order(group: Ints, time: Floats) -> bool:
    order = np.argsort(group, kind="stable")
    moves = np.diff(time[order])[np.diff(group[order]) == 0]
    return bool((moves > 0).all() or (moves < 0).all())


def _groupings(table: RawTable, time: Floats) -> list[tuple[Ints, tuple[Column, ...]]]:
    """The ways to divide the rows so that no group has a time twice, the likeliest first.

    Each comes with the columns that divide them, beside the stresses.
    """
    stress, named = _stress_groups(table, time), tuple(table.having("group").values())
    spare = [x for x in table.ignored if x.cells.filled[0] and x.heading.role is None]
    modes = [x for x in spare if _MODE.search(x.heading.key) and not x.cells.shown(0).isdigit()]
    spare = [x for x in spare if x not in modes and "group" not in table.vocabulary.named][:_LABELS]
    labels = {column: _labels(column) for column in (*spare, *named)}
    ways = [named] if named else [(), *zip(spare), *combinations(spare, 2)]
    found = [(distinct_rows([stress, *(labels[x] for x in way)])[1], way) for way in ways]
    if not (named or modes):  # Without a label, a group begins where the time starts again.
        found.append((distinct_rows([stress, np.cumsum(np.diff(time, prepend=0) < 0)])[1], ()))
    found += [(table.settings, ())] * (not named)
    merits = {}
    for at, (group, way) in enumerate(found):
        said = (
            group.max() > stress.max()
            and bool(way)
            and all(x.heading.suggests("group") for x in way)
        )
        large = at == 0 or group.max() + 1 <= len(time) * (2 / 3 if way else 1 / 2)
        if (large or (said and len(way) == 1)) and len(distinct_rows([group, time])[0]) == len(
            time
        ):
            merits[at] = not _in_order(group, time), not said, group.max()
    return [found[at] for at in sorted(merits, key=merits.__getitem__)]


@dataclass(frozen=True, eq=False)
class _Account:
    """By row: the one `before` it, its `new` failures, and the units `lost` without a word."""

    before: Ints
    new: Floats
    lost: Floats
    last: Bools
    disagrees: Bools
    observed: bool
    """Whether the table gives the units in each row, which can then be checked."""

    @classmethod
    def of(cls, layout: str, counts: dict[str, Floats], group: Ints, time: Floats) -> "_Account":
        failed, size, rest = np.nan_to_num(counts["failed"]), counts["tested"], counts["remaining"]
        removed, before = np.nan_to_num(counts["removed"]), _earlier(group, time)
        first, order = before < 0, np.lexsort((time, group))
        opening = order[np.searchsorted(group[order], group)]
        steady = bool(((size == size[opening]) | np.isnan(size)).all())
        new = failed - np.where(first, 0, failed[before]) * (layout == "running-totals")
        if layout == "still-working":
            at_start = np.where(np.isnan(size) & (time == 0), rest, size)
            new = (np.where(first, at_start, rest[before]) if steady else size) - rest
        gone = np.zeros(len(time))
        gone[order] = np.cumsum((new + removed)[order]) - (new + removed)[order]
        start = size[opening] - (gone - gone[opening]) if steady else size
        disagrees = np.zeros(len(time), bool)
        if left := not np.isnan(rest).all() and (np.isnan(size).all() or not removed.any()):
            disagrees = (rest + new != start) & ~np.isnan(start) & (first | (not steady))
            start = rest + new + removed
        lost, last = start - new - removed, ~np.isin(np.arange(len(time)), before)
        lost[before[~first]] -= start[~first]
        totalled = layout == "still-working" or (failed + rest == (failed + rest)[opening]).all()
        return cls(before, new, lost, last, disagrees, not steady or (left and not totalled))

    @property
    def closes(self) -> bool:
        """Whether every unit in a row is in the next, or is known to have gone."""
        return not (self.lost[~self.last].any() or self.disagrees.any())


def _check_units(table: RawTable, account: _Account) -> None:
    """Units are conserved: no row has more than the one before it left."""
    size, lost = "tested" if "tested" in table.columns else "remaining", account.lost
    problem = "the number of units is missing. Give it, from time 0 on."
    table.refuse_where(np.isnan(lost), size, problem)
    problem = "{} is not the number tested, less the failures. Mend one."
    table.refuse_where(account.disagrees, "remaining", problem)
    problem = "{} is less than the row's failures and the units that follow. Mend one."
    table.refuse_where(lost < 0, size, problem)
    unlisted = (lost > 0) & ~account.last
    if "removed" in table.columns:
        problem = "{} is not the number tested, less the failures and those in the next row."
        table.refuse_where(unlisted, "removed", f"{problem} Mend one.")
    if re.search("ship|sold|sales|deliver", table.columns[size].heading.key):
        problem = (
            "{} changes within a shipment. Give the returns by shipment and age, not by month."
        )
        table.refuse_where(unlisted, size, problem)
    if count := int(lost[unlisted].sum()):
        table.note(f"{count:,} of the units are missing from a later row, and left as survivors.")


def _keep_account(table: RawTable, numbers: NumberReader, time: Floats) -> tuple[_Account, Floats]:
    """The account of the likeliest groups, once it is checked; and each row's survivors."""
    counts = {x: _counts(table, numbers, x) for x in ("failed", "tested", "removed", "remaining")}
    removed, sized = np.nan_to_num(counts["removed"]), table.having("tested", "remaining")
    if not (sized or table.layout == "running-totals"):
        account = _Account.of(table.layout, counts, _stress_groups(table, time), time)
    elif groupings := _groupings(table, time):
        accounts = [_Account.of(table.layout, counts, group, time) for group, _ in groupings]
        closed = (i for i, x in enumerate(accounts) if x.closes and 2 * x.last.sum() <= len(time))
        account, (table.groups, way) = accounts[at := next(closed, 0)], groupings[at]
        if names := " and ".join(quoted(column.name) for column in way):
            table.note(f"The rows are {account.last.sum():,} groups of other units, by {names}.")
    else:
        table.refuse(
            "the counts do not fall into groups that are each seen once at a time. Give a group "
            "one row for each time; and if there are several groups, a column 'lot'."
        )
    role = "failed" if "failed" in table.columns else "remaining"
    less = "less than the running total" if role == "failed" else "more than the number"
    table.refuse_where(account.new < 0, role, f"{{}} is {less} before it. Mend one.")
    if not sized:
        table.unlisted = "The rows say nothing of the units that did not fail."
        return account, removed
    _check_units(table, account)
    return account, removed + account.lost


def _since_last_month(table: RawTable, time: Floats, earlier: Floats) -> Floats:
    """A return at age k came after k - 1, even if a month without returns has no row."""
    if (time % 1).any() or 1 not in np.diff(np.unique(time)) or not earlier.any():
        return earlier
    if (earlier < time - 1).any():
        table.doubt(
            f"Some ages have no row in column {quoted(table.columns['time'].name)}. The units not "
            "returned were counted up to their group's last row: give that the group's present "
            "age, with 0 returns if need be. Check that these are ages, and not calendar months."
        )
    return np.maximum(time - 1, 0)


def read_tally(table: RawTable, numbers: NumberReader) -> Outcomes:
    """The same units at each row's time, which some have failed by and some leave at."""
    if not table.having("failed", "remaining"):  # Each row is a unit, with its status.
        rows = read_times(table, numbers)
        before = _earlier(_stress_groups(table, rows.last_seen), rows.last_seen)
        lower = np.where(before < 0, 0, rows.last_seen[before])
        if "count" in table.columns and not status_role(table):
            table.unlisted = "The readouts list only failures."
        table.note("List any readout that found no failure too, with a count of 0.")
        lower = np.where(rows.lower == rows.upper, lower, rows.lower)
        return Outcomes.of(LifeData(lower, rows.upper, rows.count, entry=rows.entry))
    bounded = "lower" in table.columns
    read = numbers.optional("upper") if bounded else numbers.required("time")
    unusable = read.plus | (np.isinf(read.values) & (not bounded))
    table.refuse_where(unusable, "time", "{} is not a plain number. Give the time of the look.")
    time = np.where(np.isnan(read.values), np.inf, read.values)
    account, survivors = _keep_account(table, numbers, time)
    lower = np.where(account.before < 0, 0, time[account.before])
    if bounded:
        lower = np.nan_to_num(numbers.optional("lower").values)
    elif table.layout == "returns":
        lower = _since_last_month(table, time, lower)
    elif table.layout == "life-table":
        lower = time
    checks = np.count_nonzero(account.new[~account.last]) * (account.observed and account.closes)
    return replace(_split(table, numbers, lower, time, account.new, survivors), balance=int(checks))


def _split(
    table: RawTable,
    numbers: NumberReader,
    lower: Floats,
    time: Floats,
    failed: Floats,
    left: Floats,
) -> Outcomes:
    """A row for each row's failures, and one for its survivors. A row without an end has those."""
    ended, entry = np.isfinite(time), entry_ages(table, numbers)
    checked = LifeData(lower, time, failed + (time > 0), entry=entry)
    left = left + failed * ~ended
    failing, leaving = np.flatnonzero(ended & (time > 0)), np.flatnonzero(left)
    origin = np.append(failing, leaving)
    data = LifeData(
        np.append(checked.lower[failing], np.where(ended, time, lower)[leaving]),
        np.append(time[failing], np.full(len(leaving), np.inf)),
        np.append(failed[failing], left[leaving]),
        entry=checked.entry[origin],
    )
    return Outcomes.of(data, origin)


def read_progressive(table: RawTable, numbers: NumberReader) -> Outcomes:
    """Each row is a failure, at which some other units were taken off."""
    rows, removed = read_times(table, numbers), np.nan_to_num(_counts(table, numbers, "removed"))
    table.refuse_where(np.isinf(rows.upper), "time", "{} is not a plain number. Remove the sign.")
    table.notes = [note for note in table.notes if "no status column" not in note]
    return _split(table, numbers, rows.lower, rows.upper, rows.count, removed)


def read_one_shot(table: RawTable, numbers: NumberReader) -> Outcomes:
    """Each row is other units, looked at once."""
    if not table.having("failed", "remaining"):
        rows = read_times(table, numbers)
        lower = np.where(np.isinf(rows.upper), rows.lower, 0)
        return Outcomes.of(LifeData(lower, rows.upper, rows.count, entry=rows.entry))
    time = numbers.required("time")
    table.refuse_where(time.plus, "time", "{} is not a plain number. Remove the sign.")
    counts = {x: numbers.required(x).values for x in table.having("tested", "failed", "remaining")}
    failed = counts["failed"] if "failed" in counts else counts["tested"] - counts["remaining"]
    tested = counts["tested"] if "tested" in counts else failed + counts["remaining"]
    problem = "{} is not the number tested, less the failures. Mend one."
    table.refuse_where(
        counts.get("remaining", rest := tested - failed) != rest, "remaining", problem
    )
    data = LifeData.from_one_shot(time.values, tested, failed, entry=entry_ages(table, numbers))
    return Outcomes.of(data, np.tile(np.arange(len(failed)), 2))
