"""A model's formulas as a Python module that needs only NumPy."""

import keyword
import re
import textwrap
from collections.abc import Iterator

import sympy as sp
from sympy.printing.numpy import NumPyPrinter

from ssalt_sym.errors import InputError
from ssalt_sym.formulas.life_formulas import OF_TIME, LifeFormulas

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
def quantile({p}, {arguments}):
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
def mean({arguments}):
    """No closed form in NumPy: by quadrature of the survival function, step by step."""
    _starts = np.array([{starts}], dtype=float)[:, None]
    _widths = np.diff(_starts, axis=0, append=np.inf)
    _nodes = quantile(0.5, {passed}) * np.exp(np.arange(-40, 200, 1 / 256))
    _elapsed = 1 / (1 / _nodes + 1 / _widths)
    _terms = np.nan_to_num(survival(_starts + _elapsed, {passed})) * _elapsed**2 / _nodes / 256
    return _terms.sum() if _terms[-1, -1] < 1e-9 * _terms.sum() else np.inf
'''


class _Printer(NumPyPrinter):
    def _print_erf(self, call: sp.Expr) -> str:
        return f"_{type(call).__name__}({self._print(call.args[0])})"

    _print_erfc = _print_gamma = _print_erf

    def _print_Integral(self, part: sp.Expr) -> str:
        raise NotImplementedError

    _print_Sum = _print_Integral

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        """A name of the module's own, or of Python's, gains an underscore."""
        taken = keyword.iskeyword(symbol.name) or symbol.name in (
            *OF_TIME,
            "quantile",
            "map",
            "mean",
        )
        return str(symbol.name) + "_" * taken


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


class _Module:
    def __init__(self, derived: LifeFormulas) -> None:
        self.derived = derived
        ends = derived.ends if derived.scope.repeat else derived.change_times
        symbols = (*derived.parameters, *ends, *derived.stresses, *derived.rates)
        self.names = [_code(symbol) for symbol in symbols if symbol not in derived.fixed]
        self.arguments = f"*, {', '.join(self.names)}"

    def function(
        self, name: str, doc: str, inputs: list[str], outputs: list[sp.Expr], result: str
    ) -> str:
        """`result` is a template of the return value, with a {} for each of the `outputs`."""
        shared, reduced = sp.cse(outputs, sp.numbered_symbols("_"))
        names = ", ".join([*inputs, *self.names])
        body = [
            f'"""{doc}"""',
            f"[{names}] = map(_floats, [{names}])",
            *(f"{symbol} = {_bracketed(_code(value))}" for symbol, value in shared),
            f"return {_bracketed(result.format(*map(_code, reduced)))}",
        ]
        head = f"\n\n@_quiet\ndef {name}({', '.join([*inputs, self.arguments])}):\n"
        return head + "".join(f"    {line}\n" for line in body)

    def closed(self, name: str, inputs: list[str], fallback: str) -> str:
        expression = getattr(self.derived, name)
        if expression is not None and not expression.has(sp.Integral):
            try:
                # Where a mean's condition fails, it is infinite.
                total = expression.replace(sp.Piecewise, lambda *b: sp.Piecewise(*b, (sp.oo, True)))
                return self.function(name, "In closed form.", inputs, [total], "{}")
            except NotImplementedError:
                pass
        starts = (self.derived.expand(leg.start) for leg in self.derived.legs)
        return fallback.format(
            p=_code(self.derived.p),
            arguments=self.arguments,
            passed=", ".join(f"{name}={name}" for name in self.names),
            starts=", ".join(["0", *map(_code, filter(None, starts))]),
        )

    def likelihood(self) -> list[str]:
        derived, status = self.derived, sp.Symbol("status")
        inputs, cases = [_code(derived.t), "status"], []
        for k, cause in enumerate(derived.causes, 1):
            logs = (derived.log_failing(leg) for leg in derived.legs)
            if derived.competes:
                pairs = zip(cause.legs, derived.legs, strict=True)
                logs = (cause.log_rate(own) - derived.level(leg) for own, leg in pairs)
            test = sp.Eq(status, k) if derived.competes else status > 0
            cases.append((derived.expand(derived.by_step(logs, -sp.oo)), test))
        unit = sp.Piecewise(*cases, (-derived.cumulative_hazard, True))
        if derived.scope.late_entry:
            entry = sp.Symbol("entry", real=True)
            before = derived.cumulative_hazard.xreplace({derived.t: entry})
            unit, inputs = unit + sp.Piecewise((before, entry > 0), (0, True)), [*inputs, "entry"]
        by, total = derived.parameters, f"np.sum({{}} + 0 * {_code(derived.t)})"
        vector = f"[{', '.join([total] * len(by))}]"
        score = [unit.diff(parameter) for parameter in by]
        information = [-entry.diff(parameter) for entry in score for parameter in by]
        order = "in the order of PARAMETERS."
        return [
            self.function(name, doc, inputs, outputs, result)
            for name, doc, outputs, result in (
                ("log_likelihood", "With no combinatorial constant.", [unit], total),
                ("score", f"The gradient, {order}", score, f"np.array({vector})"),
                (
                    "information",
                    f"Minus the Hessian, {order}",
                    information,
                    f"np.array([{', '.join([vector] * len(by))}])",
                ),
            )
        ]


def numpy_module(derived: LifeFormulas, command: str) -> str:
    """The source. Where a closed form needs more than NumPy, a numeric method stands in."""
    try:
        return _source(derived, command)
    except NotImplementedError:
        raise InputError(
            f"The formulas for {derived.describe()} need integrals, sums or functions that NumPy "
            "lacks. Choose another format, or take the numbers from `Model.distribution`."
        ) from None


def _notes(derived: LifeFormulas) -> Iterator[str]:
    if derived.steps > 1:
        yield f"Stress changes at the times {derived.notation.name('tau', 'j')}."
    if derived.scope.repeat:
        yield f"At {derived.ends[-1]} the schedule starts again."
    for one, symbol in derived.condition("j").items():
        if one.level is not None:
            yield f"{symbol} is 1 or 0, as the level in step j is that one or not."
        elif one.in_kelvin:
            yield f"{symbol} is in kelvin."
    if derived.ramping:
        yield "A stress is that at the start of its step, and no rate may be 0."
    if derived.competes:
        numbers = ", ".join(f"{k} for {one.ending[1:]}" for k, one in enumerate(derived.causes, 1))
        yield f"`status` is the mode of a failure at `{derived.t}`: {numbers}; or 0 for a survivor."
    else:
        yield f"`status` is 1 for a failure at `{derived.t}`, and 0 for a survivor."
    if derived.scope.late_entry:
        yield "`entry` is the age from which a unit was seen."
    if not _has_mean(derived):
        yield "For the mean life under this schedule, use ssalt's `Model.distribution`."


def _has_mean(derived: LifeFormulas) -> bool:
    """The module's quadrature suits a last step that stays at one stress."""
    return not (derived.scope.repeat or any(j == derived.steps for _, j in derived.ramping))


def _source(derived: LifeFormulas, command: str) -> str:
    def in_docstring(text: str) -> str:
        safe = text.replace("\\", "\\\\").replace('"', '\\"')
        return textwrap.fill(safe, 100, break_on_hyphens=False, break_long_words=False)

    module = _Module(derived)
    head = _HEAD.format(
        model=in_docstring(derived.describe()),
        command=in_docstring(command),
        notes=in_docstring(" ".join(_notes(derived))),
        parameters=tuple(map(_code, derived.parameters)),
    )
    of_time = [
        module.function(
            name,
            getattr(LifeFormulas, name).__doc__,
            [_code(derived.t)],
            [getattr(derived, name)],
            "{}",
        )
        for name in OF_TIME
    ]
    quantile = module.closed("quantile", [_code(derived.p)], _BISECTION)
    mean = module.closed("mean", [], _QUADRATURE) if _has_mean(derived) else ""
    functions = [*of_time, quantile, mean, *module.likelihood()]
    return "".join(map(_wrapped, "".join([head, *functions]).splitlines(keepends=True)))
