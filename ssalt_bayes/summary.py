"""The summary of a posterior: credible limits, and how much of them is prior."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ssalt_bayes.sampled import Sampled
from ssalt_bayes.sensitivity import Sensitivity
from ssalt_sym.display import Table
from ssalt_sym.errors import (
    ON_COMMAND_LINE,
    InputError,
    require_fraction,
    require_numbers,
    require_time,
)
from ssalt_sym.inference import identifiability as diagnosis
from ssalt_sym.inference.bounds.intervals import Bounds, Interval, credible
from ssalt_sym.inference.targets import QuantileTarget, Target
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.numeric.coordinates import Coordinates, Linear, qualified
from ssalt_sym.numeric.design import LawDesign
from ssalt_sym.numeric.life_in_use import LifeInUse
from ssalt_sym.results import warnings as cautions
from ssalt_sym.results.check_text import with_checks
from ssalt_sym.results.extrapolation import far_answers
from ssalt_sym.results.life_summary import life_fractions
from ssalt_sym.results.model_text import data_table, describe_use
from ssalt_sym.results.summary import Remarks, Summary, summarise
from ssalt_sym.results.summary_text import side_warnings
from ssalt_sym.rounding import plain_number

_PRIOR_DECIDES = 0.5
_EMPTY_STEPS_NAMED = 3


def _chance(probability: float) -> str:
    """With no more digits than the draws support."""
    if 0.005 <= probability <= 0.995:
        return f"{probability:.2f}"
    return "above 0.99" if probability > 0.5 else "below 0.01"


def _remarks(posterior: Sampled, summary: Summary) -> Remarks:
    (chains, draws), bounds = posterior.shape, summary.bounds
    unit = f" {posterior.data.source.time_unit}".rstrip()
    priors = [
        [p["name"], p["prior"], "stated" if p["stated"] else "default"] for p in posterior.priors
    ]
    meanings = "".join(f"{p['name']}: {p['meaning']}. " for p in posterior.priors if p["meaning"])
    shares = ", ".join(f"{name} {share:.0%}" for name, share in summary.prior_share.items())
    note = f"{meanings.strip()}\nHow much of the posterior is prior: {shares}.".strip()
    return Remarks(
        bounds.describe_credible(),
        f"Estimates are posterior medians, from {chains} chains of {draws:,} "
        f"draws (seed {posterior.seed}). {posterior.diagnostics.describe()}",
        sentences=[
            f"The probability that reliability at {plain_number(time)}{unit} exceeds "
            f"{summary.requirement:.12g} is "
            f"{_chance(probability)}."
            for time, probability in summary.probabilities.items()
        ],
        tables=[
            Table("Priors, independent of each other", ["", "prior", "source"], priors, note),
            data_table(posterior.model, posterior.data),
        ],
        record={
            "bounds": {"level": bounds.level, "method": "credible", "side": bounds.side},
            "requirement": [
                {"time": time, "reliability": summary.requirement, "probability": probability}
                for time, probability in summary.probabilities.items()
            ],
            "priors": [dict(prior) for prior in posterior.priors],
            "prior_share": dict(summary.prior_share),
            "diagnostics": posterior.diagnostics.to_dict(),
            "sampler": posterior.diagnostics.sampler,
            "seed": posterior.seed,
        },
    )


def _carrying(coordinates: Coordinates, use: Use) -> list[str]:
    """The slopes of the scale's law that carry life beyond the tested range of their stress."""
    design, tested = coordinates.scale, coordinates.tested
    if not isinstance(design, LawDesign):
        return []
    inside = design.matrix(tested.conditions).weights
    columns = coordinates.history(use).columns
    there = design.matrix({name: np.array(values) for name, values in columns.items()})
    asked = there.weights[:, ~there.idle]
    beyond = (asked < inside.min(axis=1)[:, None] - 1e-9) | (
        asked > inside.max(axis=1)[:, None] + 1e-9
    )
    names = [name for name, out in zip(design.names, beyond[1:], strict=True) if out.any()]
    return [qualified(mode, name) for mode in coordinates.modes for name in names]


