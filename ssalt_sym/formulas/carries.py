"""Chain steps whose lives differ in form, and not only in scale.

A rule's `gain` then no longer applies. Each carry is found from what a carry is for: a step's piece
must start at the cumulative hazard where the last one ended.
"""

from collections.abc import Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from ssalt_sym.errors import InputError
from ssalt_sym.formulas import closed_forms
from ssalt_sym.model.families import AGE, t
from ssalt_sym.model.rules import Baseline, Rule, Step


def _solved(function: sp.Expr, value: sp.Expr) -> sp.Expr:
    """The AGE at which a rising `function` of it has `value`."""
    constant, varying = function.as_independent(AGE, as_Add=True)
    factor, core = varying.as_independent(AGE, as_Add=False)
    value = (value - constant) / factor
    if core == AGE:
        return value
    if isinstance(core, AppliedUndef) and core.args == (AGE,):
        return sp.Function(f"{core.func}^-1")(value)
    if (root := closed_forms.inverse(core)) is None:
        raise InputError(
            f"Cumulative exposure needs the inverse of {core.xreplace({AGE: t})}, and SymPy finds "
            "none. Use the rule 'tfr', or 'general' for this step."
        )
    return sp.powdenest(sp.expand_power_base(root.xreplace({closed_forms.LEVEL: value})))


def chain_lives(
    rule: Rule, lives: Sequence[sp.Expr], change_times: Sequence[sp.Expr]
) -> tuple[tuple[sp.Expr, ...], tuple[sp.Expr, ...]]:
    """Each step's carry and cumulative hazard. `lives` are those at constant stress, in `t`."""
    carries: list[sp.Expr] = []
    levels: list[sp.Expr] = []
    for life, start in zip(lives, (sp.S.Zero, *change_times), strict=True):
        # A life holds its own scale, so the rule's is 1.
        baseline = Baseline(sp.Lambda(t, life), is_power_law=False)
        piece = rule.piece(baseline, Step(start, sp.S.One, AGE, sp.S.One))
        level, carry = piece.cumulative_hazard(baseline, t), sp.S.Zero
        if levels:
            carry = _solved(level.subs(t, start), levels[-1].subs(t, start))
        carries.append(carry)
        levels.append(level.subs(AGE, carry))
    return tuple(carries), tuple(levels)
