"""The quick sampler's parts: its changes of variable, its judgement of itself, and its warnings."""

import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import ssalt_bayes as sb
import ssalt_sym as ss
from ssalt_bayes import compat, progress
from ssalt_bayes.density import Density
from ssalt_bayes.diagnostics import Chains, Diagnostics, pareto_k, rhat_and_ess
from ssalt_bayes.priors.joint import joint_prior
from ssalt_bayes.samplers import choice
from ssalt_bayes.samplers.proposal import StudentT
from ssalt_bayes.samplers.reparameterize import charts
from ssalt_bayes.sensitivity import Sensitivity
from ssalt_sym.inference.setting import setting_for

DATA = ss.LifeData.from_times(
    [0.7, 1.5, 1.8, 2.2, 2.5, 2.6], schedule=ss.Schedule([1, 2], [2, 3, 4]), mode=[*"ababab"]
)
RELAYS = ss.load_example("relays")
SHORT = {"draws": 300, "chains": 2}


@pytest.mark.parametrize(
    "model",
    [
        ss.Model(law="power", by_mode=True),
        ss.Model("lognormal", law="power", shape_law="linear"),
        ss.Model(ordered=True),
        ss.Model("exponential2", law="linear"),
    ],
    ids=repr,
)
def test_each_charts_jacobian_is_its_determinant_by_differences(model):
    setting = setting_for(model, DATA)
    density = Density(joint_prior(setting.coordinates, {}, None, setting.data), setting.likelihood)
    size = len(density.prior.terms)
    free, moves = np.random.default_rng(0).normal(size=size), 1e-6 * np.eye(size)
    with np.errstate(all="ignore"):
        options = charts(density)
        assert len(options) > 1
        for chart in options:
            working, log_jacobian = chart(free[None])
            rates = (chart(free + moves)[0] - chart(free - moves)[0]) / 2e-6
            assert log_jacobian[0] == pytest.approx(np.linalg.slogdet(rates)[1], abs=1e-6)
            back, same = chart.inverse(working)
            np.testing.assert_allclose([*back[0], *same], [*free, *log_jacobian], atol=1e-9)


def test_t_laws_are_scipys():
    spread, rng = np.array([[2.0, 0.6], [0.6, 0.5]]), np.random.default_rng(0)
    law = StudentT.of(np.array([1.0, -2.0]), spread)
    drawn = law.draw(rng, 4000)
    expected = stats.multivariate_t(law.centre, spread, 6).logpdf(drawn)
    np.testing.assert_allclose(law.log_density(drawn), expected)
    assert (
        stats.kstest((law.standardised(drawn) ** 2).mean(axis=1), stats.f(2, 6).cdf).pvalue > 0.01
    )
    apart = replace(law, apart=True)
    t = apart.standardised(drawn := apart.draw(rng, 4000))
    expected = stats.t(6).logpdf(t).sum(axis=1) - np.linalg.slogdet(spread)[1] / 2
    np.testing.assert_allclose(apart.log_density(drawn), expected)
    assert abs(stats.spearmanr(np.abs(t)).statistic) < 0.04


@given(memory=st.floats(0, 0.9), seed=st.integers(0, 99))
def test_rhat_and_ess_are_arvizs(memory, seed):
    compat.as_inference_data({})
    import arviz as az

    rng = np.random.default_rng(seed)
    draws = rng.standard_t(3, (3, 401))
    for i in range(1, 401):
        draws[:, i] = np.where(rng.random(3) < memory, draws[:, i - 1], draws[:, i])
    group = compat.as_dataset({"x": draws})
    sizes = az.ess(group, method="bulk"), az.ess(group, method="tail", prob=(0.05, 0.95))
    expected = float(az.rhat(group)["x"]), min(float(size["x"]) for size in sizes)
    assert rhat_and_ess(draws[..., None]) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("k", [-0.3, 0.3, 0.9])
def test_pareto_k_is_the_shape_of_a_pareto_tail(k):
    weights = stats.genpareto(k).ppf((np.arange(50_000) + 0.5) / 50_000)
    assert pareto_k(np.log(weights)) == pytest.approx(k, abs=0.02)


