"""Pictures of a test plan."""

import numpy as np
from matplotlib.axes import Axes

from ssalt_sym.planning.result import AnyPlan
from ssalt_sym.plots.style import COLOURS, prepared

_TALLEST = 4  # times the plan's variance


def plan_variance(plan: AnyPlan, *, ax: Axes | None = None) -> Axes:
    """The variance of the log B-life as each change time moves, with the others as planned."""
    ax, schedule, lowest = prepared(ax), plan.schedule, plan.variance
    marks = [t for t in (0, *plan.change_times, *plan.best_change_times) if t < np.inf]
    for j, (times, variance) in enumerate(plan._course.variance_curves(2.2 * max(marks))):
        label = f"change from {schedule.levels[j]:g} to {schedule.levels[j + 1]:g}"
        ax.plot(times, variance, color=COLOURS[j % len(COLOURS)], label=label)
        lowest = min(lowest, variance.min())
    changes = schedule.change_times
    ax.plot(changes, np.full(len(changes), plan.variance), "o", color="black", label="the plan")
    top = min(ax.get_ylim()[1], max(_TALLEST * lowest, 1.3 * plan.variance))
    ax.set(xlabel="Change time", ylabel=f"Variance of ln {plan._goal.life}", ylim=(0, top))
    ax.set_xlim(left=0)
    ax.legend(frameon=False, fontsize="small", loc="lower left", ncols=1 + len(changes) // 3)
    return ax


def plan_failures(plan: AnyPlan, *, ax: Axes | None = None) -> Axes:
    """The expected number of failures as the test goes on, step by step."""
    ax, course = prepared(ax), plan._course
    changes = plan.schedule.change_times
    edges = [0, *changes, max([course.lengths["median"], *(1.05 * t for t in changes)])]
    for j, stress in enumerate(plan.schedule.levels):
        times = np.linspace(edges[j], min(edges[j + 1], plan._goal.stop), 120)
        label = f"stress {stress:g}: {plan.expected_failures[j]:.3g} failures"
        failed = plan.units * course.life.cdf(times).mean(axis=0)
        ax.plot(times, failed, color=COLOURS[j % len(COLOURS)], label=label)
    for change in changes:
        ax.axvline(change, color="0.6", linewidth=0.8, linestyle=":")
    ax.set(xlabel="Time", ylabel=f"Expected failures among {plan.units:,} units")
    ax.set(xlim=(0, None), ylim=(0, None))
    ax.legend(frameon=False, fontsize="small", loc="upper left")
    return ax
