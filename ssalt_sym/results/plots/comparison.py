"""The candidates of a comparison, side by side."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ssalt_sym.arrays import Floats
from ssalt_sym.errors import InputError
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.results.comparison import Candidate, Comparison
from ssalt_sym.results.plots import axes, bands, marks, paper
from ssalt_sym.results.plots.style import BLUE, COLOURS, GREY, prepared

_ROWS, _CURVES, _DRAWS = 20, 6, 400


def _middle(values: Floats) -> Floats:
    """A fit's curve, or the median of a posterior's."""
    return np.median(np.atleast_2d(values), axis=0)


def _curves(comparison: Comparison) -> Iterator[tuple[Candidate, dict[str, Any]]]:
    """The best few, each with its line's style."""
    shown = zip(comparison.candidates[:_CURVES], comparison.names, COLOURS, strict=False)
    for one, name, colour in shown:
        style = {"linestyle": "-" if one.is_close else ":", "linewidth": 1.4}
        yield one, {"color": colour, "label": axes.short(name), **style}


def _note(comparison: Comparison) -> str:
    count = len(comparison.candidates)
    return f"The best {_CURVES} of {count} models" * (count > _CURVES)


def model_lives(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Each model's B10 life in use with its bounds, the best at the top. Grey ones fit worse."""
    shown = comparison.candidates[:_ROWS]
    estimate, *limits = np.array([one.b10 for one in shown]).clip(1e-100, 1e100).T
    ax = prepared(ax)
    axes.logarithmic(ax.xaxis)
    ax.set_xlim(bands.reach(estimate, np.array(limits)))
    for close, colour, label in (
        (True, BLUE, "fits about as well as the best"),
        (False, GREY, "fits worse"),
    ):
        if len(rows := np.flatnonzero([one.is_close == close for one in shown])):
            ax.hlines(rows, limits[0][rows], limits[1][rows], color=colour, linewidth=1.5)
            ax.plot(estimate[rows], rows, "o", color=colour, label=label)
    names = [axes.short(name) for name in comparison.names[:_ROWS]]
    ax.set_yticks(range(len(shown)), names, fontsize="small")
    ax.set_ylim(len(shown) - 0.5, -0.5)
    label = f"B10 life {axes.long(comparison.where.strip())}".strip()
    ax.set_xlabel(axes.with_unit(label, comparison.data.source.time_unit))
    axes.legend(ax)
    return ax


def model_curves(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Each model's fraction failed in use, on Weibull paper. Dotted ones fit worse."""
    failed, lines = paper.WEIBULL.between(0.001, 0.95), []
    ax = prepared(ax)
    paper.WEIBULL.rule(ax, failed[0], failed[-1])
    for one, style in _curves(comparison):
        lines.append(_middle(one.life.quantile(failed)))
        ax.plot(lines[-1], failed, **style)
    ax.set_xlim(bands.reach(lines[0], np.concatenate(lines)))
    label = f"Time {axes.long(comparison.where.strip())}".strip()
    ax.set_xlabel(axes.with_unit(label, comparison.data.source.time_unit))
    axes.legend(ax, _note(comparison))
    return ax


def model_fits(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Each model beside the data, under the test's schedule that has the most failures."""
    data = comparison.data
    failures = np.bincount(data.profile, data.count * data.failed, len(data.schedules))
    most = data.replace(count=data.count * (data.profile == failures.argmax()))
    (group,), _ = marks.groups_of(most)
    ax = prepared(ax)
    axes.time_axis(ax, most)
    method = marks.draw_estimate(ax, data, group, GREY).method
    first, time = data.entry[group.rows].min(), axes.time_grid(ax, group.schedule, group.end)
    time = np.append(first, time[time > first])
    for one, style in _curves(comparison):
        coordinates, lives = one.life.coordinates, one.life.lives
        try:
            schedule = coordinates.checked(group.schedule.until(group.end))
        except InputError:  # its law has a stress that the best model pools over
            continue
        some = marks.spread(len(lives.points), _DRAWS)
        life = Distribution(coordinates, lives.points[some], schedule)
        level = life.cumulative_hazard(time)
        ax.plot(time, _middle(-np.expm1(level[:, :1] - level)), **style)
    which = f"Only the units of: {marks.label_of(data, int(failures.argmax())).strip()}"
    notes = [which * (len(data.schedules) > 1), _note(comparison)]
    return axes.finish_cdf(ax, most, {method}, ". ".join(filter(None, notes)))
