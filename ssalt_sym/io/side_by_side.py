"""A column, a sheet or a block of rows for each stress, stacked into one table."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ssalt_sym.arrays import Ints
from ssalt_sym.errors import InputError, option_text
from ssalt_sym.io import units
from ssalt_sym.io.column_names import TIME_ROLES, Heading, Vocabulary
from ssalt_sym.io.grid import HEADER_ROWS, TEXT, Cells, Grid, quoted
from ssalt_sym.io.header_row import find_table
from ssalt_sym.io.status import meaning
from ssalt_sym.io.table import Column, RawTable, listing

_LEVEL = re.compile(
    r"(?<![\d.,])((?<![\w])[-+])?(\d+(?:[.,]\d+)?)[ _]?((?:deg(?:rees?)? ?|[°º˚] ?)?[A-Za-z]+"
    r"|[%\u2103\u2109]|[°º])(?![A-Za-z\d])"
)
# A number without a unit is a stress only after such a word, as in Minitab's Temp80 and Cens80.
_NAMED_LEVEL = re.compile(
    r"(?i)(t|temp(?:erature)?|volts?|voltage|stress|load)[ _=]{0,3}([1-9]\d{1,3})"
)
_BLOCK_ROWS = 100_000
_FILLER = re.compile(r"(?i)\b(at|t|temp(erature)?|stress|voltage|load|bei)\b *[=:]?|@|\(\s*\)")


def level_in(text: str) -> tuple[str, str, str] | None:
    """The stress that a title such as "Hours at 125 C" states, its unit, and the other words."""
    found = [
        (match, "C" if match[3] == "\u2103" else "F" if match[3] == "\u2109" else unit)
        for match in _LEVEL.finditer(text[:200])
        if (unit := units.stress_unit(match[3])) or match[3] in "°º\u2103\u2109"
    ]
    if not found and (named := _NAMED_LEVEL.fullmatch(text)):
        return named[2], "", ""
    if len(found) != 1:
        return None
    match, unit = found[0]
    rest = _FILLER.sub(" ", (text[: match.start()] + text[match.end() :]).replace("_", " "))
    return (match[1] or "") + match[2], unit, " ".join(rest.split()).strip(" ,-")


def _joined(parts: Sequence[Cells]) -> Cells:
    return Cells(np.concatenate([x.text for x in parts]), np.concatenate([x.number for x in parts]))


def _stack(tables: Sequence[RawTable]) -> RawTable:
    first, sizes = tables[0], [len(table.rows) for table in tables]
    for table in tables:
        ours, theirs = (
            {role: column.heading.unit(role) for role, column in one.columns.items()}
            for one in (first, table)
        )
        if ours != theirs:
            table.refuse(
                f"the columns {listing(x.name for x in table.columns.values())} are not those of "
                f"the first part, {listing(x.name for x in first.columns.values())}. Give every "
                "part the same columns, in the same units."
            )

    def cells(table: RawTable, name: str) -> Cells:
        own = (x.cells for x in table.ignored if x.name.casefold() == name)
        return next(own, Cells.of_text(np.zeros(len(table.rows), TEXT)))

    spare = {x.name.casefold(): x for table in tables[::-1] for x in table.ignored}
    return replace(
        first,
        columns={
            role: replace(column, cells=_joined([table.columns[role].cells for table in tables]))
            for role, column in first.columns.items()
        },
        ignored=[
            replace(column, cells=_joined([cells(table, name) for table in tables]))
            for name, column in spare.items()
        ],
        rows=np.concatenate([table.rows for table in tables]),
        sheets=np.repeat(np.array([table.grid.name for table in tables], object), sizes),
        notes=list(dict.fromkeys(note for table in tables for note in table.notes)),
    )


def _add_levels(stacked: RawTable, levels: Sequence[tuple[str, str, str]], part: Ints) -> None:
    """Give each row the stress of its `part`."""
    unit = levels[0][1]
    kind = "temperature" if unit in units.TEMPERATURES else "voltage" if "V" in unit else "stress"
    heading = Heading(f"{kind} ({unit})" if unit else kind, kind, unit, "stress")
    values = Cells.of_text(np.array([level for level, _, _ in levels], TEXT)[part])
    column = Column(heading, values, max(x.position for x in stacked.every_column) + 1)
    if "stress" in stacked.columns and len(stacked.columns["stress"].cells.few()) != 1:
        own = stacked.columns["stress"]
        if any(len(own.cells[part == i].few()) > 1 for i in range(len(levels))):
            stacked.ignored.append(
                column
                if own.heading.stem.lower() != kind
                else replace(column, heading=replace(heading, text=f"sheet {heading.text}"))
            )
    elif stacked.vocabulary.named.get("stress") != "":
        if "stress" in stacked.columns:
            stacked.ignore("stress")
        stacked.columns["stress"] = column


def _parts(tables: Sequence[RawTable]) -> Ints:
    return np.repeat(np.arange(len(tables)), [len(table.rows) for table in tables])


def are_statuses(titles: Sequence[str]) -> bool:
    """Whether these titles are of the failures and of the survivors."""
    return {meaning(title) for title in titles} == {"failed", "survived"}


def are_levels(titles: Sequence[str]) -> bool:
    """Whether these titles each state a stress, in one unit, and not all the same."""
    levels = [level for title in titles if (level := level_in(title))]
    stated = len(levels) == len(titles) and len({unit for _, unit, _ in levels}) == 1
    # T10, T11 and T12 number tests.
    bare = sorted({int(value) for value, unit, _ in levels if value.isdigit() and not unit})
    return stated and len({value for value, _, _ in levels}) > 1 and 1 not in np.diff(bare)


def stack_sheets(name: str, grids: dict[str, Grid], vocabulary: Vocabulary) -> RawTable:
    """One table from sheets whose titles are stresses, or statuses."""
    tables = [find_table(grid, vocabulary) for grid in grids.values()]
    table, what = _stack(tables), "at the stress"
    if not are_statuses(list(grids)):
        _add_levels(table, [level for title in grids if (level := level_in(title))], _parts(tables))
    elif not table.columns.keys() & {"status", "censored", "failed"}:
        table.add("status", Cells.of_text(np.array(list(grids), TEXT)[_parts(tables)]))
        what = "with the status"
    table.grid = replace(table.grid, name=name)
    table.note(f"Each of the sheets {listing(grids)} holds the units {what} in its name.")
    return table


def stack_blocks(grid: Grid, vocabulary: Vocabulary) -> RawTable | None:
    """One table from blocks of rows, if each has a line above it that states its stress."""
    if grid.in_memory or grid.cells.text.shape[1] < 2 or len(grid.cells) > _BLOCK_ROWS:
        return None
    filled = grid.cells.filled
    lone = np.flatnonzero(filled.sum(axis=1) == 1)[:HEADER_ROWS]
    lines = {int(row): grid.cells[row].shown(int(filled[row].argmax())) for row in lone}
    titles = {row: text for row, text in lines.items() if level_in(text)}
    if not are_levels(list(titles.values())) or (np.diff(list(titles)) == 1).any():
        return None
    cells = Cells(grid.cells.text.copy(), grid.cells.number)
    cells.text[list(titles)] = ""
    table = find_table(replace(grid, cells=cells), vocabulary)
    part = np.searchsorted(list(titles), table.rows) - 1
    if part.min() < 0 or part.min() == part.max():
        return None
    table.notes = [note for note in table.notes if not note.endswith(": blank.")]
    _add_levels(table, [*filter(None, map(level_in, titles.values()))], part)
    table.note(f"The rows below each of {listing(titles.values())} are at that stress.")
    return table


def _blocks(top: list[list[str]], at: int, vocabulary: Vocabulary) -> list[dict[int, str]] | None:
    """For each stress in row `at`, the header of each of its columns, by position."""
    row, below = top[at], top[at + 1] if at + 1 < len(top) else []
    levels = {j: level for j, text in enumerate(row) if (level := level_in(text))}
    plain = [vocabulary.heading(text).role for j, text in enumerate(row) if j not in levels]
    if not are_levels([row[j] for j in levels]) or set(plain) & {*TIME_ROLES, "stress"}:
        return None
    counts = len(top) < 10 and all(x[j].isdigit() for x in top[at + 1 :] for j in levels)
    others = [vocabulary.heading(x) for j, x in enumerate(row) if x and j not in levels]
    if not any(x[1] for x in levels.values()) and any(
        counts or x.suggests("tested") for x in others
    ):
        return None  # Over counts, T168 is a readout.
    if vocabulary.find_header([below])[1]:  # The stresses stand above the headers.
        ends = [*list(levels)[1:], len(row)]
        return [{j: below[j] for j in range(a, b)} for a, b in zip(levels, ends, strict=True)]
    blocks: dict[str, dict[int, str]] = {}
    for j, (value, _, rest) in levels.items():
        repeated = not rest or rest in blocks.get(value, {}).values()
        blocks.setdefault(f"{j}:" if repeated else value, {})[j] = rest or "time"
    # A header that follows every stress belongs to it: Status, or Cens80 after Temp80.
    beside = {
        j: row[j + 1].removesuffix(value).strip(" _")
        for j, (value, _, _) in levels.items()
        if j + 1 < len(row) and j + 1 not in levels
    }
    if len(beside) == len(levels) and len({*beside.values()} - {""}) == 1:
        for j, text in beside.items():
            next(one for one in blocks.values() if j in one)[j + 1] = text
    timed = all(vocabulary.find_header([list(one.values())])[1] for one in blocks.values())
    return list(blocks.values()) if timed else None


def _refuse_steps(
    grid: Grid, header: int, blocks: list[dict[int, str]], vocabulary: Vocabulary
) -> None:
    """Stop if each row is one unit, which passed from one column's stress to the next."""
    first, second = (grid.cells[header + 1 :, min(block)] for block in blocks[:2])
    went_on = first[second.filled]
    used = {j for block in blocks for j in block}
    others = (x for j, x in enumerate(grid.cells[header].tolist()) if j not in used)
    shared = {vocabulary.heading(text).role for text in others} & {"status", "censored", "failed"}
    if shared or (2 < len(went_on) < first.filled.sum() and len(went_on.few()) == 1):
        raise InputError(
            f"{grid.name}: each row seems to be one unit, with its time at each of several "
            "stresses. Give its total time in one column, with a status, and the steps with "
            f"{option_text('--schedule')}."
        )


