"""Closed forms for the scale family F_j(t) = 1 - exp(-g_j(t) / theta_j), with any g in any step."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sympy as sp

from ssalt_sym.errors import InputError, require_choice
from ssalt_sym.formulas import closed_forms
from ssalt_sym.life_model import Model
from ssalt_sym.model.families import AGE, FAMILIES, shape, t
from ssalt_sym.model.rules import RULES, Baseline, chain
from ssalt_sym.pickling.stored import Stored

_DELTA, _D = sp.symbols("delta d", positive=True)
# Each is a family's cumulative hazard, less the constant factor that theta stands for.
_NAMED = {
    "exponential": FAMILIES["exponential"].at(t),
    "weibull": FAMILIES["weibull"].at(t).xreplace({shape: _DELTA}),
    "gompertz": FAMILIES["gompertz"].at(_D * t).xreplace({shape: sp.S.One}),
    "general": None,
}


@dataclass(frozen=True, repr=False)
class ScaleFamily(Stored):
    """SymPy expressions in `t`, piecewise over the steps. Made by `scale_family`.

    `carries` holds what each step inherits. Under "ce" it is the time c at that step's stress that
    does the damage done so far; under "tfr", a constant added to the cumulative hazard.
    """

    rule: str
    g: tuple[sp.Expr, ...]
    thetas: tuple[sp.Symbol, ...]
    change_times: tuple[sp.Symbol, ...]
    carries: tuple[sp.Expr, ...]
    _levels: tuple[sp.Expr, ...]

    def __repr__(self) -> str:
        return f"<ScaleFamily: g = {', '.join(map(str, self.g))}; {self.rule.upper()} rule>"

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle AI(t) = {sp.latex(self.aging_intensity)}$"

    def _by_step(self, branches: Iterable[sp.Expr]) -> sp.Expr:
        conditions = [*(t <= end for end in self.change_times), True]
        return sp.Piecewise(*zip(branches, conditions, strict=True), evaluate=False)

    @property
    def symbols(self) -> dict[str, sp.Symbol]:
        """Every symbol by name: `t`, `theta_j`, `tau_j` and the parameters of g."""
        return {str(s): s for s in sorted(self.cumulative_hazard.free_symbols, key=str)}

    @property
    def cumulative_hazard(self) -> sp.Expr:
        """H(t)."""
        return self._by_step(self._levels)

    @property
    def cdf(self) -> sp.Expr:
        """1 - exp(-H(t))."""
        return self._by_step(1 - sp.exp(-H) for H in self._levels)

    @property
    def hazard(self) -> sp.Expr:
        """dH/dt."""
        return self._by_step(sp.powsimp(H.diff(t)) for H in self._levels)

    @property
    def density(self) -> sp.Expr:
        """h(t) exp(-H(t))."""
        return self._by_step(sp.powsimp(H.diff(t)) * sp.exp(-H) for H in self._levels)

    @property
    def aging_intensity(self) -> sp.Expr:
        """t h(t) / H(t)."""
        scaled = (
            sp.Add(*(theta * term for term in sp.Add.make_args(H)))
            for theta, H in zip(self.thetas, self._levels, strict=True)
        )
        return self._by_step(t * H.diff(t) / H for H in scaled)


def _function(given: str | sp.Expr, number: int, ours: Sequence[sp.Symbol]) -> sp.Expr:
    if isinstance(given, str):
        return _NAMED[require_choice("g", given, _NAMED)] or sp.Function(f"g_{number}")(t)
    if isinstance(given, sp.Expr):
        named = {str(symbol): symbol for symbol in ours}
        g = given.xreplace({s: named.get(str(s), s) for s in given.free_symbols})
        if not g.diff(t).is_nonpositive:
            return g
    raise InputError(
        f"g is {given!r} in step {number}. Give a SymPy expression that rises with t, or one of: "
        f"{', '.join(_NAMED)}."
    )


def _age_for(life: Baseline, level: sp.Expr) -> sp.Expr:
    """The time at which a life at constant stress has this cumulative hazard."""
    factor, core = life.at(AGE).as_independent(AGE, as_Add=False)
    root = closed_forms.isolate(core, AGE, closed_forms.LEVEL) or closed_forms.inverse(core)
    if root is None:
        raise InputError(
            f"Cumulative exposure needs the inverse of {core.xreplace({AGE: t})}, and SymPy finds "
            "none. Use the rule 'tfr', or 'general' for this step."
        )
    root = root.xreplace({closed_forms.LEVEL: level / factor})
    return sp.powdenest(sp.expand_power_base(root))


def scale_family(
    g: str | sp.Expr | Sequence[str | sp.Expr], *, rule: str = "tfr", steps: int | None = None
) -> ScaleFamily:
    """The step-stress model whose life at stress j has the CDF 1 - exp(-g_j(t) / theta_j).

    g: one for all steps, or a list of one a step. Each is a rising SymPy expression in `t`, or
        "exponential" (t), "weibull" (t**delta), "gompertz" (exp(d t) - 1) or "general" (an
        undefined g_j). theta_j divides the hazard: it is a time scale only for the exponential.
    rule: "tfr" (the clock runs on) or "ce" (each step starts from the same CDF value).
    steps: by default the length of the list, or 2.
    """
    rule = require_choice("rule", rule, ("ce", "tfr"))
    listed = isinstance(g, list | tuple)
    if steps is None:
        steps = len(g) if listed else 2
    if listed and steps != len(g):
        raise InputError(f"There are {steps} steps, and g lists {len(g)}. Give one g a step.")
    change_times = Model("exponential").derive(steps).change_times
    thetas = sp.symbols(f"theta_1:{steps + 1}", positive=True)
    functions = [
        _function(one, number, (t, *change_times, *thetas))
        for number, one in enumerate(g if listed else [g] * steps, 1)
    ]
    # A life holds its own scale, so the rule's is 1.
    lives = [Baseline(sp.Lambda(t, g / x), False) for g, x in zip(functions, thetas, strict=True)]
    pieces = chain(RULES[rule], lives, (sp.S.Zero, *change_times), [sp.S.One] * steps, _age_for)
    carries = tuple(piece.age + piece.offset for piece in pieces)
    levels = tuple(x.cumulative_hazard(life, t) for x, life in zip(pieces, lives, strict=True))
    return ScaleFamily(rule, tuple(functions), thetas, change_times, carries, levels)
