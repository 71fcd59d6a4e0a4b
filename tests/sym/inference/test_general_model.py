"""Several stresses, ramps, cycles, shape laws, modes and late entry, against SciPy's quadrature."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import brentq

import ssalt_sym as ss
from ssalt_sym.inference.setting import setting_for

LAW = "power(volts) + linear(heat)"
VALUES = {"intercept": 4.0, "slope_volts": -1.5, "slope_heat": -0.02}
STRESS = {"volts": [1.0, 3.0, 2.0], "heat": [20.0, 20.0, 60.0]}
RATE = {"volts": [0.5, 0, -0.1], "heat": [0, 10.0, 0]}
SCHEDULES = {
    "steps": ss.Schedule([4, 7], STRESS),
    "ramps": ss.Schedule([4, 7], STRESS, rate=RATE | {"volts": [0.5, 0, 0.1]}),
    "cycles": ss.Schedule([4, 7], STRESS, period=9),
    "cycles of ramps": ss.Schedule([4, 7], STRESS, rate=RATE, period=9),
}
STANDARD = {
    "weibull": ("shape", stats.weibull_min),
    "lognormal": ("sigma", stats.lognorm),
    "loglogistic": ("shape", stats.fisk),
}
# Exact, surviving, inspected, failed at the first look, and two that entered late.
LOWER, UPPER = [2.5, 7.0, 21.0, 5.0, 0.0, 12.0, 3.5], [2.5, 7.0, np.inf, 11.5, 8.0, 12.0, 6.0]
ENTRY, COUNT = [0, 0, 0, 0, 0, 6.5, 1.0], [1, 2, 3, 2, 1, 1, 1]


def scale(schedule, time, values=VALUES):
    within = time % schedule.period if schedule.period else time
    step = np.searchsorted(schedule.change_times, within)
    since = within - [0, *schedule.change_times][step]
    volts, heat = (
        x[step] + schedule.rates.get(k, [0] * 3)[step] * since for k, x in STRESS.items()
    )
    return np.exp(np.dot([*values.values()][:3], [1, np.log(volts), heat]))


def integral(function, start, stop):
    corners = [t for n in range(30) for t in (9 * n, 9 * n + 4, 9 * n + 7) if start < t < stop]
    return quad(function, start, stop, points=corners or None, limit=300, epsabs=1e-12)[0]


def hazards(family, rule, schedule, shape, values=VALUES):
    """The hazard and its integral. TFR's reference is the schedule's start."""
    law, reference = STANDARD[family][1](shape), scale(schedule, 0, values)

    def standard(age):
        return np.exp(law.logpdf(age) - law.logsf(age))

    def age(t):
        return integral(lambda u: 1 / scale(schedule, u, values), 0, t)

    def hazard(t):
        own = scale(schedule, t, values)
        if rule == "ce":
            return standard(age(t)) / own
        return standard(t / (own if family == "weibull" else reference)) / own

    return hazard, lambda t: -law.logsf(age(t)) if rule == "ce" else integral(hazard, 0, t)


def log_likelihood(modes, causes):
    def level(t):
        return sum(cumulative(t) for _, cumulative in modes)

    total = 0.0
    for lower, upper, entry, count, cause in zip(LOWER, UPPER, ENTRY, COUNT, causes, strict=True):
        hazard = modes[cause][0]
        if upper == np.inf:
            chance = np.exp(-level(lower))
        elif lower == upper:
            chance = hazard(lower) * np.exp(-level(lower))
        elif len(modes) == 1:
            chance = np.exp(-level(lower)) - np.exp(-level(upper))
        else:
            chance = integral(lambda t, h=hazard: h(t) * np.exp(-level(t)), lower, upper)
        total += count * (np.log(chance) + level(entry))
    return total


def evaluate(model, values, schedule, mode=None):
    """ssalt's log-likelihood, once its derivatives have been checked by differences."""
    data = ss.LifeData(LOWER, UPPER, COUNT, schedule=schedule, entry=ENTRY, mode=mode)
    setting = setting_for(model, data)
    point = setting.coordinates.point(values)
    moves = 1e-5 * np.eye(len(point))
    points = np.vstack([point, point + moves, point - moves])
    likelihood = setting.likelihood.take(np.zeros(len(points), int))
    with np.errstate(all="ignore"):
        at = likelihood(points)
    for exact, lower_order in ((at.gradient, at.value), (at.hessian, at.gradient)):
        up, down = np.split(lower_order[1:], 2)
        assert exact[0] == approx((up - down) / 2e-5, rel=1e-5, abs=1e-5)
    return at.value[0]


@pytest.mark.parametrize("history", SCHEDULES)
@pytest.mark.parametrize(
    ("family", "rule"),
    [
        ("weibull", "ce"),
        pytest.param("lognormal", "ce", marks=pytest.mark.slow),
        pytest.param("weibull", "tfr", marks=pytest.mark.slow),
        pytest.param("loglogistic", "tfr", marks=pytest.mark.slow),
    ],
)
def test_log_likelihood_is_that_of_quadrature(family, rule, history):
    schedule, values = SCHEDULES[history], VALUES | {STANDARD[family][0]: 1.6}
    expected = log_likelihood([hazards(family, rule, schedule, 1.6)], [0] * 7)
    assert evaluate(ss.Model(family, rule, LAW), values, schedule) == approx(expected, 1e-7)


