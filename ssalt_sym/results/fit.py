"""A maximum-likelihood fit, and life in use according to it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import MAIN, Schedule
from ssalt_sym.display import Result, Table
from ssalt_sym.errors import (
    InputError,
    NotEstimableError,
    require_choice,
    require_fraction,
    require_time,
)
from ssalt_sym.inference import identifiability as diagnosis
from ssalt_sym.inference.bounds.confidence import Confidence
from ssalt_sym.inference.bounds.exact_targets import ExactLimits
from ssalt_sym.inference.bounds.intervals import Bounds, Interval, as_probability
from ssalt_sym.inference.goodness_of_fit import BootstrapTest, check_fit, check_law
from ssalt_sym.inference.mle import Estimates, estimate
from ssalt_sym.inference.setting import Setting, setting_for
from ssalt_sym.inference.targets import (
    LinearTarget,
    MeanTarget,
    QuantileTarget,
    ReliabilityTarget,
    Target,
)
from ssalt_sym.inference.term_tests import TermTest, check_terms
from ssalt_sym.model.statement import Level, Statement
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.numeric.life import Lives, cumulative_hazards
from ssalt_sym.numeric.life_in_use import LifeInUse
from ssalt_sym.numeric.life_likelihood import LifeLikelihood
from ssalt_sym.pickling.stored import Stored
from ssalt_sym.results import warnings as cautions
from ssalt_sym.results.fit_summary import summarise_fit
from ssalt_sym.results.model_text import law_name
from ssalt_sym.results.summary import Summary


class Parameters(Stored, dict[str, Any]):
    """Values by name, which remember the test whose steps, levels and reference they refer to."""

    coordinates: Coordinates


def fit_model(model: Statement, data: LifeData, *, require_estimate: bool = True) -> "Fit":
    """Fit, or raise NotEstimableError with the cause. See `Model.fit`."""
    setting = setting_for(model, data)
    coordinates, data = setting.coordinates, setting.data
    cause = diagnosis.evident_cause(coordinates, data)
    try:
        diagnosis.check_design(coordinates, data)
    except NotEstimableError as error:
        raise NotEstimableError(f"{cause or ''} {error}".strip()) from None
    estimates = estimate(setting.likelihood)
    if cause or not estimates.optimum.found[0]:
        cause = cause or diagnosis.explain_failure(estimates, data)
        estimates.optimum.found[0] = False
        if not estimates.optimum.settled[0] or model.family.is_redundant:
            raise NotEstimableError(cause)
        if require_estimate:
            raise NotEstimableError(
                f"{cause} For any bounds that the data do give, fit with require_estimate=False."
            )
    return Fit(setting, estimates, cause)


def residuals_at(setting: Setting[Any], point: Floats) -> LifeData:
    """See `Fit.residuals`. The `point` has a leading axis of one."""
    data = setting.data
    lower, upper = cumulative_hazards(setting.layout, setting.every_row, point)
    # The first failure lies on an estimated threshold, and LifeData holds no failure at 0.
    upper = np.maximum(upper, np.finfo(float).tiny)
    lower = np.where(data.lower == data.upper, upper, lower.clip(0, upper))
    return LifeData(lower, upper, data.count)


def named_use(stress: Use | None, named: Mapping[str, Any]) -> Use | None:
    """The arguments of an `at` method, as one."""
    if not named:
        return stress
    if isinstance(stress, Mapping | Schedule):
        raise InputError("Give the stresses by keyword, or as one mapping or schedule; not both.")
    return dict(named) if stress is None else {MAIN: stress, **named}


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """The MLE and its covariance. Intervals are computed on demand.

    Each method that gives an interval takes these keywords: `level` (0.95); `method` ("calibrated",
    "profile", "wald", "bootstrap" or "exact"); `side` ("both", "lower" or "upper"); and for a
    calibration or a bootstrap, `replications` and `seed`.
    """

    setting: Setting[Statement]
    estimates: Estimates[LifeLikelihood]
    cause: str | None = None
    """Why some parameter has no estimate, if so. Whatever has none is NaN."""

    @property
    def model(self) -> Statement:
        """What was fitted."""
        return self.setting.model

    @property
    def data(self) -> LifeData:
        """What it was fitted to."""
        return self.setting.data

    @property
    def coordinates(self) -> Coordinates:
        """Those of `point`."""
        return self.setting.coordinates

    @property
    def point(self) -> Floats:
        """The estimate as numeric code holds it; all NaN if there is a `cause`."""
        return self.estimates.optimum.point[0] * (np.nan if self.cause else 1)

    @cached_property
    def exact(self) -> ExactLimits | None:
        """What works out exact bounds, if the model has them."""
        return ExactLimits.of(self.estimates, self.data)

    @cached_property
    def confidence(self) -> Confidence:
        """What works out the bounds, and keeps their simulations."""
        return Confidence(self.estimates, self.exact)

    @property
    def loglik(self) -> float:
        """The log-likelihood, on the time scale and with no combinatorial constant."""
        value = float(self.estimates.optimum.value[0])
        return round(value, 9) + 0.0 if self.cause else value

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * self.coordinates.size - 2 * self.loglik

    @cached_property
    def _known(self) -> Floats:
        """For each parameter but a threshold: 1, or NaN if it has no estimate."""
        weights = [one.weights for one in self.coordinates.regular.values()]
        if not self.cause:
            return np.ones(len(weights))
        known = [self.estimates.determines(w[None], np.abs(w).max())[0] for w in weights]
        return np.where(known, 1, np.nan)

    @property
    def parameters(self) -> dict[str, float]:
        """The estimates by name."""
        with np.errstate(over="ignore"):
            values = self.coordinates.values(self.estimates.optimum.point[0])
        known = zip(values.items(), [*self._known, 1], strict=False)
        found = Parameters({name: float(value * one) for (name, value), one in known})
        found.coordinates = self.coordinates
        return found

    @property
    def covariance(self) -> Floats:
        """The inverse observed information, in the order of `parameters`.

        A threshold has no row: its likelihood is not quadratic, and the rest is conditional on it.
        """
        point, hessian = self.estimates.optimum.point[0], self.estimates.optimum.hessian[0]
        regular, smooth = self.coordinates.regular.values(), self.coordinates.smooth
        weights = np.array([one.weights for one in regular])
        with np.errstate(all="ignore"):
            slopes = [x(point) if x.positive else 1 for x in regular]
            jacobian = weights * (self._known * np.array(slopes))[:, None]
            if self.cause:
                return jacobian @ self.estimates.covariance[0] @ jacobian.T
        free = np.flatnonzero((point != self.coordinates.upper)[:smooth])
        return jacobian[:, free] @ np.linalg.inv(-hessian[np.ix_(free, free)]) @ jacobian[:, free].T

    @property
    def standard_errors(self) -> dict[str, float]:
        """The square roots of the diagonal of `covariance`."""
        errors = np.sqrt(np.diag(self.covariance)).tolist()
        return dict(zip(self.coordinates.regular, errors, strict=True))

    @cached_property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        """Cautions, in plain words."""
        if self.cause:
            return *self.data.warnings, self.cause
        return *self.data.warnings, *cautions.fit_warnings(self.coordinates, self.point, self.data)

    def at(self, stress: Use | None = None, **stresses: float | str) -> "FittedLife":
        """Life at a constant stress: `at(55)`, or `at(temperature=55, voltage=6)`.

        By default it is the lowest of the test, or its first step.
        """
        return FittedLife(self, self.coordinates.use(named_use(stress, stresses)))

    def under(self, schedule: Schedule) -> "FittedLife":
        """Life under a schedule, such as `fit.data.schedules[0]` or a daily duty cycle."""
        return FittedLife(self, self.coordinates.checked(schedule))

    def interval(self, parameter: str, **bounds: Any) -> Interval:
        """Bounds on a parameter, or on a coefficient such as "activation_energy" (eV)."""
        names = self.coordinates.parameters | self.coordinates.fields
        name = parameter if parameter in names else require_choice("parameter", parameter, names)
        return self.answer(LinearTarget(self.coordinates, names[name]), **bounds)

    def bounds(self, **settings: Any) -> Bounds:
        """The keywords of an interval, if their method holds for this fit."""
        bounds = Bounds(**settings)
        if self.cause and bounds.method in ("wald", "bootstrap"):
            raise NotEstimableError(
                f"{self.cause} Wald and bootstrap bounds need an estimate; calibrated and profile "
                "bounds do not."
            )
        return self.confidence.check(bounds)

    def answer(self, target: Target, **bounds: Any) -> Interval:
        """The estimate and limits of any target."""
        return self.confidence.answer(target, self.bounds(**bounds)).interval

    def _estimated(self) -> Estimates[LifeLikelihood]:
        if self.cause:
            raise NotEstimableError(f"That needs an estimate of every parameter. {self.cause}")
        return self.estimates

    def residuals(self) -> LifeData:
        """Cox-Snell residuals: each row's bounds as cumulative hazards, counted from its entry.

        They are the result's `lower` and `upper`. If the model is right they are a censored sample
        of unit exponentials.
        """
        return residuals_at(self.setting, self._estimated().optimum.point)

    def goodness_of_fit(self, *, replications: int | None = 1000, seed: int = 0) -> BootstrapTest:
        """An Anderson-Darling test for any censoring, calibrated by a parametric bootstrap.

        With `replications` None it draws 50 to 500 tests, until the verdict at 5% is plain.
        """
        return check_fit(self._estimated(), replications, seed)

    def test_law(self, *, replications: int | None = 1000, seed: int = 0) -> BootstrapTest:
        """A likelihood-ratio test of the law against the free law, calibrated likewise."""
        return check_law(self._estimated(), law_name(self.model), replications, seed)

    def test_terms(self, *, seed: int = 0) -> list[TermTest]:
        """Likelihood-ratio tests of each term of the law, and of a shape law against one shape."""
        return check_terms(self._estimated(), seed)

    def summary(
        self,
        use_stress: Use | None = None,
        *,
        b_lives: Iterable[float] = (),
        times: Iterable[float] = (),
        requirement: float | None = None,
        **bounds: Any,
    ) -> Summary:
        """Everything that `ssalt fit` prints, at a use stress or under a schedule of use.

        Beside the mean, median and B10 it gives the `b_lives` (in percent) and the reliability at
        `times`. With `requirement`, it says whether that reliability is demonstrated at each of
        them, by the one-sided lower bound at `level`.
        """
        return summarise_fit(self, use_stress, b_lives, times, self.bounds(**bounds), requirement)

    def headline(self) -> str:
        return (
            f"Fit of {self.model.describe()}: log-likelihood {self.loglik:.7g}, AIC {self.aic:.7g}."
        )

    def tables(self) -> list[Table]:
        errors = self.standard_errors
        rows = [(name, value, errors.get(name)) for name, value in self.parameters.items()]
        return [Table("Parameters", ("", "estimate", "std. error"), rows), self.data.table()]

    def _each_mode(self) -> dict[str, Any]:
        """The log-likelihood is a sum over the modes, unless a failure's time is not known."""
        rows, found = self.setting.rows, {}
        splits = not self.cause and self.setting.likelihood.is_timed
        for i, name in enumerate(self.coordinates.modes):
            found[name] = {"loglik": np.nan}
            if splits:
                lives = Lives(self.setting.layout, self.point[None], [i])
                at = rows.sample, rows.profile
                own = np.isfinite(rows.upper) & (rows.mode is None or rows.mode == i)
                with np.errstate(all="ignore"):
                    each = np.where(own, lives.log_hazard(*at, rows.lower), 0)
                    each -= lives.level(*at, rows.lower)
                    each += 0 if rows.entry is None else lives.level(*at, rows.entry)
                found[name]["loglik"] = float(rows.count @ each)
        return {"modes": found}

    def to_dict(self) -> dict[str, Any]:
        return (self._each_mode() if self.model.by_mode else {}) | {
            "model": self.model.to_dict(),
            "loglik": self.loglik,
            "aic": self.aic,
            "parameters": {name: {"estimate": value} for name, value in self.parameters.items()},
            "covariance": {
                "names": list(self.coordinates.regular),
                "matrix": self.covariance.tolist(),
            },
            "data": self.data.to_dict(),
            "warnings": list(self.warnings),
        }


