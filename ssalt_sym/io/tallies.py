"""Tables whose row holds failures and survivors side by side, unfolded into a row for each."""

import re

import numpy as np

from ssalt_sym.arrays import Bools, Floats
from ssalt_sym.io.endings import previous_rows
from ssalt_sym.io.grid import TEXT, Cells, quoted
from ssalt_sym.io.numbers import MISSING, NumberReader
from ssalt_sym.io.table import Column, RawTable

_LEAVING = r"remov|withdr|suspen|cens|surviv|run ?out"
_TAKEN_OFF = r"remov(ed|als)|withdraw(n|als)|suspen(ded|sions)|censor(ed)?"
_REMAINING = r"surviv(ed|ors|ing)|pass(ed|es)?|remaining|good"
_TIMES = re.compile(r"\b(times?|at|after|hours|cycles)\b")


def _whole(column: Column | None, numbers: NumberReader) -> Floats | None:
    """A column of counts, in which a blank is 0; or None if it is no such column."""
    if column is None or column.heading.unit("time") or not (read := numbers.tentative(column)):
        return None
    if not column.cells[np.isnan(read.values)].few() <= MISSING:
        return None
    values = np.nan_to_num(read.values, posinf=-1)
    return values if (values >= 0).all() and not (values % 1).any() else None


def _counts(table: RawTable, numbers: NumberReader, role: str) -> Floats:
    values = np.nan_to_num(numbers.optional(role).values, posinf=-1)
    problem = "{} is not allowed. Give a whole number of units."
    table.refuse_where((values < 0) | (values % 1 > 0), role, problem)
    return values


def _time(table: RawTable, numbers: NumberReader) -> Floats | None:
    role = next((x for x in ("upper", "finish", "time") if x in table.columns), None)
    return None if role is None else numbers.optional(role).values


def _count_column(table: RawTable, pattern: str) -> Column | None:
    spare = [*filter(None, [table.columns.get("censored")]), *table.ignored]
    wanted = re.compile(rf"((n|no|num|number|qty|units)( of)? )?({pattern})( units)?")
    return next((x for x in spare if wanted.fullmatch(x.heading.key)), None)


def _take(table: RawTable, role: str, column: Column) -> None:
    if column is table.columns.get("censored"):
        table.ignore("censored")
    table.assign(role, column)


def _find_removals(table: RawTable, numbers: NumberReader) -> None:
    """Give their roles to a count of failures and one of units taken off, if both are there."""
    columns = table.columns
    role = next((x for x in ("failed", "cumulative", "status") if x in columns), None)
    column = _count_column(table, _TAKEN_OFF)
    if not (role and column) or table.vocabulary.named.keys() & {"removed", "status", "censored"}:
        return
    failed, removed = _whole(columns[role], numbers), _whole(column, numbers)
    if failed is None or removed is None or "count" in columns:
        return
    # Flags on rows that are units: a row with neither would be a survivor, not nobody.
    flags = failed.max() < 2 and (removed.max() < 2 or not (failed + removed).all())
    if flags and "tested" not in columns:
        return
    _take(table, "removed", column)
    if role == "status":
        columns["failed"] = columns.pop("status")


def _find_remaining(table: RawTable, numbers: NumberReader) -> None:
    """Read a count of survivors beside that of failures as the rest of the units tested."""
    columns, column = table.columns, _count_column(table, _REMAINING)
    if not column or "failed" not in columns or "censored" in table.vocabulary.named:
        return
    failed, rest = _whole(columns["failed"], numbers), _whole(column, numbers)
    if failed is None or rest is None or rest.max() < 2 or "count" in columns:
        return
    _take(table, "survivors:", column)
    if "tested" not in columns:
        if 2 * np.count_nonzero(rest) > len(rest):
            table.add("tested", Cells.of_numbers(failed + rest))
        else:  # Most rows have none, so these are not all that were left.
            columns["removed"] = columns.pop("survivors:")


