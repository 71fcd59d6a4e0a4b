"""The three statistics of a batch of samples, and their parametric bootstrap."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.errors import NotEstimableError
from ssalt_sym.methods.entropy.rounding import Grid, repeats
from ssalt_sym.methods.entropy.spacings import ESTIMATORS, Window
from ssalt_sym.methods.entropy.tampering import MODEL, Fits, failures_by_step, kl_from_entropy
from ssalt_sym.studies import run_chunks

_VALUES_IN_A_CHUNK = 40_000


@dataclass(frozen=True)
class Procedure:
    """What is done alike to the real test and to each simulated one. No `grid`: exact times."""

    schedule: Schedule
    window: Window
    grid: Grid | None = None

    def statistics(self, times: Floats) -> Floats:
        """(samples, estimators), from sorted times as recorded, with a failure in every step."""
        fits = Fits.of(self.schedule, times)
        lives = fits.lives(self.grid.spread(times) if self.grid else times)
        entropies = np.stack([self.window.entropy(name, lives) for name in ESTIMATORS], axis=1)
        return kl_from_entropy(entropies, fits.mean_life[:, None])

    def bootstrap(self, times: Floats, replications: int, seed: int) -> tuple[Floats, Ints]:
        """The statistics, and the number of ties, of tests drawn from the fit to `times`.

        Each keeps the real test's number of failures in every step. Left free, those numbers would
        often be 0, and with many steps hardly a sample would have an MLE.
        """
        changes = self.schedule.change_times
        known = self.grid.intervals(times[None]) if self.grid else (times[None],)
        fits = Fits.of(self.schedule, *known)
        ends = np.array([0, *(self.grid.latest(changes) if self.grid else changes), np.inf])
        if self.grid and not (fits.found[0] and np.diff(ends).all()):
            raise NotEstimableError(
                f"Times rounded to {self.grid.resolution:.6g} are too coarse to tell the mean life "
                "in every step. Give a finer resolution, or give the failures as inspection "
                "intervals to `ssalt fit` with a life-stress law."
            )
        counts = failures_by_step(self.schedule, times[None])[0]
        task = partial(self._simulate, fits.parameters, ends, counts)
        chunk = max(1, _VALUES_IN_A_CHUNK // (len(times) + len(counts) ** 2))
        statistics, ties = zip(*run_chunks(task, replications, chunk=chunk, seed=seed), strict=True)
        return np.concatenate(statistics), np.concatenate(ties)

    def _simulate(
        self,
        parameters: dict[str, Floats],
        ends: Floats,
        counts: Ints,
        rng: np.random.Generator,
        size: int,
    ) -> tuple[Floats, Ints]:
        changes = self.schedule.change_times
        life = MODEL.distribution(parameters, Schedule(changes))
        failed = life.cdf(ends)[0]
        low, high = failed[:-1].repeat(counts), failed[1:].repeat(counts)
        times = life.quantile(np.sort(rng.uniform(low, high, (size, len(low)))))[0]
        if self.grid:
            times = self.grid.record(times, changes)
        return self.statistics(times), repeats(times).sum(axis=1)
