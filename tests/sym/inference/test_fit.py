import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import FAMILIES, PUBLIC, SCHEDULE, log_likelihood, public_data, simulate
from scipy import optimize, stats

import ssalt_sym as ss
from ssalt_sym.inference.mle import estimate
from ssalt_sym.inference.setting import coordinates_for
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.life_likelihood import LifeLikelihood
from ssalt_sym.numeric.rows import Rows


@pytest.mark.parametrize(
    ("name", "loglik"),
    [
        ("reliasoft_voltage", -48.88882),
        ("han_kundu_solar", -55.87844),
        ("turbine_wheels", -189.28719),
        ("rocket_motors", -15.75412),
        ("fan_eed", -53.67003),
        ("classb_motorettes", -148.53731),
        ("insulating_fluid", -160.82020),
    ],
)
def test_log_likelihood_is_the_reference_refits(reference_data, name, loglik):
    fit = PUBLIC[name][0].fit(public_data(reference_data, name))
    assert fit.loglik == pytest.approx(loglik, abs=1e-5)


def test_voltage_fit_is_reliasofts(reference_data):
    fit = ss.Model("weibull", "ce", "power").fit(public_data(reference_data, "reliasoft_voltage"))
    expected = {"intercept": 9.842122, "slope": -3.998466, "shape": 2.67829}
    assert fit.parameters == pytest.approx(expected, rel=2e-6)
    assert fit.at(2.0).quantile(0.1) == pytest.approx(507.9438, rel=1e-6)
    # ReliaSoft prints 300.48 and we find 300.504: they agree to four digits only.
    wald = fit.at(2.0).quantile_interval(0.1, level=0.9, side="lower", method="wald")
    assert wald.lower == pytest.approx(300.48, rel=1e-4)


def test_estimates_and_errors_are_those_of_r_survival(reference_data):
    wheels = ss.Model("lognormal").fit(public_data(reference_data, "turbine_wheels"))
    values, errors = (np.array([*x.values()]) for x in (wheels.parameters, wheels.standard_errors))
    np.testing.assert_allclose(np.log(values), [3.6999, -0.3287], atol=1e-4)
    np.testing.assert_allclose(errors / values, [0.0708, 0.1232], atol=1e-4)
    motors = ss.Model("weibull", law="linear").fit(public_data(reference_data, "classb_motorettes"))
    intercept, slope, shape = motors.parameters.values()
    assert [intercept, slope, -np.log(shape)] == pytest.approx(
        [16.31852, -0.04531, -1.09564], abs=1e-5
    )


def test_exponential_means_are_total_time_over_failures(reference_data):
    fit = ss.Model("exponential").fit(public_data(reference_data, "han_kundu_solar"))
    assert fit.parameters == pytest.approx({"scale_1": 8.4676875, "scale_2": 0.5464}, rel=1e-12)


def test_mixed_censoring_fit_is_scipys():
    sample = stats.CensoredData(
        [1.2, 3.1, 2.2, 4], left=[1.5], right=[2, 5], interval=[[1, 3], [2, 6]]
    )
    shape, _, scale = stats.weibull_min.fit(sample, floc=0)
    data = ss.LifeData(
        [1.2, 3.1, 2.2, 4, 0, 2, 5, 1, 2], [1.2, 3.1, 2.2, 4, 1.5, np.inf, np.inf, 3, 6]
    )
    assert ss.Model().fit(data).parameters == pytest.approx(
        {"scale": scale, "shape": shape}, rel=1e-4
    )


@pytest.mark.parametrize("rule", ["ce", "tfr"])
@pytest.mark.parametrize("family", FAMILIES)
def test_fit_to_inspections_is_a_peak_of_the_mpmath_likelihood(family, rule):
    model, exact = simulate(family, rule, units=20_000)
    lower, count = np.unique(np.floor(exact.lower * 4) / 4, return_counts=True)
    data = ss.LifeData(lower, np.where(lower < 3, lower + 0.25, np.inf), count, schedule=SCHEDULE)
    fit = model.fit(data)
    with mp.workdps(30):
        peak = log_likelihood(family, rule, "power", fit.parameters, data)
        assert fit.loglik == pytest.approx(float(peak), rel=1e-11)
        for name, value in fit.parameters.items():
            for factor in (1 - 1e-5, 1 + 1e-5):
                moved = fit.parameters | {name: value * factor}
                assert log_likelihood(family, rule, "power", moved, data) < peak


@given(
    family=st.sampled_from(["exponential2", "weibull", "lognormal", "gompertz"]),
    rule=st.sampled_from(["ce", "tfr"]),
    law=st.sampled_from(["free", "linear", "power", "arrhenius"]),
    hours=st.sampled_from([1e-6, 1e6]),
    volts=st.sampled_from([1e-6, 1e6]),
)
def test_answer_is_free_of_the_units(family, rule, law, hours, volts):
    model, data = simulate(family, rule, law, units=1000)
    schedule = ss.Schedule(
        np.multiply(SCHEDULE.change_times, hours), np.multiply(SCHEDULE.stress, volts)
    )
    scaled = ss.LifeData(data.lower * hours, data.upper * hours, schedule=schedule)
    a, b = model.fit(data), model.fit(scaled)
    assert b.at(300 * volts).quantile(0.1) == pytest.approx(
        a.at(300).quantile(0.1) * hours, rel=1e-7
    )
    assert b.loglik + data.failures * np.log(hours) == pytest.approx(a.loglik, rel=1e-10)


