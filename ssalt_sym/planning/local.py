"""The plan that is best at one set of planning values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from ssalt_sym import limits
from ssalt_sym.display import Cell, Table, plural
from ssalt_sym.errors import InputError, option_text, require_count, require_seed
from ssalt_sym.model.censoring import Censoring
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.pickling.stored import remembered
from ssalt_sym.planning.arrangement import Arrangement
from ssalt_sym.planning.check import Check, check_arrangement
from ssalt_sym.planning.criteria import CRITERIA, variance_for
from ssalt_sym.planning.planning_values import PlanningValues
from ssalt_sym.planning.problem import Problem
from ssalt_sym.planning.request import Request
from ssalt_sym.planning.result import (
    AnyPlan,
    factor_of,
)
from ssalt_sym.planning.sensitivity import Scenario, scenario, wrong_values
from ssalt_sym.planning.step_stress import Course
from ssalt_sym.planning.wording import coarse_percent, factor, figure

_MANY = 10**6  # units, among which any shares can be kept


def _units_for(arrangement: Arrangement, variance: float) -> int:
    return max(len(arrangement.parts), math.ceil(arrangement.variance_with(1) / variance))


@dataclass(frozen=True, eq=False, repr=False)
class Plan(AnyPlan):
    """A plan from planning `values`. `check` is its simulation, if one was asked for."""

    values: PlanningValues
    check: Check | None

    def _units_for(self, arrangement: Arrangement, variance: float) -> int:
        return _units_for(arrangement, variance)

    @cached_property
    def _as_planned(self) -> Scenario:
        return scenario("as planned", self.design, self.arrangement, 0)

    @property
    def efficiency(self) -> float:
        """The fraction of the units with which the most precise plan of its kind does as well."""
        return self._as_planned.efficiency

    @cached_property
    def sensitivity(self) -> tuple[Scenario, ...]:
        """The plan at the planning values, and with each of them wrong in turn."""
        return self._as_planned, *wrong_values(self.design, self.arrangement)

    @property
    def _life(self) -> float:
        return factor_of(self.arrangement.problem.log_life[0, 0])

    def headline(self) -> str:
        goal, verdict = self.goal, self._verdict()
        if goal.least_share or (
            self.arrangement is not self.best and len(self.design.schedules) != 1
        ):
            best = CRITERIA[goal.criterion]
            verdict = (
                f" That is {coarse_percent(self.efficiency, 3).text} as efficient as the {best} "
                f"plan{' with no least share' * bool(goal.least_share)} "
                f"({self._as_planned.best_plan}).{verdict}"
            )
        return (
            f"{self._instruction()} The {goal.life}, about {figure(self._life).text} by the "
            f"planning values, should then be known {self._within(self.variance)} "
            f"({100 * self.bounds.level:g}% bounds).{verdict}"
        )

    def _sensitivity_table(self) -> Table:
        rows: list[list[Cell]] = [
            [
                row.truth,
                factor(self._factor(row.standard_error**2)),
                coarse_percent(row.efficiency, 2),
                self.goal.timing(row.best_change_times) or row.best_plan,
            ]
            for row in self.sensitivity
        ]
        best = "best change times" if self.change_times else "best test"
        note = (
            "An efficiency of 80% means that the most precise plan for that truth would do as well "
            "with 80% of the units."
        )
        shown = 2 if len(self.design.schedules) == 1 else 4  # one schedule has no rival
        header = ["truth", "within a factor of", "efficiency", best][:shown]
        return Table(
            "If the planning values are off", header, [x[:shown] for x in rows], note * (shown > 2)
        )

    def tables(self) -> list[Table]:
        first = self._first_tables(
            f"With {self.units:,} units the logarithm of the {self.goal.life} has a standard error "
            f"of {figure(self.standard_error).text}, by large-sample theory."
        )
        claimed = self.standard_error, self.precision, self.bounds.level
        checked = [self.check.table(*claimed)] if self.check else []
        return [*first, *checked, self._sensitivity_table(), self.values.table()]

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "planning_values": self.values.to_dict(),
            "life": self._life,
            "efficiency": self.efficiency,
            "sensitivity": [row._asdict() for row in self.sensitivity],
            "check": self.check and self.check.to_dict(),
        }


def _enough_units(arrangement: Arrangement, variance: float) -> int:
    units = require_count(
        "The number of units needed", _units_for(arrangement, variance), limits.UNITS
    )
    while arrangement.with_units(units).variance > variance:  # whole units upset the shares
        units += 1
    return units


def _require_enough_failures(chosen: Arrangement, asked: Request) -> None:
    """Refuse a test that its costs make so small that it could determine nothing."""
    failures, unknown = float(chosen.failures.sum()), chosen.problem.coordinates.size
    if asked.costs and (asked.costs.budget or asked.unpriced_risk) and failures < unknown - 1e-6:
        cause = asked.unpriced_risk or "The budget pays for no more. Raise it, or lower the costs."
        raise InputError(
            f"The best test for these costs has {plural(chosen.units, 'unit')} and about "
            f"{figure(failures, 2).text} failure{'s' * (round(failures, 1) != 1)}, too few to "
            f"determine {plural(unknown, 'parameter')}. {cause}"
        )


@remembered("ssalt_sym.planning.plan", "change_times", "units", "variance")
def plan(
    values: PlanningValues,
    change_times: ArrayLike | None = None,
    *,
    use_stress: Use | None = None,
    units: int | None = None,
    stop: float | None = None,
    b_life: float = 10,
    criterion: str = "variance",
    least_share: float = 0,
    precision: float | None = None,
    level: float = 0.95,
    check: int | None = None,
    seed: int = 0,
    design: str = "step",
    allocation: ArrayLike | None = None,
    inspections: ArrayLike | None = None,
    stop_after: int | None = None,
    costs: Mapping[str, float] | None = None,
    budget: float | None = None,
) -> Plan:
    """Find the best test for the stresses of `values`, or assess one that is given.

    `design` is "step", whose `change_times` are found or given; "constant", the best two levels
    within the range of the stresses, or else the `allocation` of units to each; or "compromise",
    three levels. If `values` have groups, each with its stresses or its schedule, the plan shares
    out the units among those, or assesses their `allocation`. Each step or group is to have
    `least_share` or more of the expected failures.

    `criterion` is "variance", the large-sample variance of the log of the `b_life` (in percent) at
    `use_stress`; or "d" or "a", the determinant or the trace of the parameters' covariance. The
    test ends at `stop`, at failure number `stop_after`, at the last of the `inspections`, or with
    its last failure.

    `costs` may price each "unit", "accelerated" unit and "hour", and the variance ("risk"). Without
    `units` the plan has the number that costs least, or else as many as it takes for bounds at
    `level` to lie within the factor `precision` (by default 2) of the estimate. With a `budget` it
    is the best test that is expected to cost no more. `check` is a number of tests to simulate.
    """
    if not isinstance(values, PlanningValues):
        raise InputError("Give PlanningValues(model, stress, scales=...) to plan from.")
    asked = Request.of(
        values.coordinates,
        values.stress,
        values.groups,
        change_times=change_times,
        use_stress=values.use_stress if use_stress is None else use_stress,
        units=units,
        censoring=Censoring.of(stop, stop_after, inspections),
        b_life=b_life,
        criterion=criterion,
        least_share=least_share,
        precision=precision,
        level=level,
        design=design,
        allocation=allocation,
        costs=costs,
        budget=budget,
    )
    goal, units, prices, bounds, wanted = (
        asked.goal,
        asked.units,
        asked.costs,
        asked.bounds,
        asked.precision,
    )
    size, variance = units or (30 if prices else _MANY), variance_for(wanted, bounds)
    problem = Problem(goal, values.coordinates, values.point[None], size, costs=prices)
    goal.require_life(problem.coordinates, problem.points)

    chosen, best = asked.design.arranged(problem, sized=units is not None)
    if prices and units is None:
        _require_enough_failures(chosen, asked)
    chosen.require_determined()
    if (
        isinstance(chosen, Course)
        and len(chosen.stresses) == 1
        and not prices
        and not values.model.fix
    ):
        raise InputError(
            f"The {goal.life} is best estimated by testing at that stress throughout, with no "
            f"change. For a step-stress plan give a {option_text('--use-stress')} below the test's "
            f"stresses, or {option_text('--least-share', 0.2)}, or "
            f"{option_text('--criterion', 'd')}."
        )
    warnings = [*values.warnings, *asked.warnings(chosen, best)]
    if units is None and not prices:
        sized = chosen.with_units(_enough_units(chosen, variance))
        chosen, best = sized, sized if best is chosen else best.with_units(sized.units)
        if precision is None:
            warnings.append(
                "No number of units was given, so the plan has enough for bounds within a factor "
                f"of {wanted:g}. Give {option_text('--units')} or {option_text('--precision')}."
            )
    elif precision is not None and chosen.units < (needed := _units_for(chosen, variance)):
        warnings.append(f"Bounds within a factor of {precision:.10g} need {needed:,} units.")
    chosen.require_failures()
    if chosen.units < problem.coordinates.size:
        unpaid = "At this price of the risk, a larger test does not pay."
        warnings.append(
            f"A test of {plural(chosen.units, 'unit')} cannot determine "
            f"{plural(problem.coordinates.size, 'parameter')}, so the precision stated is out of "
            f"reach. {unpaid if prices and units is None else 'Test more.'}"
        )
    warnings += chosen.warnings(checked=check is not None)
    checked = None if check is None else check_arrangement(chosen, bounds, check, seed)
    if checked:
        warnings += checked.warnings(math.sqrt(chosen.variance))
    used = None if check is None else require_seed(seed)
    return Plan(tuple(warnings), asked.design, chosen, best, bounds, used, wanted, values, checked)
