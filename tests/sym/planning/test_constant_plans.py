import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats
from scipy.optimize import differential_evolution, minimize

import ssalt_sym as ss
from ssalt_sym.planning import PlanningValues, plan
from ssalt_sym.plots import plan_failures, plan_variance

BOND = (
    "plan --design constant --stress 50,120 --scales 11550,110.9 --shape 1.6667 --law arrhenius "
    "--temperature-unit C --use-stress 50 --units 300 --stop 183"
)
TEST = {"design": "constant", "use_stress": 0, "units": 1000, "stop": 30}


def exponential_variance(stress, shares, stop):
    """n Var(ln life at stress 0): a regression on stress, weighted by each level's failures."""
    design = np.array([np.ones(len(stress)), stress])
    failing = shares * -np.expm1(-stop * 5 ** np.array(stress) / 500)
    return np.linalg.inv(design * failing @ design.T)[0, 0]


def columns(levels):
    return np.array([[level["stress"], level["units"]] for level in levels]).T


@pytest.mark.slow
def test_the_adhesive_bond_plan_of_meeker_and_escobar(ssalt):
    found = ssalt(*BOND.split(), "--json").json
    stress, units = columns(found["levels"])
    assert stress == pytest.approx([94.66, 120], abs=0.005)
    assert units.tolist() == [212, 88]
    low, middle, high = 1 / (273.15 + columns(found["compromise"]["levels"])[0])
    assert middle == pytest.approx((low + high) / 2)
    assert found["step_plan"]["units_to_match"] > found["compromise"]["units_to_match"] > 300


@pytest.mark.parametrize(("design", "middle"), [("constant", 0), ("compromise", 0.2)])
def test_levels_and_shares_agree_with_scipy_on_the_closed_form(values, design, middle):
    def variance(x):
        shares = np.array([x[1], middle, 1 - middle - x[1]])
        return exponential_variance([x[0], (x[0] + 2) / 2, 2], shares, 30)

    allowed = [(0.2, 1.9), (0.1, 0.7 if middle else 0.999)]
    best = differential_evolution(variance, allowed, seed=0, tol=1e-9, popsize=8)
    found = plan(values(stress=(0.2, 2)), **TEST | {"design": design})
    stress, units = columns(found.levels)
    assert (stress[0], units[0] / 1000) == pytest.approx(best.x, abs=6e-4)
    assert 1000 * found.variance == pytest.approx(best.fun, rel=1e-5)


def test_the_step_plan_beside_it_agrees_with_scipy_on_the_closed_form(values):
    def variance(x):
        first = -np.expm1(-x[1] * 5 ** x[0] / 500)
        failing = np.array([first, (1 - first) * -np.expm1(-(30 - x[1]) / 20)])
        return np.array([2, x[0]]) ** 2 @ (1 / failing) / (2 - x[0]) ** 2

    best = minimize(
        variance, [0.5, 20], method="Nelder-Mead", bounds=[(0.2, 1.9), (1, 29.9)], tol=1e-9
    )
    step = plan(values(stress=(0.2, 2)), **TEST).rivals["step_plan"]
    assert (step.stresses[0], *step.change_times) == pytest.approx(best.x, rel=3e-3)
    assert 1000 * step.variance == pytest.approx(best.fun, rel=1e-5)


@settings(max_examples=5)
@given(st.floats(0.1, 3), st.floats(0.3, 2))
def test_uncensored_lognormal_has_the_optimum_of_linear_regression(xi, sigma):
    model = ss.Model("lognormal", law="linear")
    assumed = PlanningValues(model, [1, 2], scales=[90, 7], parameters={"sigma": sigma})
    found = plan(assumed, design="constant", use_stress=1 - xi, units=10**5)
    assert columns(found.levels)[1, 0] / 10**5 == pytest.approx((1 + xi) / (1 + 2 * xi), abs=1e-4)
    spread = (1 + 2 * xi) ** 2 + stats.norm.ppf(0.1) ** 2 / 2
    assert 10**5 * found.variance == pytest.approx(sigma**2 * spread, rel=1e-6)
    assert "lowest that was offered" in found.warnings[0]


def test_a_given_allocation_is_assessed_by_the_closed_form(values):
    options = TEST | {"units": None, "allocation": [5, 20, 10]}
    found = plan(values(stress=(2, 1, 1.5)), **options)
    assert columns(found.levels).tolist() == [[1, 1.5, 2], [20, 10, 5]]
    expected = exponential_variance([1, 1.5, 2], np.array([20, 10, 5]), 30)
    assert found.variance == pytest.approx(expected)
    assert found.chance_empty[0] == pytest.approx(np.exp(-20 * 0.3))
    assert found.efficiency == pytest.approx(found.best.variance / expected)


def test_units_default_to_enough_for_the_precision(values):
    found = plan(values(), **TEST | {"units": None, "precision": 2.5})
    assert found.precision <= 2.5 < plan(values(), **TEST | {"units": found.units - 2}).precision


def test_a_use_stress_that_gives_failures_needs_no_other(values):
    found = plan(values(), design="constant", use_stress=1, units=50, check=200)
    assert columns(found.levels).tolist() == [[1], [50]]
    assert found.variance == pytest.approx(1 / 50)
    assert found.check.standard_error == pytest.approx(found.standard_error, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("more", [{}, {"design": "compromise", "inspections": [5, 10, 20, 30]}])
def test_simulated_fits_reach_the_stated_precision(values, more):
    found = plan(values("weibull", shape=2), **TEST | more | {"units": 200}, check=200)
    check = found.check
    assert check.standard_error == pytest.approx(
        found.standard_error, abs=3 * check.monte_carlo_error
    )
    assert check.precision == pytest.approx(found.precision, rel=0.04)


@pytest.mark.slow
def test_pictures_show_the_closed_forms(values):
    found, (left, right) = plan(values(stress=(0.2, 2)), **TEST), Figure().subplots(1, 2)
    stress, variance = plan_variance(found, ax=left).lines[0].get_data()
    assert min(variance) == pytest.approx(found.variance, rel=0.01)
    assert stress[0] == 0.2
    times, failures = plan_failures(found, ax=right).lines[1].get_data()
    np.testing.assert_allclose(failures, -found.levels[1]["units"] * np.expm1(-times / 20))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--change-times 50", "no steps. Leave out --change-times"),
        ("--least-share 0.1", "no steps. Leave out --least-share"),
        ("--stop-after 20", "stop at one time"),
        ("--allocation 100,100", "has 200 units, not 300"),
        ("--allocation 300", "for each a whole number"),
        ("--allocation 299.5,0.5", "for each a whole number"),
        ("--design step --allocation 1,2", "Only --design constant"),
        ("--design compromise --law free", "a third stress"),
        ("--design ramp", "Choose one of: step, constant, compromise"),
        ("--units 1", "at least as many units"),
        ("--law arrhenius(a)+power(b)", "has a term in 'a'"),
        ("--use-stress a=1,b=2", "not in the law"),
        ("--stress a=1,b=2", "--at temperature=85"),
        ("--by-mode", "Name 1 to 10 failure modes"),
        ("--fix shape=2", "fixes shape at 2"),
    ],
)
def test_what_a_plan_cannot_take_is_refused_with_the_reason(ssalt, options, message):
    outcome = ssalt(*BOND.split(), *options.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
