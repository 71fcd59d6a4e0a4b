"""An unpickled result that answers from its stored numbers, and is rebuilt once more is asked."""

from collections.abc import Callable, Mapping
from copy import copy
from functools import cache
from typing import Any

_PENDING = "_pending"
_NEEDS_NOTHING = {"__class__", "__reduce_ex__"}


def _own(value: object) -> dict[str, Any]:
    return object.__getattribute__(value, "__dict__")


def become(target: object, other: object) -> None:
    """Make `target` what `other` is. Pickle hands out an object before it is known what it is."""
    object.__setattr__(target, "__dict__", dict(_own(other)))
    object.__setattr__(target, "__class__", type(other))


def _answer(self: object, name: str) -> Any:
    if name not in _NEEDS_NOTHING and (pending := _own(self).get(_PENDING)):
        build, known = pending
        if name in known:
            value = known[name]
            return copy(value) if isinstance(value, dict) or hasattr(value, "tolist") else value
        built = build()
        vars(built)  # which may be deferred too
        become(self, built)
    return object.__getattribute__(self, name)


@cache
def _waiting(cls: Any) -> Any:
    members = {"__getattribute__": _answer, "__module__": cls.__module__, "__doc__": cls.__doc__}
    return type(cls)(cls.__name__, (cls,), members, is_kind=False)


def deferred(cls: type, build: Callable[[], Any], known: Mapping[str, Any]) -> Any:
    """An instance of `cls` that has the `known` members, and turns into `build()` for any other."""
    made = object.__new__(_waiting(cls))
    _own(made)[_PENDING] = build, known
    return made
