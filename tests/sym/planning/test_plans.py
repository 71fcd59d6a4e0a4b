import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy.optimize import minimize, minimize_scalar
from scipy.stats import norm

import ssalt_sym as ss
from ssalt_sym.planning import PlanningValues, exponential_optimum, plan
from ssalt_sym.results.plots.plan import plan_failures, plan_variance


def exponential_variance(change_times, stress, stop=np.inf):
    """n Var(ln life at stress 0): a regression on stress, weighted by each step's failures."""
    x = np.array(stress, float)
    surviving = np.exp(-np.cumsum([0, *np.diff([0, *change_times, stop]) * 5**x / 500]))
    shares = -np.diff(surviving)
    design = np.array([x**0, x])
    return np.linalg.inv(design * shares @ design.T)[0, 0], shares / shares.sum()


def test_sympy_derives_the_known_optimum():
    theta, xi = sp.symbols("theta_1 xi", positive=True)
    assert sp.simplify(exponential_optimum().rhs - theta * sp.log((1 + 2 * xi) / xi)) == 0


@given(st.floats(0.02, 20), st.floats(1.1, 1e4), st.sampled_from([1e-6, 1, 1e6]))
def test_search_finds_the_known_optimum(xi, acceleration, theta):
    model = ss.Model("exponential", law="linear")
    assumed = PlanningValues(model, [1, 2], scales=[theta, theta / acceleration])
    found = plan(assumed, use_stress=1 - xi, units=10)
    assert found.change_times[0] == pytest.approx(theta * np.log((1 + 2 * xi) / xi), rel=1e-5)
    assert found.variance == pytest.approx((1 + 2 * xi) ** 2 / 10)


@pytest.mark.parametrize(
    ("law", "transform"),
    [
        ("power", np.log),
        ("arrhenius", lambda c: 1 / (c + 273.15)),
        ("eyring", lambda c: 1 / (c + 273.15)),
    ],
)
def test_known_optimum_holds_on_each_laws_own_scale(law, transform):
    model = ss.Model("exponential", law=law, temperature_unit="C")
    x_0, x_1, x_2 = transform(np.array([40, 85, 125.0]))
    found = plan(PlanningValues(model, [85, 125], scales=[900, 100]), use_stress=40)
    assert found.change_times[0] == pytest.approx(900 * np.log(2 + (x_2 - x_1) / (x_1 - x_0)))


def test_d_optimal_exponential_test_changes_at_the_median(values):
    found = plan(values(), use_stress=0, criterion="D")
    assert found.change_times[0] == pytest.approx(100 * np.log(2))


def test_threshold_delays_the_known_optimum(values):
    found = plan(values("exponential2", threshold=30), use_stress=0, units=10)
    beyond = -500 * np.log(0.9)
    assert found.change_times[0] == pytest.approx(30 + 100 * np.log(3))
    assert found.variance == pytest.approx(0.9 * (beyond / (30 + beyond)) ** 2)


@pytest.mark.parametrize("stop", [5, 60, 400])
def test_stopped_test_agrees_with_scipy_on_the_closed_form(values, stop):
    best = minimize_scalar(
        lambda tau: exponential_variance([tau], [1, 2], stop)[0],
        bounds=(0, stop),
        options={"xatol": 1e-8},
    )
    found = plan(values(), use_stress=0, stop=stop, units=100)
    assert found.change_times[0] == pytest.approx(best.x, rel=1e-5)
    assert found.variance == pytest.approx(best.fun / 100)


def test_middle_levels_are_dropped_as_elfving_says(values):
    found = plan(values(stress=(1, 1.5, 2, 3)), use_stress=0, units=100)
    assert found.change_times == pytest.approx([100 * np.log(4)] * 3, rel=1e-5)
    assert found.schedule.stress == (1, 3)
    assert "drops stress 1.5, 2" in found.warnings[0]


