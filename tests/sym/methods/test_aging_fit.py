"""The aging-intensity estimator, its bootstraps, its plots and its command."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import ssalt_sym as ss
from ssalt_sym import plots
from ssalt_sym.methods.aging import Smoothing, fit_by_aging
from ssalt_sym.methods.aging.estimator import estimate_scales
from ssalt_sym.methods.aging.samples import Samples
from ssalt_sym.numeric.rows import Rows
from ssalt_sym.results.plots.style import panels

RELAYS = ss.load_example("relays")
TIMES, SCHEDULE = RELAYS.lower, RELAYS.schedules[0]
STARTS, WIDTHS = np.array([0, 50, 80]), np.array([50, 30, np.inf])
STEP = np.searchsorted(STARTS, TIMES) - 1
EXPOSURE = np.clip(TIMES[:, None] - STARTS, 0, WIDTHS)
MLE = EXPOSURE.sum(axis=0) / np.bincount(STEP)


def point_fit(data=RELAYS, **options):
    return fit_by_aging(data, replications=0, **options)


def scales_of(estimate):
    return np.array([v for name, v in estimate.parameters.items() if name.startswith("scale")])


def loglik(scales):
    return -(np.log(scales[STEP]).sum() + (EXPOSURE / scales).sum())


def residuals(fit, scales):
    """Equation 15 from the kernel estimate, without the first failure of each later step."""
    model = TIMES / scales[STEP] / (EXPOSURE / scales).sum(axis=1)
    return (fit.curves.aging_intensity(TIMES) - model)[np.diff(STEP, prepend=0) == 0]


@pytest.mark.parametrize("boundary", ["log", "reflect", "fold"])
def test_ratios_match_scipys_joint_least_squares(boundary):
    fit = point_fit(smoothing=Smoothing(boundary=boundary))
    best = optimize.least_squares(
        lambda logs: residuals(fit, np.exp([0, *logs])),
        [-1, -2],
        xtol=1e-14,
        ftol=1e-14,
        gtol=1e-14,
    )
    scales = scales_of(fit.aging)
    assert scales[1:] / scales[0] == pytest.approx(np.exp(best.x), rel=1e-5)
    assert fit.aging.sum_of_squares == pytest.approx(2 * best.cost)
    assert scales_of(fit.mle) == pytest.approx(MLE)
    assert (fit.aging.loglik, fit.mle.loglik) == pytest.approx((loglik(scales), loglik(MLE)))


def test_length_rule_is_where_gradient_descent_from_the_mle_ends():
    fit = point_fit()

    def downhill(_, scales):
        return -optimize.approx_fprime(scales, lambda s: np.sum(residuals(fit, s) ** 2), 1e-6)

    end = integrate.solve_ivp(downhill, (0, 1e4), MLE, method="LSODA", rtol=1e-6).y[:, -1]
    assert scales_of(fit.aging) == pytest.approx(end, rel=1e-4)


def test_likelihood_rule_matches_scipys_search_along_the_ray():
    fit = point_fit(scale_rule="likelihood")
    best = optimize.minimize_scalar(lambda x: -loglik(np.exp(x) * scales_of(fit.aging)), (-1, 1))
    assert best.x == pytest.approx(0, abs=1e-6)
    assert "'likelihood'" in fit.headline()


@pytest.mark.parametrize("stop", [np.inf, 26])
def test_quantiles_of_the_model_give_back_its_scales(stop):
    schedule = ss.Schedule([18.2])
    life = ss.Model("exponential").distribution({"scale_1": 33, "scale_2": 7}, schedule)
    times = life.quantile((np.arange(1500) + 0.5) / 1500)
    data = ss.LifeData.from_times(np.minimum(times, stop), times <= stop, schedule=schedule)
    fit = point_fit(data, smoothing=Smoothing(boundary="fold", bandwidth=0.2))
    assert scales_of(fit.aging) == pytest.approx([33, 7], rel=0.02)


@pytest.mark.parametrize("unit", [1e-6, 1e6, 1e200])
def test_the_unit_of_time_and_the_order_of_rows_do_not_matter(unit):
    other = ss.LifeData.from_times(TIMES[::-1] * unit, schedule=ss.Schedule(STARTS[1:] * unit))
    first, second = (fit_by_aging(d, replications=200, test_ratio=0.5) for d in (RELAYS, other))
    assert scales_of(second.aging) == pytest.approx(scales_of(first.aging) * unit, rel=1e-5)
    assert second.aging.limits["ratio_2"] == pytest.approx(first.aging.limits["ratio_2"], rel=1e-5)
    assert second.aging.cumulative_kl == pytest.approx(first.aging.cumulative_kl * unit, rel=1e-4)
    assert second.test.p_value == first.test.p_value


@pytest.mark.parametrize("boundary", ["log", "fold"])
def test_counts_equal_repeated_rows_for_rounded_times(boundary):
    rounded, smoothing = np.ceil(TIMES / 5) * 5, Smoothing(boundary=boundary)
    times, counts = np.unique(rounded, return_counts=True)
    repeated = ss.LifeData.from_times(rounded, schedule=SCHEDULE)
    merged = ss.LifeData.from_times([*times, 3], None, [*counts, 0], schedule=SCHEDULE)
    first, second = (point_fit(data, smoothing=smoothing).aging for data in (repeated, merged))
    assert first.parameters == pytest.approx(second.parameters, rel=1e-5)
    assert first.cumulative_kl == pytest.approx(second.cumulative_kl, rel=1e-4)


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from(["log", "reflect", "fold"]))
def test_a_batch_gives_what_its_samples_give_alone(seed, boundary):
    lives = np.random.default_rng(seed).exponential(1, (5, 14))
    lower, upper = np.minimum(lives, 2.5), np.where(lives < 2.5, lives, np.inf)
    samples = Samples.from_rows(Rows.from_grid(lower, upper), ss.Schedule([0.5]))
    smoothing = Smoothing(boundary=boundary)
    alone = [estimate_scales(samples.take([k]), smoothing).direction for k in range(5)]
    together = estimate_scales(samples, smoothing).direction
    np.testing.assert_allclose(together, np.vstack(alone), rtol=1e-5)


def test_steps_have_their_own_scales_whatever_the_stress_and_unreached_ones_are_named():
    schedules = [ss.Schedule(stress=[1]), ss.Schedule([50, 80, 900], [3, 1, 3, 4])]
    fit = fit_by_aging(
        ss.LifeData.from_times(TIMES, schedule=schedules, profile=1), replications=200
    )
    assert fit.aging.parameters == pytest.approx(point_fit().aging.parameters)
    assert "No unit reached the last 1 step" in " ".join(fit.warnings)


def test_bounds_on_the_last_scale_are_near_the_exact_chi_square_ones():
    times = np.append(TIMES[STEP == 0], 50 + stats.expon(scale=20).ppf(np.arange(1, 100) / 100))
    fit = fit_by_aging(ss.LifeData.from_times(times, schedule=ss.Schedule([50])), replications=400)
    exact = 2 * (times[times > 50] - 50).sum() / stats.chi2(198).ppf([0.975, 0.025])
    assert fit.mle.limits["scale_2"] == pytest.approx(exact, rel=0.01)
    assert fit.aging.limits["scale_2"] == pytest.approx(exact, rel=0.15)


@pytest.mark.parametrize(("step", "ratio"), [(1, 0.2), (2, 1.0), (None, 0.5)])
def test_likelihood_ratio_matches_scipys_restricted_maximum(step, ratio):
    def restricted(logs):
        first, free = np.exp(logs)
        ways = {1: [first, ratio * first, free], 2: [free, first, ratio * first]}
        return -loglik(np.array(ways.get(step, first * ratio ** np.arange(3))))

    gain = loglik(MLE) + optimize.minimize(restricted, [4, 4]).fun
    test = fit_by_aging(RELAYS, replications=400, test_ratio=ratio, test_step=step).test
    usual = stats.chi2(1 if step else 2).sf(2 * gain)
    assert test.likelihood_ratio_p_value == pytest.approx(usual, rel=1e-5)
    assert 0 < test.p_value < 0.05 if usual < 0.01 else test.p_value > 0.01


def test_the_bootstrap_repeats_type_ii_censoring_and_its_seed():
    data = ss.LifeData.from_times(
        np.minimum(TIMES, TIMES[54]), np.arange(60) < 55, schedule=SCHEDULE
    )
    first, again, other = (fit_by_aging(data, replications=200, seed=seed) for seed in (1, 1, 2))
    assert first.to_dict()["bootstrap"]["scheme"] == "Type-II censoring"
    assert first.aging.limits == again.aging.limits != other.aging.limits
    assert "'fold'" in " ".join(first.warnings)


def test_no_bounds_or_p_value_are_given_where_the_bootstrap_cannot_support_them():
    fit = fit_by_aging(ss.load_example("capacitors"), replications=200, test_ratio=1e-4)
    assert not fit.aging.limits and fit.mle.limits
    assert fit.test.p_value is None and fit.test.likelihood_ratio_p_value < 1e-6
    for phrase in (
        "too many for bounds",
        "no bootstrap p-value",
        "only 3 failures",
        "Trust the MLE",
    ):
        assert phrase in " ".join(fit.warnings)


def test_coarse_rounding_is_flagged():
    fit = point_fit(ss.LifeData.from_times(np.ceil(TIMES / 10) * 10, schedule=SCHEDULE))
    assert "different times" in " ".join(fit.warnings)


def test_lives_that_are_not_exponential_are_flagged():
    times = stats.weibull_min(3).ppf(np.arange(1, 60) / 60)
    fit = point_fit(ss.LifeData.from_times(times, schedule=ss.Schedule([0.8])))
    assert "Weibull shape" in fit.warnings[0]
    assert not point_fit().warnings


def in_two_steps(*times):
    return ss.LifeData.from_times(times, schedule=ss.Schedule([10]))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (ss.load_example("cables"), "exact failure times"),
        (ss.load_example("igniters"), "exact failure times"),
        (ss.LifeData.from_times(TIMES), "no unit here saw a change"),
        (ss.LifeData.from_times(TIMES, stress=STEP), "one schedule"),
        (in_two_steps(1, 2, 3, 11, 12), "Step 2 has 2 failures"),
        (in_two_steps(11, 12, 13), "Step 1 has 0 failures"),
        (in_two_steps(1, 2, 3, 12, 12, 12), "all at one time"),
        (in_two_steps(1, 2, 3, 30, 30.1, 30.2, 30.3), "no minimum"),
    ],
)
def test_data_that_break_the_assumptions_give_no_number(data, message):
    with pytest.raises(ss.NotEstimableError, match=message):
        point_fit(data)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scale_rule": "best"}, "Unknown scale rule"),
        ({"smoothing": "log"}, "Smoothing"),
        ({"level": 95}, "confidence level"),
        ({"replications": 20}, "too few"),
        ({"replications": -1}, "whole number"),
        ({"replications": 10**9}, "too long"),
        ({"seed": -1}, "seed"),
        ({"test_ratio": 0}, "ratio to test"),
        ({"test_ratio": np.nan}, "ratio to test"),
        ({"test_ratio": 1, "test_step": 3}, "from 1 to 2"),
        ({"test_step": 1}, "no ratio"),
        ({"test_ratio": 1, "replications": 0}, "needs a bootstrap"),
        ({"data": TIMES}, "LifeData"),
        ({"data": ss.LifeData.from_times(np.arange(1, 20_000))}, "19,999 rows"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ss.InputError, match=message):
        fit_by_aging(**{"data": RELAYS} | options)


@pytest.mark.parametrize("name", ["aging_intensity", "density", "cdf"])
def test_plots_draw_the_kernel_estimate_and_both_fits(name):
    fit = point_fit()
    ax = getattr(plots, f"kernel_{name}")(fit, ax=panels()[1][0])
    drawn = {line.get_label(): line.get_data() for line in ax.lines}
    sources = {
        "kernel estimate": fit.curves,
        "aging-intensity fit": fit.aging.life,
        "MLE": fit.mle.life,
    }
    for label, source in sources.items():
        assert drawn[label][1] == pytest.approx(getattr(source, name)(drawn[label][0]))


def test_command_passes_every_option_on(ssalt):
    options = "--boundary fold --kernel epanechnikov --bandwidth 0.7 --scale-rule likelihood "
    options += "--test-ratio 0.3 --test-step 2 --level 0.9 --replications 120 --seed 4 --json"
    printed = ssalt("aging", "example:relays", *options.split()).json
    fit = fit_by_aging(
        RELAYS,
        smoothing=Smoothing(boundary="fold", kernel="epanechnikov", bandwidth=0.7),
        scale_rule="likelihood",
        test_ratio=0.3,
        test_step=2,
        level=0.9,
        replications=120,
        seed=4,
    )
    assert printed["parameters"] == fit.to_dict()["parameters"]
    assert (printed["test"]["steps"], printed["test"]["p_value"]) == ([2], fit.test.p_value)
    assert printed["scale_rule"] == "likelihood"


def test_command_writes_a_report_with_its_pictures(ssalt, tmp_path):
    report = tmp_path / "aging.html"
    done = ssalt("aging", "example:wu", "--replications", 0, "--report", report)
    assert done.status == 0 and "scale rule" in done.out
    assert "The density of the failure times." in report.read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ("example:cables", 3),
        ("example:relays --bandwidth 0", 2),
        ("example:relays --bandwidth nan", 2),
        ("example:relays --kernel box", 2),
        ("example:relays --boundary none", 2),
    ],
)
def test_command_refuses_with_a_message(ssalt, arguments, status):
    done = ssalt("aging", *arguments.split())
    assert (done.status, done.out) == (status, "") and done.err.startswith("Error: ")
