"""The test as it was run, along its own time axis."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.inference.fit import Fit
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.plots import axes, marks
from ssalt_sym.plots.style import BLUE, GREY, prepared
from ssalt_sym.symbolic.statement import Statement


class _Analysis(Protocol):
    @property
    def data(self) -> LifeData: ...
    @property
    def model(self) -> Statement: ...


def stress_schedule(result: LifeData | _Analysis, *, ax: Axes | None = None) -> Axes:
    """Stress against time, with each failure and survivor where it was last seen.

    `result` is data, a fit or a posterior. A marker's area grows with its number of units.
    """
    ax = prepared(ax)
    data = result if isinstance(result, LifeData) else result.data
    axes.time_axis(ax, data)
    rows = np.flatnonzero((data.count > 0) & (data.last_seen > 0))
    groups, note = marks.groups_of(data)
    if note:  # all of them, with no names
        ends = np.zeros(len(data.schedules))
        np.maximum.at(ends, data.profile[rows], data.last_seen[rows])
        lines = [_stairs(one, end) for one, end in zip(data.schedules, ends, strict=True) if end]
        shown = [lines[i] for i in marks.spread(len(lines))]
        ax.add_collection(LineCollection(shown, colors=BLUE, linewidths=0.5, alpha=0.4))
    else:
        for group in groups:
            named = bool(data.steps.spans() or group.schedule.name)
            ax.plot(
                *_stairs(group.schedule, group.end).T,
                color=group.colour if named else BLUE,
                label=group.label if named else None,
                linewidth=1.6 if group.schedule.steps <= 100 else 0.5,
            )
    time = data.last_seen
    level = data.steps.level[data.steps.locate(time, data.profile)]
    along = np.log(time[rows]) if ax.get_xscale() == "log" else time[rows]
    marks.mark_units(ax, data, rows, np.stack([along, level[rows]]), lambda i: (time[i], level[i]))
    ax.margins(y=0.1)
    if len(levels := np.unique(data.steps.level)) == 1:
        ax.set_yticks(levels)
    elif data.schedules[0].stress is None:
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    unit = None if isinstance(result, LifeData) else result.model.temperature_unit
    ax.set_ylabel(axes.stress_label(data, unit))
    axes.legend(ax)
    return ax


def _stairs(schedule: Schedule, end: float) -> Floats:
    reached = schedule.until(end)
    time = np.repeat([0, *reached.change_times, end], 2)[1:-1]
    return np.stack([time, np.repeat(reached.levels, 2)], axis=1)


def fitted_cdf(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """The fitted fraction failed under each schedule, over the estimate that needs no model.

    That is Kaplan and Meier's, or Turnbull's if some failures are known only to an interval.
    """
    ax = prepared(ax)
    axes.time_axis(ax, fit.data)
    groups, note = marks.groups_of(fit.data)
    methods = set()
    for group in groups:
        colour = group.colour if group.label else GREY
        methods.add(marks.draw_estimate(ax, fit.data, group, colour).method)
        time = axes.time_grid(ax, group.schedule, group.end)
        cdf = fit.under(group.schedule.until(group.end)).cdf(time)
        ax.plot(time, cdf, color=group.colour, linewidth=2, label=group.label or "fitted")
    return axes.finish_cdf(ax, fit.data, methods, note)


def _curves(fit: Fit, ax: Axes, function: Callable[[Distribution, Floats], Floats]) -> Floats:
    """Draw `function` under each schedule. Return its values but for the earliest times.

    Those may plunge without limit, and an axis that held them would flatten all the rest.
    """
    later = []
    axes.time_axis(ax, fit.data)
    groups, note = marks.groups_of(fit.data)
    for group in groups:
        time = axes.time_grid(ax, group.schedule, group.end)
        values = function(fit.under(group.schedule.until(group.end)), time)
        values[~((values > 0) & np.isfinite(values))] = np.nan
        width = 2 if group.schedule.steps <= 100 else 0.6
        ax.plot(time, values, color=group.colour, linewidth=width, label=group.label or None)
        later.append(values[np.isfinite(values) & (time > group.end / 20)])
    axes.mark_changes(ax, fit.data)
    axes.legend(ax, note)
    return np.concatenate(later)


def hazard(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """The fitted hazard under each schedule, on a logarithmic axis of at most six decades."""
    ax = prepared(ax)
    axes.logarithmic(ax.yaxis)
    ax.set_autoscaley_on(False)  # its margin would underflow where a hazard nearly does
    later = _curves(fit, ax, Distribution.hazard)
    if len(later):
        ax.set_ylim(max(later.min(), later.max() * 1e-6) / 1.5, ax.dataLim.y1 * 1.5)
    unit = fit.data.source.time_unit
    ax.set_ylabel(f"Hazard (per {axes.short(unit)})" if unit else "Hazard")
    return ax


def aging_intensity(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """The fitted t h(t) / H(t) under each schedule. It is 1 for a constant hazard."""
    ax = prepared(ax)
    _curves(fit, ax, Distribution.aging_intensity)
    return axes.finish_aging(ax)
