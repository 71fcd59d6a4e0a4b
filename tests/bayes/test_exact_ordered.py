"""Coefficients held to (0, 1), against integrals that leave the rate in."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import ssalt_sym as ss
from ssalt_bayes.exact import exact_posterior

FIRST = {"scale_1": {"shape": 0.7, "rate": 3.0}}
TAILS = np.array([0.001, 0.025, 0.5, 0.975, 0.999])
TIMES, STATUS = np.array([1, 2, 4, 5.5, 6, 7, 7.2, 7.5, 8]), np.array([1, 0, 1, 1, 1, 1, 1, 1, 0])


def data_with(failures, time):
    """Constant-stress rows that have these failures and this time on test at each level."""
    levels, each = np.arange(len(failures)), np.divide(time, np.add(failures, 1))
    status, count = np.repeat([1, 0], len(levels)), [*failures, *[1] * len(levels)]
    return ss.LifeData.from_times(np.tile(each, 2), status, count, stress=np.tile(levels, 2))


def chain(failures, time):
    """Under uniform priors: the log rates' marginal densities by Simpson's rule, and the evidence.

    The prior of ln rate j+1 is exp(ln rate j - ln rate j+1) where the rates rise.
    """
    x = np.linspace(-30, 8, 76_001)
    shapes, exposures = np.array(failures, float), np.array(time, float)
    shapes[[0, -1]] += 0.7 + 1, -1
    exposures[0] += 3
    logs = shapes[:, None] * x - exposures[:, None] * np.exp(x)
    own = np.exp(logs - logs.max(axis=1, keepdims=True))
    below, above = [np.ones_like(x)], [np.ones_like(x)]
    for early, late in zip(own[:-1], own[:0:-1], strict=True):
        below.append(integrate.cumulative_simpson(below[-1] * early, x=x, initial=0))
        above.append(integrate.cumulative_simpson((above[-1] * late)[::-1], x=x, initial=0)[::-1])
    densities = own * below * above[::-1]
    total = integrate.simpson(densities[0], x=x)
    evidence = np.log(total) + logs.max(axis=1).sum() + 0.7 * np.log(3) - special.gammaln(0.7)
    return x, densities / total, evidence


def check_against_chain(failures, time):
    posterior = exact_posterior(data_with(failures, time), priors=FIRST, ordered=True)
    x, densities, evidence = chain(failures, time)
    assert posterior.log_marginal_likelihood == pytest.approx(evidence, abs=1e-6)
    for j, density in enumerate(densities):
        law, cdf = posterior.marginal(f"scale_{j + 1}"), integrate.cumulative_simpson(density, x=x)
        at = 1 + np.searchsorted(cdf, TAILS)
        assert law.cdf(np.exp(-x[at])) == pytest.approx(1 - cdf[at - 1], abs=1e-6)
        assert law.moment(-1) == pytest.approx(integrate.simpson(density * np.exp(x), x=x))
        life = np.exp(-x[at[2]])
        assert posterior.predictive(j).reliability(life) == pytest.approx(
            integrate.simpson(density * np.exp(-life * np.exp(x)), x=x), abs=1e-6
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("failures", "time"),
    [
        ([16, 15], [135, 8]),
        ([0, 400], [50, 80]),
        ([30, 5], [40, 60]),
        ([0, 0], [40, 60]),
        ([0, 2, 60], [200, 80, 24]),
        ([200, 0, 200], [2000, 1, 24]),
        ([3, 5, 7, 4], [200, 80, 24, 10]),
    ],
)
def test_scales_agree_with_simpsons_rule_over_the_rates(failures, time):
    check_against_chain(failures, time)


@settings(max_examples=10)
@given(st.lists(st.tuples(st.integers(0, 20), st.floats(5, 500)), min_size=2, max_size=3))
def test_random_tests_agree_with_simpsons_rule(levels):
    check_against_chain(*zip(*levels, strict=True))


def brute_force(weight=lambda *_: 1.0, span=(0, 1), second_top=lambda first: 1.0):
    """Three steps, unit by unit: Gauss-Legendre over both coefficients, trapezoids over ln rate."""
    nodes, weights = special.roots_sh_legendre(64)
    first = span[0] + np.ptp(span) * nodes[:, None, None]
    top = second_top(first)
    second, rate = top * nodes[:, None], np.exp(np.arange(-12, 2, 0.2))
    joint = 0.2 * rate * np.ptp(span) * top * weights[:, None, None] * weights[:, None]
    joint = joint * stats.gamma(2, scale=1 / 3).pdf(rate)
    joint = joint * stats.beta(2, 3).pdf(first) * stats.beta(3, 2).pdf(second)
    rates = rate, rate / first, rate / first / second
    for time, failed in zip(TIMES, STATUS, strict=True):
        spent = np.clip(time - np.array([0, 5, 7]), 0, [5, 2, np.inf])
        hazard = rates[np.searchsorted([5, 7], time)]
        joint = joint * hazard**failed * np.exp(-sum(map(np.multiply, rates, spent)))
    return (joint * weight(*rates)).sum()


def test_beta_priors_agree_with_brute_force_quadrature():
    schedule = ss.Schedule([5, 7])
    priors = {
        "scale_1": {"shape": 2, "rate": 3},
        "alpha_1": {"p": 2, "q": 3},
        "alpha_2": {"p": 3, "q": 2},
    }
    data = ss.LifeData.from_times(TIMES, STATUS, schedule=schedule)
    posterior, total = exact_posterior(data, priors=priors, ordered=True), brute_force()
    assert posterior.log_marginal_likelihood == pytest.approx(np.log(total))
    law = posterior.marginal
    product = 1 / posterior.summary().acceleration_factors[3].lower
    for ours, integral in [
        (law("alpha_1").cdf(0.3), brute_force(span=(0, 0.3))),
        (0.9, brute_force(second_top=lambda _: law("alpha_2").quantile(0.9))),
        (law("alpha_2").bayes_estimate(), brute_force(lambda x, y, z: y / z)),
        (law("alpha_1").moment(-2), brute_force(lambda x, y, z: (y / x) ** 2)),
        (law("scale_2").bayes_estimate(), brute_force(lambda x, y, z: 1 / y)),
        (
            posterior.predictive(schedule).reliability(7.5),
            brute_force(lambda x, y, z: np.exp(-5 * x - 2 * y - z / 2)),
        ),
        (  # split where the bound on the second coefficient has its corner
            0.975,
            brute_force(span=(0, product))
            + brute_force(span=(product, 1), second_top=lambda first: product / first),
        ),
    ]:
        assert ours == pytest.approx(integral / total, rel=1e-6)


@pytest.mark.parametrize(
    ("n", "m", "time"), [(16, 15, 8), (0, 3, 1), (5, 2, 900), (10**6, 10**6, 135), (0, 10**5, 9)]
)
def test_a_uniform_prior_gives_scipys_truncated_beta_prime(n, m, time):
    posterior = exact_posterior(data_with([n, m], [135, time]), priors=FIRST, ordered=True)
    free, alpha = stats.betaprime(n + 1.7, m - 1, scale=time / 138), posterior.marginal("alpha_1")
    assert free.cdf(alpha.quantile(TAILS)) / free.cdf(1) == pytest.approx(TAILS, abs=1e-6)
    assert alpha.cdf([0, 1, 2]).tolist() == [0, 1, 1]


@pytest.mark.parametrize(("p", "q"), [(0.1, 0.1), (0.5, 4), (2.05, 0.3), (3e4, 1e5)])
def test_a_step_that_no_unit_reached_keeps_scipys_beta_prior(p, q):
    data = ss.LifeData.from_times([1, 2, 4], schedule=ss.Schedule([5]))
    posterior = exact_posterior(data, priors=FIRST | {"alpha_1": {"p": p, "q": q}}, ordered=True)
    alpha, values = posterior.marginal("alpha_1"), stats.beta(p, q).ppf(TAILS[:3])
    assert alpha.cdf(values) == pytest.approx(TAILS[:3], abs=1e-6)
    assert posterior.interval("scale_1") == pytest.approx(
        stats.invgamma(3.7, scale=10).ppf([0.5, 0.025, 0.975])
    )
    if p > 2:
        assert alpha.bayes_estimate(loss="relative") == pytest.approx((p - 2) / (p + q - 2))
    else:
        with pytest.raises(ss.NotEstimableError, match="order -2"):
            alpha.bayes_estimate(loss="relative")


def test_moments_end_where_the_tail_says():
    posterior = exact_posterior(data_with([0, 9], [50, 8]), priors=FIRST, ordered=True)
    first = posterior.marginal("scale_1")

    # Given ordered gamma rates with shapes 1.7 and 8, a moment lowers the first shape.
    def mass(shape):
        return special.gamma(shape) / 53**shape * stats.betaprime(shape, 8, scale=8 / 53).cdf(1)

    assert first.moment(1.69) == pytest.approx(mass(0.01) / mass(1.7))
    with pytest.raises(ss.NotEstimableError, match=r"order 1\.7"):
        first.moment(1.7)


def test_prior_share_counts_what_a_firm_coefficient_lends():
    priors = {"scale_1": {"shape": 1, "rate": 1}, "alpha_1": {"p": 1e6, "q": 9e6}}
    posterior = exact_posterior(data_with([4, 15], [400, 150]), priors=priors, ordered=True)
    assert posterior.prior_share == pytest.approx({"scale_1": 0.8, "scale_2": 0.25}, abs=1e-4)
    assert "80% of the posterior is prior" in " ".join(posterior.summary().warnings)


def test_the_factor_from_a_harsher_use_stress_is_the_coefficient():
    summary = exact_posterior(data_with([5, 6], [100, 20]), ordered=True).summary(1)
    assert summary.acceleration_factors[0] == pytest.approx(summary.parameters["alpha_1"])


@given(st.floats(1e-4, 0.9), st.floats(0.02, 0.9), st.floats(0.8, 0.99))
def test_a_stated_coefficient_has_scipys_tails(low, part, sure):
    high = low + part * (1 - low)
    priors = {"alpha_1": (low, high, sure)}
    law = exact_posterior(data_with([5, 6], [100, 20]), priors=priors, ordered=True).priors
    tails = stats.beta(law["alpha_1"].law.p, law["alpha_1"].law.q).cdf([low, high])
    assert tails == pytest.approx([(1 - sure) / 2, (1 + sure) / 2])


def test_what_quadrature_cannot_do_is_refused():
    with pytest.raises(ss.InputError, match="at most 4 stress levels"):
        exact_posterior(data_with([1] * 5, [9] * 5), ordered=True)
    with pytest.raises(ss.InputError, match="in the order 20, 10"):
        exact_posterior(
            ss.LifeData.from_times([1, 9], schedule=ss.Schedule([5], [20, 10])), ordered=True
        )
    with pytest.raises(ss.InputError, match="cannot resolve"):
        exact_posterior(data_with([10**7, 0, 10**7], [2000, 1e-6, 24]), ordered=True)
    with pytest.raises(ss.InputError, match="beyond the accuracy"):
        exact_posterior(data_with([5, 6], [100, 20]), ordered=True).summary(level=1 - 1e-9)


@pytest.mark.slow
def test_an_unresolved_factor_is_left_out_with_a_warning():
    data = ss.LifeData.from_times([1, 5.1], count=[10**6] * 2, schedule=ss.Schedule([5, 9]))
    summary = exact_posterior(data, ordered=True).summary()
    assert list(summary.acceleration_factors) == [2]
    assert "acceleration factor of level 3" in summary.warnings[-1]
