"""Step rules: how a unit's past stress bears on its hazard in the present step.

Within a step every rule has the form H(t) = offset + factor * H0(age(t)), with H0 the family's
standard cumulative hazard. The whole past enters through one number, the carry. A rule states only
that form, in `piece`. How the carry grows follows from it, for kernels and formulas alike.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from ssalt_sym.algebra.stable_functions import log_of

OfAge = Callable[[sp.Expr], sp.Expr]
"""One of the family's functions at a scale of 1."""


@dataclass(frozen=True)
class Step:
    """A step's start and scale, the carry into it, and the scale at the reference stress."""

    start: sp.Expr
    scale: sp.Expr
    carry: sp.Expr
    reference: sp.Expr


@dataclass(frozen=True)
class Baseline:
    """What a rule needs of a family: H0, and whether it is a power of the age."""

    at: OfAge
    is_power_law: bool


@dataclass(frozen=True)
class Hazard:
    """H = offset + factor * H0(age) at some time, when the age grows at `speed`."""

    offset: sp.Expr
    factor: sp.Expr
    age: sp.Expr
    speed: sp.Expr

    def cumulative(self, standard: OfAge) -> sp.Expr:
        """H, from H0."""
        return self.offset + self.factor * standard(self.age)

    def rate(self, standard: OfAge) -> sp.Expr:
        """h, from h0."""
        return self.factor * self.speed * standard(self.age)

    def log_rate(self, standard: OfAge) -> sp.Expr:
        """ln h, from ln h0."""
        return standard(self.age) + log_of(self.rate(lambda _: sp.S.One))


@dataclass(frozen=True)
class Piece:
    """H(t) = offset + factor * H0(age + (t - origin) / scale) within one step."""

    offset: sp.Expr
    factor: sp.Expr
    age: sp.Expr
    origin: sp.Expr
    scale: sp.Expr

    def age_at(self, time: sp.Expr) -> sp.Expr:
        """The argument of H0."""
        return self.age + (time - self.origin) / self.scale

    def time_at(self, age: sp.Expr) -> sp.Expr:
        """The inverse of `age_at`."""
        return self.origin + (age - self.age) * self.scale

    def at(self, time: sp.Expr) -> Hazard:
        """The hazard then."""
        return Hazard(self.offset, self.factor, self.age_at(time), 1 / self.scale)

    def cumulative_hazard(self, baseline: Baseline, time: sp.Expr) -> sp.Expr:
        """H(time)."""
        return self.at(time).cumulative(baseline.at)


class Rule(ABC):
    """A unit's wear is its age if the rule `carries_age`, and otherwise its cumulative hazard."""

    carries_age: bool

    @abstractmethod
    def piece(self, baseline: Baseline, step: Step) -> Piece:
        """The cumulative hazard within `step`."""

    def progress(self, baseline: Baseline, step: Step, time: sp.Expr) -> sp.Expr:
        """The wear at `time` within `step`, less the carry."""
        piece = self.piece(baseline, replace(step, carry=sp.S.Zero))
        return piece.age_at(time) if self.carries_age else piece.cumulative_hazard(baseline, time)

    def rate(self, baseline: Baseline, step: Step, time: sp.Symbol) -> sp.Expr:
        """How fast the wear grows. Along a ramp this is integrated, with the scale of each time."""
        return self.progress(baseline, step, time).diff(time)

    def _at_start(self, baseline: Baseline, step: Step) -> sp.Expr:
        # At time 0 a family's formula may be only a limit.
        return sp.S.Zero if step.start == 0 else self.progress(baseline, step, step.start)

    def gain(self, baseline: Baseline, step: Step, time: sp.Expr) -> sp.Expr:
        """The wear that `step` adds from its start until `time`."""
        return self.progress(baseline, step, time) - self._at_start(baseline, step)

    def resumed(self, baseline: Baseline, step: Step, wear: sp.Expr) -> Piece:
        """The piece of a unit that enters `step` with this `wear`."""
        return self.piece(baseline, replace(step, carry=wear - self._at_start(baseline, step)))


class CumulativeExposure(Rule):
    """Stress sets the speed at which a unit ages. The carry is the age reached so far."""

    carries_age = True

    def piece(self, baseline: Baseline, step: Step) -> Piece:
        return Piece(sp.S.Zero, sp.S.One, step.carry, step.start, step.scale)


class TamperedFailureRate(Rule):
    """Stress multiplies the hazard, and the clock runs on (Bhattacharyya and Soejoeti).

    For a power law a multiple of the hazard is the same family with another scale. Any other
    family holds at the reference stress, and elsewhere its hazard is multiplied by
    reference / scale, as in Buono and Kateri's scale family.
    """

    carries_age = False

    def piece(self, baseline: Baseline, step: Step) -> Piece:
        clock = step.scale if baseline.is_power_law else step.reference
        return Piece(step.carry, clock / step.scale, sp.S.Zero, sp.S.Zero, clock)


# The tampered random variable is cumulative exposure with other parameters.
RULES: dict[str, Rule] = {
    "ce": CumulativeExposure(),
    "tfr": TamperedFailureRate(),
    "trv": CumulativeExposure(),
}


def chain(
    rule: Rule,
    baselines: Sequence[Baseline],
    starts: Sequence[sp.Expr],
    scales: Sequence[sp.Expr],
    age_for: Callable[[Baseline, sp.Expr], sp.Expr] | None = None,
) -> list[Piece]:
    """The pieces of a whole schedule, whose first step is the reference.

    If the steps' baselines differ, `age_for` finds the age at which one of them has a given H.
    """
    steps = [Step(*pair, sp.S.Zero, scales[0]) for pair in zip(starts, scales, strict=True)]
    pieces, wear = [rule.piece(baselines[0], steps[0])], sp.S.Zero
    for j, step in enumerate(steps[1:]):
        if age_for and rule.carries_age:
            wear = age_for(baselines[j + 1], pieces[j].cumulative_hazard(baselines[j], step.start))
        else:
            wear += rule.gain(baselines[j], steps[j], step.start)
        pieces.append(rule.resumed(baselines[j + 1], step, wear))
    return pieces
