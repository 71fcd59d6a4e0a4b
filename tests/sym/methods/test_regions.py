"""Wu's estimates and joint regions."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import minimize

import ssalt_sym as ss
from ssalt_sym.methods.regions import Region, joint_regions
from ssalt_sym.methods.regions.assumptions import checked_statistics
from ssalt_sym.results.plots.regions import joint_region
from ssalt_sym.results.plots.style import panels

WU = ss.load_example("wu")
TIMES = WU.upper[WU.failed]


def stopped_at_last(times=TIMES, survivors=5, tau=90, stresses=(0.5, 1.5), stop=None):
    return ss.LifeData.from_times(
        [*times, stop or max(times)],
        [1] * len(times) + [0],
        [1] * len(times) + [survivors],
        schedule=ss.Schedule(np.ravel(tau), stresses),
    )


def hazards(times, mu, first, second, tau=90):
    return first * (np.minimum(times, tau) - mu) + second * np.maximum(times - tau, 0)


@pytest.fixture(scope="module")
def example():
    return joint_regions(WU, level=0.9, point=(50, -5.8, 1.4))


def test_estimates_and_limits_are_wus_published_ones(example):
    assert example.estimates == pytest.approx(
        {"mu": 51.65, "beta0": -5.3397, "beta1": 1.1293}, abs=2e-4
    )
    assert example.beta1.mu_range == pytest.approx((26.0012, 51.5198), abs=0.01)
    assert example.beta0.mu_range == pytest.approx((22.0970, 51.5628), abs=0.01)
    published = np.log([10.4353 - 0.2343 * 30, 1942.6199 - 37.6453 * 30])
    assert example.beta1.limits(30) == pytest.approx(published, abs=1e-3)


def test_estimates_maximise_a_likelihood_written_by_hand(example):
    def minus_loglik(beta):
        rates = np.exp(beta[0] + beta[1] * np.array([0.5, 1.5]))
        spent = hazards(TIMES, TIMES[0], *rates)
        return spent.sum() + 5 * spent[-1] - np.log(rates) @ [7, 13]

    best = minimize(minus_loglik, [-5, 1], method="Nelder-Mead", tol=1e-12)
    assert [example.estimates["beta0"], example.estimates["beta1"]] == pytest.approx(best.x)
    assert example.fit.loglik == pytest.approx(-best.fun)
    for limit in example.profile["beta1"][1:]:
        at = minimize(lambda b, x=limit: minus_loglik([b[0], x]), [-5]).fun
        assert 2 * (at - best.fun) == pytest.approx(stats.chi2.ppf(0.9, 1), rel=1e-4)


def moderate(distribution, value, tail):
    return (distribution.ppf(tail) < value) & (value < distribution.isf(tail))


def early_pivot_is_moderate(mu, tail):
    early = TIMES[:7] - TIMES[0]
    pivot = 25 * (TIMES[0] - mu) / ((early.sum() + 18 * early[-1]) / 6)
    return moderate(stats.f(2, 12), pivot, tail)


def pivots(mu, first, second):
    y = hazards(TIMES, mu, first[..., None], second[..., None])
    return 50 * y[..., 0], 2 * (y.sum(axis=-1) + 5 * y[..., -1] - 25 * y[..., 0])


@pytest.mark.parametrize("stresses", [(0.5, 1.5), (2, 1)])
def test_slope_region_is_where_scipys_pivots_are_moderate(stresses):
    region = Region("beta1", 0.9, checked_statistics(stopped_at_last(stresses=stresses)))
    beta1 = np.linspace(-9, 9, 301)
    for mu in np.linspace(20, 51.64, 40):
        first, rest = pivots(mu, np.ones(1), np.exp(beta1 * np.diff(stresses)))
        inside = moderate(stats.f(2, 38), 19 * first / rest, 0.025)
        assert (region.contains(mu, beta1) == inside & early_pivot_is_moderate(mu, 0.025)).all()


@pytest.mark.parametrize(
    "stresses", [(0.5, 1.5), (0, 1), (-1, 0), (-0.5, 0.5), (-3, 1), (-2, -1), (2, 1), (1, -1)]
)
def test_intercept_region_spans_the_hazards_at_which_scipys_pivots_are_moderate(stresses):
    region = Region("beta0", 0.9, checked_statistics(stopped_at_last(stresses=stresses)))
    (x1, x2), tail = stresses, 0.1 / 6
    for mu in (23, 35, 45, 51.5):
        ends = np.array([stats.chi2.ppf(tail, 2), stats.chi2.isf(tail, 2)]) / 50 / (TIMES[0] - mu)
        first = np.geomspace(*ends, 4000)[:, None]
        # The second pivot is linear in the second hazard, so its range can be solved for.
        none, unit = (pivots(mu, first, np.array(second))[1] for second in (0.0, 1.0))
        second = ([stats.chi2.ppf(tail, 38), stats.chi2.isf(tail, 38)] - none) / (unit - none)
        logs = np.log(np.maximum(second, 1e-300))
        beta0 = ((x2 * np.log(first) - x1 * logs) / (x2 - x1))[second[:, 1] > 0]
        expected = [np.inf * x if abs(x) > 200 else x for x in (beta0.min(), beta0.max())]
        assert region.limits(mu) == pytest.approx(expected, abs=3e-3)


def test_membership(example):
    assert example.membership == {"beta1": True, "beta0": True}
    assert example.beta1.contains(50, -40) is True
    assert example.beta1.contains([20, 30, 30, 51.6, 60], [2, 2, 0, 0, 0]).tolist() == [
        *(False, True, False, False, False)
    ]
    assert np.isnan(example.beta0.limits(10)).all()
    with pytest.raises(ss.InputError, match="beta1 is not a finite number"):
        example.beta1.contains(50, np.nan)


def test_a_slice_is_empty_where_the_upper_logarithm_has_no_argument():
    times = np.array([50, 50.5, *np.linspace(91, 120, 10)])
    result = joint_regions(stopped_at_last(times), level=0.9)
    low, high = result.beta1.mu_range
    assert np.isnan(result.beta1.limits(high - 1e-4)).all()
    assert not result.beta1.contains(high - 1e-4, -50)
    assert np.isfinite(result.beta1.limits(low + 1e-4)).all()
    assert "A dash" in repr(result)


def test_an_empty_region_is_said_to_be_empty_and_can_be_drawn():
    result = joint_regions(stopped_at_last([50, 50.0001, *np.linspace(91, 120, 10)]), level=0.9)
    assert result.to_dict()["regions"]["beta1"]["empty"]
    assert sum("is empty" in text for text in result.warnings) == 2
    assert np.isfinite(joint_region(result, ax=panels()[1][0]).get_ylim()).all()


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_only_beta0_and_mu_follow_the_unit_of_time(example, factor):
    result = joint_regions(stopped_at_last(TIMES * factor, tau=90 * factor), level=0.9)
    assert result.beta1.limits(30 * factor) == pytest.approx(example.beta1.limits(30))
    shifted = np.add(result.beta0.limits(30 * factor), np.log(factor))
    assert shifted == pytest.approx(example.beta0.limits(30))
    assert result.profile["beta1"] == pytest.approx(example.profile["beta1"], rel=1e-5)


@given(st.integers(0, 10**6), st.floats(0.5, 0.98), st.sampled_from(["beta0", "beta1"]))
def test_regions_grow_with_the_level_and_lie_within_their_range(seed, level, name):
    rng = np.random.default_rng(seed)
    times = np.sort(40 + rng.exponential(60, 15))
    assume(times[1] < 90 < times[-1])
    sample = checked_statistics(stopped_at_last(times, stresses=rng.normal(size=2)))
    small, large = Region(name, level, sample), Region(name, 0.99, sample)
    mu, value = rng.uniform(*small.mu_range, 500), rng.uniform(-20, 20, 500)
    inside = small.contains(mu, value)
    assert large.contains(mu, value)[inside].all()
    lower, upper = small.parameter_range
    assert ((lower < value) & (value < upper))[inside].all()


def test_counts_and_steps_that_no_unit_reached_change_nothing():
    times = np.append(TIMES, TIMES[3])
    counted = ss.LifeData.from_times(
        [*TIMES, TIMES[-1], 7],
        [1] * 20 + [0, 1],
        [1, 1, 1, 2, *[1] * 16, 5, 0],
        schedule=ss.Schedule([90, 500], [0.5, 1.5, 3]),
    )
    ours, listed = joint_regions(counted), joint_regions(stopped_at_last(times))
    assert ours.estimates == pytest.approx(listed.estimates)
    assert ours.beta0.limits(30) == pytest.approx(listed.beta0.limits(30))


def test_warnings_of_few_failures_a_falling_hazard_and_a_negative_threshold(example):
    assert example.warnings == ()
    assert "only 3 failures" in " ".join(joint_regions(stopped_at_last(tau=60)).warnings)
    assert "does not rise" in joint_regions(stopped_at_last(stresses=(2, 1))).warnings[0]
    assert "below mu = 0" in joint_regions(stopped_at_last(TIMES - 50, tau=40)).warnings[0]


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        (stopped_at_last(stop=150), ss.NotEstimableError, "5 units left at another time"),
        (stopped_at_last(tau=55), ss.NotEstimableError, "at 1 and 19 times"),
        (stopped_at_last(tau=200), ss.NotEstimableError, "at 20 and 0 times"),
        (stopped_at_last([50, 50, 95]), ss.NotEstimableError, "at 1 and 1 times"),
        (stopped_at_last(stresses=(1, 1)), ss.NotEstimableError, "same stress"),
        (ss.LifeData([99], [np.inf], schedule=WU.schedules), ss.NotEstimableError, "0 and 0"),
        (ss.LifeData([5, 95], [6, 95], schedule=WU.schedules), ss.NotEstimableError, "intervals"),
        (stopped_at_last(stresses=None), ss.InputError, "with their stresses"),
        (stopped_at_last(tau=[80, 100], stresses=[1, 2, 3]), ss.InputError, "two steps"),
        ("wu.csv", ss.InputError, "LifeData"),
    ],
)
def test_a_test_that_breaks_the_assumptions_gets_no_number(data, error, message):
    with pytest.raises(error, match=message):
        joint_regions(data)


def test_plot_fills_the_region_and_marks_its_open_side(example):
    ax = joint_region(example, parameter="beta0", ax=panels()[1][0])
    (outline,) = ax.collections[0].get_paths()
    assert outline.contains_point((50, -5.8))
    assert not outline.contains_point((25, -4))
    below, above = (line.get_xdata() for line in ax.lines[:2])
    assert not len(below)
    assert above.min() == pytest.approx(51.6475 - 0.2728 / 0.0219, abs=0.8)


def test_command_gives_wus_figures_and_a_report(ssalt, tmp_path):
    report = tmp_path / "regions.html"
    options = "--level", 0.9, "--point", "30,-8,0", "--report", report
    found = ssalt("regions", "example:wu", *options, "--json").json
    assert found["parameters"]["beta1"]["estimate"] == pytest.approx(1.1293, abs=1e-4)
    assert found["regions"]["beta1"]["mu"]["lower"] == pytest.approx(26.0012, abs=0.01)
    assert found["regions"]["beta1"]["beta1"]["lower"] is None
    assert found["point"]["inside"] == {"beta1": False, "beta0": True}
    assert "The joint region for mu and beta0" in report.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["example:wu", "--point", "50,1"], "three numbers"),
        (["example:wu", "--level", "90"], "between 0 and 1"),
        (["example:capacitors"], "two steps"),
    ],
)
def test_command_refuses_bad_input(ssalt, arguments, message):
    outcome = ssalt("regions", *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
