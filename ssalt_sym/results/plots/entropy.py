"""Pictures of the entropy test of exponential lives."""

import numpy as np
from matplotlib.axes import Axes

from ssalt_sym.methods.entropy import EntropyTest
from ssalt_sym.methods.entropy.tampering import MODEL
from ssalt_sym.results.plots.style import COLOURS, prepared


def entropy_lives(test: EntropyTest, *, ax: Axes | None = None) -> Axes:
    """The lives carried back to the first step's stress, over the fitted exponential CDF."""
    ax, times = prepared(ax), np.linspace(0, test.fit.lives[-1], 200)
    fitted = MODEL.distribution({"scale": test.fit.mean_life}).cdf(times)
    ax.ecdf(test.fit.lives, color=COLOURS[0], label="lives carried back")
    ax.plot(times, fitted, color=COLOURS[1], label="fitted exponential")
    ax.set(xlabel="life at the first step's stress", ylabel="fraction failed")
    ax.legend(frameon=False, loc="lower right")
    return ax


def entropy_bootstrap(test: EntropyTest, *, ax: Axes | None = None) -> Axes:
    """The KL statistic among the values that exponential lives give."""
    ax, statistic = prepared(ax), test.statistics[test.estimator]
    ax.hist(statistic.replicates, 40, color=COLOURS[5], label="exponential lives")
    ax.axvline(statistic.kl, color=COLOURS[1], label=f"this test: p = {test.p_value:.4g}")
    ax.set(xlabel="KL statistic", ylabel="bootstrap samples")
    ax.legend(loc="upper right")
    return ax
