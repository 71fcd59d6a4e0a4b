"""Columns of the data that point into the schedule: to a profile, or to a step."""

import re

import numpy as np

from ssalt_sym.arrays import Bools, Floats, Ints
from ssalt_sym.data.schedule import Steps, name_key
from ssalt_sym.errors import option_text
from ssalt_sym.io.column_names import STEP_NAME
from ssalt_sym.io.grid import quoted, spell
from ssalt_sym.io.labels import loose
from ssalt_sym.io.layouts.reading import chance_of_order
from ssalt_sym.io.numbers import NumberReader
from ssalt_sym.io.schedules import Design
from ssalt_sym.io.table import Column, Offer, RawTable, listing

_ROMAN = {name: i + 1 for i, name in enumerate("i ii iii iv v vi vii viii ix x".split())}  # noqa: SIM905


def _labels(column: Column) -> set[str]:
    return {loose(value) for value in column.cells.few()}


def _holding(table: RawTable, labels: set[str], like: str = "") -> list[Column]:
    """The columns left over that hold nothing but these labels; one headed `like` comes alone."""
    found = [
        column
        for column in table.ignored
        if not column.heading.role and (own := _labels(column)) and own <= labels
    ]
    same = [column for column in found if name_key(column.name) == name_key(like)]
    others = [column for column in found if not STEP_NAME.match(column.heading.key)]
    return same or [column for column in others if len(_labels(column)) > 1] or others


def _splits_schedule(steps: RawTable, column: Column) -> tuple[bool, bool]:
    """Whether a column could divide the steps into schedules, and whether the times show it."""
    labels, index = column.cells.distinct()
    if column.heading.role or STEP_NAME.match(column.heading.key) or "" in labels:
        return False, False
    if len(labels) < 2 or column.heading.remark:
        return False, False
    timed = [x for role, x in steps.columns.items() if role in ("start", "end", "time", "corner")]
    if timed:
        read = NumberReader(steps, fallback=".").tentative(timed[0])
        if read is None:
            return False, False
        time, order = read.values, np.argsort(index, kind="stable")
        later = np.append(False, np.diff(index[order]) == 0)
        rising = not (np.diff(time[order])[later[1:]] < 0).any()
        from_zero = "end" in steps.columns or not time[order][~later].any()
        restarts = (np.diff(time) < 0).any() or np.count_nonzero(time == 0) > 1
        return (shown := bool(rising and from_zero and restarts)), shown
    in_blocks = np.count_nonzero(np.diff(index)) == len(labels) - 1
    return len(labels) < len(index) and (in_blocks or len(labels) ** 2 <= len(index) * 2), False


def _split_schedule(table: RawTable, steps: RawTable) -> None:
    """Find the schedule's profile column by its values, and by those in the data."""
    option, found = steps.vocabulary.option, []
    for column in steps.ignored:
        could, shown = _splits_schedule(steps, column)
        own = table.columns.get("profile")
        partners = [own] if own else _holding(table, _labels(column), column.name)
        partners = [one for one in partners if _labels(one) <= _labels(column)]
        worded = not all(label.isdigit() for label in _labels(column))
        alike = any(name_key(one.name) == name_key(column.name) for one in partners)
        if could:
            found.append((column, shown + bool(partners and (own or worded or alike)), partners))
    best = [one for one in found if one[1] == max(evidence for _, evidence, _ in found) > 0]
    if len(best) == 1 or (best and all(_same_split(best[0][0], one[0]) for one in best)):
        steps.assign("profile", best[0][0])
        return
    for column, _, partners in best or found:
        remedy = (
            f"Give {option('profile', column.name)} if so, or {option('profile', '')} if all its "
            "rows are one schedule."
        )
        said = f"column {quoted(column.name)} may divide the steps into several schedules."
        if partners:
            steps.refuse(f"{said} {remedy}")
        if np.count_nonzero(np.diff(index := column.cells.distinct()[1])) == index.max():
            steps.doubt(f"The schedule's {said} {remedy}", column.heading.stem)


def _same_split(one: Column, other: Column) -> bool:
    pairs = set(zip(one.cells.tolist(), other.cells.tolist(), strict=True))
    return len(pairs) == len(_labels(one)) == len(_labels(other))


