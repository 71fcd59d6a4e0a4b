"""Scales, labels and legends that several pictures share. Not public."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import MAIN, Schedule
from ssalt_sym.data.source import stem_of
from ssalt_sym.results.plots.style import GREY, plain

FEW = 12
"""So many steps or stress levels can be marked one by one."""
_LONGEST_LABEL, _LONGEST_LINE = 28, 56
_LEGEND_WIDTH, _MOST_CHANGES = 70, 2000


def short(text: str) -> str:
    """A user's text as one short line of a label."""
    text = " ".join(text.split())
    return plain(text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 3]}...")


def long(text: str) -> str:
    """Likewise, on up to three lines."""
    return plain("\n".join(textwrap.wrap(text, _LONGEST_LINE, max_lines=3, placeholder="...")))


def with_unit(name: str, unit: str | None) -> str:
    """Such as 'Time (h)'."""
    return f"{name} ({short(unit)})" if unit else name


def stress_label(data: LifeData, unit: str | None = None, name: str = MAIN) -> str:
    """The label of an axis of the stress `name`, in its header's words if it has one."""
    if not data.schedules[0].columns:
        return "Step"
    word = short(stem_of(data.source.stress_name) or name if name == MAIN else name)
    return with_unit(word[:1].upper() + word[1:], unit or data.source.unit_of(name))


def _width(labels: list[str], columns: int) -> int:
    """Of a legend, in characters."""
    lengths = np.array_split([len(label) + 6 for label in labels], columns)
    return sum(column.max(initial=0) for column in lengths)


def legend(ax: Axes, title: str = "") -> None:
    """A legend above the axes, where it hides no data."""
    labels = ax.get_legend_handles_labels()[1]
    if labels:
        box = ax.legend(
            title=title or None,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=next((n for n in (5, 4, 3, 2) if _width(labels, n) <= _LEGEND_WIDTH), 1),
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
        for line in box.get_lines():
            line.set_linewidth(max(line.get_linewidth(), 0.9))


def number(value: float, _position: object = None) -> str:
    """A tick's label, such as '20,000' or '1e-6'."""
    if value == 0 or 1e-4 <= abs(value) < 1e6:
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
    (axis.axes.set_xscale if axis is axis.axes.xaxis else axis.axes.set_yscale)("log")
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
    if (
        not (data.steps.spans() or data.steps.rate)
        and len(seen)
        and seen.max() > 30 * np.median(seen)
    ):
        logarithmic(ax.xaxis)
        ax.set_xlim(seen.min() / 2, seen.max() * 1.5)
    else:
        ax.set_xlim(0, 1.04 * seen.max(initial=0) or 1)


def time_grid(ax: Axes, schedule: Schedule, end: float) -> Floats:
    """Times above 0 that fill the x axis up to `end`, with both sides of each change of stress."""
    start = ax.get_xlim()[0]
    even = np.geomspace(start, end, 300) if start > 0 else np.linspace(0, end, 301)[1:]
    changes = np.array(schedule.until(end).change_times)
    if (period := schedule.period) and end / period * schedule.steps <= _MOST_CHANGES:
        changes = np.add.outer(np.arange(0, end, period), [*changes, period]).ravel()
        changes = changes[changes < end]
    return np.unique(np.concatenate([even, changes, np.nextafter(changes, np.inf)]))


def mark_changes(ax: Axes, data: LifeData) -> None:
    """A faint line at each change of stress, if there is one schedule and they are few."""
    if len(data.schedules) == 1 and data.schedules[0].steps <= FEW and not data.steps.repeats:
        for time in data.schedules[0].change_times:
            ax.axvline(time, color="0.65", linewidth=0.8, linestyle=":", zorder=1)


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
