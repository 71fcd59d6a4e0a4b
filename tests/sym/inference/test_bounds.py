import numpy as np
import pytest
from reference import PUBLIC, public_data, redrawing, simulate
from scipy import optimize, stats

import ssalt_sym as ss

TIMES = np.array([0.6, 1.1, 1.9, 2.4, 2.5, 3.3, 4.7, 5.0, 5.0, 5.0])
SAMPLE = ss.LifeData.from_times(TIMES, TIMES < 5)
PROFILE = {"method": "profile"}
DROP = stats.chi2.ppf(0.95, 1) / 2


@pytest.mark.parametrize(
    ("name", "rule", "expected"),
    [
        ("reliasoft_voltage", "ce", (507.9438, 208.409, 4481.38)),
        ("han_kundu_solar", "ce", (1.12978, 0.41935, 2.02097)),
        ("han_kundu_solar", "tfr", (1.23540, 0.47717, 2.14863)),
    ],
)
def test_profile_bounds_on_b10_are_the_reference_refits(reference_data, name, rule, expected):
    model, use = PUBLIC[name]
    fit = ss.Model(**model.to_dict() | {"rule": rule}).fit(public_data(reference_data, name))
    assert fit.at(use).quantile_interval(0.1, **PROFILE) == pytest.approx(expected, rel=2e-5)


@pytest.mark.parametrize(
    ("family", "peer"), [("weibull", stats.weibull_min), ("lognormal", stats.lognorm)]
)
def test_scipys_profile_likelihood_drops_by_the_critical_value_at_each_limit(family, peer):
    fit = ss.Model(family).fit(SAMPLE)
    life = fit.at()
    scale_for = {
        life.mean_interval(**PROFILE): lambda value, shape: value / peer.mean(shape),
        life.quantile_interval(0.01, **PROFILE): lambda value, shape: value / peer.ppf(0.01, shape),
        life.reliability_interval(2, **PROFILE): lambda value, shape: 2 / peer.isf(value, shape),
        fit.interval("scale", **PROFILE): lambda value, shape: value,
    }

    def cost(shape, scale, limit):
        frozen = {"scale": scale(limit, shape)}
        return -peer.logpdf(TIMES[:7], shape, **frozen).sum() - 3 * peer.logsf(5, shape, **frozen)

    for interval, scale in scale_for.items():
        assert interval.lower < interval.estimate < interval.upper
        for limit in interval[1:]:
            best = optimize.minimize_scalar(cost, bounds=(0.2, 5), args=(scale, limit))
            assert fit.loglik + best.fun == pytest.approx(DROP, abs=1e-5)


def test_wald_and_bootstrap_bounds_on_an_exponential_mean_are_the_textbook_ones():
    data = ss.LifeData.from_times(TIMES[:7].tolist() + [4.7] * 3, [1] * 7 + [0] * 3)
    life, total = ss.Model("exponential").fit(data).at(), data.lower.sum()
    wald = total / 7 * np.exp(stats.norm.ppf([0.5, 0.025, 0.975]) / np.sqrt(7))
    assert life.mean_interval(method="wald") == pytest.approx(wald)
    exact = 2 * total / stats.chi2.ppf([0.975, 0.025], 14)  # under Type-II censoring
    assert life.mean_interval(method="bootstrap", replications=20_000)[1:] == pytest.approx(
        exact, rel=0.04
    )


@pytest.mark.parametrize("method", ["profile", "wald", "bootstrap"])
def test_a_one_sided_bound_is_one_end_of_the_matching_two_sided(method):
    life = ss.Model().fit(SAMPLE).at()
    for interval, ends in (
        (lambda **k: life.quantile_interval(0.1, **k), (-np.inf, np.inf)),
        (lambda **k: life.reliability_interval(1, **k), (0, 1)),
    ):
        both = interval(level=0.9, method=method)
        lower, upper = (interval(level=0.95, side=s, method=method) for s in ("lower", "upper"))
        assert (lower.lower, upper.upper) == pytest.approx(both[1:])
        assert (upper.lower, lower.upper) == ends


def test_a_side_with_no_bound_is_unbounded():
    summary = ss.Model("loglogistic").fit(SAMPLE).summary()
    assert summary.parameters["shape"].lower < 1  # where the mean is infinite
    assert summary.use["mean"].upper == np.inf
    assert "no upper bound on: mean life" in " ".join(summary.warnings)


def test_a_shape_that_may_be_zero_has_no_lower_bound():
    failed = np.array([2, 2, 1, 1, 4, 4])
    fit = ss.Model().fit(ss.LifeData.from_one_shot([5, 8, 11, 13, 15, 18], 10, failed))
    ageless = stats.bernoulli.logpmf([1] * 14 + [0] * 46, 14 / 60).sum()
    assert fit.loglik - ageless < DROP
    assert fit.interval("shape").lower == -np.inf


def test_threshold_bound_follows_the_closed_form_deviance():
    fit = ss.Model("exponential2").fit(ss.LifeData.from_times(TIMES + 10))
    found = fit.interval("threshold", **PROFILE)
    scale = (TIMES - 0.6).mean()
    assert found == pytest.approx((10.6, 10.6 - scale * (0.05 ** (-1 / 10) - 1), 10.6), rel=1e-6)


def test_ordered_bounds_keep_to_the_restriction():
    data = ss.LifeData.from_times([1, 2, 4, 5.5, 7, 8, 9], schedule=ss.Schedule([5]))
    free, held = (
        ss.Model("exponential", "trv", ordered=o).fit(data).interval("alpha_1")
        for o in (False, True)
    )
    assert free.upper > 1
    assert held == pytest.approx((free.estimate, free.lower, 1))


@pytest.mark.parametrize(
    ("data", "name", "holds"),
    [
        (SAMPLE, "Type-I censoring", lambda low, high, n: (low[np.isinf(high)] == 5).all()),
        (
            ss.load_example("wu"),
            "Type-II censoring",
            lambda low, high, n: n[np.isinf(high)].tolist() == [5],
        ),
        (
            ss.LifeData.from_times([1, 1, 2, 3, 3], [1, 0, 1, 1, 0], [1, 2, 1, 1, 4]),
            "progressive Type-II censoring",
            lambda low, high, n: n[np.isinf(high)].tolist() == [2, 4],
        ),
        (
            ss.load_example("cables"),
            "periodic inspection",
            lambda low, high, n: not (low % 50).any(),
        ),
        (
            ss.load_example("igniters"),
            "one look at each unit",
            lambda low, high, n: not low[high < np.inf].any(),
        ),
    ],
)
def test_bootstrap_observes_as_the_real_test_did(data, name, holds):
    scheme, draw = redrawing(ss.Model("exponential").fit(data))
    assert scheme.name == name
    for seed in range(5):
        rows = draw(1, np.random.default_rng(seed))
        assert rows.count.sum() == data.units
        assert holds(rows.lower, rows.upper, rows.count)


def test_warnings_name_few_failures_and_far_extrapolation():
    model, data = simulate("weibull", units=12)
    warnings = " ".join(model.fit(data).summary(150).warnings)
    assert "few failures" in warnings
    assert "far extrapolation" in warnings
    assert not model.fit(simulate("weibull")[1]).summary(290).warnings


@pytest.mark.parametrize(
    "settings",
    [
        {"level": 95},
        {"method": "exact"},
        {"side": "left"},
        {"method": "bootstrap", "replications": 20},
        {"b_lives": [100]},
        {"times": [0]},
    ],
)
def test_impossible_requests_are_refused(settings):
    with pytest.raises(ss.InputError):
        ss.Model().fit(SAMPLE).summary(**settings)
