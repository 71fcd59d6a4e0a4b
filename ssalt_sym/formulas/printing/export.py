"""A model's formulas as a document."""

import shlex
from collections.abc import Iterable, Iterator, Mapping

from ssalt_sym.algebra import documents
from ssalt_sym.algebra.documents import Document, Formula, Parts, Section
from ssalt_sym.errors import InputError, require_choice
from ssalt_sym.formulas import kl_divergence
from ssalt_sym.formulas.experiment import MODE
from ssalt_sym.formulas.life import Life
from ssalt_sym.formulas.likelihood import Likelihood
from ssalt_sym.formulas.printing import sections
from ssalt_sym.formulas.printing.abbreviations import WhereList
from ssalt_sym.formulas.printing.numpy_module import numpy_module
from ssalt_sym.formulas.printing.sections import HEADINGS
from ssalt_sym.model.censoring import Kind

_MANY = 7  # parameters, beyond which the derivatives are given only on request
FORMS = (*documents.WRITERS, "numpy")


def _command(life: Life, form: str) -> str:
    model, experiment, notation = life.model, life.experiment, life.names.notation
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
    options += experiment.options()
    options += ["--notation", str(notation)] * bool(notation.pairs)
    options += ["--censoring", experiment.censoring.value] * (experiment.censoring is not Kind.ANY)
    return shlex.join(
        ["ssalt", "derive", *options, "--steps", str(experiment.steps), "--format", form]
    )


def _stresses(life: Life) -> Iterator[str]:
    told = [one.told(symbol) for one, symbol in life.names.condition("j").items()]
    ramps = bool(life.names.ramping)
    if told:
        yield f"{'At the start of' if ramps else 'In'} step $j$, {'; '.join(told)}."
    for (one, j), rate in life.names.ramping.items():
        yield f"In step {j} the {one.name} changes by $!{rate}$ in a unit of time."
    if ramps:
        yield "No rate is 0, and no stress leaves the range of its law."
    factors = [name for law in life.model.laws for name in law.factors]
    for name in dict.fromkeys([*factors, *[MODE] * life.competes]):
        if name not in dict(life.experiment.levels):
            yield f"The {name} is taken to be a or b; name its levels with `--levels`."


def _opening(life: Life) -> Parts:
    names = ", ".join(f"$!{symbol}$" for symbol in life.parameters)
    told = [f"The parameter{'s are' if ',' in names else ' is'} {names}."]
    if life.competes:
        told.append("The formulas are those of the whole unit, with all failure modes acting.")
    if life.experiment.steps > 1:
        told.append("Stress changes at the times $tau_j$.")
    if life.experiment.repeat:
        told.append(f"At $!{life.names.ends[-1]}$ the schedule starts again.")
    told += _stresses(life)
    if life.model.uses_reference and life.modes[0].reference_condition is None:
        told.append("The family holds at the stress at which the first step starts.")
    _ = life.legs  # which enter what is fixed in the glossary
    fixed = [Formula(symbol, value) for symbol, value in life.fixed.items()]
    return [" ".join([*told, *["These are fixed:"] * bool(fixed)]), *fixed]


def _parts(data: Likelihood, name: str, asked: bool, other: Life | None) -> Parts:
    life = data.life
    if name == "kl_divergence":
        return sections.divergence(life, data, other)
    is_long = len(life.legs) > sections.STEPS_FOR_DERIVATIVES or len(life.parameters) > _MANY
    if HEADINGS[name].grows and is_long and not asked:
        return [f"Left out for its length. Ask for it by name: {name}."]
    return HEADINGS[name].parts(life, data)


def document(
    data: Likelihood, only: Iterable[str] = (), other: Life | None = None, form: str = "markdown"
) -> Document:
    """The sections in `only`, or all. `other` is the KL divergence's second model."""
    names = [require_choice("formula", name, HEADINGS) for name in only]
    if other:
        names += ["kl_divergence"] * bool(names)
        data = Likelihood(kl_divergence.afresh(data.life, other))
    life, where = data.life, WhereList(data.life)
    found = [Section(life.names.describe(), [*where.explained(_opening(life))])]
    every = (name for name, heading in HEADINGS.items() if heading.applies(life))
    for name in dict.fromkeys(names or every):
        parts = _parts(data, name, bool(names), other)
        found.append(Section(HEADINGS[name].title, [*where.explained(parts)]))
    return Document(found, _command(life, form), where.derivatives)


def export(data: Likelihood, form: str, only: Iterable[str] = (), other: Life | None = None) -> str:
    """See `Derivation.export`."""
    form, only = require_choice("format", form, FORMS), [only] if isinstance(only, str) else [*only]
    if form != "numpy":
        return documents.write(document(data, only, other, form), form)
    if only or other:
        raise InputError("A NumPy module is written whole, for one model. Name no formulas.")
    if data.censoring is not Kind.ANY:
        raise InputError("A NumPy module takes a status for each unit. Leave the censoring out.")
    return numpy_module(data.life, _command(data.life, form))
