"""How many units a test should have, given its costs."""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import replace

from scipy.optimize import minimize_scalar

from ssalt_sym import limits
from ssalt_sym.errors import InputError, option_text
from ssalt_sym.planning.arrangement import Arrangement
from ssalt_sym.planning.costs import Costs
from ssalt_sym.planning.problem import Problem
from ssalt_sym.planning.wording import figure, given

_ROUNDS = 20
_GOLDEN = (3 - 5**0.5) / 2

Arranging = Callable[[int, Costs | None], Arrangement]
"""The test for so many units, under these costs."""


def _cheapest_size(test: Arrangement, costs: Costs) -> int:
    """The number of units with which this test, in the same proportions, costs least in all."""

    def total(units: float) -> float:
        return float(min(costs.total(test.amounts(units)), 1e300))

    most = min(total(test.units) / costs.unit + 1, limits.UNITS)
    found = minimize_scalar(
        lambda x: math.log(total(math.exp(x))), bounds=(0, math.log(most)), options={"xatol": 1e-7}
    )
    return min((math.floor(math.exp(found.x)), math.ceil(math.exp(found.x))), key=total)


def _cheapest(problem: Problem, costs: Costs, arrange: Arranging, least: int) -> int:
    units = problem.units
    for _ in range(_ROUNDS):  # the best test changes but slowly with the units
        before, units = units, max(_cheapest_size(arrange(units, costs), costs), least)
        if units == before:
            break
    return units


def _least_at(loss: Callable[[int], float], low: int, high: int) -> int:
    """Where a function with one minimum has it, among the whole numbers from `low` to `high`.

    That is mostly at `low` or near it, so the search strides out from there before it closes in.
    """
    best, stride = low, 1
    while best < high and loss(trial := min(best + stride, high)) < loss(best):
        low, best, stride = best + 1, trial, 2 * stride
    high = min(best + stride - 1, high)
    while high > low:
        step = math.ceil(_GOLDEN * max(high - best, best - low))
        trial = best + step if high - best >= best - low else best - step
        kept, lost = (trial, best) if loss(trial) < loss(best) else (best, trial)
        low, high, best = (lost + 1, high, kept) if lost < kept else (low, lost - 1, kept)
    return best


def _affordable(problem: Problem, costs: Costs, arrange: Arranging, least: int) -> int:
    """With more units than the most precise test can pay for, a cheaper test may be better."""
    assert costs.budget
    most = int(min(costs.budget / costs.unit * (1 + 1e-12), limits.UNITS))
    if most <= least or not (costs.hour or costs.accelerated):
        return max(most, least)
    free = arrange(most, None)
    free = replace(free, problem=replace(free.problem, costs=costs))
    paid = bisect_right(
        range(1, most + 1), costs.budget, key=lambda n: costs.total(free.amounts(n))
    )

    def loss(units: int) -> float:
        test = arrange(units, costs)
        return test.loss if test.is_affordable else 1e300 * (1 + math.log(units))

    return _least_at(loss, max(paid, least), most)


def units_by_cost(problem: Problem, arrange: Arranging, least: int) -> int:
    """From `least` up: the number that costs least in all, or does best within a budget."""
    costs = problem.costs
    assert costs
    if not costs.unit:
        raise InputError(
            "With no cost for a unit, more units are always better. Give that cost, or "
            f"{option_text('--units')}."
        )
    return (_affordable if costs.budget else _cheapest)(problem, costs, arrange, least)


def require_affordable(test: Arrangement) -> None:
    """Refuse a test that is expected to cost more than the budget."""
    costs = test.problem.costs
    if costs and costs.budget and not test.is_affordable:
        items = costs.to_dict(test.amounts(test.units))
        dearest = max(("unit", "accelerated", "hour"), key=lambda name: items[name]["cost"])
        remedy = (
            f"stop sooner, with {option_text('--stop')}"
            if dearest == "hour"
            else "test fewer units"
        )
        raise InputError(
            f"The budget of {given(costs.budget).text} does not pay for this test: with "
            f"{test.units:,} unit{'s' * (test.units != 1)} it would cost "
            f"{figure(items['total'], 3, 1).text}. Raise the budget, or {remedy}."
        )
