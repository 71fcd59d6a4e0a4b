"""A model that the source has never heard of gets bounds, a posterior and a summary.

Each unit's rate of wear is measured, and is lognormal. It fails when its wear reaches LIMIT.
"""

import numpy as np
import pytest
import sympy as sp
from scipy import stats

from ssalt_bayes.density import Density
from ssalt_bayes.priors.joint import JointPrior
from ssalt_bayes.samplers.choice import draw_posterior
from ssalt_sym import InputError
from ssalt_sym.algebra.stable_functions import log_ndtr
from ssalt_sym.inference.bounds.confidence import Confidence
from ssalt_sym.inference.bounds.intervals import Bounds, credible
from ssalt_sym.inference.mle import estimate
from ssalt_sym.inference.targets import LinearTarget, QuantileTarget
from ssalt_sym.model.kernels import Kernel
from ssalt_sym.model.parameters import Parameter, Range
from ssalt_sym.numeric.arithmetic import Sites
from ssalt_sym.numeric.life_distribution import Life
from ssalt_sym.numeric.likelihood import Likelihood
from ssalt_sym.numeric.parameters import ParameterTable
from ssalt_sym.results.findings import Remarks
from ssalt_sym.results.life_summary import summarise_life

LIMIT = 50.0
mu, log_sigma, y = sp.symbols("mu log_sigma y", real=True)
Z = (y - mu) / sp.exp(log_sigma)
LOG_DENSITY = -(Z**2) / 2 - log_sigma - sp.log(2 * sp.pi) / 2
ROWS = Parameter("mu", Range.REAL), Parameter("sigma")


def apply(arithmetic, table, expression, sample, values):
    sites = Sites.of([*table.parameters.values()], sample)
    return arithmetic.apply(Kernel(expression, (mu, log_sigma), (y,)), sites, data=[values])


class WornOut(Life):
    def _at(self, expression, time):
        each, log_rate = np.arange(len(time)), np.log(LIMIT / time)
        return lambda arithmetic: apply(arithmetic, self.parameters, expression, each, log_rate)

    def cumulative_hazard(self, time):
        return self._at(-log_ndtr(Z), time)

    def log_hazard(self, time):
        return self._at(LOG_DENSITY + y - np.log(LIMIT) - log_ndtr(Z), time)


class Wear(Likelihood):
    def __init__(self, table, log_rates):
        sample = np.indices(log_rates.shape)[0].ravel()
        super().__init__(table, len(log_rates), sample, np.ones(len(sample)))
        self.log_rates = log_rates

    def start(self):
        return np.zeros((self.samples, self.parameters.size))

    def loglik(self, arithmetic):
        return apply(arithmetic, self.parameters, LOG_DENSITY, self.sample, self.log_rates.ravel())

    def take(self, samples):
        return Wear(self.parameters, self.log_rates[samples])

    def simulate(self, points, rng, copies=1):
        values = self.parameters.values(points.repeat(copies, axis=0)[:, None])
        size = len(points) * copies, self.log_rates.shape[1]
        return Wear(self.parameters, rng.normal(values["mu"], values["sigma"], size))

    def life(self, history):
        return WornOut(self.parameters)


LOG_RATES = np.random.default_rng(1).normal(-2, 0.5, 10)
N, MEAN, SPREAD = len(LOG_RATES), LOG_RATES.mean(), LOG_RATES.std()
WEAR = Wear(ParameterTable(ROWS), LOG_RATES[None])
STUDENT = stats.t(N - 1, MEAN, SPREAD / np.sqrt(N - 1))


def limits_of_mu(wear, method, **settings):
    target = LinearTarget(wear.parameters, wear.parameters.parameters["mu"])
    return Confidence(estimate(wear)).answer(target, Bounds(method=method, **settings)).interval


def test_profile_bounds_are_those_of_the_closed_form():
    reach = SPREAD * np.sqrt(np.expm1(stats.norm.ppf(0.975) ** 2 / N))
    assert limits_of_mu(WEAR, "profile") == pytest.approx([MEAN, MEAN - reach, MEAN + reach])


