"""A model's hazard step by step: what every derivation starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from ssalt_sym.algebra.glossary import Glossary, collected, merged, shortest, size
from ssalt_sym.algebra.stable_functions import log_of
from ssalt_sym.errors import InputError
from ssalt_sym.formulas import ramps
from ssalt_sym.formulas.closed_forms import as_powers
from ssalt_sym.formulas.model_symbols import ModelSymbols
from ssalt_sym.model.families import AGE
from ssalt_sym.model.kernels import kernels_for
from ssalt_sym.model.rules import Baseline, Piece, Step

_BRIEF = 30  # operations in a family's function that is written in place
_MEANINGS = {
    "H": "$H_0$ is the cumulative hazard at a scale of 1",
    "S": "$S_0$ is the survival function at a scale of 1",
    "h": "$h_0$ is the hazard at a scale of 1",
    "f": "$f_0$ is the density at a scale of 1",
    "g": "$g_0$ is the log density at a scale of 1",
    "q": "$q_0$ is the log hazard at a scale of 1",
}


@dataclass(frozen=True)
class Leg:
    """Step `number`, whose hazard is factor * speed * h_0(age), in the glossary's names.

    H(t) is `total` if there is one, and otherwise offset + factor * H_0(age). `age` is a function
    of t, and `time` is its inverse, a function of AGE. `ages` are those at the step's two ends.
    """

    number: int
    start: sp.Expr
    end: sp.Expr
    offset: sp.Expr
    factor: sp.Expr
    age: sp.Expr
    speed: sp.Expr
    time: sp.Expr | None
    ages: tuple[sp.Expr, sp.Expr]
    total: sp.Expr | None = None

    @property
    def is_family(self) -> bool:
        """Whether H(t) is just H_0(age)."""
        return self.total is None and self.offset == 0 and self.factor == 1


class Stepwise(ModelSymbols):
    """The family's functions, carried through the schedule by the model's rule."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.model.shape_law and (self.steps > 1 or self.ramping):
            is_plain = self.model.rule != "tfr" and not (self.ramping or self.scope.repeat)
            if not (is_plain and self._handover):
                raise InputError(
                    "When the stress changes, a shape law works for steps under CE, with the "
                    "Weibull, lognormal or loglogistic family. Choose those, or one constant step."
                )

    @property
    def is_stepped(self) -> bool:
        """Whether there is one way to fail, and the age in each step is linear in time."""
        return not (self.ramping or self.scope.repeat or self.competes)

    # The family at a scale of 1

    @cached_property
    def standard(self) -> sp.Expr:
        """The cumulative hazard at AGE."""
        family = self.model.family
        return family.standard.xreplace(dict(zip(family.shapes, self.shapes, strict=True)))

    @cached_property
    def _functions(self) -> dict[str, sp.Expr]:
        def slope(function: sp.Expr) -> sp.Expr:
            return merged(sp.factor_terms(Glossary().diff(function, AGE)))

        survival = as_powers(sp.exp(-self.standard))
        hazard, density = slope(self.standard), slope(-survival)
        logs = (collected(log_of(one), AGE) for one in (density, hazard))
        return dict(zip(_MEANINGS, (self.standard, survival, hazard, density, *logs), strict=True))

    @cached_property
    def _has_brief_derivatives(self) -> bool:
        terms = (self._functions[letter] for letter in "Hg")
        return all(size(term.diff(AGE, 2)) <= 12 for term in terms)

    def at_unit_scale(self, letter: str, age: sp.Expr, to_differentiate: bool = False) -> sp.Expr:
        """The family's H, S, h, f, ln f (g) or ln h (q) at `age`; by name if it is long."""
        function = self._functions[letter]
        if size(function) <= _BRIEF and (not to_differentiate or self._has_brief_derivatives):
            return function.xreplace({AGE: age})
        z = self.helper("z", positive=True)
        arguments = (z, *self.shapes) if self.step_shapes else (z,)
        right = function.xreplace({AGE: z})
        return self.name(letter, 0, right, *arguments, meaning=_MEANINGS[letter]).xreplace({z: age})

    def in_shape_of(self, number: int, expression: sp.Expr) -> sp.Expr:
        """With the shape of that step, under a shape law."""
        own = dict(zip(self.shapes, self.step_shapes[number - 1 :], strict=False))
        return expression.xreplace(own)

    def name(
        self, stem: str, index: object, right: sp.Expr, *arguments: sp.Symbol, meaning: str
    ) -> sp.Expr:
        """Enter a quantity in the glossary."""
        name = self.helper(stem, index).name + self.ending
        sign = {"real" if stem in "gqLGC" else "positive": True}
        meaning = "" if self.suffix else self.spelled(meaning)
        return self.glossary.define(name, right, *arguments, meaning=meaning, **sign)

    # Scales, shapes and cycles

    def _define_laws(self) -> None:
        for symbol, value in self.fixed.items():
            self.glossary.define(symbol.name, value, **symbol.assumptions0)
        steps = range(1, len(self.step_shapes) + 1)
        shapes = [sp.exp(self.log_shape_at(self.condition(j))) for j in steps]
        self._define_each("scale", "scale", self.step_scales, self.scales)
        if shapes:
            self._define_each("shape", str(self.model.family.shapes[0]), self.step_shapes, shapes)

    def _define_each(
        self, what: str, stem: str, symbols: Sequence[sp.Symbol], values: Sequence[sp.Expr]
    ) -> None:
        told = f"${stem}_j$ is the {what} {'at the start of' if self.ramping else 'in'} step $j$"
        told = self.spelled(told) * (self.steps > 1 and not self.suffix)
        for symbol, value in zip(symbols, values, strict=True):
            if symbol != value:
                self.glossary.define(symbol.name, value, meaning=told, positive=True)

    @cached_property
    def reference(self) -> sp.Expr:
        """The scale at which a TFR model has its family."""
        if (condition := self.reference_condition) is None:
            if self.model.uses_reference and 0 in map(self.fixed.get, self._positive_at_start):
                raise InputError(
                    "Under TFR the family holds at a reference stress, which cannot be the 0 at "
                    "which this ramp starts. Give a reference stress."
                )
            return self.step_scales[0]
        name = self.notation.name("scale", "ref") + self.ending
        meaning = self.spelled("$scale_ref$ is the scale at the reference stress")
        value = sp.exp(self.log_scale_at(condition))
        return self.glossary.define(name, value, meaning=meaning * (not self.suffix), positive=True)

    @property
    def _positive_at_start(self) -> list[sp.Symbol]:
        return [symbol for symbol in self.condition(1).values() if symbol.is_positive]

    @cached_property
    def cycles(self) -> sp.Expr:
        """The whole cycles before t. A cycle's last instant belongs to it."""
        if not self.scope.repeat:
            return sp.S.Zero
        meaning = self.spelled("$N(t)$ is the number of whole cycles before $t$")
        count = sp.ceiling(self.t / self.ends[-1]) - 1
        return self.glossary.define(
            self.helper("N").name, count, self.t, meaning=meaning, real=True
        )

    @cached_property
    def clock(self) -> sp.Expr:
        """The time that tells the step: t, or that since the cycle began."""
        if not self.scope.repeat:
            return self.t
        meaning = self.spelled("$w(t)$ is the time since the cycle began")
        since = self.t - self.cycles * self.ends[-1]
        name = self.helper("w").name
        return self.glossary.define(name, since, self.t, meaning=meaning, positive=True)

    # The steps

    @cached_property
    def baseline(self) -> Baseline:
        """What the rule needs of the family."""
        return Baseline(
            lambda age: self.at_unit_scale("H", age, True), self.model.family.is_power_law
        )

    def _piece(self, start: sp.Expr, scale: sp.Expr, carry: sp.Expr = sp.S.Zero) -> Piece:
        return self.model.step_rule.piece(self.baseline, Step(start, scale, carry, self.reference))

    @cached_property
    def _spans(self) -> list[tuple[int, sp.Expr, sp.Expr]]:
        starts = [*(self.thresholds or [sp.S.Zero]), *self.change_times]
        ends = self.ends if self.scope.repeat else (*self.change_times, sp.oo)
        return [*zip(range(1, self.steps + 1), starts, ends, strict=True)]

    @cached_property
    def legs(self) -> list[Leg]:
        """The model's rule, applied at each change of stress."""
        if self.competes:
            steps = zip(*(cause.legs for cause in self.causes), strict=True)
            return [replace(own[0], total=self._level_of_all(own), time=None) for own in steps]
        self._define_laws()
        if self.model.step_rule.carries_age:
            return self._legs_by_age()
        if self.is_stepped:
            return self._tampered_steps()
        is_memoryless = self.model.family.is_memoryless
        return self._legs_by_age() if is_memoryless else self._tampered_history()

    def _level_of_all(self, legs: tuple[Leg, ...]) -> sp.Expr:
        return sp.Add(*(one.level(leg, True) for one, leg in zip(self.causes, legs, strict=True)))

    @cached_property
    def _handover(self) -> sp.Lambda | None:
        """From the fall of the log shape and an age, the age with the same fraction failed."""
        kernel = kernels_for(self.model.family, self.model.step_rule, True).handover
        return kernel and sp.Lambda(kernel.variables, kernel.expression)

    def _legs_by_age(self) -> list[Leg]:
        t, carries = self.t, [sp.S.Zero]
        reached: list[sp.Expr] = []
        for j, start, end in self._spans:
            if end == sp.oo:
                reached.append(end)
                break
            meaning = "$u_j$ is the exposure reached at $tau_j$"
            age = carries[-1] + self._exposure(j, start, end)[0]
            reached.append(age := self.name("u", j, age, meaning=meaning))
            if self.step_shapes and self._handover:
                fall = sp.log(self.step_shapes[j - 1] / self.step_shapes[j])
                age = as_powers(self._handover(fall, age))
            carries.append(age)
        legs = []
        for (j, start, end), carry, last in zip(self._spans, carries, reached, strict=False):
            gain, time = self._exposure(j, start, self.clock, AGE - carry)
            age = carry + gain + (self.cycles * reached[-1] if self.scope.repeat else 0)
            if not self.is_stepped or (j > 1 and not self.model.family.is_memoryless):
                meaning = "$z_j(t)$ is the exposure at a time in step $j$"
                age = self.name("z", j, age, t, meaning=meaning)
            speed, time = self._speed(j, start), None if self.scope.repeat else time
            legs.append(Leg(j, start, end, sp.S.Zero, sp.S.One, age, speed, time, (carry, last)))
        return legs

    def _tampered_steps(self) -> list[Leg]:
        legs, reached = [], sp.S.Zero
        for (j, start, end), scale in zip(self._spans, self.step_scales, strict=True):
            piece = self._piece(start, scale, reached)
            age, offset = piece.age_at(self.t), piece.offset
            ages = piece.age_at(start), piece.age_at(end) if end != sp.oo else end
            if j > 1:
                offset -= piece.factor * self.baseline.at(ages[0])
            if j < self.steps:
                level = offset + piece.factor * self.baseline.at(ages[1])
                reached = self.name("H", j, level, meaning="$H_j$ is the value of $H(tau_j)$")
            time, speed = piece.time_at(AGE), 1 / piece.scale
            legs.append(Leg(j, start, end, offset, piece.factor, age, speed, time, ages))
        return legs

    def _tampered_history(self) -> list[Leg]:
        """Where the clock runs on, no cycle is like the last."""
        t, k = self.t, self.helper("k", integer=True, nonnegative=True)
        period = self.ends[-1] if self.scope.repeat else sp.S.Zero
        levels: list[sp.Expr] = [sp.S.Zero]  # at the start of each step, in the cycle of t
        if self.scope.repeat:
            meaning = "$G_j(k)$ is what step $j$ adds to $H$ after $k$ whole cycles"
            gains = [
                self.name("G", j, self._added(j, start, k * period + end, k), k, meaning=meaning)
                for j, start, end in self._spans
            ]
            whole = sp.Sum(sp.Add(*gains), (k, 0, self.cycles - 1))
            levels = [self.name("C", None, whole, t, meaning="$C(t)$ is $H$ when the cycle began")]
            for gain in gains:
                levels.append(levels[-1] + gain.xreplace({k: self.cycles}))
        legs = []
        for j, start, end in self._spans:
            if not self.scope.repeat and j < self.steps:
                level = levels[-1] + self._added(j, start, end, sp.S.Zero)
                levels.append(self.name("H", j, level, meaning="$H_j$ is the value of $H(tau_j)$"))
            total = levels[j - 1] + self._added(j, start, t, self.cycles)
            total = self.name("B", j, total, t, meaning="$B_j(t)$ is $H$ at a time in step $j$")
            piece = self._piece(start, 1 / self._speed(j, start))
            age, speed = piece.age_at(t), 1 / piece.scale
            legs.append(
                Leg(j, start, end, total, piece.factor, age, speed, None, (age, age), total)
            )
        return legs

    def _added(self, j: int, start: sp.Expr, time: sp.Expr, cycles: sp.Expr) -> sp.Expr:
        """To H under TFR, from the start of step j until `time`, after so many `cycles`."""
        start += cycles * self.ends[-1]
        if not self._rates_in(j):
            piece = self._piece(start, self.step_scales[j - 1])
            before = piece.cumulative_hazard(self.baseline, start) if start != 0 else 0
            return piece.cumulative_hazard(self.baseline, time) - before
        v = self.helper("v", positive=True)
        piece = self._piece(start, sp.exp(self._log_scale_after(j, v - start)))
        hazard = piece.factor / piece.scale * self.at_unit_scale("h", piece.age_at(v), True)
        if start == 0 and self.model.family.is_power_law:
            logarithm = log_of(hazard.xreplace(self._zeros))
            if (found := ramps.primitive(logarithm, v)) is not None and not found.has(sp.Ei):
                return found.xreplace({v: time}) - _at_zero(found, v)
        return sp.Integral(hazard, (v, start, time))

    # Ramps

    def _rates_in(self, j: int) -> dict[sp.Symbol, sp.Symbol]:
        """The stresses that ramp in step j, with their rates."""
        condition = self.condition(j)
        return {condition[one]: rate for (one, k), rate in self.ramping.items() if k == j}

    @property
    def _zeros(self) -> dict[sp.Symbol, sp.Expr]:
        return {symbol: sp.S.Zero for symbol in self.stresses if self.fixed.get(symbol) == 0}

    def _log_scale_after(self, j: int, elapsed: sp.Expr) -> sp.Expr:
        rates = self._rates_in(j)
        moved = {one: x + rates.get(x, 0) * elapsed for one, x in self.condition(j).items()}
        return self.log_scale_at(moved).xreplace(self._zeros)

    def _speed(self, j: int, start: sp.Expr) -> sp.Expr:
        """The reciprocal of the scale at time t."""
        if not self._rates_in(j):
            return 1 / self.step_scales[j - 1]
        meaning = "$s_j(t)$ is the scale at a time in step $j$"
        scale = sp.exp(self._log_scale_after(j, self.clock - start))
        return 1 / self.name("s", j, scale, self.t, meaning=meaning)

    def _exposure(
        self, j: int, start: sp.Expr, until: sp.Expr, gained: sp.Expr = AGE
    ) -> tuple[sp.Expr, sp.Expr | None]:
        """That of step j by the time `until`; and the time at which it is `gained`."""
        if not (rates := self._rates_in(j)):
            scale = self.step_scales[j - 1]
            return (until - start) / scale, start + gained * scale
        x = sp.Dummy(positive=True)
        if len(rates) == 1:  # the stress itself is the better variable
            ((first, rate),) = rates.items()
            logarithm = -self.log_scale_at(self.condition(j)).xreplace({first: x})
            first = first.xreplace(self._zeros)
        else:
            first, rate, logarithm = sp.S.Zero, sp.S.One, -self._log_scale_after(j, x)
        if (found := ramps.primitive(logarithm, x)) is None:
            v = self.helper("v", positive=True)
            return sp.Integral(sp.exp(-self._log_scale_after(j, v)), (v, 0, until - start)), None
        factor, core = found.as_independent(x, as_Add=False)
        origin = _at_zero(core, x) if first == 0 else core.xreplace({x: first})
        gain = (
            shortest(factor) / rate * (core.xreplace({x: first + rate * (until - start)}) - origin)
        )
        stress = ramps.inverse(core, x, gained * rate / factor + origin)
        return gain, None if stress is None else start + (stress - first) / rate

    # The functions of time in a step

    def _of_family(self, letter: str, leg: Leg, to_differentiate: bool = False) -> sp.Expr:
        return self.in_shape_of(leg.number, self.at_unit_scale(letter, leg.age, to_differentiate))

    def level(self, leg: Leg, to_differentiate: bool = False) -> sp.Expr:
        """H(t) in a step."""
        if leg.total is not None:
            return leg.total
        named = to_differentiate or not leg.is_family
        return leg.offset + leg.factor * self._of_family("H", leg, named)

    def surviving(self, leg: Leg) -> sp.Expr:
        """S(t) in a step."""
        return self._of_family("S", leg) if leg.is_family else as_powers(sp.exp(-self.level(leg)))

    def rate(self, leg: Leg, to_differentiate: bool = False) -> sp.Expr:
        """h(t) in a step."""
        if self.competes:
            return sp.Add(*(one.rate(one.legs[leg.number - 1], True) for one in self.causes))
        return leg.factor * leg.speed * self._of_family("h", leg, to_differentiate)

    def failing(self, leg: Leg) -> sp.Expr:
        """f(t) in a step."""
        if leg.is_family:
            return leg.speed * self._of_family("f", leg)
        return self.rate(leg) * self.surviving(leg)

    def log_rate(self, leg: Leg) -> sp.Expr:
        """ln h(t) in a step."""
        if self.competes:
            return sp.log(self.rate(leg))
        return self._of_family("q", leg, True) + log_of(leg.factor * leg.speed)

    def log_failing(self, leg: Leg) -> sp.Expr:
        """ln f(t) in a step."""
        if leg.factor != 1 or leg.total is not None:
            return self.log_rate(leg) - self.level(leg, True)
        return self._of_family("g", leg, True) + log_of(leg.speed) - leg.offset


def _at_zero(primitive: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """A power vanishes there, since the integral from 0 is otherwise infinite."""
    vanishing = primitive.replace(lambda part: part.is_Pow and part.base == x, lambda _: sp.S.Zero)
    return vanishing.xreplace({x: 0})
