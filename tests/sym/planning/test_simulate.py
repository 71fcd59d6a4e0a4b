import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ssalt_sym as ss
from ssalt_sym.planning import plan, simulate


def ce_cdf(time):
    return stats.weibull_min(2).cdf(np.minimum(time, 60) / 100 + np.maximum(time - 60, 0) / 20)


def tfr_cdf(time):
    return -np.expm1(-((np.minimum(time, 60) / 100) ** 2) - np.maximum(time**2 - 60**2, 0) / 20**2)


@pytest.mark.parametrize(("rule", "cdf"), [("ce", ce_cdf), ("tfr", tfr_cdf)])
def test_lives_pass_scipys_ks_test(values, rule, cdf):
    data = simulate(values("weibull", rule, shape=2), [60], units=5000)
    assert stats.kstest(data.upper, cdf).pvalue > 0.001


@given(st.integers(1, 30), st.floats(61, 120), st.integers(0, 99))
def test_a_stop_only_censors_the_complete_test(values, last, stop, seed):
    lives = simulate(values(), [60], units=30, seed=seed).upper
    data = simulate(values(), [60], units=30, stop=stop, stop_after=last, seed=seed)
    end = min(stop, lives[last - 1])
    np.testing.assert_array_equal(data.lower, np.minimum(lives, end))
    assert data.failures == (lives <= end).sum()


def test_inspection_counts_pass_scipys_chi_square_test(values):
    looks = np.array([30, 60, 70.0])
    data = simulate(values("weibull", shape=2), [60], units=10**9, inspections=looks)
    assert data.upper.tolist() == [*looks, np.inf]
    assert stats.chisquare(data.count, 10**9 * np.diff([0, *ce_cdf(looks), 1])).pvalue > 0.001


def test_one_shot_counts_pass_scipys_binomial_test(values):
    data = simulate(values("weibull", shape=2), [60], units=20_001, one_shot=[40, 70])
    failed, survived = data.count.astype(int).reshape(2, 2)
    assert (failed + survived).tolist() == [10_001, 10_000]
    for k, n, time in zip(failed, failed + survived, (40, 70), strict=True):
        assert stats.binomtest(k, n, ce_cdf(time)).pvalue > 0.001


def test_a_plans_schedule_can_be_simulated_and_fitted(values):
    assumed = values(stress=(1, 2, 3))
    found = plan(assumed, use_stress=0, units=4000)
    fit = assumed.model.fit(simulate(assumed, found.schedule, units=4000))
    assert fit.standard_errors["intercept"] == pytest.approx(found.standard_error, rel=0.05)
    assert fit.parameters["intercept"] == pytest.approx(np.log(500), abs=4 * found.standard_error)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stop": 50}, "Stop later"),
        ({"inspections": [20, 40]}, "Stop later"),
        ({"inspections": [90, 70]}, "rising"),
        ({"inspections": []}, "missing"),
        ({"one_shot": [90], "stop": 100}, "one way"),
        ({"one_shot": [70, 80, 90], "units": 2}, "as many units"),
        ({"stop_after": 11}, "from 1 to 10"),
        ({"units": 10**9}, "whole number"),
        ({"seed": -1}, "seed"),
    ],
)
def test_impossible_tests_are_refused(values, options, message):
    with pytest.raises(ss.InputError, match=message):
        simulate(values(), [60], **{"units": 10} | options)


def test_lives_beyond_floating_point_are_refused(values):
    with pytest.raises(ss.InputError, match="floating point"):
        simulate(values("weibull", shape=0.001), [60], units=50)
