"""Judge the columns left over by what they hold: would reading one change the answer?"""

import math
import re
from dataclasses import replace

import numpy as np

from ssalt_sym.arrays import Bools, Floats, Ints
from ssalt_sym.data.stresses import distinct_rows
from ssalt_sym.io import units
from ssalt_sym.io.further import Further
from ssalt_sym.io.grid import quoted
from ssalt_sym.io.groups import doubt_groups
from ssalt_sym.io.outcomes import Outcomes
from ssalt_sym.io.table import RawTable

_EARLIER_AGE = re.compile(
    r"\bage (at|on|when|before)\b|\b(prior|previous|initial|start\w*) (use|age|hours|time|cycles)"
)
_REMOVALS = re.compile(r"remov|withdr|suspen|censor")


def _chance_of_ones(values: Floats) -> float:
    """The chance of so many 1s among labels drawn evenly from 1 to the largest."""
    from scipy.special import bdtrc

    ones = np.count_nonzero(values == 1)
    return float(bdtrc(ones - 1, len(values), 1 / values.max())) if ones else 1.0


def _are_readouts(outcomes: Outcomes) -> bool:
    """Whether the failures were found at inspections, or at times too round to be exact."""
    failed = np.isfinite(outcomes.upper)
    times = np.unique(outcomes.upper[failed])
    if (outcomes.lower[failed] < outcomes.upper[failed]).any():
        return True
    if len(times) < 3 or (times % 1).any() or times.max() > 2**53:
        return False
    times = times[: max(3, len(times) - 1)]  # The test may stop between two of them.
    whole = times.astype(np.int64)
    coarse = max(
        np.gcd.reduce(whole), 12 if np.mean((whole % 12 == 0) | (whole % 50 == 0)) == 1 else 1
    )
    return bool(float(coarse) ** -min(len(times), 50) < 1e-3 or np.ptp(times) < 2 * len(times))


def _count_evidence(values: Floats, outcomes: Outcomes, strata: Ints) -> int:
    """2 if a column holds the units in each row, 1 if it may, and 0 if nothing says so."""
    rows, most = len(values), values.max()
    if rows < 3 or most < 2 or values.min() < 0 or (values % 1).any():
        return 0
    gaps = np.diff(values)
    if (gaps == gaps[0]).all() or (np.sort(values) == values.min() + np.arange(rows)).all():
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
    if _are_readouts(outcomes):
        return 2 if (round_total or on_survivors) and total > 2 * rows else 1
    towers = on_survivors and not survivor.all() and most >= 3 * values[~survivor].max()
    return int(towers or (ones < 0.01 and round_total))


def _on_merged_survivors(rows: Bools, outcomes: Outcomes, strata: Ints) -> bool:
    """Whether these `rows` are survivors, each the only such row at its time."""
    kind = distinct_rows([strata, outcomes.lower, outcomes.upper])[1]
    return bool(np.isinf(outcomes.upper[rows]).all() and (np.bincount(kind)[kind[rows]] == 1).all())


def _doubt_counts(
    table: RawTable, columns: list[Further], outcomes: Outcomes, strata: Ints
) -> list[Further]:
    """Doubt each column that may hold counts, the likeliest first, and give those."""
    if {"count", "tested"} & {*table.columns, *table.vocabulary.named}:
        return []
    found, option = [], table.vocabulary.option
    for one in columns:
        values = np.where(one.filled, one.values, 1)  # Some labs leave a count of 1 empty.
        if one.filled.mean() < 0.5 and not _on_merged_survivors(one.filled, outcomes, strata):
            continue
        if not (one.is_measured or units.time_unit(one.unit)) and (
            evidence := _count_evidence(values, outcomes, strata)
        ):
            found.append((evidence, values.sum(), one))
    questions = []
    found.sort(key=lambda x: x[:2], reverse=True)
    for _, total, one in found:
        name = one.column.name
        ways = [f"{option('count', name)} if so"]
        if np.isfinite(outcomes.upper).all() and (np.diff(one.values) >= 0).all():
            ways.append(f"{option('cumulative', name)} if it is a running total")
        if np.isfinite(outcomes.upper).all() and (one.values == 0).any():
            ways.append(f"{option('removed', name)} if it counts units taken off")
        question = f"{quoted(name)} may give the number of units in each row, {total:,.0f} in all."
        questions.append(f"{question} Give {', '.join(ways)}")
    for i, (evidence, _, one) in enumerate(found):
        said = f"{table.grid.name}: column" if evidence == 2 else "Column"
        # A refusal hides the other doubts, so it names the rivals too.
        asked = ". Or column ".join(questions[i : i + (4 if evidence == 2 else 1)])
        text = f"{said} {asked}, or {option('count', '')} if each row is one unit."
        table.doubt(text, one.name, refuses=evidence == 2)
    return [one for _, _, one in found]


