"""What the times say about survivors: they leave together, when the test stops."""

from dataclasses import dataclass

import numpy as np

from ssalt_sym.arrays import Bools, Floats, Ints
from ssalt_sym.data.stresses import distinct_rows
from ssalt_sym.io.table import RawTable


def _settings(table: RawTable) -> Ints:
    """Each row's combination of stresses and profile."""
    setting = [
        column.cells.distinct()[1]
        for column in table.every_column
        if column.heading.role in ("stress", "profile")
    ]
    return distinct_rows(setting)[1] if setting else np.zeros(len(table.rows), np.intp)


def previous_rows(table: RawTable, time: Floats) -> Ints:
    """For each row, one at the time before its own among the same units; or -1.

    Rows at different stresses are of other units, unless one stress follows on from another.
    """
    group = _settings(table)
    if np.count_nonzero(np.diff(group[np.lexsort((group, time))])) == group.max():
        group = 0 * group
    first, rank = distinct_rows([group, np.nan_to_num(time, nan=np.inf)])
    before = first[rank - 1]
    return np.where((rank > 0) & (group[before] == group), before, -1)


@dataclass(frozen=True, eq=False)
class Endings:
    """Each row's `time` and `units`, and whether it is `last` in the test or at its stress."""

    time: Floats
    units: Floats
    last: Bools

    @classmethod
    def of(cls, table: RawTable, time: Floats, count: Floats | None) -> "Endings":
        """For the rows of `table`."""
        last = time == time.max()
        if (group := _settings(table)).any():
            latest = np.full(group.max() + 1, -np.inf)
            np.maximum.at(latest, group, time)
            last |= (time == latest[group]) & (np.bincount(group)[group] > 2)
        return cls(time, np.ones(len(time)) if count is None else count, last)

    def only_last(self, marked: Bools) -> int:
        """How many units are `marked`, if they all leave last and the others do not; else 0."""
        if not (marked.any() and self.last[marked].all()):
            return 0
        if len(np.unique(self.time[~marked & ~self.last])) < 2:
            return 0
        units = int(self.units[marked].sum())
        together = units > len(np.unique(self.time[marked]))
        alone = units == 1 and self.time[marked][0] == self.time.max() and len(marked) > 4
        return units if together or alone else 0

    def bunched(self, marked: Bools) -> bool:
        """Whether the `marked` rows share a few times, the last among them, as no others do."""
        times, others = self.time[marked], self.time[~marked]
        if len(times) < 3 or len(others) < 3 or times.max() < others.max():
            return False
        shared = np.unique(times, return_counts=True)[1]
        apart = np.isin(times, others).mean() < 0.5 or len(shared) > 1
        return bool(
            apart
            and shared[shared > 1].sum() >= 0.6 * len(times)
            and len(np.unique(others)) >= 0.9 * len(others)
        )

    def survivors_among(self, index: Ints) -> list[int]:
        """Which of a column's values go with leaving together, as a survivor's status does."""
        marks = [index == value for value in range(index.max() + 1)]
        last = [i for i, one in enumerate(marks) if one.any() and self.last[one].all()]
        # In a crowd at the end, a few rows have a label of their own by chance.
        marked, crowd = np.isin(index, last), self.time == self.time.max()
        if self.only_last(marked) > 1 and 2 * np.sum(marked & crowd) >= crowd.sum() - 1:
            return last
        return [i for i, one in enumerate(marks) if self.bunched(one)]

    def crowd_at_the_end(self) -> Bools | None:
        """The rows at the last time, if far more units share it than share any other."""
        times, index = np.unique(self.time, return_inverse=True)
        units = np.bincount(index, self.units)
        if len(times) < 4 or units[-1] < 2:
            return None
        ties = np.mean(units[:-1] > 1)
        crowded = units[-1] >= 3 * units[:-1].max() or (ties < 0.1 and units[-1] > units[:-1].max())
        return index == len(times) - 1 if crowded else None
