"""Decide whether two expressions are equal: by proof, or at random points in high precision.

A symbol is known by its name, whatever its assumptions, and a decimal stands for a fraction.
"""

import random
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits

POINTS = 8
DIGITS = 25
_DRAWS = 400  # in search of the branches that the first POINTS miss
_KINKED = (sp.Abs, sp.Min, sp.Max, sp.sign, sp.Heaviside)

Point = dict[sp.Symbol, sp.Expr]
Domain = Mapping[sp.Symbol, tuple[sp.Expr | float, sp.Expr | float]]

_REWRITINGS: tuple[Callable[[sp.Expr], sp.Expr], ...] = (
    sp.expand,
    lambda difference: sp.expand(sp.powsimp(sp.together(difference).as_numer_denom()[0])),
    sp.simplify,
)


@dataclass(frozen=True)
class Counterexample:
    """A point at which two expressions differ, and their values there."""

    point: Point
    left: sp.Expr
    right: sp.Expr

    def where(self) -> str:
        """Such as 't = 7, tau_1 = 5'."""
        return ", ".join(f"{symbol} = {float(value):.4g}" for symbol, value in self.point.items())


def _fraction(number: sp.Float) -> sp.Rational:
    """1/10 for 0.1, and 1/3 for Python's 1/3."""
    simple = Fraction(float(number)).limit_denominator(10_000)
    is_double = number == sp.Float(float(number))
    return sp.Rational(simple if is_double and float(simple) == float(number) else str(number))


def in_common_symbols(*expressions: sp.Basic | float) -> list[sp.Basic]:
    """The expressions, with one symbol for each name: that of the first one to use the name."""
    given = [sp.sympify(one, strict=True) for one in expressions]
    chosen: dict[str, sp.Symbol] = {}
    changes: dict[sp.Basic, sp.Basic] = {}
    for one in given:
        symbols = one.atoms(sp.Symbol) - one.atoms(sp.Dummy)
        for symbol in sorted(symbols, key=lambda s: (-len(s.assumptions0), sp.srepr(s))):
            if chosen.setdefault(symbol.name, symbol) != symbol:
                changes[symbol] = chosen[symbol.name]
    return [one.xreplace(changes) for one in given]


def _exact(*expressions: sp.Basic | float) -> list[sp.Basic]:
    return [
        one.xreplace({number: _fraction(number) for number in one.atoms(sp.Float)})
        for one in in_common_symbols(*expressions)
    ]


def is_proved_equal(left: sp.Expr, right: sp.Expr) -> bool:
    """Whether SymPy reduces the difference to 0. False means only that it found no proof."""
    right, left = _exact(right, left)
    difference = left - right
    return difference == 0 or any(rewrite(difference) == 0 for rewrite in _REWRITINGS)


def _far_value(symbol: sp.Symbol, rng: random.Random) -> sp.Expr:
    """From 0.01 to 1,000, and of either sign if the symbol is declared to allow that."""
    size = rng.randint(10, 99) * sp.Integer(10) ** rng.randint(-3 * (not symbol.is_integer), 1)
    return size * rng.choice((1, -1)) if symbol.is_real and not symbol.is_nonnegative else size


def _random_point(
    symbols: set[sp.Symbol], domain: Domain, rng: random.Random, far: bool = False
) -> Point:
    point: Point = {}
    for symbol in (*sorted(symbols - set(domain), key=str), *domain):
        if far and symbol not in domain and rng.random() < 0.5:
            point[symbol] = _far_value(symbol, rng)
            continue
        default = (2, 9) if symbol.is_integer else (sp.S.Half, 3)
        low, high = (sp.S(end).xreplace(point) for end in domain.get(symbol, default))
        if symbol.is_integer:
            point[symbol] = sp.Integer(rng.randint(int(low), int(high)))
        else:
            point[symbol] = low + (high - low) * sp.Rational(rng.randint(1, 99), 100)
    return point


def _points(symbols: set[sp.Symbol], domain: Domain, tests: list[sp.Basic]) -> Iterator[Point]:
    """POINTS points, and then one for each new way in which the conditions `tests` come out."""
    rng, seen = random.Random(0), set()
    for draw in range(_DRAWS if tests else POINTS):
        point = _random_point(symbols, domain, rng, far=draw >= _DRAWS // 2)
        if any(_is_tied(test, point) for test in tests):
            continue
        outcomes = tuple(_comes_out(test, point) for test in tests)
        if draw < POINTS or outcomes not in seen:
            yield point
        seen.add(outcomes)
        if draw >= POINTS - 1 and len(seen) == 2 ** len(tests):
            return


def _is_tied(test: sp.Rel, point: Point) -> bool:
    """By chance. Whether an instant belongs to the branch before or after it is a convention."""
    gap = test.lhs - test.rhs
    return not all(x.is_integer for x in gap.free_symbols) and gap.xreplace(point) == 0


def _comes_out(test: sp.Rel, point: Point) -> bool:
    gap = (test.lhs - test.rhs).xreplace(point).evalf(15)
    return bool(gap.is_extended_real and gap.is_number and test.func(gap, 0))


def value_at(expression: sp.Expr, point: Point) -> sp.Expr:
    """The value at `point`, to more than DIGITS digits. Integrals are taken by quadrature."""
    expression = sp.S(expression)
    binds = expression.has(ExprWithLimits, sp.Derivative, sp.Subs, sp.Limit, sp.Indexed)
    value = expression.subs(point, simultaneous=True) if binds else expression.xreplace(point)
    return value.replace(lambda part: isinstance(part, sp.Sum), sp.Sum.doit).evalf(DIGITS + 10)


def find_counterexample(left: sp.Expr, right: sp.Expr, domain: Domain) -> Counterexample | None:
    """Compare at POINTS seeded points, and more if they miss a branch, to DIGITS digits.

    `domain` gives a symbol's range, whose ends may hold symbols that are unlisted or listed before
    it. An unlisted symbol lies between 0.5 and 3, or 2 and 9 if it is an integer. The search for
    the other side of a condition or a kink goes far beyond that.
    """
    right, left, ranges = _exact(right, left, sp.Tuple(*((s, *ends) for s, ends in domain.items())))
    both = sp.Tuple(left, right)
    kinks = [one.rewrite(sp.Piecewise) for one in both.atoms(*_KINKED)]
    tests = list(sp.Tuple(both, *kinks).atoms(sp.core.relational.Relational))
    ranged = {symbol: (low, high) for symbol, low, high in ranges}
    for count, point in enumerate(_points(both.free_symbols | ranges.free_symbols, ranged, tests)):
        try:
            a, b = value_at(left, point), value_at(right, point)
        except TypeError:  # a condition compares numbers that are not real
            a = b = sp.nan
        if count >= POINTS and not b.is_real:
            continue  # the search for branches has left the derived form's domain
        if sp.Tuple(a, b).has(sp.Indexed):
            raise ValueError("A formula over data has no value at a point. Use `definition`.")
        if not (a.is_number and b.is_number and b.is_finite):
            raise ValueError(
                f"Cannot compare {a} with {b}, the values at {point}. Give the symbols' ranges."
            )
        if not (a.is_finite and abs(a - b) <= (abs(b) + 1e-5) * sp.Rational(1, 10**DIGITS)):
            return Counterexample(point, a, b)
    return None
