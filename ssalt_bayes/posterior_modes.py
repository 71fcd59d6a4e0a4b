"""The posterior's peaks, by Newton's method, and what they show of a conflict with a prior."""

from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any

import numpy as np

from ssalt_bayes.density import Density
from ssalt_bayes.priors.beliefs import Flat
from ssalt_bayes.priors.joint import JointPrior
from ssalt_bayes.samplers.reparameterize import Box
from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.errors import NotEstimableError
from ssalt_sym.inference.mle import other_starts, with_threshold
from ssalt_sym.numeric.arithmetic import Evaluation
from ssalt_sym.numeric.likelihood import Likelihood
from ssalt_sym.numeric.newton import Optimum, maximise

_STEP = 1e-4
_ROWS_AT_ONCE = 20_000
_LEAST_CURVATURE = 0.01  # below it a peak is a plateau
_RIVAL = 6.0  # a peak that is lower by more, in logs, is left to the heavy tails
_TYPICAL_FALL = NormalDist().inv_cdf(0.75) ** 2 / 2
_CONFLICT = NormalDist().inv_cdf(0.995) ** 2
"""Chi-square with one degree of freedom, at a chance of 1%."""


@dataclass(frozen=True, eq=False)
class _Objective:
    """The log posterior at vectors of the `box`, with only the priors that are `counted`.

    With `jacobian` it is the density of the vector, and otherwise that of the working values.
    """

    prior: JointPrior
    likelihood: Likelihood
    box: Box
    counted: Any = True
    jacobian: bool = True

    @property
    def cost(self) -> int:
        return self.likelihood.cost

    def take(self, samples: Ints) -> "_Objective":
        return replace(self, likelihood=self.likelihood.take(samples))

    def _of_data(self, working: Floats) -> Evaluation:
        """The log-likelihood's derivatives in the working values; a threshold's by differences."""
        prior, point = self.prior, self.prior.parameters(working)
        here, inverse = self.likelihood(point), prior.inverse
        if prior.coordinates.has_free_threshold:
            here = self._by_threshold(point, here)
        return Evaluation(here.value, here.gradient @ inverse, inverse.T @ here.hessian @ inverse)

    def _by_threshold(self, point: Floats, here: Evaluation) -> Evaluation:
        at, (_, gradient, hessian) = point[:, -1], here
        step = _STEP * np.minimum(at, self.prior.terms[-1].allowed[1] - at) + 1e-7 * at
        less, least = (self.likelihood(with_threshold(point, at - i * step)) for i in (1, 2))
        hessian[:, -1] = hessian[:, :, -1] = (gradient - less.gradient) / step[:, None]
        gradient[:, -1] = (3 * here.value - 4 * less.value + least.value) / (2 * step)
        bend = here.value - 2 * less.value + least.value
        hessian[:, -1, -1] = bend * (np.abs(bend) > 1e-13 * np.abs(here.value)) / step**2
        return here

    def __call__(self, points: Floats) -> Evaluation:
        working, log_rates = self.box(points + _STEP * np.array([-1, 0, 1])[:, None, None])
        own = np.where(self.counted, self.prior.log_densities(working), 0)
        own = own + self.jacobian * log_rates
        rate = np.sign(working[2] - working[0]) * np.exp(log_rates[1])
        value, gradient, hessian = self._of_data(working[1])
        pull = gradient * rate
        diagonal = pull * (log_rates[2] - log_rates[0]) / (2 * _STEP)
        diagonal += (own[0] - 2 * own[1] + own[2]) / _STEP**2
        return Evaluation(
            value + own[1].sum(axis=1),
            pull + (own[2] - own[0]) / (2 * _STEP),
            rate[:, None] * hessian * rate[..., None] + diagonal[:, None] * np.eye(len(rate.T)),
        )


