"""What a storage assessment was asked for."""

import math
from dataclasses import dataclass
from numbers import Integral

from ssalt_sym import limits
from ssalt_sym.errors import InputError, require_seed
from ssalt_sym.inference.bounds.intervals import Bounds


@dataclass(frozen=True)
class Settings:
    """The keywords of `assess_storage`."""

    reliability: float
    use_stress: float | None
    level: float
    side: str
    weights: str
    others: str
    test: str
    significance: float
    replications: int
    seed: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "side", self.bounds.side)
        require_seed(self.seed)
        least = max(50, math.ceil(5 / max(self.significance, 1e-12)))
        count = self.replications
        if not (isinstance(count, Integral) and least <= count <= limits.REPLICATIONS):
            raise InputError(
                f"A test at significance {self.significance:g} needs at least {least:,} "
                f"replications, and {limits.REPLICATIONS:,} is the limit; {count} were asked for. "
                "Change one or the other."
            )

    @property
    def bounds(self) -> Bounds:
        """Those of the maximum-likelihood estimate."""
        return Bounds(self.level, "profile", self.side)
