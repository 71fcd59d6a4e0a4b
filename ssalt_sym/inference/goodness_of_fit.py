"""Is the model right? Bootstrap tests of the whole fit, and of the life-stress law."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.data.schedule import MAIN, Steps
from ssalt_sym.data.stresses import distinct_rows
from ssalt_sym.display import Result, Table
from ssalt_sym.errors import InputError, NotEstimableError
from ssalt_sym.inference.bootstrap import Measure, Replicates, resample
from ssalt_sym.inference.mle import Estimates, estimate
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.life_likelihood import LifeLikelihood
from ssalt_sym.numeric.subsample import smaller_test

_GRID = 256
_FREE_LEVELS = 20
_STAGES = 50, 50, 100, 300  # until the p-value is three standard errors from SIGNIFICANCE
_ENOUGH, _ENOUGH_IN_A_GROUP = 1000, 50  # failures
SIGNIFICANCE = 0.05


@dataclass(frozen=True, repr=False)
class BootstrapTest(Result):
    """`p_value` is the share of tests drawn from the fit whose `statistic` is as large."""

    name: str
    statistic: float
    p_value: float
    replications: int
    scheme: str
    warnings: tuple[str, ...]

    def headline(self) -> str:
        verdict = "is evidence" if self.p_value < SIGNIFICANCE else "is no clear evidence"
        return (
            f"{self.name}: p = {self.p_value:.2g}, which {verdict} against the model "
            f"({self.replications:,} tests drawn with {self.scheme})."
        )

    def tables(self) -> list[Table]:
        return [Table(self.name, ("statistic", "p-value"), [(self.statistic, self.p_value)])]

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"warnings": list(self.warnings)}


def _stand_in(fitted: Estimates[LifeLikelihood]) -> tuple[Estimates[LifeLikelihood], str]:
    """The fit with fewer units, if there are so many that a statistic's law stays the same."""
    likelihood, rows = fitted.likelihood, fitted.likelihood.rows
    if not likelihood.is_timed:
        return fitted, ""  # a smaller test would not show all the inspections
    failures = likelihood.failures_by_level
    groups = failures if failures.shape[1] <= _FREE_LEVELS else failures.sum(axis=1)
    enough = max(_ENOUGH, _ENOUGH_IN_A_GROUP * fitted.parameters.size)
    share = max(enough / failures.sum(), _ENOUGH_IN_A_GROUP / groups[groups > 0].min())
    if share > 0.5:
        return fitted, ""
    fewer = LifeLikelihood(likelihood.layout, smaller_test(rows, share))
    return Estimates(fewer, fitted.optimum), f", each of {fewer.rows.count.sum():,.0f} units"


def _calibrated(
    name: str,
    measure: Measure[LifeLikelihood],
    fitted: Estimates[LifeLikelihood],
    replications: int | None,
    seed: int,
) -> BootstrapTest:
    """Without `replications`, tests are drawn until the verdict is plain."""
    with np.errstate(all="ignore"):
        observed = float(measure(fitted)[0][0])
    source, size = (fitted, "") if replications is not None else _stand_in(fitted)
    values, dropped = np.zeros(0), 0
    for stage, count in enumerate(_STAGES if replications is None else [replications]):
        drawn = resample(source, measure, count, seed ^ (stage << 40))
        values, dropped = np.append(values, drawn.measures[0]), dropped + drawn.dropped
        beyond = np.count_nonzero(~(values < observed * (1 - 1e-9)))
        expected = SIGNIFICANCE * len(values)
        if abs(beyond - expected) > 3 * np.sqrt(expected * (1 - SIGNIFICANCE)):
            break
    if np.median(values) < 1e-9:
        raise NotEstimableError(
            "The model has as many parameters as these data have groups, so it fits any such data "
            "exactly and cannot be tested. Inspect at more times."
        )
    warnings = Replicates((values,), dropped, drawn.scheme).warnings()
    p_value = float((1 + beyond) / (1 + len(values)))
    return BootstrapTest(name, observed, p_value, len(values), drawn.scheme + size, (*warnings,))


