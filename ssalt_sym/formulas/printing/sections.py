"""What a model's document says under each heading, with a word where there is no closed form."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement

import sympy as sp

from ssalt_sym.algebra.documents import Formula, Parts
from ssalt_sym.algebra.glossary import size
from ssalt_sym.formulas import expected_information, kl_divergence, rule_equivalence
from ssalt_sym.formulas.general_form import GeneralForm
from ssalt_sym.formulas.life import OF_TIME, Life
from ssalt_sym.formulas.likelihood import Likelihood
from ssalt_sym.model import row_likelihood as row
from ssalt_sym.model.censoring import DERIVED, Kind

STEPS_FOR_DERIVATIVES = 6
_NUMERIC = "`Model.fit` maximises numerically, with exact derivatives."
_NUMERALS = {Kind.TYPE_I: "I", Kind.TYPE_II: "II"}


def _failures(life: Life) -> str:
    where = "In step $j$" + " of any cycle" * life.experiment.repeat
    if not life.competes:
        return f"{where}, $n_j$ units fail, at the times $t_j[i]$."
    n, t = (life.names.helper(stem, f"j{life.modes[0].names.ending}") for stem in "nt")
    return f"{where}, $!{n}$ units fail by the first mode, at the times $!{t}[i]$; and so on."


def _stop(life: Life, censoring: Kind) -> str:
    told, time = (
        f"A Type {_NUMERALS[censoring]} test of $n$ units stops",
        life.names.stop(censoring),
    )
    if censoring.counts_failures:
        return f"{told} at failure $r$, at the time $!{time}$ in the last step."
    return f"{told} at the time $!{time}$, in the last step."


def _unfound(life: Life) -> str:
    return "SymPy found no closed form." if life.has_one_form else "No closed form is derived."


def _ell(life: Life, *by: sp.Symbol) -> sp.Expr:
    """The symbol of the log-likelihood, or of a derivative of it."""
    return sp.Derivative(life.names.helper("ell"), *by) if by else life.names.helper("ell")


def _of_time(name: str, life: Life, data: Likelihood) -> Parts:
    return [Formula(life.call(name, life.t), life.function(name))]


def _quantile(life: Life, data: Likelihood) -> Parts:
    if life.quantiles is None:
        return [f"{_unfound(life)} `Distribution.quantile` solves $F(t) = p$."]
    tests = [*(life.names.p <= life.call("cdf", end) for end in life.names.change_times), True]
    cases = sp.Piecewise(*zip(life.quantiles, tests, strict=True), evaluate=False)
    return [Formula(life.call("quantile", life.names.p), cases)]


def _mean(life: Life, data: Likelihood) -> Parts:
    note = f"{_unfound(life)} `Distribution.mean` uses quadrature."
    mean = sp.piecewise_fold(life.mean)
    conditions: Parts = []
    if isinstance(mean, sp.Piecewise) and len(mean.args) == 1:
        mean, test = mean.args[0]
        conditions = ["It is finite only if", Formula(None, test)]
    return [Formula(sp.Symbol("mean"), mean), *conditions, *[note] * mean.has(sp.Integral)]


def _log_likelihood(life: Life, data: Likelihood) -> Parts:
    told = _stop(life, data.censoring) if data.censoring.stops else "The sample is complete."
    if data.censoring is Kind.ANY:
        told = "And $m_j$ leave the test, at the times $c_j[i]$."
    if data.entered:
        told += " Of all these, $d_j$ were first seen in step $j$, at the ages $a_j[i]$."
    if life.names.stresses:
        told += " Each further group of units adds the same, at its own stresses."
    between = row.in_survivals(*(life.call("survival", end) for end in life.names.interval))
    known = " If its mode is known, see the failure modes." * life.competes
    return [
        f"{_failures(life)} {told} Combinatorial constants are left out.",
        Formula(_ell(life), data.value),
        f"A unit that failed between two inspections adds $!ln({between.args[0]})$.{known}",
    ]


def _modes(life: Life, data: Likelihood) -> Parts:
    if not life.competes:
        return ["The model has one way to fail. For several, give `--by-mode`."]
    first, v, (lower, upper) = (
        life.causes[0],
        life.names.helper("v", positive=True),
        life.names.interval,
    )
    failing = row.mode_density(first.call("hazard", v), life.call("survival", v))
    cdf, names = first.call("cdf", v).func, ("cumulative_hazard", "hazard")
    return [
        "Each mode has a hazard of its own. A unit's is the sum of those that act.",
        *(part for one in life.causes for name in names for part in _of_time(name, one, data)),
        "With all modes acting, the probability of a failure by the first, up to a time, is",
        Formula(cdf(life.t), sp.Integral(failing, (v, 0, life.t))),
        "Between two inspections, such a failure adds to the log-likelihood",
        Formula(None, row.in_survivals(-cdf(lower), -cdf(upper))),
    ]


def _any_steps(life: Life, data: Likelihood) -> Parts:
    if not life.has_one_form:
        return ["It is derived for constant steps, one shape and one way to fail."]
    mode = life.modes[0]
    form = GeneralForm(life, mode.reference if mode.reference_condition else None)
    stop = "the last failure $t_r$" if data.censoring.counts_failures else "$tau_m$"
    told = {
        Kind.ANY: "Another $s$ leave the test, at the times $c_i$.",
        Kind.NONE: "The sample is complete.",
    }.get(data.censoring, f"Another $s$ are left when the test stops, at {stop}.")
    told += " Of all these, $d$ were first seen at the ages $a_i$." * bool(data.entered)
    sample = f"{_failures(life)} {told}"
    return [*form.steps(), *form.scales(), sample, Formula(_ell(life), form.log_likelihood())]


def _censoring(life: Life, data: Likelihood) -> Parts:
    if life.experiment.repeat:
        return ["A repeating test can stop in any step, which the log-likelihood allows for."]
    complete = life.names.helper("ell", "complete")
    failed = sp.Add(*(sample.by_terms() for sample in (*data.failed, *data.entered)))
    parts: Parts = [
        f"{_failures(life)} For a complete sample, the log-likelihood is",
        Formula(complete, data.tidy(failed)),
    ]
    for kind in (one for one in DERIVED if one.stops):
        total = complete + sp.Add(*(left.total(left.term) for left in data.survivors(kind)))
        parts += [_stop(life, kind), Formula(life.names.helper("ell", _NUMERALS[kind]), total)]
    if data.censoring is Kind.ANY:
        parts.append("With `--censoring`, the other sections are for one of these samples.")
    return parts


def _score(life: Life, data: Likelihood) -> Parts:
    parts: Parts = ["The likelihood equations set the score to zero."]
    for by in life.parameters:
        if by in life.thresholds:
            parts.append("But the likelihood rises with $threshold$ up to the first failure:")
        zero = None if by in life.thresholds else sp.S.Zero
        parts.append(Formula(_ell(life, by), data.derivative(by), zero))
    return parts


def _information(life: Life, data: Likelihood) -> Parts:
    return [
        Formula(-_ell(life, *pair), -data.derivative(*pair))
        for pair in combinations_with_replacement(life.parameters, 2)
    ]


def _expected_information(life: Life, data: Likelihood) -> Parts:
    if why := expected_information.why_none(life):
        return [f"None is derived {why}."]
    stops, helper = data.censoring.stops, life.names.helper
    parts: Parts = [_stop(life, data.censoring) if stops else "For a complete sample of $n$ units."]
    name = sp.Function(helper("I").name)
    pairs = [*combinations_with_replacement(expected_information.regular(life), 2)]
    for pair in pairs * life.has_one_form:
        if not (entry := expected_information.entry(life, *pair)).has(sp.Integral):
            parts.append(Formula(name(*pair), entry))
    if len(parts) <= len(pairs):
        a, b, log, hazard = *map(helper, "vyq"), life.causes[0].call("hazard", life.t)
        failing = row.mode_density(hazard, life.call("survival", life.t))
        integrand = sp.Derivative(log, a) * sp.Derivative(log, b) * failing
        span = life.t, 0, life.names.stop(data.censoring) if stops else sp.oo
        parts += [
            f"No closed form was found for {'the other' if parts[1:] else 'its'} entries. For any "
            f"two parameters $v$ and $y${' of the first mode' * life.competes}, with "
            f"$!{log} = ln({hazard})$:",
            Formula(name(a, b), life.names.units * sp.Integral(integrand, span)),
            *["The other modes follow suit, and entries across modes are 0."] * life.competes,
        ]
    return parts


def _statistics(life: Life, data: Likelihood) -> Parts:
    if not data.statistics:
        return ["No factorisation of the likelihood was found."]
    names = ", ".join(f"$!{symbol}$" for symbol in data.statistics)
    known = ", ".join(f"$!{shape}$" for shape in life.free_shapes)
    note = f"With the counts $n_j$, {names} {'are' if ',' in names else 'is'} sufficient"
    sums = [name for name in data.statistics if life.glossary.find(name)]
    return [
        f"{note}{known and f' only if {known} is known'}.",
        *(Formula(name, life.glossary.entries[name.name].right) for name in sums),
        *_first_failure(life),
    ]


def _first_failure(life: Life) -> Parts:
    return ["$t_min$ is the time of the first failure."] * len(life.free_thresholds)


def _mle(life: Life, data: Likelihood) -> Parts:
    if data.estimates is None:
        return [f"{_unfound(life)} {_NUMERIC}"]
    notes = []
    if known := ", ".join(f"$!{shape}$" for shape in life.free_shapes):
        notes.append(f"These hold for a given {known}, which has no closed form. {_NUMERIC}")
    if life.model.ordered:
        notes.append("These hold where they satisfy the order restriction.")
    estimates = [
        Formula(
            name, min(x, sp.together(x).collect(life.names.first_failure), key=size), None, True
        )
        for name, x in data.estimates.items()
    ]
    return [*notes, *estimates, *_first_failure(life)]


def _rules(life: Life, data: Likelihood) -> Parts:
    steps = min(max(life.experiment.steps, 2), STEPS_FOR_DERIVATIVES)
    family, name = life.model.family, life.names.notation.name
    comparisons = (
        rule_equivalence.trv_against_ce(steps, name),
        rule_equivalence.ce_against_tfr(family, steps, name),
    )
    named = r"\w+_\(j\+1\)|\w+_j|\w+(?= = [\d.])"
    return [re.sub(named, r"$!\g<0>$", comparison.finding) for comparison in comparisons]


def divergence(life: Life, data: Likelihood, other: Life | None = None) -> Parts:
    """To `other`, or to the same model at other parameters."""
    other = kl_divergence.beside(life, other)
    found = kl_divergence.divergence(life, other)
    names = ", ".join(f"$!{symbol}$" for symbol in other.parameters)
    parts: Parts = [
        f"From this model to {other.model.describe()}, whose parameters are {names}.",
        Formula(sp.Symbol("KL"), found),
    ]
    if found.has(sp.Integral):
        is_weibull = all(x.model.family.is_power_law and x.has_one_form for x in (life, other))
        why = (
            "After a change of stress the two models' ages are not in proportion, so what is left "
            "is no incomplete gamma function, and has no closed form here."
        )
        parts.append(
            f"{why if is_weibull else _unfound(life)} `Distribution.kl_divergence` uses quadrature."
        )
    return parts


@dataclass(frozen=True)
class Heading:
    """A section's title and content. One that `grows` is long for many parameters.

    Unless it is asked for by name, it is shown only where it `applies`.
    """

    title: str
    parts: Callable[[Life, Likelihood], Parts]
    grows: bool = False
    applies: Callable[[Life], bool] = lambda _: True


HEADINGS = {
    **{name: Heading(one.title, partial(_of_time, name)) for name, one in OF_TIME.items()},
    "quantile": Heading("Quantile", _quantile),
    "mean": Heading("Mean", _mean),
    "log_likelihood": Heading("Log-likelihood", _log_likelihood),
    "modes": Heading("Failure modes", _modes, applies=lambda one: one.competes),
    "censoring": Heading(
        "Complete, Type I and Type II samples",
        _censoring,
        applies=lambda x: not x.experiment.repeat,
    ),
    "any_steps": Heading("The form for m steps", _any_steps, applies=lambda one: one.has_one_form),
    "score": Heading("Score and likelihood equations", _score, grows=True),
    "information": Heading("Observed information", _information, grows=True),
    "expected_information": Heading("Expected information", _expected_information, grows=True),
    "sufficient_statistics": Heading("Sufficient statistics", _statistics),
    "mle": Heading("Maximum-likelihood estimates", _mle),
    "kl_divergence": Heading("KL divergence", divergence),
    "rules": Heading("Step rules", _rules, applies=lambda one: one.has_one_form),
}
