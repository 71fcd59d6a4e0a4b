"""Rows of many samples at once, and their sorting into blocks that one kernel evaluates."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.data.life_data import LifeData

_BLOCK_ROWS = 8192  # a kernel's temporaries then stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of `samples` data sets on the same schedules, in order of `sample`.

    The columns are those of LifeData, but unchecked, and a count may be any positive weight.
    """

    lower: Floats
    upper: Floats
    count: Floats
    profile: Ints
    sample: Ints
    samples: int

    @classmethod
    def of(cls, data: LifeData) -> "Rows":
        """One sample."""
        return cls.from_grid(data.lower[None], data.upper[None], data.count, data.profile)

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

    def take(self, samples: Ints) -> "Rows":
        """These samples, in this order, repeats allowed."""
        edges = np.searchsorted(self.sample, np.arange(self.samples + 1))
        sizes = np.diff(edges)[samples]
        sample = np.repeat(np.arange(len(samples)), sizes)
        index = np.arange(len(sample)) + (edges[samples] - sizes.cumsum() + sizes)[sample]
        columns = self.lower[index], self.upper[index], self.count[index], self.profile[index]
        return Rows(*columns, sample, len(samples))

    def earliest_failure(self) -> Floats:
        """The least upper bound in each sample."""
        earliest = np.full(self.samples, np.inf)
        np.minimum.at(earliest, self.sample, self.upper)
        return earliest


@dataclass(frozen=True, eq=False)
class Block:
    """Rows of one kind, in runs of `sizes` rows that share one of `cells` and so its variables."""

    cells: Ints
    starts: Ints
    sizes: Ints
    data: tuple[Floats, ...]
    weight: Floats | None


def run_starts(values: np.ndarray) -> Ints:
    """Where each run of equal values begins."""
    new = np.ones(len(values), bool)
    new[1:] = values[1:] != values[:-1]
    return new.nonzero()[0]


def sort_into_blocks(
    cell: Ints, data: list[Floats], weight: Floats, *, pool: bool
) -> Iterator[Block]:
    """Sort rows by cell. With `pool`, each cell's rows become one row at their mean."""
    order = cell.argsort(kind="stable")
    cell, weight, data = cell[order], weight[order], [column[order] for column in data]
    if pool:
        starts = run_starts(cell)
        total = np.add.reduceat(weight, starts)
        data = [np.add.reduceat(column * weight, starts) / total for column in data]
        cell, weight = cell[starts], total
    for first in range(0, len(cell), _BLOCK_ROWS):
        part = slice(first, first + _BLOCK_ROWS)
        starts = run_starts(cell[part])
        sizes = np.append(starts[1:], len(cell[part])) - starts
        yield Block(
            cell[part][starts],
            starts,
            sizes,
            tuple(column[part] for column in data),
            weight[part] if (weight[part] != 1).any() else None,
        )
