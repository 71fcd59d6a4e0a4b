"""Give each row its stress: a constant one from a column, or a schedule that it agrees with."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ssalt_sym import limits
from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.data.schedule import MAIN, Schedule, Steps, name_key
from ssalt_sym.errors import option_text
from ssalt_sym.io.column_names import STEP_NAME
from ssalt_sym.io.covariates import Further, doubt_stresses, take_alias
from ssalt_sym.io.grid import quoted, spell
from ssalt_sym.io.labels import loose, profile_names
from ssalt_sym.io.layouts.reading import Outcomes
from ssalt_sym.io.numbers import NumberReader
from ssalt_sym.io.schedules import Design, profile_labels
from ssalt_sym.io.table import Column, RawTable, listing
from ssalt_sym.io.units import stress_unit


def match_profiles(table: RawTable, schedules: Sequence[Schedule]) -> Ints:
    option = table.vocabulary.option
    names = profile_names(schedules)
    if "profile" not in table.columns:
        if len(schedules) > 1:
            table.refuse(
                f"the schedule has the profiles {listing(names)}, but no column says which each "
                f"row followed. Add a column 'profile', or name it with {option('profile')}."
            )
        return np.zeros(len(table.rows), np.intp)
    labels, index = profile_labels(table)
    if len(labels) == len(schedules) == 1 and not schedules[0].name:
        table.ignore("profile")
        return index
    if len(schedules) == 1 and not schedules[0].name:
        table.refuse(
            f"the rows follow the profiles {listing(labels)}, but the schedule names none. Give a "
            f"schedule file with a column 'profile', or {option('profile', '')} if "
            "all rows had the same stress."
        )
    exact = {name: at for at, name in enumerate(names)}
    near = {loose(name): at for at, name in enumerate(names)}
    near = near if len(near) == len(names) else {}
    profile = np.array([exact.get(x, near.get(loose(x), -1)) for x in labels], np.intp)[index]
    known = listing(names).replace("{}", "{ }")
    table.refuse_where(profile < 0, "profile", f"{{}} is not in the schedule. Use one of {known}.")
    if unused := np.setdiff1d(np.arange(len(names)), profile).tolist():
        table.note(f"No row follows these profiles: {listing(names[i] for i in unused)}.")
    return profile


def _doubt_if_stepped(table: RawTable, outcomes: Outcomes, one: Column, level: Floats) -> None:
    """Stress that only ever rises with time is the mark of a step test that lacks its schedule."""
    failures = np.isfinite(outcomes.upper) & (outcomes.count > 0) & ~np.isnan(level)
    if failures.sum() > 3 and np.ptp(level[failures]) and table.layout != "one-shot":
        order = np.lexsort((level[failures], outcomes.upper[failures]))
        if (np.diff(level[failures][order]) >= 0).all():
            table.doubt(
                f"Each row was read as held at one constant stress, that of column "
                f"{quoted(one.name)}, yet later failures all have higher stress. If the stress "
                f"was stepped up during the test, give the schedule: {option_text('--schedule')}."
            )


def _seems_stress(one: Further) -> bool:
    heading = one.column.heading
    named = re.search(r"stress|\btemp|volt|^level\b", heading.key)
    measured = stress_unit(heading.remark or one.unit) and not re.search("weight|mass", heading.key)
    return bool(heading.role == "stress" or named or measured)


def _refuse_unread_steps(table: RawTable) -> None:
    option = table.vocabulary.option
    for column in table.ignored if "stress" not in table.vocabulary.named else ():
        if STEP_NAME.match(column.heading.key) and len(column.cells.few() - {""}) > 1:
            table.refuse(
                f"there is no schedule or stress column, but column {quoted(column.name)} suggests "
                f"that the stress varied. Give the steps with {option_text('--schedule')}, or "
                f"{option('stress', '')} to pool all rows."
            )


def constant_stresses(
    table: RawTable, numbers: NumberReader, outcomes: Outcomes, further: list[Further]
) -> tuple[Design, Ints]:
    """The design and each outcome's profile, when no schedule is given."""
    if "stress" not in table.columns:
        _refuse_unread_steps(table)
        stresses = [one for one in further if _seems_stress(one)]
        doubt_stresses(table, stresses, alone=True)
        for one in (x for x in stresses if x.numeric):
            _doubt_if_stepped(table, outcomes, one.column, one.values[outcomes.origin])
        if stresses and "profile" in table.columns:
            table.ignore("profile")
        design = Design((Schedule(),), (math.inf,))
        return design, match_profiles(table, design.schedules)[outcomes.origin]
    if "profile" in table.columns:
        table.ignore("profile")
    stress = numbers.required("stress").values
    table.refuse_where(np.isinf(stress), "stress", "{} is not allowed. Give a finite stress.")
    levels, index = np.unique(stress, return_inverse=True)
    if len(levels) > limits.SCHEDULES:
        table.refuse(
            f"there are {len(levels):,} stress levels; the limit is {limits.SCHEDULES:,}. "
            "Round the stress so that levels merge."
        )
    name = take_alias(table, further, stress)
    others = [one for one in further if one.column.heading.role == "stress"]
    doubt_stresses(table, others, alone=False)
    _doubt_if_stepped(table, outcomes, table.columns["stress"], stress[outcomes.origin])
    schedules = tuple(Schedule.unchecked((), {MAIN: (x,)}, {}) for x in levels.tolist())
    design = Design(schedules, (math.inf,) * len(levels), "", numbers.stress_unit, name)
    return design, index[outcomes.origin]


