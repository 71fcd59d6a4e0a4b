"""The one shape of data: rows of (lower bound, upper bound, count, stress schedule)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ssalt_sym import limits
from ssalt_sym.arrays import Bools, Floats, Ints, as_floats
from ssalt_sym.data.schedule import Schedule, Steps
from ssalt_sym.display import Cell, Table, plural
from ssalt_sym.errors import InputError

_STEPS_SHOWN = 40


@dataclass(frozen=True)
class Source:
    """Where data came from and how they were understood.

    `checksums` maps each file read to its SHA-256. The units are those its headers state.
    """

    checksums: Mapping[str, str] = field(default_factory=dict)
    ignored_columns: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    time_unit: str = ""
    stress_unit: str = ""

    @property
    def temperature_unit(self) -> str | None:
        """The unit of the stresses, if it is one of temperature."""
        return self.stress_unit if self.stress_unit in ("K", "C", "F") else None


class RowError(InputError):
    """A bad value in a row. A file reader catches it to name the file's own row and column."""

    def __init__(self, row: int, column: str, problem: str) -> None:
        super().__init__(f"Row {row + 1}, column '{column}': {problem}")
        self.row, self.column, self.problem = row, column, problem


def _refuse(wrong: Bools, column: str, values: Floats, rule: str) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        raise RowError(row, column, f"{values[row]:g} is not allowed. {rule}")


def _column(name: str, values: ArrayLike | None, rows: int, default: float = 0) -> Floats:
    column = as_floats(f"Column '{name}'", default if values is None else values)
    if column.ndim and column.shape != (rows,):
        raise InputError(f"Column '{name}' has shape {column.shape}. Give it {rows} values.")
    return column if column.ndim else np.full(rows, column)


def _times(name: str, values: ArrayLike) -> Floats:
    time = _column(name, values, int(np.size(values)))
    _refuse(~(np.isfinite(time) & (time >= 0)), name, time, "Give a finite time of 0 or more.")
    return time


def _counts(name: str, values: ArrayLike | None, rows: int) -> Floats:
    count = _column(name, values, rows, 1)
    whole = (count >= 0) & (count <= limits.UNITS) & (count == np.floor(count))
    _refuse(~whole, name, count, f"Give a whole number of units from 0 to {limits.UNITS:.0e}.")
    return count


