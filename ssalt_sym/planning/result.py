"""The part of a plan that does not depend on whether it comes from planning values or a prior."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ssalt_sym.data.schedule import Schedule
from ssalt_sym.display import Cell, Result, Shown, Table
from ssalt_sym.errors import InputError, option_text
from ssalt_sym.inference.bounds.intervals import Bounds
from ssalt_sym.model.statement import Statement
from ssalt_sym.planning.arrangement import Arrangement
from ssalt_sym.planning.constant_levels import MIDDLE_SHARE
from ssalt_sym.planning.criteria import CRITERIA, Goal, variance_for
from ssalt_sym.planning.designs import Design
from ssalt_sym.planning.step_stress import Course
from ssalt_sym.planning.wording import factor, figure, given
from ssalt_sym.results.model_text import describe_statement

_PRECISIONS = (3.0, 2.0, 1.5, 1.25)
_USELESS = 1e6  # a factor between a bound and the estimate
_RIVALS = {
    "optimum": "best two levels",
    "compromise": "three levels",
    "step_plan": "one step up",
    "step_down_plan": "one step down",
}


def factor_of(log_factor: float) -> float:
    """The exponential, which is infinite where it overflows."""
    with np.errstate(over="ignore"):
        return float(np.exp(log_factor))


@dataclass(frozen=True, eq=False, repr=False)
class AnyPlan(Result):
    """How to run a test, and what to expect of it.

    Its `arrangement` differs from the `best` one if the user fixed it, or asked for a compromise.
    `seed` is that of any random numbers behind it.
    """

    warnings: tuple[str, ...]
    design: Design
    arrangement: Arrangement
    best: Arrangement
    bounds: Bounds
    seed: int | None
    _wanted: float

    @property
    def goal(self) -> Goal:
        """What the test is for."""
        return self.arrangement.problem.goal

    @property
    def model(self) -> Statement:
        """The model that the test is planned for."""
        return self.arrangement.problem.coordinates.model

    @property
    def change_times(self) -> tuple[float, ...]:
        """When each of the stresses offered ends. A step that is dropped ends when it starts."""
        return tuple(self.arrangement.to_dict().get("change_times", ()))

    @property
    def best_change_times(self) -> tuple[float, ...]:
        """These differ from `change_times` only if those were given."""
        return tuple(self.best.change_times.tolist()) if isinstance(self.best, Course) else ()

    @property
    def schedule(self) -> Schedule:
        """A step test as it is run, without any step that is dropped."""
        if self.design.kind != "step" and len(self.design.schedules) != 1:
            raise InputError("A plan of groups has no one schedule. Use its `levels`.")
        return self.arrangement.parts[0][0]

    @property
    def levels(self) -> list[dict[str, Any]]:
        """Each group's `stress` and `units`: as they were given, or from the lowest stress up."""
        return list(self.arrangement.to_dict().get("levels", ()))

    @property
    def allocation(self) -> tuple[int, ...]:
        """The units of each of `levels`."""
        return tuple(level["units"] for level in self.levels)

    @property
    def units(self) -> int:
        """The number of units on test."""
        return self.arrangement.units

    @property
    def expected_failures(self) -> tuple[float, ...]:
        """For each step of `schedule`, or each of `levels`."""
        return self._each("expected_failures")

    @property
    def chance_empty(self) -> tuple[float, ...]:
        """The chance of no failure, likewise."""
        return self._each("chance_empty")

    def _each(self, key: str) -> tuple[float, ...]:
        return tuple(one[key] for one in self.levels or self.arrangement.to_dict()["steps"])

    @property
    def variance(self) -> float:
        """The large-sample variance of the log B-life at the use stress, after the test."""
        return self.arrangement.variance

    @property
    def standard_error(self) -> float:
        """The square root of `variance`."""
        return math.sqrt(self.variance)

    @property
    def precision(self) -> float:
        """The factor by which each bound on the B-life will differ from its estimate."""
        return self._factor(self.variance)

    def _factor(self, variance: float) -> float:
        return factor_of(self.bounds.critical * math.sqrt(variance))

    def _within(self, variance: float) -> str:
        found = self._factor(variance)
        return f"within a factor of {factor(found).text}" if found < _USELESS else "hardly at all"

    @abstractmethod
    def _units_for(self, arrangement: Arrangement, variance: float) -> float:
        """The fewest units with which `arrangement` reaches `variance`."""

    def units_for(self, precision: float) -> float:
        """The fewest units with which this plan, in the same proportions, reaches `precision`.

        It is 0 if enough is known already, and infinite if no number would do.
        """
        return self._units_for(self.arrangement, variance_for(precision, self.bounds))

    @cached_property
    def _units_needed(self) -> dict[float, float]:
        factors = sorted({*_PRECISIONS, self._wanted}, reverse=True)
        return {one: self.units_for(one) for one in factors}

    @cached_property
    def rivals(self) -> dict[str, Arrangement]:
        """Beside a constant-stress plan: the `optimum`, the `compromise` and the step plans."""
        return self.design.rivals(self.arrangement, self.best)

    def _units_to_match(self, rival: Arrangement) -> float:
        if rival is self.arrangement:
            return self.units
        return self._units_for(rival, self.variance * (1 + 1e-9))

    def premises(self) -> list[str]:
        stepped = self.design.kind in ("step", "schedules")
        return [
            f"The model: {describe_statement(self.model, stepped=stepped)}.",
            "Units fail in the same way at every stress, and independently of one another.",
            "The precision is that of large-sample theory, which a small test may not reach.",
        ]

    def _instruction(self) -> str:
        failures = float(self.arrangement.failures.sum())
        about = figure(failures, 2).text if failures < 10 else f"{failures:,.0f}"
        known = self.goal.stop == np.inf or round(failures) in (
            self.units,
            self.goal.censoring.stop_after,
        )
        expected = f" Expect about {about} failure{'s' * (about != '1')}."
        return self.arrangement.instruction() + expected * (not known)

    def _verdict(self) -> str:
        """How the plan stands beside others."""
        criterion, prices = self.goal.criterion, self.arrangement.problem.costs
        words = f" It is {CRITERIA[criterion]}." * (
            criterion != "variance" and self.arrangement is self.best
        )
        if prices and (cost := self.costs):
            total = figure(cost["total"]).text
            if prices.budget:
                total = given(min(float(total.replace(",", "")), prices.budget)).text
                words += f" It should cost {total}, of a budget of {given(prices.budget).text}."
            else:
                words += f" With the price of the error left, it costs {total}."
        ways = {"step_plan": "up", "step_down_plan": "down"}
        needed = {
            way: self._units_to_match(self.rivals[k]) for k, way in ways.items() if k in self.rivals
        }
        steps = [f"{n:,} units if it steps {way}" for way, n in needed.items() if n < np.inf]
        if steps:
            words += f" To do as well, the best step test needs {', and '.join(steps)}."
        return words

    @cached_property
    def costs(self) -> dict[str, Any] | None:
        """The price, amount and expected cost of each item, and the `total`; or None."""
        test, prices = self.arrangement, self.arrangement.problem.costs
        return prices.to_dict(test.amounts(self.units)) if prices else None

    def _first_tables(self, on_units: str, on_costs: str = "") -> list[Table]:
        test, prices = self.arrangement, self.arrangement.problem.costs
        tables = [test.table()]
        if prices:
            tables.append(prices.table(test.amounts(self.units), self.goal.time_unit, on_costs))
        if self.rivals and not self.design.schedules:
            tables.append(self._rivals_table())
        on_units = f"For this same test, larger or smaller. {on_units}"
        if self.goal.censoring.stop_after:
            on_units += " Each size stops when the same fraction of its units has failed."
        rows = [(Shown(one, f"{one:g}"), units) for one, units in self._units_needed.items()]
        return [
            *tables,
            Table("Units needed", ["to be within a factor of", "units"], rows, on_units),
        ]

    def _rivals_table(self) -> Table:
        named = {_RIVALS[key]: one for key, one in self.rivals.items()}
        if self.arrangement not in named.values():
            named = {"as given": self.arrangement} | named
        rows: list[list[Cell]] = [
            [name, one.in_brief(), factor(self._factor(one.variance)), self._units_to_match(one)]
            for name, one in named.items()
        ]
        note = (
            f"All have {self.units:,} units, the same range of stress and the same stop. Two "
            f"levels cannot show whether the law holds. Three, with {MIDDLE_SHARE:.0%} of the "
            f"units halfway, can: {option_text('--design', 'compromise')}. Steps need one chamber, "
            "but also assume how a unit carries its age into the next step."
        )
        return Table(
            "Plans compared", ["", "test", "within a factor of", "units to match"], rows, note
        )

    def _record(self, arrangement: Arrangement) -> dict[str, Any]:
        return arrangement.to_dict() | {
            "test_length": arrangement.lengths,
            "variance": arrangement.variance,
            "standard_error": math.sqrt(arrangement.variance),
            "precision": self._factor(arrangement.variance),
        }

    def to_dict(self) -> dict[str, Any]:
        goal, stepped, prices = self.goal, self.design.kind == "step", self.best.problem.costs
        rivals = {
            key: self._record(one) | {"units_to_match": self._units_to_match(one)}
            for key, one in self.rivals.items()
        }
        return {
            "design": self.design.kind,
            **self._record(self.arrangement),
            **({"best_change_times": list(self.best_change_times)} if stepped else {}),
            **({} if stepped else dict.fromkeys(_RIVALS) | rivals),
            "stress": list(goal.stress) or [level["stress"] for level in self.levels],
            "model": self.model.to_dict(),
            "units": self.units,
            "stop": goal.stop,
            "stop_after": goal.censoring.stop_after,
            "inspections": list(goal.censoring.looks),
            "time_unit": goal.time_unit or None,
            "stress_unit": goal.stress_unit or None,
            "use_stress": None if isinstance(goal.use, Schedule) else goal.use,
            **({"use_schedule": goal.use.to_dict()} if isinstance(goal.use, Schedule) else {}),
            "b_life": goal.b_life,
            "criterion": goal.criterion,
            "least_share": goal.least_share,
            "level": self.bounds.level,
            "costs": self.costs,
            "budget": prices and prices.budget,
            "units_needed": [{"precision": f, "units": n} for f, n in self._units_needed.items()],
            "warnings": list(self.warnings),
        }
