"""Sections of prose and formulas, written as text, GitHub Markdown or LaTeX."""

import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import sympy as sp

from ssalt_sym.algebra.typesetting import (
    Derivatives,
    latex_name,
    ordered_terms,
    to_latex,
    to_text,
    width,
)

PAGE = 47.0
"""The width of a line of the LaTeX document, in ems."""
_COLUMNS = 100
_ROWS = 8  # of a formula that a page break may not cut
_SIGNS = {
    "ln": r"\ln",
    "lowergamma": r"\gamma(\cdot,\cdot)",
    "uppergamma": r"\Gamma(\cdot,\cdot)",
    "polygamma": r"\psi",
    "Ei": r"\mathrm{Ei}",
    "EulerGamma": r"\gamma_{E}",
    "Phi_inverse": r"\Phi^{-1}",
}


@dataclass(frozen=True)
class Formula:
    """`left` = `right`, or `right` alone; then perhaps `equals` something more.

    The left side of an `estimate` wears a hat.
    """

    left: sp.Basic | None
    right: sp.Basic
    equals: sp.Basic | None = None
    estimate: bool = False


Parts = list[str | Formula]
"""Paragraphs and formulas, in their order."""


class Prose(str):
    """A paragraph in which names between dollar signs are set as mathematics."""


@dataclass(frozen=True)
class Section:
    """A title, then paragraphs and formulas."""

    title: str
    parts: Sequence[str | Formula]


@dataclass(frozen=True, repr=False)
class Document:
    """The first section's title is the document's. `origin` names the command that writes it."""

    sections: Sequence[Section]
    origin: str
    derivatives: Derivatives = field(default_factory=dict)

    def __repr__(self) -> str:
        return _as_text(self)

    def _repr_markdown_(self) -> str:
        return _as_markdown(self, ("$$", "$$"), ("$", "$"))


def _rows(
    formula: Formula, show: Callable[[sp.Basic], str], room: float, measure: Callable[[str], float]
) -> list[str]:
    """The right side, broken between terms so that each row has `room`."""
    right = formula.right
    first, *rest = map(show, ordered_terms(right) if right.is_Add else [right])
    pieces = ["- " + x[1:].lstrip() if x[0] == "-" else "+ " + x for x in rest]
    pieces += [f"= {show(formula.equals)}"] if formula.equals is not None else []
    rows = [first]
    for piece in pieces:
        if measure(rows[-1]) + measure(piece) < room:
            rows[-1] += " " + piece
        else:
            rows.append(piece)
    return rows


def _cases(right: sp.Basic, show: Callable[[sp.Basic], str]) -> list[tuple[str, str]]:
    """Each value with its condition. A run of upper limits on one symbol is told as ranges."""
    cases, before = [], sp.true
    for value, test in right.args:
        if isinstance(test, sp.GreaterThan) and test.rhs.is_Function:
            test = test.reversed
        told = "" if test == sp.true else show(test)
        if isinstance(before, sp.LessThan) and (before.lhs.is_Symbol or before.lhs.is_Function):
            if test == sp.true:
                told = show(sp.Gt(*before.args, evaluate=False))
            elif isinstance(test, sp.LessThan) and test.lhs == before.lhs:
                told = f"{show(before.rhs)} < {told}"
        cases.append((show(value), told))
        before = test
    return cases


def _fill(text: str, indent: str = "", further: str = "", columns: int = _COLUMNS) -> str:
    return textwrap.fill(
        text,
        columns,
        initial_indent=indent,
        subsequent_indent=indent + further,
        break_long_words=False,
        break_on_hyphens=False,
    )


def latex_rows(formula: Formula, derivatives: Derivatives) -> list[str]:
    """The rows of an alignment."""
    show = partial(to_latex, derivatives=derivatives)
    left = "" if formula.left is None else show(formula.left)
    if formula.estimate:
        left = re.sub(r"^[^_]*", lambda head: rf"\hat{{{head[0]}}}", left)
    start = f"{left} ={{}}& " if left else "& "
    if isinstance(formula.right, sp.Piecewise):
        cases = [
            (value, rf"\text{{if }} {test}" if test else r"\text{otherwise}")
            for value, test in _cases(formula.right, show)
        ]
        if len(cases) == 1:
            return [rf"{start}{cases[0][0]} \quad {cases[0][1]}"]
        if len(cases) > _ROWS:
            return [f"{start}{value} && {test}" for value, test in cases]
        rows = " \\\\[2ex]\n".join(rf"\displaystyle {value} & {test}" for value, test in cases)
        return [f"{start}\\begin{{cases}}\n{rows}\n\\end{{cases}}"]
    first, *rest = _rows(formula, show, PAGE - 2 - width(left), width)
    return [start + first, *("& " + row for row in rest)]


def _aligned(rows: list[str]) -> str:
    lines = " \\\\\n".join(rows).splitlines()
    return "\n".join(_fill(line, further="  ", columns=160) for line in lines)


