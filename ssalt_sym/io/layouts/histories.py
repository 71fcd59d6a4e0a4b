"""Tables with several rows for a unit: one for each step, or for each readout."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ssalt_sym.arrays import Bools, Floats, Ints
from ssalt_sym.data.schedule import MAIN, Schedule
from ssalt_sym.data.stresses import check_schedule_count, distinct_rows
from ssalt_sym.display import plural
from ssalt_sym.errors import option_text
from ssalt_sym.io.column_names import STEP_NAME
from ssalt_sym.io.covariates import read_further
from ssalt_sym.io.grid import Cells, quoted
from ssalt_sym.io.layouts.lists import read_rows
from ssalt_sym.io.layouts.reading import Match, Outcomes, Standing
from ssalt_sym.io.numbers import NumberReader
from ssalt_sym.io.schedules import Design
from ssalt_sym.io.table import Column, Offer, Question, RawTable

_SAMPLE = 20_000

History = tuple[tuple[float, int], ...]
"""Each step's start, and a table row that holds its stresses."""


@dataclass(frozen=True, eq=False)
class Chains:
    """The rows in `order` of unit and time. In that order, `later` marks all but a unit's first."""

    order: Ints
    later: Bools

    @classmethod
    def of(cls, unit: Ints, time: Floats) -> "Chains":
        """From each row's unit and time."""
        order = np.lexsort((time, unit))
        return cls(order, np.append(False, np.diff(unit[order]) == 0))

    @property
    def links(self) -> tuple[Ints, Ints]:
        """Each row that has a successor, and that successor."""
        at = np.flatnonzero(self.later)
        return self.order[at - 1], self.order[at]


def _candidates(table: RawTable, time: Floats) -> list[tuple[Column, Chains]]:
    """The columns left over whose values repeat, with the chains that they make."""
    found = []
    for column in table.ignored:
        head = column.cells[:_SAMPLE]
        if column.heading.role or not head.filled.all():
            continue
        if min(len(head) / 500, 1) < len(head.distinct()[0]) < len(head) or len(time) > _SAMPLE:
            unit = column.cells.distinct()[1]
            if 0 < unit.max() < len(unit) - 1:
                found.append((column, Chains.of(unit, time)))
    return found


def _units(table: RawTable, rows: Outcomes) -> Iterator[tuple[Column, Standing]]:
    """Each column under which units go on from row to row, as they would not by chance."""
    begin, time, failed = rows.entry, rows.last_seen, np.isfinite(rows.upper)
    passes = time[~failed]
    looked = (
        len(passes) > 3 and passes.min() < time.max() and 2 * len(np.unique(passes)) <= len(passes)
    )
    for column, chains in _candidates(table, time) if looked or begin.any() else ():
        before, after = chains.links
        orderly = (time[before] < time[after]).all() and not (failed[before] > failed[after]).any()
        units, resumed = len(time) - len(before), np.count_nonzero(~failed[before])
        if begin.any() and (time[before] == begin[after]).all() and resumed:
            yield column, Standing.CERTAIN
            return
        if looked and orderly and units > 3 and resumed >= max(3, units / 2):
            named = column.heading.suggests("unit") and (rows.count == 1).all()
            yield column, Standing.CERTAIN if named else Standing.GUESSED
            return
    resumes = begin[begin > 0]
    if table.columns.get("entry", table.columns["time"]).heading.role != "begin" or not len(
        resumes
    ):
        return
    later = np.append(False, (begin[1:] == time[:-1]) & ~failed[:-1])
    if later.sum() == len(resumes):  # Only the order of the rows tells the units.
        yield (
            replace(
                table.columns["time"], cells=Cells.of_numbers(np.cumsum(~later) * 1.0), position=-1
            ),
            Standing.CERTAIN,
        )
    elif len(resumes) > 2 and np.isin(resumes, passes).all():
        raise Question(
            f"{table.grid.name}: rows begin where others end, as if each unit had several, but no "
            "column joins them. Add one that names the unit.",
            [Offer("if each row is another unit", columns={"id": ""})],
        )


def find_histories(table: RawTable, numbers: NumberReader, lists: list[Match]) -> list[Match]:
    """The reading in which the rows of one of the `lists` are parts of the units' lives."""
    order = ("late-entry", "times", "readouts", "intervals")
    usable = [
        x
        for x in lists
        if x.layout in order and (x.standing > Standing.GUESSED or x.layout == "late-entry")
    ]
    if "id" not in table.columns and (
        "id" in table.vocabulary.named or not (table.ignored or "begin" in table.columns)
    ):
        return []
    for match in sorted(usable, key=lambda one: order.index(one.layout)):
        rows = table.tentatively(match.roles, lambda trial: read_rows(trial, numbers.on(trial)))
        if "id" in table.columns and (rows or match.layout != "late-entry"):
            return [Match("histories", {**match.roles, "id": table.columns["id"]}, Standing.STATED)]
        if rows and "time" in match.roles:
            found = _units(table.with_roles(match.roles), rows)
            return [Match("histories", {**match.roles, "id": x}, rank) for x, rank in found]
    return []


