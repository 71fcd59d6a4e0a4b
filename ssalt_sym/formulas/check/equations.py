"""Read an equation about a model, in its notation. The text is never executed."""

import ast
import difflib
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NoReturn

import sympy as sp

from ssalt_sym import limits
from ssalt_sym.algebra.parser import FUNCTIONS, Build, parse_formula
from ssalt_sym.errors import InputError
from ssalt_sym.formulas.check.latex_input import plain_text, with_products
from ssalt_sym.formulas.check.quantities import OF_PARAMETERS, Quantities

_SPECIAL: dict[tuple[str, int], Callable[..., sp.Expr]] = {
    **{
        (name, 1): getattr(sp, name)
        for name in ["sin", "cos", "tan", "csc", "Abs", "Ei", "erfinv", "digamma"]
    },
    **{(name, 1): getattr(sp, name) for name in ["factorial", "floor", "ceiling", "LambertW"]},
    **{
        (name, 2): getattr(sp, name) for name in ["lowergamma", "uppergamma", "expint", "polygamma"]
    },
    **{(name, 2): getattr(sp, name) for name in ["beta", "binomial", "Min", "Max", "Mod"]},
    ("log10", 1): lambda x: sp.log(x) / sp.log(10),
    ("trigamma", 1): sp.trigamma,
    ("ceil", 1): sp.ceiling,
    ("mod", 2): sp.Mod,
    ("abs", 1): sp.Abs,
    ("psi", 1): sp.digamma,
    ("Gamma", 1): sp.gamma,
    ("Gamma", 2): sp.uppergamma,
    ("min", 2): sp.Min,
    ("max", 2): sp.Max,
    ("phi", 1): lambda x: sp.exp(-(x**2) / 2) / sp.sqrt(2 * sp.pi),
    ("Phi_inverse", 1): lambda p: sp.sqrt(2) * sp.erfinv(2 * p - 1),
    ("lerchphi", 3): sp.lerchphi,
}
_FORMS = ("Sum", "Product", "Integral", "Derivative", "Piecewise", "hyper")
_CONSTANTS = {"pi": sp.pi, "e": sp.E, "E": sp.E, "EulerGamma": sp.EulerGamma, "oo": sp.oo}
_COMPARISONS = {ast.Lt: sp.Lt, ast.LtE: sp.Le, ast.Gt: sp.Gt, ast.GtE: sp.Ge}
_LAMBDA = "lambda0x"  # stands in for a word that Python's grammar keeps to itself
_LARGEST = 1000  # as a special function's argument, or the length of a sum that is written out
_EXAMPLE = 'such as "mean = scale*gamma(1 + 1/shape)"'


@dataclass(frozen=True)
class Equation:
    """Two sides in the glossary's names. `subject` is the first quantity on the left.

    `quantities` are the values of all that it names, which must be finite for it to say anything.
    """

    left: sp.Expr
    right: sp.Expr
    subject: tuple[sp.Expr, sp.Expr]
    quantities: tuple[sp.Expr, ...]


def split_equation(text: str) -> list[str]:
    """The two sides, in the parser's syntax."""
    if not isinstance(text, str) or len(text) > 2 * limits.FORMULA_CHARACTERS:
        raise InputError(
            f"Give the equation as text, with at most {limits.FORMULA_CHARACTERS:,} characters on "
            f"a side, {_EXAMPLE}."
        )
    sides = re.split(r"(?<![<>!=])==?(?!=)", re.sub(r"\blambda\b", _LAMBDA, plain_text(text)))
    if len(sides) != 2 or not all(side.strip() for side in sides):
        raise InputError(f"Give one equation, with one equals sign, {_EXAMPLE}.")
    return [side.strip() for side in sides]


def _with_several_arguments(text: str) -> set[str]:
    found, opened = set(), [""]
    for name, sign in re.findall(r"(\w*)\s*([(),\[\]])", text):
        if sign in "([":
            opened.append(name)
        elif sign == ",":
            found.add(opened[-1])
        elif len(opened) > 1:
            opened.pop()
    return found


def _in_our_variable(sides: list[str], known: Quantities) -> list[str]:
    """With t for the x of "F(x) = ...", if the model has no x."""
    call = re.fullmatch(r"(\w+)\s*\(\s*([suvwxyzqa])\s*\)", sides[0])
    if not call or not (quantity := known.find(call[1])) or known.symbol(call[2]) is not None:
        return sides
    ours = known.names.p if quantity == "quantile" else known.names.t
    if re.search(rf"\b{ours}\b", sides[1]):
        return sides
    return [re.sub(rf"\b{call[2]}\b", ours.name, side) for side in sides]


