"""Plans for whatever a fit takes, against a multinomial that shares no code with ssalt."""

import json
from itertools import pairwise, product

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import brentq, minimize_scalar

import ssalt_sym as ss
from ssalt_sym.planning import PlanningValues, plan
from ssalt_sym.plots import plan_failures, plan_variance

BOLTZMANN = 8.617333262e-5
LEVEL = -np.log(0.9)


def gradient(function, theta):
    steps = 1e-5 * np.eye(len(theta))
    return np.array([function(theta + h) - function(theta - h) for h in steps]) / 2e-5


def information(hazards, theta):
    """Of one unit, if `hazards` gives each mode's cumulative hazard on a fine grid."""

    def chances(theta):
        each = np.atleast_2d(hazards(theta))
        total = each.sum(axis=0)
        failing = np.exp(-total[:-1]) * -np.expm1(-np.diff(total))
        with np.errstate(invalid="ignore"):
            shares = np.nan_to_num(np.diff(each) / np.diff(total))
        return np.append(failing * shares, np.exp(-total[-1]))

    p, slopes = chances(theta), gradient(chances, theta)
    return slopes[:, p > 1e-14] / p[p > 1e-14] @ slopes[:, p > 1e-14].T


def variance(groups, log_b10, theta):
    slope = gradient(log_b10, theta)
    return slope @ np.linalg.solve(sum(n * information(h, theta) for h, n in groups), slope)


def grid(*edges, cells=3000):
    return np.unique([a + (b - a) * np.linspace(0, 1, cells) ** 3 for a, b in pairwise(edges)])


# Two stresses

CORNERS = [(85, 6), (125, 4), (125, 8), (105, 8)]
TWO = (
    "plan --law arrhenius(temperature)+power(voltage) --temperature-unit C --shape 2 --stop 1000 "
    "--parameter activation_energy=0.7,exponent_voltage=2,scale=80000 "
    "--use-stress temperature=55,voltage=4 "
    + " ".join(f"--at temperature={t},voltage={v}" for t, v in CORNERS)
).split()
THETA = np.array([np.log(80000), 0.7, 2, np.log(2)])


def at_corner(temperature, voltage):
    heat = (1 / (temperature + 273.15) - 1 / 328.15) / BOLTZMANN

    def hazard(theta):
        log_scale = theta[0] + theta[1] * heat - theta[2] * np.log(voltage / 4)
        return (grid(0, 1000) / np.exp(log_scale)) ** np.exp(theta[3])

    return hazard


def weibull_b10(theta):
    return theta[0] + np.log(LEVEL) / np.exp(theta[-1])


def test_an_allocation_to_two_stresses_is_assessed_in_the_order_given(ssalt):
    found = json.loads(ssalt(*TWO, "--allocation", "25,5,10,20", "--json").out)
    groups = [(at_corner(*x), n) for x, n in zip(CORNERS, (25, 5, 10, 20), strict=True)]
    assert found["variance"] == pytest.approx(variance(groups, weibull_b10, THETA), rel=1e-4)
    assert found["allocation"] == [level["units"] for level in found["levels"]] == [25, 5, 10, 20]
    assert found["levels"][1]["stress"] == {"temperature": 125, "voltage": 4}
    assert found["life"] == pytest.approx(np.exp(weibull_b10(THETA)))
    assert found["optimum"]["variance"] < found["variance"]


def test_the_best_shares_are_those_of_a_full_search(ssalt):
    found = json.loads(ssalt(*TWO, "--units", 24, "--json").out)
    each, slope = [information(at_corner(*x), THETA) for x in CORNERS], gradient(weibull_b10, THETA)
    tried = np.array([(*x, 24 - sum(x)) for x in product(range(25), repeat=3) if sum(x) <= 24])
    variances = np.linalg.inv(np.tensordot(tried + 1e-7, each, 1)) @ slope @ slope
    assert found["allocation"] == tried[variances.argmin()].tolist()
    assert found["variance"] == pytest.approx(variances.min(), rel=1e-4)


def test_a_least_share_keeps_every_group(ssalt):
    found = json.loads(ssalt(*TWO, "--units", 200, "--least-share", 0.15, "--json").out)
    failures = np.array([level["expected_failures"] for level in found["levels"]])
    assert 0.15 - 1e-6 <= (failures / failures.sum()).min() < 0.16


