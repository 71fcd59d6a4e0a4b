"""A model's formulas as a document, saying where there is no closed form."""

import shlex
from collections.abc import Callable, Iterable, Mapping

import sympy as sp

from ssalt_sym.errors import InputError, require_choice
from ssalt_sym.symbolic import documents, proofs
from ssalt_sym.symbolic.derivation import Derivation
from ssalt_sym.symbolic.documents import Document, Formula, Section
from ssalt_sym.symbolic.families import t
from ssalt_sym.symbolic.standalone import numpy_module

FORMS = (*documents.WRITERS, "numpy")
_STEPS_FOR_DERIVATIVES = 6
_Parts = list[str | Formula]
_LOG_LIKELIHOOD = sp.Symbol("L")


def _of_time(letter: str, attribute: str) -> Callable[[Derivation], _Parts]:
    return lambda derived: [Formula(sp.Function(letter)(t), getattr(derived, attribute))]


def _integral(left: sp.Basic, right: sp.Expr, method: str) -> _Parts:
    note = f"SymPy found no closed form in a few seconds. `Distribution.{method}` uses quadrature."
    return [Formula(left, right), *[note] * right.has(sp.Integral)]


def _quantile(derived: Derivation) -> _Parts:
    if derived.quantile is None:
        return ["SymPy found no closed form. `Distribution.quantile` solves H(t) = -ln(1 - p)."]
    return [Formula(sp.Function("Q")(derived.p), derived.quantile)]


def _log_likelihood(derived: Derivation) -> _Parts:
    return [
        "In step j, n_j units fail at times t_j[i], and m_j leave the test at times c_j[i]. "
        "A unit that failed between two inspections adds ln(S(lower) - S(upper)).",
        Formula(_LOG_LIKELIHOOD, derived.log_likelihood),
    ]


def _score(derived: Derivation) -> _Parts:
    pairs = zip(derived.parameters, derived.score, strict=True)
    return [Formula(sp.Derivative(_LOG_LIKELIHOOD, name), entry) for name, entry in pairs]


def _information(derived: Derivation) -> _Parts:
    names = derived.parameters
    return [
        Formula(-sp.Derivative(_LOG_LIKELIHOOD, names[i], names[j]), derived.information[i, j])
        for i in range(len(names))
        for j in range(i, len(names))
    ]


def _listed(formulas: Mapping[sp.Symbol, sp.Expr]) -> _Parts:
    return [Formula(name, value) for name, value in formulas.items()]


def _statistics(derived: Derivation) -> _Parts:
    if not derived.statistics:
        return ["The likelihood does not factorise: the whole sample is needed."]
    known = ", ".join(map(str, derived.model.family.shapes))
    note = f"With the counts n_j, these are sufficient{known and f' only if {known} is known'}."
    return [note, *_listed(derived.statistics)]


def _mle(derived: Derivation) -> _Parts:
    numeric = "`Model.fit` maximises numerically, with exact derivatives."
    if derived.conditional_mle is None:
        return [f"SymPy found no closed form. {numeric}"]
    notes = []
    if known := ", ".join(map(str, derived.model.family.shapes)):
        notes.append(f"These hold for a given {known}, which has no closed form. {numeric}")
    if derived.model.ordered:
        notes.append("These hold where they satisfy the order restriction.")
    return [*notes, *_listed(derived.conditional_mle)]


def _rules(derived: Derivation) -> _Parts:
    steps = min(max(derived.steps, 2), _STEPS_FOR_DERIVATIVES)
    comparisons = proofs.trv_against_ce(steps), proofs.ce_against_tfr(derived.model.family, steps)
    return [comparison.finding for comparison in comparisons]


def _divergence(derived: Derivation, other: Derivation) -> _Parts:
    return [
        f"From this model to {other.model.describe()}, whose parameters end in `_other`.",
        *_integral(sp.Symbol("KL"), derived.kl_divergence(other), "kl_divergence"),
    ]


_SECTIONS: dict[str, tuple[str, Callable[[Derivation], _Parts]]] = {
    "cumulative_hazard": ("Cumulative hazard", _of_time("H", "cumulative_hazard")),
    "survival": ("Survival function", _of_time("S", "survival")),
    "cdf": ("CDF", _of_time("F", "cdf")),
    "density": ("Density", _of_time("f", "density")),
    "hazard": ("Hazard", _of_time("h", "hazard")),
    "aging_intensity": ("Aging intensity", _of_time("AI", "aging_intensity")),
    "quantile": ("Quantile", _quantile),
    "mean": ("Mean", lambda derived: _integral(sp.Symbol("mean"), derived.mean, "mean")),
    "log_likelihood": ("Log-likelihood", _log_likelihood),
    "score": ("Score", _score),
    "information": ("Observed information", _information),
    "sufficient_statistics": ("Sufficient statistics", _statistics),
    "mle": ("Maximum-likelihood estimates", _mle),
    "kl_divergence": ("KL divergence", lambda derived: _divergence(derived, derived)),
    "rules": ("Step rules", _rules),
}


def _command(derived: Derivation, form: str) -> str:
    model = derived.model
    family = str(model.to_dict()["family"])
    option = "--family" if family == model.family.name else "--cumulative-hazard"
    options = [option, family, "--rule", model.rule, "--law", model.law]
    return shlex.join(
        ["ssalt", "derive", *options, "--steps", str(derived.steps), "--format", form]
    )


def sections(
    derived: Derivation, only: Iterable[str] = (), other: Derivation | None = None
) -> dict[str, Section]:
    """The sections in `only`, or all, by name. `other` is the KL divergence's second model."""
    names = [require_choice("formula", name, _SECTIONS) for name in only]
    if other and names:
        names.append("kl_divergence")
    found = {}
    for name in dict.fromkeys(names or _SECTIONS):
        title, parts = _SECTIONS[name]
        if name == "kl_divergence" and other:
            found[name] = Section(title, _divergence(derived, other))
        elif (
            name in ("score", "information")
            and not names
            and derived.steps > _STEPS_FOR_DERIVATIVES
        ):
            found[name] = Section(title, [f"Left out for its length. Ask for it by name: {name}."])
        else:
            found[name] = Section(title, parts(derived))
    return found


def export(
    derived: Derivation, form: str, only: Iterable[str] = (), other: Derivation | None = None
) -> str:
    """See `Derivation.export`."""
    form, only = require_choice("format", form, FORMS), [only] if isinstance(only, str) else [*only]
    if form == "numpy":
        if only or other:
            raise InputError("A NumPy module is written whole, for one model. Name no formulas.")
        return numpy_module(derived, _command(derived, form))
    model, steps = derived.model, derived.steps
    opening: _Parts = [f"The parameters are {', '.join(map(str, derived.parameters))}."]
    if steps > 1:
        opening.append("Stress changes at the times tau_j.")
    if derived.stresses:
        kelvin = " kelvin" * bool(model.stress_law and model.stress_law.thermal)
        opening.append(f"In step j the stress is {str(derived.stresses[0])[0]}_j{kelvin}.")
    title = f"{model.describe()}, {steps} step{'s' * (steps > 1)}"
    parts = [
        Section(title, [" ".join(map(str, opening))]),
        *sections(derived, only, other).values(),
    ]
    return documents.write(Document(parts, _command(derived, form)), form)
