"""What is said beside an answer: its reach, its side, its units, and the short form."""

import numpy as np
import pytest

import ssalt_bayes as sb
import ssalt_sym as ss

PROFILE = {"method": "profile"}
THERMAL = [
    "example:capacitors",
    "--law",
    "arrhenius",
    "--temperature-unit",
    "C",
    "--use-stress",
    "55",
]


def early_stop(units, fraction, shape=2.0):
    """Evenly spread Weibull lives of scale 1,000, stopped when this `fraction` has failed."""
    times = 1000 * (-np.log1p(-(np.arange(units) + 0.5) / units)) ** (1 / shape)
    stop = 1000 * (-np.log1p(-fraction)) ** (1 / shape)
    return ss.LifeData.from_times(np.minimum(times, stop), times <= stop)


def far(summary):
    return [text for text in summary.warnings if "far extrapolation in" in text]


@pytest.mark.parametrize(
    ("fraction", "shape", "asked", "named"),
    [
        (0.02, 2, {}, "the B10 life: the test followed units only until about 2% fail"),
        (0.05, 0.4, {}, "the B10 life"),  # twice the fraction, but six times the time
        (0.05, 2, {}, None),
        (0.2, 2, {"b_lives": [50, 90]}, "for the B90 life:"),
        (0.2, 2, {"times": [1300, 1500]}, "for the reliability at time 1,500:"),
        (0.2, 2, {"b_lives": [0.01]}, None),
        (0.2, 2, {"b_lives": [0.001]}, "early tail, for the B0.001 life"),
        (0.2, 2, {"times": [1], "requirement": 0.99999}, "a reliability of 0.99999"),
    ],
)
def test_an_answer_far_beyond_the_test_is_named(fraction, shape, asked, named):
    found = far(ss.Model().fit(early_stop(1000, fraction, shape)).summary(**asked, **PROFILE))
    assert [named in text for text in found] == [True] * bool(named)


def test_time_is_compared_at_the_use_stress():
    fit = ss.Model(law="arrhenius", temperature_unit="C").fit(ss.load_example("capacitors"))
    age = fit.at(55).quantile(fit.under(fit.data.schedules[0]).cdf(fit.data.last_seen.max()))
    assert age > 10 * fit.data.last_seen.max()
    assert not far(fit.summary(55, times=[2.9 * age], **PROFILE))
    assert far(fit.summary(55, times=[3.1 * age], **PROFILE))


def test_posteriors_say_so_too():
    data = early_stop(1000, 0.02, 1)
    assert far(sb.sample(ss.Model("exponential"), data, draws=250).summary())
    assert far(sb.exact_posterior(data, priors={"scale": {"shape": 1, "rate": 1000}}).summary())


def test_brief_has_the_answer_what_was_read_and_the_warnings(ssalt):
    options = [*THERMAL, "--bounds", "profile", "--reliability-at", 10000, "--b-life", 1]
    full, brief = ssalt("fit", *options, "--json").json, ssalt("fit", *options, "--brief").out
    said = " ".join(brief.split())
    assert said.startswith("The B10 life at stress 55 C")
    assert f"Reliability at 10,000 h: {full['reliability'][0]['estimate']:.3f} (at least" in said
    assert "B1 life (h): " in said
    assert f"Read {full['data']['units']} units" in said
    assert all(text in said for text in full["warnings"])
    assert "Parameters" not in said
    assert ssalt("fit", *options, "--brief", "--json").status == 2


def test_brief_never_passes_twenty_lines_and_says_what_it_cuts(ssalt):
    times = ",".join(str(10**k) for k in range(1, 25))
    options = ["--bounds", "wald", "--reliability-at", times, "--title", "Lot 7", "--brief"]
    lines = ssalt("fit", *THERMAL, *options).out.splitlines()
    assert (len(lines), lines[0]) == (20, "Lot 7")
    assert lines[-1] == "This is cut short. Read the full output."
    assert any(line.startswith("Warning: This is a far extrapolation in time") for line in lines)


@pytest.mark.parametrize("law", ["free", "power", "arrhenius", "factor(stress)"])
def test_no_parameter_is_printed_twice(law):
    fit = ss.Model(law=law, temperature_unit="C").fit(ss.load_example("capacitors"))
    summary = fit.summary(method="wald")
    rows = [row for one in summary.tables() if one.title.startswith("Param") for row in one.rows]
    # Under a law, the scale in use stands beside the law's intercept.
    assert len(rows) == len(fit.parameters) + (law != "free")
    assert set(summary.to_dict()["parameters"]) == set(fit.parameters)


@pytest.mark.parametrize(
    ("header", "family", "scale", "shown"),
    [
        ("hours", "exponential", 1, True),
        ("hours", "weibull", 1, False),
        ("cycles", "exponential", 1e6, False),
        ("time", "exponential", 1, False),
        ("time", "exponential", 1e6, True),
    ],
)
def test_fit_is_given_only_for_a_constant_rate_in_hours(
    ssalt, tmp_path, header, family, scale, shown
):
    (path := tmp_path / "a.csv").write_text(
        "\n".join([header, *(str(x * scale) for x in (3, 5, 9))])
    )
    options = "--family", family, "--bounds", "profile", "--reliability-at", 2
    assert ("FIT" in ssalt("fit", path, *options).out) == shown


def test_side_upper_names_the_option_that_bounds_the_rate_from_above(ssalt):
    options = "fit", *THERMAL, "--family", "exponential", "--bounds", "profile", "--json"
    upper, lower = (ssalt(*options, "--side", side).json for side in ("upper", "lower"))
    assert any("on the failure rate in FIT, give --side lower" in x for x in upper["warnings"])
    assert not any("--side" in text for text in lower["warnings"])
    assert lower["failure_rate_fit"]["upper"] > lower["failure_rate_fit"]["estimate"]


def test_a_one_sided_reliability_ends_at_0_or_1_and_json_has_null(ssalt):
    fit = ss.Model().fit(early_stop(50, 0.5))
    assert fit.at().reliability_interval(300, side="lower", **PROFILE).upper == 1
    assert fit.at().reliability_interval(300, side="upper", **PROFILE).lower == 0
    assert fit.summary(times=[300], side="lower", **PROFILE).reliability[300].upper == 1
    options = "--reliability-at", 9000, "--side", "lower", "--bounds", "profile", "--json"
    found = ssalt("fit", *THERMAL, *options).json
    assert found["reliability"][0]["upper"] is found["average_failure_rate"][0]["lower"] is None


def test_a_comparison_says_so_too():
    found = ss.compare([ss.Model(), ss.Model("lognormal")], early_stop(1000, 0.02), replications=0)
    assert far(found)