@pytest.fixture
def poor_proposal(monkeypatch):
    """A sampler that has not found the posterior, and does not learn."""
    from ssalt_bayes.samplers import metropolis as quick

    def adapt(*arguments, real=choice.adapt):
        proposal, pool, efficiency = real(*arguments)
        off = replace(proposal.whole, centre=proposal.whole.centre + 30)
        return replace(proposal, whole=off, parts=[off], shares=np.ones(1)), pool, efficiency

    monkeypatch.setattr(choice, "adapt", adapt)
    monkeypatch.setattr(quick, "_ATTEMPTS", 1)


def test_doubtful_draws_go_to_nuts_or_are_disowned(poor_proposal, monkeypatch):
    forced = sb.sample(ss.Model("exponential"), RELAYS, sampler="quick", **SHORT)
    assert forced.warnings[0].startswith("Do not rely on these limits: the quick sampler m")
    values = np.random.default_rng(0).normal(size=(2, 300, 3))
    by_nuts = Chains(values, {}, Diagnostics(1.0, 600, 0))
    monkeypatch.setattr(choice, "_by_nuts", lambda *arguments, **size: by_nuts)
    handed = sb.sample(ss.Model("exponential"), RELAYS, **SHORT)
    assert handed.to_dict()["sampler"] == "nuts"
    assert "Drawn by NUTS, as the quick sampler m" in handed.diagnostics.describe()


def test_a_heavy_tailed_posterior_is_the_one_by_quadrature():
    drawn = sb.sample(ss.Model("exponential"), ss.LifeData.from_times([100], [0], [20]))
    prior = stats.t(3, np.log(100), np.log(1000) / stats.t(3).ppf(0.95))

    def mass(end):
        return integrate.quad(lambda x: prior.pdf(x) * np.exp(-2000 * np.exp(-x)), 0, end)[0]

    shares = [
        mass(x) / mass(700) for x in np.log(np.quantile(drawn.draws["scale"], [0.05, 0.5, 0.99]))
    ]
    np.testing.assert_array_less(
        np.abs(np.subtract(shares, [0.05, 0.5, 0.99])), [0.015, 0.03, 0.007]
    )


def test_the_default_prior_yields_to_an_exponent_of_18():
    model, schedule = (
        ss.Model(law="power"),
        ss.Schedule(np.arange(1, 10) * 10, np.geomspace(5, 60, 10)),
    )
    truth = {"intercept": 18 * np.log(30), "slope": -18, "shape": 0.3}
    data = ss.LifeData.from_times(
        model.distribution(truth, schedule).sample(40, 0), schedule=schedule
    )
    fitted, slope = model.fit(data), sb.sample(model, data).summary().parameters["slope"]
    assert slope.lower < -18 < slope.upper
    assert abs(slope.estimate - fitted.parameters["slope"]) < fitted.standard_errors["slope"]


def test_the_default_scale_lies_among_the_stresses_at_which_units_failed():
    model, schedule = ss.Model(law="power"), ss.Schedule([10, 20, 30], [5, 10, 20, 45])
    setting = setting_for(model, ss.LifeData.from_times([22, 28, 31, 33], schedule=schedule))
    term = joint_prior(setting.coordinates, {}, None, setting.data).terms[-1]
    point = setting.coordinates.point({"intercept": 60, "slope": -18, "shape": 1})
    assert term.name == "test_scale"
    assert term.quantity(point) == pytest.approx(np.exp(60) * np.sqrt(20 * 45) ** -18)


