"""The log-likelihood of one row, from which every numeric back end is generated.

A kernel sees the schedule only through the step that its row lies in: that step's log scale and
carry. So the symbolic work is the same for 2 steps and for 10,000.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import sympy as sp

from ssalt_sym.symbolic.families import LOG_AGE, Family
from ssalt_sym.symbolic.rules import Baseline, Piece, Rule, Step
from ssalt_sym.symbolic.stable import log_failed, log_of

time, start, carry = sp.symbols("time start carry", positive=True)
log_scale, log_reference = sp.symbols("log_scale log_reference", real=True)
time2, start2, carry2 = sp.symbols("time2 start2 carry2", positive=True)
log_scale2, log_time = sp.symbols("log_scale2 log_time", real=True)


@dataclass(frozen=True)
class Kernel:
    """An expression in `variables`, which depend on the parameters, and `data`, which do not."""

    expression: sp.Expr
    variables: tuple[sp.Symbol, ...]
    data: tuple[sp.Symbol, ...]


@dataclass(frozen=True)
class Kernels:
    """The kernels of a family under a rule. Without `stepped`, stress is constant.

    Each takes a step's `variables`. Those that involve a second step (`interval`, `gain`) then take
    its first `own` variables too: the rest are common to all steps.
    """

    family: Family
    rule: Rule
    stepped: bool

    @cached_property
    def _baseline(self) -> Baseline:
        stable = self.family.stable_cumulative_hazard
        return Baseline(
            lambda age: stable.xreplace({LOG_AGE: log_of(age)}), self.family.is_power_law
        )

    @cached_property
    def _step(self) -> Step:
        first = Step(sp.S.Zero, sp.exp(log_scale), sp.S.Zero, sp.exp(log_reference))
        return replace(first, start=start, carry=carry) if self.stepped else first

    @cached_property
    def piece(self) -> Piece:
        """The rule's form within a step."""
        return self.rule.piece(self._baseline, self._step)

    @property
    def own(self) -> int:
        """How many of `variables` differ between steps."""
        return 2 if self.stepped else 1

    @cached_property
    def variables(self) -> tuple[sp.Symbol, ...]:
        """The log scale, the carry and reference log scale if needed, and the log shapes."""
        reference = [log_reference] if self.piece.scale.has(log_reference) else []
        return (*[log_scale, carry][: self.own], *reference, *self.family.log_shapes)

    def _point(self, expression: sp.Expr) -> Kernel:
        return Kernel(expression, self.variables, (time, start))

    def _pair(self, expression: sp.Expr) -> Kernel:
        second = (log_scale2, carry2)[: self.own]
        return Kernel(expression, self.variables + second, (time, start, time2, start2))

    @cached_property
    def cumulative_hazard(self) -> Kernel:
        """H(time)."""
        return self._point(self.piece.cumulative_hazard(self._baseline, time))

    @cached_property
    def log_cumulative_hazard(self) -> Kernel:
        """ln H at constant stress, with `log_time` as its first variable."""
        expression = log_of(self.cumulative_hazard.expression).subs(time, sp.exp(log_time))
        return Kernel(sp.powsimp(expression), (log_time, *self.variables), ())

    @cached_property
    def log_hazard(self) -> Kernel:
        """ln h(time), by the chain rule through the age."""
        age = self.piece.age_at(time)
        standard = self.family.stable_log_hazard.xreplace({LOG_AGE: log_of(age)})
        return self._point(standard + log_of(self.piece.factor * age.diff(time)))

    @cached_property
    def exact(self) -> Kernel:
        """A failure at `time`."""
        return self._point(self.log_hazard.expression - self.cumulative_hazard.expression)

    @cached_property
    def right(self) -> Kernel:
        """A survivor at `time`."""
        return self._point(-self.cumulative_hazard.expression)

    @cached_property
    def left(self) -> Kernel:
        """A failure at or before `time`."""
        return self._point(log_failed(log_of(self.cumulative_hazard.expression)))

    @cached_property
    def interval(self) -> Kernel:
        """A failure after `time2`, and at or before `time`."""
        upper = self.cumulative_hazard.expression
        lower = upper.xreplace({time: time2, start: start2, carry: carry2, log_scale: log_scale2})
        return self._pair(log_failed(sp.log(upper - lower)) - lower)

    @cached_property
    def gain(self) -> Kernel:
        """What the carry gains when the step ends at `time`, and the second one begins."""
        return self._pair(self.rule.gain(self._baseline, self._step, time, sp.exp(log_scale2)))

    @cached_property
    def is_linear_in_time(self) -> bool:
        """Whether exact failures and survivors count only through their mean time in a step."""
        return all(k.expression.diff(time, 2) == 0 for k in (self.right, self.exact))


kernels_for = lru_cache(maxsize=128)(Kernels)
