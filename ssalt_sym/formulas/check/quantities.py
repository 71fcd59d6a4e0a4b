"""The derived quantities that an equation can name, and the symbols that it can use."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import combinations_with_replacement

import sympy as sp

from ssalt_sym.algebra.high_precision import Root
from ssalt_sym.errors import InputError
from ssalt_sym.formulas import expected_information, kl_divergence
from ssalt_sym.formulas.baseline import MEANINGS
from ssalt_sym.formulas.life import LETTERS, OF_TIME, Life
from ssalt_sym.formulas.likelihood import Likelihood

_SYNONYMS = {letter: name for name, letter in LETTERS.items()} | {
    "R": "survival",
    "reliability": "survival",
    "pdf": "density",
    "mttf": "mean",
    "ell": "log_likelihood",
    "L": "likelihood",
    "loglik": "log_likelihood",
    "I": "expected_information",
    "KL": "kl_divergence",
    "kl": "kl_divergence",
}
OF_PARAMETERS = {"score": 1, "information": 2, "expected_information": 2, "mle": 1}
"""How many parameters pick an entry of each."""


@dataclass
class Quantities:
    """For `t` and `p` in `step`, counted from 1. A median is taken to lie there if it is `named`.

    Without `search`, an integral that SymPy would have to search for is left as it is defined.
    """

    likelihood: Likelihood
    other: Life
    step: int
    named: bool
    search: bool
    conditions: list[sp.Basic] = field(default_factory=list)
    """What must hold for the quantities that were asked for to have these forms."""
    uses_step: bool = False

    def __post_init__(self) -> None:
        self.life, self.names = self.likelihood.life, self.likelihood.names

    @cached_property
    def table(self) -> dict[str, Callable[..., sp.Expr]]:
        """Each quantity as a function of its arguments, which may be left out."""
        data = self.likelihood
        return {
            **{name: partial(self._of_time, self.life, name) for name in OF_TIME},
            **self._of_modes,
            "quantile": self._quantile,
            "median": lambda: self._quantile(sp.S.Half),
            "b10": lambda: self._quantile(sp.Rational(1, 10)),
            "mean": self._mean,
            "variance": lambda: self._moment(2) - self._mean() ** 2,
            "log_likelihood": lambda: data.value,
            "likelihood": lambda: sp.exp(data.value),
            "interval_log_likelihood": lambda: data.interval,
            "reduced_log_likelihood": self._reduced,
            "score": data.derivative,
            "information": lambda *by: -data.derivative(*by),
            "expected_information": self._expected,
            "mle": self._mle,
            "kl_divergence": self._divergence,
        }

    @cached_property
    def _of_modes(self) -> dict[str, Callable[..., sp.Expr]]:
        """Such as H_wear, for a mode that acts alone."""
        return {
            LETTERS[name] + one.names.ending: partial(self._of_time, one, name)
            for one in self.life.causes * self.life.competes
            for name in ("cumulative_hazard", "hazard")
        }

    def is_of_time(self, quantity: str) -> bool:
        """Whether it is a function of time."""
        return quantity in (*OF_TIME, *self._of_modes)

    def find(self, name: str) -> str | None:
        """The quantity that `name` stands for."""
        lowered = name.lower() if len(name) > 2 else name
        if name in self._of_modes:
            return name
        found = _SYNONYMS.get(name) or _SYNONYMS.get(lowered, lowered)
        return found if found in self.table else None

    def _closes(self, *lives: Life) -> bool:
        return self.search or all(one.model.family.is_power_law for one in lives)

    def _of_time(self, life: Life, name: str, time: sp.Expr, anywhere: bool = False) -> sp.Expr:
        if time == life.t and not anywhere:
            self.uses_step = True
            return OF_TIME[name].in_step(life.legs[self.step - 1], time)
        return life.expand(life.function(name)).subs(life.t, time)

    def _quantile(self, p: sp.Expr, anywhere: bool = False) -> sp.Expr:
        life, j = self.life, self.step - 1
        if p.is_number and not (p.is_real and 0 < p < 1):
            raise InputError(f"A quantile is for a fraction between 0 and 1, not for {p}.")
        is_here = not (anywhere or life.experiment.repeat) and (p == life.names.p or self.named)
        self.uses_step |= is_here
        if is_here and p != life.names.p:
            reached = life.reaches(p)[:-1]
            self.conditions += [*(~test for test in reached[:j][-1:]), *reached[j:][:1]]
        if not self._closes(life) or life.quantiles is None:
            time = sp.Dummy("t", positive=True)
            level = self._of_time(life, "cumulative_hazard", time)
            return Root(level + sp.log(1 - p), time, life.legs[0].start)
        return life.quantiles[j].xreplace({life.names.p: p}) if is_here else life.quantile(p)

    def _moment(self, order: int) -> sp.Expr:
        life = self.life
        return sp.Add(*(life.over(leg, life.t**order * leg.failing()) for leg in life.legs))

    def _mean(self) -> sp.Expr:
        return self._finite(self.life.mean) if self._closes(self.life) else self._moment(1)

    def _finite(self, value: sp.Expr) -> sp.Expr:
        value = sp.piecewise_fold(value)
        if isinstance(value, sp.Piecewise) and all(x == sp.oo for x, _ in value.args[1:]):
            self.conditions.append(value.args[0].cond)
            return value.args[0].expr
        return value

    def _divergence(self) -> sp.Expr:
        closed = self._closes(self.life, self.other)
        return self._finite(kl_divergence.divergence(self.life, self.other, closed))

    def _expected(self, *by: sp.Symbol) -> sp.Expr:
        is_regular = set(by) <= set(expected_information.regular(self.life))
        if why := expected_information.why_none(self.life) if is_regular else "for a threshold":
            raise InputError(
                f"No expected information is derived {why}. Check the observed `information`."
            )
        return expected_information.entry(self.life, *by, closed=self._closes(self.life))

    def _reduced(self) -> sp.Expr:
        if (reduced := self.likelihood.reduced) is None:
            raise InputError("This likelihood does not factorise. Check `log_likelihood`.")
        return reduced

    def _mle(self, parameter: sp.Symbol) -> sp.Expr:
        if parameter not in (estimates := self.likelihood.estimates or {}):
            raise InputError(
                f"The estimate of {parameter} has no closed form to compare with. Check its "
                f"likelihood equation, as in score({parameter}) = ..."
            )
        return estimates[parameter]

    # Symbols

    @cached_property
    def plain(self) -> dict[str, sp.Expr]:
        """The symbols that take no work."""
        own = [getattr(x, "base", x) for x in self.likelihood.symbols if not x.is_Add]
        earliest = [self.names.first_failure] * len(self.life.free_thresholds)
        return {symbol.name: symbol for symbol in (*own, *earliest, *self.other.parameters)}

    def _aliases(self) -> dict[str, sp.Expr]:
        """Such as tau_0, which a formula for any step needs."""
        legs, name = self.life.legs, self.names.notation.name
        found = {name("tau", 0): legs[0].start}
        is_age = legs[-1].hazard.offset == 0
        found[self.names.helper("u" if is_age else "H", 0).name] = sp.S.Zero
        if len(self.life.scales) == 1:
            (found[name("scale", 1)],) = self.life.scales
        return found

    def symbol(self, name: str) -> sp.Expr | None:
        """The symbol or named quantity that `name` spells. `theta1` may stand for `theta_1`."""
        spellings = [name, re.sub(r"^([A-Za-z]+)(\d)", r"\1_\2", name)]
        known = self._aliases() | self.plain
        if name not in known and f"{name}_1" in known and f"{name}_2" not in known:
            spellings.append(f"{name}_1")
        for spelling in spellings:
            if spelling in known:
                return known[spelling]
        found = (self.defined(spelling) for spelling in spellings)
        return next((one for one in found if one is not None and not one.args), None)

    def defined(self, name: str) -> sp.Expr | None:
        """The left side of a definition in a "where" list."""
        life, entries = self.life, self.life.glossary.entries
        families = (one.legs[0].family for one in life.causes)
        work: list[Callable[[], object]] = [
            lambda: (self.other.legs, expected_information.chances(life)),
            lambda: self.likelihood.statistics,
            lambda: [one.function(letter)(life.t) for one in families for letter in MEANINGS],
        ]
        if "_d" in name:
            pairs = combinations_with_replacement(life.parameters, 2)
            work += [partial(self.likelihood.derivative, *pair) for pair in pairs]
        if name.startswith(self.names.helper("L", 1).name[:-1]):
            work += [self._divergence]
        for step in work:
            if name not in entries:
                step()
        return entries[name].left if name in entries else None

    def listed(self) -> list[str]:
        """The names, for a message."""
        entries = self.life.glossary.entries
        named = (name for name, one in entries.items() if one.of is None and "_other" not in name)
        return [*dict.fromkeys([*self.plain, *named])]
