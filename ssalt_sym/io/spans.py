"""Tables with several rows for a unit: one for each step, or for each readout."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ssalt_sym.arrays import Bools, Floats, Ints
from ssalt_sym.data.schedule import MAIN, Schedule
from ssalt_sym.data.stresses import check_schedule_count, distinct_rows
from ssalt_sym.display import plural
from ssalt_sym.errors import option_text
from ssalt_sym.io.further import read_further
from ssalt_sym.io.grid import quoted
from ssalt_sym.io.headers import STEP_NAME
from ssalt_sym.io.numbers import NumberReader
from ssalt_sym.io.outcomes import Outcomes
from ssalt_sym.io.schedules import Design
from ssalt_sym.io.table import RawTable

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


def _candidates(table: RawTable, time: Floats) -> list[tuple[int, Chains]]:
    """The columns left over whose values repeat, by position, with the chains that they make."""
    found = []
    for at, column in enumerate(table.ignored):
        head = column.cells[:_SAMPLE]
        if column.heading.role or not head.filled.all():
            continue
        if min(len(head) / 500, 1) < len(head.distinct()[0]) < len(head) or len(time) > _SAMPLE:
            unit = column.cells.distinct()[1]
            if 0 < unit.max() < len(unit) - 1:
                found.append((at, Chains.of(unit, time)))
    return found


def find_chains(table: RawTable, begin: Floats, end: Floats, failed: Bools) -> Chains | None:
    """The units, if each row goes on where one of its unit ended. Their column gets its role."""
    named, option = table.vocabulary.named, table.vocabulary.option
    if "id" in table.columns:
        return Chains.of(table.columns["id"].cells.distinct()[1], end)
    if "id" in named or not begin.any():
        return None
    for at, chains in _candidates(table, end):
        before, after = chains.links
        if (end[before] == begin[after]).all() and not failed[before].all():
            table.assign("id", table.ignored[at])
            return chains
    resumed = begin[begin > 0]
    if "begin" not in table.columns or not np.isin(resumed, end[~failed]).all():
        return None
    later = np.append(False, (begin[1:] == end[:-1]) & ~failed[:-1])
    if later.sum() == len(resumed):
        table.implied_units = np.cumsum(~later)
        return Chains(np.arange(len(end)), later)
    if len(resumed) > 2:
        table.refuse(
            "rows begin where others end, as if each unit had several, but no column joins them. "
            f"Name the unit's column with {option('id')}, or give {option('id', '')} if each row "
            "is another unit."
        )
    return None


def _refuse_readouts(table: RawTable, time: Floats, failed: Bools) -> None:
    """Stop if a column names units that are listed again after they were seen working."""
    passes, option = time[~failed], table.vocabulary.option
    if len(passes) < 4 or passes.min() == time.max() or 2 * len(np.unique(passes)) > len(passes):
        return
    for at, chains in _candidates(table, time):
        before, after = chains.links
        units, resumed = len(time) - len(before), np.count_nonzero(~failed[before])
        orderly = (time[before] < time[after]).all() and not (failed[before] > failed[after]).any()
        if orderly and units > 3 and resumed >= max(3, units / 2):
            name = table.ignored[at].name
            table.refuse(
                f"column {quoted(name)} seems to name units that have a row for each readout or "
                f"step. Give {option('id', name)} if so, or {option('id', '')} if each row is "
                "another unit."
            )


def _doubt_durations(table: RawTable, failed: Bools) -> None:
    """Warn if a column names units that are listed again, after surviving, at another stress."""
    if not {"stress", "time"} <= table.columns.keys() or len(failed) > _SAMPLE:
        return
    stress, option = table.columns["stress"].cells.distinct()[1], table.vocabulary.option
    for at, chains in _candidates(table, np.arange(len(failed), dtype=float)):
        before, after = chains.links
        moved = not failed[before].any() and (stress[before] != stress[after]).all()
        # In a grid of positions by ovens, no unit has fewer rows for having failed.
        lengths = np.diff(np.append(np.flatnonzero(~chains.later), len(failed)))
        if moved and len(before) > 2 and (np.ptp(lengths) or (after - before == 1).all()):
            name = table.ignored[at].name
            table.doubt(
                f"Each row was read as another unit, but names in column {quoted(name)} return at "
                f"another stress. Give {option('id', name)} {option_text('--times-from', 'step')} "
                f"if a row holds a unit's time in one step, or {option('id', '')} if not."
            )
            return


def _unit_chains(table: RawTable, entry: Floats, time: Floats, failed: Bools) -> Chains | None:
    """Each unit's rows up to its failure, if units have several."""
    if table.implied_units is not None:
        return Chains.of(table.implied_units, time)
    chains = find_chains(table, entry, time, failed)
    if chains is None:
        if "id" not in table.vocabulary.named:
            _refuse_readouts(table, time, failed)
            _doubt_durations(table, failed)
        return None
    table.refuse_where(~table.columns["id"].cells.filled, "id", "the unit is missing. Name it.")
    before, after = chains.links
    spanned = "entry" in table.columns and entry.any()
    for wrong, problem in (
        (time[before] == time[after], "has two rows at this time. Give each unit its own name."),
        (
            failed[before] & (spanned | ~failed[after]),
            "goes on after it failed. ssalt fits the time to a first failure: delete later rows.",
        ),
        (
            spanned & (entry[after] != time[before]),
            "does not go on where its row before ended. Close the gap or the overlap.",
        ),
    ):
        if wrong.any():
            table.refuse_cell(table.columns["id"], after[wrong.argmax()], f"unit {{}} {problem}")
    keep = ~(chains.later & np.roll(failed[chains.order], 1))
    return Chains(chains.order[keep], chains.later[keep]) if len(before) else None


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
        if one.column.heading.role == "stress" or one.unit:
            stresses[one.name], units[one.name] = one.values, one.unit
            table.assign(f"stress:{one.name}", one.column)
        elif not (
            stresses or "stress" in table.vocabulary.named or STEP_NAME.match(one.name.lower())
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
    if "time" not in table.columns or not len(found) or not np.isin(time[found], readouts).all():
        return lower
    name = table.columns["time"].name
    if "entry" in table.columns:
        both = table.vocabulary.option("lower", table.columns["entry"].name, upper=name)
        table.doubt(
            f"Every failure in column {quoted(name)} is at the end of a step, and was read as "
            f"exact. If they were only found then, give {both} and name the unit's column with "
            f"{table.vocabulary.option('id')}."
        )
        return lower
    table.note("Every failure is at a readout, and was read as after the unit's row before it.")
    lower[found] = 0
    lower[after[failed[after]]] = time[before[failed[after]]]
    return lower


def join_rows(
    table: RawTable, numbers: NumberReader, outcomes: Outcomes, *, scheduled: bool
) -> tuple[Outcomes, tuple[Design, Ints] | None]:
    """One row for each unit. Unless `scheduled`, also any schedules that the rows spell out."""
    if "tested" in table.columns:
        return outcomes, None
    time, failed = outcomes.last_seen, np.isfinite(outcomes.upper)
    if (chains := _unit_chains(table, outcomes.entry, time, failed)) is None:
        return outcomes, None
    design = None if scheduled else _design_from_rows(table, numbers, chains, outcomes.entry, time)
    first, last = chains.order[~chains.later], chains.order[np.roll(~chains.later, -1)]
    lower = _lower_bounds(table, outcomes, chains)
    table.note(f"The {len(time):,} rows were joined into {plural(len(last), 'unit')}.")
    table.keep(last)
    joined = lower[last], outcomes.upper[last], outcomes.count[last]
    return Outcomes(*joined, np.arange(len(last)), outcomes.entry[first]), design
