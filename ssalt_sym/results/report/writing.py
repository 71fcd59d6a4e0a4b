"""Write a result's report, tables and plots. Each file is written whole, and all or none."""

from collections.abc import Iterable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from ssalt_sym.display import Result
from ssalt_sym.errors import InputError, option_text, require_choice
from ssalt_sym.files import check_folder, check_output, make_folder, write_all
from ssalt_sym.results.report.context import Context, context_of
from ssalt_sym.results.report.record import Record

_GALLERIES = {"ssalt_sym": "ssalt_sym.results.report.gallery", "ssalt_bayes": "ssalt_bayes.gallery"}


def context_for(result: Result) -> Context:
    """The pictures, model and data of any result."""
    source = getattr(result, "source", result)
    if gallery := _GALLERIES.get(type(source).__module__.partition(".")[0]):
        import_module(gallery)
    return context_of(source, result)


@dataclass(frozen=True)
class Outputs:
    """Where the `report`, the tables (`export`) and the folder of `plots` go, if anywhere."""

    report: str | Path | None = None
    export: str | Path | None = None
    plots: str | Path | None = None
    plot_format: str = "png"
    title: str | None = None

    def check(self, inputs: Iterable[str | Path | None] = (), *others: str | None) -> None:
        """Refuse what cannot be written, of these or of `others`, before any work is done."""
        inputs, files = list(inputs), (self.report, self.export, *others)
        targets = [check_output(one, inputs) for one in files if one is not None]
        if self.report and Path(self.report).suffix.lower() in (".pdf", ".xlsx", ".docx", ".csv"):
            raise InputError("A report is HTML. Name it FILE.html, and print it from a browser.")
        if self.export is not None and Path(self.export).suffix.lower() not in (".xlsx", ".csv"):
            raise InputError(
                f"Cannot write tables to {self.export}. Name it FILE.xlsx or FILE.csv."
            )
        require_choice("plot format", self.plot_format, ("png", "svg"))
        if self.plots is not None:
            targets.append(check_folder(Path(self.plots)).resolve())
        if len(set(targets)) < len(targets):
            raise InputError("Two outputs have the same name. Give each its own.")

    def write(self, result: Result, context: Context, read: Iterable[str] = ()) -> list[Path]:
        """Return the files written. `read` names the inputs beside the data."""
        record, files = Record.of(context, self.title, read), dict[Path, Any]()
        self.check(record.checksums)
        if self.plots is not None and not context.pictures:
            raise InputError(f"This result has no plots. Leave out {option_text('--plots')}.")
        if self.report is not None or self.plots is not None:
            from ssalt_sym.results.report import figures

            kind = None if self.plots is None else self.plot_format.lower()
            drawn = figures.render_all(context.pictures, self.report is not None, kind)
        if self.report is not None:
            from ssalt_sym.results.report.page import page_of

            files[Path(self.report)] = page_of(result, context, drawn, record)
        if self.export is not None:
            from ssalt_sym.results.report import sheets

            path, tables = Path(self.export), [*result.tables(), record.table(result)]
            files[path] = (sheets.as_csv if path.suffix.lower() == ".csv" else sheets.as_workbook)(
                tables
            )
        if self.plots is not None:
            make_folder(Path(self.plots))
            for one in filter(lambda one: one.file, drawn):
                path = Path(self.plots, f"{one.name}.{kind}")
                check_output(path, record.checksums)
                files[path] = one.file
        write_all(files)
        return list(files)


def _write(result: Any, outputs: Outputs) -> list[Path]:
    if not isinstance(result, Result):
        raise InputError(
            f"{type(result).__name__} is not a result. Give a summary, a fit, a posterior, a "
            "comparison or a plan first, and then the path."
        )
    outputs.check()
    if callable(summary := getattr(result, "summary", None)):
        result = summary()
    return outputs.write(result, context_for(result))


def write_report(result: Result, path: str | Path, *, title: str | None = None) -> None:
    """Write what `--report` writes: one HTML page that needs no script and no network.

    `result` is a summary, such as `fit.summary(55)`, or any other result. A fit or a posterior
    stands for its default summary.
    """
    _write(result, Outputs(report=path, title=title))


def write_tables(result: Result, path: str | Path, *, title: str | None = None) -> None:
    """Write what `--export` writes: every table of `result`, to FILE.xlsx or FILE.csv."""
    _write(result, Outputs(export=path, title=title))


def write_plots(result: Result, folder: str | Path, *, format: str = "png") -> list[Path]:
    """Write what `--plots` writes: the report's plots, as "png" or "svg". Returns the files."""
    return _write(result, Outputs(plots=folder, plot_format=format))