def _assign_schedules(
    rows: int,
    schedule: Schedule | Sequence[Schedule] | None,
    profile: ArrayLike | None,
    stress: ArrayLike | None,
) -> tuple[tuple[Schedule, ...], Ints]:
    if stress is not None:
        if schedule is not None or profile is not None:
            raise InputError("Give a constant stress for each row or a schedule, not both.")
        values = _column("stress", stress, rows)
        _refuse(~np.isfinite(values), "stress", values, "Give the stress as a finite number.")
        levels, profile = np.unique(values, return_inverse=True)
        schedule = [Schedule(stress=[level]) for level in levels[: limits.STEPS + 1]]
    if schedule is None or isinstance(schedule, Schedule):
        schedule = [schedule or Schedule()]
    if not schedule or not all(isinstance(one, Schedule) for one in schedule):
        raise InputError("Give the schedule as Schedule(change_times, stress), or a list of them.")
    if sum(one.steps for one in schedule) > limits.STEPS:
        raise InputError(
            f"The test has more than {limits.STEPS:,} steps or stress levels, which is the limit. "
            "Round the stress so that levels merge."
        )
    if len(schedule) > 1 and any(one.stress is None for one in schedule):
        raise InputError("Several schedules are linked by their stress. Give it for each step.")
    if len(schedule) > 1 and profile is None:
        raise InputError("There are several schedules. Give each row's profile.")
    index = _column("profile", profile, rows)
    known = (index >= 0) & (index < len(schedule)) & (index == np.floor(index))
    _refuse(~known, "profile", index, f"Give a schedule's position, 0 to {len(schedule) - 1}.")
    return tuple(schedule), index.astype(np.intp)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class LifeData:
    """Rows that each say: `count` units on `schedules[profile]` failed in (`lower`, `upper`].

    Equal bounds are an exact failure, an infinite `upper` is a survivor, and a `lower` of 0 is a
    failure found at the first look. Give one `schedule`; or several and each row's `profile` (a
    position among them); or each row's constant `stress`. The arrays are read-only copies.
    """

    lower: Floats
    upper: Floats
    count: Floats
    profile: Ints
    schedules: tuple[Schedule, ...]
    source: Source

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike | None = None,
        *,
        schedule: Schedule | Sequence[Schedule] | None = None,
        profile: ArrayLike | None = None,
        stress: ArrayLike | None = None,
        source: Source | None = None,
    ) -> None:
        rows = int(np.size(lower))
        if rows > limits.ROWS:
            raise InputError(
                f"There are {rows:,} rows; the limit is {limits.ROWS:,}. "
                "Merge equal rows and give their count."
            )
        low, high = _times("lower", lower), _column("upper", upper, rows)
        _refuse(~(high >= low), "upper", high, "Give a time at or after the lower bound.")
        units = _counts("count", count, rows)
        _refuse((high == 0) & (units > 0), "upper", high, "A failure must come after time 0.")
        if not units.any():
            raise InputError("The data hold no units. Give at least one row.")
        schedules, index = _assign_schedules(rows, schedule, profile, stress)
        for name, array in {"lower": low, "upper": high, "count": units, "profile": index}.items():
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        object.__setattr__(self, "schedules", schedules)
        object.__setattr__(self, "source", source or Source())

    @classmethod
    def from_times(
        cls,
        time: ArrayLike,
        status: ArrayLike | None = None,
        count: ArrayLike | None = None,
        **design: Any,
    ) -> "LifeData":
        """Failure times (`status` 1) and survivors (0). Other keywords are those of LifeData."""
        times = _times("time", time)
        failed = _column("status", status, len(times), 1)
        _refuse((failed != 0) & (failed != 1), "status", failed, "Use 1 (failed) or 0 (running).")
        _refuse((times == 0) & (failed == 1), "time", times, "A failure must come after time 0.")
        return cls(times, np.where(failed == 1, times, np.inf), count, **design)

    @classmethod
    def from_one_shot(
        cls, time: ArrayLike, tested: ArrayLike, failed: ArrayLike, **design: Any
    ) -> "LifeData":
        """Units each looked at once: at `time`, `failed` of `tested` were found to have failed."""
        times = _times("time", time)
        rows = len(times)
        total, bad = _counts("tested", tested, rows), _counts("failed", failed, rows)
        _refuse(bad > total, "failed", bad, "It cannot exceed the number tested.")
        _refuse((times == 0) & (bad > 0), "time", times, "A failure must come after time 0.")
        for name in ("profile", "stress"):
            if design.get(name) is not None:
                column = _column(name, design[name], rows)
                design[name] = np.tile(column, 2)
        return cls(
            np.append(np.zeros(rows), times),
            np.append(times, np.full(rows, np.inf)),
            np.append(bad, total - bad),
            **design,
        )

    @cached_property
    def steps(self) -> Steps:
        """The steps of all the schedules."""
        return Steps.of(self.schedules)

    @property
    def failed(self) -> Bools:
        """Which rows are failures, at a known time or not."""
        return np.isfinite(self.upper)

    @property
    def last_seen(self) -> Floats:
        """When each row was found failed or left the test."""
        return np.where(self.failed, self.upper, self.lower)

    @property
    def units(self) -> int:
        """The number of units."""
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        """The number of units that failed."""
        return int(self.count @ self.failed)

    def to_dict(self) -> dict[str, Any]:
        """What was read: totals, and who entered, was found failed in and left each step."""
        steps = self.steps
        step = steps.locate(self.last_seen, self.profile)
        failures = np.bincount(step, self.count * self.failed, len(steps))
        leaving = np.bincount(step, self.count, len(steps))
        entered = leaving.copy()
        for span in steps.spans():
            entered[span] = leaving[span][::-1].cumsum()[::-1]
        listed = [
            {
                "profile": schedule.name or None,
                "step": j - first + 1,
                "start": float(steps.start[j]),
                "stress": float(steps.level[j]) if schedule.stress else None,
                "units": int(entered[j]),
                "failures": int(failures[j]),
                "survivors": int(leaving[j] - failures[j]),
            }
            for schedule, first in zip(self.schedules, steps.first.tolist(), strict=False)
            for j in range(first, first + schedule.steps)
        ]
        return {
            "units": self.units,
            "failures": self.failures,
            "survivors": self.units - self.failures,
            "steps": listed,
            "ignored_columns": list(self.source.ignored_columns),
            "notes": list(self.source.notes),
        }

    def table(self) -> Table:
        """`to_dict` as a table."""
        steps = self.to_dict()["steps"]
        header = [key for key in steps[0] if any(step[key] is not None for step in steps)]
        rows: list[list[Cell]] = [[step[key] for key in header] for step in steps[:_STEPS_SHOWN]]
        notes = list(self.source.notes)
        if len(steps) > _STEPS_SHOWN:
            notes.append(f"{len(steps) - _STEPS_SHOWN:,} more steps are listed in the JSON output.")
        if self.source.ignored_columns:
            notes.append(f"Columns ignored: {', '.join(self.source.ignored_columns)}.")
        title = (
            f"Data: {plural(self.units, 'unit')}, {plural(self.failures, 'failure')}, "
            f"{plural(self.units - self.failures, 'survivor')}"
        )
        return Table(title, header, rows, " ".join(notes))

    def __repr__(self) -> str:
        return str(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()
