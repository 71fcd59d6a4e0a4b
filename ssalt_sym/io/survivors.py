"""Survivors that a list of failures leaves out: the signs of them, and adding them."""

import math
import re
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from ssalt_sym import limits
from ssalt_sym.arrays import Ints
from ssalt_sym.display import plural
from ssalt_sym.errors import InputError, option_text
from ssalt_sym.io.covariates import Further
from ssalt_sym.io.grid import Grid, quoted, spell
from ssalt_sym.io.layouts.reading import Outcomes
from ssalt_sym.io.schedules import Design
from ssalt_sym.io.status import SURVIVOR_REMARK, meaning
from ssalt_sym.io.table import Offer, RawTable

_UNITS = r"units?|samples?|specimens?|devices?|parts|pieces|pcs|duts?|items|prüfling\w*|proben"
_NUMBER = r"(?<![\d.,])\b(\d{1,12})\b(?![.,]\d)"
_ALIVE = (
    r"surviv|suspen|censor|still|unfailed|(did|had|have) ?n.t fail|not fail|passed|intact|remain"
)
_ON_TEST = re.compile(
    rf"(?i)\b(?:(?:{_UNITS})(?: on test| tested| size)?|n|qty|quantity|out of) ?[:=]? ?{_NUMBER}"
    rf"|(?:\d of |\d/(?=\d+ fail)){_NUMBER}|{_NUMBER} (?:{_UNITS})\b"
)
_OTHERS = re.compile(
    rf"(?i)\b(?:other|remaining|rest|further|survivors|suspensions|suspended|censored)\W*{_NUMBER}"
    rf"(?! ?(?:h|hrs?|hours|cycles)\b)|(?<!of ){_NUMBER} (?:of \d+ )?"
    rf"(?:(?:{_UNITS}) )?(?:were |are )?(?:others?|more|{_ALIVE})"
)
_LOOKS = re.compile(
    r"(?i)\b(red|green|yellow|blue|orange|gr[ae]y|pink|amber|black|white|rot|grün|gelb|colou?r\w*"
    r"|shad(ed|ing)|highlight\w*|bold|italics?|underlined?|struck|strike\w*|legend|key)\b|^="
)
_STATE = re.compile(rf"(?i)fail|running|\bok\b|alive|run.?out|broke|ausf|{_ALIVE}")


def refuse_colour_legend(table: RawTable, grids: Sequence[Grid]) -> None:
    """Stop if the table has no status, and a legend says that the look of a cell gives it."""
    if {"status", "censored", "failed", "upper"} & {*table.columns, *table.vocabulary.named}:
        return
    for grid in (x for x in grids if not x.in_memory):
        foot = [grid.cells[i].tolist() for i in range(len(grid.cells))[-20:]]
        for row in (*grid.top(), *foot):
            # In a row of data, a legend is to the side, and a colour may be the unit's own.
            dated = any(text[:1].isdigit() for text in row)
            aside = table.grid is grid and dated
            spare = [x.position for x in table.ignored if x.heading.key in ("", "legend", "key")]
            words = [x for j, x in enumerate(row) if x and (j in spare or not aside or " " in x)]
            line, alone = " ".join(words), len(words) == 1 and not dated
            named = words == [x.name for x in table.every_column if x.heading.text]
            cells = words if named else [line]
            keyed = any(_LOOKS.search(x) and _STATE.search(x) for x in cells)
            if keyed or (
                alone and len(row) > 1 and grid.separator is None and meaning(line) == "survived"
            ):
                table.ask(
                    f"the legend {quoted(line)} seems to give the status by the colour or the type "
                    "of a cell, which ssalt does not read. Add a status column of F and S.",
                    [Offer("if the look of the cells means nothing", columns={"status": ""})],
                )


def _stated_totals(remarks: str, listed: int, left: int, latest: float) -> dict[int, str]:
    """The numbers on test that the lines around the table may mean, and when each is right."""
    others = [int(x[1] or x[2]) for x in _OTHERS.finditer(remarks)]
    totals = {listed + n: f"{n:,} more survived" for n in others if n > left}
    sizes = [int(x[1] or x[2] or x[3]) for x in _ON_TEST.finditer(remarks)]
    values = [*map(int, re.findall(r"(?m)^\D+[ ,;:=](\d{1,15})(?: ?[^\W\d]+)?$", remarks))]
    if not (totals or sizes) and any(latest <= x < 2 * latest for x in values):
        sizes = [x for x in values if x <= 20 * listed and x < latest]
    return {
        n: f"{n:,} were on test" for n in sizes if n > listed and n not in others and not left
    } | totals


def _counted_down(further: list[Further], outcomes: Outcomes) -> Further | None:
    """A column that falls by one with each failure and does not reach 1, as units at risk do."""
    order = np.argsort(outcomes.upper, kind="stable")
    for one in further if len(order) > 4 else ():
        if one.numeric and not one.unit:
            values = one.values[outcomes.origin][order]
            if (np.diff(values) == -1).all() and 1 < values[-1] < 20 * len(order):
                return one
    return None


