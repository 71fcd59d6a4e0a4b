"""What to beware of in an estimate, in plain words."""

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule, Steps
from ssalt_sym.display import plural
from ssalt_sym.inference.identifiability import only_failing_level
from ssalt_sym.model.statement import Level
from ssalt_sym.numeric.conditions import Tested, Use
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.design import LawDesign
from ssalt_sym.results.model_text import describe_level, law_name, mode_label

_FEW_FAILURES = 15
_FAR_FACTOR = 100
_FAR_SPREADS = 3.0  # as far as one tested range beyond the end, for one stress


def fit_warnings(coordinates: Coordinates, point: Floats, data: LifeData) -> list[str]:
    """Cautions about a fit that has an estimate, whatever the use stress."""
    model, warnings = coordinates.model, []
    each = coordinates.size // len(coordinates.modes)
    for mode in coordinates.modes:
        failures = int(data.count @ (data.failed & (data.mode == mode if mode else True)))
        if failures < _FEW_FAILURES:
            warnings.append(
                f"There are few failures ({failures}){f' of {mode_label(mode)}' * bool(mode)} for "
                f"{plural(each, 'parameter')}. The estimates are imprecise, and the data can "
                "hardly show whether the model is right."
            )
    if coordinates.is_effect.any() and (level := only_failing_level(coordinates, data)):
        warnings.append(
            f"Every failure is at {level}, so the effect of stress rests on the assumed family "
            "more than on the data."
        )
    if model.ordered and (point == coordinates.upper).any():
        warnings.append(
            "The order restriction is active: without it, life would rise with stress. The "
            "covariance treats the restricted effect as fixed."
        )
    return warnings + rising_life(coordinates, point)


def rising_stresses(coordinates: Coordinates, point: Floats) -> list[str]:
    """The stresses with which the scale rises somewhere in the test, the others being held."""
    tested, found = coordinates.tested, []
    for name in (name for name in tested.names if name not in tested.factors):
        values = np.unique(tested.conditions[name])
        held = {key: column[:1].repeat(len(values)) for key, column in tested.conditions.items()}
        weights, offset, _ = coordinates.variables(held | {name: values})
        if (np.diff(point @ weights[:, 0] + offset[:, 0]) > 1e-9).any():
            found.append(name)
    return found


def rising_life(coordinates: Coordinates, point: Floats) -> list[str]:
    """A caution if life rises with stress anywhere in the test."""
    if not (names := rising_stresses(coordinates, point)):
        return []
    return [
        f"The fitted life rises with {' and '.join(names)}, which is the reverse of acceleration. "
        "Check the schedule and the status column; --ordered forbids the rise."
    ]


def use_warnings(coordinates: Coordinates, point: Floats, use: Use | None) -> list[str]:
    """Cautions about life in `use`, which is None if the user gave none."""
    model, tested = coordinates.model, coordinates.tested
    if use is None:
        if not (model.stress_law or (coordinates.has_stress and len(tested) > 1)):
            return []
        named = describe_level(coordinates, tested.rising[0]).removeprefix("stress ")
        return [
            f"No use stress was given, so life is stated at the lowest test stress, {named}. "
            "Give --use-stress for another."
        ]
    if not isinstance(coordinates.scale, LawDesign):
        return []
    with np.errstate(all="ignore"):
        level = _harshest(coordinates, point, coordinates.use(use))
        far = _far_on_one_axis if tested.is_single and len(coordinates.scale.columns) == 1 else _far
        cause = far(coordinates, point, level)
    return [
        f"This is a far extrapolation: {cause} The bounds assume that {law_name(model)} and the "
        "failure mode hold all the way."
    ] * bool(cause)


def _harshest(coordinates: Coordinates, point: Floats, use: Use) -> Level:
    if not isinstance(use, Schedule):
        return use
    levels = Tested.of(coordinates.model, Steps.of([use]), None, coordinates.tested.source).rising
    weights, offset = coordinates.design(levels)
    return levels[int(np.argmin(weights @ point + offset))]


def _factor(coordinates: Coordinates, point: Floats, use: Level, nearest: Level) -> float:
    return float((coordinates.scale_at(use) / coordinates.scale_at(nearest))(point))


def _longer(factor: float) -> str:
    return "." if np.isnan(factor) else f", and life there is {factor:.3g} times as long."


def _far_on_one_axis(coordinates: Coordinates, point: Floats, use: Level) -> str:
    assert isinstance(use, float)
    low, high = coordinates.levels.min(), coordinates.levels.max()
    if low <= use <= high:
        return ""
    nearest = low if use < low else high
    x = coordinates.scale.matrix(coordinates.tested.at([use, nearest, low, high])).weights[1]
    ranges, factor = abs((x[0] - x[1]) / (x[3] - x[2])), _factor(coordinates, point, use, nearest)
    if ranges <= 1 and not abs(np.log(factor)) > np.log(_FAR_FACTOR):
        return ""
    distance = (
        f"{ranges:.2g} times the tested range beyond the nearest" if high > low else "off the only"
    )
    named = describe_level(coordinates, nearest).partition(" ")[2]
    return f"the use stress lies {distance} test stress ({named}){_longer(factor)}"


def _far(coordinates: Coordinates, point: Floats, use: Level) -> str:
    """By the distance of Mahalanobis, which also sees an untested corner of tested ranges."""
    tested = coordinates.tested
    rows, own = (coordinates.scale.matrix(tested.at(x)).weights[1:] for x in (tested.rising, [use]))
    centre = rows.mean(axis=1, keepdims=True)
    whiten = np.linalg.inv(np.linalg.cholesky(np.cov(rows, ddof=0) + 1e-9 * np.eye(len(rows))))
    rows, own = whiten @ (rows - centre), whiten @ (own - centre)
    spreads = np.linalg.norm(own) / np.linalg.norm(rows, axis=0).max()
    nearest = tested.rising[int(np.linalg.norm(rows - own, axis=0).argmin())]
    factor = _factor(coordinates, point, use, nearest)
    if spreads <= 1 or (spreads <= _FAR_SPREADS and not abs(np.log(factor)) > np.log(_FAR_FACTOR)):
        return ""
    return (
        "the use point lies far outside the tested combinations. The nearest is "
        f"{describe_level(coordinates, nearest)}{_longer(factor).replace('there', 'in use')}"
    )
