"""One-dimensional laws read from a joint posterior: of a parameter, and of a new unit's life."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from ssalt_bayes.exact.formulas import LOSSES, bayes_orders
from ssalt_bayes.exact.joint import Joint, Quantity
from ssalt_bayes.exact.quadrature import UnresolvedError
from ssalt_sym.arrays import Floats, Ints, as_floats, unwrap
from ssalt_sym.data.schedule import Steps
from ssalt_sym.errors import InputError, NotEstimableError, require_fraction
from ssalt_sym.pickling.stored import Stored

_LOG_RANGE = 690.0


def _at_values(what: str, function: Callable[[Floats], Floats], values: ArrayLike) -> Any:
    points = as_floats(what, values)
    if not (points >= 0).all():
        raise InputError(f"{what} is negative or missing. Give numbers of 0 or more.")
    with np.errstate(all="ignore"):
        return unwrap(function(points.ravel()).reshape(points.shape))


def _invert(cdf: Callable[[Floats], Floats], probability: ArrayLike, least_tail: float) -> Any:
    """Quantiles from a function of log values; 0 or infinity beyond floating point."""

    def root(p: float) -> float:
        if min(require_fraction("probability", p), 1 - p) < 0.999 * least_tail:
            raise InputError(
                f"A tail probability of {min(p, 1 - p):.3g} is beyond the accuracy of this "
                f"posterior. Ask for one of at least {least_tail:g}."
            )
        low, high = cdf(np.array([-_LOG_RANGE, _LOG_RANGE]))
        if not low < p < high:
            return 0.0 if p <= low else math.inf
        ends = -_LOG_RANGE, _LOG_RANGE
        return math.exp(optimize.brentq(lambda x: cdf(np.array([x]))[0] - p, *ends, xtol=1e-13))

    return _at_values("The probability", lambda ps: np.array([*map(root, ps)]), probability)


@dataclass(frozen=True, repr=False)
class Marginal(Stored):
    """The posterior of a scale or a coefficient, or with `_power` -1 of its reciprocal.

    `cdf` and `quantile` take arrays.
    """

    name: str
    _joint: Joint
    _quantity: Quantity
    _power: int = 1

    def __repr__(self) -> str:
        return f"<Marginal: {self.name}, median {self.quantile(0.5):.6g}>"

    def _cdf_of_log(self, log_value: Floats) -> Floats:
        result, finite = (log_value > 0).astype(float), np.isfinite(log_value)
        below = self._joint.cdf(self._quantity, self._power * log_value[finite])
        result[finite] = below if self._power > 0 else 1 - below
        return result

    def cdf(self, value: ArrayLike) -> Any:
        """The posterior probability of `value` or less."""
        return _at_values(f"The value of {self.name}", lambda x: self._cdf_of_log(np.log(x)), value)

    def quantile(self, probability: ArrayLike) -> Any:
        """The inverse of `cdf`."""
        return _invert(self._cdf_of_log, probability, self._joint.least_tail)

    def _log_moment(self, order: float) -> float:
        if not abs(order) <= 100:
            raise InputError(f"The order of the moment is {order:g}. Give one from -100 to 100.")
        log = self._joint.log_moment(self._quantity, self._power * order) if order else 0.0
        if log == math.inf:
            raise NotEstimableError(
                f"The posterior of {self.name} has no moment of order {order:g}: with so few "
                f"failures its {'upper' if order > 0 else 'lower'} tail is too heavy. Use the "
                "median, or state a firmer prior."
            )
        return log

    def _from_log(self, log: float) -> float:
        if abs(log) > _LOG_RANGE:
            raise NotEstimableError(
                f"This moment of {self.name} is beyond floating point. Change the unit of time."
            )
        return math.exp(log)

    def moment(self, order: float) -> float:
        """The posterior mean of the parameter to the power `order`, or NotEstimableError."""
        return self._from_log(self._log_moment(order))

    def bayes_estimate(self, *, loss: str = "squared") -> float:
        """The estimate of least expected loss, or NotEstimableError if a moment is missing.

        "squared" gives E[x]. "relative", ((estimate - x) / x)**2, gives E[1/x] / E[1/x**2].
        """
        above, below = bayes_orders(loss)
        return self._from_log(-self._log_moment(below) + self._log_moment(above))

    def bayes_estimates(self) -> dict[str, Any]:
        """By loss. One that does not exist is None, and its reason is under "missing"."""
        found: dict[str, Any] = {**dict.fromkeys(LOSSES), "missing": {}}
        for loss in LOSSES:
            try:
                found[loss] = self.bayes_estimate(loss=loss)
            except (NotEstimableError, UnresolvedError) as reason:
                found["missing"][loss] = str(reason)
        return found


@dataclass(frozen=True, repr=False, eq=False)
class Predictive(Stored):
    """The life of a new unit, averaged over the posterior. Its methods take arrays."""

    _joint: Joint
    _steps: Steps
    _levels: Ints
    _size: int

    def __repr__(self) -> str:
        return f"<Predictive life: median {self.quantile(0.5):.6g}>"

    def _cumulative_hazard(self, times: Floats) -> Floats:
        steps, result = self._steps, np.full(len(times), np.inf)
        for i in np.flatnonzero(times < np.inf):
            (cycles,), (within,) = steps.fold(times[i : i + 1], np.zeros(1, np.intp))
            length = steps.stop - steps.start
            spent = np.clip(within - steps.start, 0, length) + (cycles * length if cycles else 0)
            exposure = np.bincount(self._levels, spent, self._size).astype(float)
            result[i] = self._joint.cumulative_hazard(exposure)
        return result

    def _cdf(self, times: Floats) -> Floats:
        return -np.expm1(-self._cumulative_hazard(times))

    def reliability(self, time: ArrayLike) -> Any:
        """The chance of outliving `time`, which is the posterior mean of the reliability."""
        return _at_values("The time", lambda t: np.exp(-self._cumulative_hazard(t)), time)

    def cdf(self, time: ArrayLike) -> Any:
        """The chance of failing by `time`."""
        return _at_values("The time", self._cdf, time)

    def quantile(self, probability: ArrayLike) -> Any:
        """The inverse of `cdf`."""
        return _invert(lambda log: self._cdf(np.exp(log)), probability, 1e-9)
