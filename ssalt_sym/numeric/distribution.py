"""A model with numbers for its parameters, under one stress schedule."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ssalt_sym.arrays import Floats, as_floats, unwrap
from ssalt_sym.data.schedule import Schedule, Steps
from ssalt_sym.errors import InputError, require_choice
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.life import Lives
from ssalt_sym.numeric.mean import log_means
from ssalt_sym.pickling.stored import Stored

_SPACING = 0.25
"""Of the trapezoid rule over ln H, which converges geometrically for these smooth integrands."""
_NODES = np.exp(np.arange(-28, 30, _SPACING))


class Distribution(Stored):
    """The life of a unit under `schedule`. Made by `Model.distribution` and by fits.

    Functions take a number or an array. If the parameters are arrays (posterior draws, say), their
    axes come first in every result. At a change time the hazard is that of the earlier step.
    """

    def __init__(
        self,
        coordinates: Coordinates,
        point: Floats,
        schedule: Schedule,
        modes: Sequence[int] | None = None,
    ) -> None:
        self.schedule, self.coordinates, self._shape = schedule, coordinates, point.shape[:-1]
        self.lives = Lives(
            Layout(coordinates, Steps.of([schedule])),
            point.reshape(-1, coordinates.size),
            modes,
        )

    def __repr__(self) -> str:
        return f"<Distribution: {self.coordinates.model.describe()}, {self.schedule}>"

    # Failure modes

    def only(self, *modes: str) -> Self:
        """The life if a unit could fail in no other way than these."""
        names, lives = self.coordinates.modes, self.lives
        if not self.coordinates.model.by_mode:
            raise InputError("The model has no failure modes. State it with by_mode=True.")
        if not modes:
            raise InputError("With no failure mode left, nothing fails. Keep at least one.")
        other = copy(self)
        kept = sorted({names.index(self._mode(mode)) for mode in modes})
        other.lives = Lives(lives.layout, lives.points, kept)
        return other

    def without(self, *modes: str) -> Self:
        """The life with these failure modes removed."""
        removed = self.only(*modes).lives.modes
        return self.only(*(self.coordinates.modes[i] for i in self.lives.modes if i not in removed))

    def _mode(self, mode: str) -> str:
        names = self.coordinates.modes
        return str(mode) if str(mode) in names else require_choice("failure mode", str(mode), names)

    # On arrays of (parameter sets, values)

    def _on_grid(self, function: Callable[..., Floats], values: Floats) -> Floats:
        sample, values = np.broadcast_arrays(np.arange(len(self.lives.points))[:, None], values)
        return function(sample.ravel(), 0 * sample.ravel(), values.ravel()).reshape(values.shape)

    def _level(self, time: Floats) -> Floats:
        return self._on_grid(self.lives.level, time)

    def _log_hazard(self, time: Floats) -> Floats:
        return self._on_grid(self.lives.log_hazard, time)

    def _log_density(self, time: Floats) -> Floats:
        level = self._level(time)
        return np.where(level == np.inf, -np.inf, self._log_hazard(time) - level)

    def _time_at(self, level: Floats) -> Floats:
        return self._on_grid(self.lives.time_at, level)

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
            return self._time_at(level.reshape(len(self.lives.points), -1)).reshape(shape)

    # Integrals

    def _quadrature(self, breaks: ArrayLike, stop: float = np.inf) -> tuple[Floats, Floats]:
        """Times and weights that integrate against f up to `stop`, smoothly between `breaks`."""
        edges = np.unique(np.concatenate([[0, stop], self.schedule.change_times, breaks]))
        level = self._level(edges[None, edges <= stop])[:, :, None]
        width = np.nan_to_num(np.diff(level, axis=1), nan=0, posinf=np.inf)
        rise = 1 / (1 / _NODES + 1 / width)
        level = (level[:, :-1] + rise).reshape(len(level), -1)
        weight = np.exp(-level) * (_SPACING * rise**2 / _NODES).reshape(level.shape)
        return self._time_at(np.where(weight > 0, level, 1)), weight

    def mean(self) -> Any:
        """The mean life, which is infinite for a heavy enough tail."""
        with np.errstate(all="ignore"):
            mean = self.lives.threshold + np.exp(log_means(self.lives))
        return unwrap(mean.reshape(self._shape))

    def kl_divergence(self, other: Self) -> Any:
        """The integral of f ln(f / g), with g the density of `other`, by quadrature."""
        if self.schedule.period or other.schedule.period:
            raise InputError("The divergence is not worked out for a schedule that repeats.")
        with np.errstate(all="ignore"):
            time, weight = self._quadrature(other.schedule.change_times)
            ratio = self._log_density(time) - other._log_density(time)
            terms = np.where((weight > 1e-250) & (time < np.inf), weight * ratio, 0)
            total = terms.sum(axis=1)
            far = (np.abs(terms) * (weight < 1e-150)).sum(axis=1)
        unfinished = far > 1e-6 * (1 + np.abs(total))
        total = np.where(unfinished | (other.lives.threshold > self.lives.threshold), np.inf, total)
        return unwrap(total.reshape(np.broadcast_shapes(self._shape, other._shape)))
