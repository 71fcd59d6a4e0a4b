"""The pictures that go with each kind of result, and what to look for in each."""

from collections.abc import Iterator
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ssalt_sym import plots
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.life_model import Model
from ssalt_sym.methods.aging import AgingFit
from ssalt_sym.methods.entropy import EntropyTest
from ssalt_sym.methods.regions import JointRegions, statistics
from ssalt_sym.methods.storage import StorageAssessment
from ssalt_sym.planning.demonstration import Demonstration
from ssalt_sym.planning.result import AnyPlan
from ssalt_sym.results.comparison import Comparison
from ssalt_sym.results.fit import Fit
from ssalt_sym.results.plots import axes, bands, marks
from ssalt_sym.results.plots.history import is_by_condition
from ssalt_sym.results.plots.style import ORANGE
from ssalt_sym.results.plots.subject import as_fit
from ssalt_sym.results.report.context import Context, Picture, context_of, picture
from ssalt_sym.results.summary import Summary

_STRESSES_SHOWN = 4
AGING = (
    "It is the hazard over its own average so far. Above 1 the hazard has risen, from wear or from "
    "a step up in stress; below 1 it has fallen, as when weak units fail early."
)


def schedule_picture(subject: Any, stress: str | None = None) -> Picture:
    """The test as it was read, for data, a fit or a posterior."""
    drawn = picture(
        "The test as it was read. Check it against the test log. A larger marker stands for more "
        "units. A stress with few failures says little about life there.",
        plots.stress_schedule,
        subject,
        stress=stress,
    )
    return replace(drawn, name=f"{drawn.name} {stress or ''}")


def schedule_pictures(subject: Any) -> list[Picture]:
    """Likewise, for each stress that varies."""
    data = getattr(subject, "data", subject)
    steps = data.steps
    if is_by_condition(data) or len(steps.stress) < 2:
        return [schedule_picture(subject)] * (len(steps) > 1 or bool(steps.rate))
    varied = [k for k, x in steps.stress.items() if k in steps.rate or len(set(x.tolist())) > 1]
    return [schedule_picture(subject, name) for name in varied[:_STRESSES_SHOWN]]


def mark_requirement(ax: Axes, summary: Summary) -> None:
    """Put the required reliability, if there is one, on a plot of reliability against time."""
    if times := list(summary.met):
        required = [summary.requirement] * len(times)
        ax.plot(times, required, "X", color=ORANGE, markersize=8, zorder=4, label="required")  # type: ignore[arg-type]
        if summary.assured and summary.bounds.side != "lower":  # the band is not the verdict's
            shown = [summary.assured[time] for time in times]
            ax.plot(times, shown, "k^", markersize=5, zorder=5, label="one-sided lower bound")
        low, high = ax.get_xlim()
        ax.set_xlim(min(low, min(times) / 1.4), max(high, max(times) * 1.4))
        axes.legend(ax)


def _in_use(summary: Summary) -> Iterator[Picture]:
    """The pictures that have bounds, which are those of `summary`."""
    fit = summary.fit
    options = {"use_stress": summary.use_stress, **summary.bounds.to_dict()}
    bands.remember(summary)
    yield Picture(
        "Reliability in use. Find the mission time, and read the lower edge of the band for the "
        "reliability that the test supports."
        + " There is no estimate: the shaded side is what the data allow."
        * np.isnan(summary.use["b10"].estimate).item(),
        lambda ax: mark_requirement(plots.reliability(fit, ax=ax, **options), summary),
        "reliability",
    )
    yield from life_pictures(summary, options)


