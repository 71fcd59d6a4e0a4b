"""What local and Bayesian plans share: the schedule, and how a test on it is expected to go."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from ssalt_sym.arrays import Floats
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.display import Table, plural
from ssalt_sym.errors import InputError, NotEstimableError
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.planning.information import Trials
from ssalt_sym.planning.problem import Goal, Merit, Problem
from ssalt_sym.planning.values import listed, timed, untimed

_FEW_FAILURES = 15
_NO_FAILURES = 0.01
_ABRUPT = 1e-3
_OFTEN_EMPTY = 0.05
_CURVE_POINTS = 81


def given_times(goal: Goal, change_times: ArrayLike) -> Floats:
    """A user's change times, checked."""
    if goal.least_share:
        raise InputError(
            "A least share of failures constrains the search for change times, and these are "
            "given. Leave out one of the two."
        )
    return np.array(timed(untimed(goal.stress), change_times, goal.stop).change_times)


def schedule_of(goal: Goal, change_times: Floats) -> Schedule:
    """The steps that have a length."""
    starts, stress = np.append(0, change_times), np.array(goal.stress)
    kept = starts < np.append(change_times, goal.stop)
    starts, stress = starts[kept], stress[kept]
    new = np.append(True, np.diff(stress) != 0)
    return Schedule(starts[new][1:], stress[new])


def require_determined(problem: Problem, schedule: Schedule) -> None:
    """Refuse a schedule on which the criterion is not finite."""
    if not problem.on(schedule).determines(schedule.change_times):
        model = problem.coordinates.model
        raise NotEstimableError(
            f"At the planning values, this test cannot determine the parameters "
            f"({model.describe()}): nearly all its failures fall in one step, too few units fail, "
            "or the parameters mimic one another. Check that the scales, change times and "
            "stopping time are in one unit; test longer; or choose a simpler family."
        )


