"""Every check of every paper is a test, and is shown to be able to fail."""

from dataclasses import replace
from functools import cache
from importlib.util import find_spec

import pytest

from derivations.claims import perturbations
from derivations.paper import judge_claim
from derivations.registry import KEYS, select_checks

CHECKS = {
    check.id: check
    for key in KEYS
    if find_spec("derivations." + key.replace("-", "_"))
    for check in select_checks([key])
}


@cache
def finding_of(name):
    return CHECKS[name].run()


@pytest.mark.parametrize("name", CHECKS)
def test_verdict_is_the_one_on_record(name):
    finding = finding_of(name)
    assert finding.verdict == CHECKS[name].expected, finding.evidence


@pytest.mark.parametrize("name", [n for n in CHECKS if CHECKS[n].expected != "not-reproduced"])
def test_verdict_changes_when_a_formula_is_perturbed(name):
    finding = finding_of(name)
    claim, part = finding.claim, "printed" if finding.verdict == "holds" else "corrected"
    copies = list(perturbations(getattr(claim, part), claim.nudge))
    assert copies
    for copy in copies:
        assert judge_claim(replace(claim, **{part: copy}))[0] != finding.verdict, copy
