"""The test of exponential lives by the Kullback-Leibler statistics."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from ssalt_sym import limits
from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.display import Cell, Result, Table, plural
from ssalt_sym.errors import InputError, NotEstimableError, require_choice, require_fraction
from ssalt_sym.methods.entropy.resampling import Procedure
from ssalt_sym.methods.entropy.rounding import ON_THE_GRID, ROUNDINGS, Grid, repeats, smallest_gap
from ssalt_sym.methods.entropy.spacings import ESTIMATORS, MOST_WORK, Window
from ssalt_sym.methods.entropy.tampering import (
    TamperedFit,
    complete_sample,
    failures_by_step,
    fit_times,
    kl_from_entropy,
)
from ssalt_sym.pickling.stored import Stored

_LEAST_REPLICATIONS = 50
_LEAST_DIFFERENT_TIMES = 3
_FEW_UNITS = 20
_COARSE = 0.25  # of a step's mean life: the coarsest rounding at which the size was measured
_PASSES_TO_REFIT = 100
_SAME = 1e-9  # rounded samples can repeat the real one, whose statistic must then count as reached


@dataclass(frozen=True, eq=False)
class Statistic(Stored):
    """One estimator's `entropy`, its statistic `kl`, and the bootstrap's `replicates` of that."""

    entropy: float
    kl: float
    replicates: Floats

    @property
    def p_value(self) -> float:
        """(1 + the replicates that reach `kl`) / (1 + all the replicates)."""
        reached = int(np.count_nonzero(self.replicates >= self.kl - _SAME))
        return (1 + reached) / (1 + len(self.replicates))

    def to_dict(self) -> dict[str, float]:
        """The numbers, with the replicates' mean as `expected_kl`."""
        return {
            "entropy": self.entropy,
            "kl": self.kl,
            "expected_kl": float(self.replicates.mean()),
            "p_value": self.p_value,
        }


@dataclass(frozen=True, eq=False, repr=False)
class EntropyTest(Result):
    """All three `statistics`, by estimator. That of `estimator` decides the test."""

    fit: TamperedFit
    statistics: Mapping[str, Statistic]
    estimator: str
    window: int
    edges: str
    resolution: float | None
    rounding: str | None
    level: float
    replications: int
    seed: int
    warnings: tuple[str, ...]

    @property
    def p_value(self) -> float:
        """That of `estimator`."""
        return self.statistics[self.estimator].p_value

    @property
    def rejected(self) -> bool:
        """Whether `p_value` is at most 1 - `level`."""
        return self.p_value <= 1 - self.level + 1e-12

    def headline(self) -> str:
        return (
            f"Exponential lives are {'' if self.rejected else 'not '}rejected at the "
            f"{100 * (1 - self.level):.4g}% level: p = {self.p_value:.4g} by "
            f"{ESTIMATORS[self.estimator]}'s statistic."
        )

    def tables(self) -> list[Table]:
        rows: list[tuple[Cell, ...]] = [
            (ESTIMATORS[name], *one.to_dict().values()) for name, one in self.statistics.items()
        ]
        note = (
            f"Window {self.window}; Correa's edge rule '{self.edges}'; "
            f"{self.replications:,} bootstrap samples, seed {self.seed}. The "
            "estimators are biased, so judge KL against its expected value, not against 0."
        )
        header = ("", "entropy", "KL", "expected KL", "p-value")
        return [Table("Divergence from the exponential", header, rows, note), *self.fit.tables()]

    def to_dict(self) -> dict[str, Any]:
        settings = "level estimator window edges resolution rounding replications seed"
        return (
            {name: getattr(self, name) for name in ("p_value", "rejected", *settings.split())}
            | {"statistics": {name: one.to_dict() for name, one in self.statistics.items()}}
            | self.fit.to_dict()
            | {"warnings": list(self.warnings)}
        )


