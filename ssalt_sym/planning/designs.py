"""The kind of test that a user asks for, and the best of that kind."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from ssalt_sym import limits
from ssalt_sym.arrays import Floats, as_floats, listed
from ssalt_sym.errors import InputError, option_text, require_choice
from ssalt_sym.planning.allocation import MIDDLE_SHARE, Span
from ssalt_sym.planning.arrangement import Arrangement
from ssalt_sym.planning.constant_stress import Groups
from ssalt_sym.planning.costs import Costs
from ssalt_sym.planning.criteria import Goal
from ssalt_sym.planning.planning_values import timed, untimed
from ssalt_sym.planning.problem import Problem
from ssalt_sym.planning.search import best_change_times
from ssalt_sym.planning.step_stress import Course

_ROUNDS = 20


def _refuse(reason: str, given: Mapping[str, object]) -> None:
    for flag, value in given.items():
        if value is not None:
            raise InputError(f"{reason}. Leave out {option_text(flag)}.")


def _counts(goal: Goal, allocation: ArrayLike) -> Floats:
    counts = as_floats("The allocation", allocation).ravel()
    whole = (counts >= 1) & (counts <= limits.UNITS) & (counts == counts.round())
    if not (whole.all() and len(counts) == len(goal.stress) == len(set(goal.stress))):
        raise InputError(
            f"The allocation is {listed(counts)}, and the stresses are {listed(goal.stress)}. Give "
            "each stress once, and for each a whole number of units from 1 up."
        )
    return counts


def _cheapest_size(course: Course, costs: Costs) -> int:
    """The number of units with which this schedule costs least in all."""

    def total(units: float) -> float:
        return float(min(costs.total(course.amounts(units)), 1e300))

    most = min(total(course.units) / costs.unit + 1, limits.UNITS)
    found = minimize_scalar(
        lambda x: math.log(total(math.exp(x))), bounds=(0, math.log(most)), options={"xatol": 1e-7}
    )
    return min((math.floor(math.exp(found.x)), math.ceil(math.exp(found.x))), key=total)


@dataclass(frozen=True, eq=False)
class Design:
    """The `kind` of test, with its `change_times` or its `allocation` if the user fixed them."""

    kind: str
    change_times: Floats | None
    allocation: Floats | None

    @classmethod
    def of(
        cls,
        goal: Goal,
        kind: str,
        change_times: ArrayLike | None,
        allocation: ArrayLike | None,
        costs: Costs | None,
    ) -> "Design":
        """Refuse each option that this kind of test has no use for."""
        kind = require_choice("design", kind, ("step", "constant", "compromise"))
        share, last = goal.least_share or None, goal.watch.stop_after
        if costs:
            _refuse("Costs are weighed for a test that stops at a time", {"--stop-after": last})
            if goal.criterion == "d":
                _refuse("Costs put a price on the variance of the B-life", {"--criterion": "d"})
        if kind == "step":
            constant = option_text("--design", "constant")
            _refuse(f"Only {constant} shares out the units", {"--allocation": allocation})
            if change_times is None:
                return cls(kind, None, None)
            if share:
                raise InputError(
                    "A least share of failures constrains the search for change times, and these "
                    "are given. Leave out one of the two."
                )
            times = timed(untimed(goal.stress), change_times, goal.stop).change_times
            return cls(kind, np.array(times), None)
        steps = {"--change-times": change_times, "--least-share": share}
        _refuse("A constant-stress test has no steps", steps)
        _refuse("The groups of a constant-stress plan stop at one time", {"--stop-after": last})
        if costs:
            raise InputError("Costs are weighed for step plans only. Leave them out.")
        if kind == "compromise":
            _refuse("A compromise chooses its own levels and units", {"--allocation": allocation})
        return cls(kind, None, None if allocation is None else _counts(goal, allocation))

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
        """The best step test, or the best two constant levels."""
        if self.kind == "step":
            return Course(problem, best_change_times(problem)[0])
        return Span(problem).best_groups()

    def _asked(self, problem: Problem) -> Arrangement | None:
        """What the user asked for, unless that is the best."""
        if self.change_times is not None:
            return Course(problem, self.change_times)
        if self.allocation is not None:
            order = np.argsort(problem.goal.stress)
            shares = self.allocation[order] / self.allocation.sum()
            return Groups(problem, tuple(sorted(problem.goal.stress)), shares)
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
            _require_finite_mean(problem)
        if costs and not sized:
            if not costs.unit:
                raise InputError(
                    "With no cost for a unit, more units are always better. Give that cost, or "
                    f"{option_text('--units')}."
                )
            for _ in range(_ROUNDS):  # the best times change but slowly with the units
                course = self._asked(problem) or self.best(problem)
                assert isinstance(course, Course)
                if (units := _cheapest_size(course, costs)) == problem.units:
                    break
                problem = replace(problem, units=units)
        asked, best = self._asked(problem), self.best(problem)
        return asked or best, best

    def rivals(self, chosen: Arrangement, best: Arrangement) -> dict[str, Arrangement]:
        """For a constant-stress test: the plans to compare, by their keys in JSON."""
        if self.kind == "step":
            return {}
        span, found = Span(chosen.problem), {"optimum": best}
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
        goal, (low, high) = best.problem.goal, Span(best.problem).ends
        if self.kind == "step" or self.allocation is not None:
            return []
        found = []
        if len(set(goal.stress)) > 2:
            found.append(
                f"The plan chooses its own levels, from {goal.at_stress(low)} to "
                f"{goal.at_stress(high)}. To keep yours, give {option_text('--allocation')}."
            )
        if best.stresses[0] == low > goal.use_stress:
            found.append(
                f"The lower level is the lowest that was offered, {goal.at_stress(low)}. One that "
                "is nearer to the use stress would do better."
            )
        return found


def _require_finite_mean(problem: Problem) -> None:
    last = Course(problem, np.zeros(len(problem.goal.stress) - 1)).lives[0]
    if not np.isfinite(last.mean()).all():
        raise InputError(
            "The mean life may be infinite, and so may the cost of waiting for the last failure. "
            f"Give {option_text('--stop')}."
        )
