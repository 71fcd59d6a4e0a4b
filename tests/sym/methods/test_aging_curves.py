"""Kernel estimates and the cumulative KL divergence."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import quad

import ssalt_sym as ss
from ssalt_sym.methods.aging import Smoothing, cumulative_kl, kernel_curves

RELAYS = ss.load_example("relays")
TIMES, SCHEDULE, STARTS = RELAYS.lower, RELAYS.schedules[0], (0, 50, 80)
STEP = np.searchsorted(STARTS, TIMES) - 1
LIFE = ss.Model("exponential").distribution({"scale_1": 90, "scale_2": 45, "scale_3": 11}, SCHEDULE)


def censored(stop):
    seen = np.minimum(TIMES, np.where(np.arange(60) % 4, stop, 0.8 * TIMES))
    return ss.LifeData.from_times(seen, seen == TIMES, schedule=SCHEDULE)


def kaplan_meier(data):
    return stats.ecdf(stats.CensoredData.right_censored(data.lower, ~data.failed)).cdf


def test_log_boundary_matches_scipys_gaussian_kde():
    curves = kernel_curves(RELAYS, smoothing=Smoothing(boundary="log"))
    kdes = [stats.gaussian_kde(np.log(TIMES[j == STEP] - STARTS[j]), "silverman") for j in range(3)]
    share = np.bincount(STEP) / 60
    for j, time in [(0, 20), (0, 50), (1, 51), (2, 95)]:
        into = time - np.array(STARTS)
        density = sum(share[k] * kdes[k](np.log(into[k]))[0] / into[k] for k in range(j + 1))
        cdf = share[:j].sum() + share[j] * kdes[j].integrate_box_1d(-np.inf, np.log(into[j]))
        assert (curves.density(time), curves.cdf(time)) == pytest.approx((density, cdf))
        assert curves.aging_intensity(time) == pytest.approx(
            -time * density / ((1 - cdf) * np.log(1 - cdf))
        )


def test_censored_reflection_matches_scipys_kaplan_meier_and_weighted_kde():
    data = censored(100)
    empirical, own = kaplan_meier(data), np.sort(data.lower[data.failed & (data.lower <= 50)])
    mass = empirical.evaluate(own) - empirical.evaluate(own - 1e-9)
    kde = stats.gaussian_kde(own, lambda k: 2 * k.silverman_factor(), weights=mass)
    curves = kernel_curves(data, smoothing=Smoothing(bandwidth=2))
    assert curves.density(12) == pytest.approx(mass.sum() * kde([12, -12]).sum())
    assert curves.cdf(12) == pytest.approx(mass.sum() * kde.integrate_box_1d(-12, 12))


@pytest.mark.parametrize("kernel", ["gaussian", "epanechnikov"])
@pytest.mark.parametrize("data", [RELAYS, censored(95)], ids=["complete", "censored"])
def test_folded_cdf_is_the_quadrature_of_its_density_and_meets_kaplan_meier(data, kernel):
    curves = kernel_curves(data, smoothing=Smoothing(boundary="fold", kernel=kernel))
    for start, end in pairwise([1e-9, 50, 80, 95]):
        grid = np.linspace(start + 1e-9, end, 4001)
        rise = np.trapezoid(curves.density(grid), grid)
        assert rise == pytest.approx(curves.cdf(end) - curves.cdf(start), rel=1e-5)
    ends = [50, 80] if data is RELAYS else [50, 80, 95]
    assert curves.cdf(ends) == pytest.approx(kaplan_meier(data).evaluate(ends))


def test_epanechnikov_kernel_has_the_stated_standard_deviation():
    data = ss.LifeData.from_times([100, 101, 103])
    curves = kernel_curves(data, smoothing=Smoothing(kernel="epanechnikov"))
    grid = np.linspace(80, 120, 20001)
    variance = np.trapezoid((grid - data.lower.mean()) ** 2 * curves.density(grid), grid)
    assert variance == pytest.approx(data.lower.var() + curves.bandwidths[0] ** 2, rel=1e-5)


def test_aging_intensity_of_a_large_weibull_sample_is_its_shape():
    times = stats.weibull_min(2.5).ppf((np.arange(3000) + 0.5) / 3000)
    curves = kernel_curves(ss.LifeData.from_times(times))
    assert curves.aging_intensity([0.7, 1.0, 1.3]) == pytest.approx(2.5, rel=0.05)


@given(st.sampled_from(["log", "reflect", "fold"]), st.floats(0.05, 20), st.floats(90, 130))
def test_cdf_rises_within_0_and_1(boundary, bandwidth, stop):
    smoothing = Smoothing(boundary=boundary, bandwidth=bandwidth)
    cdf = kernel_curves(censored(stop), smoothing=smoothing).cdf(np.linspace(0.01, 90, 300))
    assert np.diff(cdf, prepend=0, append=1).min() > -1e-14


def test_results_have_the_shape_of_the_times():
    curves = kernel_curves(RELAYS)
    assert isinstance(curves.cdf(10), float)
    assert curves.density([[10, 90], [60, 20]])[1, 0] == pytest.approx(curves.density(60))
    assert curves.cdf([]).shape == (0,)


def test_times_that_the_data_do_not_reach_are_refused():
    with pytest.raises(ss.NotEstimableError, match="stopped at 95"):
        kernel_curves(censored(95)).cdf(96)
    with pytest.raises(ss.NotEstimableError, match="too far"):
        kernel_curves(RELAYS).aging_intensity(1e4)
    for time in (0, -1, np.nan, np.inf):
        with pytest.raises(ss.InputError, match="finite times above 0"):
            kernel_curves(RELAYS).density(time)


@pytest.mark.parametrize("data", [RELAYS, censored(95)], ids=["complete", "censored"])
def test_cumulative_kl_matches_quadrature(data):
    empirical = kaplan_meier(data)
    knots = np.unique([*STARTS, *data.lower, *([600] if data is RELAYS else [])])
    nodes, weights = np.polynomial.legendre.leggauss(80)
    time = knots[:-1, None] + np.diff(knots)[:, None] * (nodes + 1) / 2
    F, G = empirical.evaluate(time), LIFE.cdf(time)
    integrand = F * np.log(np.where(F > 0, F, 1) / G) - F + G
    expected = np.diff(knots) @ integrand @ weights / 2
    assert cumulative_kl(data, [90, 45, 11]) == pytest.approx(expected, rel=1e-8)


def test_cumulative_kl_of_one_step_matches_the_form_with_means():
    area = quad(lambda x: 0.5 * np.log(0.5 / -np.expm1(-x / 3)), 1, 4)[0]
    area -= quad(lambda x: np.log(-np.expm1(-x / 3)), 4, np.inf)[0]
    assert cumulative_kl(ss.LifeData.from_times([1, 4]), 3) == pytest.approx(area + 2.5 - 3)


@given(st.lists(st.floats(1e-3, 1e6), min_size=3, max_size=3))
def test_cumulative_kl_is_positive(scales):
    assert 0 < cumulative_kl(RELAYS, scales) < np.inf


@pytest.mark.parametrize("scales", [[1, 2], [1, 2, 0], [1, 2, np.nan], "abc"])
def test_cumulative_kl_refuses_bad_scales(scales):
    with pytest.raises(ss.InputError, match="scale"):
        cumulative_kl(RELAYS, scales)
