import math

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import ssalt_sym as ss
from ssalt_sym.formulas import exact_law
from ssalt_sym.inference.bounds.exact import exact_method, exact_scale_limits
from ssalt_sym.model.families import scale


def draw(means, changes, units, runs, rng, stop=np.inf, stop_at=None):
    """Times and statuses of `runs` tests, stopped at a time or at a failure."""
    starts = np.append(0, changes)
    hazards = np.append(0, np.cumsum(np.diff(starts) / means[:-1]))
    luck = np.sort(rng.exponential(size=(runs, units)), axis=1)
    step = np.searchsorted(hazards, luck) - 1
    lives = starts[step] + (luck - hazards[step]) * np.array(means)[step]
    end = lives[:, [stop_at - 1]] if stop_at else stop
    return np.minimum(lives, end), lives <= end


def totals(times, failed, changes):
    """Each step's failures and time on test, on the last axis."""
    edges = np.array([0, *changes, np.inf])
    within = (times[..., None] > edges[:-1]) & (times[..., None] <= edges[1:])
    exposure = np.clip(times[..., None], edges[:-1], edges[1:]) - edges[:-1]
    return (within & failed[..., None]).sum(axis=-2), exposure.sum(axis=-2)


def stepped(times, failed, changes, stress=None):
    return ss.LifeData.from_times(times, failed, schedule=ss.Schedule(changes, stress))


def test_the_solar_data_give_the_reference_limits(reference_data):
    rows = np.loadtxt(reference_data / "han_kundu_solar.csv", delimiter=",", skiprows=1)
    data = ss.LifeData.from_times(*rows.T[:3], schedule=ss.Schedule([5], [293, 353]))
    assert exact_scale_limits(data, 293, 0.025) == pytest.approx((5.348863, 14.48738), rel=2e-7)
    assert exact_scale_limits(data, 353, 0.025) == pytest.approx((0.3499219, 0.9448449), rel=2e-7)
    assert "each step's estimate for a test with Type-I censoring" in exact_method(data)


def test_the_derived_law_is_the_integral_of_the_density_of_two_failures_among_three():
    values = {exact_law.entered: 3, exact_law.failures: 2, exact_law.length: 1, scale: 2}
    derived = exact_law.step_law().cdf.subs(values | {exact_law.time_on_test: sp.Rational(12, 5)})
    life = stats.expon(scale=2)
    both = integrate.quad(lambda t: life.pdf(t) * life.cdf(min(1, 1.4 - t)), 0, 1, points=[0.4])
    assert float(derived.doit()) == pytest.approx(3 * life.sf(1) * both[0], rel=1e-10)


def test_the_fast_sum_is_the_derived_law_term_by_term_where_doubles_would_fail():
    units, changes = 80, [1.0]
    times, failed = draw([1.0, 1.0], changes, units, 1, np.random.default_rng(1))
    counts, exposure = totals(times[0], failed[0], changes)
    lower, _ = exact_scale_limits(stepped(times[0], failed[0], changes), 1, 0.025)
    names = exact_law.failures, exact_law.index, exact_law.time_on_test, scale
    term = exact_law.step_law().cdf.function.subs({exact_law.entered: units, exact_law.length: 1})
    term = sp.lambdify(names, term, "mpmath")
    with mpmath.workdps(70):
        mean, estimate = mpmath.mpf(lower), mpmath.mpf(exposure[0] / counts[0])
        terms = [term(k, i, k * estimate, mean) for k in range(1, units) for i in range(k + 1)]
        # The chance of a failure in each step differs from 1 by 1e-11.
        assert max(terms) * np.finfo(float).eps > 1e-6
        assert float(mpmath.fsum(terms)) == pytest.approx(0.975, abs=1e-9)


@pytest.mark.parametrize(
    ("means", "changes", "units", "stopping"),
    [
        ([4, 1.5], [2], 9, {"stop": 3}),
        ([4, 1.5], [2], 10, {"stop_at": 7}),
        ([4, 1.5], [2], 8, {}),
        ([6, 3, 1], [2, 3.5], 12, {"stop": 4.5}),
        ([6, 3, 1], [2, 3.5], 14, {"stop_at": 11}),
    ],
)
def test_at_each_limit_simulated_estimates_pass_the_observed_one_as_often_as_the_tail(
    means, changes, units, stopping
):
    rng, tail = np.random.default_rng(2), 0.1
    times, failed = draw(means, changes, units, 100, rng, **stopping)
    counts, exposure = totals(times, failed, changes)
    usual = (counts > 1).all(axis=1) & (failed.all(axis=1) == (not stopping))
    run = np.flatnonzero(usual)[0]
    data, estimates = stepped(times[run], failed[run], changes), exposure[run] / counts[run]
    for step, estimate in enumerate(estimates):
        limits = exact_scale_limits(data, step + 1, tail)
        for limit, expected in zip(limits, (1 - tail, tail), strict=True):
            truth = np.where(np.arange(len(means)) == step, limit, estimates)
            count, time = totals(*draw(truth, changes, units, 20_000, rng, **stopping), changes)
            exists = (count > 0).all(axis=1)
            below = (time[exists, step] / count[exists, step] <= estimate).mean()
            assert below == pytest.approx(expected, abs=4 * math.sqrt(0.09 / exists.sum()))