def _follows_units(table: RawTable, numbers: NumberReader) -> bool:
    """Whether the number tested is of those left from the row before, so not of new units."""
    columns, time = table.columns, _time(table, numbers)
    if time is None or not {"tested", "failed"} <= columns.keys():
        return False
    if "risk" in columns["tested"].heading.key or columns.keys() & {"lower", "begin"}:
        return True
    tested, failed = (_counts(table, numbers, role) for role in ("tested", "failed"))
    before = previous_rows(table, time)
    earlier, later = before[before >= 0], np.flatnonzero(before >= 0)
    lost = (tested - failed)[earlier] - tested[later]
    if np.count_nonzero(failed[earlier]) > 1 and not lost.any():
        table.doubt(
            "Each row tests just the survivors of the row before, so the rows were read as "
            "inspections of the same units. For one-shot tests, give failures and survivors rows "
            "of their own, in the columns lower, upper and count."
        )
        return True
    option, name = table.vocabulary.option, columns["failed"].name
    steady = (tested[later] == tested[earlier]).all()
    rising = steady and (failed[later] >= failed[earlier]).all()
    shrinking = (lost >= 0).all() and 2 * np.sum(lost == 0) >= len(lost) and failed[earlier].any()
    if (
        len(later) >= 3 * np.count_nonzero(before < 0)
        and "failed" not in table.vocabulary.named
        and failed.any()
    ):
        if rising:
            table.doubt(
                f"Each row was read as other units, seen once, but column {quoted(name)} never "
                f"falls. Give {option('cumulative', name)} if it is the running total of the same "
                f"units, or {option('failed', name)} if not."
            )
        elif shrinking or (steady and failed.sum() <= tested[before < 0].sum()):
            table.doubt(
                "Each row was read as other units, seen once, but the numbers fit one sample too. "
                f"Give {option('readout', columns['time'].name)} if the same units were "
                f"inspected again, or {option('failed', name)} if not."
            )
    return False


def _left_over(table: RawTable, tested: Floats, failed: Floats, time: Floats) -> Floats:
    """The units that leave after each row: those that neither fail nor are in the next."""
    before, removed = previous_rows(table, time), tested - failed
    removed[before[before >= 0]] -= tested[before >= 0]
    problem = "{} is less than the row's failures and the units in the next row. Mend one."
    table.refuse_where(removed < 0, "tested", problem)
    return removed


def _tally(table: RawTable, numbers: NumberReader, time: Floats) -> tuple[Floats, Floats]:
    """Each row's failures, and its survivors."""
    columns = table.columns
    role = next((x for x in ("cumulative", "failed", "count") if x in columns), None)
    failed = _counts(table, numbers, role) if role else np.ones(len(time))
    removed = _counts(table, numbers, "removed") if "removed" in columns else 0 * failed
    tested = _counts(table, numbers, "tested") if "tested" in columns else None
    before = previous_rows(table, time)
    if role == "cumulative":
        earlier = np.where(before >= 0, failed[before], 0)
        problem = "{} is less than the running total before it. Mend one."
        table.refuse_where(failed < earlier, role, problem)
        failed -= earlier
    if tested is not None and (tested == tested[before])[before >= 0].all():
        for row in np.argsort(time).tolist():  # The number tested is that at the start.
            if (at := before[row]) >= 0:
                tested[row] = tested[at] - failed[at] - removed[at]
    if tested is None:
        return failed, removed
    left = _left_over(table, tested, failed, time)
    if "removed" in columns:
        problem = "{} is not the number tested, less the failures and those in the next row."
        followed = np.isin(np.arange(len(time)), before)
        table.refuse_where(np.where(followed, left != removed, left < removed), "removed", problem)
    return failed, left


def _twice(table: RawTable, failed: Bools, survived: Bools) -> Bools:
    """Give the table a row for each of these, and a status. Says which rows are failures."""
    table.keep(np.append(np.flatnonzero(failed), np.flatnonzero(survived)))
    is_failure = np.arange(len(table.rows)) < failed.sum()
    table.add("status", Cells.of_text(np.where(is_failure, "F", "S").astype(TEXT)))
    return is_failure


