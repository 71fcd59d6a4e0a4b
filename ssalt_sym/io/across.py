"""A column for each readout, age or calendar month, laid out as a row for each."""

import re
from collections import defaultdict

import numpy as np

from ssalt_sym.arrays import Bools, Floats
from ssalt_sym.io import units
from ssalt_sym.io.column_names import Heading
from ssalt_sym.io.grid import TEXT, Cells, quoted
from ssalt_sym.io.labels import loose
from ssalt_sym.io.numbers import MISSING
from ssalt_sym.io.status import meaning
from ssalt_sym.io.table import TOTAL, Column, RawTable, listing

_TITLE = re.compile(r"(\D*?)(\d{1,3}(?:,\d{3})+|\d{1,12}(?:[.,]\d\d?)?)(\D*)")
_FILLER = re.compile(r"[tm]|mis|age|at|after|by|readout|fail\w*|rejects?|returns?|cum\w*")


def times_across(row: list[str], *, bare: bool = True) -> tuple[dict[int, float], str]:
    """The time in each header such as "168 h", if they are in order; and the words they share."""
    forms: dict[str, dict[int, float]] = defaultdict(dict)
    for j, text in enumerate(row):
        if match := _TITLE.fullmatch(text[:60]):
            words = [units.time_unit(x) or x for x in units.words(f"{match[1]} {match[3]}")]
            if any(map(units.time_unit, words)) or (bare and all(map(_FILLER.fullmatch, words))):
                number = re.sub(r",(?=\d{3})", "", match[2]).replace(",", ".")
                forms[" ".join(words)][j] = float(number)
    form, times = next(iter(forms.items())) if len(forms) == 1 else ("", {})
    for way in (times, dict(reversed(times.items()))):
        if len(way) > 1 and (np.diff([*way.values()]) > 0).all():
            return way, form
    return {}, ""


def _stack(columns: list[Column]) -> tuple[Cells, Bools]:
    """The columns' cells, and which of them say something."""
    cells = Cells(
        *(np.stack([getattr(x.cells, part) for x in columns], 1) for part in ("text", "number"))
    )
    return cells, cells.filled & ~np.isin(np.strings.lower(cells.text), list(MISSING))


def _counted(columns: list[Column]) -> Bools:
    """Which of the columns' cells hold something other than 0."""
    cells, given = _stack(columns)
    return given & (cells.number != 0) & (cells.text != "0")


def _shape(label: str) -> str:
    """The same for 'Jan 2026' and 'March 2027'."""
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", label))


def _by_calendar(table: RawTable) -> tuple[list[Column], Floats] | None:
    """A chart of returns, whose rows and columns name the same periods: each cell's age."""
    titles, rows = [loose(x.heading.text) for x in table.ignored], np.arange(len(table.rows))
    for at, cohort in enumerate(table.ignored[:5] if 1 < len(rows) < 1000 else ()):
        labels = [loose(text) for text in cohort.cells.tolist()]
        first = next((j for j, title in enumerate(titles) if title and title in labels), 0)
        own = [j for j in range(first, len(titles)) if _shape(titles[j]) == _shape(titles[first])]
        place = {titles[j]: k for k, j in enumerate(own) if not TOTAL.match(titles[j])}
        if first > at and len({*labels}) == len(rows) and len(place) > 1:
            known = np.array([row for row in rows if labels[row] in place])
            periods = np.array([place[labels[row]] for row in known])
            # A period that has no column is as far from the nearest that has as its row is.
            near = np.abs(rows[:, None] - known).argmin(axis=1)
            way = -1 if periods[0] > periods[-1] or (len(known) == 1 and known[0] == 0) else 1
            shipped = periods[near] + way * (rows - known[near])
            columns = [table.ignored[own[k]] for k in place.values()]
            return columns, np.arange(len(columns)) - shipped[:, None] * 1.0
    return None


def _check_ages(table: RawTable, columns: list[Column], ages: Floats, counted: Bools) -> Floats:
    """The ages in each column, once no return comes before its shipment."""
    for j in np.flatnonzero((counted & (ages < 0)).any(axis=0)).tolist():
        at = int((counted & (ages < 0))[:, j].argmax())
        table.refuse_cell(columns[j], at, "{} is a return before the shipment. Mend it.")
    if not (counted & (ages == 0)).any():
        return ages
    table.doubt(
        "Some units came back in the period of their shipment, which was read as a whole period in "
        "service. If they were dead on arrival, take them out of the returns and the shipments."
    )
    return ages + 1


def _age_from_periods(table: RawTable) -> None:
    """Give each row its age, if it has the periods of its shipment and of its returns."""
    periods = [x for x in table.ignored if x.heading.suggests("calendar")]
    periods.sort(key=lambda column: column.heading.suggests("returned"))
    counts = [x for x in table.every_column if x.heading.suggests("failed")]
    if len(periods) != 2 or not counts or not periods[1].heading.suggests("returned"):
        return
    shipped, returned = (column.cells.tolist() for column in periods)
    order = list(dict.fromkeys([*shipped, *returned]))
    if all(re.fullmatch(r"\d+|\d{4}-\d\d(-01.*)?", label) for label in order):
        order.sort(key=lambda label: (len(label), label))
    if len(order) < len({*shipped}) + len({*returned}) and len(order) < 1000:
        ages = np.diff([[*map(order.index, side)] for side in (shipped, returned)], axis=0)[0]
        counted = ~np.isin(counts[0].cells.tolist(), ["", "0"])
        ages = _check_ages(table, periods[1:], ages[:, None] * 1.0, counted[:, None])
        table.add("time", Cells.of_numbers(np.maximum(ages[:, 0], 0)))
        table.assign("time:", periods[1])


