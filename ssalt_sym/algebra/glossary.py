"""Names for what repeats, each defined once: the "where" list of a formula.

A name is a symbol or a function. Differentiation goes through the names by the chain rule, and
names each derivative that is too long to write in place.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from sympy.core.function import AppliedUndef

_SHORT = 9  # operations in a derivative that is written in place


@dataclass(frozen=True)
class Definition:
    """`left` = `right`. A derivative is that `of` another name, `by` some symbols."""

    left: sp.Expr
    right: sp.Expr
    meaning: str = ""
    of: sp.Expr | None = None
    by: tuple[sp.Symbol, ...] = ()

    @cached_property
    def arguments(self) -> tuple[sp.Symbol, ...]:
        """Those of a function."""
        return tuple(self.left.args)

    def at(self, expression: sp.Expr, call: sp.Expr) -> sp.Expr:
        """`expression`, with the arguments of `call` in place of its own."""
        return expression.xreplace(dict(zip(self.arguments, call.args, strict=True)))


def size(expression: sp.Expr) -> int:
    """The number of operations."""
    if expression.is_Atom or expression.is_Indexed:
        return 0
    own = len(expression.args) - 1 if expression.is_Add or expression.is_Mul else 1
    return own + sum(map(size, expression.args))


def group_terms(expression: sp.Expr, symbols: Iterable[sp.Basic]) -> dict[sp.Expr, sp.Expr]:
    """A sum as {function of `symbols`: its coefficient, which is free of them}."""
    groups: dict[sp.Expr, sp.Expr] = {}
    symbols = tuple(symbols)
    for term in sp.Add.make_args(expression):
        factors = sp.Mul.make_args(term)
        part = sp.Mul(*(factor for factor in factors if factor.has(*symbols)))
        coefficient = sp.Mul(*(factor for factor in factors if not factor.has(*symbols)))
        groups[part] = groups.get(part, 0) + coefficient
    return groups


def collected(expression: sp.Expr, *symbols: sp.Basic) -> sp.Expr:
    """With each function of `symbols` written once, and its coefficient factored if that helps."""
    groups = group_terms(expression, symbols)
    return sp.Add(*(part * shortest(factor) for part, factor in groups.items()))


def shortest(expression: sp.Expr) -> sp.Expr:
    """As it is, or with common factors taken out."""
    if expression.has(sp.Sum, sp.Integral, sp.Piecewise):
        return expression
    return min(expression, sp.factor_terms(expression), key=size)


def merged(expression: sp.Expr) -> sp.Expr:
    """With the powers of one base in a product as one power."""

    def merge(product: sp.Expr) -> sp.Expr:
        powers: dict[sp.Expr, sp.Expr] = {}
        for factor in product.args:
            base, exponent = factor.as_base_exp() if not factor.is_Number else (factor, 1)
            powers[base] = powers.get(base, 0) + exponent
        if len(powers) == len(product.args):
            return product
        return sp.Mul(*(base**exponent for base, exponent in powers.items()))

    return expression.replace(lambda part: part.is_Mul, merge)


def summed(summand: sp.Expr, index: sp.Symbol, count: sp.Expr) -> sp.Expr:
    """The sum for `index` from 1 to `count`, term by term, with constant factors in front."""
    return sp.Add(
        *(
            shortest(factor) * (count if part == 1 else sp.Sum(part, (index, 1, count)))
            for part, factor in group_terms(merged(summand), [index]).items()
        )
    )


class Glossary:
    """The definitions so far, in an order in which each needs only those before it."""

    def __init__(self) -> None:
        self.entries: dict[str, Definition] = {}
        self._needs: dict[str, frozenset[sp.Basic]] = {}
        self._expanded: dict[str, sp.Expr] = {}
        self._derivatives: dict[tuple[str, sp.Symbol], sp.Expr] = {}

    def define(
        self, name: str, right: sp.Expr, *arguments: sp.Symbol, meaning: str = "", **known: bool
    ) -> sp.Expr:
        """The name of `right`, called with its `arguments`. `known` are SymPy's assumptions."""
        left = sp.Function(name, **known)(*arguments) if arguments else sp.Symbol(name, **known)
        return self._add(Definition(left, right, meaning))

    def _add(self, definition: Definition) -> sp.Expr:
        name = definition.left.name
        if name in self.entries and self.entries[name].right != definition.right:
            raise ValueError(f"{name} is defined twice.")
        self._needs[name] = self.needs(definition.right) - set(definition.arguments)
        self.entries.setdefault(name, definition)
        return definition.left

    def find(self, part: sp.Basic) -> Definition | None:
        """The definition of a symbol or of a call, if it has one."""
        is_name = isinstance(part, sp.Symbol | AppliedUndef) and part.name in self.entries
        found = self.entries[part.name] if is_name else None
        return found if found and len(found.arguments) == len(part.args) else None

    def _names_in(self, expression: sp.Basic) -> list[sp.Expr]:
        return [part for part in expression.atoms(sp.Symbol, AppliedUndef) if self.find(part)]

    def needs(self, expression: sp.Expr) -> frozenset[sp.Basic]:
        """The symbols on which `expression` depends, through its names too."""
        inner = (self._needs[part.name] for part in self._names_in(expression))
        return frozenset(expression.free_symbols).union(*inner)

    def used_by(self, expressions: Iterable[sp.Basic]) -> list[Definition]:
        """The definitions that a reader of `expressions` needs."""
        waiting = [*expressions]
        names: set[str] = set()
        while waiting:
            new = {part.name for part in self._names_in(waiting.pop())} - names
            names |= new
            waiting += [self.entries[name].right for name in new]
        return [definition for name, definition in self.entries.items() if name in names]

    def expand(self, expression: sp.Basic, within: sp.Symbol | None = None) -> sp.Basic:
        """With every name written out; or only the functions whose arguments hold `within`."""
        changes = {}
        for part in self._names_in(expression):
            definition = self.entries[part.name]
            if within is not None and not part.has(within):
                continue
            if within is None and part.name not in self._expanded:
                self._expanded[part.name] = self.expand(definition.right)
            right = self.expand(definition.right, within) if within else self._expanded[part.name]
            arguments = sp.Tuple(*(self.expand(argument, within) for argument in part.args))
            changes[part] = definition.at(right, arguments)
        return expression.xreplace(changes)

    def contracted(self, expression: sp.Expr) -> sp.Expr:
        """With exp(-name) wherever the name's definition stands in its place."""
        names = {-one.right: -one.left for one in self.entries.values() if not one.arguments}
        return expression.replace(sp.exp, lambda power: sp.exp(names.get(power, power)))

    def diff(self, expression: sp.Expr, by: sp.Symbol) -> sp.Expr:
        """The derivative, in names."""
        if expression == by:
            return sp.S.One
        if by not in self.needs(expression) or isinstance(expression, sp.ceiling | sp.floor):
            return sp.S.Zero
        if definition := self.find(expression):
            own = by in self._needs[expression.name]
            total = definition.at(self._derivative(definition, by), expression) if own else 0
            for formal, argument in zip(definition.arguments, expression.args, strict=True):
                if (inner := self.diff(argument, by)) != 0:
                    total += definition.at(self._derivative(definition, formal), expression) * inner
            return sp.S(total)
        if isinstance(expression, sp.Sum):
            inner, (index, first, count) = self.diff(expression.function, by), expression.limits[0]
            is_plain = first == 1 and len(expression.limits) == 1
            return summed(inner, index, count) if is_plain else sp.Sum(inner, *expression.limits)
        if isinstance(expression, sp.Integral):
            return self._under_integral(expression, by)
        if isinstance(expression, sp.Piecewise):
            return sp.Piecewise(*((self.diff(value, by), test) for value, test in expression.args))
        inners = [(k, self.diff(argument, by)) for k, argument in enumerate(expression.args)]
        return sp.Add(
            *(term for k, inner in inners if inner != 0 for term in _chain(expression, k, inner))
        )

    def _under_integral(self, integral: sp.Integral, by: sp.Symbol) -> sp.Expr:
        *inner, (variable, low, high) = integral.limits
        function = sp.Integral(integral.function, *inner) if inner else integral.function
        inside = 0 if variable == by else merged(self.diff(function, by))
        total = sp.S.Zero if inside == 0 else sp.Integral(inside, (variable, low, high))
        for sign, end in ((-1, low), (1, high)):
            if (moves := self.diff(end, by)) != 0:
                total += sign * moves * function.subs(variable, end)
        return total

    def _derivative(self, definition: Definition, by: sp.Symbol) -> sp.Expr:
        left, right = definition.left, definition.right
        if (key := (left.name, by)) in self._derivatives:
            return self._derivatives[key]
        found = merged(self.diff(right, by))
        if found + right == 0:
            found = -left
        elif size(ratio := merged(found / right)) <= max(2, size(found) - 3):
            found = ratio * left
        found = shortest(found)
        is_curved = left.args and any(x.has(*left.args) for x in found.atoms(sp.log, sp.Pow))
        if size(found) > _SHORT or is_curved or found.is_Add or found.has(sp.Integral):
            of, every = definition.of or left, tuple(sorted((*definition.by, by), key=str))
            name = "_d".join([of.name, *map(str, every)])
            new = sp.Function(name)(*left.args) if left.args else sp.Symbol(name)
            found = (
                new if name in self.entries else self._add(Definition(new, found, "", of, every))
            )
        self._derivatives[key] = found
        return found


def _chain(outer: sp.Expr, k: int, inner: sp.Expr) -> list[sp.Expr]:
    """The terms of the derivative through argument `k`, whose own derivative is `inner`."""
    arguments = outer.args
    if outer.is_Add:
        return [inner]
    if outer.is_Mul:
        rest = sp.Mul(*arguments[:k], *arguments[k + 1 :])
        return [rest * term for term in sp.Add.make_args(inner)]
    if outer.is_Pow:
        base, exponent = arguments
        if k == 1:
            return [outer * sp.log(base) * inner]
        if base.is_Mul:
            return [exponent * outer * (inner / base)]
        return [exponent * base ** (exponent - 1) * inner]
    if isinstance(outer, sp.uppergamma | sp.lowergamma) and k == 0:
        order, edge = arguments
        v = sp.Dummy("v", positive=True)
        ends = (edge, sp.oo) if isinstance(outer, sp.uppergamma) else (0, edge)
        return [sp.Integral(v ** (order - 1) * sp.log(v) * sp.exp(-v), (v, *ends)) * inner]
    return [outer.fdiff(k + 1) * inner]
