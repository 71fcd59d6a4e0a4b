"""The sampling distribution of one step's estimated mean life, for exponential lives.

The distribution is conditional on a failure in each step that had one, and the other steps' mean
lives stand at their estimates. Counts are summed in logarithms, where every term is positive. The
time on test needs the alternating sum of formulas/exact_law.py, which loses about one digit for
each failure, and so is summed in decimal arithmetic with that many to spare.
"""

import decimal
import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, reduce
from typing import Any

import numpy as np
import sympy as sp
from scipy.special import gammainc, gammaln, logsumexp

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.formulas import exact_law

_NEGLIGIBLE = 1e-15
_SPARE_DIGITS = 40


@dataclass(frozen=True, eq=False)
class StepTest:
    """The steps that `units` entered. The last is infinitely long if a failure ended the test."""

    units: int
    lengths: Floats
    failures: Ints
    time_on_test: Floats

    def estimate(self, step: int) -> float:
        """The estimated mean life in a step with failures."""
        return float(self.time_on_test[step] / self.failures[step])

    @property
    def survivors(self) -> int:
        """The units still running at the end."""
        return self.units - int(self.failures.sum())


@cache
def _mixture() -> tuple[Callable[..., Any], ...]:
    """The law's `ways`, `sign` and `lengths`, as functions of whole numbers."""
    law = exact_law.step_law()
    counts = (exact_law.entered, exact_law.failures, exact_law.index)
    return tuple(
        sp.lambdify(counts, part, [{"binomial": math.comb}], docstring_limit=0)
        for part in (law.ways, law.sign, law.lengths)
    )


def _log_passage(entering: Ints, leaving: Ints, hazard: float, fewest: int = 1) -> Floats:
    """ln P(so many leave | so many enter) for a step's cumulative hazard, with `fewest` failing."""
    failing = entering[:, None] - leaving
    log_factorial = gammaln(np.arange(1.0, max(entering[-1], leaving[-1]) + 2))
    ways = log_factorial[entering, None] - log_factorial[leaving] - log_factorial[abs(failing)]
    logs = ways + failing * math.log(-math.expm1(-hazard)) - leaving * hazard
    return np.where(failing >= fewest, logs, -np.inf)


def _other_steps(test: StepTest, step: int) -> tuple[Floats, Floats]:
    """Log weights for 0, 1, ... units entering `step`, and for as many leaving it."""
    units = np.arange(test.units + 1)
    before = np.where(units == test.units, 0.0, -np.inf)
    ends_at_failure = np.isinf(test.lengths[-1])
    after = np.where(ends_at_failure & (units <= test.survivors), -np.inf, 0.0)
    others = np.flatnonzero((test.failures > 0) & np.isfinite(test.lengths))
    for other in (*others[others < step], *others[others > step][::-1]):
        passage = _log_passage(units, units, test.lengths[other] / test.estimate(other))
        if other < step:
            before = logsumexp(before[:, None] + passage, axis=0)
        else:
            after = logsumexp(passage + after, axis=1)
    return before, after


class EstimateDistribution:
    """The probability of an estimate at most as large as that observed in `step`."""

    def __init__(self, test: StepTest, step: int) -> None:
        before, self._after = _other_steps(test, step)
        self._length, self._estimate = float(test.lengths[step]), test.estimate(step)
        self._survivors = test.survivors
        if math.isinf(self._length):
            before = before + self._after
        likely = np.flatnonzero(before > before.max() + 2 * math.log(_NEGLIGIBLE))
        self._entering = np.arange(likely[0], likely[-1] + 1)
        self._before = before[self._entering]
        self._sums: dict[int, _AlternatingSum] = {}

    def cdf(self, mean: float, fewest: int = 1) -> float:
        """At a true `mean`. If `fewest` is 0, a step without failures is an infinite estimate."""
        if math.isinf(self._length):
            failures = self._entering - self._survivors
            weights = np.exp(self._before - logsumexp(self._before))
            return float(weights @ gammainc(failures, failures * self._estimate / mean))
        leaving = np.arange(self._entering[-1] + 1)
        logs = _log_passage(self._entering, leaving, self._length / mean, fewest)
        logs += self._before[:, None] + self._after[leaving]
        log_total = float(logsumexp(logs))
        chances = np.exp(logs - log_total)
        # The time on test lies between the step's length for each unit that leaves, and for each
        # that enters. For most numbers of failures that settles on which side the estimate falls.
        failing = self._entering[:, None] - leaving
        allowed = failing * self._estimate / self._length
        below = self._entering[:, None] <= allowed
        below &= failing > 0
        undecided = ~below & (leaving < allowed)
        doubt = np.bincount(failing[undecided], chances[undecided])
        summed = np.flatnonzero(doubt > _NEGLIGIBLE)
        settled = float(chances[below & ~np.isin(failing, summed)].sum())
        return settled + sum(self._sum(int(k)).at(self._length / mean, log_total) for k in summed)

    def _sum(self, failures: int) -> "_AlternatingSum":
        if failures not in self._sums:
            possible = self._entering >= failures
            entering = self._entering[possible]
            logs = self._before[possible] + self._after[entering - failures]
            self._sums[failures] = _AlternatingSum(
                failures, entering, logs, self._estimate / self._length
            )
        return self._sums[failures]


class _AlternatingSum:
    """The law's CDF for one number of failures, weighted over the numbers that may enter.

    Time is in lengths of the step. With k failures, a time on test u and a cumulative hazard x, a
    term moved up by s is exp(-s x) - exp(-u x) * (the sum over j < k of ((u - s) x)**j / j!). So
    the whole is two polynomials, in exp(-x) and in x, whose coefficients serve for every mean life.
    """

    def __init__(self, failures: int, entering: Ints, log_weights: Floats, estimate: float) -> None:
        ways, sign, lengths = _mixture()
        lost = math.log10(math.comb(int(entering[-1]), failures) * 4**failures)
        self._context = decimal.Context(
            _SPARE_DIGITS + int(lost), Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX
        )
        with decimal.localcontext(self._context):
            self._time = failures * Decimal(estimate)
            self._first = lengths(int(entering[0]), failures, 0)
            shifts = np.arange(self._first, math.ceil(self._time)).astype(object)
            signs = np.array([Decimal(sign(0, failures, i)) for i in range(failures + 1)])
            self._weights = np.full(len(shifts), Decimal(0))
            for units, weight in zip(entering.tolist(), np.exp(log_weights), strict=True):
                reached = self._weights[lengths(units, failures, 0) - self._first :][: len(signs)]
                reached += Decimal(weight) * ways(units, failures, 0) * signs[: len(reached)]
            powers, beyond, factorial = self._weights, self._time - shifts, Decimal(1)
            self._moments = []
            for j in range(1, failures + 1):
                self._moments.append(powers.sum() / factorial)
                powers, factorial = powers * beyond, factorial * j

    def at(self, hazard: float, log_total: float) -> float:
        """The sum for a step's cumulative hazard, divided by exp(`log_total`)."""
        with decimal.localcontext(self._context):
            x = Decimal(hazard)
            whole = _polynomial(self._weights, (-x).exp())
            beyond = _polynomial(self._moments, x) * ((self._first - self._time) * x).exp()
            difference, exponent = whole - beyond, -self._first * x - Decimal(log_total)
            decimal.getcontext().prec = _SPARE_DIGITS
            return float(difference * exponent.exp())


def _polynomial(coefficients: Any, x: Decimal) -> Decimal:
    return reduce(
        lambda total, coefficient: total * x + coefficient, coefficients[::-1], Decimal(0)
    )
