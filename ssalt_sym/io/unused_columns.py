"""Try each column that the reading left over in the roles that it left open."""

import re
from dataclasses import replace

import numpy as np

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.data.stresses import distinct_rows
from ssalt_sym.io import units
from ssalt_sym.io.column_names import Heading
from ssalt_sym.io.covariates import Further
from ssalt_sym.io.grid import quoted
from ssalt_sym.io.layouts.reading import Outcomes, chance_of_order, is_serial, planned
from ssalt_sym.io.pooled_groups import doubt_groups
from ssalt_sym.io.status import Endings, status_role
from ssalt_sym.io.table import Offer, RawTable
from ssalt_sym.io.unread_status import check_unread_status

_COUNT_NAME = re.compile(
    r"\b(count|qty|quantity|freq|(number|no|num) of|^number$|failures|how many|weights?)\b"
)
_EARLIER_AGE = re.compile(
    r"\bage (at|on|when|before)\b|\b(prior|previous|initial|start\w*) (use|age|hours|time|cycles)"
)
_REMOVALS = re.compile(r"remov|withdr|suspen|censor")


def _chance_of_ones(values: Floats) -> float:
    """The chance of so many 1s among labels drawn evenly from 1 to the largest."""
    from scipy.special import bdtrc

    ones = np.count_nonzero(values == 1)
    return float(bdtrc(ones - 1, len(values), 1 / values.max())) if ones else 1.0


def _count_evidence(values: Floats, outcomes: Outcomes, strata: Ints) -> int:
    """2 if a column holds the units in each row, 1 if it may, and 0 if nothing says so."""
    rows, most = len(values), values.max()
    if rows < 3 or most < 2 or not np.ptp(values) or is_serial(values):
        return 0
    survivor = np.isinf(outcomes.upper)
    # Listed one by one, units share rows: survivors at the stop, or failures in one interval.
    merged = len(distinct_rows([strata, outcomes.lower, outcomes.upper])[0]) == rows
    total = values.sum()
    round_total = total % 10 == 0 or total % 12 == 0 or total % 25 == 0
    on_survivors = survivor.any() and (values[survivor] == most).any()
    ones = _chance_of_ones(values) if values.min() >= 1 and np.mean(values == 1) >= 0.5 else 1.0
    if ones < 0.05 and survivor[values > 1].all() and (merged or ones < 1e-3):
        return 2
    if not merged:
        return int(ones < 1e-4 and on_survivors)
    if ones < 1e-3:
        return 2 if on_survivors or round_total else 1
    # Serial numbers are large and alike; counts reach down to a few.
    if values.min() > max(5, most / 3) and len(np.unique(values)) == rows:
        return int(most < 100 and bool((outcomes.lower < outcomes.upper)[~survivor].any()))
    regular = planned(outcomes.upper)
    if regular or (outcomes.lower < outcomes.upper)[~survivor].any():
        listed = not survivor.any() and (regular > 1 or rows < 7)
        return 2 if listed or ((round_total or on_survivors) and total > 2 * rows) else 1
    towers = on_survivors and not survivor.all() and most >= 3 * values[~survivor].max()
    return int(towers or (ones < 0.01 and round_total))


def _as_counts(one: Further, outcomes: Outcomes, strata: Ints) -> int:
    """The evidence for a column being each row's count: 3 by its header, or by its values."""
    values, heading = np.where(one.filled, one.values, 1), one.column.heading  # A blank may be 1.
    if one.is_measured or units.time_unit(one.unit) or (values % 1).any() or values.min() < 0:
        return 0
    named = _COUNT_NAME.search(heading.key) and not heading.remark and values.max() > 1
    if named and not (np.sort(values) == np.arange(1, len(values) + 1)).all():
        return 3
    kind = distinct_rows([strata, outcomes.lower, outcomes.upper])[1]
    merged = np.isinf(outcomes.upper) & (np.bincount(kind)[kind] == 1)
    written = one.filled.mean() >= 0.5 or merged[one.filled].all()
    return _count_evidence(values, outcomes, strata) if written else 0


def _naming(when: str, **columns: str) -> Offer:
    return Offer(when, columns=columns)