def test_stresses_that_move_together_are_refused(ssalt):
    together = "--at temperature=85,voltage=6 --at temperature=125,voltage=8"
    refused = ssalt(*TWO[:-8], *together.split(), "--units", 40)
    assert refused.status == 3
    assert "stresses move together" in refused.err


# Ramps and cycles

POWER = {"intercept": np.log(5000), "exponent": 3, "shape": 1.5}
POWER_THETA = np.array([np.log(5000), 3, np.log(1.5)])


def test_ramps():
    def ramp(rate):
        def hazard(theta):
            age = rate ** theta[1] * grid(0, 60) ** (theta[1] + 1) / (theta[1] + 1)
            return (age / np.exp(theta[0])) ** np.exp(theta[2])

        return hazard

    ramps = [ss.Schedule(stress=[0], rate=[rate]) for rate in (0.1, 0.3)]
    values = PlanningValues(ss.Model(law="power"), ramps, parameters=POWER)
    found = plan(values, use_stress=1, allocation=[30, 10], stop=60)
    expected = variance([(ramp(0.1), 30), (ramp(0.3), 10)], weibull_b10, POWER_THETA)
    assert found.variance == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("rule", ["ce", "tfr"])
@pytest.mark.parametrize("period", [40, 1.5])
def test_cycles(rule, period):
    stop, cycles = 301, period * np.arange(1 + 301 // period)
    edges = np.append(np.sort(np.append(cycles, cycles + period / 4)), np.inf).clip(max=stop)
    times = grid(*np.unique(edges), cells=4000 // len(cycles))
    stress = np.where((times[1:] + times[:-1]) / 2 % period < period / 4, 5, 2)

    def cycled(theta):
        speed, shape = np.exp(theta[1] * np.log(stress) - theta[0]), np.exp(theta[2])
        if rule == "ce":
            return np.append(0, np.diff(times) * speed).cumsum() ** shape
        return np.append(0, np.diff(times**shape) * speed**shape).cumsum()

    def steady(theta):
        return (grid(0, stop) * np.exp(theta[1] * np.log(3) - theta[0])) ** np.exp(theta[2])

    groups = [ss.Schedule([period / 4], [5, 2], period=period), ss.Schedule(stress=[3])]
    values = PlanningValues(ss.Model("weibull", rule, "power"), groups, parameters=POWER)
    found = plan(values, use_stress=1, allocation=[10, 20], stop=stop)
    expected = variance([(cycled, 10), (steady, 20)], weibull_b10, POWER_THETA)
    assert found.variance == pytest.approx(expected, rel=1e-3)


# Shape laws, modes and fixed parameters, in steps


def stepped(change, log_scales, shapes, times):
    first = (np.minimum(times, change) / np.exp(log_scales[0])) ** shapes[0]
    age = first ** (1 / shapes[1]) + np.maximum(times - change, 0) / np.exp(log_scales[1])
    return age ** shapes[1]


X = np.array([1, 2])


def test_the_best_change_time_under_a_shape_law():
    theta = np.array([np.log(500), -np.log(5), 0.2, 0.3])
    names = "intercept", "slope", "shape_intercept", "shape_slope"
    model = ss.Model(law="linear", shape_law="linear")
    found = plan(
        PlanningValues(model, X, parameters=dict(zip(names, theta, strict=True))),
        use_stress=0,
        units=50,
        stop=120,
    )

    def at(change):
        def hazard(x):
            return stepped(change, x[0] + x[1] * X, np.exp(x[2] + x[3] * X), grid(0, change, 120))

        return variance([(hazard, 50)], lambda x: x[0] + np.log(LEVEL) / np.exp(x[2]), theta)

    best = minimize_scalar(at, bounds=(10, 115), options={"xatol": 0.02})
    assert found.change_times[0] == pytest.approx(best.x, rel=2e-3)
    assert found.variance == pytest.approx(best.fun, rel=1e-4)


@pytest.mark.parametrize("looks", [None, [30, 70, 90, 120]])
def test_failure_modes(looks):
    theta = np.array([np.log(500), -1.5, np.log(2), np.log(2000), -2.5, np.log(1.2)])
    named = {
        f"{mode}.{name}": np.exp(x) if name == "shape" else x
        for (mode, name), x in zip(
            product("ab", ("intercept", "slope", "shape")), theta, strict=True
        )
    }
    values = PlanningValues(ss.Model(law="linear", by_mode=True), X, parameters=named)
    found = plan(values, [70], use_stress=0, units=50, stop=120, inspections=looks)
    times = grid(0, *(looks or [70, 120]))

    def hazards(theta):
        return np.array(
            [stepped(70, a + b * X, np.exp([c, c]), times) for a, b, c in theta.reshape(2, 3)]
        )

    def counted(theta):
        each = hazards(theta)
        total = each.sum(axis=0)
        failing = -np.diff(np.exp(-total)) * np.diff(each) / np.diff(total)
        cells = np.add.reduceat(failing, np.searchsorted(times, [0, *looks[:-1]]), axis=1)
        return np.append(cells, np.exp(-total[-1]))

    def log_b10(theta):
        a, _, c = theta.reshape(2, 3).T
        return brentq(lambda x: np.exp((x - a) * np.exp(c)).sum() - LEVEL, 0, 9, xtol=1e-14)

    expected = variance([(hazards, 50)], log_b10, theta)
    if looks:
        slopes, slope = gradient(counted, theta), gradient(log_b10, theta)
        expected = slope @ np.linalg.solve(50 * slopes / counted(theta) @ slopes.T, slope)
    assert found.variance == pytest.approx(expected, rel=1e-4)


def test_a_fixed_shape_leaves_the_exponential_plan_on_the_scale_of_the_hazard():
    values = PlanningValues(
        ss.Model("weibull", "tfr", "linear", fix={"shape": 2}), X, scales=[100, 20]
    )
    found = plan(values, use_stress=0, units=40)
    assert (found.change_times[0] / 100) ** 2 == pytest.approx(np.log(3), rel=1e-6)
    assert found.variance == pytest.approx(9 / 40 / 2**2)
    assert [row.truth for row in found.sensitivity if "shape" in row.truth] == []


def test_with_a_fixed_slope_the_highest_stress_is_best(ssalt):
    options = "--stress 85,125 --law arrhenius --temperature-unit C --fix activation_energy=0.7"
    more = "--parameter scale=1e5 --use-stress 55 --stop 500 --units 30 --json"
    found = json.loads(ssalt("plan", *options.split(), *more.split()).out)
    scale = 1e5 * np.exp(0.7 / BOLTZMANN * (1 / 398.15 - 1 / 328.15))
    assert found["schedule"]["stress"] == [125]
    assert found["variance"] == pytest.approx(1 / (30 * -np.expm1(-500 / scale)))


def test_a_optimality_is_in_the_parameters_of_a_fit(values):
    # var(intercept) + var(slope) is 5 / p + 2 / (1 - p), where p fail in the first step.
    share = np.sqrt(5) / (np.sqrt(5) + np.sqrt(2))
    found = plan(values(), use_stress=0, units=40, criterion="a")
    assert found.change_times[0] == pytest.approx(-100 * np.log1p(-share), rel=1e-6)
    assert "A-optimal" in found.headline()


def test_life_under_a_schedule_of_use(values):
    day = ss.Schedule([0.01], [0, 0.5], period=0.02)
    found = plan(values(), [80], use_stress=day, units=40)
    weights = 1 / (500 / 5 ** np.array([0, 0.5]))
    slope, share = weights @ [0, 0.5] / weights.sum(), -np.expm1(-0.8)
    expected = ((2 - slope) ** 2 / share + (1 - slope) ** 2 / (1 - share)) / 40
    assert found.variance == pytest.approx(expected, rel=1e-3)  # it ends within some cycle


def test_simulated_fits_of_two_stresses_reach_the_stated_precision(ssalt):
    found = json.loads(ssalt(*TWO, "--allocation", "150,50,50,50", "--check", 300, "--json").out)
    check = found["check"]
    assert abs(check["standard_error"] - found["standard_error"]) < 3 * check["monte_carlo_error"]


def test_pictures_of_given_groups():
    ramps = [ss.Schedule(stress=[0], rate=[rate]) for rate in (0.1, 0.3)]
    values = PlanningValues(ss.Model(law="power"), ramps, parameters=POWER)
    found, (left, right) = plan(values, use_stress=1, units=40, stop=60), Figure().subplots(1, 2)
    shares, variances = plan_variance(found, ax=left).lines[0].get_data()
    assert shares[np.argmin(variances)] == pytest.approx(found.allocation[0] / 40, abs=1 / 40)
    times, failures = plan_failures(found, ax=right).lines[0].get_data()
    expected = -np.expm1(-((0.1**3 * times**4 / 4 / 5000) ** 1.5))
    np.testing.assert_allclose(failures, found.allocation[0] * expected, rtol=1e-6)
