"""The hazard in each step of a schedule, by the model's rule: what every derivation starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy as sp

from ssalt_sym.algebra.glossary import shortest
from ssalt_sym.formulas import ramps
from ssalt_sym.formulas.baseline import StandardFamily
from ssalt_sym.formulas.closed_forms import as_powers, isolate
from ssalt_sym.formulas.parameters import Parameters
from ssalt_sym.model import row_likelihood as row
from ssalt_sym.model.families import AGE
from ssalt_sym.model.kernels import kernels_for
from ssalt_sym.model.rules import RULES, Baseline, Hazard, Rule, Step
from ssalt_sym.model.statement import Statement


@dataclass(frozen=True)
class Leg:
    """The life within one step, as functions of t in the glossary's names.

    `ages` are those at the step's two ends, and `time` is the inverse of the age, a function of
    AGE. H(t) is `total` if there is one. A unit with several `modes` has a leg for each.
    """

    start: sp.Expr
    end: sp.Expr
    family: StandardFamily
    hazard: Hazard
    ages: tuple[sp.Expr, sp.Expr]
    time: sp.Expr | None = None
    total: sp.Expr | None = None
    modes: tuple["Leg", ...] = ()

    @classmethod
    def in_series(cls, modes: tuple["Leg", ...]) -> "Leg":
        """Of a unit that fails by the first of its modes."""
        total = sp.Add(*(one.level(True) for one in modes))
        return replace(modes[0], total=total, time=None, modes=modes)

    @property
    def is_family(self) -> bool:
        """Whether H(t) is just H_0(age)."""
        return self.total is None and self.hazard.offset == 0 and self.hazard.factor == 1

    def at_age(self, age: sp.Expr) -> "Leg":
        """With the functions' values at this age."""
        return replace(self, hazard=replace(self.hazard, age=age))

    def level(self, to_differentiate: bool = False) -> sp.Expr:
        """H(t)."""
        if self.total is not None:
            return self.total
        named = to_differentiate or not self.is_family
        return self.hazard.cumulative(self.family.function("H", named))

    def surviving(self) -> sp.Expr:
        """S(t)."""
        if self.is_family:
            return self.family.function("S", False)(self.hazard.age)
        return as_powers(sp.exp(row.survivor(self.level())))

    def rate(self, to_differentiate: bool = False) -> sp.Expr:
        """h(t)."""
        if self.modes:
            return sp.Add(*(one.rate(True) for one in self.modes))
        return self.hazard.rate(self.family.function("h", to_differentiate))

    def failing(self) -> sp.Expr:
        """f(t)."""
        if self.is_family:
            return self.hazard.rate(self.family.function("f", False))
        return self.rate() * self.surviving()

    def log_rate(self) -> sp.Expr:
        """ln h(t)."""
        if self.modes:
            return sp.log(self.rate())
        return self.hazard.log_rate(self.family.function("q"))

    def log_failing(self) -> sp.Expr:
        """ln f(t)."""
        if self.hazard.factor != 1 or self.total is not None:
            return row.failure(self.log_rate(), self.level(True))
        return row.failure_by_density(self.hazard, self.family.function("g"))

    def log_failures(self) -> list[sp.Expr]:
        """What a failure at t adds to the log-likelihood, by each mode."""
        by_mode = [row.failure(one.log_rate(), self.level()) for one in self.modes]
        return by_mode or [self.log_failing()]

    def aging_intensity(self, t: sp.Symbol) -> sp.Expr:
        """t h(t) / H(t)."""
        hazard, family = self.hazard, self.family
        is_power = hazard.offset == 0 and family.parameters.model.family.is_power_law
        if is_power and self.total is None:
            return t * hazard.speed * family.in_own_shape(family.power) / hazard.age
        return t * self.rate(True) / self.level(True)


def handed_over(model: Statement, age: sp.Expr, shape: sp.Expr, next_shape: sp.Expr) -> sp.Expr:
    """The age at which the same fraction has failed, once the shape has changed."""
    kernel = kernels_for(model.family, model.step_rule, True).handover
    assert kernel is not None
    values = zip(kernel.variables, (sp.log(shape / next_shape), age), strict=True)
    return as_powers(kernel.expression.xreplace(dict(values)))


