"""A life distribution, and what follows from the one function that states it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ssalt_sym.algebra.codegen import to_numpy
from ssalt_sym.algebra.differentiation import derivative
from ssalt_sym.algebra.integral_functions import Integrand
from ssalt_sym.algebra.stable_functions import log_of, stabilise

t, scale, threshold, shape, sigma = sp.symbols("t scale threshold shape sigma", positive=True)

AGE = sp.Symbol("_age", positive=True)
"""Time in units of the scale."""
LOG_AGE = sp.Symbol("log_age", real=True)


def without_scale(expression: sp.Expr) -> sp.Expr:
    """`expression` with `scale` cancelled, if it cancels."""
    if not expression.has(scale):
        return expression
    # If it cancels then any value serves, which spares SymPy the search for how.
    unit, symbols = expression.xreplace({scale: 1}), sorted(expression.free_symbols, key=str)
    for shift in (0.31, 0.83):
        point = {s: sp.Float(shift + i / 7, 40) for i, s in enumerate(symbols)}
        ratio = (expression / unit).xreplace(point).evalf(30)
        if not (ratio.is_finite and abs(ratio - 1) < 1e-20):
            return expression
    return unit


@dataclass(frozen=True)
class Family:
    """A cumulative hazard in `t`, `scale` and any further parameters."""

    name: str
    cumulative_hazard: sp.Expr

    @cached_property
    def shapes(self) -> tuple[sp.Symbol, ...]:
        """The parameters that stress leaves alone, in alphabetical order."""
        return tuple(sorted(self.cumulative_hazard.free_symbols - {t, scale, threshold}, key=str))

    @cached_property
    def has_threshold(self) -> bool:
        """Whether the clock starts at a parameter `threshold` and not at 0."""
        return bool(self.cumulative_hazard.has(threshold))

    @cached_property
    def standard(self) -> sp.Expr:
        """The cumulative hazard at AGE."""
        origin = threshold if self.has_threshold else 0
        return without_scale(self.cumulative_hazard.xreplace({t: origin + scale * AGE}))

    def at(self, age: sp.Expr) -> sp.Expr:
        """The cumulative hazard at `age` scales."""
        return self.standard.xreplace({AGE: age})

    @cached_property
    def is_power_law(self) -> bool:
        """Whether aging intensity is constant, so that rescaling the hazard rescales time."""
        return not sp.powsimp(AGE * self.standard.diff(AGE) / self.standard).has(AGE)

    @cached_property
    def is_memoryless(self) -> bool:
        """Whether the hazard is constant, so that all step rules agree."""
        return bool(self.standard.diff(AGE, 2) == 0)

    @cached_property
    def log_shapes(self) -> tuple[sp.Symbol, ...]:
        """What numeric code works in: the logarithms of `shapes`, or one itself if it is signed."""
        return tuple(sp.Symbol(f"log_shape{i}", real=True) for i in range(len(self.shapes)))

    def in_logs(self, expression: sp.Expr) -> sp.Expr:
        """An expression in AGE and `shapes`, in LOG_AGE and `log_shapes`, safe in both tails."""
        logs = zip((AGE, *self.shapes), (LOG_AGE, *self.log_shapes), strict=True)
        return stabilise(
            expression.xreplace({s: sp.exp(x) if s.is_positive else x for s, x in logs})
        )

    @cached_property
    def stable_cumulative_hazard(self) -> sp.Expr:
        """`standard` in LOG_AGE and `log_shapes`, safe in both tails."""
        return self.in_logs(self.standard)

    @cached_property
    def is_redundant(self) -> bool:
        """Whether some change of the parameters leaves the distribution as it is."""
        variables = [LOG_AGE, *self.log_shapes]
        level = self.stable_cumulative_hazard
        slopes = to_numpy(variables, [derivative(level, v) for v in variables])
        with np.errstate(all="ignore"):
            columns = slopes(np.linspace(-2, 1, 40), *np.linspace(0.1, 0.4, len(self.shapes)))
            matrix = np.nan_to_num(np.array(np.broadcast_arrays(*columns)) / columns[0])
        return bool(np.linalg.matrix_rank(matrix, tol=1e-11) < len(variables))

    @cached_property
    def stable_log_hazard(self) -> sp.Expr:
        """The logarithm of the derivative of `standard`, in the same terms."""
        return log_of(self.in_logs(sp.factor_terms(self.standard.diff(AGE))))

    @property
    def integrated_log_density(self) -> sp.Expr | None:
        """The log density of AGE in the same terms, if H is worked out from its integral."""
        return None

    @property
    def log_mean(self) -> sp.Expr | None:
        """The log of the mean AGE in `log_shapes`, where that spares an integral of integrals."""
        return None


@dataclass(frozen=True)
class Integrated(Family):
    """A family whose numbers come from the quadrature of `rate`, its density or else its hazard.

    `rate` is a function of AGE and the shapes. For `shortcut`, see `Integrand`.
    """

    rate: sp.Expr
    is_density: bool
    shortcut: Callable[..., tuple[Any, Any]] | None = None

    @classmethod
    def of(cls, name: str, rate: sp.Expr, is_density: bool) -> "Integrated":
        """The family, with an unevaluated integral in its cumulative hazard."""
        taken = set(map(str, rate.free_symbols))
        age = sp.Symbol(next(one for one in "uvwzyrs" if one not in taken), positive=True)
        limits = (t / scale, sp.oo) if is_density else (0, t / scale)
        area = sp.Integral(rate.xreplace({AGE: age}), (age, *limits))
        return cls(name, -sp.log(area) if is_density else area, rate, is_density)

    @cached_property
    def log_rate(self) -> sp.Expr:
        """The logarithm of the density or hazard of LOG_AGE, in the terms of `in_logs`."""
        return LOG_AGE + log_of(self.in_logs(self.rate))

    @cached_property
    def stable_cumulative_hazard(self) -> sp.Expr:
        variables = (LOG_AGE, *self.log_shapes)
        integrand = Integrand(
            variables, self.log_rate, "survival" if self.is_density else "below", self.shortcut
        )
        logarithm = integrand.log_integral(*variables)
        return -logarithm if self.is_density else sp.exp(logarithm)

    @cached_property
    def stable_log_hazard(self) -> sp.Expr:
        return self.log_rate - LOG_AGE + (self.stable_cumulative_hazard if self.is_density else 0)

    @property
    def integrated_log_density(self) -> sp.Expr | None:
        return self.log_rate - LOG_AGE if self.is_density else None

    @cached_property
    def _log_slopes(self) -> np.ndarray:
        """Of ln H against LOG_AGE, at unremarkable shapes."""
        function = to_numpy([LOG_AGE, *self.log_shapes], self.stable_cumulative_hazard)
        with np.errstate(all="ignore"):
            levels = function(np.arange(-3.0, 2), *np.linspace(0.1, 0.4, len(self.shapes)))
            return np.diff(np.log(levels))

    @cached_property
    def is_power_law(self) -> bool:
        return bool(np.ptp(self._log_slopes) < 1e-8)

    @cached_property
    def is_memoryless(self) -> bool:
        return bool(np.abs(self._log_slopes - 1).max() < 1e-8)
