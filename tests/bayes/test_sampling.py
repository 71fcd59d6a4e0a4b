import numpy as np
import pytest
from reference import BURR, PUBLIC, public_data, simulate
from scipy import special, stats

import ssalt_bayes as sb
import ssalt_sym as ss
from ssalt_bayes import compat

FRACTIONS = np.array([0.05, 0.5, 0.95])
RELAYS = ss.load_example("relays")
CAPACITORS = ss.load_example("capacitors")
WEIBULL = ss.Model("weibull", law="arrhenius", temperature_unit="C")


def assert_drawn_from(cdf, draws):
    """Within four standard errors of 1,000 independent draws."""
    errors = np.sqrt(FRACTIONS * (1 - FRACTIONS) / 1000)
    np.testing.assert_array_less(np.abs(cdf(np.quantile(draws, FRACTIONS)) - FRACTIONS), 4 * errors)


def grid_cdf(values, log_weights):
    order = np.argsort(values, axis=None)
    total = special.softmax(log_weights).ravel()[order].cumsum()
    return lambda x: np.interp(x, values.ravel()[order], total)


@pytest.fixture(scope="module")
def posterior():
    return sb.sample(WEIBULL, CAPACITORS, priors={"activation_energy": (0.5, 0.9)}, use_stress=55)


@pytest.mark.parametrize("name", ["reliasoft_voltage", "han_kundu_solar"])
def test_public_step_stress_data_sample_cleanly(reference_data, name):
    model, use = PUBLIC[name]
    found = sb.sample(model, public_data(reference_data, name), use_stress=use).to_dict()
    assert found["diagnostics"]["max_rhat"] < 1.01
    assert found["diagnostics"]["min_ess"] > 400
    assert found["diagnostics"]["divergences"] == 0


def test_weibull_posterior_is_the_one_on_a_grid(posterior):
    # The likelihood and the documented default priors, written out.
    shape, energy, level = np.meshgrid(
        np.linspace(np.log(0.6), np.log(4), 61),
        np.linspace(0.2, 1.25, 63),
        np.linspace(6.8, 9.3, 101),
        indexing="ij",
    )
    x = 11604.518 / (np.array([55, 85, 105, 125]) + 273.15)
    log_scales = level[..., None] + energy[..., None] * (x - (x[1] + x[3]) / 2)
    k, z = np.exp(shape), stats.norm.ppf(0.95)
    log_weight = stats.t(3, np.log(2000), np.log(1000) / stats.t(3).ppf(0.95)).logpdf(level)
    log_weight -= ((shape / np.log(10)) ** 2 + ((energy - 0.7) / 0.2) ** 2) * z**2 / 2
    for time, failed, count in zip(
        CAPACITORS.lower, CAPACITORS.failed, CAPACITORS.count, strict=True
    ):
        age = np.exp(-log_scales[..., 1:]) @ np.clip(
            time - np.array([0, 1000, 1500]), 0, [1000, 500, 500]
        )
        hazard = (
            shape + (k - 1) * np.log(age) - log_scales[..., 1 + np.searchsorted([1000, 1500], time)]
        )
        log_weight += count * (failed * hazard - age**k)
    b10 = np.exp(log_scales[..., 0]) * (-np.log(0.9)) ** (1 / k)
    assert_drawn_from(grid_cdf(b10, log_weight), posterior.at().quantile(0.1))
    assert posterior.probability_of(0.9, 15_000) == pytest.approx(
        1 - grid_cdf(b10, log_weight)(15_000), abs=0.05
    )


def test_three_step_trv_with_pymc_priors_is_the_exact_posterior():
    pm = compat.import_pymc()
    names, mine = ["scale_1", "scale_2", "scale_3"], pm.InverseGamma.dist(2, 60)
    exact = sb.exact_posterior(RELAYS, priors=dict.fromkeys(names, {"shape": 2, "rate": 60}))  # noqa: RUF024
    drawn = sb.sample(ss.Model("exponential", "trv"), RELAYS, priors=dict.fromkeys(names, mine))
    assert mine.name is None
    assert "InverseGamma" in repr(drawn)
    for name, values in drawn.draws.items():
        assert_drawn_from(exact.marginal(name).cdf, values)


def test_ordered_two_step_trv_is_the_exact_posterior():
    pm = compat.import_pymc()
    data = ss.LifeData.from_times([1, 2, 4, 5.5, 7, 8, 9], schedule=ss.Schedule([5]))
    exact = sb.exact_posterior(data, priors={"scale_1": {"shape": 2, "rate": 9}}, ordered=True)
    priors = {"scale_1": pm.InverseGamma.dist(2, 9), "alpha_1": pm.Uniform.dist(0, 3)}
    drawn = sb.sample(ss.Model("exponential", "trv", ordered=True), data, priors=priors)
    for name, values in drawn.draws.items():
        assert_drawn_from(exact.marginal(name).cdf, values)


