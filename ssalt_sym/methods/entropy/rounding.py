"""Times recorded to a finite resolution, whose ties would make a log spacing infinite."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ssalt_sym.arrays import Bools, Floats

ROUNDINGS = {"nearest": 0.5, "up": 0.0}
"""How far after its recorded time a failure can lie, in units of the resolution."""

ON_THE_GRID = 1e-6  # in units of the resolution
_NOISE = 1e-13  # relative; times that differ by less differ only in their arithmetic
_AS_GOOD_AS_EXACT = 1e-5  # relative; the probability of a narrower interval loses its digits


def repeats(times: Floats) -> Bools:
    """Which times, sorted along the last axis, equal the one before."""
    return np.diff(times, prepend=0) <= _NOISE * times


def smallest_gap(times: Floats) -> float:
    """The least distance between two different sorted times, or from 0 to the first."""
    return float(np.diff(times, prepend=0)[~repeats(times)].min())


@dataclass(frozen=True)
class Grid:
    """The multiples of `resolution`, but for 0, at which no failure can be recorded."""

    resolution: float
    rounding: str

    @property
    def _reach(self) -> float:
        return ROUNDINGS[self.rounding]

    def record(self, times: Floats, change_times: Sequence[float]) -> Floats:
        """The times as they would be written down."""
        multiple = np.ceil(times / self.resolution - self._reach - ON_THE_GRID)
        return self.snap(np.maximum(multiple, 1) * self.resolution, change_times)

    def snap(self, times: Floats, change_times: Sequence[float]) -> Floats:
        """Put a time that is all but a change on it, or 3 * 0.1 would lie in the step after 0.3."""
        for change in change_times:
            times = np.where(np.abs(times - change) < ON_THE_GRID * self.resolution, change, times)
        return times

    def intervals(self, recorded: Floats) -> tuple[Floats, Floats]:
        """The bounds on the true times."""
        upper = recorded + self._reach * self.resolution
        lower = np.where(recorded < 1.5 * self.resolution, 0, upper - self.resolution)
        exact = self.resolution < _AS_GOOD_AS_EXACT * recorded
        return np.where(exact, recorded, lower), np.where(exact, recorded, upper)

    def latest(self, change_times: Sequence[float]) -> Floats:
        """The latest true time that is recorded as at or before each change."""
        multiple = np.floor(np.array(change_times) / self.resolution + ON_THE_GRID)
        return np.where(multiple > 0, (multiple + self._reach) * self.resolution, 0)

    def spread(self, times: Floats) -> Floats:
        """Space each run of ties evenly over the resolution, about its value. Other times stay."""
        first = ~repeats(times).ravel()
        starts, run = first.nonzero()[0], first.cumsum() - 1
        sizes = np.diff(starts, append=times.size)
        place = (np.arange(times.size) - starts[run] + 0.5) / sizes[run]
        return times + self.resolution * (place - 0.5).reshape(times.shape)
