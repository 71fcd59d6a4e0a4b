"""Life in use, and the test's units on probability paper."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ssalt_sym.arrays import Floats
from ssalt_sym.errors import InputError, NotEstimableError
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.results.fit import Fit, FittedLife
from ssalt_sym.results.model_text import describe_use, mode_label
from ssalt_sym.results.plots import axes, bands, marks, paper
from ssalt_sym.results.plots.style import BLUE, COLOURS, ORANGE, band, prepared
from ssalt_sym.results.plots.subject import as_fit, describe_bounds

_MARKERS = "os^vD"


def _time_label(fit: Fit, life: FittedLife) -> str:
    where = axes.long(describe_use(fit.coordinates, life.use).strip())
    return axes.with_unit(f"Time {where}".strip(), fit.data.source.time_unit)


def _curve(fit: Fit, life: FittedLife, failed: Floats, bounds: dict[str, Any]) -> tuple[Any, Any]:
    """The fitted time at each fraction `failed`, or NaN, and the edges of its band."""
    fractions, forward = list(bands.FRACTIONS), paper.paper_for(fit).forward
    while failed[0] < fractions[0] * 0.999:
        fractions.insert(0, fractions[0] / 100)
    fractions += [failed[-1]] * bool(failed[-1] > fractions[-1] * 1.000001)
    first = np.searchsorted(fractions, failed[0] * 1.001) - 1
    fractions = fractions[first : np.searchsorted(fractions, failed[-1] * 0.999999) + 1]
    lives = [bands.life_interval(fit, life.use, fraction, bounds) for fraction in fractions]
    places, grid = forward(np.array(fractions)), forward(failed)
    if not fit.cause:
        line = life.quantile(failed)
    else:  # life here may have an estimate though some parameter has none
        line = np.exp(np.interp(grid, places, np.log([one.estimate for one in lives])))
    limits = bands.limits_along(
        grid,
        line,
        dict(zip(places, lives, strict=True)),
        lambda i: bands.life_interval(fit, life.use, failed[i], bounds),
    )
    return line, bands.shaded(line, limits, bounds)


def _modes(fit: Fit, life: FittedLife) -> list[tuple[int, Any, dict[str, Any]]]:
    """Each mode's position, its life alone, and the style of its line."""
    names = fit.coordinates.modes if len(fit.coordinates.modes) > 1 else ()
    return [
        (i, life.only(name), {"color": COLOURS[1 + i % 5], "label": axes.short(mode_label(name))})
        for i, name in enumerate(names)
    ]


def reliability(
    fit: Fit, *, use_stress: Use | None = None, ax: Axes | None = None, **bounds: Any
) -> Axes:
    """Reliability against time in use, at a stress or under a schedule, with pointwise bounds.

    A fit that has no estimate shows its bound alone. `bounds` are the keywords of `Fit`'s
    intervals.
    """
    fit = as_fit(fit)
    life, described = fit.at(use_stress), describe_bounds(fit, bounds)
    failed = paper.WEIBULL.between(bands.FRACTIONS[0], bands.FRACTIONS[-1], *bands.FRACTIONS)
    line, limits = _curve(fit, life, failed, bounds)

    ax = prepared(ax)
    axes.logarithmic(ax.xaxis)
    shown = failed >= 0.01
    ax.set_xlim(bands.reach(line[shown], limits[:, shown]))
    if np.isnan(line).all():
        ax.plot(np.where(bands.is_bounded(limits), limits, np.nan).T, 1 - failed, color=BLUE)
    else:
        ax.plot(line, 1 - failed, color=BLUE, linewidth=2, label="fitted")
    for _, alone, style in () if fit.cause else _modes(fit, life):
        ax.plot(alone.quantile(failed), 1 - failed, "--", linewidth=1, **style)
    ax.fill_betweenx(1 - failed, *limits, **band(described))
    ax.set(ylim=(0, 1.02), xlabel=_time_label(fit, life), ylabel="Reliability")
    axes.percent(ax.yaxis)
    axes.legend(ax)
    return ax


