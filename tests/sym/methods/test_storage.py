"""Storage life from one-shot tests."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import minimize, minimize_scalar

import ssalt_sym as ss
from ssalt_sym.methods.storage import assess_storage
from ssalt_sym.methods.storage.groups import Groups
from ssalt_sym.results.plots.storage import fractions_failed, storage_life
from ssalt_sym.results.plots.style import panels

TIME = np.array([5.0, 8, 11, 13, 15, 18])
TESTED = np.array([60, 70, 80, 60, 50, 80])
FAILED = np.array([3, 10, 25, 17, 26, 50])
POOLED = np.array([3, 10, 24, 18, 26, 50])
DATA = ss.LifeData.from_one_shot(TIME, TESTED, FAILED)

CDFS = {
    "exponential": lambda t, scale: stats.expon.cdf(t, scale=scale),
    "weibull": lambda t, scale, shape: stats.weibull_min.cdf(t, shape, scale=scale),
    "lognormal": lambda t, scale, sigma: stats.lognorm.cdf(t, sigma, scale=scale),
    "gompertz": lambda t, scale, shape: stats.gompertz.cdf(t, shape, scale=scale),
    "2 * log(1 + (t/scale)**c)": lambda t, scale, c: stats.burr12.cdf(t, c, 2, scale=scale),
}


def assess(data=DATA, model=None, **options):
    return assess_storage(data, model, **{"replications": 100, **options})


def one_shot(failed, tested=TESTED, time=TIME, **design):
    return ss.LifeData.from_one_shot(time, tested, failed, **design)


def statistic(p, failed=POOLED, tested=TESTED):
    return ((failed - tested * p) ** 2 / (tested * p)).sum(axis=-1)


def weibull(scale, shape, time=TIME):
    return -np.expm1(-((time / scale) ** shape))


def estimates(found):
    return [row.estimate for row in found.parameters.values()]


def column(result, key):
    return np.array([group[key] for group in result.groups])


def search(function, start):
    options = {"xatol": 1e-7, "fatol": 1e-11}
    return minimize(function, start, method="Nelder-Mead", options=options)


@pytest.fixture(scope="module")
def result():
    return assess(replications=2000)


# Pooling


@given(
    st.lists(
        st.tuples(st.integers(0, 9), st.integers(0, 9), st.booleans()), min_size=1, max_size=8
    ),
    st.sampled_from(["tested", "variance"]),
)
def test_pooling_is_the_max_min_formula_within_each_stress(rows, kind):
    bad, good, stress = np.array(rows).T
    data = one_shot(bad, bad + good + 1, np.arange(len(rows)) + 1, stress=stress)
    groups, failed = Groups.of(data)
    failed = np.vstack([failed, groups.tested - failed])
    for counts, ours in zip(failed, groups.pool(failed, kind) / groups.tested, strict=True):
        for profile in set(groups.profile):
            own = groups.profile == profile
            x, n = counts[own], groups.tested[own]
            inside = np.where(x == 0, 0.5, np.where(x == n, n - 0.5, x))
            w = n if kind == "tested" else inside * (1 - inside / n)
            expected = [
                max(
                    min(np.average((x / n)[a:b], weights=w[a:b]) for b in range(i + 1, len(x) + 1))
                    for a in range(i + 1)
                )
                for i in range(len(x))
            ]
            assert ours[own] == pytest.approx(expected)


def test_inversions_are_flagged_and_pooled_as_by_hand(result):
    assert column(result, "inversion").tolist() == [False, False, False, True, False, False]
    assert column(result, "pooled") * TESTED == pytest.approx(POOLED)
    weights = [25 * (1 - 25 / 80), 17 * (1 - 17 / 60)]
    pooled = column(assess(weights="variance"), "pooled")[2:4]
    assert pooled == pytest.approx(np.average([25 / 80, 17 / 60], weights=weights))


def test_rows_of_one_age_merge_and_units_tested_new_are_reported(result):
    time, tested = [0, *TIME[::-1], 18], [9, 30, *TESTED[-2::-1], 50]
    other = assess(one_shot([0, 20, *FAILED[-2::-1], 30], tested, time))
    assert other.minimum_chi_square.life == pytest.approx(result.minimum_chi_square.life)
    assert "9 units tested at time 0" in " ".join(other.warnings)


# Estimates and intervals


@pytest.mark.slow
@pytest.mark.parametrize("family", CDFS)
def test_minimum_chi_square_is_that_of_scipys_search_on_scipys_cdf(family):
    found = assess(model=ss.Model(family), fallback=())
    start = np.log([15.0, 1.0][: len(found.mle.parameters)])
    best = search(lambda logs: statistic(CDFS[family](TIME, *np.exp(logs))), start)
    assert estimates(found.minimum_chi_square) == pytest.approx(np.exp(best.x), rel=1e-5)
    assert found.trial.paper.statistic == pytest.approx(best.fun)
    life = found.minimum_chi_square.life.estimate
    assert CDFS[family](life, *np.exp(best.x)) == pytest.approx(0.1, rel=1e-5)


def test_a_threshold_and_its_interval_agree_with_scipys_search():
    def value(scale, threshold):
        return statistic(stats.expon.cdf(TIME, threshold, scale))

    found = assess(model=ss.Model("exponential2"), fallback=()).minimum_chi_square
    assert estimates(found) == pytest.approx(search(lambda x: value(*x), [20, 4]).x, rel=1e-5)
    for limit in found.parameters["threshold"][1:]:
        least = minimize_scalar(value, bounds=(5, 90), args=(limit,)).fun
        assert least == pytest.approx(stats.chi2.ppf(0.95, 3), rel=1e-4)


def test_profiled_limits_are_where_scipys_profile_meets_the_quantile(result):
    found, critical = result.minimum_chi_square, stats.chi2.ppf(0.95, 3)
    profiles = [
        (found.parameters["scale"], lambda other, x: weibull(x, other)),
        (found.parameters["shape"], lambda other, x: weibull(8 * other, x)),
        (found.life, lambda other, x: weibull(x / (-np.log(0.9)) ** (1 / other), other)),
    ]
    for interval, cdf in profiles:
        assert interval.lower < interval.estimate < interval.upper
        for limit in interval[1:]:
            least = minimize_scalar(lambda *x, f=cdf: statistic(f(*x)), None, (1, 5), (limit,))
            assert least.fun == pytest.approx(critical, rel=1e-5)


def test_fixed_limits_are_where_the_statistic_meets_the_quantile():
    found = assess(others="fixed", level=0.9)
    scale, shape = found.minimum_chi_square.parameters.values()
    ends = [weibull(x, shape.estimate) for x in scale[1:]]
    ends += [weibull(scale.estimate, x) for x in shape[1:]]
    assert statistic(np.array(ends)) == pytest.approx(stats.chi2.ppf(0.9, 3), rel=1e-6)
    assert "too narrow" in " ".join(found.warnings)


def test_an_interval_is_unbounded_when_a_constant_fraction_passes():
    tested = np.array([6, 7, 8, 6, 5, 8])
    found = assess(one_shot([2, 1, 5, 6, 4, 8], tested))
    pooled = column(found, "pooled") * tested
    assert statistic(0.7, pooled, tested) < stats.chi2.ppf(0.95, 3)
    assert found.minimum_chi_square.life.lower == -np.inf
    assert found.minimum_chi_square.parameters["shape"].lower == -np.inf


def test_only_the_mle_is_given_when_a_step_beats_every_weibull():
    tested = np.array([30, 35, 40, 30, 25, 40])
    found = assess(one_shot([0, 17, 33, 24, 19, 39], tested))
    pooled = column(found, "pooled") * tested
    grid = weibull(np.linspace(6, 14, 200)[:, None, None], np.linspace(1, 10, 200)[:, None])
    step = np.array([1e-30, 17 / 35, 1, 1, 1, 1])
    assert statistic(step, pooled, tested) < statistic(grid, pooled, tested).min()
    assert found.minimum_chi_square is None
    assert "has no minimum" in repr(found)
    assert len(storage_life(found, ax=panels()[1][0]).lines) == 4


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_answers_follow_the_unit_of_time(result, factor):
    scaled = assess(one_shot(FAILED, time=TIME * factor), replications=2000)
    for method in ("mle", "minimum_chi_square"):
        life = np.divide(getattr(scaled, method).life, factor)
        assert life == pytest.approx(getattr(result, method).life, rel=1e-5)
    assert scaled.trial.calibrated.p_value == result.trial.calibrated.p_value


def test_a_one_sided_bound_is_the_end_of_a_wider_interval():
    lower = assess(reliability=0.99, side="lower")
    both = assess(reliability=0.99, level=0.9).mle.life
    assert lower.mle.life == pytest.approx((both.estimate, both.lower, np.inf))
    assert weibull(*estimates(lower.mle), both.estimate) == pytest.approx(0.01)
    assert "outside the ages tested" in lower.warnings[0]


def test_one_shot_units_under_a_step_schedule_agree_with_scipys_search():
    def cdf(first, second):
        return -np.expm1(-np.minimum(TIME, 9) / first - np.maximum(TIME - 9, 0) / second)

    found = assess(one_shot(FAILED, schedule=ss.Schedule([9], [1, 2])), ss.Model("exponential"))
    best = search(lambda scales: statistic(cdf(*scales)), [50, 10])
    assert estimates(found.minimum_chi_square) == pytest.approx(best.x, rel=1e-5)


# Fit tests


def test_statistics_and_p_values_are_scipys(result):
    paper, calibrated = result.trial.paper, result.trial.calibrated
    assert paper.p_value == pytest.approx(stats.chi2.sf(paper.statistic, 3))
    p = weibull(*estimates(result.mle))
    cells = np.append(FAILED, TESTED - FAILED), np.append(p, 1 - p) * np.tile(TESTED, 2)
    pearson = stats.chisquare(*cells, ddof=7)
    assert (calibrated.statistic, calibrated.chi_square_p_value) == pytest.approx(pearson)
    assert calibrated.p_value == pytest.approx(pearson.pvalue, abs=0.05)


def test_bootstrap_p_value_is_that_of_enumerating_every_outcome():
    time, tested = np.array([1.0, 3, 9]), 3

    def fit(failed):
        def minus_loglik(log):
            return failed @ -np.log(weibull(np.exp(log), 1, time)) + (3 - failed) @ time / np.exp(
                log
            )

        p = weibull(np.exp(minimize_scalar(minus_loglik, bounds=(-1, 5)).x), 1, time)
        return p, ((failed - tested * p) ** 2 / (tested * p * (1 - p))).sum()

    p, observed = fit(np.array([2, 1, 2]))
    outcomes = np.array(list(product(range(4), repeat=3)))[1:-1]
    chances = stats.binom.pmf(outcomes, tested, p).prod(axis=1)
    exact = np.average([fit(x)[1] >= observed for x in outcomes], weights=chances)
    found = assess(one_shot([2, 1, 2], 3, time), ss.Model("exponential"), replications=20_000)
    assert found.trial.calibrated.p_value == pytest.approx(exact, abs=4 * 0.5 / 20_000**0.5)


def test_a_rejected_family_gives_way_to_the_first_that_is_accepted(result):
    found = assess(
        model=ss.Model("exponential"), fallback=["exponential", "lomax", "weibull", "gompertz"]
    )
    verdicts = [(trial.family, trial.verdict) for trial in found.trials]
    assert verdicts == [
        ("exponential", "rejected"),
        ("lomax", "no estimate"),
        ("weibull", "accepted"),
    ]
    assert found.mle.life == result.mle.life
    assert "so the results are for weibull" in found.warnings[0]


def test_the_papers_test_can_accept_what_the_calibrated_one_rejects():
    data = one_shot([3, 30, 15, 40, 20, 70])
    assert assess(data, test="paper").trial.verdict == "accepted"
    found = assess(data, fallback="lognormal")
    assert [trial.verdict for trial in found.trials] == ["rejected"] * 2
    assert found.trial.family == "weibull"
    assert "accepts no family" in found.warnings[0]


def test_too_few_groups_give_estimates_but_no_test():
    found = assess(one_shot([2, 9], 20, [5, 10]))
    assert column(found, "minimum_chi_square") == pytest.approx([0.1, 0.45])
    assert (found.trial.verdict, found.trial.paper.p_value) == ("not tested", None)
    assert np.isnan(found.minimum_chi_square.life[1:]).all()
    assert "unchecked assumption" in found.warnings[0]
    assert "two more groups" in found.warnings[-1]


# Public data


def test_turbine_wheels_agree_with_r_survival(reference_data):
    data = ss.read_life_data(reference_data / "turbine_wheels.csv")
    found = assess(data, ss.Model("lognormal"), fallback=())
    assert np.log(estimates(found.mle)) == pytest.approx([3.6999, -0.3287], abs=1e-4)
    assert column(found, "time")[column(found, "inversion")].tolist() == [14, 30, 42]
    assert found.minimum_chi_square.life.estimate == pytest.approx(found.mle.life.estimate, rel=0.1)


def test_rocket_motors_keep_the_reference_weibull_and_name_the_odd_row(reference_data):
    data = ss.read_life_data(reference_data / "rocket_motors.csv")
    found = assess(data, weights="variance", fallback="lognormal")
    assert estimates(found.mle) == pytest.approx([21.2288, 8.12624], rel=1e-5)
    assert np.isfinite(found.minimum_chi_square.life).all()
    assert "at time 8.5, where 1 of 1 failed" in found.warnings[0]


def test_several_stresses_agree_with_the_reference_fit_and_scipys_search(ssalt, reference_data):
    model = "--family exponential --law arrhenius --temperature-unit K --use-stress 298"
    found = ssalt("storage", reference_data / "fan_eed.csv", *model.split(), "--json").json
    assert found["mle"]["loglik"] == pytest.approx(-53.67003, abs=1e-5)
    assert found["inversions"] == 0
    time, stress, failed = np.array(
        [[group[key] for group in found["groups"]] for key in ("time", "stress", "failed")]
    )

    def value(x):
        return statistic(weibull(x[0] * np.exp(x[1] * (298 / stress - 1)), 1, time), failed, 10)

    life = -np.log(0.9) * search(value, [60, 15]).x[0]
    assert found["minimum_chi_square"]["storage_life"]["estimate"] == pytest.approx(life, rel=1e-5)


# Refusals, pictures and the command


@pytest.mark.parametrize(
    ("failed", "message"),
    [
        (0 * TESTED, "no failures"),
        (TESTED, "Every unit had failed"),
        (TESTED * (TIME > 12), "no (finite|single) maximum"),
        (FAILED[::-1], "no (finite|single) maximum"),
    ],
)
def test_data_with_no_estimate_get_no_number(failed, message):
    with pytest.raises(ss.NotEstimableError, match=message):
        assess(one_shot(failed))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": ss.load_example("relays")}, "not one-shot data"),
        ({"data": "file.csv"}, "LifeData"),
        ({"model": "weibull"}, "as a Model"),
        ({"reliability": 90}, "required reliability"),
        ({"level": 95}, "confidence level"),
        ({"weights": "n"}, "Unknown weights"),
        ({"fallback": ["gumbel"]}, "Unknown family"),
        ({"use_stress": 3}, "no stress values"),
        ({"significance": 0.001}, "at least 5,000 replications"),
        ({"seed": -1}, "seed"),
        ({"others": "fixed", "model": ss.Model("exponential2")}, "no threshold"),
        ({"data": one_shot(1, 2, np.arange(1, 99)), "replications": 10**6}, "too many"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ss.InputError, match=message):
        assess(**options)


def test_pictures_show_the_fit_the_inversion_and_the_bounds(result):
    _, (left, right) = panels(1, 2)
    curve, *_, rings = fractions_failed(result, ax=left).lines
    assert curve.get_ydata() == pytest.approx(weibull(*estimates(result.mle), curve.get_xdata()))
    assert rings.get_xydata().tolist() == [[13, 17 / 60]]
    *_, bar, _ = storage_life(result, ax=right).lines
    assert bar.get_xdata() == pytest.approx(result.mle.life[1:])


def test_command_gives_the_librarys_answer_and_a_report(ssalt, tmp_path):
    file, report = tmp_path / "stored.csv", tmp_path / "stored.html"
    rows = (",".join(map(str, row)) for row in zip(TIME, TESTED, FAILED, strict=True))
    file.write_text("\n".join(["time,tested,failed", *rows]))
    options = {"reliability": 0.95, "weights": "variance", "others": "fixed", "test": "paper"}
    options |= {"significance": 0.1, "replications": 100, "seed": 4, "level": 0.8}
    flags = [f"--{name}={value}" for name, value in options.items()]
    found = ssalt("storage", file, *flags, "--fallback=none", "--report", report, "--json").json
    expected = assess(**options).to_dict()
    for key in ("settings", "mle", "minimum_chi_square", "trials", "groups"):
        assert found[key] == expected[key]
    assert "the pooling of their inversions" in report.read_text(encoding="utf-8")
    assert ssalt("storage", file, "--report", file).status == 2
