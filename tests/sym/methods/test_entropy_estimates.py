"""The entropy estimators, and the tampered fit that they are applied to."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ssalt_sym as ss
from ssalt_sym.methods.entropy import fit_tampered, sample_entropy

ESTIMATORS = ["vasicek", "van-es", "correa"]
SAMPLE = np.random.default_rng(1).gamma(2.0, 3.0, 40)


def on_steps(times, *changes, **options):
    return ss.LifeData.from_times(times, schedule=ss.Schedule(changes), **options)


def test_vasicek_and_van_es_match_sums_written_out():
    values = [7, 1, 4, 2, 11]
    vasicek = np.log(np.array([1, 3, 5, 7, 4]) * 5 / 2).mean()
    van_es = np.log([3, 5, 7]).mean() + 1 / 2 + 1 / 3 + 1 / 4 + 1 / 5
    assert sample_entropy(values, window=1) == pytest.approx(vasicek)
    assert sample_entropy(values, estimator="van-es", window=2) == pytest.approx(van_es)


@pytest.mark.parametrize("window", [1, 4, 19])
def test_correa_with_the_value_repeated_matches_scipy(window):
    theirs = stats.differential_entropy(SAMPLE, window_length=window, method="correa")
    ours = sample_entropy(SAMPLE, estimator="correa", window=window, edges="value")
    assert ours == pytest.approx(theirs, rel=1e-12)


@pytest.mark.parametrize("window", [1, 4, 19])
def test_correa_with_the_rank_repeated_matches_numpy_least_squares(window):
    ordered = np.sort(SAMPLE)
    windows = (np.arange(40)[:, None] + np.arange(-window, window + 1)).clip(0, 39)
    slopes = [np.polyfit(ordered[ranks], ranks / 40, 1)[0] for ranks in windows]
    ours = sample_entropy(SAMPLE, estimator="correa", window=window)
    assert ours == pytest.approx(-np.log(slopes).mean(), rel=1e-10)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_large_sample_gives_scipys_exact_entropy(estimator):
    law = stats.gamma(2.0, scale=3.0)
    found = sample_entropy(law.rvs(50_000, random_state=0), estimator=estimator)
    assert found == pytest.approx(law.entropy(), abs=0.025)


@given(st.sampled_from(ESTIMATORS), st.integers(-200, 200), st.integers(1, 19))
def test_a_change_of_unit_adds_its_logarithm(estimator, power, window):
    base, scaled = (
        sample_entropy(SAMPLE * factor, estimator=estimator, window=window)
        for factor in (1, 10.0**power)
    )
    assert scaled - power * np.log(10) == pytest.approx(base, abs=1e-9)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("values", [[1, 2, 2, 2, 5, 6], [3, 3, 3]])
def test_ties_that_fill_a_window_are_refused(estimator, values):
    with pytest.raises(ss.NotEstimableError, match="Tied values"):
        sample_entropy(values, estimator=estimator, window=1)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (SAMPLE, {"window": 20}, "1 to 19"),
        (SAMPLE, {"window": 0}, "1 to 19"),
        (SAMPLE, {"window": 2.5}, "whole number"),
        (SAMPLE, {"estimator": "ebrahimi"}, "vasicek, van-es, correa"),
        (SAMPLE, {"edges": "wrap"}, "rank, value"),
        ([1, 2, np.nan], {}, "finite"),
        ([[1, 2, 3]], {}, "one list"),
        (np.arange(10**6), {"estimator": "correa", "window": 10**5}, "smaller window"),
    ],
)
def test_bad_input_is_refused(values, options, message):
    with pytest.raises(ss.InputError, match=message):
        sample_entropy(values, **options)


def test_three_steps_match_the_papers_formulas_2_4_and_2_5():
    fit = fit_tampered(on_steps([1, 3, 4, 5, 5.5, 6.25, 6.5], 4, 6))
    rate = 3 / (8 + 4 * 4)
    alpha = rate * (2.5 + 2 * 2) / 2
    gamma = 0.75 * rate / (2 * alpha)
    late = (np.array([0.25, 0.5]) + gamma * 2) / (alpha * gamma) + 4
    assert (fit.rate, *fit.coefficients) == pytest.approx((rate, alpha, gamma), rel=1e-9)
    assert fit.lives == pytest.approx([1, 3, 4, 1 / alpha + 4, 1.5 / alpha + 4, *late], rel=1e-9)
    assert not fit.warnings


@given(st.integers(1, 60), st.integers(0, 1000))
def test_any_number_of_steps_gives_time_on_test_over_failures(steps, seed):
    rng = np.random.default_rng(seed)
    counts = rng.integers(1, 5, steps)
    times = np.arange(steps).repeat(counts) + rng.uniform(0.01, 1, counts.sum())
    fit = fit_tampered(on_steps(times, *range(1, steps)))
    means = (times[:, None] - np.arange(steps)).clip(0, 1).sum(axis=0) / counts
    assert np.cumprod([fit.mean_life, *fit.coefficients]) == pytest.approx(means, rel=1e-7)
    assert fit.lives.mean() == pytest.approx(fit.mean_life, rel=1e-7)
    assert (np.diff(fit.lives) > 0).all()


def test_one_step_gives_the_statistic_of_a_plain_sample_by_scipy():
    entropy = stats.differential_entropy(SAMPLE, window_length=3, method="vasicek")
    found = fit_tampered(on_steps(SAMPLE)).kl_statistic()
    assert found == pytest.approx(1 + np.log(SAMPLE.mean()) - entropy)


def test_counts_stand_for_repeated_rows():
    counted = on_steps([3, 1, 9, 5], 2, status=[1, 1, 0, 1], count=[2, 1, 0, 1])
    assert fit_tampered(counted).lives == pytest.approx(
        fit_tampered(on_steps([1, 3, 3, 5], 2)).lives
    )


def test_a_coefficient_above_1_is_given_and_reported():
    fit = fit_tampered(on_steps([0.2, 0.4, 0.6, 11], 1))
    assert fit.coefficients == pytest.approx([10 / (2.2 / 3)])
    assert "alpha_1 = 13.64" in str(fit)


def test_a_repeated_stress_has_its_own_coefficient_and_a_high_start_is_reported():
    schedule = ss.Schedule([2, 4], [30, 20, 30])
    fit = fit_tampered(ss.LifeData.from_times([1, 3, 3.5, 4.1], schedule=schedule))
    assert np.cumprod([fit.mean_life, *fit.coefficients]) == pytest.approx([7, 2.25, 0.1])
    assert "not the lowest" in fit.warnings[0]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (on_steps([1, 2, 3, 4], 2, status=[1, 1, 1, 0]), "censored: 1 of 4"),
        (ss.LifeData([1, 2, 3], [1, 2.5, 3]), "For 1 unit .* interval"),
        (ss.LifeData.from_times([1, 2, 3, 4], stress=[5, 5, 6, 6]), "2 schedules"),
        (on_steps([3, 4, 5], 2), "step 1,.*life-stress law"),
        (on_steps([1, 2, 5], 2, 4), "step 2,.*life-stress law"),
        (on_steps([1, 2, 3], 2, 4, 6), r"step 3 \(nor in 1 other step\).*change at 4"),
    ],
)
def test_a_broken_assumption_is_named(data, message):
    with pytest.raises(ss.NotEstimableError, match=message):
        fit_tampered(data)


@pytest.mark.parametrize("data", [[1, 2, 3], on_steps([1, 2], count=[10**11, 1])])
def test_what_is_no_data_or_too_many_is_refused(data):
    with pytest.raises(ss.InputError):
        fit_tampered(data)
