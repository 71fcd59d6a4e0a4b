"""Array type aliases, and the conversion of a user's values to arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ssalt_sym.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]


def as_floats(what: str, values: ArrayLike) -> Floats:
    """Copy `values` into a float array, or say that `what` is not numeric."""
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must hold numbers only ({error}).") from None


def sums_by(group: Ints, values: ArrayLike, groups: int = 0) -> Floats:
    """The sum of the `values` in each group, of which there are at least `groups`."""
    return np.bincount(group, values, groups).astype(float, copy=False)  # type: ignore[arg-type]


def unwrap(values: Floats) -> Any:
    """A plain float for an array with no axes, else the array."""
    return float(values) if np.ndim(values) == 0 else values


def listed(values: ArrayLike, separator: str = ", ") -> str:
    """Such as '5, 7.5'."""
    return separator.join(f"{value:.6g}" for value in np.ravel(values))
