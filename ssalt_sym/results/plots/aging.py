"""Kernel estimates of a step-stress test, beside the fitted curves."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes

from ssalt_sym.errors import InputError
from ssalt_sym.inference.nonparametric import estimate_cdf
from ssalt_sym.methods.aging import AgingFit, KernelCurves
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.results.plots.style import COLOURS, plain, prepared

Lives = Mapping[str, Distribution]
_TALLEST = 3  # times the other curves: a spike after a change of stress would flatten them
_LABELS = {"aging_intensity": "Aging intensity", "density": "Density", "cdf": "Fraction failed"}


def _draw(
    name: str, result: AgingFit | KernelCurves, beside: Lives | None, ax: Axes | None
) -> tuple[Axes, KernelCurves]:
    lives = dict(beside or {})
    if isinstance(result, AgingFit):
        lives = {"aging-intensity fit": result.aging.life, "MLE": result.mle.life} | lives
        result = result.curves
    if not isinstance(result, KernelCurves):
        raise InputError("Give what fit_by_aging or kernel_curves returns.")
    ax, data, peak, highest = prepared(ax), result.data, 0.0, 0.0
    failures = data.upper[data.failed & (data.count > 0)]
    # Each step is drawn over its failures only: outside them a kernel estimate means little.
    for j, (start, end) in enumerate(pairwise([0, *result.change_times, np.inf])):
        own = failures[(failures > start) & (failures <= end)]
        time = np.linspace(own.min(), own.max(), 200)
        values = getattr(result, name)(time)
        peak = max(peak, values.max())
        ax.plot(time, values, color=COLOURS[0], label=None if j else "kernel estimate")
        time = np.linspace(start or own.max() / 200, min(end, failures.max()), 400)
        time[0] = np.nextafter(time[0], np.inf)
        for i, (title, life) in enumerate(lives.items()):
            values = getattr(life, name)(time)
            highest = max(highest, values.max())
            ax.plot(
                time,
                values,
                ("--", ":", "-.")[i % 3],
                color=COLOURS[1 + i % (len(COLOURS) - 1)],
                label=None if j else plain(title),
            )
        if j:
            ax.axvline(start, color="0.6", linewidth=0.8, zorder=1)
    ax.plot(failures, 0 * failures, "|", color="0.3", markersize=9, markeredgewidth=0.6)
    unit = data.source.time_unit
    ax.set(xlabel=plain(f"Time ({unit})" if unit else "Time"), ylabel=_LABELS[name])
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    if 0 < _TALLEST * highest < peak:
        ax.set_ylim(top=_TALLEST * highest)
        ax.set_ylabel(f"{_LABELS[name]} (kernel peak: {peak:.3g})")
    ax.legend(frameon=False)
    return ax, result


def kernel_aging_intensity(
    result: AgingFit | KernelCurves, *, beside: Lives | None = None, ax: Axes | None = None
) -> Axes:
    """The kernel aging intensity, a fit's two curves, and the distributions `beside`, by label."""
    return _draw("aging_intensity", result, beside, ax)[0]


def kernel_density(
    result: AgingFit | KernelCurves, *, beside: Lives | None = None, ax: Axes | None = None
) -> Axes:
    """Likewise, the densities."""
    return _draw("density", result, beside, ax)[0]


def kernel_cdf(
    result: AgingFit | KernelCurves, *, beside: Lives | None = None, ax: Axes | None = None
) -> Axes:
    """Likewise, the CDFs, with the empirical one as points."""
    ax, curves = _draw("cdf", result, beside, ax)
    empirical = estimate_cdf(curves.data.lower, curves.data.upper, curves.data.count)
    ax.plot(empirical.upper, empirical.cdf, ".", color="0.4", markersize=3, label="empirical")
    ax.set_ylim(0, 1.02)
    ax.legend(frameon=False)
    return ax
