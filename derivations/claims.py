"""What a paper prints, paired with a way to test it.

Every claim is a printed object and a judge of such objects. The same judge tests the correction,
and a nudged copy of the printed form, which shows that the check can fail.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, TypeAlias

import mpmath
import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from derivations.ranges import DIGITS, POINTS, Domain, exact, find_counterexample, in_common_symbols
from ssalt_sym.algebra.high_precision import Evaluator, NoValue, is_real
from ssalt_sym.algebra.identity_test import is_proved_equal

Formulas: TypeAlias = sp.Basic | tuple[sp.Basic, ...]
"""Expressions or equations. The left side of an equation is a name, or one more expression."""


@dataclass(frozen=True)
class Outcome:
    """Whether a printed object passed, by which `method`, and the evidence in a sentence or two.

    The methods are "proof", "precision", "evaluation" and "simulation".
    """

    holds: bool
    method: str
    evidence: str


@dataclass(frozen=True)
class Claim:
    """`printed`, its `judge`, and perhaps a correction, told in words by `remedy`.

    `printed` is Formulas, or a mapping from labels to published numbers. `nudge` is the relative
    error that the judge can be relied on to notice.
    """

    printed: Any
    judge: Callable[[Any], Outcome]
    corrected: Any = None
    remedy: str = ""
    nudge: float = 0.01


def as_tuple(formulas: Formulas) -> tuple[sp.Basic, ...]:
    """One formula or several, as several."""
    several = formulas if isinstance(formulas, tuple | list) else (formulas,)
    return tuple(sp.sympify(one, strict=True) for one in several)


def _name_in(side: sp.Basic) -> sp.Basic | None:
    """The name, if `side` is one: x, x[i] or f(x), or the logarithm or a derivative of such."""
    if isinstance(side, sp.log | sp.Derivative):
        return _name_in(side.args[0])
    return side if isinstance(side, sp.Symbol | sp.Indexed | AppliedUndef) else None


def right_sides(formulas: Formulas) -> list[sp.Expr]:
    """The expressions, without their names. For a judge that reads only right sides."""
    for one in as_tuple(formulas):
        if isinstance(one, sp.Eq) and _name_in(one.lhs) is None:
            raise ValueError(f"The left side {one.lhs} is no name, and would go unchecked.")
    return [one.rhs if isinstance(one, sp.Eq) else one for one in as_tuple(formulas)]


def _members(formula: sp.Basic) -> sp.Tuple:
    """An expression alone, or the two sides of an equation."""
    if not isinstance(formula, sp.Eq | sp.Expr):
        raise ValueError(
            f"{formula} is no formula. Give an expression, or Eq(left, right, evaluate=False)."
        )
    return sp.Tuple(*formula.args) if isinstance(formula, sp.Eq) else sp.Tuple(formula)


def _sides(members: sp.Tuple, known: sp.Tuple) -> sp.Tuple:
    """The members, less a name on the left that neither the right side nor `known` has."""
    name = _name_in(members[0]) if len(members) == 2 else None
    is_new = name is not None and not sp.Tuple(members[1], known).has(getattr(name, "base", name))
    return members[1:] if is_new else members


def _paired(first: Sequence[Any], second: Sequence[Any]) -> Iterator[tuple[Any, Any]]:
    if not len(first) or len(first) != len(second):
        raise ValueError(
            f"There are {len(first)} printed formulas and {len(second)} to compare them with. "
            "Give one for each, and at least one."
        )
    return zip(first, second, strict=True)


def _comparisons(printed: Formulas, derived: Formulas) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Every printed side with every derived one, and matrices entry by entry."""
    for stated, found in _paired(as_tuple(printed), as_tuple(derived)):
        found, stated = in_common_symbols(_members(found), _members(stated))
        references = _sides(found, sp.Tuple())
        for left, right in product(_sides(stated, references), references):
            yield from _paired(*(list(x) if x.is_Matrix else [x] for x in (left, right)))


def _nudged(formula: sp.Basic, size: sp.Expr) -> sp.Basic:
    if isinstance(formula, sp.Rel):
        return formula.func(formula.lhs, _nudged(formula.rhs, size), evaluate=False)
    return formula * (1 + size) if formula != 0 else size


def perturbations(claimed: Any, nudge: float) -> Iterator[Any]:
    """Copies of a printed object, each with one of its formulas, or all its numbers, nudged."""
    if isinstance(claimed, Mapping):
        yield {label: value * (1 + nudge) or nudge for label, value in claimed.items()}
        return
    formulas = as_tuple(claimed)
    for i, formula in enumerate(formulas):
        changed = (*formulas[:i], _nudged(formula, sp.Rational(str(nudge))), *formulas[i + 1 :])
        yield changed if isinstance(claimed, tuple) else changed[0]


def _shown(value: Any) -> str:
    return f"{float(value.real):.6g}" if is_real(value) else "no real number"


