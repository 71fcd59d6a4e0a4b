"""The gamma families, and the quadrature behind them, against mpmath and SciPy."""

import pickle
from functools import cache

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import ssalt_sym as ss
from ssalt_sym.algebra.codegen import to_numpy
from ssalt_sym.algebra.stable_functions import log_failed, log_of
from ssalt_sym.model.families import LOG_AGE, resolve_family


def gamma_tails(log_age, log_shape):
    k, x = mp.exp(log_shape), mp.exp(log_age)
    return [mp.gammainc(k, *ends, regularized=True) for ends in ((0, x), (x, mp.inf))]


def generalized_tails(log_age, q, log_sigma):
    tails = gamma_tails(q * log_age / mp.exp(log_sigma) - mp.log(q**2), -mp.log(q**2))
    return tails if q > 0 else tails[::-1]


@cache
def with_derivatives(name, side):
    """ln F or ln S with its gradient and Hessian, and the orders of those derivatives."""
    family = resolve_family(name)
    variables, level = (LOG_AGE, *family.log_shapes), family.stable_cumulative_hazard
    tail = -level if side else log_failed(log_of(level))
    orders = [n for n in np.ndindex(*[3] * len(variables)) if sum(n) < 3]
    parts = [tail.diff(*zip(variables, n, strict=True)) for n in orders]
    return np.errstate(all="ignore")(to_numpy(variables, parts)), orders


@pytest.mark.parametrize(
    ("name", "tails", "point"),
    [
        *(
            ("gamma", gamma_tails, np.log([age, shape]))
            for shape, ages in {
                0.03: (1e-90, 0.02, 3),
                2.5: (1e-200, 2, 900),
                400: (9, 410),
            }.items()
            for age in ages
        ),
        *(
            ("generalized-gamma", generalized_tails, (w / 2, q, np.log(0.5)))
            for q, ws in {-3: (-2, 12), -0.29: (0.4,), 0.05: (-20, 1), 1.2: (-60, 0, 6)}.items()
            for w in ws
        ),
    ],
)
def test_both_tails_and_their_derivatives_are_mpmaths(name, tails, point):
    side = int(tails(*point)[1] < 0.5)  # the smaller tail, and then the other from it
    with mp.workdps(20):
        orders = with_derivatives(name, side)[1]
        logs = mp.memoize(lambda *x: mp.log(tails(*x)[side]))
        for own, exact in ((side, logs), (1 - side, lambda *x: mp.log1p(-mp.exp(logs(*x))))):
            expected = np.array([float(mp.diff(exact, tuple(point), n)) for n in orders])
            found = with_derivatives(name, own)[0](*point)
            assert found[0] == pytest.approx(expected[0], rel=1e-9, abs=0)
            np.testing.assert_allclose(found, expected, 1e-5, 1e-8 * abs(expected).max())


def test_the_generalized_gamma_is_smooth_through_the_lognormal():
    function, orders = with_derivatives("generalized-gamma", 1)
    w = np.linspace(-6, 6, 13)
    at_zero = np.array(function(w, 0.0, 0.0))
    np.testing.assert_allclose(at_zero[0], stats.norm.logsf(w), rtol=1e-9)
    # The first term of the Edgeworth expansion: the mean is -q/2 and the skewness -q.
    slope = -(w**2 + 2) / 6 * stats.norm.pdf(w) / stats.norm.sf(w)
    np.testing.assert_allclose(at_zero[orders.index((0, 1, 0))], slope, rtol=1e-8)
    for q in (-1e-9, 1e-9):
        np.testing.assert_allclose(function(w, q, 0.0), at_zero, rtol=1e-6)


