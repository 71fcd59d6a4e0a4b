"""Pictures of a posterior. Each function takes Matplotlib axes, or makes them, and returns them.

A `quantity` is a parameter, or whatever else a prior can be on, such as "activation_energy"; or a
life in use: "mean", "median", or a B-life such as "b10". `use_stress` defaults to the posterior's.
`level` and `side` set the credible limits.
"""

import re

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ssalt_bayes.posterior import Posterior
from ssalt_sym.arrays import Floats
from ssalt_sym.errors import InputError, NotEstimableError, require_choice
from ssalt_sym.inference.bounds.intervals import Bounds, credible
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.results.life_summary import life_fractions
from ssalt_sym.results.model_text import describe_use, parameter_labels
from ssalt_sym.results.plots import axes, marks
from ssalt_sym.results.plots.style import BLUE, COLOURS, GREY, ORANGE, band, prepared

__all__ = ["aging_intensity", "predictive_check", "prior_and_posterior", "reliability", "traces"]

_VALUES = 2_000_000  # draws times steps; past it, a band is made from fewer draws
_CHAINS = len(COLOURS)


def _where(posterior: Posterior, use_stress: Use | None) -> str:
    return describe_use(posterior.coordinates, posterior.use(use_stress))


def _quantity(
    posterior: Posterior, name: str, use_stress: Use | None, *, prior: bool = False
) -> tuple[Floats, str, bool]:
    """The draws of a quantity, its label, and whether it belongs on a logarithmic axis."""
    coordinates, unit = posterior.coordinates, posterior.data.source.time_unit
    stated = [one["name"] for one in posterior.priors]
    named = list(dict.fromkeys([*coordinates.names, *coordinates.fields, *stated]))
    b_life = re.fullmatch(r"[bB](\d*\.?\d+)", name) if name not in named else None
    if not b_life and name not in (*named, *posterior.quantities):
        name = require_choice("quantity", name, [*named, "mean", "median", "b10"])
    if name in named or name in posterior.quantities:
        points = posterior.prior_points if prior else posterior.points
        mode, _, own = name.rpartition(".")
        label = parameter_labels(coordinates)[own] if name in coordinates.fields else own
        timed = re.fullmatch(r"(test_)?scale(_\d+)?|threshold", own)
        label = axes.with_unit(f"{mode}: {label}" if mode else label, unit if timed else "")
        if not (quantity := posterior.quantities[name]).weights.any():
            raise InputError(f"The model fixes {name}, so it has no draws. Choose another.")
        with np.errstate(over="ignore"):
            return quantity(points), label, quantity.positive
    life = posterior.at(use_stress, prior=prior)
    if b_life:
        percent = float(b_life[1])
        draws = life.quantile(life_fractions([percent])[f"b{percent:g}"])
    else:
        draws = life.mean() if name == "mean" else life.median()
    label = f"{name.capitalize()} life{_where(posterior, use_stress)}"
    if not prior and not np.isfinite(draws).any():
        raise NotEstimableError(f"{label} is infinite in every draw. Draw a lower B-life.")
    return draws, axes.with_unit(label, unit), True


def _working(draws: Floats, logarithmic: bool) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log10(draws) if logarithmic else draws


def _range(working: Floats, tail: float) -> Floats:
    """All but `tail` on each side of the draws that a picture can hold."""
    usable = working[np.isfinite(working)]
    return np.quantile(
        usable if len(usable) else [-np.inf, np.inf], [tail, 1 - tail], method="nearest"
    )


def prior_and_posterior(
    posterior: Posterior,
    quantity: str = "b10",
    *,
    use_stress: Use | None = None,
    level: float = 0.95,
    side: str = "both",
    ax: Axes | None = None,
) -> Axes:
    """Histograms of the prior and posterior draws of `quantity`, each as a density.

    The axis follows the posterior, so a vague default shows as a low, flat line.
    """
    bounds = Bounds(level, side=side)
    draws, label, logarithmic = _quantity(posterior, quantity, use_stress)
    after = _working(draws, logarithmic)
    before = _working(_quantity(posterior, quantity, use_stress, prior=True)[0], logarithmic)
    core = _range(after, 0.002)
    stated = any(prior["stated"] and prior["name"] == quantity for prior in posterior.priors)
    margin = np.ptp(core) * np.array([-1, 1]) * (6 if stated else 0.6)
    reach = np.clip(_range(before, 0.005), *(core + margin))
    whole = min(core[0], reach[0]), max(core[1], reach[1])
    ends = np.clip(whole, -300, 300) if logarithmic else np.array(whole)

    ax = prepared(ax)
    if logarithmic:
        axes.logarithmic(ax.xaxis)

    def histogram(working: Floats, bins: int) -> tuple[Floats, Floats]:
        counts, edges = np.histogram(working[np.isfinite(working)], bins, tuple(ends))
        return counts / (len(working) * np.diff(edges)), 10**edges if logarithmic else edges

    ax.stairs(*histogram(after, 60), label="posterior", color=BLUE, fill=True, alpha=0.55)
    ax.stairs(*histogram(before, 24), label="prior", color=ORANGE, linewidth=1.8, baseline=None)
    ax.set_xlim(*(10**ends if logarithmic else ends))
    limits = [limit for limit in credible(draws, bounds)[1:] if np.isfinite(limit)]
    for limit, name in zip(limits, (bounds.describe_credible(), None), strict=False):
        ax.axvline(limit, color=GREY, linewidth=1, linestyle="--", label=name)
    ax.set(xlabel=label, ylabel="Density, per decade" if logarithmic else "Density")
    ax.set_ylim(bottom=0)
    axes.legend(ax)
    return ax


