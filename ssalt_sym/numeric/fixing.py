"""Parameters that are held fixed. Each takes one coordinate away, and moves it into the offset."""

from collections.abc import Sequence

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.errors import InputError, require_choice
from ssalt_sym.model.statement import Statement
from ssalt_sym.numeric.design import Linear


def fixed_values(model: Statement, modes: Sequence[str], names: Sequence[str]) -> dict[str, float]:
    """What the model fixes, among `names`. A name without a mode stands for every mode."""
    names = [*names, *["threshold"] * model.family.has_threshold]
    bare = [name.removeprefix(f"{modes[0]}.") for name in names[: len(names) * bool(modes[0])]]
    choices, fixed = list(dict.fromkeys([*bare, *names])), {}
    for given, value in model.fix.items():
        name = given if given in choices else require_choice("parameter to fix", given, choices)
        if name in names:
            fixed[name] = value
        else:
            fixed = {f"{mode}.{name}": value for mode in modes} | fixed
    if fixed.get("threshold", 0) < 0:
        raise InputError("The threshold must be a finite time of 0 or more.")
    return fixed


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
        if not len(self.free):
            raise InputError("Every parameter is fixed, so nothing is left to estimate. Free one.")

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
