"""Wang and Ma: isotonic regression and minimum chi-square for destructive storage tests."""

from derivations.wang_ma import (  # noqa: F401 (importing them registers their checks)
    section_2_pooling,
    section_3_statistic,
    section_4_method,
    section_5_intervals,
    section_6_tables,
)
from derivations.wang_ma.notation import PAPER

__all__ = ["PAPER"]
