"""The stages of reading, in order: find the table, choose its reading, add the stresses, check."""

import math
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any

import numpy as np

from ssalt_sym.arrays import Ints
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import MAIN, Schedule, name_key
from ssalt_sym.data.source import Source
from ssalt_sym.errors import InputError, option_text, require_choice
from ssalt_sym.io import clock, compound_cells, sheets, step_columns
from ssalt_sym.io.across import lay_out_in_rows
from ssalt_sym.io.column_names import DATA, SCHEDULE, Vocabulary, same_name
from ssalt_sym.io.covariates import Further, doubt_stresses, read_further
from ssalt_sym.io.grid import quoted
from ssalt_sym.io.header_row import find_table
from ssalt_sym.io.layouts.catalogue import LAYOUTS
from ssalt_sym.io.layouts.choice import choose_reading
from ssalt_sym.io.layouts.histories import doubt_durations
from ssalt_sym.io.layouts.reading import Outcomes
from ssalt_sym.io.numbers import NumberReader
from ssalt_sym.io.provenance import build_data, describe_source, mode_column
from ssalt_sym.io.remedies import with_remedies
from ssalt_sym.io.row_checks import judge_rows
from ssalt_sym.io.row_filters import as_words, drop_summaries, select_rows
from ssalt_sym.io.schedules import Design, read_design
from ssalt_sym.io.sheets import Opened, open_tables
from ssalt_sym.io.sources import Document, open_source
from ssalt_sym.io.stresses import constant_stresses, follow_schedules, match_profiles
from ssalt_sym.io.survivors import add_survivors, doubt_unlisted
from ssalt_sym.io.table import RawTable, refuse_totals
from ssalt_sym.io.unused_columns import check_unused_words, try_unused_columns


def _vocabularies(columns: Mapping[str, str | None]) -> tuple[Vocabulary, Vocabulary]:
    roles = [*DATA.roles, *(f"schedule.{role}" for role in SCHEDULE.roles)]
    data: dict[str, str] = {}
    schedule: dict[str, str] = {}
    for key, value in columns.items():
        key = f"schedule.{key}" if key in ("start", "duration", "end") else key
        prefix, _, role = require_choice("column role", key, roles).rpartition(".")
        named, name = schedule if prefix else data, "" if value is None else str(value).strip()
        taken = [other for one, other in named.items() if "mode" not in (one, role)]
        if name and any(same_name(name, other) for other in taken):
            raise InputError(f"Column {quoted(name)} is given two roles. Give it one.")
        named[role] = name
    if readouts := bool(data.get("readout")):
        if data.get("time"):
            raise InputError("The time and the readout are one role. Name just one of them.")
        data["time"] = data["readout"]
    data.pop("readout", None)
    return replace(DATA, named=data, readouts=readouts), replace(SCHEDULE, named=schedule)


def _check_text_options(decimal: str | None, encoding: str | None) -> None:
    if decimal not in (None, ".", ","):
        raise InputError(f"{option_text('--decimal')} is {decimal!r}. Give '.' or ','.")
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


def _has_spans(table: RawTable) -> bool:
    return {"id", "time"} <= table.columns.keys()


def _check_schedule_options(
    opened: Opened, design: Design | None, vocabulary: Vocabulary, repeat: bool
) -> None:
    schedule = option_text("--schedule")
    if opened.schedule:
        return
    if vocabulary.named:
        raise InputError(
            f"{option_text('--column')} names a column of the schedule. Give that as a file or a "
            f"table, with {schedule}."
        )
    if repeat and not (design and all(one.period for one in design.schedules)):
        raise InputError(
            f"{option_text('--repeat')} needs a schedule whose last step has an end. Give it in "
            f"{schedule}, with the columns start, end and stress."
        )
    if opened.data.vocabulary.times_from == "step" and not (design or _has_spans(opened.data)):
        raise InputError(
            f"{option_text('--times-from', 'step')} needs the steps. Give them with {schedule}."
        )


def _count_from_steps(design: Design | None, table: RawTable, numbers: NumberReader) -> None:
    if design and table.vocabulary.times_from == "step":
        step_columns.count_from_steps(
            table, numbers, design, match_profiles(table, design.schedules)
        )
    elif table.vocabulary.times_from == "step":
        step_columns.count_from_rows(table, numbers)


