"""What can be asked of an exact posterior, before any of it is put into words."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, special

from ssalt_bayes.exact import compiled
from ssalt_bayes.exact.formulas import Formulas
from ssalt_bayes.exact.joint import Joint, Quantity
from ssalt_bayes.exact.marginals import Marginal, Predictive
from ssalt_bayes.exact.priors import FACTOR, Prior
from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule, Steps
from ssalt_sym.display import Result
from ssalt_sym.errors import InputError, require_choice, require_fraction, require_time
from ssalt_sym.inference.bounds.intervals import Bounds, Interval
from ssalt_sym.life_model import Model
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.pickling.stored import remembered


def scale_names(steps: int) -> list[str]:
    """As a fit names them."""
    return [f"scale_{j + 1}" for j in range(steps)] if steps > 1 else ["scale"]


def credible(law: Marginal, bounds: Bounds) -> Interval:
    """The median and the limits that leave `bounds.tail` beyond each."""
    return Interval(
        law.quantile(0.5),
        -np.inf if bounds.side == "upper" else law.quantile(bounds.tail),
        np.inf if bounds.side == "lower" else law.quantile(1 - bounds.tail),
    )


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Result):
    """`failures` and `time_on_test` are the sufficient statistics, one for each stress level.

    A `stress` or `use_stress` is one of the test's; by default the lowest, or the first step.
    """

    model: Model
    data: LifeData
    priors: Mapping[str, Prior]
    failures: Floats
    time_on_test: Floats
    coordinates: Coordinates
    _joint: Joint

    @property
    def formulas(self) -> Formulas:
        """The SymPy forms of this posterior, for its number of stress levels."""
        return self._joint.formulas

    @property
    def log_marginal_likelihood(self) -> float:
        """On the time scale, with no combinatorial constant, as `Fit.loglik` is."""
        return self._joint.log_marginal_likelihood

    @cached_property
    def _marginals(self) -> dict[str, Marginal]:
        steps = len(self.failures)
        named = {name: Quantity(j) for j, name in enumerate(scale_names(steps))}
        named |= {f"alpha_{j}": Quantity(j, j - 1) for j in range(1, steps)}
        return {name: Marginal(name, self._joint, quantity) for name, quantity in named.items()}

    @remembered(".marginal")
    def marginal(self, parameter: str) -> Marginal:
        """The posterior of a scale, a coefficient, a failure rate `lambda_j` or the `use_rate`.

        It has a CDF, quantiles, moments and Bayes estimates.
        """
        steps = len(self.failures)
        inverses = {f"lambda_{j + 1}": Quantity(j) for j in range(steps)}
        inverses["use_rate"] = Quantity(self.step_at(None))
        inverses |= {FACTOR: Quantity(1, 0)} if FACTOR in self.priors else {}
        name = require_choice("parameter", parameter, [*self._marginals, *inverses])
        return self._marginals.get(name) or Marginal(name, self._joint, inverses[name], -1)

    def scale_in(self, step: int, over: int | None = None) -> Marginal:
        """The posterior of the scale at a level, or of its ratio to another's, from 0."""
        return Marginal(scale_names(len(self.failures))[step], self._joint, Quantity(step, over))

    @cached_property
    def parameters(self) -> dict[str, float]:
        """The posterior median of every scale and coefficient."""
        return {name: law.quantile(0.5) for name, law in self._marginals.items()}

    def interval(self, parameter: str, *, level: float = 0.95, side: str = "both") -> Interval:
        """The median and equal-tailed credible limits, or one limit at the whole `level`."""
        return credible(self.marginal(parameter), Bounds(level, side=side))

    @cached_property
    def prior_share(self) -> dict[str, float]:
        """How much of the posterior of each scale is prior, from 0 to 1.

        The posterior is as narrow, in log scale, as some number of failures would make it. This is
        the part of that number that the step did not see: a / (a + n) under a gamma prior.
        """

        def share(step: int) -> float:
            variance = self._joint.log_scale_variance(step)
            worth = optimize.brentq(
                lambda x: special.polygamma(1, np.exp(x)) / variance - 1, -20, 60
            )
            return max(0.0, 1 - float(self.failures[step] / np.exp(worth)))

        return {
            name: share(j) for j, name in enumerate(list(self._marginals)[: len(self.failures)])
        }

    def step_at(self, stress: Any) -> int:
        """Which level, in order of first use and from 0, this constant stress is."""
        coordinates = self.coordinates
        if isinstance(level := coordinates.use(stress), Schedule):
            raise InputError(
                "An exact posterior has limits for life at one tested stress, not under a schedule "
                "of use. Give a use stress, or sample the posterior."
            )
        coordinates.design([level])  # refuses a stress that was not tested
        return coordinates.levels.tolist().index(level)

    @remembered(".predictive")
    def predictive(self, stress: float | Schedule | None = None) -> Predictive:
        """The life of a new unit at a constant stress, or under a schedule of tested stresses."""
        coordinates = self.coordinates
        if not isinstance(stress, Schedule):
            stress = coordinates.history(coordinates.use_level(stress))
        if stress.rates:
            raise InputError(
                "An exact posterior knows life only at the tested stresses, and a ramp passes "
                "through others. Give steps, or sample the posterior of a life-stress law."
            )
        steps = Steps.of([coordinates.checked(stress)])
        coordinates.design(steps.level)  # refuses a stress that was not tested
        levels = (steps.level[:, None] == coordinates.levels).argmax(axis=1)
        return Predictive(self._joint, steps, levels, len(self.failures))

    def probability_of(self, reliability: float, time: float, stress: float | None = None) -> float:
        """The posterior probability that the reliability at `time` exceeds `reliability`."""
        require_fraction("required reliability", reliability)
        needed = require_time(time) / compiled.life()(scale=1.0, p=1 - reliability)
        return float(1 - self.scale_in(self.step_at(stress)).cdf(needed))
