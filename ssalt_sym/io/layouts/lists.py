"""A row for each unit, or for several that ended alike: one time, or two bounds."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.display import plural
from ssalt_sym.errors import option_text
from ssalt_sym.io import clock
from ssalt_sym.io.column_names import DATA
from ssalt_sym.io.compound_cells import split_ranges
from ssalt_sym.io.grid import TEXT, Cells, quoted
from ssalt_sym.io.header_row import likely_times
from ssalt_sym.io.labels import loose
from ssalt_sym.io.layouts.reading import Match, Outcomes, Roles, Standing
from ssalt_sym.io.numbers import NumberReader, Numbers
from ssalt_sym.io.status import Endings, meanings_of, parse_status, status_role
from ssalt_sym.io.table import Column, Offer, RawTable, listing

_IN_STEP = re.compile(r"\b(in|into|within|since) (the |last )?(step|stage|change)\b")


def find_status(table: RawTable) -> None:
    """Find the status that the user's words are in, lifelines' E, and JMP's Weight."""
    columns, flag = table.columns, option_text("--failed")
    told = {loose(word) for word in table.vocabulary.failed}
    if told and "tested" in columns:
        table.refuse(f"one-shot tests count their failures, and have no status. Leave out {flag}.")
    if told and not status_role(table) and "failed" in columns:
        columns["status"] = columns.pop("failed")
    elif told and not status_role(table):
        found = [x for x in table.ignored if told & {*map(loose, x.cells.few())}]
        if len(found) != 1 or table.vocabulary.named.get("status") == "":
            table.refuse(
                f"{flag} needs a status column. Give {table.vocabulary.option('status')} with one "
                f"of {listing(column.name for column in found or table.ignored)}, or leave it out."
            )
        table.assign("status", found[0])
    taken = {*columns, *table.vocabulary.named}
    beside_t = "time" in columns and columns["time"].heading.text == "T"
    for column in list(table.ignored):
        name = column.heading.text
        if name == "E" and beside_t and not taken & {"status", "censored", "tested", "failed"}:
            table.assign("status", column)
        weights = name.casefold() == "weight" and not taken & {"count", "tested"}
        if weights and "1" in (values := column.cells.few()) and all(map(str.isdigit, values)):
            table.assign("count", column)


def is_flag(failed: Column) -> bool:
    """Whether a column such as 'Failed' says yes or no, and counts nothing."""
    values = failed.cells.few()
    counted = not values or any(re.fullmatch(r"[2-9]|\d\d+", value) for value in values)
    return not counted and bool(re.fullmatch("fail(ed|ure)?", failed.heading.key))


def marks(table: RawTable, *, bounded: bool = False) -> tuple[Roles, Standing]:
    """The columns that say how a row's units ended and how many they are, and how surely."""
    stated = table.columns
    roles = table.having("status", "censored", "count", "entry")
    if not (failed := stated.get("failed")):
        return roles, Standing.STATED
    if is_flag(failed) and "tested" not in stated:
        tested = "count" in roles and roles["count"].heading.key in ("n", "units")
        unsure = tested and failed.cells.few() <= {"0", "1"}
        return {"status": failed} | roles, Standing.POSSIBLE if unsure else Standing.STATED
    if bounded:
        return {"count": failed} | roles, Standing.STATED
    flags = failed.cells.few() == {"0", "1"} and "tested" not in stated and not table.across
    return {"status": failed} | roles, Standing.GUESSED if flags else Standing.ASKED


def _were_found(table: RawTable, numbers: NumberReader, roles: Roles) -> tuple[bool, bool]:
    """Whether so many units share so few times that the failures were only found then.

    Also whether survivors left at most of those times, as in one-shot tests.
    """
    if len(roles["time"].cells[:2000].few()) == 0 or table.vocabulary.confirms("time"):
        return False, False
    rows = table.tentatively(roles, lambda trial: read_times(trial, numbers.on(trial)))
    if rows is None:
        return False, False
    exact = (rows.lower == rows.upper) & (rows.count > 0)
    times, left = np.unique(rows.upper[exact]), rows.lower[np.isinf(rows.upper) & (rows.count > 0)]
    failures = rows.count[exact].sum()
    found = 1 < len(times) <= min(12, failures / 2.5) and failures >= 8
    return found, found and np.isin(times, left).mean() > 0.5


