"""The test as it was run, along its own time axis."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.display import singular
from ssalt_sym.errors import require_choice
from ssalt_sym.model.statement import Statement
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.results.fit import Fit
from ssalt_sym.results.plots import axes, marks
from ssalt_sym.results.plots.style import BLUE, GREY, prepared
from ssalt_sym.results.plots.subject import as_fit

_MOST_CONDITIONS = 18


class _Analysis(Protocol):
    @property
    def data(self) -> LifeData: ...
    @property
    def model(self) -> Statement: ...


def _by_condition(ax: Axes, data: LifeData, rows: Ints, unit: str | None) -> None:
    """A line of marks for each combination of constant stresses."""
    groups, names = marks.groups_of(data, unit, most=_MOST_CONDITIONS)
    row = np.zeros(len(data.count))
    for i, group in enumerate(groups):
        row[group.rows] = i
        ax.plot([0, group.end], [i, i], color=BLUE, linewidth=0.8)
    time = data.last_seen
    marks.mark_units(ax, data, rows, np.stack([time[rows], row[rows]]), lambda i: (time[i], row[i]))
    ax.set_yticks(range(len(groups)), [group.label for group in groups], fontsize="small")
    ax.set_ylabel(names)


def stress_schedule(
    result: LifeData | _Analysis, *, stress: str | None = None, ax: Axes | None = None
) -> Axes:
    """Stress against time, with each failure and survivor where it was last seen.

    `result` is data, a fit or a posterior. A marker's area grows with its number of units. Of
    several stresses, `stress` names the one to draw. A schedule that repeats often is drawn once,
    with each unit at its place in the cycle.
    """
    data = result if isinstance(result, LifeData) else result.data
    steps, unit = (
        data.steps,
        None if isinstance(result, LifeData) else result.model.temperature_unit,
    )
    last = marks.stresses_at(data, data.last_seen)
    name = next(iter(last)) if stress is None else require_choice("stress", stress, list(last))
    rows = np.flatnonzero((data.count > 0) & (data.last_seen > 0))
    ax = prepared(ax)
    axes.time_axis(ax, data)
    if stress is None and is_by_condition(data):
        _by_condition(ax, data, rows, unit)
        axes.legend(ax)
        return ax
    cycles, time = steps.fold(data.last_seen, data.profile)
    if folded := bool(cycles[rows].max(initial=0) > axes.FEW):
        ax.set_xlim(0, 1.04 * max(time.max(), steps.period[steps.period < np.inf].max()))
        ax.set_xlabel(axes.with_unit("Time within the cycle", data.source.time_unit))
    else:
        time = data.last_seen
    labels = np.unique(steps.stress[name]) if last[name].dtype.kind == "U" else None
    level = (last[name] if labels is None else np.searchsorted(labels, last[name])).astype(float)

    def course(schedule: Schedule, end: float) -> Floats:
        return _course(schedule, name, min(end, schedule.period or end) if folded else end, labels)

    groups = marks.groups_of(data, unit)[0]
    if len(groups) < len(np.unique(data.profile[rows])):  # all of them, with no names
        ends = np.zeros(len(data.schedules))
        np.maximum.at(ends, data.profile[rows], data.last_seen[rows])
        used = np.flatnonzero(ends)
        shown = [course(data.schedules[i], ends[i]) for i in used[marks.spread(len(used))]]
        ax.add_collection(LineCollection(shown, colors=BLUE, linewidths=0.5, alpha=0.4))
    else:
        for group in groups:
            named = bool(steps.spans() or steps.rate or group.schedule.name)
            ax.plot(
                *course(group.schedule, group.end).T,
                color=group.colour if named else BLUE,
                label=group.label if named else None,
                linewidth=1.6 if group.schedule.steps <= 100 else 0.5,
            )
    along = np.log(time[rows]) if ax.get_xscale() == "log" else time[rows]
    marks.mark_units(ax, data, rows, np.stack([along, level[rows]]), lambda i: (time[i], level[i]))
    ax.margins(y=0.1)
    if labels is not None:
        ax.set_yticks(range(len(labels)), [axes.short(text) for text in labels.tolist()])
    elif len(levels := np.unique(steps.stress.get(name, steps.level))) == 1 and not steps.rate:
        ax.set_yticks(levels)
    elif not steps.stress:
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    laws = () if isinstance(result, LifeData) else result.model.laws
    thermal = len(last) == 1 or any(name in law.temperatures for law in laws)
    ax.set_ylabel(axes.stress_label(data, unit if thermal else None, name))
    axes.legend(ax)
    return ax


def is_by_condition(data: LifeData) -> bool:
    """Whether the test is a few combinations of several constant stresses."""
    few = 1 < len(data.schedules) <= _MOST_CONDITIONS and len(data.steps.stress) > 1
    return few and not data.is_stepped


def _course(schedule: Schedule, name: str, end: float, labels: np.ndarray | None) -> Floats:
    """The corners of one stress's graph up to `end`. A factor is at its place among `labels`."""
    period = schedule.period or np.inf
    cycles = np.arange(0, end, period) if period < end else np.zeros(1)
    start = np.add.outer(cycles, [0, *schedule.change_times]).ravel()
    values = np.array(schedule.columns.get(name, schedule.levels))
    values = values if labels is None else np.searchsorted(labels, values)
    start = start[start < end]
    stop, first = np.append(start[1:], end), np.resize(values, len(start))
    last = first + np.resize(schedule.rates.get(name, [0]), len(start)) * (stop - start)
    return np.stack([start, first, stop, last], axis=1).reshape(-1, 2)


