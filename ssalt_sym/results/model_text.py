"""A model's conditions and parameters in words."""

import re
from collections.abc import Mapping
from itertools import pairwise

from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import MAIN, Schedule, Steps
from ssalt_sym.display import Table, singular
from ssalt_sym.model.design_columns import field_names
from ssalt_sym.model.families import Family
from ssalt_sym.model.laws import FORMS
from ssalt_sym.model.statement import Level, Statement
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.design import Column, Design, LawDesign, wording
from ssalt_sym.rounding import plain_number

_NAMED_AFTER_PEOPLE = re.compile(r"\b(weibull|gompertz|lomax|arrhenius|eyring)\b(?!\()")
_STEPS_LISTED = 6
_SYMBOLS = {"weibull": {"scale": "eta", "shape": "beta"}}
_MEANINGS = {
    "weibull": {"scale": "the scale or characteristic life", "shape": "the shape"},
    "exponential": {"scale": "the mean life"},
    "lognormal": {"scale": "the median"},
    "loglogistic": {"scale": "the median"},
}
_RULES = {
    "ce": ("cumulative exposure", "a unit carries its fraction failed into the next step"),
    "tfr": ("tampered failure rate", "a change of stress multiplies the failure rate"),
    "trv": ("tampered random variable", "a change of stress rescales the life that is left"),
}


def describe_level(coordinates: Coordinates, level: Level) -> str:
    """Such as 'stress 293 K', 'step 1' or 'temperature 55 C, voltage 6'."""
    model, tested = coordinates.model, coordinates.tested
    if not coordinates.has_stress:
        return f"step {level:g}"
    words = []
    for name, value in (level if isinstance(level, Mapping) else {tested.names[0]: level}).items():
        unit = (name == "stress" and model.temperature_unit) or tested.units[name]
        words.append(f"{name} {value if isinstance(value, str) else f'{value:g}'} {unit or ''}")
    return ", ".join(map(str.strip, words))


def describe_use(coordinates: Coordinates, use: Use) -> str:
    """Such as ' at stress 293 K' or ' in step 1'; empty for a single population."""
    if isinstance(use, Schedule):
        return " under the schedule of use"
    if not coordinates.has_stress:
        return f" in {describe_level(coordinates, use)}" if len(coordinates.levels) > 1 else ""
    return f" at {describe_level(coordinates, use)}"


def describe_history(coordinates: Coordinates, use: Use) -> str:
    """A sentence that says what a schedule of use holds; empty for a constant stress."""
    if not isinstance(use, Schedule):
        return ""
    unit, steps = coordinates.tested.source.time_unit, Steps.of([use])

    def timed(time: float) -> str:
        return f"{plain_number(time)} {unit}".rstrip()

    def step(j: int) -> str:
        level: Level = steps.level[j].item()
        if coordinates.has_stress:
            level = {name: steps.stress[name][j].item() for name in coordinates.tested.names}
        ramps = [
            f" ({name} changing by {rates[j]:g} per {singular(unit) or 'unit of time'})"
            for name, rates in steps.rate.items()
            if rates[j]
        ]
        return f"{describe_level(coordinates, level)} from {timed(steps.start[j])}{''.join(ramps)}"

    parts = [*map(step, range(min(len(steps), _STEPS_LISTED)))]
    parts += [f"and so on, for {len(steps):,} steps"] * (len(steps) > _STEPS_LISTED)
    end = f"It repeats every {timed(use.period)}." if use.period else "Its last step goes on."
    return f"The schedule of use is: {'; '.join(parts)}. {end}"


def data_table(model: Statement, data: LifeData) -> Table:
    """The data as read, with the temperature unit that only the model may know."""
    thermal = [name for law in model.laws for name in law.temperatures]
    names = thermal if len(model.stresses) > 1 else [MAIN, *thermal]
    return data.table(dict.fromkeys(names, model.temperature_unit or ""))


def life_label(key: str) -> str:
    """'B10 life' for b10, 'mean life' for mean."""
    return f"{key.upper()} life" if key.startswith("b") else f"{key} life"


def mode_label(name: str) -> str:
    """'mode wear' for wear, and 'Mode 2' as it is."""
    return name if re.match(r"mode(?![a-z])", name.lower()) else f"mode {name}"


def field_label(name: str) -> str:
    """'activation energy (eV)' for activation_energy, 'exponent of voltage' and so on."""
    for field in (form.field for form in FORMS.values() if form.field):
        if name.startswith(field.name):
            of = name.removeprefix(field.name).replace("_", " of ", 1)
            return f"{field.name.replace('_', ' ')}{of}{f' ({field.unit})' * bool(field.unit)}"
    return name.replace("factor_", "factor for ", 1).replace("_", " ")


def _capitalised(text: str) -> str:
    return _NAMED_AFTER_PEOPLE.sub(lambda name: name[0].title(), text)


