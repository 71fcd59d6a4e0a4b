"""The value of a formula at a point, in arbitrary precision: with its sums, integrals and roots."""

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, lru_cache, partial
from itertools import count, pairwise
from typing import Any

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef

Point = Mapping[str, Any]
"""Exact numbers by name. An indexed sample is a list, whose first item is number 1."""

_HUGE = 10**8  # as an exponent; mpmath would take minutes over far larger ones
_TERMS = 10_000
_SERIES = 400
_KINKED = (sp.Abs, sp.Min, sp.Max, sp.sign, sp.Heaviside)
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class NoValue(ArithmeticError):
    """The formula's value could not be found here."""


class Undefined(NoValue):
    """It surely has none: it divides by zero, say, or asks for a unit that is not there."""


class Root(sp.Function):
    """Of (function, variable, start): where the function, which rises from `start`, passes 0."""

    is_positive = True

    @property
    def free_symbols(self) -> set[sp.Basic]:
        return set(super().free_symbols) - {self.args[1]}

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        raise NotImplementedError("A root with no closed form cannot be differentiated.")


def is_real(value: Any) -> bool:
    """Whether it is a finite real number, but for rounding."""
    is_finite = value is not None and mpmath.isfinite(value)
    return is_finite and abs(mpmath.im(value)) <= abs(value) / 10**20


def _by_sympy(function: type, *values: Any) -> Any:
    """For a function that mpmath lacks."""
    digits = mpmath.mp.dps
    found = function(*(int(x) if mpmath.isint(x) else x for x in values)).evalf(digits)
    if not found.is_number:
        raise NoValue
    return mpmath.mpc(*found.as_real_imag()) if found.is_real is False else mpmath.mpf(found)


def _exp(x: Any) -> Any:
    if abs(x) > _HUGE:
        if mpmath.re(x) < -_HUGE:
            return mpmath.mpf(0)
        raise NoValue
    return mpmath.exp(x)


def _power(base: Any, exponent: Any) -> Any:
    if base and abs(exponent) > 64 and abs(exponent * mpmath.log(base)) > _HUGE:
        return _exp(exponent * mpmath.log(base))
    return base**exponent


def _upper_gamma(order: Any, edge: Any) -> Any:
    return mpmath.mpf(0) if edge.real > _HUGE else mpmath.gammainc(order, edge)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "Add": lambda *terms: mpmath.fsum(terms),
    "Mul": lambda *factors: mpmath.fprod(factors),
    "Pow": _power,
    "exp": _exp,
    "exp_polar": _exp,
    "Abs": abs,
    "Min": min,
    "Max": max,
    "floor": mpmath.floor,
    "ceiling": mpmath.ceil,
    "Mod": operator.mod,
    "log": mpmath.log,
    "erfc": lambda x: mpmath.erfc(x) if abs(x) < _HUGE else 1 - mpmath.sign(x),
    "uppergamma": _upper_gamma,
    "lowergamma": lambda order, edge: mpmath.gammainc(order, 0, edge),
    "Ei": mpmath.ei,
    "LambertW": mpmath.lambertw,
    "Tuple": lambda *items: items,
    "TupleArg": lambda *items: items,
}
_AS_IN_MPMATH = ("expint", "polygamma", "beta", "binomial", "hyper", "lerchphi")
_NEVER_HUGE = (
    "Add",
    "Mul",
    "Pow",
    "exp",
    "Abs",
    "Min",
    "Max",
    "log",
    "erfc",
    "uppergamma",
    "hyper",
)


@lru_cache(maxsize=256)
def _function(function: type, arguments: int) -> Callable[..., Any]:
    """With more arguments than one, mpmath's function of the same name may be another."""
    name = "" if issubclass(function, AppliedUndef) else function.__name__
    is_same = arguments == 1 or name in _AS_IN_MPMATH
    same = getattr(mpmath, name, None) if is_same else None
    return _FUNCTIONS.get(name) or same or partial(_by_sympy, function)


@lru_cache(maxsize=20_000)
def _holds(expression: sp.Basic, name: str) -> bool:
    if expression.is_Symbol:
        return str(expression) == name
    inner = expression.indices if expression.is_Indexed else expression.args
    return any(_holds(argument, name) for argument in inner)


@lru_cache(maxsize=256)
def conditions_in(expression: sp.Basic) -> set[sp.Basic]:
    """The comparisons at which it has a branch or a kink."""
    kinks = [one.rewrite(sp.Piecewise) for one in expression.atoms(*_KINKED)]
    return set(sp.Tuple(expression, *kinks).atoms(sp.core.relational.Relational))


