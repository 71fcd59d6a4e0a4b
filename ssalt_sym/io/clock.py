"""Times written as clock stamps or as hours:minutes:seconds, turned into hours."""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.errors import InputError, option_text

_HMS = r"(\d+):([0-5]?\d)(?::([0-5]?\d(?:[.,]\d+)?))?"
_SPAN = re.compile(rf"(?:(\d+)(?: ?(?:days?|d),? ?|\.(?=\d\d:\d\d:)))?{_HMS}")
_STAMP = re.compile(
    r"(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?[- ][a-z]{3,9}[- ]\d{2,4}|[a-z]{3,9} \d\d?,? \d{4})"
    rf"(?:(?:t|,? +){_HMS} ?([ap]m)?)? ?(z|utc|[-+]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_DATES = [
    *(f"%Y{mark}%m{mark}%d" for mark in "-/."),
    *(f"%d{mark}%m{mark}{year}" for mark in "-/." for year in ("%Y", "%y")),
    *(f"%m{mark}%d{mark}{year}" for mark in "-/" for year in ("%Y", "%y")),
    *(f"%d{m}{month}{m}{year}" for m in "- " for month in ("%b", "%B") for year in ("%Y", "%y")),
    *("%y-%m-%d", "%y/%m/%d", "%b %d %Y", "%B %d %Y"),
]
EXAMPLE = "2026-03-02 08:00"


def bare(text: str) -> str:
    """A time without the sign that marks a survivor."""
    return text.removeprefix(">").removesuffix("+").strip()


def is_stamp(text: str) -> bool:
    """Whether `text` has the form of a date, with or without a time of day."""
    return bool(_STAMP.fullmatch(text)) and not re.fullmatch(r"\d{1,3}\.\d\d?\.\d(\d\d)?", text)


def is_span(text: str) -> bool:
    """Whether `text` is a length of time such as 125:30:00 or '5 days, 5:30:00'."""
    return bool(_SPAN.fullmatch(text))


def _seconds(hours: str | None, minutes: str | None, seconds: str | None) -> float:
    return (
        int(hours or 0) * 3600 + int(minutes or 0) * 60 + float((seconds or "0").replace(",", "."))
    )


def span_seconds(text: str) -> float:
    """The length of a span whose first field is hours, or NaN if `text` is none."""
    match = _SPAN.fullmatch(text) if len(text) < 40 else None
    return int(match[1] or 0) * 86400 + _seconds(*match.groups()[1:]) if match else np.nan


def _time_of_day(match: re.Match[str]) -> float:
    seconds = _seconds(match[2], match[3], match[4])
    if match[5] and seconds < 13 * 3600:
        seconds = seconds % 43200 + 43200 * (match[5].lower() == "pm")
    return seconds if seconds <= 86400 else np.nan


def _zone(match: re.Match[str]) -> float:
    if not match[6]:
        return np.nan
    digits = re.sub(r"\D", "", match[6])
    return (-1 if match[6][0] == "-" else 1) * _seconds(digits[:2], digits[2:], None)


def stamp_readings(texts: Sequence[str]) -> tuple[list[Floats], Floats]:
    """Stamps as seconds on their own clock, in each order of day and month that fits them all.

    Also each stamp's offset from UTC, NaN where none is written.
    """
    matches = [match for text in texts if (match := _STAMP.fullmatch(text))]
    dates = {match[1] for match in matches}
    within = np.array([_time_of_day(match) for match in matches])
    calendars: list[dict[str, int]] = []
    for form in _DATES if len(matches) == len(texts) else ():
        try:
            days = {x: datetime.strptime(x.replace(",", ""), form).toordinal() for x in dates}
        except ValueError:
            continue
        if days not in calendars:
            calendars.append(days)
    if len(calendars) > 1:  # No test lasts for years with its days taken for the years.
        spans = [max(days.values()) - min(days.values()) for days in calendars]
        calendars = [x for x, n in zip(calendars, spans, strict=True) if n < 366 + 20 * min(spans)]
    readings = [np.array([days[m[1]] for m in matches]) * 86400.0 + within for days in calendars]
    return readings, np.array([_zone(match) for match in matches])


def read_start(start: Any) -> tuple[float, float]:
    """When the test began, in seconds on its own clock, and that clock's offset from UTC."""
    readings, zone = stamp_readings([str(start).strip()])
    if len(readings) != 1 or np.isnan(readings[0][0]):
        raise InputError(
            f"{option_text('--start')} is {start!r}. Give the year, month, day and time at which "
            f"the test began, as in {option_text('--start', EXAMPLE)}."
        )
    return float(readings[0][0]), float(zone[0])
