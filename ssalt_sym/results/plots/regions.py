"""Pictures of Wu's joint confidence regions."""

import numpy as np
from matplotlib.axes import Axes

from ssalt_sym.errors import require_choice
from ssalt_sym.methods.regions import JointRegions
from ssalt_sym.results.plots.style import COLOURS, plain, prepared


def joint_region(result: JointRegions, *, parameter: str = "beta1", ax: Axes | None = None) -> Axes:
    """The region for mu and `parameter`, with the MLE, its profile bounds and any point asked."""
    name = require_choice("parameter", parameter, ("beta0", "beta1"))
    ax, region = prepared(ax), getattr(result, name)
    (low, high), first = region.mu_range, result.estimates["mu"]
    # The limits are logarithms of the distance to the first failure, so they bend most near it.
    mu = first - np.geomspace(first - low, first - high, 1500)[1:-1]
    lower, upper = region.limits(mu)
    profile, point = result.profile[name], result.point

    seen = np.concatenate([lower, upper])
    seen = seen[np.isfinite(seen)]
    marks = [*profile, *([point[name]] if point else [])]
    marks += np.quantile(seen, [0.01, 0.99]).tolist() if len(seen) else []
    bottom, top = np.min(marks), np.max(marks)
    bottom, top = bottom - 0.12 * (top - bottom), top + 0.12 * (top - bottom)

    beyond = bottom - (top - bottom), top + (top - bottom)
    ax.fill_between(
        mu,
        np.clip(lower, *beyond),
        np.clip(upper, *beyond),
        facecolor=(COLOURS[0], 0.2),
        edgecolor=COLOURS[0],
        label=f"{100 * region.level:g}% joint region",
    )
    spots = np.linspace(low, high, 41)[1:-1]
    for limit, height, arrow in zip(region.limits(spots), (0.02, 0.98), "v^", strict=True):
        at = spots[np.isinf(limit)]
        edge = ax.get_xaxis_transform()
        ax.plot(at, np.full(len(at), height), arrow, color=COLOURS[0], ms=4, transform=edge)
    vertical, horizontal = [
        [[row.estimate - row.lower], [row.upper - row.estimate]]
        for row in (profile, result.profile["mu"])
    ]
    label = "MLE, with profile bounds"
    ax.errorbar(first, profile.estimate, vertical, horizontal, "o", color=COLOURS[1], label=label)
    if point:
        ax.plot(point["mu"], point[name], "x", color="black", label="point tested")
    unit = plain(result.fit.data.source.time_unit)
    ax.set(
        xlabel=r"threshold $\mu$" + (unit and f" ({unit})"),
        ylabel=rf"$\beta_{name[-1]}$",
        ylim=(bottom, top),
    )
    ax.legend(frameon=False, fontsize="small", loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    return ax
