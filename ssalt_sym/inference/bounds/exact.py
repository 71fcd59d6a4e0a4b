"""Exact limits for the mean life at a tested stress, for exponential lives under the free law."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainccinv, gammaincinv, ndtri

from ssalt_sym import limits
from ssalt_sym.arrays import Ints
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.errors import InputError, require_fraction
from ssalt_sym.inference.bounds.exact_sums import EstimateDistribution, StepTest
from ssalt_sym.model.censoring import Kind

_STOPPED_BY_TIME = (Kind.TYPE_I, Kind.ANY)
_REACH = 20.0  # a limit further from the estimate than this, in logarithms, is none


@dataclass(frozen=True, eq=False)
class _Run:
    """The units on one schedule, with the stress level of each step that they entered."""

    levels: list[float]
    censoring: Kind
    test: StepTest


@lru_cache(maxsize=16)  # every target at a stress asks for the same limits
def exact_scale_limits(data: LifeData, level: float | None, tail: float) -> tuple[float, float]:
    """The lower and upper limit of the mean life at the tested stress `level`.

    Each misses with probability `tail`; where there is no limit they are 0 and infinity. `level`
    may be None if only one was tested. `exact_method` says how the limits are found.
    """
    require_fraction("tail probability", tail)
    runs, level = _runs(data), _tested_level(data, level)
    runs = [run for run in runs if level in run.levels]
    if runs and len(runs[0].levels) > 1:
        return _step_limits(runs[0].test, runs[0].levels.index(level), tail)
    return _chi_square_limits(
        sum(float(run.test.time_on_test[0]) for run in runs),
        sum(int(run.test.failures[0]) for run in runs),
        any(run.censoring in _STOPPED_BY_TIME for run in runs),
        tail,
    )


def exact_method(data: LifeData) -> str:
    """One sentence on the method of `exact_scale_limits`, and the censoring that it assumes."""
    methods = dict.fromkeys(_method(run) for run in _runs(data))
    return f"Exact bounds use {'; and '.join(methods)}."


def _method(run: _Run) -> str:
    if len(run.levels) > 1:
        return (
            f"the distribution of each step's estimate for a test with {run.censoring.words}, "
            "given a failure in each step that had one and with the other steps' mean lives at "
            "their estimates"
        )
    method = f"the chi-square distribution for a test with {run.censoring.words}"
    if run.censoring in _STOPPED_BY_TIME:
        return f"{method}, adding two degrees of freedom on the lower side to be safe"
    return method


def _refusal(reason: str) -> InputError:
    return InputError(f"Exact bounds {reason}. Use --bounds calibrated.")


def _tested_level(data: LifeData, level: float | None) -> float:
    tested = np.unique(data.steps.level)
    if level is None and len(tested) == 1:
        return float(tested[0])
    if level is None or level not in tested:
        listed = ", ".join(f"{value:g}" for value in tested[:10]) + ", ..." * (len(tested) > 10)
        raise _refusal(f"are for the mean life at one of the tested stresses ({listed})")
    return float(level)


def _runs(data: LifeData) -> list[_Run]:
    if what := data.complication:
        raise _refusal(f"are for steps of one stress with every unit seen from new, not for {what}")
    rows = np.flatnonzero((data.count > 0) & (data.last_seen > 0))
    if (data.failed & (data.lower < data.upper))[rows].any():
        raise _refusal("need each failure's time, and these data have failures found by inspection")
    if not len(rows):
        raise InputError("No unit has any time on test. Give the times for which they ran.")
    rows = rows[data.profile[rows].argsort(kind="stable")]
    starts = np.unique(data.profile[rows], return_index=True)[1]
    runs = [_run(data, own) for own in np.split(rows, starts[1:])]
    uses = Counter(level for run in runs for level in run.levels)
    for run in runs:
        if len(run.levels) > 1:
            _check_steps(run, uses)
    return runs


def _run(data: LifeData, rows: Ints) -> _Run:
    time, failed, count = data.lower[rows], data.failed[rows], data.count[rows]
    profile = data.profile[rows[0]]
    own = slice(*data.steps.first[profile : profile + 2])
    start, level = data.steps.start[own], data.steps.level[own]
    entered = (start < time.max()) & np.append(True, level[1:] != level[:-1])
    start, level = start[entered], level[entered]
    censoring = Kind.of_times(time[failed], time[~failed])
    lengths = np.diff(start, append=time.max() if censoring in _STOPPED_BY_TIME else np.inf)
    step = np.searchsorted(start, time) - 1
    leaving = np.bincount(step, count)
    passing = count.sum() - leaving.cumsum()
    time_on_test = np.bincount(step, count * (time - start[step])).astype(float)
    time_on_test[:-1] += passing[:-1] * lengths[:-1]
    failures = np.bincount(step, count * failed).astype(np.intp)
    test = StepTest(int(count.sum()), lengths, failures, time_on_test)
    return _Run(level.tolist(), censoring, test)


def _check_steps(run: _Run, uses: Counter[float]) -> None:
    test = run.test
    if run.censoring in (Kind.PROGRESSIVE, Kind.ANY):
        raise _refusal(
            "for steps need every survivor to stay until the test ends, and here some left earlier"
        )
    if shared := [level for level in run.levels if uses[level] > 1]:
        raise _refusal(
            f"for steps need each step to have a stress of its own, and {shared[0]:g} is used "
            "more than once"
        )
    most = test.failures[np.isfinite(test.lengths)].max()
    if test.units > limits.EXACT_UNITS or most > limits.EXACT_FAILURES:
        raise _refusal(
            f"for steps are summed for up to {limits.EXACT_UNITS:,} units and "
            f"{limits.EXACT_FAILURES:,} failures in a step; a larger test does not need them"
        )


def _chi_square_limits(
    time_on_test: float, failures: int, stopped_by_time: bool, tail: float
) -> tuple[float, float]:
    if not time_on_test:
        return 0.0, math.inf
    lower = time_on_test / float(gammainccinv(failures + stopped_by_time, tail))
    return lower, time_on_test / float(gammaincinv(failures, tail)) if failures else math.inf


def _step_limits(test: StepTest, step: int, tail: float) -> tuple[float, float]:
    failures = int(test.failures[step])
    if not failures:
        return _chi_square_limits(float(test.time_on_test[step]), 0, True, tail)
    estimate, distribution = test.estimate(step), EstimateDistribution(test, step)
    stride = max(abs(float(ndtri(tail))), 1) / math.sqrt(failures) / 2
    # Given that a unit fails, a single late failure would put the lower limit above that of a step
    # with no failure at all, or at infinity. So for one failure the lower limit is not conditional.
    fewest = int(failures > 1)
    lower = _root(lambda x: distribution.cdf(estimate * math.exp(x), fewest) - (1 - tail), stride)
    upper = _root(lambda x: distribution.cdf(estimate * math.exp(x)) - tail, stride)
    return estimate * math.exp(lower), estimate * math.exp(upper)


def _root(falling: Callable[[float], float], stride: float) -> float:
    """Where a falling function crosses 0, searched from 0 outwards; infinite if it never does."""
    falling = cache(falling)
    side = 1 if falling(0.0) > 0 else -1
    near = 0.0
    while abs(near) < _REACH:
        far = near + side * max(stride, abs(near) / 2)
        if side * falling(far) <= 0:
            return float(brentq(falling, near, far, xtol=1e-11))
        near = far
    return side * math.inf
