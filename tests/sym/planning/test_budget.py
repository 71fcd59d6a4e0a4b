"""The most precise test within a budget, against a search on the exponential's closed forms."""

import json

import numpy as np
import pytest
from scipy.integrate import quad

import ssalt_sym as ss
from ssalt_sym.planning import PlanningValues, plan

PLAN = ["plan", "--stress", "1,2", "--scales", "100,20", "--use-stress", "0"]
COSTS = {"unit": 200, "hour": 20}


def step_length(units, change):
    """The mean of the longest of `units` lives, for each change time."""
    time = np.linspace(0, 1, 400)[:, None]
    first = 1 - (-np.expm1(-time * change / 100)) ** units
    second = 1 - (-np.expm1(-change / 100 - time * 20)) ** units
    return np.trapezoid(first, time * change, axis=0) + np.trapezoid(second, time * 400, axis=0)


def test_steps_trade_their_length_for_units(values):
    found = plan(values(), use_stress=0, costs=COSTS, budget=8000)
    change = np.linspace(5, 150, 1000)
    share = -np.expm1(-change / 100)
    best = {
        n: np.where(200 * n + 20 * step_length(n, change) <= 8000, 4 / share + 1 / (1 - share), 1e9)
        / n
        for n in range(15, 35)
    }
    units = min(best, key=lambda n: best[n].min())
    assert found.units == units
    assert found.variance == pytest.approx(best[units].min(), rel=2e-3)
    assert 7990 < found.costs["total"] <= 8000
    assert found.change_times[0] < 0.9 * 100 * np.log(3)
    assert any("expected cost" in text for text in found.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        "",
        "--design constant",
        "--design compromise",
        "--change-times 30",
        "--criterion d",
        "--inspections 20,40,60",
    ],
)
def test_a_budget_caps_any_design(ssalt, design):
    options = f"--cost unit=200,hour=5 --budget 10000 --stop 60 --json {design}"
    found = json.loads(ssalt(*PLAN, *options.split()).out)
    assert found["units"] == 48
    assert found["costs"]["total"] == pytest.approx(48 * 200 + 60 * 5, rel=1e-3)
    assert found["budget"] == 10000


def test_groups_cost_until_the_last_of_them_ends():
    groups = [ss.Schedule(stress=[x]) for x in (2, 1)]
    values = PlanningValues(ss.Model("exponential", law="linear"), groups, scales=[20, 100])
    costs = COSTS | {"accelerated": 300}
    found = plan(values, use_stress=0, costs=costs, budget=15000)

    def cost(high, low):
        def running(time):
            return 1 - (-np.expm1(-time / 20)) ** high * (-np.expm1(-time / 100)) ** low

        return 500 * high + 200 * low + 20 * quad(running, 0, np.inf)[0]

    assert found.costs["total"] == pytest.approx(cost(*found.allocation), rel=1e-6)
    paid = [(a, b) for a in range(1, 12) for b in range(10, 35) if cost(a, b) <= 15000]
    assert found.allocation == min(paid, key=lambda x: 1 / x[0] + 4 / x[1])


def test_a_stop_at_a_failure_costs_until_that_failure(values):
    found = plan(values(), [1e4], use_stress=1, units=20, stop_after=5, costs=COSTS, budget=5000)
    assert found.costs["hour"]["amount"] == pytest.approx(100 * sum(1 / np.arange(16, 21)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--cost unit=200,hour=5", "No cost was given for the risk"),
        pytest.param(
            "--cost unit=200,hour=5 --design constant --shape 2",
            "No cost was given for the risk",
            marks=pytest.mark.slow,
        ),
        ("--cost unit=200 --budget 300", "budget pays for no more"),
        ("--cost unit=200 --budget 100", "does not pay for this test"),
        ("--cost unit=200 --budget 5000 --units 30", "would cost 6,000"),
        ("--cost unit=200 --budget 5000 --design constant --allocation 20,20", "would cost 8,000"),
        ("--budget 5000", "needs the costs"),
        ("--cost unit=200 --budget -1", "above 0"),
        ("--cost hour=5 --budget 5000", "no cost for a unit"),
    ],
)
def test_a_plan_that_could_determine_nothing_is_refused_with_the_cause(ssalt, options, message):
    refused = ssalt(*PLAN, *options.split())
    assert (refused.status, refused.out) == (2, "")
    assert message in " ".join(refused.err.split())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--cost unit=0.001", "No cost was given for the risk"),
        ("--cost unit=200,risk=2", "cannot determine 2 parameters"),
        ("--cost unit=200,risk=1e5 --budget 4000", "risk plays no part"),
    ],
)
def test_what_decides_a_plans_size_is_named(ssalt, options, message):
    found = json.loads(ssalt(*PLAN, *options.split(), "--json").out)
    assert any(message in text for text in found["warnings"])


def test_a_budget_that_is_spent_to_the_last_keeps_the_best_change_time(values):
    found = plan(values(), use_stress=0, costs={"unit": 200}, budget=10000)
    assert (found.units, found.costs["total"]) == (50, 10000)
    assert found.change_times[0] == pytest.approx(100 * np.log(3), rel=1e-6)
