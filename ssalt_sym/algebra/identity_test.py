"""Decide whether two expressions are equal: at random points in high precision, and by proof.

`ssalt check` and the papers' ledger both judge by this. They differ only in how they draw points.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement, islice
from typing import Any

import mpmath
import sympy as sp

from ssalt_sym.algebra.glossary import summed
from ssalt_sym.algebra.high_precision import (
    Evaluator,
    NoValue,
    Point,
    Root,
    Undefined,
    conditions_in,
)

DRAWS = 400
"""Points that are drawn in search of the branches that the first ones miss."""
_HOPELESS = 50  # points with no value, before any has had one

Outcomes = list[bool | None]
Settle = Callable[[Point, bool], Point | None]
"""Completes a drawn point, or turns it down. It is told whether enough points have agreed."""


@dataclass(frozen=True)
class Counterexample:
    """A point at which two expressions differ, and their values there. One with none is None."""

    point: Point
    left: Any
    right: Any


def _pairs(outcomes: Outcomes) -> set[Any]:
    return set(combinations_with_replacement(enumerate(outcomes), 2))


@dataclass
class Comparison:
    """Of two `sides`, wherever the expressions in `finite` are so.

    The sides must agree to `digits`, or to `numeric_digits` if a value takes quadrature or the
    search for a root. `breaks` gives the times at which an integrand may have a kink. A condition
    on a `confined` symbol may be ruled out by how points are drawn. `points` counts the agreements
    so far, and `skipped` the points with no value.
    """

    sides: sp.Tuple
    finite: Sequence[sp.Expr] = ()
    breaks: Callable[[Point], Sequence[Any]] = lambda _: ()
    confined: Sequence[sp.Symbol] = ()
    digits: int = 30
    numeric_digits: int = 15

    def __post_init__(self) -> None:
        self.is_numeric = bool(self.sides.has(sp.Integral, Root))
        self.digits = self.numeric_digits if self.is_numeric else self.digits
        self.points = self.skipped = 0
        self._seen: set[Any] = set()

    def values(self, point: Point, effort: int = 1) -> list[Any]:
        """The sides, their difference, and whether a term was lost to rounding. Raises NoValue."""
        working = 10 + (self.digits + 2) * effort if self.is_numeric else 50 * effort**2
        with mpmath.workdps(working):
            value = Evaluator(point, 4 + self.numeric_digits // 2 * effort, self.breaks(point))
            if not all(mpmath.isfinite(value(one)) for one in self.finite):
                raise NoValue
            found: list[Any] = []
            for side in self.sides:
                try:
                    found.append(value(side) if mpmath.isfinite(value(side)) else None)
                except Undefined:
                    found.append(None)
            return [*found, None if None in found else found[0] - found[1], value.lost_a_term]

    def differs(self, point: Point) -> Counterexample | None:
        """A difference counts only if it stays as it is when the precision is raised."""
        before = None
        for effort in (1, 2, 3):
            left, right, gap, is_rounded = self.values(point, effort)
            if gap is not None and abs(gap) <= max(abs(left), abs(right)) / 10**self.digits:
                return None
            if (effort > 1 and is_rounded) or (effort == 1 and gap is None):
                continue
            if gap is None or (before is not None and abs(gap - before) <= abs(gap) / 1000):
                return Counterexample(point, left, right)
            is_zero = min(abs(left), abs(right)) <= abs(gap)
            if before is not None and is_zero and abs(gap) <= abs(before) / 10**6:
                return None
            before = gap
        raise NoValue

    @cached_property
    def tests(self) -> list[sp.Basic]:
        """The conditions within the sides. Each two of them should come out in every way."""
        tests, loose = conditions_in(self.sides), {*map(str, self.sides.free_symbols)}
        free = (x for x in tests if {*map(str, x.free_symbols)} <= loose and not x.has(sp.Integral))
        return sorted(free, key=sp.default_sort_key)

    def outcomes(self, point: Point, tests: Iterable[sp.Basic]) -> Outcomes:
        """None for a test that has no value, or that needs a symbol which `point` lacks."""
        value, found = Evaluator(point, 4, self.breaks(point)), Outcomes()
        for test in tests:
            try:
                found.append(bool(value(test)))
            except (NoValue, KeyError):
                found.append(None)
        return found

    def _candidates(self, drafts: Iterable[Point], wanted: int, settle: Settle) -> Iterator[Point]:
        """Until `wanted` have agreed; after that, those at which the conditions come out anew."""
        tests, seen = self.tests, self._seen
        for k, draft in enumerate(islice(drafts, DRAWS)):
            if not draft:
                continue
            if is_enough := self.points >= wanted:
                decided = sum(a is not None and b is not None for (_, a), (_, b) in seen)
                if decided == 2 * len(tests) ** 2:
                    return
                outcomes = self.outcomes(draft, tests)
                if None in outcomes and k >= DRAWS // 4 and not self.untested():
                    return  # each further draft would have to be settled, which takes long
                if None not in outcomes and _pairs(outcomes) <= seen:
                    continue
            if point := settle(draft, is_enough):
                pairs = _pairs(self.outcomes(point, tests))
                if not (is_enough and pairs <= seen):
                    seen |= pairs
                    yield point

    def counterexample(
        self, drafts: Iterable[Point], wanted: int, settle: Settle
    ) -> Counterexample | None:
        """One point with no value may be a removable singularity, so it takes two."""
        singular = 0
        for point in self._candidates(drafts, wanted, settle):
            try:
                found = self.differs(point)
            except NoValue:
                self.skipped += 1
                if self.skipped >= _HOPELESS and not self.points:
                    break
                continue
            if found is None:
                self.points += 1
                continue
            singular += 1
            if singular > 1 or (found.left is not None and found.right is not None):
                return found
        return None

    def untested(self) -> list[sp.Basic]:
        """The cases that no point reached, but for those that may be ruled out."""
        seen = {case for case, _ in self._seen}
        return [
            test if outcome else ~test
            for k, test in enumerate(self.tests)
            if not test.has(*self.confined) or any(x.is_number and x != 0 for x in test.args)
            for outcome in (True, False)
            if (k, outcome) not in seen and (k, not outcome) in seen
        ]


def _term_by_term(difference: sp.Expr) -> sp.Expr:
    """With sums taken apart, and each distinct one as a symbol."""
    i = sp.Dummy(integer=True, positive=True)

    def apart(total: sp.Sum) -> sp.Expr:
        index, first, last = total.limits[0]
        if first != 1 or len(total.limits) > 1 or total.function.has(sp.Sum):
            return total
        return summed(sp.expand(total.function.xreplace({index: i})), i, last)

    difference = difference.replace(lambda part: isinstance(part, sp.Sum), apart)
    return difference.xreplace({one: sp.Dummy() for one in difference.atoms(sp.Sum)})


def _rewritings(difference: sp.Expr, given: Mapping[sp.Symbol, sp.Expr]) -> Iterator[sp.Expr]:
    """The quickest first."""
    yield difference
    whole = _term_by_term(difference)
    forms = [whole, whole.xreplace(given)]
    if whole.has(sp.uppergamma, sp.lowergamma, sp.gamma, sp.erfc):
        upper = whole.replace(sp.lowergamma, lambda a, x: sp.gamma(a) - sp.uppergamma(a, x))
        forms.insert(0, sp.expand_func(upper.replace(sp.erfc, lambda x: 1 - sp.erf(x))))
    yield from map(sp.expand, dict.fromkeys(forms))
    for form in dict.fromkeys([*reversed(forms), difference]):
        yield sp.expand(sp.powsimp(sp.together(form).as_numer_denom()[0]))
        yield sp.simplify(form)


def is_proved_equal(
    left: sp.Expr, right: sp.Expr, given: Mapping[sp.Symbol, sp.Expr] | None = None
) -> bool:
    """Whether SymPy reduces the difference to 0. It may take any time, and False proves nothing.

    `given` states the ranges of symbols, by writing them in others that SymPy knows to be positive.
    """
    with suppress(NotImplementedError, TypeError, ValueError, sp.PolynomialError):
        return any(form == 0 for form in _rewritings(left - right, given or {}))
    return False
