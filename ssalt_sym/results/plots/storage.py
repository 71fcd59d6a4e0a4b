"""Pictures of a storage assessment."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ssalt_sym.methods.storage import StorageAssessment, StorageEstimate
from ssalt_sym.results.model_text import describe_use
from ssalt_sym.results.plots.style import COLOURS, plain, prepared

_NAMED_SCHEDULES = 6


def _methods(result: StorageAssessment) -> list[tuple[str, str, StorageEstimate]]:
    """The label, line style and estimate of each method that has one."""
    both = [("MLE", "-", result.mle), ("minimum chi-square", "--", result.minimum_chi_square)]
    return [(label, style, found) for label, style, found in both if found]


def _label_time(ax: Axes, result: StorageAssessment) -> None:
    unit = plain(result.fit.data.source.time_unit)
    ax.set_xlabel(f"storage time{unit and f' ({unit})'}")


def fractions_failed(result: StorageAssessment, *, ax: Axes | None = None) -> Axes:
    """The raw and pooled fractions and both fitted curves, in a colour for each schedule."""
    ax, groups = prepared(ax), result.observed[0]
    raw, pooled, inverted = (
        np.array([group[key] for group in result.groups])
        for key in ("fraction", "pooled", "inversion")
    )
    area = 10 + 50 * groups.tested / groups.tested.max()
    time = np.linspace(0, 1.05 * groups.time.max(), 300)
    profiles, keys = np.unique(groups.profile), []
    for number, profile in enumerate(profiles):
        own, colour = groups.profile == profile, COLOURS[number % len(COLOURS)]
        for _, style, found in _methods(result):
            fitted = found.under(groups.schedules[profile]).cdf(time)
            ax.plot(time, fitted, style, color=colour, linewidth=1.2)
        ax.scatter(groups.time[own], raw[own], area[own], colour, alpha=0.8, linewidths=0)
        moved = own & ~np.isclose(pooled, raw, rtol=1e-9, atol=0)
        ax.vlines(groups.time[moved], raw[moved], pooled[moved], colour, linewidth=0.6)
        ax.plot(groups.time[moved], pooled[moved], "_", color=colour, markersize=11)
        if 1 < len(profiles) <= _NAMED_SCHEDULES:
            schedule = groups.schedules[profile]
            name = schedule.name or f"stress {', '.join(f'{x:g}' for x in schedule.levels)}"
            keys.append(Line2D([], [], color=colour, linewidth=5, label=plain(name)))
    (rings,) = ax.plot(groups.time[inverted], raw[inverted], "ko", ms=11, mfc="none")
    rings.set_label("inversion")

    key = COLOURS[0 if len(profiles) == 1 else -1]
    keys += [Line2D([], [], ls=style, color=key, label=text) for text, style, _ in _methods(result)]
    keys.append(Line2D([], [], ls="", marker="o", color=key, label="observed (size: units tested)"))
    if result.inversions:
        keys.append(rings)
        keys.append(Line2D([], [], ls="", marker="_", ms=11, color=key, label="after pooling"))
    ax.legend(handles=keys, frameon=False, fontsize="small", loc="upper left")
    ax.set(ylabel="fraction failed", xlim=(0, time[-1]))
    _label_time(ax, result)
    return ax


def storage_life(result: StorageAssessment, *, ax: Axes | None = None) -> Axes:
    """Both methods' reliability at the use stress, and the storage life with the MLE's bounds."""
    ax, life, required = prepared(ax), result.mle.life, result.reliability
    reach = life.upper if life.upper < np.inf else 0
    end = 1.15 * np.clip(reach, 1.5 * life.estimate, 4 * life.estimate)
    time = np.linspace(0, end, 400)
    for (label, style, found), colour in zip(_methods(result), COLOURS, strict=False):
        ax.plot(time, found.distribution.reliability(time), style, color=colour, label=label)
    ax.axhline(required, color=COLOURS[-1], linewidth=0.7, linestyle=":")
    ax.plot(
        np.clip(life[1:], -end, 2 * end),
        [required] * 2,
        color="black",
        marker="|",
        markersize=10,
        label=f"{100 * result.settings.level:g}% confidence",
    )
    ax.plot(life.estimate, required, "o", color="black", label=f"storage life {life.estimate:.4g}")
    where = describe_use(result.fit.coordinates, result.use_level)
    drop = min(1, 3 * (1 - required))
    ax.set(ylabel=f"reliability{where}", xlim=(0, end), ylim=(1 - drop, 1 + 0.03 * drop))
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.legend(frameon=False, fontsize="small", loc="lower left")
    _label_time(ax, result)
    return ax
