"""The record of each unit, as the PyMC model observes it, and records of tests drawn like it."""

import numpy as np

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.numeric.life_likelihood import LifeLikelihood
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


def _places(rows: Rows) -> tuple[Floats, Ints]:
    """What a unit of a drawn test shares with the real unit that it stands for."""
    entry = 0 * rows.lower if rows.entry is None else rows.entry
    return entry[units := rows_of_units(rows)], rows.profile[units]


def _matched(rows: Rows, drawn: Rows, rng: np.random.Generator) -> Floats:
    """Like units take each other's places at random, but each keeps a time that is set."""
    real, found, places, others = records(rows), records(drawn), _places(rows), _places(drawn)
    slots, luck = np.lexsort((real[:, 0], *places)), rng.random(len(found))
    order = np.lexsort((luck, found[:, 0], *others))
    varies = np.bincount(places[1][slots], found[order, 0] != real[slots, 0]) > 0
    order = np.lexsort((luck, found[:, 0] * ~varies[others[1]], *others))
    real[slots] = found[order]
    return real


def draw_records(
    likelihood: LifeLikelihood, point: Floats, shift: Floats, rng: np.random.Generator
) -> Floats:
    """Those of a test like the real one, with each unit's log scale raised by its `shift`."""
    shifts, kind = np.unique(shift, return_inverse=True)
    points = point + shifts[:, None] * likelihood.parameters.is_level
    tests, found = likelihood.simulate(points, rng).rows, np.empty((len(kind), 2))
    for i in range(len(points)):
        found[kind == i] = _matched(likelihood.rows, tests.take(np.array([i])), rng)[kind == i]
    return found