@lru_cache(maxsize=256)
def _kinks(function: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    """Where a condition that is linear in `variable` changes."""
    gaps = (test.lhs - test.rhs for test in conditions_in(function))
    slopes = {gap: gap.diff(variable) for gap in gaps if not gap.has(sp.Function)}
    return [
        -gap.subs(variable, 0) / x for gap, x in slopes.items() if x != 0 and not x.has(variable)
    ]


class Evaluator:
    """Remembers the values of all parts. Use it within one `mpmath.workdps`.

    An integral is cut at plain kinks and at the `breaks`. It is good to about twice
    `digits` digits.
    """

    def __init__(self, point: Point, digits: int, breaks: Sequence[Any] = ()) -> None:
        self.point, self.digits, self.breaks = point, digits, breaks
        self.lost_a_term = False  # as 1 - S does, far in the tail
        self.outer: tuple[Evaluator, str] | None = None
        self._known: dict[sp.Basic, Any] = {}

    def __call__(self, expression: sp.Basic) -> Any:
        """The value, which may be complex. Raises NoValue."""
        if (value := self._known.get(expression)) is None:
            if self.outer and not _holds(expression, self.outer[1]):
                return self.outer[0](expression)
            try:
                value = self._known[expression] = self._value(expression)
            except ZeroDivisionError as error:
                raise Undefined from error
            except (OverflowError, ValueError, TypeError, mpmath.libmp.NoConvergence) as error:
                raise NoValue from error
        return value

    def function(self, body: sp.Basic, variable: sp.Symbol) -> Callable[[Any], Any]:
        """`body` as a function of one of its symbols."""

        def at(value: Any) -> Any:
            inner = Evaluator({**self.point, str(variable): value}, self.digits, self.breaks)
            inner.outer = self, str(variable)
            return inner(body)

        return at

    def _number(self, number: Any) -> Any:
        if isinstance(number, sp.Rational):
            return mpmath.mpf(number.p) / number.q
        is_formula = isinstance(number, sp.Basic) and not number.is_Float
        return self(number) if is_formula else mpmath.mpmathify(number)

    def _whole(self, expression: sp.Expr) -> int:
        if (value := self(expression)) != int(value):
            raise Undefined
        return int(value)

    def _value(self, part: sp.Basic) -> Any:
        if part.is_Indexed:
            item = self.point[part.base.name]
            for position in map(self._whole, part.indices):
                if not 1 <= position <= len(item):
                    raise Undefined
                item = item[position - 1]
            return self._number(item)
        if part.is_Symbol:
            return self._number(self.point[str(part)])
        if isinstance(part, sp.logic.boolalg.BooleanAtom):
            return bool(part)
        if part.is_Atom and part.is_infinite:
            return {sp.oo: mpmath.inf, -sp.oo: -mpmath.inf}.get(part, mpmath.nan)
        if part is sp.I:
            return mpmath.j
        if part.is_Atom:
            return self._number(part if part.is_Rational else part.evalf(mpmath.mp.dps))
        if isinstance(part, sp.Piecewise):
            for value, test in part.args:
                if self(test):
                    return self(value)
            raise Undefined
        if isinstance(part, sp.Sum | sp.Product | sp.Integral):
            return self._over_range(part)
        if isinstance(part, sp.ITE):
            return self(part.args[1 if self(part.args[0]) else 2])
        if isinstance(part, sp.Not):
            return not self(part.args[0])
        if isinstance(part, Root):
            return _root(self.function(*part.args[:2]), self(part.args[2]), self.digits)
        values = [*map(self, part.args)]
        if part.is_Relational:
            return _COMPARISONS.get(part.rel_op, operator.eq)(*values) != (part.rel_op == "!=")
        if isinstance(part, sp.And | sp.Or):
            return (all if isinstance(part, sp.And) else any)(values)
        if part.is_Add:
            sizes = [abs(x) for x in values if x]
            self.lost_a_term |= bool(sizes) and min(sizes) < max(sizes) * mpmath.eps
        name = type(part).__name__
        if name not in _NEVER_HUGE and any(abs(x) > _HUGE for x in values):
            raise NoValue
        value = _function(part.func, len(values))(*values)
        if name in ("exp", "Pow", "erfc", "uppergamma") and value == 0:
            self.lost_a_term |= all(x != 0 and mpmath.isfinite(x) for x in values)
        return value

    def _over_range(self, part: sp.Expr) -> Any:
        *inner, (variable, low, high) = part.limits
        function = self.function(
            part.func(part.function, *inner) if inner else part.function, variable
        )
        if isinstance(part, sp.Integral):
            low, high = self(low), self(high)
            sign, (low, high) = 1 if low <= high else -1, sorted([low, high])
            has_kinks = part.function.has(sp.Piecewise, *_KINKED)
            cuts = [*map(self._number, self.breaks)] * has_kinks + [0] * (low == -mpmath.inf)
            for kink in _kinks(part.function, variable):
                with suppress(KeyError, NoValue):  # it moves with an inner variable
                    cuts.append(self(kink))
            ends = [low, *sorted({x for x in cuts if low < x < high}), high]
            return sign * sum(_integral(function, a, b, self.digits) for a, b in pairwise(ends))
        if isinstance(part, sp.Sum) and high == sp.oo:
            return _series(function, self._whole(low), self.digits)
        span = range(self._whole(low), self._whole(high) + 1)
        if len(span) > _TERMS:
            raise NoValue
        return (mpmath.fsum if isinstance(part, sp.Sum) else mpmath.fprod)(map(function, span))


def _series(term: Callable[[int], Any], first: int, digits: int) -> Any:
    """One whose terms fall off quickly."""
    total, quiet = mpmath.mpf(0), 0
    for k in range(first, first + _SERIES):
        total += (value := term(k))
        is_small = abs(value) < abs(total) * mpmath.mpf(10) ** min(-2 * digits, -mpmath.mp.dps)
        if (quiet := (quiet + 1) * is_small) == 3:
            return total
    raise NoValue


def _peak(function: Callable[[Any], Any], low: Any) -> Any:
    """Roughly how far above `low` the mass of `function` lies."""

    def mass(distance: Any) -> Any:
        try:
            return abs(distance * function(low + distance))
        except NoValue:
            return 0

    return max((mpmath.mpf(1.3) * 4**k for k in range(-8, 11)), key=mass)


def _integral(function: Callable[[Any], Any], low: Any, high: Any, digits: int) -> Any:
    """By the double exponential rule, which walks outwards only until its terms vanish.

    mpmath's own goes on to where exp(-exp(t)) takes for ever, and misses a divergence.
    """
    if low == high:
        return mpmath.mpf(0)
    if low == -mpmath.inf:
        return _integral(lambda x: function(-x), -high, -low, digits)
    reach = _peak(function, low) if high == mpmath.inf else high - low

    def term(s: Any) -> Any:
        odds = mpmath.exp(mpmath.sinh(s))
        if high == mpmath.inf:
            return function(low + reach * odds) * reach * odds * mpmath.cosh(s)
        odds **= 3
        share = odds / (1 + odds)
        return function(low + reach * share) * 3 * reach * share / (1 + odds) * mpmath.cosh(s)

    def outwards(first: Any, stride: Any, size: Any) -> Iterator[Any]:
        quiet = 0
        for k in count():
            if abs(s := first + k * stride) > 8:
                raise NoValue
            try:
                yield (value := term(s))
            except Undefined as error:  # perhaps only for want of digits
                raise NoValue from error
            size = max(size, abs(value))
            is_small = abs(value) <= size * mpmath.mpf(10) ** (-2 * digits - 2)
            if (quiet := (quiet + 1) * (is_small and (size > 0 or abs(s) > 4))) == 2:
                return

    step = mpmath.mpf(1) / 4
    terms = [*outwards(0, step, 0), *outwards(-step, -step, 0)]
    total = step * mpmath.fsum(terms)
    for _ in range(7):
        size = max(map(abs, terms))
        terms += [*outwards(step / 2, step, size), *outwards(-step / 2, -step, size)]
        step, before = step / 2, total
        total = step * mpmath.fsum(terms)
        if abs(total - before) <= step * mpmath.fsum(terms, absolute=True) / 10**digits:
            return total
    raise NoValue


def _root(function: Callable[[Any], Any], start: Any, digits: int) -> Any:
    """Bracketed in the logarithm of the distance from `start`."""

    @cache
    def gap(y: Any) -> Any:
        return function(start + mpmath.exp(y))

    edge, stride = mpmath.mpf(0), 1 if gap(mpmath.mpf(0)) < 0 else -1
    while (gap(edge + stride) < 0) == (stride > 0):
        edge += stride
        if abs(edge) > 100:
            raise NoValue
    low, high = sorted([edge, edge + stride])
    for _ in range(4):
        low, high = (
            ((low + high) / 2, high) if gap((low + high) / 2) < 0 else (low, (low + high) / 2)
        )
    tolerance = mpmath.mpf(10) ** (-2 * digits)
    found = mpmath.findroot(gap, (low, high), solver="anderson", tol=tolerance, maxsteps=60)
    return start + mpmath.exp(found)
