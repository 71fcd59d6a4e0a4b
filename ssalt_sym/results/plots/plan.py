"""Pictures of a test plan."""

from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes

from ssalt_sym.errors import InputError
from ssalt_sym.planning.constant_levels import MIDDLE_SHARE, Span
from ssalt_sym.planning.demonstration import Demonstration
from ssalt_sym.planning.groups import Groups, Sharing
from ssalt_sym.planning.result import AnyPlan
from ssalt_sym.planning.step_stress import Course
from ssalt_sym.planning.wording import figure, given, percent
from ssalt_sym.results.plots import axes
from ssalt_sym.results.plots.style import BLUE, COLOURS, ORANGE, plain, prepared

_TALLEST = 4  # times the plan's variance
_LEVELS_DRAWN = 33


def _against_change_times(ax: Axes, plan: AnyPlan, course: Course) -> None:
    marks = [t for t in (0, *plan.change_times, *plan.best_change_times) if t < np.inf]
    for j, (times, variance) in enumerate(course.variance_curves(2.2 * max(marks))):
        label = f"change to {axes.short(plan.goal.at_stress(course.stresses[j + 1]))}"
        ax.plot(times, variance, color=COLOURS[j % len(COLOURS)], label=label)
    changes = course.schedule.change_times
    ax.plot(changes, np.full(len(changes), plan.variance), "o", color="black", label="the plan")
    ax.set_xlabel(axes.with_unit("Change time", plan.goal.time_unit))
    ax.set_xlim(left=0)


def _against_lower_stress(ax: Axes, plan: AnyPlan) -> None:
    span = Span(plan.arrangement.problem)
    positions = span.positions(_LEVELS_DRAWN).tolist()
    stresses = [span.stress_at(position) for position in positions]
    curves = {"optimum": ("two levels", 0.0), "compromise": ("three levels", MIDDLE_SHARE)}
    for (key, (label, middle)), colour in zip(curves.items(), COLOURS, strict=False):
        if key in plan.rivals:
            variance = [span.shared(position, middle)[0].variance for position in positions]
            ax.plot(stresses, variance, color=colour, label=label)
    for key, marker, way in (("step_plan", "^", "up"), ("step_down_plan", "v", "down")):
        if isinstance(step := plan.rivals.get(key), Course):
            ax.plot(
                min(step.stresses), step.variance, marker, color=COLOURS[2], label=f"step {way}"
            )
    ax.plot(plan.levels[0]["stress"], plan.variance, "o", color="black", label="the plan")
    ax.set_xlabel(axes.with_unit("Lowest stress of the test", plan.goal.stress_unit))


def _against_shares(ax: Axes, plan: AnyPlan, groups: Groups) -> None:
    """Each group's share moves in turn, and the others keep their proportions."""
    if len(groups.schedules) == 1:
        raise InputError("A plan on one given schedule has nothing to move. Use plan_failures.")
    sharing, own = Sharing(groups.problem, groups.schedules), np.array(groups.counts) / plan.units
    for j, axis in enumerate(np.eye(len(own))):
        rest, shares = (own + 1e-9) * (1 - axis), np.union1d(np.linspace(0.01, 0.99, 50), own[j])
        variance = [sharing.merit(x * axis + (1 - x) * rest / rest.sum()).variance for x in shares]
        ax.plot(shares, variance, color=COLOURS[j % len(COLOURS)], label=plain(groups.offered(j)))
    ax.plot(
        own, np.full(len(own), plan.variance), "o", color="black", label="the plan", clip_on=False
    )
    ax.set(xlabel="Share of the units", xlim=(0, 1))
    axes.percent(ax.xaxis)


def plan_variance(plan: AnyPlan, *, ax: Axes | None = None) -> Axes:
    """The variance of the log B-life as each change time, each share or the lowest stress moves."""
    ax = prepared(ax)
    if isinstance(plan.arrangement, Course):
        _against_change_times(ax, plan, plan.arrangement)
    elif isinstance(plan.arrangement, Groups) and plan.design.schedules:
        _against_shares(ax, plan, plan.arrangement)
    else:
        _against_lower_stress(ax, plan)
    top = min(1.05 * ax.dataLim.y1, max(_TALLEST * ax.dataLim.y0, 1.3 * plan.variance))
    life = plan.goal.life.replace(plan.goal.where, " in use") if plan.goal.where else plan.goal.life
    ax.set(ylabel=plain(f"Variance of ln {life}"), ylim=(0, top))
    axes.legend(ax)
    return ax


def plan_failures(plan: AnyPlan, *, ax: Axes | None = None) -> Axes:
    """The expected number of failures as the test goes on, by step or by group."""
    ax, planned, goal = prepared(ax), plan.arrangement, plan.goal
    entries, colours = (
        enumerate(planned.failures),
        np.flatnonzero(plan.allocation or np.ones(len(planned.failures))),
    )
    for life, (schedule, units) in zip(planned.lives, planned.parts, strict=True):
        changes = planned.edges(schedule)[1:-1]
        end = min(max([planned.lengths["median"], *(1.05 * t for t in changes)]), goal.stop)
        for span in pairwise([0, *changes, end]):
            (j, failures), times = next(entries), np.linspace(*span, 240)
            label = f"{plain(planned.label(j))}: {figure(failures).text} failures"
            failed = np.minimum(units * life.cdf(times), goal.censoring.stop_after or units)
            ax.plot(
                times, failed.mean(axis=0), color=COLOURS[colours[j] % len(COLOURS)], label=label
            )
        for change in changes:
            ax.axvline(change, color="0.6", linewidth=0.8, linestyle=":")
    ax.set_xlabel(axes.with_unit("Time", goal.time_unit))
    ax.set(ylabel=f"Expected failures among {plan.units:,} units", xlim=(0, None), ylim=(0, None))
    axes.legend(ax)
    return ax


def chance_of_passing(test: Demonstration, *, ax: Axes | None = None) -> Axes:
    """The chance of passing a demonstration, against the product's true reliability."""
    ax, claim, good = prepared(ax), test.claim, test.reliability_for(0.9)
    lowest = max(0, 1 - 1.3 * (1 - min(claim.requirement, test.reliability_for(0.05))))
    reliability = 1 - (1 - lowest) * np.linspace(1, 0, 300) ** 2
    ax.plot(reliability, test.chance_of_passing(reliability), color=BLUE)
    label = f"as required: passes {percent(1 - test.confidence).text}"
    ax.plot(claim.requirement, 1 - test.confidence, "o", color=ORANGE, label=label)
    ax.plot(good, 0.9, "s", color="black", label=f"{percent(good, 2, 1).text} reliable: passes 90%")
    at = "" if claim.reliability_at is None else f" at time {given(claim.reliability_at).text}"
    ax.set(xlabel=f"True reliability{at}", ylabel="Chance of passing")
    ax.set(xlim=(lowest, 1), ylim=(0, 1.02))
    axes.percent(ax.xaxis)
    axes.percent(ax.yaxis)
    axes.legend(ax)
    return ax
