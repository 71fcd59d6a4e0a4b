"""The data's part in a picture, thinned to what the eye can tell apart. Not public."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ssalt_sym.arrays import Bools, Floats, Ints
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.inference.nonparametric import Nonparametric, estimate_cdf
from ssalt_sym.plots.axes import short
from ssalt_sym.plots.style import COLOURS, GREY, ORANGE, band

MOST_POINTS = 400
_MOST_SCHEDULES = 6


@dataclass(frozen=True, eq=False)
class Group:
    """The units on one schedule: their `rows`, and the last time `end` that one was seen."""

    schedule: Schedule
    rows: Ints
    end: float
    colour: str
    label: str


def groups_of(data: LifeData) -> tuple[list[Group], str]:
    """The schedules to draw, and a note if there are too many to draw them all."""
    watched = data.count * (data.last_seen > 0)
    units = np.bincount(data.profile, watched, len(data.schedules))
    used = np.flatnonzero(units)
    shown, note = used, ""
    if len(used) > _MOST_SCHEDULES:
        largest = used[units[used] >= np.sort(units)[-_MOST_SCHEDULES]]
        shown = largest[spread(len(largest), _MOST_SCHEDULES)]
        note = f"{len(shown)} of {len(used):,} schedules, from those with the most units"

    def build() -> Iterator[Group]:
        for index, colour in zip(shown, COLOURS, strict=False):
            schedule = data.schedules[index]
            rows = np.flatnonzero((data.profile == index) & (watched > 0))
            if schedule.name:  # Matplotlib leaves out a label that starts with an underscore
                label = short(schedule.name)
                label = f" {label}" if label.startswith("_") else label
            elif schedule.steps == 1:
                label = f"stress {schedule.levels[0]:g}"
            else:
                label = f"schedule {index + 1}"
            end = float(data.last_seen[rows].max())
            yield Group(schedule, rows, end, colour, label if len(used) > 1 else "")

    return list(build()), note


def spread(length: int, most: int = MOST_POINTS) -> Ints:
    """At most `most` positions, evenly spread over `length`."""
    return np.unique(np.linspace(0, length - 1, min(length, most)).round().astype(np.intp))


def representatives(*axes: Floats, count: Floats, cells: Sequence[int]) -> tuple[Ints, Floats]:
    """One row for each occupied cell of a grid over `axes`, and the units in that cell."""
    key = np.zeros(len(count), np.intp)
    for values, size in zip(axes, cells, strict=True):
        offset = values - values.min(initial=np.inf)
        key = key * (size + 1) + (size * offset / (offset.max(initial=0) or 1)).astype(np.intp)
    _, rows, cell = np.unique(key, return_index=True, return_inverse=True)
    return rows, np.bincount(cell, count).astype(float)


def mark_units(
    ax: Axes, data: LifeData, rows: Ints, at: Floats, place: Callable[[Ints], tuple[Floats, Floats]]
) -> Floats:
    """Mark failures and survivors, with an area that grows with their number.

    `at` is (2, rows): coordinates in which near rows are merged. `place(rows)` gives x and y.
    Returns the y of the marks.
    """
    exact = data.lower[rows] == data.upper[rows]
    kinds: list[tuple[Bools, str, dict[str, Any]]] = [
        (~data.failed[rows], "still running", {"marker": "s", "fc": "none", "ec": GREY}),
        (data.failed[rows] & ~exact, "found failed", {"marker": "D", "fc": ORANGE, "ec": "white"}),
        (exact, "failed", {"marker": "o", "fc": ORANGE, "ec": "white"}),
    ]
    marks = []
    for which, label, style in kinds:
        if which.any():
            kept, units = representatives(
                *at[:, which], count=data.count[rows[which]], cells=(120, 40)
            )
            marks.append((place(rows[which][kept]), units, label, style))
    most = max((units.max() for _, units, _, _ in marks), default=1)
    crowded = sum(len(units) for _, units, _, _ in marks) > MOST_POINTS
    for (x, y), units, label, style in marks:
        area = (24 + 110 * (units - 1) / max(most - 1, 20)) / (3 if crowded else 1)
        ax.scatter(x, y, area, linewidths=0.7, zorder=3, alpha=0.85, **style)
        ax.scatter([], [], 28, linewidths=0.7, label=label, **style)
    return np.concatenate([[], *(y for (_, y), *_ in marks)])


def inspections(lower: Floats, upper: Floats) -> Floats:
    """The times at which units were looked at, in rows that are not exact failures."""
    times = np.unique(np.append(lower[lower < upper], upper[lower < upper]))
    return times[(times > 0) & np.isfinite(times)]


def plotting_positions(data: LifeData) -> tuple[Floats, Floats, str]:
    """Times and estimated fractions failed, strictly between 0 and 1, and the estimate's name.

    An exact failure is put halfway up its jump. Other data are read at each inspection.
    """
    lower, upper = data.lower[data.count > 0], data.upper[data.count > 0]
    found = estimate_cdf(data.lower, data.upper, data.count)
    jumps = found.lower == found.upper
    time, cdf = found.upper[jumps], (found.cdf - np.diff(found.cdf, prepend=0) / 2)[jumps]
    if found.method == "Turnbull":
        looks = inspections(lower, upper)
        time, cdf = np.append(time, looks), np.append(cdf, found.at(looks))
    inside = np.flatnonzero((cdf > 0) & (cdf < 1 - 1e-12))
    inside = inside[time[inside].argsort()]
    if len(inside) > MOST_POINTS:  # evenly in log odds, so that both tails keep their detail
        odds = np.log(cdf[inside] / (1 - cdf[inside]))
        inside = inside[
            representatives(np.log(time[inside]), odds, count=odds, cells=(250, 150))[0]
        ]
    return time[inside], cdf[inside], found.method


def draw_estimate(ax: Axes, data: LifeData, group: Group, colour: str) -> Nonparametric:
    """A group's nonparametric CDF as stairs, shaded where the data do not say when it rises."""
    lower, upper, count = (column[group.rows] for column in (data.lower, data.upper, data.count))
    found = estimate_cdf(lower, upper, count)
    kept = spread(len(found.cdf), 1000)
    cdf = np.append(0, found.cdf[kept])
    time = np.concatenate([[0], np.stack([found.lower, found.upper]).T[kept].ravel(), [group.end]])
    if found.method == "Turnbull":
        heights = cdf.repeat(2)[1:-1]
        outline = np.append(found.lower[kept], found.upper[kept][::-1]).repeat(2)
        ax.fill(
            outline,
            np.append(heights, heights[::-1]),
            **band(None, colour, 0.08 if group.label else 0.16),
        )
        if len(looks := inspections(lower, upper)) <= 60:
            ax.plot(looks, found.at(looks), "o", color=colour, markersize=3.5)
    ax.plot(time, cdf.repeat(2), color=colour, linewidth=0.9)
    return found
