"""When the step rules agree: proved in SymPy, or refuted by a counterexample."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate
from operator import mul

import mpmath
import sympy as sp

from ssalt_sym.algebra.high_precision import Evaluator, NoValue
from ssalt_sym.algebra.identity_test import is_proved_equal
from ssalt_sym.formulas.closed_forms import attempt
from ssalt_sym.formulas.notation import Notation
from ssalt_sym.model.families import Family, t
from ssalt_sym.model.rules import RULES, Baseline, chain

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
    pieces = chain(RULES[rule], [baseline] * len(scales), starts, scales)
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


def _difference(ce: sp.Expr, tfr: sp.Expr, name: Callable[..., str]) -> str | None:
    """At one plain point in the second step. Twelve digits are quick even through an integral."""
    symbols = sorted(map(str, ce.free_symbols | tfr.free_symbols))
    given = {"scale_1": 2, "scale_2": 1, "tau_1": 1, "t": 2}
    point = {x: given.get(x, (6 + i) / 4) for i, x in enumerate(symbols)}
    with suppress(NoValue), mpmath.workdps(20):
        a, b = map(Evaluator(point, 6), (ce, tfr))
        if not (a.imag or b.imag) and abs(a - b) > abs(b) / 10**6:
            named = {name(*x.split("_")) if x in given else name(x): v for x, v in point.items()}
            where = ", ".join(f"{x} = {value:.4g}" for x, value in named.items())
            return f"at {where}, H is {float(a):.6g} under CE and {float(b):.6g} under TFR"
    return None


def ce_against_tfr(family: Family, steps: int, name: Callable[..., str] = _OURS) -> RuleComparison:
    """For one family, with the same scales under both rules."""
    baseline, scales = Baseline(family.at, family.is_power_law), _symbols("scale", steps)
    ce, tfr = (_hazards(rule, baseline, scales) for rule in ("ce", "tfr"))
    if steps > 1 and (found := _difference(ce[1], tfr[1], name)):
        finding = f"CE and TFR differ for this family: {found}."
        return RuleComparison(ce[-1], tfr[-1], False, finding)
    pairs, quick = zip(ce, tfr, strict=True), family.is_memoryless
    if all(attempt(is_proved_equal, *pair, quick=quick) for pair in pairs):
        finding = f"CE equals TFR for this family: proved for {steps} steps."
        return RuleComparison(ce[-1], tfr[-1], True, finding)
    finding = "SymPy found neither a proof that CE equals TFR here, nor a counterexample."
    return RuleComparison(ce[-1], tfr[-1], None, finding)
