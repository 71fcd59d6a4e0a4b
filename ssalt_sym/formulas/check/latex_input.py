"""From an equation as papers write it, in LaTeX or with products unmarked, to the parser's syntax.

What could be read in two ways is refused, since a verdict on the wrong reading would mislead.
"""

import re
from collections.abc import Callable

from ssalt_sym.errors import InputError
from ssalt_sym.formulas.notation import in_ascii

_SIGNS = str.maketrans(
    {"\u2212": "-", "\u00d7": "*", "\u00b7": "*", "\u2264": "<=", "\u2265": ">="}
    | {"\u00b2": "^2", "\u00b3": "^3", "\u221e": " oo ", "\u0302": "_hat", "$": ""}
)
_PLAIN = {
    r"\\(left|right|[Bb]igg?[lr]?|displaystyle|quad)(?![A-Za-z])|\\[!,;: ]": " ",
    r"\\(cdot|times)(?![A-Za-z])": "*",
    r"\\infty": " oo ",
    r"\\([{}])": r"\1",
    r"\\(?:mathrm|text|operatorname)\{(\w+)\}": r"\\\1",
    r"\\(?:wide)?hat\s*\{?\s*\\?([A-Za-z]+)\s*\}?": r"\\\1_hat",
    r"([_^])\s*\\": r"\1",
    r"\\(?=[A-Za-z])": " ",
    r"\bE\s*[(\[]\s*[TXY]\s*[)\]]": "mean",
    r"\b[Vv]ar\s*[(\[]\s*[TXY]\s*[)\]]": "variance",
    r"_[{(]([\w\s,+-]+)[})]": r"[\1]",
    r"\b(ln|log)\s+(\w+(?:\[[^\]]*\]|\(\w+\))?)\s*(?=[-+)}=]|$)": r"\1(\2)",
}
_SUBSCRIPT = re.compile(r"\[[\w\s,+-]+\]")
_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\w+|\*\*|\S")


def plain_text(text: str) -> str:
    """Without LaTeX's commands and Greek letters."""
    if found := re.search(r"\\(sum|int|prod|partial|begin)(?![A-Za-z])", text):
        raise InputError(
            f"Cannot tell how far {found[0]} reaches. Write Sum(t_1[i], (i, 1, n_1)), "
            "Integral(S(t), (t, 0, oo)), Derivative(F(t), t) or Piecewise((a, t <= tau_1), ...)."
        )
    # Greek letters that stand side by side are factors.
    text = re.sub(r"(?<=[^\W_])(?=[\u0391-\u03c9])", " ", text.translate(_SIGNS))
    text = in_ascii(re.sub(r"(?<=[\u0391-\u03c9])(?=[A-Za-z])", " ", text))
    for pattern, replacement in _PLAIN.items():
        text = re.sub(pattern, replacement, text)
    while fraction := re.search(r"\b[dt]?frac\s*(?=\{)", text):
        above, rest = _group(text[fraction.end() :])
        below, rest = _group(rest.lstrip())
        text = f"{text[: fraction.start()]}(({above})/({below})){rest}"
    return text.replace("{", "(").replace("}", ")")


def _group(text: str) -> tuple[str, str]:
    depth = 0
    for at, character in enumerate(text if text.startswith("{") else ""):
        depth += (character == "{") - (character == "}")
        if not depth:
            return text[1:at], text[at + 1 :]
    raise InputError("A fraction needs two parts in braces, as in \\frac{t}{scale}.")


def with_products(
    text: str, is_value: Callable[[str], bool], is_function: Callable[[str], bool]
) -> str:
    """With * between factors, and round brackets for square ones that hold no subscript.

    Before a round bracket, a name is a factor if it `is_value`; before a square one, it is called
    if it `is_function`.
    """
    out: list[str] = []
    closing: list[str] = []
    divides = [False]  # at each depth: whether the last factor is a divisor
    for match in _TOKEN.finditer(text):
        token = match[0]
        is_subscript = _SUBSCRIPT.match(text, match.start())
        last = out[-1] if out else "("
        is_name = last.isidentifier()
        if token == "[" and (is_function(last) or not (is_subscript and (is_name or last == "]"))):
            token = "("
            closing.append(")")
        elif token in ("(", "["):
            closing.append(")" if token == "(" else "]")
        ends = last[-1].isalnum() or last[-1] in "_)]" or last[0].isdigit()
        starts = token[0].isalnum() or (token == "(" and (not is_name or is_value(last)))
        if ends and (token[0].isdigit() or token[0] == "_"):
            out.append(" ")  # "x 2" is more likely a lost subscript or power than a product
        elif ends and starts:
            if divides[-1]:
                raise InputError(
                    f"It is not clear whether {token!r} after {last!r} is below the / or above it. "
                    "Add brackets, or a *."
                )
            out.append("*")
        if token in ("(", "["):
            divides.append(False)
        elif token in (")", "]") and closing:
            wanted = closing.pop()
            token = wanted if token == "]" else token
            divides.pop()
        elif token in ("/", "*", ",") or (token in "+-" and ends):
            divides[-1] = token == "/"
        out.append(token)
    return "".join(out)
