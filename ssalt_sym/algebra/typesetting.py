"""One formula as plain text or as LaTeX, and how much room it needs."""

import re
from collections.abc import Mapping
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter, greek_letters_set, modifier_dict, translate
from sympy.printing.str import StrPrinter

Phi, Phi_inverse = sp.Function("Phi"), sp.Function("Phi_inverse")
"""The standard normal CDF and its inverse, for printing."""
Derivatives = Mapping[str, tuple[sp.Expr, tuple[sp.Symbol, ...]]]
"""For a name that stands for a derivative: of what, and by what."""

_GREEK = {*greek_letters_set, *(f"var{x}" for x in ("epsilon", "theta", "phi", "rho")), "ell"}
_OPERATORS = (sp.Sum, sp.Product, sp.Integral)
_WIDTHS = {r"\left": 0.35, r"\right": 0.35, r"\ln": 1.1, r"\exp": 1.8, r"\sum": 1.8, r"\int": 1.3}
_WIDTHS |= dict.fromkeys("()[],", 0.42) | {"m": 0.9, r"\quad": 1, r"\,": 0.17}
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")


def ordered_terms(total: sp.Expr) -> list[sp.Expr]:
    """The terms of a sum, with no minus sign in front if that can be helped."""
    terms = sorted(total.as_ordered_terms(), key=lambda term: term.has(*_OPERATORS))
    first = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
    return [first, *(term for term in terms if term is not first)]


def is_all_negative(total: sp.Expr) -> bool:
    """Whether each term has a minus sign."""
    return all(term.could_extract_minus_sign() for term in sp.Add.make_args(total))


def with_phi(expression: sp.Basic) -> sp.Basic:
    """Error functions as the normal CDF, as papers have them."""

    def normal(x: sp.Expr) -> sp.Expr:
        x = sp.factor_terms(sp.sqrt(2) * x)
        return 1 - Phi(-x) if x.could_extract_minus_sign() else Phi(x)

    expression = expression.replace(sp.erfc, lambda x: 2 * (1 - normal(x)))
    expression = expression.replace(sp.erf, lambda x: 2 * normal(x) - 1)
    expression = expression.replace(sp.erfinv, lambda x: Phi_inverse((x + 1) / 2) / sp.sqrt(2))
    return expression.replace(
        lambda part: part.is_Add and part.has(Phi) and part.as_content_primitive()[0] != 1,
        lambda part: sp.Mul(*part.as_content_primitive(), evaluate=False),
    )


class _Text(StrPrinter):
    def _as_ordered_terms(self, total: sp.Expr, order: Any = None) -> list[sp.Expr]:
        return ordered_terms(total)

    def _print_Dummy(self, symbol: sp.Dummy) -> str:
        return str(symbol.name)


def to_text(expression: Any) -> str:
    """In SymPy's syntax, which `ssalt check` reads."""
    return str(_Text({"full_prec": False}).doprint(expression))


def _word(word: str) -> str:
    """A Greek letter, a letter with an accent such as `thetahat`, or an upright word."""
    if not word.isalpha() or len(word) == 1:
        return word
    for stem in (word, *(word.removesuffix(key) for key in modifier_dict)):
        if len(stem) == 1 or stem.lower() in _GREEK:
            return str(translate(word))
    return word if len(word) == 2 else rf"\mathrm{{{word}}}"


def latex_name(name: str, *subscripts: str) -> str:
    """Words are set upright, so that `shape` does not read as a product."""
    if "\\" in name or "{" in name or "^" in name:
        return str(sp.latex(sp.Symbol(name))) + "".join(f"_{{{one}}}" for one in subscripts)
    head, *tail = re.sub(r"^([A-Za-z]+)(\d)", r"\1_\2", name).split("_")
    head, primes = _word(head), "'" * tail.count("")
    if "other" in tail:
        head = rf"\widetilde{{{head}}}"
    below = [*(_word(part) for part in tail if part not in ("", "other")), *subscripts]
    return head + primes + (f"_{{{','.join(below)}}}" if below else "")


def _is_tall(factor: sp.Expr) -> bool:
    fractions = (one.exp.is_negative for one in factor.atoms(sp.Pow))
    return bool(factor.has(*_OPERATORS, sp.exp, sp.uppergamma, sp.Derivative) or any(fractions))