def doubt_durations(table: RawTable, outcomes: Outcomes) -> None:
    """Warn if a column names units that are listed again, after surviving, at another stress."""
    failed = np.isfinite(outcomes.upper)
    if (
        table.layout != "times"
        or "stress" not in table.columns
        or len(failed) > _SAMPLE
        or "id" in table.vocabulary.named
    ):
        return
    stress = table.columns["stress"].cells.distinct()[1]
    for column, chains in _candidates(table, np.arange(len(failed), dtype=float)):
        before, after = chains.links
        moved = not failed[before].any() and (stress[before] != stress[after]).all()
        # In a grid of positions by ovens, no unit has fewer rows for having failed.
        lengths = np.diff(np.append(np.flatnonzero(~chains.later), len(failed)))
        if moved and len(before) > 2 and (np.ptp(lengths) or (after - before == 1).all()):
            said = f"Each row was read as another unit, but names in column {quoted(column.name)}"
            joined = Offer(
                "if a row holds a unit's time in one step",
                columns={"id": column.name},
                times_from="step",
            )
            table.query(
                f"{said} return at another stress.", [joined, Offer("if not", columns={"id": ""})]
            )
            return


def _unit_chains(table: RawTable, entry: Floats, time: Floats, failed: Bools) -> Chains:
    """Each unit's rows up to its failure. A unit ends once, and has no gap."""
    table.refuse_where(~table.columns["id"].cells.filled, "id", "the unit is missing. Name it.")
    chains = Chains.of(table.columns["id"].cells.distinct()[1], time)
    (before, after), spanned = chains.links, entry.any()
    for wrong, problem in (
        (time[before] == time[after], "has two rows at this time. Give each unit its own name."),
        (
            failed[before] & (spanned | ~failed[after]),
            "goes on after it failed. ssalt fits the time to a first failure: delete what follows.",
        ),
        (
            spanned & (entry[after] != time[before]),
            "does not go on where its row before ended. Close the gap or the overlap.",
        ),
    ):
        if wrong.any():
            table.refuse_cell(table.columns["id"], after[wrong.argmax()], f"unit {{}} {problem}")
    keep = ~(chains.later & np.roll(failed[chains.order], 1))
    return Chains(chains.order[keep], chains.later[keep])


def _common_history(begin: Floats, end: Floats, level: Ints) -> History | None:
    """The one history that all rows share, if no two disagree at any time."""
    order = np.argsort(begin, kind="stable")
    change = np.flatnonzero(np.append(True, np.diff(level[order]) != 0))
    reached = np.maximum.accumulate(end[order])
    if (reached[change[1:] - 1] > begin[order][change[1:]]).any():
        return None
    starts = np.append(0, begin[order][change[1:]])
    return tuple(zip(starts.tolist(), level[order][change].tolist(), strict=True))


def _share_histories(histories: list[History], ends: Floats) -> tuple[list[History], Ints]:
    """Let a unit that left early follow the longer history of another, where it could have."""
    shared: list[History] = []
    continues: dict[History, tuple[float, int]] = {}
    profile = np.zeros(len(histories), np.intp)
    for unit in sorted(range(len(histories)), key=lambda unit: -len(histories[unit])):
        own = histories[unit]
        if continues.get(own, (-1.0, 0))[0] < ends[unit]:
            for steps in range(max(1, len(own) - 50), len(own) + 1):
                until = own[steps][0] if steps < len(own) else math.inf
                if until > continues.get(own[:steps], (-1.0, 0))[0]:
                    continues[own[:steps]] = until, len(shared)
            shared.append(own)
        profile[unit] = continues[own][1]
    check_schedule_count(len(shared))
    return shared, profile