class FittedLife(Distribution):
    """The fitted life in one `use`, with confidence bounds. See `Fit` for their keywords."""

    def __init__(self, fit: Fit, use: Use) -> None:
        self._fit, self.use = fit, use
        super().__init__(fit.coordinates, fit.point, fit.coordinates.history(use))

    @property
    def _life(self) -> LifeInUse:
        return LifeInUse(self.coordinates, self.use, self.lives.modes)

    def quantile_interval(self, probability: float, **bounds: Any) -> Interval:
        """Bounds on the time by which a fraction `probability` has failed."""
        require_fraction("fraction failed", probability)
        return self._fit.answer(QuantileTarget(self._life, probability), **bounds)

    def mean_interval(self, **bounds: Any) -> Interval:
        """Bounds on the mean life. An infinite mean may still have a lower one."""
        return self._fit.answer(MeanTarget(self._life), **bounds)

    def reliability_interval(self, time: float, **bounds: Any) -> Interval:
        """Bounds on the probability of surviving `time`."""
        found = self._fit.answer(ReliabilityTarget(self._life, require_time(time)), **bounds)
        return as_probability(found, self._fit.bounds(**bounds).side)

    def acceleration_interval(self, stress: Level, **bounds: Any) -> Interval:
        """Bounds on the acceleration factor of `stress`: the scale here over the scale there."""
        coordinates, (mode, *others) = self.coordinates, self.lives.modes
        if others or isinstance(use := coordinates.use(self.use), Schedule):
            raise InputError(
                "An acceleration factor compares two constant stresses for one failure mode. Ask "
                "at a stress, and with modes choose one: at(55).only('wear')."
            )
        there = coordinates.use_level(stress) if coordinates.has_stress else stress
        ratio = coordinates.scale_at(use, mode) / coordinates.scale_at(there, mode)
        return self._fit.answer(LinearTarget(coordinates, ratio), **bounds)
