"""What the classes of a pickle without a version are read as: records that run none of its code."""

import sys
from typing import Any, Self

import sympy as sp

from ssalt_sym.pickling import old_names
from ssalt_sym.pickling.stored import Stored, class_of

_UNCHANGED = ("Interval", "Rates", "Shown")
"""Tuples and numbers, which are made whole and have no state to migrate."""
_IN_FORMULAS = ("ssalt_sym.symbolic.stable", "ssalt_sym.symbolic.integrals")


class Relic:
    """An inner object: its attributes, or the `arguments` of a tuple or of a call."""

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        relic = super().__new__(cls)
        if arguments:
            vars(relic)["arguments"] = arguments
        return relic

    def __setitem__(self, key: Any, value: Any) -> None:
        """Inner dicts are caches, and are dropped."""


class _Public(Stored, is_kind=False):
    """A public object until it has its state, when `Stored` has it migrated."""

    def __new__(cls) -> Self:
        if cls.__name__ in old_names.HOLDERS:
            old_names.begin(sys._getframe(1))  # noqa: SLF001
        return super(Stored, cls).__new__(cls)


class _Function(sp.Dummy):
    """One of our functions within a cached SymPy expression, which must remain an expression."""

    def __new__(cls, *arguments: Any, **keywords: Any) -> Any:
        return sp.Dummy.__new__(cls)

    def __setstate__(self, state: Any) -> None:
        """It is dropped with the cache."""


def stand_in(module: str, name: str) -> Any:
    """What an old pickle gets for a class or a function."""
    if (module, name) not in old_names.PUBLIC:
        return _Function if module in _IN_FORMULAS else type(name, (Relic,), {})
    if name in _UNCHANGED:
        return class_of(name)
    bases = (_Public, dict) if name == "Parameters" else (_Public,)
    return type(name, bases, {}, is_kind=False)