@dataclass(frozen=True, eq=False)
class Course:
    """A test of `units` units that changes stress at `change_times`, averaged over the points."""

    problem: Problem
    change_times: Floats
    units: int

    @cached_property
    def schedule(self) -> Schedule:
        """The test as it is run, without the steps that have no length."""
        return schedule_of(self.problem.goal, self.change_times)

    @cached_property
    def _run(self) -> Problem:
        return self.problem.on(self.schedule)

    @cached_property
    def _trials(self) -> Trials:
        return self._run.trials(np.array([self.schedule.change_times]))

    @cached_property
    def merit(self) -> Merit:
        """The merit of `schedule`."""
        return self._run.merit(self.schedule.change_times)

    @property
    def variance(self) -> float:
        """Of the log B-life."""
        return float(self.merit.variance[0]) / self.units

    def require_failures(self) -> None:
        """Refuse a test that would all but surely have no failure."""
        if not self.failures.sum() > _NO_FAILURES:
            raise NotEstimableError(
                f"The test would have no failure ({self.failures.sum():.2g} are expected by time "
                f"{self.problem.goal.stop:g}). Check that the stopping time is in the unit of the "
                "scales; or test longer, harder or more units."
            )

    @property
    def dropped(self) -> list[float]:
        """The stresses that were offered and are not used."""
        return [x for x in dict.fromkeys(self.problem.goal.stress) if x not in self.schedule.levels]

    @cached_property
    def life(self) -> Distribution:
        """A unit's life on test, at each point."""
        problem = self.problem
        return Distribution(problem.coordinates, problem.points, problem.delay, self.schedule)

    @property
    def failures(self) -> Floats:
        """The expected failures in each step."""
        return self.units * self.merit.failing[0]

    @cached_property
    def chance_empty(self) -> Floats:
        """The chance that each step has no failure."""
        with np.errstate(all="ignore"):
            failing = self._trials.failing
            return np.exp(self.units * np.log1p(-np.nan_to_num(failing))).mean(axis=0)

    def length(self, probability: float) -> float:
        """A quantile of the time at which the test stops or its last unit fails."""

        def excess(log_time: float) -> float:
            with np.errstate(all="ignore"):
                each = np.log1p(-self.life.reliability(np.exp(log_time)))
                return float(np.exp(self.units * each).mean() - probability)

        latest = min(np.log(self.problem.goal.stop), 700)
        if not excess(latest) > 0:
            return self.problem.goal.stop
        return float(np.exp(brentq(excess, -600, latest, xtol=1e-12)))

    @cached_property
    def lengths(self) -> dict[str, float]:
        """The median length, and that which 95% of tests keep within."""
        return {"median": self.length(0.5), "upper": self.length(0.95)}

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
            yield times, self._run.merit(plans).variance / self.units

    def instruction(self) -> str:
        """What to do, such as 'Test 40 units at stress 1, change to 2 at time 5, and ...'."""
        stop, (first, *later) = self.problem.goal.stop, self.schedule.levels
        changes = "".join(
            f"change to {stress:g} at time {time:.6g}, "
            for stress, time in zip(later, self.schedule.change_times, strict=True)
        )
        end = "run until all have failed" if stop == np.inf else f"stop at time {stop:g}"
        return f"Test {plural(self.units, 'unit')} at stress {first:g}, {changes}and {end}."

    def _schedule_warnings(self) -> Iterator[str]:
        goal, coordinates = self.problem.goal, self.problem.coordinates
        model, levels = coordinates.model, self.schedule.levels
        if self.dropped:
            unchecked = len(set(levels)) < 3 and model.stress_law
            yield (
                f"The best plan drops stress {listed(self.dropped)}: it spends no time there."
                f"{' The data then cannot show whether the law holds.' if unchecked else ''} To "
                "keep every level, ask for a least share of the failures in each step, such as "
                f"--least-share {min(0.1, 0.5 / len(goal.stress)):.1g}."
            )
        if (least := self.failures.min() / self.failures.sum()) < 0.999 * goal.least_share:
            yield (
                f"No plan was found that gives each step {goal.least_share:g} of the failures; one "
                f"step has {least:.2g}. Use fewer levels, or stresses that are closer together."
            )
        moved = levels[0] != goal.stress[0] == coordinates.reference
        if moved and model.rule == "tfr" and not model.family.is_power_law:
            yield (
                f"Under TFR the family holds at the first stress, {coordinates.reference:g}. A fit "
                "assumes the same only if the schedule still starts there, however briefly."
            )
        with np.errstate(all="ignore"):
            trials = self._trials
            spans = trials.times_within(np.log([9.0]))[:, :, 0] / trials.clock.start - 1
        for j in np.flatnonzero((spans < _ABRUPT).mean(axis=0) > 0.5)[:1]:
            yield (
                f"Step {j + 1} (stress {levels[j]:g}) is all but over within {_ABRUPT:.1%} of the "
                "time at which it starts. Check that the rig can change the stress, and time the "
                "failures, that finely; or choose stresses that are closer together."
            )

    def warnings(self, *, checked: bool) -> list[str]:
        """Cautions about the plan, which may have been `checked` by simulation."""
        warnings = list(self._schedule_warnings())
        warnings += [
            f"Step {j + 1} (stress {self.schedule.levels[j]:g}) has no failure in "
            f"{self.chance_empty[j]:.0%} of such tests."
            for j in np.flatnonzero(self.chance_empty > _OFTEN_EMPTY)
        ]
        if self.failures.sum() < _FEW_FAILURES and not checked:
            warnings.append(
                f"Few failures are expected ({self.failures.sum():.2g}), so the large-sample "
                "precision may not be reached. Check the plan by simulation, with --check 500."
            )
        if self.problem.coordinates.model.family.has_threshold:
            warnings.append(
                "The plan treats the threshold as known, since its error shrinks faster with the "
                "number of units than the others."
            )
        return warnings

    def _steps(self) -> list[dict[str, Any]]:
        changes = self.schedule.change_times
        columns = {
            "step": range(1, self.schedule.steps + 1),
            "stress": self.schedule.levels,
            "start": [0.0, *changes],
            "end": [*changes, self.problem.goal.stop],
            "expected_failures": self.failures.tolist(),
            "share": (self.failures / self.failures.sum()).tolist(),
            "chance_empty": self.chance_empty.tolist(),
        }
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def table(self) -> Table:
        """The steps."""
        rows = [
            [*list(step.values())[:4], f"{step['expected_failures']:.4g}", f"{step['share']:.1%}",
             f"{step['chance_empty']:.2g}"]
            for step in self._steps()
        ]  # fmt: skip
        median, upper = self.lengths.values()
        length = f"Half of such tests are over by time {median:.4g}, and 95% by {upper:.4g}."
        if median == self.problem.goal.stop:
            length = f"The test will most likely run to the stop, at time {median:g}."
        header = ["step", "stress", "start", "end", "expected failures", "share", "chance of none"]
        failing = f"{self.merit.failing.sum():.1%} of the units are expected to fail."
        return Table("Steps", header, rows, f"{failing} {length}")

    def to_dict(self) -> dict[str, Any]:
        """The goal, the schedule and the steps."""
        goal, schedule = self.problem.goal, self.schedule
        return {
            "change_times": self.change_times.tolist(),
            "stress": list(goal.stress),
            "schedule": {"change_times": [*schedule.change_times], "stress": [*schedule.levels]},
            "dropped_stress": self.dropped,
            "model": self.problem.coordinates.model.to_dict(),
            "units": self.units,
            "stop": goal.stop,
            "use_stress": goal.use_stress,
            "b_life": goal.b_life,
            "criterion": goal.criterion,
            "least_share": goal.least_share,
            "steps": self._steps(),
            "test_length": self.lengths,
        }
