"""The log-likelihood of one row, from which every numeric back end is generated.

A kernel sees the stress history only through the place that its row lies at: the log scale there,
and the carry. So the symbolic work is the same for 2 steps and for a million, and for any law.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import sympy as sp

from ssalt_sym.algebra.stable_functions import log_of
from ssalt_sym.model import row_likelihood as row
from ssalt_sym.model.families import LOG_AGE, Family
from ssalt_sym.model.rules import RULES, Baseline, OfAge, Piece, Rule, Step

time, start, carry = sp.symbols("time start carry", positive=True)
log_scale, log_reference = sp.symbols("log_scale log_reference", real=True)
_failed, _amount, _rate, _x, _y = sp.symbols("failed amount rate x y", real=True)


@dataclass(frozen=True)
class Kernel:
    """An expression in `variables`, which depend on the parameters, and `data`, which do not."""

    expression: sp.Expr
    variables: tuple[sp.Symbol, ...]
    data: tuple[sp.Symbol, ...] = ()

    @cached_property
    def _key(self) -> int:
        return hash((self.expression, self.variables, self.data))

    def __hash__(self) -> int:
        return self._key  # each evaluation looks its code up by this

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Kernel, (self.expression, self.variables, self.data)  # hashes differ by process


BETWEEN = Kernel(row.failure_between(_y, _x), (_x, _y))
"""The log probability of a failure between the cumulative hazards y and x."""
LOG = Kernel(sp.log(_x), (_x,))
EXP = Kernel(sp.exp(_x), (_x,))
HEAVY_TAIL = Kernel(sp.exp(-_x) / (_x - _y - 1), (_x, _y))
"""The integral of survival beyond time 1, if it falls as a power, with H = x at 1 and y at 1/e."""


def _of_age(function: sp.Expr) -> OfAge:
    return lambda age: function.xreplace({LOG_AGE: log_of(age)})


@dataclass(frozen=True)
class Kernels:
    """The kernels of a family under a rule. Without `stepped`, stress is constant."""

    family: Family
    rule: Rule
    stepped: bool

    def __reduce__(self) -> tuple[object, tuple[object, ...]]:
        rule = next(name for name, one in RULES.items() if one is self.rule)
        return _shared, (self.family, rule, self.stepped)

    @cached_property
    def _baseline(self) -> Baseline:
        return Baseline(_of_age(self.family.stable_cumulative_hazard), self.family.is_power_law)

    @cached_property
    def _step(self) -> Step:
        first = Step(sp.S.Zero, sp.exp(log_scale), sp.S.Zero, sp.exp(log_reference))
        return replace(first, start=start, carry=carry) if self.stepped else first

    @cached_property
    def piece(self) -> Piece:
        """The rule's form within a step."""
        return self.rule.piece(self._baseline, self._step)

    @cached_property
    def linear(self) -> tuple[sp.Symbol, ...]:
        """What is linear in the coordinates: the log scale, any reference's, and the log shapes."""
        reference = [log_reference] if self.piece.scale.has(log_reference) else []
        return (log_scale, *reference, *self.family.log_shapes)

    @cached_property
    def variables(self) -> tuple[sp.Symbol, ...]:
        """`linear`, and then the carry if there is one."""
        return (*self.linear, carry) if self.stepped else self.linear

    def _point(self, expression: sp.Expr, *data: sp.Symbol) -> Kernel:
        return Kernel(expression, self.variables, (time, start, *data))

    @cached_property
    def cumulative_hazard(self) -> Kernel:
        """H(time)."""
        return self._point(self.piece.cumulative_hazard(self._baseline, time))

    @cached_property
    def log_hazard(self) -> Kernel:
        """ln h(time), by the chain rule through the age."""
        return self._point(self.piece.at(time).log_rate(_of_age(self.family.stable_log_hazard)))

    @cached_property
    def right(self) -> Kernel:
        """A survivor at `time`."""
        return self._point(row.survivor(self.cumulative_hazard.expression))

    @cached_property
    def watched(self) -> Kernel:
        """A unit seen until `time`, when it failed if the last datum is 1, and left if it is 0."""
        hazard, density = self.piece.at(time), self.family.integrated_log_density
        if density is None or hazard.factor != 1 or hazard.offset != 0:
            # H comes from `right`, which a subclass may replace.
            log_hazard, level = self.log_hazard.expression, -self.right.expression
            return self._point(row.failure(_failed * log_hazard, level), _failed)
        # A failure needs no integral. With their ages set alike, failures share one that is unused.
        failure = row.failure_by_density(hazard, _of_age(density))
        log_age = (1 - _failed) * log_of(hazard.age)
        level = self.family.stable_cumulative_hazard.xreplace({LOG_AGE: log_age})
        return self._point(_failed * failure + (1 - _failed) * row.survivor(level), _failed)

    @cached_property
    def log_mean(self) -> Kernel | None:
        """At constant stress, if the family states it. It is NaN where the mean is infinite."""
        if self.family.log_mean is None or self.stepped or log_reference in self.linear:
            return None
        return Kernel(log_scale + self.family.log_mean, self.linear)

    @cached_property
    def left(self) -> Kernel:
        """A failure at or before `time`."""
        return self._point(row.failure_before(self.cumulative_hazard.expression))

    @property
    def is_linear_in_time(self) -> bool:
        """Whether watched units count only through their mean time in a step."""
        return self.family.is_memoryless

    def _node(self, with_rate: bool) -> Kernel:
        rule, at = self.rule, (self._baseline, self._step, time)
        expression = _amount * rule.progress(*at) + (_rate * rule.rate(*at) if with_rate else 0)
        used = self.linear[:1] if self.rule.carries_age else self.linear
        return Kernel(expression, used, (time, start, _amount, _rate))

    @cached_property
    def step_node(self) -> Kernel:
        """A term of the carry: an amount of the rule's progress at `time`."""
        return self._node(with_rate=False)

    @cached_property
    def ramp_node(self) -> Kernel:
        """Likewise, plus a quadrature weight times the rate of that progress."""
        return self._node(with_rate=True)

    @cached_property
    def handover(self) -> Kernel | None:
        """The age with the same fraction failed, after the log shape falls by its first variable.

        It has a closed form, and so is not None, if the shape is a power of the age.
        """
        standard, (log_shape,) = self.family.stable_cumulative_hazard, self.family.log_shapes
        for sign in (1, -1):
            moved = {LOG_AGE: LOG_AGE * sp.exp(-sign * log_shape)}
            if not sp.powsimp(standard.xreplace(moved), deep=True).has(log_shape):
                return Kernel(sp.exp(sp.log(carry) * sp.exp(sign * _x)), (_x, carry))
        return None

    @cached_property
    def inverse(self) -> tuple[Kernel, Kernel, Kernel]:
        """From H to the family's standard H0; the ln H0 of a log age; and from an age to time."""
        family, piece = self.family, self.piece
        return (
            Kernel((_x - piece.offset) / piece.factor, self.variables, (_x, start)),
            Kernel(log_of(family.stable_cumulative_hazard), (LOG_AGE, *family.log_shapes)),
            Kernel(piece.time_at(_x), self.variables, (_x, start)),
        )


kernels_for = lru_cache(maxsize=128)(Kernels)


def _shared(family: Family, rule: str, stepped: bool) -> Kernels:
    """After pickling, so that compiled code is found again."""
    return kernels_for(family, RULES[rule], stepped)