@pytest.mark.parametrize(("sigmas", "conflicts"), [(2.3, False), (2.9, True), (-2.9, True)])
@pytest.mark.parametrize("spread", [0.0002, 0.01, 0.5])
def test_a_conflict_is_a_gap_beyond_the_99_percent_point_of_its_normal_law(
    spread, sigmas, conflicts
):
    data = ss.LifeData.from_times([7.0], count=[10_000])  # ln(scale) is ln 7, give or take 0.01
    centre = np.log(7) + sigmas * np.hypot(spread, 0.01)
    prior = np.exp(stats.norm(centre, spread).ppf([0.05, 0.95]))
    found = sb.sample(ss.Model("exponential"), data, priors={"scale": prior}, **SHORT).warnings
    assert (
        any("conflict with the data, which put it near 7." in text for text in found) == conflicts
    )


def test_only_the_priors_that_are_contradicted_are_named():
    model, data = ss.Model(law="arrhenius", temperature_unit="C"), ss.load_example("capacitors")

    def named(**priors):
        found = sb.sample(model, data, priors=priors, use_stress=55, **SHORT).conflicts
        return {text.split()[3].rstrip(",") for text in found}

    assert named(shape=(1, 3), activation_energy=(0.5, 0.9)) == set()
    assert named(shape=(5, 6), activation_energy=(0.5, 0.9)) == {"shape"}
    assert named(shape=(5, 6), activation_energy=(2.5, 3)) == {"shape", "activation_energy"}


def test_no_failures_contradict_a_short_life_and_tied_ones_no_shape():
    none = ss.LifeData.from_times([100], [0], [20])
    found = sb.sample(ss.Model("exponential"), none, priors={"scale": (10, 30)}, **SHORT)
    assert "put it much higher" in found.conflicts[0]
    one = ss.LifeData.from_times([100])
    assert not sb.sample(ss.Model(), one, priors={"shape": (1, 3)}, **SHORT).conflicts


def normal_sensitivity(data, prior):
    rng = np.random.default_rng(0)
    after, before = (
        rng.multivariate_normal([0, 0], np.linalg.inv(x), 40_000) for x in (data + prior, prior)
    )
    log_prior, zero = -((after @ prior) * after).sum(axis=1) / 2, np.zeros(40_000)
    return Sensitivity(after, zero + 1 / 40_000, log_prior, before)


def test_shares_are_the_closed_forms_for_normal_laws():
    data, prior, target = np.array([[9.0, 2], [2, 4]]), np.diag([0.01, 25]), np.array([1.0, 3])
    found, spread = normal_sensitivity(data, prior), np.linalg.inv(data + prior)
    variance, flat = target @ spread @ target, target @ np.linalg.solve(data, target)
    by_power = target @ spread @ prior @ spread @ target / variance
    assert found.share(lambda x: x @ target) == pytest.approx(by_power, abs=0.02)
    assert found.borrowed(found.after @ target) == pytest.approx(1 - variance / flat, abs=0.03)


def test_shares_are_the_priors_part_of_the_precision_whatever_the_seed():
    data = ss.LifeData.from_times([7.0], count=[300])
    priors = {"scale": np.exp(stats.norm(np.log(7), 0.1).ppf([0.05, 0.95]))}
    found = [
        sb.sample(ss.Model("exponential"), data, priors=priors, seed=s, **SHORT) for s in (1, 2)
    ]
    assert found[0].summary().prior_share == found[1].summary().prior_share
    assert found[0].summary().prior_share["scale"] == pytest.approx(100 / 400, abs=0.02)


def test_progress_is_shown_only_for_slow_work(monkeypatch, capsys):
    with progress.Progress("Quick"):
        pass
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    said = ""
    with progress.Progress("Sampling: 5% done"):
        for _ in range(2000):
            if (said := said + capsys.readouterr().err).endswith("\n") or time.sleep(0.01):
                break
    assert said.startswith("Sampling: 5% done (")


@pytest.mark.slow
def test_the_quick_route_imports_neither_pymc_nor_arviz():
    code = (
        "import sys, ssalt_bayes as sb, ssalt_sym as ss\n"
        "print(sb.sample(ss.Model(), ss.load_example('relays')))\n"
        "sys.exit(bool({'pymc', 'pytensor', 'arviz', 'xarray'} & set(sys.modules)))"
    )
    assert not subprocess.run([sys.executable, "-c", code], capture_output=True).returncode
