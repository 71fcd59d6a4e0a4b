"""The bias and mean squared error of the statistics, over the papers' sizes and windows."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np

from derivations.claims import Measured
from derivations.park.design import Design
from ssalt_sym.arrays import Floats
from ssalt_sym.display import Table
from ssalt_sym.errors import InputError
from ssalt_sym.methods.entropy.spacings import Window
from ssalt_sym.studies import run_chunks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SIZES = (10, 15, 20, 25, 30, 35, 40, 50)
CELLS = tuple((n, m) for n in SIZES for m in range(1, 6) if 2 * m < n)
SERIES = {
    "Vasicek": ("vasicek", "rank"),
    "van Es": ("van-es", "rank"),
    "Correa": ("correa", "rank"),
    "Correa (values clamped)": ("correa", "value"),
}
MEASURES = ("bias", "MSE")

Key = tuple[str, str, int, int]
"""A measure, a series, n and m."""

_LEAST_REPLICATIONS = 20


@dataclass(frozen=True)
class Accuracy:
    """Means with their standard errors, and by n the samples left out for an empty step."""

    figures: Mapping[Key, Measured]
    dropped: Mapping[int, int]
    replications: int

    def beside(self, key: Key, runs: int) -> Measured:
        """Our figure, with the error of its difference from that of another study of `runs`."""
        ours, kept = self.figures[key], self.replications - self.dropped[key[2]]
        return Measured(ours.value, ours.error * (1 + kept / runs) ** 0.5)

    def table(self, title: str, published: Mapping[Key, float], note: str) -> Table:
        """Our figures beside the `published` ones; all of ours if there are none."""
        rows = [
            (*key, published.get(key), ours.value, ours.error, self.dropped[key[2]])
            for key in published or self.figures
            for ours in [self.figures[key]]
        ]
        return Table(
            f"{title}, from {self.replications:,} samples for each n",
            ("measure", "statistic", "n", "m", "published", "ours", "Monte Carlo error", "dropped"),
            rows,
            f"Bias is the truth minus the estimate. Samples with an empty step are dropped. {note}",
        )


def _power_sums(design: Design, rng: np.random.Generator, size: int) -> Floats:
    """(cells, series, powers): the sums of the errors' powers 0, 1, 2 and 4.

    The true divergence is 0, and an error is the truth minus the estimate, as in Table 4.1.
    """
    samples = {n: design.draw(n, rng, size) for n in SIZES}
    sums = np.zeros((len(CELLS), len(SERIES), 4))
    for cell, (n, m) in zip(sums, CELLS, strict=True):
        if len(samples[n].lives):
            kl = [samples[n].kl(name, Window(m, edges)) for name, edges in SERIES.values()]
            cell[:] = np.power.outer(-np.array(kl), [0, 1, 2, 4]).sum(axis=1)
    return sums


def measure_accuracy(design: Design, replications: int, seed: int) -> Accuracy:
    """Simulate. The windows and the estimators of one n share their samples."""
    if replications < _LEAST_REPLICATIONS:
        raise InputError(f"This study needs {_LEAST_REPLICATIONS} replications. Give more.")
    sums = np.sum(run_chunks(partial(_power_sums, design), replications, chunk=1000, seed=seed), 0)
    figures, dropped = {}, {}
    for (n, m), cell in zip(CELLS, sums, strict=True):
        for series, (kept, *powers) in zip(SERIES, cell.tolist(), strict=True):
            dropped[n] = replications - round(kept)
            for measure, total, squares in zip(MEASURES, powers, powers[1:], strict=False):
                error = ((squares / kept - (total / kept) ** 2) / (kept - 1)) ** 0.5
                figures[measure, series, n, m] = Measured(total / kept, error)
    return Accuracy(figures, dropped, replications)


@cache
def accuracy_for_checks(design: Design) -> Accuracy:
    """The one simulation that all the checks of a paper read."""
    return measure_accuracy(design, 2500, seed=0)


def times_least(mse: Mapping[Key, float], series: str, rivals: tuple[str, ...]) -> int:
    """In how many cells the mean squared error of `series` is below that of all its `rivals`."""
    return sum(
        all(mse["MSE", series, *cell] < mse["MSE", rival, *cell] for rival in rivals)
        for cell in CELLS
    )


def draw_accuracy(ours: Accuracy, published: Mapping[Key, float]) -> dict[str, "Figure"]:
    """Figures 4.1 (bias) and 4.2 (MSE): a panel for each n, with any published values as rings."""
    from ssalt_sym.results.plots.style import COLOURS, panels

    figures = {}
    for number, measure in enumerate(MEASURES, 1):
        figure, axes = panels(2, len(SIZES) // 2)
        for ax, n in zip(axes, SIZES, strict=True):
            windows = [m for size, m in CELLS if size == n]
            for series, colour in zip(SERIES, COLOURS, strict=False):
                keys = [(measure, series, n, m) for m in windows]
                values, errors = zip(
                    *((ours.figures[k].value, ours.figures[k].error) for k in keys), strict=True
                )
                ax.errorbar(windows, values, 2 * np.array(errors), color=colour, label=series)
                if keys[0] in published:
                    ax.plot(windows, [published[k] for k in keys], "o", color=colour, mfc="none")
            ax.set(title=f"n = {n}", xlabel="window m", ylabel=measure, xticks=windows)
            if measure == "bias":
                ax.axhline(0, color=COLOURS[-1], linewidth=0.8)
            else:
                ax.set_yscale("log")
            if ax is not axes[0]:
                ax.sharey(axes[0])
        axes[0].autoscale()
        title = f"Bars: two standard errors.{' Rings: Table 4.1.' * bool(published)}"
        figure.legend(
            *axes[0].get_legend_handles_labels(),
            loc="outside upper center",
            ncols=len(SERIES),
            title=title + " Bias is the truth minus the estimate." * (measure == "bias"),
            frameon=False,
        )
        figures[f"figure-4.{number}"] = figure
    return figures
