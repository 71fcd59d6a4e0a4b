"""Life against one stress, with any others held as in use."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.data.columns import as_labels
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.errors import InputError, require_choice
from ssalt_sym.inference.bounds.intervals import Interval
from ssalt_sym.model.laws import STRESS, TO_KELVIN
from ssalt_sym.model.statement import Level
from ssalt_sym.numeric.conditions import Use, idle_at
from ssalt_sym.results.fit import Fit, FittedLife
from ssalt_sym.results.model_text import describe_level
from ssalt_sym.results.plots import axes, bands, marks, paper
from ssalt_sym.results.plots.style import BLUE, GREY, band, prepared
from ssalt_sym.results.plots.subject import as_fit, describe_bounds

_MOST_LEVELS = 60
_BOUNDED_AT = 5
_LINES = ("B90", ":", 1.2), ("median", "--", 1.2), ("B10", "-", 2)


@dataclass(frozen=True)
class _Cut:
    """The conditions in which the stress `name` varies, and the others are as in `held`.

    A factor's levels are at the positions 0, 1, 2 and so on.
    """

    fit: Fit
    name: str
    held: Mapping[str, Any]

    @property
    def labels(self) -> list[Any]:
        tested = self.fit.coordinates.tested
        return (
            np.unique(tested.conditions[self.name]).tolist() if self.name in tested.factors else []
        )

    @property
    def is_smooth(self) -> bool:
        return self.fit.model.stress_law is not None and not self.labels

    def position(self, values: Any) -> Floats:
        return (np.searchsorted(self.labels, values) if self.labels else np.asarray(values)) * 1.0

    def level(self, position: float) -> Level:
        value = self.labels[int(position)] if self.labels else float(position)
        return value if self.fit.coordinates.tested.is_single else {**self.held, self.name: value}

    def life(self, position: float) -> FittedLife:
        return FittedLife(self.fit, self.level(position))


def _rule_axis(ax: Axes, cut: _Cut) -> None:
    """Stress along x, on the scale that makes the law a straight line where there is one."""
    fit, model = cut.fit, cut.fit.model
    label = axes.stress_label(fit.data, fit.coordinates.tested.units[cut.name] or None, cut.name)
    if fit.coordinates.tested.is_single:
        label = axes.stress_label(fit.data, model.temperature_unit, cut.name)
    if others := {name: value for name, value in cut.held.items() if name != cut.name}:
        label += f", at {axes.long(describe_level(fit.coordinates, others))}"
    ax.set_xlabel(label)
    parts = model.stress_law.parts if model.stress_law else ()
    form = next((x.form for x in parts if str(x.argument) == cut.name), None)
    if cut.labels:
        names = [axes.short(text) for text in as_labels(np.array(cut.labels)).tolist()]
        ax.set_xticks(range(len(names)), names, rotation=90 * (len(names) > 5))
        ax.set_xlim(-0.5, len(names) - 0.5)
    elif form and form.rests_at_zero:
        axes.logarithmic(ax.xaxis)
    elif form and form.thermal:
        slope, zero = map(
            float, TO_KELVIN[str(model.temperature_unit)].as_poly(STRESS).all_coeffs()
        )
        ax.set_xscale(
            "function",
            functions=(
                lambda stress: -1 / np.maximum(zero + slope * stress, 1e-9),
                lambda x: (-1 / np.minimum(x, -1e-300) - zero) / slope,
            ),
        )
    elif not fit.coordinates.has_stress:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))


def _last_stresses(cut: _Cut) -> tuple[Ints, Floats]:
    """The rows that can be marked, and the position of every row's last stress."""
    fit, data = cut.fit, cut.fit.data
    last = fit.coordinates.tested.named(marks.stresses_at(data, data.last_seen))
    usable = (data.count > 0) & (data.last_seen > 0) & ~idle_at(fit.model, last)
    if fit.cause:  # nothing can be converted, so only a unit that needs no conversion is shown
        usable &= np.array([one.is_constant for one in data.schedules])[data.profile]
        for name in set(last) - {cut.name}:
            usable &= last[name] == cut.held[name]
    return np.flatnonzero(usable), cut.position(last[cut.name])


def _mark_equivalent_times(ax: Axes, cut: _Cut, rows: Ints, stress: Floats) -> Floats:
    """Each unit at its last stress, and the time there that has its fitted cumulative hazard."""
    data = cut.fit.data
    if cut.fit.cause:
        at = np.stack([stress[rows], np.log(data.last_seen[rows])])
        return marks.mark_units(ax, data, rows, at, lambda i: (stress[i], data.last_seen[i]))
    failed = -np.expm1(-paper.fitted_levels(cut.fit, data.last_seen))
    rows = rows[(failed[rows] > 0) & (failed[rows] < 1)]
    kept = np.unique(stress[rows])
    if len(kept) > _MOST_LEVELS:  # a near level stands in for the rest
        kept = np.unique(kept[np.searchsorted(kept, np.linspace(kept[0], kept[-1], _MOST_LEVELS))])
    stress = kept[np.searchsorted((kept[1:] + kept[:-1]) / 2, stress)]

    def place(rows: Ints) -> tuple[Floats, Floats]:
        time = np.empty(len(rows))
        for level in np.unique(stress[rows]):
            here = stress[rows] == level
            time[here] = cut.life(level).quantile(failed[rows[here]])
        return stress[rows], time

    depth = np.log(np.maximum(failed[rows], 1e-12) / (1 - failed[rows]))
    return marks.mark_units(
        ax, data, rows, np.stack([np.searchsorted(kept, stress[rows]), depth]), place
    )


