import numpy as np
import pytest
from reference import SCHEDULE, simulate
from scipy import stats

import ssalt_sym as ss


def test_statistic_of_a_complete_sample_is_scipys_anderson_darling():
    times = stats.lognorm.rvs(0.7, size=40, random_state=3)
    fit = ss.Model().fit(ss.LifeData.from_times(times))
    known = {"loc": 0, "c": fit.parameters["shape"], "scale": fit.parameters["scale"]}
    peer = stats.goodness_of_fit(stats.weibull_min, times, known_params=known, n_mc_samples=1)
    # The statistic stops at the last failure, and is summed on a grid.
    assert fit.goodness_of_fit(replications=50).statistic == pytest.approx(peer.statistic, rel=0.1)


def test_wrong_family_is_rejected_under_censoring_and_the_right_one_is_not():
    model, data = simulate("lognormal", units=300, stop=2.0)
    assert (
        ss.Model("exponential", law="power").fit(data).goodness_of_fit(replications=200).p_value
        < 0.05
    )
    assert model.fit(data).goodness_of_fit(replications=200).p_value > 0.05


def test_law_test_has_the_likelihood_ratio_and_its_large_sample_p_value():
    model, data = simulate("exponential", units=400)
    test = model.fit(data).test_law(replications=2000)
    ratio = 2 * (ss.Model("exponential").fit(data).loglik - model.fit(data).loglik)
    assert test.statistic == pytest.approx(ratio)
    assert test.p_value == pytest.approx(stats.chi2.sf(ratio, 1), abs=0.04)


def test_a_bent_law_is_rejected():
    bent = ss.Model().distribution(
        {"scale_1": 3, "scale_2": 3, "scale_3": 0.2, "shape": 1.5}, SCHEDULE
    )
    data = ss.LifeData.from_times(bent.sample(200, 1), schedule=SCHEDULE)
    assert ss.Model(law="power").fit(data).test_law(replications=200).p_value < 0.01


def test_what_cannot_be_tested_says_so():
    with pytest.raises(ss.NotEstimableError, match="any two stress levels"):
        ss.Model(law="linear").fit(ss.load_example("wu")).test_law()
    with pytest.raises(ss.NotEstimableError, match="fits any such data"):
        ss.Model().fit(ss.LifeData.from_one_shot([1, 2], 100, [20, 60])).goodness_of_fit(
            replications=50
        )


def test_residuals_of_an_exponential_fit_add_up_to_the_failures():
    model, data = simulate("exponential")
    residuals = model.fit(data).residuals()
    assert residuals.lower.sum() == pytest.approx(data.failures)
    np.testing.assert_array_equal(residuals.failed, data.failed)


def test_ranking_finds_the_true_model_and_survives_a_failure():
    truth, data = simulate("lognormal", units=3000)
    models = [ss.Model("k*t/scale", law="power"), ss.Model("weibull", law="power"), truth]
    ranked = ss.compare(models, data, use_stress=280, replications=0)
    assert [one.model for one in ranked.candidates] == [truth, models[1]]
    assert ranked.candidates[1].deficit == pytest.approx(
        models[1].fit(data).aic - truth.fit(data).aic
    )
    assert ranked.candidates[0].b10 == truth.fit(data).at(280).quantile_interval(0.1)
    assert [model for model, _ in ranked.failures] == models[:1]


def test_ranking_with_no_survivor_raises_the_cause():
    with pytest.raises(ss.NotEstimableError, match="no failures"):
        ss.compare([ss.Model()], ss.LifeData.from_times([1], [0]))
