"""Life under stress histories, for many points at once: hazards at times, and times at hazards."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.data.schedule import search_within
from ssalt_sym.model.kernels import Kernels
from ssalt_sym.numeric.arithmetic import Values
from ssalt_sym.numeric.compiled import value_of
from ssalt_sym.numeric.exposure import Course, Places, nodes_in_a_place
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.roots import solve, solve_log_time
from ssalt_sym.numeric.rows import Rows

_NODES_AT_ONCE = 100_000


def time_in_step(
    kernels: Kernels, level: Floats, variables: Sequence[Floats], start: Floats
) -> Floats:
    """When the cumulative hazard of a step of constant stress, with these variables, is `level`."""
    standard, log_level, time = kernels.inverse
    shapes = variables[len(kernels.linear) - len(kernels.family.shapes) : len(kernels.linear)]
    wanted = np.log(value_of(standard)(*variables, level, start) + 0 * start)
    age = np.exp(solve_log_time(log_level, wanted, np.zeros(()), *shapes))
    return value_of(time)(*variables, age, start)


class Lives:
    """The lives of units on the layout's schedules, at `points`.

    Only the given failure `modes` act. Methods take flat arrays: the `sample`, a position among the
    points, the `profile`, and a value. Call them under `np.errstate`.
    """

    def __init__(self, layout: Layout, points: Floats, modes: Sequence[int] | None = None) -> None:
        self.layout, self.points, self.threshold = layout, points, layout.threshold(points)
        self.modes = layout.modes if modes is None else tuple(modes)
        self.course = Course(Values(points))

    def origin(self, sample: Ints, profile: Ints) -> Floats:
        """When a unit can first fail."""
        return np.maximum(self.threshold[sample], self.layout.awake[profile])

    def _at(
        self, function: Callable[[Places], Floats], sample: Ints, profile: Ints, time: Floats
    ) -> Floats:
        size = max(1, _NODES_AT_ONCE // nodes_in_a_place(self.layout))
        cuts = (slice(first, first + size) for first in range(0, len(time), size))
        parts = (
            Places.at(self.layout, len(self.points), sample[i], profile[i], time[i]) for i in cuts
        )
        return np.concatenate([np.zeros(0), *map(function, parts)])

    def level(self, sample: Ints, profile: Ints, time: Floats) -> Floats:
        """The cumulative hazard."""
        early, late = time <= self.origin(sample, profile), time == np.inf
        usable = np.where(late, 0, np.maximum(time, 0))
        level = self._at(lambda at: self.course.level(at, self.modes), sample, profile, usable)
        if self.layout.has_ramps:  # far up a ramp, the rate of ageing overflows
            sound = np.isfinite(self.points.sum(axis=1)[sample]) & (time > 0)
            late = late | (np.isnan(level) & sound)
        return np.where(early, 0, np.where(late, np.inf, level))

    def log_hazard(self, sample: Ints, profile: Ints, time: Floats) -> Floats:
        """ln h. At a change time it is that of the earlier step."""
        kernel = self.layout.kernels.log_hazard

        def log_hazard(places: Places) -> Floats:
            each = [self.course.at(kernel, places, mode) for mode in self.modes]
            return np.where(places.idle, -np.inf, np.logaddexp.reduce(each))

        # The kernel works in log time, so the limit at 0 is read at the least positive time.
        found = self._at(log_hazard, sample, profile, np.clip(time, 1e-300, 1e300))
        return np.where(time < self.threshold[sample], -np.inf, found)

    @cached_property
    def _ends(self) -> tuple[Ints, Floats]:
        """The run of each (sample, step), and the cumulative hazard at its end."""
        steps = self.layout.steps
        sample, step = np.divmod(np.arange(len(self.points) * len(steps)), len(steps))
        level = self.level(sample, steps.owner[step], steps.end[step])
        return sample * len(steps.period) + steps.owner[step], np.nan_to_num(level, nan=np.inf)

    def time_at(
        self, sample: Ints, profile: Ints, level: Floats, tolerance: float = 1e-12
    ) -> Floats:
        """The inverse of `level`."""
        layout, steps = self.layout, self.layout.steps
        if len(self.modes) > 1 or layout.has_ramps or steps.repeats:
            return self._search(sample, profile, level, tolerance)
        step = profile
        if layout.kernels.stepped:
            found = search_within(*self._ends, sample * len(steps.period) + profile, level)
            step = np.minimum(found - sample * len(steps), steps.first[profile + 1] - 1)
        places, mode = (
            Places(layout, len(self.points), sample, step, steps.start[step]),
            self.modes[0],
        )
        arithmetic = self.course.arithmetic
        variables = [*arithmetic.linear(places.sites[mode]), *self.course.carry(places, mode)]
        start = layout.clock(arithmetic, places.start, sample)
        time = self.threshold[sample] + time_in_step(layout.kernels, level, variables, start)
        return np.where(places.idle & (level > 0), np.inf, time)

    def _search(self, sample: Ints, profile: Ints, level: Floats, tolerance: float) -> Floats:
        layout, origin = self.layout, self.origin(sample, profile)
        first = layout.steps.first[:-1]
        sites = (
            layout.variables.weights[self.modes[0], 0],
            layout.variables.offset[self.modes[0], 0],
        )
        scale = (self.points @ sites[0][:, first] + sites[1][first])[sample, profile]
        horizon = np.maximum.reduceat(
            np.where(layout.steps.stop < np.inf, layout.steps.stop, 0), first
        )
        guess = np.where(horizon[profile] > 0, np.log(horizon[profile]), scale).clip(-50, 50)
        proper = (level > 0) & (level < np.inf)
        wanted, miss, last = np.log(level), np.zeros(len(level)), np.full(len(level), np.nan)

        def excess(log_time: Floats) -> Floats:
            new = np.flatnonzero(proper & (log_time != last))
            time = origin[new] + np.exp(log_time[new])
            miss[new] = np.log(self.level(sample[new], profile[new], time)) - wanted[new]
            last[:] = log_time
            return miss.copy()

        time = origin + np.exp(solve(excess, guess, tolerance, farthest=640))
        return np.where(proper, time, np.where(level > 0, np.inf, origin))


def cumulative_hazards(layout: Layout, rows: Rows, points: Floats) -> list[Floats]:
    """H at the lower and the upper bound of each row, counted from its entry."""
    lives = Lives(layout, points)
    with np.errstate(all="ignore"):
        seen = 0 if rows.entry is None else lives.level(rows.sample, rows.profile, rows.entry)
        return [lives.level(rows.sample, rows.profile, t) - seen for t in (rows.lower, rows.upper)]
