"""A model's formulas for step j of any number, which are as short for thousands as for two."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp

from ssalt_sym.algebra.documents import Formula, Parts
from ssalt_sym.algebra.glossary import shortest
from ssalt_sym.formulas.baseline import StandardFamily
from ssalt_sym.formulas.cumulative_hazard import Leg, handed_over, wear_rate
from ssalt_sym.formulas.life import Life
from ssalt_sym.formulas.symbols import COUNT
from ssalt_sym.model import row_likelihood as row
from ssalt_sym.model.censoring import Kind
from ssalt_sym.model.rules import RULES, Step


class GeneralForm:
    """For one way to fail. Under TFR the family holds at the scale `reference`, or the first."""

    def __init__(self, life: Life, reference: sp.Expr | None = None) -> None:
        self.life, self.names, self.rule = life, life.names, life.model.step_rule
        self.parameters, self.family = life.modes[0], StandardFamily(life.modes[0])
        self.j, self.k, self.m = (self.names.helper(x, integer=True, positive=True) for x in "jkm")
        self.scale, self.tau = self._base("scale"), self._base("tau")
        self.reference = self.scale[1] if reference is None else reference
        self.H = life.call("cumulative_hazard", life.t)

    def _base(self, stem: str, helping: bool = False) -> sp.IndexedBase:
        name = self.names.helper(stem, "j").name if helping else self.names.notation.name(stem, "j")
        return sp.IndexedBase(name.removesuffix("_j"), positive=True)

    def _step(self, j: sp.Expr) -> Step:
        return Step(self.tau[j - 1], self.scale[j], sp.S.Zero, self.reference)

    def _in_step(self) -> tuple[Leg, list[Formula]]:
        """Step j; and any name for the age within it, and the wear that it hands on."""
        j, k, t, model = self.j, self.k, self.life.t, self.life.model
        wear, family = self._base("u" if self.rule.carries_age else "H", True), self.family

        def gain(number: sp.Expr) -> sp.Expr:
            return self.rule.gain(self.family.baseline, self._step(number), self.tau[number])

        onward = sp.Sum(shortest(gain(k)), (k, 1, j))
        if model.shape_law:
            shape = self._base(str(model.family.shapes[0]))
            family = replace(family, shape=shape[j])
            onward = handed_over(model, wear[j - 1] + gain(j), shape[j], shape[j + 1])
        piece = self.rule.resumed(family.baseline, self._step(j), wear[j - 1])
        ends = self.tau[j - 1], self.tau[j]
        leg = Leg(*ends, family, piece.at(t), (piece.age_at(ends[0]), piece.age_at(ends[1])))
        if not self.rule.carries_age or model.family.is_memoryless:
            return leg, [Formula(wear[j], onward)]
        z = sp.Function(self.names.helper("z", j).name, positive=True)(t)
        return leg.at_age(z), [Formula(z, leg.hazard.age), Formula(wear[j], onward)]

    def steps(self, count: str = "$m$") -> Parts:
        """H within a step, of so many."""
        (leg, definitions), model = self._in_step(), self.life.model
        origin = "$threshold$" if self.life.thresholds else "0"
        wear = "$u_j$ is the exposure at" if self.rule.carries_age else "$H_j$ is $H$ at"
        shaped = ", told as the age at which the next step's shape has the same fraction failed"
        return [
            f"Step $j$ of {count} ends at $tau_j$, and $tau_0$ is {origin}. {wear} its end"
            f"{shaped * bool(model.shape_law)}, and is 0 for $j = 0$. For a time within step $j$:",
            Formula(self.H, leg.level()),
            *definitions,
        ]

    def scales(self) -> list[Formula]:
        """How the parameters set the scale of step j."""
        j, k, scale = self.j, self.k, self.scale
        if self.life.model.stress_law:
            return [
                Formula(scale[j], sp.exp(self.parameters.log_scale_at(self.names.condition(j))))
            ]
        if self.life.model.rule == "trv":
            return [Formula(scale[j], scale[1] * sp.Product(self._base("alpha")[k], (k, 1, j - 1)))]
        return []

    def at_constant_stress(self) -> Parts:
        """The family."""
        life, origin, parameters = self.life, self.parameters.origin, self.parameters
        family = StandardFamily(parameters, *parameters.step_shapes[:1])
        step = Step(origin, parameters.step_scales[0], sp.S.Zero, sp.S.One)
        hazard = RULES["ce"].piece(family.baseline, step).at(life.t)
        leg = Leg(origin, sp.oo, family, hazard, (sp.S.Zero, sp.oo))
        return [
            "At a constant stress: the cumulative hazard $H$, the reliability $S$ and the hazard "
            "$h$." + " No unit fails before the threshold." * bool(life.thresholds),
            Formula(self.H, leg.level()),
            Formula(life.call("survival", life.t), sp.exp(row.survivor(self.H))),
            Formula(life.call("hazard", life.t), leg.rate()),
        ]

    def at_any_stress(self) -> Formula:
        """H at a constant stress that is not the reference."""
        step = Step(sp.S.Zero, self.parameters.step_scales[0], sp.S.Zero, self.reference)
        piece = self.rule.piece(self.family.baseline, step)
        return Formula(self.H, piece.cumulative_hazard(self.family.baseline, self.life.t))

    def laws(self) -> Iterator[Parts]:
        """Of the scale and of the shape, if they have one."""
        parameters, at = self.parameters, self.names.condition(None)
        for prefix in self.names.laws:
            of = parameters.step_shapes if prefix else parameters.step_scales
            right = parameters.log_shape_at(at) if prefix else parameters.log_scale_at(at)
            told = "; ".join(one.told(symbol) for one, symbol in at.items() if right.has(symbol))
            yield [
                f"The law of the {'shape' if prefix else 'scale'}, in which {told}.",
                Formula(sp.log(of[0], evaluate=False), right),
            ]

    def in_series(self) -> Parts:
        """A unit with several failure modes."""
        count, own = self.names.helper("K"), sp.Function(f"{self.H.name}_{self.k}")(self.life.t)
        return [
            "Each of the $K$ failure modes follows the formulas above, with parameters of its own. "
            "They act independently, and a unit fails by the first.",
            Formula(self.H, sp.Sum(own, (self.k, 1, count))),
        ]

    def rows(self, kinds: Sequence[str], by_mode: bool) -> Parts:
        """What a unit adds, for some of the `kinds` entry, failure, interval and survivor."""
        life, names, t = self.life, self.names, self.life.t
        hazard = life.call("hazard", t)
        between = row.in_survivals(*(life.call("survival", end) for end in names.interval))
        if by_mode:
            hazard = sp.Function(f"{hazard.name}_{self.k}")(t)
            density = row.mode_density(hazard, life.call("survival", t))
            between = sp.log(sp.Integral(density, (t, *names.interval)))
        terms = {
            "entry": row.entry(self.H.func(names.helper("t", "entry"))),
            "failure": row.failure(sp.log(hazard), self.H),
            "interval": between,
            "survivor": row.survivor(self.H),
        }
        return [
            "The log-likelihood is the sum of what each unit adds, with $H$ and $h$ under its own "
            "schedule."
            + " A failure is by mode $k$." * by_mode
            + " A unit that was first seen at some age also adds the entry's term."
            * ("entry" in kinds),
            *(Formula(names.helper("ell", kind), terms[kind]) for kind in kinds),
        ]

    def history(self) -> Parts:
        """H under a stress that changes in any way."""
        t, v = self.life.t, self.names.helper("v", positive=True)
        scale = sp.Function(self.scale.name, positive=True)(v)
        step = Step(sp.S.Zero, scale, sp.S.Zero, self.reference)
        wear = sp.Integral(wear_rate(self.rule, self.family, step, v), (v, 0, t))
        told = f"$!{scale}$ is the scale at the stress of time $!{v}$."
        if not self.rule.carries_age:
            return [told, Formula(self.H, wear)]
        z = sp.Function(self.names.helper("z").name, positive=True)(t)
        return [told, Formula(self.H, self.family.function("H", False)(z)), Formula(z, wear)]

    def log_likelihood(self) -> sp.Expr:
        """Summed over the steps, and within each over its units."""
        names, j, H, i = self.names, self.j, self.H.func, self.names.index
        leg, censoring = self._in_step()[0], names.experiment.censoring
        term = leg.log_failing() if leg.hazard.offset == 0 else row.failure(leg.log_rate(), self.H)
        term = term.xreplace({names.t: self._base("t", True)[j, i]})
        total = sp.Sum(term, (i, 1, self._base("n", True)[j]), (j, 1, self.m))
        late, left = names.helper("d", **COUNT), names.helper("s", **COUNT)
        if names.experiment.late_entry:
            total += sp.Sum(row.entry(H(self._base("a", True)[i])), (i, 1, late))
        if censoring is Kind.ANY:
            total += row.survivor(sp.Sum(H(self._base("c", True)[i]), (i, 1, left)))
        elif censoring.stops:
            stop = names.stop(censoring) if censoring.counts_failures else self.tau[self.m]
            total += left * row.survivor(H(stop))
        return total
