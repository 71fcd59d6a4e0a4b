"""Draws from a posterior, and life according to them. Summaries and files are views of this."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ssalt_bayes import compat
from ssalt_bayes.diagnostics import Diagnostics
from ssalt_bayes.priors.terms import defaults, quantities, variable_name
from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.errors import require_fraction, require_time
from ssalt_sym.inference.model_checks import ModelCheck, check_likelihood
from ssalt_sym.inference.setting import Setting, setting_for
from ssalt_sym.life_model import Model
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.numeric.coordinates import Coordinates, Linear
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.results.fit import named_use

WEIGHT, LOG_PRIOR = "(weight)", "(log prior)"
"""Beside the parameters in the group "weighted", under names that none of them can have."""


@dataclass(frozen=True, eq=False, repr=False)
class Sampled:
    """`priors` describes the prior. `use_stress` is the default of each method that takes a stress.

    `groups` holds the draws of the "posterior" and the "prior", the "sample_stats", and perhaps
    some "weighted" points that do not depend on the seed. `conflicts` are warnings about priors.
    """

    model: Model
    data: LifeData
    priors: tuple[Mapping[str, Any], ...]
    use_stress: Use | None
    seed: int
    diagnostics: Diagnostics
    groups: Mapping[str, compat.Group]
    conflicts: tuple[str, ...] = ()

    @cached_property
    def setting(self) -> Setting[Model]:
        """The model laid over the data."""
        return setting_for(self.model, self.data)

    @property
    def coordinates(self) -> Coordinates:
        """Those in which numeric code holds the draws."""
        return self.setting.coordinates

    @cached_property
    def model_checks(self) -> list[ModelCheck]:
        """Those of the family, the law and the shapes that the data allow."""
        return check_likelihood(self.setting.likelihood, self.seed)

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of chains and of draws in each."""
        return next(iter(self.groups["posterior"].values())).shape

    def _flat(self, group: str) -> dict[str, Floats]:
        return {name: self.groups[group][name].flatten() for name in self.coordinates.names}

    @property
    def draws(self) -> dict[str, Floats]:
        """Each parameter's draws, chain after chain."""
        return self._flat("posterior")

    @property
    def prior_draws(self) -> dict[str, Floats]:
        """Likewise, from the prior."""
        return self._flat("prior")

    def points_of(self, group: str) -> Floats:
        """A group's draws as numeric code holds them."""
        # A vague prior may reach beyond floating point, which matters to nothing here.
        draws, largest = self._flat(group), np.finfo(float)
        for name, parameter in self.coordinates.parameters.items():
            if parameter.positive:
                draws[name] = draws[name].clip(largest.tiny, largest.max)
        return self.coordinates.point(draws)

    @cached_property
    def points(self) -> Floats:
        """Those of the posterior."""
        return self.points_of("posterior")

    @cached_property
    def prior_points(self) -> Floats:
        """Those of the prior."""
        return self.points_of("prior")

    @cached_property
    def quantities(self) -> dict[str, Linear]:
        """Whatever a prior can be on, by name."""
        named = quantities(self.coordinates, self.use())
        weak = {term.name: term.quantity for term in defaults(self.coordinates, self.data)}
        return weak | {name: quantity for name, (quantity, _) in named.items()}

    def variables(self, group: str) -> compat.Group:
        """A group's parameters, and the free variables of the PyMC model.

        Those of the model with default priors are there too, so that PyMC never draws one afresh
        for a user who builds the model without the priors.
        """
        own, points = self.groups[group], self.points_of(group)
        found = {variable_name(name): own[name] for name in self.coordinates.names}
        points = points.reshape(*own[self.coordinates.names[0]].shape, -1)
        stated = [prior["name"] for prior in self.priors if prior["stated"]]
        for name in (*stated, *(term.name for term in defaults(self.coordinates, self.data))):
            if quantity := self.quantities.get(name):
                working = points @ quantity.weights + quantity.offset
                found.setdefault(variable_name(name, in_logs=quantity.positive), working)
                if name in stated:
                    with np.errstate(over="ignore"):
                        found.setdefault(variable_name(name), quantity(points))
        return found

    def use(self, stress: Use | None = None) -> Use:
        """The condition or history that a user's `stress` means."""
        return self.coordinates.use(self.use_stress if stress is None else stress)

    def at(
        self, stress: Use | None = None, *, prior: bool = False, **stresses: float | str
    ) -> Distribution:
        """Life at a constant stress, for every draw: `at(55).quantile(0.1)` is an array.

        Several stresses go by name: `at(temperature=55, voltage=6)`.
        """
        history = self.coordinates.history(self.use(named_use(stress, stresses)))
        return Distribution(self.coordinates, self.prior_points if prior else self.points, history)

    def under(self, schedule: Schedule, *, prior: bool = False) -> Distribution:
        """Life under a schedule, for every draw from the posterior or from the `prior`."""
        points = self.prior_points if prior else self.points
        return Distribution(self.coordinates, points, self.coordinates.checked(schedule))

    def probability_of(self, reliability: float, time: float, stress: Use | None = None) -> float:
        """The posterior probability that the reliability at `time` exceeds `reliability`."""
        required = require_fraction("required reliability", reliability)
        return float(np.mean(self.at(stress).reliability(require_time(time)) > required))
