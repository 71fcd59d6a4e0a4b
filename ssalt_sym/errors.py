"""The two ways in which ssalt declines to answer. Each message gives a cause and a remedy."""

from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """A value, file or option is wrong. The command line exits with status 2."""


class NotEstimableError(ValueError):
    """The data are valid but cannot determine the estimate. The command line exits with 3."""


def require_choice(what: str, value: object, choices: Collection[str]) -> str:
    """Return the one of `choices` that `value` spells, in any letter case."""
    for choice in choices:
        if isinstance(value, str) and value.lower() == choice.lower():
            return choice
    raise InputError(f"Unknown {what} {value!r}. Choose one of: {', '.join(choices)}.")


def require_number(what: str, value: Any) -> float:
    """Return `value` if it is a single number."""
    if not (isinstance(value, Real) or getattr(value, "shape", None) == ()):
        raise InputError(f"The {what} is {value!r}. Give one number at a time.")
    return float(value)


def require_numbers(what: str, values: Any) -> list[float]:
    """One number or several, as a list."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    return [require_number(what, value) for value in (values if several else [values])]


def require_fraction(what: str, value: float) -> float:
    """Return `value` if it lies strictly between 0 and 1."""
    if not 0 < require_number(what, value) < 1:
        raise InputError(
            f"The {what} must lie strictly between 0 and 1, but is {value:g}. "
            "Give a fraction, such as 0.9 for 90%."
        )
    return float(value)


def require_seed(seed: int) -> int:
    """Return `seed` if it is a whole number that every sampler here takes."""
    if not (isinstance(seed, Integral) and 0 <= seed < 2**63):
        raise InputError(f"The seed is {seed!r}. Give a whole number from 0 to 2**63 - 1.")
    return int(seed)


def require_time(time: float) -> float:
    """Return `time` if reliability can be asked for at it."""
    if not 0 < require_number("time", time) < float("inf"):
        raise InputError(f"Reliability was asked for at time {time:g}. Give a time above 0.")
    return time
