"""The pages of formulas: one for each paper, and one on the step rules."""

from collections.abc import Iterator, Mapping
from typing import Any

import sympy as sp

from derivations.claims import as_tuple
from derivations.ledger import Ledger
from derivations.paper import Finding, Paper
from ssalt_sym.algebra import documents
from ssalt_sym.algebra.documents import Document, Formula, Section
from ssalt_sym.display import plural
from ssalt_sym.formulas import rule_equivalence as proofs
from ssalt_sym.model.families import FAMILIES

_ORIGIN = "ssalt derive"
_FIGURES_SHOWN = 8
_METHODS = {
    "proof": "by symbolic proof",
    "precision": "at random points, in high precision",
    "evaluation": "by direct evaluation",
    "simulation": "by seeded simulation",
}


def _shown(claimed: Any) -> Iterator[str | Formula]:
    if isinstance(claimed, Mapping):
        listed = [f"{label}: {value:g}" for label, value in claimed.items()]
        more = len(listed) - _FIGURES_SHOWN
        yield "; ".join(listed[:_FIGURES_SHOWN]) + (f"; and {more} more." if more > 0 else ".")
        return
    for one in as_tuple(claimed):
        yield Formula(one.lhs, one.rhs) if isinstance(one, sp.Eq) else Formula(None, one)


def _weighed(finding: Finding) -> str:
    if finding.follows_from:
        return f"It follows from `{finding.follows_from}`, and is no further error."
    if finding.weight == "substantive":
        return "It is substantive: it changes a result."
    extracted = ", and it may come from the conversion to text" * (finding.check.kind == "printed")
    return f"It is a slip of typography or wording: no result rests on it{extracted}."


def _section(finding: Finding) -> Section:
    check, claim = finding.check, finding.claim
    parts: list[str | Formula] = [check.remark] if check.remark else []
    if claim:
        parts += ["In our notation:"] * (check.kind == "words") + [*_shown(claim.printed)]
    how = _METHODS.get(finding.method, finding.method)
    if finding.is_definition:
        parts.append(f"A definition, which ssalt follows; not counted. {finding.evidence}")
    else:
        parts.append(f"Verdict: `{finding.verdict}`, {how}. {finding.evidence}")
    if claim and finding.verdict == "corrected":
        parts += ["Corrected:", *_shown(claim.corrected)]
    if finding.is_adverse:
        parts.append(_weighed(finding))
    return Section(f"{check.id}: {check.title}", parts)


def _opening(ledger: Ledger) -> Iterator[str]:
    if upshots := ledger.upshots():
        yield f"{plural(len(upshots), 'finding')} change{'s' * (len(upshots) == 1)} a result."
        yield from upshots
    else:
        yield "No finding changes a result of this paper."
    if slips := [f"`{f.check.id}`" for f in ledger.findings if f.weight == "typographical"]:
        yield f"Slips of typography or wording, on which no result rests: {', '.join(slips)}."
    yield ledger.headline()


def paper_page(paper: Paper, ledger: Ledger, form: str) -> str:
    """The findings that change a result; then each item, its verdict and any correction."""
    about = [paper.about] if paper.about else []
    about.append(
        "Each item stands as printed in the text available to us, unless it is said to be in our "
        "notation."
    )
    sections = [
        Section(paper.citation, [*_opening(ledger)]),
        Section("The paper", about),
        *map(_section, ledger.findings),
    ]
    return documents.write(Document(sections, _ORIGIN), form)


def rules_page(form: str) -> str:
    """Where the step rules agree."""
    comparisons = {
        "TRV and CE": (proofs.trv_against_ce(3), "TRV", "CE"),
        "CE and TFR, exponential": (proofs.ce_against_tfr(FAMILIES["exponential"], 3), "CE", "TFR"),
        "CE and TFR, Weibull": (proofs.ce_against_tfr(FAMILIES["weibull"], 3), "CE", "TFR"),
    }
    opening = "Cumulative hazards in the third step, after changes of stress at tau_1 and tau_2."
    sections = [Section("Where the step rules agree", [opening])]
    for title, (found, *rules) in comparisons.items():
        sides = zip(rules, (found.left, found.right), strict=True)
        formulas = [Formula(sp.Symbol(f"H_{rule}"), side) for rule, side in sides]
        sections.append(Section(title, [*formulas, found.finding]))
    return documents.write(Document(sections, _ORIGIN), form)
