"""Small life tests, simulated with SciPy alone, and whether ssalt's bounds on their B10 miss."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import stats

import ssalt_sym as ss

TAILS = np.array([0.1, 0.05, 0.025])
LIVES = {
    "weibull": stats.weibull_min(2),
    "lognormal": stats.lognorm(0.6),
    "loglogistic": stats.fisk(3),
    "exponential": stats.expon(),
    "exponential2": stats.expon(),
}
STRESS, CHANGES, EXPONENT = np.array([1.0, 1.5, 2.2]), np.array([0.35, 0.55]), 2


class Design(NamedTuple):
    """`failing` is the share of the units that is expected to fail."""

    family: str
    plan: str
    censoring: str
    units: int
    failing: float = 1.0
    use: float = 1.0
    rule: str = "ce"

    def __str__(self):
        plan = f"{self.plan}{' (TFR)' * (self.rule == 'tfr')}{', outside' * (self.use < 1)}"
        failures = round(self.units * self.failing)
        return f"{self.family}, {plan}, {self.censoring} | {self.units} ({failures})"

    @property
    def threshold(self):
        return 0.15 * (self.family == "exponential2")

    @property
    def b10(self):
        return self.threshold + LIVES[self.family].ppf(0.1) * self.use**-EXPONENT

    def times(self, ages, stress):
        """When units at `stress`, or in the steps, reach these ages."""
        if self.plan != "steps":
            return self.threshold + ages * stress**-EXPONENT
        power = 2 if self.rule == "tfr" else 1  # the Weibull's hazard adds up in time squared
        edges = np.array([0, *(CHANGES - self.threshold), 1e3]) ** power
        reached = np.append(0, np.cumsum(np.diff(edges) * STRESS ** (EXPONENT * power)))
        return self.threshold + np.interp(ages**power, reached, edges) ** (1 / power)

    def draw(self, rng):
        life, ovens = LIVES[self.family], 3 if self.plan == "ovens" else 1
        stress = STRESS[:ovens, None] * np.ones((ovens, self.units // ovens))
        times = np.sort(self.times(life.ppf(rng.random(stress.shape)), stress))
        stop = np.full((ovens, 1), np.inf)
        if self.censoring == "Type II":
            stop = times[:, [round(self.failing * times.shape[1]) - 1]]
        elif self.censoring != "complete":
            grid = life.ppf(np.linspace(0, 1, 2001)[1:-1])
            stop[:] = np.quantile(self.times(grid, stress[:, :1]), self.failing)
        lower, upper = np.minimum(times, stop), np.where(times <= stop, times, np.inf)
        if self.censoring == "inspected":
            looks = np.linspace(0, stop[0, 0], 7)
            after = np.searchsorted(looks, lower)
            lower, upper = np.where(times <= stop, (looks[after - 1], looks[after]), (lower, upper))
        history = {
            "constant": {},
            "ovens": {"stress": stress.ravel()},
            "steps": {"schedule": ss.Schedule(CHANGES, STRESS)},
        }
        return ss.LifeData(lower.ravel(), upper.ravel(), **history[self.plan])

    def life(self, data):
        if self.plan == "constant":
            return ss.Model(self.family).fit(data, require_estimate=False).at()
        model = ss.Model(self.family, self.rule, "power")
        return model.fit(data, require_estimate=False).at(self.use)


DESIGNS = [
    Design("weibull", "constant", "complete", 10),
    Design("weibull", "constant", "Type II", 15, 0.4),
    Design("weibull", "constant", "Type I", 20, 0.4),
    Design("weibull", "constant", "inspected", 25, 0.7),
    Design("weibull", "ovens", "Type I", 30, 0.5, 0.6),
    Design("weibull", "ovens", "Type II", 39, 0.62, 0.6),
    Design("weibull", "steps", "complete", 15, 1, 0.6),
    Design("weibull", "steps", "Type I", 30, 0.6, rule="tfr"),
    Design("weibull", "steps", "complete", 40, 1, 0.6),
    Design("lognormal", "constant", "complete", 8),
    Design("lognormal", "ovens", "Type I", 24, 0.6, 0.6),
    Design("lognormal", "ovens", "inspected", 36, 0.6, 0.6),
    Design("lognormal", "steps", "Type II", 20, 0.75, 0.6),
    Design("loglogistic", "constant", "Type I", 15, 0.6),
    Design("loglogistic", "ovens", "complete", 12, 1, 1.5),
    Design("loglogistic", "steps", "inspected", 40, 0.85),
    Design("exponential", "steps", "Type I", 10, 0.8),
    Design("exponential", "ovens", "inspected", 18, 0.6, 0.6),
    Design("exponential2", "constant", "complete", 20),
    Design("exponential2", "steps", "Type II", 20, 0.8),
]


def tail_misses(interval, estimate, truth):
    """(lower and upper, TAILS). Only a miss has a wider bound tried."""
    found = np.zeros((2, len(TAILS)))
    for i, (side, sign) in enumerate((("lower", 1), ("upper", -1))):
        if sign * (estimate - truth) < 0:  # a bound never passes the estimate
            continue
        for j, tail in enumerate(TAILS):
            if sign * (getattr(interval(level=1 - tail, side=side), side) - truth) <= 0:
                break
            found[i, j] = 1
    return found


def misses(design, rng, size, method="calibrated"):
    """Of B10: (tests, lower and upper, TAILS); NaN for no answer."""
    found = np.full((size, 2, len(TAILS)), np.nan)
    for one in found:
        try:
            life = design.life(design.draw(rng))
        except ss.NotEstimableError:
            continue
        interval = partial(life.quantile_interval, 0.1, method=method)
        one[:] = tail_misses(interval, life.quantile(0.1), design.b10)
    return found
