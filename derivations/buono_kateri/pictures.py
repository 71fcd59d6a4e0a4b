"""The paper's figures. Its samples are not published, so ours stand in for them."""

from collections.abc import Callable, Sequence

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import norm

from derivations.buono_kateri.notation import branches, delta, t, tau, theta1, theta2
from derivations.buono_kateri.simulation import AS_DESCRIBED, Design, Run
from ssalt_sym import plots
from ssalt_sym.arrays import Floats
from ssalt_sym.methods.aging import Smoothing, fit_by_aging, kernel_curves, scale_family
from ssalt_sym.results.plots.style import COLOURS, panels

SETTINGS = [(shape, ratio) for shape in (2, 0.5) for ratio in (0.25, 0.5)]


def closed_forms(shape: float, ratio: float, time: Floats) -> dict[str, Floats]:
    """Figure 1's curves at `time`, in units of tau."""

    def curve(g: str, rule: str, scale_ratio: float) -> Floats:
        later = branches(scale_family(g, rule=rule).aging_intensity)[1]
        return sp.lambdify(t, later.subs({delta: shape, theta1: 1, theta2: scale_ratio, tau: 1}))(
            time
        )

    return {
        "Weibull TFR": curve("weibull", "tfr", ratio),
        "Weibull CE": curve("weibull", "ce", ratio),
        "Weibull CE as printed": curve("weibull", "ce", ratio**shape),
        "exponential": curve("exponential", "ce", ratio),
    }


def intensities() -> Figure:
    """Figure 1."""
    figure, axes = panels(2, 2)
    time = np.linspace(1, 5, 300)
    for ax, (shape, ratio) in zip(axes, SETTINGS, strict=True):
        curves = closed_forms(shape, ratio, time).items()
        for (label, values), colour in zip(curves, COLOURS, strict=False):
            ax.plot(time, values, ":" if "printed" in label else "-", color=colour, label=label)
        ax.hlines([shape, 1], 0, 5, [COLOURS[0], COLOURS[3]], "--", linewidth=0.8)
        ax.set(xlabel=r"$t/\tau$", ylabel="Aging intensity", xlim=(0, 5), ylim=(0, None))
        ax.set_title(rf"$\delta$ = {shape}, $\theta_2/\theta_1$ = {ratio}")
    axes[0].legend(frameon=False)
    return figure


def estimates(
    design: Design, samples: Floats, smoothing: Smoothing, names: Sequence[str]
) -> Figure:
    """Figures 2, 3 and 5: a row for each curve in `names`, and a column for each sample."""
    figure, axes = panels(len(names), len(samples))
    for column, times in enumerate(samples):
        curves = kernel_curves(design.test(times), smoothing=smoothing)
        for name, ax in zip(names, axes[column :: len(samples)], strict=True):
            draw: Callable[..., Axes] = getattr(plots, f"kernel_{name}")
            draw(curves, beside={"true": design.life}, ax=ax)
        axes[column].set_title(f"Sample {column + 1}")
    return figure


def fitted_cdfs(run: Run, chosen: dict[str, int]) -> Figure:
    """Figures 6 and 8, for tests of a run by title."""
    figure, axes = panels(1, len(chosen))
    for ax, (title, index) in zip(axes, chosen.items(), strict=True):
        data = run.design.test(run.times[index])
        fit = fit_by_aging(data, smoothing=AS_DESCRIBED, replications=0)
        plots.kernel_cdf(fit, beside={"true": run.design.life}, ax=ax).set_title(title)
    return figure


def histograms(run: Run) -> Figure:
    """Figure 4."""
    figure, axes = panels(2, 2)
    for step, truth in enumerate(run.design.scales):
        both = {"AI estimate": run.aging["length"][:, step], "MLE": run.mle[:, step]}
        edges = np.histogram_bin_edges(np.concatenate(list(both.values())), 60)
        for ax, (name, values) in zip(axes[2 * step :], both.items(), strict=False):
            ax.hist(values, edges.tolist(), density=True, color=COLOURS[5])
            ax.plot(edges, norm.pdf(edges, *norm.fit(values)), color=COLOURS[1], label="normal fit")
            ax.axvline(truth, color="0.2", linestyle="--", label="true value")
            ax.set(xlabel=rf"{name} of $\theta_{step + 1}$", ylabel="Density")
    axes[0].legend(frameon=False)
    return figure


def kl_differences(gains: Floats) -> Figure:
    """Figure 7. As in the paper, the far left is cut off."""
    figure, (ax,) = panels()
    ax.hist(gains[gains >= np.quantile(gains, 0.01)], 80, color=COLOURS[5])
    ax.axvline(0, color="0.2", linestyle="--")
    ax.set(xlabel="KL of the MLE, less KL of the AI estimate (lowest 1% not shown)", ylabel="Tests")
    return figure
