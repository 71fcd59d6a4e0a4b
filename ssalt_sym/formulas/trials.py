"""Seeded random tests of a model: parameters, a schedule and a sample, all in short decimals."""

import math
import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import accumulate, count
from typing import Any

import mpmath
import sympy as sp

from ssalt_sym.algebra.high_precision import Evaluator, NoValue, Point
from ssalt_sym.formulas.sample_formulas import SampleFormulas

CYCLES = 4
"""Of a repeating schedule, within which the times lie."""
_UNITS = (1, 1, 100, 0.01, 1, 10_000, 10, 0.1)
_USUAL = 200  # trials. The later ones go to extremes, in search of a condition's other side
_HIGHEST = 50  # of H. Far beyond it, 1 - F would lose every digit


def _short(value: Any, digits: int = 3) -> sp.Rational:
    return sp.Rational(f"{float(value):.{digits}g}")


def _factors(model: SampleFormulas) -> list[str]:
    return [name for law in model.model.laws for name in law.factors]


@dataclass
class _Draw:
    """One point in the making. `spread` widens every range."""

    derived: SampleFormulas
    rng: random.Random
    unit: float
    spread: float
    point: dict[str, Any] = field(default_factory=dict)

    def between(self, low: float, high: float) -> float:
        return math.exp(self.rng.uniform(math.log(low / self.spread), math.log(high * self.spread)))

    def put(self, symbol: sp.Symbol, value: float, is_signed: bool = True) -> None:
        """With either sign if the symbol allows that."""
        sign = 1 if symbol.is_nonnegative or not is_signed or self.rng.random() < 0.6 else -1
        self.point.setdefault(symbol.name, _short(sign * value))

    def value(self, expression: sp.Expr) -> Any:
        return Evaluator(self.point, 4)(expression)

    def stresses(self, model: SampleFormulas) -> None:
        """A ramp from 0 gets a stand-in, which sets its size."""
        self.point |= {x.name: v for x, v in model.fixed.items() if v or x not in model.stresses}
        is_signed = model.model.law == "linear" and not model.model.shape_law
        for j in range(1, model.steps + 1):
            levels = {x: self.rng.choice(model.scope.levels_of(x)) for x in _factors(model)}
            for one, symbol in model.condition(j).items():
                if one.level is not None:
                    self.point.setdefault(symbol.name, sp.Integer(levels[one.name] == one.level))
                    continue
                size = self.between(300, 450) if one.in_kelvin else self.between(0.5, 6)
                self.put(symbol, size, is_signed)

    def slope(self, model: SampleFormulas, symbol: sp.Symbol, logs: Sequence[sp.Expr]) -> None:
        """One that moves the steps apart by a moderate factor. Along a ramp, life falls."""
        terms = [log.diff(symbol) for log in logs]
        values = [*map(self.value, terms)]
        starts = {model.condition(j)[one] for one, j in model.ramping}
        raised = [self.value(term.xreplace({x: x + abs(x) / 3 for x in starts})) for term in terms]
        spread = max(values + raised) - min(values + raised) or abs(values[0]) or 1
        slope = self.between(0.2, 1.5) / spread / max(1, len(model.scale_parameters) / 2)
        if rise := sum(raised) - sum(values):
            self.put(symbol, math.copysign(slope, -rise), False)
        self.put(symbol, slope)

    def level(self, symbol: sp.Symbol, log: sp.Expr, wanted: float) -> None:
        """The intercept at which the exponential of `log` is as `wanted`."""
        self.put(symbol, math.log(wanted) - self.value(log.xreplace({symbol: 0})), False)

    def parameters(self, model: SampleFormulas) -> None:
        """Of one way to fail."""
        if model.step_shapes:
            first, *rest = model.shape_parameters
            logs = [model.log_shape_at(model.condition(j + 1)) for j in range(model.steps)]
            for symbol in rest:
                self.slope(model, symbol, logs)
            self.level(first, logs[0], self.between(0.7, 3))
        for symbol in model.shape_parameters:
            self.put(symbol, self.between(0.4, 4.5))
        first, *rest = model.scale_parameters
        logs = [sp.expand_log(sp.log(scale), force=True) for scale in model.scales]
        for symbol in rest:
            if symbol in model.step_scales:
                self.put(symbol, self.unit * self.between(0.4, 4))
            elif symbol.is_positive:
                self.put(symbol, self.between(0.3, 3) ** min(1, 2 / model.steps))
            else:
                self.slope(model, symbol, logs)
        if first.is_positive:
            self.put(first, self.unit * self.between(0.4, 4))
        else:
            self.level(first, logs[0], self.unit * self.between(0.4, 4))

    def is_in_order(self) -> bool:
        scales = [*map(self.value, self.derived.causes[0].scales)]
        return not self.derived.model.ordered or scales == sorted(scales, reverse=True)

    def schedule(self, other: SampleFormulas | None) -> list[sp.Rational]:
        """The ends of the steps, from the first one's start to some time in the last."""
        derived = self.derived
        share, scales = min(1, 2 / derived.steps), derived.causes[0].scales
        share /= 2 if derived.scope.repeat else 1
        lengths = [self.value(scale) * share * self.between(0.1, 1.3) for scale in scales]
        lengths[-1] *= self.between(1, 3)
        for symbol in (*derived.thresholds, *(other.thresholds if other else ())):
            self.put(symbol, lengths[0] * self.rng.uniform(0.1, 0.9))
        ends = [
            *accumulate(
                map(_short, lengths), initial=self.point.get(str(derived.legs[0].start), sp.S.Zero)
            )
        ]
        names = (*derived.change_times, derived.stop("type-1"))
        self.point |= {name.name: end for name, end in zip(names, ends[1:], strict=True)}
        for (one, j), rate in derived.ramping.items():
            start = derived.condition(j)[one]
            change = abs(self.point[start.name]) * self.rng.uniform(0.1, 0.4)
            is_from_zero = derived.fixed.get(start) == 0
            rises = is_from_zero or derived.legs[j - 1].end == sp.oo
            self.put(rate, change * (4 if is_from_zero else 1) / lengths[j - 1], not rises)
        return ends

    def time(self, ends: Sequence[sp.Rational], step: int) -> sp.Rational:
        share = self.rng.choice([self.rng.uniform(0.03, 0.97)] * 6 + [0.011, 0.989])
        shift = ends[-1] * self.rng.randrange(CYCLES) if self.derived.scope.repeat else 0
        return shift + ends[step] + _short((ends[step + 1] - ends[step]) * share)

    def sample(self, ends: Sequence[sp.Rational]) -> None:
        derived, point = self.derived, self.point
        for sample in derived.samples:
            if sample.time.is_Indexed:
                size = self.rng.randint(int(sample in derived.failed), 4)
                times = sorted(self.time(ends, sample.step) for _ in range(size))
                point |= {sample.size.name: sp.Integer(size), sample.time.base.name: times}
        failures = [time for one in derived.failed for time in point[one.time.base.name]]
        point[derived.units.name] = sp.Integer(len(failures) + self.rng.randint(1, 9))
        point[derived.first_failure.name] = min(failures)
        point[derived.stop("type-2").name] = max(failures)
        between = sorted(self.time(ends, self.rng.randrange(derived.steps)) for _ in range(2))
        point |= {end.name: time for end, time in zip(derived.interval, between, strict=True)}

    def complete(self, step: int, other: SampleFormulas | None) -> Point | None:
        derived = self.derived
        for model in filter(None, (derived, other)):
            self.stresses(model)
            for cause in model.causes:
                self.parameters(cause)
        if not self.is_in_order():
            return None
        ends = self.schedule(other)
        self.sample(ends)
        self.point[derived.t.name] = self.time(ends, step)
        return self.point


