"""The paper's symbols, and how a printed formula is read."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import sympy as sp

from derivations.claims import Claim, Formulas, Outcome, identity, right_sides
from derivations.paper import Paper
from derivations.ranges import Domain
from ssalt_sym.methods.aging import ScaleFamily, scale_family

PAPER = Paper(
    "buono-kateri",
    'Buono and Kateri (2024), "Aging intensity for step-stress accelerated life testing '
    'experiments", Entropy 26, 417',
    "The aging intensity of a step-stress test is the hazard over its average so far. The paper "
    "gives it for the cumulative exposure (CE) and tampered failure rate (TFR) models, estimates "
    "it with kernels, and fits exponential scales to that estimate. Where a formula has a branch "
    "for each step, the branches are listed in order.",
)

t, x, tau, c, d, delta, alpha = sp.symbols("t x tau c d delta alpha", positive=True)
theta1, theta2 = sp.symbols("theta_1 theta_2", positive=True)
i, j, n, n1, n2 = sp.symbols("i j n n_1 n_2", integer=True, positive=True)
T = sp.IndexedBase("T", positive=True)
"""The ordered failure times."""
_LATER = {t: (tau, 3 * tau)}


def per_level(name: str, count: int = 2) -> tuple[sp.Function, ...]:
    """A function for each stress level."""
    return tuple(sp.Function(f"{name}_{level + 1}") for level in range(count))


def says(name: str, formula: sp.Expr, *at: sp.Expr) -> sp.Eq:
    """`formula` under the label `name`, which is a function if it has arguments `at`."""
    return sp.Eq(sp.Function(name)(*at) if at else sp.Symbol(name), formula, evaluate=False)


def in_steps(name: str, *branches: sp.Expr) -> tuple[sp.Eq, ...]:
    """The branches of a function of t."""
    return tuple(says(name, branch, t) for branch in branches)


def renamed(derived: sp.Expr, *, simple: bool = True) -> sp.Expr:
    """In the paper's names: theta for a scale, and tau for the one change of a `simple` test."""

    def name(symbol: sp.Symbol) -> str:
        text = str(symbol).replace("scale", "theta").replace("shape", "delta")
        return "tau" if simple and text == "tau_1" else text

    return derived.xreplace({s: sp.Symbol(name(s), positive=True) for s in derived.free_symbols})


def branches(derived: sp.Expr, *, simple: bool = True) -> tuple[sp.Expr, ...]:
    """The branches of a derived function of time, in the paper's names."""
    return tuple(renamed(branch.expr, simple=simple) for branch in derived.args)


def reading(claim: Claim, meaning: Callable[[sp.Expr], Iterable[sp.Expr]]) -> Claim:
    """`claim`, with each formula replaced by those of its `meaning` before it is judged."""

    def judge(formulas: Formulas) -> Outcome:
        return claim.judge(tuple(one for f in right_sides(formulas) for one in meaning(f)))

    return replace(claim, judge=judge)


def _unproved(formulas: Formulas, derived: Formulas) -> list[int]:
    """Which differences, over a common denominator, do not expand to 0."""
    pairs = enumerate(zip(right_sides(formulas), right_sides(derived), strict=True))
    return [k for k, (a, b) in pairs if sp.expand(sp.numer(sp.together(sp.expand(a - b)))) != 0]


def _at_random_points(
    formulas: Formulas, derived: Formulas, which: list[int], where: Domain
) -> Outcome:
    left, right = (tuple(right_sides(side)[k] for k in which) for side in (formulas, derived))
    return identity(left, right, where=where, prove=False).judge(left)


def equals(
    printed: Formulas, derived: Formulas, *, where: Domain = _LATER, **correction: Any
) -> Claim:
    """As `identity`, but with the proof first: here it is much quicker than the random points."""

    def judge(formulas: Formulas) -> Outcome:
        if left := _unproved(formulas, derived):
            return _at_random_points(formulas, derived, left, where)
        return Outcome(True, "proof", "SymPy proves it equal to the derived form.")

    return Claim(printed, judge, **correction)


def written_out(formula: sp.Expr, sizes: Mapping[sp.Symbol, Any]) -> sp.Expr:
    """The sums written out for given `sizes`, with a symbol for each indexed item. tau_0 is 0."""

    def item(base: sp.IndexedBase, index: sp.Expr) -> sp.Expr:
        return sp.Symbol(f"{base}_{index}", positive=True) if index else sp.S.Zero

    return formula.subs(sizes).doit().replace(sp.Indexed, item)


def _spelled_out(formula: sp.Expr, model: ScaleFamily) -> sp.Expr:
    """With each level's F, f, h and g, and the constants, as `model` has them."""
    for level, (g, theta) in enumerate(zip(model.g, model.thetas, strict=True), 1):
        survival = sp.exp(-g / theta)
        meanings = {"F": 1 - survival, "Fbar": survival, "f": -survival.diff(t), "g": g}
        meanings |= {"h": g.diff(t) / theta, "g'": g.diff(t)}
        for name, meaning in meanings.items():
            for function in (f"{name}_{level}", *[name] * (level == 1)):
                formula = formula.replace(
                    sp.Function(function), lambda at, m=meaning: m.subs(t, at)
                )
    constants = {alpha: theta1 / theta2, c: renamed(model.carries[1])}
    formula = formula.xreplace(constants).replace(sp.Integral, sp.integrate)
    formula = formula.xreplace({g.subs(t, 0): 0 for g in model.g})
    inverse = sp.Function("g_2^-1")
    undone = {sp.Function("g_2")(call): call.args[0] for call in formula.atoms(inverse)}
    return sp.expand_log(
        sp.powdenest(sp.expand_power_base(formula.xreplace(undone), force=True), force=True),
        force=True,
    )


@cache
def _model(g: tuple[sp.Expr, ...], rule: str) -> ScaleFamily:
    return scale_family(g, rule=rule)


def for_any_life(
    printed: Formulas,
    derive: Callable[[ScaleFamily], tuple[sp.Expr, ...]],
    *,
    rule: str,
    steps: int = 2,
    same_g: bool = False,
    **correction: Any,
) -> Claim:
    """The claim that `printed` is what `derive` gives, whatever the life at each stress.

    Any continuous life has the CDF 1 - exp(-g / theta) for some g. The proof is for undefined
    functions g; where it fails, particular ones give the counterexample.
    """
    general, example = (
        (g[0],) * steps if same_g else g[:steps]
        for g in (tuple(g(t) for g in per_level("g", steps)), (t**2, sp.exp(t / 2) - 1, t**3))
    )
    tau1, tau2 = sp.symbols("tau_1 tau_2", positive=True)
    where = _LATER if steps == 2 else {tau2: (tau1, 2 * tau1), t: (tau2, 2 * tau2)}

    def read(formulas: Formulas, g: tuple[sp.Expr, ...]) -> tuple[Formulas, Formulas]:
        model = _model(g, rule)
        return tuple(_spelled_out(f, model) for f in right_sides(formulas)), derive(model)

    def judge(formulas: Formulas) -> Outcome:
        if not (left := _unproved(*read(formulas, general))):
            return Outcome(True, "proof", "SymPy proves it for undefined life distributions.")
        outcome = _at_random_points(*read(formulas, example), left, where)
        lives = ", ".join(map(str, example))
        return replace(outcome, evidence=f"Let the steps' g be {lives}. {outcome.evidence}")

    return Claim(printed, judge, **correction)
