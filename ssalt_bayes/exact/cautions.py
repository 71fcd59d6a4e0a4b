"""What to beware of in an exact posterior."""

from collections.abc import Mapping

import numpy as np

from ssalt_bayes.exact import compiled
from ssalt_bayes.exact.solution import Solution
from ssalt_sym.display import plural
from ssalt_sym.errors import option_text
from ssalt_sym.inference.bounds.intervals import Interval
from ssalt_sym.results.model_text import describe_level, describe_use

_NAMED = 5
_SURPRISE = 0.025


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_NAMED]) + " and others" * (len(names) > _NAMED)


def about_posterior(posterior: Solution) -> list[str]:
    """Cautions that hold whatever the use stress."""
    coordinates, warnings = posterior.coordinates, []
    names = np.array([describe_level(coordinates, level) for level in coordinates.levels])
    failures, time = posterior.failures, posterior.time_on_test
    if empty := names[(failures == 0) & (time > 0)].tolist():
        warnings.append(
            f"There are no failures at {_listed(empty)}. The time survived rules out short lives "
            "there, but how long the life may be is 100% prior."
        )
    if unseen := names[time == 0].tolist():
        warnings.append(
            f"No unit reached {_listed(unseen)}, so the effect of that stress is 100% prior."
        )
    rising = posterior.coordinates.levels.argsort()
    rising = rising[time[rising] > 0]
    # An empty step counts one failure as the harsher of two, so that a brief step raises no alarm.
    milder, harsher = (
        failures[rising] / time[rising],
        np.maximum(failures, 1)[rising] / time[rising],
    )
    if (harsher[1:] < milder[:-1]).any():
        effect = (
            "The order restriction overrules them"
            if posterior.model.ordered
            else f"{option_text('--ordered', True)} forbids it"
        )
        warnings.append(
            "In the data, life rises with stress, which is the reverse of acceleration. "
            f"{effect}; check the schedule and the status column."
        )
    return warnings


def about_use(posterior: Solution, step: int) -> list[str]:
    """Whether the prior, and not the data, sets the width or the place of the life in `step`."""
    coordinates, name = posterior.coordinates, posterior.scale_in(step).name
    failures, time = int(posterior.failures[step]), posterior.time_on_test[step]
    decides = (
        "The prior, not the data, decides the life"
        f"{describe_use(coordinates, coordinates.levels[step])}"
    )
    remedy = "Check the priors, and try others."
    if (share := round(posterior.prior_share[name], 6)) > 0.5:
        return [
            f"{decides}: with {plural(failures, 'failure')} there, {share:.0%} of the posterior is "
            f"prior. {remedy}"
        ]
    # These two gamma laws give the classical limits on an exponential mean.
    median = posterior.parameters[name]
    high, low = compiled.gamma_cdf("scale_1")(a_1=failures + np.arange(2), b_1=time, scale_1=median)
    if min(low, 1 - high) < _SURPRISE:
        return [
            f"{decides}: it moves the mean life to {median:.4g}, outside the 95% limits of the "
            f"data there, which alone give {time / failures:.4g}. {remedy}"
        ]
    return []


def about_limits(parameters: Mapping[str, Interval], side: str) -> list[str]:
    """Explain any limit of 0 or infinity, apart from the open side of a one-sided interval."""
    beyond = [
        name
        for name, row in parameters.items()
        if 0 in row or np.isinf(row).sum() > (side != "both")
    ]
    message = (
        f"The posterior of {_listed(beyond)} is so wide that a limit lies beyond floating point, "
        "and reads 0 or unbounded. State a firmer prior."
    )
    return [message] if beyond else []