def life_pictures(summary: Summary, options: dict[str, Any]) -> Iterator[Picture]:
    """On probability paper and against stress, for a fit or a sampled posterior."""
    fit, tested = as_fit(summary.source), summary.coordinates.tested
    moved = " The model has moved each unit there, so the points cannot confirm the law."
    moved *= len(tested) > 1
    if not fit.cause:
        yield picture(
            "Probability plot in use. Read a B-life across from its percentage. Points that bend "
            f"away from the line suggest another family or a second failure mode.{moved}",
            plots.probability_plot,
            fit,
            **options,
        )
    if len(summary.modes) > 1 and not fit.cause:
        yield picture(
            "Each failure mode as if it acted alone. The line farthest to the left limits the "
            "life, and is the mode to remove first.",
            plots.failure_modes,
            fit,
            use_stress=summary.use_stress,
        )
    use = summary.condition
    extrapolated = (
        " The farther use lies from the failures, the more the answer rests on the law, which the "
        "bounds take to be true."
    )
    for name in tested.names[:_STRESSES_SHOWN]:
        away = not isinstance(use, Schedule) and use not in tested.rising and fit.model.stress_law
        if len(set(tested.conditions[name].tolist())) > 1 or (away and len(tested.names) == 1):
            converted = (
                " Each unit is at its last stress, with the rest of its history converted to time "
                "there."
            )
            drawn = picture(
                f"Life against {name}, with bounds on B10.{converted * (not fit.cause)}"
                + extrapolated * bool(fit.model.stress_law and name not in tested.factors),
                plots.life_stress,
                fit,
                stress=name,
                **options,
            )
            yield replace(drawn, name=f"{drawn.name} {name * (len(tested.names) > 1)}")


def _has_estimate_without_model(data: LifeData) -> bool:
    failures = np.bincount(data.profile, data.count * data.failed)
    return failures.max() > 1 and not (data.entry.any() and marks.is_inspected(data))


def _beside_the_data(fit: Fit) -> Iterator[Picture]:
    """The data untouched, where some schedule has failures enough to draw."""
    if not _has_estimate_without_model(data := fit.data):
        return
    if len(data.schedules) > 1 and not data.is_stepped:
        if len(marks.plotting_positions(data.replace(entry=0 * data.entry))[0]):
            yield picture(
                "Probability plot at each stress of the test. Points that lie off their line "
                "suggest the wrong law; a different slope suggests another way to fail.",
                plots.probability_by_stress,
                fit,
            )
        return
    gap = " A gap that is confined to one stress suggests the wrong rule or law."
    boxes = " Within a shaded box the data do not say when units failed."
    caption = (
        "The fit beside the data. The thick line should follow the thin one, which assumes no "
        f"model.{gap * (len(data.steps) > 1)}"
    )
    caption = "The fraction failed in the test, with no model." if fit.cause else caption
    yield picture(caption + boxes * marks.is_inspected(data), plots.fitted_cdf, fit)


def _checks(fit: Fit) -> Iterator[Picture]:
    yield picture(
        "Residuals of all units together. The points should follow the diagonal. Scatter at "
        "the upper right is normal, as few units are left there; a steady curve is not.",
        plots.residuals,
        fit,
    )
    if fit.data.steps.repeats:  # these two would be a blur of cycles
        return
    yield picture(
        "The fitted hazard during the test. It is the failure rate of the units still running. "
        "A rise at a steady stress is wear-out, and a fall is early failure.",
        plots.hazard,
        fit,
    )
    if fit.data.is_stepped:
        yield picture(f"The fitted aging intensity. {AGING}", plots.aging_intensity, fit)


def _fit_pictures(summary: Summary) -> list[Picture]:
    fit = summary.fit
    first, *rest = _in_use(summary)
    test = schedule_pictures(fit) or [schedule_picture(fit)] * bool(fit.cause)
    return [first, *test, *rest, *_beside_the_data(fit), *(() if fit.cause else _checks(fit))]


def most_steps(data: LifeData) -> int:
    """In any one schedule."""
    return max(schedule.steps for schedule in data.schedules)


@context_of.register
def _fit(fit: Fit, summary: Summary) -> Context:
    model: Any = fit.model.replace(fix=None)
    seed = summary.bounds.to_dict().get("seed")
    return Context(_fit_pictures(summary), model, most_steps(fit.data), fit.data, seed)


