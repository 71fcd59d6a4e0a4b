"""Write life data, schedules and other tables as CSV that reads back unchanged."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import MAIN, name_key
from ssalt_sym.display import printable
from ssalt_sym.errors import InputError
from ssalt_sym.files import check_output, write_all
from ssalt_sym.io.column_names import DATA, MODE_NAME
from ssalt_sym.io.labels import guarded, profile_names


def _field(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else float.__repr__(value).removesuffix(".0")
    if isinstance(value, Real):
        return str(value) if isinstance(value, Integral) else _field(float(value))
    text = guarded("" if value is None else printable(str(value)))
    # A spreadsheet may split at semicolons, which would start a new cell inside bare text.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\n]', text) else text


def csv_text(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    """A table as CSV. Numbers keep full precision; None and NaN are empty.

    Text that a spreadsheet would run as a formula gets a leading apostrophe, and control
    characters are spelt out.
    """
    return "".join(",".join(map(_field, row)) + "\n" for row in chain([header], rows))


def _titled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def _has_profiles(data: LifeData) -> bool:
    return len(data.schedules) > 1 or bool(data.schedules[0].name)


def _is_one_shot(data: LifeData) -> bool:
    """Whether the rows are laid out as `LifeData.from_one_shot` lays them."""
    half, odd = divmod(len(data.lower), 2)
    return not (
        odd
        or data.lower[:half].any()
        or data.failed[half:].any()
        or (data.upper[:half] != data.lower[half:]).any()
        or data.mode is not None
        or not all(
            np.array_equal(x[:half], x[half:], equal_nan=x.dtype.kind == "f")
            for x in (data.profile, data.entry, *data.columns.values())
        )
    )


def _outcome_columns(data: LifeData) -> dict[str, Any]:
    time, lower, upper = (_titled(x, data.source.time_unit) for x in ("time", "lower", "upper"))
    if _is_one_shot(data):
        failed, survived = np.split(data.count, 2)
        return {time: data.upper[: len(failed)], "tested": failed + survived, "failed": failed}
    if (~data.failed | ((data.lower == data.upper) & (data.upper > 0))).all():
        columns = {time: data.lower, "status": data.failed.astype(float)}
    else:
        columns = {lower: data.lower, upper: data.upper}
    return columns | ({"count": data.count} if (data.count != 1).any() else {})


def _stress_columns(data: LifeData, stresses: Mapping[str, Any]) -> dict[str, Any]:
    """Stresses under their headers. Beside others, the main one also has its own name."""
    source = data.source
    columns = {_titled(name, source.unit_of(name)): values for name, values in stresses.items()}
    several = len(stresses) > 1 or data.columns
    if MAIN in stresses and several and name_key(source.stress_name) not in ("", MAIN):
        columns[_titled(source.stress_name, source.stress_unit)] = stresses[MAIN]
    return columns


def tidy_columns(data: LifeData, stresses: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """The columns of the data's file. `stresses` are each schedule's, if all are constant."""
    columns = _outcome_columns(data)
    rows = len(next(iter(columns.values())))
    if data.entry.any():
        columns = {_titled("entry", data.source.time_unit): data.entry} | columns
    if data.mode is not None:
        columns["mode"] = data.mode
    if stresses:
        columns |= _stress_columns(data, {k: v[data.profile] for k, v in stresses.items()})
    elif _has_profiles(data):
        columns["profile"] = np.array(profile_names(data.schedules), object)[data.profile]
    for name, values in data.columns.items():
        if name == data.source.mode_name or data.schedules[0].find(name):
            continue
        heading = DATA.heading(title := _titled(name, data.source.unit_of(name)))
        # A column must not come back in a role that it did not have.
        clashes = heading.role not in (None, "stress", "stamp") or MODE_NAME.fullmatch(heading.key)
        columns[f"other {title}" if clashes or title in columns else title] = values
    return {name: values[:rows] for name, values in columns.items()}


def constant_stresses(data: LifeData) -> Mapping[str, np.ndarray]:
    """Each schedule's stresses, if all are constant and have no name; otherwise nothing."""
    constant = all(one.is_constant and not one.name for one in data.schedules)
    return data.steps.stress if constant else {}


def _data_csv(data: LifeData, stresses: Mapping[str, np.ndarray]) -> str:
    columns = tidy_columns(data, stresses)
    return csv_text(list(columns), zip(*columns.values(), strict=True))


def life_data_csv(data: LifeData) -> str:
    """The data as CSV, with the stresses if every one is constant and has no name.

    Other schedules are not part of it: see `schedule_csv`.
    """
    return _data_csv(data, constant_stresses(data))


def schedule_csv(data: LifeData) -> str:
    """The schedules of `data` as CSV: `start`, and such other columns as they need."""
    steps, unit = data.steps, data.source.time_unit
    columns: dict[str, Any] = {_titled("start", unit): steps.start}
    if steps.repeats:
        columns[_titled("end", unit)] = np.where(np.isinf(steps.stop), np.nan, steps.stop)
    columns |= _stress_columns(data, steps.stress)
    for name, rate in steps.rate.items():
        columns["rate" if list(steps.stress) == [MAIN] else f"{name}_rate"] = rate
    if steps.repeats:
        columns["repeat"] = np.where(np.isinf(steps.period), "no", "yes")[steps.owner]
    if _has_profiles(data):
        columns["profile"] = np.array(profile_names(data.schedules), object)[steps.owner]
    return csv_text(list(columns), zip(*columns.values(), strict=True))


def residuals_csv(data: LifeData, residuals: LifeData) -> str:
    """Each row of `data`, with the bounds on its residual."""
    columns = data.lower, data.upper, data.count, residuals.lower, residuals.upper
    names = np.array(profile_names(data.schedules), object)[data.profile]
    header = ["profile", "lower", "upper", "count", "residual_lower", "residual_upper"]
    return csv_text(header, zip(names, *columns, strict=True))


def write_life_data(
    data: LifeData, path: str | Path, schedule_path: str | Path | None = None
) -> None:
    """Write CSV from which `read_life_data(path, schedule_path)` gives the same data back.

    Without `schedule_path` a stepped schedule is not saved, and must be given again on reading.
    Nothing is replaced until every file is written, and never a file the data were read from.
    """
    target = check_output(path, data.source.checksums)
    if schedule_path is None:
        texts = {path: life_data_csv(data)}
    elif check_output(schedule_path, data.source.checksums) == target:
        raise InputError(f"{path} is named for both the data and the schedule. Give two names.")
    else:
        texts = {path: _data_csv(data, {}), schedule_path: schedule_csv(data)}
    write_all(texts)
