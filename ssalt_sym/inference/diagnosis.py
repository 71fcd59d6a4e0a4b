"""Why data cannot determine an estimate, and what to beware of when they can."""

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.display import plural
from ssalt_sym.errors import NotEstimableError
from ssalt_sym.inference.maximum import Estimates, exponential_start
from ssalt_sym.numeric.coordinates import Coordinates, law_terms

_FEW_FAILURES = 15
_FAR_FACTOR = 100
_BAYES = "or bring in prior knowledge with `ssalt posterior`"


def failing_levels(data: LifeData) -> Floats:
    """The stress levels, in rising order, at which some failure happened or may have."""
    steps, rows = data.steps, data.failed & (data.count > 0)
    last = steps.locate(data.upper[rows], data.profile[rows])
    first = steps.locate(np.nextafter(data.lower[rows], data.upper[rows]), data.profile[rows])
    opened, closed = (np.bincount(at, minlength=len(steps) + 1) for at in (first, last + 1))
    return np.unique(steps.level[(opened - closed).cumsum()[:-1] > 0])


def _name(coordinates: Coordinates, level: float) -> str:
    if not coordinates.has_stress:
        return f"step {level:g}"
    return f"step {coordinates.levels.tolist().index(level) + 1} (stress {level:g})"


def check_before_fitting(coordinates: Coordinates, data: LifeData) -> None:
    """Refuse data that plainly cannot determine the model."""
    model = coordinates.model
    if not data.failures:
        raise NotEstimableError(
            f"There are no failures among the {plural(data.units, 'unit')}, so life has no "
            f"finite estimate. Check the status column, test longer or harder, {_BAYES}."
        )
    if not data.count @ data.lower:
        raise NotEstimableError(
            "Every unit had failed when first looked at, so the data do not say how short life "
            f"is. Inspect earlier, {_BAYES}."
        )
    if model.stress_law:
        if len(coordinates.levels) == 1:
            stepped = any(schedule.steps > 1 for schedule in data.schedules)
            hint = " Check that times count from the start of the test, not of their step."
            raise NotEstimableError(
                f"The units saw only one stress level ({coordinates.levels[0]:g}), so the slope of "
                f"the {model.law} law cannot be estimated. Add data from a second level, or use "
                f"--law free for life at this stress.{hint if stepped else ''}"
            )
        return
    if len(coordinates.levels) == 1:
        return
    failing = failing_levels(data)
    empty = [level for level in coordinates.levels if level not in failing]
    if model.ordered:  # an empty step is then pooled with the milder one below it
        empty = [level for level in empty if level < failing[0]]
    if empty:
        raise NotEstimableError(
            f"There are no failures in {', '.join(_name(coordinates, x) for x in empty[:5])}"
            f"{' and others' * (len(empty) > 5)}. Under the free law each step needs failures to "
            "estimate its own scale. Choose a law that links the steps (such as --law power or "
            f"arrhenius), merge the step with a neighbour, {_BAYES}."
        )


def explain_failure(estimates: Estimates, data: LifeData) -> NotEstimableError:
    """Name what went to infinity, or what the likelihood cannot tell apart."""
    coordinates = estimates.likelihood.layout.coordinates
    optimum, model = estimates.optimum, coordinates.model
    if model.family.is_redundant:
        return NotEstimableError(
            f"The likelihood has no single maximum: in {model.family.name}, one parameter can "
            "undo a change in another. Replace one of them by a number."
        )
    moved = optimum.point[0] - exponential_start(estimates.likelihood)[0]
    flat = np.linalg.eigh(-optimum.hessian[0])[1][:, 0]
    running, tangled = [], []
    for name, parameter in coordinates.parameters.items():
        weights = parameter.weights / np.abs(parameter.weights).max()
        if abs(moved @ weights) > max(4, np.abs(moved).max() / 4):
            low = "0" if parameter.positive else "minus infinity"
            running.append(f"{name} goes to {'infinity' if moved @ weights > 0 else low}")
        if abs(flat @ weights) > 0.05:
            tangled.append(name)
    cause = (
        f"The likelihood has no finite maximum: it keeps rising as {' and '.join(running)}."
        if running
        else f"The likelihood has no single maximum: the data do not pin down {', '.join(tangled)}."
    )
    remedy = f"Try a family with fewer parameters, collect more failures, {_BAYES}."
    times = np.unique(data.upper[data.failed & (data.count > 0)])
    if len(times) == 1 and model.family.shapes:
        cause += f" Every failure is at the same time ({times[0]:g}), which shows no spread."
    elif model.stress_law and len(levels := failing_levels(data)) == 1:
        cause += f" Every failure is at one stress level ({levels[0]:g})."
        remedy = f"Test until units fail at a second level, {_BAYES}."
    elif model.family.shapes and not model.family.is_power_law:
        cause += " The family may be tending to a simpler one, such as the exponential or Weibull."
    return NotEstimableError(f"{cause} {remedy}")


def fit_warnings(coordinates: Coordinates, point: Floats, data: LifeData) -> list[str]:
    """Cautions about a fit, whatever the use stress."""
    model, warnings = coordinates.model, []
    if data.failures < _FEW_FAILURES:
        warnings.append(
            f"There are few failures ({data.failures}) for "
            f"{plural(len(coordinates.names), 'parameter')}. The estimates are imprecise, and the "
            "bounds may hold less often than stated."
        )
    if model.stress_law and len(levels := failing_levels(data)) == 1:
        warnings.append(
            f"Every failure is at one stress level ({levels[0]:g}), so the effect of stress rests "
            "on the assumed family more than on the data."
        )
    effects = point[1 : coordinates.scale_count]
    if model.ordered and (effects == 0).any():
        warnings.append(
            "The order restriction is active: without it, life would rise with stress. The "
            "covariance treats the restricted effect as fixed at none."
        )
    return warnings + rising_life(coordinates, point)


def rising_life(coordinates: Coordinates, point: Floats) -> list[str]:
    """A caution if life rises with stress anywhere in the test."""
    weights, offset = coordinates.design(np.sort(coordinates.levels))
    if not (np.diff(weights @ point + offset) > 1e-9).any():
        return []
    return [
        "The fitted life rises with stress, which is the reverse of acceleration. Check the "
        "schedule and the status column; --ordered forbids the rise."
    ]


def use_warnings(coordinates: Coordinates, point: Floats, stress: float | None) -> list[str]:
    """Cautions about life at the use stress, which is None if the user gave none."""
    model, levels = coordinates.model, coordinates.levels
    low, high = levels.min(), levels.max()
    if stress is None:
        if model.stress_law or (coordinates.has_stress and len(levels) > 1):
            return [
                f"No use stress was given, so life is stated at the lowest test stress, {low:g}. "
                "Give --use-stress for another."
            ]
        return []
    if not model.stress_law or low <= stress <= high:
        return []
    nearest = low if stress < low else high
    x = law_terms(model, np.array([stress, nearest, low, high]))[0]
    with np.errstate(all="ignore"):
        ranges = abs((x[0] - x[1]) / (x[3] - x[2]))
        factor = float((coordinates.scale_at(stress) / coordinates.scale_at(nearest))(point))
    if ranges <= 1 and 1 / _FAR_FACTOR <= factor <= _FAR_FACTOR:
        return []
    distance = (
        f"{ranges:.2g} times the tested range beyond the nearest" if high > low else "off the only"
    )
    return [
        f"This is a far extrapolation: the use stress lies {distance} "
        f"test stress ({nearest:g}), and life there is {factor:.3g} times as "
        f"long. The bounds assume that the {model.law} law and the failure mode hold all the way."
    ]
