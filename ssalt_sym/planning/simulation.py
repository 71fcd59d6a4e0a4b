"""Data drawn from a model, observed as a test would observe them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from ssalt_sym import limits
from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule, require_schedule
from ssalt_sym.errors import InputError, require_count
from ssalt_sym.model.censoring import Censoring, shared
from ssalt_sym.model.refusals import check_history
from ssalt_sym.model.statement import Level, Statement
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.planning.planning_values import PlanningValues, timed
from ssalt_sym.seeds import drawn_from

_HARDLY_ALIVE = 50.0  # a cumulative hazard


def require_representable(times: Floats) -> None:
    """Refuse failure times at the very limits of floating point."""
    if not ((times > 1e-299) & (times < 1e299)).all():
        raise InputError(
            "Some of the lives drawn lie outside 1e-299 to 1e299, near the limits of floating "
            "point. Check the shape parameters, or give a stopping time."
        )


def planned_schedules(
    values: PlanningValues, changes: ArrayLike | Schedule, end: float
) -> Sequence[Schedule]:
    """Those of the planning values' groups; or another; or their steps, changing at these times."""
    if not isinstance(changes, Schedule):
        if values.groups and not np.size(changes):
            return values.schedules
        if values.groups:
            raise InputError(
                "The planning values have their schedules. Leave out the change times."
            )
        return [timed(values.schedules[0], changes, end)]
    if bool(changes.columns) != bool(values.schedules[0].columns):
        raise InputError("Give stresses in both the planning values and the schedule.")
    if changes.rates:
        check_history(values.model, ramps=True, repeats=bool(changes.period))
    if not (changes.period or changes.rates):
        timed(changes, changes.change_times, end)
    return [changes]


class _Group(NamedTuple):
    """Units on one schedule that are first seen, still working, at the age `entry`."""

    life: Distribution
    entry: float
    units: int

    def lives(self, rng: np.random.Generator) -> tuple[Floats, np.ndarray]:
        """In rising order, each with the mode that came first."""
        names, each = self.life.coordinates.modes, []
        for life in map(self.life.only, names) if names[0] else [self.life]:
            level = life.cumulative_hazard(self.entry) + rng.standard_exponential(self.units)
            first = np.zeros(self.units, np.intp)
            with np.errstate(all="ignore"):
                each.append(life.lives.time_at(first, first, level))
        time = np.min(each, axis=0)
        order = time.argsort()
        return time[order], np.array(names)[np.argmin(each, axis=0)][order]

    def failed_by(self, times: Floats) -> Floats:
        """The chance for each unit."""
        return -np.expm1(
            self.life.cumulative_hazard(self.entry) - self.life.cumulative_hazard(times)
        )


class _Seen(NamedTuple):
    lower: Floats
    upper: Floats
    units: np.ndarray
    mode: np.ndarray


def _watched(group: _Group, rng: np.random.Generator, censoring: Censoring) -> _Seen:
    (lives, mode), last = group.lives(rng), censoring.last_failure(group.units)
    stop = min(censoring.stop, lives[last - 1])
    failed = (lives <= stop) & (np.arange(group.units) < last)
    require_representable(lives[failed])
    lower = np.minimum(lives, stop)
    return _Seen(lower, np.where(failed, lower, np.inf), 1 + 0 * lower, np.where(failed, mode, ""))


def _inspected(group: _Group, rng: np.random.Generator, looks: Floats) -> _Seen:
    edges = np.concatenate([[group.entry], looks[looks > group.entry], [np.inf]])
    names, cells = np.array(group.life.coordinates.modes), len(edges) - 1
    if names[0]:
        lives, mode = group.lives(rng)
        cell = np.searchsorted(edges[1:-1], lives)
        count = np.array([np.bincount(cell[mode == name], minlength=cells) for name in names]).T
        count[-1] = np.eye(len(names))[0] * count[-1].sum()
    else:
        count = rng.multinomial(group.units, np.maximum(np.diff(group.failed_by(edges)), 0))[
            :, None
        ]
    cell, which = count.nonzero()
    mode = np.where(cell < cells - 1, names[which], "")
    return _Seen(edges[cell], edges[cell + 1], count[cell, which], mode)


def _fired(group: _Group, rng: np.random.Generator, looks: Floats) -> _Seen:
    looks = looks[looks > group.entry]
    tested = np.array(shared(group.units, len(looks), "one-shot times"))
    if group.life.coordinates.modes[0]:
        parts = (
            _inspected(group._replace(units=units), rng, look)
            for units, look in zip(tested.tolist(), looks[:, None], strict=True)
        )
        return _Seen(*map(np.concatenate, zip(*parts, strict=True)))
    failed = rng.binomial(tested, group.failed_by(looks))
    bounds = np.append(0 * looks, looks), np.append(looks, looks + np.inf)
    return _Seen(*bounds, np.append(failed, tested - failed), np.full(2 * len(looks), ""))


