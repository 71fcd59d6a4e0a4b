"""A Bayesian plan from an old pickle that does not hold enough to work it out again."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ssalt_sym.display import Result, Table, plural

_INCOMPLETE = (
    "The release that pickled this plan left out the posterior or the PyMC prior behind it, so "
    "only its numbers are here. For its plots or for other numbers of units, plan again."
)


@dataclass(frozen=True, repr=False)
class KeptPlan(Result):
    """Its numbers. A constant-stress plan has an `allocation`, and a step plan `change_times`."""

    model: Any
    stress: tuple[float, ...]
    change_times: tuple[float, ...]
    allocation: tuple[int, ...]
    units: int
    stop: float
    expected_failures: tuple[float, ...]
    prior_variance: float
    variance: float
    priors: tuple[Mapping[str, Any], ...]
    cautions: tuple[str, ...]

    @property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        return _INCOMPLETE, *self.cautions

    def headline(self) -> str:
        return (
            f"Test {plural(self.units, 'unit')}. The variance of the logarithm of the B-life "
            f"should fall from {self.prior_variance:.3g} to {self.variance:.3g}."
        )

    def tables(self) -> list[Table]:
        heading = "units" if self.allocation else "until"
        column: tuple[float, ...] = self.allocation or (*self.change_times, self.stop)
        priors = [(one["name"], one["prior"]) for one in self.priors]
        return [
            Table("The test", ("stress", heading), [*zip(self.stress, column, strict=True)]),
            Table("Priors", ("", "prior"), priors),
        ]

    def to_dict(self) -> dict[str, Any]:
        numbers = {name: value for name, value in vars(self).items() if name != "cautions"}
        return numbers | {"model": self.model.to_dict(), "warnings": list(self.warnings)}
