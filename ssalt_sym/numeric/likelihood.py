"""The contract between a model and all that is done with it: estimates, bounds and posteriors.

A model gives its `parameters` and five methods. The rest follows from those, and is overridden only
where the model knows a shorter way.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from ssalt_sym.arrays import Floats, Ints, sums_by
from ssalt_sym.numeric.arithmetic import Evaluation, Jets, Segments, Values
from ssalt_sym.numeric.life_distribution import Life
from ssalt_sym.numeric.newton import Optimum, maximise
from ssalt_sym.numeric.parameters import ParameterTable

_VALUES_AT_ONCE = 30_000  # a kernel's temporaries then stay in the processor's cache


class Observed(Protocol):
    """How the data were observed, and so how `simulate` observes."""

    @property
    def name(self) -> str:
        """To follow 'tests were drawn with'."""

    @property
    def is_guessed(self) -> bool:
        """Whether the data do not show it."""


class _AsTheData(NamedTuple):
    name: str = "the design of the data"
    is_guessed: bool = False


class Likelihood(ABC):
    """That of `samples` data sets at once, as a sum over independent groups.

    Each group belongs to a `sample`, in rising order, and stands for `count` like it. Where a point
    is too extreme for floating point, results are not finite: work under `np.errstate`.
    """

    def __init__(
        self, parameters: ParameterTable, samples: int, sample: Ints, count: Floats
    ) -> None:
        self.parameters, self.samples, self.sample, self.count = parameters, samples, sample, count

    # What a model states

    @abstractmethod
    def start(self) -> Floats:
        """A point for each sample from which to climb."""

    @abstractmethod
    def loglik(self, arithmetic: Values) -> Any:
        """The term of each group, at the points of `arithmetic` and in its form."""

    @abstractmethod
    def take(self, samples: Ints) -> Self:
        """The likelihood of these samples, in this order, repeats allowed."""

    @abstractmethod
    def simulate(self, points: Floats, rng: np.random.Generator, copies: int = 1) -> Self:
        """That of other data from the test of this one sample: `copies` sets from each point."""

    @abstractmethod
    def life(self, history: Any) -> Life:
        """The life of a unit that has this history of stress."""

    # Evaluation

    def totals(self, arithmetic: Values) -> Any:
        """The sum in each sample."""
        terms = self.loglik(arithmetic) * self.count
        return arithmetic.add_up(terms, Segments(self.sample, self.samples))

    def __call__(self, points: Floats) -> Evaluation:
        """At a point for each sample, with exact derivatives. Those by a threshold are 0."""
        jets = Jets(points)
        return jets.evaluation(self.totals(jets))

    def value(self, points: Floats) -> Floats:
        """Likewise, without derivatives."""
        return np.asarray(self.totals(Values(points)))

    def _at_many(self, function: Callable[[Values], Any], points: Floats, work: int) -> Floats:
        size = max(1, _VALUES_AT_ONCE // work)
        with np.errstate(all="ignore"):
            parts = (points[i : i + size, None] for i in range(0, max(len(points), 1), size))
            return np.concatenate([function(Values(part)) for part in parts])

    def values(self, points: Floats) -> Floats:
        """Of one sample, at each of many points."""
        return self._at_many(self.totals, points, self.work)[:, 0] if len(points) else np.zeros(0)

    def pointwise(self, points: Floats) -> Floats:
        """Of one sample, the terms at each of many points: (points, groups)."""
        return self._at_many(self.loglik, points, max(self.work, self.cost) // 20 + 1)

    def maximise(self, start: Floats, *, rough: bool = False) -> Optimum:
        """One climb for each sample, at the threshold of its `start`."""
        table = self.parameters
        held = table.is_threshold if table.has_free_threshold else None
        return maximise(self, start, table.upper, edge=table.edge, held=held, rough=rough)

    # What a model may know better

    sure_curvature: float = 4.0
    """The least curvature at which a peak is trusted to be the only one; 0 if any is."""
    is_concave: bool = False

    @cached_property
    def scheme(self) -> Observed:
        """Of one sample."""
        return _AsTheData()

    @cached_property
    def events(self) -> Floats:
        """How many observations each sample has to learn from, such as failures."""
        return sums_by(self.sample, self.count, self.samples)

    @property
    def scarcest_events(self) -> float:
        """Of one sample, the number that decides how far large-sample theory holds."""
        return float(self.events[0])

    @property
    def cost(self) -> int:
        """The number of groups."""
        return len(self.count)

    @property
    def work(self) -> int:
        """About how many values of kernels `totals` needs."""
        return self.cost

    @property
    def simulated_work(self) -> float:
        """Likewise, for one simulated sample."""
        return self.work

    @property
    def simulated_size(self) -> float:
        """About how many values that holds at once."""
        return self.work

    def sketch(self, size: int) -> Self:
        """A like likelihood of one sample with about `size` groups, if one can be made."""
        return self

    # What a model with a threshold must say too

    def first_event(self) -> Floats:
        """The latest threshold that each sample allows; infinite if it allows any."""
        return np.full(self.samples, np.inf)

    @property
    def last_seen(self) -> float:
        """A threshold later than this changes nothing."""
        return np.inf

    @property
    def is_timed(self) -> bool:
        """Whether each event's time is known, so that the likelihood rises up to the first."""
        return True

    def start_at(self, threshold: Floats) -> Floats:
        """`start`, with these thresholds."""
        return np.column_stack([self.start()[:, :-1], threshold])
