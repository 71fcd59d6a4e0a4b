"""Sections of prose and formulas, written as text, GitHub Markdown or LaTeX."""

import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter, translate

_LONG = 90  # characters of text, beyond which a sum is written a term to a line


@dataclass(frozen=True)
class Formula:
    """`left` = `right`, or `right` alone."""

    left: sp.Basic | None
    right: sp.Basic


@dataclass(frozen=True)
class Section:
    """A title, then paragraphs and formulas."""

    title: str
    parts: Sequence[str | Formula]


@dataclass(frozen=True)
class Document:
    """The first section's title is the document's. `origin` names the command that writes it."""

    sections: Sequence[Section]
    origin: str


class _Latex(LatexPrinter):
    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        """Words are set upright, so that `shape` does not read as a product."""

        def upright(word: str) -> str:
            plain = len(word) > 2 and word.isalpha() and translate(word) == word
            return rf"\mathrm{{{word}}}" if plain else translate(word)

        if not re.fullmatch(r"[A-Za-z]{3,}(_\w+)?|\w+_[a-z]{3,}", symbol.name, re.ASCII):
            return str(super()._print_Symbol(symbol, style))
        head, *tail = map(upright, filter(None, symbol.name.split("_")))
        return head + (f"_{{{','.join(tail)}}}" if tail else "")


def to_latex(expression: Any) -> str:
    """LaTeX that GitHub renders too: it refuses \\operatorname."""
    latex: str = _Latex({"ln_notation": True}).doprint(expression)
    return latex.replace(r"\operatorname", r"\mathrm")


def _terms(expression: sp.Basic) -> list[sp.Basic]:
    is_long_sum = isinstance(expression, sp.Add) and len(str(expression)) > _LONG
    return expression.as_ordered_terms() if is_long_sum else [expression]


def _signed(lines: list[str]) -> list[str]:
    return [lines[0], *("- " + x[1:].lstrip() if x[0] == "-" else "+ " + x for x in lines[1:])]


def _display(formula: Formula) -> str:
    left = "" if formula.left is None else f"{to_latex(formula.left)} = "
    lines = _signed([*map(to_latex, _terms(formula.right))])
    if len(lines) == 1:
        return left + lines[0]
    return f"\\begin{{aligned}}\n{left}{{}}& " + " \\\\\n& ".join(lines) + "\n\\end{aligned}"


def _plain(formula: Formula) -> str:
    if isinstance(formula.right, sp.Piecewise):
        lines = [
            f"{value}    {'otherwise' if test == sp.true else f'if {test}'}"
            for value, test in formula.right.args
        ]
    else:
        lines = _signed([*map(str, _terms(formula.right))])
    left = "" if formula.left is None else f"{formula.left} = "
    return "  " + (left + lines[0] if len(lines) == 1 else "\n    ".join([left.rstrip(), *lines]))


def _fill(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text,
        100,
        initial_indent=indent,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _as_text(document: Document) -> str:
    blocks = (
        [s.title, *(_fill(p, "  ") if isinstance(p, str) else _plain(p) for p in s.parts)]
        for s in document.sections
    )
    return "\n\n".join(map("\n".join, blocks))


def markdown_text(text: str) -> str:
    """Prose in which nothing is taken for markup, but for `code`."""
    pieces = re.split(r"(`[^`]*`)", text)
    pieces[::2] = (
        re.sub(r"([\\*<$|\[]|(?<!\w)_|_(?!\w))", r"\\\1", piece) for piece in pieces[::2]
    )
    return "".join(pieces)


def _as_markdown(document: Document) -> str:
    blocks = [f"<!-- Written by `{document.origin}`. Do not edit. -->"]
    for i, section in enumerate(document.sections):
        blocks.append(f"{'##' if i else '#'} {markdown_text(section.title)}")
        blocks += [
            markdown_text(part) if isinstance(part, str) else f"```math\n{_display(part)}\n```"
            for part in section.parts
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
\usepackage{amsmath,amssymb,adjustbox}
\setlength{\parindent}{0pt}\setlength{\parskip}{1ex}
\newcommand{\formula}[1]{%
  \[\adjustbox{max width=\linewidth,max totalheight=0.9\textheight}{$\displaystyle #1$}\]}
\begin{document}"""


def _as_latex(document: Document) -> str:
    def escaped(text: str) -> str:
        return text.translate(str.maketrans(_SPECIAL))

    blocks = [f"% Written by `{document.origin}`.\n{_PREAMBLE}"]
    for i, section in enumerate(document.sections):
        blocks.append(f"\\{'sub' * bool(i)}section*{{{escaped(section.title)}}}")
        blocks += [
            _fill(escaped(part)) if isinstance(part, str) else f"\\formula{{{_display(part)}}}"
            for part in section.parts
        ]
    return "\n\n".join([*blocks, r"\end{document}"])


WRITERS: dict[str, Callable[[Document], str]] = {
    "text": _as_text,
    "markdown": _as_markdown,
    "latex": _as_latex,
}


def write(document: Document, form: str) -> str:
    """The document in one of the forms of WRITERS."""
    return WRITERS[form](document) + "\n"
