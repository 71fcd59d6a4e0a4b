"""Decide whether two expressions are equal: by proof, or at random points in high precision."""

import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import sympy as sp

POINTS = 8
DIGITS = 25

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


def is_proved_equal(left: sp.Expr, right: sp.Expr) -> bool:
    """Whether SymPy reduces the difference to 0. False means only that it found no proof."""
    difference = left - right
    return difference == 0 or any(rewrite(difference) == 0 for rewrite in _REWRITINGS)


def _random_point(symbols: set[sp.Symbol], domain: Domain, rng: random.Random) -> Point:
    point: Point = {}
    for symbol in (*sorted(symbols - set(domain), key=str), *domain):
        default = (2, 9) if symbol.is_integer else ("0.5", 3)
        low, high = (sp.nsimplify(sp.S(end).xreplace(point)) for end in domain.get(symbol, default))
        if symbol.is_integer:
            point[symbol] = sp.Integer(rng.randint(int(low), int(high)))
        else:
            point[symbol] = low + (high - low) * sp.Rational(rng.randint(1, 99), 100)
    return point


def value_at(expression: sp.Expr, point: Point) -> sp.Expr:
    """The value at `point`, to more than DIGITS digits. Integrals are taken by quadrature."""
    value = sp.S(expression).subs(point, simultaneous=True)
    return value.replace(lambda part: isinstance(part, sp.Sum), sp.Sum.doit).evalf(DIGITS + 10)


def find_counterexample(left: sp.Expr, right: sp.Expr, domain: Domain) -> Counterexample | None:
    """Compare at POINTS seeded points, to DIGITS digits.

    `domain` gives a symbol's range, whose ends may hold symbols that are unlisted or listed before
    it. An unlisted symbol lies between 0.5 and 3, or 2 and 9 if it is an integer.
    """
    ends = [sp.S(end) for pair in domain.values() for end in pair]
    symbols = set().union(*(sp.S(part).free_symbols for part in (left, right, *ends)))
    rng = random.Random(0)
    for _ in range(POINTS):
        point = _random_point(symbols, domain, rng)
        a, b = value_at(left, point), value_at(right, point)
        if not (a.is_number and b.is_number and b.is_finite):
            raise ValueError(f"Cannot compare {a} with {b}, the values at {point}.")
        if not (a.is_finite and abs(a - b) <= (abs(b) + 1e-5) * sp.Rational(1, 10**DIGITS)):
            return Counterexample(point, a, b)
    return None
