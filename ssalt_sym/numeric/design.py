"""A law as a design matrix: a row for each condition, and a column for each coefficient.

Columns are centred and scaled over the tested conditions, so that no unit of stress makes the
problem harder. A column of one stress rises by 1 from its lowest tested value to its highest, so
an order restriction is an upper bound on its coordinate.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ssalt_sym import limits
from ssalt_sym.algebra.codegen import to_numpy
from ssalt_sym.arrays import Bools, Floats
from ssalt_sym.data.columns import as_labels
from ssalt_sym.errors import InputError
from ssalt_sym.model.design_columns import Column, columns_of, field_names, slope_names
from ssalt_sym.model.laws import STRESS, TO_KELVIN, Law, Part, stress_symbol
from ssalt_sym.model.parameters import Parameter, Range
from ssalt_sym.numeric.parameters import Linear

Conditions = Mapping[str, np.ndarray]
"""The values of each stress by name, all of one length."""


class Matrix(NamedTuple):
    """`weights`, (columns, conditions), an `offset`, and the conditions at which nothing ages."""

    weights: Floats
    offset: Floats
    idle: Bools


class Design(ABC):
    """The logarithm of a scale or a shape, as a linear function of `size` coordinates."""

    size: int

    @abstractmethod
    def matrix(self, conditions: Conditions) -> Matrix:
        """At these conditions."""

    @abstractmethod
    def parameters(self) -> dict[str, Linear]:
        """The user's parameters, as many as `size`."""

    def fields(self) -> dict[str, Linear]:
        """The coefficients once more, in the terms of their field."""
        return {}

    def upper(self) -> Floats:
        """The bounds within which life does not rise with stress."""
        return np.append(np.inf, np.zeros(self.size - 1))


class ConstantDesign(Design):
    """A parameter that stress leaves alone."""

    size = 1

    def __init__(self, parameter: Parameter) -> None:
        self._parameter = parameter

    def matrix(self, conditions: Conditions) -> Matrix:
        count = len(next(iter(conditions.values())))
        return Matrix(np.ones((1, count)), np.zeros(count), np.zeros(count, bool))

    def parameters(self) -> dict[str, Linear]:
        one = self._parameter
        return {one.name: Linear(np.ones(1), positive=one.range is Range.POSITIVE)}


class FreeDesign(Design):
    """A value for each of the `levels` of the stress `name`, which are in order of first use."""

    def __init__(self, name: str, levels: Floats, word: str, *, tampered: bool) -> None:
        if len(levels) > limits.FREE_SCALES:
            raise InputError(
                f"The free law would need {len(levels):,} scales; the limit is "
                f"{limits.FREE_SCALES}. Choose a life-stress law, which needs two parameters."
            )
        self.size, self._name, self._levels = len(levels), name, levels
        self._known, self._word, self._tampered = np.sort(levels)[:, None], word, tampered

    def matrix(self, conditions: Conditions) -> Matrix:
        levels = conditions[self._name]
        tested = (levels == self._known).any(axis=0)
        if not tested.all():
            raise InputError(
                f"The free law knows life only at the tested {self._word} "
                f"({', '.join(f'{x:g}' for x in self._known[:, 0])}), not at "
                f"{levels[~tested][0]:g}. To extrapolate, give the stresses and choose a law: "
                "linear, power, arrhenius or eyring."
            )
        return Matrix((levels >= self._known).astype(float), np.zeros(len(levels)), ~tested)

    def parameters(self) -> dict[str, Linear]:
        scales = [Linear(weights) for weights in (self._levels >= self._known).T * 1.0]
        named = {"scale_1" if self.size > 1 else "scale": scales[0]}
        for j in range(1, self.size):
            if self._tampered:
                named[f"alpha_{j}"] = scales[j] / scales[j - 1]
            else:
                named[f"scale_{j + 1}"] = scales[j]
        return named


@lru_cache(maxsize=256)
def _part_function(part: Part, unit: str | None) -> Callable[..., Any]:
    """The absolute stress, the regressor, the offset, and the slope at which they balance."""
    form = part.form
    assert form is not None
    absolute = TO_KELVIN[unit] if unit and form.thermal else STRESS
    balance = -form.offset.diff(STRESS) / form.regressor.diff(STRESS)
    outputs = [
        one.xreplace({STRESS: absolute}).xreplace({STRESS: part.argument})
        for one in (STRESS, form.regressor, form.offset, balance)
    ]
    return to_numpy([stress_symbol(name) for name in part.stresses], outputs)