def _place(factor: sp.Expr) -> tuple[int, str]:
    """Letters, then brackets, then functions, and last a sum or an integral."""
    base = factor.base if factor.is_Pow else factor
    kinds = (base.is_number, base.is_Symbol or base.is_Indexed, base.is_Add or base.is_Mul)
    later = (isinstance(base, AppliedUndef), not isinstance(base, _OPERATORS), True)
    return (*kinds, *later).index(True), str(base)


class _Latex(LatexPrinter):
    def __init__(self, derivatives: Derivatives) -> None:
        super().__init__({"ln_notation": True})
        self.derivatives = derivatives

    def _as_ordered_terms(self, total: sp.Expr, order: Any = None) -> list[sp.Expr]:
        return ordered_terms(total)

    def _name(self, name: str) -> str:
        if name not in self.derivatives:
            return r"\Phi^{-1}" if name == Phi_inverse.name else latex_name(name)
        of, by = self.derivatives[name]
        own = [x for x in by if of.args == (x,)]
        signs = "".join(rf"\partial_{{{latex_name(x.name)}}} " for x in by if x not in own)
        head, below, rest = latex_name(of.name).partition("_")
        return signs + head + "'" * len(own) + below + rest

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        return self._name(symbol.name)

    _print_Dummy = _print_Symbol

    def _factor(self, factor: sp.Expr, alone: bool = False) -> str:
        """A derivative gets brackets too, lest it seem to act on what follows."""
        printed = str(self._print(factor))
        is_loose = factor.is_Add or factor.is_Mul or printed.startswith(("-", r"\partial"))
        return rf"\left({printed}\right)" if is_loose and not alone else printed

    def _product(self, factors: list[sp.Expr]) -> str:
        printed = [self._factor(one, len(factors) == 1) for one in factors]
        return (r" \, " if any(r"\mathrm" in one for one in printed) else " ").join(printed)

    def _print_Mul(self, product: sp.Expr) -> str:
        """A small fraction, and after it whatever is tall."""
        number, rest = product.args[0], product.args[1:]
        is_odd = any(one.is_Mul or one.as_base_exp()[0].is_Number for one in rest)
        if is_odd and product != sp.Mul(*product.args):  # as some paper prints it
            return str(super()._print_Mul(product))
        number, rest = (number, rest) if number.is_Number else (sp.S.One, product.args)
        normal = [*sp.Mul.make_args(sp.sqrt(2 / sp.pi))]
        if is_normal := set(normal) <= set(rest):
            number, rest = 2 * number, [one for one in rest if one not in normal]
        above, below = ([x] * (x != 1) for x in abs(number).as_numer_denom())
        below += [sp.Pow(2 * sp.pi, sp.S.Half, evaluate=False)] * is_normal
        tall = []
        for one in sorted(rest, key=_place):
            if one.is_Pow and is_all_negative(one.exp):
                below.append(one.base if one.exp == -1 else sp.Pow(one.base, -one.exp))
            elif _is_tall(one):
                tall.append(one)
            else:
                above.append(one)
        if below:
            parts = [rf"\frac{{{self._product(above) or 1}}}{{{self._product(below)}}}"]
        else:
            parts = [self._factor(*above) if len(above) == 1 else self._product(above)] * bool(
                above
            )
        for one in tall:
            is_open = isinstance(one, _OPERATORS) and one is not tall[-1]
            parts.append(rf"\left({self._print(one)}\right)" if is_open else self._factor(one))
        return "- " * bool(number < 0) + " ".join(parts)

    def _print_Derivative(self, derivative: sp.Derivative) -> str:
        if not derivative.expr.is_Symbol:  # SymPy runs a Greek letter into the next d
            return re.sub(r"(?<=[a-z])d (?=\S)", " d ", super()._print_Derivative(derivative))
        below = " ".join(rf"\partial {self._print(x**n)}" for x, n in derivative.variable_count)
        order = f"^{derivative.derivative_count}" * (derivative.derivative_count != 1)
        return rf"\frac{{\partial{order} {self._print(derivative.expr)}}}{{{below}}}"

    def _print_Sum(self, total: sp.Sum) -> str:
        signs = "".join(
            r"\sum_{{{}={}}}^{{{}}} ".format(*map(self._print, limits))
            for limits in reversed(total.limits)
        )
        return signs + self._factor(total.function, total.function.is_Mul)

    def _print_Ei(self, call: sp.Expr, exp: str | None = None) -> str:
        return self._call(r"\mathrm{Ei}", call.args, exp)

    def _print_polygamma(self, call: sp.Expr, exp: str | None = None) -> str:
        order = self._print(call.args[0])
        name = {"0": r"\psi", "1": r"\psi'"}.get(order, rf"\psi^{{({order})}}")
        return self._call(name, call.args[1:], exp)

    def _print_Indexed(self, item: sp.Indexed) -> str:
        return latex_name(item.base.name, *(self._print(i).replace(" ", "") for i in item.indices))

    def _call(self, name: str, arguments: Any, exp: str | None) -> str:
        inside = ", ".join(map(self._print, arguments))
        tall = re.search(r"\\(frac|left|sum|int)", inside)
        call = rf"{name}\!\left({inside}\right)" if tall else f"{name}({inside})"
        return call if exp is None else f"{call}^{{{exp}}}"

    def _print_Function(self, call: sp.Expr, exp: str | None = None) -> str:
        if isinstance(call, AppliedUndef):
            return self._call(self._name(call.name), call.args, exp)
        return str(super()._print_Function(call, exp))

    def _print_log(self, call: sp.Expr, exp: str | None = None) -> str:
        (argument,), name = call.args, r"\ln" if exp is None else rf"\ln^{{{exp}}}"
        return self._call(name, [argument], None)

    def _print_expint(self, call: sp.Expr, exp: str | None = None) -> str:
        return self._call(f"E_{{{self._print(call.args[0])}}}", call.args[1:], exp)

    def _print_ExpBase(self, call: sp.Expr, exp: str | None = None) -> str:
        inside = self._print(call.args[0])
        if exp is None and not re.search(r"\\(frac|left|sum|int)|\^", inside):
            return f"e^{{{inside}}}"
        return self._call(r"\exp", call.args, exp)

    def _print_Pow(self, power: sp.Expr) -> str:
        base, exponent = power.args
        if getattr(base, "name", None) in self.derivatives and exponent != -1:
            return f"{self._factor(base)}^{{{self._print(exponent)}}}"
        if exponent.is_Pow and exponent.exp == -1 and exponent.base.is_Symbol:
            whole = sp.Pow(base, sp.Symbol("{}"), evaluate=False)
            return f"{self._print(whole).removesuffix('{{}}')}{{1/{self._print(exponent.base)}}}"
        return str(super()._print_Pow(power))


