"""When the step rules agree: proved in SymPy, or refuted by a counterexample."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate
from operator import mul

import mpmath
import sympy as sp

from ssalt_sym.algebra.high_precision import Evaluator, NoValue
from ssalt_sym.algebra.identity_test import Counterexample, is_proved_equal
from ssalt_sym.formulas.closed_forms import first_found
from ssalt_sym.formulas.notation import Notation
from ssalt_sym.model.families import Family, t
from ssalt_sym.model.rules import RULES, Baseline, chain_pieces

_OURS = Notation().name


@dataclass(frozen=True)
class RuleComparison:
    """Two rules' cumulative hazards in the last step, and the finding in a sentence.

    `equal` is None if SymPy found neither a proof nor a counterexample.
    """

    left: sp.Expr
    right: sp.Expr
    equal: bool | None
    finding: str


def _symbols(name: str, count: int) -> list[sp.Symbol]:
    return list(sp.symbols(f"{name}_1:{count + 1}", positive=True))


def _hazards(rule: str, baseline: Baseline, scales: list[sp.Expr]) -> list[sp.Expr]:
    starts = [sp.S.Zero, *_symbols("tau", len(scales) - 1)]
    pieces = chain_pieces(RULES[rule], baseline, starts, scales)
    return [piece.cumulative_hazard(baseline, t) for piece in pieces]


def trv_against_ce(steps: int, name: Callable[..., str] = _OURS) -> RuleComparison:
    """For every family at once, since the cumulative hazard H_0 is left undefined.

    The tampered random variable starts from a life at the first stress. At each change, what is
    left of it is multiplied by alpha_j.
    """
    baseline, life = Baseline(sp.Function("H_0"), False), sp.Dummy(positive=True)
    first, alphas = sp.Symbol("scale_1", positive=True), _symbols("alpha", steps - 1)
    tampered = [life]
    for change, alpha in zip(_symbols("tau", steps - 1), alphas, strict=True):
        tampered.append(change + alpha * (tampered[-1] - change))
    trv = [baseline.at(sp.solve_linear(one - t, symbols=[life])[1] / first) for one in tampered]
    ce = _hazards("ce", baseline, list(accumulate([first, *alphas], mul)))
    equal = all(map(is_proved_equal, trv, ce)) or None
    finding = (
        f"TRV equals CE for every family, with {name('scale', '(j+1)')} = {name('alpha', 'j')} "
        f"{name('scale', 'j')}: proved for {steps} steps."
        if equal
        else "SymPy found no proof that TRV equals CE."
    )
    return RuleComparison(trv[-1], ce[-1], equal, finding)


def _difference(left: sp.Expr, right: sp.Expr) -> Counterexample | None:
    """At one plain point in the second step. Twelve digits are quick even through an integral."""
    symbols = sorted(left.free_symbols | right.free_symbols, key=str)
    given = {"scale_1": 2, "scale_2": 1, "tau_1": 1, "t": 2}
    point = {x: sp.S(given.get(x.name, sp.Rational(6 + i, 4))) for i, x in enumerate(symbols)}
    with suppress(NoValue), mpmath.workdps(20):
        a, b = map(Evaluator({x.name: value for x, value in point.items()}, 6), (left, right))
        if not (a.imag or b.imag) and abs(a - b) > abs(b) / 10**6:
            return Counterexample(point, sp.Float(a), sp.Float(b))
    return None


def ce_against_tfr(family: Family, steps: int, name: Callable[..., str] = _OURS) -> RuleComparison:
    """For one family, with the same scales under both rules."""
    baseline, scales = Baseline(family.at, family.is_power_law), _symbols("scale", steps)
    ce, tfr = (_hazards(rule, baseline, scales) for rule in ("ce", "tfr"))
    if steps > 1 and (found := _difference(ce[1], tfr[1])):
        where = re.sub(
            r"([A-Za-z]\w*?)(?:_(\d))? =", lambda m: f"{name(*m.groups())} =", found.where()
        )
        finding = (
            f"CE and TFR differ for this family: at {where}, H is {float(found.left):.6g} "
            f"under CE and {float(found.right):.6g} under TFR."
        )
        return RuleComparison(ce[-1], tfr[-1], False, finding)
    if first_found([lambda: all(map(is_proved_equal, ce, tfr)) or None]):
        finding = f"CE equals TFR for this family: proved for {steps} steps."
        return RuleComparison(ce[-1], tfr[-1], True, finding)
    finding = "SymPy found neither a proof that CE equals TFR here, nor a counterexample."
    return RuleComparison(ce[-1], tfr[-1], None, finding)
