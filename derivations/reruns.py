"""Rerun studies, and write their tables and figures."""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from derivations.paper import Reproduction
from ssalt_sym.display import Result, Table
from ssalt_sym.files import make_folder, write_all
from ssalt_sym.io.writing import csv_text


def write_reproduction(study: str, found: Reproduction, folder: Path) -> list[Path]:
    """Write CSV and PNG files named after the study's paper. None appears until all are ready."""
    make_folder(folder)
    paper, files = study.partition("/")[0], dict[Path, str | bytes]()
    for name, table in found.tables.items():
        files[folder / f"{paper}-{name}.csv"] = csv_text(table.header, table.rows)
    for name, figure in found.figures.items():
        figure.savefig(picture := io.BytesIO(), format="png", dpi=130)
        files[folder / f"{paper}-{name}.png"] = picture.getvalue()
    write_all(files)
    return list(files)


@dataclass(frozen=True, repr=False)
class Reruns(Result):
    """What each study found, and the files that it wrote."""

    found: Mapping[str, Reproduction]
    files: Mapping[str, list[Path]]
    seed: int

    @property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(text for one in self.found.values() for text in one.warnings)

    def headline(self) -> str:
        return " ".join(f"{study}: {one.summary}" for study, one in self.found.items())

    def tables(self) -> list[Table]:
        written = [[str(path)] for paths in self.files.values() for path in paths]
        tables = [table for one in self.found.values() for table in one.tables.values()]
        return [*tables, Table(f"Written with seed {self.seed}", ["file"], written)]

    def to_dict(self) -> dict[str, Any]:
        studies = [
            {
                "id": study,
                "summary": one.summary,
                "tables": {
                    name: [dict(zip(table.header, row, strict=True)) for row in table.rows]
                    for name, table in one.tables.items()
                },
                "files": list(map(str, self.files[study])),
            }
            for study, one in self.found.items()
        ]
        return {"studies": studies, "seed": self.seed, "warnings": list(self.warnings)}
