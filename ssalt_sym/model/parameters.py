"""A model's parameters, each with its range and any law that it follows."""

from dataclasses import dataclass
from enum import Enum

from ssalt_sym.model.laws import Law


class Range(Enum):
    """Where a parameter lies, in the words of an error. A positive one is worked in logarithms."""

    POSITIVE = "finite and above 0"
    REAL = "finite"
    THRESHOLD = "a finite time of 0 or more"
    """No later than the first event. The likelihood is not smooth in it, so it is searched for."""


@dataclass(frozen=True)
class Parameter:
    """With a `law`, its working value is linear in that law's terms."""

    name: str
    range: Range = Range.POSITIVE
    law: Law | None = None
