"""Stress histories: pieces that each have a start, stresses and rates, and may repeat."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ssalt_sym import limits
from ssalt_sym.arrays import Floats, Ints, as_floats
from ssalt_sym.errors import InputError
from ssalt_sym.names import name_key as name_key
from ssalt_sym.pickling.stored import Stored

MAIN = "stress"
"""The name of the stress that a bare law acts on."""

Named = ArrayLike | Mapping[str, ArrayLike] | None


def as_column(what: str, values: ArrayLike) -> np.ndarray:
    """A copy of `values`: floats if all are numbers, and otherwise text."""
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError):
        column = np.array(values, dtype=object)
    if any(isinstance(cell, list | tuple | dict) for cell in column.flat):
        raise InputError(f"{what} must hold one number or word for each row.")
    blank = (column == None) | (column != column)  # noqa: E711 (cell by cell)
    return np.where(blank, "", column).astype(str)


def _named(what: str, given: Named, steps: int) -> dict[str, tuple[Any, ...]]:
    if given is None:
        return {}
    columns = {}
    for name, values in (given if isinstance(given, Mapping) else {MAIN: given}).items():
        read = as_floats if name == MAIN or what == "rate" else as_column
        column = read(f"The {what}", values).ravel()
        if column.size != steps:
            raise InputError(
                f"The schedule has {steps} step(s) but {column.size} {what} value(s)"
                f"{f' for {name}' * (name != MAIN)}. Give one {what} a step, which is one more "
                "than there are change times."
            )
        if read is as_floats and not np.isfinite(column).all():
            raise InputError(f"A {what} in the schedule is missing or infinite. Give a number.")
        columns[str(name)] = tuple(column.tolist())
    return columns


@dataclass(frozen=True, init=False, repr=False)
class Schedule(Stored):
    """A history of stress that starts at time 0.

    `Schedule([5], [293, 353])` holds 293 up to and including time 5, then 353.
    `Schedule(stress=[293])` is a constant stress. Without `stress` the steps are known only by
    their order, which is enough for the free law. `name` labels one of several in a test.

    Several stresses go by name: `stress={"temperature": [85, 125], "voltage": [6, 6]}`. `rate`,
    given likewise, is the change of a stress in a unit of time from each step's start. With a
    `period`, the last step ends at that time and the schedule starts again.
    """

    change_times: tuple[float, ...]
    stress: tuple[float, ...] | None
    name: str
    period: float | None
    columns: Mapping[str, tuple[Any, ...]] = field(hash=False)
    """Every stress by name. `stress` is the one called so, or the only one."""
    rates: Mapping[str, tuple[float, ...]] = field(hash=False)
    """Of the stresses that ramp."""
    units: Mapping[str, str] = field(hash=False, compare=False)
    """Those that a file's headers gave, by the stress's name; the time's is under ""."""

    def __init__(
        self,
        change_times: ArrayLike = (),
        stress: Named = None,
        name: str = "",
        *,
        rate: Named = None,
        period: float | None = None,
    ) -> None:
        times = as_floats("The change times", change_times).ravel()
        if times.size >= limits.STEPS:
            raise InputError(
                f"The schedule has {times.size + 1:,} steps; the limit is {limits.STEPS:,}. "
                "Merge neighbouring steps."
            )
        if times.size and (wrong := ~np.isfinite(times) | (np.diff(times, prepend=0) <= 0)).any():
            raise InputError(
                f"Change time {wrong.argmax() + 1} is {times[wrong][0]:g}. Change times must be "
                "finite, above 0 and rising; the first step starts at 0 and needs none."
            )
        if period is not None and not times.max(initial=0) < period < np.inf:
            raise InputError(
                f"The schedule repeats after {period:g}, which is not after its last step starts. "
                "Give the time at which the last step ends."
            )
        columns = _named("stress", stress, times.size + 1)
        rates = _named("rate", rate, times.size + 1)
        if len(columns) == 1 and list(rates) == [MAIN]:
            rates = dict(zip(columns, rates.values(), strict=True))
        for key in rates:
            if key not in columns or isinstance(columns[key][0], str):
                raise InputError(
                    f"The schedule has a rate for {key!r}, but no such numeric stress. Give the "
                    "stress at each step's start, and with several stresses name each rate."
                )
        self._hold(tuple(times.tolist()), columns, rates, name, period)

    def _hold(
        self,
        change_times: tuple[float, ...],
        columns: Mapping[str, tuple[Any, ...]],
        rates: Mapping[str, tuple[float, ...]],
        name: str,
        period: float | None,
    ) -> None:
        main = next(iter(columns.values())) if len(columns) == 1 else columns.get(MAIN)
        rates = {key: rate for key, rate in rates.items() if any(rate)}
        vars(self).update(
            change_times=change_times,
            stress=None if main is None or isinstance(main[0], str) else main,
            name=name,
            period=float(period) if period and (change_times or rates) else None,
            columns=columns,
            rates=rates,
            units={},
        )

    @classmethod
    def unchecked(
        cls,
        change_times: tuple[float, ...],
        columns: Mapping[str, tuple[Any, ...]],
        rates: Mapping[str, tuple[float, ...]],
        name: str = "",
        period: float | None = None,
    ) -> "Schedule":
        """From parts that are known to be right, which is quick enough for thousands."""
        schedule = cls.__new__(cls)
        cls._hold(schedule, change_times, columns, rates, name, period)
        return schedule

    def with_units(self, units: Mapping[str, str]) -> "Schedule":
        """The same, so that its `units` can be checked against a test's."""
        other = copy(self)
        vars(other)["units"] = {name: unit for name, unit in units.items() if unit}
        return other

    @property
    def steps(self) -> int:
        """The number of steps."""
        return len(self.change_times) + 1

    @property
    def levels(self) -> tuple[float, ...]:
        """Each step's stress at its start, or its number where there is no main stress."""
        return self.stress or tuple(map(float, range(1, self.steps + 1)))

    @property
    def is_constant(self) -> bool:
        """Whether it has one step, and that is no ramp."""
        return not (self.change_times or self.rates)

    def find(self, name: str) -> str | None:
        """The key in `columns` that `name` spells."""
        if name in self.columns:
            return name
        return next((key for key in self.columns if name_key(key) == name_key(name)), None)

    def until(self, time: float) -> "Schedule":
        """The steps that a unit on test for `time` has entered."""
        count = int(np.searchsorted(self.change_times, time)) if self.change_times else 0
        if count == len(self.change_times):
            return self
        columns, rates = (
            {key: values[: count + 1] for key, values in named.items()}
            for named in (self.columns, self.rates)
        )
        return Schedule.unchecked(self.change_times[:count], columns, rates, self.name)

    def to_dict(self) -> dict[str, Any]:
        """The arguments that make it again."""
        stress = self.stress if set(self.columns) <= {MAIN} else dict(self.columns)
        more = {"rate": dict(self.rates), "period": self.period}
        always = {"change_times": self.change_times, "stress": stress, "name": self.name}
        return always | {key: value for key, value in more.items() if value}

    def __repr__(self) -> str:
        return f"Schedule({', '.join(f'{k}={v!r}' for k, v in self.to_dict().items())})"


