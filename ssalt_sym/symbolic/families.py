"""Life distributions, each stated once as a cumulative hazard."""

import keyword
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from ssalt_sym import limits
from ssalt_sym.errors import InputError
from ssalt_sym.symbolic.codegen import to_numpy
from ssalt_sym.symbolic.parser import FUNCTIONS, parse_formula
from ssalt_sym.symbolic.stable import log_of, stabilise

t, scale, threshold, shape, sigma = sp.symbols("t scale threshold shape sigma", positive=True)

AGE = sp.Symbol("_age", positive=True)
"""Time in units of the scale."""
LOG_AGE = sp.Symbol("log_age", real=True)

_RESERVED = re.compile(
    r"intercept|slope|np|status|_.*|(scale|alpha|tau|[xTUntmc])_\d+|t_(min|lower|upper)|.*_other"
)


@dataclass(frozen=True)
class Family:
    """A cumulative hazard in `t`, `scale` and any further positive parameters."""

    name: str
    cumulative_hazard: sp.Expr

    @cached_property
    def shapes(self) -> tuple[sp.Symbol, ...]:
        """The parameters that stress leaves alone, in alphabetical order."""
        return tuple(sorted(self.cumulative_hazard.free_symbols - {t, scale, threshold}, key=str))

    @cached_property
    def has_threshold(self) -> bool:
        """Whether the clock starts at a parameter `threshold` and not at 0."""
        return bool(self.cumulative_hazard.has(threshold))

    @cached_property
    def standard(self) -> sp.Expr:
        """The cumulative hazard at AGE."""
        origin = threshold if self.has_threshold else 0
        standard = self.cumulative_hazard.xreplace({t: origin + scale * AGE})
        if standard.has(scale):
            standard = sp.factor_terms(sp.expand(standard, multinomial=False))
        return standard

    def at(self, age: sp.Expr) -> sp.Expr:
        """The cumulative hazard at `age` scales."""
        return self.standard.xreplace({AGE: age})

    @cached_property
    def is_power_law(self) -> bool:
        """Whether aging intensity is constant, so that rescaling the hazard rescales time."""
        return not sp.powsimp(AGE * self.standard.diff(AGE) / self.standard).has(AGE)

    @cached_property
    def is_memoryless(self) -> bool:
        """Whether the hazard is constant, so that all step rules agree."""
        return bool(self.standard.diff(AGE, 2) == 0)

    @cached_property
    def log_shapes(self) -> tuple[sp.Symbol, ...]:
        """The logarithms of `shapes`, in which numeric code works."""
        return tuple(sp.Symbol(f"log_shape{i}", real=True) for i in range(len(self.shapes)))

    def _in_logs(self, expression: sp.Expr) -> sp.Expr:
        logs = zip((AGE, *self.shapes), (LOG_AGE, *self.log_shapes), strict=True)
        return stabilise(expression.xreplace({symbol: sp.exp(log) for symbol, log in logs}))

    @cached_property
    def stable_cumulative_hazard(self) -> sp.Expr:
        """`standard` in LOG_AGE and `log_shapes`, safe in both tails."""
        return self._in_logs(self.standard)

    @cached_property
    def is_redundant(self) -> bool:
        """Whether some change of the parameters leaves the distribution as it is."""
        variables = [LOG_AGE, *self.log_shapes]
        slopes = to_numpy(variables, [self.stable_cumulative_hazard.diff(v) for v in variables])
        with np.errstate(all="ignore"):
            columns = slopes(np.linspace(-2, 1, 40), *np.linspace(0.1, 0.4, len(self.shapes)))
            matrix = np.nan_to_num(np.array(np.broadcast_arrays(*columns)) / columns[0])
        return bool(np.linalg.matrix_rank(matrix, tol=1e-11) < len(variables))

    @cached_property
    def stable_log_hazard(self) -> sp.Expr:
        """The logarithm of the derivative of `standard`, in the same terms."""
        return log_of(self._in_logs(sp.factor_terms(self.standard.diff(AGE))))


FAMILIES = {
    name: Family(name, cumulative_hazard)
    for name, cumulative_hazard in {
        "exponential": t / scale,
        "exponential2": (t - threshold) / scale,
        "weibull": (t / scale) ** shape,
        "lognormal": -sp.log(sp.erfc(sp.log(t / scale) / (sigma * sp.sqrt(2))) / 2),
        "loglogistic": sp.log(1 + (t / scale) ** shape),
        "gompertz": shape * (sp.exp(t / scale) - 1),
        "lomax": shape * sp.log(1 + t / scale),
    }.items()
}


