"""Gamma priors on the step rates, the summary, and bad input."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import ssalt_sym as ss
from ssalt_bayes.exact import exact_posterior

TWO = ss.Schedule([5], [10, 20])
TIMES, STATUS = np.array([1, 2, 4, 5, 5.5, 6, 7, 7]), np.array([1, 0, 1, 1, 1, 1, 1, 0])
DATA = ss.LifeData.from_times(TIMES, STATUS, schedule=TWO)
PRIORS = {"scale_1": {"shape": 2, "rate": 10}, "scale_2": {"shape": 1.5, "rate": 2}}
EMPTY_FIRST = ss.LifeData.from_times([5.5, 6, 7], schedule=TWO)
TAILS = np.array([1e-9, 0.025, 0.5, 0.975, 1 - 1e-6])


def brute_force(weight=lambda first, second: 1.0, top=lambda second: 5.0):
    """Prior times likelihood times `weight`, unit by unit, over rates with first < top(second)."""

    def over_first(second):
        def joint(first):
            first = first[:, None]
            spent = first * np.minimum(TIMES, 5) + second * np.maximum(TIMES - 5, 0)
            units = np.where(TIMES <= 5, first, second) ** STATUS * np.exp(-spent)
            prior = 100 * first[:, 0] * np.exp(-10 * first[:, 0])
            return prior * units.prod(axis=1) * weight(first[:, 0], second)

        return integrate.fixed_quad(joint, 0, min(top(second), 2), n=60)[0] * density(second)

    density = stats.gamma(1.5, scale=1 / 2).pdf
    return integrate.quad(over_first, 0, 12, epsabs=0, epsrel=1e-10)[0]


def test_everything_agrees_with_brute_force_quadrature():
    posterior, total = exact_posterior(DATA, priors=PRIORS), brute_force()
    alpha, close = posterior.marginal("alpha_1"), lambda x: pytest.approx(x, rel=1e-8)
    assert posterior.log_marginal_likelihood == close(np.log(total))
    assert alpha.cdf(0.2) == close(brute_force(top=lambda y: 0.2 * y) / total)
    assert alpha.bayes_estimate() == close(brute_force(lambda x, y: x / y) / total)
    assert alpha.bayes_estimate(loss="relative") == close(
        brute_force(lambda x, y: y / x) / brute_force(lambda x, y: (y / x) ** 2)
    )
    assert posterior.predictive(TWO).reliability(6.5) == close(
        brute_force(lambda x, y: np.exp(-5 * x - 1.5 * y)) / total
    )
    assert posterior.probability_of(0.8, 2) == close(
        brute_force(top=lambda y: -np.log(0.8) / 2) / total
    )


@given(
    st.lists(st.sampled_from([0, 1, 7, 300, 10**7]), min_size=2, max_size=2),
    st.floats(0.2, 50),
    st.floats(1e-3, 1e4),
)
def test_quantiles_are_scipys_inverse_gamma_beta_prime_and_lomax(failures, shape, rate):
    data = ss.LifeData.from_times([2, 6, 8], [1, 1, 0], [*failures, 3], schedule=TWO)
    priors = {name: {"shape": shape, "rate": rate} for name in ("scale_1", "scale_2")}
    posterior, (n, m) = exact_posterior(data, priors=priors), failures
    a, b = shape + np.array(failures), rate + np.array([2 * n + 5 * m + 15, m + 9])
    for ours, theirs in [
        (posterior.marginal("scale_2"), stats.invgamma(a[1], scale=b[1])),
        (posterior.marginal("alpha_1"), stats.betaprime(*a, scale=b[1] / b[0])),
        (posterior.predictive(), stats.lomax(a[0], scale=b[0])),
    ]:
        found = ours.quantile(TAILS)
        assert theirs.cdf(found) == pytest.approx(TAILS, rel=1e-6)
        assert ours.cdf(found) == pytest.approx(TAILS, rel=1e-6)
        assert ours.cdf([[0, np.inf]]).tolist() == [[0, 1]]


def test_schedules_pool_by_stress_and_names_follow_the_fit():
    schedules = [ss.Schedule([2, 4], [30, 10, 30]), ss.Schedule([3], [10, 20])]
    data = ss.LifeData.from_times(
        [1, 3, 6, 2, 5, 7], [1, 1, 1, 1, 1, 0], schedule=schedules, profile=[0, 0, 0, 1, 1, 1]
    )
    flat = {"shape": 1, "rate": 1e-12}  # the mean of the scale is then the MLE
    posterior = exact_posterior(data, priors={f"scale_{j}": flat for j in (1, 2, 3)})
    assert posterior.failures.tolist() == [2, 2, 1]
    assert posterior.time_on_test.tolist() == [1 + 2 + 4, 1 + 2 + 2 + 3 + 3, 2 + 4]
    for name, value in ss.Model("exponential").fit(data).parameters.items():
        assert posterior.marginal(name).bayes_estimate() == pytest.approx(value)
    summary = posterior.summary()
    assert summary.use["mean"] == summary.parameters["scale_2"]
    assert summary.acceleration_factors[30] == pytest.approx(summary.parameters["alpha_1"])
    assert posterior.predictive(schedules[0]).reliability(6) == pytest.approx(
        (7 / (7 + 4)) ** 3 * (11 / (11 + 2)) ** 3
    )


def test_a_weak_prior_gives_han_and_kundus_means_and_chi_square_limits(reference_data):
    data = ss.read_life_data(reference_data / "han_kundu_solar.csv", schedule=ss.Schedule([5]))
    posterior = exact_posterior(data)
    assert posterior.time_on_test / posterior.failures == pytest.approx([8.4676875, 0.5464])
    limits = 2 * 16 * 8.4676875 / stats.chi2(2 * 16 + 1).ppf([0.5, 0.975, 0.025])
    assert posterior.interval("scale_1") == pytest.approx(limits, rel=1e-3)
    assert posterior.summary().warnings == ()
    assert exact_posterior(data, ordered=True).summary().warnings == ()


def test_one_level_and_many_levels():
    single = exact_posterior(ss.LifeData.from_times([1, 2, 3]), priors={"scale": PRIORS["scale_1"]})
    assert single.parameters == {"scale": pytest.approx(stats.invgamma(5, scale=16).median())}
    assert list(exact_posterior(single.data, ordered=True).summary().parameters) == ["scale"]
    many = ss.LifeData.from_times(np.arange(60) + 0.5, schedule=ss.Schedule(np.arange(1, 60)))
    posterior = exact_posterior(many, priors={"scale_60": PRIORS["scale_1"]})
    assert posterior.marginal("scale_60").bayes_estimate() == pytest.approx(10.5 / 2)


def test_summary_holds_the_fixed_keys_and_scipys_limits():
    posterior, scale = exact_posterior(DATA, priors=PRIORS), stats.invgamma(4.5, scale=7.5)
    summary = posterior.summary(20, b_lives=[1], times=[0.5], requirement=0.7, level=0.8)
    found, limits = json.loads(json.dumps(summary.to_dict())), scale.ppf([0.5, 0.1, 0.9])
    assert "diagnostics" not in found
    assert list(found["parameters"]) == ["scale_1", "scale_2", "alpha_1"]
    assert list(found["use"]["mean"]) == ["estimate", "lower", "upper"]
    for key, p in {"mean": 1 - np.exp(-1), "median": 0.5, "b10": 0.1, "b1": 0.01}.items():
        assert list(found["use"][key].values()) == pytest.approx(stats.expon.ppf(p) * limits)
    assert summary.reliability[0.5] == pytest.approx(np.exp(-0.5 / limits))
    assert found["requirement"][0]["probability"] == pytest.approx(scale.sf(-0.5 / np.log(0.7)))
    assert found["predictive"]["b10"] == pytest.approx(stats.lomax(4.5, scale=7.5).ppf(0.1))
    assert found["prior_share"] == pytest.approx({"scale_1": 2 / 5, "scale_2": 1.5 / 4.5})
    assert [prior["shape"] for prior in found["priors"]] == [2, 1.5]
    for words in ("80% credible", "style of DeGroot", "gamma(shape 2, rate 10)", "exceeds 0.7"):
        assert words in " ".join(str(summary).split())
    assert "<table>" in summary._repr_html_()


@pytest.mark.parametrize("side", ["lower", "upper"])
def test_one_sided_limits_take_the_whole_level(side):
    posterior = exact_posterior(DATA)
    one, two = posterior.summary(times=[1], side=side), posterior.summary(times=[1], level=0.9)
    for a, b in (one.use["b10"], two.use["b10"]), (one.reliability[1], two.reliability[1]):
        assert getattr(a, side) == pytest.approx(getattr(b, side))
    other = {"lower": "upper", "upper": "lower"}[side]
    assert np.isinf(getattr(one.use["b10"], other))
    assert getattr(one.reliability[1], other) == (side == "lower")
    assert [text for text in one.warnings if "side=" not in text] == [*two.warnings]


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_defaults_do_not_depend_on_the_unit_of_time(ordered, factor):
    def run(k):
        data = ss.LifeData.from_times(k * TIMES, STATUS, schedule=ss.Schedule([5 * k, 9 * k]))
        return exact_posterior(data, ordered=ordered)

    base, scaled = run(1), run(factor)
    for name in base.parameters:
        unit = factor if name.startswith("scale") else 1
        assert np.array(scaled.interval(name)) / unit == pytest.approx(base.interval(name))
    assert scaled.prior_share == pytest.approx(base.prior_share)
    assert scaled.log_marginal_likelihood == pytest.approx(
        base.log_marginal_likelihood - STATUS.sum() * np.log(factor)
    )


@given(st.floats(1e-6, 1e6), st.floats(1.01, 1e4), st.floats(0.3, 0.999))
def test_a_stated_life_has_scipys_tails(low, ratio, sure):
    law = exact_posterior(DATA, priors={"scale_2": (low, low * ratio, sure)}).priors["scale_2"].law
    tails = stats.invgamma(law.shape, scale=law.rate).cdf([low, low * ratio])
    assert tails == pytest.approx([(1 - sure) / 2, (1 + sure) / 2])


@pytest.mark.parametrize("ordered", [False, True])
def test_a_step_without_failures_is_said_to_be_prior(ordered):
    posterior = exact_posterior(EMPTY_FIRST, ordered=ordered)
    assert posterior.prior_share["scale_1"] == 1
    assert "no failures at stress 10" in posterior.warnings[0]
    assert "decides the life at stress 10" in posterior.summary().warnings[1]
    assert "decides" not in " ".join(posterior.summary(20).warnings)


def test_a_missing_moment_has_a_reason():
    posterior = exact_posterior(EMPTY_FIRST)
    with pytest.raises(ss.NotEstimableError, match=r"no moment of order 1: .* upper tail"):
        posterior.marginal("scale_1").bayes_estimate()
    row = posterior.to_dict()["bayes_estimates"]["alpha_1"]
    assert row["relative"] is None
    assert "order -2" in row["missing"]["relative"]
    assert row["squared"] > 0


@pytest.mark.parametrize(
    ("data", "priors", "words"),
    [
        (DATA, {"scale_1": (9, 12)}, "of the posterior is prior"),
        (DATA, {"scale_1": {"shape": 1, "rate": 1e4}}, "outside the 95% limits"),
        (EMPTY_FIRST, {"scale_1": {"shape": 0.001, "rate": 1}}, "beyond floating point"),
        (ss.LifeData.from_times([1, 2, 3], schedule=TWO), None, "No unit reached"),
        (ss.LifeData.from_times([1, 2, 90], schedule=TWO), None, "life rises with stress"),
        (
            ss.LifeData.from_times([9], [0], schedule=TWO),
            None,
            "no failures at stress 10, stress 20",
        ),
    ],
)
def test_warnings(data, priors, words):
    summary = exact_posterior(data, priors=priors).summary(times=[1])
    assert words in " ".join(summary.warnings)
    assert "NaN" not in json.dumps(summary.to_dict())


@pytest.mark.parametrize(
    ("priors", "ordered", "words"),
    [
        ({"scale_1": (200, 50)}, False, "lower limit first"),
        ({"scale_1": (0, 50)}, False, "above 0"),
        ({"scale_1": (1, np.nan)}, False, "finite"),
        ({"scale_1": (50, 200, 90)}, False, "between 0 and 1"),
        ({"scale_1": (1, 1 + 1e-9)}, False, "too wide or too narrow"),
        ({"scale_1": (1e-200, 1e200)}, False, "too wide or too narrow"),
        ({"scale_1": 50}, False, r"takes \(low, high\)"),
        ({"scale_1": "50..200"}, False, r"takes \(low, high\)"),
        ({"scale_1": ("a", "b")}, False, "numbers only"),
        ({"scale_1": {"shape": 1, "scale": 2}}, False, "keys shape and rate"),
        ({"scale_1": {"shape": -1, "rate": 2}}, False, "above 0"),
        ({"shape": (1, 3)}, False, "Choose among: scale_1, scale_2"),
        ({"scale_2": (1, 3)}, True, "follow from the coefficients"),
        ({"alpha_1": (0.5, 2)}, True, "below 1"),
        ({"alpha_1": (1e-30, 0.5)}, True, "too wide or too narrow"),
        ({"alpha_1": (0.5, 0.5 + 1e-9)}, True, "too wide or too narrow"),
        ([(50, 200)], False, "by name"),
    ],
)
def test_impossible_priors_are_refused(priors, ordered, words):
    with pytest.raises(ss.InputError, match=words):
        exact_posterior(DATA, priors=priors, ordered=ordered)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda p: p.summary(5), "only at the tested"),
        (lambda p: p.summary(level=95), "level"),
        (lambda p: p.summary(times=[-1]), "time above 0"),
        (lambda p: p.summary(b_lives=[100]), "percentage"),
        (lambda p: p.summary(requirement=0.9), "needs its time"),
        (lambda p: p.probability_of(90, 1), "between 0 and 1"),
        (lambda p: p.marginal("shape"), "Unknown parameter"),
        (lambda p: p.marginal("scale_1").bayes_estimate(loss="absolute"), "Unknown loss"),
        (lambda p: p.marginal("scale_1").quantile(1), "between 0 and 1"),
        (lambda p: p.marginal("scale_1").cdf(np.nan), "negative or missing"),
        (lambda p: p.marginal("scale_1").moment(np.nan), "order"),
        (lambda p: p.predictive(ss.Schedule([1])), "no stress values"),
        (lambda p: p.predictive(ss.Schedule([1], [10, 15])), "only at the tested"),
        (lambda p: exact_posterior(ss.load_example("cables")), "only to an interval"),
        (lambda p: exact_posterior([1, 2]), "LifeData"),
    ],
)
def test_impossible_questions_are_refused(ask, words):
    with pytest.raises(ss.InputError, match=words):
        ask(exact_posterior(DATA))


def test_a_default_prior_needs_some_time_on_test():
    with pytest.raises(ss.NotEstimableError, match="unit of time"):
        exact_posterior(ss.LifeData.from_times([0], [0]))
