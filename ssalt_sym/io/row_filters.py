"""Leave out rows: those of other groups, and summaries at the foot of a table."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from ssalt_sym.arrays import Bools, Floats
from ssalt_sym.display import plural
from ssalt_sym.errors import InputError, option_text
from ssalt_sym.io.grid import quoted
from ssalt_sym.io.labels import loose
from ssalt_sym.io.numbers import NumberReader
from ssalt_sym.io.status import meanings_of
from ssalt_sym.io.table import Column, RawTable, listing

_FOOT = 8
_SAMPLE = 500
_BLOCK_ROWS = 20_000


def as_words(values: Any) -> list[str]:
    """One value or several, as text."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    return ["" if value is None else str(value) for value in (values if several else [values])]


def _holds(column: Column, wanted: str, numbers: NumberReader) -> Bools:
    labels, index = column.cells.distinct()
    found = np.array([loose(label) == loose(wanted) for label in labels])[index]
    read = numbers.tentative(column) if re.fullmatch(r"[-+]?\d+\.?\d*", wanted) else None
    return found | (read.values == float(wanted)) if read else found


def select_rows(table: RawTable, where: Mapping[str, Any], decimal: str | None) -> None:
    """Keep the rows that have, in every column named, one of the values given."""
    flag = option_text("--where")
    if not isinstance(where, Mapping):
        raise InputError(f"Give {flag} as in {option_text('--where', {'Supplier': 'A'})}.")
    keep, said = np.ones(len(table.rows), bool), []
    for name, values in where.items():
        column, matched = table.find(str(name), flag), np.zeros(len(keep), bool)
        for value in (wanted := as_words(values)):
            found = _holds(column, value.strip(), NumberReader(table, decimal or "."))
            if not found.any():
                table.refuse(
                    f"no row has {quoted(value)} in column {quoted(column.name)}. Give {flag} with "
                    f"one of {listing(column.cells.distinct()[0][:13])}."
                )
            matched |= found
        keep &= matched
        said.append(f"{quoted(column.name)} is {' or '.join(map(quoted, wanted))}")
    if not keep.any():
        table.refuse(f"there is no row in which {' and '.join(said)}. Give {flag} fewer times.")
    table.note(
        f"Kept the {plural(int(keep.sum()), 'row')} in which {' and '.join(said)}, and left out "
        f"{np.count_nonzero(~keep):,}."
    )
    table.keep(keep)


def _form(text: str) -> str:
    return "" if not text else "digits" if re.search(r"\d", text) else "words"


def _odd_cell(table: RawTable, body: int, row: int, timed: Column) -> str | None:
    """Where a row differs in kind from all of the first `body` rows, such as a word among IDs."""
    for column in table.every_column:
        above, text = column.cells[max(0, body - _SAMPLE) : body].tolist(), column.cells.shown(row)
        forms = set(map(_form, above))
        if column is timed or len(forms) > 1 or "" in forms:
            continue
        # A new word among a few that repeat, such as the statuses, is odd too; but not a name.
        coded = forms == {"words"} or column.heading.role == "status"
        *known, said = meanings_of([*{*above} - {text}, text] if coded else [text])
        new = text not in above and any(known)
        serial = len(set(above)) == len(above)
        new |= serial and all(map(str.isdigit, above)) and text[:1].isalpha()  # B10
        needed = text or column.heading.role or serial
        if (_form(text) not in forms or new) and needed and not said:
            return f"{quoted(text) if text else 'nothing'} in column {quoted(column.name)}"
    return None


def _failures(table: RawTable, plus: Bools) -> list[Bools]:
    """The sets of rows that a summary may be of: all, and those with each status."""
    sets = [np.ones(len(plus), bool), ~plus]
    for role in table.columns.keys() & {"status", "censored", "failed"}:
        values, index = table.columns[role].cells.distinct()
        sets += [index == i for i in range(len(values)) if len(values) < 12]
    return sets


def _statistic(
    above: Floats, sets: list[Bools], value: float, slack: float, *, odd: bool = False
) -> tuple[str, float]:
    """Which summary of the times `above` equals `value`, and the chance of such a match.

    A unit often has the largest time too, so only an `odd` row is tried for the least."""
    found: dict[float, str] = {}
    for rows in sets:
        if len(times := above[rows[: len(above)]]) > 2:
            summaries = {"mean": times.mean(), "sum": times.sum(), "median": np.median(times)}
            summaries["mean time between failures"] = above.sum() / len(times)
            if odd:
                summaries |= {"least": times.min(), "standard deviation": times.std(ddof=1)}
            found |= {float(x): name for name, x in summaries.items() if float(x) not in found}
    name = next((name for x, name in found.items() if abs(x - value) <= slack + 1e-12 * x), "")
    spread = float(np.subtract(*np.percentile(above, [75, 25])))
    chance = len(found) * slack / spread if spread else 1.0
    return name, 0.0 if name == "sum" and value > 2 * above.max() else chance