def test_least_share_agrees_with_scipy_on_the_closed_form(values):
    stress = (1, 2, 3)
    best = minimize(
        lambda taus: exponential_variance(taus, stress, 50)[0],
        [30, 40],
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda t: exponential_variance(t, stress, 50)[1] - 0.2},
        tol=1e-12,
    )
    found = plan(values(stress=stress), use_stress=0, stop=50, least_share=0.2, units=100)
    assert found.change_times == pytest.approx(best.x, rel=1e-4)
    assert min(found.expected_failures) / sum(found.expected_failures) == pytest.approx(0.2)
    assert found.efficiency < 1
    assert not found.warnings


@pytest.mark.slow
def test_search_leaves_a_local_optimum_on_the_wrong_pair_of_levels():
    model, stress = ss.Model("gompertz", law="linear"), np.array([1, 1.4, 2, 2.9, 3])

    def variance(levels):
        scales = 100 * 88.0 ** (1 - levels)
        assumed = PlanningValues(model, levels, scales=scales, parameters={"shape": 0.42})
        return plan(assumed, use_stress=0, stop=9.1, units=100).variance

    assert variance(stress) <= min(variance(stress[[0, j]]) for j in range(1, 5)) * (1 + 1e-6)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_plan_does_not_depend_on_the_unit_of_time(values, unit):
    one, other = (
        plan(values("lognormal", "tfr", unit=u, sigma=0.8), use_stress=0, stop=90 * u, units=40)
        for u in (1, unit)
    )
    assert other.change_times[0] == pytest.approx(one.change_times[0] * unit, rel=1e-5)
    assert other.variance == pytest.approx(one.variance)


def test_given_times_are_assessed_by_the_closed_forms(values):
    found = plan(values(), [50], use_stress=0, units=6, level=0.9).to_dict()
    first, unit_variance = 1 - np.exp(-0.5), exponential_variance([50], [1, 2])[0]
    steps = found["steps"]
    assert [s["expected_failures"] for s in steps] == pytest.approx([6 * first, 6 * (1 - first)])
    assert [s["chance_empty"] for s in steps] == pytest.approx([(1 - first) ** 6, first**6])
    assert found["efficiency"] == pytest.approx(9 / unit_variance)
    assert found["best_change_times"] == pytest.approx([100 * np.log(3)])
    assert found["life"] == pytest.approx(-500 * np.log(0.9))
    for key, chance in {"median": 0.5, "upper": 0.95}.items():
        expected = 50 + 20 * (-np.log(1 - chance ** (1 / 6)) - 0.5)
        assert found["test_length"][key] == pytest.approx(expected)
    for row in found["units_needed"]:
        expected = unit_variance * (norm.ppf(0.95) / np.log(row["precision"])) ** 2
        assert row["units"] == np.ceil(expected)


def test_units_default_to_the_fewest_that_reach_the_precision(values):
    found = plan(values(), use_stress=0, precision=1.5)
    fewer = plan(values(), use_stress=0, precision=1.5, units=found.units - 1)
    assert found.precision <= 1.5 < fewer.precision
    assert f"need {found.units} units" in fewer.warnings[0]


def test_sensitivity_agrees_with_the_closed_form(values):
    rows = {row.truth: row for row in plan(values(), use_stress=0, units=100).sensitivity}
    halved = rows["scale at the lowest stress / 2"]  # 8/9 of the units then fail in step 1
    assert halved.standard_error**2 == pytest.approx((4 * 9 / 8 + 9) / 100, rel=1e-5)
    assert halved.efficiency == pytest.approx(2 / 3, rel=1e-5)
    assert halved.best_change_times == pytest.approx([50 * np.log(3)])
    assert rows["scale at the highest stress x 2"].efficiency == pytest.approx(1)


def test_scales_off_the_law_are_replaced_by_polyfit_and_said_to_be():
    model = ss.Model("exponential", law="linear")
    assumed = PlanningValues(model, [1, 2, 4], scales=[100, 30, 9])
    line = np.polyfit([1, 2, 4], np.log([100, 30, 9]), 1)
    assert assumed.scales == pytest.approx(np.exp(np.polyval(line, [1, 2, 4])))
    assert "do not follow the linear law" in plan(assumed, use_stress=0).warnings[0]
    assert "scale given" in repr(assumed)


