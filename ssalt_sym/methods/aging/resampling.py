"""Parametric bootstraps of the aging-intensity estimator: bounds, and a test of a ratio."""

from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real

import numpy as np
from scipy.special import chdtrc

from ssalt_sym.arrays import Floats
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.errors import InputError
from ssalt_sym.inference.bootstrap import Replicates
from ssalt_sym.methods.aging.estimator import (
    Scales,
    estimate_scales,
    life_under,
    log_likelihood,
    most_likely_multiple,
)
from ssalt_sym.methods.aging.samples import Samples
from ssalt_sym.methods.aging.smoothing import Smoothing
from ssalt_sym.numeric.scheme import Scheme
from ssalt_sym.pickling.stored import Stored
from ssalt_sym.studies import run_chunks

_ROWS_IN_A_CHUNK = 20_000
_MOST_DROPPED = 0.1
_MOST_PAIRS = 10**10  # of rows, over all replications: a few minutes


@dataclass(frozen=True, eq=False)
class Resampler:
    """Draws tests that are censored as the real one was, and estimates as it was estimated."""

    schedule: Schedule
    scheme: Scheme
    smoothing: Smoothing
    scale_rule: str

    def _refit(self, scales: Floats, rng: np.random.Generator, size: int) -> Floats:
        drawn = self.scheme.draw(
            life_under(self.schedule, scales).lives, np.zeros(size, np.intp), rng
        )
        samples = Samples.from_rows(drawn, self.schedule)
        refits = estimate_scales(samples, self.smoothing)
        return refits.aging(self.scale_rule)[refits.found]

    def draw(self, scales: Floats, replications: int, seed: int) -> Replicates:
        """The aging-intensity estimates of tests drawn from `scales`."""
        width = self.scheme.width
        if width**2 * replications > _MOST_PAIRS:
            most = _MOST_PAIRS // width**2
            raise InputError(
                f"{replications:,} replications of a test of this size would take too long. Ask "
                f"for {f'at most {most:,}, or ' * (most >= 200)}0, which skips the bootstrap."
            )
        chunk = max(1, _ROWS_IN_A_CHUNK // width)
        chunks = run_chunks(partial(self._refit, scales), replications, chunk=chunk, seed=seed)
        found = np.concatenate(chunks)
        return Replicates((found,), replications - len(found), self.scheme.name)


def with_ratios(scales: Floats) -> Floats:
    """The scales, followed along the last axis by the ratio of each to the one before."""
    return np.concatenate([scales, scales[..., 1:] / scales[..., :-1]], axis=-1)


def basic_limits(fitted: Scales, scale_rule: str, drawn: Replicates, tail: float) -> Floats:
    """Lower and upper limits, (2, scales and ratios), from tests `drawn` from the MLE.

    The pivot is estimate / truth, which removes the bias of smoothing. It stops being a pivot when
    many samples have no estimate, and then there are no limits: the second axis is empty.
    """
    (found,) = drawn.measures
    if drawn.dropped > _MOST_DROPPED * (drawn.dropped + len(found)):
        return np.empty((2, 0))
    pivots = with_ratios(found / fitted.mle)
    quantiles = np.quantile(pivots, [1 - tail, tail], axis=0, method="weibull")
    return with_ratios(fitted.aging(scale_rule)) / quantiles


@dataclass(frozen=True)
class RatioTest(Stored):
    """A test of scale[s + 1] = `ratio` * scale[s], at once for each s in `steps`.

    `p_value` compares the aging-intensity ratios with those of `replications` tests drawn under
    the hypothesis, less `dropped`; it is None if most of these have no estimate.
    `likelihood_ratio_p_value` is the usual chi-square one.
    """

    ratio: float
    steps: tuple[int, ...]
    p_value: float | None
    likelihood_ratio_p_value: float
    replications: int
    dropped: int

    def describe(self) -> str:
        """The hypothesis, such as 'scale_2 = 0.25 scale_1'."""
        return " and ".join(f"scale_{s + 1} = {self.ratio:g} scale_{s}" for s in self.steps)


def steps_to_test(ratio: float | None, step: int | None, count: int) -> tuple[int, ...]:
    """The steps s of a hypothesis about a test of `count` steps; none if there is no ratio."""
    if ratio is None:
        if step is not None:
            raise InputError("A step to test was given, but no ratio. Give the ratio too.")
        return ()
    if not (isinstance(ratio, Real) and 1e-12 <= ratio <= 1e12):
        raise InputError(
            f"The ratio to test is {ratio!r}. Give a step's scale over that of the step before, "
            "from 1e-12 to 1e12: 0.25 if life is four times shorter."
        )
    if step is None:
        return tuple(range(1, count))
    if not (isinstance(step, Integral) and 1 <= step < count):
        raise InputError(
            f"The step to test is {step!r}. Give the earlier of two steps that units reached, "
            f"from 1 to {count - 1}."
        )
    return (int(step),)


def _rank_p_value(ratios: Floats) -> float:
    """The share of rows that reach as far into either tail of some column as the first does."""
    rank = ratios.argsort(axis=0).argsort(axis=0)
    depth = np.minimum(rank, len(rank) - 1 - rank).min(axis=1)
    return float(np.mean(depth <= depth[0]))


def run_ratio_test(
    fitted: Scales,
    resampler: Resampler,
    ratio: float,
    steps: tuple[int, ...],
    replications: int,
    seed: int,
) -> RatioTest:
    """Test consecutive `steps`, drawing from the MLE under the hypothesis."""
    tied, null = slice(steps[0] - 1, steps[-1] + 1), fitted.mle[0].copy()
    with np.errstate(all="ignore"):
        direction = np.power(ratio, np.arange(len(steps) + 1), dtype=float)
        null[tied] = most_likely_multiple(direction, null[tied], fitted.failures[0, tied])
    if not (np.isfinite(null) & (null > 0)).all():
        raise InputError(f"A ratio of {ratio:g} at every change is out of range. Test one step.")
    gain = log_likelihood(fitted.samples, fitted.mle[0]) - log_likelihood(fitted.samples, null)
    drawn, p_value = resampler.draw(null, replications, seed), None
    if 2 * drawn.dropped <= replications:  # the data passed the same filter, so some loss is fair
        pooled = np.vstack([fitted.direction, *drawn.measures])[:, tied]
        p_value = _rank_p_value(pooled[:, 1:] / pooled[:, :-1])
    usual = float(chdtrc(len(steps), 2 * max(gain, 0)))
    return RatioTest(float(ratio), steps, p_value, usual, replications, drawn.dropped)
