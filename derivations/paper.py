"""A paper: its checks, whose verdicts are computed, and its studies."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from derivations.claims import Claim, Outcome
from ssalt_sym.display import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

VERDICTS = ("holds", "corrected", "not-reproduced")


@dataclass(frozen=True)
class Finding:
    """A check's verdict, which is "error" if the check itself broke."""

    check: "Check"
    verdict: str
    method: str
    evidence: str
    claim: Claim | None = None

    @property
    def is_as_expected(self) -> bool:
        """Whether the verdict is the one on record."""
        return self.verdict == self.check.expected


def judge_claim(claim: Claim) -> tuple[str, Outcome]:
    """The verdict on a claim, with its evidence."""
    printed = claim.judge(claim.printed)
    if printed.holds:
        return "holds", printed
    if claim.corrected is not None and (mended := claim.judge(claim.corrected)).holds:
        evidence = f"As printed: {printed.evidence} Correction: {claim.remedy} {mended.evidence}"
        return "corrected", Outcome(True, mended.method, evidence)
    return "not-reproduced", printed


@dataclass(frozen=True)
class Check:
    """One item of a paper. `expected` is the verdict on record, which serves to notice a change."""

    id: str
    title: str
    remark: str
    expected: str
    state: Callable[[], Claim]

    def run(self) -> Finding:
        """Derive, compare and give the verdict."""
        try:
            claim = self.state()
            verdict, outcome = judge_claim(claim)
        except Exception as error:  # one broken check must not hide the others
            return Finding(self, "error", "none", f"{type(error).__name__}: {error}")
        return Finding(self, verdict, outcome.method, outcome.evidence, claim)


@dataclass(frozen=True)
class Reproduction:
    """What a study found: a summary in a few sentences, and tables and figures by file name."""

    summary: str
    tables: Mapping[str, Table]
    figures: Mapping[str, "Figure"] = field(default_factory=dict)
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class Study:
    """A rerun of a table or figure: `run(seed, replications)`, with None for the usual size."""

    id: str
    title: str
    run: Callable[[int, int | None], Reproduction]


def _title_and_remark(function: Callable[..., object]) -> tuple[str, str]:
    title, _, remark = (inspect.getdoc(function) or function.__name__).partition("\n\n")
    return " ".join(title.split()).removesuffix("."), " ".join(remark.split())


@dataclass(frozen=True)
class Paper:
    """The register of a paper's checks and studies. `about` opens its page of formulas."""

    key: str
    citation: str
    about: str = ""
    checks: list[Check] = field(default_factory=list)
    studies: list[Study] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[\w-]+", self.key):  # it names files, and is the first part of an id
            raise ValueError(f"The key {self.key!r} must be letters, digits and hyphens.")

    def check(
        self, item: str, expect: str = "holds"
    ) -> Callable[[Callable[[], Claim]], Callable[[], Claim]]:
        """Register a function that returns a Claim. Its docstring is the title and a remark."""
        name = f"{self.key}/{item}"
        if expect not in VERDICTS or name in (check.id for check in self.checks):
            raise ValueError(f"{name} must be new, and expect one of: {', '.join(VERDICTS)}.")

        def register(state: Callable[[], Claim]) -> Callable[[], Claim]:
            self.checks.append(Check(name, *_title_and_remark(state), expect, state))
            return state

        return register

    def study(
        self, item: str
    ) -> Callable[[Callable[..., Reproduction]], Callable[..., Reproduction]]:
        """Register a function of (seed, replications). Its docstring is the title."""

        def register(run: Callable[..., Reproduction]) -> Callable[..., Reproduction]:
            self.studies.append(Study(f"{self.key}/{item}", _title_and_remark(run)[0], run))
            return run

        return register
