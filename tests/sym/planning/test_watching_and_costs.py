"""Step plans with inspections, with a stop at a failure, and with costs."""

from itertools import combinations_with_replacement

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import minimize

import ssalt_sym as ss
from ssalt_sym.planning import exponential_cost_optimum, plan


def lives(tests, units, change, shape=1.0):
    """Sorted, with scales 100 and then 20."""
    first = np.sort(100 * np.random.default_rng(0).weibull(shape, (tests, units)))
    return np.where(first < change, first, change + (first - change) / 5)


def test_a_stop_at_a_failure_scales_the_known_optimum(values):
    found = plan(values(), use_stress=0, units=100, stop_after=60)
    assert found.change_times[0] == pytest.approx(-100 * np.log(1 - 0.6 * 2 / 3), rel=1e-5)
    assert found.variance == pytest.approx(9 / 60)
    assert "stop at failure 60" in found.headline()


@pytest.mark.parametrize("stop", [None, 85])
def test_failures_and_length_under_that_stop_are_those_simulated(values, stop):
    found = plan(values("weibull", shape=2), [80], use_stress=0, units=12, stop_after=8, stop=stop)
    seen, end = lives(40_000, 12, 80, 2)[:, :8], stop or np.inf
    counts = np.array([(seen <= 80).sum(axis=1), ((seen > 80) & (seen <= end)).sum(axis=1)])
    assert found.expected_failures == pytest.approx(counts.mean(axis=1), abs=0.025)
    assert found.chance_empty == pytest.approx((counts == 0).mean(axis=1), abs=0.006)
    length = np.quantile(np.minimum(seen[:, -1], end), [0.5, 0.95])
    assert [*found.arrangement.lengths.values()] == pytest.approx(length, rel=0.003)


def test_changes_fall_on_the_inspections_that_a_full_search_finds(values):
    looks, assumed = np.arange(10.0, 121, 10), values("weibull", stress=(1, 1.5, 2), shape=2)
    found = plan(assumed, use_stress=0, units=50, inspections=looks, least_share=0.15)
    pairs = np.array([*combinations_with_replacement(looks, 2)])
    merit = found.arrangement.problem.merit(pairs)
    with np.errstate(all="ignore"):
        failing = found.arrangement.problem.trials(pairs).failing
    allowed = (failing >= 0.15 * failing.sum(axis=1, keepdims=True)).all(axis=1)
    assert found.variance <= merit.variance[allowed].min() * (1 + 1e-9)
    two = plan(values("weibull", shape=2), use_stress=0, units=50, inspections=looks)
    assert two.change_times[0] == looks[two.arrangement.problem.merit(looks[:, None]).loss.argmin()]


@pytest.mark.parametrize("seen", [{"stop_after": 200}, {"inspections": [30, 60, 90, 100, 110]}])
def test_simulated_fits_reach_the_stated_precision(values, seen):
    found = plan(values("weibull", shape=2), use_stress=0, units=300, check=200, **seen)
    check = found.check
    assert check.standard_error == pytest.approx(
        found.standard_error, abs=3 * check.monte_carlo_error
    )
    assert check.precision == pytest.approx(found.precision, rel=0.04)


@pytest.mark.slow
def test_sympy_derives_neymans_allocation_and_the_search_finds_it(values):
    known = {"theta_1": 100, "xi": 1, "c_u": 4, "c_a": 21, "K": 1e6}
    change, units = (
        float(one.rhs.subs({sp.Symbol(k, positive=True): v for k, v in known.items()}))
        for one in exponential_cost_optimum()
    )
    by_step = 1e3 * (2 / np.sqrt(4)), 1e3 * (1 / np.sqrt(25))
    assert (change, units) == pytest.approx((100 * np.log(6), sum(by_step)))
    found = plan(values(), use_stress=0, costs={"unit": 4, "accelerated": 21, "risk": 1e6})
    assert (found.change_times[0], found.units) == pytest.approx((change, units), rel=1e-4)


def test_with_a_cost_of_time_the_search_agrees_with_scipy(values):
    def total(x):
        (change, units), grid = x, np.linspace(0, 600, 6001)
        later = np.exp(-change / 100)
        level = np.minimum(grid, change) / 100 + np.maximum(grid - change, 0) / 20
        length = np.trapezoid(1 - (-np.expm1(-level)) ** units, grid)
        return 1e4 * (4 / (1 - later) + 1 / later) / units + units * (5 + 3 * later) + 4 * length

    best = minimize(total, [80, 100], method="Nelder-Mead")
    found = plan(
        values(), use_stress=0, costs={"unit": 5, "accelerated": 3, "hour": 4, "risk": 1e4}
    )
    assert (found.change_times[0], found.units) == pytest.approx(best.x, rel=0.01)
    assert found.costs["total"] == pytest.approx(best.fun, rel=1e-4)


@pytest.mark.parametrize("seen", [{}, {"stop": 110}, {"inspections": [40, 80, 100, 110, 130]}])
def test_what_is_paid_for_is_what_simulated_tests_use(values, seen):
    costs = {"unit": 1, "accelerated": 1, "hour": 1}
    found = plan(values("weibull", shape=2), [80], use_stress=0, units=15, costs=costs, **seen)
    drawn = lives(40_000, 15, 80, 2)
    length = np.minimum(drawn[:, -1], found.goal.stop)
    if looks := seen.get("inspections"):
        length = np.array(looks)[np.searchsorted(looks, length)]
    assert found.costs["hour"]["amount"] == pytest.approx(length.mean(), rel=0.002)
    assert found.costs["accelerated"]["amount"] == pytest.approx(
        15 * (drawn > 80).mean(), rel=0.005
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stop_after": 5, "units": None}, "Give `units` too"),
        ({"stop_after": 51}, "from 1 to 50"),
        ({"stop_after": 5, "inspections": [9]}, "not both"),
        ({"inspections": [9, 5]}, "rising"),
        ({"inspections": [5, 9], "stop": 7}, "before the inspection at 9"),
        ({"costs": {"units": 1}}, "Choose one of: unit, accelerated, hour, risk"),
        ({"costs": {"unit": -1}}, "0 or more"),
        ({"costs": {"risk": 0}}, "above 0"),
        ({"costs": {"hour": 1}, "units": None}, "more units are always better"),
        ({"costs": {"unit": 1}, "criterion": "d"}, "Leave out `criterion`"),
    ],
)
def test_impossible_requests_are_refused(values, options, message):
    with pytest.raises(ss.InputError, match=message):
        plan(values(), **{"use_stress": 0, "units": 50} | options)


def test_what_theory_does_not_cover_is_refused(values):
    with pytest.raises(ss.NotEstimableError, match="too few inspections"):
        plan(values("weibull", shape=2), use_stress=0, units=50, inspections=[60, 100])
    with pytest.raises(ss.InputError, match="threshold as known"):
        plan(values("exponential2", threshold=3), use_stress=0, inspections=[9, 60, 100])
    with pytest.raises(ss.InputError, match="mean life may be infinite"):
        plan(values("lomax", shape=0.8), use_stress=0, units=9, costs={"hour": 1})
