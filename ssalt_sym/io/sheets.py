"""Choose the sheets that hold the data and the schedule, and find the table in each."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ssalt_sym.errors import InputError, option_text
from ssalt_sym.io.column_names import NUMBER, TIME_ROLES, Vocabulary, same_name
from ssalt_sym.io.grid import quoted
from ssalt_sym.io.header_row import find_table
from ssalt_sym.io.side_by_side import (
    are_levels,
    are_statuses,
    level_in,
    stack_blocks,
    stack_columns,
    stack_sheets,
)
from ssalt_sym.io.sources import Document
from ssalt_sym.io.status import meaning
from ssalt_sym.io.survivors import refuse_colour_legend
from ssalt_sym.io.table import RawTable, listing
from ssalt_sym.io.workbook import Sheet

_STEPS_AT_MOST = 12


def _roles(sheet: Sheet, vocabulary: Vocabulary) -> set[str | None]:
    top = sheet.grid.top()
    at, found = vocabulary.find_header(top)
    return {vocabulary.heading(name).role for name in top[at]} if found else set()


def has_statuses(sheet: Sheet, vocabulary: Vocabulary) -> bool:
    """Whether a sheet's header says that it holds outcomes."""
    return bool(_roles(sheet, vocabulary) & {"status", "censored", "failed"})


def named_sheet(document: Document, title: str, option: str) -> Sheet:
    """The sheet that the user asked for."""
    titles, option = [sheet.title for sheet in document.sheets], option_text(option)
    if titles == [""]:
        raise InputError(
            f"{document.name} is not a workbook, so has no sheets. Leave out {option}."
        )
    for sheet in document.sheets:
        if same_name(sheet.title, str(title)):
            return sheet
    raise InputError(
        f"{document.name} has no sheet {quoted(str(title))} with anything in it. "
        f"Give {option} with one of {listing(titles)}."
    )


def schedule_sheets(document: Document, data: Vocabulary, schedule: Vocabulary) -> list[Sheet]:
    """The visible sheets that plainly hold a schedule and no outcomes."""

    def plainly(sheet: Sheet) -> bool:
        roles = _roles(sheet, schedule)
        if sheet.hidden or not roles or has_statuses(sheet, data):
            return False
        titled = re.search(r"schedule|profil|\bsteps\b|plan\b", sheet.title, re.IGNORECASE)
        timed = roles & {"start", "duration", "end"}
        return bool(titled and (timed or "stress" in roles)) or bool(timed and "stress" in roles)

    return [sheet for sheet in document.sheets if sheet.title and plainly(sheet)]


def only_sheet(document: Document, candidates: Sequence[Sheet], subject: str) -> Sheet:
    """The one candidate. Between several, the user must choose."""
    if len(candidates) == 1:
        return candidates[0]
    option = option_text("--sheet" if subject == "data" else "--schedule-sheet", "NAME")
    titles = listing(sheet.title for sheet in candidates or document.sheets)
    problem = (
        f"sheets {titles} could each hold" if candidates else f"none of {titles} seems to hold"
    )
    raise InputError(f"{document.name}: {problem} the {subject}. Choose one with {option}.")


def fitting_sheets(
    document: Document, vocabulary: Vocabulary, taken: Sequence[Sheet]
) -> list[Sheet]:
    """The visible sheets, other than those `taken`, whose header fits `vocabulary`."""
    if len(document.sheets) == 1:
        return list(document.sheets)
    free = [x for x in document.sheets if not x.hidden and x not in taken]
    fitting = [sheet for sheet in free if _roles(sheet, vocabulary).intersection(TIME_ROLES)]
    fitting = fitting or [sheet for sheet in free if _roles(sheet, vocabulary)]
    return fitting or (free if len(free) == 1 else [])


def likely_sheet(document: Document, vocabulary: Vocabulary, taken: Sequence[Sheet]) -> Sheet:
    """The one sheet that fits."""
    return only_sheet(document, fitting_sheets(document, vocabulary, taken), vocabulary.subject)


@dataclass(frozen=True)
class Opened:
    """The tables found, and which sheets were used."""

    data: RawTable
    schedule: RawTable | None
    notes: list[str]


def _data_sheets(book: Document, vocabulary: Vocabulary, taken: Sequence[Sheet]) -> list[Sheet]:
    """One sheet; or one for each stress or status, if their titles say which."""
    fitting = fitting_sheets(book, vocabulary, taken)
    if are_statuses([sheet.title for sheet in fitting]):
        return fitting
    if not are_levels([sheet.title for sheet in fitting]):
        return [only_sheet(book, fitting, vocabulary.subject)]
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
    data = [named_sheet(book, titles[0], "--sheet")] if titles[0] is not None else []
    if schedule_book and titles[1]:
        steps = named_sheet(schedule_book, titles[1], "--schedule-sheet")
    if not data:
        taken = [*schedule_sheets(book, *vocabularies), *([steps] if steps else [])]
        data = _data_sheets(book, vocabularies[0], taken)
    if schedule_book and steps is None:
        plain = [x for x in schedule_sheets(schedule_book, *vocabularies) if x not in data]
        if plain:
            steps = only_sheet(schedule_book, plain, "schedule")
        else:
            steps = likely_sheet(schedule_book, vocabularies[1], data)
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
        elif not (stressed or has_statuses(sheet, table.vocabulary)) and (
            max(rows) > 1 and 1 < rows.count(max(rows)) <= _STEPS_AT_MOST
        ):
            table.doubt(
                f"The data have no stress, and sheet {quoted(sheet.title)} was not read. Give "
                f"{option_text('--schedule-sheet', sheet.title)} if it holds the steps, or "
                f"{option_text('--schedule-sheet', '')} if no sheet does."
            )


def open_tables(
    books: list[Document],
    given: bool,
    titles: tuple[str | None, str | None],
    vocabularies: tuple[Vocabulary, Vocabulary],
) -> Opened:
    """The data are in the first of `books`, and a schedule, if one was `given`, in the last.

    `titles` name the data's sheet and the schedule's, where "" is no sheet.
    """
    own = [
        found
        for found in schedule_sheets(books[0], *vocabularies)
        if len(books[0].sheets) > 1 and not same_name(found.title, str(titles[0]))
    ]
    wanted = given or bool(own if titles[1] is None else titles[1])
    data, steps = _choose_sheets(books[0], books[-1] if wanted else None, titles, vocabularies)
    if len(data) > 1:
        table = stack_sheets(books[0].name, {x.title: x.grid for x in data}, vocabularies[0])
    else:
        grid = data[0].grid
        stacked = stack_blocks(grid, vocabularies[0]) or stack_columns(grid, vocabularies[0])
        table = stacked or find_table(grid, vocabularies[0])
    others = [x for x in books[0].sheets if x not in (*data, steps) and not x.hidden]
    refuse_colour_legend(table, [x.grid for x in (*data, *others)])
    _doubt_sheets(table, others, stressed=bool(steps) or titles[1] == "")
    return Opened(
        table,
        find_table(steps.grid, vocabularies[1]) if steps else None,
        _sheet_notes(books, data, steps),
    )