@given(seed=st.integers(0, 1000))
def test_counts_and_row_order_do_not_matter(seed):
    model, data = simulate("weibull", units=60, seed=seed)
    rng = np.random.default_rng(seed)
    count = rng.integers(0, 4, 60)
    rows = rng.permutation(np.arange(60).repeat(count))
    grouped = ss.LifeData(data.lower, data.upper, count, schedule=SCHEDULE)
    listed = ss.LifeData(data.lower[rows], data.upper[rows], schedule=SCHEDULE)
    assert model.fit(grouped).parameters == pytest.approx(model.fit(listed).parameters, rel=1e-7)


def test_a_batch_gives_each_samples_own_fit():
    model, samples = (
        ss.Model("weibull", "tfr", "power"),
        [simulate("weibull", seed=i)[1] for i in range(30)],
    )
    rows = Rows.from_grid(
        np.array([s.lower for s in samples]), np.array([s.upper for s in samples])
    )
    batch = estimate(
        LifeLikelihood(Layout(coordinates_for(model, samples[0]), samples[0].steps), rows)
    )
    np.testing.assert_allclose(
        batch.optimum.value, [model.fit(s).loglik for s in samples], rtol=1e-12
    )


def test_temperature_units_agree():
    _, data = simulate("weibull", law="eyring")
    lives = []
    for unit, convert in {
        "K": lambda k: k,
        "C": lambda k: k - 273.15,
        "F": lambda k: k * 1.8 - 459.67,
    }.items():
        schedule = ss.Schedule(SCHEDULE.change_times, [*map(convert, SCHEDULE.stress)])
        fit = ss.Model(law="eyring", temperature_unit=unit).fit(
            ss.LifeData(data.lower, data.upper, schedule=schedule)
        )
        lives.append(fit.at(convert(280)).median())
    assert lives == pytest.approx([lives[0]] * 3)


def test_ordered_fit_pools_as_isotonic_regression_does():
    times = np.array([0.2, 0.5, 0.6, 0.9, 1.4, 2.1, 2.2, 2.25, 2.3])
    data = ss.LifeData.from_times(times, schedule=ss.Schedule([1, 2]))
    exposure = np.clip(times[:, None] - [0, 1, 2], 0, [1, 1, np.inf]).sum(axis=0)
    rates = optimize.isotonic_regression([4, 1, 4] / exposure, weights=exposure).x
    assert any("rises with stress" in text for text in ss.Model("exponential").fit(data).warnings)
    fit = ss.Model("exponential", ordered=True).fit(data)
    np.testing.assert_allclose([*fit.parameters.values()], 1 / rates)
    assert any("restriction is active" in text for text in fit.warnings)


TWO_STEPS = ss.Schedule([5], [1, 2])


@pytest.mark.parametrize(
    ("model", "data", "cause"),
    [
        (
            ss.Model(),
            ss.LifeData.from_times([6, 7, 9], schedule=TWO_STEPS),
            "no failures in step 1",
        ),
        (ss.Model(), ss.LifeData.from_times([6, 7], [0, 0]), "no failures among"),
        (
            ss.Model(law="power"),
            ss.LifeData.from_times([1, 2, 3], stress=7),
            "only one stress level",
        ),
        (
            ss.Model(law="power"),
            ss.LifeData.from_times([1, 2, 3], schedule=TWO_STEPS),
            "only one stress",
        ),
        (ss.Model(), ss.LifeData.from_times([3, 3, 3]), "shape goes to infinity"),
        (
            ss.Model("exponential", law="power"),
            ss.LifeData.from_times([6, 7], schedule=TWO_STEPS),
            "one stress level",
        ),
        (ss.Model(), ss.LifeData.from_one_shot([1, 2], 5, [5, 5]), "Every unit had failed"),
        (ss.Model(), ss.LifeData.from_one_shot([1], 9, [4]), "no single maximum"),
        (ss.Model(), ss.LifeData.from_one_shot([1, 2], 9, [0, 9]), "maximum"),
        (ss.Model("k*(t/scale)**c"), ss.LifeData.from_times([1, 2, 4, 7]), "no single maximum"),
    ],
)
def test_no_answer_is_given_where_none_exists(model, data, cause):
    with pytest.raises(ss.NotEstimableError, match=cause):
        model.fit(data)


@pytest.mark.parametrize(
    ("model", "stress", "use", "cause"),
    [
        (ss.Model(law="arrhenius"), [300, 350], None, "never guesses"),
        (ss.Model(law="arrhenius", temperature_unit="K"), [-5, 20], None, "absolute zero"),
        (ss.Model(law="power"), [1, 2], 0, "above 0"),
        (ss.Model(law="linear"), None, None, "needs the stress"),
        (ss.Model(), [1, 2], 0.5, "only at the tested"),
    ],
)
def test_impossible_stress_is_refused(model, stress, use, cause):
    data = ss.LifeData.from_times([1, 3, 4, 5.5, 6, 8], schedule=ss.Schedule([5], stress))
    with pytest.raises(ss.InputError, match=cause):
        model.fit(data).at(use)
