"""`ssalt verify`."""

from typing import Annotated

import typer

from ssalt_cli.options import Json
from ssalt_cli.output import show


def verify(
    papers: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[PAPER]...",
            help="park-two-step, park-three-step, buono-kateri, wang-ma or wu; one check, such as "
            "wu/5; or a Python file with a paper of your own, which is run. By default, all five.",
        ),
    ] = None,
    json: Json = False,
) -> None:
    """Check the papers' equations. Exits with 1 if a check broke or changed its verdict."""
    import derivations

    ledger = derivations.verify(*papers or ())
    show(ledger, json)
    raise typer.Exit(0 if ledger.passed else 1)