def _chance_of_order(low: Floats, high: Floats) -> float:
    """The chance that every `low` is at most its `high`, were they paired at random."""
    fitting, rank = np.searchsorted(np.sort(low), np.sort(high), "right"), np.arange(len(low))
    return math.exp(np.log((fitting - rank) / (len(low) - rank)).sum())


def _doubt_second_time(table: RawTable, one: Further, outcomes: Outcomes) -> bool:
    """Warn of a column that is always before the time, as an entry or a last inspection is."""
    named, heading, time = table.vocabulary.named, one.column.heading, outcomes.last_seen
    if "time" not in table.columns or "tested" in table.columns or one.is_measured:
        return False
    there = one.filled & np.isfinite(one.values)
    values, time = one.values[there], time[there]
    listed = there[: len(values)].all() and not there.all() and np.isfinite(outcomes.upper).all()
    if listed and len(values) and values.min() >= outcomes.upper.max():
        table.unlisted = f"Column {quoted(one.column.name)} may list the times of survivors."
        return True
    if len(values) < 3 or values.min() < 0 or not values.any() or (values == time).all():
        return False
    option, name, own = table.vocabulary.option, one.column.name, table.columns["time"].name
    # The same time in another unit, or on another clock, is no news.
    ratio = values / np.maximum(time, 1e-300)
    rescaled = np.ptp(ratio) < 0.1 * np.median(ratio) and not 0.5 < np.median(ratio) < 2
    ranked = (np.sort(values) == np.arange(1, len(values) + 1)).all()
    if rescaled or ranked:
        return False
    if (values <= time).all() and not {"entry", "lower"} & {*table.columns, *named}:
        hinted = heading.role == "lower" or bool(re.search(r"\bat (install|start)", heading.key))
        hinted = hinted or (
            heading.role == "begin" and not any(x.heading.role == "finish" for x in table.ignored)
        )
        zeros = np.mean(values == 0) > 0.15 and values.max() > 0.25 * np.median(time)
        if (
            hinted
            or (zeros and len(np.unique(values)) > 4)
            or _chance_of_order(values, time) < 0.002
        ):
            ways = [
                f"{option('entry', name)} if it is the age from which each unit was seen",
                f"{option('lower', name, upper=own)} if it is the last inspection passed",
            ]
            looks = np.isin(values[values > 0], time).mean() > 0.5
            table.doubt(
                f"Column {quoted(name)} is never after the time, and was not used. Give "
                f"{'; '.join(ways[::-1] if looks else ways)}; or "
                f"{option('entry', '')} if neither. If it is an hour meter's reading when the unit "
                "was new, give the difference as the time.",
                one.name,
            )
            return True
    if _EARLIER_AGE.search(heading.key) and "entry" not in {*table.columns, *named}:
        table.doubt(
            f"Column {quoted(name)} was not used. If it is each unit's age when the test began, "
            f"add it to the times and give {option('entry', name)}; if not, {option('entry', '')}.",
            one.name,
        )
        return True
    after = (values >= time).all() and heading.role not in ("time", "finish")
    if after and "upper" not in named and _chance_of_order(time, values) < 0.001:
        table.doubt(
            f"Column {quoted(name)} is never before the time, and was not used. Give "
            f"{option('lower', own, upper=name)} if each unit failed between the two, or "
            f"{option('upper', '')} if not.",
            one.name,
        )
        return True
    main = table.columns["time"].heading
    alike = heading.unit("time") in {main.unit("time"), "min"} - {""}
    alike = (alike or heading.key == f"{main.key} 1") and not re.search("step|stage", heading.key)
    if alike and one.varies and not named.keys() & {"time", "entry", "upper"}:
        table.doubt(
            f"Column {quoted(name)} holds times too, and was not used. Give {option('time', own)} "
            "if that column holds every life in full; or else work the lives out in one column.",
            one.name,
        )
        return True
    return False


