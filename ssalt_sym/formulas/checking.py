"""Check one equation about a model: a proof, agreement in high precision, or a counterexample."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

import mpmath
import sympy as sp

from ssalt_sym.algebra import documents
from ssalt_sym.algebra.documents import Formula
from ssalt_sym.algebra.glossary import Glossary
from ssalt_sym.algebra.high_precision import NoValue, Root
from ssalt_sym.algebra.time_limit import within
from ssalt_sym.algebra.typesetting import to_text
from ssalt_sym.errors import InputError
from ssalt_sym.formulas import expectations
from ssalt_sym.formulas.abbreviations import WhereList
from ssalt_sym.formulas.equations import read_equation, split_equation
from ssalt_sym.formulas.judging import Difference, Judge
from ssalt_sym.formulas.quantities import Quantities
from ssalt_sym.formulas.sample_formulas import SampleFormulas
from ssalt_sym.formulas.verdicts import Verdict

SECONDS = 20.0
"""Of processor time for the verdict. A proof, or a hint, then gets EXTRA."""
EXTRA = 1.2


def _decimal(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_decimal, value))}]"
    return f"{Decimal(value.p) / value.q:f}"


def _is_real(value: Any) -> bool:
    return value is not None and abs(mpmath.im(value)) <= abs(value) / 10**20


def _listed(steps: list[int]) -> str:
    return f"step{'s' * (len(steps) > 1)} {', '.join(map(str, steps))}"


@dataclass(frozen=True)
class _Case:
    text: str
    derived: SampleFormulas
    other: SampleFormulas | None
    step: int | None

    def judge(self, step: int, search: bool = False) -> Judge:
        other = expectations.beside(self.derived, self.other)
        known = Quantities(self.derived, other, step, self.step is not None, search)
        return Judge(read_equation(split_equation(self.text), known), known)

    @cached_property
    def judges(self) -> list[Judge]:
        """One for each step, if the equation depends on the step."""
        first = self.judge(self.step or 1)
        if self.other and not any(x.name.endswith("_other") for x in first.sides.free_symbols):
            raise InputError("The equation has no KL divergence. Leave the second model out.")
        if self.step and self.derived.steps > 1 and not first.known.uses_step:
            raise InputError("Nothing in this equation depends on the step. Leave the step out.")
        if self.step or not first.known.uses_step:
            return [first]
        return [first, *map(self.judge, range(2, self.derived.steps + 1))]

    @property
    def steps(self) -> list[int]:
        depends = self.judges[0].known.uses_step and self.derived.steps > 1
        return [judge.known.step for judge in self.judges] if depends else []

    def differences(self) -> Iterator[tuple[Judge, Difference | None]]:
        for judge in self.judges:
            wanted = max(4, (8 if judge.is_numeric else 32) // len(self.judges))
            try:
                yield judge, judge.counterexample(wanted)
            except NoValue:
                raise InputError(
                    "The equation could not be judged: what it names is infinite or cannot be "
                    "computed at the points tried. Check a part of it, such as its integrand."
                ) from None

    def _searched(self, judge: Judge) -> Judge:
        return self.judge(judge.known.step, search=True) if judge.known.deferred else judge

    def _form(self, judge: Judge) -> str:
        name, value = judge.equation.subject
        if value.has(Root):
            return "  the time at which the CDF reaches that fraction; no closed form was found"
        parts = WhereList(self.derived).explained([Formula(name, value)])
        return "\n".join(
            documents.plain(x) if isinstance(x, Formula) else "  where"
            for x in parts
            if isinstance(x, Formula) or x.endswith((":", "where"))
        )

    def _verdict(self, verdict: str, method: str, evidence: str, **more: Any) -> Verdict:
        model = self.derived.model.to_dict()
        return Verdict(self.text, verdict, method, evidence, model, tuple(self.steps), **more)

    def _scope(self) -> str:
        derived = self.derived
        sides = self.judges[0].sides
        told = f"For {derived.describe()}"
        if sides.has(derived.units, *(sample.size for sample in derived.failed)):
            is_expected = not sides.has(*(sample.size for sample in derived.failed))
            kind = "none" if is_expected and derived.censoring == "any" else derived.censoring
            told += {"any": "", "none": ", a complete sample"}.get(kind, f", a {kind} sample")
        return told + (f", against {self.other.model.describe()}." if self.other else ".")

    def holds(self) -> Verdict:
        def proofs() -> bool:
            return all(self._searched(judge).is_proved() for judge in self.judges)

        where = f" in {_listed(self.steps)}" if self.steps else ""
        where = " in every step" if len(self.steps) > 1 else where
        conditions = self.judges[0].known.conditions
        if conditions and not self.step:
            where += f" where {to_text(sp.And(*conditions))}"
        elif any(judge.skipped for judge in self.judges):
            where += " where the derived quantity is finite and can be computed"
        form = self._form(self.judges[-1])
        if within(EXTRA, proofs):
            evidence = f"The equation holds{where}: SymPy proves it. {self._scope()}"
            return self._verdict("holds", "proof", evidence, derived=form)
        cases = dict.fromkeys(to_text(one) for judge in self.judges for one in judge.untested())
        caution = f"No point had {' or '.join(cases)}, so that is untested. " * bool(cases)
        evidence = (
            f"The equation holds{where}: its sides agree to "
            f"{min(judge.digits for judge in self.judges)} digits at "
            f"{sum(judge.points for judge in self.judges)} random points. That is no proof, and "
            f"SymPy found none in the time allowed. {caution}{self._scope()}"
        )
        return self._verdict("holds", "precision", evidence, derived=form)

    def _hints(self, judge: Judge, found: Difference) -> Iterator[str]:
        """The likely causes, for a failure that is near a truth."""
        derived = self.derived
        if _is_real(found.left) and _is_real(found.right):
            is_near = abs(found.left - found.right) < abs(found.left) / 1000
            if is_near and re.search(r"\.\d{3}", self.text):
                yield "A decimal is taken as exact: write a rounded one as 1/3, pi or EulerGamma."
        if not judge.sides.has(*(sample.size for sample in derived.failed)):
            return
        is_likelihood = judge.known.find(str(judge.equation.subject[0])) == "log_likelihood"
        moved = {x.name: found.point[x.name] * sp.Rational(9, 10) for x in derived.parameters}
        with suppress(NoValue, TypeError):
            before, after = (judge.values({**found.point, **x})[2] for x in ({}, moved))
            if is_likelihood and abs(before - after) < abs(before) / 10**20:
                yield "The sides differ only by a term that is free of the parameters."
        if derived.censoring == "any":
            complete = replace(derived, censoring="none", glossary=Glossary())
            with suppress(InputError):
                if not any(one for _, one in replace(self, derived=complete).differences()):
                    yield "It holds for a complete sample: add --censoring none."

    def fails(self, judge: Judge, found: Difference, holding: list[int]) -> Verdict:
        names = {x.name for x in judge.sides.atoms(sp.Symbol) - judge.sides.atoms(sp.Dummy)}
        names |= {x.name for x in self.derived.change_times if self.steps}
        point = {name: value for name, value in found.point.items() if name in names}
        sides, digits, gap = (found.left, found.right), 6, ""
        if all(map(_is_real, sides)):
            relative = abs(found.left - found.right) / max(map(abs, sides))
            digits = max(digits, 3 - int(mpmath.log10(relative)))
            gap = f", a relative difference of {float(relative):.2g}" * (relative < 0.01)
        left, right = (
            mpmath.nstr(x.real, digits) if _is_real(x) else "no real number" for x in sides
        )
        at = ", ".join(f"{name} = {_decimal(value)}" for name, value in point.items())
        told = [
            f"The equation fails{f' in step {judge.known.step}' * bool(self.steps)}.",
            f"At {at} the" if at else "The",
            f"left side is {left} and the right side {right}{gap}.",
            *[f"It holds in {_listed(holding)}; name one with --step."] * bool(holding),
            *(within(EXTRA, lambda: [*self._hints(judge, found)]) or ()),
            self._scope(),
        ]
        example = {
            "step": judge.known.step if self.steps else None,
            "point": {
                k: [*map(float, v)] if isinstance(v, list) else float(v) for k, v in point.items()
            },
            "left": float(found.left.real) if _is_real(found.left) else None,
            "right": float(found.right.real) if _is_real(found.right) else None,
        }
        form = self._form(within(EXTRA, lambda: self._searched(judge)) or judge)
        return self._verdict(
            "fails", "counterexample", " ".join(told), counterexample=example, derived=form
        )


def check(
    derived: SampleFormulas,
    equation: str,
    step: int | None = None,
    other: SampleFormulas | None = None,
) -> Verdict:
    """See `Derivation.check`."""
    if step is not None and not (isinstance(step, int) and 1 <= step <= derived.steps):
        raise InputError(f"There is no step {step}. Choose one from 1 to {derived.steps}.")
    case = _Case(equation, expectations.ready_for(derived, other), other, step)
    results: list[tuple[Judge, Difference | None]] = []
    finished = within(SECONDS, lambda: [*map(results.append, case.differences())])
    for judge, found in results:
        if found:
            return case.fails(judge, found, [one.known.step for one, x in results if x is None])
    if not finished:
        raise InputError(
            f"The equation was not decided in {SECONDS:g} seconds, which is the limit. Check a "
            "simpler form, one step at a time, or with fewer steps."
        )
    return case.holds()
