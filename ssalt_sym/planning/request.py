"""What is asked of a plan, whether it starts from planning values or from a prior."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from ssalt_sym import limits
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.errors import InputError, option_text, require_count
from ssalt_sym.inference.bounds.intervals import Bounds
from ssalt_sym.model.censoring import Censoring
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.planning.arrangement import Arrangement
from ssalt_sym.planning.costs import Costs, costs_text
from ssalt_sym.planning.criteria import Goal, variance_for
from ssalt_sym.planning.designs import Design
from ssalt_sym.planning.wording import figure
from ssalt_sym.results.model_text import describe_use

_DEFAULT_PRECISION = 2.0
_MOST_INSPECTIONS = 1000
_UNCERTAIN_COST = 0.02  # of the budget


def _last_fraction(censoring: Censoring, units: int | None) -> float:
    """In a large sample, a stop at a given failure is one at this fraction failed."""
    if len(censoring.looks) > _MOST_INSPECTIONS:
        raise InputError(
            f"A plan takes up to {_MOST_INSPECTIONS:,} inspections, not {len(censoring.looks):,}. "
            "So many are as good as seeing each failure: leave them out."
        )
    if censoring.stop_after is None:
        return 1.0
    if units is None:
        raise InputError(
            "A test that stops at a given failure depends on how many units it has. Give "
            f"{option_text('--units')} too."
        )
    return censoring.last_failure(units) / units


@dataclass(frozen=True, eq=False)
class Request:
    """The options of `plan`, checked. `precision` is the factor that is wanted, or the default."""

    goal: Goal
    design: Design
    units: int | None
    costs: Costs | None
    bounds: Bounds
    precision: float
    has_use: bool

    @classmethod
    def of(
        cls,
        coordinates: Coordinates,
        stress: ArrayLike | None,
        schedules: Sequence[Schedule],
        *,
        change_times: ArrayLike | None,
        use_stress: Use | None,
        units: int | None,
        censoring: Censoring,
        b_life: float,
        criterion: str,
        least_share: float,
        precision: float | None,
        level: float,
        design: str,
        allocation: ArrayLike | None,
        costs: Mapping[str, float] | None,
        budget: float | None,
    ) -> "Request":
        """For a test that is to be laid out from each `stress`, or else has these `schedules`."""
        if units is not None:
            units = require_count("The number of units", units, limits.UNITS)
        if not coordinates.has_stress:
            raise InputError(
                "A plan needs the stress in each step. Give them in the order of the test, such "
                f"as {option_text('--stress', '1,2')}."
            )
        use = use_stress
        if schedules or isinstance(use, Mapping | Schedule):
            use = coordinates.use(use)
        goal = Goal.of(stress, use, b_life, censoring, criterion, least_share, len(schedules))
        prices, tested = Costs.of(costs, budget), coordinates.tested
        asked = Design.of(goal, design, change_times, allocation, prices, schedules)
        units, bounds = asked.units(units), Bounds(level, "profile")
        unit = tested.units[tested.names[0]] or coordinates.model.temperature_unit
        goal = replace(
            goal,
            last_fraction=_last_fraction(censoring, units),
            time_unit=tested.source.time_unit,
            stress_unit=unit if unit and tested.is_single else "",
            where="" if isinstance(goal.use, float) else describe_use(coordinates, goal.use),
        )
        variance_for(wanted := _DEFAULT_PRECISION if precision is None else precision, bounds)
        return cls(goal, asked, units, prices, bounds, wanted, use_stress is not None)

    @property
    def unpriced_risk(self) -> str:
        """If costs are weighed against a risk whose price was not given: that, and the remedy."""
        if not self.costs or self.costs.budget or self.costs.is_risk_stated:
            return ""
        return (
            "No cost was given for the risk, so a squared error of 1 in the log B-life is priced "
            "at just 1, and the plan gives up precision to save on the other costs. Give what that "
            f"error would cost you, such as {costs_text(risk=100_000)}; or give "
            f"{option_text('--budget')}, for the most precise test that you can pay for."
        )

    def warnings(self, chosen: Arrangement, best: Arrangement) -> list[str]:
        """On the defaults that were taken, and on the kind of test."""
        goal, costs, found = self.goal, self.costs, [self.unpriced_risk]
        if not self.has_use:
            found.append(
                f"No use stress was given, so the plan is for the {goal.life}, the lowest of the "
                f"test. Give {option_text('--use-stress')} for another."
            )
        if costs and costs.budget and costs.is_risk_stated:
            found.append("With a budget the test is as precise as can be, so risk plays no part.")
        if costs and costs.budget and costs.hour:
            amounts = chosen.amounts(chosen.units)
            dear = costs.total(amounts) + costs.hour * (chosen.lengths["upper"] - amounts[2])
            if dear > costs.budget * (1 + _UNCERTAIN_COST):
                found.append(
                    "The budget caps the expected cost. One such test in 20 runs so long that it "
                    f"costs {figure(dear).text} or more. To cap its length, give "
                    f"{'an earlier ' * (goal.stop < float('inf'))}{option_text('--stop')}."
                )
        return [*filter(None, found), *self.design.warnings(best)]
