"""Judge one reading of an equation: at random points in high precision, and then by proof."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import mpmath
import sympy as sp

from ssalt_sym.algebra.glossary import summed
from ssalt_sym.algebra.high_precision import Evaluator, NoValue, Point, Root, Undefined
from ssalt_sym.algebra.identity_test import is_proved_equal
from ssalt_sym.formulas.equations import Equation
from ssalt_sym.formulas.quantities import Quantities
from ssalt_sym.formulas.trials import CYCLES, settled, trials

_DRAWS = 400
_FEWEST = 3


@dataclass(frozen=True)
class Difference:
    """The two sides at a point where they differ. A side with no value is None."""

    point: Point
    left: Any
    right: Any


class Judge:
    """`points` counts the agreements so far, and `skipped` where a quantity was not finite."""

    def __init__(self, equation: Equation, known: Quantities) -> None:
        self.equation, self.known, self.derived = equation, known, known.derived
        self.points = self.skipped = 0
        self._seen: set[tuple[int, bool | None]] = set()

    @cached_property
    def sides(self) -> sp.Tuple:
        """Written out."""
        derived = self.derived
        sides = derived.expand(sp.Tuple(self.equation.left, self.equation.right))
        counts = [sample.size for sample in derived.samples if sample not in derived.entered]
        if derived.censoring in ("any", "none") and sides.has(*counts):
            return sides.xreplace({derived.units: sp.Add(*counts)})
        return sides

    @cached_property
    def is_numeric(self) -> bool:
        """Whether a value takes quadrature or the search for a root."""
        return bool(self.sides.has(sp.Integral, Root))

    @property
    def digits(self) -> int:
        """To which the sides must agree."""
        return 15 if self.is_numeric else 30

    def _evaluator(self, point: Point, effort: int) -> Evaluator:
        ends = (*self.derived.thresholds, *self.derived.change_times)
        breaks = [point[end.name] for end in ends]
        if self.derived.scope.repeat:
            period = point[self.derived.ends[-1].name]
            breaks = [k * period + end for k in range(CYCLES) for end in (*breaks, period)]
        return Evaluator(point, 4 + 7 * effort, breaks)

    def values(self, point: Point, effort: int = 1) -> list[Any]:
        """The sides, their difference, and whether a term was lost to rounding.

        Raises NoValue if a derived quantity has none.
        """
        with mpmath.workdps((10 + 17 * effort) if self.is_numeric else 50 * effort**2):
            value = self._evaluator(point, effort)
            found: list[Any] = []
            for quantity in self.equation.quantities:
                if not mpmath.isfinite(value(self.derived.expand(quantity))):
                    raise NoValue
            for side in self.sides:
                try:
                    found.append(value(side) if mpmath.isfinite(value(side)) else None)
                except Undefined:
                    found.append(None)
            return [*found, None if None in found else found[0] - found[1], value.lost_a_term]

    def _differs(self, point: Point) -> Difference | None:
        """A difference counts only if it stays as it is when the precision is raised."""
        before = None
        for effort in (1, 2, 3):
            left, right, gap, is_rounded = self.values(point, effort)
            if gap is not None and abs(gap) <= max(abs(left), abs(right)) / 10**self.digits:
                return None
            if effort > 1 and is_rounded:
                continue
            if gap is None:
                if effort == 1:
                    continue
                return Difference(point, left, right)
            if before is not None and abs(gap - before) <= abs(gap) / 1000:
                return Difference(point, left, right)
            is_zero = min(abs(left), abs(right)) <= abs(gap)
            if before is not None and is_zero and abs(gap) <= abs(before) / 10**6:
                return None
            before = gap
        raise NoValue

    @cached_property
    def _tests(self) -> list[sp.Basic]:
        """The conditions within the sides, whose every outcome should be seen."""
        kinks = [one.rewrite(sp.Piecewise) for one in self.sides.atoms(sp.Abs, sp.Min, sp.Max)]
        tests = sp.Tuple(self.sides, *kinks).atoms(sp.core.relational.Relational)
        loose = {one.name for one in self.sides.free_symbols}
        free = (x for x in tests if {*map(str, x.free_symbols)} <= loose and not x.has(sp.Integral))
        return sorted(free, key=sp.default_sort_key)

    def _outcomes(self, point: Point, tests: list[sp.Basic]) -> list[bool | None]:
        value = self._evaluator(point, 0)
        found: list[bool | None] = []
        for test in tests:
            try:
                found.append(bool(value(test)))
            except (NoValue, KeyError):
                found.append(None)
        return found

    def candidates(self, wanted: int) -> Iterator[Point]:
        """Until `wanted` have agreed; after that, those at which a condition comes out anew."""
        derived, step = self.derived, self.known.step - 1
        has_other = any(symbol.name.endswith("_other") for symbol in self.sides.free_symbols)
        conditions = [derived.expand(one) for one in self.known.conditions]
        seen = self._seen
        drafts = trials(derived, step, self.known.other if has_other else None)
        has_p = self.sides.has(derived.p)  # which takes long to settle
        for k, draft in enumerate(islice(drafts, _DRAWS)):
            is_enough = self.points >= wanted
            if is_enough and len(seen) >= 2 * len(self._tests):
                return
            if is_enough and has_p and k >= _DRAWS // 4 and not self.untested():
                return
            if not draft:
                continue
            is_plain = is_enough and not has_p
            if is_plain and set(enumerate(self._outcomes(draft, self._tests))) <= seen:
                continue
            lowest = 1e-40 if is_enough and not self.is_numeric else 1e-9  # as the digits allow
            point = settled(derived, draft, step, lowest)
            if point and all(self._outcomes(point, conditions)):
                outcomes = set(enumerate(self._outcomes(point, self._tests)))
                if not (is_enough and outcomes <= seen):
                    seen |= outcomes
                    yield point

    def untested(self) -> list[sp.Basic]:
        """The cases that no point reached, but for those that the step itself may rule out."""
        running = self.derived.t, self.derived.p
        return [
            test if outcome else ~test
            for k, test in enumerate(self._tests)
            if not test.has(*running) or any(side.is_number and side != 0 for side in test.args)
            for outcome in (True, False)
            if (k, outcome) not in self._seen and (k, not outcome) in self._seen
        ]

    def counterexample(self, wanted: int) -> Difference | None:
        """Raises NoValue if too few points could be compared.

        One point with no value may be a removable singularity, so it takes two.
        """
        singular = 0
        for point in self.candidates(wanted):
            try:
                found = self._differs(point)
            except NoValue:
                self.skipped += 1
                continue
            if found is None:
                self.points += 1
            elif (found.left is not None and found.right is not None) or (
                singular := singular + 1
            ) > 1:
                return found
        if self.points < _FEWEST:
            raise NoValue
        return None

    def _in_positive_terms(self, difference: sp.Expr) -> sp.Expr:
        """With each time as its step's start and a positive remainder, which SymPy can use."""
        derived = self.derived
        starts, changes = [derived.legs[0].start], {}
        for end in derived.change_times:
            starts.append(starts[-1] + sp.Dummy(positive=True))
            changes[end] = starts[-1]
        changes[derived.p] = 1 - sp.exp(-sp.Dummy(positive=True))
        if not difference.has(sp.Integral):
            start, later = starts[self.known.step - 1], starts[self.known.step :]
            share = 1 / (1 + sp.Dummy(positive=True))
            is_bounded = later and difference.has(sp.Piecewise, sp.Min, sp.Max)
            changes[derived.t] = start + (
                share * (later[0] - start) if is_bounded else sp.Dummy(positive=True)
            )
        return difference.xreplace(changes)

    def _term_by_term(self, difference: sp.Expr) -> sp.Expr:
        """With sums taken apart, and all over the same index."""

        def apart(total: sp.Sum) -> sp.Expr:
            (index, first, last), i = total.limits[0], self.derived.index
            if first != 1 or len(total.limits) > 1 or total.function.has(sp.Sum):
                return total
            summand = self.derived.expand(total.function.xreplace({index: i}))
            return summed(sp.expand(summand), i, last)

        difference = difference.replace(lambda part: isinstance(part, sp.Sum), apart)
        return difference.xreplace({one: sp.Dummy() for one in difference.atoms(sp.Sum)})

    def is_proved(self) -> bool:
        """Whether SymPy reduces the difference to 0. It may take any time."""
        brief, whole = self.equation.left - self.equation.right, self.sides[0] - self.sides[1]
        if brief == 0 or whole == 0:
            return True
        if whole.has(sp.Integral, Root):
            return False
        with suppress(NotImplementedError, TypeError, ValueError, sp.PolynomialError):
            if sp.expand(brief) == 0:
                return True
            whole = self._term_by_term(whole)
            forms = [whole, self._in_positive_terms(whole)]
            if whole.has(sp.uppergamma, sp.lowergamma, sp.gamma, sp.erfc):
                lower = whole.replace(sp.lowergamma, lambda a, x: sp.gamma(a) - sp.uppergamma(a, x))
                forms.insert(0, sp.expand_func(lower.replace(sp.erfc, lambda x: 1 - sp.erf(x))))
            if any(sp.expand(form) == 0 for form in forms):
                return True
            return any(is_proved_equal(form, sp.S.Zero) for form in reversed(forms))
        return False