def link_profiles(table: RawTable, steps: RawTable) -> None:
    """Give the role of profile to a column of the schedule whose header does not claim it."""
    if "profile" not in steps.columns and "profile" not in steps.vocabulary.named:
        _split_schedule(table, steps)


def find_named_profiles(table: RawTable, design: Design) -> None:
    """Read a stress column that holds the names of schedules, as ALTA's does, as the profile."""
    column = table.columns.get("stress")
    if not column or "profile" in table.columns or "stress" in table.vocabulary.named:
        return
    labels, names = _labels(column), {loose(one.name) for one in design.schedules}
    worded = labels and all(label[:1].isalpha() for label in labels)
    if worded and (labels <= names or (len(labels) == 1 and names == {""})):
        table.columns["profile"] = table.columns.pop("stress")


def find_profile_column(table: RawTable, design: Design, header: str) -> None:
    """Find the data's column that names the schedules, whose own column has this `header`."""
    names = {loose(one.name) for one in design.schedules}
    if len(names) < 2 or "profile" in table.columns or "profile" in table.vocabulary.named:
        return
    if len(found := _holding(table, names, header)) == 1:
        table.assign("profile", column := found[0])
        if all(map(str.isdigit, names)) and name_key(column.name) != name_key(header):
            table.doubt(
                f"Column {quoted(column.name)} was taken to say which schedule each row followed. "
                f"Confirm that with {table.vocabulary.option('profile', column.name)}."
            )


