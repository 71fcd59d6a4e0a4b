"""How the names of columns, stresses and levels are compared."""

import re
from collections.abc import Sequence

_SIGNS = {"+": "plus", "-": "minus", "*": "star", "'": "prime", "<": "below", ">": "above"}


def name_key(name: str) -> str:
    """A name as it is compared: 'Chamber Temp' is `chamber_temp`."""
    return re.sub(r"\W+", "_", str(name).lower()).strip("_")


def level_key(level: str, levels: Sequence[str]) -> str:
    """A level within a parameter's name. Beside A, which it would pass for, A+ is `a_plus`."""
    key = name_key(level)
    if key and [*map(name_key, levels)].count(key) < 2:
        return key
    return name_key("".join(f" {_SIGNS[c]} " if c in _SIGNS else c for c in level))