def test_threshold_lies_below_the_first_failure_with_the_law_on_a_grid():
    data = ss.load_example("wu")
    drawn = sb.sample(
        ss.Model("exponential2"), data, priors={"scale_1": (30, 300), "scale_2": (5, 100)}
    )
    threshold, scale = np.meshgrid(np.linspace(0, 51.65, 1000), np.geomspace(10, 2000, 300))
    exposure = np.minimum(data.lower, 90) @ data.count - 25 * threshold
    prior = stats.norm.logpdf(
        np.log(scale), np.log(9000) / 2, np.log(10) / 2 / stats.norm.ppf(0.95)
    )
    assert drawn.draws["threshold"].max() < 51.65
    assert_drawn_from(
        grid_cdf(threshold, prior - 7 * np.log(scale) - exposure / scale), drawn.draws["threshold"]
    )


def test_an_empty_step_is_mostly_prior_in_hours_and_in_seconds():
    # The share by its definition, on a grid of the two log scales, with the documented priors.
    first, second = np.meshgrid(
        np.linspace(-5, 300, 6000), np.linspace(-3, 6, 60), indexing="ij", sparse=True
    )
    t = stats.t(3, scale=1 / stats.t(3).ppf(0.95))
    prior = t.logpdf((first - np.log(12)) / np.log(1000)) + t.logpdf((second - first) / np.log(100))
    likelihood = -25 * np.exp(-first) - 5 * second - 14.5 * np.exp(-second)
    weight, less, more = (
        special.softmax(likelihood + power * prior).sum(axis=1) for power in (1, 0.999, 1.001)
    )
    square = stats.norm.ppf(weight.cumsum() - weight / 2).clip(-3, 3) ** 2
    expected = -2 * ((more - less) @ square / 0.002) / np.cov(square, aweights=weight, ddof=0)

    found = []
    for unit in (1, 3600):
        data = ss.LifeData.from_times(
            unit * np.array([5.5, 6, 7, 9, 12]), schedule=ss.Schedule([5 * unit])
        )
        found.append(sb.sample(ss.Model("exponential"), data, seed=unit))
        assert "decides the life" in found[-1].warnings[0]
        assert "No unit failed in step 1" in found[-1].warnings[1]
    hours, seconds = (one.summary().prior_share for one in found)
    assert hours == pytest.approx(seconds, abs=1e-5)
    # Three standard deviations of the estimate, over sets of weighted points.
    assert hours["scale_1"] == pytest.approx(expected, abs=3 * 0.028)
    assert hours["scale_2"] < 0.2
    assert (
        stats.ks_2samp(found[0].draws["scale_1"] * 3600, found[1].draws["scale_1"]).statistic < 0.08
    )


def test_a_stated_slope_that_carries_the_extrapolation_draws_a_warning(posterior):
    assert "The prior, more than the data" in posterior.warnings[0]
    assert not sb.sample(ss.Model("exponential"), RELAYS).warnings


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "use"),
    [
        (
            "diodes",
            {"law": "arrhenius(temperature) + power(voltage)", "shape_law": "power(voltage)"},
            {"temperature": 55, "voltage": 5},
        ),
        ("oxides", {"law": "power", "rule": "tfr"}, 8),
        (
            "pumps",
            {"law": "power", "by_mode": True, "fix": {"seal.shape": 1.5}},
            ss.Schedule([8], [20, 10], period=24),
        ),
    ],
)
def test_a_general_model_has_limits_near_its_profile_likelihoods(name, options, use):
    model, data = ss.Model(**options), ss.load_example(name)
    drawn = sb.sample(model, data, use_stress=use, draws=500)
    expected = np.log(model.fit(data).at(use).quantile_interval(0.1, method="profile"))
    found = np.log(np.quantile(drawn.at().quantile(0.1), [0.5, 0.025, 0.975]))
    assert found == pytest.approx(expected, abs=np.ptp(expected) / 8)
    cells = drawn.predictive_check(replications=100).to_dict()["cells"]
    kinds = [cell["observed"] for cell in cells if cell["cell"].startswith(("at ", "on "))]
    assert sum(kinds) == data.failures


def test_the_same_seed_gives_the_same_draws_and_a_short_run_warns():
    a, b, c = (
        sb.sample(ss.Model("exponential"), RELAYS, seed=s, draws=100, chains=2) for s in (7, 7, 8)
    )
    np.testing.assert_array_equal(a.draws["scale_2"], b.draws["scale_2"])
    assert not np.array_equal(a.draws["scale_2"], c.draws["scale_2"])
    assert "Do not rely" in a.warnings[0]