def family_name(family: Family) -> str:
    """'Weibull', 'lognormal', or the formula of a user's family."""
    return _capitalised(family.name).replace("exponential2", "two-parameter exponential")


def rule_name(rule: str) -> str:
    """'cumulative exposure' for ce."""
    return _RULES[rule][0]


def symbol_of(family: Family, name: str) -> str:
    """What engineers call a family's parameter: 'eta' for the Weibull's scale."""
    return _SYMBOLS.get(family.name, {}).get(name, name)


def family_label(family: Family, name: str, time_unit: str) -> str:
    """Such as 'eta, the scale or characteristic life (h)'."""
    words = filter(None, [symbol_of(family, name), _MEANINGS.get(family.name, {}).get(name)])
    return ", ".join(words) + f" ({time_unit})" * bool(time_unit and name in ("scale", "threshold"))


def _term(column: Column) -> str:
    return " * ".join(
        wording(part)[0] if part.form else f"[{part.argument} is {column.levels[part.stresses[0]]}]"
        for part in column.term
    )


def _coefficient_labels(design: LawDesign, of: str = "") -> dict[str, str]:
    labels = {next(iter(design.parameters())): f"intercept{of}"}
    for name, column in zip(design.names, design.columns, strict=True):
        labels[name] = f"slope{of}" if len(design.columns) == 1 else f"slope{of} on {_term(column)}"
    prefix = design.names[0].partition("slope")[0] if design.columns else ""
    for name, (i, multiple) in field_names(design.columns, prefix).items():
        labels[name] = field_label(name)
        if multiple is None:  # A level keeps its spelling, which the name has lost.
            levels = (f"{k.replace('_', ' ')} {x}" for k, x in design.columns[i].levels.items())
            labels[name] = f"{prefix.replace('_', ' ')}factor for {', '.join(levels)}"
    return labels


def parameter_labels(coordinates: Coordinates) -> dict[str, str]:
    """Words for each parameter and coefficient of one failure mode, by its name."""
    family, scale, shape = coordinates.model.family, coordinates.scale, coordinates.shape
    unit = coordinates.tested.source.time_unit
    labels = {str(name): symbol_of(family, str(name)) for name in family.shapes}
    labels["threshold"] = family_label(family, "threshold", unit)
    if isinstance(scale, LawDesign):
        labels |= _coefficient_labels(scale)
    else:
        levels, symbol = coordinates.levels, symbol_of(family, "scale")
        for j, level in enumerate(levels, 1):
            label = f"{symbol}{describe_use(coordinates, level)}{unit and f' ({unit})'}"
            labels[f"scale_{j}" if len(levels) > 1 else "scale"] = label
        for j, pair in enumerate(pairwise(levels), 1):
            between = " to ".join(describe_level(coordinates, level) for level in pair)
            labels[f"alpha_{j}"] = f"tampering coefficient, {between}"
    if shape:
        labels |= _coefficient_labels(shape, f" of ln({labels[str(family.shapes[0])]})")
    return labels


def _split_unit(label: str) -> tuple[str, str]:
    found = re.search(r" \((\w+)\)$", label)
    return (label[: found.start()], f" {found[1]}") if found else (label, "")


def in_words(coordinates: Coordinates, text: str) -> str:
    """`text` with words for such names as scale_2, but where it shows what to type."""
    words = {name: _split_unit(x)[0] for name, x in parameter_labels(coordinates).items()}
    inner = r"(?<!--fix )(?<!--prior )(?<![\w.'\"])[a-z]+_\w+\b(?!=)"
    return re.sub(inner, lambda found: words.get(found[0], found[0]), text)


def describe_fixed(coordinates: Coordinates) -> str:
    """Such as 'shape of 2 and activation energy of 0.7 eV'; empty if nothing is fixed."""
    labels, found = parameter_labels(coordinates), []
    for full, value in coordinates.model.fix.items():
        mode, _, name = full.rpartition(".")
        label, unit = _split_unit(name if name == "shape" else labels.get(name, field_label(name)))
        found.append(f"{label} of {plain_number(value)}{unit}{f' for mode {mode}' * bool(mode)}")
    return " and ".join(found)


def law_name(model: Statement) -> str:
    """Such as 'the Arrhenius law'."""
    return f"the {_capitalised(model.law)} law" if model.law.isalpha() else f"the law {model.law}"


def describe_model(coordinates: Coordinates, data: LifeData) -> str:
    """Such as 'Weibull lives, the Arrhenius law, cumulative exposure'."""
    return describe_statement(coordinates.model, stepped=data.is_stepped)


