"""Find the table in a grid: its header, the role of each column, and the rows that hold data."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NoReturn

import numpy as np

from ssalt_sym.arrays import Ints
from ssalt_sym.data.stresses import distinct_rows
from ssalt_sym.display import plural
from ssalt_sym.errors import InputError
from ssalt_sym.io import clock, units
from ssalt_sym.io.across import times_across
from ssalt_sym.io.column_names import (
    FALLBACK_ROLES,
    NUMBER,
    READOUT,
    TIME_ROLES,
    TIMED,
    Heading,
    Vocabulary,
    same_name,
)
from ssalt_sym.io.grid import Grid, quoted
from ssalt_sym.io.status import meanings_of
from ssalt_sym.io.table import Column, Offer, RawTable, listing

_DECORATION = re.compile(r"```|~~~|#+ |:?[-=_]{3,}:?$")
_REMARK = re.compile(
    r"(?i)(the |all )?(other|remaining|rest)\D*\d+ \D*(surviv|still|suspen|not fail)"
)
# Naming the column for a role also settles that no column holds one of its rivals.
_RIVALS = {
    "time": ("lower", "upper"),
    "lower": ("time",),
    "upper": ("time",),
    "status": ("censored", "failed", "tested"),
    "censored": ("status", "failed", "tested"),
    "tested": ("count", "status", "censored"),
    "cumulative": ("failed", "count", "status"),
    "removed": ("censored",),
    "start": ("time",),
    "duration": ("time",),
    "end": ("time",),
    "corner": ("time", "start", "duration", "end"),
}


def _is_units_row(headings: Sequence[Heading], row: Sequence[str]) -> bool:
    def is_unit(text: str) -> bool:
        bracketed = re.fullmatch(r"[(\[].*[)\]]", text)
        return bool(bracketed or text == "-" or units.time_unit(text) or units.stress_unit(text))

    roles = (*TIMED, "stress")
    measured = [x for h, x in zip(headings, row, strict=True) if h.role in roles and x]
    numbers = any(NUMBER.fullmatch(text.strip("()[]")) for text in row)
    # A dash is "no unit", but beside other text it is a missing time.
    if set(measured) <= {"-"}:
        return len(row) > 1 and set(row) - {""} == {"-"}
    return all(map(is_unit, measured)) and not numbers


def _guess_time(vocabulary: Vocabulary, top: list[list[str]]) -> str | None:
    """In a header that names no time: the only column, or the only one with a unit of time."""
    if vocabulary.named.keys() & {*TIME_ROLES}:
        return None
    for row, below in pairwise(row for row in top if any(row)):
        if any(map(NUMBER.fullmatch, row)):
            return None
        later = {text for one in top[top.index(below) :] for text in one if text}
        if any(map(NUMBER.fullmatch, below)):
            if times_across(row)[0] or (later & {*row} and top.count(row) == 1):
                return None  # The times, or the periods that the rows name, run across.
            headings = [vocabulary.heading(text) for text in row if text]
            spare = [x for x in headings if not x.role and not re.search(r"\d", x.text)]
            spare = [x for x in spare if not x.suggests("calendar")]
            timed = [x for x in spare if READOUT.search(x.key) or (x.unit("time") and x.key[1:])]
            timed = spare if [x.key for x in headings] == ["x"] else timed  # as R writes a vector
            rivals = {*likely_times(vocabulary, row, top[top.index(below) :])}
            sure = len(timed) == 1 and (READOUT.search(timed[0].key) or rivals <= {timed[0].text})
            return timed[0].text if sure else None
    return None


def likely_times(
    vocabulary: Vocabulary, header: list[str], below: Sequence[Sequence[str]]
) -> list[str]:
    """The columns without a role whose numbers vary as times do."""
    found = []
    for j, name in enumerate(header):
        cells = [row[j] for row in below if row[j]]
        heading = vocabulary.heading(name)
        if (
            not name
            or heading.role
            or heading.suggests("unit", "shipped")
            or units.stress_unit(heading.remark)
        ):
            continue
        if cells and all(map(clock.is_stamp, cells)):
            found.append(name)
        elif all(map(NUMBER.fullmatch, cells)):
            serial = all(map(str.isdigit, cells)) and len({*np.diff([float(x) for x in cells])}) < 2
            found += [name] * (not serial and 2 * len(set(cells)) > len(cells) > 2)
    return found


def refuse_no_header(grid: Grid, vocabulary: Vocabulary, top: list[list[str]]) -> NoReturn:
    filled = [row for row in top if any(row)]
    if not filled:
        raise InputError(f"{grid.name} is empty. Give a header and rows below it.")
    row = max(filled, key=lambda cells: sum(map(bool, cells)))
    role, usual = vocabulary.positional[0], ",".join(vocabulary.positional[:2])
    if any(map(NUMBER.fullmatch, row)):
        remedy = f"Add a row of column names at the top, such as {usual}."
        if vocabulary.subject == "data" and len(row) > 1 and all(map(str.isdigit, filled[0])):
            remedy += " If the first row holds each column's stress, add its unit, as in 125 C."
    else:
        likely = likely_times(vocabulary, row, top[top.index(row) + 1 :])
        name = likely[0] if len(likely) == 1 else "NAME"
        remedy = f"Name it, as in {vocabulary.option(role, name)}; or use the names {usual}."
        if vocabulary.subject == "data":
            remedy = f"Name it, as in {vocabulary.option(role)}; or use the names {usual}."
            remedy += f" For inspections give {vocabulary.option('lower', upper='NAME')}."
    wanted = vocabulary.named.get(role)
    missing = f"column is named {quoted(wanted)}" if wanted else f"{role} column was found"
    raise InputError(f"{grid.name}: no {missing} among {listing(row)}. {remedy}")


def _plain_header(top: list[list[str]]) -> tuple[int, int]:
    """Where no name is a time's: the first of the widest rows, if it is no row of data."""
    widths = [sum(map(bool, row)) for row in top]
    at = next((i for i, width in enumerate(widths) if width == max(widths) > 1), 0)
    if at and widths[at - 1] == widths[at] - 1 > 1 and not top[at - 1][0]:
        at -= 1  # The first column has no name.
    names = [text for text in (top or [[]])[at] if not NUMBER.fullmatch(text) and text]
    named = len(names) == sum(widths[at : at + 1]) > 1 or (
        bool(names) and bool(times_across(top[at])[0])
    )
    return at, int(named)


