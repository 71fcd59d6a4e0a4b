"""The checks of a model and of a claim, added to a summary in words that say what to try."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from ssalt_sym.arrays import Floats
from ssalt_sym.display import Shown, Table, plural
from ssalt_sym.errors import InputError
from ssalt_sym.inference.departures import BEND, FAMILY, FIXED, LAW, PRODUCT
from ssalt_sym.inference.model_checks import LEVEL, ModelCheck
from ssalt_sym.inference.observed_fraction import Contradiction, contradictions
from ssalt_sym.inference.setting import Setting
from ssalt_sym.model.laws import Law, Part
from ssalt_sym.model.refusals import check_history
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.results.findings import StressFindings
from ssalt_sym.results.model_text import describe_fixed, family_name, law_name, mode_label
from ssalt_sym.rounding import plain_number

S = TypeVar("S", bound=StressFindings)

_LEAST_SHOWN = 1e-6


def _p(value: float) -> str:
    return (
        f"below {_LEAST_SHOWN:f}" if value < _LEAST_SHOWN else plain_number(float(f"{value:.2g}"))
    )


def _evidence(p_value: float) -> str:
    return f"(p {'= ' * (p_value >= _LEAST_SHOWN)}{_p(p_value)})"


def _terms(law: Law | None) -> list[str]:
    return [":".join(map(str, term)) for term in law.terms] if law else []


def _part_for(coordinates: Coordinates, stress: str) -> Part | None:
    law = coordinates.model.stress_law
    return next((x for x in law.parts if x.stresses == (stress,)), None) if law else None


def _about_family(setting: Setting[Any]) -> str:
    model, data = setting.model, setting.data
    name = "the family" if "=" in model.family.name else f"the {family_name(model.family)} family"
    tries = ["another --family (`ssalt compare` ranks them)"]
    if fixed := describe_fixed(setting.coordinates):
        tries.append(f"leaving out the fixed {fixed}")
    if setting.layout.kernels.stepped and not model.family.is_memoryless:
        tries.append("another --rule")
    if data.mode is not None and not model.by_mode:
        tries.append("--by-mode")
    return (
        f"the failures do not come when {name} says that they should. Try {', or '.join(tries)}. "
        "If no family fits, the units may be a mixture: some are weak, or only some can fail."
    )


def _about_law(setting: Setting[Any], check: ModelCheck) -> str:
    coordinates, model = setting.coordinates, setting.model
    terms, names = _terms(model.stress_law), model.stress_law.stresses
    fault, further = f"life at the tested conditions does not follow {law_name(model)}", ""
    stress = check.stress or (names[0] if len(names) == 1 else "")
    if check.kind == FIXED:
        fixed = describe_fixed(coordinates)
        return f"{fault} with the fixed {fixed}. Check that, or leave out --fix."
    if (part := _part_for(coordinates, stress)) and part.form and len(terms) == len(names):
        fault += f", but bends with {stress}" * (check.kind == BEND)
        further = f"linear(log({stress})^2)" if part.kind == "power" else f"linear({stress}^2)"
    elif check.kind == PRODUCT:
        fault += ": one stress changes the effect of another"
        further = ":".join(terms) if len(terms) == len(names) == 2 else ""
    term = f'--law "{" + ".join([*terms, further])}"' if further else "a further term in --law"
    rule = ", or another --rule" * (setting.layout.kernels.stepped and bool(model.family.shapes))
    return (
        f"{fault}. Try another law (`ssalt compare` ranks them), or {term}"
        f"{' without --ordered' * bool(model.ordered)}{rule}. If units fail in another way at the "
        "highest stress, leave that stress out."
    )


def _shape_law(setting: Setting[Any], stress: str) -> str:
    """One with a term in `stress`, or nothing if this model and test cannot take it."""
    coordinates, layout, model = setting.coordinates, setting.layout, setting.model
    if not (stress and coordinates.has_stress):
        return ""
    part = _part_for(coordinates, stress)
    term = str(part) if part and part.kind != "eyring" else f"linear({stress})"
    if term in (terms := _terms(model.law_of_shape)):
        return ""
    try:
        wider = model.replace(shape_law=" + ".join([*terms, term]))
        if layout.kernels.stepped:
            history = {"ramps": layout.has_ramps, "repeats": layout.steps.repeats}
            check_history(wider, **history, rests=bool(layout.is_idle.any()))
    except InputError:
        return ""
    return str(wider.shape_law)


def _about_shape(setting: Setting[Any], check: ModelCheck) -> str:
    coordinates, names = setting.coordinates, setting.coordinates.tested.names
    stress = check.stress or (names[0] if len(names) == 1 else "")
    where = f"with {stress}" if stress and coordinates.has_stress else "across the test"
    beyond = " beyond what the shape law allows" * bool(coordinates.shape)
    shapes = [*map(str, setting.model.family.shapes)]
    held = any(name.rpartition(".")[2] in shapes for name in setting.model.fix)
    tries = []
    if law := _shape_law(setting, stress):
        tries.append(f'--shape-law "{law}"{" without the fixed shape" * held}')
    if setting.data.mode is not None and not setting.model.by_mode:
        tries.append("--by-mode")
    if len(setting.data.schedules) > 1:
        tries.append("a fit of each group by itself")
    else:
        tries.append("another --family or --rule (`ssalt compare` ranks them)")
    return (
        f"the spread of the lives changes {where}{beyond}, so early lives such as B10 "
        f"may be far off. Try {', or '.join(tries)}."
    )


def check_warnings(setting: Setting[Any], checks: Sequence[ModelCheck]) -> list[str]:
    """One for each check that failed, the plainest first."""
    found = []
    for check in sorted((x for x in checks if not x.passed), key=lambda x: x.p_value):
        if check.name == FAMILY:
            about = _about_family(setting)
        else:
            about = (_about_law if check.name == LAW else _about_shape)(setting, check)
        mode = f" for {mode_label(check.mode)}" if check.mode else ""
        found.append(f"The {check.name} check failed{mode} {_evidence(check.p_value)}: {about}")
    return found


def _contradicted(found: StressFindings, one: Contradiction) -> str:
    units = plural(one.units, "unit")
    if len(found.coordinates.tested) > 1:
        units += " that ran at the use condition or a milder one"
    time = f"{plain_number(one.time)} {found.time_unit}" if found.time_unit else ""
    return (
        f"The data contradict the required reliability: {one.failures:,} of the {units} had failed "
        f"by {time or f'time {plain_number(one.time)}'} {_evidence(one.p_value)}. "
        "The model misses these early failures: look for their cause."
    )


def check_table(checks: Sequence[ModelCheck]) -> list[Table]:
    """Nothing if no check could be made."""
    rows = [
        [x.name, Shown(x.p_value, _p(x.p_value)), "passed" if x.passed else "failed"]
        for x in checks
    ]
    note = (
        f"A check fails below p = {LEVEL}. One that is not listed could not be made. A small test "
        "passes all but gross faults, and none can check a law beyond the tested stresses."
    )
    return [Table("Checks of the model", ["", "p-value", ""], rows, note)] * bool(rows)


def with_checks(found: S, setting: Setting[Any], checks: Sequence[ModelCheck], point: Floats) -> S:
    """A finished summary with the `checks`, and with its claim set beside the failures seen."""
    against: list[Contradiction] = []
    if claimed := [time for time, met in found.supported.items() if met]:
        assert found.requirement is not None
        against = contradictions(setting, point, found.condition, found.requirement, claimed)
    warnings = [*check_warnings(setting, checks), *(_contradicted(found, x) for x in against)]
    remarks = replace(found.remarks, tables=[*check_table(checks), *found.remarks.tables])
    return replace(
        found,
        model_checks=tuple(checks),
        contradictions=tuple(against),
        warnings=(*warnings, *found.warnings),
        remarks=remarks,
    )
