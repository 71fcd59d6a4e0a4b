"""Integral formulas for entropy and divergence, read literally for particular densities."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import sympy as sp

from derivations.claims import Claim, Formulas, Outcome, definition, right_sides
from derivations.park.notation import theta, theta_hat
from ssalt_sym.life_model import Model

t, p = sp.symbols("t p", positive=True)
f, f_0, inverse_cdf = map(sp.Function, ("f", "f_0", "F^{-1}"))
H = sp.Symbol("H(f)")
LINE = (t, -sp.oo, sp.oo)

_DENSITIES = (
    ("weibull", {"scale": 3.0, "shape": 2.0}),
    ("weibull", {"scale": 0.5, "shape": 0.8}),
    ("exponential", {"scale": 2.0}),
)


@dataclass(frozen=True, eq=False)
class _Case:
    """f and f_0 as functions, and ssalt_sym's figures for them."""

    functions: dict[sp.Function, sp.Lambda]
    rate: float
    figures: dict[str, float]


def _functions(model: Model, parameters: dict[str, float]) -> list[sp.Lambda]:
    derived = model.derive(steps=1)
    values = {derived.symbols[name]: sp.S(value) for name, value in parameters.items()}
    pairs = (derived.t, derived.density), (derived.p, derived.quantile)
    return [sp.Lambda(variable, sp.S(formula).xreplace(values)) for variable, formula in pairs]


@cache
def _cases(same_mean: bool) -> list[_Case]:
    cases, exponential = [], Model("exponential")
    for family, parameters in _DENSITIES:
        life = Model(family).distribution(parameters)
        null = {"scale": life.mean() * (1 if same_mean else 1.5)}
        density, quantile = _functions(Model(family), parameters)
        null_life = exponential.distribution(null)
        divergence = life.kl_divergence(null_life)
        # ln f_0 is linear, so its mean under f is its value at the mean of f.
        entropy = -divergence - null_life.log_density(life.mean())
        functions = {f: density, inverse_cdf: quantile, f_0: _functions(exponential, null)[0]}
        cases.append(_Case(functions, 1 / null["scale"], {"I": divergence, "H": entropy}))
    return cases


@cache
def _quadrature(integral: sp.Integral, case: _Case) -> sp.Expr:
    """Over the part of the line where the integrand is defined. Infinite if it diverges."""
    from scipy.integrate import quad

    integrand, ((variable, *ends),) = integral.function, integral.limits
    top = 1 if integrand.has(inverse_cdf) else 60 / case.rate  # beyond that, f is negligible
    low, high = (min(max(float(end), 0), top) for end in ends or LINE[1:])
    for name, function in case.functions.items():
        integrand = integrand.replace(name, function)
    function = sp.lambdify(variable, integrand.doit(), "mpmath", docstring_limit=0)
    value, _, _, *trouble = quad(function, low, high, epsabs=1e-10, epsrel=1e-10, full_output=True)
    return sp.oo if trouble else sp.Float(value)


def integrals(
    printed: Formulas,
    quantities: Sequence[str],
    *,
    same_mean: bool = False,
    corrected: Formulas | None = None,
    remedy: str = "",
) -> Claim:
    """The claim that each formula gives its quantity: the divergence "I" or the entropy "H".

    f is Weibull or exponential. f_0 is exponential with rate theta, and if asked has f's mean.
    """

    def judge(formulas: Formulas) -> Outcome:
        cases = _cases(same_mean)
        for case in cases:
            known = {H: case.figures["H"], theta: case.rate, theta_hat: case.rate}
            numbers = tuple(
                one.xreplace(
                    {part: _quadrature(part, case) for part in one.atoms(sp.Integral)}
                ).xreplace(known)
                for one in right_sides(formulas)
            )
            expected = [case.figures[name] for name in quantities]
            outcome = definition(numbers, [({}, expected)], against="the true value is").judge(
                numbers
            )
            if not outcome.holds:
                return outcome
        evidence = f"It agrees with `Distribution.kl_divergence` for {len(cases)} densities f."
        return Outcome(True, "evaluation", evidence)

    return Claim(printed, judge, corrected, remedy)
