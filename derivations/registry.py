"""Find papers, checks and studies by name."""

import os
import runpy
from collections.abc import Sequence
from importlib import import_module

from derivations.paper import Check, Paper, Study
from ssalt_sym.errors import InputError, require_choice

KEYS = ("park-two-step", "park-three-step", "buono-kateri", "wang-ma", "wu")


def load_paper(name: str) -> Paper:
    """A bundled paper by its key, or the `PAPER` that a user's Python file defines."""
    if not name.endswith(".py"):
        key = require_choice("paper", name, KEYS)
        return import_module(f"derivations.{key.replace('-', '_')}").PAPER
    if not os.path.isfile(name):  # noqa: PTH113 (Path raises for a long name)
        raise InputError(f"There is no file {name}. Check the path.")
    try:
        paper = runpy.run_path(name).get("PAPER")
    except Exception as error:
        raise InputError(f"{name} stopped with {type(error).__name__}: {error}. Mend it.") from None
    if not isinstance(paper, Paper):
        raise InputError(f"{name} defines no paper. Add PAPER = Paper(key, citation) to it.")
    return paper


def _select(names: Sequence[str], kind: str) -> list:
    selected = {}
    for name in names or KEYS:
        key, _, item = (name, "", "") if name.endswith(".py") else name.partition("/")
        paper = load_paper(key)
        entries = {entry.id.partition("/")[2]: entry for entry in getattr(paper, kind)}
        if not entries:
            raise InputError(f"{name} has no {kind}. Register one with its PAPER.")
        for wanted in [require_choice(f"item of {paper.key}", item, entries)] if item else entries:
            selected[entries[wanted].id] = entries[wanted]
    return list(selected.values())


def select_checks(names: Sequence[str] = ()) -> list[Check]:
    """The checks of papers (`wu`) or single checks (`wu/5`); by default all."""
    return _select(names, "checks")


def select_studies(names: Sequence[str] = ()) -> list[Study]:
    """Likewise, the studies."""
    return _select(names, "studies")