def display(formulas: Sequence[Formula], derivatives: Derivatives) -> str:
    """LaTeX for mathematics mode."""
    rows = [row for formula in formulas for row in latex_rows(formula, derivatives)]
    if len(rows) == 1:
        return _aligned([rows[0].replace("={}& ", "= ", 1).removeprefix("& ")])
    return f"\\begin{{aligned}}\n{_aligned(rows)}\n\\end{{aligned}}"


def plain(formula: Formula) -> str:
    """As text, indented."""
    left = "" if formula.left is None else f"{to_text(formula.left)} = "
    if isinstance(formula.right, sp.Piecewise):
        rows = [
            f"{value}    {f'if {test}' if test else 'otherwise'}"
            for value, test in _cases(formula.right, to_text)
        ]
    else:
        rows = _rows(formula, to_text, _COLUMNS - 5, len)
    if len(rows) == 1 and len(left + rows[0]) <= _COLUMNS:
        return "  " + left + rows[0]
    lines = [_fill(row, "    ", "    ", 200) for row in rows]
    return "\n".join([*["  " + left.rstrip()] * bool(left), *lines])


def _inline(math: str) -> str:
    def name(match: re.Match[str]) -> str:
        return _SIGNS.get(match[1]) or latex_name(match[1], *[match[2]] * bool(match[2]))

    return re.sub(r"([A-Za-z]\w*?)(?:_?[\[(](i|j\+1)[\])]|\b)", name, math)


def _paragraph(part: str, escape: Callable[[str], str], signs: tuple[str, str] | None) -> str:
    pieces = part.split("$") if isinstance(part, Prose) else [part]
    pieces[::2] = map(escape, pieces[::2])
    if signs:
        pieces[1::2] = (_inline(piece.replace(" ", "")).join(signs) for piece in pieces[1::2])
    return "".join(pieces)


def _as_text(document: Document) -> str:
    def block(part: str | Formula) -> str:
        return _fill(_paragraph(part, str, None), "  ") if isinstance(part, str) else plain(part)

    return "\n\n".join("\n".join([_fill(s.title), *map(block, s.parts)]) for s in document.sections)


def markdown_text(text: str) -> str:
    """Prose in which nothing is taken for markup, but for `code`."""
    pieces = re.split(r"(`[^`]*`)", text)
    pieces[::2] = (
        re.sub(r"([\\*<$|\[]|(?<!\w)_|_(?!\w))", r"\\\1", piece) for piece in pieces[::2]
    )
    return "".join(pieces)


def _as_markdown(
    document: Document,
    fence: tuple[str, str] = ("```math", "```"),
    signs: tuple[str, str] = ("$`", "`$"),
) -> str:
    def block(part: str | Formula) -> str:
        if isinstance(part, Formula):
            return f"\n{display([part], document.derivatives)}\n".join(fence)
        # A line breaks only before a letter, which cannot begin a list or a quotation.
        return re.sub(
            r"(?=.{390})(.{200,}?) (?=[A-Za-z$])", "\\1\n", _paragraph(part, markdown_text, signs)
        )

    blocks = [f"<!-- {_fill(f'Written by `{document.origin}`. Do not edit.')} -->"]
    for i, section in enumerate(document.sections):
        blocks += [
            f"{'##' if i else '#'} {markdown_text(section.title)}",
            *map(block, section.parts),
        ]
    return "\n\n".join(blocks)


_SPECIAL = {
    "\\": r"\textbackslash{}",
    "^": r"\^{}",
    "~": r"\~{}",
    "`": "",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
} | {c: "\\" + c for c in "&%$#_{}"}
_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,amssymb,graphicx}
\setlength{\parindent}{0pt}\setlength{\parskip}{1ex}
\allowdisplaybreaks\sloppy
\begin{document}"""


def _as_latex(document: Document) -> str:
    def escaped(text: str) -> str:
        return text.translate(str.maketrans(_SPECIAL)).replace("--", "-{}-")

    def block(part: str | Formula) -> str:
        if isinstance(part, str):
            return "\n" + _fill(_paragraph(part, escaped, ("$", "$")))
        rows, math = latex_rows(part, document.derivatives), display([part], document.derivatives)
        left = width(rows[0].partition("&")[0])
        lines = (line for row in rows for line in row.partition("&")[2].splitlines())
        if left + max(map(width, lines)) > PAGE + 8:  # a paper's own, which is not abbreviated
            return f"\\[\\resizebox{{\\linewidth}}{{!}}{{$\\displaystyle\n{math}\n$}}\\]"
        if len(rows) == 1:
            return f"\\[\n{math}\n\\]"
        return f"\\begin{{align*}}\n{_aligned(rows)}\n\\end{{align*}}"

    blocks = [_fill(f"Written by `{document.origin}`.", "% "), _PREAMBLE]
    for i, section in enumerate(document.sections):
        title = _fill(f"\\{'sub' * bool(i)}section*{{{escaped(section.title)}}}")
        blocks += ["", title, *map(block, section.parts)]
    return "\n".join([*blocks, "", r"\end{document}"])


WRITERS: dict[str, Callable[[Document], str]] = {
    "text": _as_text,
    "markdown": _as_markdown,
    "latex": _as_latex,
}


def write(document: Document, form: str) -> str:
    """The document in one of the forms of WRITERS."""
    return WRITERS[form](document) + "\n"
