"""A few rows that stand for a very large sample, where an exact pass over all is not needed."""

from dataclasses import replace

import numpy as np

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.numeric.rows import Rows


def _picks(rows: Rows, among: Ints, share: float) -> tuple[Ints, Floats]:
    """The rows and counts of units that are evenly spaced by schedule, mode and time."""
    keys = rows.lower, rows.upper, rows.mode, rows.profile
    order = among[np.lexsort([key[among] for key in keys if key is not None])]
    count = np.diff(np.floor(rows.count[order].cumsum() * share + 0.5), prepend=0)
    return order[count > 0], count[count > 0]


def _kinds(rows: Rows) -> list[Ints]:
    failed = rows.upper < np.inf
    return [np.flatnonzero(kind) for kind in (failed, ~failed) if kind.any()]


def smaller_test(rows: Rows, share: float) -> Rows:
    """The same test of one sample, with this `share` of its units."""
    picks = [_picks(rows, kind, share) for kind in _kinds(rows)]
    index, count = map(np.concatenate, zip(*picks, strict=True))
    return replace(rows.select(index), count=count)


def sketch(rows: Rows, size: int) -> Rows:
    """At most `size` rows each of failures and survivors, weighted to give a like likelihood."""
    index, count = [], []
    for kind in _kinds(rows):
        share = 1.0 if len(kind) <= size else size / rows.count[kind].sum()
        own, picked = _picks(rows, kind, share)
        index.append(own)
        count.append(picked / share)
    return replace(rows.select(np.concatenate(index)), count=np.concatenate(count))
