"""Wu: estimates and joint confidence regions for the two-parameter exponential in two steps."""

from derivations.wu import (  # noqa: F401 (importing them registers their checks)
    section_3_model,
    section_4_estimates,
    section_5_regions,
    section_6_example,
)
from derivations.wu.notation import PAPER

__all__ = ["PAPER"]