def test_inspected_modes_are_integrated_and_do_not_split():
    schedule, other = SCHEDULES["steps"], dict(zip(VALUES, (3.0, -0.5, -0.01), strict=True))
    modes = [
        hazards("weibull", "ce", schedule, 2.5),
        hazards("weibull", "ce", schedule, 0.8, other),
    ]
    values = {f"a.{k}": x for k, x in (VALUES | {"shape": 2.5}).items()}
    values |= {f"b.{k}": x for k, x in (other | {"shape": 0.8}).items()}
    causes = [0, 1, 0, 0, 1, 0, 1]
    found = evaluate(ss.Model(law=LAW, by_mode=True), values, schedule, ["ab"[i] for i in causes])
    assert found == approx(log_likelihood(modes, causes), 1e-7)


@pytest.mark.parametrize("family", STANDARD)
def test_with_a_shape_law_a_unit_carries_its_fraction_failed(family):
    name, standard = STANDARD[family]
    schedule, starts, laws, ages = SCHEDULES["steps"], [0, 4, 7], [], [0.0]
    for step, volts in enumerate(STRESS["volts"]):
        laws.append(standard(np.exp(0.2) * volts**0.4, scale=scale(schedule, starts[step] + 1)))
        if step:
            ages.append(laws[-1].isf(laws[-2].sf(ages[-1] + starts[step] - starts[step - 1])))

    def at(t):
        step = np.searchsorted(starts[1:], t)
        return laws[step], ages[step] + t - starts[step]

    def hazard(t):
        law, age = at(t)
        return law.pdf(age) / law.sf(age)

    expected = log_likelihood([(hazard, lambda t: -at(t)[0].logsf(at(t)[1]))], [0] * 7)
    model = ss.Model(family, law=LAW, shape_law="power(volts)")
    values = VALUES | {f"{name}_intercept": 0.2, f"{name}_slope": 0.4}
    assert evaluate(model, values, schedule) == approx(expected, 1e-9)


@pytest.mark.parametrize("rule", ["ce", pytest.param("tfr", marks=pytest.mark.slow)])
@pytest.mark.parametrize("history", ["ramps", "cycles of ramps"])
def test_quantile_and_mean_under_a_history_are_those_of_quadrature(rule, history):
    schedule = SCHEDULES[history]
    life = ss.Model("weibull", rule, LAW).distribution(VALUES | {"shape": 2.2}, schedule)
    level = hazards("weibull", rule, schedule, 2.2)[1]
    assert life.quantile(0.7) == approx(brentq(lambda t: level(t) + np.log(0.3), 1, 60), 1e-8)
    assert life.mean() == approx(integral(life.reliability, 0, 80), 1e-6)


@pytest.mark.parametrize("rule", ["ce", "tfr"])
def test_a_hundred_thousand_cycles_are_summed_as_if_one_by_one(rule):
    cycles, shape, scales = 100_000, 2.5, np.exp(14) * np.array([1.0, 3.0]) ** -2
    schedule = ss.Schedule([1], [1, 3], period=3)
    values = {"intercept": 14, "slope": -2, "shape": shape}
    life = ss.Model("weibull", rule, "power").distribution(values, schedule)
    edges = 3.0 * np.arange(cycles)[:, None] + [0, 1, 3]
    if rule == "ce":
        expected = (np.diff(edges) / scales).sum() ** shape
    else:
        expected = (np.diff(edges**shape) / scales**shape).sum()
    assert -np.log(life.reliability(3.0 * cycles)) == approx(expected, 1e-8)


def test_stepped_lomax_mean_is_right_near_shape_one():
    values = {"scale_1": 1, "scale_2": 0.5, "shape": 1.01}
    expected = (1 - 6**-0.01) / 0.01 + 0.5 * 6**-0.01 / 0.01
    assert ss.Model("lomax").distribution(values, ss.Schedule([5])).mean() == approx(expected)


def test_a_falling_ramp_is_followed_only_as_long_as_its_own_units():
    schedules = [ss.Schedule(stress=[10], rate=[-1]), ss.Schedule(stress=[2])]
    times = [0.3, 0.5, 0.8, 1.1, 1.6, 40, 55, 70, 90, 120]
    data = ss.LifeData.from_times(times, schedule=schedules, profile=[0] * 5 + [1] * 5)
    found = ss.Model("exponential", law="power").fit(data).parameters
    power, scale = 1 - found["slope"], np.exp(found["intercept"])
    exposure = [(10**power - (10 - t) ** power) / power for t in times[:5]]
    exposure += [t * 2 ** (power - 1) for t in times[5:]]
    assert scale == pytest.approx(np.mean(exposure), rel=1e-7)