def identity(
    printed: Formulas,
    derived: Formulas,
    *,
    where: Domain | None = None,
    prove: bool = True,
    corrected: Formulas | None = None,
    remedy: str = "",
) -> Claim:
    """The claim that `printed` equals `derived`, for symbols in the ranges `where`.

    Both sides of an equation must equal `derived`, unless the left is a new name.
    Symbols of one name are one symbol, and take the assumptions that they have in `derived`.

    Random points are tried first, since they give a counterexample. Then SymPy seeks a proof, with
    no time limit, so that the evidence is the same on every machine; `prove=False` skips that.
    """

    def judge(formulas: Formulas) -> Outcome:
        pairs = list(_comparisons(formulas, derived))
        for left, right in pairs:
            if found := find_counterexample(left, right, where or {}):
                at = ", ".join(f"{name} = {float(x):.4g}" for name, x in found.point.items())
                evidence = (
                    f"{f'At {at} it' if at else 'It'} gives "
                    f"{_shown(found.left)}, and the derived form {_shown(found.right)}."
                )
                return Outcome(False, "precision", evidence)
        if prove and all(is_proved_equal(*exact(right, left)[::-1]) for left, right in pairs):
            return Outcome(True, "proof", "SymPy proves it equal to the derived form.")
        return Outcome(
            True,
            "precision",
            f"It equals the derived form to {DIGITS} digits at {POINTS} random points.",
        )

    return Claim(printed, judge, corrected, remedy)


def evaluate(expression: sp.Expr, values: Mapping[Any, Any]) -> float:
    """A formula read literally. An IndexedBase takes a sequence, whose first item is number 1."""
    *keys, expression = in_common_symbols(*values, expression)
    names = {x: x if isinstance(x, sp.Symbol | sp.IndexedBase) else sp.Dummy() for x in keys}
    point = dict(zip(map(str, names.values()), values.values(), strict=True))
    try:
        with mpmath.workdps(30):
            result = Evaluator(point, 10)(expression.xreplace(names))
    except KeyError as error:
        raise ValueError(f"No value was given for {error}.") from None
    except NoValue:
        return np.nan
    return float(result.real) if is_real(result) or mpmath.isinf(result) else np.nan


def definition(
    printed: Formulas,
    cases: Sequence[tuple[Mapping[Any, Any], Any]],
    *,
    against: str,
    corrected: Formulas | None = None,
    remedy: str = "",
) -> Claim:
    """The claim that `printed`, read literally, gives what the library function `against` does.

    Each case holds the symbols' values (see `evaluate`) and the library's result, one for each
    formula. They must agree to 8 digits, on both sides unless the left is a new name.
    """
    if not cases:
        raise ValueError("A definition needs at least one case.")

    def judge(formulas: Formulas) -> Outcome:
        for values, results in cases:
            members = map(_members, as_tuple(formulas))
            known, *stated = in_common_symbols(sp.Tuple(*values), *members)
            pairs = _paired(stated, list(np.ravel(results)))
            for side, expected in ((s, x) for one, x in pairs for s in _sides(one, known)):
                value = evaluate(side, values)
                if not np.isclose(value, expected, rtol=1e-8, atol=1e-12):
                    at = ", ".join(f"{k} = {v:.4g}" for k, v in values.items() if np.ndim(v) == 0)
                    evidence = (
                        f"Read literally{at and f' with {at}'}, it gives {_shown(value)}, and "
                        f"{against} {_shown(expected)}."
                    )
                    return Outcome(False, "evaluation", evidence)
        count = f"{len(cases)} case{'s' * (len(cases) > 1)}"
        return Outcome(True, "evaluation", f"Read literally, it agrees with {against} in {count}.")

    return Claim(printed, judge, corrected, remedy)


@dataclass(frozen=True)
class Measured:
    """Our counterpart of a published number.

    `error` is the Monte Carlo standard error of their difference, and `rounding` is how far the
    printing of the number or of its inputs can have moved it.
    """

    value: float
    error: float = 0.0
    rounding: float = 0.0

    def agrees_with(self, published: float) -> bool:
        """Whether the two lie within four standard errors, plus rounding."""
        return bool(abs(published - self.value) <= 4 * self.error + self.rounding)

    def __str__(self) -> str:
        return (
            f"{self.value:.4g} (standard error {self.error:.2g})"
            if self.error
            else (f"{self.value:.6g}")
        )


def compare_figures(
    published: Mapping[str, float], ours: Mapping[str, Measured], how: str = "printed"
) -> Outcome:
    """Judge published numbers by ours, which have the same labels. `how` the paper gives them."""
    simulated = any(ours[label].error for label in published)
    method = "simulation" if simulated else "evaluation"
    within = f"within {'four standard errors' if simulated else 'their rounding'}"
    wrong = [label for label, value in published.items() if not ours[label].agrees_with(value)]
    shown = "; ".join(
        f"{label}: {how} {published[label]:.6g}, ours {ours[label]}"
        for label in (wrong or list(published))[:3]
    )
    tally = f"{len(published) - len(wrong)} of {len(published)} figures agree {within}"
    return Outcome(not wrong, method, f"{tally}. {shown[0].upper()}{shown[1:]}.")


def figures(
    published: Mapping[str, float], ours: Mapping[str, Measured], *, nudge: float = 0.25
) -> Claim:
    """The claim that published numbers reproduce."""
    if not published:
        raise ValueError("Give at least one published number.")
    return Claim(published, lambda numbers: compare_figures(numbers, ours), nudge=nudge)
