"""Read a law's text, in the manner of R's model formulas. The text is never executed."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache

import sympy as sp

from ssalt_sym import limits
from ssalt_sym.algebra.parser import parse_formula
from ssalt_sym.errors import InputError
from ssalt_sym.model.laws import FACTOR, FORMS, STRESS, Law, Part, Term, stress_symbol
from ssalt_sym.names import name_key

_DEPTH = 10
_FUNCTIONS = (sp.exp, sp.log, sp.sinh, sp.cosh, sp.tanh, sp.asinh, sp.atan)
_GRAMMAR = (
    f"Choose one of: free, {', '.join(FORMS)}; or join terms of named stresses with +, : and *, "
    f'as in "arrhenius(temperature) + power(voltage) + {FACTOR}(method)".'
)


def _split(text: str, operator: str) -> Iterator[str]:
    """The pieces between the `operator`s that stand outside all brackets."""
    depth = start = 0
    for at, character in enumerate(text):
        depth += (character == "(") - (character == ")")
        if depth < 0:
            break
        if character == operator and not depth:
            yield text[start:at]
            start = at + 1
    if depth:
        raise InputError(f"The brackets in the law {text!r} do not match. {_GRAMMAR}")
    yield text[start:]


def _distinct(terms: Iterable[Term]) -> list[Term]:
    kept: dict[frozenset[Part], Term] = {}
    for term in terms:
        kept.setdefault(frozenset(term), tuple(dict.fromkeys(term)))
        if len(kept) > limits.LAW_TERMS:
            raise InputError(
                f"The law has more than {limits.LAW_TERMS} terms, which is the limit. Leave out "
                "some of its products."
            )
    return list(kept.values())


def _argument(kind: str, text: str) -> sp.Expr:
    if re.fullmatch(r"\s*[^\W\d_][\w ]*", text):
        return stress_symbol(name_key(text))
    if kind != "linear":
        raise InputError(
            f"{kind}() takes the name of one column, not {text!r}. Write _ for anything but "
            "letters and digits in the name. Only linear() takes a formula, as in linear(log(a/b))."
        )
    try:
        expression = parse_formula(text)
    except InputError:
        expression = sp.S.Zero
    calls = expression.atoms(sp.Function)
    if not expression.free_symbols or not all(isinstance(call, _FUNCTIONS) for call in calls):
        raise InputError(
            f"Cannot read linear({text}). It takes a formula in the names of columns, with "
            "numbers, + - * / ^, sqrt, exp and log, such as linear(1/humidity)."
        )
    return expression.xreplace(
        {s: stress_symbol(name_key(s.name)) for s in expression.free_symbols}
    )


def _atom(text: str, depth: int) -> list[Term]:
    match = re.fullmatch(r"\s*(\w*)\s*(?:\((.*)\))?\s*", text, re.DOTALL)
    kind, inside = (match[1].lower(), match[2]) if match else ("?", None)
    if not kind and inside and depth < _DEPTH:
        return _sum(inside, depth + 1)
    if kind not in (*FORMS, FACTOR):
        raise InputError(f"Unknown law {text.strip()!r}. {_GRAMMAR}")
    return [(Part(kind, STRESS if inside is None else _argument(kind, inside)),)]


def _product(text: str, depth: int) -> list[Term]:
    terms: list[Term] = [()]
    for piece in _split(text, ":"):
        others = _atom(piece, depth)
        terms = _distinct(a + b for a in terms for b in others)
    return terms


def _crossing(text: str, depth: int) -> list[Term]:
    terms: list[Term] = []
    for piece in _split(text, "*"):
        others = _product(piece, depth)
        terms = _distinct([*terms, *others, *(a + b for a in terms for b in others)])
    return terms


def _sum(text: str, depth: int) -> list[Term]:
    return _distinct(term for piece in _split(text, "+") for term in _crossing(piece, depth))


@lru_cache(maxsize=256)
def _parse(text: str) -> Law | None:
    if len(text) > limits.FORMULA_CHARACTERS:
        raise InputError(
            f"The law has {len(text):,} characters; the limit is {limits.FORMULA_CHARACTERS:,}. "
            "Shorten it."
        )
    if text.strip().lower() == "free":
        return None
    law = Law(tuple(sorted(_sum(text, 0), key=len)))
    for part in law.parts:
        if part.form and (both := set(part.stresses) & set(law.factors)):
            raise InputError(
                f"The law has both {part} and {FACTOR}({both.pop()}). A factor already gives each "
                "level a life of its own, so leave one of them out."
            )
    return law


def parse_law(text: str) -> Law | None:
    """The law, or None for "free"."""
    if not isinstance(text, str):
        raise InputError(f"Unknown law {text!r}. {_GRAMMAR}")
    return _parse(text)
