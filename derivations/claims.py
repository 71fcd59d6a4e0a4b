"""What a paper prints, paired with a way to test it.

Every claim is a printed object and a judge of such objects. The same judge tests the correction,
and a nudged copy of the printed form, which shows that the check can fail.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from ssalt_sym.symbolic import equality
from ssalt_sym.symbolic.equality import Domain

Formulas: TypeAlias = sp.Basic | tuple[sp.Basic, ...]
"""Expressions, or equations `Eq(name, expression)` whose left side is only a label."""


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
    return tuple(map(sp.S, formulas if isinstance(formulas, tuple) else (formulas,)))


def right_sides(formulas: Formulas) -> list[sp.Expr]:
    """The expressions, without their labels."""
    return [one.rhs if isinstance(one, sp.Eq) else one for one in as_tuple(formulas)]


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
    number = complex(value) if sp.S(value).is_finite else complex("nan")
    return f"{number.real:.6g}" if not number.imag and number == number else "no real number"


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

    Random points are tried first, since they give a counterexample. Then SymPy seeks a proof, with
    no time limit, so that the evidence is the same on every machine; `prove=False` skips that.
    """

    def judge(formulas: Formulas) -> Outcome:
        pairs = list(zip(right_sides(formulas), right_sides(derived), strict=True))
        for left, right in pairs:
            if found := equality.find_counterexample(left, right, where or {}):
                evidence = (
                    f"{f'At {found.where()} it' if found.point else 'It'} gives "
                    f"{_shown(found.left)}, and the derived form {_shown(found.right)}."
                )
                return Outcome(False, "precision", evidence)
        if prove and all(equality.is_proved_equal(*pair) for pair in pairs):
            return Outcome(True, "proof", "SymPy proves it equal to the derived form.")
        return Outcome(
            True,
            "precision",
            f"It equals the derived form to {equality.DIGITS} digits at {equality.POINTS} random "
            "points.",
        )

    return Claim(printed, judge, corrected, remedy)


def evaluate(expression: sp.Expr, values: Mapping[Any, Any]) -> float:
    """A formula read literally. An IndexedBase takes a sequence, whose first item is number 1."""
    lists = {key: value for key, value in values.items() if isinstance(key, sp.IndexedBase)}
    scalars = {key: sp.S(value) for key, value in values.items() if key not in lists}

    def written_out(part: sp.Basic) -> sp.Basic:
        if isinstance(part, sp.Sum | sp.Product):
            *inner, (index, low, high) = part.limits
            body = part.func(part.function, *inner) if inner else part.function
            span = range(int(written_out(low)), int(written_out(high)) + 1)
            terms = (written_out(body.xreplace({index: sp.Integer(k)})) for k in span)
            return (sp.Add if isinstance(part, sp.Sum) else sp.Mul)(*terms)
        if isinstance(part, sp.Indexed):
            item = lists[part.base]
            for position in (int(written_out(index)) for index in part.indices):
                if not 1 <= position <= len(item):
                    raise IndexError(f"{part} lies outside its data.")
                item = item[position - 1]
            return sp.S(item)
        if isinstance(part, sp.Piecewise):  # a branch not taken may index past the data
            return next(written_out(value) for value, test in part.args if written_out(test))
        return part.func(*map(written_out, part.args)) if part.has(sp.Indexed, sp.Sum) else part

    result = written_out(sp.S(expression).xreplace(scalars)).evalf(20)
    if not result.is_number:
        raise ValueError(f"No value was given for {result.free_symbols}.")
    return float(result) if result.is_extended_real else np.nan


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
    formula. They must agree to 8 digits.
    """
    if not cases:
        raise ValueError("A definition needs at least one case.")

    def judge(formulas: Formulas) -> Outcome:
        for values, results in cases:
            for formula, expected in zip(right_sides(formulas), np.ravel(results), strict=True):
                value = evaluate(formula, values)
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


def compare_figures(published: Mapping[str, float], ours: Mapping[str, Measured]) -> Outcome:
    """Judge published numbers by ours, which have the same labels."""
    simulated = any(ours[label].error for label in published)
    method = "simulation" if simulated else "evaluation"
    within = f"within {'four standard errors' if simulated else 'their rounding'}"
    wrong = [label for label, value in published.items() if not ours[label].agrees_with(value)]
    shown = "; ".join(
        f"{label}: printed {published[label]:.6g}, ours {ours[label]}"
        for label in (wrong or list(published))[:3]
    )
    tally = f"{len(published) - len(wrong)} of {len(published)} figures agree {within}"
    return Outcome(not wrong, method, f"{tally}. {shown[0].upper()}{shown[1:]}.")


def figures(
    published: Mapping[str, float], ours: Mapping[str, Measured], *, nudge: float = 0.25
) -> Claim:
    """The claim that published numbers reproduce."""
    return Claim(published, lambda numbers: compare_figures(numbers, ours), nudge=nudge)
