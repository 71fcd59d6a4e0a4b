import numpy as np
import pytest
from reference import SCHEDULE, simulate
from scipy import stats

import ssalt_sym as ss
from ssalt_sym.inference.mle import estimate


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


TWO = "arrhenius(temperature) + power(voltage)"


def test_models_of_different_stresses_are_ranked_at_one_condition():
    data = ss.load_example("diodes")
    # The lowest temperature and the lowest voltage were then never tested together.
    data = data.replace(count=data.count * (np.arange(72) >= 12))
    laws = [TWO, "power(voltage) + arrhenius(temperature)", "arrhenius(temperature)"]
    ranked = ss.compare([ss.Model(law=law) for law in laws], data, method="wald", replications=0)
    first, second, third = (one.b10.estimate for one in ranked.candidates)
    assert first == pytest.approx(second)
    assert first == pytest.approx(
        ss.Model(law=TWO).fit(data).at(temperature=85, voltage=9).quantile(0.1)
    )
    assert third == pytest.approx(ss.Model(law=laws[2]).fit(data).at(85).quantile(0.1))


def test_a_fixed_value_goes_to_the_models_that_have_it_with_a_warning(ssalt):
    asked = "compare example:lamps --family lognormal --rule ce --law arrhenius,power --bounds wald"
    more = "--temperature-unit C --fix activation_energy=0.5 --replications 0 --json"
    found = ssalt(*asked.split(), *more.split()).json
    fixed = {one["model"]["law"]: one["model"].get("fix") for one in found["candidates"]}
    assert fixed == {"arrhenius": {"activation_energy": 0.5}, "power": None}
    assert any("known before the test" in text for text in found["warnings"])
    assert ssalt(*asked.split(), *more.replace("activation", "no").split()).status == 2


def test_what_aic_cannot_weigh_is_refused_or_flagged():
    data, asked = ss.load_example("pumps"), {"method": "wald", "replications": 0}
    with pytest.raises(ss.InputError, match="pooled"):
        ss.compare([ss.Model(law="power"), ss.Model(law="power", by_mode=True)], data)
    models = [ss.Model(name, law="power", fix={"shape": 2}) for name in ("weibull", "loglogistic")]
    assert "means something else" in "".join(ss.compare(models, data, **asked).warnings)
    models = [ss.Model("weibull"), ss.Model("exponential", law="power")]
    ranked = ss.compare(models, ss.load_example("cables"), use_stress=12, **asked)
    assert "fits better than any in the table" in "".join(ranked.warnings)


def test_a_plain_verdict_needs_few_draws_and_a_given_number_is_kept():
    model, data = simulate("weibull", units=100)
    assert ss.compare([model], data, replications=60).tests["law"].replications == 60
    wrong = ss.Model("exponential").fit(ss.LifeData.from_times(np.linspace(1, 2, 50)))
    test = wrong.goodness_of_fit(replications=None)
    assert (test.replications, test.p_value) == (200, 1 / 201)


def test_a_huge_test_is_drawn_smaller_and_keeps_the_chi_square_law():
    model, data = simulate("exponential", units=30_000)
    test = model.fit(data).test_law(replications=None)
    assert "each of" in test.scheme
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 1), abs=0.15)


def test_a_sketch_has_nearly_the_likelihood_of_all_the_rows():
    model, data = simulate("weibull", units=30_000)
    fit = model.fit(data)
    few = estimate(fit.setting.likelihood.sketch(500))
    assert len(few.likelihood.rows.count) <= 1000
    assert few.optimum.value[0] == pytest.approx(fit.loglik, rel=2e-3)
    np.testing.assert_allclose(few.optimum.point[0], fit.point, atol=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_the_generalized_gamma_chooses_the_family_that_was_drawn(family):
    drawn = {"weibull": stats.weibull_min(2), "lognormal": stats.lognorm(0.5)}[family]
    data = ss.LifeData.from_times(drawn.rvs(300, random_state=0))
    ranked = ss.compare([ss.Model("generalized-gamma")], data, replications=0)
    assert ranked.to_dict()["family_choice"]["allowed"] == [family]