def _slack(text: str) -> float:
    """Half a unit of the last digit written."""
    digits = re.search(r"[.,](\d+)\D*$", text)
    return float(Decimal("0.5").scaleb(-len(digits[1]) if digits else 0))


def _inner_summaries(table: RawTable, numbers: NumberReader, timed: Column) -> list[int]:
    """Rows named by a word among serial numbers, which sum up the block above or below them."""
    if not 5 < len(table.rows) <= _BLOCK_ROWS or not (read := numbers.tentative(timed)):
        return []
    sets = _failures(table, read.plus)
    for column in table.ignored:
        labels, index = column.cells.distinct()
        odd = np.flatnonzero(np.array([_form(label) != "digits" for label in labels])[index])
        if not 0 < len(odd) <= min(len(index) / 4, 50) or odd[0] >= len(index) - len(odd):
            continue
        edges, found = [-1, *odd.tolist(), len(index)], []
        for before, row, after in zip(edges, edges[1:], edges[2:], strict=False):
            value, slack = read.values[row], _slack(timed.cells.shown(row))
            for block in (slice(before + 1, row), slice(row + 1, after)):
                if len(times := read.values[block]) > 2 and np.isfinite(times).all():
                    name, chance = _statistic(times, [x[block] for x in sets], value, slack)
                    found += [row] * bool(name and chance < 0.05 and value not in times)
        if len(set(found)) == len(odd):
            return odd.tolist()
    return []


def _leave_out(table: RawTable, rows: list[int], why: str) -> None:
    table.doubt(
        f"Left out row {table.rows[rows[0]] + table.grid.first_row}"
        f"{f' and {len(rows) - 1} more' * (len(rows) > 1)} as a summary: column {why}. Delete it; "
        "or if it is data, label it as the other rows are and move it among them."
    )
    table.note_skipped(table.rows[rows], "a summary")
    table.keep(np.delete(np.arange(len(table.rows)), rows))


def drop_summaries(table: RawTable, numbers: NumberReader) -> None:
    """Leave out rows that are odd and sum up others. Warn if the last ones only may."""
    timed = table.columns.get("time") or table.columns.get("finish")
    if timed and (inner := _inner_summaries(table, numbers, timed)):
        _leave_out(table, inner, f"{quoted(timed.name)} there sums up the rows beside it")
    if not _drop_total(table, numbers):
        _drop_foot(table, numbers)


def _drop_total(table: RawTable, numbers: NumberReader) -> bool:
    """Leave out a last row whose counts are the sums of those above, if it is odd too."""
    counts = [table.columns[x] for x in ("count", "tested", "failed") if x in table.columns]
    last = len(table.rows) - 1
    reads = [numbers.tentative(column) for column in counts] if last > 2 else []
    if not reads or not all(x and 2 < np.nansum(x.values[:-1]) == x.values[-1] for x in reads):
        return False
    labels = replace(table, columns={})
    if len(counts) < 2 and not _odd_cell(labels, last, last, counts[0]):
        return False
    _leave_out(table, [last], f"{quoted(counts[0].name)} there holds the total of those above")
    return True


def _drop_foot(table: RawTable, numbers: NumberReader) -> None:
    timed, rows = table.columns.get("time") or table.columns.get("finish"), len(table.rows)
    if not timed or rows < 4 or not (read := numbers.tentative(timed)):
        return
    if 2 * len(np.unique(read.values)) <= rows and read.values[-1] in read.values[:-1]:
        return  # These are readouts, and the last row is at one of them.
    sets, after_gap = _failures(table, read.plus), np.diff(table.rows) > 1
    unsure = ""
    for body in range(max(3, rows - _FOOT), rows):
        if not np.isfinite(above := read.values[:body]).all():
            break
        odd = [_odd_cell(table, body, row, timed) for row in range(body, rows)]
        if not all(odd) and body < rows - 1:
            continue
        matches = [
            _statistic(
                above,
                sets,
                read.values[row],
                _slack(timed.cells.shown(row)),
                odd=all(odd) and body < rows - 1,
            )
            for row in range(body, rows)
        ]
        name, chance = min(matches, key=lambda match: (not match[0], match[1]))
        where = f"row {table.rows[body] + table.grid.first_row}"
        apart = after_gap[body - 1] and after_gap.sum() == 1 and table.sheets is None
        if name and (all(odd) or chance == 0 or (apart and chance < 0.01)):
            why = f"{quoted(timed.name)} there holds the {name} of the times above"
            _leave_out(table, [*range(body, rows)], why)
            return
        if (np.diff(above) >= 0).all() and read.values[-1] < above[-1]:
            chance /= body  # It breaks their order.
        if name and chance < 0.004 and read.values[-1] not in above:
            unsure = (
                f"{where}: its time in column {quoted(timed.name)} is the {name} of those above"
            )
        elif all(odd) and body > 5 and not unsure:
            unsure = f"{where}: unlike those above, it has {odd[0]}"
    if unsure:
        table.doubt(f"Check {unsure}. It was read as a unit; if it is a summary, delete it.")