def _varying_stresses(
    table: RawTable, numbers: NumberReader, chains: Chains
) -> tuple[dict[str, Floats], dict[str, str]]:
    """The stresses, if any changes within a unit, with their units. They leave the table."""
    before, after = chains.links
    stresses, units, option = {}, {}, table.vocabulary.option
    if "stress" in table.columns:
        stresses[MAIN] = numbers.required("stress").values
    for one in read_further(table, numbers):
        if not (
            one.numeric and one.filled.all() and (one.values[before] != one.values[after]).any()
        ):
            continue
        if one.column.heading.role == "stress" or (
            one.unit and ("entry" in table.columns or 4 * len({*one.values}) <= len(one.values))
        ):
            stresses[one.name], units[one.name] = one.values, one.unit
            table.assign(f"stress:{one.name}", one.column)
        elif not (
            stresses
            or "entry" not in table.columns
            or "stress" in table.vocabulary.named
            or STEP_NAME.match(one.name.lower())
        ):
            table.refuse(
                f"column {quoted(one.column.name)} changes within a unit. Give "
                f"{option('stress', one.column.name)} if it is the stress, or "
                f"{option('stress', '')} if there is none."
            )
    changes = any((values[before] != values[after]).any() for values in stresses.values())
    return (stresses, units) if changes else ({}, {})


def _design_from_rows(
    table: RawTable, numbers: NumberReader, chains: Chains, entry: Floats, time: Floats
) -> tuple[Design, Ints] | None:
    """The schedules that the rows spell out and each unit's, unless every stress is constant."""
    stresses, units = _varying_stresses(table, numbers, chains)
    if not stresses:
        return None
    rows, later = chains.order, chains.later
    holders, level = distinct_rows(list(stresses.values()))
    end, level = time[rows], holders[level[rows]]
    begin = np.where(later, np.roll(end, 1), entry[rows])
    firsts = np.flatnonzero(~later)
    if common := _common_history(begin, end, level):
        histories, profile = [common], np.zeros(len(firsts), np.intp)
    else:
        opens = ~later | (level != np.roll(level, 1))
        steps = list(
            zip(np.where(later, begin, 0)[opens].tolist(), level[opens].tolist(), strict=True)
        )
        cuts = [*np.flatnonzero(~later[opens]).tolist(), len(steps)]
        own = [tuple(steps[a:b]) for a, b in pairwise(cuts)]
        histories, profile = _share_histories(own, np.maximum.reduceat(end, firsts))
    if (begin.min() if common else begin[firsts].max()) > 0:
        table.doubt(
            "Before its first row, a unit was taken to be at that row's stress. If it was not, "
            f"give the steps with {option_text('--schedule')}."
        )
    for name in units:
        table.doubt(f"Column {quoted(name)} varies, but the law leaves it out. Add a term.", name)
    schedules = tuple(
        Schedule(
            [start for start, _ in history[1:]],
            {name: values[[row for _, row in history]] for name, values in stresses.items()},
            str(i + 1) * (len(histories) > 1),
        )
        for i, history in enumerate(histories)
    )
    main = table.columns["stress"].heading.stem if MAIN in stresses else ""
    table.note("The schedule was read from the stress in each row.")
    ends = (math.inf,) * len(schedules)
    return Design(schedules, ends, "", numbers.stress_unit, main, units), profile


def _lower_bounds(table: RawTable, outcomes: Outcomes, chains: Chains) -> Floats:
    """The rows' lower bounds: a failure found at a readout came after the unit's one before."""
    (before, after), time = chains.links, outcomes.last_seen
    failed, lower = np.isfinite(outcomes.upper), outcomes.lower.copy()
    found = chains.order[failed[chains.order]]
    readouts = np.append(time[~failed], time.max())
    looked = table.readouts or (len(before) and np.isin(time[found], readouts).all())
    if "time" not in table.columns or not len(found) or not looked:
        return lower
    name = table.columns["time"].name
    if "entry" in table.columns:
        bounds = {
            "lower": table.columns["entry"].name,
            "upper": name,
            "id": table.columns["id"].name,
        }
        table.query(
            f"Every failure in column {quoted(name)} ends a step, and was read as exact.",
            [Offer("if they were only found then", columns=bounds)],
            otherwise="Check that they were not found at inspections.",
        )
        return lower
    table.note("Every failure is at a readout, and was read as after the unit's row before it.")
    lower[found] = 0
    lower[after[failed[after]]] = time[before[failed[after]]]
    return lower


def read_histories(table: RawTable, numbers: NumberReader) -> Outcomes:
    """One row for each unit; and, unless a schedule is given, any that the rows spell out."""
    outcomes = read_rows(table, numbers)
    time = outcomes.last_seen
    chains = _unit_chains(table, outcomes.entry, time, np.isfinite(outcomes.upper))
    design = (
        None if table.scheduled else _design_from_rows(table, numbers, chains, outcomes.entry, time)
    )
    first, last = chains.order[~chains.later], chains.order[np.roll(~chains.later, -1)]
    lower = _lower_bounds(table, outcomes, chains)
    table.note(f"The {len(time):,} rows were joined into {plural(len(last), 'unit')}.")
    table.keep(last)
    joined = lower[last], outcomes.upper[last], outcomes.count[last]
    return Outcomes(*joined, np.arange(len(last)), outcomes.entry[first], spelt=design)