def doubt_unlisted(table: RawTable, further: list[Further], outcomes: Outcomes) -> None:
    """Speak up if something says that there were more units than the rows hold."""
    listed, left = int(outcomes.count.sum()), int(outcomes.count @ np.isinf(outcomes.upper))
    latest, remarks = (
        float(outcomes.last_seen.max()),
        re.sub(r"(?<=\d),(?=\d{3})", "", table.remarks),
    )
    totals, said = _stated_totals(remarks, listed, left, latest), table.unlisted * (not left)
    if totals or (not left and SURVIVOR_REMARK.match(remarks)):
        said = "The lines around the table speak of more units than the rows hold."
    elif not left and (one := _counted_down(further, outcomes)):
        said = f"Column {quoted(one.column.name)} counts down as units at risk do, but not to 1."
    for one in () if left else (x for x in further if x.numeric and not x.varies):
        if one.column.heading.suggests("tested", "shipped") and one.values[0] > listed:
            said = f"Column {quoted(one.column.name)} may give the number on test."
    if not said:
        return
    times = {*map(float, re.findall(r"(?<![\d./-])\d+(?:\.\d+)?(?![\d/-])", remarks))}
    stops = [
        spell(x)
        for x in times
        if latest <= x < 20 * latest and x not in totals and x + listed not in totals
    ]
    offers = [
        Offer(f"if {when} until {x}", units=n, stop=x) for n, when in totals.items() for x in stops
    ]
    total, when = next(iter(totals.items()), (None, "others survived"))
    otherwise = (
        f"If {when}, give {option_text('--units', total)}, the number on test with the failures, "
        f"and {option_text('--stop')}, the time at which the rest left; or give those rows."
    )
    text = said + " Every unit was read as failed." * (not left)
    if "more survived" in when and not left:
        table.ask(
            f"the lines around the table say that {when}, but no row has them.", offers, otherwise
        )
    table.query(text, offers, otherwise=otherwise)


def _stop_time(stop: Any, outcomes: Outcomes) -> float:
    present, name = outcomes.count > 0, option_text("--stop")
    if isinstance(stop, str) and stop.strip().casefold() == "last":
        failures = outcomes.upper[present & np.isfinite(outcomes.upper)]
        if not len(failures):
            raise InputError(f"{name} is 'last', but nothing failed. Give the time of the stop.")
        time = float(failures.max())
    else:
        try:
            time = float(stop)
        except (TypeError, ValueError):
            time = math.nan
    if not 0 < time < math.inf:
        raise InputError(f"{name} is {stop!r}. Give a time above 0, such as 1500, or 'last'.")
    latest = outcomes.last_seen[present].max()
    if time < latest:
        raise InputError(
            f"{name} puts the end of the test at {spell(time)}, but the data run to "
            f"{spell(latest)}. Give a stop at or after that time."
        )
    return time


def add_survivors(
    table: RawTable, outcomes: Outcomes, design: Design, profile: Ints, units: Any, stop: Any
) -> tuple[Outcomes, Ints]:
    """Make the rows up to `units`, with survivors at `stop` (a time, or "last")."""
    given, stopped = option_text("--units"), option_text("--stop")
    if units is None:
        raise InputError(f"{stopped} needs {given}, the number of units that went on test.")
    whole = isinstance(units, Real) and not isinstance(units, bool) and units % 1 == 0
    if not whole or not 1 <= units <= limits.UNITS:
        raise InputError(f"{given} is {units!r}. Give a whole number from 1 to {limits.UNITS:.0e}.")
    listed, total = int(outcomes.count.sum()), int(units)
    if total < listed:
        table.refuse(
            f"the rows hold {listed:,} units, but {given} is {total:,}. "
            "Give the number that went on test, failures included."
        )
    time = None if stop is None else _stop_time(stop, outcomes)
    if total == listed:
        table.note(f"All {total:,} units are listed, so no survivors were added.")
        return outcomes, profile
    rest = plural(total - listed, "unit")
    grouped = len(design.schedules) > 1 or any(x.refuses and x.columns for x in table.doubts)
    if table.layout == "one-shot" or grouped:
        table.refuse(
            f"{given} leaves {rest} unlisted, and the test has several groups that they "
            f"could belong to. List the survivors in the file; leave out {given} and {stopped}."
        )
    if time is None:
        table.refuse(
            f"{given} leaves {rest} that did not fail. Say when the test stopped with "
            f"{stopped}, or give {option_text('--stop', 'last')} if it stopped at the last failure."
        )
    if time > design.ends[0] * (1 + 1e-9):
        raise InputError(
            f"{stopped} is {spell(time)}, after the schedule's end, {spell(design.ends[0])}. Add "
            "the later steps, or leave the last step's end or duration empty if it ran on."
        )
    table.note(f"Added {plural(total - listed, 'survivor')} at the stop, time {spell(time)}.")
    extended = Outcomes(
        np.append(outcomes.lower, time),
        np.append(outcomes.upper, np.inf),
        np.append(outcomes.count, total - listed),
        np.append(outcomes.origin, -1),
        np.append(outcomes.entry, 0),
    )
    return extended, np.append(profile, 0)