@pytest.mark.parametrize(
    ("times", "status", "freedom", "words"),
    [
        ([1, 2, 4], [1, 1, 1], (6, 6), "no censoring"),
        ([1, 2, 2, 2], [1, 1, 0, 0], (4, 4), "with Type-II"),
        ([1, 1, 2, 2], [1, 0, 1, 0], (4, 4), "progressive Type-II"),
        ([1, 2, 3, 3], [1, 1, 0, 0], (6, 4), "Type-I censoring, adding two degrees"),
        ([1, 1.5, 2, 3], [1, 0, 1, 0], (6, 4), "several times, adding two degrees"),
        ([0, 1, 2, 4], [0, 1, 1, 1], (6, 6), "no censoring"),
    ],
)
def test_constant_stress_gives_the_chi_square_limits(times, status, freedom, words):
    data = ss.LifeData.from_times(times, status)
    expected = 2 * sum(times) / stats.chi2.ppf([0.95, 0.05], freedom)
    assert exact_scale_limits(data, None, 0.05) == pytest.approx(expected)
    assert words in exact_method(data)


def test_each_oven_stands_on_its_own_and_one_without_failures_has_a_lower_limit():
    data = ss.LifeData.from_times([500, 30, 70], [0, 1, 1], [77, 1, 1], stress=[85, 125, 125])
    assert exact_scale_limits(data, 85, 0.1) == pytest.approx((38500 / math.log(10), math.inf))
    assert exact_scale_limits(data, 125, 0.1) == pytest.approx(200 / stats.chi2.ppf([0.9, 0.1], 4))


def test_steps_without_failures_or_never_entered():
    data = stepped([5, 6, 8], [1, 1, 1], [4, 20], [10, 20, 30])
    assert exact_scale_limits(data, 10, 0.1) == pytest.approx((12 / math.log(10), math.inf))
    assert exact_scale_limits(data, 20, 0.1) == pytest.approx(14 / stats.chi2.ppf([0.9, 0.1], 6))
    assert exact_scale_limits(data, 30, 0.1) == (0, math.inf)


@given(st.floats(0.001, 1))
def test_one_failure_never_gives_a_higher_lower_limit_than_none(time):
    one = exact_scale_limits(stepped([time, *[2] * 9], [1, *[0] * 9], [1]), 1, 0.05)
    none = exact_scale_limits(stepped([2] * 10, [0] * 10, [1]), 1, 0.05)
    assert 0 < one[0] <= none[0] * (1 + 1e-9)
    # As the mean grows, the one failure becomes uniform over the step.
    assert math.isinf(one[1]) or time < 0.05


def test_limits_follow_the_unit_of_time_and_ignore_a_change_to_the_same_stress():
    times, failed = np.array([0.5, 1, 1.9, 2.2, 2.4, 3, 3]), [1, 1, 1, 1, 1, 0, 0]
    plain = stepped(times, failed, [2], [7, 9])
    split = stepped(times * 1e6, failed, [1e6, 2e6], [7, 7, 9])
    for level in (7, 9):
        limits = np.array(exact_scale_limits(plain, level, 0.05))
        assert exact_scale_limits(split, level, 0.05) == pytest.approx(1e6 * limits)


@pytest.mark.parametrize(
    ("data", "level", "cause"),
    [
        (ss.LifeData([0, 1], [1, 2]), None, "inspection"),
        (ss.LifeData.from_times([2, 3], entry=[1, 0]), None, "late entry"),
        (ss.LifeData.from_times([2, 3], schedule=ss.Schedule([], [1], rate=[1])), 1, "ramps"),
        (ss.LifeData.from_times([2, 3], schedule=ss.Schedule([1], period=2)), 1, "repeats"),
        (stepped([1, 3], [1, 1], [2], {"a": [1, 2], "b": [3, 3]}), 1, "several stresses"),
        (stepped([1, 1, 3, 4], [1, 0, 1, 1], [2]), 1, "left earlier"),
        (stepped([1, 3, 3.5, 4], [1, 1, 0, 0], [2]), 1, "left earlier"),
        (stepped([1, 3, 5], [1, 1, 1], [2, 4], [7, 9, 7]), 9, "7 is used more than once"),
        (stepped([1, 3], [1, 1], [2], [7, 9]), 8, r"tested stresses \(7, 9\)"),
        (stepped([1, 3], [1, 1], [2], [7, 9]), None, "tested stresses"),
        (stepped(np.linspace(1, 3, 900), None, [2]), 1, "200 failures in a step"),
    ],
)
def test_other_tests_are_refused_with_the_reason_and_the_alternative(data, level, cause):
    with pytest.raises(ss.InputError, match=f"{cause}.*--bounds calibrated"):
        exact_scale_limits(data, level, 0.05)


@pytest.mark.study
@pytest.mark.parametrize(
    ("means", "changes", "units", "stopping"),
    [
        ([2], [], 10, {"stop": 1}),
        ([2], [], 10, {"stop_at": 4}),
        ([4, 1.5], [2], 10, {"stop": 3.5}),
        ([4, 1.5], [2], 10, {"stop_at": 8}),
        ([12, 4.5], [5], 20, {"stop_at": 16}),
        ([6, 3, 1], [2, 3.5], 15, {"stop": 4.5}),
    ],
)
def test_coverage_in_each_tail(means, changes, units, stopping):
    runs, tail = 4000, 0.05
    times, failed = draw(means, changes, units, runs, np.random.default_rng(3), **stopping)
    limits = np.array(
        [
            [exact_scale_limits(data, step + 1, tail) for step in range(len(means))]
            for data in (stepped(*test, changes) for test in zip(times, failed, strict=True))
        ]
    )
    # A test that ends before its last step is outside the condition of the upper limit's law.
    reached = times.max(axis=1) > max(changes, default=0)
    too_high, too_low = limits[..., 0] > means, limits[..., 1] < means
    misses = np.array([too_high.mean(0), too_low[reached].mean(0), too_low.mean(0)])
    print(means, units, stopping, "lower, upper, and upper over all tests:", *misses.round(3))
    assert misses[:2].max() < tail + 3 * math.sqrt(tail * (1 - tail) / runs)
