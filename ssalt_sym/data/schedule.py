"""Stress schedules."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ssalt_sym import limits
from ssalt_sym.arrays import Floats, Ints, as_floats
from ssalt_sym.errors import InputError


@dataclass(frozen=True, init=False)
class Schedule:
    """A piecewise-constant stress that starts at time 0.

    `Schedule([5], [293, 353])` holds 293 up to and including time 5, then 353.
    `Schedule(stress=[293])` is a constant stress. Without `stress` the steps are known only by
    their order, which is enough for the free law. `name` labels one of several in a test.
    """

    change_times: tuple[float, ...]
    stress: tuple[float, ...] | None
    name: str

    def __init__(
        self, change_times: ArrayLike = (), stress: ArrayLike | None = None, name: str = ""
    ) -> None:
        times = as_floats("The change times", change_times).ravel()
        if times.size >= limits.STEPS:
            raise InputError(
                f"The schedule has {times.size + 1:,} steps; the limit is {limits.STEPS:,}. "
                "Merge neighbouring steps."
            )
        wrong = ~np.isfinite(times) | (times <= np.append(0, times[:-1]))
        if wrong.any():
            raise InputError(
                f"Change time {wrong.argmax() + 1} is {times[wrong][0]:g}. Change times must be "
                "finite, above 0 and rising; the first step starts at 0 and needs none."
            )
        levels = None if stress is None else as_floats("The stress", stress).ravel()
        if levels is not None and levels.size != times.size + 1:
            raise InputError(
                f"The schedule has {times.size + 1} step(s) but {levels.size} stress value(s). "
                "Give one stress a step, which is one more than there are change times."
            )
        if levels is not None and not np.isfinite(levels).all():
            raise InputError("A stress in the schedule is missing or infinite. Give a number.")
        object.__setattr__(self, "change_times", tuple(times.tolist()))
        object.__setattr__(self, "stress", None if levels is None else tuple(levels.tolist()))
        object.__setattr__(self, "name", name)

    @property
    def steps(self) -> int:
        """The number of steps."""
        return len(self.change_times) + 1

    @property
    def levels(self) -> tuple[float, ...]:
        """Each step's stress, or its number where no stress is given."""
        return self.stress or tuple(map(float, range(1, self.steps + 1)))

    def until(self, time: float) -> "Schedule":
        """The steps that a unit on test for `time` has entered."""
        changes = [change for change in self.change_times if change < time]
        return Schedule(changes, self.stress and self.stress[: len(changes) + 1], self.name)


@dataclass(frozen=True, eq=False)
class Steps:
    """The steps of several schedules laid end to end, so that a step is one index.

    Schedule `i` owns the steps `first[i]` up to `first[i + 1]`.
    """

    start: Floats
    end: Floats
    level: Floats
    first: Ints

    @classmethod
    def of(cls, schedules: Sequence[Schedule]) -> "Steps":
        """Lay out `schedules` in order."""
        return cls(
            np.array([time for s in schedules for time in (0.0, *s.change_times)]),
            np.array([time for s in schedules for time in (*s.change_times, np.inf)]),
            np.array([level for s in schedules for level in s.levels]),
            np.cumsum([0, *(s.steps for s in schedules)]),
        )

    def __len__(self) -> int:
        return len(self.start)

    def spans(self) -> list[slice]:
        """The steps of each schedule that has more than one."""
        first = self.first.tolist()
        return [slice(a, b) for a, b in pairwise(first) if b - a > 1]

    def locate(self, time: Floats, profile: Ints) -> Ints:
        """The step in force at each time. A change time belongs to the earlier step."""
        if len(self.first) == 2:
            return np.searchsorted(self.end, time)
        owner = np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))
        return search_within(owner, self.end, profile, time)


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
