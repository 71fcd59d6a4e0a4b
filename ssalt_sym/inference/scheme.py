"""How a test was observed, inferred from its data, so that a bootstrap can observe likewise."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ssalt_sym import limits
from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.errors import InputError
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.numeric.rows import Rows

_Drawn = tuple[Floats, Floats, Floats]


class _Observation(ABC):
    """The observation of one schedule's units."""

    name: str
    width: int

    @abstractmethod
    def draw(self, life: Distribution, rng: np.random.Generator, size: int) -> _Drawn:
        """Lower bounds, upper bounds and counts, each (size, width)."""


class _OneShot(_Observation):
    name = "one look at each unit"

    def __init__(self, seen: Floats, count: Floats) -> None:
        self._times, group = np.unique(seen, return_inverse=True)
        self._tested = np.bincount(group, count)
        self.width = 2 * len(self._times)

    def draw(self, life: Distribution, rng: np.random.Generator, size: int) -> _Drawn:
        times = np.tile(self._times, (size, 1))
        failed = rng.binomial(self._tested.astype(np.int64), life.cdf(self._times), times.shape)
        return (
            np.hstack([0 * times, times]),
            np.hstack([times, times + np.inf]),
            np.hstack([failed, self._tested - failed]),
        )


class _AtFailures(_Observation):
    """Units leave the test as another fails. Lives are drawn in order, by exponential spacings."""

    def __init__(self, failures: Floats, survivors: Floats) -> None:
        after = np.searchsorted(np.sort(failures), survivors, side="right") - 1
        self._removed = np.bincount(after, minlength=len(failures)).astype(float)
        self._at = np.flatnonzero(self._removed)
        self._at_risk = (1 + self._removed)[::-1].cumsum()[::-1]
        self.name = f"{'progressive ' * bool(self._removed[:-1].any())}Type-II censoring"
        self.width = len(failures) + len(self._at)

    def draw(self, life: Distribution, rng: np.random.Generator, size: int) -> _Drawn:
        spacings = rng.standard_exponential((size, len(self._at_risk))) / self._at_risk
        times = life.quantile(-np.expm1(-spacings.cumsum(axis=1)))
        left = times[:, self._at]
        count = np.append(np.ones(times.shape[1]), self._removed[self._at])
        return (
            np.hstack([times, left]),
            np.hstack([times, left + np.inf]),
            np.tile(count, (size, 1)),
        )


class _AtTimes(_Observation):
    """Units leave at set times, and are watched throughout or inspected at the times of `grid`.

    A survivor keeps its time. A failed unit draws the time at which it would have left from the
    Kaplan-Meier estimate of those times, given that it was still on test (the conditional bootstrap
    of Davison and Hinkley). With one stopping time this is Type-I censoring.
    """

    def __init__(self, failures: Floats, survivors: Floats, grid: Floats | None) -> None:
        self._survivors, self._grid = survivors, grid
        times, leaving = np.unique(survivors, return_counts=True)
        later = len(failures) - np.searchsorted(np.sort(failures), times, side="right")
        staying = np.cumprod(1 - leaving / (later + leaving[::-1].cumsum()[::-1]))
        self._times, self._staying = np.append(times, np.inf), staying
        self._stayed = np.append(1, staying)[np.searchsorted(times, failures)]
        kinds = ["no censoring", "Type-I censoring", "censoring at several times"]
        self.name = kinds[min(len(times), 2)] if grid is None else "periodic inspection"
        self.width = len(failures) + len(survivors)

    def draw(self, life: Distribution, rng: np.random.Generator, size: int) -> _Drawn:
        lives = life.sample((size, self.width), rng)
        luck = rng.random((size, len(self._stayed))) * self._stayed
        drawn = self._times[np.searchsorted(-self._staying, -luck)]
        stop = np.hstack([drawn, np.tile(self._survivors, (size, 1))])
        lower = upper = lives
        if self._grid is not None:
            edges = np.concatenate([[0], self._grid, [np.inf]])
            after = np.searchsorted(self._grid, lives)
            lower, upper = edges[after], edges[after + 1]
        failed = lives <= stop
        return np.where(failed, lower, stop), np.where(failed, upper, np.inf), np.ones(lives.shape)


def _observation(lower: Floats, upper: Floats, count: Floats) -> _Observation:
    failed, exact = np.isfinite(upper), lower == upper
    if failed.any() and not lower[failed].any():
        return _OneShot(np.where(failed, upper, lower), count)
    if count.sum() > limits.ROWS:
        raise InputError(f"A bootstrap draws at most {limits.ROWS:,} units. Use profile bounds.")
    repeats = count.astype(int)
    failures, survivors = (
        upper[failed].repeat(repeats[failed]),
        lower[~failed].repeat(repeats[~failed]),
    )
    if (exact == failed).all():
        if len(survivors) and np.isin(survivors, failures).all():
            return _AtFailures(failures, survivors)
        return _AtTimes(failures, survivors, None)
    grid = np.unique(np.concatenate([[0], lower, upper[failed]]))
    if (np.searchsorted(grid, upper[failed]) - np.searchsorted(grid, lower[failed]) != 1).any():
        raise InputError(
            "A bootstrap must repeat the way in which the test was observed, and these data do not "
            "show it: they mix exact times with intervals, or their intervals overlap. Profile "
            "bounds need no such knowledge."
        )
    return _AtTimes(failures, survivors, grid[1:])


@dataclass(frozen=True)
class Scheme:
    """The observation of each schedule that has units, by the schedule's position."""

    parts: dict[int, _Observation]

    @classmethod
    def of(cls, data: LifeData) -> "Scheme":
        """Infer the scheme."""
        rows = np.flatnonzero(data.count)
        rows = rows[data.profile[rows].argsort(kind="stable")]
        profiles, starts = np.unique(data.profile[rows], return_index=True)
        return cls(
            {
                int(profile): _observation(data.lower[own], data.upper[own], data.count[own])
                for profile, own in zip(profiles, np.split(rows, starts[1:]), strict=True)
            }
        )

    @property
    def name(self) -> str:
        """The scheme in words."""
        return " and ".join(dict.fromkeys(part.name for part in self.parts.values()))

    @property
    def width(self) -> int:
        """The rows in one sample."""
        return sum(part.width for part in self.parts.values())

    def draw(self, lives: list[Distribution], rng: np.random.Generator, size: int) -> Rows:
        """`size` new tests, given the life distribution under each schedule."""
        drawn = [part.draw(lives[profile], rng, size) for profile, part in self.parts.items()]
        lower, upper, count = (np.hstack(columns) for columns in zip(*drawn, strict=True))
        profile = np.repeat(list(self.parts), [part.width for part in self.parts.values()])
        return Rows.from_grid(lower, upper, count, profile)