def _cut_through(fit: Fit, use_stress: Use | None, stress: str | None) -> tuple[_Cut, Floats]:
    """The cut, and the positions on it of the use stress or of a schedule's stresses."""
    coordinates, use = fit.coordinates, fit.at(use_stress).use
    names = coordinates.tested.names
    name = names[0] if stress is None else require_choice("stress", stress, names)
    level = coordinates.use_level(None) if isinstance(use, Schedule) else use
    cut = _Cut(fit, name, level if isinstance(level, Mapping) else {name: level})
    if not isinstance(use, Schedule):
        return cut, cut.position([cut.held[name]])
    columns = {key: np.array(values) for key, values in use.columns.items()}
    if not columns:
        return cut, np.zeros(0)
    return cut, cut.position(columns[name][~idle_at(fit.model, columns)])


def _grid(ax: Axes, levels: Floats, used: Floats) -> tuple[Floats, Floats]:
    """Stresses spread evenly along the axis, and the few to be bounded, with that of use."""
    along = ax.xaxis.get_transform()
    low, high = along.transform(levels[[0, -1]])
    grid = along.inverted().transform(np.linspace(low, high, 8 * (_BOUNDED_AT - 1) + 1))
    grid[[0, -1]] = levels[[0, -1]]
    places = grid[::8].copy()
    if len(used) == 1:
        if 0 < (nearest := np.abs(places - used).argmin()) < _BOUNDED_AT - 1:
            places[nearest] = used[0]
        places = np.union1d(places, used)
    return np.union1d(grid, places), places


def _draw_bounds(
    ax: Axes, cut: _Cut, grid: Floats, places: Floats, line: Floats, bounds: dict[str, Any]
) -> Floats:
    """Those on B10, whose estimate is `line`: a band under a law, and otherwise bars."""
    described = describe_bounds(cut.fit, bounds)

    def b10(position: float) -> Interval:
        return bands.life_interval(cut.fit, cut.level(position), 0.1, bounds)

    if not cut.is_smooth:
        estimate, *sides = np.array([b10(x) for x in places]).T
        limits = bands.shaded(estimate, np.clip(sides, 1e-100, 1e100), bounds)
        ax.vlines(places, *limits, color=BLUE, alpha=0.25, linewidth=8, label=described)
        return limits
    along = ax.xaxis.get_transform().transform
    lives = dict(zip(along(places), map(b10, places), strict=True))
    limits = bands.limits_along(along(grid), line, lives, lambda i: b10(grid[i]))
    limits = bands.shaded(line, limits, bounds)
    ax.fill_between(grid, *limits, **band(described))
    return limits


def life_stress(
    fit: Fit,
    *,
    use_stress: Use | None = None,
    stress: str | None = None,
    ax: Axes | None = None,
    **bounds: Any,
) -> Axes:
    """B10, median and B90 life against a constant stress, with pointwise bounds on B10.

    Of several stresses, `stress` names the one to draw; the others are held as in use. Each unit is
    marked at its last stress, at the time there that has the same fitted cumulative hazard.
    `bounds` are the keywords of `Fit`'s intervals.
    """
    fit = as_fit(fit)
    fit.bounds(**bounds)
    cut, used = _cut_through(fit, use_stress, stress)
    rows, last = _last_stresses(cut)
    tested = cut.position(fit.coordinates.tested.conditions[cut.name])
    levels = np.unique(np.concatenate([tested, used, last[rows]]))
    if len(levels) == 1:
        raise InputError("The test has one stress level, so life cannot be drawn against stress.")

    ax = prepared(ax)
    axes.logarithmic(ax.yaxis)
    ax.set_autoscaley_on(False)
    _rule_axis(ax, cut)
    grid, places = levels, levels[marks.spread(len(levels), axes.FEW)]
    if cut.is_smooth:
        grid, places = _grid(ax, levels, used)
    lives = np.full((3, len(grid)), np.nan)
    if not fit.cause:
        lives = np.array([cut.life(x).quantile([0.9, 0.5, 0.1]) for x in grid]).T
        marker = "" if cut.is_smooth else "_"
        for life, (label, style, width) in zip(lives, _LINES, strict=True):
            ax.plot(grid, life, style, color=BLUE, label=label, linewidth=width, marker=marker)
    limits = _draw_bounds(ax, cut, grid, places, lives[2], bounds)
    marked = _mark_equivalent_times(ax, cut, rows, last) if len(rows) else np.zeros(0)
    if fit.cause:
        lives = limits[bands.is_bounded(limits)] * np.array([[1], [3]])
    marked = marked[marked > lives.min(initial=np.inf) / 1e4]
    ax.set_ylim(bands.reach(np.append(marked, lives), limits))
    if use_stress is not None and len(used):
        for i, x in enumerate(sorted({used.min(), used.max()})):
            ax.axvline(x, color=GREY, linewidth=0.8, linestyle="-.", label=None if i else "in use")
    ax.set_ylabel(axes.with_unit("Life", fit.data.source.time_unit))
    axes.legend(ax)
    return ax
