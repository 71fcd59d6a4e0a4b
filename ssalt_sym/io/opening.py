"""From the sources that the user gave to the table of data, and that of the schedule."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ssalt_sym.errors import InputError, option_text
from ssalt_sym.io import sheets
from ssalt_sym.io.finding import find_table
from ssalt_sym.io.grid import quoted
from ssalt_sym.io.headers import NUMBER, Vocabulary, same_name
from ssalt_sym.io.readouts import stack_readouts
from ssalt_sym.io.sources import Document, open_source
from ssalt_sym.io.stacking import (
    are_levels,
    are_statuses,
    level_in,
    stack_blocks,
    stack_columns,
    stack_sheets,
)
from ssalt_sym.io.status import meaning
from ssalt_sym.io.table import RawTable, listing
from ssalt_sym.io.workbook import Sheet

_STEPS_AT_MOST = 12


@dataclass(frozen=True)
class Opened:
    """The tables found, the SHA-256 of each file, and which sheets were used."""

    data: RawTable
    schedule: RawTable | None
    checksums: Mapping[str, str]
    notes: list[str]


def _same_source(one: Any, other: Any) -> bool:
    if isinstance(one, str | os.PathLike) and isinstance(other, str | os.PathLike):
        return os.path.realpath(one) == os.path.realpath(other)
    return one is other


def _data_sheets(book: Document, vocabulary: Vocabulary, taken: Sequence[Sheet]) -> list[Sheet]:
    """One sheet; or one for each stress or status, if their titles say which."""
    fitting = sheets.fitting_sheets(book, vocabulary, taken)
    if are_statuses([sheet.title for sheet in fitting]):
        return fitting
    if not are_levels([sheet.title for sheet in fitting]):
        return [sheets.only_sheet(book, fitting, vocabulary.subject)]
    # A stress's sheet that cannot be read must not go missing in silence.
    free = [x for x in book.sheets if not x.hidden and x not in taken]
    return [sheet for sheet in free if level_in(sheet.title)]


def _choose_sheets(
    book: Document,
    schedule_book: Document | None,
    titles: tuple[str | None, str | None],
    vocabularies: tuple[Vocabulary, Vocabulary],
) -> tuple[list[Sheet], Sheet | None]:
    """The data's sheets, and the schedule's if there is a `schedule_book`."""
    steps = None
    data = [sheets.named_sheet(book, titles[0], "--sheet")] if titles[0] is not None else []
    if schedule_book and titles[1]:
        steps = sheets.named_sheet(schedule_book, titles[1], "--schedule-sheet")
    if not data:
        taken = [*sheets.schedule_sheets(book, *vocabularies), *([steps] if steps else [])]
        data = _data_sheets(book, vocabularies[0], taken)
    if schedule_book and steps is None:
        plain = [x for x in sheets.schedule_sheets(schedule_book, *vocabularies) if x not in data]
        if plain:
            steps = sheets.only_sheet(schedule_book, plain, "schedule")
        else:
            steps = sheets.likely_sheet(schedule_book, vocabularies[1], data)
    if steps in data:
        raise InputError(
            f"{data[0].grid.name} is given as both the data and the schedule. "
            "Put them in two files, or in two sheets of a workbook."
        )
    return data, steps


def _sheet_notes(books: list[Document], data: list[Sheet], steps: Sheet | None) -> list[str]:
    notes = []
    chosen = {"data": data[0] if len(data) == 1 else None, "schedule": steps}
    for book in books:
        used = {subject: x for subject, x in chosen.items() if x and x in book.sheets}
        others = [x.title for x in book.sheets if x not in (*data, steps)]
        if len(book.sheets) > 1:
            notes += [f"Sheet {quoted(x.title)} holds the {what}." for what, x in used.items()]
        if others:
            notes.append(f"Sheets not read: {listing(others)}.")
    return notes


def _doubt_sheets(table: RawTable, others: list[Sheet], *, stressed: bool) -> None:
    """Warn of a sheet that was not read, and may hold the survivors or the schedule."""
    stressed = stressed or any(x.heading.role == "stress" for x in table.every_column)
    for sheet in others:
        rows = [sum(bool(NUMBER.fullmatch(x)) for x in row) for row in sheet.grid.top()]
        if any(rows) and meaning(sheet.title) == "survived":
            table.unlisted = f"Sheet {quoted(sheet.title)} was not read."
        elif not (stressed or sheets.has_statuses(sheet, table.vocabulary)) and (
            max(rows) > 1 and 1 < rows.count(max(rows)) <= _STEPS_AT_MOST
        ):
            table.doubt(
                f"The data have no stress, and sheet {quoted(sheet.title)} was not read. Give "
                f"{option_text('--schedule-sheet', sheet.title)} if it holds the steps, or "
                f"{option_text('--schedule-sheet', '')} if no sheet does."
            )


def open_tables(
    source: Any,
    schedule: Any,
    titles: tuple[str | None, str | None],
    vocabularies: tuple[Vocabulary, Vocabulary],
    encoding: str | None,
) -> Opened:
    """`titles` name the data's sheet and the schedule's, where "" is no sheet."""
    books = [open_source(source, vocabularies[0], encoding)]
    if schedule is not None and not _same_source(source, schedule):
        books.append(open_source(schedule, vocabularies[1], encoding))
    own = [
        found
        for found in sheets.schedule_sheets(books[0], *vocabularies)
        if len(books[0].sheets) > 1 and not same_name(found.title, str(titles[0]))
    ]
    wanted = schedule is not None or bool(own if titles[1] is None else titles[1])
    data, steps = _choose_sheets(books[0], books[-1] if wanted else None, titles, vocabularies)
    if len(data) > 1:
        table = stack_sheets(books[0].name, {x.title: x.grid for x in data}, vocabularies[0])
    else:
        grid = data[0].grid
        stacked = stack_blocks(grid, vocabularies[0]) or stack_columns(grid, vocabularies[0])
        table = stacked or find_table(stack_readouts(grid, vocabularies[0]), vocabularies[0])
    others = [x for x in books[0].sheets if x not in (*data, steps) and not x.hidden]
    _doubt_sheets(table, others, stressed=bool(steps) or titles[1] == "")
    return Opened(
        table,
        find_table(steps.grid, vocabularies[1]) if steps else None,
        {name: digest for book in books for name, digest in book.checksums.items()},
        _sheet_notes(books, data, steps),
    )
