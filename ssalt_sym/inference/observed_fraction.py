"""Whether the units that ran at the use condition, or a milder one, contradict a reliability."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssalt_sym.arrays import Bools, Floats, sums_by
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.inference.setting import Setting
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.design import Conditions
from ssalt_sym.numeric.layout import LOG_SCALE
from ssalt_sym.pickling.stored import Stored

LEVEL = 0.05
"""Only a claim that the bounds support is tested, and a sound test seldom contradicts one."""


@dataclass(frozen=True)
class Contradiction(Stored):
    """Of so many `units`, `failures` had failed by `time`. `p_value` is the chance of so many."""

    time: float
    units: int
    failures: int
    p_value: float


def _no_harsher(coordinates: Coordinates, point: Floats, at: Conditions, use: Conditions) -> Bools:
    """Where each factor is as in `use`, and each other stress is too or makes every life longer."""
    tested, size = coordinates.tested, len(next(iter(at.values())))
    same, mild = {name: x.repeat(size) for name, x in use.items()}, np.ones(size, bool)

    def log_scales(conditions: Conditions) -> Floats:
        weights, offset, idle = coordinates.variables(conditions)
        return np.where(idle, np.inf, point @ weights[:, LOG_SCALE] + offset[:, LOG_SCALE])

    for name, values in at.items():
        own = values == same[name]
        if name not in tested.factors:
            own |= (log_scales(same | {name: values}) > log_scales(use) + 1e-9).all(axis=0)
        mild &= own
    return mild


def _mild_until(setting: Setting[Any], point: Floats, use: Use, time: float) -> Floats:
    """How long each schedule stays no harsher than all of `use`, up to `time`."""
    coordinates, steps = setting.coordinates, setting.layout.steps
    tested, history = coordinates.tested, coordinates.history(use)
    every, mild = np.arange(len(steps)), np.full(len(steps), not history.rates)
    uses = {name: np.array(x) for name, x in history.columns.items()}
    rows, last = setting.rows, np.zeros(len(steps.period))
    seen = np.where(rows.upper < np.inf, rows.upper, rows.lower)
    np.maximum.at(last, rows.profile, np.minimum(seen, time))
    end = np.clip(last[steps.owner], steps.start, steps.stop)
    for within in (steps.start, end)[: 1 + bool(steps.rate)]:
        at = tested.named(steps.stress_at(every, within) or {tested.names[0]: steps.level})
        for row in set(zip(*uses.values(), strict=True)):
            one = {name: np.array([x]) for name, x in zip(uses, row, strict=True)}
            mild &= _no_harsher(coordinates, point, at, one)
    until = np.minimum.reduceat(np.where(mild, np.inf, steps.start), steps.first[:-1])
    if isinstance(use, Schedule):
        until[[_is_same(coordinates, own, use) for own in setting.data.schedules]] = np.inf
    return np.minimum(until, time)


def _is_same(coordinates: Coordinates, own: Schedule, use: Schedule) -> bool:
    if (own.change_times, own.period) != (use.change_times, use.period):
        return False
    own = coordinates.checked(own)
    return (own.columns, own.rates) == (use.columns, use.rates)


def chance_of_so_many(at_risk: Floats, failures: Floats, reliability: float) -> float:
    """By the beta product of Fay, Brittain and Proschan, for groups of tied failures.

    Its logarithm is taken to be a gamma variable. Without censoring it is the binomial tail.
    """
    from scipy.special import digamma, gammainc, polygamma  # slow to import

    before, after = at_risk + 1, at_risk + 1 - failures
    mean = (digamma(before) - digamma(after)).sum()
    variance = (polygamma(1, after) - polygamma(1, before)).sum()
    return float(gammainc(mean**2 / variance, -np.log(reliability) * mean / variance))


def _observed(
    setting: Setting[Any], until: Floats, time: float, required: float
) -> Contradiction | None:
    """A failure between two looks favours the claim.

    It is dated at the first of them, when most were at risk; or if it may have come after `until`,
    the unit counts as a survivor.
    """
    rows = setting.rows
    until, entry = until[rows.profile], 0 * rows.lower if rows.entry is None else rows.entry
    seen, failed = entry < until, rows.upper <= until
    if not failed.any():
        return None
    vague = (rows.lower < rows.upper) & (rows.upper < np.inf)
    when = np.where(vague, np.nextafter(rows.lower, np.inf), rows.lower)
    leaving = np.where(failed, when, np.where(vague, until, rows.lower))
    times, group = np.unique(when[failed], return_inverse=True)
    at_risk = np.zeros(len(times))
    for sign, ages in ((1, entry), (-1, np.minimum(leaving, until))):
        passed = np.searchsorted(times, ages[seen], "right")
        at_risk += sign * np.bincount(passed, rows.count[seen], len(times) + 1).cumsum()[:-1]
    failures = sums_by(group, rows.count[failed])
    if (failures / at_risk).sum() <= 1 - required:
        return None
    p_value = chance_of_so_many(at_risk, failures, required)
    return Contradiction(time, int(rows.count @ seen), int(failures.sum()), p_value)


def contradictions(
    setting: Setting[Any], point: Floats, use: Use, required: float, times: Iterable[float]
) -> list[Contradiction]:
    """One for each time by which too many had failed. `point` says which stresses are milder."""
    with np.errstate(all="ignore"):
        found = [
            _observed(setting, _mild_until(setting, point, use, t), t, required) for t in times
        ]
    return [one for one in found if one and one.p_value < LEVEL]