@dataclass(frozen=True, eq=False)
class Steps:
    """The steps of several schedules laid end to end, so that a step is one index.

    Schedule `i` owns the steps `first[i]` up to `first[i + 1]`, and repeats after `period[i]`,
    which may be infinite. Its last step's `end` is infinite either way. `stress` and `rate` are
    by name; `level` is that of `Schedule.levels`.
    """

    start: Floats
    end: Floats
    level: Floats
    first: Ints
    period: Floats
    stress: Mapping[str, np.ndarray]
    rate: Mapping[str, Floats]

    @classmethod
    def of(cls, schedules: Sequence[Schedule]) -> "Steps":
        """Lay out `schedules`, which name the same stresses, in order."""

        def joined(parts: Any) -> np.ndarray:
            return np.array(list(chain.from_iterable(parts)))

        ramping = dict.fromkeys(name for s in schedules for name in s.rates)
        return cls(
            joined((0.0, *s.change_times) for s in schedules),
            joined((*s.change_times, np.inf) for s in schedules),
            joined(s.levels for s in schedules),
            np.cumsum([0, *(s.steps for s in schedules)]),
            np.array([s.period or np.inf for s in schedules]),
            {name: joined(s.columns[name] for s in schedules) for name in schedules[0].columns},
            {
                name: joined(s.rates.get(name, (0.0,) * s.steps) for s in schedules)
                for name in ramping
            },
        )

    def __len__(self) -> int:
        return len(self.start)

    @cached_property
    def owner(self) -> Ints:
        """Each step's schedule."""
        return np.repeat(np.arange(len(self.period)), np.diff(self.first))

    @cached_property
    def repeats(self) -> bool:
        """Whether any schedule does."""
        return bool(self.period.min() < np.inf)

    @cached_property
    def stop(self) -> Floats:
        """`end`, but for a last step the end of the cycle."""
        return np.minimum(self.end, self.period[self.owner]) if self.repeats else self.end

    def spans(self) -> list[slice]:
        """The steps of each schedule that has more than one."""
        first = self.first.tolist()
        return [slice(a, b) for a, b in pairwise(first) if b - a > 1]

    def fold(self, time: Floats, profile: Ints) -> tuple[Floats, Floats]:
        """The whole cycles before each time, and the time within its own, which may be its end."""
        if not self.repeats:
            return np.zeros(np.shape(time)), time
        period = self.period[profile]
        with np.errstate(invalid="ignore"):
            cycles = np.where(time < np.inf, np.maximum(np.ceil(time / period) - 1, 0), 0)
            within = np.clip(time - cycles * period, 1e-14 * period, period)
        return cycles, np.where(cycles > 0, within, time)

    def locate(self, time: Floats, profile: Ints) -> Ints:
        """The step in force at each time. A change time belongs to the earlier step."""
        if len(self.period) == len(self.start):
            return profile + np.zeros(np.shape(time), np.intp)
        if self.repeats:
            time = self.fold(time, profile)[1]
        if len(self.first) == 2:
            return np.searchsorted(self.end, time)
        return search_within(self.owner, self.end, profile, time)

    def stress_at(self, step: Ints, within: Floats) -> dict[str, np.ndarray]:
        """Every stress in these steps, at these times from the start of their cycle."""
        found = {name: values[step] for name, values in self.stress.items()}
        for name, rate in self.rate.items():
            start, moved = found[name], rate[step] * (within - self.start[step])
            # A ramp that ends at 0 must not pass it by rounding.
            found[name] = np.where(np.abs(start + moved) < 1e-13 * np.abs(start), 0, start + moved)
        return found


def search_within(groups: Ints, values: Floats, group: Ints, value: Floats) -> Ints:
    """`searchsorted` in a table that is sorted by `groups` and then by `values`."""
    # Complex numbers sort by real part and then imaginary part.
    keys, wanted = groups.astype(complex), group + np.zeros(value.shape, complex)
    keys.imag, wanted.imag = values, value
    return np.searchsorted(keys, wanted)


def require_schedule(schedule: object) -> Schedule:
    """Return `schedule` if it is one."""
    if not isinstance(schedule, Schedule):
        raise InputError(
            f"{schedule!r} is not a schedule. Give Schedule(change_times, stress), or "
            "Schedule(stress=[x]) for a constant stress."
        )
    return schedule
