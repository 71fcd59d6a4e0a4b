"""The record of each unit, as the PyMC model observes it, and records of tests drawn like it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.inference.scheme import Scheme
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.life import Lives
from ssalt_sym.numeric.rows import Rows

FIELDS = ("time", "status")
"""When a unit failed, was found failed or left; and 0 for a survivor, else its mode from 1 up."""


def rows_of_units(rows: Rows) -> Ints:
    """Each unit's row."""
    return np.arange(len(rows.count)).repeat(rows.count.astype(int))


def records(rows: Rows) -> Floats:
    """The `FIELDS` of each unit: (units, 2)."""
    failed = rows.upper < np.inf
    status = failed * (1 if rows.mode is None else 1 + rows.mode)
    return np.column_stack([np.where(failed, rows.upper, rows.lower), status])[rows_of_units(rows)]


@dataclass(frozen=True, eq=False)
class Replicas:
    """Tests with the schedules, entries, inspections and censoring of `rows`."""

    layout: Layout
    rows: Rows

    @cached_property
    def _scheme(self) -> Scheme:
        return Scheme.of(self.rows)

    @staticmethod
    def _places(rows: Rows) -> tuple[Floats, Ints]:
        """What a unit of a drawn test shares with the real unit that it stands for."""
        entry = 0 * rows.lower if rows.entry is None else rows.entry
        return entry[units := rows_of_units(rows)], rows.profile[units]

    def _matched(self, drawn: Rows, rng: np.random.Generator) -> Floats:
        """Like units take each other's places at random, but each keeps a time that is set."""
        real, found = records(self.rows), records(drawn)
        places, others = self._places(self.rows), self._places(drawn)
        slots, luck = np.lexsort((real[:, 0], *places)), rng.random(len(found))
        order = np.lexsort((luck, found[:, 0], *others))
        profile = places[1][slots]
        varies = np.bincount(profile, found[order, 0] != real[slots, 0]) > 0
        order = np.lexsort((luck, found[:, 0] * ~varies[others[1]], *others))
        real[slots] = found[order]
        return real

    def draw(self, point: Floats, delay: float, shift: Floats, rng: np.random.Generator) -> Floats:
        """Records at `point`, with each unit's log scale raised by its `shift`."""
        shifts, kind = np.unique(shift, return_inverse=True)
        points = point + shifts[:, None] * self.layout.coordinates.is_level
        lives = Lives(self.layout, points, np.full(len(points), delay))
        tests, found = (
            self._scheme.draw(lives, np.arange(len(points)), rng),
            np.empty((len(kind), 2)),
        )
        for i in range(len(points)):
            found[kind == i] = self._matched(tests.take(np.array([i])), rng)[kind == i]
        return found