@pytest.mark.slow
def test_a_users_family_under_tfr_samples_near_its_fit():
    model, data = simulate(BURR, "tfr", units=600)
    limits = sb.sample(model, data, draws=300).summary(280).use["b10"]
    assert np.log(limits) == pytest.approx(
        np.log(model.fit(data).at(280).quantile_interval(0.1)), abs=0.15
    )


def test_arviz_takes_the_result_and_its_loo_is_ours(posterior):
    import arviz as az

    assert list(az.summary(posterior.idata).index)[:3] == ["intercept", "slope", "shape"]
    theirs = az.loo(posterior.idata)
    ours = sb.compare([posterior]).candidates[0].merit["elpd"]
    assert ours == pytest.approx(theirs.elpd if hasattr(theirs, "elpd") else theirs.elpd_loo)


@pytest.mark.slow
def test_loo_is_the_exact_leave_one_out_score_and_ranks_by_it():
    def conjugate(data):
        priors = {f"scale_{j + 1}": {"shape": 2, "rate": 60} for j in range(3)}
        return sb.exact_posterior(data, priors=priors).log_marginal_likelihood

    times, schedule = RELAYS.lower, RELAYS.schedules[0]
    without = (ss.LifeData.from_times(np.delete(times, i), schedule=schedule) for i in range(60))
    exact = 60 * conjugate(RELAYS) - sum(map(conjugate, without))
    prior = compat.import_pymc().InverseGamma.dist(2, 60)
    good = sb.sample(
        ss.Model("exponential"), RELAYS, priors={f"scale_{j + 1}": prior for j in range(3)}
    )
    bad = sb.sample(ss.Model("exponential"), RELAYS, priors={"scale_1": (9, 11)})
    best, worst = sb.compare([bad, good]).candidates
    assert best.merit["elpd"] == pytest.approx(exact, abs=0.3)
    assert worst.deficit > 20
    assert bad.predictive_check().p_value < 0.02 < good.predictive_check().p_value
    assert bad.predictive_check(prior=True).warnings


def test_predictive_tests_stop_where_the_real_one_did(posterior):
    for check in (posterior.predictive_check(), posterior.predictive_check(prior=True)):
        assert (check.scheme, check.times[-1], check.observed[-1]) == ("Type-I censoring", 2000, 36)
    expected = 60 * posterior.under(CAPACITORS.schedules[0]).cdf(2000).mean()
    assert posterior.predictive_check().replicated[:, -1].mean() == pytest.approx(expected, abs=1.2)


@pytest.mark.slow
def test_monotone_posterior_is_the_importance_weighted_prior():
    tested, failed, rng = 12, np.array([1, 4, 3]), np.random.default_rng(0)
    drawn = sb.sample_monotone(
        ss.LifeData.from_one_shot([1, 2, 5], tested, failed), reliability=0.7, level=0.65
    )
    path = np.array([0, 1, 1]) * np.ones((400_000, 1))
    path[:, 1] = rng.random(len(path))
    rise = np.abs(rng.normal(0, 5, (len(path), 1)))
    chance = special.expit(
        rng.normal(-2, 3, rise.shape) + rise * (path - path.mean(axis=1)[:, None])
    )
    log_weight = stats.binom.logpmf(failed, tested, chance).sum(axis=1)
    for i in range(3):
        assert_drawn_from(grid_cdf(chance[:, i], log_weight), drawn.draws[..., i])
    assert (np.diff(drawn.draws) >= 0).all()
    sure = [grid_cdf(chance[:, i], log_weight)(0.3) > 0.65 for i in range(3)]
    assert drawn.storage_life == np.array([1, 2, 5])[sure][-1]


def test_posterior_command(ssalt, tmp_path):
    options = (
        "--law arrhenius --temperature-unit C --use-stress 55 --prior activation_energy=0.5..0.9"
    )
    outputs = ["--save", tmp_path / "p.nc", "--json"]
    found = ssalt("posterior", "example:capacitors", *options.split(), *outputs).json
    assert found["use"] == sb.load(tmp_path / "p.nc").to_dict()["use"]
    assert set(found["use"]) == {"mean", "median", "b10"}
    assert [p["stated"] for p in found["priors"]] == [True, False, False]
    assert found["sampler"] == "quick"


def test_compare_command_by_loo(ssalt):
    found = ssalt(
        "compare",
        "example:relays",
        "--loo",
        "--family",
        "exponential,weibull",
        "--prior",
        "shape=0.5..2",
        "--json",
    ).json
    assert found["criterion"] == "loo"
    assert {(c["model"]["family"], c["model"]["rule"]) for c in found["candidates"]} == {
        ("exponential", "ce"),
        ("weibull", "ce"),
        ("weibull", "tfr"),
    }
