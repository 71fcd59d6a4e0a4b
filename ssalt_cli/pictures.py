"""The pictures in the reports of a fit and of a posterior, and what to look for in each."""

from collections.abc import Callable
from typing import Any

from ssalt_cli.output import Picture
from ssalt_sym import plots
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.inference.fit import Fit
from ssalt_sym.inference.summary import Summary

_AGING = (
    "It is the hazard over its own average so far. Above 1 the hazard has risen, from wear or from "
    "a step up in stress; below 1 it has fallen, as when weak units fail early."
)


def _picture(caption: str, plot: Callable[..., object], *arguments: Any, **options: Any) -> Picture:
    return Picture(caption, lambda ax: plot(*arguments, ax=ax, **options))


def _schedule(subject: Fit | LifeData) -> Picture:
    return _picture(
        "The test as it was read. Check it against the test log. A larger marker stands for more "
        "units. A stress with few failures says little about life there.",
        plots.stress_schedule,
        subject,
    )


def fit_pictures(summary: Summary) -> list[Picture]:
    """The pictures of `ssalt fit`, with the use stress and the bounds of `summary`."""
    fit = summary.fit
    options = {"use_stress": summary.use_stress, **summary.to_dict()["bounds"]}
    stressed = len(set(fit.data.steps.level)) > 1
    moved = " The model has moved each unit to this stress, so the points cannot confirm the law."
    gap = " A gap that is confined to one stress suggests the wrong rule or law."
    inspected = bool((fit.data.failed & (fit.data.lower < fit.data.upper)).any())
    boxes = " Within a shaded box the data do not say when units failed."
    schedule = [_schedule(fit)] if stressed else []
    against_stress = _picture(
        "Life against a constant stress. Each unit is at its last stress, with earlier steps "
        "converted to time there, so an early step shows only its early failures. The farther "
        "the use stress lies from the data, the more the answer rests on the law, which the "
        "bounds take to be true.",
        plots.life_stress,
        fit,
        **options,
    )
    return [
        *schedule,
        _picture(
            "The fit beside the data. The thick line should follow the thin one, which assumes no "
            f"model.{gap * stressed}{boxes * inspected}",
            plots.fitted_cdf,
            fit,
        ),
        _picture(
            "Probability plot. Read a B-life across from its percentage. Points that bend away "
            f"from the line suggest another family or a second failure mode.{moved * stressed}",
            plots.probability_plot,
            fit,
            **options,
        ),
        *([against_stress] if stressed else []),
        _picture(
            "The fitted hazard during the test. It is the failure rate of the units still running. "
            "A rise at a steady stress is wear-out, and a fall is early failure.",
            plots.hazard,
            fit,
        ),
        _picture(f"The fitted aging intensity. {_AGING}", plots.aging_intensity, fit),
        _picture(
            "Residuals of all units together. The points should follow the diagonal. Scatter at "
            "the upper right is normal, as few units are left there; a steady curve is not.",
            plots.residuals,
            fit,
        ),
    ]
