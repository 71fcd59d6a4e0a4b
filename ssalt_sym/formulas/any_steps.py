"""A model's formulas for any number of steps, with sums over the steps."""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from ssalt_sym.algebra.documents import Formula
from ssalt_sym.formulas.abbreviations import Parts
from ssalt_sym.formulas.sample_formulas import SampleFormulas
from ssalt_sym.formulas.stepwise import Leg
from ssalt_sym.model.families import AGE
from ssalt_sym.model.rules import Baseline, Piece, Step

_SURVIVORS = {
    "any": "Another $s$ leave the test, at the times $c_i$.",
    "none": "The sample is complete.",
    "type-1": "Another $s$ are left when the test stops, at $tau_m$.",
    "type-2": "Another $s$ are left when the test stops, at the last failure $t_r$.",
}


@dataclass(frozen=True)
class AnySteps:
    """Step j of m. The symbols and the family's functions are those of `derived`."""

    derived: SampleFormulas

    def _base(self, stem: str, helping: bool = False) -> sp.IndexedBase:
        derived = self.derived
        name = derived.helper(stem, "j").name if helping else derived.notation.name(stem, "j")
        return sp.IndexedBase(name.removesuffix("_j"), positive=True)

    @cached_property
    def numbers(self) -> tuple[sp.Symbol, ...]:
        """j, k and m."""
        return tuple(self.derived.helper(x, integer=True, positive=True) for x in "jkm")

    @cached_property
    def _baseline(self) -> Baseline:
        return Baseline(
            lambda age: self.derived.at_unit_scale("H", age, True),
            self.derived.model.family.is_power_law,
        )

    def _piece(self, j: sp.Expr, carry: sp.Expr) -> Piece:
        scale, tau = self._base("scale"), self._base("tau")
        reference = self.derived.reference if self.derived.reference_condition else scale[1]
        step = Step(tau[j - 1], scale[j], carry, reference)
        return self.derived.model.step_rule.piece(self._baseline, step)

    @cached_property
    def _carries_age(self) -> bool:
        return bool(self._piece(self.numbers[0], AGE).age.has(AGE))

    @cached_property
    def definitions(self) -> list[Formula]:
        """What is carried into a step, and then any name for the age within it."""
        (j, k, _), t, tau = self.numbers, self.derived.t, self._base("tau")
        fresh = self._piece(k, sp.S.Zero)
        ages = [fresh.age_at(tau[k - 1]), fresh.age_at(tau[k])]
        if not self._carries_age:
            gain = fresh.factor * (self._baseline.at(ages[1]) - self._baseline.at(ages[0]))
            return [Formula(self._base("H", True)[j], sp.Sum(gain, (k, 1, j)))]
        u = self._base("u", True)
        carried = Formula(u[j], sp.Sum(ages[1], (k, 1, j)))
        if self.derived.model.family.is_memoryless:
            return [carried]
        z = sp.Function(self.derived.helper("z", j).name, positive=True)
        return [carried, Formula(z(t), self._piece(j, u[j - 1]).age_at(t))]

    @cached_property
    def leg(self) -> Leg:
        """Step j."""
        j, t, tau = self.numbers[0], self.derived.t, self._base("tau")
        named = self.definitions[1:]
        piece = self._piece(j, self._base("u" if self._carries_age else "H", True)[j - 1])
        age, offset = piece.age_at(t), piece.offset
        ages = piece.age_at(tau[j - 1]), piece.age_at(tau[j])
        if not self._carries_age:
            offset -= piece.factor * self._baseline.at(ages[0])
        shown = named[0].left if named else age
        speed = age.diff(t)
        return Leg(1, tau[j - 1], tau[j], offset, piece.factor, shown, speed, None, ages)

    @cached_property
    def log_likelihood(self) -> sp.Expr:
        """Summed over the steps, and within each over its units."""
        derived, (j, _, m), i = self.derived, self.numbers, self.derived.index

        H = sp.Function(derived.helper("H").name)
        counts, times = self._base("n", True), self._base("t", True)
        leg = self.leg
        term = derived.log_failing(leg) if leg.offset == 0 else derived.log_rate(leg) - H(derived.t)
        term = term.xreplace({derived.t: times[j, i]})
        failed = sp.Sum(term, (i, 1, counts[j]), (j, 1, m))
        if derived.entered:
            late = derived.helper("d", integer=True, nonnegative=True)
            failed += sp.Sum(H(self._base("a", True)[i]), (i, 1, late))
        left = derived.helper("s", integer=True, nonnegative=True)
        if derived.censoring == "any":
            return failed - sp.Sum(H(self._base("c", True)[i]), (i, 1, left))
        stop = self.leg.end.base[m] if derived.censoring == "type-1" else derived.stop("type-2")
        return failed if derived.censoring == "none" else failed - left * H(stop)

    def scale(self) -> list[Formula]:
        """How the parameters set the scale of step j."""
        derived, (j, k, _) = self.derived, self.numbers
        scale = self._base("scale")
        if derived.model.stress_law:
            return [Formula(scale[j], sp.exp(derived.log_scale_at(derived.condition(j))))]
        if derived.model.rule == "trv":
            return [Formula(scale[j], scale[1] * sp.Product(self._base("alpha")[k], (k, 1, j - 1)))]
        return []

    def parts(self, ell: sp.Symbol) -> Parts:
        """With `ell` for the log-likelihood."""
        derived = self.derived
        origin = "$threshold$" if derived.thresholds else "0"
        carried = "$u_j$ is the exposure at" if self._carries_age else "$H_j$ is $H$ at"
        return [
            f"Step $j$ of $m$ ends at $tau_j$, and $tau_0$ is {origin}. {carried} its end, and "
            "is 0 for $j = 0$. For a time within step $j$:",
            Formula(sp.Function(derived.helper("H").name)(derived.t), derived.level(self.leg)),
            *self.definitions[::-1],
            *self.scale(),
            "In step $j$, $n_j$ units fail, at the times $t_j[i]$. "
            + _SURVIVORS[derived.censoring]
            + " Of all these, $d$ were first seen at the ages $a_i$." * bool(derived.entered),
            Formula(ell, self.log_likelihood),
        ]
