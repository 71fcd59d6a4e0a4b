"""The PyMC model: its density is the quick sampler's, and PyMC's and ArviZ's tools work on it."""

import numpy as np
import pytest
from scipy import stats

import ssalt_bayes as sb
import ssalt_sym as ss
from ssalt_bayes import compat
from ssalt_bayes.density import Density
from ssalt_bayes.priors.joint import joint_prior
from ssalt_bayes.samplers import nuts
from ssalt_bayes.samplers.proposal import Proposal, StudentT
from ssalt_bayes.samplers.reparameterize import charts
from ssalt_sym.inference.setting import setting_for

STEPS = ss.Schedule([1, 2], [2, 3, 4])
ROWS = [0.7, 1.5, 0, 1.2, 2.5, 3], [0.7, 1.5, 1.1, 2.6, 2.5, np.inf], [1, 2, 1, 3, 1, 4]
PLAIN = ss.LifeData(*ROWS, schedule=STEPS)
LATE = ss.LifeData(*ROWS, schedule=STEPS, entry=[0, 1.1, 0, 0.3, 0, 2], mode=[*"ababa", ""])
RAMPS = ss.LifeData(*ROWS, schedule=ss.Schedule([0.5], [2, 3], rate=[2, 0], period=0.8))
LOTS = ss.LifeData(*ROWS, stress={"volts": [2, 3, 4, 2, 3, 4], "lot": [*"xxxyyy"]})
CAPACITORS = ss.load_example("capacitors")
THERMAL = ss.Model("weibull", law="arrhenius", temperature_unit="C")
UNCOMPILED = {"mode": "FAST_COMPILE"}


@pytest.fixture(scope="module")
def pm():
    return compat.import_pymc()


def evaluate(graph, inputs):
    import pytensor
    from pytensor.compile.mode import Mode

    return pytensor.function(inputs, graph, Mode("py", None), on_unused_input="ignore")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "data", "priors"),
    [
        (ss.Model(law="power"), PLAIN, lambda pm: {"shape": pm.Gamma.dist(4, 2), "slope": (-3, 0)}),
        (ss.Model(law="eyring", temperature_unit="C", ordered=True), RAMPS, lambda pm: {}),
        (ss.Model("lognormal", law="power", by_mode=True), LATE, lambda pm: {"sigma": (0.5, 2)}),
        (ss.Model(law="power", shape_law="linear"), PLAIN, lambda pm: {}),
        (
            ss.Model("gamma", law="power(volts) + factor(lot)", fix={"slope_volts": -1}),
            LOTS,
            lambda pm: {},
        ),
        (ss.Model("exponential2", "trv"), PLAIN, lambda pm: {"alpha_1": pm.Uniform.dist(0, 3)}),
    ],
    ids=["PyMC prior", "cycled ramp", "modes", "shape law", "factor", "threshold"],
)
def test_the_density_that_nuts_sees_is_the_quick_samplers(pm, model, data, priors):
    priors, setting = priors(pm), setting_for(model, data)
    density = Density(
        joint_prior(setting.coordinates, priors, None, setting.data), setting.likelihood
    )
    size = len(density.prior.terms)
    whole, z = (
        StudentT.of(np.zeros(size), np.eye(size)),
        np.random.default_rng(0).normal(0, 0.4, (4, size)),
    )
    with np.errstate(all="ignore"):
        proposal = Proposal(charts(density)[-1], whole, [whole], np.ones(1))
    moved = nuts.straightened(sb.build_model(model, data, priors=priors), proposal)
    theirs = evaluate(moved.logp(), moved.value_vars)
    with np.errstate(all="ignore"):
        working, log_jacobian = nuts.working_at(proposal, z)
        gaps = [theirs(one) for one in z] - density(working) - log_jacobian
    # Only the cutting of a prior to its range, which ordering does, adds a constant.
    np.testing.assert_allclose(gaps, gaps[0] * model.ordered, atol=1e-7, equal_nan=False)


def test_pymcs_own_density_is_scipys(pm):
    data = ss.LifeData.from_times([1.0, 3.0, 2.0], stress=[1, 1, 11])
    priors = {"shape": pm.Gamma.dist(4, 2), "slope": (-0.3, 0.1), "scale": (1, 4)}
    built = sb.build_model(ss.Model(law="linear"), data, priors=priors)
    assert [v.name for v in built.free_RVs] == ["shape", "slope", "log_scale"]
    shape, slope, log_scale, z = 1.7, -0.05, 0.6, stats.norm.ppf(0.95)
    expected = (
        stats.gamma(4, scale=0.5).logpdf(shape)
        + stats.norm(-0.1, 0.2 / z).logpdf(slope)
        + stats.norm(np.log(2), np.log(2) / z).logpdf(log_scale)
        + stats.weibull_min(shape, scale=np.exp(log_scale + slope * np.array([0, 0, 10])))
        .logpdf([1, 3, 2])
        .sum()
    )
    # PyMC moves ln(shape), and the slope in units of 1 over the range of stress.
    found = evaluate(built.logp(), built.value_vars)(np.log(shape), slope * 10, log_scale)
    assert found == pytest.approx(expected + np.log(shape) - np.log(10))


