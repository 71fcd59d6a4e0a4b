"""The argument and options that say which data to read, shared by the commands."""

import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ssalt_cli.options import numbers, option
from ssalt_sym.errors import InputError

if TYPE_CHECKING:
    from ssalt_sym.data.life_data import LifeData

_EXAMPLE = "example:"


@dataclass(frozen=True)
class DataOptions:
    """Where the data and the schedule are, and how to read them."""

    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="The data: CSV, TSV, xlsx, xls or ods; - for standard input; or example:NAME.",
            show_default=False,
        ),
    ]
    schedule: Annotated[
        str | None,
        option("FILE", "The stress steps: columns start (or duration, or end) and stress."),
    ] = None
    change_times: Annotated[
        str | None, option("T1,T2", "When the stress changed, such as 5,8; in place of a file.")
    ] = None
    stress: Annotated[
        str | None,
        option("S1,S2,S3", "The stress in each step, such as 293,323,353; one if constant."),
    ] = None
    repeat: Annotated[
        bool, typer.Option("--repeat", help="The schedule starts again when its last step ends.")
    ] = False
    layout: Annotated[
        str | None,
        option(
            "NAME",
            "How the rows are to be read, where they can be in several ways: times, intervals, "
            "late-entry, own-clocks, failed-at, serial-ranges, surpyval, histories, one-shot, "
            "readouts, running-totals, still-working, returns, life-table or progressive.",
        ),
    ] = None
    column: Annotated[
        list[str] | None,
        option(
            "ROLE=NAME",
            "Say which column holds a role, such as time=Hours; repeatable. Roles: time, status, "
            "censored, count, lower, upper, readout, tested, failed, cumulative, removed, "
            "remaining, group, entry, origin, failed-at, mode, stress, profile, step, id; and "
            "schedule.start, .duration, .end, .corner, .stress, .rate, .profile. ROLE= says that "
            "no column does.",
        ),
    ] = None
    failed: Annotated[
        list[str] | None,
        option("WORD", "A status that means failed; repeatable. Any other is a survivor."),
    ] = None
    where: Annotated[
        list[str] | None, option("NAME=VALUE", "Use only the rows with this value; repeatable.")
    ] = None
    times_from: Annotated[
        str | None,
        option("step|test", "Whether each time counts from the start of its step or of the test."),
    ] = None
    start: Annotated[
        str | None,
        option("STAMP", "When the test began, such as '2026-03-02 08:00', for clock stamps."),
    ] = None
    sheet: Annotated[str | None, option("NAME", "The workbook's sheet with the data.")] = None
    schedule_sheet: Annotated[
        str | None,
        option("NAME", "The sheet with the schedule: in --schedule if given, else in FILE."),
    ] = None
    units: Annotated[
        int | None, option("N", "The number of units on test, when FILE lists only the failures.")
    ] = None
    stop: Annotated[
        str | None,
        option("TIME|last", "With --units: when the test stopped; 'last' is the last failure."),
    ] = None
    decimal: Annotated[
        str | None, option(".|,", "The decimal mark, where the file leaves it in doubt.")
    ] = None
    encoding: Annotated[
        str | None, option("NAME", "The text encoding, such as cp1252. Detected if not given.")
    ] = None

    @property
    def inputs(self) -> list[Path]:
        """The files that `load` reads, which no output may overwrite."""
        names = [None if self.file.startswith(_EXAMPLE) else self.file, self.schedule]
        # Standard input may be redirected from a file, which /dev/stdin then stands for.
        paths = ["/dev/stdin" if name == "-" else name for name in names if name]
        return [Path(os.path.expanduser(path)) for path in paths]  # noqa: PTH111 (as the reader)

    def load(self) -> "LifeData":
        """Read the data."""
        if self.file.startswith(_EXAMPLE):
            return self._example()
        from ssalt_sym.io import read_life_data

        return read_life_data(
            self.file,
            self._schedule(),
            columns=self._columns(),
            sheet=self.sheet,
            schedule_sheet=self.schedule_sheet,
            units=self.units,
            stop=self.stop,
            decimal=self.decimal,
            encoding=self.encoding,
            repeat=self.repeat,
            failed=self.failed or None,
            times_from=self.times_from,
            start=self.start,
            where=self._where(),
            layout=self.layout,
        )

    def _example(self) -> "LifeData":
        given = [
            "--" + field.name.replace("_", "-")
            for field in fields(self)
            if field.name != "file"
            and getattr(self, field.name) not in (None, [], ())
            and getattr(self, field.name) is not False
        ]
        if given:
            raise InputError(
                f"{self.file} is complete, with its own schedule. Leave out {', '.join(given)}."
            )
        from ssalt_sym.io.examples import load_example

        return load_example(self.file.removeprefix(_EXAMPLE))

    def _schedule(self) -> Any:
        if self.change_times is None and self.stress is None:
            return self.schedule
        if self.schedule is not None or self.schedule_sheet is not None:
            raise InputError(
                "The schedule is given twice. Use --schedule or --schedule-sheet, or else "
                "--change-times and --stress."
            )
        from ssalt_sym.data.schedule import Schedule

        times = numbers("--change-times", self.change_times, counted=self.stress is not None)
        stress = numbers("--stress", self.stress) or None
        if self.change_times is None and stress and len(stress) > 1:
            raise InputError(
                f"--stress has {len(stress)} values. Say when the stress changed with "
                "--change-times, or give one value for a constant stress."
            )
        return Schedule(times, stress)

    def _where(self) -> dict[str, list[str]]:
        where: dict[str, list[str]] = {}
        for text in self.where or ():
            name, equals, value = text.partition("=")
            if not equals:
                raise InputError(f"--where is {text!r}. Write NAME=VALUE, such as Supplier=A.")
            where.setdefault(name.strip().casefold(), []).append(value)
        return where

    def _columns(self) -> dict[str, str]:
        columns: dict[str, str] = {}
        for text in self.column or ():
            role, equals, name = text.partition("=")
            role = role.strip().lower()
            if not equals:
                raise InputError(f"--column is {text!r}. Write ROLE=NAME, such as time=Hours.")
            if role in columns:
                raise InputError(f"--column names the {role} column twice. Give it once.")
            columns[role] = name
        return columns
