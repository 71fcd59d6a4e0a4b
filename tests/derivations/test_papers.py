"""Every check of every paper is a test, and is shown to be able to fail."""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

from derivations.claims import perturbations
from derivations.ledger import Ledger
from derivations.pages import paper_page, rules_page
from derivations.paper import VERDICTS, judge_claim
from derivations.registry import KEYS, load_paper, select_checks

CHECKS = {check.id: check for check in select_checks()}
PAGES = Path(__file__).parents[2] / "docs" / "formulas"


def numbered(prefix, last):
    return [f"{prefix}{number}" for number in range(1, last + 1)]


ITEMS = {
    "park-two-step": ["1.1", *numbered("2.", 6), *numbered("3.", 11), "table-4.1"],
    "park-three-step": ["1.1", *numbered("2.", 6), *numbered("3.", 9)],
    "buono-kateri": [*numbered("", 18), *numbered("table-", 2)],
    "wang-ma": [*numbered("", 25), "table-2", "table-3"],
    "wu": [*numbered("", 5), "lemma-1", *numbered("theorem-", 2), "example"],
}


@cache
def finding_of(name):
    return CHECKS[name].run()


@pytest.mark.parametrize("name", CHECKS)
def test_verdict_is_the_one_on_record(name):
    finding = finding_of(name)
    assert finding.verdict == CHECKS[name].expected, finding.evidence


@pytest.mark.parametrize("name", [n for n in CHECKS if CHECKS[n].expected != "not-reproduced"])
@pytest.mark.slow
def test_verdict_changes_when_a_formula_is_perturbed(name):
    finding = finding_of(name)
    claim, part = finding.claim, "printed" if finding.verdict == "holds" else "corrected"
    copies = list(perturbations(getattr(claim, part), claim.nudge))
    assert copies
    for copy in copies:
        assert judge_claim(replace(claim, **{part: copy}))[0] != finding.verdict, copy


@pytest.mark.parametrize("key", KEYS)
def test_every_numbered_item_has_a_check(key):
    assert {f"{key}/{item}" for item in ITEMS[key]} <= set(CHECKS)


def in_any_order(page):
    """Each paragraph's symbols. SymPy's versions order terms, and so break lines, differently."""
    unbroken = re.sub(r"\\\\|&|\\quad|\\times", " ", page)
    return [sorted(re.findall(r"\w+|[^\s+]", part)) for part in unbroken.split("\n\n")]


@pytest.mark.parametrize("key", [*KEYS, "step-rules"])
def test_committed_page_is_what_ssalt_derive_writes(key):
    if key in KEYS:
        paper = load_paper(key)
        page = paper_page(paper, Ledger([finding_of(c.id) for c in paper.checks]), "markdown")
    else:
        page = rules_page("markdown")
    committed = (PAGES / f"{key}.md").read_text("utf-8")
    assert in_any_order(committed) == in_any_order(page), "stale: run `ssalt derive`"


def test_every_check_and_study_has_a_name_of_its_own():
    for paper in map(load_paper, KEYS):
        functions = [*(c.state for c in paper.checks), *(s.run for s in paper.studies)]
        assert len({one.__name__ for one in functions} - {"_"}) == len(functions)


def test_the_manual_gives_the_counts_and_every_error_that_changes_a_result():
    manual, readme = (
        " ".join((PAGES.parents[1] / name).read_text("utf-8").split())
        for name in ("docs/papers.md", "README.md")
    )
    counted = [check for check in CHECKS.values() if check.kind != "definition"]
    holding = sum(check.expected == "holds" for check in counted)
    assert f"Of {len(counted)} checks, {holding} hold" in readme
    for key in KEYS:
        verdicts = [check.expected for check in counted if check.id.startswith(key)]
        tally = ", ".join(str(verdicts.count(verdict)) for verdict in VERDICTS)
        assert re.search(rf"\[`{key}`\][^|]*\|[^|]*\| {tally} \|", manual)
    causes = [
        check
        for check in counted
        if check.expected != "holds" and check.weight == "substantive" and not check.follows_from
    ]
    assert all(check.upshot for check in causes)
    assert set(re.findall(r"\| `([\w-]+/[\w.-]+)` \|", manual)) == {check.id for check in causes}


def test_a_figure_called_printed_is_not_one_of_ours():
    for name, check in CHECKS.items():
        if check.kind == "words":
            assert "printed" not in finding_of(name).evidence, name
