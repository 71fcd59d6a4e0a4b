"""What a summary says, checked against SciPy and against the textbook's formulas."""

import re

import numpy as np
import pytest
from scipy import stats

import ssalt_sym as ss

TIMES = np.array([31.0, 58, 74, 90, 112, 131, 160, 185, 240, 310, 400, 400, 400])
FAILED = TIMES < 400
DATA = ss.LifeData.from_times(TIMES, FAILED)
LAWS = {"weibull": stats.weibull_min, "lognormal": stats.lognorm, "loglogistic": stats.fisk}


@pytest.mark.parametrize("family", LAWS)
def test_the_failure_rate_has_the_range_of_scipys_over_the_likelihood_contour(family):
    fit, law = ss.Model(family).fit(DATA), LAWS[family]
    best, angle = np.log(list(fit.parameters.values())), np.linspace(0, 2 * np.pi, 400)
    floor = fit.loglik - stats.chi2(1).ppf(0.95) / 2
    inside, outside = np.zeros(400), np.full(400, 3.0)
    for _ in range(25):
        radius = (inside + outside) / 2
        scale, shape = np.exp(best[:, None] + radius * [np.cos(angle), np.sin(angle)])
        likely = (
            law.logpdf(TIMES[FAILED, None], shape, scale=scale).sum(axis=0)
            + law.logsf(TIMES[~FAILED, None], shape, scale=scale).sum(axis=0)
        ) > floor
        inside, outside = np.where(likely, radius, inside), np.where(likely, outside, radius)
    fitted = law(np.exp(best[1]), scale=np.exp(best[0]))
    for time, rates in fit.summary(times=[50, 600, 9000], method="profile").failure_rates.items():
        edge = np.exp(law.logpdf(time, shape, scale=scale) - law.logsf(time, shape, scale=scale))
        expected = fitted.pdf(time) / fitted.sf(time), edge.min(), edge.max()
        assert tuple(rates.instant) == pytest.approx(expected, rel=1e-3)
        assert rates.average.estimate == pytest.approx(-fitted.logsf(time) / time)
        assert rates.average.lower < rates.average.estimate < rates.average.upper


def test_a_lower_bound_on_life_goes_with_an_upper_bound_on_the_rate():
    fit = ss.Model().fit(DATA)
    one, two = (
        fit.summary(times=[50], method="profile", **asked).failure_rates[50]
        for asked in ({"side": "lower"}, {"level": 0.9})
    )
    for rate, both in zip(one, two, strict=True):
        assert rate == pytest.approx((both.estimate, -np.inf, both.upper))


def test_eta_in_use_has_the_delta_methods_standard_error():
    fit = ss.Model(law="arrhenius", temperature_unit="C").fit(ss.load_example("capacitors"))
    found = fit.summary(55, method="wald").to_dict()
    weights = np.array([1, 1 / 328.15, 0])
    eta = np.exp(weights @ list(fit.parameters.values()))
    assert found["scale_in_use"]["estimate"] == pytest.approx(eta)
    errors = found["standard_errors"]
    assert errors["scale_in_use"] == pytest.approx(
        eta * np.sqrt(weights @ fit.covariance @ weights)
    )
    assert errors["shape"] == pytest.approx(fit.standard_errors["shape"])
    lives = {row["percent"]: row["estimate"] for row in found["percentiles"]}
    law = stats.weibull_min(fit.parameters["shape"], scale=eta)
    assert list(lives.values()) == pytest.approx(law.ppf(np.divide(list(lives), 100)))


@pytest.mark.parametrize(("units", "start"), [(22, "Demonstrated"), (21, "Not demonstrated")])
def test_22_survivors_show_90_percent_at_90_percent_and_21_do_not(ssalt, tmp_path, units, start):
    (tmp_path / "a.csv").write_text(f"time (h),status,count\n500,0,{units}\n")
    options = ["--fix", "shape=2", "--requirement", 0.9, "--reliability-at", 500, "--level", 0.9]
    first = ssalt("fit", tmp_path / "a.csv", *options).out.splitlines()[0]
    assert first.startswith(f"{start} at 90% confidence: a reliability of 0.9 at 500 h.")
    found = ssalt("fit", tmp_path / "a.csv", *options, "--json").json
    assert found["demonstrated"] is (units == 22)
    assert found["requirement"][0]["lower"] == pytest.approx(0.1 ** (1 / units))


