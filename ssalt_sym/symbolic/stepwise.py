"""The symbols of a model, and its hazard step by step: what every derivation starts from."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from operator import mul

import sympy as sp

from ssalt_sym import limits
from ssalt_sym.errors import InputError
from ssalt_sym.symbolic import laws
from ssalt_sym.symbolic.families import AGE, scale, t, threshold
from ssalt_sym.symbolic.rules import Baseline, Piece, chain_pieces
from ssalt_sym.symbolic.stable import log_of
from ssalt_sym.symbolic.statement import Statement


def _numbered(name: str, count: int, **assumptions: bool) -> tuple[sp.Symbol, ...]:
    return tuple(sp.Symbol(f"{name}_{j + 1}", **assumptions) for j in range(count))


@dataclass(frozen=True, repr=False)
class Stepwise:
    """A model under a schedule of `steps` steps."""

    model: Statement
    steps: int

    def __post_init__(self) -> None:
        if not (isinstance(self.steps, int) and 1 <= self.steps <= limits.DERIVED_STEPS):
            raise InputError(
                f"Formulas are written out for 1 to {limits.DERIVED_STEPS} steps, not "
                f"{self.steps}. Fitting needs no derivation and takes {limits.STEPS:,} steps."
            )

    # Symbols

    @property
    def t(self) -> sp.Symbol:
        """Time."""
        return t

    @cached_property
    def p(self) -> sp.Symbol:
        """The probability in `quantile`; `p_` if the family has a parameter `p`."""
        taken = "p" in map(str, self.model.family.shapes)
        return sp.Symbol("p_" if taken else "p", positive=True)

    @cached_property
    def change_times(self) -> tuple[sp.Symbol, ...]:
        """tau_1, tau_2, ..."""
        return _numbered("tau", self.steps - 1, positive=True)

    @cached_property
    def stresses(self) -> tuple[sp.Symbol, ...]:
        """The stress in each step; empty under the free law."""
        law = self.model.stress_law
        if law is None:
            return ()
        domain = {"positive" if law.needs_positive_stress else "real": True}
        return _numbered("T" if law.thermal else "x", self.steps, **domain)

    @cached_property
    def _free_scales(self) -> tuple[sp.Symbol, ...]:
        return _numbered("scale", self.steps, positive=True) if self.steps > 1 else (scale,)

    @cached_property
    def _scale_parameters(self) -> tuple[sp.Symbol, ...]:
        if self.model.stress_law:
            return laws.intercept, laws.slope
        if self.model.rule == "trv":
            return self._free_scales[0], *_numbered("alpha", self.steps - 1, positive=True)
        return self._free_scales

    @cached_property
    def scales(self) -> tuple[sp.Expr, ...]:
        """The scale in each step, in terms of `parameters`."""
        if law := self.model.stress_law:
            return tuple(sp.exp(law.log_scale(stress)) for stress in self.stresses)
        if self.model.rule == "trv":
            return tuple(accumulate(self._scale_parameters, mul))
        return self._free_scales

    @cached_property
    def _thresholds(self) -> tuple[sp.Symbol, ...]:
        return (threshold,) if self.model.family.has_threshold else ()

    @cached_property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The parameters, in the order of `score` and `information`."""
        return *self._scale_parameters, *self.model.family.shapes, *self._thresholds

    # The steps, first with one free scale each

    @cached_property
    def _baseline(self) -> Baseline:
        return Baseline(self.model.family.at, self.model.family.is_power_law)

    @cached_property
    def _starts(self) -> list[sp.Expr]:
        return [*(self._thresholds or [sp.S.Zero]), *self.change_times]

    @cached_property
    def _pieces(self) -> list[Piece]:
        scales = list(self._free_scales)
        return chain_pieces(self.model.step_rule, self._baseline, self._starts, scales)

    @cached_property
    def _hazards(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """H and h in each step."""
        slope = sp.factor_terms(self.model.family.standard.diff(AGE))
        return [
            (
                piece.cumulative_hazard(self._baseline, t),
                piece.factor * slope.xreplace({AGE: piece.age_at(t)}) * piece.age_at(t).diff(t),
            )
            for piece in self._pieces
        ]

    @cached_property
    def _log_densities(self) -> list[sp.Expr]:
        standard = self.model.family.standard
        density = log_of(sp.factor_terms(-sp.exp(-standard).diff(AGE)))
        return [
            (density + (1 - piece.factor) * standard).xreplace({AGE: piece.age_at(t)})
            + log_of(piece.factor * piece.age_at(t).diff(t))
            - piece.offset
            for piece in self._pieces
        ]

    def _in_parameters(self, expression: sp.Expr) -> sp.Expr:
        return expression.xreplace(dict(zip(self._free_scales, self.scales, strict=True)))
