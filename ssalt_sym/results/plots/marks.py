"""The data's part in a picture, thinned to what the eye can tell apart. Not public."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ssalt_sym.arrays import Bools, Floats, Ints
from ssalt_sym.data.columns import as_labels
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import MAIN, Schedule
from ssalt_sym.errors import InputError, NotEstimableError
from ssalt_sym.inference.nonparametric import Nonparametric, estimate_cdf
from ssalt_sym.results.fit import Fit
from ssalt_sym.results.model_text import mode_label
from ssalt_sym.results.plots.axes import short
from ssalt_sym.results.plots.style import COLOURS, GREY, band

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


def label_of(data: LifeData, index: int, temperature_unit: str | None = None) -> str:
    """A schedule's name, or its stresses if they are constant."""
    schedule = data.schedules[index]
    if schedule.name:  # Matplotlib leaves out a label that starts with an underscore
        return " " * schedule.name.startswith("_") + short(schedule.name)
    if not schedule.is_constant:
        return f"schedule {index + 1}"
    if schedule.stress and len(schedule.columns) == 1:
        unit = temperature_unit or data.source.unit_of(*schedule.columns)
        return f"{schedule.stress[0]:g} {short(unit)}" if unit else f"stress {schedule.stress[0]:g}"
    values = (as_labels(np.array(column))[0] for column in schedule.columns.values())
    return " " + short(", ".join(values))


def groups_of(
    data: LifeData, temperature_unit: str | None = None, most: int = _MOST_SCHEDULES
) -> tuple[list[Group], str]:
    """The schedules to draw, and a legend's title: what the labels are, and what is left out."""
    watched = data.count * (data.last_seen > 0)
    units = np.bincount(data.profile, watched, len(data.schedules))
    used = np.flatnonzero(units)
    shown, notes, first = used, [], data.schedules[0]
    if len(used) > 1 and len(first.columns) > 1 and first.is_constant and not first.name:
        notes.append(short(", ".join(first.columns)))
    if len(used) > most:
        largest = used[units[used] >= np.sort(units)[-most]]
        shown = largest[spread(len(largest), most)]
        notes.append(f"{len(shown)} of {len(used):,} schedules, from those with the most units")

    def build() -> Iterator[Group]:
        for index, colour in zip(shown, cycle(COLOURS[:_MOST_SCHEDULES])):
            rows = np.flatnonzero((data.profile == index) & (watched > 0))
            label = label_of(data, int(index), temperature_unit) if len(used) > 1 else ""
            yield Group(
                data.schedules[index], rows, float(data.last_seen[rows].max()), colour, label
            )

    return list(build()), "\n".join(notes)


def rows_of(data: LifeData, group: Group) -> LifeData:
    """A group's units, as one population."""
    lower, upper, count, entry = (
        x[group.rows] for x in (data.lower, data.upper, data.count, data.entry)
    )
    return LifeData(lower, upper, count, entry=entry)


def is_inspected(data: LifeData) -> bool:
    """Whether some failure is known only to an interval."""
    return bool((data.failed & (data.lower < data.upper) & (data.count > 0)).any())


def require_estimate(fit: Fit) -> None:
    """Refuse to draw a curve for a fit that is only a bound."""
    if fit.cause:
        raise NotEstimableError(
            f"That plot needs an estimate; `reliability` and `life_stress` draw bounds. {fit.cause}"
        )


def stresses_at(data: LifeData, time: Floats) -> dict[str, np.ndarray]:
    """Each row's stresses at its `time`, or the number of its step if there are none."""
    steps = data.steps
    step = steps.locate(time, data.profile)
    return steps.stress_at(step, steps.fold(time, data.profile)[1]) or {MAIN: steps.level[step]}


def _estimate(data: LifeData) -> Nonparametric:
    if data.entry.any() and is_inspected(data):
        raise InputError(
            "There is no estimate without a model here for units that both entered late and were "
            "inspected. Look at the residuals instead."
        )
    return estimate_cdf(data.lower, data.upper, data.count, data.entry)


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
    ]
    names = [] if data.mode is None else np.unique(data.mode[rows][data.failed[rows]]).tolist()
    for i, name in enumerate(names if 1 < len(names) <= 5 else [None]):
        failed = data.failed[rows] & (True if name is None else data.mode[rows] == name)  # type: ignore[index]
        how = "" if name is None else f", {short(mode_label(name or 'unknown'))}"
        colours = {"fc": COLOURS[1 + i], "ec": "white"}
        kinds.append((failed & ~exact, f"found failed{how}", {"marker": "D", **colours}))
        kinds.append((failed & exact, f"failed{how}", {"marker": "o", **colours}))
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
    found = _estimate(data)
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
    own = rows_of(data, group)
    lower, upper, found = own.lower, own.upper, _estimate(own)
    kept = spread(len(found.cdf), 1000)
    cdf = np.append(0, found.cdf[kept])
    time = np.concatenate(
        [[own.entry.min()], np.stack([found.lower, found.upper]).T[kept].ravel(), [group.end]]
    )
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
