"""Each kind of object as a record of plain values, and back. This is pickle format 1."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.data.source import Source
from ssalt_sym.errors import InputError
from ssalt_sym.pickling import lives
from ssalt_sym.pickling.deferred import deferred
from ssalt_sym.pickling.stored import CALL, Call, class_of

Record = Mapping[str, Any]

_COLUMNS = ("lower", "upper", "count", "profile", "mode", "columns")
_OF_A_FIT = ("parameters", "standard_errors", "covariance", "loglik", "aic")
_ALIKE = 1e-3


def field_names(cls: Any) -> list[str]:
    """Those by which a class is stored, if nothing else is said."""
    return [one.name for one in fields(cls) if one.init] if is_dataclass(cls) else cls._fields


def call_record(call: Call, results: Record) -> Record:
    """A result as the call that makes it, with the numbers that it had."""
    return {"call": call.function, "of": [*call.arguments], "with": call.keywords, "gave": results}


def _write_schedule(schedule: Schedule) -> Record:
    names = ("change_times", "columns", "rates", "name", "period", "units")
    return {name: getattr(schedule, name) for name in names}


def _read_schedule(record: Record) -> Schedule:
    parts = dict(record)
    units, schedule = parts.pop("units"), Schedule.unchecked(**parts)
    return schedule.with_units(units) if units else schedule


def _write_data(data: LifeData) -> Record:
    return {name: getattr(data, name) for name in _COLUMNS} | {
        "entry": data.entry if data.entry.any() else None,
        "schedule": data.schedules,
        "source": data.source.to_dict(),
    }


def _read_data(record: Record) -> LifeData:
    return LifeData(**{**record, "source": Source.from_dict(record["source"])})


def _write_fit(fit: Any) -> Record:
    results = {name: getattr(fit, name) for name in _OF_A_FIT}
    return {"model": fit.model, "data": fit.data, "gave": results}


def _read_fit(record: Record) -> Any:
    model, data, results = record["model"], record["data"], record["gave"]

    def refit() -> Any:
        return _compared(model.fit(data, require_estimate=False), results)

    return deferred(class_of("Fit"), refit, {"model": model, "data": data, **results})


def _write_summary(summary: Any) -> Record:
    names = field_names(type(summary))
    return {name: getattr(summary, name) for name in names if name != "coordinates"}


def _read_summary(record: Record) -> Any:
    cls = class_of("Summary")
    return deferred(cls, lambda: cls(coordinates=record["source"].coordinates, **record), record)


def _read_call(kind: str, record: Record) -> Any:
    results = record["gave"]
    call = Call(record["call"], record["of"], record["with"], tuple(results))
    return deferred(class_of(kind), lambda: _compared(call.run(), results), {CALL: call, **results})


def _numbers(value: Any) -> np.ndarray:
    return np.array([value[k] for k in sorted(value)] if isinstance(value, Mapping) else value)


def _compared(rebuilt: Any, results: Record) -> Any:
    """`rebuilt`, with a warning if it does not give the stored results."""
    for name, stored in results.items():
        then, now = _numbers(stored), _numbers(found := attrgetter(name)(rebuilt))
        noise = 1e-8 * np.abs(then[np.isfinite(then)]).max(initial=1)
        if then.shape != now.shape or not np.allclose(now, then, _ALIKE, noise, equal_nan=True):
            warnings.warn(
                f"The pickled {type(rebuilt).__name__} had {name} {stored}, and this ssalt finds "
                f"{found}. What follows rests on the new value. To get the old one, open the "
                "pickle with the release that wrote it.",
                stacklevel=4,
            )
            break
    return rebuilt


_OWN: dict[str, tuple[Callable[[Any], Record], Callable[[Record], Any]]] = {
    "Schedule": (_write_schedule, _read_schedule),
    "LifeData": (_write_data, _read_data),
    "Model": (lambda model: model.to_dict(), lambda record: class_of("Model")(**record)),
    "Shown": (lambda x: {"value": float(x), "text": x.text}, lambda x: class_of("Shown")(**x)),
    "Fit": (_write_fit, _read_fit),
    "Summary": (_write_summary, _read_summary),
    "Parameters": (lives.write_parameters, lives.read_parameters),
    "Distribution": (lives.write_distribution, lives.read_distribution),
    "FittedLife": (lives.write_fitted_life, lives.read_fitted_life),
}


def write(kind: str, value: Any) -> Record:
    """The record of `value`. Other stored objects may be among its values."""
    if kind in _OWN:
        return _OWN[kind][0](value)
    if call := getattr(value, CALL, None):
        return call_record(call, {k: _kept(value, k) for k in call.keeps})
    return {name: getattr(value, name) for name in field_names(type(value))}


def _kept(value: Any, name: str) -> Any:
    """A deferred result knows a dotted name whole."""
    return getattr(value, name) if hasattr(value, name) else attrgetter(name)(value)


def read(kind: str, record: Record) -> Any:
    """The inverse of `write`."""
    if kind in _OWN:
        return _OWN[kind][1](record)
    if (cls := class_of(kind)) is None:
        raise InputError(f"This pickle holds a {kind}, which a later ssalt made. Upgrade ssalt.")
    if record.keys() == {"call", "of", "with", "gave"}:
        return _read_call(kind, record)
    if unknown := record.keys() - set(field_names(cls)):
        raise InputError(
            f"The {kind} in this pickle has {', '.join(sorted(unknown))}, which a later ssalt "
            "added. Upgrade ssalt."
        )
    return cls(**record)