def _prior_influence(posterior: Sampled, use: Use) -> tuple[dict[str, float], list[str]]:
    """The shares to report, and the warnings that they call for."""
    coordinates, sensitivity, warnings = posterior.coordinates, Sensitivity.of(posterior), []
    b10 = QuantileTarget(LifeInUse(coordinates, use), 0.1)

    def share_of(quantity: Linear) -> float:
        return sensitivity.share(lambda points: points @ quantity.weights)

    shares = {"b10": sensitivity.share(lambda points: np.log(b10.values(points)), borrows=True)}
    shares |= {name: share_of(x) for name, x in coordinates.parameters.items() if x.weights.any()}
    carrying = [x for x in _carrying(coordinates, use) if shares.get(x, 0) > _PRIOR_DECIDES]
    if shares["b10"] > _PRIOR_DECIDES:
        warnings.append(
            f"The prior, more than the data, decides the life in use: {shares['b10']:.0%} of what "
            "is known of B10 comes from it. State priors that you can defend, or test more."
        )
    elif carrying:
        name = max(carrying, key=shares.__getitem__)
        warnings.append(
            f"The prior, more than the data, decides the extrapolation to the use stress: "
            f"{shares[name]:.0%} of what is known of {name} comes from it."
        )
    for i, mode in enumerate(() if coordinates.model.stress_law else coordinates.modes):
        data = posterior.data
        data = data.replace(count=data.count * (data.mode == mode)) if mode else data
        failing, how = diagnosis.failing_levels(data), f" by {mode}" * bool(mode)
        empty = [level for level in coordinates.levels if level not in failing]
        warnings += [
            f"No unit failed{how}{describe_use(coordinates, level)}, so {share_of(scale):.0%} of "
            "what is known of the scale there is prior."
            for level in empty[:_EMPTY_STEPS_NAMED]
            if (scale := coordinates.scale_at(level, i)).weights.any()
        ]
    return shares, warnings


def check_request(
    b_lives: list[float], times: list[float], requirement: float | None, level: float, side: str
) -> Bounds:
    """Refuse a summary that cannot be made, which is best done before sampling."""
    life_fractions(b_lives)
    for time in times:
        require_time(time)
    if (
        requirement is not None
        and require_fraction("required reliability", requirement)
        and not times
    ):
        raise InputError(
            "A required reliability needs its time. Give "
            f"{'--reliability-at' if ON_COMMAND_LINE.get() else '`times`'} too."
        )
    return Bounds(level, "profile", side)


def summarise_posterior(
    posterior: Sampled,
    use_stress: Use | None,
    b_lives: Iterable[float],
    times: Iterable[float],
    requirement: float | None,
    level: float,
    side: str,
) -> Summary:
    """See `Posterior.summary`."""
    b_lives, times = require_numbers("B-life", b_lives), require_numbers("time", times)
    coordinates = posterior.coordinates
    bounds = check_request(b_lives, times, requirement, level, side)
    points = posterior.points

    def answer(target: Target) -> Interval:
        return credible(target.values(points), bounds)

    with np.errstate(all="ignore"):
        summary = summarise(posterior, answer, use_stress, b_lives, times, bounds)
        shares, on_prior = _prior_influence(posterior, coordinates.use(use_stress))
    use, probabilities = summary.use, {}
    if requirement is not None:
        probabilities = {t: posterior.probability_of(requirement, t, use_stress) for t in times}
    middle = np.median(points, axis=0)
    warnings = [
        *posterior.diagnostics.warnings(),
        *posterior.conflicts,
        *on_prior,
        *cautions.rising_life(coordinates, middle),
        *cautions.use_warnings(coordinates, middle, use_stress),
    ]
    if np.isinf(use["mean"].estimate) or (side != "lower" and np.isinf(use["mean"].upper)):
        warnings.append("The tail may be so heavy that the mean is infinite. Use the median.")
    if bounds.tail * posterior.diagnostics.min_ess < 5:
        warnings.append("There are too few draws to place limits at this level. Ask for more.")
    summary = replace(
        summary,
        warnings=(*posterior.data.warnings, *warnings),
        prior_share=shares,
        requirement=requirement,
        probabilities=probabilities,
    )
    more = *far_answers(summary, posterior.setting, middle), *side_warnings(summary)
    summary = replace(
        summary, warnings=summary.warnings + more, remarks=_remarks(posterior, summary)
    )
    return with_checks(summary, posterior.setting, posterior.model_checks, middle)
