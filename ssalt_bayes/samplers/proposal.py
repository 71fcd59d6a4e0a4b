"""A law that is close to the posterior and easy to draw from: a mixture of multivariate t laws.

It is fitted by adaptive multiple importance sampling (Cornuet, Marin, Mira and Robert), in the
chart in which one such law fits best. The rounds have a random stream of their own, so the result
depends only on the model, the priors and the data.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ssalt_bayes.density import Density
from ssalt_bayes.diagnostics import effective_size, normalised
from ssalt_bayes.priors.joint import JointPrior
from ssalt_bayes.samplers.reparameterize import Chart, charts
from ssalt_sym.arrays import Floats

_ROUNDS, _POINTS = 7, 2000
_GOOD, _BEST = 0.55, 0.8  # efficiencies beyond which another round, or fit, gains little
_PARTS = 5
_FROM_PRIOR, _FROM_TAILS = 0.02, 0.1


@dataclass(frozen=True, eq=False)
class StudentT:
    """The law of `centre + root @ t`, for a standard t with `freedom` degrees of freedom.

    If `apart`, the entries of t are independent, so that one may be far out while the rest are not.
    """

    centre: Floats
    root: Floats
    freedom: float
    apart: bool = False

    @classmethod
    def of(cls, centre: Floats, spread: Floats) -> "StudentT":
        """With this matrix as its spread, and tails that cost little in so many dimensions."""
        sizes, axes = np.linalg.eigh(spread)
        return cls(centre, axes * np.sqrt(np.maximum(sizes, 1e-15 * sizes[-1])), 4 + len(centre))

    @cached_property
    def _whitening(self) -> tuple[Floats, float]:
        return np.linalg.inv(self.root).T.astype(float), np.linalg.slogdet(self.root)[1]

    def standardised(self, vectors: Floats) -> Floats:
        """Their t."""
        return (vectors - self.centre) @ self._whitening[0]

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """(count, size)"""
        size = len(self.centre)
        shrinking = rng.chisquare(self.freedom, (count, size if self.apart else 1)) / self.freedom
        return self.centre + (rng.standard_normal((count, size)) / np.sqrt(shrinking)) @ self.root.T

    def log_density(self, vectors: Floats) -> Floats:
        """At each row."""
        t, freedom, size = self.standardised(vectors), self.freedom, len(self.centre)
        joint = 1 if self.apart else size
        squares = t * t if self.apart else np.einsum("ij,ij->i", t, t)[:, None]
        peak = math.lgamma((freedom + joint) / 2) - math.lgamma(freedom / 2)
        peak -= joint / 2 * math.log(freedom * math.pi)
        fall = (freedom + joint) / 2 * np.log1p(squares / freedom).sum(axis=1)
        return peak * size / joint - self._whitening[1] - fall

    def refitted(self, vectors: Floats, weight: Floats, towards: "StudentT | None") -> "StudentT":
        """After a step of the EM algorithm. Few effective points leave it near `towards`."""
        size, t = len(self.centre), self.standardised(vectors)
        pull = weight * (self.freedom + size) / (self.freedom + np.einsum("ij,ij->i", t, t))
        centre = pull @ vectors / pull.sum()
        gaps = vectors - centre
        spread = (gaps.T * pull) @ gaps / pull.sum()
        root, doubt = (towards or self).root, size / (size + effective_size(weight))
        return StudentT.of(centre, (1 - doubt) * spread + doubt * root @ root.T)


def _log_sum(parts: Floats) -> Floats:
    top = parts.max(axis=0)
    top[np.isinf(top)] = 0
    return top + np.log(np.exp(parts - top).sum(axis=0))


@dataclass(frozen=True, eq=False)
class Proposal:
    """A mixture of `parts` in the `chart`'s vectors, which `whole` sums up as one law.

    Small shares go to a law with very heavy tails and to the prior, so that nothing is far from it.
    """

    chart: Chart
    whole: StudentT
    parts: Sequence[StudentT]
    shares: Floats

    @cached_property
    def _laws(self) -> tuple[list[StudentT], Floats]:
        wide = replace(self.whole, root=1.5 * self.whole.root, freedom=2)
        long = replace(self.whole, freedom=1 + len(wide.centre) / 6, apart=True)
        main = self.shares * (1 - _FROM_TAILS - _FROM_PRIOR)
        return [*self.parts, wide, long], np.append(main, [_FROM_TAILS / 2] * 2 + [_FROM_PRIOR])

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Independent working values, of which some may be out of range."""
        (laws, shares), terms = self._laws, self.chart.prior.terms
        *sizes, plain = rng.multinomial(count, shares)
        free = np.vstack([law.draw(rng, size) for law, size in zip(laws, sizes, strict=True)])
        from_prior = np.column_stack([term.belief.draw(rng, plain) for term in terms])
        return rng.permutation(np.vstack([self.chart(free)[0], from_prior]))

    def log_density(self, working: Floats, log_prior: Floats) -> Floats:
        """At working values that are in range."""
        (laws, shares), (free, log_jacobian) = self._laws, self.chart.inverse(working)
        each = np.array([*(law.log_density(free) - log_jacobian for law in laws), log_prior])
        return _log_sum(np.where(each < np.inf, each, -np.inf) + np.log(shares)[:, None])


