"""Choose the sheets of a workbook that hold the data and the schedule."""

import re
from collections.abc import Sequence

from ssalt_sym.errors import InputError, option_text
from ssalt_sym.io.grid import quoted
from ssalt_sym.io.headers import TIME_ROLES, Vocabulary, same_name
from ssalt_sym.io.sources import Document
from ssalt_sym.io.table import listing
from ssalt_sym.io.workbook import Sheet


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
