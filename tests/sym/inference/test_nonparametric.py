import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import ssalt_sym as ss
from ssalt_sym.inference import nonparametric
from ssalt_sym.inference.nonparametric import estimate_cdf

INF = np.inf


def estimate(lower, upper, count=1):
    return estimate_cdf(*np.broadcast_arrays(*(np.array(x, float) for x in (lower, upper, count))))


def test_kaplan_meier_with_ties_and_counts_is_scipys():
    rng = np.random.default_rng(0)
    time, failed, count = rng.integers(1, 30, 80), rng.random(80) < 0.6, rng.integers(0, 5, 80)
    found = estimate(time, np.where(failed, time, INF), count)
    units = stats.CensoredData.right_censored(time.repeat(count), ~failed.repeat(count))
    grid = np.arange(0, 32, 0.5)
    assert found.method == "Kaplan-Meier"
    assert found.at(grid) == pytest.approx(stats.ecdf(units).cdf.evaluate(grid), abs=1e-14)


def test_turnbull_is_lifelines():
    # lifelines.fitters.npmle.npmle(lower, upper, weights=count, tol=1e-12). Its intervals are
    # closed, which makes no difference here, since no two ends meet.
    lower = [0, 0.5, 1.5, 2.5, 3.5, 2.2, 4.5, 6.5, 5.5]
    upper = [2, 3, 4, 5, 7, 6, 8, 9, INF]
    found = estimate(lower, upper, [3, 1, 4, 2, 5, 1, 2, 3, 4])
    assert found.method == "Turnbull"
    theirs = [0.232495, 0.232495, 0.513129, 0.513129, 0.513129, 1.0]
    assert found.at(np.array([2.0, 3, 4, 5, 6, 7])) == pytest.approx(theirs, abs=1e-5)


def test_one_shot_data_give_scipys_isotonic_regression(reference_data):
    time, tested, failed = np.loadtxt(
        reference_data / "turbine_wheels.csv", delimiter=",", skiprows=1
    ).T
    data = ss.LifeData.from_one_shot(time, tested, failed)
    pooled = optimize.isotonic_regression(failed / tested, weights=tested).x
    assert estimate(data.lower, data.upper, data.count).at(time) == pytest.approx(pooled, abs=1e-6)


def test_grouped_data_with_withdrawals_give_the_life_table():
    found = estimate([0, 10, 10, 20, 30], [10, INF, 20, 30, INF], [2, 4, 7, 0, 7])
    assert found.lower.tolist() == [0, 10]
    assert found.upper.tolist() == [10, 20]
    assert found.cdf == pytest.approx([2 / 20, 1 - 18 / 20 * 7 / 14], abs=1e-6)


def largest_gain(found, lower, upper, count, points):
    """The greatest derivative of the mean log-likelihood towards a point mass; 1 at the maximum."""
    support = np.append(found.upper, INF)
    mass = np.diff(np.concatenate([[0], found.cdf, [1]]))

    def holds(x):
        return ((lower[:, None] < x) | (lower == upper)[:, None] & (lower[:, None] == x)) & (
            x <= upper[:, None]
        )

    return (count / (holds(support) @ mass) @ holds(points)).max() / count.sum()


ROW = st.tuples(st.integers(0, 8), st.sampled_from([0, 1, 2, 5, INF]), st.integers(1, 10**5))


@given(st.lists(ROW, min_size=1, max_size=25), st.sampled_from([2.0**-20, 1, 2.0**20]))
def test_any_rows_meet_the_conditions_for_a_maximum(rows, unit):
    lower, width, count = np.array(rows, float).T
    lower, upper = lower * unit, np.maximum(lower + width, 1) * unit
    found = estimate(lower, upper, count)
    assert (np.diff(found.cdf, prepend=0) > 0).all()
    assert largest_gain(found, lower, upper, count, np.arange(0.5, 16, 0.5) * unit) < 1 + 1e-6


def test_100000_overlapping_intervals_recover_the_truth():
    rng = np.random.default_rng(1)
    life, first = rng.weibull(2, 100_000), rng.uniform(0, 0.3, 100_000)
    lower = np.floor((life - first) / 0.3) * 0.3 + first
    found, grid = estimate(np.maximum(lower, 0), lower + 0.3), np.linspace(0.1, 2.5, 25)
    assert found.at(grid) == pytest.approx(stats.weibull_min(2).cdf(grid), abs=0.02)


def test_no_failures_give_no_rise():
    found = estimate([5, 7], INF)
    assert found.at(np.array([1.0, 9.0])).tolist() == [0, 0]


def test_an_estimate_that_has_not_settled_is_refused(monkeypatch):
    monkeypatch.setattr(nonparametric, "_ROUNDS", 1)
    with pytest.raises(ss.NotEstimableError, match="Round the inspection times"):
        estimate([0, 1, 2], [1, 2, 3], [1, 5, 2])
