"""What a pickle holds: a version, the statement, the data and the results, and no class of ours.

Every pickle names `restore`, so that function can never move.
"""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from ssalt_sym.errors import InputError

FORMAT = 1


def restore(version: int, kind: str, record: Mapping[str, Any]) -> Any:
    """The object of this `kind`, such as "Fit", that `record` describes."""
    if version > FORMAT:
        raise InputError(
            f"This pickle has format {version}, and this ssalt reads {FORMAT}. Upgrade ssalt."
        )
    # The records know every layer, and every layer has classes that pickle.
    return import_module(f"{__name__}.records").read(kind, record)
