"""Integrals with no closed form, as SymPy functions that can be differentiated at will."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import Any, Literal

import sympy as sp


@dataclass(frozen=True)
class Integrand:
    """exp(`logarithm`), as a function of the first of `variables`; the others are parameters.

    It is integrated from minus infinity, except for a `survival`, which runs to plus infinity. For
    that and for a `cdf` it must be a density, and may have a quicker way to its values:
    `shortcut` gives the probabilities below and above the limit, or NaN where it cannot.
    """

    variables: tuple[sp.Symbol, ...]
    logarithm: sp.Expr
    kind: Literal["below", "cdf", "survival"]
    shortcut: Callable[..., tuple[Any, Any]] | None = None

    def log_integral(self, *arguments: sp.Expr) -> sp.Expr:
        """The logarithm of the integral, for a limit and values of the parameters."""
        return integral(_Tag(self, ()), *arguments)

    def factor(self, by: tuple[int, ...]) -> sp.Expr:
        """The derivative by the variables at these positions, divided by the integrand."""
        factor = sp.S.One
        for variable in (self.variables[i] for i in by):
            factor = factor.diff(variable) + factor * self.logarithm.diff(variable)
        return factor

    def derivatives(self, order: int) -> list[tuple[int, ...]]:
        """The positions of the parameters in each derivative up to `order`, from the 0th."""
        positions = range(1, len(self.variables))
        return [by for n in range(order + 1) for by in combinations_with_replacement(positions, n)]


class _Tag(sp.AtomicExpr):
    """Keeps an integrand's own variables out of the reach of substitution."""

    is_commutative = True

    def __new__(cls, integrand: Integrand, by: tuple[int, ...]) -> "_Tag":
        tag: _Tag = super().__new__(cls)
        tag.integrand, tag.by = integrand, by
        return tag

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.integrand, self.by

    def _hashable_content(self) -> tuple[Any, ...]:
        integrand = self.integrand
        return integrand.logarithm, sp.Tuple(*integrand.variables), integrand.kind, self.by

    def _sympystr(self, printer: Any) -> str:
        return f"{self.integrand.kind}{list(self.by)}"


class integral(sp.Function):
    """The logarithm of an integral; or a derivative of the integral by its parameters, over it."""

    is_real = True

    @property
    def integrand(self) -> Integrand:
        """What is integrated."""
        return self.args[0].integrand  # type: ignore[no-any-return]

    @property
    def by(self) -> tuple[int, ...]:
        """The positions of the parameters in the derivative; none for the logarithm."""
        return self.args[0].by  # type: ignore[no-any-return]

    def complement(self) -> sp.Expr:
        """Given the logarithm of a survival function, that of the CDF."""
        return replace(self.integrand, kind="cdf").log_integral(*self.args[1:])

    def _eval_is_negative(self) -> bool | None:
        return True if self.integrand.kind != "below" and not self.by else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        integrand, arguments, position = self.integrand, self.args[1:], argindex - 2

        def derivative(*by: int) -> sp.Expr:
            return integral(_Tag(integrand, tuple(sorted(by))), *arguments)

        if position:
            lowered = self * derivative(position) if self.by else 0
            return derivative(*self.by, position) - lowered
        at_limit = dict(zip(integrand.variables, arguments, strict=True))
        rate = sp.exp(integrand.logarithm.xreplace(at_limit) - derivative())
        rate *= -1 if integrand.kind == "survival" else 1
        return rate * (integrand.factor(self.by).xreplace(at_limit) - self) if self.by else rate
