"""The verdict on one equation."""

import html
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ssalt_sym.display import Result, Table


@dataclass(frozen=True, repr=False)
class Verdict(Result):
    """`verdict` is "holds" or "fails", and `method` "proof", "precision" or "counterexample".

    `steps` are those for which it was judged, if it depends on the step. `counterexample` has the
    `point`, the `step` and the values of `left` and `right`. `derived` is ssalt's form, as text.
    It is true as a condition if the equation holds.
    """

    equation: str
    verdict: str
    method: str
    evidence: str
    model: Mapping[str, Any]
    steps: tuple[int, ...] = ()
    counterexample: Mapping[str, Any] | None = None
    derived: str = ""
    warnings: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.verdict == "holds"

    def headline(self) -> str:
        return self.evidence

    def tables(self) -> list[Table]:
        return []

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    def __repr__(self) -> str:
        form = f"\n\nThe derived form is\n{self.derived}" if self.derived and not self else ""
        return super().__repr__() + form

    def _repr_html_(self) -> str:
        form = f"<pre>{html.escape(self.derived)}</pre>" if self.derived and not self else ""
        return super()._repr_html_() + form
