"""How a result came about, so that it can be traced and made again."""

import hashlib
import os
import platform
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from ssalt_sym.display import Cell, Result, Table
from ssalt_sym.results.report.context import COMMAND_LINE, Context
from ssalt_sym.version import __version__

_LIBRARIES = ("NumPy", "SciPy", "SymPy", "PyMC")


@dataclass(frozen=True)
class Record:
    """`checksums` has the SHA-256 of each input. `command` is empty for a call from Python."""

    title: str
    command: str
    version: str
    seed: int | None
    checksums: Mapping[str, str]

    @classmethod
    def of(cls, context: Context, title: str | None, read: Iterable[str] = ()) -> "Record":
        """`read` names the files that were read beside the data."""
        checksums = dict(context.data.source.checksums if context.data else {})
        for name in filter(None, (context.saved, *read)):
            if os.path.isfile(name):  # noqa: PTH113 (Path raises for a long name)
                checksums[name] = hashlib.sha256(Path(name).read_bytes()).hexdigest()
        libraries = [
            f"{name} {found.version}"
            for name in _LIBRARIES
            if (found := next(iter(metadata.distributions(name=name)), None))
        ]
        beneath = ", ".join([f"Python {platform.python_version()}", *libraries])
        version = f"ssalt {__version__} ({beneath})"
        return cls(title or "", COMMAND_LINE.get(), version, context.seed, checksums)

    def table(self, result: Result) -> Table:
        """What a result says in words, and this record."""
        rows: list[tuple[str, Cell]] = [
            ("title", self.title),
            ("verdict", result.conclusion()),
            ("answer", result.headline()),
            ("data", result.opening()),
            *(("warning", text) for text in result.warnings),
            *(("assumption", text) for text in result.premises()),
            ("command", self.command),
            ("version", self.version),
            ("seed", "" if self.seed is None else str(self.seed)),
            *(("input", f"{name}, SHA-256 {digest}") for name, digest in self.checksums.items()),
        ]
        return Table("Summary", ["", ""], [row for row in rows if row[1]])