def _spelt_out(columns: list[Column]) -> Column | None:
    """The first status in words, if the others split the rows in the same way."""
    labels, indices = zip(*(column.cells.distinct() for column in columns), strict=True)
    kinds = len(distinct_rows(indices)[0])
    if any(len(values) != kinds for values in labels):
        return None
    worded = (x for x, values in zip(columns, labels, strict=True) if min(map(len, values)) > 1)
    return next(worded, None)


def _choose(table: RawTable, role: str, columns: list[Column]) -> Column | None:
    """Of several columns whose names fit a role, the one that has it, if any does."""
    names = [column.name for column in columns]
    twice = same_name(*names[:2])
    if role == "stress" and not twice:
        chosen = [column for column in columns if column.heading.key == "stress"]
        chosen = chosen or [column for column in columns if len(column.cells.few() - {""}) != 1]
        return chosen[0] if len(chosen) == 1 else None
    known = [x for x in columns if role == "status" and any(meanings_of([*x.cells.few()]))]
    if len(known) == 1 and not twice:
        return known[0]
    if role == "status" and (worded := _spelt_out(columns)):
        return worded
    plain = [column for column in columns if not column.holds_stamps]
    if role == "time" and len(plain) == 1:
        return plain[0]
    if table.vocabulary.subject == "data" and not twice and role in (*FALLBACK_ROLES, "time"):
        return None  # The layouts try each of them.
    role = {"begin": "entry", "finish": "time", "stamp": "time"}.get(role, role)
    said = f"columns {' and '.join(map(quoted, names[:2]))} could each be the {role}."
    if twice or table.vocabulary.subject != "data":
        remedy = "Rename one" if twice else f"Choose with {table.vocabulary.option(role)}"
        table.refuse(f"{said} {remedy}.")
    table.ask(said, [Offer(f"if it is {quoted(x)}", columns={role: x}) for x in names])


