"""The one shape of data: rows of (entry, lower bound, upper bound, count, mode, schedule)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ssalt_sym import limits
from ssalt_sym.arrays import Bools, Floats, Ints
from ssalt_sym.data.columns import (
    any_column,
    as_labels,
    assign_schedules,
    count_column,
    number_column,
    refuse_rows,
    time_column,
)
from ssalt_sym.data.schedule import MAIN, Named, Schedule, Steps
from ssalt_sym.data.source import Doubt
from ssalt_sym.data.source import Source as Source
from ssalt_sym.data.stresses import select_stresses
from ssalt_sym.display import Cell, Table, plural
from ssalt_sym.errors import InputError
from ssalt_sym.pickling.stored import Stored

AFTER_ZERO = (
    "A failure must come after time 0. If the unit was dead on arrival, leave it out. If it was "
    "found at the first look, or its time was rounded down, give it the bounds 0 and the time by "
    "which it had failed."
)
_STEPS_SHOWN = 40
_PERIODS = 10


def _doubting(source: Source, stress: Mapping[str, ArrayLike], rows: int) -> Source:
    """`source`, with a doubt of each named stress that varies, until a law uses it."""
    names = [k for k, v in stress.items() if len(np.unique(any_column(k, v, rows))) > 1]
    doubts = [
        Doubt((name,), f"The stress {name!r} varies, but the model leaves it out.")
        for name in names
        if name != MAIN
    ]
    if names and MAIN not in stress:
        text = (
            f"The stress varies, by {', '.join(names)}, but the model uses none of that. Name it "
            f'in a law, such as "power({names[0]})", or give one stress without a name.'
        )
        doubts.append(Doubt(tuple(names), text, refuses=True))
    return replace(source, doubts=(*source.doubts, *doubts))


@dataclass(frozen=True, init=False, eq=False, repr=False)
class LifeData(Stored):
    """Rows that each say: `count` units on `schedules[profile]` failed in (`lower`, `upper`].

    Equal bounds are an exact failure, an infinite `upper` is a survivor, and a `lower` of 0 is a
    failure found at the first look. Give one `schedule`; or several and each row's `profile` (a
    position among them); or each row's constant `stress`. The arrays are read-only copies.

    `entry` is the age from which a row's units were seen, and `mode` names how they failed.
    `columns` holds further values for each row by name, which a law may use as constant stresses;
    `stress` may be such a mapping too.
    """

    lower: Floats
    upper: Floats
    count: Floats
    profile: Ints
    schedules: tuple[Schedule, ...]
    source: Source
    entry: Floats
    mode: np.ndarray | None
    columns: Mapping[str, np.ndarray]

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike | None = None,
        *,
        schedule: Schedule | Sequence[Schedule] | None = None,
        profile: ArrayLike | None = None,
        stress: Named = None,
        source: Source | None = None,
        entry: ArrayLike | None = None,
        mode: ArrayLike | None = None,
        columns: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        rows = int(np.size(lower))
        if rows > limits.ROWS:
            raise InputError(
                f"There are {rows:,} rows; the limit is {limits.ROWS:,}. "
                "Merge equal rows and give their count."
            )
        low, high = time_column("lower", lower), number_column("upper", upper, rows)
        refuse_rows(~(high >= low), "upper", high, "Give a time at or after the lower bound.")
        units = count_column("count", count, rows)
        refuse_rows((high == 0) & (units > 0), "upper", high, AFTER_ZERO)
        if not units.any():
            raise InputError("The data hold no units. Give at least one row.")
        seen = np.broadcast_to(0.0, rows)
        if entry is not None:
            seen = time_column("entry", number_column("entry", entry, rows))
            late = (seen >= high) | ((seen > low) & ((low > 0) | np.isinf(high)))
            refuse_rows(late, "entry", seen, "A unit's entry must come before it fails or leaves.")
            low = np.maximum(low, seen)
        if isinstance(stress, Mapping):
            columns = {**(columns or {}), **{k: v for k, v in stress.items() if k != MAIN}}
            source, stress = _doubting(source or Source(), stress, rows), stress.get(MAIN)
        schedules, index = assign_schedules(rows, schedule, profile, stress)
        arrays = {"lower": low, "upper": high, "count": units, "profile": index, "entry": seen}
        for array in arrays.values():
            array.flags.writeable = False
        vars(self).update(
            arrays,
            schedules=schedules,
            source=source or Source(),
            mode=None if mode is None else as_labels(any_column("mode", mode, rows)),
            columns={str(k): any_column(k, v, rows) for k, v in (columns or {}).items()},
        )

    def replace(self, **changes: Any) -> "LifeData":
        """These data with other values, which are not checked, for some attributes."""
        copy = object.__new__(LifeData)
        stale = {"steps"} if "schedules" in changes else set()
        vars(copy).update({k: v for k, v in vars(self).items() if k not in stale}, **changes)
        return copy

    def with_stresses(self, names: Sequence[str], *, by_mode: bool = False) -> "LifeData":
        """The data as a model sees them, whose schedules then hold the named stresses alone.

        With no names the main stress is kept, if there is one.
        """
        source = self.source.using([*names, *["mode"] * by_mode])
        for doubt in source.doubts:
            if doubt.refuses:
                raise InputError(doubt.text)
        first = self.schedules[0]
        if not names and first.columns and not first.stress and len(self.schedules) > 1:
            raise InputError(
                f"The schedules have the stresses {', '.join(first.columns)}. Name them in a law, "
                f'such as "power({next(iter(first.columns))})".'
            )
        names = list(names) or [MAIN] * bool(first.stress)
        if first.stress and not any(map(source.is_main, names)) and MAIN in first.columns:
            source = self._without_main_stress(source, names)
        if list(first.columns) == names:
            return self if source is self.source else self.replace(source=source)
        schedules, profile = select_stresses(
            names, self.schedules, self.profile, self.columns, self.source
        )
        return self.replace(schedules=tuple(schedules), profile=profile, source=source)

    @property
    def complication(self) -> str | None:
        """What the data hold beyond steps of one stress and units seen from new, if anything."""
        first = self.schedules[0]
        kinds = {
            "late entry": self.entry.any(),
            "ramps": any(one.rates for one in self.schedules),
            "a schedule that repeats": any(one.period for one in self.schedules),
            "several stresses": first.columns and not first.stress,
        }
        return next((what for what, present in kinds.items() if present), None)

    def _without_main_stress(self, source: Source, names: Sequence[str]) -> Source:
        """`source`, with a doubt if the main stress varies."""
        if not (np.ptp(self.steps.level) or MAIN in self.steps.rate):
            return source
        name = source.stress_name or MAIN
        text = f"The stress {name!r} varies, but the law has only {', '.join(names)}. Add a term."
        return replace(source, doubts=(*source.doubts, Doubt((), text)))

    def plain(self, who: str) -> "LifeData":
        """The data, for a method that takes only steps of one stress and units seen from new."""
        if what := self.complication:
            raise InputError(
                f"{who[0].upper()}{who[1:]} cannot take {what}: it is derived for steps of one "
                "stress, with every unit seen from new. Use `ssalt fit` or `ssalt posterior`."
            )
        return self.with_stresses(())

    @property
    def warnings(self) -> tuple[str, ...]:
        """What is in doubt about how the data were read."""
        return tuple(doubt.text for doubt in self.source.doubts)

    @classmethod
    def from_times(
        cls,
        time: ArrayLike,
        status: ArrayLike | None = None,
        count: ArrayLike | None = None,
        **design: Any,
    ) -> "LifeData":
        """Failure times (`status` 1) and survivors (0). Other keywords are those of LifeData."""
        times = time_column("time", time)
        failed = number_column("status", status, len(times), 1)
        refuse_rows(
            (failed != 0) & (failed != 1), "status", failed, "Use 1 (failed) or 0 (running)."
        )
        refuse_rows((times == 0) & (failed == 1), "time", times, AFTER_ZERO)
        return cls(times, np.where(failed == 1, times, np.inf), count, **design)

    @classmethod
    def from_one_shot(
        cls, time: ArrayLike, tested: ArrayLike, failed: ArrayLike, **design: Any
    ) -> "LifeData":
        """Units each looked at once: at `time`, `failed` of `tested` were found to have failed."""
        times = time_column("time", time)
        rows = len(times)
        total, bad = count_column("tested", tested, rows), count_column("failed", failed, rows)
        refuse_rows(bad > total, "failed", bad, "It cannot exceed the number tested.")
        refuse_rows((times == 0) & (bad > 0), "time", times, AFTER_ZERO)

        def twice(name: str, values: Any) -> Any:
            if isinstance(values, Mapping):
                return {key: twice(key, column) for key, column in values.items()}
            return np.tile(any_column(name, values, rows), 2)

        for name in ("profile", "stress", "entry", "mode", "columns"):
            if design.get(name) is not None:
                design[name] = twice(name, design[name])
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
    def is_stepped(self) -> bool:
        """Whether the stress changes on any schedule, by a step or a ramp."""
        return not all(schedule.is_constant for schedule in self.schedules)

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

    def opening(self) -> str:
        """What was read, in one line: the units, the range of their times, and the steps."""
        times, steps = self.last_seen[self.count > 0], self.steps
        first, last = (f"{x:.6g}" for x in (times.min(), times.max()))
        span = f"all at time {last}" if first == last else f"times {first} to {last}"
        if len(steps) == len(self.schedules) and not steps.rate:
            levels = plural(len(steps), "constant stress level")
            history = levels if steps.stress else "no steps"
        else:
            history = plural(len(steps), "step") + " with ramps" * bool(steps.rate)
            history += f" in {len(self.schedules):,} schedules" * (len(self.schedules) > 1)
            history += ", repeating" * steps.repeats
        late, survivors = int(self.count @ (self.entry > 0)), self.units - self.failures
        return (
            f"Read {plural(self.units, 'unit')}{f' ({late:,} entered late)' * bool(late)}: "
            f"{plural(self.failures, 'failure')} and {plural(survivors, 'survivor')}, "
            f"{f'{span} {self.source.time_unit}'.strip()}, {history}."
        )

    def to_dict(self) -> dict[str, Any]:
        """What was read: totals, and who entered, was found failed in and left each step."""
        steps = self.steps
        step = steps.locate(self.last_seen, self.profile)
        failures = np.bincount(step, self.count * self.failed, len(steps))
        leaving = np.bincount(step, self.count, len(steps))
        entered = leaving.copy()
        for span in steps.spans():
            entered[span] = leaving[span][::-1].cumsum()[::-1]
        if steps.repeats:  # a unit that finished a cycle has been in every step
            round_again = self.count * (steps.fold(self.last_seen, self.profile)[0] > 0)
            earlier = np.bincount(step, round_again, len(steps))
            for span in steps.spans():
                entered[span] += earlier[span].cumsum() - earlier[span]
        others = {} if set(steps.stress) <= {MAIN} else steps.stress
        listed = [
            {
                "profile": schedule.name or None,
                "step": j - first + 1,
                "start": float(steps.start[j]),
                "stress": float(steps.level[j]) if schedule.stress else None,
                **{
                    name: {key: values[j].item() for key, values in named.items()}
                    for name, named in (("stresses", others), ("rates", steps.rate))
                    if named
                },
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

    def _periods(self) -> list[dict[str, Any]]:
        steps, time = self.steps, self.steps.fold(self.last_seen, self.profile)[1]
        end = steps.period[0] if steps.repeats else time.max()
        edges = np.linspace(0, end, _PERIODS + 1)
        period = np.searchsorted(edges[1:-1], time)
        failures, leaving = (
            np.bincount(period, self.count * x, _PERIODS) for x in (self.failed, 1)
        )
        bounds, means = np.minimum(np.append(steps.start, end), end), {}
        for name, values in steps.stress.items():
            if values.dtype.kind == "f":
                middle = steps.stress_at(np.arange(len(steps)), (bounds[1:] + bounds[:-1]) / 2)
                area = np.append(0, np.cumsum(middle[name] * np.diff(bounds)))
                means[f"mean {name}"] = np.diff(np.interp(edges, bounds, area)) * _PERIODS / end
        return [
            {
                "from": float(edges[i]),
                "to": float(edges[i + 1]),
                **{name: float(values[i]) for name, values in means.items()},
                "units": int(leaving.sum() if steps.repeats else leaving[i:].sum()),
                "failures": int(failures[i]),
                "survivors": int(leaving[i] - failures[i]),
            }
            for i in range(_PERIODS)
        ]

    def table(self, known: Mapping[str, str] | None = None) -> Table:
        """`to_dict` as a table. A chamber's log is shown by periods.

        `known` has the units of stresses whose headers gave none.
        """
        logged = len(self.schedules) == 1 and len(self.steps) > limits.PIECES
        steps = self._periods() if logged else self.to_dict()["steps"]
        for step in steps:
            if named := step.pop("stresses", {}):
                del step["stress"]
            named |= {f"{key} rate": rate for key, rate in step.pop("rates", {}).items()}
            step.update(named, **{k: step.pop(k) for k in ("units", "failures", "survivors")})
        header = [key for key in steps[0] if any(step[key] is not None for step in steps)]
        if 1 < len(steps) == len(self.schedules):  # constant stresses
            header = [key for key in header if key not in ("step", "start")]
        rows: list[list[Cell]] = [[step[key] for key in header] for step in steps[:_STEPS_SHOWN]]
        units = {key: self.source.unit_of(key) or (known or {}).get(key, "") for key in header}
        units["start"] = unit = self.source.time_unit
        header = [f"{key} ({units[key]})" if units[key] else key for key in header]
        notes = list(self.source.notes)
        if periods := sorted({one.period for one in self.schedules if one.period}):
            every = f"{' or '.join(f'{x:g}' for x in periods[:_PERIODS])} {unit}".rstrip()
            notes.insert(0, f"The steps repeat every {every}, and the counts are over all cycles.")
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