def describe_statement(model: Statement, *, stepped: bool = True) -> str:
    """Likewise. The rule is left out where it plays no part, without steps."""
    own = "=" in model.family.name
    parts = [
        f"lives with {model.family.name}" if own else f"{family_name(model.family)} lives",
        *[law_name(model)] * bool(model.stress_law),
        *[f"the shape law {model.shape_law}"] * bool(model.shape_law),
        *[_RULES[model.rule][0]] * (stepped or model.uses_reference),
        *["each failure mode apart"] * model.by_mode,
        *["life never rising with stress"] * bool(model.ordered),
    ]
    return ", ".join(parts)


def describe_assumptions(coordinates: Coordinates, data: LifeData, use: Use) -> list[str]:
    """What must be true for the bounds to hold, a sentence each."""
    model, family = coordinates.model, coordinates.model.family
    varied = len(coordinates.levels) > 1 or bool(model.stress_law)
    shape = ""
    if varied and family.shapes:
        shape = ", with the same shape at every stress"
        if model.shape_law:
            shape = f", with a shape that follows the law {model.shape_law}"
    name = (
        f"distribution with {family.name}"
        if "=" in family.name
        else f"{family_name(family)} distribution"
    )
    where = describe_use(coordinates, coordinates.reference) * (model.uses_reference and varied)
    subject = "Each failure mode follows" if model.by_mode else "Lives follow"
    found = [f"{subject} the {name}{where or shape}."]
    if model.stress_law:
        found.append(
            f"Life depends on stress by {law_name(model)}, in the test and"
            f"{describe_use(coordinates, use)}, and units fail in the same way throughout."
        )
    elif varied:
        found.append("Each stress has a scale of its own, so nothing is extrapolated in stress.")
    found += filter(None, [describe_history(coordinates, use)])
    if data.is_stepped or isinstance(use, Schedule):
        rule, meaning = _RULES[model.rule]
        found.append(f"{rule.capitalize()}: {meaning}, and the change itself does no harm.")
    if model.by_mode and len(coordinates.modes) > 1:
        found.append("The failure modes act independently, which the data cannot show.")
    if model.ordered:
        found.append("Life does not rise with stress.")
    if fixed := describe_fixed(coordinates):
        found.append(f"The {fixed} must be right: the bounds allow for no error there.")
    found.append(
        "The units are a random sample of the product, and fail independently"
        + ". None was taken off the test for looking likely to fail" * (data.units > data.failures)
        + "."
    )
    return found


def _equation(left: str, design: LawDesign) -> str:
    offsets = "".join(
        wording(term[0])[1] for term in design.law.terms if len(term) == 1 and term[0].form
    )
    labels, terms = _coefficient_labels(design), ["intercept"]
    fields = {
        i: (name, multiple)
        for name, (i, multiple) in field_names(
            design.columns, design.names[0].partition("slope")[0]
        ).items()
    }
    for i, column in enumerate(design.columns):
        name, multiple = fields.get(i, ("", 1.0))
        if multiple is None:
            terms.append("+ ln(factor)")
        elif name:
            word = _split_unit(labels[name])[0]
            share = "" if abs(multiple) == 1 else f" / {abs(multiple):.6g}"
            terms.append(f"{'+' if multiple > 0 else '-'} {word}{share} * {_term(column)}")
        else:
            terms.append(f"+ slope * {_term(column)}")
    return f"ln({left}) = {' '.join(dict.fromkeys(terms))}{offsets}."


def _on_coefficients(design: Design) -> list[str]:
    if not isinstance(design, LawDesign):
        return []
    notes = [
        f"A factor for {name} multiplies the life of {name} {levels[0]}."
        for name, levels in design.levels.items()
    ]
    names = [name for term in design.law.terms for name in {x for p in term for x in p.stresses}]
    if len(set(names)) < len(names):
        notes.append("Where a stress is in several terms, no one of them gives its whole effect.")
    return notes


def describe_parameters(coordinates: Coordinates) -> str:
    """What the parameters mean."""
    model, several, notes = coordinates.model, len(coordinates.levels) > 1, []
    family = model.family
    if family.name == "generalized-gamma":
        notes.append("The family is in Prentice's form: lognormal at q = 0, and Weibull at q = 1.")
    elif family.name not in _MEANINGS and "=" not in family.name:
        notes.append(f"At a constant stress the cumulative hazard is {family.cumulative_hazard}.")
    if isinstance(coordinates.scale, LawDesign):
        equation = _equation(symbol_of(family, "scale"), coordinates.scale)
        notes += [equation, *_on_coefficients(coordinates.scale)]
    if coordinates.shape:
        notes.append(_equation(symbol_of(family, str(family.shapes[0])), coordinates.shape))
    if model.rule == "trv" and not model.stress_law and several:
        notes.append("A tampering coefficient is the later scale over the earlier.")
    if model.uses_reference and (several or model.stress_law):
        notes.append(
            f"The distribution holds{describe_use(coordinates, coordinates.reference)}, the "
            "reference. Elsewhere its hazard is multiplied by the scale there over the local scale."
        )
    return " ".join(notes)
