"""Probability paper, and where the units of a test belong on it. Not public."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator
from scipy import special

from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.numeric.life import Lives
from ssalt_sym.results.fit import Fit
from ssalt_sym.results.plots import axes, marks

_TICKS = [*10.0 ** np.arange(-12, -1), 0.02, 0.05, 0.1, 0.2, 0.5, 0.9, 0.99, 0.9999]


class Paper(NamedTuple):
    """The scale of fractions failed on which a family is a straight line against log time."""

    name: str
    forward: Callable[..., Any]
    inverse: Callable[..., Any]

    def rule(self, ax: Axes, low: float, high: float) -> None:
        """Make `ax` this paper, from the fraction `low` to `high`."""
        forward = self.forward
        axes.logarithmic(ax.xaxis)
        functions = (lambda p: forward(np.clip(p, 1e-300, 1 - 1e-16)), self.inverse)
        ax.set_yscale("function", functions=functions)
        ax.set_ylim(low, high)
        gap, ticks = (forward(high) - forward(low)) / 16, [0.1]
        for tick in sorted(_TICKS, key=lambda p: (p not in (0.01, 0.5), -p)):
            if low <= tick <= high and np.abs(forward(np.array(ticks)) - forward(tick)).min() > gap:
                ticks.append(tick)
        ax.set_yticks(sorted(ticks))
        ax.yaxis.set_minor_locator(NullLocator())
        axes.percent(ax.yaxis)
        ax.set_ylabel(f"Fraction failed ({self.name} scale)")

    def between(self, low: float, high: float, *wanted: float) -> Floats:
        """Fractions that are evenly spread on this paper, with those `wanted` that lie within."""
        even = self.inverse(np.linspace(self.forward(low), self.forward(high), 65))
        return np.union1d(even, [p for p in wanted if low <= p <= high])


WEIBULL = Paper("Weibull", lambda p: np.log(-np.log1p(-p)), lambda y: -np.expm1(-np.exp(y)))
_OTHERS = {
    "lognormal": Paper("lognormal", special.ndtri, special.ndtr),
    "loglogistic": Paper("loglogistic", special.logit, special.expit),
}


def paper_for(fit: Fit) -> Paper:
    """Lognormal or loglogistic for those families, and Weibull for the rest."""
    return _OTHERS.get(fit.model.family.name, WEIBULL)


def span(observed: Floats) -> tuple[float, float]:
    """The fractions between which to rule paper for these points."""
    return observed.min(initial=0.02) / 2, 1 - (1 - observed.max(initial=0.9)) / 2


def fitted_levels(fit: Fit, time: Floats, modes: Sequence[int] | None = None) -> Floats:
    """The fitted cumulative hazard at each row's `time`, under the row's own schedule."""
    lives = Lives(fit.setting.layout, fit.point[None], modes)
    with np.errstate(all="ignore"):
        return lives.level(0 * fit.data.profile, fit.data.profile, time)


def pooled_positions(fit: Fit, mode: int | None = None) -> tuple[Floats, Floats, str]:
    """Plotting positions against the fitted cumulative hazard, on which all schedules are one.

    For one `mode`, a failure of another is a survivor. Late units are at risk from their entry; if
    they were inspected too, their hazard counts from it instead.
    """
    data = fit.data
    if marks.is_inspected(data) or (mode is None and not data.entry.any()):
        return marks.plotting_positions(fit.residuals())
    modes = None if mode is None else [mode]
    entry, last = (fitted_levels(fit, time, modes) for time in (data.entry, data.last_seen))
    failed = data.failed & (True if mode is None else data.mode == fit.coordinates.modes[mode])
    count = data.count * (last > entry)
    last = np.maximum(last, np.nextafter(entry, np.inf))
    level, observed, method = marks.plotting_positions(
        LifeData(last, np.where(failed, last, np.inf), count, entry=entry)
    )
    unseen = np.exp(-entry[count > 0].min())  # the data begin at the first entry
    return level, 1 - unseen * (1 - observed), method
