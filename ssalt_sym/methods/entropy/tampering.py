"""The exponential tampered random variable: its MLE, and lives carried back to the first step."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ssalt_sym import limits
from ssalt_sym.arrays import Bools, Floats, Ints
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule, Steps
from ssalt_sym.display import Result, Table, plural
from ssalt_sym.errors import InputError, NotEstimableError
from ssalt_sym.inference.mle import estimate
from ssalt_sym.life_model import Model
from ssalt_sym.methods.entropy.spacings import sample_entropy
from ssalt_sym.methods.scope import plain_data
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.life import cumulative_hazards
from ssalt_sym.numeric.life_likelihood import LifeLikelihood
from ssalt_sym.numeric.rows import Rows

MODEL = Model("exponential", rule="trv")
_OTHERWISE = "Use `ssalt fit` or `ssalt compare`, which allow for that."
_COEFFICIENTS_NAMED = 5


def kl_from_entropy(entropy: Any, mean_life: Any) -> Any:
    """The divergence of a density from the exponential with the same mean."""
    return 1 + np.log(mean_life) - entropy


def failures_by_step(schedule: Schedule, times: Floats) -> Ints:
    """The counts, (samples, steps), of failure times, (samples, units)."""
    samples, steps = len(times), schedule.steps
    cell = np.searchsorted(schedule.change_times, times) + steps * np.arange(samples)[:, None]
    return np.bincount(cell.ravel(), minlength=samples * steps).reshape(samples, steps)


@dataclass(frozen=True, eq=False)
class Fits:
    """The MLEs of a batch of complete samples."""

    layout: Layout
    points: Floats
    found: Bools

    @classmethod
    def of(cls, schedule: Schedule, times: Floats, upper: Floats | None = None) -> "Fits":
        """Fit each row of `times`, or of intervals from there to `upper`, with a scale a step."""
        steps = [Schedule(schedule.change_times)]
        layout = Layout(Coordinates.of(MODEL, steps), Steps.of(steps))
        rows = Rows.from_grid(times, times if upper is None else upper)
        optimum = estimate(LifeLikelihood(layout, rows)).optimum
        return cls(layout, optimum.point, optimum.found)

    @property
    def parameters(self) -> dict[str, Floats]:
        """The mean life in the first step, then the tampering coefficients."""
        return self.layout.coordinates.values(self.points)

    @property
    def mean_life(self) -> Floats:
        """In the first step."""
        return next(iter(self.parameters.values()))

    def lives(self, times: Floats) -> Floats:
        """The time in the first step that gives the same cumulative hazard as each of `times`."""
        hazards = cumulative_hazards(self.layout, Rows.from_grid(times, times), self.points)[0]
        return hazards.reshape(times.shape) * self.mean_life[:, None]


def complete_sample(data: LifeData) -> tuple[LifeData, Schedule, Floats]:
    """The data, their one schedule and every unit's failure time, in order; or why not."""
    data = plain_data(data, "the entropy method")
    used = data.count > 0
    if survivors := data.units - data.failures:
        raise NotEstimableError(
            f"The data are censored: {survivors:,} of {data.units:,} units had not failed. The "
            f"entropy method needs every unit's failure time. {_OTHERWISE}"
        )
    if inexact := int(data.count @ (data.lower != data.upper)):
        raise NotEstimableError(
            f"For {plural(inexact, 'unit')} the failure is known only to lie in an interval. The "
            f"entropy method needs every unit's failure time. {_OTHERWISE}"
        )
    schedules = [data.schedules[profile] for profile in np.unique(data.profile[used])]
    if len({(one.change_times, one.stress) for one in schedules}) > 1:
        raise NotEstimableError(
            f"The units ran on {len(schedules):,} schedules or constant stresses, and the entropy "
            "method takes one. Give it the rows of one at a time."
        )
    if data.units > limits.ROWS or schedules[0].steps > limits.FREE_SCALES:
        raise InputError(
            f"The entropy method takes at most {limits.ROWS:,} units and {limits.FREE_SCALES} "
            "steps. Use `ssalt fit` with a life-stress law."
        )
    return data, schedules[0], np.sort(data.upper[used].repeat(data.count[used].astype(int)))