def test_parameters_may_stand_in_for_scales(values):
    assumed = values("weibull", shape=2)
    again = PlanningValues(assumed.model, [1, 3], parameters=assumed.parameters)
    assert again.scales == pytest.approx([100, 4])


def test_simulated_fits_reach_the_large_sample_variance(values):
    found = plan(values("weibull", shape=2), use_stress=0, stop=110, units=300, check=300, seed=1)
    check = found.check
    assert check.standard_error == pytest.approx(
        found.standard_error, abs=3 * check.monte_carlo_error
    )
    assert check.precision == pytest.approx(found.precision, rel=0.02)
    assert check.coverage == pytest.approx(0.95, abs=0.04)
    assert not found.warnings


def test_simulation_loses_the_tests_that_have_an_empty_step(values):
    found = plan(values(), [20], use_stress=0, units=5, check=1000)
    assert found.check.without_estimate / 1000 == pytest.approx(sum(found.chance_empty), abs=0.05)
    assert "had no finite estimate" in found.warnings[-1]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"use_stress": 3}, ss.InputError, "at or above the use stress"),
        ({"use_stress": np.nan}, ss.InputError, "finite use stress"),
        ({"use_stress": -1e6}, ss.InputError, "beyond floating point"),
        ({"use_stress": 1}, ss.InputError, "throughout, with no change"),
        ({"change_times": [50], "stop": 50}, ss.InputError, "Stop later"),
        ({"change_times": [5, 9]}, ss.InputError, "needs 1 change time"),
        ({"change_times": [5], "least_share": 0.1}, ss.InputError, "Leave out one"),
        ({"change_times": [1e9]}, ss.NotEstimableError, "cannot determine"),
        ({"stop": 1e-6}, ss.NotEstimableError, "no failure"),
        ({"stop": 0}, ss.InputError, "above 0"),
        ({"least_share": 0.6}, ss.InputError, "from 0 to 1/2"),
        ({"units": 0}, ss.InputError, "whole number"),
        ({"units": 2.5}, ss.InputError, "whole number"),
        ({"b_life": 100}, ss.InputError, "percentage"),
        ({"precision": 0.5}, ss.InputError, "above 1"),
        ({"criterion": "e"}, ss.InputError, "Unknown criterion"),
        ({"check": 5}, ss.InputError, "too few"),
        ({"check": 10**6, "units": 10**6}, ss.InputError, "the limit"),
        ({"check": 20, "units": 1}, ss.NotEstimableError, "wasted"),
    ],
)
def test_impossible_plans_are_refused(values, options, error, message):
    with pytest.raises(error, match=message):
        plan(values(), **{"use_stress": 0, "units": 50} | options)


@pytest.mark.parametrize(
    ("stress", "scales", "shapes", "message"),
    [
        ([1, 2], [100], {"shape": 1}, "scale at each stress"),
        ([1, 2], [100, -1], {"shape": 1}, "above 0"),
        ([1, 2], [100, 20], {}, "needs a value for: shape"),
        ([1, 2], [100, 20], {"shape": [1, 2]}, "one number"),
        ([1, 2], [20, 100], {"shape": 1}, "ordered forbids"),
        ([1, 1], [20, 20], {"shape": 1}, "repeats"),
        ([1], [20], {"shape": 1}, "2 to 12 steps"),
    ],
)
def test_impossible_planning_values_are_refused(stress, scales, shapes, message):
    model = ss.Model("weibull", law="linear", ordered=True)
    with pytest.raises(ss.InputError, match=message):
        plan(PlanningValues(model, stress, scales=scales, parameters=shapes), use_stress=0)


def test_pictures_show_the_closed_form_variance_and_failures(values):
    found = plan(values(), [30], use_stress=0, units=10)
    left, right = Figure().subplots(1, 2)
    times, variance = plan_variance(found, ax=left).lines[0].get_data()
    expected = [exponential_variance([time], [1, 2])[0] / 10 for time in times]
    np.testing.assert_allclose(variance, expected)
    assert times[0] < 30 < found.best_change_times[0] < times[-1]
    times, failures = plan_failures(found, ax=right).lines[0].get_data()
    np.testing.assert_allclose(failures, -10 * np.expm1(-times / 100))