def _try_counts(
    table: RawTable, columns: list[Further], outcomes: Outcomes, strata: Ints
) -> list[Further]:
    """Ask about the columns that may hold counts, the likeliest first, and give those."""
    settled = {"count", "failed", "remaining"} & {*table.columns, *table.vocabulary.named}
    if settled or len(outcomes.origin) != len(table.rows):
        return []
    evidence = {x: (_as_counts(x, outcomes, strata), np.nansum(x.values)) for x in columns}
    found = sorted((x for x in columns if evidence[x][0]), key=evidence.__getitem__, reverse=True)
    for i, one in enumerate(found):
        sure = evidence[one][0] > 1
        names = [x.column.name for x in found[i : i + (4 if sure else 1)]]  # A refusal comes alone.
        offers = [_naming(f"if {quoted(name)} does", count=name) for name in names]
        if np.isfinite(outcomes.upper).all():
            offers.append(_naming("if it is a running total", cumulative=names[0]))
        if np.isfinite(outcomes.upper).all() and not one.values.all():
            offers.append(_naming("if it counts units taken off", removed=names[0]))
        offers.append(_naming("if each row is one unit", count=""))
        said = f"{' or '.join(map(quoted, names))} may give the number of units in each row."
        if evidence[one][0] == 3:
            table.ask(f"column {said}", offers)
        table.query(f"Column {said}", offers, one.name, refuses=sure)
    return found


def _try_removals(table: RawTable, one: Further, outcomes: Outcomes) -> bool:
    """Ask about a column that may count units taken off."""
    counts, survivor, name = one.values[one.filled], np.isinf(outcomes.upper), one.column.name
    if {"status", "censored", "removed"} & {*table.vocabulary.named} or "removed" in table.columns:
        return False
    if any(np.array_equal(one.values, flags) for flags in (survivor, ~survivor)):
        return False  # It is the status again.
    if (counts % 1).any() or not counts.any() or one.unit or one.column.heading.unit("time"):
        return False
    # Where all that are listed failed, a column of mostly none is the progressive scheme.
    sparse = not survivor.any() and np.mean(np.nan_to_num(one.values) == 0) >= 0.3
    sparse = sparse or (table.groups is not None and not np.nan_to_num(one.values).all())
    sparse = sparse and 0 <= counts.min() <= counts.max() < 200
    if not (sparse or _REMOVALS.search(one.column.heading.key)):
        return False
    offers = [_naming("if it counts units taken off", removed=name), _naming("if not", removed="")]
    by_hand = "Units taken off need rows of their own, as survivors." * bool(status_role(table))
    table.query(f"Column {quoted(name)} was not used.", offers, one.name, otherwise=by_hand)
    return True


def _comes_before(table: RawTable, heading: Heading, values: Floats, time: Floats) -> bool:
    """Whether values are never after the time, and that is no chance."""
    alone = not any(x.heading.role == "finish" for x in table.ignored)
    named = heading.role == "lower" or (heading.role == "begin" and alone)
    named = named or bool(re.search(r"\bat (install|start)", heading.key))
    if "time" in table.columns and table.columns["time"].heading.role == "finish":
        named = named or values.max() > 0.25 * np.median(time)  # An end has a start.
    if table.layout == "intervals":  # A unit's inspections are timed from its entry.
        shifted = planned(time - values) > planned(time) or len({*values[values == time]}) > 2
        named = named or shifted or heading.suggests("start")
    zeros = np.mean(values == 0) > 0.15 and values.max() > 0.25 * np.median(time)
    signs = named or (zeros and len({*values}) > 4) or chance_of_order(values, time) < 0.002
    return bool(signs and (values <= time).all())


def _as_time(table: RawTable, one: Further, time: Floats) -> tuple[str, list[Offer], str] | None:
    """What sets a column apart as a second time, the roles to try, and a remedy by hand."""
    heading, name, values = one.column.heading, one.column.name, one.values[one.filled]
    main, named = table.columns.get("time"), table.vocabulary.named
    entered, idle = "entry" in {*table.columns, *named}, _naming("if it is none of these", entry="")
    if not entered and _comes_before(table, heading, values, time):
        offers = [_naming("if it is the age from which each unit was seen", entry=name)]
        if main:
            passed = _naming("if it is the last inspection passed", lower=name, upper=main.name)
            offers.insert(int(np.isin(values[values > 0], time).mean() <= 0.5), passed)
            offers.append(_naming("if it is an hour meter's reading when new", origin=name))
        return "is never after the time, and was not used.", [*offers, idle], ""
    if not entered and _EARLIER_AGE.search(heading.key):
        by_hand = "If it is each unit's age at the start, add it to the times and head it 'entry'."
        return "was not used.", [_naming("if it says nothing of the lives", entry="")], by_hand
    if not main or "upper" in named:
        return None
    later = (values >= time).all() and heading.role not in ("time", "finish")
    if later and chance_of_order(time, values) < 0.001:
        between = _naming("if each unit failed between the two", lower=main.name, upper=name)
        return (
            "is never before the time, and was not used.",
            [between, _naming("if not", upper="")],
            "",
        )
    alike = heading.unit("time") in {main.heading.unit("time"), "min"} - {""}
    alike = (alike or heading.key == f"{main.heading.key} 1") and not re.search(
        "step|stage", heading.key
    )
    if alike and one.varies and not named.keys() & {"time", "entry"}:
        offers = [_naming("if that holds every life in full", time=main.name)]
        offers.append(_naming("if this is an hour meter's reading when new", origin=name))
        return "holds times too, and was not used.", offers, "Or work the lives out in one column."
    return None


