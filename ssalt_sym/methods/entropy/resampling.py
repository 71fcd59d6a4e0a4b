"""The three statistics of a batch of samples, and their parametric bootstrap."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.methods.entropy import rounding
from ssalt_sym.methods.entropy.spacings import ESTIMATORS, Window
from ssalt_sym.methods.entropy.tampering import Fits, failures_by_step, has_mle, kl_from_entropy
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.studies import run_chunks

_VALUES_IN_A_CHUNK = 40_000


def kl_statistics(fits: Fits, lives: Floats, window: Window) -> Floats:
    """(samples, estimators), from each sample's sorted lives."""
    entropies = np.stack([window.entropy(name, lives) for name in ESTIMATORS], axis=1)
    return kl_from_entropy(entropies, fits.mean_life[:, None])


@dataclass(frozen=True)
class Procedure:
    """What is done alike to the real test and to each simulated one."""

    schedule: Schedule
    window: Window
    resolution: float | None

    def statistics(self, times: Floats) -> Floats:
        """(samples, estimators), from sorted times as recorded, with a failure in every step."""
        fits = Fits.of(self.schedule, times)
        if self.resolution:
            times = rounding.spread(times, self.resolution)
        return kl_statistics(fits, fits.lives(times), self.window)

    def bootstrap(self, times: Floats, replications: int, seed: int) -> tuple[Floats, Ints]:
        """The statistics, and the number of ties, of tests drawn from the fit to `times`.

        Each keeps the real test's number of failures in every step. Left free, those numbers would
        often be 0, and with many steps hardly a sample would have an MLE.
        """
        fits = Fits.of(self.schedule, times[None])
        counts = failures_by_step(self.schedule, times[None])[0]
        task = partial(self._simulate, fits.layout.coordinates, fits.points[0], counts)
        chunk = max(1, _VALUES_IN_A_CHUNK // (len(times) + len(counts) ** 2))
        statistics, ties = zip(*run_chunks(task, replications, chunk=chunk, seed=seed), strict=True)
        return np.concatenate(statistics), np.concatenate(ties)

    def _simulate(
        self,
        coordinates: Coordinates,
        point: Floats,
        counts: Ints,
        rng: np.random.Generator,
        size: int,
    ) -> tuple[Floats, Ints]:
        changes = self.schedule.change_times
        life = Distribution(coordinates, point, 0.0, Schedule(changes))
        edges = life.cdf([0, *changes, np.inf])
        shares = rng.uniform(
            edges[:-1].repeat(counts), edges[1:].repeat(counts), (size, sum(counts))
        )
        times = life.quantile(np.sort(shares))
        if self.resolution:
            times = rounding.rounded(times, self.resolution, self.schedule)
        times = times[has_mle(self.schedule, times)]  # rounding can carry a time over a change
        statistics = self.statistics(times) if len(times) else np.empty((0, len(ESTIMATORS)))
        return statistics, rounding.repeats(times).sum(axis=1)