def _add_stresses(
    table: RawTable, numbers: NumberReader, outcomes: Outcomes, design: Design | None
) -> tuple[Design, Ints, list[Further]]:
    """The outcomes' design, each one's profile in it, and the columns left over."""
    further, explained = read_further(table, numbers), [mode_column(table)]
    time = outcomes.by_row(len(table.rows))
    if design:
        profile = match_profiles(table, design.schedules)
        explained += step_columns.check_step_columns(table, numbers, design, profile, time)
        profile = follow_schedules(table, numbers, outcomes, design, further, profile)
    elif outcomes.spelt:
        design, profile = outcomes.spelt
        explained += step_columns.check_step_columns(table, numbers, design, profile, time)
        doubt_stresses(
            table, [x for x in further if x.column.heading.role == "stress"], alone=False
        )
    else:
        design, profile = constant_stresses(table, numbers, outcomes, further)
    unexplained = [one for one in further if one.column not in explained]
    stressed = len(design.schedules) > 1 or design.schedules[0] != Schedule()
    try_unused_columns(table, unexplained, outcomes, profile, stressed=stressed)
    judge_rows(table, further, outcomes, design)
    design = replace(
        design,
        time_unit=numbers.time_unit or design.time_unit,
        stress_unit=design.stress_unit or numbers.stress_unit,
        stress_name=(design.stress_name in ("", MAIN) and numbers.stress_name)
        or design.stress_name,
        units={**{one.name: one.unit for one in further if one.unit}, **design.units},
    )
    return design, profile, further


def _prepare_schedule(steps: RawTable) -> None:
    refuse_totals(steps)
    compound_cells.join_stamps(steps)
    compound_cells.split_ranges(steps, "start", "end")


def read_use_schedule(source: Any, *, decimal: str | None = None) -> tuple[Schedule, Source]:
    """What `read_schedule` gives, and how it was read: the units, and any doubts."""
    _check_text_options(decimal, None)
    book = open_source(source, SCHEDULE, None)
    grid = sheets.likely_sheet(book, SCHEDULE, []).grid
    table = find_table(grid, replace(SCHEDULE, has_options=False))
    _prepare_schedule(table)
    design = read_design(table, NumberReader(table, None, decimal), None)
    if len(design.schedules) > 1:
        table.refuse("it holds several profiles. Give one history of use at a time.")
    (one,), name = design.schedules, design.stress_name or MAIN
    stress, rate = (
        {name if key == MAIN else key: values for key, values in named.items()}
        for named in (one.columns, one.rates)
    )
    schedule = Schedule.unchecked(one.change_times, stress, rate, one.name, one.period)
    table.doubts = [x for x in table.doubts if not x.columns or "_rate" in name_key(x.columns[0])]
    read = describe_source([table], book.checksums, [], design)
    units = {"": read.time_unit, **{key: read.unit_of(key) for key in stress}}
    return schedule.with_units(units), read


def read_test_schedules(source: Any, *, repeat: bool = False) -> tuple[Design, Source]:
    """The schedules of a test that has no data yet, and how they were read."""
    book = open_source(source, SCHEDULE, None)
    table = find_table(sheets.likely_sheet(book, SCHEDULE, []).grid, SCHEDULE)
    refuse_totals(table)
    design = read_design(table, NumberReader(table, None, None), repeat)
    return design, describe_source([table], book.checksums, [], design)