@pytest.fixture(scope="module")
def both(pm):
    options = {"priors": {"activation_energy": (0.5, 0.9)}, "use_stress": 55}
    posterior = sb.sample(THERMAL, CAPACITORS, draws=100, chains=2, **options)
    return posterior, sb.build_model(THERMAL, CAPACITORS, **options)


def test_posterior_predictive_keeps_the_draws_and_censors_like_the_test(pm, both):
    posterior, built = both
    for model in (built, sb.build_model(THERMAL, CAPACITORS)):
        assert {v.name for v in model.free_RVs} <= set(posterior.idata["posterior"].data_vars)
    drawn = pm.sample_posterior_predictive(
        posterior.idata,
        built,
        var_names=["slope", "life"],
        random_seed=0,
        progressbar=False,
        compile_kwargs={**UNCOMPILED},
    )["posterior_predictive"]
    np.testing.assert_allclose(drawn["slope"].to_numpy().ravel(), posterior.draws["slope"])
    time, status = drawn["life"].to_numpy().reshape(200, 60, 2).T
    assert (time[status == 0] == 2000).all()
    life = posterior.under(CAPACITORS.schedules[0])
    for end in (1000, 2000):
        found = status * (time <= end)
        assert found.mean() == pytest.approx(life.cdf(end).mean(), abs=0.015)
        assert found[:5].mean() == pytest.approx(found.mean(), abs=0.06)


def test_pymcs_log_likelihood_is_ours(pm, both):
    posterior, built = both
    found = pm.compute_log_likelihood(
        posterior.idata,
        model=built,
        extend_inferencedata=False,
        progressbar=False,
        compile_kwargs={**UNCOMPILED},
    )
    np.testing.assert_allclose(found["life"], posterior.idata["log_likelihood"]["life"], rtol=1e-9)
    with pytest.raises(ValueError, match="its own data"):
        pm.logp(built["life"], np.ones((60, 2))).eval(**UNCOMPILED)


def test_prior_predictive_of_one_shot_data_keeps_each_units_look(pm):
    data = ss.LifeData.from_one_shot([1, 4], [30, 20], [3, 12])
    built = sb.build_model(ss.Model("exponential"), data, priors={"scale": (2, 8)})
    drawn = pm.sample_prior_predictive(300, built, random_seed=0, compile_kwargs={**UNCOMPILED})
    time, status = drawn["prior_predictive"]["life"].to_numpy()[0].T
    scale = drawn["prior"]["scale"].to_numpy()
    assert np.quantile(scale, [0.05, 0.95]) == pytest.approx([2, 8], rel=0.15)
    assert (drawn["observed_data"]["life"].to_numpy()[:, 0] == time.T).all()
    for age in (1, 4):
        assert status[time == age].mean() == pytest.approx(-np.expm1(-age / scale).mean(), abs=0.02)


def test_a_shift_is_a_factor_on_the_scale_of_its_rows(pm):
    lot = np.array([0, 0, 1, 1, 0, 1])
    with pm.Model() as built:
        effect = pm.Normal("effect", shape=2)
        sb.build_model(ss.Model(law="power"), PLAIN, priors={"scale": (1, 4)}, shift=effect[lot])
    values = {"effect": [0.0, 0.7], "log_scale": 1.0, "log_shape": 0.5, "log_stress_effect": 0.0}
    found = evaluate(built.observedlogp, [built.rvs_to_values[built[name]] for name in values])
    life = stats.weibull_min(np.exp(0.5), scale=np.exp(1 + 0.7 * lot))
    lower, upper = PLAIN.lower, PLAIN.upper
    rows = np.where(lower == upper, life.pdf(lower), life.sf(lower) - life.sf(upper))
    assert found(*values.values()) == pytest.approx(np.log(rows) @ PLAIN.count)
    with pytest.raises(ss.InputError, match="each of 6 rows"):
        sb.build_model(ss.Model(law="power"), PLAIN, shift=np.zeros(5))


def test_predicted_units_follow_their_own_shift(pm):
    data = ss.LifeData.from_times(np.arange(1, 401))
    shift = np.arange(400) % 2 * np.log(10)
    built = sb.build_model(ss.Model("exponential"), data, priors={"scale": (9.99, 10)}, shift=shift)
    time = pm.draw(built["life"], 5, random_seed=0, **UNCOMPILED)[..., 0]
    assert [time[:, ::2].mean(), time[:, 1::2].mean()] == pytest.approx([10, 100], rel=0.1)


@pytest.mark.slow
def test_nuts_and_the_quick_sampler_agree():
    found = [sb.sample(THERMAL, CAPACITORS, sampler=name) for name in ("nuts", "auto")]
    assert [one.diagnostics.sampler for one in found] == ["nuts", "quick"]
    assert not found[0].diagnostics.warnings()
    for name, draws in found[0].draws.items():
        assert stats.ks_2samp(draws, found[1].draws[name]).statistic < 0.06
    assert list(found[0].idata["posterior"]) == list(found[1].idata["posterior"])