def stack_columns(grid: Grid, vocabulary: Vocabulary) -> RawTable | None:
    """One table from columns whose headers are stresses, if the grid is laid out so."""
    top = grid.top()
    header, roles = vocabulary.find_header(top)
    searched = range(header + 1 if roles else len(top))
    at, blocks = next(((i, x) for i in searched if (x := _blocks(top, i, vocabulary))), (0, None))
    if blocks is None:
        return None
    above = at + 1 < len(top) and vocabulary.find_header([top[at + 1]])[1]
    start = at + 1 if above else at
    widths = grid.widths[start:] if grid.widths is not None else np.zeros(1, int)
    if (widths > widths[0]).any() or (grid.separator == " " and len({*widths.tolist()} - {0}) > 1):
        raise InputError(
            f"{grid.name}: the rows do not all have a cell under each of {listing(top[at])}. "
            "Separate the cells with commas or tabs, and keep the empty ones."
        )
    tables = []
    for block in blocks:
        cells = grid.cells[start:, list(block)]
        cells.text[0] = list(block.values())
        name = f"{grid.name}, under {quoted(top[at][min(block)])}"
        part = replace(grid, name=name, cells=cells, first_row=grid.first_row + start, widths=None)
        tables.append(find_table(replace(part, merged=()), vocabulary))
    table, levels = _stack(tables), (level_in(top[at][min(block)]) for block in blocks)
    _refuse_steps(grid, start, blocks, vocabulary)
    _add_levels(table, [*filter(None, levels)], _parts(tables))
    table.grid = replace(table.grid, name=grid.name)
    titles = listing(top[at][min(block)] for block in blocks)
    table.note(f"The columns under {titles} each hold the units at that stress.")
    used = {j for block in blocks for j in block}
    if others := listing(text for j, text in enumerate(top[start]) if j not in used):
        table.doubt(f"Each time was read as one unit. The columns {others} were not read.")
    return table