@given(q=st.floats(0.1, 4), sign=st.sampled_from([-1, 1]), sigma=st.floats(0.1, 3))
def test_the_generalized_gamma_is_scipys(q, sign, sigma):
    life = ss.Model("generalized-gamma").distribution({"scale": 3, "q": sign * q, "sigma": sigma})
    power = sign * q / sigma
    peer = stats.gengamma(q**-2, power, scale=3 * q ** (2 / power))
    fractions = np.array([1e-6, 0.1, 0.6, 0.999])
    times = peer.ppf(fractions)
    np.testing.assert_allclose(life.quantile(fractions), times, rtol=1e-7)
    np.testing.assert_allclose(life.log_density(times), peer.logpdf(times), atol=1e-8)
    if sign > 0 or q * sigma < 0.8:
        assert life.mean() == pytest.approx(peer.mean(), rel=1e-5)
    elif q * sigma > 1.01:
        assert life.mean() == np.inf


@pytest.mark.parametrize(
    ("q", "family", "values"),
    [
        (1, "weibull", {"scale": 3, "shape": 2}),
        (0, "lognormal", {"scale": 3, "sigma": 0.5}),
        (0.5, "gamma", {"scale": 0.75, "shape": 4}),
    ],
)
def test_the_generalized_gamma_holds_three_families(q, family, values):
    whole = ss.Model("Generalized gamma").distribution({"scale": 3, "q": q, "sigma": 0.5})
    member, times = ss.Model(family).distribution(values), [0, 1e-3, 2, 50, np.inf]
    np.testing.assert_allclose(
        whole.cumulative_hazard(times), member.cumulative_hazard(times), 1e-9
    )
    assert whole.mean() == pytest.approx(member.mean())


@pytest.mark.parametrize("q", [-0.8, 0.6])
def test_a_censored_fit_and_its_profile_are_those_of_scipys_likelihood(q):
    def peer(log_scale, q, log_sigma):
        power = q / np.exp(log_sigma)
        return stats.gengamma(q**-2, power, scale=np.exp(log_scale) * (q * q) ** (1 / power))

    def cost(point):
        life = peer(*point)
        return -life.logpdf(lives[lives < 2]).sum() - (lives >= 2).sum() * life.logsf(2)

    lives = peer(0, q, -0.5).rvs(150, random_state=1)
    fit = ss.Model("generalized-gamma").fit(ss.LifeData.from_times(np.minimum(lives, 2), lives < 2))
    best = optimize.minimize(cost, [0, q, -0.5])
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-7)
    estimate, lower, _ = fit.interval("q", method="profile")
    assert estimate == pytest.approx(best.x[1], abs=1e-4)
    held = optimize.minimize(lambda x: cost([x[0], lower, x[1]]), best.x[::2])
    assert 2 * (held.fun - best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-4)


def test_a_family_reaches_a_worker_process_whole():
    for name in ("gamma", "generalized-gamma"):
        family = resolve_family(name)
        level = family.stable_cumulative_hazard
        assert pickle.loads(pickle.dumps((family, level))) == (family, level)


@pytest.mark.parametrize("q", [-2.5, -1.2, -0.1, 0, 1e-9, 0.25, 4])
def test_the_generalized_gammas_mean_is_scipys(q):
    life = ss.Model("generalized-gamma").distribution({"scale": 3, "q": q, "sigma": 0.5})
    if abs(q) < 1e-6:
        expected = stats.lognorm.mean(0.5, scale=3)
    elif q < -2:
        expected = np.inf
    else:
        expected = stats.gengamma.mean(q**-2, 2 * q, scale=3 * abs(q) ** (1 / q))
    assert life.mean() == pytest.approx(expected, rel=1e-8)


@pytest.mark.slow
def test_a_q_that_runs_away_leaves_bounds_on_life_and_none_on_the_shapes():
    # Evenly spread lives end abruptly, as the family does only in the limit.
    data = ss.LifeData.from_times(np.linspace(2, 60, 30))
    fit = ss.Model("generalized-gamma").fit(data, require_estimate=False)
    assert "q goes to infinity" in fit.cause
    q, sigma = (fit.interval(name, method="profile") for name in ("q", "sigma"))
    assert np.isnan(q.estimate)
    assert (q.lower > 0, q.upper, sigma.lower <= 0) == (True, np.inf, True)
    _, lower, upper = fit.at().quantile_interval(0.5, method="profile")
    assert 15 < lower < 31 < upper < 45