def find_times(table: RawTable, numbers: NumberReader) -> Iterator[Match]:
    """The readings with one column of times."""
    stated, (roles, standing) = table.columns, marks(table)
    time = stated.get("time") or (None if "begin" in stated else stated.get("finish"))
    if time is None:
        top = [x.cells[:100].tolist() for x in table.ignored]
        likely = likely_times(
            table.vocabulary, [x.name for x in table.ignored], [*zip(*top, strict=True)]
        )
        timed = [x for x in table.ignored if x.heading.role in ("time", "finish", "stamp")]
        for column in timed or [
            x for x in table.ignored if x.name in likely or x.heading.unit("time")
        ]:
            if not stated.keys() & {"lower", "upper", "begin"}:
                yield Match("times", roles | {"time": column}, min(standing, Standing.GUESSED))
        return
    roles["time"] = time
    found, once = _were_found(table, numbers, roles) if standing else (False, False)
    yield Match("times", roles, Standing.ASKED if table.readouts else standing)
    if "failed" not in stated or standing > Standing.GUESSED:
        rival = min(standing, Standing.POSSIBLE)
        yield Match(
            "readouts", roles, standing if table.readouts else rival if found else Standing.ASKED
        )
        if roles.keys() & {"status", "censored"}:
            yield Match("one-shot", roles, rival if once else Standing.ASKED)


def find_surpyval(table: RawTable, numbers: NumberReader) -> Iterator[Match]:
    """SurPyval's x, c, n, tl and tr; or its codes under another header."""
    by_name = {column.heading.text.lower(): column for column in table.every_column}
    names = {"x": "time", "xl": "lower", "xr": "upper", "c": "censor:", "n": "count", "tl": "entry"}
    roles = {role: by_name[x] for x, role in (names | {"tr": "tr:"}).items() if x in by_name}
    if ("time" in roles or "upper" in roles) and roles.keys() & {"censor:", "count", "entry"}:
        if not (table.vocabulary.failed or table.vocabulary.named.keys() & {"status", "censored"}):
            yield Match("surpyval", roles, Standing.CERTAIN)
    elif "time" in table.columns and (role := status_role(table)):
        own = table.having("time", "count", "entry")
        own |= {x: roles[x] for x in ("entry", "tr:") if x in roles}
        coded = {"-1", "0"} <= table.columns[role].cells.few() <= {"-1", "0", "1"}
        standing = Standing.GUESSED if coded else Standing.ASKED
        yield Match("surpyval", own | {"censor:": table.columns[role]}, standing)


def _count(table: RawTable, numbers: NumberReader) -> Floats | None:
    if "count" not in table.columns:
        return None
    column, named = table.columns["count"], "count" in table.vocabulary.named
    count, blank = numbers.optional("count").values, ~column.cells.filled
    if named and blank.any() and not (count == 1).any():
        table.note(f"A blank in column {quoted(column.name)} was read as one unit.")
        return np.where(blank, 1, count)
    numbers.required("count")
    serial = len(count) > 3 and (count == np.arange(1, len(count) + 1)).all()
    if serial and column.heading.key in ("n", "units") and not named:
        ways = {"if it numbers the rows": "", "if it counts units": column.name}
        offers = [Offer(when, columns={"count": name}) for when, name in ways.items()]
        table.ask(f"column {quoted(column.name)} runs 1, 2, 3, ...", offers)
    return count


def entry_ages(table: RawTable, numbers: NumberReader) -> Floats | None:
    """The age from which each row's units were seen, if a column gives it."""
    if "entry" not in table.columns:
        return None
    column = table.columns["entry"]
    if "entry" not in table.vocabulary.named and column.heading.key in ("entry", "entered"):
        read, rows = numbers.tentative(column), len(table.rows)
        serial = read and rows > 3 and (read.values == np.arange(1, rows + 1)).all()
        if serial or not (read or any(map(clock.is_span, column.cells[:20].tolist()))):
            table.ignore("entry")  # It numbers or dates the records.
            if serial:
                ways = {"if it is the age from which each unit was seen": column.name}
                ways["if it numbers the rows"] = ""
                offers = [Offer(when, columns={"entry": name}) for when, name in ways.items()]
                table.query(
                    f"Column {quoted(column.name)} runs 1, 2, 3, ... and was not used.", offers
                )
            return None
    entry = numbers.optional("entry").values
    if (blank := np.isnan(entry)).any():
        table.note(f"A missing entry age was read as 0 in {plural(int(blank.sum()), 'row')}.")
    return np.where(blank | (entry == -np.inf), 0, entry)


def _check_one_status(table: RawTable) -> None:
    if {"status", "censored"} <= table.columns.keys():
        names = {role: table.columns[role].name for role in ("status", "censored")}
        offers = [Offer(f"if it is {quoted(x)}", columns={role: x}) for role, x in names.items()]
        table.ask(
            f"columns {' and '.join(map(quoted, names.values()))} could each be the status.", offers
        )