def trials(
    derived: SampleFormulas, step: int, other: SampleFormulas | None = None
) -> Iterator[Point]:
    """Without end, and ever more widely spread. Their time `t` lies in `step`, counted from 0."""
    rng = random.Random(step)
    for k in count():
        unit, spread = _UNITS[k % len(_UNITS)], 1 + k // 40 % 5 * (k % 2)
        if k >= _USUAL:
            unit, spread = 10.0 ** rng.randint(-12, 12), rng.choice((1, 5, 15, 40))
        draw = _Draw(derived, rng, unit, spread)
        point = None
        with suppress(NoValue, ZeroDivisionError, OverflowError, TypeError), mpmath.workdps(15):
            point = draw.complete(step, other)
        yield point or {}


def settled(derived: SampleFormulas, point: Point, step: int, lowest: float) -> Point | None:
    """`point` with a `p` whose quantile lies in `step`; or None if H is huge or below `lowest`."""
    leg, last, t = derived.legs[step], derived.legs[-1], derived.t
    with suppress(NoValue), mpmath.workdps(20):
        value = Evaluator(point, 4)
        at_t = value(derived.expand(derived.level(leg)))
        level = value.function(derived.expand(derived.level(last)), t)
        at_stop = level(value(derived.stop("type-1")))
        if not (at_t.imag or at_stop.imag) and lowest < at_t and max(at_t, at_stop) < _HIGHEST:
            edges = [0, mpmath.inf]
            for side, end in enumerate((leg.start, leg.end)):
                if end in derived.change_times and not derived.scope.repeat:
                    edges[side] = value.function(derived.expand(derived.level(leg)), t)(value(end))
            for digits in (3, 6, 12):
                p = _short(-mpmath.expm1(-at_t), digits)
                if p < 1 and edges[0] < -mpmath.log1p(-mpmath.mpf(p.p) / p.q) < edges[1]:
                    return {**point, derived.p.name: p}
    return None
