"""Life-stress laws: ln scale = intercept + the sum of slope * term + any offset."""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

STRESS = sp.Symbol("stress", real=True)
intercept, slope = sp.symbols("intercept slope", real=True)

BOLTZMANN = 8.617333262e-5
"""In electronvolts per kelvin. An Arrhenius slope times this is the activation energy."""

TO_KELVIN = {
    "K": STRESS,
    "C": STRESS + sp.Rational("273.15"),
    "F": (STRESS + sp.Rational("459.67")) * sp.Rational(5, 9),
}


@dataclass(frozen=True)
class Field:
    """What engineers call `multiple` times a slope."""

    name: str
    multiple: float
    unit: str = ""


@dataclass(frozen=True)
class Form:
    """A law of one STRESS, which is in kelvin if the form is `thermal`."""

    regressor: sp.Expr
    offset: sp.Expr = sp.S.Zero
    thermal: bool = False
    needs_positive_stress: bool = True
    rests_at_zero: bool = False
    """Whether a stress of 0 is allowed, and means that the unit does not age."""
    field: Field | None = None


_ENERGY = Field("activation_energy", BOLTZMANN, "eV")

FORMS = {
    "linear": Form(STRESS, needs_positive_stress=False),
    "power": Form(sp.log(STRESS), rests_at_zero=True, field=Field("exponent", -1.0)),
    "arrhenius": Form(1 / STRESS, thermal=True, field=_ENERGY),
    "eyring": Form(1 / STRESS, -sp.log(STRESS), thermal=True, field=_ENERGY),
}
"""A new law is one entry here. Its wording, its checks and its order restriction follow."""

FACTOR = "factor"


def stress_symbol(name: str) -> sp.Symbol:
    """The symbol of a named stress."""
    return sp.Symbol(name, real=True)


@dataclass(frozen=True)
class Part:
    """One call in a law's text: a form, or FACTOR, of an `argument` in the stresses."""

    kind: str
    argument: sp.Expr

    @property
    def form(self) -> Form | None:
        """None for a factor."""
        return FORMS.get(self.kind)

    @cached_property
    def stresses(self) -> tuple[str, ...]:
        """The names in the argument."""
        return tuple(sorted(map(str, self.argument.free_symbols)))

    def __str__(self) -> str:
        return f"{self.kind}({self.argument})".replace("**", "^")


Term = tuple[Part, ...]
"""A product."""


@dataclass(frozen=True)
class Law:
    """A sum of terms. A form's offset counts where the form is a term by itself."""

    terms: tuple[Term, ...]

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        """Each part once."""
        return tuple(dict.fromkeys(part for term in self.terms for part in term))

    @cached_property
    def stresses(self) -> tuple[str, ...]:
        """The names of the stresses and factors, in order of appearance."""
        return tuple(dict.fromkeys(name for part in self.parts for name in part.stresses))

    @cached_property
    def factors(self) -> tuple[str, ...]:
        """Those of `stresses` whose values are labels."""
        return tuple(part.stresses[0] for part in self.parts if part.form is None)

    @cached_property
    def temperatures(self) -> tuple[str, ...]:
        """Those of `stresses` that are converted to kelvin."""
        return tuple(p.stresses[0] for p in self.parts if p.form and p.form.thermal)

    @cached_property
    def single(self) -> Form | None:
        """The form, if the law is nothing but one form of one stress."""
        part = self.parts[0]
        return part.form if len(self.parts) == 1 and part.argument.is_Symbol else None

    @property
    def thermal(self) -> bool:
        """Whether any term is."""
        return bool(self.temperatures)

    @property
    def needs_positive_stress(self) -> bool:
        """Whether any term does."""
        return any(part.form and part.form.needs_positive_stress for part in self.parts)

    def log_scale(self, stress: sp.Expr) -> sp.Expr:
        """ln scale at `stress`, for a `single` law."""
        assert self.single is not None
        form = self.single
        return (intercept + slope * form.regressor + form.offset).xreplace({STRESS: stress})

    def __str__(self) -> str:
        if self.single and self.stresses == (STRESS.name,):
            return self.parts[0].kind
        return " + ".join(":".join(map(str, term)) for term in self.terms)
