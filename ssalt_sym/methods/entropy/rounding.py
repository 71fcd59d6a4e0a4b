"""Times recorded to a finite resolution, whose ties would make a log spacing infinite."""

import numpy as np

from ssalt_sym.arrays import Bools, Floats
from ssalt_sym.data.schedule import Schedule

_NOISE = 1e-13  # relative; times that differ by less differ only in their arithmetic
_ON_THE_GRID = 1e-6  # in units of the resolution


def repeats(times: Floats) -> Bools:
    """Which times, sorted along the last axis, equal the one before."""
    return np.diff(times, prepend=0) <= _NOISE * times


def smallest_gap(times: Floats) -> float:
    """The least distance between two different sorted times, or from 0 to the first."""
    return float(np.diff(times, prepend=0)[~repeats(times)].min())


def rounded(times: Floats, resolution: float, schedule: Schedule) -> Floats:
    """Each time at the nearest positive multiple of `resolution`; halves go up."""
    times = np.maximum(np.floor(times / resolution + 0.5 + _ON_THE_GRID), 1) * resolution
    for change in schedule.change_times:  # 3 * 0.1 lies after 0.3, and so in another step
        times[np.abs(times - change) < _ON_THE_GRID * resolution] = change
    return times


def spread(times: Floats, resolution: float) -> Floats:
    """Space each run of ties evenly over `resolution`, about its value. Other times stay."""
    first = ~repeats(times).ravel()
    starts, run = first.nonzero()[0], first.cumsum() - 1
    sizes = np.diff(starts, append=times.size)
    place = (np.arange(times.size) - starts[run] + 0.5) / sizes[run]
    return times + resolution * (place - 0.5).reshape(times.shape)
