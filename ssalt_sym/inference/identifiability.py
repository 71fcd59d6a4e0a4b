"""Why data cannot determine an estimate."""

from itertools import combinations

import numpy as np

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.display import plural
from ssalt_sym.errors import InputError, NotEstimableError
from ssalt_sym.inference.mle import Estimates
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.design import LawDesign
from ssalt_sym.numeric.life_likelihood import LifeLikelihood

_BAYES = "or bring in prior knowledge with `ssalt posterior`"


def failing_steps(data: LifeData) -> Ints:
    """The steps in which some failure happened or may have."""
    steps, rows = data.steps, data.failed & (data.count > 0)
    lower, upper, profile = data.lower[rows], data.upper[rows], data.profile[rows]
    first, last = (steps.locate(t, profile) for t in (np.nextafter(lower, upper), upper))
    if steps.repeats:
        wraps = steps.fold(upper, profile)[0] > steps.fold(np.nextafter(lower, upper), profile)[0]
        first = np.where(wraps, steps.first[profile], first)
        last = np.where(wraps, steps.first[profile + 1] - 1, last)
    opened, closed = (np.bincount(at, minlength=len(steps) + 1) for at in (first, last + 1))
    return np.flatnonzero((opened - closed).cumsum()[:-1] > 0)


def failing_levels(data: LifeData) -> Floats:
    """The levels of the only stress in those steps, in rising order."""
    return np.unique(data.steps.level[failing_steps(data)])


def only_failing_level(coordinates: Coordinates, data: LifeData) -> str | None:
    """Under a law, the one level of some stress at which every failure was, if there is one."""
    law, steps = coordinates.model.stress_law, failing_steps(data)
    if not (law and len(steps)):
        return None
    for name, values in data.steps.stress.items():
        ramps = name in data.steps.rate and data.steps.rate[name][steps].any()
        tested = coordinates.tested.conditions[name]
        if not ramps and (values[steps] == values[steps[0]]).all() and (tested != tested[0]).any():
            value = values[steps[0]].item()
            if isinstance(value, str) or not coordinates.tested.is_single:
                return f"one level of {name} ({value if isinstance(value, str) else f'{value:g}'})"
            return f"one stress level ({value:g})"
    return None


def _name(coordinates: Coordinates, level: float) -> str:
    if not coordinates.has_stress:
        return f"step {level:g}"
    return f"step {coordinates.levels.tolist().index(level) + 1} (stress {level:g})"


