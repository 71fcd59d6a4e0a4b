"""Write life data, schedules and other tables as CSV that reads back unchanged."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import chain
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.display import printable
from ssalt_sym.errors import InputError
from ssalt_sym.files import check_output, write_all

# Leading apostrophes are part of the pattern, so that adding one can always be undone.
_FORMULA = re.compile(r"['\s]*[-=+@\uff0d\uff1d\uff0b\uff20]")


def unguarded(text: str) -> str:
    """Take off the apostrophe that `csv_text` puts before text that looks like a formula."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _field(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else float.__repr__(value).removesuffix(".0")
    if isinstance(value, Real):
        return str(value) if isinstance(value, Integral) else _field(float(value))
    text = "" if value is None else printable(str(value))
    text = "'" + text if _FORMULA.match(text) else text
    # A spreadsheet may split at semicolons, which would start a new cell inside bare text.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\n]', text) else text


def csv_text(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    """A table as CSV. Numbers keep full precision; None and NaN are empty.

    Text that a spreadsheet would run as a formula gets a leading apostrophe, and control
    characters are spelt out.
    """
    return "".join(",".join(map(_field, row)) + "\n" for row in chain([header], rows))


def profile_names(schedules: Sequence[Schedule]) -> list[str]:
    """What files call each schedule: its name or, unless all have their own, its position."""
    names = [printable(" ".join(schedule.name.split())) for schedule in schedules]
    return names if all(names) and len(set(names)) == len(names) else [*map(str, range(len(names)))]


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
        or (data.profile[:half] != data.profile[half:]).any()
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


def _data_csv(data: LifeData, stress: Sequence[float] | None) -> str:
    columns = _outcome_columns(data)
    profile = data.profile[: len(next(iter(columns.values())))]
    if stress:
        columns[_titled("stress", data.source.stress_unit)] = np.array(stress)[profile]
    elif _has_profiles(data):
        columns["profile"] = np.array(profile_names(data.schedules), object)[profile]
    return csv_text(list(columns), zip(*columns.values(), strict=True))


def life_data_csv(data: LifeData) -> str:
    """The data as CSV, with a `stress` column if every stress is constant and has no name.

    Other schedules are not part of it: see `schedule_csv`.
    """
    stress = [s.stress[0] for s in data.schedules if s.stress and s.steps == 1 and not s.name]
    return _data_csv(data, stress if len(stress) == len(data.schedules) else None)


def schedule_csv(data: LifeData) -> str:
    """The schedules of `data` as CSV: `start`, and `stress` and `profile` where there are any."""
    steps = data.steps
    columns: dict[str, Any] = {_titled("start", data.source.time_unit): steps.start}
    if data.schedules[0].stress:
        columns[_titled("stress", data.source.stress_unit)] = steps.level
    if _has_profiles(data):
        names = np.array(profile_names(data.schedules), object)
        columns["profile"] = np.repeat(names, np.diff(steps.first))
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
        texts = {path: _data_csv(data, None), schedule_path: schedule_csv(data)}
    write_all(texts)
