"""Rows of many samples at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ssalt_sym.arrays import Floats, Ints, sums_by
from ssalt_sym.data.life_data import LifeData


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of `samples` data sets on the same schedules, in order of `sample`.

    The columns are those of LifeData, but unchecked, and a count may be any positive weight. A
    failure's `mode` is its position among the model's.
    """

    lower: Floats
    upper: Floats
    count: Floats
    profile: Ints
    sample: Ints
    samples: int
    entry: Floats | None = None
    mode: Ints | None = None

    @classmethod
    def of(cls, data: LifeData, modes: Sequence[str] = ("",), *, every: bool = False) -> "Rows":
        """One sample. Rows with a count of 0 are left out, unless `every` row is wanted."""
        mode = None
        if len(modes) > 1:
            mode = sum((data.mode == name) * i for i, name in enumerate(modes)) + 0 * data.profile
        columns = data.lower, data.upper, data.count, data.profile
        entry = data.entry if data.entry.any() else None
        rows = cls(*columns, np.zeros(len(data.count), np.intp), 1, entry, mode)
        return rows if every or data.count.all() else rows.select(np.flatnonzero(data.count))

    @classmethod
    def from_grid(
        cls, lower: Floats, upper: Floats, count: Floats | float = 1.0, profile: Ints | int = 0
    ) -> "Rows":
        """One sample for each row of 2-D bounds. Entries with a count of 0 are left out."""
        counts, profiles = np.empty(lower.shape), np.empty(lower.shape, np.intp)
        counts[:], profiles[:] = count, profile
        keep = counts > 0
        return cls(
            lower[keep], upper[keep], counts[keep], profiles[keep], keep.nonzero()[0], len(keep)
        )

    def select(self, index: Ints, sample: Ints | None = None, samples: int = 0) -> "Rows":
        """The rows at `index`, in their own samples or in new ones."""
        return Rows(
            self.lower[index],
            self.upper[index],
            self.count[index],
            self.profile[index],
            self.sample[index] if sample is None else sample,
            samples or self.samples,
            None if self.entry is None else self.entry[index],
            None if self.mode is None else self.mode[index],
        )

    def take(self, samples: Ints) -> "Rows":
        """These samples, in this order, repeats allowed."""
        edges = np.searchsorted(self.sample, np.arange(self.samples + 1))
        sample, within = spread(np.diff(edges)[samples])
        return self.select(edges[samples][sample] + within, sample, len(samples))

    def earliest_failure(self) -> Floats:
        """The least upper bound in each sample."""
        earliest = np.full(self.samples, np.inf)
        np.minimum.at(earliest, self.sample, self.upper)
        return earliest

    def latest(self, schedules: int) -> Floats:
        """When a unit was last seen on each of so many schedules; 0 where there was none."""
        latest = np.zeros(schedules)
        np.maximum.at(latest, self.profile, np.where(self.upper < np.inf, self.upper, self.lower))
        return latest

    def failures(self) -> Floats:
        """How many each sample has."""
        return sums_by(self.sample, self.count * (self.upper < np.inf), self.samples)


def spread(sizes: Ints) -> tuple[Ints, Ints]:
    """For groups of these sizes laid end to end: each entry's group, and its place within it."""
    group = np.arange(len(sizes)).repeat(sizes)
    return group, np.arange(len(group)) - (sizes.cumsum() - sizes)[group]


def run_starts(values: np.ndarray) -> Ints:
    """Where each run of equal values begins."""
    new = np.empty(len(values), bool)
    new[:1] = True
    np.not_equal(values[1:], values[:-1], out=new[1:])
    return new.nonzero()[0]
