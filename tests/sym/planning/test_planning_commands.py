import shlex

import numpy as np
import pytest

VALUES = ["--stress", "1,2", "--scales", "100,20"]
PLAN = ["plan", *VALUES, "--use-stress", 0, "--units", 50]
SIMULATE = ["simulate", *VALUES, "--change-times", 60]


def test_plan_gives_the_known_optimum_and_names_its_defaults(ssalt):
    found = ssalt(*PLAN, "--json").json
    assert found["change_times"] == pytest.approx([100 * np.log(3)])
    assert found["stop"] is None
    assert "exponential" in found["warnings"][0]
    assert "linear law" in found["warnings"][1]
    assert not ssalt(*PLAN, "--family", "exponential", "--law", "linear", "--json").json["warnings"]


@pytest.mark.parametrize(
    ("options", "family", "shapes", "said"),
    [
        ("--shape 2", "weibull", {"shape": 2}, "taken to be Weibull"),
        ("--parameter shape=2", "weibull", {"shape": 2}, "taken to be Weibull"),
        ("--family weibull", "weibull", {"shape": 1}, "shape, so it is taken to be 1"),
        ("--family lognormal --shape 0.5", "lognormal", {"sigma": 0.5}, "linear law"),
    ],
)
def test_shapes_and_families_default_openly(ssalt, options, family, shapes, said):
    found = ssalt(*PLAN, *options.split(), "--json").json
    expected = {"intercept": np.log(500), "slope": -np.log(5), **shapes}
    assert found["model"]["family"] == family
    assert found["planning_values"]["parameters"] == pytest.approx(expected)
    assert said in " ".join(found["warnings"])


@pytest.mark.slow
def test_a_dropped_level_keeps_its_place_in_change_times(ssalt):
    found = ssalt(
        "plan", "--stress", "1,2,3", "--scales", "100,20,4", "--use-stress", 0, "--json"
    ).json
    assert found["change_times"] == pytest.approx([100 * np.log(4)] * 2, rel=1e-5)
    assert found["schedule"] == {"change_times": found["change_times"][:1], "stress": [1, 3]}
    assert found["dropped_stress"] == [2]


def test_report_has_the_text_and_two_pictures(ssalt, tmp_path):
    page = tmp_path / "plan.html"
    printed = ssalt(*PLAN, "--check", 40, "--workers", 1, "--report", page).out
    for text in (
        "change to stress 2 at time 110,",
        "Units needed",
        "Check by 40",
        "values are off",
    ):
        assert text in printed
        assert text in page.read_text(encoding="utf-8")
    assert page.read_text(encoding="utf-8").count("<figure") == 2


@pytest.mark.parametrize(
    "observed",
    ["", "--stop 80", "--stop-after 2000", "--inspections 30,60,70,90", "--one-shot 30,60,70,90"],
)
def test_fit_recovers_what_simulate_drew(ssalt, tmp_path, observed):
    options = ["--shape", 2, "--units", 3000, "-o", tmp_path / "a b.csv", *observed.split()]
    drawn = ssalt(*SIMULATE, *options, "--json").json
    fit = ssalt(
        *shlex.split(drawn["fit_command"])[1:], "--bounds", "wald", "--level", 0.9999, "--json"
    ).json
    assert fit["data"]["steps"] == drawn["data"]["steps"]
    for name, truth in {"scale_1": 100, "scale_2": 20, "shape": 2}.items():
        assert fit["parameters"][name]["lower"] < truth < fit["parameters"][name]["upper"]


def test_standard_output_is_the_file_and_the_seed_fixes_it(ssalt, tmp_path):
    data, steps = tmp_path / "data.csv", tmp_path / "steps.csv"
    written = ssalt(*SIMULATE, "--units", 30, "-o", data, "--schedule-output", steps)
    assert ssalt(*SIMULATE, "--units", 30).out == data.read_text()
    assert ssalt(*SIMULATE, "--units", 30, "--seed", 1).out != data.read_text()
    assert ssalt(*shlex.split(written.out.partition("To fit: ssalt")[2])).status == 0


def test_simulate_keeps_the_scales_unless_a_law_is_named(ssalt, tmp_path):
    options = "--stress 1,2,3 --scales 100,50,5 --change-times 30,50 --units 9 --json"
    command = ["simulate", *options.split(), "-o", tmp_path / "data.csv"]
    assert ssalt(*command).json["planning_values"]["scales"] == pytest.approx([100, 50, 5])
    assert "do not follow" in ssalt(*command, "--law", "linear").json["warnings"][-1]


def test_simulate_follows_the_plan_for_a_use_stress(ssalt, tmp_path):
    found = ssalt("simulate", *PLAN[1:], "-o", tmp_path / "data.csv", "--json").json
    assert found["change_times"] == pytest.approx([100 * np.log(3)])


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        (["plan"], "--scales 100,20", "needs the stress"),
        (["plan"], "--stress 1,2", "No planning values"),
        (PLAN, "--use-stress 3", "at or above the use stress"),
        (PLAN, "--change-times 50 --stop 40", "Stop later"),
        (PLAN, "--family exponential --shape 2", "has no shape"),
        (PLAN, "--shape 2 --parameter shape=2", "Give it once"),
        (PLAN, "--parameter shape", "NAME=VALUE"),
        (PLAN, "--parameter sigma=1", "Choose one of: intercept, slope"),
        (PLAN, "--temperature-unit C", "--law arrhenius"),
        (PLAN, "--law arrhenius", "temperature unit"),
        (PLAN, "--law free", "choose a law"),
        (PLAN, "--prior shape=1..3", "one of these"),
        (PLAN, "--report /no/such/folder/plan.html", "does not exist"),
        (SIMULATE, "--units 5 --json", "Give --output"),
        (["simulate", *VALUES], "--units 5", "needs 1 change time"),
    ],
)
def test_bad_options_are_refused(ssalt, command, options, message):
    outcome = ssalt(*command, *options.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