def _unfold_counts(table: RawTable, numbers: NumberReader, time: Floats) -> None:
    columns = table.columns
    if found := columns.keys() & {"status", "censored"}:
        name = quoted(columns[role := found.pop()].name)
        table.refuse(
            f"the rows count their failures, but column {name} gives a status too. Leave it out "
            f"with {table.vocabulary.option(role, '')}."
        )
    failed, removed = _tally(table, numbers, time)
    at_risk = "tested" in columns and "risk" in columns["tested"].heading.key
    table.readouts |= "cumulative" in columns or ("tested" in columns and not at_risk)
    if "cumulative" in columns and not removed.any() and "tested" not in columns:
        table.unlisted = "The running total says nothing of the units that did not fail."
    shown = {"failed": "failures", "count": "failures", "tested": "at risk"}
    for role in columns.keys() & {*shown, "cumulative", "removed"}:
        columns[f"{shown.get(role, role)}:"] = columns.pop(role)
    if columns.keys() & {"begin", "lower"}:
        for old, new in (("begin", "lower"), ("finish", "upper"), ("time", "upper")):
            if old in columns and new not in columns:
                columns[new] = columns.pop(old)
    open_ended = np.isnan(time) | np.isinf(time)
    removed, failed = removed + failed * open_ended, failed * ~open_ended
    listed = ~open_ended & ((time > 0) | (failed > 0))
    is_failure = _twice(table, listed, removed > 0)
    table.add("count", Cells.of_numbers(np.append(failed[listed], removed[removed > 0])))
    if "lower" in table.columns:
        table.note("Units taken off were read as working at the end of their row's interval.")
        lower, upper = (table.columns[role].cells for role in ("lower", "upper"))
        moved = ~is_failure & np.isfinite(numbers.optional("upper").values)
        table.refill("lower", upper.where(moved, lower))


def _second_time(table: RawTable, numbers: NumberReader) -> tuple[Column, bool] | None:
    """A column with the survivors' times, and whether its header says so."""
    columns, named = table.columns, table.vocabulary.named
    if "time" not in columns or {"status", "censored", "count", "tested"} & {*columns, *named}:
        return None
    filled = columns["time"].cells.filled
    for column in table.ignored:
        own, key = column.cells.filled, column.heading.key
        said = bool(
            re.search(_LEAVING, key) and (_TIMES.search(key) or column.heading.unit("time"))
        )
        if not own.any() or not (column.holds_stamps or numbers.tentative(column)):
            continue
        lists = said and len(table.every_column) == 2
        if lists or ((own != filled).all() and filled.any()):
            return column, said
    return None


def _unfold_times(table: RawTable, column: Column, said: bool) -> None:
    text = (
        f"Column {quoted(column.name)} was read as the times of the survivors, and "
        f"{quoted(table.columns['time'].name)} as those of the failures."
    )
    if said:
        table.note(text)
    else:
        table.doubt(f"{text} If that is wrong, give one column of times and a status of F and S.")
    units = {one.heading.unit("time") for one in (column, table.columns["time"])} - {""}
    if len(units) > 1:
        table.refuse(f"the times are in {' and '.join(sorted(units))}. Give all in one unit.")
    table.assign("time of survivors:", column)
    is_failure = _twice(table, table.columns["time"].cells.filled, column.cells.filled)
    ours, theirs = (table.columns[role].cells for role in ("time", "time of survivors:"))
    table.refill("time", ours.where(is_failure, theirs))


def _drop_workings(table: RawTable, numbers: NumberReader) -> None:
    """Leave out a running total or a number at risk that was worked out beside a list of units."""
    columns, named = table.columns, table.vocabulary.named
    if "cumulative" in columns and "cumulative" not in named:
        total = _whole(columns["cumulative"], numbers)
        ranks = total is None or (np.sort(total) == np.arange(1, len(total) + 1)).all()
        if ranks or columns.keys() & {"status", "censored", "failed", "count"}:
            table.ignore("cumulative")
    at_risk = "tested" in columns and "risk" in columns["tested"].heading.key
    if at_risk and "tested" not in named and not _counts_failures(table):
        table.ignore("tested")


def _counts_failures(table: RawTable) -> bool:
    return bool(table.columns.keys() & {"failed", "cumulative"})


def unfold(table: RawTable, numbers: NumberReader) -> None:
    """Unfold a life table, a running total, or two columns of times."""
    _find_removals(table, numbers)
    _find_remaining(table, numbers)
    _drop_workings(table, numbers)
    columns = table.columns
    counted = columns.keys() & {"removed", "cumulative"}
    if counted or (table.readouts and "tested" in columns) or _follows_units(table, numbers):
        if "tested" in columns and not _counts_failures(table):
            return
        if (time := _time(table, numbers)) is not None:
            _unfold_counts(table, numbers, time)
    elif second := _second_time(table, numbers):
        _unfold_times(table, *second)
