"""A law's columns and their coefficients' names, which fits and formulas share."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import sympy as sp

from ssalt_sym import limits
from ssalt_sym.errors import InputError
from ssalt_sym.model.laws import STRESS, Law, Part, Term
from ssalt_sym.names import level_key, name_key


class Levels(dict[str, str]):
    """A level for each factor. `spelt` has them as a parameter's name does."""

    spelt: Mapping[str, str]


class Column(NamedTuple):
    """A term, with a level for each of its factors."""

    term: Term
    levels: Mapping[str, str]

    @property
    def stress(self) -> str | None:
        """The name, if this is a function of just one numeric stress."""
        (part, *others) = self.term
        return part.stresses[0] if part.form and not others and len(part.stresses) == 1 else None

    @property
    def label(self) -> str:
        """Such as 'temperature_voltage' or 'method_old'."""
        names = [name for part in self.term for name in part.stresses]
        levels = getattr(self.levels, "spelt", self.levels)
        words = (word for name in names for word in (name, levels.get(name)) if word)
        return name_key("_".join(words))


def numbered(names: list[str]) -> list[str]:
    """With _2, _3 and so on after a name that has come before."""
    seen: Counter[str] = Counter()
    found: list[str] = []
    for name in names:
        new = name
        while new in found:
            seen[name] += 1
            new = f"{name}_{seen[name] + 1}"
        found.append(new)
    return found


def columns_of(law: Law, levels: Mapping[str, Sequence[str]]) -> list[Column]:
    """As in R, a factor drops its first level if the term without it is in the law."""
    present = {frozenset(one) for one in ((), *law.terms)}
    columns: list[Column] = []
    for term in law.terms:
        choices = {
            part.stresses[0]: levels[part.stresses[0]][frozenset(term) - {part} in present :]
            for part in term
            if part.form is None
        }
        for chosen in product(*choices.values()):
            own = Levels(zip(choices, chosen, strict=True))
            own.spelt = {name: level_key(level, levels[name]) for name, level in own.items()}
            columns.append(Column(term, own))
            if len(columns) >= limits.COEFFICIENTS:
                raise InputError(
                    f"The law has more than {limits.COEFFICIENTS} coefficients, which is the "
                    "limit. Leave out a product, or merge some levels."
                )
    return columns


def slope_names(columns: Sequence[Column], prefix: str = "") -> list[str]:
    """Each column's coefficient."""
    if len(columns) == 1 and not columns[0].levels:
        return [f"{prefix}slope"]
    return numbered([f"{prefix}slope_{column.label}" for column in columns])


def field_names(columns: Sequence[Column], prefix: str = "") -> dict[str, tuple[int, float | None]]:
    """The coefficients in their field's terms: the column, and the multiple of its slope.

    A factor between levels has no multiple: it is the slope's exponential.
    """
    found: list[tuple[str, str, tuple[int, float | None]]] = []
    for i, column in enumerate(columns):
        (part, *others), label = column.term, f"_{column.label}"
        if all(one.form is None for one in column.term):
            found.append((f"{prefix}factor{label}", "", (i, None)))
        elif not (others or prefix) and part.form and (field := part.form.field):
            found.append((field.name, label, (i, field.multiple)))
    uses = Counter(name for name, _, _ in found)
    short = {name for name in uses if name != "exponent" or len(columns) == 1}
    names = [n if uses[n] == 1 and n in short else n + label for n, label, _ in found]
    return dict(zip(numbered(names), (quantity for _, _, quantity in found), strict=True))


def linear_predictor(
    columns: Sequence[Column],
    coefficients: Sequence[sp.Expr],
    argument: Callable[[Part], sp.Expr],
    indicator: Callable[[str, str], sp.Expr],
) -> sp.Expr:
    """The law's right side. `coefficients` begin with the intercept.

    `argument` gives a form its stress, and `indicator` is 1 if a factor has a level.
    """
    total = coefficients[0]
    for slope, (term, levels) in zip(coefficients[1:], columns, strict=True):
        values = [indicator(*pair) for pair in levels.items()]
        for part in term:
            if part.form:
                at = {STRESS: argument(part)}
                values.append(part.form.regressor.xreplace(at))
                total += part.form.offset.xreplace(at) if len(term) == 1 else 0
        total += sp.Mul(slope, *values)
    return total
