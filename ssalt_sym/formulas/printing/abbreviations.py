"""Make formulas fit the page, and define each name once, after the formula that first needs it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count, groupby

import sympy as sp

from ssalt_sym.algebra.documents import PAGE, Formula, Prose
from ssalt_sym.algebra.glossary import Glossary
from ssalt_sym.algebra.typesetting import (
    Derivatives,
    Phi,
    Phi_inverse,
    is_all_negative,
    to_latex,
    to_text,
    width,
    with_phi,
)
from ssalt_sym.formulas.life import Life

_CHARACTERS = 170  # of one term as text
_FUNCTIONS = (
    (Phi, "$Phi$ is the standard normal CDF"),
    (Phi_inverse, "$Phi_inverse$ is the standard normal quantile"),
    (sp.lowergamma, "$lowergamma$ is the lower incomplete gamma function"),
    (sp.uppergamma, "$uppergamma$ is the upper incomplete gamma function"),
    (sp.polygamma, "$polygamma$ is the digamma function, or a derivative of it"),
    (sp.Ei, "$Ei$ is the exponential integral"),
    (sp.EulerGamma, "$EulerGamma$ is Euler's constant"),
)


class WhereList:
    """Remembers what one document has defined. `page` is its width in ems."""

    def __init__(self, life: Life, page: float = PAGE) -> None:
        self.life, self.names, self.page = life, life.names, page
        self.abbreviations = Glossary()
        self._short: dict[sp.Expr, sp.Expr] = {}
        self._told: set[str] = set()
        self._numbers = count(1)

    @property
    def derivatives(self) -> Derivatives:
        """For the typesetter."""
        entries = self.life.glossary.entries
        return {name: (one.of, one.by) for name, one in entries.items() if one.of is not None}

    def _room(self, expression: sp.Basic) -> float:
        text = self.page * len(to_text(expression)) / _CHARACTERS
        return max(width(to_latex(expression, self.derivatives)), text)

    def _abbreviate(self, part: sp.Expr, running: frozenset[sp.Basic]) -> sp.Expr:
        if part not in self._short:
            name = self.names.helper("A", next(self._numbers)).name
            labels = {base.label for base in part.atoms(sp.IndexedBase)}
            arguments = sorted(part.free_symbols & running - labels, key=str)
            self._short[part] = self.abbreviations.define(name, part, *arguments)
        return self._short[part]

    def _shrunk(self, whole: sp.Expr, room: float, running: frozenset[sp.Basic]) -> sp.Expr:
        """With its widest parts named, until it fits. `running` are the variables of functions."""
        while self._room(whole) > room and (part := self._widest(whole)) is not None:
            bound = (x for one in whole.atoms(sp.Sum, sp.Integral) for x in one.variables)
            name = self._abbreviate(part, running.union(bound))
            shorter = whole.xreplace({part: name})
            if shorter == whole:  # some of the factors of a product
                shorter = whole.subs(part, name)
            if shorter == whole:
                return self._abbreviate(whole, running)
            whole = shorter
        return whole

    def _widest(self, whole: sp.Expr) -> sp.Expr | None:
        """A sum if there is a wide one, since its definition can run over several lines."""
        sums = [one for one in whole.atoms(sp.Add, sp.Piecewise) if self._room(one) > self.page / 4]
        if sums:
            return max(sorted(sums, key=str), key=self._room)
        inner = [
            one
            for one in sp.preorder_traversal(whole)
            if isinstance(one, sp.Expr) and one.args and self._room(one) > 7
        ]
        for one in sorted(inner, key=self._room, reverse=True):
            is_below = one.is_Pow and one.exp.is_negative
            if one not in (whole, -whole) and not (one.is_Mul or is_below):
                return one
        products = [one for one in inner if one.is_Mul and len(one.args) > 3]
        return sp.Mul(*max(products, key=self._room).args[-3:]) if products else None

    def _turned(self, product: sp.Expr) -> sp.Expr:
        """With n - r for r - n, and no bracket in which every term is negative."""
        names = self.names
        turn = [
            one
            for one in product.args
            if one.is_Add and (is_all_negative(one) or one == names.failures - names.units)
        ]
        others = [one for one in product.args if one not in turn]
        return sp.Mul((-1) ** len(turn), *others, *(-one for one in turn)) if turn else product

    def fitted(self, formula: Formula) -> Formula:
        """With no term wider than a line."""
        if formula.right.is_Rational and formula.right.q > 100:
            return replace(formula, right=sp.Float(formula.right, 10))
        right = with_phi(formula.right).replace(lambda part: part.is_Mul, self._turned)
        left = sp.S.One if formula.left is None else formula.left
        running = frozenset([self.life.t, *(x for x in left.args if left.is_Function)])
        running -= {*self.life.parameters}  # which pick an entry of the information
        room = self.page - 4 - width(to_latex(left, self.derivatives))
        if not isinstance(right, sp.Expr):
            return formula
        if isinstance(right, sp.Piecewise):
            room -= 7 + max(self._room(test) for _, test in right.args)
            cases = ((self._shrunk(value, room, running), test) for value, test in right.args)
            return replace(formula, right=sp.Piecewise(*cases, evaluate=False))
        terms = (self._shrunk(term, room, running) for term in sp.Add.make_args(right))
        return replace(formula, right=sp.Add(*terms))

    def _definitions(self, formulas: Sequence[Formula]) -> tuple[list[str], list[Formula]]:
        """Those not yet told, with their meanings."""
        meanings: list[str] = []
        found: list[Formula] = []
        for glossary in (self.life.glossary, self.abbreviations):
            while True:
                sides = [one.right for one in (*formulas, *found)]
                sides += [one.right for one in self.abbreviations.used_by(sides)]
                new = [one for one in glossary.used_by(sides) if one.left.name not in self._told]
                if not new:
                    break
                self._told |= {one.left.name for one in new}
                meanings += [one.meaning for one in new if one.meaning not in self._told]
                found += [self.fitted(Formula(one.left, one.right)) for one in new]
        shown = sp.Tuple(*(one.right for one in (*formulas, *found)))
        meanings += [
            told for part, told in _FUNCTIONS if shown.has(part) and told not in self._told
        ]
        self._told |= set(meanings)
        return [*filter(None, dict.fromkeys(meanings))], found

    def _is_new(self, formula: Formula) -> bool:
        """False for a definition that has been given."""
        definition = self.life.glossary.find(formula.left or sp.S.One)
        if definition is None or formula.estimate:
            return True
        is_new = definition.left.name not in self._told
        self._told.add(definition.left.name)
        return is_new

    def explained(self, parts: Iterable[str | Formula]) -> Iterator[str | Formula]:
        """`parts`, with a "where" list after each run of formulas that needs one."""
        for is_prose, run in groupby(parts, lambda part: isinstance(part, str)):
            if is_prose:
                yield from (Prose(self.names.spelled(str(part))) for part in run)
                continue
            formulas = [self.fitted(x) for x in run if isinstance(x, Formula) and self._is_new(x)]
            yield from formulas
            meanings, definitions = self._definitions(formulas)
            if meanings or definitions:
                told = " " + "; ".join(meanings) + (":" if definitions else ".")
                yield Prose("where" + told * bool(meanings))
                yield from definitions
