"""From a source and its schedule to LifeData."""

import csv
from pathlib import Path
from typing import Any

from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.errors import InputError


def _columns(source: Any) -> dict[str, Any]:
    if not isinstance(source, str | Path):
        return dict(source)
    with Path(source).open() as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, zip(*rows, strict=True), strict=True))


def read_life_data(source: Any, schedule: Any = None, **options: Any) -> LifeData:
    """Read a CSV file in the cleanest spelling."""
    if any(options.values()):
        raise InputError("Reading options are not available yet.")
    if not (schedule is None or isinstance(schedule, Schedule | list)):
        steps = _columns(schedule)
        schedule = Schedule(steps["start"][1:], steps.get("stress"))
    c = _columns(source)
    design = {"schedule": schedule, "stress": c.get("stress")}
    if "tested" in c:
        return LifeData.from_one_shot(c["time"], c["tested"], c["failed"], **design)
    if "lower" in c:
        return LifeData(c["lower"], c["upper"], c.get("count"), **design)
    return LifeData.from_times(c["time"], c.get("status"), c.get("count"), **design)