def _doubt_curve(table: RawTable, one: Further, outcomes: Outcomes) -> bool:
    """Warn of a column that moves one way from readout to readout, as the share failed does."""
    time, option = outcomes.upper, table.vocabulary.option
    settled = {"count", "tested", "status", "censored"} & {*table.columns, *table.vocabulary.named}
    if settled or one.column.heading.unit("time") or not 3 < len(np.unique(time)) == len(time):
        return False
    order = np.argsort(time)
    moves = np.diff(one.values[order])
    if not (np.isfinite(time).all() and moves.any() and ((moves >= 0).all() or (moves <= 0).all())):
        return False
    # Ranks and rack numbers move by equal amounts, and the time in another unit at an equal rate.
    rate, sizes = moves / np.diff(time[order]), np.abs(moves[moves != 0])
    even = sizes.max() < 1.5 * sizes.min() or np.ptp(rate) < 0.1 * np.abs(rate).max()
    if even or not _are_readouts(outcomes):
        return False
    table.doubt(
        f"Each row was read as one failure, but column {quoted(one.column.name)} may be a number "
        "or share of units, failed or working. If so, list the failures to date under the header "
        f"'Cumulative failures', and the units under 'Tested'; if not, give {option('count', '')}.",
        one.name,
    )
    return True


def _doubt_removals(table: RawTable, one: Further, outcomes: Outcomes) -> bool:
    counts = one.values[one.filled]
    if {"status", "censored", "removed"} & {*table.vocabulary.named} or "removed:" in table.columns:
        return False
    survivor = np.isinf(outcomes.upper)
    if any(np.array_equal(one.values, flags) for flags in (survivor, ~survivor)):
        return False  # It is the status again.
    if (counts % 1).any() or not counts.any() or one.unit or one.column.heading.unit("time"):
        return False
    # Where all that are listed failed, a column of mostly none is the progressive scheme.
    sparse = not survivor.any() and np.mean(np.nan_to_num(one.values) == 0) >= 0.3
    if not (
        _REMOVALS.search(one.column.heading.key)
        or (sparse and 0 <= counts.min() <= counts.max() < 200)
    ):
        return False
    option, name = table.vocabulary.option, one.column.name
    remedy = f"give {option('removed', name)}; if not, {option('removed', '')}"
    if table.columns.keys() & {"status", "censored"}:
        remedy = "give them rows of their own, as survivors"
    table.doubt(
        f"Column {quoted(name)} was not used. If it counts units taken off the test, {remedy}.",
        one.name,
    )
    return True


def _doubt_dittos(table: RawTable, outcomes: Outcomes) -> None:
    """Merged cells saved as text leave blanks below a bound, and those would be survivors."""
    if (
        "upper" not in table.columns
        or "count" in table.columns
        or len(table.columns["upper"].cells) < 4
    ):
        return
    blank, lower = ~table.columns["upper"].cells.filled, outcomes.lower
    opens = np.flatnonzero(blank[1:] & ~blank[:-1] & (lower[1:] == lower[:-1]))
    shown = outcomes.upper[~blank]
    if (
        len(opens) > 1
        and len(np.unique(shown)) == len(shown)
        and not {"status", "censored"} & {*table.columns}
    ):
        table.doubt(
            f"Each blank in column {quoted(table.columns['upper'].name)} was read as a survivor. "
            "If a blank stands for the value above it, as merged cells do, fill it in."
        )


def judge_columns(
    table: RawTable, further: list[Further], outcomes: Outcomes, profile: Ints, *, stressed: bool
) -> None:
    """Record a doubt for each of the `further` columns that seems to bear on the lives."""
    _doubt_dittos(table, outcomes)
    doubted = {name for doubt in table.doubts for name in doubt.columns}
    stresses = [x for x in further if x.numeric and (x.unit or x.column.heading.role == "stress")]
    stresses = [one for one in stresses if one.name in doubted and one.filled.all()]
    suspects = [
        replace(one, values=np.where(np.isinf(one.values), np.nan, one.values))
        if one.numeric
        else one
        for one in further
        if one.name not in doubted and (one.varies or one.numeric) and not one.column.holds_stamps
    ]
    if not suspects:
        return
    strata = distinct_rows([profile, *(one.values[outcomes.origin] for one in stresses)])[1]
    numeric = [one for one in suspects if one.numeric]
    named = [one for one in numeric if _REMOVALS.search(one.column.heading.key)]
    found = _doubt_counts(table, [x for x in numeric if x not in named], outcomes, strata)
    found += [x for x in numeric if _doubt_curve(table, x, outcomes)]
    for doubt in (_doubt_removals, _doubt_second_time):
        found += [x for x in numeric if x not in found and doubt(table, x, outcomes)]
    rest = [one for one in suspects if one not in found]
    doubt_groups(
        table,
        [one for one in rest if one.column.heading.role in (None, "status")],
        outcomes,
        strata,
        stressed=stressed,
    )
