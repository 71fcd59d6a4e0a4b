"""The verdict on one equation: a proof, agreement in high precision, or a counterexample."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ssalt_sym.algebra.high_precision import is_real
from ssalt_sym.algebra.identity_test import Counterexample
from ssalt_sym.algebra.time_limit import within
from ssalt_sym.display import Result, Table
from ssalt_sym.errors import InputError
from ssalt_sym.formulas.check.case import Case, Finding, Subject
from ssalt_sym.formulas.check.equations import split_equation
from ssalt_sym.formulas.life import Life
from ssalt_sym.model.censoring import Kind

SECONDS = 20.0
"""Of processor time for the verdict. A proof, or a hint, then gets EXTRA."""
EXTRA = 1.2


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


def _listed(steps: Sequence[int]) -> str:
    return f"step{'s' * (len(steps) > 1)} {', '.join(map(str, steps))}"


def _agreement(case: Case, found: Finding) -> tuple[str, str]:
    """The method and the evidence."""
    where = f" in {_listed(found.steps)}" if found.steps else ""
    where = " in every step" if len(found.steps) > 1 else where
    if found.conditions:
        where += f" where {found.conditions}"
    elif found.has_skipped:
        where += " where the derived quantity is finite and can be computed"
    if within(EXTRA, case.is_proved, found.steps or (found.step,)):
        return "proof", f"The equation holds{where}: SymPy proves it."
    untested = " or ".join(found.untested)
    return "precision", (
        f"The equation holds{where}: its sides agree to {found.digits} digits at {found.points} "
        "random points. That is no proof, and SymPy found none in the time allowed."
    ) + f" No point had {untested}, so that is untested." * bool(untested)


def _failure(case: Case, found: Finding, example: Counterexample) -> tuple[str, dict[str, Any]]:
    """The evidence, and the counterexample as plain numbers."""
    holding = [j for j in found.steps if j < found.step]
    if later := [j for j in found.steps if j > found.step]:
        holding += within(SECONDS, case.holds_in, later) or []
    point = found.point
    told = [
        f"The equation fails{f' in step {found.step}' * bool(found.steps)}.",
        found.difference,
        *[f"It holds in {_listed(holding)}; name one with --step."] * bool(holding),
        *(within(EXTRA, case.hints, found.step, example) or ()),
    ]
    return " ".join(told), {
        "step": found.step if found.steps else None,
        "point": {
            k: [*map(float, x)] if isinstance(x, list) else float(x) for k, x in point.items()
        },
        "left": float(example.left.real) if is_real(example.left) else None,
        "right": float(example.right.real) if is_real(example.right) else None,
    }


def check(life: Life, equation: str, step: int | None, other: Life | None) -> Verdict:
    """See `Derivation.check`."""
    if step is not None and not (isinstance(step, int) and 1 <= step <= life.experiment.steps):
        raise InputError(f"There is no step {step}. Choose one from 1 to {life.experiment.steps}.")
    split_equation(equation)  # which refuses what is no text, and so cannot be sent
    case = Case(equation, Subject.of(life), Subject.of(other) if other else None, step)
    if (found := within(SECONDS, case.compare)) is None:
        raise InputError(
            f"The equation was not decided in {SECONDS:g} seconds, which is the limit. Check a "
            "simpler form, one step at a time, or with fewer steps."
        )
    sample = "complete" if found.sample is Kind.NONE else found.sample.value
    scope = f" For {life.names.describe()}" + f", a {sample} sample" * (
        found.sample is not Kind.ANY
    )
    scope += f", against {other.model.describe()}." if other else "."
    about = life.model.to_dict(), found.steps
    if found.counterexample is None:
        method, evidence = _agreement(case, found)
        return Verdict(equation, "holds", method, evidence + scope, *about, derived=found.form)
    evidence, example = _failure(case, found, found.counterexample)
    form = within(EXTRA, case.closed_form, found.step) or found.form
    return Verdict(equation, "fails", "counterexample", evidence + scope, *about, example, form)