def _assign_roles(table: RawTable, columns: Sequence[Column]) -> None:
    named, option = table.vocabulary.named, table.vocabulary.option
    settled = {*named, *(x for role in named if named[role] for x in _RIVALS.get(role, ()))}
    claims: dict[str, list[Column]] = {}
    for column in columns:
        role = column.heading.role
        if role and (role not in settled or same_name(named.get(role) or "?", column.name)):
            claims.setdefault(role, []).append(column)
    timed = claims.keys() & TIME_ROLES
    if timed or "finish" in claims:
        for role in FALLBACK_ROLES if timed else ("stamp",):
            claims.pop(role, None)
    for role, rivals in claims.items():
        if chosen := rivals[0] if len(rivals) == 1 else _choose(table, role, rivals):
            table.columns["time" if role == "stamp" else role] = chosen
    table.ignored = [
        column
        for column in columns
        if column not in table.columns.values()
        and (column.heading.text or column.cells.filled.any())
    ]
    for role, name in named.items():
        if name and role != "mode" and role not in table.columns:
            table.refuse(
                f"no column is named {quoted(name)}. Give {option(role)} with one of "
                f"{listing(column.heading.text for column in columns)}."
            )


def _skip_preamble(table: RawTable, above: list[list[str]]) -> None:
    numeric = [c.position for role, c in table.columns.items() if role in TIME_ROLES]
    for at, row in enumerate(above):
        # A label with its value, such as "Units on test, 20", is not a row of data.
        labelled = sum(map(bool, row)) == 2 and len(row[0]) > 1 and not re.search(r"\d", row[0])
        labelled = labelled and not re.match("fail|susp|cens", row[0], re.IGNORECASE)
        if not labelled and any(NUMBER.fullmatch(row[j]) for j in numeric):
            table.refuse(
                f"row {at + table.grid.first_row} holds numbers, but the header is below it, in "
                f"row {len(above) + table.grid.first_row}. Keep one table in a file or sheet, "
                "with its header at the top."
            )
    lines = {at: " ".join(filter(None, row)) for at, row in enumerate(above) if any(row)}
    if text := "\n".join(lines.values()):
        table.note_skipped(list(lines), f"above the header ({quoted(text)})")
    table.remarks = text + table.remarks


def _data_rows(table: RawTable, header: list[str], start: int) -> Ints:
    """The rows from `start` on, without those that are blank or only decorate the table."""
    body = table.grid.cells[start:]
    filled = body.filled
    cells = filled.sum(axis=1)
    if table.grid.in_memory and len(header) == 1:
        return np.arange(len(body))  # A NaN in a list of times is a missing value, not a gap.
    keep = cells > 0
    last = len(keep) - int(keep[::-1].argmax()) if keep.any() else 0
    table.note_skipped(np.flatnonzero(~keep[:last]) + start, "blank")

    first = next((j for j, name in enumerate(header) if name), 0)
    lead = body.text[:, first]
    suspects = (
        (cells == 1) & (len(header) > 1)
        | (np.strings.str_len(lead) > 10) & (cells == 1)
        | (lead == header[first]) & (lead != "")
    )
    suspects |= np.isin(lead.astype("U1"), list("`~#:-=_"))
    skipped: dict[str, list[int]] = {"the header again": [], "a comment or a rule": []}
    for at in np.flatnonzero(suspects)[:10_000].tolist():
        row = body[at].tolist()
        said = cells[at] == 1 and _REMARK.match("".join(row))
        if row == header or said or all(_DECORATION.match(text) for text in row if text):
            skipped["the header again" if row == header else "a comment or a rule"] += [at + start]
            keep[at] = False
            table.remarks += f"\n{' '.join(row)}" * (row != header)
    for why, rows in skipped.items():
        table.note_skipped(rows, why)
    return np.flatnonzero(keep)