@dataclass(frozen=True, eq=False)
class Weighted:
    """Working values, the log posterior at each, and its log ratio to the law that drew them."""

    working: Floats
    log_density: Floats
    log_ratio: Floats

    @classmethod
    def drawn(
        cls, density: Density, proposal: Proposal, rng: np.random.Generator, count: int
    ) -> "Weighted":
        """Independent draws."""
        values = density(working := proposal.draw(rng, count))
        ratio, kept = values.copy(), working[values > -np.inf]
        ratio[values > -np.inf] -= proposal.log_density(kept, density.prior.log_density(kept))
        return cls(working, values, ratio)

    @classmethod
    def joined(cls, parts: Sequence["Weighted"]) -> "Weighted":
        """End to end."""
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    @property
    def possible(self) -> "Weighted":
        """Those that have any weight."""
        return Weighted(*(column[self.log_density > -np.inf] for column in vars(self).values()))

    @property
    def efficiency(self) -> float:
        """The share of the draws that is effective."""
        return effective_size(normalised(self.log_ratio)) / len(self.log_ratio)


def _pooled(prior: JointPrior, proposals: list[Proposal], rounds: list[Weighted]) -> Weighted:
    """The possible draws of all rounds, as if from the average of their proposals."""
    every = Weighted.joined(rounds).possible
    working, values = every.working, every.log_density
    log_prior = prior.log_density(working)
    drawn_by = _log_sum(np.array([one.log_density(working, log_prior) for one in proposals]))
    return Weighted(working, values, values - drawn_by)


def _tempered(log_ratio: Floats, least: float) -> Floats:
    """Weights, flattened until at least so many are effective."""
    for power in 0.7 ** np.arange(60):
        if effective_size(weight := normalised(power * log_ratio)) >= least:
            break
    return weight


def _one_law(chart: Chart, working: Floats, weight: Floats) -> tuple[float, StudentT, Floats]:
    """The t law that fits best in this chart, after its mean log density and before the vectors."""
    free, log_jacobian = chart.inverse(working)
    lost = ~(np.abs(free).max(axis=1) + np.abs(log_jacobian) < 1e100)
    free[lost], log_jacobian[lost] = 0, 0
    centre = np.median(free, axis=0)
    spread = np.median(np.abs(free - centre), axis=0) + 1e-12
    law = StudentT.of(centre, np.diag(spread**2))
    for _ in range(6):
        law = law.refitted(free, weight, None)
    return float(np.where(lost, -1e4, law.log_density(free) - log_jacobian) @ weight), law, free


def fitted(options: list[Chart], pool: Weighted, rng: np.random.Generator) -> Proposal:
    """The proposal that matches some possible draws, in the best of these charts."""
    size = pool.working.shape[1]
    weight = _tempered(pool.log_ratio, 20 * size)
    effective = effective_size(weight)
    # Systematic resampling keeps the law, with few points.
    count = 2 * _POINTS + 200 * size
    picks = np.searchsorted(weight.cumsum()[:-1], (np.arange(count) + 0.5) / count)
    rows, times = np.unique(picks, return_counts=True)
    weight = times / count
    fits = [_one_law(chart, pool.working[rows], weight) for chart in options]
    best = int(np.argmax([fit[0] for fit in fits]))
    _, whole, free = fits[best]

    count = int(np.clip(effective / (10 * size * (size + 3)), 1, _PARTS))
    centres = (free[rng.choice(len(free), count, p=weight)] + whole.centre) / 2
    parts, shares = [replace(whole, centre=centre) for centre in centres], np.ones(count) / count
    for _ in range(10 if count > 1 else 0):
        each = np.array([part.log_density(free) for part in parts]) + np.log(shares)[:, None]
        own = np.exp(each - _log_sum(each)) * weight
        own = own[kept := own.sum(axis=1) > 0.005]
        parts = [parts[i].refitted(free, own[j], whole) for j, i in enumerate(kept.nonzero()[0])]
        shares = own.sum(axis=1) / own.sum()
    return Proposal(options[best], whole, parts if count > 1 else [whole], shares)


def adapt(density: Density, peaks: list[tuple[Floats, Floats]]) -> tuple[Proposal, Weighted, float]:
    """The proposal, the weighted draws of all rounds, and the efficiency of the last round.

    `peaks` are normal laws in the plainest chart, to start from. Call under `np.errstate`.
    """
    options, rng = charts(density), np.random.default_rng(0)
    parts = [StudentT.of(*peak) for peak in peaks]
    proposals = [Proposal(options[0], parts[0], parts, np.ones(len(parts)) / len(parts))]
    count, rounds = max(_POINTS, 250 * len(density.prior.terms)), list[Weighted]()
    while True:
        rounds.append(Weighted.drawn(density, proposals[-1], rng, count))
        pool, efficiency = _pooled(density.prior, proposals, rounds), rounds[-1].efficiency
        if not len(pool.working):
            return proposals[-1], pool, 0.0
        if len(rounds) > 1 and efficiency > _BEST:
            return proposals[-1], pool, efficiency
        proposals.append(fitted(options, pool, rng))
        if len(rounds) == _ROUNDS or (len(rounds) > 1 and efficiency > _GOOD):
            return proposals[-1], pool, efficiency
