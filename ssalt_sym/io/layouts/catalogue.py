"""The layouts by name, and the search for each way in which a table's columns match one."""

from collections.abc import Callable
from typing import NamedTuple

from ssalt_sym.io.column_names import same_name
from ssalt_sym.io.layouts.accounts import read_one_shot, read_progressive, read_tally
from ssalt_sym.io.layouts.failed_at import find_failed_at, read_failed_at
from ssalt_sym.io.layouts.histories import find_histories, read_histories
from ssalt_sym.io.layouts.lists import (
    find_status,
    find_surpyval,
    find_times,
    read_intervals,
    read_surpyval,
    read_times,
)
from ssalt_sym.io.layouts.measurements import find_measurements, refuse_measurements
from ssalt_sym.io.layouts.reading import Match, Outcomes
from ssalt_sym.io.layouts.serial_ranges import find_serial_ranges, read_serial_ranges
from ssalt_sym.io.layouts.tallies import find_progressive, find_tallies
from ssalt_sym.io.layouts.two_times import find_pairs, read_clocks
from ssalt_sym.io.numbers import NumberReader
from ssalt_sym.io.table import RawTable


class Layout(NamedTuple):
    """What `read`s a table in this way, refusing it if an invariant fails; and what it `means`."""

    read: Callable[[RawTable, NumberReader], Outcomes]
    means: str


LAYOUTS = {
    "times": Layout(read_times, "each row ended at exactly its time"),
    "intervals": Layout(read_intervals, "each failure came between its row's two times"),
    "late-entry": Layout(read_times, "each unit was seen from the one age until the other"),
    "own-clocks": Layout(read_clocks, "each unit was new at its row's first time"),
    "failed-at": Layout(read_failed_at, "a unit without a time of failure survived"),
    "serial-ranges": Layout(read_serial_ranges, "a row stands for all the units that it names"),
    "surpyval": Layout(read_surpyval, "the codes are SurPyval's"),
    "histories": Layout(read_histories, "a unit has a row for each readout or step"),
    "one-shot": Layout(read_one_shot, "each row is other units, seen once"),
    "readouts": Layout(read_tally, "each look at the same units gives the new failures"),
    "running-totals": Layout(read_tally, "each look at the same units gives the failures so far"),
    "still-working": Layout(read_tally, "each look at the same units gives those that still work"),
    "returns": Layout(read_tally, "each count is one shipment's new returns at one age"),
    "life-table": Layout(read_tally, "each row counts failures at exactly its time"),
    "progressive": Layout(read_progressive, "each row is a failure, and the units taken off at it"),
    "measurements": Layout(refuse_measurements, "the rows are measurements"),
}


def _obeys(table: RawTable, match: Match) -> bool:
    """Whether a match uses every column that the user named, and none of the roles denied."""
    if "id" in table.columns and "id" not in match.roles:
        return False
    names = [column.name for column in match.roles.values()]
    return match.layout == "measurements" or all(
        any(same_name(name, x) for x in names) if name else role not in match.roles
        for role, name in table.vocabulary.named.items()
        if role not in ("stress", "profile", "step", "mode")
    )


def find_matches(table: RawTable, numbers: NumberReader) -> list[Match]:
    """Every way to give the columns the roles of a layout, as far as the user's options allow."""
    find_status(table)
    found: list[Match] = []
    for find in (find_times, find_surpyval, find_pairs, find_failed_at):
        found += find(table, numbers)
    found += [*find_serial_ranges(table, found), *find_histories(table, numbers, found)]
    for find in (find_progressive, find_tallies, find_measurements):
        found += find(table, numbers)
    return [match for match in found if _obeys(table, match)]
