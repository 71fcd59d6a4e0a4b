"""The checks that every fit and posterior gets: of its family, its law and its shapes.

Each looks for a few departures. Its p-value is the least of theirs, times their number.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.inference.departures import FAMILY, LAW, SHAPE, Departure, Departures
from ssalt_sym.inference.mle import Estimates, estimate
from ssalt_sym.inference.term_tests import bartlett_factors, chi_square_tail
from ssalt_sym.numeric.life_likelihood import LifeLikelihood
from ssalt_sym.numeric.rows import Rows
from ssalt_sym.pickling.stored import Stored
from ssalt_sym.seeds import drawn_from

LEVEL = 0.008
"""Below this p-value a check fails, so that the three accuse under 3% of sound tests."""

_LEAST_FAILURES = 5
_REPLICATIONS = 200
_SMALL, _SMALL_IF_INSPECTED = 150, 500  # failures, up to which tests are simulated
_SMALL_WORK = 20_000  # values of kernels, likewise
_KINDS_OF_ROW, _ENOUGH, _MOST_KINDS = 1000, 500, 20_000  # schedules or intervals; failures


@dataclass(frozen=True)
class ModelCheck(Stored):
    """`name` is family, law or shape. The other fields are those of the plainest departure."""

    name: str
    p_value: float
    kind: str = ""
    stress: str = ""
    mode: str = ""

    @property
    def passed(self) -> bool:
        """Whether the data leave this part of the model standing."""
        return self.p_value >= LEVEL

    def to_dict(self) -> dict[str, Any]:
        """As in JSON."""
        return {"name": self.name, "p_value": self.p_value, "passed": self.passed}


class _Tested(NamedTuple):
    departure: Departure
    statistic: float
    degrees: int

    def p_value(self, among: int, factor: float = 1.0) -> float:
        return min(1.0, among * chi_square_tail(self.statistic / factor, self.degrees))

    def greatest_factor(self, failures: float) -> float:
        """Well above Bartlett's: what fails even with this one needs no simulation."""
        return min(2.5, 1 + (15 + 3 * self.degrees) / failures)


def _parts(likelihood: LifeLikelihood) -> dict[str, int | None]:
    """The modes by name. Between two looks one mode may forestall another, so they go together."""
    modes = likelihood.coordinates.modes
    if len(modes) > 1 and not likelihood.is_timed:
        return {"": None}
    return {name: i for i, name in enumerate(modes)}


def _thinned(rows: Rows, seed: int) -> Rows:
    """A random share of the units, if thousands have a schedule or an interval of their own."""
    vague = (rows.lower < rows.upper) & (rows.upper < np.inf)
    kinds = int(np.count_nonzero(np.bincount(rows.profile)))
    if vague.any():
        kinds = max(kinds, len(np.unique(rows.upper[vague])), len(np.unique(rows.lower)))
    share = min(max(_KINDS_OF_ROW / kinds, _ENOUGH / rows.failures()[0]), _MOST_KINDS / kinds)
    if share >= 1:
        return rows
    count = np.random.default_rng(drawn_from(seed)).binomial(rows.count.astype(np.int64), share)
    return replace(rows, count=count.astype(float)).select(np.flatnonzero(count))


def _tested(fitted: Estimates[LifeLikelihood], seed: int) -> Iterator[_Tested]:
    likelihood = fitted.likelihood
    rows = _thinned(likelihood.rows, seed)
    for mode in _parts(likelihood).values():
        own = (rows.upper < np.inf) & (mode is None or rows.mode is None or rows.mode == mode)
        if rows.count @ own < _LEAST_FAILURES:
            continue
        departures = Departures(likelihood.layout, rows, fitted.optimum.point, mode)
        for departure in departures.every():
            (statistic,), (degrees,) = departures.gain(departure)
            if degrees and np.isfinite(statistic):
                yield _Tested(departure, float(statistic), int(degrees))


def _distinct(tests: Sequence[_Tested]) -> list[_Tested]:
    """In a small design two departures can be the same, as a bend is any miss of three levels."""
    kept: list[_Tested] = []
    for test in tests:
        alike = (x for x in kept if (x.departure.mode, x.degrees) == (test[0].mode, test.degrees))
        if not any(abs(x.statistic - test.statistic) <= 1e-3 * (1 + x.statistic) for x in alike):
            kept.append(test)
    return kept


def _gains(
    wanted: Sequence[Departure], parts: dict[str, int | None], drawn: Estimates[LifeLikelihood]
) -> tuple[Floats, ...]:
    """Each departure's statistics for each degree of freedom, in simulated tests."""
    layout, rows, optimum = drawn.likelihood.layout, drawn.likelihood.rows, drawn.optimum
    found = np.full((len(wanted), rows.samples), np.nan)
    if len(own := np.flatnonzero(optimum.found)):
        for mode in dict.fromkeys(one.mode for one in wanted):
            departures = Departures(layout, rows.take(own), optimum.point[own], parts[mode])
            for i, one in enumerate(wanted):
                if one.mode == mode:
                    found[i, own] = np.divide(*departures.gain(one))
    return tuple(found)


def check_model(fitted: Estimates[LifeLikelihood], seed: int = 0) -> list[ModelCheck]:
    """Those that the data allow. A small test that would fail one gets Bartlett's correction."""
    likelihood = fitted.likelihood
    if likelihood.events[0] < _LEAST_FAILURES or not fitted.optimum.settled[0]:
        return []
    with np.errstate(all="ignore"):
        every = [*_tested(fitted, seed)]
    tests = {x: _distinct([t for t in every if t[0].check == x]) for x in (FAMILY, LAW, SHAPE)}
    each = likelihood.events[0] / len(likelihood.coordinates.modes)
    doubtful = [
        test.departure
        for own in tests.values()
        if all(test.p_value(len(own), test.greatest_factor(each)) >= LEVEL for test in own)
        for test in own
        if test.p_value(len(own)) < LEVEL
    ]
    factors, small = {}, _SMALL if likelihood.is_timed else _SMALL_IF_INSPECTED
    if doubtful and likelihood.events[0] <= small and likelihood.work <= _SMALL_WORK:
        measure = partial(_gains, doubtful, _parts(likelihood))
        simulated = bartlett_factors(fitted, measure, _REPLICATIONS, seed)
        factors = dict(zip(doubtful, simulated, strict=False))
    checks = []
    for name, own in tests.items():
        p_values = {x.departure: x.p_value(len(own), factors.get(x.departure, 1.0)) for x in own}
        if p_values:
            worst = min(p_values, key=p_values.__getitem__)
            checks.append(ModelCheck(name, p_values[worst], *worst[1:]))
    return checks


def check_likelihood(likelihood: LifeLikelihood, seed: int = 0) -> list[ModelCheck]:
    """For a posterior: the model is judged at its best fit, so that no prior is held against it."""
    if likelihood.events[0] < _LEAST_FAILURES:
        return []
    return check_model(estimate(likelihood), seed)