def to_latex(expression: Any, derivatives: Derivatives | None = None) -> str:
    """LaTeX that GitHub renders too: it refuses \\operatorname."""
    if isinstance(expression, sp.Basic) and expression.has(sp.EulerGamma):
        expression = expression.xreplace({sp.EulerGamma: sp.Symbol("gamma_E")})
    latex: str = _Latex(derivatives or {}).doprint(expression)
    return latex.replace(r"\operatorname", r"\mathrm")


def width(latex: str) -> float:
    """A generous estimate of the typeset width, in ems."""
    tokens = iter(_TOKEN.findall(latex))

    def item(token: str, small: bool) -> float:
        if token == "{":
            return group(small)
        if token == r"\frac":
            return 0.4 + max(item(next(tokens), small), item(next(tokens), small))
        if token in ("+", "-", "=", "<", ">", r"\leq", r"\geq"):
            return 0.8 if small else 1.3
        if token in (r"\mathrm", r"\text", r"\widetilde", r"\hat", r"\!", r"\limits"):
            return 0
        return _WIDTHS.get(token, 0.8 if token.isupper() else 0.56)

    def group(small: bool) -> float:
        total = shared = 0.0  # scripts are set over one another, and under or over a sum sign
        for token in tokens:
            if token == "}":
                break
            if token in "^_":
                script = 0.75 * item(next(tokens), True) + 0.05
                total, shared = total + max(script - shared, 0), max(script, shared)
            else:
                total, shared = total + item(token, small), 1.5 * (token == r"\sum")
        return total

    return group(False)
