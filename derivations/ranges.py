"""A paper's formulas as the identity test takes them: in exact terms, at points within ranges.

A symbol is known by its name, whatever its assumptions, and a decimal stands for a fraction.
"""

import random
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from itertools import count

import mpmath
import sympy as sp

from ssalt_sym.algebra.high_precision import Evaluator, NoValue, Point, is_real
from ssalt_sym.algebra.identity_test import DRAWS, Comparison, Counterexample

POINTS = 8
DIGITS = 25

Domain = Mapping[sp.Symbol, tuple[sp.Expr | float, sp.Expr | float]]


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


def exact(*expressions: sp.Basic | float) -> list[sp.Basic]:
    """The expressions `in_common_symbols`, with fractions for decimals."""
    return [
        one.xreplace({number: _fraction(number) for number in one.atoms(sp.Float)})
        for one in in_common_symbols(*expressions)
    ]


def _far_value(symbol: sp.Symbol, rng: random.Random) -> sp.Expr:
    """From 0.01 to 1,000, and of either sign if the symbol is declared to allow that."""
    size = rng.randint(10, 99) * sp.Integer(10) ** rng.randint(-3 * (not symbol.is_integer), 1)
    return size * rng.choice((1, -1)) if symbol.is_real and not symbol.is_nonnegative else size


def _points(symbols: set[sp.Symbol], domain: Domain) -> Iterator[Point]:
    """Seeded, and the later ones far afield."""
    rng = random.Random(0)
    for draw in count():
        point: dict[sp.Symbol, sp.Expr] = {}
        for symbol in (*sorted(symbols - set(domain), key=str), *domain):
            default = (2, 9) if symbol.is_integer else (sp.S.Half, 3)
            low, high = (sp.S(end).xreplace(point) for end in domain.get(symbol, default))
            if draw >= DRAWS // 2 and symbol not in domain and rng.random() < 0.5:
                point[symbol] = _far_value(symbol, rng)
            elif symbol.is_integer:
                point[symbol] = sp.Integer(rng.randint(int(low), int(high)))
            else:
                point[symbol] = low + (high - low) * sp.Rational(rng.randint(1, 99), 100)
        yield {str(symbol): value for symbol, value in point.items()}


def _carried_out(expression: sp.Expr) -> sp.Expr:
    """Its derivatives, limits and infinite sums, which are no matter for arithmetic."""

    def is_deferred(part: sp.Basic) -> bool:
        is_endless = isinstance(part, sp.Sum | sp.Product) and sp.Tuple(*part.limits).has(sp.oo)
        return is_endless or isinstance(part, sp.Derivative | sp.Subs | sp.Limit)

    return expression.replace(is_deferred, lambda part: part.doit())


def find_counterexample(left: sp.Expr, right: sp.Expr, domain: Domain) -> Counterexample | None:
    """Compare at POINTS seeded points, and more if they miss a branch, to DIGITS digits.

    `domain` gives a symbol's range, whose ends may hold symbols that are unlisted or listed before
    it. An unlisted symbol lies between 0.5 and 3, or 2 and 9 if it is an integer. The search for
    the other side of a condition or a kink goes far beyond that, wherever `right` is real.
    """
    right, left, ranges = exact(right, left, sp.Tuple(*((s, *ends) for s, ends in domain.items())))
    if (sides := _carried_out(sp.Tuple(left, right))).has(sp.Indexed):
        raise ValueError("A formula over data has no value at a point. Use `definition`.")
    comparison = Comparison(sides, sides[1:], digits=DIGITS, numeric_digits=DIGITS)
    # Whether an instant belongs to the branch before or after it is a convention.
    loose = (x for x in comparison.tests if not all(s.is_integer for s in x.free_symbols))
    ties = [sp.Eq(*test.args, evaluate=False) for test in loose]

    def settle(point: Point, is_extra: bool) -> Point | None:
        with suppress(NoValue), mpmath.workdps(DIGITS):
            is_outside = is_extra and not is_real(Evaluator(point, 4)(sides[1]))
            return None if is_outside or any(comparison.outcomes(point, ties)) else point
        return None

    symbols = left.free_symbols | right.free_symbols | ranges.free_symbols
    points = _points(symbols, {symbol: (low, high) for symbol, low, high in ranges})
    found = comparison.counterexample(points, POINTS, settle)
    if found is None and comparison.points < POINTS:
        raise ValueError(
            f"Cannot compare {left} with {right}, which have no values at the points tried. Give "
            "the symbols' ranges."
        )
    return found
