"""What Wu's estimates and regions need of a sample, for one sample or many at once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from ssalt_sym.algebra.codegen import to_numpy
from ssalt_sym.arrays import Bools, Floats
from ssalt_sym.data.schedule import Schedule, Steps
from ssalt_sym.life_model import Model
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.rows import Rows
from ssalt_sym.numeric.time_on_test import time_on_test
from ssalt_sym.pickling.stored import Stored

MODEL = Model("exponential2", "ce", "linear")
COEFFICIENTS = {"beta0": "intercept", "beta1": "slope"}
"""The paper's law is for the log hazard, so each coefficient is minus the model's parameter."""


@cache
def _coefficient_function(name: str) -> Callable[..., Any]:
    """The derived MLE as a function of each step's log hazard, ln(failures / time on test)."""
    derived = MODEL.derive(steps=2)
    assert derived.mle is not None
    *times, earliest = derived.statistics
    logs = sp.symbols("log_hazard_1 log_hazard_2", real=True)
    counts = (derived.symbols[f"n_{step}"] for step in (1, 2))
    known = {time: n * sp.exp(-log) for time, n, log in zip(times, counts, logs, strict=True)}
    mle = derived.mle[derived.symbols[COEFFICIENTS[name]]].subs(known | {earliest: 0})
    return to_numpy([*logs, *derived.stresses], -mle)


@dataclass(frozen=True, eq=False)
class Statistics(Stored):
    """Of `units` on a two-step schedule with these `stresses`. Arrays have a value a sample.

    `failures` and `time_on_test` have a row for each step; the time counts from the
    `first_failure`. `early_time` is that of step 1, but only up to its last failure.
    """

    units: float
    stresses: tuple[float, ...]
    first_failure: Floats
    failures: Floats
    time_on_test: Floats
    early_time: Floats

    @classmethod
    def of(cls, rows: Rows, schedule: Schedule) -> "Statistics":
        """Reduce samples of one size that hold exact failures and survivors."""
        layout = Layout(Coordinates.of(MODEL, [schedule]), Steps.of([schedule]))
        first = rows.earliest_failure()
        (failures,), time = time_on_test(layout, rows, first)
        early = rows.upper <= schedule.change_times[0]
        last = first.copy()
        np.maximum.at(last, rows.sample[early], rows.upper[early])
        elapsed = np.minimum(rows.lower, last[rows.sample]) - first[rows.sample]
        early_time = np.bincount(rows.sample, rows.count * elapsed).astype(float)
        units = float(rows.count.sum() / rows.samples)
        return cls(units, schedule.levels, first, failures.T, time.T, early_time)

    def take(self, samples: Bools | int) -> "Statistics":
        """These samples. A single position gives numbers in place of arrays."""
        arrays = self.first_failure, self.failures, self.time_on_test, self.early_time
        return Statistics(self.units, self.stresses, *(array[..., samples] for array in arrays))

    @property
    def usable(self) -> Bools:
        """Which samples have regions: two failure times in step 1, and a failure in step 2."""
        return (self.early_time > 0) & (self.failures[1] > 0)

    def coefficient(self, name: str, first: Floats, second: Floats) -> Floats:
        """beta0 or beta1 of the law through these hazards in the two steps.

        A hazard of 0 or less gives the limit as it falls to 0.
        """
        function = _coefficient_function(name)
        total: Any = 0.0
        with np.errstate(divide="ignore"):
            # The coefficient is linear in the log hazards. One with no weight may be infinite.
            for axis, hazard in zip(np.eye(2), (first, second), strict=True):
                weight = function(*axis, *self.stresses)
                total = total + weight * np.log(np.maximum(hazard, 0) if weight else 1 + 0 * hazard)
        return total

    def estimates(self) -> dict[str, Floats]:
        """The MLEs of mu, beta0 and beta1."""
        hazards = self.failures / self.time_on_test
        coefficients = {name: self.coefficient(name, *hazards) for name in COEFFICIENTS}
        return {"mu": self.first_failure} | coefficients
