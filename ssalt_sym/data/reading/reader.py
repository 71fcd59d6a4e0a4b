"""The stages of reading, in order: open, choose sheets, find tables, parse, assemble."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ssalt_sym.data.life_data import LifeData, Source
from ssalt_sym.data.reading import sheets
from ssalt_sym.data.reading.assembly import add_survivors, constant_stresses, follow_schedules
from ssalt_sym.data.reading.grid import quoted
from ssalt_sym.data.reading.headers import DATA, SCHEDULE, Vocabulary, same_name
from ssalt_sym.data.reading.numbers import NumberReader, decimal_mark
from ssalt_sym.data.reading.outcomes import read_outcomes
from ssalt_sym.data.reading.schedules import Design, read_design
from ssalt_sym.data.reading.sources import Document, open_source
from ssalt_sym.data.reading.table import RawTable, find_table, listing
from ssalt_sym.data.reading.workbook import Sheet
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.errors import InputError, require_choice


def _vocabularies(columns: Mapping[str, str | None]) -> tuple[Vocabulary, Vocabulary]:
    roles = [*DATA.roles, *(f"schedule.{role}" for role in SCHEDULE.roles)]
    data: dict[str, str] = {}
    schedule: dict[str, str] = {}
    for key, value in columns.items():
        key = f"schedule.{key}" if key in ("start", "duration", "end") else key
        prefix, _, role = require_choice("column role", key, roles).rpartition(".")
        named, name = schedule if prefix else data, "" if value is None else str(value).strip()
        if name and any(same_name(name, other) for other in named.values()):
            raise InputError(f"Column {quoted(name)} is given two roles. Give it one.")
        named[role] = name
    return replace(DATA, named=data), replace(SCHEDULE, named=schedule)


def _check_text_options(decimal: str | None, encoding: str | None) -> None:
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal is {decimal!r}. Give a point or a comma: '.' or ','.")
    try:
        b"time".decode(encoding or "utf-8", "ignore")
    except (LookupError, UnicodeError):
        raise InputError(
            f"Unknown encoding {encoding!r}. Give one such as utf-8, utf-16, cp1252 or shift_jis."
        ) from None


def _given_design(schedule: Any) -> Design | None:
    """The design, if the schedule is given as objects and needs no reading."""
    given = schedule if isinstance(schedule, list | tuple) else [schedule]
    if given and all(isinstance(one, Schedule) for one in given):
        return Design(tuple(given), (math.inf,) * len(given))
    return None


def _same_source(one: Any, other: Any) -> bool:
    if isinstance(one, str | os.PathLike) and isinstance(other, str | os.PathLike):
        return os.path.realpath(one) == os.path.realpath(other)
    return one is other


def _choose_sheets(
    book: Document,
    schedule_book: Document | None,
    titles: tuple[str | None, str | None],
    vocabularies: tuple[Vocabulary, Vocabulary],
) -> tuple[Sheet, Sheet | None]:
    """The data's sheet, and the schedule's if there is a `schedule_book`."""
    data = sheets.named_sheet(book, titles[0], "--sheet") if titles[0] is not None else None
    steps = None
    if schedule_book and titles[1]:
        steps = sheets.named_sheet(schedule_book, titles[1], "--schedule-sheet")
    if data is None:
        taken = [*sheets.schedule_sheets(book, *vocabularies), *([steps] if steps else [])]
        data = sheets.likely_sheet(book, vocabularies[0], taken)
    if schedule_book and steps is None:
        plain = [x for x in sheets.schedule_sheets(schedule_book, *vocabularies) if x is not data]
        if plain:
            steps = sheets.only_sheet(schedule_book, plain, "schedule")
        else:
            steps = sheets.likely_sheet(schedule_book, vocabularies[1], [data])
    if steps is data:
        raise InputError(
            f"{data.grid.name} is given as both the data and the schedule. "
            "Put them in two files, or in two sheets of a workbook."
        )
    return data, steps


def _sheet_notes(books: list[Document], chosen: Mapping[str, Sheet | None]) -> list[str]:
    notes = []
    for book in books:
        used = {subject: x for subject, x in chosen.items() if x and x in book.sheets}
        others = [x.title for x in book.sheets if x not in used.values()]
        if others or len(used) > 1:
            notes += [
                f"Sheet {quoted(x.title)} holds the {subject}." for subject, x in used.items()
            ]
        if others:
            notes.append(f"Sheets not read: {listing(others)}.")
    return notes


def _column_notes(table: RawTable) -> list[str]:
    renamed = [
        f"{quoted(column.name)} as {role}"
        for role, column in table.columns.items()
        if column.heading.text and not column.heading.key.startswith(role)
    ]
    return [f"Read from the {table.vocabulary.subject}: {', '.join(renamed)}."] if renamed else []


def read_life_data(
    source: Any,
    schedule: Any = None,
    *,
    columns: Mapping[str, str | None] | None = None,
    sheet: str | None = None,
    schedule_sheet: str | None = None,
    units: int | None = None,
    stop: float | str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> LifeData:
    """Read failure times, inspections or one-shot counts, and their stress schedule.

    `source` is a path (CSV, TSV, xlsx, xls, ods), "-" for standard input, a file object, a
    DataFrame, a dict of columns, or an array (times; or rows of time, status and count).
    `schedule` is any of those, a Schedule, or a list of Schedules. Without one, a workbook's own
    schedule sheet is used, unless `schedule_sheet` is "".

    `columns` maps a role (time, status, censored, count, lower, upper, tested, failed, stress,
    profile; schedule.start, .duration, .end, .stress, .profile) to its column's name, or to None
    if no column has it. `units` and `stop` (a time, or "last" for the last failure) add the
    survivors to a list of failures. `decimal` is "." or ",".

    Anything ambiguous raises InputError. The result's `source` says how the input was understood.
    """
    _check_text_options(decimal, encoding)
    vocabularies = _vocabularies(columns or {})
    design = _given_design(schedule)
    if design and schedule_sheet:
        raise InputError("The schedule is given twice. Leave out the schedule or its sheet.")

    books = [open_source(source, vocabularies[0], encoding)]
    if design is None and schedule is not None and not _same_source(source, schedule):
        books.append(open_source(schedule, vocabularies[1], encoding))
    own = [
        found
        for found in sheets.schedule_sheets(books[0], *vocabularies)
        if len(books[0].sheets) > 1 and not same_name(found.title, str(sheet))
    ]
    wanted = design is None and (
        schedule is not None or bool(own if schedule_sheet is None else schedule_sheet)
    )
    data_sheet, steps_sheet = _choose_sheets(
        books[0], books[-1] if wanted else None, (sheet, schedule_sheet), vocabularies
    )
    if vocabularies[1].named and steps_sheet is None:
        raise InputError("--column names a column of the schedule. Give that with --schedule.")

    tables = [table := find_table(data_sheet.grid, vocabularies[0])]
    numbers = NumberReader(table, decimal_mark(table, decimal))
    outcomes = read_outcomes(table, numbers)
    if steps_sheet:
        tables.append(steps := find_table(steps_sheet.grid, vocabularies[1]))
        design = read_design(steps, NumberReader(steps, decimal_mark(steps, None, decimal)))
    if design:
        profile = follow_schedules(table, numbers, outcomes, design)
    else:
        design, profile = constant_stresses(table, numbers, outcomes)
    if units is not None or stop is not None:
        outcomes, profile = add_survivors(table, outcomes, design, profile, units, stop)

    notes = _sheet_notes(books, {"data": data_sheet, "schedule": steps_sheet})
    notes += [note for one in tables for note in (*_column_notes(one), *one.notes)]
    understood = Source(
        checksums={name: digest for book in books for name, digest in book.checksums.items()},
        ignored_columns=tuple(
            column.name + ("" if one is table else " (schedule)")
            for one in tables
            for column in one.ignored
        ),
        notes=tuple(notes),
        time_unit=numbers.time_unit or design.time_unit,
        stress_unit=design.stress_unit or numbers.stress_unit,
    )
    return LifeData(
        outcomes.lower,
        outcomes.upper,
        outcomes.count,
        schedule=design.schedules,
        profile=profile,
        source=understood,
    )
