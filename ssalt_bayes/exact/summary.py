"""An exact posterior's answers to the questions of the one summary, and its remarks."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ssalt_bayes.exact import cautions, compiled
from ssalt_bayes.exact.quadrature import UnresolvedError
from ssalt_bayes.exact.solution import Solution, credible
from ssalt_sym.display import Table
from ssalt_sym.errors import ON_COMMAND_LINE, InputError
from ssalt_sym.inference.bounds.intervals import Bounds, Interval
from ssalt_sym.inference.model_checks import check_likelihood
from ssalt_sym.inference.setting import setting_for
from ssalt_sym.inference.targets import LinearTarget, QuantileTarget, ReliabilityTarget, Target
from ssalt_sym.results.check_text import with_checks
from ssalt_sym.results.extrapolation import far_answers
from ssalt_sym.results.life_summary import life_fractions
from ssalt_sym.results.model_text import in_words, life_label
from ssalt_sym.results.summary import Remarks, Summary, summarise
from ssalt_sym.results.summary_text import side_warnings
from ssalt_sym.results.warnings import use_warnings
from ssalt_sym.rounding import rounded


def _through(rising: compiled.Compiled, scale: Interval, side: str, **fixed: float) -> Interval:
    """The limits of a function that rises with the scale."""
    with np.errstate(all="ignore"):
        values = rising(scale=np.array(scale), **fixed)
    return Interval(*np.where([False, side == "upper", side == "lower"], scale, values).tolist())


def _chance(p: float) -> str:
    return "above 0.9999" if p > 0.9999 else "below 0.0001" if p < 1e-4 else f"{p:.4f}"


def _remarks(posterior: Solution, summary: Summary) -> Remarks:
    bounds, required = summary.bounds, summary.requirement
    predictive = [(life_label(key), rounded(time)) for key, time in summary.predictive.items()]
    rate = posterior.marginal(f"lambda_{posterior.step_at(summary.use_stress) + 1}")
    own = {
        "bounds": {"level": bounds.level, "method": "credible", "side": bounds.side},
        "use_rate": credible(rate, bounds)._asdict() | rate.bayes_estimates(),
        "predictive": dict(summary.predictive),
        "requirement": [
            {"time": time, "reliability": required, "probability": probability}
            for time, probability in summary.probabilities.items()
        ],
    }
    return Remarks(
        bounds.describe_credible(),
        "Estimates are posterior medians.",
        posterior.headline(),
        [
            f"The probability that reliability at {time:g} exceeds {required} is {_chance(p)}."
            for time, p in summary.probabilities.items()
        ],
        [Table(f"Predictive life of a new unit{summary.where}", ("", "time"), predictive)],
        posterior.tables(),
        posterior.to_dict() | own,
    )


def summarise_exact(
    posterior: Solution,
    use_stress: float | None,
    b_lives: Iterable[float],
    times: Sequence[float],
    requirement: float | None,
    bounds: Bounds,
) -> Summary:
    """See `ExactPosterior.summary`."""
    coordinates, step = posterior.coordinates, posterior.step_at(use_stress)
    fractions, side, left_out = life_fractions(b_lives), bounds.side, list[str]()
    if requirement is not None and not times:
        flag = "--reliability-at" if ON_COMMAND_LINE.get() else "`times`"
        raise InputError(f"A required reliability needs its time. Give {flag} too.")
    parameters = {name: credible(posterior.marginal(name), bounds) for name in posterior.parameters}
    scale = parameters[posterior.scale_in(step).name]

    def answer(target: Target) -> Interval:
        if isinstance(target, QuantileTarget):
            return _through(compiled.life(), scale, side, p=target.probability)
        if isinstance(target, ReliabilityTarget):
            return _through(compiled.reliability(), scale, side, t=target.time)
        if not isinstance(target, LinearTarget):
            return scale
        scales = coordinates.design(coordinates.levels)[0]
        other = int((scales[step] - scales == target.quantity.weights).all(axis=1).argmax())
        try:
            return credible(posterior.scale_in(step, other), bounds)
        except UnresolvedError:
            left_out.append(
                "Quadrature cannot resolve the acceleration factor of level "
                f"{coordinates.levels[other]:g}, so it is left out. The tampering coefficients are "
                "not affected."
            )
            return Interval(np.nan, np.nan, np.nan)

    summary = summarise(posterior, answer, use_stress, b_lives, times, bounds, parameters)
    chances = {
        time: posterior.probability_of(requirement, time, use_stress)
        for time in times
        if requirement is not None
    }
    new_unit = posterior.predictive(use_stress)
    warnings = (
        *posterior.warnings,
        *cautions.about_use(posterior, step),
        *use_warnings(coordinates, np.zeros(coordinates.size), use_stress),
        *left_out,
        *(in_words(coordinates, text) for text in cautions.about_limits(parameters, side)),
    )
    summary = replace(
        summary,
        warnings=warnings,
        predictive={key: new_unit.quantile(p) for key, p in fractions.items()},
        requirement=requirement,
        probabilities=chances,
    )
    setting = setting_for(coordinates.model, posterior.data)
    far = far_answers(summary, setting, setting.likelihood.start()[0])
    more = *far, *side_warnings(summary)
    summary = replace(summary, warnings=warnings + more, remarks=_remarks(posterior, summary))
    medians = {name: np.clip(parameters[name][0], 1e-300, 1e300) for name in coordinates.names}
    middle = coordinates.point(medians)
    return with_checks(summary, setting, check_likelihood(setting.likelihood), middle)