class _Reader:
    """Extends the parser. What it builds is held behind a dummy, out of the parser's sight."""

    def __init__(self, known: Quantities, text: str) -> None:
        self.known, self.life, self.names = known, known.life, known.names
        self.called = _with_several_arguments(text)
        self.bound: dict[str, sp.Expr] = {}
        self.held: dict[sp.Dummy, sp.Expr] = {}
        self.used: list[tuple[sp.Expr, sp.Expr]] = []

    def read(self, text: str) -> sp.Expr:
        text = with_products(text, self._is_value, lambda name: name in FUNCTIONS)
        return parse_formula(text, self.extend).xreplace(self.held)

    def _is_value(self, name: str) -> bool:
        """Whether it can only be a factor. `beta` may be the function of two arguments too."""
        name = self._numbered(name.replace(_LAMBDA, "lambda"))
        is_function = name in FUNCTIONS or self.known.find(name) or name in self.called
        return not is_function and (name in self.known.plain or name == "pi")

    def extend(self, node: ast.expr, build: Build) -> sp.Expr | None:
        def whole(inner: ast.expr) -> sp.Expr:
            return build(inner).xreplace(self.held)

        value = self._node(node, whole)
        if value is None or value.is_Symbol or value.is_Rational:
            return value
        self.held[dummy := sp.Dummy()] = value
        return dummy

    def _node(self, node: ast.expr, build: Build) -> sp.Expr | None:
        match node:
            case ast.Name(id=name):
                return self._name(name.replace(_LAMBDA, "lambda"))
            case ast.Subscript(value=ast.Name(id=name), slice=inside):
                items = inside.elts if isinstance(inside, ast.Tuple) else [inside]
                return self._subscript(name.replace(_LAMBDA, "lambda"), [*map(build, items)])
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return self._call(name.replace(_LAMBDA, "lambda"), arguments, build)
        return None

    # Names

    def _running(self, name: str) -> sp.Expr | None:
        if name in self.bound:
            return self.bound[name]
        if name == self.names.helper("j").name:
            self.known.uses_step = True
            return sp.Integer(self.known.step)
        return (
            sp.Integer(self.life.experiment.steps) if name == self.names.helper("m").name else None
        )

    def _numbered(self, name: str) -> str:
        """`theta_2` for `theta_j` in step 2."""

        def number(match: re.Match[str]) -> str:
            found = self._running(match[0])
            return str(found) if found is not None and found.is_Integer else match[0]

        is_known = name in self.known.plain or name in self.life.glossary.entries
        return name if is_known else re.sub(r"(?<=_)[A-Za-z](_$|(?=_|$))", number, name)

    def _name(self, name: str) -> sp.Expr:
        if name in self.bound:
            return self.bound[name]
        if name not in self.known.plain:
            if quantity := self.known.find(name):
                return self._quantity(quantity, name, [])
            if (bare := re.sub("_?hat(?=_|$|\\d)", "", name, count=1)) not in ("", name):
                return self._quantity("mle", "mle", [self._name(bare)])
            if name == f"{self.names.t}_{self.names.p}":
                return self._quantity("quantile", "quantile", [])
            if (life := re.fullmatch(r"B(\d\d?)", name)) and self.known.symbol(name) is None:
                return self._quantity("quantile", "quantile", [sp.Rational(life[1]) / 100])
            if (found := _CONSTANTS.get(name, self._running(name))) is not None:
                return found
        if (found := self.known.symbol(name := self._numbered(name))) is None:
            self._unknown(name)
        if isinstance(found, sp.IndexedBase):
            raise InputError(
                f"{name} is a list of times. Pick one, as in Sum({name}[i], (i, 1, 2))."
            )
        self.known.uses_step |= found == self.names.t
        if self.life.glossary.find(found) and found not in self.life.fixed:
            self.used.append((found, self.life.glossary.entries[found.name].right))
        return found

    def _subscript(self, name: str, indices: list[sp.Expr]) -> sp.Expr:
        name = self._numbered(name)
        if (
            indices
            and indices[0].is_Integer
            and (len(indices) == 2 or "_" not in name.removesuffix("_hat").strip("_"))
        ):
            name, indices = f"{name}_{indices[0]}", indices[1:]
        if not indices:
            return self._name(name)
        if len(indices) > 1 or not isinstance(found := self.known.symbol(name), sp.IndexedBase):
            self._unknown(f"{name}[{', '.join(map(str, indices))}]")
        return found[indices[0]]

    def _unknown(self, name: str) -> NoReturn:
        names, quantities = self.known.listed(), [*self.known.table]
        close = difflib.get_close_matches(name, [*names, *quantities], 1, 0.7)
        shown = names if len(names) < 60 else [*names[:59], "..."]
        hint = f" Did you mean {close[0]}?" if close else ""
        if name in FUNCTIONS or (name, 1) in _SPECIAL:
            hint = f" The function needs brackets, as in {name}(t)^2."
        raise InputError(
            f"Unknown symbol {name!r}.{hint} This model "
            f"has the symbols {', '.join(shown)}; and the quantities {', '.join(quantities)}. For "
            "others, set the steps or the censoring, or give a notation such as "
            "scale=theta,shape=beta."
        )

    def _quantity(self, quantity: str, name: str, arguments: list[sp.Expr]) -> sp.Expr:
        life, keywords = self.life, {}
        if count := OF_PARAMETERS.get(quantity):
            arguments = arguments or [*life.parameters * count] * (len(life.parameters) == 1)
            if len(arguments) != count or not set(arguments) <= set(life.parameters):
                example = ", ".join([str(life.parameters[0])] * count)
                raise InputError(
                    f"Say which entry of {name} you mean, as in {name}({example}). The parameters "
                    f"are {', '.join(map(str, life.parameters))}."
                )
        elif len(arguments) > (takes := quantity == "quantile" or self.known.is_of_time(quantity)):
            raise InputError(f"{name} takes {'one' if takes else 'no'} argument.")
        elif takes:
            variable = self.names.p if quantity == "quantile" else self.names.t
            arguments = arguments or [self.bound.get(variable.name, variable)]
            keywords = {"anywhere": arguments[0].has(*map(sp.S, self._variables()))}
        value = self.known.table[quantity](*arguments, **keywords)
        self.used.append((sp.Function(name)(*arguments) if arguments else sp.Symbol(name), value))
        return value

    def _variables(self) -> list[sp.Expr]:
        return [one for one in self.bound.values() if one.is_Dummy]

    # Calls

    def _call(self, name: str, nodes: list[ast.expr], build: Build) -> sp.Expr | None:
        if name.capitalize() in _FORMS or name in _FORMS:
            return self._form(name.capitalize(), nodes, build)
        if name in FUNCTIONS and name != "exp":
            if name == "gamma" and len(nodes) == 2:
                raise InputError("For an incomplete gamma function write lowergamma or uppergamma.")
            return None
        arguments = [*map(build, nodes)]
        if special := _SPECIAL.get((name, len(nodes)), sp.exp if name == "exp" else None):
            return self._special(name, special, arguments)
        if quantity := self.known.find(name):
            return self._quantity(quantity, name, arguments)
        numbered = self._numbered(name)
        for j, leg in enumerate(self.life.legs, 1):
            is_age = numbered == self.names.helper("z", j).name and not self.life.competes
            if is_age and len(arguments) == 1:
                return self._named(
                    numbered, leg.hazard.age.subs(self.names.t, arguments[0]), arguments
                )
        if (left := self.known.defined(numbered)) is not None and len(left.args) == len(nodes) > 0:
            return self._named(numbered, left.func(*arguments), arguments)
        if self.known.symbol(numbered) is not None:
            raise InputError(f"{name} is no function. For a product, write {name}*(...).")
        every = dict.fromkeys([*FUNCTIONS, *(one for one, _ in _SPECIAL), *_FORMS])
        raise InputError(
            f"Unknown function {name!r}. The functions are {', '.join(every)}; and the quantities "
            f"are {', '.join(self.known.table)}."
        )

    def _named(self, name: str, value: sp.Expr, arguments: list[sp.Expr]) -> sp.Expr:
        self.used.append((sp.Function(name)(*arguments), self.life.expand(value)))
        return value

    def _special(
        self, name: str, function: Callable[..., Any], arguments: list[sp.Expr]
    ) -> sp.Expr:
        """SymPy works out such a function of whole numbers at once, however large they are."""
        if name == "exp" and len(arguments) != 1:
            raise InputError("exp takes one argument.")
        is_safe = name.lower() in ("min", "max") or (name == "exp" and not arguments[0].has(sp.log))
        numbers = sp.Tuple(*arguments).atoms(sp.Rational)
        if not is_safe and any(abs(number) > _LARGEST for number in numbers):
            raise InputError(f"Keep the numbers within {name}() below {_LARGEST:,}.")
        return function(*arguments)

    def _form(self, name: str, nodes: list[ast.expr], build: Build) -> sp.Expr:
        match name, nodes:
            case "Sum" | "Product" | "Integral", [
                *rest,
                ast.Tuple(elts=[ast.Name(id=variable), low, high]),
            ] if rest:
                ends = build(low), build(high)

                def body() -> sp.Expr:
                    return build(rest[0]) if len(rest) == 1 else self._form(name, rest, build)

                return self._over(name, variable, ends, body)
            case "Derivative", [function, *variables] if variables:
                value = build(function)
                for by in (x for one in variables for x in self._orders(one, build)):
                    value = self.life.glossary.diff(value, by)
                return value
            case "Piecewise", cases if cases and all(
                len(getattr(x, "elts", ())) == 2 for x in cases
            ):
                pairs = (case.elts for case in cases if isinstance(case, ast.Tuple))
                return sp.Piecewise(*((build(x), self._test(test, build)) for x, test in pairs))
            case "Hyper", [ast.Tuple(elts=above), ast.Tuple(elts=below), x]:
                return sp.hyper([*map(build, above)], [*map(build, below)], build(x))
        raise InputError(
            f"Cannot read this {name}. Write Sum(t_1[i], (i, 1, n_1)), Integral(S(t), (t, 0, oo)), "
            "Derivative(F(t), t) or Piecewise((a, t <= tau_1), (b, True))."
        )

    def _orders(self, node: ast.expr, build: Build) -> list[sp.Symbol]:
        by, *times = map(build, node.elts if isinstance(node, ast.Tuple) and node.elts else [node])
        if not by.is_Symbol or times not in ([], [1], [2], [3], [4]):
            raise InputError("Take a derivative by a symbol, or by (symbol, n) with n up to 4.")
        return [by] * int(times[0] if times else 1)

    def _test(self, node: ast.expr, build: Build) -> sp.Basic:
        match node:
            case ast.Constant(value=True) | ast.Name(id="otherwise"):
                return sp.true
            case ast.Compare(left=left, ops=signs, comparators=rest) if all(
                type(sign) in _COMPARISONS for sign in signs
            ):
                sides = [*map(build, (left, *rest))]
                links = zip(signs, sides, sides[1:], strict=False)
                return sp.And(*(_COMPARISONS[type(sign)](a, b) for sign, a, b in links))
        raise InputError("Write a condition as t <= tau_1, as tau_1 < t <= tau_2, or as True.")

    @contextmanager
    def _binding(self, name: str, value: sp.Expr) -> Iterator[None]:
        outer, self.bound = self.bound, self.bound | {name: value}
        yield
        self.bound = outer

    def _over(
        self, name: str, variable: str, ends: tuple[sp.Expr, sp.Expr], body: Callable[[], sp.Expr]
    ) -> sp.Expr:
        if name != "Integral" and all(end.is_Integer for end in ends):
            if ends[1] - ends[0] > _LARGEST:
                raise InputError(f"A {name} may have {_LARGEST:,} terms at most.")
            terms = []
            for k in range(int(ends[0]), int(ends[1]) + 1):
                with self._binding(variable, sp.Integer(k)):
                    terms.append(body())
            return (sp.Add if name == "Sum" else sp.Mul)(*terms)
        sign = {"positive" if all(end.is_extended_nonnegative for end in ends) else "real": True}
        running = sp.Dummy(variable, **(sign if name == "Integral" else {"integer": True}))
        with self._binding(variable, running):
            return getattr(sp, name)(body(), (running, *ends))


def read_equation(sides: list[str], known: Quantities) -> Equation:
    """A parameter alone on the left stands for its estimate, as `derive` writes it."""
    sides = _in_our_variable(sides, known)
    reader = _Reader(known, " ".join(sides))
    try:
        left = reader.read(sides[0])
        if left in known.life.parameters and left.name == sides[0].replace(_LAMBDA, "lambda"):
            left = reader.read(f"mle({sides[0]})")
        if not reader.used:
            raise InputError(
                f"The left side names no derived quantity. Put one there, {_EXAMPLE}. They are: "
                f"{', '.join(known.table)}."
            )
        right = reader.read(sides[1])
    except InputError as error:
        raise InputError(str(error).replace(_LAMBDA, "lambda")) from None
    except (TypeError, ValueError, NotImplementedError) as error:  # SymPy's refusals
        raise InputError(f"Cannot work with this equation: {error}") from None
    values = (value for _, value in reader.used if not value.free_symbols & value.atoms(sp.Dummy))
    return Equation(left, right, reader.used[0], tuple(dict.fromkeys(values)))
