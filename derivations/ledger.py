"""The ledger: every check's verdict."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from textwrap import fill
from typing import Any

from derivations.paper import Finding
from derivations.registry import select_checks
from ssalt_sym.display import Result, Table, plural, printable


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

    def headline(self) -> str:
        counts = Counter(finding.verdict for finding in self.findings)
        tally = ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())
        return f"{plural(len(self.findings), 'check')}: {tally}."

    def tables(self) -> list[Table]:
        rows = [(f.check.id, f.verdict, f.method, f.check.title, f.evidence) for f in self.findings]
        return [Table("Checks", ("id", "verdict", "method", "item", "evidence"), rows)]

    def to_dict(self) -> dict[str, Any]:
        checks = [
            {
                "id": f.check.id,
                "title": f.check.title,
                "verdict": f.verdict,
                "expected": f.check.expected,
                "method": f.method,
                "evidence": f.evidence,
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
                    f"{f.check.id:{width}}  {f.verdict:14}  {f.method:10}  {f.check.title}"
                )
                if f.verdict != "holds" or len(self.findings) <= 15:
                    lines.append(
                        fill(f.evidence, 100, initial_indent="    ", subsequent_indent="    ")
                    )
            lines.append("")
        return printable("\n".join([*lines, self.headline(), *self.warnings]))


def verify(*names: str) -> Ledger:
    """Run the checks of papers ("wu"), single checks ("wu/5") or files; by default all."""
    return Ledger([check.run() for check in select_checks(names)])
