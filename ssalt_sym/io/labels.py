"""How names are spelt in files, which reading and writing must agree on."""

import re
from collections.abc import Sequence

from ssalt_sym.data.schedule import Schedule
from ssalt_sym.display import printable

# Leading apostrophes are part of the pattern, so that adding one can always be undone.
_FORMULA = re.compile(r"['\s]*[-=+@\uff0d\uff1d\uff0b\uff20]")


def guarded(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    """Undo `guarded`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def profile_names(schedules: Sequence[Schedule]) -> list[str]:
    """What files call each schedule: its name or, unless all have their own, its position."""
    names = [printable(" ".join(schedule.name.split())) for schedule in schedules]
    return names if all(names) and len(set(names)) == len(names) else [*map(str, range(len(names)))]


def loose(label: str) -> str:
    """A label without what saving it again may change: case, spacing, and 1.0 for 1."""
    return " ".join(unguarded(label).casefold().split()).removesuffix(".0")
