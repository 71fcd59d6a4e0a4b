"""The hooks by which a class is pickled as a record of plain values.

A dataclass that inherits `Stored`, as each `Result` does, is stored as its fields. One that holds
working parts is made by a `remembered` function, or has an entry in `records`. A record's kind is
the name of its class, so a class may move but a new name needs a new format.
"""

import sys
from collections.abc import Callable, Iterator, Mapping, MappingView, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from copy import copy, deepcopy
from functools import wraps
from importlib import import_module
from typing import Any, NamedTuple, Self, TypeVar, cast

from ssalt_sym.pickling import FORMAT, old_names, restore

C = TypeVar("C", bound=type)
F = TypeVar("F", bound=Callable[..., Any])

CALL = "_made_by"
_KINDS: dict[str, Any] = {}
_DEFINED_BY = [
    "ssalt_sym.LifeData",
    "ssalt_sym.Model",
    "ssalt_sym.compare",
    "ssalt_sym.planning.plan",
    "ssalt_sym.planning.demonstrate",
    "ssalt_bayes.load",
    "ssalt_bayes.exact_posterior",
    "ssalt_bayes.plan",
    "ssalt_sym.methods.aging.fit_by_aging",
    "ssalt_sym.methods.entropy.entropy_test",
    "ssalt_sym.methods.regions.joint_regions",
    "ssalt_sym.methods.storage.assess_storage",
    "ssalt_bayes.sample_monotone",
    "derivations.verify",
    "ssalt_sym.pickling.kept.KeptPlan",
]
"""Names whose import defines every kind."""
_verbatim = ContextVar("verbatim", default=False)


def public(name: str) -> Any:
    """What a dotted name such as "ssalt_sym.planning.plan" stands for."""
    module, _, last = name.rpartition(".")
    return getattr(import_module(module), last)


def class_of(kind: str) -> Any:
    """The class of a kind of record, wherever it is now; or None."""
    for name in _DEFINED_BY:
        if kind in _KINDS:
            break
        public(name)
    return _KINDS.get(kind)


@contextmanager
def verbatim() -> Iterator[None]:
    """Within this block objects pickle with their working, for a process of this same ssalt."""
    token = _verbatim.set(True)
    try:
        yield
    finally:
        _verbatim.reset(token)


def _as_record(value: Any) -> tuple[Any, ...]:
    kind = type(value).__name__
    record = import_module("ssalt_sym.pickling.records").write(kind, value)
    return restore, (FORMAT, kind, record)


def stored_value(cls: C) -> C:
    """For a named tuple or a number, which cannot inherit `Stored`."""
    _KINDS[cls.__name__] = cls
    cls.__reduce__ = _as_record  # type: ignore[method-assign, assignment]
    return cls


def _blank(cls: Any, items: Any = None) -> Any:
    made = super(Stored, cls).__new__(cls)
    if items:
        dict.update(made, items)
    return made


def _items(value: object) -> dict[Any, Any] | None:
    return dict(value) if isinstance(value, dict) else None


class Stored:
    """Pickles as a record. A copy keeps the working of the original, and so costs no refit."""

    def __init_subclass__(cls, *, is_kind: bool = True, **more: Any) -> None:
        super().__init_subclass__(**more)
        if is_kind and old_names.is_ours(cls.__module__):
            _KINDS[cls.__name__] = cls

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        if not (arguments or keywords) and old_names.holds_inner_classes(cls.__name__):
            old_names.begin(sys._getframe(1))  # noqa: SLF001 (only pickle calls these so)
        return super().__new__(cls)

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        if _verbatim.get() or not old_names.is_ours(type(self).__module__):
            state = (vars(self),)
            return _blank, (type(self), _items(self)), state
        return _as_record(self)

    def __setstate__(self, state: Any) -> None:
        """Verbatim state comes in a tuple. A bare dict is from a pickle without a version."""
        if isinstance(state, tuple):
            vars(self).update(*state)
        else:
            old_names.finish(self, state, sys._getframe(1))  # noqa: SLF001

    def __copy__(self) -> Self:
        # A copy may be altered, and is then no longer what the remembered call gives.
        state = {name: value for name, value in vars(self).items() if name != CALL}
        vars(made := _blank(type(self), _items(self))).update(state)
        return made

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        state = vars(self)
        made = memo[id(self)] = _blank(type(self), deepcopy(_items(self), memo))
        vars(made).update(deepcopy(state, memo))
        return made


class Call(NamedTuple):
    """A call of a public `function`, or of a method such as ".derive" of the first argument."""

    function: str
    arguments: Sequence[Any]
    keywords: Mapping[str, Any]
    keeps: Sequence[str] = ()
    """The members of its result that a pickle holds."""

    def run(self) -> Any:
        """Call it again."""
        if self.function.startswith("."):
            owner, *others = self.arguments
            return getattr(owner, self.function[1:])(*others, **self.keywords)
        return public(self.function)(*self.arguments, **self.keywords)


def _snapshot(value: Any) -> Any:
    """An argument as it is now, whatever its owner does with it later."""
    if isinstance(value, Stored):
        return value
    if isinstance(value, Mapping):
        return {key: _snapshot(one) for key, one in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_snapshot, value))
    if isinstance(value, Iterator | MappingView):
        return [*cast(Any, value)]
    return copy(value) if hasattr(value, "tolist") else value


def remembered(function: str, *keeps: str) -> Callable[[F], F]:
    """The result of this function, or of this `__init__`, pickles as its `Call`."""

    def decorate(make: F) -> F:
        @wraps(make)
        def call(*arguments: Any, **keywords: Any) -> Any:
            arguments, keywords = _snapshot(arguments), _snapshot(keywords)
            made = make(*arguments, **keywords)
            owner, *given = arguments if made is None else (made, *arguments)
            vars(owner)[CALL] = Call(function, given, keywords, keeps)
            return made

        return cast(F, call)

    return decorate