def read_times(table: RawTable, numbers: NumberReader, time: Numbers | None = None) -> Outcomes:
    """Each row's units failed or left at its `time`, which by default is its column's."""
    _check_one_status(table)
    time, count = numbers.required("time", time), _count(table, numbers)
    if time.plus.any():
        table.note(f"A + or > marks a survivor: {plural(int(time.plus.sum()), 'time')} had one.")
    heading = table.columns["time"].heading
    if _IN_STEP.search(f"{heading.key} {heading.remark}") and not table.vocabulary.times_from:
        offers = [
            Offer(f"if it counts from the start of the {x}", times_from=x) for x in ("step", "test")
        ]
        table.ask(
            f"column {quoted(heading.text)} seems to count from the start of each step.",
            offers,
            f"Times in steps need the schedule: {option_text('--schedule')}."
            * (not table.scheduled),
        )
    failed, left = ~time.plus, np.zeros(len(table.rows), bool)
    if role := status_role(table):
        status = parse_status(table, role, time.plus, Endings.of(table, time.values, count))
        failed, left = status.failed, status.left
        problem = "{} needs two times, but there is one. Name the columns that hold them with "
        table.refuse_where(
            status.interval, role, f"{problem}{table.vocabulary.option('lower', upper='NAME')}."
        )
    elif failed.all():
        table.note("There is no status column, so every row was read as a failure.")
    problem = (
        "{} is not allowed. Give a time of 0 or more. If the sign marks a survivor, write 900+."
    )
    table.refuse_where(time.values < 0, "time", problem)
    entry = entry_ages(table, numbers)
    data = LifeData.from_times(time.values, failed, count, entry=entry)
    if left.any():
        data = LifeData(np.where(left, 0, data.lower), data.upper, count, entry=entry)
    return Outcomes.of(data)


def _apply_status(table: RawTable, role: str, lower: Floats, upper: Floats, ends: Endings) -> None:
    """Complete the bounds, in which a missing one is NaN, from what the status says."""
    status = parse_status(table, role, np.zeros(len(lower), bool), ends)
    # Under a header such as "State End Time", every row's time stands in the upper column.
    heading = DATA.heading(table.columns["upper"].heading.text)
    ending = heading.role in ("time", "finish", "stamp") or (
        not heading.role and heading.suggests("end")
    )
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


def read_intervals(table: RawTable, numbers: NumberReader) -> Outcomes:
    """Each row's units failed after its lower bound and by its upper, or outlived the lower."""
    _check_one_status(table)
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
    no_lower, no_upper = np.isnan(lower), np.isnan(upper)
    if no_lower.any():
        table.note(f"A missing lower bound was read as 0 in {plural(int(no_lower.sum()), 'row')}.")
    if no_upper.any():
        rows = plural(int(no_upper.sum()), "row")
        table.note(f"A missing upper bound was read as a survivor in {rows}.")
    lower[no_lower], upper[no_upper] = 0, np.inf
    return Outcomes.of(LifeData(lower, upper, count, entry=entry_ages(table, numbers)))


def read_rows(table: RawTable, numbers: NumberReader) -> Outcomes:
    """As intervals if the table has bounds, and otherwise as times."""
    return (read_intervals if "upper" in table.columns else read_times)(table, numbers)


def read_surpyval(table: RawTable, numbers: NumberReader) -> Outcomes:
    """As times or intervals, with SurPyval's codes."""
    if "tr:" in table.columns:
        cut = np.isfinite(numbers.parse(table.columns["tr:"], "upper").values)
        problem = (
            "{} is a right truncation, which ssalt does not model. Fit this table in SurPyval."
        )
        table.refuse_where(cut, "tr:", problem)
    if "censor:" in table.columns:
        values, index = table.columns["censor:"].cells.distinct()
        words = {"0": "exact", "1": "right", "-1": "left", "2": "interval"}
        said = np.array([words.get(loose(value), "") for value in values], TEXT)[index]
        table.refuse_where(
            said == "", "censor:", "{} is none of the codes 0, 1, -1 and 2. Mend it."
        )
        said = np.where(said == "exact", said, said + " censored")
        table.columns["status"] = replace(
            table.columns["censor:"], cells=Cells.of_text(said), position=-1
        )
        table.note("The codes are SurPyval's: 0 failed, 1 survived, and -1 failed before its time.")
    split_ranges(table, "lower", "upper")
    if {"time", "lower", "upper"} <= table.columns.keys():
        for role in ("lower", "upper"):
            own = table.columns[role].cells
            table.refill(role, own.where(own.filled, table.columns["time"].cells))
    return read_rows(table, numbers)
