"""A step-stress test: its schedule, and how it is expected to go."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ssalt_sym.arrays import Floats, listed
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.display import Table, plural
from ssalt_sym.errors import option_text
from ssalt_sym.numeric.information import Trials
from ssalt_sym.planning.arrangement import Arrangement
from ssalt_sym.planning.problem import Stresses
from ssalt_sym.planning.wording import chance, distinct_digits, figure, percent, setting

_ABRUPT = 1e-3
_CURVE_POINTS = 81


@dataclass(frozen=True, eq=False)
class Course(Arrangement):
    """Every unit goes through the goal's stresses, which change at `change_times`."""

    change_times: Floats

    @cached_property
    def schedule(self) -> Schedule:
        """The test as it is run, without the steps that have no length."""
        goal = self.problem.goal
        starts, stress = np.append(0, self.change_times), np.array(goal.stress)
        kept = starts < np.append(self.change_times, goal.stop)
        starts, stress = starts[kept], stress[kept]
        new = np.append(True, np.diff(stress) != 0)
        return Schedule(starts[new][1:], stress[new])

    @property
    def parts(self) -> list[tuple[Schedule, int]]:
        return [(self.schedule, self.units)]

    @property
    def stresses(self) -> Stresses:
        """Those of the steps that are run."""
        return self.schedule.levels

    @cached_property
    def trials(self) -> list[Trials]:
        return [self.problem.trials_on(self.schedule)]

    def edges(self, schedule: Schedule) -> list[float]:
        return [0, *schedule.change_times, self.problem.goal.stop]

    @property
    def dropped(self) -> list[float]:
        """The stresses that were offered and are not used."""
        return [x for x in dict.fromkeys(self.problem.goal.stress) if x not in self.stresses]

    def variance_curves(self, latest: float) -> Iterator[tuple[Floats, Floats]]:
        """For each change, times between its neighbours and the variance with it moved there.

        The last goes on to the stop or to `latest`.
        """
        changes = self.schedule.change_times
        edges = [0, *changes, min(self.problem.goal.stop, latest)]
        for j, change in enumerate(changes):
            times = np.linspace(edges[j], edges[j + 2], _CURVE_POINTS)[1:-1]
            times = np.union1d(times, change)
            plans = np.where(np.arange(len(changes)) == j, times[:, None], changes)
            yield times, self.problem.merit(plans, self.stresses).variance

    @cached_property
    def _digits(self) -> int:
        """Enough that rounding a change time leaves each step much as it is."""
        return distinct_digits([0, *self.schedule.change_times, self.lengths["median"]])

    def _changes(self) -> list[str]:
        goal, pairs = (
            self.problem.goal,
            zip(self.stresses[1:], self.schedule.change_times, strict=True),
        )
        return [f"{goal.at_stress(x)} at {goal.at_time(time, self._digits)}" for x, time in pairs]

    @property
    def _first(self) -> str:
        return self.problem.goal.at_stress(self.stresses[0], distinct_digits(self.stresses))

    def instruction(self) -> str:
        changes = "".join(f"change to {change}, " for change in self._changes())
        ending = self.problem.goal.ending
        return f"Test {plural(self.units, 'unit')} at {self._first}, {changes}and {ending}."

    def in_brief(self) -> str:
        return ", then ".join([self._first, *self._changes()]) + " throughout" * (
            len(self.stresses) == 1
        )

    def label(self, j: int) -> str:
        return self.problem.goal.at_stress(self.stresses[j])

    def named(self, j: int) -> str:
        return f"Step {j + 1} ({self.label(j)})"

    def own_warnings(self) -> Iterator[str]:
        goal, (trials,) = self.problem.goal, self.trials
        if self.dropped:
            unchecked = len(set(self.stresses)) < 3 and self.problem.coordinates.model.stress_law
            share = option_text("--least-share", float(f"{min(0.1, 0.5 / len(goal.stress)):.1g}"))
            yield (
                f"The best plan drops stress {listed(self.dropped)}: it spends no time there."
                f"{' The data then cannot show whether the law holds.' if unchecked else ''} To "
                f"keep every level, ask for a least share of the failures in each step: {share}."
            )
        with np.errstate(all="ignore"):
            failing = np.nan_to_num(trials.failing).mean(axis=0)
            spans = trials.times_within(np.log([9.0]))[:, :, 0] / trials.start - 1
        if (least := failing.min() / failing.sum()) < 0.999 * goal.least_share:
            yield (
                f"No plan was found that gives each step {goal.least_share:g} of the failures; one "
                f"step has {least:.2g}. Use fewer levels, or stresses that are closer together."
            )
        for j in np.flatnonzero((spans < _ABRUPT).mean(axis=0) > 0.5)[:1].tolist():
            yield (
                f"{self.named(j)} is all but over within {_ABRUPT:.1%} of the time at which it "
                "starts. Check that the rig can change the stress, and time the failures, that "
                "finely; or choose stresses that are closer together."
            )

    def _steps(self) -> list[dict[str, Any]]:
        changes = self.schedule.change_times
        columns = {
            "step": range(1, self.schedule.steps + 1),
            "stress": self.stresses,
            "start": [0.0, *changes],
            "end": [*changes, self.problem.goal.stop],
            "expected_failures": self.failures.tolist(),
            "share": (self.failures / self.failures.sum()).tolist(),
            "chance_empty": self.chance_empty.tolist(),
        }
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def table(self) -> Table:
        goal = self.problem.goal
        rows = [
            [
                step,
                setting(stress),
                setting(start, self._digits),
                setting(end, self._digits) if end < np.inf else None,
                figure(failures),
                percent(share),
                chance(empty),
            ]
            for step, stress, start, end, failures, share, empty in map(dict.values, self._steps())
        ]
        header = ["step", goal.stressed(), goal.timed("start"), goal.timed("end")]
        expected = ["expected failures", "share", "chance of none"]
        return Table("Steps", header + expected, rows, self.outlook())

    def to_dict(self) -> dict[str, Any]:
        schedule = self.schedule
        return {
            "change_times": self.change_times.tolist(),
            "schedule": {"change_times": [*schedule.change_times], "stress": [*schedule.levels]},
            "dropped_stress": self.dropped,
            "steps": self._steps(),
        }
