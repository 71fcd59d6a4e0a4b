"""The two ways in which ssalt declines to answer. Each message gives a cause and a remedy."""

import json
import re
import shlex
from collections.abc import Collection, Iterable, Mapping
from contextvars import ContextVar
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """A value, file or option is wrong. The command line exits with status 2."""


class NotEstimableError(ValueError):
    """The data are valid but cannot determine the estimate. The command line exits with 3."""


ON_COMMAND_LINE = ContextVar("on_command_line", default=False)
"""Whether messages are to name the command's options, and not Python's arguments."""


def _shell_word(text: str) -> str:
    if re.fullmatch(r"[\w.,=+-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'


def option_text(flag: str, value: Any = None) -> str:
    """An option, with its `value` if one is given, as this user would type it.

    `option_text("--where", {"Lot": "A"})` is `--where Lot=A`, or `where={"Lot": "A"}` in Python.
    A list or a mapping repeats the flag, and True is a flag that takes no value.
    """
    if not ON_COMMAND_LINE.get():
        name = "columns" if flag == "--column" else flag.removeprefix("--").replace("-", "_")
        if isinstance(value, Mapping):
            pairs = (f"{_literal(key)}: {_literal(one or None)}" for key, one in value.items())
            return f"{name}={{{', '.join(pairs)}}}"
        return f"`{name}`" if value is None else f"{name}={_literal(value)}"
    if value is None or value is True:
        return flag
    if isinstance(value, Mapping):
        text = option_text(flag, [f"{key}={one}" for key, one in value.items()])
        return text + " (with no name)" * text.endswith("=")
    values = value if isinstance(value, list) else [value]
    return " ".join(f"{flag} {_shell_word(str(one))}" for one in values)


def _literal(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | list) else repr(value)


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


def require_count(what: str, count: int, most: int) -> int:
    """Return `count` if it is a whole number from 1 to `most`."""
    if not (isinstance(count, Integral) and 1 <= count <= most):
        raise InputError(f"{what} is {count!r}. Give a whole number from 1 to {most:,}.")
    return int(count)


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
