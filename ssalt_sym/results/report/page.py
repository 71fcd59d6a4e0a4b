"""Fill the page's template."""

import base64
import hashlib
import re
from collections.abc import Sequence
from importlib import resources
from pathlib import PurePath
from typing import Any

import jinja2
from markupsafe import Markup

from ssalt_sym.display import Result, Table, format_cell, printable
from ssalt_sym.results.model_text import describe_statement
from ssalt_sym.results.report.context import Context
from ssalt_sym.results.report.figures import Rendered
from ssalt_sym.results.report.formulas import formulas_of
from ssalt_sym.results.report.record import Record

_ROWS_ON_FIRST_PAGE = 12
_FIGURE = re.compile(r"[\d.,e+%-]+")


def _asset(name: str) -> str:
    return (resources.files(__package__) / name).read_text(encoding="utf-8")


def _shown(value: Any) -> Any:
    return value if isinstance(value, Markup) else printable(str(value))


def _text_columns(table: Table) -> Sequence[bool]:
    """Which columns hold words, and so are set flush left and may wrap."""
    return [
        all(isinstance(row[i], str) or row[i] is None for row in table.rows)
        and not all(_FIGURE.fullmatch(str(row[i])) for row in table.rows)
        for i in range(len(table.header))
    ]


def _model(context: Context) -> str:
    if context.model is None:
        return ""
    stepped = context.steps > 1 or bool(context.data and context.data.steps.rate)
    return f"Model: {describe_statement(context.model, stepped=stepped)}"


def page_of(result: Result, context: Context, figures: Sequence[Rendered], record: Record) -> str:
    """The same arguments always give the same text."""
    environment = jinja2.Environment(
        autoescape=True,
        finalize=_shown,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(cell=format_cell, text_columns=_text_columns)
    style = _asset("page.css")
    tables, read = result.tables(), context.data.table().title if context.data else None
    data = next((x for x in tables if x.title == read and len(x.rows) <= _ROWS_ON_FIRST_PAGE), None)
    tables = [table for table in tables if table is not data]
    return environment.from_string(_asset("page.html")).render(
        subject=", ".join(PurePath(name).name for name in record.checksums),
        opening=result.opening(),
        headline=result.headline(),
        warnings=result.warnings,
        figures=figures,
        tables=tables,
        data=data,
        title=record.title or context.title,
        conclusion=result.conclusion(),
        premises=result.premises(),
        model=_model(context),
        formulas=formulas_of(context),
        record=record,
        style=Markup(style),
        style_hash=base64.b64encode(hashlib.sha256(style.encode()).digest()).decode(),
    )
