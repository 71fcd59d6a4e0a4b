"""The plan that leaves the least posterior variance, on average over what is known now.

The risk is approximated by the prior mean of c' (n I + V^-1)^-1 c. Here c is the gradient of the
log B-life and I the information of one unit, both at the truth, and V is the prior covariance.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from ssalt_bayes.planning.check import RiskCheck, check_risk
from ssalt_bayes.planning.prior import Knowledge, Learnt, Stated
from ssalt_bayes.priors.joint import joint_prior
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.data.source import Source
from ssalt_sym.display import Table, plural
from ssalt_sym.errors import InputError, option_text, require_seed
from ssalt_sym.life_model import Model
from ssalt_sym.model.censoring import Censoring
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.pickling.stored import remembered
from ssalt_sym.planning.arrangement import Arrangement
from ssalt_sym.planning.criteria import CRITERIA, Goal
from ssalt_sym.planning.planning_values import Stress, given_schedules, laid_out, untimed
from ssalt_sym.planning.problem import Problem
from ssalt_sym.planning.request import Request
from ssalt_sym.planning.result import AnyPlan
from ssalt_sym.planning.stated_values import modes_named
from ssalt_sym.planning.wording import figure
from ssalt_sym.results.model_text import describe_statement
from ssalt_sym.seeds import drawn_from

if TYPE_CHECKING:
    from ssalt_bayes.posterior import Posterior

_MOST_UNITS = 1e9  # beyond this the prior's information is lost in rounding
_FIRST_GUESS = 30


@dataclass(frozen=True, eq=False, repr=False)
class BayesianPlan(AnyPlan):
    """A plan from a prior or a posterior. Its `variance` is the preposterior risk.

    `prior_variance` is that of the log B-life before the test. `check` is the simulation, if one
    was asked for.
    """

    priors: tuple[Mapping[str, Any], ...]
    prior_variance: float
    check: RiskCheck | None
    _earlier_units: int

    @property
    def least_variance(self) -> float:
        """The risk of the best plan, which differs only if this one was given."""
        return self.best.variance

    def _units_for(self, arrangement: Arrangement, variance: float) -> float:
        def excess(log_units: float) -> float:
            return math.log(arrangement.variance_with(math.exp(log_units)) / variance)

        if self.prior_variance <= variance:
            return 0
        if excess(0) <= 0:
            return 1
        most = math.log(_MOST_UNITS)
        if excess(most) > 0:
            return math.inf
        return math.ceil(math.exp(brentq(excess, 0, most, xtol=1e-11)))

    def headline(self) -> str:
        verdict = self._verdict()
        if self.arrangement is not self.best:
            prices = self.best.problem.costs
            best = "cheapest" if prices and prices.risk else CRITERIA[self.goal.criterion]
            verdict = (
                f" With the {best} plan ({self.best.in_brief()}) it would be known "
                f"{self._within(self.least_variance)}.{verdict}"
            )
        return (
            f"{self._instruction()} The {self.goal.life} is known "
            f"{self._within(self.prior_variance)} before the test, and should be known "
            f"{self._within(self.variance)} after it ({100 * self.bounds.level:g}% credible "
            f"limits).{verdict}"
        )

    def tables(self) -> list[Table]:
        prices = self.arrangement.problem.costs
        untested = figure(prices.risk * self.prior_variance).text if prices else ""
        first = self._first_tables(
            f"The variance of the logarithm of the {self.goal.life} should fall from "
            f"{figure(self.prior_variance).text} to {figure(self.variance).text}, which is the "
            "preposterior risk.",
            f"With no test at all, the total would be {untested}.",
        )
        earlier = f"These were updated by an earlier test of {plural(self._earlier_units, 'unit')}."
        priors = Table(
            f"Priors ({describe_statement(self.model)})",
            ["", "prior", "source", "meaning"],
            [
                (t["name"], t["prior"], "stated" if t["stated"] else "default", t["meaning"])
                for t in self.priors
            ],
            earlier if self._earlier_units else "",
        )
        checked = [self.check.table(self.variance)] if self.check else []
        return [*first, *checked, priors]

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "prior_variance": self.prior_variance,
            "least_variance": self.least_variance,
            "priors": list(self.priors),
            "check": self.check and self.check.to_dict(),
        }


def _from_priors(
    coordinates: Coordinates, goal: Goal, priors: Mapping[str, Any] | None, seed: int
) -> tuple[Knowledge, list[Mapping[str, Any]], list[str]]:
    prior = joint_prior(coordinates, priors, goal.use)
    warnings = []
    if vague := [term.name for term in prior.terms if not term.stated]:
        warnings.append(
            f"A weak default prior stands in for: {', '.join(vague)}. The plan must then serve "
            "products that differ vastly, and its risk is only roughly approximated. State a "
            "range for the scale, the acceleration and each shape."
        )
    stated = Stated.of(coordinates, prior, np.random.default_rng(drawn_from(seed)))
    return stated, [term.to_dict() for term in prior.terms], warnings


def _from_posterior(
    posterior: "Posterior", priors: Mapping[str, Any] | None
) -> tuple[Knowledge, list[Mapping[str, Any]], list[str]]:
    if priors:
        raise InputError("A posterior holds its own priors. Give a model with priors, or it alone.")
    found = [*posterior.conflicts, *posterior.diagnostics.warnings()]
    doubts = [f"Of the posterior: {text}" for text in found]
    return Learnt.of(posterior), list(posterior.priors), doubts


def _laid_out(
    known: "Model | Posterior", stress: Stress, priors: Mapping[str, Any] | None
) -> tuple[Coordinates, list[Schedule]]:
    """The coordinates, and each group's schedule if `stress` gives them."""
    groups = given_schedules(stress)
    if not isinstance(known, Model):
        return known.coordinates, [known.coordinates.checked(one) for one in groups]
    modes = modes_named(known, [*map(str, priors or ()), *known.fix]) if known.by_mode else [""]
    steps = groups or [untimed(cast(ArrayLike, stress))]
    coordinates, schedules = laid_out(known, steps, modes, Source())
    return coordinates, schedules * bool(groups)