def _refuse_lots_across(table: RawTable) -> None:
    lots = [
        x for x in table.ignored if re.search(r"(?i)^(lot|batch|group|leg) \S+|\bn ?= ?\d", x.name)
    ]
    lots = [x for x in lots if all(re.fullmatch(r"\d+( ?/ ?\d+)?", text) for text in x.cells.few())]
    if len(lots) > 1 and table.columns.keys() <= {"time", "tested"} and len(table.rows) < 50:
        table.refuse(
            f"columns {listing(x.name for x in lots)} seem to count units, a lot in each. Give a "
            "row for each lot and readout, with the columns lot, readout, sample size and failed."
        )


def _states(cells: Cells, given: Bools) -> Cells | None:
    """The results as F and S, if all are words for those."""
    texts, index = cells[given].distinct()
    said = [
        {"p": "survived", "x": "failed", "\u2713": "survived"}.get(x.casefold()) or meaning(x)
        for x in texts
    ]
    return (
        Cells.of_text(np.array(said, TEXT)[index])
        if set() < {*said} <= {"failed", "survived"}
        else None
    )


def _looked_at(table: RawTable, columns: list[Column]) -> Bools:
    """Which cells under readouts or ages say what a look found. A blank may be a count of 0."""
    cells, given = _stack(columns)
    if not (filled := given.any(axis=1)).all():
        problem = "the row has no result. Write 0 for no failures, or P for a pass."
        table.refuse_cell(columns[0], int(filled.argmin()), problem)
    if _states(cells, given):
        return given
    shipped = any(x.heading.suggests("shipped") for x in table.every_column)
    sized = shipped or any(x.heading.suggests("tested") for x in table.every_column)
    if not sized and set() < cells[given].few() <= {"0", "1"}:
        table.refuse("the rows seem to be units. Under each time write P for a pass, or F.")
    ageing = shipped and (given[:, :-1] >= given[:, 1:]).all()
    if given.all() or ageing or (given & ~_counted(columns)).any():
        return given
    table.doubt(
        "A blank under a time was read as no failures if a later time has a result, and otherwise "
        "as not looked at. Write 0 wherever a look found no failures."
    )
    return np.maximum.accumulate(given[:, ::-1], axis=1)[:, ::-1]


def _melt(table: RawTable, columns: list[Column], ages: Floats, kept: Bools, words: str) -> None:
    """Make a row of each `kept` cell. The `words` are those that the headers share."""
    if not kept.any():
        table.refuse("no cell under the times holds a result. Fill them in.")
    cells, given = _stack(columns)
    states = _states(cells, given)
    values = states or cells.where(given, Cells.of_numbers(np.zeros(given.shape)))[kept]
    table.across = {column.name: "result at that time" for column in columns}
    table.ignored = [column for column in table.ignored if column not in columns]
    for role in table.having("failed", "cumulative", "status", "censored"):
        table.ignore(role)  # It sums up the row.
    table.keep(np.nonzero(kept)[0])
    timed = Heading("time", "time", next(filter(units.time_unit, words.split()), ""), "time")
    table.columns["time"] = Column(timed, Cells.of_numbers(ages[kept]), -1)
    role, table.readouts = "status" if states else "failed", True
    table.columns[role] = Column(Heading("results", words or role, "", role), values, -1)
    if states:
        table.add("id", Cells.of_numbers((table.rows + table.grid.first_row).astype(float)))


def lay_out_in_rows(table: RawTable) -> None:
    """Give the table a row for each of its rows and times, if the times run across it."""
    if table.having("time", "lower", "upper", "finish"):
        _refuse_lots_across(table)
        return
    times, words = times_across([column.heading.text for column in table.ignored])
    columns, ages = _by_calendar(table) or ([], np.zeros(0))
    # Shipments may be numbered as the ages are; but then some returns would come before them.
    if columns and not (times and (_counted(columns) & (ages < 0)).any()):
        if ages[:, 0].max() > 1:
            table.refuse(
                f"some units were shipped long before {quoted(columns[0].name)}. Add a column for "
                "each period since."
            )
        ages = _check_ages(table, columns, ages, _counted(columns))
        past = _stack(columns)[1].sum(axis=0)[::-1].cumsum()[::-1] > 0
        if not past.all():
            table.doubt(
                f"The columns from {quoted(columns[past.argmin()].name)} on are empty, and were "
                "read as still to come. Delete them; or write 0 if they had no returns."
            )
        _melt(table, columns, ages, (ages > 0) & past, "returns")
    elif times:
        columns, ages = (
            [table.ignored[j] for j in times],
            np.tile([*times.values()], (len(table.rows), 1)),
        )
        _melt(table, columns, ages, _looked_at(table, columns), words)
    else:
        _age_from_periods(table)