def wear_rate(rule: Rule, family: StandardFamily, step: Step, time: sp.Symbol) -> sp.Expr:
    """The rule's rate at `time` in terms of h_0, in a `step` whose scale may vary with it."""
    z, scale, hazard = sp.Dummy(positive=True), sp.Dummy(positive=True), family.function("h")
    baseline = Baseline(lambda x: sp.Integral(hazard(z), (z, 0, x)), family.baseline.is_power_law)
    return rule.rate(baseline, replace(step, scale=scale), time).xreplace({scale: step.scale})


class _Schedule:
    """Carries the wear of one way to fail through the steps, which are counted from 1."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters, self.names, model = parameters, parameters.names, parameters.model
        names, self.family = self.names, StandardFamily(parameters)
        self.is_stepped = not (names.ramping or names.experiment.repeat)
        # With a constant hazard the rules agree, and under CE every cycle is like the first.
        is_alike = model.family.is_memoryless and not self.is_stepped
        self.rule = RULES["ce"] if is_alike else model.step_rule
        self.period = names.ends[-1] if names.experiment.repeat else sp.S.Zero
        self.starts = (parameters.origin, *names.change_times)
        self.ends = (*names.change_times, self.period or sp.oo)
        self.numbers = range(1, len(self.ends) + 1)

    def _step(self, j: int, cycles: sp.Expr = sp.S.Zero) -> Step:
        start, parameters = self.starts[j - 1] + cycles * self.period, self.parameters
        return Step(start, parameters.step_scales[j - 1], sp.S.Zero, parameters.reference)

    def _gain(self, j: int, until: sp.Expr, cycles: sp.Expr = sp.S.Zero) -> sp.Expr:
        """The wear that step j adds, after so many `cycles`, by the time `until`."""
        step = self._step(j, cycles)
        if not self.names.rates_in(j):
            return self.rule.gain(self.family.baseline, step, until)
        if self.rule.carries_age and (closed := self._exposure(j, until - step.start)):
            return closed[0]
        v = self.names.helper("v", positive=True)
        shift = step.start if self.rule.carries_age else 0
        scale = sp.exp(self.parameters.log_scale_after(j, v + shift - step.start))
        rate = wear_rate(self.rule, self.family, replace(step, scale=scale), v)
        if not self.rule.carries_age and step.start == 0 and self.family.baseline.is_power_law:
            found = ramps.primitive(rate, v)
            if found is not None and not found.has(sp.Ei):
                return found.xreplace({v: until}) - ramps.at_zero(found, v)
        return sp.Integral(rate, (v, step.start - shift, until - shift))

    def _exposure(self, j: int, elapsed: sp.Expr) -> tuple[sp.Expr, sp.Expr | None] | None:
        """The age gained along a ramp, if it closes; and the time in which AGE is gained."""
        x, parameters, rates = sp.Dummy(positive=True), self.parameters, self.names.rates_in(j)
        first, rate, log_scale = sp.S.Zero, sp.S.One, parameters.log_scale_after(j, x)
        if len(rates) == 1:  # the stress itself is the better variable
            ((first, rate),) = rates.items()
            log_scale = parameters.log_scale_at(self.names.condition(j)).xreplace({first: x})
            first = first.xreplace(parameters.zeros)
        step = replace(self._step(j), scale=sp.exp(log_scale))
        found = ramps.primitive(wear_rate(self.rule, self.family, step, self.names.t), x)
        if found is None:
            return None
        factor, core = found.as_independent(x, as_Add=False)
        origin = ramps.at_zero(core, x) if first == 0 else core.xreplace({x: first})
        gain = shortest(factor) / rate * (core.xreplace({x: first + rate * elapsed}) - origin)
        stress = isolate(core, x, AGE * rate / factor + origin)
        return gain, None if stress is None else (stress - first) / rate

    def _wear(self) -> tuple[list[sp.Expr], list[sp.Expr]]:
        """With which a unit enters each step of the first cycle, and with which it leaves."""
        entering, leaving, shapes = [sp.S.Zero], list[sp.Expr](), self.parameters.step_shapes
        letter = "u" if self.rule.carries_age else "H"
        told = "the exposure reached at $tau_j$" if letter == "u" else "the value of $H(tau_j)$"
        for j, end in zip(self.numbers, self.ends, strict=True):
            if end == sp.oo:
                return entering, [*leaving, end]
            wear = entering[-1] + self._gain(j, end)
            leaving.append(self.names.define(letter, j, wear, meaning=f"${letter}_j$ is {told}"))
            wear, model = leaving[-1], self.parameters.model
            entering.append(handed_over(model, wear, *shapes[j - 1 : j + 1]) if shapes else wear)
        return entering, leaving

    def _wear_in_cycles(self) -> list[sp.Expr]:
        """On entering each step in the cycle of t. If the clock runs on, no two are alike."""
        names, k = self.names, self.names.helper("k", integer=True, nonnegative=True)
        told = "$G_j(k)$ is what step $j$ adds to $H$ after $k$ whole cycles"
        gains = [
            names.define("G", j, self._gain(j, k * self.period + end, k), k, meaning=told)
            for j, end in zip(self.numbers, self.ends, strict=True)
        ]
        whole = sp.Sum(sp.Add(*gains), (k, 0, names.cycles - 1))
        first = names.define(
            "C", None, whole, names.t, meaning="$C(t)$ is $H$ when the cycle began"
        )
        return [sp.Add(first, *gains[: j - 1]).subs(k, names.cycles) for j in self.numbers]

    def _hazard(self, j: int, wear: sp.Expr) -> tuple[Hazard, tuple[sp.Expr, sp.Expr], sp.Expr]:
        """At the scale of time t; the ages at the ends of the step; and the time of an AGE."""
        names, step = self.names, self._step(j)
        if names.rates_in(j):
            scale = sp.exp(self.parameters.log_scale_after(j, names.clock - step.start))
            told = "$s_j(t)$ is the scale at a time in step $j$"
            step = replace(step, scale=names.define("s", j, scale, names.t, meaning=told))
        piece, end = self.rule.resumed(self.family.baseline, step, wear), self.ends[j - 1]
        ages = piece.age_at(step.start), end if end == sp.oo else piece.age_at(end)
        return piece.at(names.t), ages, piece.time_at(AGE)

    def _leg(self, j: int, wear: sp.Expr, leaving: Sequence[sp.Expr]) -> Leg:
        names, parameters, start = self.names, self.parameters, self.starts[j - 1]
        family = StandardFamily(parameters, *parameters.step_shapes[j - 1 : j])
        hazard, ages, time = self._hazard(j, wear)
        leg = Leg(start, self.ends[j - 1], family, hazard, ages, time if self.is_stepped else None)
        if not self.rule.carries_age:
            if self.is_stepped:
                return leg
            told = "$B_j(t)$ is $H$ at a time in step $j$"
            total = wear + self._gain(j, names.t, names.cycles)
            return replace(leg, total=names.define("B", j, total, names.t, meaning=told))
        age = wear + self._gain(j, names.clock) + (names.cycles * leaving[-1] if self.period else 0)
        if not self.is_stepped or (j > 1 and not parameters.model.family.is_memoryless):
            told = "$z_j(t)$ is the exposure at a time in step $j$"
            age = names.define("z", j, age, names.t, meaning=told)
        if names.rates_in(j):
            _, elapsed = self._exposure(j, names.t - start) or (None, None)
            time = None if elapsed is None else start + elapsed.xreplace({AGE: AGE - wear})
        time = None if self.period else time
        return replace(leg.at_age(age), ages=(wear, leaving[j - 1]), time=time)

    def legs(self) -> list[Leg]:
        is_cyclic = self.period and not self.rule.carries_age
        entering, leaving = (self._wear_in_cycles(), []) if is_cyclic else self._wear()
        return [self._leg(j, entering[j - 1], leaving) for j in self.numbers]


def legs_of(parameters: Parameters) -> list[Leg]:
    """A leg for each step, of one way to fail."""
    parameters.define()
    return _Schedule(parameters).legs()