def _check_replications(replications: int, level: float, units: int, window: Window) -> None:
    least = max(_LEAST_REPLICATIONS, int(np.ceil(1 / (1 - level) - 1e-6)) - 1)
    if not (isinstance(replications, Integral) and replications >= least):
        raise InputError(
            f"A test at level {level:g} needs a whole number of replications, {least:,} or more, "
            f"not {replications!r}. Give more, or lower the level."
        )
    most = min(MOST_WORK // (units * (2 * window.size + _PASSES_TO_REFIT)), limits.REPLICATIONS)
    if replications > most:
        remedy = (
            f"Give at most {most:,}" if most >= least else "Test fewer units, or lower the level"
        )
        raise InputError(
            f"{replications:,} replications of {units:,} units with a window of {window.size:,} "
            f"would take too long. {remedy}."
        )


def _as_recorded(
    times: Floats, resolution: float | None, rounding: str, schedule: Schedule
) -> tuple[Floats, Grid | None, list[str]]:
    """The times to test, their grid, and what the user should know of both."""
    grid, notes = None, []
    if resolution is not None:
        if not 1e-9 * times[-1] <= resolution < times[-1]:
            raise InputError(
                f"The resolution is {resolution:g}. Give the step to which the times were "
                f"rounded, between {1e-9 * times[-1]:g} and the last failure, {times[-1]:g}."
            )
        grid = Grid(float(resolution), rounding)
        given, times = times, grid.record(times, schedule.change_times)
        before, after = failures_by_step(schedule, np.stack([given, times]))
        if before.all() and not after.all():
            raise NotEstimableError(
                f"Rounding to {resolution:g} leaves a step without a failure. Give a finer "
                "resolution."
            )
        if moved := np.count_nonzero(np.abs(times - given) > ON_THE_GRID * resolution):
            notes.append(
                f"{moved:,} of the {len(times):,} times had to be rounded to a multiple of "
                f"{resolution:g}. The estimates and the test use the rounded times."
            )
    ties = int(repeats(times).sum())
    if len(times) - ties < _LEAST_DIFFERENT_TIMES:
        raise NotEstimableError(
            f"The units failed at only {plural(len(times) - ties, 'different time')}, which says "
            "nothing of spacings. Record the times more finely, or give them as inspection "
            "intervals to `ssalt fit`."
        )
    if ties and grid is None:
        grid = Grid(smallest_gap(times), rounding)
        times = grid.snap(times, schedule.change_times)
        notes.append(
            f"There {'is' if ties == 1 else 'are'} {plural(ties, 'tie')}, so the times were taken "
            f"as rounded {'up to a' if rounding == 'up' else 'to the nearest'} multiple of "
            f"{grid.resolution:.6g}, their smallest gap. Tied times were spread over that width, "
            "and the bootstrap rounds likewise. Give the resolution and rounding if they differ."
        )
    if grid is None and rounding != "nearest":
        raise InputError(
            "The times are said to be rounded up, but have no ties to show to what. Give the "
            "resolution."
        )
    return times, grid, notes


def _rounding_warnings(
    fit: TamperedFit, resolution: float, ties: int, simulated: Ints
) -> Iterator[str]:
    if np.mean(simulated >= ties) < 0.01:
        yield (
            f"Under the fitted model, rounding to {resolution:.6g} seldom gives as many as "
            f"{plural(ties, 'tie')}. If some times were recorded more coarsely, or twice, the "
            "p-values are too small: give the coarsest resolution, or remove the copies."
        )
    shortest = np.cumprod([fit.mean_life, *fit.coefficients]).min()
    if resolution > _COARSE * shortest:
        yield (
            f"The resolution, {resolution:.6g}, is coarse beside a mean life of {shortest:.4g} in "
            "one step, so the estimates and p-values are rough. Give the failures as inspection "
            "intervals to `ssalt fit`."
        )


def entropy_test(
    data: LifeData,
    *,
    estimator: str = "vasicek",
    window: int | None = None,
    edges: str = "rank",
    resolution: float | None = None,
    rounding: str = "nearest",
    level: float = 0.95,
    replications: int = 2000,
    seed: int = 0,
) -> EntropyTest:
    """Test that life is exponential in every step, by Park, Yoon and Cho's KL = -H - ln(rate) + 1.

    H is the entropy of `fit_tampered(data).lives`; see `sample_entropy` for `estimator`, `window`
    and `edges`. The p-value comes from `replications` tests drawn from the fit, each with the same
    number of failures in every step, and refitted.

    resolution: the step to which times were rounded, in their unit. By default it is the smallest
        gap between times if any are tied, and otherwise they count as exact.
    rounding: "nearest", or "up" if each failure was written down at the next reading.
    """
    estimator = require_choice("estimator", estimator, ESTIMATORS)
    rounding = require_choice("rounding", rounding, ROUNDINGS)
    level = require_fraction("level", level)
    data, schedule, times = complete_sample(data)
    chosen = Window.checked(len(times), window, edges)
    _check_replications(replications, level, len(times), chosen)
    times, grid, warnings = _as_recorded(times, resolution, rounding, schedule)
    fit = fit_times(data, schedule, times)

    procedure = Procedure(schedule, chosen, grid)
    observed = procedure.statistics(times[None])[0]
    replicates, ties = procedure.bootstrap(times, replications, seed)
    if not (np.isfinite(observed).all() and np.isfinite(replicates).all()):
        raise NotEstimableError(
            "Some times lie too close together for their spacings to be computed. Give the "
            "resolution to which they were recorded."
        )
    if grid:
        warnings += _rounding_warnings(fit, grid.resolution, int(repeats(times).sum()), ties)
    if len(times) < _FEW_UNITS:
        warnings.append(
            f"With {len(times)} units the test has little power: a large p-value is weak evidence "
            "that lives are exponential."
        )
    replicates.flags.writeable = False
    statistics = {
        # The map from entropy to KL is its own inverse.
        name: Statistic(float(kl_from_entropy(kl, fit.mean_life)), float(kl), column)
        for name, kl, column in zip(ESTIMATORS, observed, replicates.T, strict=True)
    }
    return EntropyTest(
        fit=fit,
        statistics=statistics,
        estimator=estimator,
        window=chosen.size,
        edges=chosen.edges,
        resolution=grid.resolution if grid else None,
        rounding=grid.rounding if grid else None,
        level=level,
        replications=int(replications),
        seed=int(seed),
        warnings=(*fit.warnings, *warnings),
    )
