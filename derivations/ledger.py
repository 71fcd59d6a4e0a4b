"""The ledger: every check's verdict."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from textwrap import fill
from typing import Any

from derivations.paper import WEIGHTS, Finding
from derivations.registry import select_checks
from ssalt_sym.display import Result, Table, plural, printable
from ssalt_sym.pickling.stored import remembered


def _shown(finding: Finding) -> str:
    return "definition" if finding.is_definition else finding.verdict


def _indented(text: str) -> str:
    return fill(text, 100, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False)


@dataclass(frozen=True, repr=False)
class Ledger(Result):
    """Findings. A known correction is a finding; only a changed or broken check is a failure."""

    findings: Sequence[Finding]

    @property
    def passed(self) -> bool:
        """Whether every verdict is the one on record."""
        return all(finding.is_as_expected for finding in self.findings)

    @property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(
            f"{f.check.id} is on record as '{f.check.expected}', but came out as '{f.verdict}'."
            for f in self.findings
            if not f.is_as_expected
        )

    @property
    def causes(self) -> dict[str, list[Finding]]:
        """The adverse findings, under the id of the check in which their error first appears."""
        found: dict[str, list[Finding]] = {}
        for finding in self.findings:
            if finding.is_adverse:
                found.setdefault(finding.follows_from or finding.check.id, []).append(finding)
        return found

    def upshots(self) -> list[str]:
        """A paragraph on each error that changes a result."""
        paragraphs = []
        for cause, (first, *later) in self.causes.items():
            if first.weight == "substantive" and first.check.id == cause:
                text = first.check.upshot or f"{first.check.title}: {first.verdict}."
                heirs = ", ".join(f"`{one.check.id.partition('/')[2]}`" for one in later)
                paragraphs.append(f"`{cause}`: {text}" + f" It carries into {heirs}." * bool(later))
        return paragraphs

    def headline(self) -> str:
        counts = Counter(f.verdict for f in self.findings if not f.is_definition)
        tally = ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())
        sentences = [f"{plural(counts.total(), 'check')}: {tally}."] if counts else []
        if weights := Counter(group[0].weight for group in self.causes.values()):
            tally = ", ".join(f"{weights[w]} {w}" for w in reversed(WEIGHTS) if weights[w])
            sentences.append(f"Errors, each counted once: {tally}.")
        if definitions := len(self.findings) - counts.total():
            sentences.append(f"Not counted: {plural(definitions, 'definition')}.")
        return " ".join(sentences)

    def tables(self) -> list[Table]:
        rows = [
            (f.check.id, _shown(f), f.weight, f.follows_from, f.method, f.check.title, f.evidence)
            for f in self.findings
        ]
        header = ("id", "verdict", "weight", "follows from", "method", "item", "evidence")
        return [Table("Checks", header, rows, "\n".join(self.upshots()))]

    def to_dict(self) -> dict[str, Any]:
        checks = [
            {
                "id": f.check.id,
                "title": f.check.title,
                "verdict": f.verdict,
                "expected": f.check.expected,
                "method": f.method,
                "evidence": f.evidence,
                "weight": f.weight,
                "follows_from": f.follows_from,
                "definition": f.is_definition,
            }
            for f in self.findings
        ]
        return {"checks": checks, "passed": self.passed, "warnings": list(self.warnings)}

    def __repr__(self) -> str:
        """A line a check, with the evidence where it matters or there is room."""
        width, lines = max(len(f.check.id) for f in self.findings), []
        for _, findings in groupby(self.findings, lambda f: f.check.id.partition("/")[0]):
            for f in findings:
                lines.append(
                    f"{f.check.id:{width}}  {_shown(f):14}  {f.method:10}  {f.check.title}"
                )
                weight = f"Follows from {f.follows_from}" if f.follows_from else f.weight
                if f.verdict != "holds" or len(self.findings) <= 15:
                    lead = f"{weight[0].upper()}{weight[1:]}. " if weight else ""
                    lines.append(_indented(lead + f.evidence))
            lines.append("")
        if upshots := [
            _indented(text.replace("`", "")).removeprefix("  ") for text in self.upshots()
        ]:
            lines += ["What changes a result", *upshots, ""]
        return printable("\n".join([*lines, fill(self.headline(), 100), *self.warnings]))


@remembered("derivations.verify", "passed")
def verify(*names: str) -> Ledger:
    """Run the checks of papers ("wu"), single checks ("wu/5") or files; by default all."""
    return Ledger([check.run() for check in select_checks(names)])
