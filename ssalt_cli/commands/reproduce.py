"""`ssalt reproduce`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ssalt_cli.options import Json, StudyOptions, option
from ssalt_cli.output import print_json, show


def reproduce(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[STUDY]...",
            help="A study such as wu/example, a paper for all of its studies, or 'all'. With none, "
            "the studies are listed.",
        ),
    ] = None,
    *,
    out: Annotated[str, option("FOLDER", "Where the tables and figures go.")] = "reproduced",
    replications: Annotated[
        int | None, option("N", "The size of each simulation, in place of the paper's.")
    ] = None,
    study: StudyOptions,
    json: Json = False,
) -> None:
    """Rerun a paper's tables and figures, beside the published ones."""
    from derivations.registry import select_studies
    from derivations.reruns import Reruns, write_reproduction
    from ssalt_sym.files import check_folder

    studies = select_studies([] if names in (None, ["all"]) else names or [])
    if not names:
        if json:
            print_json({"studies": [{"id": one.id, "title": one.title} for one in studies]})
        else:
            print("\n".join(f"{one.id:32}{one.title}" for one in studies))
        return
    folder, found, files = check_folder(Path(out)), {}, {}
    for one in studies:
        print(f"Running {one.id}", file=sys.stderr)
        with study.running(one.id):
            found[one.id] = one.run(study.seed, replications)
        files[one.id] = write_reproduction(one.id, found[one.id], folder)
    show(Reruns(found, files, study.seed), json)
