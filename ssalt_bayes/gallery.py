"""The pictures that go with each kind of posterior, and what to look for in each."""

from dataclasses import replace

import numpy as np

from ssalt_bayes import plots as drawn
from ssalt_bayes.exact.posterior import ExactPosterior
from ssalt_bayes.posterior import Posterior
from ssalt_sym.arrays import Floats
from ssalt_sym.results.report.context import Context, Picture, context_of, picture
from ssalt_sym.results.report.gallery import (
    AGING,
    life_pictures,
    mark_requirement,
    most_steps,
    schedule_pictures,
)
from ssalt_sym.results.summary import Summary

_PARAMETERS_SHOWN = 4


def _worth_showing(summary: Summary) -> list[str]:
    """Each stated prior, in its own units, and then the other parameters that are most prior."""
    posterior, coordinates = summary.posterior, summary.coordinates
    names = [prior["name"] for prior in posterior.priors if prior["stated"]]
    shown = list(names)
    shares = {name: x for name, x in summary.prior_share.items() if name in coordinates.parameters}
    for name in sorted(shares, key=shares.__getitem__, reverse=True):
        own = coordinates.parameters[name].weights
        alike = [
            other
            for other in (*names, *coordinates.fields)
            if np.allclose(np.abs(_unit(posterior.quantities[other].weights) @ _unit(own)), 1)
        ]
        # An intercept is the scale at a stress that nothing is run at.
        shown += [] if name.endswith("intercept") else [*alike, name][:1]
    return list(dict.fromkeys(shown))[: max(len(names), _PARAMETERS_SHOWN)]


def _unit(vector: Floats) -> Floats:
    return vector / (np.linalg.norm(vector) or 1)


def _pictures(summary: Summary) -> list[Picture]:
    """The pictures of `ssalt posterior`, with the use stress and the limits of `summary`."""
    posterior, bounds = summary.posterior, summary.to_dict()["bounds"]
    level, use = bounds["level"], summary.use_stress
    options = {"use_stress": use, "level": level, "side": bounds["side"]}
    return [
        *schedule_pictures(posterior),
        Picture(
            "Reliability in use. Find the mission time, and read the lower edge of the band for "
            "the reliability that the prior and the data together support.",
            lambda ax: mark_requirement(drawn.reliability(posterior, ax=ax, **options), summary),
            "reliability",
        ),
        *life_pictures(summary, options),
        picture(
            "What the test has taught about the B10 life. A posterior that looks like the prior "
            "only repeats what was assumed. A narrow one may still rest on the prior of the slope.",
            drawn.prior_and_posterior,
            posterior,
            **options,
        ),
        picture(
            "The real test among tests drawn from the posterior. The points should stay inside the "
            "band. A run of points outside it shows where the model misses something.",
            drawn.predictive_check,
            posterior,
            level=level,
        ),
        *(
            replace(
                picture(
                    f"Prior and posterior of {name}. The more alike they are, the less the test "
                    "has said about it. If they barely overlap, the data dispute the prior.",
                    drawn.prior_and_posterior,
                    posterior,
                    name,
                    **options,
                ),
                name=f"prior and posterior {name}",
            )
            for name in _worth_showing(summary)
        ),
        picture(
            f"Aging intensity during the test. {AGING}",
            drawn.aging_intensity,
            posterior,
            level=level,
        ),
        picture(
            "The sampler's draws of the B10 life. The chains should overlap in one level band. "
            "Do not trust the limits if a chain drifts, sticks or keeps apart.",
            drawn.traces,
            posterior,
            use_stress=use,
        ),
    ]


@context_of.register
def _sampled(posterior: Posterior, summary: Summary) -> Context:
    data = posterior.data
    return Context(_pictures(summary), posterior.model, most_steps(data), data, posterior.seed)


@context_of.register
def _exact(posterior: ExactPosterior, summary: Summary) -> Context:
    data = summary.data
    return Context(schedule_pictures(data), posterior.model, most_steps(data), data)
