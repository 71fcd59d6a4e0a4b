"""A sampled posterior as its user meets it: with a summary, checks, ArviZ's object and a file."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ssalt_bayes import compat, netcdf
from ssalt_bayes.observed_units import FIELDS, records
from ssalt_bayes.predictive import PredictiveCheck, check_predictions
from ssalt_bayes.sampled import Sampled
from ssalt_bayes.summary import summarise_posterior
from ssalt_sym.display import Result, Table
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.results.summary import Summary

_POINTWISE_VALUES = 20_000_000


class Posterior(Sampled, Result):
    """What `sample` and `load` return. It prints as its `summary()`."""

    @cached_property
    def idata(self) -> Any:
        """What ArviZ takes: posterior, sample_stats, prior, observed_data and log_likelihood.

        The last has a column for each unit, and is left out if it would pass 20 million values;
        `compare` does without it.
        """
        groups, data = netcdf.datasets(self), self.data
        if max(data.units, len(data.count)) * np.prod(self.shape) <= _POINTWISE_VALUES:
            likelihood, units = self.setting.likelihood, np.arange(data.units)
            by_unit = likelihood.pointwise(self.points).repeat(likelihood.count.astype(int), axis=1)
            life = ("chain", "draw", "unit"), by_unit.reshape(*self.shape, -1)
            groups["log_likelihood"] = groups["posterior"].coords.to_dataset().assign(life=life)
            groups["log_likelihood"].coords["unit"] = units
            seen = groups["observed_data"].assign(
                life=(("unit", "field"), records(likelihood.rows))
            )
            groups["observed_data"] = seen.assign_coords(unit=units, field=list(FIELDS))
        return compat.as_inference_data(groups)

    def predictive_check(self, *, prior: bool = False, replications: int = 400) -> PredictiveCheck:
        """The failures seen, beside those of tests drawn and censored like the real one."""
        points, kind = (self.prior_points, "prior") if prior else (self.points, "posterior")
        return check_predictions(self.setting, points, kind, replications, self.seed)

    def summary(
        self,
        use_stress: Use | None = None,
        *,
        b_lives: Iterable[float] = (),
        times: Iterable[float] = (),
        requirement: float | None = None,
        level: float = 0.95,
        side: str = "both",
    ) -> Summary:
        """Medians and equal-tailed credible limits, at a use stress or under a schedule of use.

        With `requirement`, also the probability that the reliability at each of `times` exceeds it.
        """
        use_stress = self.use_stress if use_stress is None else use_stress
        return summarise_posterior(self, use_stress, b_lives, times, requirement, level, side)

    def save(self, path: str | Path) -> None:
        """Write a NetCDF file that `load` and ArviZ open."""
        netcdf.write(self, path)

    @cached_property
    def _summary(self) -> Summary:
        return self.summary()

    @property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        """Cautions, in plain words."""
        return self._summary.warnings

    def premises(self) -> list[str]:
        return self._summary.premises()

    def headline(self) -> str:
        return self._summary.headline()

    def in_lines(self) -> list[str]:
        return self._summary.in_lines()

    def tables(self) -> list[Table]:
        return self._summary.tables()

    def to_dict(self) -> dict[str, Any]:
        return self._summary.to_dict()


def load(path: str | Path) -> Posterior:
    """Open a file that `Posterior.save` wrote. It needs no sampler, and runs no code."""
    return netcdf.read(path, Posterior)
