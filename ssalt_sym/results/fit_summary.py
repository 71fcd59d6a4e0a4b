"""What a fit adds to the summary: how its bounds were made, tests of its terms, and cautions."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.errors import (
    ON_COMMAND_LINE,
    InputError,
    NotEstimableError,
    option_text,
    require_fraction,
    require_numbers,
)
from ssalt_sym.inference.bounds.calibration import ADJUSTED, SIMULATED, UNCALIBRATED
from ssalt_sym.inference.bounds.confidence import NOT_EXACT, Answer, Confidence
from ssalt_sym.inference.bounds.exact_targets import ExactLimits
from ssalt_sym.inference.bounds.intervals import Bounds, Interval, one_sided
from ssalt_sym.inference.mle import Estimates
from ssalt_sym.inference.model_checks import check_model
from ssalt_sym.inference.setting import Setting
from ssalt_sym.inference.targets import QuantileTarget, ReliabilityTarget, Target
from ssalt_sym.inference.term_tests import check_terms, term_table
from ssalt_sym.model.statement import Statement
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.numeric.coordinates import Coordinates, Linear
from ssalt_sym.numeric.life_in_use import LifeInUse
from ssalt_sym.numeric.life_likelihood import LifeLikelihood
from ssalt_sym.results import warnings as cautions
from ssalt_sym.results.check_text import with_checks
from ssalt_sym.results.extrapolation import far_answers
from ssalt_sym.results.model_text import data_table, in_words, parameter_labels
from ssalt_sym.results.summary import Remarks, Summary, summarise
from ssalt_sym.results.summary_text import life_rows, side_warnings

_SAFE_SIDE_FAILURES = 5


class Fitted(Protocol):
    """What is needed here of a `Fit`."""

    @property
    def setting(self) -> Setting[Statement]: ...
    @property
    def data(self) -> LifeData: ...
    @property
    def coordinates(self) -> Coordinates: ...
    @property
    def estimates(self) -> Estimates[LifeLikelihood]: ...
    @property
    def exact(self) -> ExactLimits | None: ...
    @property
    def confidence(self) -> Confidence: ...
    @property
    def point(self) -> Floats: ...
    @property
    def cause(self) -> str | None: ...
    @property
    def warnings(self) -> tuple[str, ...]: ...
    def to_dict(self) -> dict[str, Any]: ...


def _how(fit: Fitted, bounds: Bounds, methods: set[str]) -> str:
    """How the bounds were made."""
    confidence, data = fit.confidence, fit.data
    if replicates := confidence.replicates(bounds):
        return f"{bounds.size:,} tests were drawn with {replicates.scheme}."
    if bounds.method == "exact" and fit.exact:
        from ssalt_sym.inference.bounds.exact import exact_method

        ratios = " A ratio of scales has calibrated bounds." * (NOT_EXACT in methods)
        return exact_method(fit.exact.exposures) + ratios
    if bounds.method != "calibrated":
        return ""
    if not data.failures:
        return "Beyond each bound, a test with no failures would be less likely than its tail."
    ways = ["a formula for larger tests"] * (ADJUSTED in methods)
    if SIMULATED in methods:
        ways.insert(
            0, f"{bounds.size:,} tests simulated with {fit.estimates.likelihood.scheme.name}"
        )
    if not ways:
        return "" if methods else "With so many failures they are the profile likelihood's."
    lumpy = data.failures <= _SAFE_SIDE_FAILURES or not data.lower[data.failed].any()
    safe = " With few possible outcomes, they err on the safe side." * (
        lumpy and SIMULATED in methods
    )
    return f"Each tail of the profile likelihood was calibrated by {', and by '.join(ways)}.{safe}"


def _error(fit: Fitted, quantity: Linear) -> float:
    """By the delta method. On an order restriction there is none."""
    estimates, weights = fit.estimates, quantity.weights[None]
    point = estimates.optimum.point[0]
    known = estimates.determines(weights, np.abs(weights).max())[0]
    if not known or (point == fit.coordinates.upper).any():
        return np.nan
    with np.errstate(over="ignore", invalid="ignore"):
        slope = quantity(point) if quantity.positive else 1
        return float(slope * estimates.standard_errors(weights)[0])


def _missing_bounds(summary: Summary) -> list[str]:
    labels, found = parameter_labels(summary.coordinates), []
    named = life_rows(summary, summary) | {
        labels[key] + f" of mode {name}" * bool(name): row
        for name, mode in summary.parts.items()
        for key, row in mode.parameters.items()
    }
    for side in ("lower", "upper"):
        names = [n for n, x in named.items() if np.isinf(getattr(x, side)) and np.isfinite(x[0])]
        if names and summary.bounds.side in ("both", side):
            found.append(
                f"There is no {side} bound on: {'; '.join(names)}. As far as the likelihood can be "
                "followed in that direction, the data do not rule the value out."
            )
    return found


def _bound_from_rising_life(fit: Fitted, b10: Answer) -> list[str]:
    coordinates, profile = fit.coordinates, b10.profile
    if profile is None or profile.signs[0] > 0 or not coordinates.model.stress_law:
        return []
    point = profile.point(0)
    if not np.isfinite(point).all() or cautions.rising_stresses(coordinates, fit.point):
        return []
    names = cautions.rising_stresses(coordinates, point)
    return [
        f"The lower bound on B10 comes from a model in which life rises with "
        f"{' and '.join(names)}, which these data do not rule out. If you know that it cannot, "
        "give --ordered."
    ] * bool(names)


def summarise_fit(
    fit: Fitted,
    use_stress: Use | None,
    b_lives: Iterable[float],
    times: Iterable[float],
    bounds: Bounds,
    requirement: float | None = None,
) -> Summary:
    """See `Fit.summary`."""
    coordinates, methods, b10 = fit.coordinates, set[str](), list[Answer]()
    times = require_numbers("time", times)
    if requirement is not None:
        require_fraction("required reliability", requirement)
        if not times:
            at = option_text("--reliability-at") if ON_COMMAND_LINE.get() else "`times`"
            raise InputError(f"A required reliability needs its time. Give {at} too.")
        from_below = replace(bounds, side="lower")

    def answer(target: Target, bounds: Bounds = bounds) -> Interval:
        found = fit.confidence.answer(target, bounds)
        methods.update(found.methods)
        if isinstance(target, QuantileTarget) and target.probability == 0.1:
            b10.append(found)
        return found.interval

    summary = summarise(fit, answer, use_stress, b_lives, times, bounds, error=partial(_error, fit))
    asked = [row for key, row in summary.use.items() if key not in ("mean", "median")]
    if (
        fit.cause
        and not np.isfinite(
            [*asked, *(one_sided(x, bounds.side) for x in summary.reliability.values())]
        ).any()
    ):
        raise NotEstimableError(fit.cause)

    if requirement is not None:
        assured = {}
        for time in times:
            target = ReliabilityTarget(LifeInUse(coordinates, summary.condition), time)
            row = summary.reliability[time] if bounds == from_below else answer(target, from_below)
            assured[time] = max(row.lower, 0.0)
        summary = replace(summary, requirement=float(requirement), assured=assured)
    with np.errstate(all="ignore"):
        warnings = [
            *(
                text if text in fit.data.warnings else in_words(coordinates, text)
                for text in fit.warnings
            ),
            *_bound_from_rising_life(fit, b10[0]),
        ]
    warnings += cautions.use_warnings(coordinates, fit.point, use_stress)
    warnings += [*far_answers(summary, fit.setting, fit.point), *side_warnings(summary)]
    if np.isinf(summary.use["mean"].estimate):
        warnings.append("The fitted tail is so heavy that the mean is infinite. Use the median.")
    warnings += _missing_bounds(summary)
    if replicates := fit.confidence.replicates(bounds):
        warnings += replicates.warnings()
    if UNCALIBRATED in methods:
        warnings.append(
            "Some bounds could not be calibrated, and are those of the plain profile likelihood. "
            "They may hold less often than stated."
        )
    if bounds.method in ("profile", "wald") and bounds.replications is not None:
        warnings.append("These bounds need no simulation, so the replications play no part.")
    if bounds.method in ("profile", "wald") and fit.data.failures < 15:
        warnings.append(
            "With so few failures these bounds hold less often than stated. Calibrated ones, the "
            "default, do not."
        )
    record, tests = fit.to_dict(), []
    if not fit.cause and not all(
        law is coordinates.model.stress_law and law.single for law in coordinates.model.laws
    ):
        tests = check_terms(fit.estimates, bounds.seed)
        record["term_tests"] = [test.to_dict() for test in tests]
    remarks = Remarks(
        bounds.describe(),
        _how(fit, bounds, methods),
        f"Log-likelihood {record['loglik']:.3f}, AIC {record['aic']:.2f}.",
        tables=[*([term_table(tests)] if tests else []), data_table(coordinates.model, fit.data)],
        record=record | {"bounds": bounds.to_dict()},
    )
    summary = replace(summary, warnings=tuple(warnings), remarks=remarks)
    checks = check_model(fit.estimates, bounds.seed)
    return with_checks(summary, fit.setting, checks, fit.estimates.optimum.point[0])