def _by_label(labels: list[str], index: Ints, names: list[str], steps: Steps, of: Ints) -> Ints:
    """Each row's step among those of its schedule, `of`, by the steps' `names`; else -1."""
    known: dict[tuple[int, str], int] = {}
    for step, key in enumerate(zip(steps.owner.tolist(), map(loose, names), strict=True)):
        known[key] = -1 if key in known else step
    pairs, inverse = np.unique(of * len(labels) + index, return_inverse=True)
    keys = [(pair // len(labels), loose(labels[pair % len(labels)])) for pair in pairs.tolist()]
    return np.array([known.get(key, -1) for key in keys])[inverse]


def _number_in(label: str) -> str:
    digits = re.fullmatch(r"\D*?0*(\d+)(?:\.0)?\D*", label)
    if re.fullmatch("[a-hA-H]", label):
        return str(ord(label.lower()) - ord("a") + 1)
    return digits[1] if digits else str(_ROMAN.get(label.casefold().rpartition(" ")[2], "?"))


def _readings(
    column: Column, numbers: NumberReader, design: Design, steps: Steps, profile: Ints
) -> list[tuple[Ints, bool]]:
    """Each way to read a column as the step of every row, and whether that is by the stress."""
    if not 0 < len(column.cells.few()) <= len(steps):
        return []
    labels, index = column.cells.distinct()
    own = np.arange(len(steps)) - steps.first[steps.owner]
    ways = [(labels, names, False) for names in design.step_labels]
    if column.heading.role != "stress":
        numbered = [_number_in(label) for label in labels]
        ways += [(numbered, [str(i + base) for i in own], False) for base in (1, 0)]
    if design.schedules[0].stress and (read := numbers.tentative(column)):
        values = np.zeros(len(labels))
        values[index] = read.values
        ways.append(([*map(spell, values)], [*map(spell, steps.level)], True))
    found = [(_by_label(x, index, names, steps, profile), by) for x, names, by in ways]
    return [(step, by_stress) for step, by_stress in found if (step >= 0).all()]


def _candidates(table: RawTable) -> list[Column]:
    named = [x for x in table.ignored if STEP_NAME.match(x.heading.key)]
    others = [x for x in table.ignored if x not in named and x.heading.role in (None, "stress")]
    return [*named, *filter(None, [table.columns.get("stress")]), *others]


def _fits(time: Floats, step: Ints, steps: Steps) -> Bools:
    return ~(time > (steps.stop - steps.start)[step] * (1 + 1e-9))


def count_from_steps(table: RawTable, numbers: NumberReader, design: Design, profile: Ints) -> None:
    """Have each time read as counting from the start of its row's step."""
    flag, option = option_text("--times-from", "step"), table.vocabulary.option
    steps = Steps.of(design.schedules)
    if steps.repeats or numbers.start or "entry" in table.columns:
        table.refuse(
            f"{flag} cannot be used with a schedule that repeats, clock stamps or entry ages. "
            "Count every time from the start of the test."
        )
    chosen = [table.columns["step"]] if "step" in table.columns else _candidates(table)
    found = [
        (x, ways[0]) for x in chosen if (ways := _readings(x, numbers, design, steps, profile))
    ]
    plain = [one for one in found if STEP_NAME.match(one[0].heading.key) or one[1][1]]
    last = "time" if "time" in table.columns else "lower"
    fitting = [x for x in found if _fits(numbers.optional(last).values, x[1][0], steps).all()]
    found = fitting or found
    if not found or (not plain and len(found) > 1):
        table.refuse(
            f"{flag} needs a column with every row's step: its number from 1, its name in the "
            f"schedule, or a stress that no other step has. Give {option('step')} with such a "
            f"column; there are {listing(column.name for column in table.every_column)}."
        )
    column, (step, _) = (plain or found)[0]
    if column in table.ignored:
        table.assign("step", column)
    for role in table.columns.keys() & {"time", "lower", "upper"}:
        time = numbers.optional(role).values
        table.refuse_where(
            ~_fits(np.where(np.isinf(time), 0, time), step, steps) | (time < 0),
            role,
            "{} does not fit within its step. If it counts from the start of the test, leave out "
            f"{option_text('--times-from')}.",
        )
    numbers.offset = steps.start[step]
    table.note(f"Each time counts from the start of the step in column {quoted(column.name)}.")


def count_from_rows(table: RawTable, numbers: NumberReader) -> None:
    """Have each time read as following on from its unit's row above."""
    time, unit = numbers.required("time").values, table.columns["id"].cells.distinct()[1]
    offset, reached = np.zeros(len(time)), np.zeros(unit.max() + 1)
    for row, own in enumerate(unit.tolist()):
        offset[row] = reached[own]
        reached[own] += time[row]
    numbers.offset = offset
    table.note("Each time counts from the end of its unit's row above.")


def check_step_columns(
    table: RawTable, numbers: NumberReader, design: Design, profile: Ints, time: Floats
) -> list[Column]:
    """Stop if a column shows that times start again at each step. Gives those that name steps."""
    steps = Steps.of(design.schedules)
    if len(steps) == len(design.schedules) or len(steps) > 1000:
        return []
    reached, following = steps.locate(time, profile), []
    from_test = option_text("--times-from", "test")
    resumed = steps.locate(np.nextafter(time, np.inf), profile)
    told = "step" in table.columns
    for column in [table.columns["step"]] if told else _candidates(table):
        ways = _readings(column, numbers, design, steps, profile)
        if any(((step == reached) | (step == resumed)).all() for step, _ in ways):
            following.append(column)
            continue
        named, name = told or STEP_NAME.match(column.heading.key), quoted(column.name)
        for step, by_stress in ways[:1] if not table.vocabulary.times_from else ():
            which = {} if named else {"step": column.name}
            offers = [
                Offer(
                    "if each time counts from the start of its step",
                    times_from="step",
                    columns=which,
                ),
                Offer("if from the start of the test", times_from="test"),
            ]
            if _fits(time, step, steps).all() and not steps.repeats:
                chance = chance_of_order(time, (steps.stop - steps.start)[step] * (1 + 1e-9))
                unreached = len(np.unique(step)) > 1 and reached.max() < step.max()
                said = f"column {name} seems to give each row's step, but the times come before it."
                if named or by_stress or (chance < 0.002 and (unreached or chance < 1e-5)):
                    table.ask(said, offers)
                if chance < 0.002 or (unreached and (step >= reached).all()):
                    table.query(f"The data's {said}", offers, column.heading.stem)
            elif named:
                table.doubt(
                    f"Column {name} does not agree with the step that the schedule has at each "
                    f"row's time, and was not used. Check the schedule; {from_test} accepts it."
                )
    return following
