"""Read a formula as mathematics. The text is never evaluated as Python."""

import ast
import operator
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import sympy as sp

from ssalt_sym import limits
from ssalt_sym.errors import InputError

FUNCTIONS: dict[str, Callable[[sp.Expr], sp.Expr]] = {
    "exp": sp.exp,
    "log": sp.log,
    "ln": sp.log,
    "sqrt": sp.sqrt,
    "log1p": lambda x: sp.log(1 + x),
    "expm1": lambda x: sp.exp(x) - 1,
    "erf": sp.erf,
    "erfc": sp.erfc,
    "sinh": sp.sinh,
    "cosh": sp.cosh,
    "tanh": sp.tanh,
    "asinh": sp.asinh,
    "atan": sp.atan,
    "gamma": sp.gamma,
    "Phi": lambda x: sp.erfc(-x / sp.sqrt(2)) / 2,
}
_ONLY_FUNCTIONS = FUNCTIONS.keys() - {"gamma", "Phi"}  # a Greek letter may name a parameter too
_CONSTANTS = {"pi": sp.pi, "e": sp.E, "E": sp.E}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_DEPTH = 40
_LARGEST = 1e30
_LARGEST_EXPONENT = 1e3  # SymPy computes powers of numbers exactly
_GRAMMAR = (
    "A formula may hold numbers, t, scale, further parameter names, + - * / ** ^, brackets and "
    f"the functions {', '.join(FUNCTIONS)}. Example: log(1 + (t/scale)**c) * k"
)


Build = Callable[[ast.expr], sp.Expr]
Extension = Callable[[ast.expr, Build], sp.Expr | None]
"""Has the first say on each node, and may build others. With it, [ ] < > = may appear."""


def parse_formula(text: str, extension: Extension | None = None) -> sp.Expr:
    """Build a SymPy expression from `text`, in which every name is a positive symbol."""
    if len(text) > limits.FORMULA_CHARACTERS:
        raise InputError(
            f"The formula has {len(text):,} characters; the limit is "
            f"{limits.FORMULA_CHARACTERS:,}. Shorten it."
        )
    signs = r"\[\]<>=" if extension else ""
    if stray := re.search(rf"[^\w\s.,+\-*/^(){signs}]|\blambda\b", text, re.ASCII):
        raise InputError(f"The formula may not contain {stray.group()!r}. {_GRAMMAR}")
    try:
        tree = ast.parse(" ".join(text.replace("^", "**").split()), mode="eval")
    except (SyntaxError, RecursionError, MemoryError):
        raise InputError(f"Cannot read the formula {text!r}. {_GRAMMAR}") from None
    return _build(tree.body, 0, extension)


def _build(
    node: ast.expr, depth: int, extension: Extension | None, largest: float = _LARGEST
) -> sp.Expr:
    if depth > _DEPTH:
        raise InputError(f"The formula nests more than {_DEPTH} operations deep. Simplify it.")
    build = partial(_build, depth=depth + 1, extension=extension)
    value = extension(node, build) if extension else None
    value = _build_node(node, build) if value is None else value
    numbers = value.atoms(sp.Number) | ({value} if value.is_number else set())
    for number in numbers:
        size = complex(number.evalf()) if number.is_finite else complex("inf")
        if size.imag or abs(size) > largest or (number.is_Rational and number.q > _LARGEST):
            raise InputError(
                f"{ast.unparse(node)} gives a number that is too large, too small or not real. "
                f"Keep it below {largest:g}; the parameter `scale` carries the time unit."
            )
    return value


def _build_node(node: ast.expr, build: Callable[..., sp.Expr]) -> sp.Expr:
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return sp.oo if number == float("inf") else sp.Rational(str(number))
        case ast.Name(id=name) if name not in _ONLY_FUNCTIONS and not name.startswith("_"):
            return _CONSTANTS.get(name) or sp.Symbol(name, positive=True)
        case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](build(operand))
        case ast.BinOp(left=left, op=ast.Pow(), right=right):
            return build(left) ** build(right, largest=_LARGEST_EXPONENT)
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](build(left), build(right))
        case ast.Call(func=ast.Name(id=name)) if name not in FUNCTIONS:
            raise InputError(f"Unknown function {name!r} in the formula. {_GRAMMAR}")
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]):
            return FUNCTIONS[name](build(argument, largest=_LARGEST_EXPONENT))
    raise InputError(f"{ast.unparse(node)!r} is not mathematics that ssalt reads. {_GRAMMAR}")
