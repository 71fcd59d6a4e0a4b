"""The questions that judge one equation. Each may take any time, so a worker process answers it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import mpmath
import sympy as sp

from ssalt_sym.algebra import documents
from ssalt_sym.algebra.documents import Formula
from ssalt_sym.algebra.high_precision import NoValue, Point, Root, is_real
from ssalt_sym.algebra.identity_test import Comparison, Counterexample, is_proved_equal
from ssalt_sym.algebra.typesetting import to_text
from ssalt_sym.errors import InputError
from ssalt_sym.formulas import kl_divergence
from ssalt_sym.formulas.check import random_points
from ssalt_sym.formulas.check.equations import read_equation, split_equation
from ssalt_sym.formulas.check.quantities import Quantities
from ssalt_sym.formulas.experiment import Experiment
from ssalt_sym.formulas.life import Life
from ssalt_sym.formulas.likelihood import Likelihood
from ssalt_sym.formulas.notation import Notation
from ssalt_sym.formulas.printing.abbreviations import WhereList
from ssalt_sym.model.censoring import Kind
from ssalt_sym.model.statement import Statement

_FEWEST = 3  # points at which the sides must have been compared


class Subject(NamedTuple):
    """All that states a `Life`."""

    model: Statement
    experiment: Experiment
    notation: Notation

    @classmethod
    def of(cls, life: Life) -> "Subject":
        """With a bare statement, so that the worker imports nothing that fits."""
        model = Statement(**{one.name: getattr(life.model, one.name) for one in fields(Statement)})
        return cls(model, life.experiment, life.names.notation)


@lru_cache(maxsize=8)
def _derived(subject: Subject, other: Subject | None) -> tuple[Likelihood, Life]:
    life = Life.of(*subject)
    return Likelihood(life), kl_divergence.beside(life, other and Life.of(*other))


class _Reading:
    """The equation, with its time in one step."""

    def __init__(self, case: "Case", step: int, search: bool = False) -> None:
        self.likelihood, other = _derived(case.subject, case.other)
        self.life, self.step = self.likelihood.life, step
        self.known = Quantities(self.likelihood, other, step, case.step is not None, search)
        self.equation = read_equation(split_equation(case.text), self.known)
        self.has_other = any(x.name.endswith(kl_divergence.OTHER) for x in self.sides.free_symbols)

    @cached_property
    def sides(self) -> sp.Tuple:
        """Written out."""
        data = self.likelihood
        sides = self.life.expand(sp.Tuple(self.equation.left, self.equation.right))
        counts = [sample.size for sample in data.samples if sample not in data.entered]
        is_counted = not data.censoring.stops and sides.has(*counts)
        return sides.xreplace({data.names.units: sp.Add(*counts)}) if is_counted else sides

    @cached_property
    def comparison(self) -> Comparison:
        life, finite = self.life, [*map(self.life.expand, self.equation.quantities)]
        running = life.t, life.names.p
        return Comparison(self.sides, finite, lambda at: random_points.breaks(life, at), running)

    def counterexample(self, among: int) -> Counterexample | None:
        """This is one `among` so many readings."""
        life, comparison, step = self.life, self.comparison, self.step - 1
        conditions = [*map(life.expand, self.known.conditions)]

        def settle(draft: Point, is_extra: bool) -> Point | None:
            lowest = 1e-40 if is_extra and not comparison.is_numeric else 1e-9  # as digits allow
            point = random_points.settled(life, draft, step, lowest)
            return point if point and all(comparison.outcomes(point, conditions)) else None

        other = self.known.other if self.has_other else None
        drafts = random_points.drafts(self.likelihood, step, other)
        wanted = max(4, (8 if comparison.is_numeric else 32) // among)
        found = comparison.counterexample(drafts, wanted, settle)
        if found is None and comparison.points < _FEWEST:
            raise InputError(
                "The equation could not be judged: what it names is infinite or cannot be "
                "computed at the points tried. Check a part of it, such as its integrand."
            )
        return found

    def _in_positive_terms(self) -> dict[sp.Symbol, sp.Expr]:
        """Each time as its step's start and a positive remainder, which SymPy can use."""
        names, starts = self.life.names, [self.life.legs[0].start]
        for _ in names.change_times:
            starts.append(starts[-1] + sp.Dummy(positive=True))
        start, later = starts[self.step - 1], starts[self.step :]
        since = sp.Dummy(positive=True)
        if later and self.sides.has(sp.Piecewise, sp.Min, sp.Max):
            since = (later[0] - start) / (1 + since)
        running = {names.p: 1 - sp.exp(-sp.Dummy(positive=True)), names.t: start + since}
        return dict(zip(names.change_times, starts[1:], strict=True)) | running

    def is_proved(self) -> bool:
        brief, (left, right) = self.equation.left - self.equation.right, self.sides
        if brief == 0 or left - right == 0:
            return True
        if (left - right).has(sp.Integral, Root):
            return False
        return sp.expand(brief) == 0 or is_proved_equal(left, right, self._in_positive_terms())

    def form(self) -> str:
        """The derived form of what the left side names."""
        name, value = self.equation.subject
        if value.has(Root):
            return "  the time at which the CDF reaches that fraction; no closed form was found"
        parts = WhereList(self.life).explained([Formula(name, value)])
        return "\n".join(
            documents.plain(x) if isinstance(x, Formula) else "  where"
            for x in parts
            if isinstance(x, Formula) or x.endswith((":", "where"))
        )


