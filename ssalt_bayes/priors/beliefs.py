"""What is believed about one quantity: an interval with a probability, or a PyMC distribution."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.errors import InputError, require_fraction


class Belief(ABC):
    """A distribution for a quantity's working value: its logarithm if it is `positive`."""

    positive: bool

    @abstractmethod
    def describe(self) -> str:
        """In words."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """Working values."""

    @abstractmethod
    def log_density(self, working: Floats) -> Floats:
        """Up to a constant."""

    @abstractmethod
    def declare(self, name: str, low: float, high: float) -> Any:
        """Add a variable to the open PyMC model, and return its working value.

        That is held between `low` and `high`.
        """

    @abstractmethod
    def as_declared(self, working: float) -> float:
        """The declared variable's value at a working value."""


@dataclass(frozen=True)
class Between(Belief):
    """Normal on the working scale, with equal tails outside (`low`, `high`)."""

    low: float
    high: float
    probability: float
    positive: bool

    @property
    def _normal(self) -> tuple[float, float]:
        low, high = np.log([self.low, self.high]) if self.positive else (self.low, self.high)
        return (low + high) / 2, (high - low) / (
            2 * NormalDist().inv_cdf((1 + self.probability) / 2)
        )

    def describe(self) -> str:
        kind = "lognormal" if self.positive else "normal"
        return f"{self.low:.5g} to {self.high:.5g}, {100 * self.probability:g}% sure ({kind})"

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.normal(*self._normal, size)

    def log_density(self, working: Floats) -> Floats:
        centre, spread = self._normal
        return -(((working - centre) / spread) ** 2) / 2

    def declare(self, name: str, low: float, high: float) -> Any:
        import pymc as pm

        # A standard variable has the same scale in any unit of time or stress.
        centre, spread = self._normal
        if limits := _finite(self.as_declared(low), self.as_declared(high)):
            return centre + spread * pm.TruncatedNormal(f"{name}_z", 0, 1, **limits)
        return centre + spread * pm.Normal(f"{name}_z")

    def as_declared(self, working: float) -> float:
        centre, spread = self._normal
        return (working - centre) / spread


@dataclass(frozen=True)
class Flat(Belief):
    """Uniform from 0 to `high`, which serves for a threshold."""

    high: float
    positive: bool = False

    def describe(self) -> str:
        return f"uniform from 0 to {self.high:.4g}"

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.uniform(0, self.high, size)

    def log_density(self, working: Floats) -> Floats:
        return np.zeros(working.shape)

    def declare(self, name: str, low: float, high: float) -> Any:
        import pymc as pm

        return self.high * pm.Uniform(f"{name}_z", 0, 1)

    def as_declared(self, working: float) -> float:
        return working / self.high


@dataclass(frozen=True, eq=False)
class FromPyMC(Belief):
    """An unnamed PyMC distribution of the quantity itself, such as `pm.Gamma.dist(4, 2)`."""

    distribution: Any
    positive: bool

    def describe(self) -> str:
        from pymc.printing import str_for_dist

        return str(str_for_dist(self.distribution, formatting="plain"))

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        import pymc as pm
        from pymc.distributions.shape_utils import change_dist_size

        values = pm.draw(change_dist_size(self.distribution, size), random_seed=rng, mode=_QUICK)
        with np.errstate(all="ignore"):
            return np.log(values) if self.positive else values

    def log_density(self, working: Floats) -> Floats:
        import pymc as pm

        values = np.exp(working) if self.positive else working
        return pm.logp(self.distribution, values).eval(mode=_QUICK) + self.positive * working

    def declare(self, name: str, low: float, high: float) -> Any:
        import pymc as pm

        least, most = self._support()
        low, high = max(self.as_declared(low), least), min(self.as_declared(high), most)
        try:
            held = self._copy()
            if (low, high) != (least, most):
                held = pm.Truncated.dist(held, **_finite(low, high))
        except NotImplementedError:
            raise InputError(
                f"The prior on {name} must be cut to the values that the model allows, and PyMC "
                "cannot truncate it. Choose a distribution that has a logcdf."
            ) from None
        value = pm.modelcontext(None).register_rv(held, f"{name}_value")
        return pm.math.log(value) if self.positive else value

    def as_declared(self, working: float) -> float:
        return float(np.exp(working)) if self.positive else working

    def _support(self) -> list[float]:
        """The ends of the range that the sampler's transform maps the real line onto."""
        from pymc.distributions.transforms import _default_transform

        node, ends = self.distribution.owner, np.array([-np.inf, np.inf])
        if transform := _default_transform(node.op, self.distribution):
            with np.errstate(all="ignore"):
                ends = transform.backward(ends, *node.inputs).eval(mode=_QUICK)
        return sorted(ends.tolist())

    def _copy(self) -> Any:
        """Registering names a variable, and the user's own must stay as it is."""
        from pymc.distributions.shape_utils import change_dist_size

        return change_dist_size(self.distribution, ())


_QUICK = "FAST_COMPILE"


def _finite(low: float, high: float) -> dict[str, float]:
    return {side: x for side, x in {"lower": low, "upper": high}.items() if np.isfinite(x)}


def read_belief(name: str, stated: Any, *, positive: bool) -> Belief:
    """The belief that a user means by (low, high), (low, high, probability) or a distribution."""
    if hasattr(stated, "owner"):
        if stated.owner is None or stated.name or stated.ndim or "float" not in stated.dtype:
            raise InputError(
                f"The prior on {name} must be one continuous, unnamed PyMC distribution, such as "
                "pm.Gamma.dist(4, 2)."
            )
        return FromPyMC(stated, positive)
    try:
        low, high, *rest = map(float, [] if isinstance(stated, str) else stated)
        (probability,) = rest or [0.9]
    except (TypeError, ValueError):
        raise InputError(
            f"Cannot read {stated!r} as the prior on {name}. Give (low, high), "
            "(low, high, probability), or a PyMC distribution such as pm.Gamma.dist(4, 2)."
        ) from None
    if not -np.inf < low < high < np.inf:
        raise InputError(
            f"The prior on {name} runs from {low:g} to {high:g}. Give two finite limits, the "
            "lower one first."
        )
    if positive and low <= 0:
        raise InputError(f"{name} is positive, but its prior starts at {low:g}. Start above 0.")
    return Between(low, high, require_fraction(f"probability of {name}", probability), positive)