@pytest.mark.parametrize("method", ["bootstrap", "calibrated"])
def test_simulated_bounds_are_students(method):
    found = limits_of_mu(WEAR, method, replications=6000)
    # The profile's limits lie 0.044 inside these.
    assert found[1:] == pytest.approx(STUDENT.interval(0.95), abs=0.015)


def test_a_fixed_parameter_needs_nothing_more_of_the_model():
    wear = Wear(ParameterTable(ROWS, {"sigma": 0.4}), LOG_RATES[None])
    expected = stats.norm(MEAN, 0.4 / np.sqrt(N)).interval(0.95)
    assert limits_of_mu(wear, "profile")[1:] == pytest.approx(expected)
    with pytest.raises(InputError, match="Exact bounds are for the exponential"):
        Confidence(estimate(wear)).check(Bounds(method="exact"))


def test_calibrated_bound_on_b10_is_the_tolerance_limit():
    target, z = QuantileTarget(WEAR.life(None), 0.1), stats.norm.ppf(0.9)
    found = Confidence(estimate(WEAR)).answer(target, Bounds(side="lower", replications=6000))
    k = stats.nct.ppf(0.95, N - 1, z * np.sqrt(N)) / np.sqrt(N)
    assert found.interval.lower == pytest.approx(
        LIMIT * np.exp(-MEAN - k * LOG_RATES.std(ddof=1)), rel=0.015
    )


def test_the_summary_has_scipys_lives():
    confidence, bounds = Confidence(estimate(WEAR)), Bounds(method="profile")
    summary = summarise_life(
        WEAR.life(None),
        lambda target: confidence.answer(target, bounds).interval,
        bounds,
        Remarks(bounds.describe()),
        times=[200],
    )
    life = stats.lognorm(SPREAD, scale=LIMIT * np.exp(-MEAN))
    expected = {
        "mean": life.mean(),
        "b1": life.ppf(0.01),
        "b10": life.ppf(0.1),
        "reliability(200)": life.sf(200),
        "failure_rate(200)": life.pdf(200) / life.sf(200),
        "sigma": SPREAD,
    }
    frame = summary.to_frame()
    assert frame["estimate"][[*expected]].tolist() == pytest.approx([*expected.values()], rel=1e-6)
    assert ((frame["lower"] < frame["estimate"]) & (frame["estimate"] < frame["upper"])).all()
    median = LIMIT * np.exp(-np.array(limits_of_mu(WEAR, "profile")))[[0, 2, 1]]
    assert [*summary.to_dict()["use"]["median"].values()] == pytest.approx(median, rel=1e-5)
    assert str(summary).startswith("The B10 life, by which 10% fail, is ")
    assert "sigma" in str(summary)


@pytest.mark.parametrize("sampler", ["quick", pytest.param("nuts", marks=pytest.mark.slow)])
def test_the_posterior_is_that_of_a_grid(sampler):
    prior = JointPrior.of(WEAR.parameters, {"sigma": (0.2, 1), "mu": (-3, -1.5)})
    drawn = draw_posterior(Density(prior, WEAR), sampler).groups["posterior"]
    points = WEAR.parameters.point({name: x.ravel() for name, x in drawn.items()})
    with np.errstate(all="ignore"):
        summary = summarise_life(
            WEAR.life(None), lambda x: credible(x.values(points), Bounds()), Bounds(), Remarks()
        )
    m, s = np.meshgrid(np.linspace(-3.5, -0.5, 400), np.linspace(-2.5, 1, 400))
    z = stats.norm.ppf(0.95)
    weights = stats.norm.pdf(LOG_RATES[:, None, None], m, np.exp(s)).prod(axis=0)
    weights *= stats.norm.pdf(m, -2.25, 0.75 / z) * stats.norm.pdf(
        s, np.log(0.2) / 2, np.log(5) / 2 / z
    )
    b10 = LIMIT * np.exp(-m - stats.norm.ppf(0.9) * np.exp(s))
    expected = np.quantile(b10, [0.5, 0.025, 0.975], weights=weights, method="inverted_cdf")
    assert summary.use["b10"] == pytest.approx(expected, rel=0.03)
    with pytest.raises(InputError, match="State a prior on each of: mu, sigma"):
        JointPrior.of(WEAR.parameters, {"mu": (-3, -1)})
