"""One-shot tests as groups of units of one age, and the pooling of their inversions.

Counts of failures have the shape (samples, groups).
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from ssalt_sym.arrays import Bools, Floats, Ints
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule, Steps
from ssalt_sym.display import plural
from ssalt_sym.errors import InputError
from ssalt_sym.inference.mle import Estimates
from ssalt_sym.numeric.life import cumulative_hazards
from ssalt_sym.numeric.rows import Rows, run_starts

WEIGHTS = {"tested": "n", "variance": "X (1 - X/n)"}


@dataclass(frozen=True, eq=False)
class Groups:
    """`tested` units on `schedules[profile]`, looked at once at `time`. Sorted by both."""

    time: Floats
    tested: Floats
    profile: Ints
    schedules: tuple[Schedule, ...]

    @classmethod
    def of(cls, data: LifeData) -> tuple["Groups", Floats]:
        """The groups, and their failures as one sample. Units seen at time 0 are left out."""
        if dated := int(data.count @ (data.failed & (data.lower > 0))):
            raise InputError(
                f"These are not one-shot data: the time of {plural(dated, 'failure')} is known "
                "exactly or between two inspections. Give the columns time, tested and failed, "
                "or use `ssalt fit`."
            )
        rows = (data.count > 0) & (data.last_seen > 0)
        keys, group = np.unique(data.profile[rows] + 1j * data.last_seen[rows], return_inverse=True)
        counts = data.count, data.count * data.failed
        tested, failed = (np.bincount(group, count[rows]).astype(float) for count in counts)
        return cls(keys.imag, tested, keys.real.astype(np.intp), data.schedules), failed[None]

    def __len__(self) -> int:
        return len(self.time)

    @property
    def steps(self) -> Steps:
        """The steps of the schedules."""
        return Steps.of(self.schedules)

    def rows(self, failed: Floats, survived: Floats) -> Rows:
        """The rows of a likelihood, with these weights on the failures and the survivors."""
        time = np.broadcast_to(self.time, failed.shape)
        return Rows.from_grid(
            np.hstack([0 * time, time]),
            np.hstack([time, time + np.inf]),
            np.hstack([failed, np.broadcast_to(survived, failed.shape)]),
            np.tile(self.profile, 2),
        )

    def cumulative_hazards(self, estimates: Estimates) -> Floats:
        """H in each group, under each sample's estimate."""
        layout = estimates.likelihood.layout
        points = estimates.optimum.point
        time = np.tile(self.time, (len(points), 1))
        rows = Rows.from_grid(time, time, profile=self.profile)
        levels, _ = cumulative_hazards(layout, rows, points)
        return levels.reshape(time.shape)

    def draw(self, probability: Floats, rng: np.random.Generator, size: int) -> Floats:
        """The failures in `size` new tests."""
        tested = self.tested.astype(np.int64)
        return rng.binomial(tested, probability, (size, len(self))).astype(float)

    def inversions(self, failed: Floats) -> Bools:
        """Where the fraction failed is below that of the previous test on the same schedule."""
        falls = np.diff(failed / self.tested, prepend=0) < 0
        falls[:, run_starts(self.profile)] = False
        return falls

    def weights(self, failed: Floats, kind: str) -> Floats:
        """n, or X (1 - X/n) with X kept half a unit from 0 and n, where that would be zero."""
        if kind == "tested":
            return np.broadcast_to(self.tested, failed.shape)
        inside = np.clip(failed, 0.5, self.tested - 0.5)
        return inside * (1 - inside / self.tested)

    def blocks(self, failed: Floats, kind: str) -> tuple[Ints, Floats, Floats]:
        """Pool adjacent violators: each block's start in `failed.flat`, mean and weight."""
        fraction, weight = (failed / self.tested).ravel(), self.weights(failed, kind).ravel()
        # Lifting each series above the one before lets a single call pool them all.
        series = np.arange(len(failed))[:, None] * len(self.schedules) + self.profile
        lifted = fraction + 2 * series.ravel()
        starts = isotonic_regression(lifted, weights=weight).blocks[:-1].astype(np.intp)
        total = np.add.reduceat(weight, starts)
        return starts, np.add.reduceat(fraction * weight, starts) / total, total

    def pool(self, failed: Floats, kind: str) -> Floats:
        """The failures n f*, where f* is the isotonic regression of the fractions on time."""
        starts, means, _ = self.blocks(failed, kind)
        return means.repeat(np.diff(starts, append=failed.size)).reshape(failed.shape) * self.tested
