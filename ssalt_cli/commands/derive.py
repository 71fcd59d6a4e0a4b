"""`ssalt derive`."""

import dataclasses
import sys
from pathlib import Path
from typing import Annotated

import typer

from ssalt_cli.formula_options import FormulaOptions
from ssalt_cli.options import Json, ModelOptions, given_options, option
from ssalt_cli.output import print_json
from ssalt_sym.errors import InputError, require_choice
from ssalt_sym.files import check_folder, check_output, make_folder, write_all, write_text

_SUFFIXES = {"markdown": ".md", "latex": ".tex", "text": ".txt", "numpy": ".py"}
_FOR_A_MODEL = (
    *(
        field.name
        for group in (ModelOptions, FormulaOptions)
        for field in dataclasses.fields(group)
    ),
    "only",
)


def derive(
    context: typer.Context,
    papers: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PAPER]...", help="Write only these papers' pages; see verify."),
    ] = None,
    *,
    model_options: ModelOptions,
    formula_options: FormulaOptions,
    only: Annotated[
        str | None, option("NAMES", "Only these formulas, such as cdf,aging_intensity,mle.")
    ] = None,
    form: Annotated[
        str | None,
        option("NAME", "text, markdown, latex, or numpy (a standalone module).", "--format"),
    ] = None,
    out: Annotated[
        str | None,
        option("PATH", "A file for a model's formulas, or a folder for the papers' pages."),
    ] = None,
    json: Json = False,
) -> None:
    """Print a model's formulas; or, given no model, write the papers' to docs/formulas."""
    if given_options(context).isdisjoint(_FOR_A_MODEL):
        _write_pages(papers or [], form or "markdown", Path(out or "docs/formulas"), json)
        return
    if papers:
        raise InputError("Name papers or state a model, not both.")
    from ssalt_sym.formulas.printing.export import export

    if out is not None:
        check_output(out)
        form = form or {suffix: name for name, suffix in _SUFFIXES.items()}.get(Path(out).suffix)
    derived, other = formula_options.derive(model_options.build())
    model, steps = derived.model, derived.steps
    names = [name.strip() for name in only.split(",")] if only else []
    text = export(derived.likelihood, form or "text", names, other.life if other else None)
    if out is not None:
        write_text(out, text)
    if json:
        print_json(
            {"model": model.to_dict(), "steps": steps, "format": form or "text", "text": text}
        )
    else:
        print(text if out is None else f"Wrote {out}\n", end="")


def _write_pages(names: list[str], form: str, folder: Path, json: bool) -> None:
    from derivations.ledger import Ledger
    from derivations.pages import paper_page, rules_page
    from derivations.registry import KEYS, load_paper

    form = require_choice("format for a paper", form, ("markdown", "latex", "text"))
    check_folder(folder)
    pages = {} if names else {"step-rules": rules_page(form)}
    changed: list[str] = []
    for paper in [load_paper(name) for name in names or KEYS]:
        print(f"Checking {paper.key}", file=sys.stderr)
        ledger = Ledger([check.run() for check in paper.checks])
        pages[paper.key] = paper_page(paper, ledger, form)
        changed += ledger.warnings
    if changed:
        print("\n".join([*changed, "Nothing was written. See `ssalt verify`."]), file=sys.stderr)
        raise typer.Exit(1)
    make_folder(folder)
    files = {folder / f"{key}{_SUFFIXES[form]}": text for key, text in pages.items()}
    write_all(files)
    if json:
        print_json({"files": [*map(str, files)]})
    else:
        print("\n".join(f"Wrote {path}" for path in files))
