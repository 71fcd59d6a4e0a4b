"""Put what was read into a LifeData, with an account of how it was understood."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ssalt_sym.arrays import Ints
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.source import Source
from ssalt_sym.io.column_names import MODE_NAME
from ssalt_sym.io.covariates import Further, labels_of
from ssalt_sym.io.grid import quoted
from ssalt_sym.io.labels import loose
from ssalt_sym.io.layouts.reading import Outcomes
from ssalt_sym.io.schedules import Design
from ssalt_sym.io.table import Column, RawTable

_SHOWN_AS = {
    "failed-at": "time of failure",
    "origin": "start of life",
    "reading": "time of reading",
}


def mode_column(table: RawTable) -> Column | None:
    """The column of failure modes. It may be the status too, and so has no role in the table."""
    if (name := table.vocabulary.named.get("mode")) is not None:
        return table.find(name, table.vocabulary.option("mode")) if name else None
    columns = [x for x in table.every_column if MODE_NAME.fullmatch(x.heading.key)]
    columns = [x for x in columns if x.heading.key == "mode"] or columns
    return columns[0] if len(columns) == 1 else None


def _roles(table: RawTable) -> dict[Column, str]:
    shown = {column: _SHOWN_AS.get(role, role) for role, column in table.columns.items()}
    return {
        column: shown[column].partition(":")[0]
        for column in table.every_column
        if column in shown and column.position >= 0
    }


def _role_notes(table: RawTable) -> list[str]:
    renamed = [
        f"{quoted(column.name)} as {role}"
        for column, role in _roles(table).items()
        if column.heading.text and not column.heading.key.startswith(role)
    ]
    return [f"Read from the {table.vocabulary.subject}: {', '.join(renamed)}."] if renamed else []


def describe_source(
    tables: Sequence[RawTable], checksums: Mapping[str, str], notes: list[str], design: Design
) -> Source:
    """How these tables were understood."""

    def name(table: RawTable, column: Column) -> str:
        return column.name + " (schedule)" * (table.vocabulary.subject == "schedule")

    notes = [*notes, *(note for one in tables for note in (*_role_notes(one), *one.notes))]
    return Source(
        checksums=checksums,
        ignored_columns=tuple(name(one, column) for one in tables for column in one.ignored),
        notes=tuple(dict.fromkeys(notes)),
        time_unit=design.time_unit,
        stress_unit=design.stress_unit,
        stress_name=design.stress_name,
        units=design.units,
        doubts=tuple(dict.fromkeys(doubt for one in tables for doubt in one.doubts)),
        roles={name(one, x): role for one in tables for x, role in _roles(one).items()}
        | dict(tables[0].across),
    )


def _by_outcome(one: Further, outcomes: Outcomes) -> np.ndarray:
    """A column's value for each outcome. Survivors that were added share it if all rows do."""
    values = one.values[outcomes.origin]
    if outcomes.origin[-1] < 0 and one.varies:
        values[-1] = np.nan if one.numeric else ""
    values.flags.writeable = False
    return values


def build_data(
    table: RawTable,
    outcomes: Outcomes,
    design: Design,
    profile: Ints,
    further: list[Further],
    source: Source,
) -> LifeData:
    """The data, with their failure modes and `further` columns."""
    mode, column = None, mode_column(table)
    if column and (labels := labels_of(column)) is not None:
        names, index = np.unique(labels, return_inverse=True)
        spelt = {loose(name): name for name in names[::-1].tolist()}
        labels = np.array([spelt[loose(name)] for name in names.tolist()])[index]
        mode = np.where(np.isfinite(outcomes.upper), labels[outcomes.origin], "")
        merged = ("Modes that differ only in letter case are one.",) * (len(spelt) < len(names))
        source = replace(source, mode_name=column.name, notes=source.notes + merged)
    data = LifeData(
        outcomes.lower,
        outcomes.upper,
        outcomes.count,
        schedule=design.schedules,
        profile=profile,
        source=source,
        entry=outcomes.entry if outcomes.entry.any() else None,
    )
    return data.replace(mode=mode, columns={x.name: _by_outcome(x, outcomes) for x in further})