def _scheduled_as(table: RawTable, one: Further, design: Design, steps: Steps) -> str | None:
    """The schedule's stress that a column of the data records, if it is not another stress."""
    main = {name_key(design.stress_name): MAIN} if MAIN in steps.stress else {}
    keys, key = {name_key(name): name for name in steps.stress} | main, name_key(one.name)
    alike = [keys[other] for other in keys if other[:4] == key[:4] in ("temp", "volt", "stre")]
    if key in keys or len(alike) == 1:
        return keys.get(key) or alike[0]
    if not (design.schedules[0].stress and one.numeric):
        return None
    chosen = one.column is table.columns.get("stress") and "stress" in table.vocabulary.named
    shared = np.isin(one.values[one.filled], steps.level).mean() > 0.5
    only = MAIN if MAIN in steps.stress else next(iter(steps.stress))
    return only if chosen or shared or key.startswith(MAIN) else None


def _check_recorded_stress(
    table: RawTable, one: Further, scheduled: Floats, time: Floats, tolerance: float
) -> None:
    wrong = one.filled & ~np.isclose(one.values, scheduled, rtol=tolerance, atol=0)
    if wrong.any():
        at = int(wrong.argmax())
        table.refuse_cell(
            one.column,
            at,
            f"{{}} is not the schedule's stress at time {spell(time[at])}, which is "
            f"{scheduled[at]:.10g}. A change time belongs to the earlier step. Mend one; or give "
            f"{option_text('--times-from', 'step')} if each time counts from the start of its "
            f"step; or {table.vocabulary.option('stress', '')} if the times count from the start "
            "of the test and this column is to be left out.",
        )
    table.note(
        f"Column {quoted(one.column.name)} agrees with the schedule, which was used instead."
    )


def _require_same_unit(table: RawTable, what: str, ours: str, theirs: str) -> None:
    if ours and theirs and ours != theirs:
        table.refuse(
            f"the {what} is in {ours}, but the schedule's is in {theirs}. "
            "Convert one of them, so that both have the same unit."
        )


def _compare_stresses(
    table: RawTable,
    numbers: NumberReader,
    design: Design,
    further: list[Further],
    time: Floats,
    profile: Ints,
) -> None:
    """Check the data's stresses that the schedule has too. The rest are constant stresses."""
    if column := table.columns.get("stress"):
        if not design.schedules[0].columns:
            table.refuse(
                f"column {quoted(column.name)} gives a stress, but the schedule gives none. Add "
                "each step's stress to the schedule, or leave the column out with "
                f"{table.vocabulary.option('stress', '')}."
            )
        read = numbers.optional("stress")
        further.append(Further(column, column.heading.stem, read.values, read.unit))
    steps, others = Steps.of(design.schedules), []
    step, within = steps.locate(time, profile), steps.fold(time, profile)[1]
    # A reading on a ramp, or beside a log, is rounded or taken a moment apart.
    tolerance = 0.03 if steps.rate or design.last_readings else 1e-6
    for one in [x for x in further if x.column.heading.role == "stress" and x.filled.any()]:
        key = _scheduled_as(table, one, design, steps)
        if key is None:
            others.append(one)
            continue
        further.remove(one)
        if table.vocabulary.named.get("stress") != "" and one.numeric:
            theirs = design.stress_unit if key == MAIN else design.units.get(key, "")
            _require_same_unit(table, "stress", one.unit, theirs)
            _check_recorded_stress(table, one, steps.stress_at(step, within)[key], time, tolerance)
            if key == MAIN:
                numbers.stress_unit, numbers.stress_name = one.unit, one.name
    if column:
        table.ignore("stress")
        numbers.stress_unit *= not any(one.column is column for one in others)
    unnamed = name_key(design.stress_name) in ("", MAIN) and set(steps.stress) == {MAIN}
    doubt_stresses(table, others, alone=unnamed and len(steps) == 1)


def follow_schedules(
    table: RawTable,
    numbers: NumberReader,
    outcomes: Outcomes,
    design: Design,
    further: list[Further],
    profile: Ints,
) -> Ints:
    """Each outcome's profile, from each row's, once the data are seen to fit the schedule."""
    time = outcomes.by_row(len(profile))
    _require_same_unit(table, "time", numbers.time_unit, design.time_unit)
    _compare_stresses(table, numbers, design, further, time, profile)
    end = np.array(design.ends)[profile]
    late = time > end * (1 + 1e-9)
    at, time_role = int(late.argmax()), "time" if "time" in table.columns else "upper"
    table.refuse_where(
        late,
        "lower"
        if time_role == "upper" and not table.columns["upper"].cells.filled[at]
        else time_role,
        f"{{}} is after the schedule's end, {spell(end[at])}. Add the later steps; or leave the "
        f"last step's end or duration empty if it ran on; or give {option_text('--repeat', True)} "
        "if the schedule started again.",
    )
    if design.last_readings:
        last = np.array(design.last_readings)[profile]
        if (time > 1.02 * last).any():
            at = int((time / last).argmax())
            table.doubt(
                f"The log stops at {last[at]:g}, but the data run to {time[at]:g}. Its last "
                "reading was taken to hold until then. Check that both have the same unit of time."
            )
    return profile[outcomes.origin]
