"""A model's formulas as a Python module that needs only NumPy."""

import keyword
import re
import textwrap
from collections.abc import Iterator
from contextlib import suppress

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.numpy import NumPyPrinter

from ssalt_sym.errors import InputError
from ssalt_sym.formulas.life import OF_TIME, Life
from ssalt_sym.formulas.printing.routines import Routine, arguments, notes, routines

_HEAD = '''"""{model}.

Written by: {command}

{notes}
The formulas are written as derived, so they lose digits in the far tails.
"""

import math
from functools import partial

import numpy as np

PARAMETERS = {parameters!r}

_erf, _erfc, _gamma = (np.vectorize(f, otypes=[float]) for f in (math.erf, math.erfc, math.gamma))
_floats = partial(np.asarray, dtype=float)
_quiet = np.errstate(all="ignore")  # every step's formula is evaluated, also outside its step
'''

_BISECTION = '''

@_quiet
def quantile({signature}):
    """No closed form in NumPy: by bisection in log time."""
    _level = -np.log1p(-np.asarray({p}, dtype=float))
    _low, _high = np.full(_level.shape, -700.0), np.full(_level.shape, 700.0)
    for _ in range(64):
        _middle = (_low + _high) / 2
        _found = cumulative_hazard(np.exp(_middle), {passed})
        _early = (_found >= 0) & (_found < _level)
        _low, _high = np.where(_early, _middle, _low), np.where(_early, _high, _middle)
    return np.where(_high < 699, np.exp(_high), np.inf)
'''

_QUADRATURE = '''

@_quiet
def mean({signature}):
    """No closed form in NumPy: by quadrature of the survival function, step by step."""
    _starts = np.array([{starts}], dtype=float)[:, None]
    _widths = np.diff(_starts, axis=0, append=np.inf)
    _nodes = quantile(0.5, {passed}) * np.exp(np.arange(-40, 200, 1 / 256))
    _elapsed = 1 / (1 / _nodes + 1 / _widths)
    _terms = np.nan_to_num(survival(_starts + _elapsed, {passed})) * _elapsed**2 / _nodes / 256
    return _terms.sum() if _terms[-1, -1] < 1e-9 * _terms.sum() else np.inf
'''
_STAND_INS = {"quantile": _BISECTION, "mean": _QUADRATURE}


class _Printer(NumPyPrinter):
    def _print_erf(self, call: sp.Expr) -> str:
        return f"_{type(call).__name__}({self._print(call.args[0])})"

    _print_erfc = _print_gamma = _print_erf

    def _print_Integral(self, part: sp.Expr) -> str:
        raise NotImplementedError

    _print_Sum = _print_Integral

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        """A name of the module's own, or of Python's, gains an underscore."""
        name = str(symbol.name)
        return name + "_" * (keyword.iskeyword(name) or name in (*OF_TIME, *_STAND_INS, "map"))

    def _print_Function(self, call: sp.Expr) -> str:
        if not isinstance(call, AppliedUndef):
            return str(super()._print_Function(call))
        return f"{self._print_Symbol(call)}({', '.join(map(self._print, call.args))})"


def _code(expression: sp.Expr) -> str:
    """Raises NotImplementedError for a function that NumPy lacks."""
    return re.sub(r"\bnumpy\.", "np.", _Printer({"strict": True}).doprint(expression))


def _bracketed(code: str) -> str:
    return f"({code})" if len(code) > 80 else code


def _wrapped(line: str) -> str:
    """A long line, broken after commas and operators that are within brackets."""
    pieces: list[str] = []
    depth = column = 0
    for piece in re.split(r"(?<=, )|(?<= [-+] )|(?<=[\w)][*/])(?![*])", line):
        if depth and column + len(piece) > 100 and len(line) > 110:
            pieces[-1], column = pieces[-1].rstrip() + "\n        ", 8
        pieces.append(piece)
        column += len(piece)
        depth += sum(map(piece.count, "([")) - sum(map(piece.count, ")]"))
    return "".join(pieces)


def _body(routine: Routine, names: list[str]) -> Iterator[str]:
    yield f'"""{routine.doc}"""'
    yield f"[{', '.join(names)}] = map(_floats, [{', '.join(names)}])"
    for one in routine.where:
        right = _bracketed(_code(one.right))
        yield (
            f"def {_code(one.left)}: return {right}"
            if one.arguments
            else f"{_code(one.left)} = {right}"
        )
    value = sp.Array(routine.value if isinstance(routine.value, sp.Array) else [routine.value])
    shared, entries = sp.cse(sp.flatten(value), sp.numbered_symbols("_"))
    yield from (f"{symbol} = {_bracketed(_code(part))}" for symbol, part in shared)
    form = f"np.sum({{}} + 0 * {names[0]})" if routine.is_total else "{}"
    result = ", ".join(form.format(_code(entry)) for entry in entries)
    if isinstance(routine.value, sp.Array):
        result = f"np.reshape([{result}], {value.shape})"
    yield f"return {_bracketed(result)}"


def _function(routine: Routine, life: Life) -> str:
    """Where a closed form needs more than NumPy, a numeric method stands in if there is one."""
    inputs, names = [*map(_code, routine.inputs)], [*map(_code, arguments(life))]
    signature = ", ".join([*inputs, "*", *names])
    with suppress(NotImplementedError):
        if routine.value is not None:
            body = "".join(f"    {line}\n" for line in _body(routine, [*inputs, *names]))
            return f"\n\n@_quiet\ndef {routine.name}({signature}):\n{body}"
    if routine.name not in _STAND_INS:
        raise InputError(
            f"The formulas for {life.names.describe()} need integrals, sums or functions that "
            "NumPy lacks. Choose another format, or take the numbers from `Model.distribution`."
        )
    starts = filter(None, (life.expand(leg.start) for leg in life.legs))
    return _STAND_INS[routine.name].format(
        p=_code(life.names.p),
        signature=signature,
        passed=", ".join(f"{name}={name}" for name in names),
        starts=", ".join(["0", *map(_code, starts)]),
    )


def _in_docstring(text: str) -> str:
    safe = text.replace("\\", "\\\\").replace('"', '\\"')
    return textwrap.fill(safe, 100, break_on_hyphens=False, break_long_words=False)


def numpy_module(life: Life, command: str) -> str:
    """The source."""
    head = _HEAD.format(
        model=_in_docstring(life.names.describe()),
        command=_in_docstring(command),
        notes=_in_docstring(" ".join(notes(life))),
        parameters=tuple(map(_code, life.parameters)),
    )
    source = head + "".join(_function(routine, life) for routine in routines(life))
    return "".join(map(_wrapped, source.splitlines(keepends=True)))
