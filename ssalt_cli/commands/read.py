"""`ssalt read`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from ssalt_cli.data_options import DataOptions
from ssalt_cli.options import option
from ssalt_cli.output import Context, OutputOptions
from ssalt_sym.display import Result, Table, plural
from ssalt_sym.errors import InputError

if TYPE_CHECKING:
    from ssalt_sym.data.life_data import LifeData

_ROWS_SHOWN = 30
_ROWS_IN_JSON = 10_000


@dataclass(frozen=True, repr=False)
class Reading(Result):
    """How a file was understood, and the files that were `written` from it."""

    data: "LifeData"
    written: tuple[str, ...]
    warnings: tuple[str, ...]

    def headline(self) -> str:
        """Whether anything is in doubt, and what was written."""
        said = "Check the warnings before fitting." if self.warnings else "Nothing is in doubt."
        return said + f" Wrote {' and '.join(self.written)}." * bool(self.written)

    def _roles(self) -> dict[str, str | None]:
        source = self.data.source
        roles: dict[str, str | None] = {**source.roles, **dict.fromkeys(source.ignored_columns)}
        if source.mode_name:
            roles[source.mode_name] = " and ".join(filter(None, [roles[source.mode_name], "mode"]))
        return roles

    def _tidy(self, most: int) -> tuple[list[str], list[list[Any]], int]:
        from ssalt_sym.io.writing import constant_stresses, tidy_columns

        columns = tidy_columns(self.data, constant_stresses(self.data))
        rows = zip(*(values[:most].tolist() for values in columns.values()), strict=True)
        return list(columns), [list(row) for row in rows], len(next(iter(columns.values())))

    def tables(self) -> list[Table]:
        """The columns' roles, the steps with the notes, and the top of the tidy table."""
        roles = [
            [name, role or "none, unless a law names it"] for name, role in self._roles().items()
        ]
        header, rows, total = self._tidy(_ROWS_SHOWN)
        more = f"{plural(total - len(rows), 'more row')}: --output FILE.csv writes them all."
        return [
            Table("Columns", ["column", "role"], roles),
            self.data.table(),
            Table("Tidy table", header, rows, more * (total > len(rows))),
        ]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        header, rows, total = self._tidy(_ROWS_IN_JSON)
        return {
            "read": self.opening(),
            "columns": self._roles(),
            "data": self.data.to_dict(),
            "table": {"header": header, "rows": rows, "total_rows": total},
            "files": list(self.written),
            "warnings": list(self.warnings),
        }


def _context(data: "LifeData") -> Context:
    from ssalt_sym.results.report.gallery import schedule_picture

    return Context([schedule_picture(data)], data=data)


def read(
    source: DataOptions,
    *,
    out: Annotated[
        str | None, option("FILE.csv", "Write the tidy table.", "--output", "-o")
    ] = None,
    schedule_out: Annotated[
        str | None,
        option("FILE.csv", "With --output: write the schedule too.", "--schedule-output"),
    ] = None,
    output: OutputOptions,
) -> None:
    """Show how a file is read: each column's role, the rows left out, and the tidy table."""
    output.check(source.inputs, out, schedule_out)
    if schedule_out is not None and out is None:
        raise InputError("--schedule-output needs --output, the file for the data.")
    written = tuple(name for name in (out, schedule_out) if name is not None)
    if any(name.lower().endswith((".xlsx", ".xls", ".ods")) for name in written):
        raise InputError("The tidy table is written as CSV. Name it FILE.csv.")
    data = source.load()
    warnings = data.warnings
    if out is not None:
        from ssalt_sym.io.writing import constant_stresses, write_life_data

        write_life_data(data, out, schedule_out)
        if (
            schedule_out is None
            and len(data.steps) + len(data.steps.stress) > 1
            and not constant_stresses(data)
        ):
            warnings += (
                f"{out} does not hold the schedule. --schedule-output FILE.csv writes it.",
            )
    output.deliver(Reading(data, written, warnings), lambda: _context(data))
