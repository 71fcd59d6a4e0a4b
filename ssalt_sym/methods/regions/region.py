"""The joint regions, each the set of parameters at which two or three pivots are all moderate.

With the hazards h1 and h2 and the times on test U1 and U2, these are the pivots:

- 2 n (mu_hat - mu) h1, which is chi-square on 2 degrees of freedom;
- 2 (U1 h1 + U2 h2), which is independent of it and chi-square on 2r - 2;
- their ratio, an F that involves the hazards only through h2 / h1;
- the same ratio for the failures of step 1 alone, which involves only mu.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, fdtri

from ssalt_sym.arrays import Floats, as_floats, unwrap
from ssalt_sym.errors import InputError
from ssalt_sym.methods.regions.statistics import Statistics
from ssalt_sym.pickling.stored import Stored

_PIVOTS = {"beta1": 2, "beta0": 3}


@dataclass(frozen=True, eq=False)
class Region(Stored):
    """A confidence region for the threshold mu and `parameter`, which is "beta0" or "beta1".

    The risk 1 - `level` is split equally between both tails of each pivot.
    """

    parameter: str
    level: float
    statistics: Statistics = field(repr=False)

    @property
    def _tail(self) -> float:
        return (1 - self.level) / (2 * _PIVOTS[self.parameter])

    def _f_limits(self, failures: Floats) -> list[Floats]:
        """Of F on 2 and 2 (failures - 1) degrees of freedom, divided by failures - 1."""
        tails = (self._tail, 1 - self._tail)
        return [fdtri(2, 2 * failures - 2, tail) / (failures - 1) for tail in tails]

    def _gamma_limits(self, shape: Floats | float) -> list[Floats]:
        return [chdtri(2 * shape, tail) / 2 for tail in (1 - self._tail, self._tail)]

    @cached_property
    def _leads(self) -> list[Floats]:
        """The least and greatest n (mu_hat - mu): the time on test before the first failure."""
        sample = self.statistics
        return [sample.early_time * limit for limit in self._f_limits(sample.failures[0])]

    def _slopes(self, least: Floats, greatest: Floats) -> list[Floats]:
        sample = self.statistics
        (first, second), failures = sample.time_on_test, sample.failures.sum(axis=0)
        low, high = self._f_limits(failures)
        ratios = [(total - first) / second for total in (least / high, greatest / low)]
        return [sample.coefficient("beta1", np.ones(()), ratio) for ratio in ratios]

    def _intercepts(self, least: Floats, greatest: Floats) -> list[Floats]:
        sample = self.statistics
        (first, second), (x1, x2) = sample.time_on_test, sample.stresses
        low, high = self._gamma_limits(1)
        low, high = low / greatest, high / least
        totals = self._gamma_limits(sample.failures.sum(axis=0) - 1)
        # The extremes lie at corners, unless the stresses differ in sign: then one may be between.
        most = totals[1] / first  # a higher h1 would leave nothing for step 2
        found, top = [], np.clip(most, low, high)
        for total in totals:
            turn = np.clip(total / first * x2 / (x2 - x1), low, top)
            for hazard in (low, turn, top):
                rest = np.where(hazard < most, total - first * hazard, 0)
                found.append(sample.coefficient("beta0", hazard, rest / second))
        return [np.where(low < most, value, np.nan) for value in found]

    def _between(self, least: Floats, greatest: Floats) -> tuple[Floats, Floats]:
        """The parameter's range over a range of leads; NaN where no value is allowed."""
        values = (self._slopes if self.parameter == "beta1" else self._intercepts)(least, greatest)
        lower, upper = np.min(values, axis=0), np.max(values, axis=0)
        return np.where(lower < upper, lower, np.nan), np.where(lower < upper, upper, np.nan)

    @property
    def mu_range(self) -> tuple[Any, Any]:
        """The lower and upper limit of mu."""
        sample = self.statistics
        upper, lower = (unwrap(sample.first_failure - lead / sample.units) for lead in self._leads)
        return lower, upper

    @property
    def parameter_range(self) -> tuple[Any, Any]:
        """The lowest and highest value of the parameter anywhere in the region."""
        lower, upper = map(unwrap, self._between(*self._leads))
        return lower, upper

    def limits(self, mu: ArrayLike) -> tuple[Any, Any]:
        """The parameter's limits at `mu`: infinite on an open side, NaN outside the region."""
        mu, (low, high) = _numbers("mu", mu), self.mu_range
        sample = self.statistics
        lead = sample.units * (sample.first_failure - mu)
        lead = np.where((low < mu) & (mu < high), lead, np.nan)
        lower, upper = map(unwrap, self._between(lead, lead))
        return lower, upper

    def contains(self, mu: ArrayLike, value: ArrayLike) -> Any:
        """Whether the region holds `mu` with this `value` of the parameter. Arrays broadcast."""
        value, (lower, upper) = _numbers(self.parameter, value), self.limits(mu)
        inside = np.asarray((lower < value) & (value < upper))
        return inside if inside.ndim else bool(inside)


def _numbers(name: str, values: ArrayLike) -> Floats:
    numbers = as_floats(name, values)
    if not np.isfinite(numbers).all():
        raise InputError(f"{name} is not a finite number. Give one.")
    return numbers