@context_of.register
def _comparison(ranked: Comparison, _: Any) -> Context:
    data = ranked.data
    pictures = [
        picture(
            "B10 life by each model, with its bounds. Where models that fit about as well "
            "disagree, the choice between them is a doubt that no one model's bounds include.",
            plots.model_lives,
            ranked,
        ),
        picture(
            "Life in use by each model. Trust a percentile where the solid lines agree; dotted "
            "ones fit worse.",
            plots.model_curves,
            ranked,
        ),
    ]
    if _has_estimate_without_model(data):
        caption = "The models beside the data. Those that overlap here may still part in use."
        pictures.append(picture(caption, plots.model_fits, ranked))
    pictures += schedule_pictures(SimpleNamespace(data=data, model=ranked.candidates[0].model))
    return Context(pictures, data=data, seed=ranked.seed, title="Comparison of life models")


@context_of.register
def _aging(fit: AgingFit, _: Any) -> Context:
    pictures = [
        picture(
            "Aging intensity. For exponential lives it is 1 in the first step, and at a change "
            "of stress it is multiplied by the old scale over the new.",
            plots.kernel_aging_intensity,
            fit,
        ),
        picture("The density of the failure times.", plots.kernel_density, fit),
        picture("The fraction failed.", plots.kernel_cdf, fit),
    ]
    data, seed = fit.curves.data, (fit.to_dict()["bootstrap"] or {}).get("seed")
    return Context(pictures, Model("exponential"), most_steps(data), data, seed)


@context_of.register
def _entropy(test: EntropyTest, _: Any) -> Context:
    pictures = [
        picture("Lives carried back to the first step.", plots.entropy_lives, test),
        picture("The statistic among its bootstrap values.", plots.entropy_bootstrap, test),
    ]
    return Context(pictures, data=test.fit.data, seed=test.seed)


@context_of.register
def _regions(result: JointRegions, _: Any) -> Context:
    def region(name: str) -> Picture:
        caption = f"The joint region for mu and {name}. Arrows mark where it runs on without bound."
        drawn = picture(caption, plots.joint_region, result, parameter=name)
        return replace(drawn, name=f"joint region {name}")

    return Context([region("beta1"), region("beta0")], statistics.MODEL, 2, result.fit.data)


@context_of.register
def _storage(result: StorageAssessment, _: Any) -> Context:
    pictures = [
        picture(
            "Reliability in storage by both methods, and the storage life with the likelihood's "
            "bounds.",
            plots.storage_life,
            result,
        ),
        picture(
            "The fractions found failed, the pooling of their inversions, and both fits.",
            plots.fractions_failed,
            result,
        ),
    ]
    model: Any = result.fit.model
    return Context(pictures, model, data=result.fit.data, seed=result.settings.seed)


@context_of.register
def _plan(plan: AnyPlan, _: Any) -> Context:
    steps = max(schedule.steps for schedule, _ in plan.arrangement.parts)
    moved, moves = "each change time, with any others as planned", steps > 1
    if plan.design.schedules:
        moved = "each group's share of the units, with the others in proportion"
        moves = len(plan.design.schedules) > 1
    elif plan.levels:
        moved = "the lowest stress, with the units shared out in the best way for each"
        moves = bool(plan.model.stress_law)
    variance = picture(
        f"The variance against {moved}. Where a curve is flat, a convenient value costs little.",
        plots.plan_variance,
        plan,
    )
    failures = picture(
        "The failures to expect as the test goes on. If the real test soon strays far from this, "
        "the assumptions were off and the plan is worth a second look.",
        plots.plan_failures,
        plan,
    )
    model: Any = plan.model
    return Context([*[variance] * moves, failures], model, steps, seed=plan.seed, title="Test plan")


@context_of.register
def _demonstration(test: Demonstration, _: Any) -> Context:
    caption = (
        "The chance of passing. A product that only just meets the requirement is meant to fail. "
        "Find the reliability that you expect, and if its chance is low, allow more failures."
    )
    return Context([picture(caption, plots.chance_of_passing, test)], title="Demonstration test")