def _refuse_ragged_rows(table: RawTable, header: list[str], at: int) -> None:
    if table.grid.widths is None or not any(header):
        return
    widths, expected = table.grid.widths[table.rows], table.grid.widths[at]
    named = max(j for j, name in enumerate(header) if name) + 1
    overflows = table.grid.cells[:, named:].filled.sum(axis=1)[table.rows] > 0
    # A row may leave off trailing columns that are not read, unless spaces alone separate them.
    needed = max((column.position for column in table.columns.values()), default=0) + 1
    wrong = (widths > expected) & overflows
    wrong |= widths < (expected if table.grid.separator == " " else needed)
    if wrong.any():
        index = int(wrong.argmax())
        row = table.grid.cells[table.rows[index]].tolist()[: widths[index]]
        remedy = "Fill in the missing cells, or delete the row."
        if len(row) == 1 and " " in row[0]:
            remedy = "If it is a remark, put # before it."
        if widths[index] > expected:
            remedy = "Name every column, and put quotation marks round a value that holds the "
            remedy += f"separator {table.grid.separator!r}."
        raise InputError(
            f"{table.grid.name}, row {table.rows[index] + 1}: it has "
            f"{plural(int(widths[index]), 'cell')} ({listing(row)}) but the header has "
            f"{expected}. {remedy}"
        )


def _check_merged_cells(table: RawTable) -> None:
    """A merged cell's value was given to all its rows, which would multiply a count."""
    merged = {column: row for row, column in table.grid.merged[::-1] if row >= table.rows[0]}
    for role, column in table.columns.items():
        if column.position not in merged:
            continue
        if role in ("count", "tested", "failed") and column.cells.few() - {"0", "1"}:
            at = min(int(np.searchsorted(table.rows, merged[column.position])), len(table.rows) - 1)
            table.refuse_cell(
                column,
                at,
                "{} is merged over several rows, and could be their total or each row's. "
                "Unmerge it, and give each row its own number.",
            )
        table.note(f"A merged cell in column {quoted(column.name)} counts for all its rows.")


def find_table(grid: Grid, vocabulary: Vocabulary) -> RawTable:
    """Locate the header and the rows below it. Every row left out is noted."""
    top = grid.top()
    at, roles = vocabulary.find_header(top)
    across = next((i for i, row in enumerate(top) if times_across(row, bare=False)[0]), None)
    if (
        across is not None
        and vocabulary.subject == "data"
        and (not roles or sum(map(bool, top[at])) < sum(map(bool, top[across])))
    ):
        at, roles = across, 1
    if not roles and (guess := _guess_time(vocabulary, top)):
        vocabulary = replace(vocabulary, guessed=guess)
        at, roles = vocabulary.find_header(top)
    if not roles and vocabulary.subject == "data":
        at, roles = _plain_header(top)
    table = RawTable(grid, vocabulary, {}, [], np.arange(0), notes=list(grid.notes))
    if roles:
        header, start = top[at], at + 1
        headings = [vocabulary.heading(name) for name in header]
        if start < len(top) and _is_units_row(headings, top[start]):
            headings = [
                replace(heading, remark=heading.remark or unit.strip("()[]"))
                for heading, unit in zip(headings, top[start], strict=True)
            ]
            table.note_skipped([start], "it gives the units")
            start += 1
    else:
        values = [row for row in top if any(row)]
        bare = values and len(values[0]) == 1 and NUMBER.fullmatch(values[0][0])
        if not bare or vocabulary.subject != "data" or any(vocabulary.named.values()):
            refuse_no_header(grid, vocabulary, top)
        header, headings, start = [""], [Heading("", "", "", "time")], 0
        table.note("The data have no header; their one column was read as the time.")

    kept = _data_rows(table, header, start)
    if not len(kept):
        table.refuse(f"there are no rows below the header. Add the {vocabulary.subject}.")
    table.rows = kept + start
    unbroken = kept[-1] - kept[0] + 1 == len(kept)
    rows = slice(table.rows[0], table.rows[-1] + 1) if unbroken else table.rows
    columns = [Column(h, grid.cells[rows, j], j) for j, h in enumerate(headings)]
    for j, column in enumerate(columns):
        if not column.heading.text and column.name in vocabulary.named.values():  # by its letter
            columns[j] = replace(column, heading=vocabulary.heading(column.name))
    _assign_roles(table, columns)
    if vocabulary.subject != "data" and not table.columns.keys() & {*TIME_ROLES}:
        refuse_no_header(grid, vocabulary, [header])
    if time := table.columns.get("time"):
        table.readouts = vocabulary.readouts or bool(
            READOUT.search(time.heading.key) and "time" not in vocabulary.named
        )
    _skip_preamble(table, top[:at])
    _refuse_ragged_rows(table, header, at)
    _check_merged_cells(table)
    return table