def _decimal(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_decimal, value))}]"
    return f"{Decimal(value.p) / value.q:f}"


def _difference(example: Counterexample, point: Point) -> str:
    """The point and the two sides, to as many digits as show that they differ."""
    sides, digits, gap = (example.left, example.right), 6, ""
    if all(map(is_real, sides)):
        relative = abs(example.left - example.right) / max(map(abs, sides))
        digits = max(digits, 3 - int(mpmath.log10(relative)))
        gap = f", a relative difference of {float(relative):.2g}" * (relative < 0.01)
    left, right = (mpmath.nstr(x.real, digits) if is_real(x) else "no real number" for x in sides)
    at = ", ".join(f"{name} = {_decimal(value)}" for name, value in point.items())
    return f"{f'At {at} the' if at else 'The'} left side is {left} and the right side {right}{gap}."


@dataclass(frozen=True)
class Finding:
    """What the points showed, in `steps` if the equation depends on the step.

    They were tried in turn up to `step`. Of a `counterexample` there, `point` has the symbols that
    matter, and `difference` tells it. `sample` is any censoring that the equation depends on.
    """

    steps: tuple[int, ...]
    step: int
    counterexample: Counterexample | None
    point: Point
    difference: str
    sample: Kind
    form: str
    conditions: str
    has_skipped: bool
    untested: list[str]
    digits: int
    points: int


@dataclass(frozen=True)
class Case:
    """An equation about `subject`, in `step` or in all. `other` is a KL divergence's model."""

    text: str
    subject: Subject
    other: Subject | None
    step: int | None

    def _readings(self) -> list[_Reading]:
        """One for each step, if the equation depends on the step."""
        first, steps = _Reading(self, self.step or 1), self.subject.experiment.steps
        if self.other and not first.has_other:
            raise InputError("The equation has no KL divergence. Leave the second model out.")
        if self.step and steps > 1 and not first.known.uses_step:
            raise InputError("Nothing in this equation depends on the step. Leave the step out.")
        later = range(2, steps + 1) if first.known.uses_step and not self.step else ()
        return [first, *(_Reading(self, step) for step in later)]

    def compare(self) -> Finding:
        """At random points, step by step until the sides differ."""
        readings = self._readings()
        for last in readings:
            if found := last.counterexample(len(readings)):
                break
        first, comparisons = readings[0], [one.comparison for one in readings]
        sample = first.likelihood.censoring
        if not first.sides.has(*first.likelihood.counts):
            is_expected = first.sides.has(first.life.names.units)
            sample = (sample if sample.stops else Kind.NONE) if is_expected else Kind.ANY
        depends = first.known.uses_step and self.subject.experiment.steps > 1
        conditions = [] if self.step else first.known.conditions
        shown = {
            *map(str, last.sides.atoms(sp.Symbol) | {*first.life.names.change_times * depends})
        }
        point = {name: x for name, x in found.point.items() if name in shown} if found else {}
        return Finding(
            tuple(one.step for one in readings if depends),
            last.step,
            found,
            point,
            _difference(found, point) if found else "",
            sample,
            last.form(),
            to_text(sp.And(*conditions)) if conditions else "",
            any(one.skipped for one in comparisons),
            [*dict.fromkeys(to_text(test) for one in comparisons for test in one.untested())],
            min(one.digits for one in comparisons),
            sum(one.points for one in comparisons),
        )

    def holds_in(self, steps: list[int]) -> list[int]:
        """Those of `steps` in which the sides agree."""
        among = self.subject.experiment.steps
        return [step for step in steps if not _Reading(self, step).counterexample(among)]

    def is_proved(self, steps: tuple[int, ...]) -> bool:
        """Whether SymPy reduces the difference to 0 in all of `steps`."""
        return all(_Reading(self, step, search=True).is_proved() for step in steps)

    def closed_form(self, step: int) -> str:
        """The derived form, after a search for its integrals."""
        return _Reading(self, step, search=True).form()

    def hints(self, step: int, found: Counterexample) -> list[str]:
        """The likely causes, for a failure that is near a truth."""
        return [*self._hints(_Reading(self, step), found.point, found.left, found.right)]

    def _hints(self, reading: _Reading, point: Point, left: Any, right: Any) -> Iterator[str]:
        is_near = is_real(left) and is_real(right) and abs(left - right) < abs(left) / 1000
        if is_near and re.search(r"\.\d{3}", self.text):
            yield "A decimal is taken as exact: write a rounded one as 1/3, pi or EulerGamma."
        if not reading.sides.has(*reading.likelihood.counts):
            return
        is_likelihood = reading.known.find(str(reading.equation.subject[0])) == "log_likelihood"
        moved = {x.name: point[x.name] * sp.Rational(9, 10) for x in reading.life.parameters}
        with suppress(NoValue, TypeError):
            before, after = (reading.comparison.values({**point, **x})[2] for x in ({}, moved))
            if is_likelihood and abs(before - after) < abs(before) / 10**20:
                yield "The sides differ only by a term that is free of the parameters."
        if (experiment := self.subject.experiment).censoring is Kind.ANY:
            complete = self.subject._replace(experiment=replace(experiment, censoring=Kind.NONE))
            with suppress(InputError):
                if not replace(self, subject=complete).compare().counterexample:
                    yield "It holds for a complete sample: add --censoring none."