def resolve_family(family: "str | sp.Expr | Family") -> Family:
    """A built-in family by name, or a new one from a cumulative hazard, in SymPy or as text."""
    if isinstance(family, Family):
        return family
    if isinstance(family, str):
        if family.lower() in FAMILIES:
            return FAMILIES[family.lower()]
        if re.fullmatch(r"[\w\-, ]*", family) and not re.search(r"\b(t|scale)\b", family):
            hint = " To try several, use `ssalt compare`." if "," in family else ""
            raise InputError(
                f"Unknown family {family!r}. Choose one of: {', '.join(FAMILIES)}; "
                f"or give a cumulative hazard in t and scale.{hint}"
            )
        family = parse_formula(family)
    if not isinstance(family, sp.Expr):
        raise InputError("Give the family as a name, or as a cumulative hazard in t and scale.")
    return _own_family(family)


def _own_family(expression: sp.Expr) -> Family:
    for symbol in expression.free_symbols:
        name = str(symbol)
        legal = name.isidentifier() and name.isascii() and not keyword.iskeyword(name)
        if not legal or _RESERVED.fullmatch(name):
            raise InputError(f"The name {name!r} is reserved or not a plain word. Rename it.")
        if symbol.is_positive is False:
            raise InputError(f"Parameters are positive. Write -{name} for a negative one.")
    for function in expression.atoms(sp.Function):
        if type(function).__name__ not in FUNCTIONS:
            raise InputError(
                f"Unknown function {type(function).__name__!r} in the cumulative hazard. "
                f"Use only: {', '.join(FUNCTIONS)}."
            )
    expression = expression.xreplace(
        {s: sp.Symbol(str(s), positive=True) for s in expression.free_symbols}
        | {number: sp.Rational(str(number)) for number in expression.atoms(sp.Float)}
    )
    family = Family(f"H(t) = {expression}", expression)
    _check_form(family)
    _check_values(family)
    return family


def _check_form(family: Family) -> None:
    for symbol, meaning in ((t, "time"), (scale, "the time scale that stress acts on")):
        if not family.cumulative_hazard.has(symbol):
            raise InputError(
                f"{family.name} does not contain `{symbol}`, {meaning}. "
                "Write it in t/scale, as in (t/scale)**shape."
            )
    if len(family.shapes) > limits.FAMILY_PARAMETERS:
        raise InputError(
            f"{family.name} has {len(family.shapes)} parameters besides the scale; the limit is "
            f"{limits.FAMILY_PARAMETERS}. Replace some by numbers."
        )
    if family.has_threshold and family.standard != AGE:
        raise InputError(
            "A threshold is supported only with a constant hazard (the family exponential2): "
            "with a shape beside it the likelihood is in general unbounded. Leave it out."
        )
    if family.standard.has(scale):
        raise InputError(
            f"In {family.name}, time must appear only as t/scale, so that the answer does not "
            "depend on the unit of time. For example, write t**c/scale as (t/scale)**c."
        )


def _check_values(family: Family) -> None:
    """Probe the defining properties of a cumulative hazard at several parameter values."""
    function = to_numpy([LOG_AGE, *family.log_shapes], family.stable_cumulative_hazard)
    middle = np.linspace(-3, 1, 81)
    grid = np.concatenate([-np.geomspace(600, 3.05, 80), middle, np.geomspace(1.05, 600, 80)])
    count = len(family.shapes)
    for logs in (np.zeros(count), *(0.7 * np.eye(count)), *(-0.7 * np.eye(count))):
        with np.errstate(all="ignore"):
            values = np.broadcast_to(function(grid, *logs), grid.shape)
            known = values[~np.isnan(values)]
            if not np.isfinite(values[np.isin(grid, middle)]).all():
                problem = "is not a real number at every time"
            elif (np.diff(known) < -1e-9 * (1 + np.abs(known[1:]))).any():
                problem = "falls somewhere"
            elif abs(known[0]) > 1e-6:
                problem = "does not start at 0"
            elif known[-1] < np.inf and known[-1] <= known[-2] * (1 + 1e-6):
                problem = "levels off"
            else:
                continue
        where = ", ".join(
            f"{s} = {v:.2g}" for s, v in zip(family.shapes, np.exp(logs), strict=True)
        )
        raise InputError(
            f"{family.name} is not a cumulative hazard: it {problem}{where and f' when {where}'}. "
            "It must rise from 0 to infinity for all positive parameters. From a survival "
            "function S, use -log(S)."
        )
