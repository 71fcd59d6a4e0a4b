"""A model's formulas as a document."""

import shlex
from collections.abc import Iterable, Iterator, Mapping

from ssalt_sym.algebra import documents
from ssalt_sym.algebra.documents import Document, Formula, Section
from ssalt_sym.errors import InputError, require_choice
from ssalt_sym.formulas import expectations, sections
from ssalt_sym.formulas.abbreviations import Parts, WhereList
from ssalt_sym.formulas.sample_formulas import SampleFormulas
from ssalt_sym.formulas.scope import MODE
from ssalt_sym.formulas.sections import HEADINGS
from ssalt_sym.formulas.standalone import numpy_module

_MANY = 7  # parameters, beyond which the derivatives are given only on request
FORMS = (*documents.WRITERS, "numpy")


def _command(derived: SampleFormulas, form: str) -> str:
    model = derived.model
    family = str(model.to_dict()["family"])
    option = "--family" if family == model.family.name else "--cumulative-hazard"
    options = [option, family, "--rule", model.rule, "--law", model.law]
    reference: object = model.reference_stress
    if isinstance(reference, Mapping):
        reference = ",".join(f"{name}={value}" for name, value in reference.items())
    further = {
        "--temperature-unit": model.temperature_unit,
        "--shape-law": model.shape_law,
        "--reference-stress": reference,
        "--fix": ",".join(f"{name}={value!r}" for name, value in model.fix.items()) or None,
    }
    options += [x for pair in further.items() if pair[1] is not None for x in map(str, pair)]
    options += ["--by-mode"] * model.by_mode + ["--ordered"] * model.ordered
    options += derived.scope.options()
    options += ["--notation", str(derived.notation)] * bool(derived.notation.pairs)
    options += ["--censoring", derived.censoring] * (derived.censoring != "any")
    return shlex.join(
        ["ssalt", "derive", *options, "--steps", str(derived.steps), "--format", form]
    )


def _stresses(derived: SampleFormulas) -> Iterator[str]:
    told, ramps = [], bool(derived.ramping)
    for one, symbol in derived.condition("j").items():
        if one.level is None:
            told.append(f"the {one.name} is $!{symbol}${' kelvin' * one.in_kelvin}")
        else:
            told.append(f"$!{symbol}$ is 1 if the {one.name} is {one.level} and otherwise 0")
    if told:
        yield f"{'At the start of' if ramps else 'In'} step $j$, {'; '.join(told)}."
    for (one, j), rate in derived.ramping.items():
        yield f"In step {j} the {one.name} changes by $!{rate}$ in a unit of time."
    if ramps:
        yield "No rate is 0, and no stress leaves the range of its law."
    factors = [name for law in derived.model.laws for name in law.factors]
    for name in dict.fromkeys([*factors, *[MODE] * derived.competes]):
        if name not in dict(derived.scope.levels):
            yield f"The {name} is taken to be a or b; name its levels with `--levels`."


def _opening(derived: SampleFormulas) -> Parts:
    names = ", ".join(f"$!{symbol}$" for symbol in derived.parameters)
    told = [f"The parameter{'s are' if ',' in names else ' is'} {names}."]
    if derived.competes:
        told.append("The formulas are those of the whole unit, with all failure modes acting.")
    if derived.steps > 1:
        told.append("Stress changes at the times $tau_j$.")
    if derived.scope.repeat:
        told.append(f"At $!{derived.ends[-1]}$ the schedule starts again.")
    told += _stresses(derived)
    if derived.model.uses_reference and derived.reference_condition is None:
        told.append("The family holds at the stress at which the first step starts.")
    _ = derived.legs  # which enter what is fixed in the glossary
    fixed = [Formula(symbol, value) for symbol, value in derived.fixed.items()]
    return [" ".join([*told, *["These are fixed:"] * bool(fixed)]), *fixed]


def _parts(derived: SampleFormulas, name: str, asked: bool, other: SampleFormulas | None) -> Parts:
    if name == "kl_divergence":
        return sections.divergence(derived, other)
    is_long = derived.steps > sections.STEPS_FOR_DERIVATIVES or len(derived.parameters) > _MANY
    if HEADINGS[name].grows and is_long and not asked:
        return [f"Left out for its length. Ask for it by name: {name}."]
    return HEADINGS[name].parts(derived)


def document(
    derived: SampleFormulas,
    only: Iterable[str] = (),
    other: SampleFormulas | None = None,
    form: str = "markdown",
) -> Document:
    """The sections in `only`, or all. `other` is the KL divergence's second model."""
    names = [require_choice("formula", name, HEADINGS) for name in only]
    if other and names:
        names.append("kl_divergence")
    derived = expectations.ready_for(derived, other)
    where = WhereList(derived)
    found = [Section(derived.describe(), [*where.explained(_opening(derived))])]
    every = (name for name, heading in HEADINGS.items() if heading.applies(derived))
    for name in dict.fromkeys(names or every):
        parts = _parts(derived, name, bool(names), other)
        found.append(Section(HEADINGS[name].title, [*where.explained(parts)]))
    return Document(found, _command(derived, form), where.derivatives)


def export(
    derived: SampleFormulas,
    form: str,
    only: Iterable[str] = (),
    other: SampleFormulas | None = None,
) -> str:
    """See `Derivation.export`."""
    form, only = require_choice("format", form, FORMS), [only] if isinstance(only, str) else [*only]
    if form != "numpy":
        return documents.write(document(derived, only, other, form), form)
    if only or other:
        raise InputError("A NumPy module is written whole, for one model. Name no formulas.")
    if derived.censoring != "any":
        raise InputError("A NumPy module takes a status for each unit. Leave the censoring out.")
    return numpy_module(derived, _command(derived, form))