def fitted_cdf(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """The fitted fraction failed under each schedule, over the estimate that needs no model.

    That is Kaplan and Meier's, or Turnbull's if some failures are known only to an interval. With
    late entry, both are for units that outlive the first entry.
    """
    fit = as_fit(fit)
    ax = prepared(ax)
    axes.time_axis(ax, fit.data)
    groups, note = marks.groups_of(fit.data, fit.model.temperature_unit)
    methods = set()
    for group in groups:
        colour = group.colour if group.label else GREY
        methods.add(marks.draw_estimate(ax, fit.data, group, colour).method)
        life, first = fit.under(group.schedule.until(group.end)), fit.data.entry[group.rows].min()
        time = axes.time_grid(ax, group.schedule, group.end)
        time, cdf = time[time >= first], np.full(np.sum(time >= first), np.nan)
        if not fit.cause:
            cdf = -np.expm1(life.cumulative_hazard(first) - life.cumulative_hazard(time))
        label = group.label or (None if fit.cause else "fitted")
        ax.plot(time, cdf, color=group.colour, linewidth=2, label=label)
    return axes.finish_cdf(ax, fit.data, methods, note)


def _curves(fit: Fit, ax: Axes, function: Callable[[Distribution, Floats], Floats]) -> Floats:
    """Draw `function` under each schedule. Return its values but for the earliest times.

    Those may plunge without limit, and an axis that held them would flatten all the rest.
    """
    marks.require_estimate(fit)
    later = []
    axes.time_axis(ax, fit.data)
    groups, note = marks.groups_of(fit.data, fit.model.temperature_unit)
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
    fit = as_fit(fit)
    ax = prepared(ax)
    axes.logarithmic(ax.yaxis)
    ax.set_autoscaley_on(False)  # its margin would underflow where a hazard nearly does
    later = _curves(fit, ax, Distribution.hazard)
    if len(later):
        ax.set_ylim(max(later.min(), later.max() * 1e-6) / 1.5, ax.dataLim.y1 * 1.5)
    unit = fit.data.source.time_unit
    ax.set_ylabel(f"Hazard (per {axes.short(singular(unit))})" if unit else "Hazard")
    return ax


def aging_intensity(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """The fitted t h(t) / H(t) under each schedule. It is 1 for a constant hazard."""
    fit = as_fit(fit)
    ax = prepared(ax)
    _curves(fit, ax, Distribution.aging_intensity)
    return axes.finish_aging(ax)