def _observed(group: _Group, rng: np.random.Generator, censoring: Censoring) -> _Seen:
    if group.life.cumulative_hazard(group.entry) > _HARDLY_ALIVE:
        raise InputError(
            f"By this model no unit lives to the entry age {group.entry:g}. Give a lower one."
        )
    if not censoring.looks:
        return _watched(group, rng, censoring)
    return (_fired if censoring.once else _inspected)(group, rng, np.array(censoring.looks))


def draw_test(
    values: PlanningValues,
    schedules: Sequence[Schedule],
    censoring: Censoring,
    units: int,
    seed: int,
) -> LifeData:
    """One test, with a row for each unit that is watched. The `schedules` share the units evenly.

    A seed gives the same data in every release, so the order of the draws here must not change.
    """
    rng, ages, by_mode = (
        np.random.default_rng(drawn_from(seed)),
        censoring.entry,
        values.model.by_mode,
    )
    most = limits.ROWS if not censoring.looks or by_mode else limits.UNITS
    on_each = shared(require_count("The number of units", units, most), len(schedules), "schedules")
    named = values.groups if schedules is values.schedules and values.groups else schedules
    parts, profile, entry = [], [], []
    for i, (life, count) in enumerate(zip(map(values.life, named), on_each, strict=True)):
        for age, share in zip(ages, shared(count, len(ages), "entry ages"), strict=True):
            parts.append(_observed(_Group(life, age, share), rng, censoring))
            profile.append(i)
            entry.append(age)
    seen = _Seen(*map(np.concatenate, zip(*parts, strict=True)))
    sizes = [len(part.lower) for part in parts]
    # One-shot counts are laid out as `LifeData.from_one_shot` lays them.
    order = (np.isinf(seen.upper) & censoring.once & (not by_mode)).argsort(kind="stable")
    return LifeData(
        *(column[order] for column in seen[:3]),
        schedule=schedules,
        profile=np.repeat(profile, sizes)[order],
        entry=np.repeat(entry, sizes)[order] if any(ages) else None,
        mode=seen.mode if by_mode else None,
        source=values.source,
    )


def simulate(
    values: PlanningValues | Statement,
    change_times: ArrayLike | Schedule | Sequence[Schedule] = (),
    *,
    units: int,
    parameters: Mapping[str, float] | None = None,
    use_stress: Level | None = None,
    stop: float | None = None,
    stop_after: int | None = None,
    inspections: ArrayLike | None = None,
    one_shot: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    seed: int = 0,
) -> LifeData:
    """One test of `units` units, from planning `values` or from any Model with its `parameters`.

    `change_times` are for the stresses of planning values; or give a whole Schedule. A Model takes
    one or a list, among which the units are shared evenly. Its parameters are named as a fit names
    them, or in their field's terms, such as "activation_energy"; "scale" is that at `use_stress`.

    By default every failure time is seen. Each schedule may end at the time `stop`, at its failure
    number `stop_after`, or at whichever comes first. Or the units are seen only at the times of
    `inspections`; or they are shared evenly among the `one_shot` times, and each is seen once. With
    `entry`, they are shared among these ages, at which they are first seen and still work.
    """
    censoring = Censoring.of(stop, stop_after, inspections, one_shot, entry)
    listing = isinstance(change_times, list | tuple)
    schedules: list[Any] = [*change_times] if listing else [change_times]  # type: ignore[misc]
    if isinstance(values, Statement):
        if not isinstance(parameters, Mapping):
            raise InputError("Give the model's values by name, as in parameters={'scale': 100}.")
        schedules = [*map(require_schedule, schedules)] or [Schedule()]
        values, change_times = (
            PlanningValues(values, schedules, parameters=parameters, use_stress=use_stress),
            (),
        )
    elif not isinstance(values, PlanningValues):
        raise InputError("Give PlanningValues, or a Model and its parameters.")
    elif (
        parameters is not None
        or use_stress is not None
        or (listing and any(isinstance(one, Schedule) for one in schedules))
    ):
        raise InputError(
            "Planning values hold their own parameters, for one schedule. For `parameters`, "
            "`use_stress` or a list of schedules, give the Model in their place."
        )
    run = planned_schedules(values, cast(ArrayLike, change_times), censoring.stop)
    return draw_test(values, run, censoring, units, seed)
