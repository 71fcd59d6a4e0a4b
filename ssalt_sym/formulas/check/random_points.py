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
from ssalt_sym.formulas.life import Life
from ssalt_sym.formulas.likelihood import Likelihood
from ssalt_sym.formulas.parameters import Parameters
from ssalt_sym.model.censoring import Kind

_CYCLES = 4  # of a repeating schedule, within which the times lie
_UNITS = (1, 1, 100, 0.01, 1, 10_000, 10, 0.1)
_USUAL = 200  # drafts. The later ones go to extremes, in search of a condition's other side
_HIGHEST = 50  # of H. Far beyond it, 1 - F would lose every digit


def _short(value: Any, digits: int = 3) -> sp.Rational:
    return sp.Rational(f"{float(value):.{digits}g}")


@dataclass
class _Draw:
    """One point in the making. `spread` widens every range."""

    likelihood: Likelihood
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

    def stresses(self, life: Life) -> None:
        """A ramp from 0 gets a stand-in, which sets its size."""
        names, model = life.names, life.model
        self.point |= {x.name: v for x, v in life.fixed.items() if v or x not in names.stresses}
        is_signed = model.law == "linear" and not model.shape_law
        factors = [name for law in model.laws for name in law.factors]
        for j in range(1, life.experiment.steps + 1):
            levels = {x: self.rng.choice(life.experiment.levels_of(x)) for x in factors}
            for one, symbol in names.condition(j).items():
                if one.level is not None:
                    self.point.setdefault(symbol.name, sp.Integer(levels[one.name] == one.level))
                    continue
                size = self.between(300, 450) if one.in_kelvin else self.between(0.5, 6)
                self.put(symbol, size, is_signed)

    def slope(self, mode: Parameters, symbol: sp.Symbol, logs: Sequence[sp.Expr]) -> None:
        """One that moves the steps apart by a moderate factor. Along a ramp, life falls."""
        terms = [log.diff(symbol) for log in logs]
        values = [*map(self.value, terms)]
        starts = {mode.names.condition(j)[one] for one, j in mode.names.ramping}
        raised = [self.value(term.xreplace({x: x + abs(x) / 3 for x in starts})) for term in terms]
        spread = max(values + raised) - min(values + raised) or abs(values[0]) or 1
        slope = self.between(0.2, 1.5) / spread / max(1, len(mode.scale_parameters) / 2)
        if rise := sum(raised) - sum(values):
            self.put(symbol, math.copysign(slope, -rise), False)
        self.put(symbol, slope)

    def level(self, symbol: sp.Symbol, log: sp.Expr, wanted: float) -> None:
        """The intercept at which the exponential of `log` is as `wanted`."""
        self.put(symbol, math.log(wanted) - self.value(log.xreplace({symbol: 0})), False)

    def parameters(self, mode: Parameters) -> None:
        """Of one way to fail."""
        if mode.step_shapes:
            first, *rest = mode.shape_parameters
            logs = [mode.log_shape_at(mode.names.condition(j + 1)) for j in range(mode.steps)]
            for symbol in rest:
                self.slope(mode, symbol, logs)
            self.level(first, logs[0], self.between(0.7, 3))
        for symbol in mode.shape_parameters:
            self.put(symbol, self.between(0.4, 4.5))
        first, *rest = mode.scale_parameters
        logs = [sp.expand_log(sp.log(scale), force=True) for scale in mode.scales]
        for symbol in rest:
            if symbol in mode.step_scales:
                self.put(symbol, self.unit * self.between(0.4, 4))
            elif symbol.is_positive:
                self.put(symbol, self.between(0.3, 3) ** min(1, 2 / mode.steps))
            else:
                self.slope(mode, symbol, logs)
        if first.is_positive:
            self.put(first, self.unit * self.between(0.4, 4))
        else:
            self.level(first, logs[0], self.unit * self.between(0.4, 4))

    def schedule(self, life: Life, other: Life | None) -> list[sp.Rational]:
        """The ends of the steps, from the first one's start to some time in the last."""
        names, scales = life.names, life.modes[0].scales
        share = min(1, 2 / len(scales)) / (2 if life.experiment.repeat else 1)
        lengths = [self.value(scale) * share * self.between(0.1, 1.3) for scale in scales]
        lengths[-1] *= self.between(1, 3)
        for symbol in (*life.thresholds, *(other.thresholds if other else ())):
            self.put(symbol, lengths[0] * self.rng.uniform(0.1, 0.9))
        origin = self.point.get(str(life.legs[0].start), sp.S.Zero)
        ends = [*accumulate(map(_short, lengths), initial=origin)]
        self.point |= {name.name: end for name, end in zip(names.ends, ends[1:], strict=True)}
        for (one, j), rate in names.ramping.items():
            start = names.condition(j)[one]
            change = abs(self.point[start.name]) * self.rng.uniform(0.1, 0.4)
            is_from_zero = life.fixed.get(start) == 0
            rises = is_from_zero or life.legs[j - 1].end == sp.oo
            self.put(rate, change * (4 if is_from_zero else 1) / lengths[j - 1], not rises)
        return ends

    def time(self, ends: Sequence[sp.Rational], step: int) -> sp.Rational:
        share = self.rng.choice([self.rng.uniform(0.03, 0.97)] * 6 + [0.011, 0.989])
        repeats = self.likelihood.life.experiment.repeat
        shift = ends[-1] * self.rng.randrange(_CYCLES) if repeats else 0
        return shift + ends[step] + _short((ends[step + 1] - ends[step]) * share)

    def sample(self, ends: Sequence[sp.Rational]) -> None:
        data, names, point = self.likelihood, self.likelihood.names, self.point
        for sample in data.samples:
            if sample.time.is_Indexed:
                size = self.rng.randint(int(sample in data.failed), 4)
                times = sorted(self.time(ends, sample.step) for _ in range(size))
                point |= {sample.size.name: sp.Integer(size), sample.time.base.name: times}
        failures = [time for one in data.failed for time in point[one.time.base.name]]
        point[names.units.name] = sp.Integer(len(failures) + self.rng.randint(1, 9))
        point[names.first_failure.name] = min(failures)
        point[names.stop(Kind.TYPE_II).name] = max(failures)
        between = sorted(self.time(ends, self.rng.randrange(len(ends) - 1)) for _ in range(2))
        point |= {end.name: time for end, time in zip(names.interval, between, strict=True)}

    def complete(self, step: int, other: Life | None) -> Point | None:
        life = self.likelihood.life
        for one in filter(None, (life, other)):
            self.stresses(one)
            for mode in one.modes:
                self.parameters(mode)
        scales = [*map(self.value, life.modes[0].scales)]
        if life.model.ordered and scales != sorted(scales, reverse=True):
            return None
        ends = self.schedule(life, other)
        self.sample(ends)
        self.point[life.t.name] = self.time(ends, step)
        return self.point


