"""The posterior's density, in NumPy, at the working values of the prior's terms."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ssalt_bayes.priors.joint import JointPrior
from ssalt_sym.arrays import Bools, Floats
from ssalt_sym.numeric.likelihood import Likelihood

_LARGEST_LOG = 700.0


@dataclass(frozen=True, eq=False)
class Density:
    """The `prior` times the `likelihood` of one sample. Call it under `np.errstate`."""

    prior: JointPrior
    likelihood: Likelihood

    @cached_property
    def _limits(self) -> Floats:
        return np.transpose([term.range for term in self.prior.terms])

    def is_possible(self, working: Floats) -> Bools:
        """Which of the states (count, terms) the prior allows, and floating point can hold."""
        low, high = self._limits
        possible = ((working > low) & (working < high)).all(axis=1)
        points = self.prior.parameters(working)
        for parameter in self.prior.coordinates.parameters.values():
            if parameter.positive:
                possible &= np.abs(points @ parameter.weights + parameter.offset) < _LARGEST_LOG
        return possible

    def __call__(self, working: Floats) -> Floats:
        """The logarithm, less the constant that cutting a prior to its range adds."""
        found, possible = np.full(len(working), -np.inf), self.is_possible(working)
        likelihood = self.likelihood.values(self.prior.parameters(kept := working[possible]))
        found[possible] = self.prior.log_density(kept) + likelihood
        return np.where(found < np.inf, found, -np.inf)
