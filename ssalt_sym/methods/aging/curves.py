"""Kernel estimates of one test's density, CDF and aging intensity."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ssalt_sym.arrays import Floats, as_floats, unwrap
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.display import Result, Table, plural
from ssalt_sym.errors import InputError, NotEstimableError
from ssalt_sym.methods.aging.samples import WHO, Samples
from ssalt_sym.methods.aging.smoothing import Smoothed, Smoothing
from ssalt_sym.methods.scope import plain_data
from ssalt_sym.pickling.stored import remembered

_FEW_FAILURES = 10
_FEW_DISTINCT = 0.5


@dataclass(frozen=True, eq=False, repr=False)
class KernelCurves(Result):
    """Estimates that assume no family. Each takes a time or an array of times.

    A change time belongs to the earlier step.
    """

    data: LifeData
    smoothing: Smoothing
    samples: Samples
    smoothed: Smoothed

    @property
    def change_times(self) -> tuple[float, ...]:
        """The changes of stress that some unit lived to see."""
        return self.samples.schedule.change_times

    @property
    def bandwidths(self) -> tuple[float, ...]:
        """The kernel's standard deviation in each step: in time, or in its logarithm for "log"."""
        return tuple(self.smoothed.bandwidths[0].tolist())

    @property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        counts = [int(failures.count.sum()) for failures in self.samples.by_step]
        found = [
            f"Step {number} has only {count} failures, so its kernel estimate is rough."
            for number, count in enumerate(counts, 1)
            if count < _FEW_FAILURES
        ]
        distinct = sum(len(np.unique(failures.time)) for failures in self.samples.by_step)
        if distinct < _FEW_DISTINCT * sum(counts):
            found.append(
                f"The {sum(counts):,} failures fall at only {distinct:,} different times. A "
                "bandwidth finer than their rounding overstates the density at each of them."
            )
        planned = self.data.schedules[self.data.profile[self.data.count.argmax()]].steps
        if unused := planned - len(counts):
            found.append(f"No unit reached the last {plural(unused, 'step')} of the schedule.")
        if self.samples.horizon[0] < np.inf and self.smoothing.boundary != "fold":
            found.append(
                "Units were still running at the end, so the kernel estimate of the hazard sags "
                "before it. The boundary 'fold' allows for that."
            )
        return (*self.data.warnings, *found)

    def _apply(self, function: Callable[[int, Floats], Floats], time: ArrayLike) -> Any:
        time = as_floats("The time", time)
        if not (np.isfinite(time) & (time > 0)).all():
            raise InputError("A kernel estimate needs finite times above 0.")
        if (time > (horizon := self.samples.horizon[0])).any():
            raise NotEstimableError(
                f"The test stopped at {horizon:g} with units still running, so the data say "
                f"nothing of time {time.max():g}. Ask for earlier times, or fit a model."
            )
        step, values = np.searchsorted(self.change_times, time), np.empty(time.shape)
        with np.errstate(all="ignore"):
            for j in np.unique(step):
                values[step == j] = function(j, time[step == j][None])[0]
        if not np.isfinite(values).all():
            raise NotEstimableError(
                f"Time {time[~np.isfinite(values)].flat[0]:g} is too far from the failures for a "
                "kernel estimate. Ask for times between the first failure and the last."
            )
        return unwrap(values)

    def density(self, time: ArrayLike) -> Any:
        """g(t): a mixture of the steps' kernel densities, weighted by their shares of failures."""
        return self._apply(self.smoothed.density, time)

    def cdf(self, time: ArrayLike) -> Any:
        """G(t). Unless the boundary is "fold", it jumps up to the empirical CDF at each change."""
        return self._apply(self.smoothed.cdf, time)

    def aging_intensity(self, time: ArrayLike) -> Any:
        """-t g(t) / ((1 - G(t)) ln(1 - G(t)))."""
        return self._apply(self.smoothed.aging_intensity, time)

    def headline(self) -> str:
        return f"Stepwise kernel estimates from {plural(self.data.failures, 'failure')}."

    def tables(self) -> list[Table]:
        unit = "ln time" if self.smoothing.boundary == "log" else "time"
        rows = list(enumerate(self.bandwidths, 1))
        return [
            Table(
                "Smoothing", ("step", f"bandwidth ({unit})"), rows, f"{self.smoothing.describe()}."
            ),
            self.data.table(),
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "smoothing": asdict(self.smoothing) | {"bandwidths": list(self.bandwidths)},
            "data": self.data.to_dict(),
            "warnings": list(self.warnings),
        }


@remembered("ssalt_sym.methods.aging.kernel_curves")
def kernel_curves(data: LifeData, *, smoothing: Smoothing | None = None) -> KernelCurves:
    """Smooth each step's failures on their own, and join the steps.

    The data are exact failures and survivors on one schedule, with three or more failures in each
    step. Under censoring a failure weighs what the Kaplan-Meier curve drops there.
    """
    smoothing = Smoothing() if smoothing is None else smoothing
    if not isinstance(smoothing, Smoothing):
        raise InputError(
            "Give the smoothing as Smoothing(boundary=..., kernel=..., bandwidth=...)."
        )
    data = plain_data(data, WHO)
    samples = Samples.of(data)
    samples.require_failures()
    return KernelCurves(data, smoothing, samples, Smoothed(samples, smoothing))