def _move_together(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether each value of one goes with just one value of the other, and in the same order."""
    ranks = [np.unique(column, return_inverse=True)[1] for column in (first, second)]
    if "U" in first.dtype.kind + second.dtype.kind:
        return 1 < len({*zip(*ranks, strict=True)}) == max(rank.max() for rank in ranks) + 1
    same, reversed_ = (ranks[0] == ranks[1]).all(), (ranks[0] == ranks[1].max() - ranks[1]).all()
    return bool(ranks[0].any() and (same or reversed_))


def _free_stresses(coordinates: Coordinates, design: LawDesign) -> dict[str, list[str]]:
    """For each stress that is a term by itself, its coefficients that are not fixed."""
    mode, found = coordinates.modes[0], dict[str, list[str]]()
    for name, (term, _) in zip(design.names, design.columns, strict=True):
        if len(term) == len(term[0].stresses) == 1:
            free = coordinates.parameters[f"{mode}.{name}" if mode else name].weights.any()
            found.setdefault(term[0].stresses[0], []).extend([name] * bool(free))
    return {stress: names for stress, names in found.items() if names}


def check_stresses(coordinates: Coordinates) -> None:
    """Refuse stresses whose effects no test at these conditions could tell apart."""
    tested = coordinates.tested.conditions
    for design in (coordinates.scale, coordinates.shape):
        if isinstance(design, LawDesign) and len(design.law.stresses) > 1:
            for a, b in combinations(_free_stresses(coordinates, design), 2):
                if _move_together(tested[a], tested[b]):
                    raise InputError(
                        f"In this test {a} and {b} always move together, so their effects cannot "
                        "be told apart. Leave one out of the law, fix its coefficient with --fix, "
                        "or test where one changes and the other does not."
                    )


def check_design(coordinates: Coordinates, data: LifeData) -> None:
    """Refuse a test whose conditions cannot determine the laws, however many units fail."""
    model, tested = coordinates.model, coordinates.tested
    if not model.laws:
        return
    if len(tested.names) > 1:
        check_stresses(coordinates)
    elif len(tested) > 1 and all(law.single for law in model.laws):
        return
    weights = coordinates.variables(tested.conditions).weights
    rows = np.vstack(
        [weights.swapaxes(2, 3).reshape(-1, coordinates.size), coordinates.is_threshold]
    )
    curvature, axes = np.linalg.eigh(rows.T @ rows)
    if curvature[0] > 1e-14 * curvature[-1] or (model.ordered and tested.is_single):
        return
    if tested.is_single and len(tested) == 1:
        stepped = any(schedule.steps > 1 for schedule in data.schedules)
        hint = " Check that times count from the start of the test, not of their step."
        raise NotEstimableError(
            f"The units saw only one stress level ({coordinates.levels[0]:g}), so the slope of "
            f"the {model.laws[0]} law cannot be estimated. Add data from a second level, give a "
            f"known slope with --fix, or use --law free for life at this stress.{hint * stepped}"
        )
    flat = axes[:, curvature <= 1e-14 * curvature[-1]]
    tangled = [
        name
        for name, one in coordinates.parameters.items()
        if "intercept" not in name
        and np.abs(one.weights @ flat).max() > 1e-6 * np.abs(one.weights).max()
    ]
    steady = [name for name, values in tested.conditions.items() if (values == values[0]).all()]
    raise NotEstimableError(
        f"The {plural(len(tested), 'tested condition')} cannot determine {', '.join(tangled)}"
        f"{f': {steady[0]} is the same throughout' if steady else ''}. Leave a term out of the "
        "law, fix a coefficient with --fix, or test at more combinations."
    )


def evident_cause(coordinates: Coordinates, data: LifeData) -> str | None:
    """Why the data plainly give no finite estimate, if they do not."""
    model = coordinates.model
    if not data.failures:
        advice = "give a known shape or slope with --fix"
        if coordinates.smooth == 1:  # nothing is left to fix
            advice = "quote a calibrated lower bound"
        return (
            f"There are no failures among the {plural(data.units, 'unit')}, so life has no "
            f"finite estimate. Check the status column, test longer or harder, {advice}, {_BAYES}."
        )
    if not data.count @ (data.lower - data.entry):
        return (
            "Every unit had failed when first looked at, so the data do not say how short life "
            f"is. Inspect earlier, {_BAYES}."
        )
    if model.stress_law or len(coordinates.levels) == 1 or model.fix:
        return None
    failing = failing_levels(data)
    empty = [level for level in coordinates.levels if level not in failing]
    if model.ordered:  # an empty step is then pooled with the milder one below it
        empty = [level for level in empty if level < failing[0]]
    if not empty:
        return None
    return (
        f"There are no failures in {', '.join(_name(coordinates, x) for x in empty[:5])}"
        f"{' and others' * (len(empty) > 5)}. Under the free law each step needs failures to "
        "estimate its own scale. Choose a law that links the steps (such as --law power or "
        f"arrhenius), merge the step with a neighbour, {_BAYES}."
    )


def explain_failure(estimates: Estimates[LifeLikelihood], data: LifeData) -> str:
    """Name what went to infinity, or what the likelihood cannot tell apart."""
    coordinates = estimates.likelihood.layout.coordinates
    optimum, model = estimates.optimum, coordinates.model
    if model.family.is_redundant:
        return (
            f"The likelihood has no single maximum: in {model.family.name}, one parameter can "
            "undo a change in another. Replace one of them by a number."
        )
    moved = optimum.point[0] - estimates.likelihood.start()[0]
    moved, flat = moved[: coordinates.smooth], np.linalg.eigh(-optimum.hessian[0])[1][:, 0]
    running, tangled = [], []
    for name, parameter in coordinates.regular.items():
        weights = parameter.weights[: len(flat)] / (np.abs(parameter.weights).max() or 1)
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
    elif level := only_failing_level(coordinates, data):
        cause += f" Every failure is at {level}."
        remedy = (
            f"Test until units fail at a second level, give a known slope with --fix, {_BAYES}."
        )
    elif model.family.shapes and not model.family.is_power_law:
        cause += " The family may be tending to a simpler one, such as the exponential or Weibull."
    return f"{cause} {remedy}"
