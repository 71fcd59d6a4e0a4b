"""What a user sees when the data reject a model or a claim."""

import re
import shlex

import numpy as np
import pytest
from checked_tests import Case

import ssalt_bayes as sb
import ssalt_sym as ss

QUICK = "--bounds", "wald"


def failed(record):
    return [check["name"] for check in record["model_checks"] if not check["passed"]]


def remedy(record, option):
    """The option, with its value, as a warning spells it."""
    return shlex.split(re.search(f'{option} "[^"]*"', " ".join(record["warnings"]))[0])


@pytest.fixture
def weak(tmp_path):
    rng = np.random.default_rng(0)
    times = np.append(100 * rng.weibull(3, 30), 3000 * rng.weibull(3, 170))
    np.savetxt(path := tmp_path / "weak.csv", times, header="hours", comments="")
    return path


def test_a_weak_population_demonstrates_nothing(ssalt, weak):
    claim = "fit", weak, "--reliability-at", 100, "--requirement", 0.9, *QUICK
    record = ssalt(*claim, "--json").json
    assert record["requirement"][0]["lower"] > 0.9
    assert record["demonstrated"] is record["requirement"][0]["demonstrated"] is False
    assert failed(record) == ["family"]
    assert set(record["model_checks"][0]) == {"name", "p_value", "passed"}
    assert "family check failed" in record["warnings"][0]
    assert "--family" in record["warnings"][0]
    for brief in ([], ["--brief"]):
        assert_rejected(" ".join(ssalt(*claim, *brief).out.split()))


def assert_rejected(text):
    assert "Demonstrated" not in text
    assert "The data reject the model: its family check failed." in text
    assert "Try another --family" in text


@pytest.mark.slow
def test_the_report_says_so_too(ssalt, weak, tmp_path):
    page = tmp_path / "report.html"
    ssalt("fit", weak, "--reliability-at", 100, "--requirement", 0.9, *QUICK, "--report", page)
    assert_rejected(page.read_text(encoding="utf-8"))


def test_two_shapes_fail_the_shape_check_and_the_remedy_mends_it(ssalt, tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "suppliers.csv"
    lives = {"A": 1000 * rng.weibull(4, 40), "B": 1500 * rng.weibull(0.9, 40)}
    path.write_text("hours,supplier\n" + "".join(f"{t},{k}\n" for k in lives for t in lives[k]))
    command = "fit", path, "--law", "factor(supplier)", *QUICK, "--json"
    record = ssalt(*command).json
    assert "shape" in failed(record)
    assert not failed(ssalt(*command, *remedy(record, "--shape-law")).json)


def test_a_limited_failure_population_fails_the_family_check(ssalt, reference_data):
    assert failed(ssalt("fit", reference_data / "lfp1370.csv", *QUICK, "--json").json) == ["family"]


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_a_fatigue_limit_fails_the_law_check(ssalt, reference_data, family):
    data = reference_data / "laminate_panel.csv", "--column", "stress=mpa", "--family", family
    record = ssalt("fit", *data, "--law", "power", *QUICK, "--json").json
    assert "law" in failed(record)
    assert (
        ssalt("fit", *data, *remedy(record, "--law"), *QUICK, "--json").json["aic"] < record["aic"]
    )


def test_a_sound_test_is_demonstrated_with_its_checks_passed():
    case = Case("ovens")
    fit = case.model.fit(case.draw(np.random.default_rng(0), 200))
    summary = fit.summary(1, times=[0.1], requirement=0.9, method="wald")
    assert [(x.name, x.passed) for x in summary.model_checks] == [
        (name, True) for name in ("family", "law", "shape")
    ]
    assert summary.demonstrated
    assert not [text for text in summary.warnings if "check" in text]


def test_failures_that_contradict_a_claim_withhold_it_though_no_check_can_be_made():
    data = ss.LifeData([1, 2, 3, 1e5], [1, 2, 3, np.inf], [1, 1, 1, 27])
    summary = ss.Model("exponential").fit(data).summary(times=[10], requirement=0.99, method="wald")
    assert (summary.model_checks, summary.supported) == ((), {10: True})
    assert summary.demonstrated is False
    assert "3 of 30 units had failed by time 10" in summary.conclusion()
    assert "contradict" in summary.warnings[0]


def test_posteriors_are_checked_too(weak):
    data = ss.read_life_data(weak)
    for posterior in (sb.sample(ss.Model(), data, seed=0), sb.exact_posterior(data)):
        record = posterior.summary(times=[100], requirement=0.9).to_dict()
        assert record["requirement"][0]["probability"] > 0.95
        assert (failed(record), record["demonstrated"]) == (["family"], False)


def test_compare_says_when_all_are_rejected(weak):
    models, quick = [ss.Model(), ss.Model("lognormal")], {"method": "wald", "replications": 0}
    ranked = ss.compare(models, ss.read_life_data(weak), **quick)
    assert "All 2 models are rejected" in ranked.headline()
    assert "best" not in ranked.headline()
    assert ranked.to_dict()["all_rejected"]
    data = Case("constant").draw(np.random.default_rng(0), 200)
    ranked = ss.compare([ss.Model("exponential"), ss.Model()], data, **quick)
    assert ranked.headline().startswith("The best model by AIC has Weibull")
    assert [one["rejected"] for one in ranked.to_dict()["candidates"]] == [False, True]
    assert [*ranked.to_frame()["rejected for"]][1] == "family"
