"""A maximum-likelihood fit, and life at a stress according to it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.display import Result, Table
from ssalt_sym.errors import (
    InputError,
    NotEstimableError,
    require_choice,
    require_fraction,
    require_time,
)
from ssalt_sym.inference import diagnosis
from ssalt_sym.inference.adequacy import BootstrapTest, check_fit, check_law
from ssalt_sym.inference.bootstrap import Replicates, points_and_covariances, resample
from ssalt_sym.inference.bounds import Bounds, Interval, limits_of, threshold_limits
from ssalt_sym.inference.maximum import Estimates, estimate
from ssalt_sym.inference.summary import Summary, activation_energy, summarise
from ssalt_sym.inference.targets import (
    LinearTarget,
    MeanTarget,
    QuantileTarget,
    ReliabilityTarget,
    Target,
)
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.rows import Rows
from ssalt_sym.symbolic.statement import Statement


def coordinates_for(model: Statement, data: LifeData) -> Coordinates:
    """The coordinates of a test. Under a law, steps that no unit reached play no part."""
    if not isinstance(data, LifeData):
        raise InputError("Give the data as LifeData, such as read_life_data(source) returns.")
    given, stated = model.temperature_unit, data.source.temperature_unit
    if given and stated and given != stated:
        raise InputError(
            f"The temperature unit was given as {given}, but the table's stresses are in {stated}. "
            f"Nothing is converted: give {stated}, and the use stress in {stated} too."
        )
    if not model.stress_law:
        return Coordinates.of(model, data.schedules)
    latest = np.zeros(len(data.schedules))
    np.maximum.at(latest, data.profile, data.last_seen * (data.count > 0))
    reached = [s.until(time) for s, time in zip(data.schedules, latest, strict=True) if time]
    return Coordinates.of(model, reached or data.schedules)


def fit_model(model: Statement, data: LifeData) -> "Fit":
    """Fit, or raise NotEstimableError with the cause."""
    coordinates = coordinates_for(model, data)
    layout = Layout(coordinates, data.steps)
    diagnosis.check_before_fitting(coordinates, data)
    estimates = estimate(layout, Rows.of(data))
    if not estimates.optimum.found[0]:
        raise diagnosis.explain_failure(estimates, data)
    return Fit(model, data, estimates)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """The MLE and its covariance. Intervals are computed on demand.

    Each method that gives an interval takes these keywords: `level` (0.95); `method` ("profile",
    "wald" or "bootstrap"); `side` ("both", "lower" or "upper"); and for the bootstrap,
    `replications` (2000) and `seed` (0).
    """

    model: Statement
    data: LifeData
    _estimates: Estimates
    _replicates: dict[tuple[int, int], Replicates] = field(default_factory=dict)

    @property
    def _coordinates(self) -> Coordinates:
        return self._estimates.likelihood.layout.coordinates

    @property
    def _point(self) -> Floats:
        return self._estimates.optimum.point[0]

    @property
    def _delay(self) -> float:
        return float(self._estimates.likelihood.delay[0])

    @property
    def _on_boundary(self) -> np.ndarray:
        return self._point == self._coordinates.upper

    @property
    def loglik(self) -> float:
        """The log-likelihood, on the time scale and with no combinatorial constant."""
        return float(self._estimates.optimum.value[0])

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * len(self._coordinates.names) - 2 * self.loglik

    @property
    def parameters(self) -> dict[str, float]:
        """The estimates by name."""
        values = self._coordinates.values(self._point, self._delay)
        return {name: float(value) for name, value in values.items()}

    @property
    def covariance(self) -> Floats:
        """The inverse observed information, in the order of `parameters`.

        A threshold has no row: its likelihood is not quadratic, and the rest is conditional on it.
        """
        free = ~self._on_boundary
        inverse = np.linalg.inv(-self._estimates.optimum.hessian[0][np.ix_(free, free)])
        jacobian = np.array(
            [
                p.weights[free] * (p(self._point) if p.positive else 1)
                for p in self._coordinates.parameters.values()
            ]
        )
        return jacobian @ inverse @ jacobian.T

    @property
    def standard_errors(self) -> dict[str, float]:
        """The square roots of the diagonal of `covariance`."""
        errors = np.sqrt(np.diag(self.covariance)).tolist()
        return dict(zip(self._coordinates.parameters, errors, strict=True))

    @cached_property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        """Cautions, in plain words."""
        return tuple(diagnosis.fit_warnings(self._coordinates, self._point, self.data))

    def at(self, stress: float | None = None) -> "LifeAtStress":
        """Life at a constant stress: by default the lowest of the test, or its first step."""
        return LifeAtStress(self, stress)

    def under(self, schedule: Schedule) -> Distribution:
        """Life under a schedule, such as `fit.data.schedules[0]` or a mission profile."""
        schedule = self._coordinates.checked(schedule)
        return Distribution(self._coordinates, self._point, self._delay, schedule)

    def interval(self, parameter: str, **bounds: Any) -> Interval:
        """Confidence bounds on a parameter, or on a thermal law's "activation_energy" in eV."""
        law = self.model.stress_law
        names = [*self._coordinates.names, *["activation_energy"] * bool(law and law.thermal)]
        name = parameter if parameter in names else require_choice("parameter", parameter, names)
        if name not in self._coordinates.names:
            return activation_energy(self.interval("slope", **bounds))
        if name == "threshold":
            limits = threshold_limits(self._estimates, self._checked(bounds))
            return Interval(*limits[0].tolist())
        target = LinearTarget(self._coordinates, self._coordinates.parameters[name])
        return self._interval(target, bounds)

    def residuals(self) -> LifeData:
        """Cox-Snell residuals: each row's bounds as cumulative hazards.

        They are the result's `lower` and `upper`. If the model is right they are a censored sample
        of unit exponentials.
        """
        data, layout = self.data, self._estimates.likelihood.layout
        rows = Rows(data.lower, data.upper, data.count, data.profile, 0 * data.profile, 1)
        lower, upper = layout.cumulative_hazards(rows, self._point[None], np.array([self._delay]))
        # The first failure lies on an estimated threshold, and LifeData holds no failure at 0.
        least = np.finfo(float).tiny
        upper = np.maximum(upper, least)
        return LifeData(np.where(data.lower == data.upper, upper, lower), upper, data.count)

    def goodness_of_fit(self, *, replications: int = 1000, seed: int = 0) -> BootstrapTest:
        """An Anderson-Darling test for any censoring, calibrated by a parametric bootstrap."""
        return check_fit(self._estimates, self.data, replications, seed)

    def test_law(self, *, replications: int = 1000, seed: int = 0) -> BootstrapTest:
        """A likelihood-ratio test of the law against the free law, calibrated likewise."""
        return check_law(self._estimates, self.data, replications, seed)

    def summary(
        self,
        use_stress: float | None = None,
        *,
        b_lives: Iterable[float] = (),
        times: Iterable[float] = (),
        **bounds: Any,
    ) -> Summary:
        """Everything that `ssalt fit` prints.

        Beside the mean, median and B10 it gives the `b_lives` (in percent) and the reliability at
        `times`.
        """
        return summarise(self, use_stress, b_lives, times, bounds)

    def _checked(self, settings: dict[str, Any]) -> Bounds:
        bounds = Bounds(**settings)
        if bounds.method != "profile" and self.model.family.has_threshold:
            raise InputError(
                "Wald and studentised bootstrap bounds need a standard error, which a threshold "
                "does not have. Use profile bounds."
            )
        if bounds.method != "profile" and self._on_boundary.any():
            raise NotEstimableError(
                "The estimate lies on the order restriction, where Wald and bootstrap bounds do "
                "not hold. Use profile bounds."
            )
        return bounds

    def _resampled(self, bounds: Bounds) -> Replicates | None:
        if bounds.method != "bootstrap":
            return None
        key = bounds.replications, bounds.seed
        if key not in self._replicates:
            self._replicates[key] = resample(
                self._estimates, self.data, points_and_covariances, *key
            )
        return self._replicates[key]

    def _interval(self, target: Target, settings: dict[str, Any]) -> Interval:
        bounds = self._checked(settings)
        limits = limits_of(self._estimates, target, bounds, self._resampled(bounds))
        return Interval(*limits[0].tolist())

    def headline(self) -> str:
        return (
            f"Fit of {self.model.describe()}: log-likelihood {self.loglik:.7g}, AIC {self.aic:.7g}."
        )

    def tables(self) -> list[Table]:
        errors = self.standard_errors
        rows = [(name, value, errors.get(name)) for name, value in self.parameters.items()]
        return [Table("Parameters", ("", "estimate", "std. error"), rows), self.data.table()]

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.model.to_dict(),
            "loglik": self.loglik,
            "aic": self.aic,
            "parameters": {name: {"estimate": value} for name, value in self.parameters.items()},
            "covariance": {
                "names": list(self._coordinates.parameters),
                "matrix": self.covariance.tolist(),
            },
            "data": self.data.to_dict(),
            "warnings": list(self.warnings),
        }


