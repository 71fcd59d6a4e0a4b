"""Formulas and prose as MathML, in the elements that every browser draws."""

import html
import re
from typing import Any

import sympy as sp
from sympy.printing.mathml import MathMLPresentationPrinter

from ssalt_sym.algebra.documents import Formula
from ssalt_sym.algebra.typesetting import ordered_terms

_MINUS, _ELL = "\N{MINUS SIGN}", "\N{SCRIPT SMALL L}"
_FUNCTIONS = {"log": "ln", "uppergamma": "Gamma", "lowergamma": "gamma", "gamma": "Gamma"}


class _Printer(MathMLPresentationPrinter):
    def _element(self, tag: str, *children: Any) -> Any:
        element = self.dom.createElement(tag)
        for child in children:
            element.appendChild(self.dom.createTextNode(child) if isinstance(child, str) else child)
        return element

    def _listed(self, items: Any) -> list[Any]:
        return [part for x in items for part in (self._element("mo", ","), self._print(x))][1:]

    def _as_ordered_terms(self, total: sp.Expr, order: Any = None) -> list[sp.Expr]:
        return _terms(total)

    def _print_Function(self, call: sp.Expr) -> Any:
        name, (left, right) = type(call).__name__, (self._element("mo", side) for side in "()")
        inside = self._element("mrow", left, *self._listed(call.args), right)
        return self._element("mrow", self._print(sp.Symbol(_FUNCTIONS.get(name, name))), inside)

    _print_exp = _print_Function

    def _print_Indexed(self, item: sp.Indexed) -> Any:
        below = self._element("mrow", *self._listed(item.indices))
        return self._element("msub", self._print(item.base.label), below)

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> Any:
        """A word is upright, and the words after the first are its subscript."""
        if symbol.name.endswith("_"):  # a helping name that gave way to a parameter
            bare = self._print(sp.Symbol(symbol.name[:-1]))
            return self._element("mrow", bare, self._element("mo", "\N{PRIME}"))
        head, _, below = symbol.name.partition("_")
        if head != "ell" and (not below or below[:1].isdigit()):
            return super()._print_Symbol(symbol, style)
        name = self._element("mi", _ELL) if head == "ell" else self._print(sp.Symbol(head))
        words = self._element("mi" if len(below) == 1 else "mtext", below.replace("_", ", "))
        return self._element("msub", name, words) if below else name

    def _print_Mul(self, product: sp.Expr) -> Any:
        """Parameters are words, which need a gap between them."""
        number, rest = product.as_coeff_Mul()
        above, below = sp.fraction(rest)
        if number.is_Integer and number > 1 and above.is_Add and below != 1:
            # SymPy would multiply out the numerator, which makes it wider than was planned.
            parts = sp.Mul(number, above, evaluate=False), below
            return self._element("mfrac", *map(self._print, parts))
        element = super()._print_Mul(product)
        for operator in element.getElementsByTagName("mo"):
            if "InvisibleTimes" in operator.firstChild.data:
                operator.setAttribute("lspace", "0.2em")
        return element


def _terms(total: sp.Expr) -> list[sp.Expr]:
    """A law starts with its intercept."""
    return sorted(
        ordered_terms(total), key=lambda term: not re.fullmatch(r"\w*intercept", str(term))
    )


def _markup(expression: sp.Expr) -> str:
    # Only names that the parsers accepted as plain words reach the printer.
    return str(_Printer().doprint(expression)).replace("-", _MINUS)


def equation(formula: Formula) -> list[str]:
    """In pieces, between which a line may break."""
    first, *rest = _terms(formula.right)
    pieces = [("", formula.left), ("=", first)]
    pieces += [(_MINUS, -x) if x.could_extract_minus_sign() else ("+", x) for x in rest]
    signs = (f'<mo form="infix">{sign}</mo>' * bool(sign) for sign, _ in pieces)
    return [
        f'<math displaystyle="true">{sign}{_markup(term)}</math>'
        for sign, (_, term) in zip(signs, pieces, strict=True)
    ]


def prose(text: str) -> str:
    """As HTML, with the names between dollar signs set as mathematics."""

    def name(match: re.Match[str]) -> str:
        return f"<math>{_markup(sp.Symbol(match[0]))}</math>"

    pieces = text.split("$")
    pieces[::2] = map(html.escape, pieces[::2])
    pieces[1::2] = (re.sub(r"(?<![&#\w])[A-Za-z]\w*", name, html.escape(x)) for x in pieces[1::2])
    return "".join(pieces)