def anderson_darling(estimates: Estimates[LifeLikelihood]) -> tuple[Floats]:
    """The distance of each sample's fitted probabilities F(t) from the uniform law.

    A unit that is known only to lie between two probabilities is spread evenly between them, which
    is its expectation under the fit. So one statistic serves every kind of censoring.
    """
    likelihood, rows = estimates.likelihood, estimates.likelihood.rows
    levels = likelihood.residuals(estimates.optimum.point)
    low, high = (np.nan_to_num(-np.expm1(-level), nan=1).clip(0) for level in levels)
    # The grid ends at the last probability observed; beyond it the difference falls linearly to 0.
    top = np.full(rows.samples, 1e-300)
    np.maximum.at(top, rows.sample, np.where(rows.upper < np.inf, high, low))
    grid = top[:, None] * (np.arange(_GRID) + 0.5) / _GRID

    def passed(at: Floats, weight: Floats) -> Floats:
        """The weight that lies below each point of the grid."""
        cell = np.minimum(np.floor(at / top[rows.sample] * _GRID + 0.5), _GRID).astype(np.intp)
        sums = np.bincount(rows.sample * (_GRID + 1) + cell, weight, rows.samples * (_GRID + 1))
        return sums.reshape(rows.samples, -1).cumsum(axis=1)[:, :-1]

    narrow = high - low <= 1e-7 * high
    density = np.where(narrow, 0, rows.count / (high - low))
    found = passed(high, rows.count * narrow)
    for sign, edge in ((1, low), (-1, high)):
        found += sign * (grid * passed(edge, density) - passed(edge, density * edge))
    units = np.bincount(rows.sample, rows.count, rows.samples)
    excess = found / units[:, None] - grid
    return (units * top * (excess**2 / (grid * (1 - grid))).mean(axis=1),)


def check_fit(
    fitted: Estimates[LifeLikelihood], replications: int | None, seed: int
) -> BootstrapTest:
    """See `Fit.goodness_of_fit`."""
    return _calibrated("Goodness of fit", anderson_darling, fitted, replications, seed)


def _gain_when_freed(
    free: Coordinates, steps: Steps, estimates: Estimates[LifeLikelihood]
) -> tuple[Floats]:
    """Twice the rise in log-likelihood, even if a scale must go to infinity for it."""
    layouts = estimates.likelihood.layout, Layout(free, steps)
    (weights, offset), (own, origin) = (
        (
            x.variables.weights.swapaxes(2, 3).reshape(-1, x.coordinates.size),
            x.variables.offset.ravel(),
        )
        for x in layouts
    )
    start = (estimates.optimum.point @ weights.T + offset - origin) @ np.linalg.pinv(own).T
    freed = estimate(LifeLikelihood(layouts[1], estimates.likelihood.rows), start)
    return (2 * np.maximum(freed.optimum.value - estimates.optimum.value, 0),)


def check_law(
    fitted: Estimates[LifeLikelihood], law: str, replications: int | None, seed: int
) -> BootstrapTest:
    """See `Fit.test_law`."""
    coordinates, layout = fitted.likelihood.coordinates, fitted.likelihood.layout
    model, levels, steps = coordinates.model, len(coordinates.levels), layout.steps
    if not model.stress_law:
        raise InputError("The free law has nothing to test. Fit a life-stress law first.")
    if layout.has_ramps or layout.is_idle.any() or model.shape_law:
        raise InputError(
            "The free law has no ramps, rests at zero stress or shape law, so it cannot be the "
            "rival here. Compare laws with each other instead."
        )
    if levels * len(layout.modes) <= np.count_nonzero(~coordinates.is_shape[: coordinates.smooth]):
        count = "two stress levels" if levels < 3 else f"{levels} conditions"
        raise NotEstimableError(
            f"{'A' if levels < 3 else 'This'} law passes through any {count}, so it cannot be "
            f"tested here. Test at {'a third level' if levels < 3 else 'another'}."
        )
    if levels > _FREE_LEVELS:
        raise NotEstimableError(
            f"A scale for each of {levels:,} stress levels is too loose a rival for the law; the "
            f"limit is {_FREE_LEVELS}. Compare the laws with each other instead."
        )
    reference = coordinates.tested.at([coordinates.reference])
    number = distinct_rows([np.append(v, reference[k]) for k, v in steps.stress.items()])[1].astype(
        float
    )
    numbered = replace(steps, level=number[:-1], stress={MAIN: number[:-1]})
    kept = (*map(str, model.family.shapes), "threshold")
    rival = model.replace(
        law="free",
        ordered=model.ordered and coordinates.tested.is_single,
        fix={name: x for name, x in model.fix.items() if name.rpartition(".")[2] in kept},
        reference_stress=number[-1] if model.uses_reference else None,
    )
    free = Coordinates.of(rival, numbered, modes=coordinates.modes)
    name = f"T{law[1:]} against a free scale at each stress"
    return _calibrated(name, partial(_gain_when_freed, free, numbered), fitted, replications, seed)
