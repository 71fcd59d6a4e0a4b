"""What all planned tests share: how precise one is, and how it is expected to go."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import special
from scipy.optimize import brentq

from ssalt_sym.arrays import Floats
from ssalt_sym.data.schedule import Schedule, Steps
from ssalt_sym.display import Table
from ssalt_sym.errors import NotEstimableError, option_text
from ssalt_sym.numeric.coordinates import reference_of
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.numeric.information import Trials
from ssalt_sym.planning.problem import NOISE, Problem
from ssalt_sym.planning.wording import coarse_percent, figure
from ssalt_sym.results.model_text import describe_level, describe_statement

_FEW_FAILURES = 15
_NO_FAILURES = 0.01
_OFTEN_EMPTY = 0.05


def _fewer_than(count: int, units: int, failing: Floats) -> Floats:
    """The binomial chance of fewer than `count` failures."""
    if not 0 < count <= units:
        return np.full(failing.shape, float(count > 0))
    return special.betaincc(count, units - count + 1, np.clip(failing, 0, 1))


@dataclass(frozen=True, eq=False)
class Arrangement(ABC):
    """A way to run the problem's units. All that it expects is averaged over the points."""

    problem: Problem

    @property
    @abstractmethod
    def parts(self) -> list[tuple[Schedule, int]]:
        """Each schedule, with its units."""

    @property
    @abstractmethod
    def trials(self) -> list[Trials]:
        """One for each of `parts`."""

    @abstractmethod
    def edges(self, schedule: Schedule) -> list[float]:
        """The times between which a part's `failures` are counted."""

    @abstractmethod
    def instruction(self) -> str:
        """What to do, in a sentence."""

    @abstractmethod
    def in_brief(self) -> str:
        """What sets it apart from others, for a table."""

    @abstractmethod
    def table(self) -> Table:
        """The steps or the levels."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """How it is run."""

    @abstractmethod
    def label(self, j: int) -> str:
        """The stress or the schedule of entry `j` of `failures`."""

    @abstractmethod
    def named(self, j: int) -> str:
        """That step or group, to start a sentence."""

    @property
    def units(self) -> int:
        """The number of units on test."""
        return self.problem.units

    @cached_property
    def information(self) -> Floats:
        """Of the average unit: (1, points, size, size)."""
        each = [self.problem.information(trials) for trials in self.trials]
        return np.average(each, axis=0, weights=[units for _, units in self.parts])

    def amounts(self, units: float) -> Floats:
        """What `Costs` puts a price on, with this many units in the same proportions."""
        counts = [count * units / self.units for _, count in self.parts]
        groups = list(zip(self.trials, counts, strict=True))
        return self.problem.amounts(groups, np.array([self.variance_with(units)]))[0]

    @property
    def is_affordable(self) -> bool:
        """Whether its expected cost is within any budget."""
        costs = self.problem.costs
        if not (costs and costs.budget):
            return True
        return bool(costs.total(self.amounts(self.units)) <= costs.budget * (1 + 1e-12))

    def _by_part(self) -> Iterator[tuple[Floats, int, int]]:
        """The chance of failing by each edge, (points, edges); the units; the last waited for."""
        for life, (schedule, units) in zip(self.lives, self.parts, strict=True):
            last = self.problem.goal.censoring.stop_after or units
            yield np.nan_to_num(life.cdf(self.edges(schedule))), units, last

    @cached_property
    def failures(self) -> Floats:
        """Those expected in each step, or in each group."""
        found = []
        for failed, units, last in self._by_part():
            short = units * failed * _fewer_than(last - 1, units - 1, failed)
            found.append(np.diff(short + last * (1 - _fewer_than(last, units, failed))))
        return np.hstack(found).mean(axis=0)

    @cached_property
    def chance_empty(self) -> Floats:
        """The chance of no failure, likewise."""
        found = []
        for failed, units, last in self._by_part():
            before, within = failed[:, :-1], np.diff(failed)
            with np.errstate(all="ignore"):
                passed = np.exp(units * np.log1p(-within))
                running = np.nan_to_num(_fewer_than(last, units, before / (1 - within)))
            found.append(1 - _fewer_than(last, units, before) + passed * running)
        return np.hstack(found).mean(axis=0)

    def with_units(self, units: int) -> Self:
        """The same plan, larger or smaller."""
        return replace(self, problem=replace(self.problem, units=units))

    def variance_with(self, units: float) -> float:
        """Of the log B-life, with this many units in the same proportions."""
        return float(self.problem.judge(self.information, units)[1][0])

    @cached_property
    def variance(self) -> float:
        """Of the log B-life."""
        return self.variance_with(self.units)

    @cached_property
    def loss(self) -> float:
        """The logarithm of the criterion, whatever the costs."""
        return float(self.problem.judge(self.information, self.units)[0][0])

    @property
    def is_determined(self) -> bool:
        """Whether the criterion is finite, and rests on more than rounding errors."""
        coarse = self.problem.judge(self.information, self.units, 1e3 * NOISE)[0][0]
        return bool(self.loss < np.inf and self.loss - coarse < 1e-3)

    @property
    def determines_all(self) -> bool:
        """Whether the test, with what is known, has information on every parameter."""
        values = np.linalg.eigvalsh(self.units * self.information[0] + self.problem.known)
        return bool((values[:, 0] > 10 * NOISE * values[:, -1]).all())

    def require_determined(self) -> None:
        """Refuse a test whose criterion is not finite."""
        if not self.is_determined:
            raise NotEstimableError(
                "At the planning values, this test cannot determine the parameters "
                f"({describe_statement(self.problem.coordinates.model)}): nearly all its "
                "failures fall at one stress, the stresses move together, too few units fail, it "
                "has too few inspections, or the parameters mimic one another. Check that the "
                "scales and all times are in one unit; test longer or at more stresses; or choose "
                "a simpler model."
            )

    def require_failures(self) -> None:
        """Refuse a test that would all but surely have no failure."""
        if not self.failures.sum() > _NO_FAILURES:
            goal = self.problem.goal
            raise NotEstimableError(
                f"The test would have no failure ({self.failures.sum():.2g} are expected by "
                f"{goal.at_time(goal.stop)}). Check that the stopping time is in the unit of the "
                "scales; or test longer, harder or more units."
            )

    @cached_property
    def lives(self) -> list[Distribution]:
        """A unit's life on each schedule, at each point."""
        problem = self.problem
        at = problem.coordinates, problem.points
        return [Distribution(*at, schedule) for schedule, _ in self.parts]

    def _chance_over(self, time: float) -> float:
        """That the last failure to be waited for has come by `time`."""
        last, chances = self.problem.goal.censoring.stop_after, np.ones(len(self.problem.points))
        for life, (_, units) in zip(self.lives, self.parts, strict=True):
            chances *= special.betainc(last or units, units - (last or units) + 1, life.cdf(time))
        return float(np.nan_to_num(chances).mean())

    def length(self, probability: float) -> float:
        """A quantile of the time at which the test ends."""
        censoring = self.problem.goal.censoring
        latest = min(np.log(censoring.stop), 700)
        if not self._chance_over(np.exp(latest)) > probability:
            return censoring.stop
        log = brentq(lambda x: self._chance_over(np.exp(x)) - probability, -600, latest, xtol=1e-12)
        return next((look for look in censoring.looks if look >= np.exp(log)), float(np.exp(log)))

    @cached_property
    def lengths(self) -> dict[str, float]:
        """The median length, and that which 95% of tests keep within."""
        return {"median": self.length(0.5), "upper": self.length(0.95)}

    def outlook(self) -> str:
        """How many units will fail, and how long that will take."""
        goal, (median, upper) = self.problem.goal, self.lengths.values()
        length = f"Half of such tests are over by {goal.at_time(median)}, and 95% by "
        length += f"{goal.at_time(upper)}."
        if median == goal.stop:
            length = "The test will most likely run to its stop."
        failing = coarse_percent(self.failures.sum() / self.units, 4).text
        return f"{failing} of the units are expected to fail. {length}"

    def own_warnings(self) -> Iterator[str]:
        """Cautions about this kind of test."""
        yield from ()

    def warnings(self, *, checked: bool) -> list[str]:
        """Cautions about the plan, which may have been `checked` by simulation."""
        warnings, coordinates = list(self.own_warnings()), self.problem.coordinates
        if coordinates.model.uses_reference and coordinates.model.reference_stress is None:
            steps, reference = Steps.of([one for one, _ in self.parts]), coordinates.reference
            if reference_of(coordinates.model, coordinates.tested, steps) != reference:
                goal, single = self.problem.goal, isinstance(reference, float)
                at = (
                    goal.at_stress(reference)
                    if isinstance(reference, float)
                    else describe_level(coordinates, reference)
                )
                text = option_text(
                    "--reference-stress", float(f"{reference:g}") if single else reference
                )
                warnings.append(
                    f"Under the tampered failure rate the plan takes the family to hold at {at}, "
                    "where this test does not start. Fit its data with "
                    f"{text.replace(' --reference-stress ', ',')}."
                )
        warnings += [
            f"{self.named(j)} has no failure in {self.chance_empty[j]:.0%} of such tests."
            for j in np.flatnonzero(self.chance_empty > _OFTEN_EMPTY).tolist()
        ]
        if self.failures.sum() < _FEW_FAILURES and not checked:
            warnings.append(
                f"Few failures are expected ({figure(self.failures.sum(), 2).text}), so the stated "
                "precision may not be reached. Check the plan by simulation, with "
                f"{option_text('--check', 500)}."
            )
        if coordinates.model.family.has_threshold:
            warnings.append(
                "The plan treats the threshold as known, since its error shrinks faster with the "
                "number of units than the others."
            )
        return warnings
