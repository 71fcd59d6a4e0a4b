"""Step rules: how a unit's past stress bears on its hazard in the present step.

Within a step every rule has the form H(t) = offset + factor * H0(age(t)), with H0 the family's
standard cumulative hazard and the age linear in t. The whole past enters through one number, the
carry, which grows by a `gain` at each change of stress.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace

import sympy as sp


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

    at: Callable[[sp.Expr], sp.Expr]
    is_power_law: bool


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

    def cumulative_hazard(self, baseline: Baseline, time: sp.Expr) -> sp.Expr:
        """H(time)."""
        return self.offset + self.factor * baseline.at(self.age_at(time))


class Rule(ABC):
    """What a rule must say."""

    carries_age: bool
    """Whether the carry is an age. If not, it is a cumulative hazard, and the clock runs on."""

    @abstractmethod
    def piece(self, baseline: Baseline, step: Step) -> Piece:
        """The cumulative hazard within `step`."""

    @abstractmethod
    def gain(self, baseline: Baseline, step: Step, end: sp.Expr, next_scale: sp.Expr) -> sp.Expr:
        """What the carry must gain at `end` for the cumulative hazard to be continuous."""

    def progress(self, baseline: Baseline, step: Step, time: sp.Expr) -> sp.Expr:
        """What is added to the carry at `time` within `step`: its rate is that of the ageing."""
        piece = self.piece(baseline, replace(step, carry=sp.S.Zero))
        return piece.age_at(time) if self.carries_age else piece.cumulative_hazard(baseline, time)


class CumulativeExposure(Rule):
    """Stress sets the speed at which a unit ages. The carry is the age reached so far."""

    carries_age = True

    def piece(self, baseline: Baseline, step: Step) -> Piece:
        return Piece(sp.S.Zero, sp.S.One, step.carry, step.start, step.scale)

    def gain(self, baseline: Baseline, step: Step, end: sp.Expr, next_scale: sp.Expr) -> sp.Expr:
        return (end - step.start) / step.scale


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

    def gain(self, baseline: Baseline, step: Step, end: sp.Expr, next_scale: sp.Expr) -> sp.Expr:
        before, after = (
            self.piece(baseline, one).cumulative_hazard(baseline, end)
            for one in (step, replace(step, scale=next_scale))
        )
        return before - after


# The tampered random variable is cumulative exposure with other parameters: see proofs.py.
RULES: dict[str, Rule] = {
    "ce": CumulativeExposure(),
    "tfr": TamperedFailureRate(),
    "trv": CumulativeExposure(),
}


def chain_pieces(
    rule: Rule, baseline: Baseline, starts: list[sp.Expr], scales: list[sp.Expr]
) -> list[Piece]:
    """The pieces of a whole schedule, whose first step is the reference."""
    step = Step(starts[0], scales[0], sp.S.Zero, scales[0])
    pieces = [rule.piece(baseline, step)]
    for start, scale in zip(starts[1:], scales[1:], strict=True):
        carry = step.carry + rule.gain(baseline, step, start, scale)
        step = Step(start, scale, carry, step.reference)
        pieces.append(rule.piece(baseline, step))
    return pieces
