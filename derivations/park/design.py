"""A paper's simulated test, and samples of it carried back to use conditions."""

from dataclasses import dataclass

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.methods.entropy.spacings import Window
from ssalt_sym.methods.entropy.tampering import MODEL, Fits, failures_by_step, kl_from_entropy


@dataclass(frozen=True, eq=False)
class Samples:
    """Sorted samples that have an MLE: the `true` lives at use, and the estimated `lives`."""

    true: Floats
    lives: Floats
    mean_life: Floats

    def kl(self, estimator: str, window: Window) -> Floats:
        """Each sample's statistic."""
        return kl_from_entropy(window.entropy(estimator, self.lives), self.mean_life)


@dataclass(frozen=True)
class Design:
    """The true rate at use, the tampering coefficients and the change times."""

    rate: float
    coefficients: tuple[float, ...]
    change_times: tuple[float, ...]

    @property
    def schedule(self) -> Schedule:
        """The steps."""
        return Schedule(self.change_times)

    def draw(self, units: int, rng: np.random.Generator, size: int) -> Samples:
        """`size` tests of so many units, less those that leave a step without a failure."""
        alphas = {f"alpha_{j}": value for j, value in enumerate(self.coefficients, 1)}
        scale = {"scale_1" if alphas else "scale": 1 / self.rate}
        life = MODEL.distribution(scale | alphas, self.schedule)
        times = np.sort(life.sample((size, units), rng))
        times = times[failures_by_step(self.schedule, times).all(axis=1)]
        if not len(times):
            return Samples(times, times, np.empty(0))
        fits = Fits.of(self.schedule, times)
        return Samples(life.cumulative_hazard(times) / self.rate, fits.lives(times), fits.mean_life)
