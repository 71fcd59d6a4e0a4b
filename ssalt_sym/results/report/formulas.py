"""The formulas that a report shows: those that its data call for, in the symbols of its tables."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import sympy as sp
from markupsafe import Markup

from ssalt_sym.algebra import mathml
from ssalt_sym.algebra.documents import Formula, Parts
from ssalt_sym.data.columns import as_labels
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.formulas.experiment import Experiment
from ssalt_sym.formulas.general_form import GeneralForm
from ssalt_sym.formulas.life import Life
from ssalt_sym.formulas.notation import Notation
from ssalt_sym.formulas.printing.abbreviations import WhereList
from ssalt_sym.formulas.symbols import Names
from ssalt_sym.model.statement import Statement
from ssalt_sym.names import name_key
from ssalt_sym.results.model_text import field_label, symbol_of
from ssalt_sym.results.report.context import Context

_PAGE = 30.0  # ems, beside the remark on a printed page


@dataclass(frozen=True)
class Block:
    """Equations with a remark. Each is a list of pieces, between which a line may break."""

    remark: Markup
    equations: list[list[Markup]]


def _life(model: Statement, data: LifeData | None) -> Life:
    """Of one way to fail, at one stress."""
    stresses = data.steps.stress if data else {}
    factors = {name for law in model.laws for name in law.factors}
    levels = tuple(
        (name_key(name), tuple(as_labels(np.unique(values)).tolist()))
        for name, values in stresses.items()
        if name_key(name) in factors
    )
    stems = ("scale", *map(str, model.family.shapes))
    pairs = (*((stem, symbol_of(model.family, stem)) for stem in stems), ("S", "R"))
    notation = Notation(pairs, frozenset([*stems, *model.stresses]))
    plain = model.replace(by_mode=False, fix=None, reference_stress=None)
    return Life(Names(plain, Experiment(1, levels=levels), notation))


def _rule(model: Statement, form: GeneralForm, context: Context) -> Iterator[Parts]:
    data, told = context.data, f"The {model.rule.upper()} rule"
    default = ", which is the lowest stress at which a schedule starts"
    anchor = [
        "The family holds at the scale $scale_ref$ of the reference stress"
        f"{default * (model.reference_stress is None)}."
    ] * model.uses_reference
    if data is not None and (data.steps.rate or data.steps.repeats):
        ramps = ["Along a ramp the stress is linear in time."] * bool(data.steps.rate)
        cycles = ["The schedule starts again when its last step ends."] * bool(data.steps.repeats)
        yield [f"{told} under a changing stress.", *form.history(), *ramps, *cycles, *anchor]
    elif context.steps > 1:
        yield [f"{told}.", *anchor, *form.steps(f"{context.steps:,}")]
    elif anchor and (model.stress_law or (data and len(data.schedules) > 1)):
        yield [f"{told} at any stress.", *anchor, form.at_any_stress()]


def _in_the_tables(model: Statement) -> list[str]:
    """The tables give a slope in the terms of its field."""
    told = []
    for part in (part for law in model.laws for part in law.parts):
        if part.form is None:
            told.append("A factor is e to the power of its slope.")
        elif field := part.form.field:
            times = "minus" if field.multiple == -1 else f"{field.multiple:.6g} times"
            told.append(f"The {field_label(field.name)} is {times} its slope.")
    return [*dict.fromkeys(told)]


def _blocks(model: Statement, form: GeneralForm, context: Context) -> Iterator[Parts]:
    yield form.at_constant_stress()
    for i, law in enumerate(form.laws()):
        yield [*law, *_in_the_tables(model) * (i == 0)]
    yield from _rule(model, form, context)
    if model.by_mode:
        yield form.in_series()
    if (data := context.data) is not None:
        exact = data.lower == data.upper
        rows = {"entry": data.entry > 0, "failure": exact, "interval": data.failed & ~exact}
        rows["survivor"] = ~data.failed
        yield form.rows([kind for kind in rows if data.count[rows[kind]].any()], model.by_mode)


def formulas_of(context: Context) -> list[Block]:
    """The family, the laws, the rule and the likelihood, as far as the context has them."""
    if (model := context.model) is None:
        return []
    life = _life(model, context.data)
    form = GeneralForm(life, sp.Symbol(life.names.notation.name("scale", "ref"), positive=True))
    where, found = WhereList(life, _PAGE), []
    for block in _blocks(model, form, context):
        parts = [*where.explained(block)]
        told = (x for x in parts if isinstance(x, str) and x != "where")
        remark = " ".join(re.sub("^where (.*).$", r"Here \1.", x) for x in told)
        equations = [[*map(Markup, mathml.equation(x))] for x in parts if isinstance(x, Formula)]
        found.append(Block(Markup(mathml.prose(remark)), equations))
    return found