def probability_plot(
    fit: Fit, *, use_stress: Use | None = None, ax: Axes | None = None, **bounds: Any
) -> Axes:
    """Fraction failed against time in use, with pointwise bounds on the B-lives.

    Each unit is moved to the time in use that has the same fitted cumulative hazard, so the points
    rest on the model too. The paper is lognormal or loglogistic for those families, and Weibull for
    the rest. `bounds` are the keywords of `Fit`'s intervals.
    """
    fit = as_fit(fit)
    marks.require_estimate(fit)
    life, described, ruled = fit.at(use_stress), describe_bounds(fit, bounds), paper.paper_for(fit)
    level, observed, method = paper.pooled_positions(fit)
    time = life.quantile(-np.expm1(-level))
    failed = ruled.between(*paper.span(observed), *bands.FRACTIONS)
    line, limits = _curve(fit, life, failed, bounds)

    ax = prepared(ax)
    ruled.rule(ax, *paper.span(observed))
    ax.set_xlim(bands.reach(np.append(line, time), limits))
    ax.plot(line, failed, color=BLUE, linewidth=2, label="fitted")
    ax.plot(time, observed, "o", color=ORANGE, markersize=3.5, label=f"data ({method})")
    ax.fill_betweenx(failed, *limits, **band(described))
    ax.set_xlabel(_time_label(fit, life))
    axes.legend(ax)
    return ax


def failure_modes(fit: Fit, *, use_stress: Use | None = None, ax: Axes | None = None) -> Axes:
    """Each failure mode alone and the whole unit, in use, on probability paper.

    Failures at known times are plotted by mode, with those of the other modes as survivors.
    """
    fit = as_fit(fit)
    marks.require_estimate(fit)
    life, ruled = fit.at(use_stress), paper.paper_for(fit)
    if not (modes := _modes(fit, life)):
        raise InputError("The fit has one failure mode. Fit with by_mode=True to draw several.")
    points = {}
    for i, alone, _ in () if marks.is_inspected(fit.data) else modes:
        level, observed, _ = paper.pooled_positions(fit, i)
        points[i] = alone.quantile(-np.expm1(-level)), observed
    time, observed = (np.concatenate([[], *(xy[j] for xy in points.values())]) for j in (0, 1))
    failed = ruled.between(*paper.span(observed))
    whole = life.quantile(failed)

    ax = prepared(ax)
    ruled.rule(ax, *paper.span(observed))
    ax.plot(whole, failed, color=BLUE, linewidth=2, label="whole unit")
    for i, alone, style in modes:
        ax.plot(alone.quantile(failed), failed, "--", linewidth=1.2, **style)
        if i in points:
            ax.plot(*points[i], _MARKERS[i % 5], color=style["color"], markersize=3.5)
    ax.set_xlim(
        bands.reach(np.append(whole, time), np.array([one.median() for _, one, _ in modes]))
    )
    ax.set_xlabel(_time_label(fit, life))
    axes.legend(ax)
    return ax


def probability_by_stress(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """The units of each stress or schedule on probability paper, with the line that was fitted.

    The points are the data untouched, at the times of the test.
    """
    fit = as_fit(fit)
    data, ruled = fit.data, paper.paper_for(fit)
    groups, note = marks.groups_of(data, fit.model.temperature_unit, most=12)
    points = [marks.plotting_positions(marks.rows_of(data, group))[:2] for group in groups]
    time, observed = map(np.concatenate, zip(*points, strict=True))
    if not len(time):
        raise NotEstimableError("No failure has a place on probability paper.")
    failed, lines = ruled.between(*paper.span(observed)), []

    ax = prepared(ax)
    ruled.rule(ax, *paper.span(observed))
    for i, (group, (x, y)) in enumerate(zip(groups, points, strict=True)):
        marker, style = _MARKERS[i // 6], "-" if i < 6 else "--"
        if not fit.cause:
            life = fit.under(group.schedule.until(group.end))
            y = 1 - (1 - y) * life.reliability(data.entry[group.rows].min())
            lines.append(life.quantile(failed))
            ax.plot(lines[-1], failed, style, color=group.colour, linewidth=1.2)
        ax.plot(x, y, marker, color=group.colour, markersize=3.5, label=group.label or "data")
    ax.set_xlim(
        bands.reach(time, np.concatenate([[], *lines]).clip(time.min() / 3, time.max() * 8))
    )
    ax.set_xlabel(axes.with_unit("Time on test", data.source.time_unit))
    axes.legend(ax, note)
    return ax


def residuals(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Cox-Snell residuals against their own cumulative hazard, estimated with no model.

    The points follow the diagonal if the model is right. All schedules are pooled.
    """
    fit = as_fit(fit)
    level, observed, method = marks.plotting_positions(fit.residuals())
    estimated = -np.log1p(-observed)
    ax = prepared(ax)
    end = 1.06 * (np.append(level, estimated).max(initial=0) or 1)
    ax.plot([0, end], [0, end], color=BLUE, linewidth=1.5, label="a perfect fit")
    ax.plot(level, estimated, "o", color=ORANGE, markersize=3.5, label=f"data ({method})")
    ax.set(xlim=(0, end), ylim=(0, end))
    ax.set(xlabel="Cox-Snell residual", ylabel="Cumulative hazard of the residuals")
    axes.legend(ax)
    return ax
