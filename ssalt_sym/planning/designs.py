"""The kind of test that a user asks for, and the best of that kind."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ssalt_sym import limits
from ssalt_sym.arrays import Floats, as_floats, listed
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.display import plural
from ssalt_sym.errors import InputError, option_text, require_choice
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.planning.arrangement import Arrangement
from ssalt_sym.planning.change_times import best_change_times
from ssalt_sym.planning.constant_levels import MIDDLE_SHARE, Span
from ssalt_sym.planning.costs import Costs
from ssalt_sym.planning.criteria import Goal
from ssalt_sym.planning.groups import Groups, Sharing
from ssalt_sym.planning.planning_values import timed, untimed
from ssalt_sym.planning.problem import Problem
from ssalt_sym.planning.sample_size import require_affordable, units_by_cost
from ssalt_sym.planning.step_stress import Course

_MOST_GROUPS, _MOST_STEPS = 40, 20_000


def _refuse(reason: str, given: Mapping[str, object]) -> None:
    for flag, value in given.items():
        if value is not None:
            raise InputError(f"{reason}. Leave out {option_text(flag)}.")


def _counts(goal: Goal, allocation: ArrayLike | None, groups: int) -> Floats | None:
    if allocation is None:
        return None
    counts = as_floats("The allocation", allocation).ravel()
    whole = (
        (counts >= 1 - bool(groups)) & (counts <= limits.UNITS) & (counts == counts.round())
    ).all()
    if groups and not (whole and len(counts) == groups and counts.any()):
        raise InputError(
            f"The allocation is {listed(counts)}, and the test has {plural(groups, 'group')}. Give "
            "a whole number of units for each, in the order in which they are given."
        )
    if not groups and not (whole and len(counts) == len(goal.stress) == len(set(goal.stress))):
        raise InputError(
            f"The allocation is {listed(counts)}, and the stresses are {listed(goal.stress)}. Give "
            "each stress once, and for each a whole number of units from 1 up."
        )
    return counts


def _check_given(
    goal: Goal, kind: str, schedules: Sequence[Schedule], change_times: object, allocation: object
) -> None:
    steps = sum(one.steps for one in schedules)
    if len(schedules) > _MOST_GROUPS or steps > _MOST_STEPS:
        raise InputError(
            f"A plan takes up to {_MOST_GROUPS} groups and {_MOST_STEPS:,} steps, not "
            f"{len(schedules):,} and {steps:,}. Leave some out, or merge steps."
        )
    if kind == "compromise" or (kind == "constant" and not all(x.is_constant for x in schedules)):
        _refuse("The stresses of each group are given", {"--design": kind})
    _refuse("The stresses of each group are given", {"--change-times": change_times})
    if allocation is not None or len(schedules) == 1:
        _refuse("The units of each group are given", {"--least-share": goal.least_share or None})


@dataclass(frozen=True, eq=False)
class Design:
    """The `kind` of test, with any `change_times`, `allocation` or `schedules` given."""

    kind: str
    change_times: Floats | None = None
    allocation: Floats | None = None
    schedules: tuple[Schedule, ...] = ()

    @classmethod
    def of(
        cls,
        goal: Goal,
        kind: str,
        change_times: ArrayLike | None,
        allocation: ArrayLike | None,
        costs: Costs | None,
        schedules: Sequence[Schedule] = (),
    ) -> "Design":
        """Refuse each option that this kind of test has no use for."""
        kind = require_choice("design", kind, ("step", "constant", "compromise"))
        share, last = goal.least_share or None, goal.censoring.stop_after
        if costs and not costs.budget and goal.criterion != "variance":
            _refuse("Costs put a price on the variance of the B-life", {"--criterion": True})
        if len(schedules) > 1:
            _refuse("The groups of a plan stop at one time", {"--stop-after": last})
        if schedules:
            _check_given(goal, kind, schedules, change_times, allocation)
            kind = "constant" if all(one.is_constant for one in schedules) else "schedules"
            return cls(kind, None, _counts(goal, allocation, len(schedules)), tuple(schedules))
        if kind == "step":
            constant = option_text("--design", "constant")
            _refuse(f"Only {constant} shares out the units", {"--allocation": allocation})
            if change_times is None:
                return cls(kind)
            if share:
                raise InputError(
                    "A least share of failures constrains the search for change times, and these "
                    "are given. Leave out one of the two."
                )
            times = timed(untimed(goal.stress), change_times, goal.stop).change_times
            return cls(kind, np.array(times))
        steps = {"--change-times": change_times, "--least-share": share}
        _refuse("A constant-stress test has no steps", steps)
        _refuse("The groups of a constant-stress plan stop at one time", {"--stop-after": last})
        if kind == "compromise":
            _refuse("A compromise chooses its own levels and units", {"--allocation": allocation})
        return cls(kind, None, _counts(goal, allocation, 0))

    def units(self, units: int | None) -> int | None:
        """Those given, or those of the allocation."""
        if self.allocation is None:
            return units
        if units not in (None, total := int(self.allocation.sum())):
            raise InputError(
                f"The allocation has {total:,} units, not {units:,}. Leave out "
                f"{option_text('--units')}."
            )
        return total

    def best(self, problem: Problem) -> Arrangement:
        """The best shares of the schedules, the best step test, or the best two levels."""
        if self.schedules:
            return Sharing(problem, self.schedules).best()
        if self.kind == "step":
            return Course(problem, best_change_times(problem)[0])
        return Span(problem).best_groups()

    def _asked(self, problem: Problem) -> Arrangement | None:
        """What the user asked for, unless that is the best."""
        if self.change_times is not None:
            return Course(problem, self.change_times)
        if self.allocation is not None:
            shares, stress = self.allocation / self.allocation.sum(), problem.goal.stress
            if self.schedules:
                return Groups(problem, self.schedules, shares)
            rising = tuple(Schedule(stress=[x]) for x in sorted(stress))
            return Groups(problem, rising, shares[np.argsort(stress)])
        if self.kind != "compromise":
            return None
        if not problem.coordinates.model.stress_law:
            raise InputError(
                "A compromise has a third stress, to check the life-stress law, and there is none. "
                f"Give one, such as {option_text('--law', 'arrhenius')}."
            )
        return Span(problem).best_groups(MIDDLE_SHARE)

    def arranged(self, problem: Problem, *, sized: bool) -> tuple[Arrangement, Arrangement]:
        """The test asked for, and the best one. Unless they are `sized`, costs choose the units."""
        costs = problem.costs
        if costs and costs.hour and problem.goal.stop == np.inf:
            _require_finite_mean(problem, self.schedules)

        @cache
        def arrange(units: int, costs: Costs | None) -> Arrangement:
            posed = replace(problem, units=units, costs=costs)
            if costs and costs.budget:  # which mostly leaves the best test of this size as it is
                free = replace(arrange(units, None), problem=posed)
                if free.is_affordable or not (costs.hour or costs.accelerated):
                    return free
            return self._asked(posed) or self.best(posed)

        units = problem.units
        if costs and not sized:
            least = {"step": 1, "compromise": 3}.get(self.kind, len(self.schedules) or 2)
            units = units_by_cost(problem, arrange, least)
        require_affordable(chosen := arrange(units, costs))
        is_best = (
            self.change_times is None and self.allocation is None and self.kind != "compromise"
        )
        return chosen, chosen if is_best else self.best(chosen.problem)

    def rivals(self, chosen: Arrangement, best: Arrangement) -> dict[str, Arrangement]:
        """For a constant-stress test: the plans to compare, by their keys in JSON."""
        if self.schedules:
            return {"optimum": best} if chosen is not best and len(self.schedules) > 1 else {}
        if self.kind == "step":
            return {}
        span, found = Span(replace(chosen.problem, costs=None)), {"optimum": best}
        if self.kind == "compromise":
            found["compromise"] = chosen
        elif chosen.problem.coordinates.model.stress_law and chosen.units >= 3:
            found["compromise"] = span.best_groups(MIDDLE_SHARE)
        for key, order in {"step_plan": 1, "step_down_plan": -1}.items():
            if len((course := span.best_course(order)).stresses) > 1:  # it may be best not to step
                found[key] = course
        return {key: one for key, one in found.items() if one.is_determined}

    def warnings(self, best: Arrangement) -> list[str]:
        """Where the stresses that were offered hold a constant-stress plan back."""
        if not isinstance(best, Groups) or self.schedules or self.allocation is not None:
            return []
        goal, (low, high), found = best.problem.goal, Span(best.problem).ends, []
        if len(set(goal.stress)) > 2:
            found.append(
                f"The plan chooses its own levels, from {goal.at_stress(low)} to "
                f"{goal.at_stress(high)}. To keep yours, give {option_text('--allocation')}."
            )
        if isinstance(goal.use, float) and best.levels[0] == low > goal.use:
            found.append(
                f"The lower level is the lowest that was offered, {goal.at_stress(low)}. One that "
                "is nearer to the use stress would do better."
            )
        return found


def _require_finite_mean(problem: Problem, schedules: Sequence[Schedule]) -> None:
    last = schedules or [Schedule(stress=problem.goal.stress[-1:])]
    means = [Distribution(problem.coordinates, problem.points, one).mean() for one in last]
    if not np.isfinite(means).all():
        raise InputError(
            "The mean life may be infinite, and so may the cost of waiting for the last failure. "
            f"Give {option_text('--stop')}."
        )
