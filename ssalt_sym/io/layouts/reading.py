"""What every layout deals in: a match of columns to roles, and the outcomes that it gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.io.schedules import Design
from ssalt_sym.io.table import Column

TALLIES = ("one-shot", "readouts", "running-totals", "still-working", "returns", "life-table")
"""The layouts in which a row counts what one look at a group of units found."""

Roles = dict[str, Column]


class Standing(IntEnum):
    """How much speaks for a reading, before its invariants are checked."""

    ASKED = 0
    """Nothing: it is read only if the user names it."""
    GUESSED = 1
    """The values suit it, but no header says so. It is offered, and never used unasked."""
    POSSIBLE = 2
    """The headers allow it. It is used if no other holds."""
    STATED = 3
    """The headers mean it. It is used, with a warning of any other that holds."""
    CERTAIN = 4
    """The headers or the values leave no other."""


ASKED, GUESSED, POSSIBLE, STATED, CERTAIN = Standing


@dataclass(frozen=True, eq=False)
class Match:
    """Columns in the `roles` of a `layout`.

    It becomes certain if its units balance in `proof` places where chance would not have them.
    `doubt` is said if it is used unasked.
    """

    layout: str
    roles: Mapping[str, Column]
    standing: Standing
    proof: float = np.inf
    doubt: str = ""

    @property
    def columns(self) -> set[Column]:
        """The columns that it explains."""
        return {*self.roles.values()}

    @property
    def worth_trying(self) -> bool:
        """Whether it could be used or offered, unasked."""
        return self.standing > ASKED or self.proof < np.inf


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Checked rows with no schedule yet. `origin` is the table row that each came from, or -1.

    The units `balance` in so many places. Rows may have `spelt` out schedules, and each one's.
    """

    lower: Floats
    upper: Floats
    count: Floats
    origin: Ints
    entry: Floats
    balance: int = 0
    spelt: tuple[Design, Ints] | None = None

    @classmethod
    def of(cls, data: LifeData, origin: Ints | None = None, balance: int = 0) -> "Outcomes":
        """From rows that are checked; by default, one for each of the table's."""
        origin = np.arange(len(data.lower)) if origin is None else origin
        return cls(data.lower, data.upper, data.count, origin, data.entry, balance)

    @property
    def last_seen(self) -> Floats:
        """When each row was found failed or left the test."""
        return np.where(np.isfinite(self.upper), self.upper, self.lower)

    def by_row(self, rows: int) -> Floats:
        """The time of each of the table's rows."""
        time = np.zeros(rows)
        time[self.origin[::-1]] = self.last_seen[::-1]
        return time


def fingerprint(rows: Outcomes | LifeData) -> str:
    """The same for two readings that say the same of every unit."""
    failed = np.isfinite(rows.upper)
    parts = 1 + 0 * rows.count, failed, rows.lower, np.where(failed, rows.upper, 0), rows.entry
    return " ".join(f"{rows.count @ part:.12g}" for part in parts)


def is_serial(values: Floats) -> bool:
    """Whether the values only number the rows."""
    gaps = np.diff(np.sort(values))
    return len(values) > 2 and bool(
        gaps[0] > 0 and np.ptp(gaps) < gaps[0] * (0.1 if (values % 1).any() else 1e-9)
    )


def planned(time: Floats) -> int:
    """2 if these times were surely set beforehand, 1 if they are round enough, and 0 if not."""
    times = np.unique(time[np.isfinite(time) & (time > 0)])
    if len(times) < 2 or times[-1] > 2**53:
        return 0
    gaps = np.unique(np.diff(times, prepend=0).round(9), return_counts=True)[1]
    if len(times) > 2 and gaps.max() >= 0.7 * len(times):
        return 2
    if (times % 1).any():
        return 0
    whole = times[: max(3, len(times) - 1)].astype(np.int64)  # The stop may be between two.
    usual = ((whole % 12 == 0) | (whole % 50 == 0)).all()
    coarse = max(int(np.gcd.reduce(whole)), 12 if usual else 1)
    return int(float(coarse) ** -min(len(whole), 50) < 1e-2 or np.ptp(whole) < 2 * len(whole))


def chance_of_order(low: Floats, high: Floats) -> float:
    """The chance that every `low` is at most its `high`, were they paired at random."""
    fitting, rank = np.searchsorted(np.sort(low), np.sort(high), "right"), np.arange(len(low))
    return float(np.exp(np.log(np.maximum(fitting - rank, 1e-300) / (len(low) - rank)).sum()))