def reliability(
    posterior: Posterior,
    *,
    use_stress: Use | None = None,
    level: float = 0.95,
    side: str = "both",
    ax: Axes | None = None,
) -> Axes:
    """The posterior median of reliability at the use stress, with pointwise credible limits."""
    bounds, life = Bounds(level, side=side), posterior.at(use_stress)
    early, late = _working(life.quantile([0.02, 0.9]), True).T
    first, last = np.clip([_range(early, 0.03)[0], _range(late, 0.1)[1]], -300, 300)
    time = np.logspace(first, last, 200)
    median, *limits = np.array([credible(draws, bounds) for draws in life.reliability(time).T]).T

    ax = prepared(ax)
    axes.logarithmic(ax.xaxis)
    ax.plot(time, median, color=BLUE, linewidth=2, label="posterior median")
    ax.fill_between(time, *np.clip(limits, 0, 1), **band(bounds.describe_credible()))
    label = axes.with_unit(f"Time{_where(posterior, use_stress)}", posterior.data.source.time_unit)
    ax.set(xlim=time[[0, -1]], ylim=(0, 1.02), xlabel=label, ylabel="Reliability")
    axes.percent(ax.yaxis)
    axes.legend(ax)
    return ax


def aging_intensity(posterior: Posterior, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """The posterior median of t h(t) / H(t) under each schedule, with pointwise credible limits.

    Nothing is drawn at times that some draws put before the threshold.
    """
    bounds, data, points = Bounds(level), posterior.data, posterior.points
    ax = prepared(ax)
    axes.time_axis(ax, data)
    groups, note = marks.groups_of(data)
    for group in groups:
        schedule = group.schedule.until(group.end)
        some = marks.spread(len(points), _VALUES // schedule.steps)
        life = Distribution(posterior.coordinates, points[some], schedule)
        time = axes.time_grid(ax, schedule, group.end)
        time = time[time > np.max(posterior.coordinates.threshold(points))]
        # H underflows to 0 only in draws that rise so steeply that they lie above any band.
        values = np.nan_to_num(life.aging_intensity(time), nan=np.inf, posinf=np.inf)
        curves = np.reshape([credible(draws, bounds) for draws in values.T], (-1, 3)).T
        width = 2 if schedule.steps <= 100 else 0.6
        name = group.label or "posterior median"
        ax.plot(time, curves[0], color=group.colour, linewidth=width, label=name)
        ax.fill_between(time, *curves[1:], **band(None, group.colour))
    ax.fill_between([], [], **band(bounds.describe_credible(), GREY if len(groups) > 1 else BLUE))
    axes.mark_changes(ax, data)
    axes.legend(ax, note)
    return axes.finish_aging(ax)


def predictive_check(
    posterior: Posterior, *, prior: bool = False, level: float = 0.95, ax: Axes | None = None
) -> Axes:
    """The failures found by each time, over those of tests drawn from the posterior or `prior`.

    The drawn tests have the real one's schedules, inspections and censoring.
    """
    bounds, check = Bounds(level), posterior.predictive_check(prior=prior)
    time = np.append(0, check.times)
    curves = np.array([(0, 0, 0), *(credible(counts, bounds) for counts in check.replicated.T)]).T

    ax = prepared(ax)
    axes.time_axis(ax, posterior.data)
    observed = np.append(0, check.observed)
    ax.plot(time, observed, "o", color=ORANGE, markersize=3.5, zorder=3, label="observed")
    ax.plot(time, curves[0], color=BLUE, linewidth=1.5, label=f"{check.kind} median")
    ax.fill_between(time, *curves[1:], **band(f"{100 * level:g}% of drawn tests"))
    axes.mark_changes(ax, posterior.data)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_ylabel("Failures found so far")
    axes.legend(ax)
    return ax


def traces(
    posterior: Posterior,
    quantity: str = "b10",
    *,
    use_stress: Use | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The draws of `quantity` in order, a line for each chain, with divergent draws marked."""
    draws, label, logarithmic = _quantity(posterior, quantity, use_stress)
    diverging = posterior.groups["sample_stats"]["diverging"].astype(bool)
    chains = draws.reshape(diverging.shape)
    shown = marks.spread(posterior.shape[1], 2000)

    ax = prepared(ax)
    if logarithmic:
        axes.logarithmic(ax.yaxis)
    for i, chain in enumerate(chains):
        name = f"chain {i + 1}" if len(chains) <= _CHAINS else None
        colour = COLOURS[i % _CHAINS]
        ax.plot(shown + 1, chain[shown], color=colour, linewidth=0.5, alpha=0.7, label=name)
    if diverging.any():
        at = diverging.nonzero()[1] + 1
        ax.plot(at, chains[diverging], "x", color="black", markersize=5, label="divergent")
    ax.set(xlabel="Draw", ylabel=label, xlim=(0, posterior.shape[1]))
    axes.legend(ax)
    return ax
