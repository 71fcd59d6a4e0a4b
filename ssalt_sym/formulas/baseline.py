"""A family's functions at a scale of 1, written in place if they are short and otherwise named."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial

import sympy as sp

from ssalt_sym.algebra.glossary import Glossary, collected, merged, size
from ssalt_sym.algebra.stable_functions import log_of
from ssalt_sym.formulas.closed_forms import as_powers
from ssalt_sym.formulas.parameters import Parameters
from ssalt_sym.model.families import AGE
from ssalt_sym.model.rules import Baseline, OfAge

_BRIEF = 30  # operations in a function that is written in place
MEANINGS = {
    "H": "cumulative hazard",
    "S": "survival function",
    "h": "hazard",
    "f": "density",
    "g": "log density",
    "q": "log hazard",
}


@lru_cache(maxsize=128)
def _functions(standard: sp.Expr) -> tuple[dict[str, sp.Expr], bool]:
    """Those of MEANINGS, and whether their derivatives are short."""

    def slope(function: sp.Expr) -> sp.Expr:
        return merged(sp.factor_terms(Glossary().diff(function, AGE)))

    survival = as_powers(sp.exp(-standard))
    hazard, density = slope(standard), slope(-survival)
    logs = (collected(log_of(one), AGE) for one in (density, hazard))
    found = dict(zip(MEANINGS, (standard, survival, hazard, density, *logs), strict=True))
    return found, all(size(found[letter].diff(AGE, 2)) <= 12 for letter in "Hg")


@dataclass(frozen=True)
class StandardFamily:
    """That of `parameters`. Under a shape law, it has the `shape` of one step."""

    parameters: Parameters = field(compare=False)
    shape: sp.Expr | None = None

    @cached_property
    def standard(self) -> sp.Expr:
        """The cumulative hazard at AGE, with any stand-in for the shape."""
        family = self.parameters.model.family
        shapes = zip(family.shapes, self.parameters.shapes, strict=True)
        return family.standard.xreplace(dict(shapes))

    @cached_property
    def power(self) -> sp.Expr:
        """Of the age, where the cumulative hazard is one."""
        return merged(AGE * self.standard.diff(AGE) / self.standard)

    @property
    def baseline(self) -> Baseline:
        """What a rule needs of the family."""
        return Baseline(self.function("H"), self.parameters.model.family.is_power_law)

    def in_own_shape(self, expression: sp.Expr) -> sp.Expr:
        """With `shape` for its stand-in."""
        own = {} if self.shape is None else {self.parameters.shapes[0]: self.shape}
        return expression.xreplace(own)

    def function(self, letter: str, to_differentiate: bool = True) -> OfAge:
        """One of MEANINGS. It is named too if its derivatives are wanted, and are long."""
        return partial(self._at, letter, to_differentiate)

    def _at(self, letter: str, to_differentiate: bool, age: sp.Expr) -> sp.Expr:
        functions, stays_brief = _functions(self.standard)
        function, names = functions[letter], self.parameters.names
        if size(function) <= _BRIEF and (stays_brief or not to_differentiate):
            return self.in_own_shape(function).xreplace({AGE: age})
        z = names.helper("z", positive=True)
        arguments = (z, *self.parameters.shapes) if self.parameters.step_shapes else (z,)
        meaning = f"${letter}_0$ is the {MEANINGS[letter]} at a scale of 1"
        call = names.define(letter, 0, function.xreplace({AGE: z}), *arguments, meaning=meaning)
        return self.in_own_shape(call).xreplace({z: age})