class Peaks:
    """The highest points of `density`, sought from the data's side and from the prior's.

    `before` holds draws of the prior's working values. Use this under `np.errstate`.
    """

    def __init__(self, density: Density, before: Floats) -> None:
        prior, likelihood = density.prior, density.likelihood
        self._prior, self._before, self._likelihood = prior, before, likelihood
        self.box = Box(prior, [term.range for term in prior.terms])
        near = likelihood.start()
        points = np.vstack([near, other_starts(near, prior.coordinates)[0]])
        middle = self.box.inverse(np.median(before, axis=0))
        starts = self.box.inverse(prior.working(points))
        starts = np.insert(np.where(np.isfinite(starts), starts, middle), 1, middle, axis=0)
        cost = max(likelihood.work, likelihood.cost) * (1 + len(prior.terms) ** 2 // 50)
        together = max(1, _ROWS_AT_ONCE // cost)
        for first in range(0, len(starts), together):
            some = starts[first : first + together]
            many = self._likelihood
            many = many.take(np.zeros(len(some), np.intp)) if len(some) > 1 else many
            self._ends = maximise(_Objective(prior, many, self.box), some, rough=True)
            if self._ends.value.max() > -np.inf:
                return
        raise NotEstimableError(
            "The data are impossible, to floating-point precision, wherever the priors allow. "
            "Check the units of the priors, or widen them."
        )

    def normals(self) -> list[tuple[Floats, Floats]]:
        """The centre and covariance of each distinct peak in the box's vectors, highest first."""
        ends, found = self._ends, list[tuple[Floats, Floats]]()
        for i in np.argsort(-ends.value):
            gaps = [(ends.point[i] - centre, spread) for centre, spread in found]
            distinct = all(gap @ np.linalg.solve(spread, gap) > 1 for gap, spread in gaps)
            if distinct and ends.value[i] > ends.value.max() - _RIVAL:
                curvature, axes = np.linalg.eigh(ends.hessian[i])
                curvature = np.maximum(np.abs(curvature), _LEAST_CURVATURE)
                found.append((ends.point[i], axes / curvature @ axes.T))
        return found

    def _highest(self, start: Floats, without: list[int]) -> tuple[Optimum, Floats]:
        """The peak in the working values, with some terms' priors left out, and where it is."""
        terms = self._prior.terms
        counted = ~np.isin(np.arange(len(terms)), without)
        ranges = [t.range if on else t.allowed for t, on in zip(terms, counted, strict=True)]
        box = Box(self._prior, ranges)
        objective = _Objective(self._prior, self._likelihood, box, counted, jacobian=False)
        found = maximise(objective, box.inverse(start[None]), rough=True)
        return found, box(found.point[0])[0]

    def conflicts(self) -> list[str]:
        """A warning for each prior that the data and the other priors together contradict.

        The statistic is twice the rise in the peak of the log posterior when that prior is made
        flat at the height of its centre. For normal laws it is Box's: the squared gap between the
        prior's centre and the data's estimate, over the sum of their variances. The worst prior
        stays flat while the next is judged, so that it cannot put the blame on a sound one.
        """
        prior, blamed = self._prior, list[int]()
        start = self.box(self._ends.point[self._ends.value.argmax()])[0]
        # A density may be infinite at an edge, so its height is judged from its typical one.
        heights = np.median(prior.log_densities(self._before), axis=0) + _TYPICAL_FALL
        peak, place = self._highest(start, [])
        while True:
            falls, tried = heights - prior.log_densities(place), []
            for i, term in enumerate(prior.terms):
                # A default is so wide that data which contradict it draw the peak far out.
                suspect = term.stated or falls[i] > _CONFLICT / 8
                if suspect and i not in blamed and not isinstance(term.belief, Flat):
                    freed, there = self._highest(start, [*blamed, i])
                    rise = 2 * (freed.value[0] + heights[i] - peak.value[0])
                    # A likelihood with no upper limit, as tied failures give, shows nothing.
                    tried += [(rise, i, freed, there)] * bool(freed.settled[0] and rise > _CONFLICT)
            if not tried:
                return [self._warning(i, blamed, peak, place[i]) for i in blamed]
            _, worst, peak, place = max(tried, key=lambda one: one[0])
            blamed.append(worst)

    def _warning(self, index: int, blamed: list[int], peak: Optimum, place: float) -> str:
        term = self._prior.terms[index]
        value = f"near {np.exp(place) if term.quantity.positive else place:.3g}"
        if np.linalg.eigvalsh(peak.hessian[0])[-1] > -_LEAST_CURVATURE:
            value = "much higher" if place > np.median(self._before[:, index]) else "much lower"
        others = any(t.stated for i, t in enumerate(self._prior.terms) if i not in blamed)
        subject = f"The prior on {term.name}"
        remedy = (
            "The answer is a compromise that neither supports. Check the prior's limits and units, "
            "the data and the model."
        )
        if not term.stated:
            subject = f"The default prior on {term.name}{term.meaning and f' ({term.meaning})'}"
            remedy = "Check the data, and state a prior if so extreme a value is plausible."
        return (
            f"{subject}, {term.belief.describe()}, is in conflict with the data"
            f"{' and the other priors' * others}, which put it {value}. {remedy}"
        )
