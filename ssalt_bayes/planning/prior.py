"""What is known before a test, from stated priors or an earlier posterior: draws and a density."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ssalt_bayes.priors.joint import JointPrior
from ssalt_sym.arrays import Floats
from ssalt_sym.errors import InputError
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.likelihood import Likelihood

if TYPE_CHECKING:
    from ssalt_bayes.posterior import Posterior

_PRIOR_DRAWS = 2**16
_SPLITS = 8


def _root(values: Floats) -> Floats:
    """The Cholesky factor of the covariance of the rows."""
    try:
        return np.linalg.cholesky(np.cov(values.T, bias=True)).astype(float)
    except np.linalg.LinAlgError:
        raise InputError(
            "The draws do not vary in every parameter. Widen the prior's ranges, or sample the "
            "posterior again with more draws."
        ) from None


@dataclass(frozen=True, eq=False)
class Knowledge(ABC):
    """A distribution of states. A state is a linear image of a point."""

    coordinates: Coordinates
    draws: Floats

    @abstractmethod
    def parameters(self, states: Floats) -> Floats:
        """The points."""

    @abstractmethod
    def log_density(self, states: Floats) -> Floats:
        """Up to a constant."""

    @cached_property
    def information(self) -> Floats:
        """The inverse covariance of the point, without any threshold."""
        inverse = np.linalg.inv(_root(self.parameters(self.draws)[:, : self.coordinates.smooth]))
        return inverse.T @ inverse

    @cached_property
    def nodes(self) -> Floats:
        """Equally likely points that stand for all the draws.

        The draws are halved again and again along their widest axis. The nodes are the means of the
        parts, spread out to have the draws' own covariance.
        """
        centre, root = self.draws.mean(axis=0), _root(self.draws)
        parts = [np.linalg.solve(root, (self.draws - centre).T).T]
        for _ in range(min(_SPLITS, int(np.log2(len(self.draws))))):
            # Rounding keeps noise from choosing among axes that are equally wide.
            ordered = (
                part[part[:, part.std(axis=0).round(6).argmax()].argsort()] for part in parts
            )
            parts = [half for part in ordered for half in np.array_split(part, 2)]
        means = np.array([part.mean(axis=0) for part in parts])
        spread = root @ np.linalg.solve(_root(means), (means - means.mean(axis=0)).T)
        points = self.parameters(centre + spread.T)
        return np.where(self.coordinates.is_threshold, np.maximum(points, 0), points)


@dataclass(frozen=True, eq=False)
class Stated(Knowledge):
    """A prior, whose states are the working values of its terms."""

    prior: JointPrior

    @classmethod
    def of(cls, coordinates: Coordinates, prior: JointPrior, rng: np.random.Generator) -> "Stated":
        """Draw from it."""
        draws = np.column_stack([term.draw(rng, _PRIOR_DRAWS) for term in prior.terms])
        return cls(coordinates, draws, prior)

    def parameters(self, states: Floats) -> Floats:
        return np.asarray(self.prior.parameters(states))

    def log_density(self, states: Floats) -> Floats:
        low, high = np.transpose([term.allowed for term in self.prior.terms])
        allowed = ((states > low) & (states < high)).all(axis=1)
        return np.where(allowed, self.prior.log_density(states), -np.inf)


@dataclass(frozen=True, eq=False)
class Learnt(Knowledge):
    """A posterior, whose states are the points.

    Its density is its `likelihood` times a normal law fitted to `prior_draws`, which
    is exact for stated ranges. Only the check by simulation uses it.
    """

    likelihood: Likelihood
    prior_draws: Floats

    @classmethod
    def of(cls, posterior: "Posterior") -> "Learnt":
        """Take its draws."""
        likelihood = posterior.setting.likelihood
        return cls(posterior.coordinates, posterior.points, likelihood, posterior.prior_points)

    def parameters(self, states: Floats) -> Floats:
        return states

    def log_density(self, states: Floats) -> Floats:
        away = np.linalg.solve(_root(self.prior_draws), (states - self.prior_draws.mean(axis=0)).T)
        upper, threshold = self.coordinates.upper, self.coordinates.threshold(states)
        allowed = (threshold >= 0) & (threshold <= self.likelihood.first_event()[0])
        allowed &= (states <= (np.inf if upper is None else upper)).all(axis=1)
        return np.where(
            allowed, self.likelihood.values(states) - (away**2).sum(axis=0) / 2, -np.inf
        )
