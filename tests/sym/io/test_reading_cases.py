"""Layouts with known answers, from a SciPy fitter that shares no code with ssalt."""

import json
from pathlib import Path

import lab_files as lab
import pytest

FOLDER = Path(__file__).parent / "layouts"
LISTED = json.loads((FOLDER / "cases.json").read_text())


@pytest.mark.parametrize("case", LISTED["cases"], ids=lambda case: " ".join(case["arguments"]))
def test_a_layout_gives_the_right_fit_or_a_remedy_that_does(ssalt, monkeypatch, case):
    monkeypatch.chdir(FOLDER)
    command = "fit", *case["arguments"], *LISTED["options"], "--bounds", "wald", "--json"
    done = ssalt(*command)
    if case["expect"] == "not wrong" and done.status == 2:
        done = ssalt(*command, *lab.first_remedy(done.err))
    found = done.json
    if "word" in case:
        assert (case["word"] in " ".join(found["warnings"])) == (case["expect"] == "warned")
    if "loglik" in case:
        assert found["loglik"] == pytest.approx(case["loglik"], abs=1e-7)
        assert found["use"]["b10"]["estimate"] == pytest.approx(case["b10"], rel=1e-5)
