"""Life-stress laws: ln scale = intercept + slope * regressor(stress) + offset(stress)."""

from dataclasses import dataclass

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
class Law:
    """A law in STRESS, which is in kelvin if the law is `thermal`."""

    regressor: sp.Expr
    offset: sp.Expr = sp.S.Zero
    thermal: bool = False
    needs_positive_stress: bool = True

    def log_scale(self, stress: sp.Expr) -> sp.Expr:
        """ln scale at `stress`."""
        return (intercept + slope * self.regressor + self.offset).xreplace({STRESS: stress})


LAWS: dict[str, Law | None] = {
    "free": None,
    "linear": Law(STRESS, needs_positive_stress=False),
    "power": Law(sp.log(STRESS)),
    "arrhenius": Law(1 / STRESS, thermal=True),
    "eyring": Law(1 / STRESS, -sp.log(STRESS), thermal=True),
}
