"""Pieces that several pictures of a test are made of. Not public."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.inference.nonparametric import Nonparametric, estimate_cdf
from ssalt_sym.plots.style import COLOURS, plain

BLUE, ORANGE, GREY = COLOURS[0], COLOURS[1], COLOURS[-1]
MOST_POINTS = 400
FEW = 12
"""So many steps or stress levels can be marked one by one."""
_MOST_SCHEDULES = 6
_LONGEST_LABEL = 28


def short(text: str) -> str:
    """A user's text as one short line of a label."""
    text = " ".join(text.split())
    return plain(text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 3]}...")


def with_unit(name: str, unit: str | None) -> str:
    """Such as 'Time (h)'."""
    return f"{name} ({short(unit)})" if unit else name


def stress_label(data: LifeData, temperature_unit: str | None = None) -> str:
    """The label of an axis of stress levels."""
    if data.schedules[0].stress is None:
        return "Step"
    return with_unit("Stress", temperature_unit or data.source.stress_unit)


def legend(ax: Axes, title: str = "") -> None:
    """A legend above the axes, where it hides no data."""
    labels = ax.get_legend_handles_labels()[1]
    if labels:
        ax.legend(
            title=title or None,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=max(1, min(4, 76 // (max(map(len, labels)) + 5))),
            frameon=False,
            fontsize="small",
            title_fontsize="small",
            alignment="left",
            borderaxespad=0.2,
            borderpad=0,
            handlelength=1.6,
            handletextpad=0.5,
            columnspacing=1.2,
        )


def number(value: float, _position: object = None) -> str:
    """A tick's label, such as '20,000' or '1e-6'."""
    if value == 0 or 1e-4 <= abs(value) < 1e7:
        return f"{value:,.7g}"
    mantissa, exponent = f"{value:.4e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


class _LogTicks(ticker.Locator):
    """Decades, or as many round numbers between them as a short axis needs."""

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        decades = np.log10(high) - np.log10(low)
        if decades < 0.8:
            return ticker.MaxNLocator(5).tick_values(low, high)
        subs = (1.0, 2.0, 5.0) if decades < 1.8 else (1.0, 3.0) if decades < 2.8 else (1.0,)
        return ticker.LogLocator(subs=subs, numticks=7).tick_values(low, high)


def logarithmic(axis: Axis) -> None:
    """Make an axis logarithmic, with plain numbers for labels."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    axis.set_major_locator(_LogTicks())
    axis.set_major_formatter(number)
    axis.set_minor_formatter(ticker.NullFormatter())


def percent(axis: Axis) -> None:
    """Label fractions as percentages."""
    axis.set_major_formatter(lambda value, _: f"{100 * value:.8g}%")


def time_axis(ax: Axes, data: LifeData) -> None:
    """The test's time along x; logarithmic for constant stresses whose lives differ widely."""
    ax.set_xlabel(with_unit("Time", data.source.time_unit))
    seen = data.last_seen[(data.count > 0) & (data.last_seen > 0)]
    if not data.steps.spans() and len(seen) and seen.max() > 30 * np.median(seen):
        logarithmic(ax.xaxis)
        ax.set_xlim(seen.min() / 2, seen.max() * 1.5)
    else:
        ax.set_xlim(0, 1.04 * seen.max(initial=0) or 1)


def time_grid(ax: Axes, schedule: Schedule, end: float) -> Floats:
    """Times above 0 that fill the x axis up to `end`, with both sides of each change of stress."""
    start = ax.get_xlim()[0]
    even = np.geomspace(start, end, 300) if start > 0 else np.linspace(0, end, 301)[1:]
    changes = np.array(schedule.until(end).change_times)
    return np.unique(np.concatenate([even, changes, np.nextafter(changes, np.inf)]))


def mark_changes(ax: Axes, data: LifeData) -> None:
    """A faint line at each change of stress, if there is one schedule and they are few."""
    if len(data.schedules) == 1 and data.schedules[0].steps <= FEW:
        for time in data.schedules[0].change_times:
            ax.axvline(time, color="0.65", linewidth=0.8, linestyle=":", zorder=1)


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
    return rows, np.bincount(cell, count)


def mark_units(
    ax: Axes, data: LifeData, rows: Ints, at: Floats, place: Callable[[Ints], tuple[Floats, Floats]]
) -> Floats:
    """Mark failures and survivors, with an area that grows with their number.

    `at` is (2, rows): coordinates in which near rows are merged. `place(rows)` gives x and y.
    Returns the y of the marks.
    """
    exact = data.lower[rows] == data.upper[rows]
    kinds = [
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
        ax.fill(outline, np.append(heights, heights[::-1]), **band(None, colour))
        if len(looks := inspections(lower, upper)) <= 60:
            ax.plot(looks, found.at(looks), "o", color=colour, markersize=3.5)
    ax.plot(time, cdf.repeat(2), color=colour, linewidth=0.9)
    return found


def finish_cdf(ax: Axes, data: LifeData, methods: set[str], note: str) -> Axes:
    """The labels of a picture of the fraction failed in a test."""
    ax.plot([], [], color=GREY, linewidth=0.9, label=" and ".join(sorted(methods)))
    mark_changes(ax, data)
    ax.set_ylabel("Fraction failed")
    ax.set_ylim(bottom=-0.02 * ax.get_ylim()[1])
    percent(ax.yaxis)
    legend(ax, note)
    return ax


def finish_aging(ax: Axes) -> Axes:
    """The y axis of aging intensity, with a line at 1; logarithmic if it has tall spikes."""
    ax.axhline(1, color=GREY, linewidth=0.8, linestyle="--")
    if ax.dataLim.y1 > 30:
        logarithmic(ax.yaxis)
    else:
        ax.set_ylim(0, 1.08 * max(ax.dataLim.y1, 1.5))
    ax.set_ylabel("Aging intensity")
    return ax


def band(label: str | None, colour: str = BLUE) -> dict[str, Any]:
    """The style of a band of uncertainty."""
    return {"color": colour, "alpha": 0.16, "linewidth": 0, "zorder": 1, "label": label}
