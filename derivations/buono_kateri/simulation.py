"""The paper's simulated tests, and what is measured on them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

from derivations.buono_kateri.notation import T, n, n1, n2, tau
from derivations.claims import Claim, Measured, Outcome, compare_figures
from ssalt_sym.algebra.codegen import to_numpy
from ssalt_sym.arrays import Bools, Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.errors import NotEstimableError
from ssalt_sym.life_model import Model
from ssalt_sym.methods.aging import Smoothing
from ssalt_sym.methods.aging.divergence import cumulative_kls
from ssalt_sym.methods.aging.estimator import SCALE_RULES, estimate_scales, life_under
from ssalt_sym.methods.aging.samples import Samples
from ssalt_sym.methods.aging.smoothing import BOUNDARIES
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.numeric.rows import Rows
from ssalt_sym.studies import run_chunks

REPLICATIONS = 10_000
CHECKED_REPLICATIONS = 2_000
AS_DESCRIBED = Smoothing(boundary="log")
"""Our reading of Section 4's kernel estimate "with positive support"."""


@dataclass(frozen=True)
class Design:
    """Exponential lives, all run to failure."""

    schedule: Schedule
    scales: tuple[float, ...]
    units: int = 80

    @property
    def life(self) -> Distribution:
        """The true distribution."""
        return life_under(self.schedule, np.array(self.scales))

    def test(self, times: Floats) -> LifeData:
        """These failure times as data."""
        return LifeData.from_times(times, schedule=self.schedule)


EXAMPLE_2 = Design(Schedule([18.2]), (33, 7))
EXAMPLE_3 = Design(Schedule([18.2, 24]), (33, 7, 3))


def small_test(seed: int, each: int = 4) -> tuple[LifeData, dict[Any, Any]]:
    """A test small enough to read formulas on, with `each` and `each + 1` failures in its steps."""
    rng, (change,) = np.random.default_rng(seed), EXAMPLE_2.schedule.change_times
    times = np.sort([*rng.uniform(0, change, each), *(change + rng.exponential(7, each + 1))])
    values = {T: times, tau: change, n: len(times), n1: each, n2: each + 1}
    return EXAMPLE_2.test(times), values


@dataclass(frozen=True, eq=False)
class Run:
    """The simulated tests that have both estimates, a row each. `aging` is by scale rule."""

    design: Design
    times: Floats
    mle: Floats
    aging: Mapping[str, Floats]
    dropped: int

    def cumulative_kl(self, scales: Floats) -> Floats:
        """The divergence of each test's `scales` from its empirical CDF."""
        return cumulative_kls(_samples(self.design, self.times), scales)

    def kl(self, scales: Floats) -> Floats:
        """KL(truth, estimate) for each test, from the closed form."""
        design = self.design
        function = _kl_function(design.schedule.steps)
        return function(*design.schedule.change_times, *design.scales, *scales.T)


@cache
def _kl_function(steps: int) -> Any:
    derived = Model("exponential").derive(steps)
    divergence = derived.kl_divergence()
    own = [*derived.change_times, *derived.parameters]
    return to_numpy([*own, *sorted(divergence.free_symbols - set(own), key=str)], divergence)


def _samples(design: Design, times: Floats) -> Samples:
    return Samples.from_rows(Rows.from_grid(times, times), design.schedule)


def _chunk(
    design: Design, smoothing: Smoothing, rng: np.random.Generator, size: int
) -> list[Floats]:
    times = design.life.sample((size, design.units), rng)
    fitted = estimate_scales(_samples(design, times), smoothing)
    columns = fitted.samples.time, fitted.mle, *map(fitted.aging, SCALE_RULES)
    return [column[fitted.found] for column in columns]


@lru_cache(maxsize=6)
def simulate(design: Design, smoothing: Smoothing, seed: int, replications: int) -> Run:
    """The same seed gives the same tests, whatever the smoothing."""
    chunks = run_chunks(partial(_chunk, design, smoothing), replications, chunk=500, seed=seed)
    times, mle, *aging = map(np.concatenate, zip(*chunks, strict=True))
    if len(mle) < 2:
        raise NotEstimableError("A study needs two or more tests. Ask for more replications.")
    return Run(
        design, times, mle, dict(zip(SCALE_RULES, aging, strict=True)), replications - len(mle)
    )


def checked_run(design: Design) -> Run:
    """The smaller run behind the checks."""
    return simulate(design, AS_DESCRIBED, 0, CHECKED_REPLICATIONS)


def mean_of(values: Floats | Bools, *, published: bool = False) -> Measured:
    """The error is that of the difference from the paper's figure, if it is a `published` one."""
    variance = values.var(ddof=1) * (1 / len(values) + published / REPLICATIONS)
    return Measured(float(values.mean()), float(np.sqrt(variance)))


def _deviation_of(values: Floats) -> Measured:
    deviation = float(values.std(ddof=1))
    squares = mean_of((values - values.mean()) ** 2, published=True)
    return Measured(deviation, squares.error / (2 * deviation))


def _percent(happened: Bools) -> Measured:
    return mean_of(np.where(happened, 100.0, 0.0), published=True)


def moments(run: Run) -> dict[str, Measured]:
    """The entries of Table 1 or 2."""
    found = {}
    for name, estimates in (("MLE", run.mle), ("AI estimate", run.aging["length"])):
        for step, values in enumerate(estimates.T, 1):
            found[f"mean of the {name} of theta_{step}"] = mean_of(values, published=True)
            found[f"s.d. of the {name} of theta_{step}"] = _deviation_of(values)
    return found


def wins(run: Run, rule: str = "length") -> dict[str, Measured]:
    """How often the AI estimate is closer to the truth than the MLE."""
    aging, mle = (np.abs(one / run.design.scales - 1) for one in (run.aging[rule], run.mle))
    found = {
        f"% closer for theta_{step}": _percent(closer)
        for step, closer in enumerate((aging < mle).T, 1)
    }
    return found | {"% closer in summed relative error": _percent(aging.sum(1) < mle.sum(1))}


def divergence_wins(run: Run, rule: str = "length") -> dict[str, Measured]:
    """How often the AI estimate has the smaller divergence."""
    return {
        f"% with the smaller {name}": _percent(divergence(run.aging[rule]) < divergence(run.mle))
        for name, divergence in (("KL", run.kl), ("cumulative KL", run.cumulative_kl))
    }


def on_any_reading(
    published: Mapping[str, float],
    measure: Callable[[Run, str], dict[str, Measured]],
    design: Design,
) -> Claim:
    """That the figures reproduce with some boundary and scale rule; the paper names none."""
    readings = {
        (boundary, rule): measure(run, rule)
        for boundary in BOUNDARIES
        for run in [simulate(design, Smoothing(boundary=boundary), 0, CHECKED_REPLICATIONS)]
        for rule in SCALE_RULES
    }

    def judge(numbers: Mapping[str, float]) -> Outcome:
        def worst_gap(reading: tuple[str, str]) -> float:
            ours = readings[reading]
            return max(
                abs(x - ours[label].value) / ours[label].error for label, x in numbers.items()
            )

        boundary, rule = nearest = min(readings, key=worst_gap)
        found = compare_figures(numbers, readings[nearest])
        evidence = (
            f"The paper's kernel and stopping rule are not stated. The nearest of our "
            f"{len(readings)} choices is the boundary '{boundary}' with the scale rule '{rule}'."
        )
        return Outcome(found.holds, found.method, f"{evidence} {found.evidence}")

    return Claim(published, judge, nudge=0.25)