def _cost_warnings(found: BayesianPlan) -> list[str]:
    prices, cost = found.arrangement.problem.costs, found.costs
    if not (prices and cost and prices.risk):
        return []
    if cost["total"] < (untested := prices.risk * found.prior_variance):
        return []
    return [
        f"This test does not pay: it costs {figure(cost['total']).text} in all, and the error that "
        f"there is without it is priced at {figure(untested).text}. Do not test, or check the "
        f"price of the risk, which is {prices.risk:g}."
    ]


@remembered("ssalt_bayes.plan", "change_times", "units", "variance", "prior_variance")
def plan(
    known: "Model | Posterior",
    stress: Stress,
    change_times: ArrayLike | None = None,
    *,
    units: int | None = None,
    priors: Mapping[str, Any] | None = None,
    use_stress: Use | None = None,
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
) -> BayesianPlan:
    """Find the test with the least preposterior risk, or assess one that is given.

    The risk is the expected posterior variance of the log of the `b_life` (in percent) at
    `use_stress`. What is `known` is a model with `priors`, as `sample` takes them and with one on
    a scale; or the posterior of an earlier test. Give `units`, or `costs` that choose their number.
    `check` is a number of tests to simulate, each with its posterior. `stress` is as for
    `PlanningValues`, and the other options are those of `ssalt_sym.planning.plan`.
    """
    if not (isinstance(known, Model) or hasattr(known, "draws")):
        raise InputError("Give a Model with priors, or a posterior from `sample` or `load`.")
    use = known.use_stress if use_stress is None and not isinstance(known, Model) else use_stress
    coordinates, groups = _laid_out(known, stress, priors)
    asked = Request.of(
        coordinates,
        cast(ArrayLike, stress),
        groups,
        change_times=change_times,
        use_stress=use,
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
    goal, units, prices, seed = asked.goal, asked.units, asked.costs, require_seed(seed)
    if units is None and not prices:
        raise InputError(
            f"A Bayesian plan depends on the number of units. Give {option_text('--units')}, or "
            "costs that choose it."
        )
    if isinstance(known, Model):
        (knowledge, terms, warnings), earlier = _from_priors(coordinates, goal, priors, seed), 0
    else:
        (knowledge, terms, warnings), earlier = _from_posterior(known, priors), known.data.units
    before = float(goal.require_life(coordinates, knowledge.parameters(knowledge.draws)).var())

    size = units or _FIRST_GUESS
    problem = Problem(goal, coordinates, knowledge.nodes, size, knowledge.information, prices)
    chosen, best = asked.design.arranged(problem, sized=units is not None)
    chosen.require_failures()
    warnings += asked.warnings(chosen, best)
    warnings += chosen.warnings(checked=check is not None)
    checked = None if check is None else check_risk(knowledge, chosen, check, seed)
    if checked:
        warnings += checked.warnings(chosen.variance)
    found = BayesianPlan(
        (),
        asked.design,
        chosen,
        best,
        asked.bounds,
        seed,
        asked.precision,
        tuple(terms),
        before,
        checked,
        earlier,
    )
    return replace(found, warnings=(*_cost_warnings(found), *warnings))
