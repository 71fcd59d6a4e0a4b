"""Cautions about an answer far beyond the time, or the fraction failed, that a test saw."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.display import plural
from ssalt_sym.inference.setting import Setting
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.numeric.life import Lives
from ssalt_sym.numeric.life_in_use import LifeInUse
from ssalt_sym.results.findings import StressFindings
from ssalt_sym.results.model_text import describe_use
from ssalt_sym.rounding import plain_number, rounded

_FAR = 3.0  # times the fraction, or the time, that the test reached
_RARE = 30.0  # times rarer than one of the test's units


def _percent(fraction: float) -> str:
    return f"{plain_number(float(f'{100 * fraction:.2g}'))}%"


def _level_reached(setting: Setting[Any], point: Floats) -> float:
    """The greatest cumulative hazard at which any unit was seen."""
    latest = setting.rows.latest(len(setting.data.schedules))
    each = np.arange(len(latest))
    return float(Lives(setting.layout, point[None]).level(0 * each, each, latest).max())


def beyond_the_test(
    setting: Setting[Any],
    point: Floats,
    use_stress: Use | None,
    percents: Sequence[float] = (10,),
    times: Iterable[float] = (),
) -> list[str]:
    """For these B-lives and the reliability at these times, by the model at `point`.

    Time is compared at the use stress, where a unit would reach the same fraction failed.
    """
    coordinates, data = setting.coordinates, setting.data
    if not (np.isfinite(point).all() and data.failures):
        return []
    use, unit = coordinates.use(use_stress), f" {data.source.time_unit}".rstrip()
    with np.errstate(all="ignore"):
        levels = np.array([_level_reached(setting, point), *-np.log1p(np.divide(percents, -100))])
        age, *lives = LifeInUse(coordinates, use).time_at(np.tile(point, (len(levels), 1)), levels)
        fraction = -np.expm1(-levels[0])
    far = [
        f"the B{percent:g} life"
        for percent, life in zip(percents, lives, strict=True)
        if percent / 100 > _FAR * fraction or life > _FAR * age
    ]
    far += [
        f"the reliability at {'time ' * (not unit)}{plain_number(time)}{unit}"
        for time in times
        if time > _FAR * age
    ]
    if not far:
        return []
    return [
        f"This is a far extrapolation in time, for {' and '.join(far)}: the test followed units "
        f"only until about {_percent(fraction)} fail, which is an age of "
        f"{rounded(float(age), digits=2).text}{unit}{describe_use(coordinates, use)}. Beyond that, "
        "the answer rests on the assumed family and not on the data. Quote an earlier life, or "
        "test longer."
    ]


def far_answers(found: StressFindings, setting: Setting[Any], point: Floats) -> list[str]:
    """For all that a summary was asked: too late for its test to show, or too early."""
    percents = [float(key[1:]) for key in found.use if key.startswith("b")]
    late = beyond_the_test(setting, point, found.use_stress, percents, found.reliability)
    return late + _early(found, percents) * bool(found.data.failures)


def _early(found: StressFindings, percents: Iterable[float]) -> list[str]:
    """Where a shape that the data estimate carries the answer far below their first failure."""
    units, wanted = found.data.units, found.requirement
    rare = [f"the B{percent:g} life" for percent in percents if percent / 100 * units * _RARE < 1]
    if wanted is not None and (1 - wanted) * units * _RARE < 1:
        rare.append(f"a reliability of {plain_number(wanted)}")
    return [
        f"This is a far extrapolation into the early tail, for {' and '.join(rare)}: a test of "
        f"{plural(units, 'unit')} cannot show failures much rarer than 1 in {units:,}. The answer "
        "assumes that the family holds there, and that no few units are weak."
    ] * bool(rare and found.coordinates.is_shape.any())
