"""Is each term of a law needed, and is one shape enough? Likelihood-ratio tests."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.display import Table
from ssalt_sym.errors import InputError, NotEstimableError
from ssalt_sym.inference.bootstrap import Measure, resample
from ssalt_sym.inference.mle import Estimates, estimate
from ssalt_sym.numeric.coordinates import Coordinates, qualified
from ssalt_sym.numeric.design import LawDesign
from ssalt_sym.numeric.exposure import nodes_in_a_place
from ssalt_sym.numeric.life_likelihood import LifeLikelihood
from ssalt_sym.pickling.stored import Stored

_REPLICATIONS = 400
_WORK = 400  # rows; with more, the chi-square law needs no correction, or it would cost too much
SHAPE = "shape law"


@dataclass(frozen=True)
class TermTest(Stored):
    """The test of a model without `term`. A small `p_value` says that the term is needed.

    In a small test the `statistic` is divided by its simulated mean for each degree of freedom,
    which is Bartlett's correction. `chi_square_p_value` is without it.
    """

    term: str
    mode: str | None
    statistic: float
    degrees_of_freedom: int
    p_value: float
    chi_square_p_value: float

    def to_dict(self) -> dict[str, Any]:
        """As in JSON."""
        return asdict(self)


def chi_square_tail(statistic: float, degrees: int) -> float:
    """The chance of a greater value."""
    half, odd = statistic / 2, degrees % 2
    powers = [k + odd / 2 for k in range(degrees // 2)]
    terms = (math.exp(k * math.log(half or 1e-300) - half - math.lgamma(k + 1)) for k in powers)
    return min(odd * math.erfc(math.sqrt(half)) + sum(terms), 1.0)


def bartlett_factors(
    null: Estimates[LifeLikelihood], measure: Measure[LifeLikelihood], replications: int, seed: int
) -> list[float]:
    """The mean of each statistic in tests drawn from `null`, or 1 if that is more.

    `measure` gives them for each degree of freedom, or NaN. Empty if no tests can be drawn.
    """
    try:
        drawn = resample(null, measure, replications, seed, guess=True)
    except (InputError, NotEstimableError):
        return []
    known = (values[~np.isnan(values)].clip(max=50) for values in drawn.measures)
    return [max(float(values.mean()), 1.0) if len(values) else 1.0 for values in known]


def _groups(coordinates: Coordinates) -> Iterator[tuple[str, list[str]]]:
    """What can be dropped, with its coefficients. A term stays while a product holds it."""
    if isinstance(design := coordinates.scale, LawDesign):
        for term in design.law.terms:
            if not any(set(term) < set(other) for other in design.law.terms):
                names = [
                    n for n, c in zip(design.names, design.columns, strict=True) if c.term == term
                ]
                yield ":".join(map(str, term)), names
    if coordinates.shape:
        yield SHAPE, coordinates.shape.names


def _gain(full: Coordinates, degrees: int, reduced: Estimates[LifeLikelihood]) -> tuple[Floats]:
    likelihood = reduced.likelihood
    values = reduced.parameters.values(reduced.optimum.point)
    sound = {name: np.clip(np.nan_to_num(x), -1e300, 1e300) for name, x in values.items()}
    for name, parameter in full.parameters.items():
        sound[name] = np.maximum(sound[name], 1e-300) if parameter.positive else sound[name]
    freed = estimate(likelihood.under(full), full.point(sound))
    return (2 * np.maximum(freed.optimum.value - reduced.optimum.value, 0) / degrees,)


def check_terms(
    fitted: Estimates[LifeLikelihood], seed: int, *, corrected: bool = True
) -> list[TermTest]:
    """Each term of the law that is free to go, and the shape law as a whole, in each mode."""
    full, likelihood, tests = fitted.likelihood.coordinates, fitted.likelihood, []
    layout, rows = likelihood.layout, likelihood.rows
    for mode in full.modes:
        for term, names in _groups(full):
            names = [qualified(mode, name) for name in names]
            free = [name for name in names if full.parameters[name].weights.any()]
            if len(free) < len(names) or len(free) == full.smooth:
                continue
            model = full.model.replace(fix={**full.model.fix, **dict.fromkeys(free, 0.0)})
            coordinates = Coordinates(model, full.tested, full.reference, full.modes)
            reduced = estimate(likelihood.under(coordinates))
            if not reduced.optimum.settled[0]:
                continue
            statistic = 2 * max(float(fitted.optimum.value[0] - reduced.optimum.value[0]), 0.0)
            plain = p_value = chi_square_tail(statistic, len(free))
            work = max(rows.failures()[0], len(rows.count) / 4) * nodes_in_a_place(layout)
            if corrected and work + len(layout.steps) <= _WORK and reduced.optimum.found[0]:
                measure = partial(_gain, full, len(free))
                for factor in bartlett_factors(reduced, measure, _REPLICATIONS, seed):
                    p_value = chi_square_tail(statistic / factor, len(free))
            tests.append(TermTest(term, mode or None, statistic, len(free), p_value, plain))
    return tests


def term_table(tests: list[TermTest]) -> Table:
    """The tests, each with its verdict at 5%."""
    rows = [
        [
            f"{test.mode}: " * bool(test.mode) + test.term,
            round(test.statistic, 3),
            test.degrees_of_freedom,
            float(f"{test.p_value:.2g}"),
            "needed" if test.p_value < 0.05 else "not shown to be needed",
        ]
        for test in tests
    ]
    note = "Likelihood-ratio tests of the model without each, at 5%."
    if any(test.term == SHAPE for test in tests):
        note += " If the shape law is not shown to be needed, one shape may be enough."
    return Table("Is each term needed?", ["", "statistic", "df", "p-value", ""], rows, note)
