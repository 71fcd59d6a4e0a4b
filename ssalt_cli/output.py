"""Standard output: a result as text, or as one strict JSON object."""

import json
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ssalt_sym.display import Result


def _strict(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(content: Mapping[str, Any]) -> None:
    """Print `content` with every non-finite number as null."""
    print(json.dumps(_strict(content), indent=2, allow_nan=False))


def show(result: "Result", as_json: bool) -> None:
    """Print a result in the form asked for."""
    if as_json:
        print_json(result.to_dict())
    else:
        print(result)