def drafts(likelihood: Likelihood, step: int, other: Life | None) -> Iterator[Point]:
    """Without end, and ever more widely spread. Their time `t` lies in `step`, counted from 0.

    One that came to nothing is empty.
    """
    rng = random.Random(step)
    for k in count():
        unit, spread = _UNITS[k % len(_UNITS)], 1 + k // 40 % 5 * (k % 2)
        if k >= _USUAL:
            unit, spread = 10.0 ** rng.randint(-12, 12), rng.choice((1, 5, 15, 40))
        point = None
        with suppress(NoValue, ZeroDivisionError, OverflowError, TypeError), mpmath.workdps(15):
            point = _Draw(likelihood, rng, unit, spread).complete(step, other)
        yield point or {}


def settled(life: Life, point: Point, step: int, lowest: float) -> Point | None:
    """`point` with a `p` whose quantile lies in `step`; or None if H is huge or below `lowest`."""
    leg, names = life.legs[step], life.names
    with suppress(NoValue), mpmath.workdps(20):
        value = Evaluator(point, 4)
        here, last = (value.function(life.expand(x.level()), life.t) for x in (leg, life.legs[-1]))
        at_t, at_stop = here(value(life.t)), last(value(names.ends[-1]))
        if not (at_t.imag or at_stop.imag) and lowest < at_t and max(at_t, at_stop) < _HIGHEST:
            edges = [0, mpmath.inf]
            for side, end in enumerate((leg.start, leg.end)):
                if end in names.change_times and not life.experiment.repeat:
                    edges[side] = here(value(end))
            for digits in (3, 6, 12):
                p = _short(-mpmath.expm1(-at_t), digits)
                if p < 1 and edges[0] < -mpmath.log1p(-mpmath.mpf(p.p) / p.q) < edges[1]:
                    return {**point, names.p.name: p}
    return None


def breaks(life: Life, point: Point) -> list[Any]:
    """The times at which the stress changes."""
    times = [point[end.name] for end in (*life.thresholds, *life.names.change_times)]
    if not life.experiment.repeat:
        return times
    period = point[life.names.ends[-1].name]
    return [k * period + end for k in range(_CYCLES) for end in (*times, period)]
