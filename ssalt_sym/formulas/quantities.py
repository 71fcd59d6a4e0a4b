"""The derived quantities that an equation can name, and the symbols that it can use."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import sympy as sp

from ssalt_sym.algebra.high_precision import Root
from ssalt_sym.errors import InputError
from ssalt_sym.formulas import expectations
from ssalt_sym.formulas.life_formulas import OF_TIME
from ssalt_sym.formulas.sample_formulas import SampleFormulas
from ssalt_sym.formulas.sections import HEADINGS, LETTERS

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

    derived: SampleFormulas
    other: SampleFormulas
    step: int
    named: bool
    search: bool
    conditions: list[sp.Basic] = field(default_factory=list)
    """What must hold for the quantities that were asked for to have these forms."""
    uses_step: bool = False
    deferred: bool = False
    """Whether a search was put off."""

    @cached_property
    def table(self) -> dict[str, Callable[..., sp.Expr]]:
        """Each quantity as a function of its arguments, which may be left out."""
        derived = self.derived
        return {
            **{name: partial(self._of_time, name) for name in OF_TIME},
            **self._of_modes,
            "quantile": self._quantile,
            "median": lambda: self._quantile(sp.S.Half),
            "b10": lambda: self._quantile(sp.Rational(1, 10)),
            "mean": self._mean,
            "variance": lambda: self._moment(2) - self._mean() ** 2,
            "log_likelihood": lambda: derived.brief_log_likelihood,
            "likelihood": lambda: sp.exp(derived.brief_log_likelihood),
            "interval_log_likelihood": lambda: derived.interval_log_likelihood,
            "reduced_log_likelihood": self._reduced,
            "score": derived.brief_derivative,
            "information": lambda *by: -derived.brief_derivative(*by),
            "expected_information": self._expected,
            "mle": self._mle,
            "kl_divergence": self._divergence,
        }

    @cached_property
    def _of_modes(self) -> dict[str, Callable[..., sp.Expr]]:
        """Such as H_wear, for a mode that acts alone."""
        return {
            LETTERS[name] + one.ending: partial(self._of_time, name, derived=one)
            for one in self.derived.causes * self.derived.competes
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

    def _closes(self, *models: SampleFormulas) -> bool:
        is_quick = all(one.model.family.is_power_law for one in models)
        self.deferred |= not (self.search or is_quick)
        return self.search or is_quick

    def _of_time(
        self,
        name: str,
        time: sp.Expr | None = None,
        anywhere: bool = False,
        derived: SampleFormulas | None = None,
    ) -> sp.Expr:
        derived = derived or self.derived
        if time in (None, derived.t) and not anywhere:
            self.uses_step = True
            return derived.in_step(name, derived.legs[self.step - 1])
        return derived.expand(derived.brief(name)).subs(
            derived.t, derived.t if time is None else time
        )

    def _quantile(self, p: sp.Expr | None = None, anywhere: bool = False) -> sp.Expr:
        derived, j = self.derived, self.step - 1
        p = derived.p if p is None else p
        if p.is_number and not (p.is_real and 0 < p < 1):
            raise InputError(f"A quantile is for a fraction between 0 and 1, not for {p}.")
        level = -sp.log(1 - p)
        ends = [
            derived.expand(derived.level(leg)).subs(derived.t, leg.end) for leg in derived.legs[:-1]
        ]
        is_here = not (anywhere or derived.scope.repeat) and (p == derived.p or self.named)
        self.uses_step |= is_here
        if is_here and p != derived.p:
            self.conditions += [level > end for end in ends[:j][-1:]]
            self.conditions += [level <= end for end in ends[j:][:1]]
        if not self._closes(derived) or derived.brief_quantiles is None:
            time = sp.Dummy("t", positive=True)
            gap = derived.cumulative_hazard.subs(derived.t, time) - level
            return Root(gap, time, derived.legs[0].start)
        times = [time.xreplace({derived.p: p}) for time in derived.brief_quantiles]
        tests = [*(level <= end for end in ends), True]
        return times[j] if is_here else sp.Piecewise(*zip(times, tests, strict=True))

    def _moment(self, order: int) -> sp.Expr:
        derived = self.derived
        parts = (derived.over(leg, derived.t**order * derived.failing(leg)) for leg in derived.legs)
        return sp.Add(*parts)

    def _mean(self) -> sp.Expr:
        return (
            self._finite(self.derived.brief_mean) if self._closes(self.derived) else self._moment(1)
        )

    def _finite(self, value: sp.Expr) -> sp.Expr:
        value = sp.piecewise_fold(value)
        if isinstance(value, sp.Piecewise) and all(x == sp.oo for x, _ in value.args[1:]):
            self.conditions.append(value.args[0].cond)
            return value.args[0].expr
        return value

    def _divergence(self) -> sp.Expr:
        closed = self._closes(self.derived, self.other)
        return self._finite(expectations.divergence(self.derived, self.other, closed))

    def _expected(self, *by: sp.Symbol) -> sp.Expr:
        is_regular = set(by) <= set(self.derived.regular)
        if why := self.derived.why_no_expectation if is_regular else "for a threshold":
            raise InputError(
                f"No expected information is derived {why}. Check the observed `information`."
            )
        return self.derived.brief_expected(by[0], by[1], self._closes(self.derived))

    def _reduced(self) -> sp.Expr:
        if (reduced := self.derived.reduced_log_likelihood) is None:
            raise InputError("This likelihood does not factorise. Check `log_likelihood`.")
        return reduced

    def _mle(self, parameter: sp.Symbol) -> sp.Expr:
        if parameter not in (estimates := self.derived.conditional_mle or {}):
            raise InputError(
                f"The estimate of {parameter} has no closed form to compare with. Check its "
                f"likelihood equation, as in score({parameter}) = ..."
            )
        return estimates[parameter]

    # Symbols

    @cached_property
    def plain(self) -> dict[str, sp.Expr]:
        """The symbols that take no work, and the names for exposures."""
        derived, other = self.derived, self.other
        samples = [x for one in derived.samples for x in (one.time, one.size) if not x.is_Add]
        every = [
            *(*derived.parameters, derived.t, derived.p, *derived.change_times, *derived.stresses),
            *(*derived.step_scales, *(getattr(x, "base", x) for x in samples), derived.units),
            *(derived.failures, *derived.interval, *other.parameters),
            *[derived.first_failure] * len(derived.free_thresholds),
            *(*derived.rates, *derived.fixed, *derived.ends[-1:] * derived.scope.repeat),
        ]
        return {symbol.name: symbol for symbol in every}

    def _aliases(self) -> dict[str, sp.Expr]:
        """Such as tau_0, which a formula for any step needs."""
        derived, name = self.derived, self.derived.notation.name
        found = {name("tau", 0): derived.legs[0].start}
        found[derived.helper("u" if derived.legs[-1].offset == 0 else "H", 0).name] = sp.S.Zero
        if derived.steps == 1 and not derived.competes:
            found[name("scale", 1)] = derived.step_scales[0]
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
        derived = self.derived
        work: list[Callable[[], object]] = [
            lambda: (derived.legs, self.other.legs, expectations.chances(derived)),
            lambda: derived.statistics,
            lambda: [c.at_unit_scale(x, derived.t, True) for c in derived.causes for x in "HShfgq"],
        ]
        if "_d" in name:
            work += [partial(HEADINGS[one].parts, derived) for one in ("score", "information")]
        if name.startswith(derived.helper("L", 1).name[:-1]):
            work += [self._divergence]
        if name == derived.helper("P", "stop").name and derived.censoring == "type-1":
            work += [partial(derived.brief_expected, derived.regular[0], derived.regular[0], False)]
        for step in work:
            if name in derived.glossary.entries:
                break
            step()
        if name in derived.glossary.entries:
            return derived.glossary.entries[name].left
        return None

    def names(self) -> list[str]:
        """For a message."""
        entries = self.derived.glossary.entries
        named = (name for name, one in entries.items() if one.of is None and "_other" not in name)
        return [*dict.fromkeys([*self.plain, *named])]