def read_schedule(source: Any, *, decimal: str | None = None) -> Schedule:
    """Read one history of stress, such as a day of use. It repeats if its last step ends.

    `source` and `decimal` are as for `read_life_data`. Each stress is named by its header. What
    might be misread raises a UserWarning.
    """
    schedule, read = read_use_schedule(source, decimal=decimal)
    for doubt in read.doubts:
        warnings.warn(doubt.text, stacklevel=2)
    return schedule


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
    repeat: bool = False,
    failed: str | float | Iterable[str | float] | None = None,
    times_from: str | None = None,
    start: str | datetime | None = None,
    where: Mapping[str, Any] | None = None,
    layout: str | None = None,
) -> LifeData:
    """Read failure times, inspections or one-shot counts, and their stress schedule.

    `source` is a path (CSV, TSV, xlsx, xls, ods), "-" for standard input, a file object, a
    DataFrame, a dict of columns, or an array (times; or rows of time, status and count).
    `schedule` is any of those, a Schedule, or a list of Schedules. Without one, a workbook's own
    schedule sheet is used, unless `schedule_sheet` is "".

    `columns` maps a role (time, status, censored, count, lower, upper, readout, tested, failed,
    cumulative, removed, remaining, group, entry, origin, failed-at, mode, stress, profile, step,
    id; schedule.start, .duration, .end, .corner, .stress, .rate, .profile) to its column's name, or
    to None if no column has it. `units` and `stop` (a time, or "last" for the last failure) add the
    survivors to a list of failures.
    `decimal` is "." or ",".

    `repeat` starts the schedule again at its end. `failed` gives the status values that mean a
    failure. `times_from` is "step" if each time counts from the start of its row's step, or "test".
    `start` is when the test began, for clock stamps. `where` maps columns to the value, or the
    values, of the rows to use. `layout` chooses among the readings of the table, by one of the
    names that a warning or a refusal gives, such as "readouts" or "running-totals".

    What would be misread raises InputError, and what might be is in the result's `warnings`. Its
    `source` says how the input was understood.
    """
    _check_text_options(decimal, encoding)
    if times_from is not None:
        times_from = require_choice("origin of the times", times_from, ("step", "test"))
    if layout is not None:
        layout = require_choice("layout", layout, LAYOUTS)
    ours, theirs = _vocabularies(columns or {})
    if design := _given_design(schedule):
        if schedule_sheet:
            raise InputError("The schedule is given twice. Leave out the schedule or its sheet.")
        schedule, schedule_sheet = None, ""
    books = [open_source(source, ours, encoding)]
    if schedule is not None and not _same_source(source, schedule):
        books.append(open_source(schedule, theirs, encoding))
    began = None if start is None else clock.read_start(start)
    fixed = books, schedule is not None, (sheet, schedule_sheet), design, repeat, decimal, began
    options = {"columns": columns, "layout": layout, "failed": failed, "times_from": times_from}
    options |= {"where": where, "units": units, "stop": stop}
    # A cell may hold any number, and one that overflows in a check must only fail that check.
    with np.errstate(all="ignore"):
        return with_remedies(partial(_interpret, *fixed), options)


def _same_source(one: Any, other: Any) -> bool:
    if isinstance(one, str | os.PathLike) and isinstance(other, str | os.PathLike):
        return os.path.realpath(one) == os.path.realpath(other)
    return one is other


def _interpret(
    books: list[Document],
    has_schedule: bool,
    titles: tuple[str | None, str | None],
    design: Design | None,
    repeat: bool,
    decimal: str | None,
    began: tuple[float, float] | None,
    options: Mapping[str, Any],
) -> tuple[LifeData, RawTable]:
    """The data in the open `books`, with the `options` that a remedy may change."""
    ours, theirs = _vocabularies(options["columns"] or {})
    words = () if options["failed"] is None else tuple(as_words(options["failed"]))
    ours = replace(ours, failed=words, times_from=options["times_from"], layout=options["layout"])
    opened = open_tables(books, has_schedule, titles, (ours, theirs))
    _check_schedule_options(opened, design, theirs, repeat)
    table, steps = opened.data, opened.schedule
    compound_cells.fill_dittos(table)
    if options["where"]:
        select_rows(table, options["where"], decimal)
    drop_summaries(table, NumberReader(table, decimal, fallback="."))
    refuse_totals(table)
    lay_out_in_rows(table)
    compound_cells.join_stamps(table)
    compound_cells.split_ranges(table, "lower", "upper")
    compound_cells.split_fractions(table)
    readers = []
    if steps:
        _prepare_schedule(steps)
        step_columns.link_profiles(table, steps)
        readers.append(NumberReader(steps, None, decimal, began))
        design = read_design(steps, readers[-1], repeat)
    if design:
        header = steps.columns["profile"].name if steps and "profile" in steps.columns else ""
        step_columns.find_named_profiles(table, design)
        step_columns.find_profile_column(table, design, header)
    table.scheduled = design is not None
    numbers = NumberReader(table, decimal, start=began)
    reading = choose_reading(table, numbers, partial(_count_from_steps, design))
    table, numbers, outcomes = reading.table, reading.numbers, reading.outcomes
    check_unused_words(table, outcomes)
    doubt_durations(table, outcomes)
    design, profile, further = _add_stresses(table, numbers, outcomes, design)
    if began and not any(reader.read_stamps for reader in (numbers, *readers)):
        table.refuse(
            f"no time is a clock stamp, so {option_text('--start')} would have no effect. Leave it "
            f"out, or name the column of stamps with {ours.option('time')}."
        )
    if options["units"] is not None or options["stop"] is not None:
        outcomes, profile = add_survivors(
            table, outcomes, design, profile, options["units"], options["stop"]
        )
    else:
        doubt_unlisted(table, further, outcomes)
    checksums = {name: digest for book in books for name, digest in book.checksums.items()}
    understood = describe_source([table, *filter(None, [steps])], checksums, opened.notes, design)
    return build_data(table, outcomes, design, profile, further, understood), table