class LawDesign(Design):
    """`law` for a test at the conditions `tested`. The parameters' names begin with `prefix`."""

    def __init__(self, law: Law, unit: str | None, tested: Conditions, prefix: str = "") -> None:
        if law.thermal and unit is None:
            kind = next(part.kind for part in law.parts if part.form and part.form.thermal)
            raise InputError(
                f"The {kind} law needs the temperature unit, and ssalt never guesses it. Give "
                "--temperature-unit K, C or F (in Python, Model(..., temperature_unit='K'))."
            )
        self.law, self._unit, self._tested, self._prefix = law, unit, tested, prefix
        self.levels = {name: self._levels_of(name) for name in law.factors}
        self.columns = columns_of(law, self.levels)
        self.size = 1 + len(self.columns)
        self._transform = self._standardisation()

    def _levels_of(self, name: str) -> list[str]:
        levels = as_labels(np.unique(self._tested[name])).tolist()
        if not 2 <= len(levels) <= limits.FACTOR_LEVELS:
            raise InputError(
                f"factor({name}) has {len(levels):,} level(s) in the test, and needs 2 to "
                f"{limits.FACTOR_LEVELS}. Leave it out, or use linear({name}) for a number."
            )
        return levels

    def _numbers(self, part: Part, conditions: Conditions) -> tuple[Any, Any, Any, Any]:
        """The regressor, the offset, the balancing slope, and where the part is idle."""
        form, values = part.form, [conditions[name] for name in part.stresses]
        assert form is not None
        for name, column in zip(part.stresses, values, strict=True):
            if column.dtype.kind == "U":
                word = next(x for x in map(str, column) if not _is_number(x) or x == column[-1])
                raise InputError(
                    f"{part} needs numbers, but {name} holds {word!r}. Correct it, or write "
                    f"factor({name})."
                )
        idle: Any = False
        if form.rests_at_zero and not self._prefix and not values[0].all():
            idle = values[0] == 0
            values = [np.where(idle, self._tested[part.stresses[0]].max() or 1, values[0])]
        with np.errstate(all="ignore"):
            absolute, regressor, offset, balance = _part_function(part, self._unit)(*values)
            right = np.isfinite(absolute + regressor)
        if form.needs_positive_stress:
            right &= absolute > 0
        if not right.all():
            raise self._out_of_range(part, [column[~right][0] for column in values])
        return regressor, offset, balance, idle

    def _out_of_range(self, part: Part, values: list[float]) -> InputError:
        form, remedy = part.form, "Check the value and its unit, or choose another law."
        assert form is not None
        if not part.argument.is_Symbol:
            where = ", ".join(f"{k} = {x:g}" for k, x in zip(part.stresses, values, strict=True))
            return InputError(
                f"{part} has no value at {where}: a logarithm or a root needs a positive number, "
                f"and nothing can be divided by 0. {remedy}"
            )
        need = " above absolute zero" if form.thermal else " above 0" * form.needs_positive_stress
        return InputError(
            f"The {part.kind} law needs a finite {part.argument}{need}, not {values[0]:g}. {remedy}"
        )

    def _labels(self, name: str, conditions: Conditions) -> np.ndarray:
        labels, known = as_labels(conditions[name]), self.levels[name]
        if not (seen := np.isin(labels, known)).all():
            raise InputError(
                f"No unit was tested with {name} {str(labels[~seen][0])!r}, so the data say "
                f"nothing of it. Choose one of: {', '.join(known)}."
            )
        return labels

    def _raw(self, conditions: Conditions) -> Matrix:
        count = len(conditions[self.law.stresses[0]])
        raw = Matrix(np.ones((self.size, count)), np.zeros(count), np.zeros(count, bool))
        labels = {name: self._labels(name, conditions) for name in self.levels}
        values = {}
        for part in self.law.parts:
            if part.form:
                values[part], offset, _, idle = self._numbers(part, conditions)
                raw.idle[:] |= idle
                raw.offset[:] += offset if (part,) in self.law.terms else 0
        for row, (term, levels) in zip(raw.weights[1:], self.columns, strict=True):
            for part in term:
                name = part.stresses[0]
                row *= values[part] if part.form else labels[name] == levels[name]
        return raw

    def _standardisation(self) -> Floats:
        """The matrix that takes the raw columns to the standard ones."""
        raw, transform = self._raw(self._tested).weights, np.eye(self.size)
        for i, (column, plain) in enumerate(zip(self.columns, self._plain, strict=True), 1):
            size = np.abs(raw[i]).max()
            if plain and column.stress:
                stress = self._tested[column.stress]
                low, high = raw[i, stress.argmin()], raw[i, stress.argmax()]
                transform[i, 0] = -(low + high) / 2
                if stress.min() == stress.max():  # any higher stress gives the effect its sign
                    higher = {column.stress: stress[:1] + (abs(stress[0]) or 1)}
                    high = self._numbers(column.term[0], higher)[0][0]
                spread = high - low
            else:
                earlier = transform[:i] @ raw
                transform[i] -= np.linalg.lstsq(earlier.T, raw[i], 1e-9)[0] @ transform[:i]
                spread = np.ptp(transform[i] @ raw)
            transform[i] /= spread if abs(spread) > 1e-11 * size else size or 1
        return transform

    @cached_property
    def _plain(self) -> list[bool]:
        """Which columns are the first of their one stress, and move steadily with it."""
        names = [column.stress for column in self.columns]

        def steady(column: Column) -> bool:
            if column.term[0].argument.is_Symbol:
                return True
            order = self._tested[str(column.stress)].argsort()
            changes = np.diff(self._numbers(column.term[0], self._tested)[0][order])
            return bool((changes >= 0).all() or (changes <= 0).all())

        return [
            name is not None and name not in names[:i] and steady(self.columns[i])
            for i, name in enumerate(names)
        ]

    def matrix(self, conditions: Conditions) -> Matrix:
        raw = self._raw(conditions)
        return Matrix(self._transform @ raw.weights, raw.offset, raw.idle)

    @cached_property
    def names(self) -> list[str]:
        """Each column's coefficient."""
        return slope_names(self.columns, self._prefix)

    def parameters(self) -> dict[str, Linear]:
        names = [f"{self._prefix}intercept", *self.names]
        return {n: Linear(w, positive=False) for n, w in zip(names, self._transform.T, strict=True)}

    @property
    def restated(self) -> dict[str, str]:
        """For each of `fields`, the slope that it gives in other terms."""
        return {
            name: self.names[i] for name, (i, _) in field_names(self.columns, self._prefix).items()
        }

    def fields(self) -> dict[str, Linear]:
        slopes = self._transform.T[1:]
        return {
            name: Linear(slopes[i] * (multiple or 1), positive=multiple is None)
            for name, (i, multiple) in field_names(self.columns, self._prefix).items()
        }

    def upper(self) -> Floats:
        upper = np.full(self.size, np.inf)
        for i, (column, plain) in enumerate(zip(self.columns, self._plain, strict=True), 1):
            if plain:
                balance = self._numbers(column.term[0], self._tested)[2]
                upper[i] = np.min(balance / self._transform[i, i]) + 0.0
            elif any(part.form for part in column.term):
                raise InputError(
                    f"With the term {':'.join(map(str, column.term))}, life can rise with stress "
                    "in one place and fall in another, so the order cannot be restricted. Leave "
                    "out --ordered, or that term."
                )
        return upper


def _is_number(text: str) -> bool:
    try:
        return bool(np.isfinite(float(text)))
    except ValueError:
        return False


def wording(part: Part) -> tuple[str, str]:
    """A numeric part's regressor and offset in words, such as '(1/kelvin)' and ' - ln(kelvin)'."""
    form = part.form
    assert form is not None
    bare = part.argument == STRESS
    kelvin = sp.Symbol("kelvin" if bare else f"{part.argument} in kelvin")
    regressor, offset = (
        str(one.xreplace({STRESS: kelvin if form.thermal else part.argument}))
        .replace("log(", "ln(")
        .replace("**", "^")
        for one in (form.regressor, form.offset)
    )
    simple = part.argument.is_Symbol and not form.regressor.is_Pow
    return (
        regressor if simple else f"({regressor.replace('/', ' / ')})",
        "" if offset == "0" else f" - {offset[1:]}" if offset[0] == "-" else f" + {offset}",
    )
