"""A model with numbers for its parameters, under one stress schedule."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ssalt_sym.arrays import Floats, as_floats, unwrap
from ssalt_sym.data.schedule import Schedule, Steps, search_within
from ssalt_sym.errors import InputError
from ssalt_sym.numeric.compiled import value_of
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.life import SPACING, ConstantStress, solve_log_time
from ssalt_sym.symbolic import kernels as symbols
from ssalt_sym.symbolic.codegen import to_numpy
from ssalt_sym.symbolic.families import AGE, LOG_AGE
from ssalt_sym.symbolic.kernels import Kernel, Kernels
from ssalt_sym.symbolic.stable import log_of

_NODES = np.exp(np.arange(-28, 30, SPACING))
_MEANS_AT_ONCE = 250


@lru_cache(maxsize=128)
def _inversion(kernels: Kernels) -> tuple[Callable[..., Any], Kernel, Callable[..., Any]]:
    """From H to the standard H0, from there to the age, and from the age to time."""
    family, piece = kernels.family, kernels.piece
    arguments = [AGE, *kernels.variables, symbols.start]
    return (
        to_numpy(arguments, (AGE - piece.offset) / piece.factor),
        Kernel(log_of(family.stable_cumulative_hazard), (LOG_AGE, *family.log_shapes), ()),
        to_numpy(arguments, piece.time_at(AGE)),
    )


class Distribution:
    """The life of a unit under `schedule`. Made by `Model.distribution` and by fits.

    Functions take a number or an array. If the parameters are arrays (posterior draws, say), their
    axes come first in every result. At a change time the hazard is that of the earlier step.
    """

    def __init__(
        self, coordinates: Coordinates, point: Floats, delay: ArrayLike, schedule: Schedule
    ) -> None:
        self.schedule = schedule
        self._coordinates, self._shape = coordinates, point.shape[:-1]
        self._points = point.reshape(-1, coordinates.size)
        self._delay = np.broadcast_to(delay, self._shape).reshape(-1, 1)
        self._layout = Layout(coordinates, Steps.of([schedule]))
        self._kernels = self._layout.kernels
        self._clock = self._layout.clock(self._delay[:, 0])
        with np.errstate(all="ignore"):
            self._variables = self._layout.variables(self._points, self._clock)

    def __repr__(self) -> str:
        return f"<Distribution: {self._coordinates.model.describe()}, {self.schedule}>"

    # On arrays of (parameter sets, values)

    def _in_step(self, step: np.ndarray) -> list[Floats]:
        sets = np.arange(len(self._points))[:, None]
        return [*self._variables.transpose(2, 0, 1)[:, sets, step], self._clock.start[sets, step]]

    def _evaluate(self, kernel: Kernel, time: Floats) -> Floats:
        *variables, start = self._in_step(np.searchsorted(self._layout.steps.end, time))
        return value_of(kernel)(*variables, np.maximum(time - self._delay, 0), start)

    def _level(self, time: Floats) -> Floats:
        level = self._evaluate(self._kernels.cumulative_hazard, time)
        return np.where(time <= self._delay, 0, np.where(time == np.inf, np.inf, level))

    def _log_hazard(self, time: Floats) -> Floats:
        # The kernel works in log time, so the limit at 0 is read at the least positive time.
        log_hazard = self._evaluate(self._kernels.log_hazard, np.where(time == 0, 1e-300, time))
        return np.where(time < self._delay, -np.inf, log_hazard)

    def _log_density(self, time: Floats) -> Floats:
        level = self._level(time)
        return np.where(level == np.inf, -np.inf, self._log_hazard(time) - level)

    def _time_at(self, level: Floats) -> Floats:
        ends = self._level(self._layout.steps.end[None])
        sets, steps = np.arange(len(ends))[:, None], ends.shape[1]
        step = search_within(sets.repeat(steps), ends.ravel(), sets, level) - sets * steps
        arguments = self._in_step(np.minimum(step, steps - 1))
        standard, kernel, time = _inversion(self._kernels)
        shapes = self._points[:, self._coordinates.scale_count :].T[:, :, None]
        log_level = np.log(standard(level, *arguments) + np.zeros(step.shape))
        age = np.exp(solve_log_time(kernel, log_level, np.zeros(()), *shapes))
        return self._delay + time(age, *arguments)

    def _apply(self, function: Callable[[Floats], Floats], values: ArrayLike) -> Any:
        values = as_floats("The argument", values)
        if np.isnan(values).any():
            raise InputError("A time or probability is NaN. Give a number.")
        with np.errstate(all="ignore"):
            return unwrap(function(values.reshape(1, -1)).reshape(self._shape + values.shape))

    # Functions of time

    def cumulative_hazard(self, time: ArrayLike) -> Any:
        """H(t)."""
        return self._apply(self._level, time)

    def reliability(self, time: ArrayLike) -> Any:
        """The probability of surviving `time`."""
        return self._apply(lambda t: np.exp(-self._level(t)), time)

    def cdf(self, time: ArrayLike) -> Any:
        """The probability of failing by `time`."""
        return self._apply(lambda t: -np.expm1(-self._level(t)), time)

    def hazard(self, time: ArrayLike) -> Any:
        """h(t)."""
        return self._apply(lambda t: np.exp(self._log_hazard(t)), time)

    def log_density(self, time: ArrayLike) -> Any:
        """ln f(t)."""
        return self._apply(self._log_density, time)

    def density(self, time: ArrayLike) -> Any:
        """f(t)."""
        return self._apply(lambda t: np.exp(self._log_density(t)), time)

    def aging_intensity(self, time: ArrayLike) -> Any:
        """t h(t) / H(t). It is NaN where H is 0."""
        return self._apply(lambda t: t * np.exp(self._log_hazard(t)) / self._level(t), time)

    def quantile(self, probability: ArrayLike) -> Any:
        """The time by which a fraction `probability` has failed: B10 is `quantile(0.1)`."""

        def quantile(p: Floats) -> Floats:
            if ((p < 0) | (p > 1)).any():
                raise InputError("A probability must lie between 0 and 1. For B10, give 0.1.")
            return self._time_at(-np.log1p(-p))

        return self._apply(quantile, probability)

    def median(self) -> Any:
        """The median life."""
        return self.quantile(0.5)

    def sample(self, size: int | tuple[int, ...], seed: int | np.random.Generator | None) -> Floats:
        """Random lives, `size` of them for each set of parameters."""
        shape = (*self._shape, *np.atleast_1d(size))
        level = np.random.default_rng(seed).standard_exponential(shape)
        with np.errstate(all="ignore"):
            return self._time_at(level.reshape(len(self._points), -1)).reshape(shape)

    # Integrals

    def _quadrature(self, breaks: ArrayLike, stop: float = np.inf) -> tuple[Floats, Floats]:
        """Times and weights that integrate against f up to `stop`, smoothly between `breaks`."""
        edges = np.unique(np.concatenate([[0, stop], self.schedule.change_times, breaks]))
        level = self._level(edges[None, edges <= stop])[:, :, None]
        width = np.nan_to_num(np.diff(level, axis=1), nan=0, posinf=np.inf)
        rise = 1 / (1 / _NODES + 1 / width)
        level = (level[:, :-1] + rise).reshape(len(level), -1)
        weight = np.exp(-level) * (SPACING * rise**2 / _NODES).reshape(level.shape)
        return self._time_at(np.where(weight > 0, level, 1)), weight

    def mean(self) -> Any:
        """The mean life, which is infinite for a heavy enough tail."""
        last = ConstantStress(self._coordinates, self.schedule.levels[-1])
        parts = np.array_split(self._points, -(-len(self._points) // _MEANS_AT_ONCE))
        with np.errstate(all="ignore"):
            mean = self._delay[:, 0] + np.exp(np.concatenate([*map(last.log_mean_value, parts)]))
            if self.schedule.change_times:
                time, weight = self._quadrature(())
                total = np.where(time < np.inf, time * weight, 0).sum(axis=1)
                mean = np.where(mean < np.inf, total, mean)
        return unwrap(mean.reshape(self._shape))

    def kl_divergence(self, other: "Distribution") -> Any:
        """The integral of f ln(f / g), with g the density of `other`, by quadrature."""
        with np.errstate(all="ignore"):
            time, weight = self._quadrature(other.schedule.change_times)
            ratio = self._log_density(time) - other._log_density(time)
            terms = np.where((weight > 1e-250) & (time < np.inf), weight * ratio, 0)
            total = terms.sum(axis=1)
            unfinished = (np.abs(terms) * (weight < 1e-150)).sum(axis=1) > 1e-6 * (
                1 + np.abs(total)
            )
        total = np.where(unfinished | (other._delay > self._delay)[:, 0], np.inf, total)
        return unwrap(total.reshape(np.broadcast_shapes(self._shape, other._shape)))