class LifeAtStress(Distribution):
    """The fitted life at one stress, with confidence bounds. See `Fit` for their keywords."""

    def __init__(self, fit: Fit, stress: float | None) -> None:
        self._fit, self._stress = fit, fit._coordinates.use_level(stress)
        super().__init__(fit._coordinates, fit._point, fit._delay, Schedule(stress=[self._stress]))

    def quantile_interval(self, probability: float, **bounds: Any) -> Interval:
        """Bounds on the time by which a fraction `probability` has failed."""
        require_fraction("fraction failed", probability)
        target = QuantileTarget(self._coordinates, self._stress, probability)
        return self._fit._interval(target, bounds)

    def mean_interval(self, **bounds: Any) -> Interval:
        """Bounds on the mean life. An infinite mean has none."""
        return self._fit._interval(MeanTarget(self._coordinates, self._stress), bounds)

    def reliability_interval(self, time: float, **bounds: Any) -> Interval:
        """Bounds on the probability of surviving `time`."""
        target = ReliabilityTarget(self._coordinates, self._stress, require_time(time))
        return self._fit._interval(target, bounds)

    def acceleration_interval(self, stress: float, **bounds: Any) -> Interval:
        """Bounds on the acceleration factor of `stress`: the scale here over the scale there."""
        ratio = self._coordinates.scale_at(self._stress) / self._coordinates.scale_at(stress)
        return self._fit._interval(LinearTarget(self._coordinates, ratio), bounds)