def _try_times(table: RawTable, one: Further, outcomes: Outcomes) -> bool:
    """Ask about a column that keeps to one side of the time, as an entry or a bound does."""
    if one.is_measured or table.layout not in ("times", "intervals"):
        return False
    there, name = one.filled, quoted(one.column.name)
    values, time = (
        one.values[there],
        np.where(outcomes.lower, outcomes.lower, outcomes.upper)[there],
    )
    on_top = there[: len(values)].all() and not there.all()
    if on_top and values.min() >= outcomes.upper.max():
        table.unlisted = f"Column {name} may list the times of survivors."
        return True
    if len(values) < 3 or values.min() < 0 or not values.any() or (values == time).all():
        return False
    # The same time in another unit, or on another clock, is no news.
    ratio = values / time
    rescaled = np.ptp(ratio) < 0.1 * np.median(ratio) and not 0.5 < np.median(ratio) < 2
    ranked = (np.sort(values) == np.arange(1, len(values) + 1)).all()
    if rescaled or ranked or not (found := _as_time(table, one, time)):
        return False
    table.query(f"Column {name} {found[0]}", found[1], one.name, otherwise=found[2])
    return True


def check_unused_words(table: RawTable, outcomes: Outcomes) -> None:
    """Stop if a column left over gives the unit of each time, or may give the status."""
    for column in table.ignored:
        values = column.cells.few() - {""}
        found = {units.time_unit(value) for value in values}
        if len(found) > 1 and "" not in found and max(map(len, values)) > 1:
            table.refuse(
                f"column {quoted(column.name)} gives several units of time "
                f"({', '.join(sorted(found))}). Convert the times to one unit."
            )
    told = status_role(table) or table.columns.keys() & {"failed", "remaining", "removed"}
    if not told and np.isfinite(outcomes.upper).all():
        ends = Endings.of(table, outcomes.upper, outcomes.count)
        check_unread_status(table, ends, exact="time" in table.columns)


def try_unused_columns(
    table: RawTable, further: list[Further], outcomes: Outcomes, profile: Ints, *, stressed: bool
) -> None:
    """Record a doubt for each of the `further` columns that would change the lives in some role."""
    doubted = {name for doubt in table.doubts for name in doubt.columns}
    stresses = [x for x in further if x.numeric and (x.unit or x.column.heading.role == "stress")]
    stresses = [one for one in stresses if one.name in doubted and one.filled.all()]
    unused = [
        replace(x, values=np.where(np.isinf(x.values), np.nan, x.values)) if x.numeric else x
        for x in further
        if x.name not in doubted and (x.varies or x.numeric) and not x.column.holds_stamps
    ]
    if not unused:
        return
    strata = distinct_rows([profile, *(one.values[outcomes.origin] for one in stresses)])[1]
    numeric = [one for one in unused if one.numeric and one.filled.any()]
    found = [x for x in numeric if "time" not in table.columns and _try_times(table, x, outcomes)]
    counts = [x for x in numeric if x not in found and not _REMOVALS.search(x.column.heading.key)]
    found += _try_counts(table, counts, outcomes, strata)
    for attempt in (_try_removals, _try_times):
        found += [x for x in numeric if x not in found and attempt(table, x, outcomes)]
    rest = [x for x in unused if x not in found and x.column.heading.role in (None, "status")]
    if (groups := table.groups) is not None:  # A label on a readout is no label on its units.
        kinds = [distinct_rows([groups, x.column.cells.distinct()[1]])[0] for x in rest]
        rest = [x for x, own in zip(rest, kinds, strict=True) if len(own) == groups.max() + 1]
    doubt_groups(table, rest, outcomes, strata, stressed=stressed)
