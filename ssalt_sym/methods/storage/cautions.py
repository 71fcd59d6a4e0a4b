"""What to beware of in a storage assessment."""

from collections.abc import Iterator

import numpy as np

from ssalt_sym.display import plural
from ssalt_sym.methods.storage.chi_square import binomial_terms
from ssalt_sym.methods.storage.result import StorageAssessment
from ssalt_sym.results.warnings import use_warnings


def _worst_group(result: StorageAssessment) -> str:
    groups, failed = result.observed
    hazard = result.mle.cumulative_hazards(groups)
    terms = binomial_terms(groups, failed, hazard)[0]
    if terms.max() <= terms.sum() / 2:
        return "Look for a bad lot or a second failure mode, or try another family."
    worst = result.groups[terms.argmax()]
    rounding = " Check that its age is rounded as the others are." * (worst["tested"] == 1)
    stress = "" if worst["stress"] is None else f" and stress {worst['stress']:g}"
    return (
        f"Most of the misfit is at time {worst['time']:g}{stress}, where {worst['failed']:,} of "
        f"{worst['tested']:,} failed and {worst['mle'] * worst['tested']:.3g} were expected."
        f"{rounding}"
    )


def _of_the_family(result: StorageAssessment) -> Iterator[str]:
    trial, settings = result.trial, result.settings
    rejected = ", ".join(one.family for one in result.trials if one.verdict == "rejected")
    rejects = f"The {settings.test} test rejects {rejected} at {100 * settings.significance:g}%"
    if trial.verdict == "rejected":
        yield (
            f"{rejects}, and accepts no family tried. The results are for {trial.family}, and "
            f"their bounds take it to be right. {_worst_group(result)}"
        )
    elif rejected:
        yield (
            f"{rejects}, so the results are for {trial.family}. Their bounds do not allow for "
            "this choice."
        )
    elif trial.verdict == "not tested":
        yield (
            f"The {settings.test} test cannot be made on these data, with "
            f"{plural(len(result.groups), 'group')} and "
            f"{plural(len(result.mle.parameters), 'parameter')}, so {trial.family} is an "
            "unchecked assumption. Test more units, at more times."
        )
    if settings.test == "paper":
        yield (
            "The paper's test does not have its stated size, and often accepts a wrong family. "
            "Read the calibrated p-value too."
        )


def _of_the_bounds(result: StorageAssessment) -> Iterator[str]:
    paper, side = result.trial.paper, result.settings.side
    if result.minimum_chi_square is None or paper is None:
        yield "After pooling, the paper's statistic has no minimum, so only the MLE is given."
    elif np.isnan(result.minimum_chi_square.life.lower):
        cause = (
            "even the least value of its statistic lies above the critical one"
            if paper.degrees_of_freedom
            else "they need two more groups than there are parameters"
        )
        yield f"The paper's intervals do not exist here: {cause}."
    elif result.settings.others == "fixed":
        yield (
            "With the other parameters fixed, the paper's intervals ignore their uncertainty and "
            "can be much too narrow."
        )
    for end in ("lower", "upper"):
        if side in ("both", end) and np.isinf(getattr(result.mle.life, end)):
            yield f"The data set no {end} bound on the storage life. Test more units."


def _of_the_times(result: StorageAssessment) -> Iterator[str]:
    data, time = result.fit.data, result.observed[0].time
    if unaged := int(data.count @ (data.last_seen == 0)):
        yield (
            f"The {plural(unaged, 'unit')} tested at time 0 say nothing about ageing, and are left "
            "out of the groups."
        )
    life = result.mle.life.estimate
    if len(result.fit.coordinates.levels) == 1 and not time.min() / 2 <= life <= time.max():
        yield (
            f"The storage life lies outside the ages tested ({time.min():g} to {time.max():g}), so "
            "it rests on the family's tail, which the fit test cannot check."
        )


def cautions(result: StorageAssessment) -> tuple[str, ...]:
    """The warnings, the gravest first."""
    fit, stress = result.fit, result.settings.use_stress
    linked = (
        [
            "Each stress has a scale of its own, and the other parameters are shared. For life at "
            "a stress that was not tested, choose a law, such as --law arrhenius."
        ]
        if len(fit.coordinates.levels) > 1 and not fit.model.stress_law
        else []
    )
    found = (
        *fit.data.warnings,
        *_of_the_family(result),
        *fit.warnings,
        *use_warnings(fit.coordinates, fit.point, stress),
        *linked,
        *_of_the_times(result),
        *_of_the_bounds(result),
    )
    return tuple(dict.fromkeys(found))