def test_a_requirement_must_hold_at_every_time():
    summary = ss.Model().fit(DATA).summary(times=[2, 300], requirement=0.8, method="wald")
    assert summary.met == {2: True, 300: False}
    assert summary.demonstrated is False
    assert "at time 300. " in summary.conclusion()
    assert "falls short" in summary.conclusion()


@pytest.mark.parametrize(
    ("options", "word"),
    [(["--requirement", 0.9], "--reliability-at"), (["--requirement", 90], "0.9 for 90%")],
)
def test_a_requirement_that_is_not_whole_is_refused(ssalt, options, word):
    outcome = ssalt("fit", "example:igniters", *options)
    assert outcome.status == 2
    assert word in outcome.err


@pytest.mark.parametrize(
    ("example", "model"),
    [
        ("relays", {"family": "exponential"}),
        ("relays", {"family": "exponential", "rule": "trv"}),
        ("capacitors", {"law": "eyring", "temperature_unit": "C", "fix": {"activation_energy": 1}}),
        ("diodes", {"law": "arrhenius(temperature)+power(voltage)", "shape_law": "power(voltage)"}),
        ("pumps", {"law": "power", "by_mode": True}),
    ],
)
def test_no_inner_name_is_printed(example, model):
    summary = ss.Model(**model).fit(ss.load_example(example)).summary(times=[9], method="wald")
    text = "\n".join([str(summary), *summary.premises()])
    assert not re.findall(r"\w+_\w+|\b(?:ce|CE|TRV)\b|e\+0", text)


def test_a_summary_says_what_the_cycles_of_test_and_use_were():
    model = ss.Model("lognormal", law="arrhenius", temperature_unit="C")
    day = ss.Schedule([16], [40, 85], period=24)
    summary = model.fit(ss.load_example("lamps")).summary(day, method="wald")
    said = "stress 40 C from 0 h; stress 85 C from 16 h. It repeats every 24 h."
    assert said in summary.tables()[0].note
    assert any(said in text for text in summary.premises())
    read = summary.tables()[-1]
    assert "repeat every 24 h" in read.note
    assert "stress (C)" in read.header


def test_a_unit_that_finished_a_cycle_has_been_in_every_step():
    schedule = ss.Schedule([4, 7], [1, 2, 3], period=10)
    steps = ss.LifeData.from_times([2, 5, 12, 25], schedule=schedule).to_dict()["steps"]
    assert [(x["units"], x["failures"]) for x in steps] == [(4, 2), (3, 2), (2, 0)]


def test_a_comparison_prints_no_inner_name():
    models = [ss.Model("weibull", rule, "power") for rule in ("ce", "tfr")]
    ranked = ss.compare(models, ss.load_example("pumps"), method="wald", replications=0)
    assert not re.findall(r"\w+_\w+|\b(?:ce|tfr|weibull|loglik)\b", str(ranked))
    assert ranked.to_frame()["aic"].is_monotonic_increasing


def test_replications_that_play_no_part_are_not_dropped_in_silence():
    summary = ss.Model().fit(DATA).summary(method="wald", replications=500)
    assert any("replications" in text for text in summary.warnings)


def test_a_level_keeps_its_spelling():
    lots, lives = ["A", "A+", "A-"] * 4, [k * t for t in (3, 4, 5, 7) for k in (1, 10, 100)]
    data = ss.LifeData.from_times(lives, columns={"lot": lots})
    summary = ss.Model(law="factor(lot)").fit(data).summary({"lot": "A"}, method="wald")
    shown = dict(re.findall(r"factor for lot (\S+) +([\d.]+) ", str(summary)))
    assert {lot: float(factor) for lot, factor in shown.items()} == {"A+": 10, "A-": 100}
    assert {"slope_lot_a_plus", "slope_lot_a_minus"} <= summary.to_dict()["parameters"].keys()