def _require_mle(schedule: Schedule, times: Floats) -> None:
    empty = np.flatnonzero(failures_by_step(schedule, times[None])[0] == 0)
    if len(empty):
        step = int(empty[0])
        others = f" (nor in {plural(len(empty) - 1, 'other step')})" * (len(empty) > 1)
        change = schedule.change_times[max(step - 1, 0)]
        remedy = (
            f"No unit reached it, so leave the change at {change:g} and any later one out of the "
            "schedule."
            if step and times[-1] <= change
            else "Use `ssalt fit` with a life-stress law, which needs no failure in each step."
        )
        raise NotEstimableError(
            f"No unit failed in step {step + 1}{others}, so the tampering coefficients have no "
            f"estimate. {remedy}"
        )


@dataclass(frozen=True, eq=False, repr=False)
class TamperedFit(Result):
    """Exponential lives whose remainder is multiplied by a coefficient at each change of stress.

    `mean_life` is that of the first step, which stands for use conditions. `lives` are the failure
    times carried back to that step, in rising order; their mean is `mean_life`.
    """

    data: LifeData
    schedule: Schedule
    mean_life: float
    coefficients: tuple[float, ...]
    lives: Floats

    @property
    def rate(self) -> float:
        """The failure rate in the first step: Park, Yoon and Cho's theta."""
        return 1 / self.mean_life

    @property
    def parameters(self) -> dict[str, float]:
        """`mean_life`, `rate`, and the coefficients `alpha_1`, `alpha_2`, ..."""
        named = {f"alpha_{j}": value for j, value in enumerate(self.coefficients, 1)}
        return {"mean_life": self.mean_life, "rate": self.rate} | named

    @property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        """A caution for each of the papers' premises that the estimates or stresses go against."""
        found, levels = list(self.data.warnings), self.schedule.levels
        above = [f"alpha_{j} = {a:.4g}" for j, a in enumerate(self.coefficients, 1) if a > 1 + 1e-9]
        if above:
            more = ", ..." * (len(above) > _COEFFICIENTS_NAMED)
            found.append(
                f"The method takes each tampering coefficient to be below 1, but its estimates are "
                f"not bounded: {', '.join(above[:_COEFFICIENTS_NAMED])}{more}. Life seems to "
                "lengthen at such a change. Check the schedule; `ssalt fit --ordered` keeps life "
                "from rising with stress."
            )
        if levels[0] > min(levels):
            found.append(
                f"Lives are carried back to the first step's stress, {levels[0]:g}, which is not "
                "the lowest of the test."
            )
        return tuple(found)

    def kl_statistic(
        self, *, estimator: str = "vasicek", window: int | None = None, edges: str = "rank"
    ) -> float:
        """-H - ln(rate) + 1, where H is `sample_entropy` of `lives` with these options."""
        entropy = sample_entropy(self.lives, estimator=estimator, window=window, edges=edges)
        return float(kl_from_entropy(entropy, self.mean_life))

    def headline(self) -> str:
        return f"If lives are exponential, their mean in the first step is {self.mean_life:.6g}."

    def tables(self) -> list[Table]:
        note = "The mean life and the rate are those of the first step."
        if self.coefficients:
            note += " Change j of stress multiplies the remaining life by alpha_j."
        rows = list(self.parameters.items())
        return [Table("Maximum likelihood", ("", "estimate"), rows, note), self.data.table()]

    def to_dict(self) -> dict[str, Any]:
        return {
            "parameters": {name: {"estimate": value} for name, value in self.parameters.items()},
            "lives": self.lives.tolist(),
            "data": self.data.to_dict(),
            "warnings": list(self.warnings),
        }


def fit_times(data: LifeData, schedule: Schedule, times: Floats) -> TamperedFit:
    """Fit the sorted failure `times` of `data`."""
    _require_mle(schedule, times)
    fits = Fits.of(schedule, times[None])
    mean_life, *coefficients = (float(value[0]) for value in fits.parameters.values())
    lives = fits.lives(times[None])[0]
    lives.flags.writeable = False
    return TamperedFit(data, schedule, mean_life, tuple(coefficients), lives)


def fit_tampered(data: LifeData) -> TamperedFit:
    """The MLE of the exponential tampered random variable, with one coefficient for each change.

    Every unit must have failed, at a known time, on one schedule, and every step must have a
    failure; else NotEstimableError. Source: Park, Yoon and Cho, for two and three steps.
    """
    return fit_times(*complete_sample(data))
