"""The table of a model's parameters, and the coordinates in which numeric code works.

A point is a vector of coordinates. Each parameter, or its logarithm, is linear in the point. One
that is held fixed takes a coordinate away, and moves it into the offsets.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ssalt_sym.arrays import Bools, Floats, as_floats
from ssalt_sym.errors import InputError, require_choice
from ssalt_sym.model.parameters import Parameter, Range


@dataclass(frozen=True, eq=False)
class Linear:
    """The quantity `point @ weights + offset`, or its exponential if `positive`."""

    weights: Floats
    offset: float = 0.0
    positive: bool = True

    def __call__(self, point: Floats) -> Floats:
        value = point @ self.weights + self.offset
        return np.exp(value) if self.positive else value

    def __truediv__(self, other: "Linear") -> "Linear":
        return Linear(self.weights - other.weights, self.offset - other.offset)


class Restriction:
    """The `size` coordinates as `origin + basis @ point`, whose `free` ones are the point."""

    def __init__(self, size: int, held: Sequence[tuple[str, Linear, float]]) -> None:
        self.origin, self.basis, self.free = np.zeros(size), np.eye(size), np.arange(size)
        self._names = [name for name, _, _ in held]
        for i, (name, quantity, value) in enumerate(held):
            if quantity.positive and value <= 0:
                raise InputError(f"The fixed {name} is {value:g}. Give a value above 0.")
            left = self.reduce(quantity)
            if not left.weights.any():
                raise InputError(
                    f"Fixing {', '.join(self._names[:i])} already fixes {name}. Leave one out."
                )
            # The first coordinate that it involves is never an effect if it can be the level.
            at = np.flatnonzero(left.weights)[0]
            column = self.basis[:, at] / left.weights[at]
            working = np.log(value) if quantity.positive else value
            self.origin = self.origin + column * (working - left.offset)
            self.basis = np.delete(self.basis - np.outer(column, left.weights), at, axis=1)
            self.free = np.delete(self.free, at)

    def reduce(self, quantity: Linear) -> Linear:
        """A function of all the coordinates, as one of the point."""
        if not self._names:
            return quantity
        weights = quantity.weights @ self.basis
        weights[np.abs(weights) < 1e-11 * (np.abs(quantity.weights) @ np.abs(self.basis))] = 0
        offset = quantity.offset + float(quantity.weights @ self.origin)
        return Linear(weights, offset, quantity.positive)

    def bounds(self, upper: Floats) -> Floats:
        """Upper bounds on all the coordinates, as bounds on the point."""
        held = np.isfinite(upper)
        held[self.free] = False
        if self.basis[held].any() or (self.origin[held] > upper[held] + 1e-12).any():
            raise InputError(
                f"The fixed {', '.join(self._names)} cannot be combined with an order restriction: "
                "it makes life rise with stress, or ties two effects together. Leave one out."
            )
        return upper[self.free]


class ParameterTable:
    """These `rows`, of which a threshold must be the last, with some of them fixed.

    Here each has a coordinate of its own. A subclass may give one several, as a law does.
    """

    def __init__(self, rows: Sequence[Parameter], fix: Mapping[str, float] | None = None) -> None:
        self.rows = tuple(rows)
        self.fixed = self._fixed(fix) if fix else {}
        self._threshold = next((x.name for x in self.rows if x.range is Range.THRESHOLD), None)
        if self.fixed.get(self._threshold or "", 0) < 0:
            raise InputError(f"The {self._threshold} must be {Range.THRESHOLD.value}.")
        held = [(name, self._full_quantities[name], x) for name, x in self.fixed.items()]
        self._restriction = Restriction(self._full_size, held)
        self.free, self.size = self._restriction.free, len(self._restriction.free)
        self.has_free_threshold = self._threshold is not None and self._threshold not in self.fixed
        """Whether the last coordinate is a threshold."""
        self.smooth = self.size - self.has_free_threshold
        """The likelihood has derivatives in so many coordinates, the first ones."""
        if not self.smooth:
            raise InputError("Every parameter is fixed, so nothing is left to estimate. Free one.")

    # Before anything is fixed

    @property
    def _full_size(self) -> int:
        return len(self.rows)

    @cached_property
    def _full_parameters(self) -> dict[str, Linear]:
        axes = zip(self.rows, np.eye(len(self.rows)), strict=True)
        return {x.name: Linear(axis, positive=x.range is Range.POSITIVE) for x, axis in axes}

    @cached_property
    def _full_fields(self) -> dict[str, Linear]:
        return {}

    @cached_property
    def _full_quantities(self) -> dict[str, Linear]:
        return self._full_fields | self._full_parameters

    def _fixed(self, fix: Mapping[str, float]) -> dict[str, float]:
        names = self._full_quantities
        return {require_choice("parameter to fix", name, names): x for name, x in fix.items()}

    # By name

    @cached_property
    def parameters(self) -> dict[str, Linear]:
        """The user's parameters. A fixed one has no weights."""
        return {name: self._restriction.reduce(q) for name, q in self._full_parameters.items()}

    @cached_property
    def fields(self) -> dict[str, Linear]:
        """The coefficients in their field's terms: activation energies, exponents and factors."""
        found = self._full_fields.items()
        return {n: self._restriction.reduce(q) for n, q in found if n not in self.parameters}

    @property
    def names(self) -> list[str]:
        """Those of `parameters`."""
        return [*self.parameters]

    @cached_property
    def regular(self) -> dict[str, Linear]:
        """`parameters` without a threshold, which has no standard error."""
        return {name: one for name, one in self.parameters.items() if name != self._threshold}

    def threshold(self, points: Any) -> Any:
        """At each of `points`, which may be a graph. Without a threshold it is one 0 for all."""
        if self.has_free_threshold:
            return points[..., -1]
        return self.fixed[self._threshold] if self._threshold else 0.0

    # The roles of the coordinates, which guide a search

    @cached_property
    def is_threshold(self) -> Bools:
        """Which coordinate Newton's method must hold."""
        return np.arange(self.size) >= self.smooth

    @cached_property
    def is_level(self) -> Bools:
        """Which coordinates lengthen all lives alike."""
        return np.zeros(self.size, bool)

    @cached_property
    def is_effect(self) -> Bools:
        """Which are effects of stress on the scale."""
        return np.zeros(self.size, bool)

    @cached_property
    def is_shape(self) -> Bools:
        """Which are tried at other values when a higher peak is sought."""
        return ~self.is_threshold

    @cached_property
    def edge(self) -> Floats | None:
        """How far from 0 a search follows each coordinate, if not without end."""
        return None

    @cached_property
    def upper(self) -> Floats | None:
        """The upper bounds of an order restriction, if there is one."""
        return None

    # Points and parameters

    def values(self, point: Floats) -> dict[str, Floats]:
        """The user's parameters at `point`, which may have leading axes."""
        return {name: parameter(point) for name, parameter in self.parameters.items()}

    def point(self, values: Mapping[str, ArrayLike]) -> Floats:
        """The inverse of `values`. What is fixed may be left out."""
        held = {
            n: q(np.zeros(self.size)) for n, q in self.parameters.items() if not q.weights.any()
        }
        if {*values, *held} != set(self.names):
            raise InputError(
                f"This model and schedule have the parameters {', '.join(self.names)}, not "
                f"{', '.join(map(str, values)) or 'none'}. Give a value for each of them."
            )
        working = []
        for name, parameter in self.parameters.items():
            value = as_floats(
                f"The value of {name}", values[name] if name in values else held[name]
            )
            if name in held and not np.allclose(value, held[name], rtol=1e-9, atol=1e-300):
                raise InputError(
                    f"The model fixes {name} at {held[name]:g}. Leave out its other value."
                )
            self.check(name, parameter, value)
            working.append(np.log(value) if parameter.positive else value)
        matrix = np.array([parameter.weights for parameter in self._full_parameters.values()])
        full = np.stack(np.broadcast_arrays(*working), axis=-1) @ np.linalg.inv(matrix).T
        return full[..., self.free]

    def check(self, name: str, quantity: Linear, value: ArrayLike) -> None:
        """Refuse a `value` outside the range of the `quantity` that has this `name`."""
        value = np.asarray(value)
        span, inside = (Range.POSITIVE, value > 0) if quantity.positive else (Range.REAL, np.True_)
        if name == self._threshold:
            span, inside = Range.THRESHOLD, value >= 0
        if not (np.isfinite(value) & inside).all():
            raise InputError(f"The parameter {name} must be {span.value}.")
