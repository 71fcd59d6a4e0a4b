"""What a model's document says under each heading, with a word where there is no closed form."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement

import sympy as sp

from ssalt_sym.algebra.documents import Formula
from ssalt_sym.algebra.glossary import size
from ssalt_sym.formulas import expectations, proofs
from ssalt_sym.formulas.abbreviations import Parts
from ssalt_sym.formulas.any_steps import AnySteps
from ssalt_sym.formulas.sample_formulas import SampleFormulas

LETTERS = {
    "cumulative_hazard": "H",
    "survival": "S",
    "cdf": "F",
    "density": "f",
    "hazard": "h",
    "aging_intensity": "AI",
    "quantile": "Q",
}
STEPS_FOR_DERIVATIVES = 6
_NUMERIC = "`Model.fit` maximises numerically, with exact derivatives."
_STOPS = {
    "type-1": "A Type I test of $n$ units stops at the time {}, in the last step.",
    "type-2": "A Type II test of $n$ units stops at failure $r$, at the time {} in the last step.",
}


def _call(derived: SampleFormulas, name: str, argument: sp.Expr) -> sp.Expr:
    return sp.Function(derived.helper(LETTERS[name]).name + derived.ending)(argument)


def _failures(derived: SampleFormulas) -> str:
    where = "In step $j$" + " of any cycle" * derived.scope.repeat
    if not derived.competes:
        return f"{where}, $n_j$ units fail, at the times $t_j[i]$."
    first = derived.causes[0].ending
    n, t = (derived.helper(stem, f"j{first}") for stem in "nt")
    return f"{where}, $!{n}$ units fail by the first mode, at the times $!{t}[i]$; and so on."


def _unfound(derived: SampleFormulas) -> str:
    is_sought = derived.has_one_form
    return "SymPy found no closed form." if is_sought else "No closed form is derived."


def _of_time(name: str, derived: SampleFormulas) -> Parts:
    return [Formula(_call(derived, name, derived.t), derived.brief(name))]


def _quantile(derived: SampleFormulas) -> Parts:
    if derived.brief_quantiles is None:
        return [f"{_unfound(derived)} `Distribution.quantile` solves $F(t) = p$."]
    tests = [*(derived.p <= _call(derived, "cdf", end) for end in derived.change_times), True]
    cases = sp.Piecewise(*zip(derived.brief_quantiles, tests, strict=True), evaluate=False)
    return [Formula(_call(derived, "quantile", derived.p), cases)]


def _mean(derived: SampleFormulas) -> Parts:
    note = f"{_unfound(derived)} `Distribution.mean` uses quadrature."
    mean = sp.piecewise_fold(derived.brief_mean)
    conditions: Parts = []
    if isinstance(mean, sp.Piecewise) and len(mean.args) == 1:
        mean, test = mean.args[0]
        conditions = ["It is finite only if", Formula(None, test)]
    return [Formula(sp.Symbol("mean"), mean), *conditions, *[note] * mean.has(sp.Integral)]


def ell(derived: SampleFormulas, *by: sp.Symbol) -> sp.Expr:
    """The symbol of the log-likelihood, or of a derivative of it."""
    return sp.Derivative(derived.helper("ell"), *by) if by else derived.helper("ell")


def _stop(derived: SampleFormulas, censoring: str) -> str:
    return _STOPS[censoring].format(f"$!{derived.stop(censoring)}$")


def _log_likelihood(derived: SampleFormulas) -> Parts:
    told = {
        "any": "And $m_j$ leave the test, at the times $c_j[i]$.",
        "none": "The sample is complete.",
    }.get(derived.censoring) or _stop(derived, derived.censoring)
    if derived.entered:
        told += " Of all these, $d_j$ were first seen in step $j$, at the ages $a_j[i]$."
    if derived.stresses:
        told += " Each further group of units adds the same, at its own stresses."
    known = " If its mode is known, see the failure modes." * derived.competes
    return [
        f"{_failures(derived)} {told} Combinatorial constants are left out.",
        Formula(ell(derived), derived.brief_log_likelihood),
        f"A unit that failed between two inspections adds $ln(S(t_lower) - S(t_upper))$.{known}",
    ]


def _modes(derived: SampleFormulas) -> Parts:
    if not derived.competes:
        return ["The model has one way to fail. For several, give `--by-mode`."]
    t, v = derived.t, derived.helper("v", positive=True)
    parts: Parts = ["Each mode has a hazard of its own. A unit's is the sum of those that act."]
    for one in derived.causes:
        for name in ("cumulative_hazard", "hazard"):
            parts.append(Formula(_call(one, name, t), one.brief(name)))
    first = derived.causes[0]
    failing = _call(first, "hazard", v) * _call(derived, "survival", v)
    cdf = _call(first, "cdf", t).func
    return [
        *parts,
        "With all modes acting, the probability of a failure by the first, up to a time, is",
        Formula(cdf(t), sp.Integral(failing, (v, 0, t))),
        "Between two inspections, such a failure adds to the log-likelihood",
        Formula(None, sp.log(cdf(derived.interval[1]) - cdf(derived.interval[0]))),
    ]


def _any_steps(derived: SampleFormulas) -> Parts:
    if not derived.has_one_form:
        return ["It is derived for constant steps, one shape and one way to fail."]
    return AnySteps(derived).parts(ell(derived))


def _censoring(derived: SampleFormulas) -> Parts:
    if derived.scope.repeat:
        return ["A repeating test can stop in any step, which the log-likelihood allows for."]
    complete = derived.helper("ell", "complete")
    failed = sp.Add(*(sample.by_terms() for sample in (*derived.failed, *derived.entered)))
    parts: Parts = [
        f"{_failures(derived)} For a complete sample, the log-likelihood is",
        Formula(complete, derived.tidy(failed)),
    ]
    for censoring, numeral in (("type-1", "I"), ("type-2", "II")):
        (left,) = derived.survivors(censoring)
        total = complete + left.size * left.term.xreplace({derived.t: left.time})
        parts += [_stop(derived, censoring), Formula(derived.helper("ell", numeral), total)]
    if derived.censoring == "any":
        parts.append("With `--censoring`, the other sections are for one of these samples.")
    return parts


def _score(derived: SampleFormulas) -> Parts:
    parts: Parts = ["The likelihood equations set the score to zero."]
    for by in derived.parameters:
        if by in derived.thresholds:
            parts.append("But the likelihood rises with $threshold$ up to the first failure:")
        zero = None if by in derived.thresholds else sp.S.Zero
        parts.append(Formula(ell(derived, by), derived.brief_derivative(by), zero))
    return parts


def _information(derived: SampleFormulas) -> Parts:
    return [
        Formula(-ell(derived, *pair), -derived.brief_derivative(*pair))
        for pair in combinations_with_replacement(derived.parameters, 2)
    ]


def _expected_information(derived: SampleFormulas) -> Parts:
    if derived.why_no_expectation:
        return [f"None is derived {derived.why_no_expectation}."]
    sample = "For a complete sample of $n$ units."
    parts: Parts = [_stop(derived, "type-1") if derived.censoring == "type-1" else sample]
    name, unclosed = sp.Function(derived.helper("I").name), 0
    for pair in combinations_with_replacement(derived.regular, 2):
        if not derived.has_one_form or (entry := derived.brief_expected(*pair)).has(sp.Integral):
            unclosed += 1
        else:
            parts.append(Formula(name(*pair), entry))
    if unclosed:
        a, b, t = derived.helper("v"), derived.helper("y"), derived.t
        log, first = derived.helper("q"), derived.causes[0]
        failing = _call(first, "hazard", t) * _call(derived, "survival", t)
        integrand = sp.Derivative(log, a) * sp.Derivative(log, b) * failing
        which = " of the first mode" * derived.competes
        end = derived.stop("type-1") if derived.censoring == "type-1" else sp.oo
        parts += [
            f"No closed form was found for {'the other' if parts[1:] else 'its'} entries. For any "
            f"two parameters $v$ and $y${which}, with $!{log} = ln({_call(first, 'hazard', t)})$:",
            Formula(name(a, b), derived.units * sp.Integral(integrand, (t, 0, end))),
            *["The other modes follow suit, and entries across modes are 0."] * derived.competes,
        ]
    return parts


def _statistics(derived: SampleFormulas) -> Parts:
    if not derived.statistics:
        return ["No factorisation of the likelihood was found."]
    names = ", ".join(f"$!{symbol}$" for symbol in derived.statistics)
    known = ", ".join(f"$!{shape}$" for shape in derived.free_shapes)
    note = f"With the counts $n_j$, {names} {'are' if ',' in names else 'is'} sufficient"
    sums = [name for name in derived.statistics if derived.glossary.find(name)]
    return [
        f"{note}{known and f' only if {known} is known'}.",
        *(Formula(name, derived.glossary.entries[name.name].right) for name in sums),
        *_first_failure(derived),
    ]


def _first_failure(derived: SampleFormulas) -> Parts:
    return ["$t_min$ is the time of the first failure."] * len(derived.free_thresholds)


def _mle(derived: SampleFormulas) -> Parts:
    if derived.conditional_mle is None:
        return [f"{_unfound(derived)} {_NUMERIC}"]
    notes = []
    if known := ", ".join(f"$!{shape}$" for shape in derived.free_shapes):
        notes.append(f"These hold for a given {known}, which has no closed form. {_NUMERIC}")
    if derived.model.ordered:
        notes.append("These hold where they satisfy the order restriction.")
    estimates = [
        Formula(name, min(x, sp.together(x).collect(derived.first_failure), key=size), None, True)
        for name, x in derived.conditional_mle.items()
    ]
    return [*notes, *estimates, *_first_failure(derived)]


def _rules(derived: SampleFormulas) -> Parts:
    steps = min(max(derived.steps, 2), STEPS_FOR_DERIVATIVES)
    family, name = derived.model.family, derived.notation.name
    comparisons = proofs.trv_against_ce(steps, name), proofs.ce_against_tfr(family, steps, name)
    named = r"\w+_\(j\+1\)|\w+_j|\w+(?= = [\d.])"
    return [re.sub(named, r"$!\g<0>$", comparison.finding) for comparison in comparisons]


def divergence(derived: SampleFormulas, other: SampleFormulas | None = None) -> Parts:
    """To `other`, or to the same model at other parameters."""
    other = expectations.beside(derived, other)
    found = expectations.divergence(derived, other)
    names = ", ".join(f"$!{symbol}$" for symbol in other.parameters)
    parts: Parts = [
        f"From this model to {other.model.describe()}, whose parameters are {names}.",
        Formula(sp.Symbol("KL"), found),
    ]
    if found.has(sp.Integral):
        is_weibull = all(x.model.family.is_power_law and x.has_one_form for x in (derived, other))
        why = (
            "After a change of stress the two models' ages are not in proportion, so what is left "
            "is no incomplete gamma function, and has no closed form here."
        )
        parts.append(
            f"{why if is_weibull else _unfound(derived)} "
            "`Distribution.kl_divergence` uses quadrature."
        )
    return parts


@dataclass(frozen=True)
class Heading:
    """A section's title and content. One that `grows` is long for many parameters.

    Unless it is asked for by name, it is shown only where it `applies`.
    """

    title: str
    parts: Callable[[SampleFormulas], Parts]
    grows: bool = False
    applies: Callable[[SampleFormulas], bool] = lambda _: True


_TITLES = ("Cumulative hazard", "Survival function", "CDF", "Density", "Hazard", "Aging intensity")
HEADINGS = {
    **{
        name: Heading(title, partial(_of_time, name))
        for name, title in zip(LETTERS, _TITLES, strict=False)
    },
    "quantile": Heading("Quantile", _quantile),
    "mean": Heading("Mean", _mean),
    "log_likelihood": Heading("Log-likelihood", _log_likelihood),
    "modes": Heading("Failure modes", _modes, applies=lambda one: one.competes),
    "censoring": Heading(
        "Complete, Type I and Type II samples", _censoring, applies=lambda x: not x.scope.repeat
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
