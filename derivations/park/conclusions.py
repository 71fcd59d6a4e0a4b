"""The papers' conclusions in words, stated as inequalities and judged by simulation."""

from collections.abc import Iterator, Mapping
from functools import cache

import numpy as np
import sympy as sp

from derivations.claims import Claim, Formulas, Measured, Outcome, as_tuple, figures
from derivations.park.accuracy import CELLS, Accuracy, accuracy_for_checks
from derivations.park.design import Design
from derivations.park.notation import m, n
from ssalt_sym.methods.entropy.spacings import Window

bias, MSE = sp.Function("bias"), sp.Function("MSE")
_ANY = sp.Symbol("I")
_EXCEPTIONS = 0.1  # the share of cells in which a conclusion about "almost all cases" may fail
_SIZE_RUNS = 10_000


def _side(side: sp.Expr, series: Mapping[sp.Symbol, str], ours: Accuracy) -> Measured | None:
    """The value of one side of an inequality; None if it lies outside the study."""
    (figure,) = side.atoms(bias, MSE)
    statistic, units, window = figure.args
    found = ours.figures.get((figure.name, series[statistic], int(units), int(window)))
    return found and Measured(float(side.xreplace({figure: sp.Float(found.value)})), found.error)


def _contradictions(
    relation: sp.Rel, series: Mapping[sp.Symbol, str], ours: Accuracy
) -> Iterator[bool]:
    """For each case, whether the lesser side is the greater by more than four standard errors."""
    for statistic in series if relation.has(_ANY) else [_ANY]:
        for cell in CELLS:
            at = {_ANY: statistic, n: cell[0], m: cell[1]}
            low, high = (_side(s.xreplace(at), series, ours) for s in (relation.lts, relation.gts))
            if low and high:
                yield bool(low.value - high.value > 4 * np.hypot(low.error, high.error))


def _inequalities(printed: Formulas, series: Mapping[sp.Symbol, str], design: Design) -> Claim:
    def judge(relations: Formulas) -> Outcome:
        ours = accuracy_for_checks(design)
        found = {one: list(_contradictions(one, series, ours)) for one in as_tuple(relations)}
        holds = all(np.mean(cases) <= _EXCEPTIONS for cases in found.values())
        counts = ", ".join(f"{sum(cases)} of {len(cases)}" for cases in found.values())
        evidence = (
            f"In {ours.replications:,} runs for each n, these fail by more than four standard "
            f"errors in {counts} cases respectively."
        )
        return Outcome(holds, "simulation", evidence)

    return Claim(printed, judge, nudge=1.0)


def van_es_is_best(series: Mapping[sp.Symbol, str], design: Design) -> Claim:
    """`series` gives the paper's symbols for the statistics of Vasicek, van Es and Correa."""
    vasicek, van_es, correa = series
    printed = [
        sp.Gt(size(measure(rival, n, m)), size(measure(van_es, n, m)), evaluate=False)
        for measure, size in ((bias, sp.Abs), (MSE, sp.S))
        for rival in (vasicek, correa)
    ]
    return _inequalities(tuple(printed), series, design)


def errors_fall(series: Mapping[sp.Symbol, str], design: Design) -> Claim:
    """That the bias and the MSE of each statistic I fall as n rises, and as m does."""
    printed = [
        sp.Gt(size(measure(_ANY, n, m)), size(measure(_ANY, *larger)), evaluate=False)
        for measure, size in ((bias, sp.Abs), (MSE, sp.S))
        for larger in ((2 * n, m), (n, m + 1))
    ]
    return _inequalities(tuple(printed), series, design)


@cache
def _uncalibrated_size(design: Design, units: int) -> Measured:
    rng, window = np.random.default_rng(units), Window.checked(units, None, "rank")
    plain, tampered = (
        one.draw(units, rng, _SIZE_RUNS).kl("vasicek", window)
        for one in (Design(design.rate, (), ()), design)
    )
    size = float(np.mean(tampered > np.quantile(plain, 0.95)))
    # The critical value is simulated too, which at most doubles the variance.
    return Measured(size, (2 * size * (1 - size) / len(tampered)) ** 0.5)


def lives_are_a_plain_sample(design: Design) -> Claim:
    """Then the 5% point of Vasicek's statistic for independent exponentials would give size 5%."""
    ours = {f"size at n = {units}": _uncalibrated_size(design, units) for units in (20, 50)}
    return figures(dict.fromkeys(ours, 0.05), ours)
