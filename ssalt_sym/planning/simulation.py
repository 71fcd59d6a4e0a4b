"""Data drawn from a model, observed as a test would observe them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ssalt_sym import limits
from ssalt_sym.arrays import Floats, Ints, as_floats, listed
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule, require_schedule
from ssalt_sym.data.source import Source
from ssalt_sym.errors import InputError, option_text, require_count
from ssalt_sym.model.statement import Level, Statement
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.planning.planning_values import PlanningValues, require_stop, timed
from ssalt_sym.planning.truth import Truth, assume
from ssalt_sym.planning.watch import require_looks
from ssalt_sym.seeds import drawn_from

_HARDLY_ALIVE = 50.0  # a cumulative hazard


def require_representable(lives: Floats, stop: float) -> Floats:
    """Return `lives` if floating point holds all that end before `stop`."""
    if not ((lives > 0) & (np.minimum(lives, stop) < np.inf)).all():
        raise InputError(
            "Some of the lives drawn lie outside 1e-308 to 1e308, which floating point cannot "
            "hold. Check the shape parameters, or give a stopping time."
        )
    return lives


def planned_truth(values: PlanningValues, changes: ArrayLike | Schedule, end: float) -> Truth:
    """The planning values on a schedule, or with their own stresses changing at these times."""
    if isinstance(changes, Schedule):
        schedule = changes
        if not (changes.period or changes.rates):
            schedule = timed(changes, changes.change_times, end)
        if (schedule.stress is None) != (values.stress is None):
            raise InputError("Give stresses in both the planning values and the schedule.")
    else:
        schedule = timed(values.steps, changes, end)
    if schedule.rates and not values.model.stress_law:
        raise InputError("A ramp needs a life-stress law. Choose one, such as power.")
    life = Distribution(values.coordinates, values.point, values.delay, schedule)
    return Truth([life], [schedule], Source(), values.parameters)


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


def _watched(group: _Group, rng: np.random.Generator, stop: float, failures: int | None) -> _Seen:
    lives, mode = group.lives(rng)
    last = (
        group.units
        if failures is None
        else require_count("The last failure", failures, group.units)
    )
    stop = min(stop, lives[last - 1])
    require_representable(lives, stop)
    failed = (lives <= stop) & (np.arange(group.units) < last)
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
    tested = _shared(group.units, len(looks), "one-shot times")
    if group.life.coordinates.modes[0]:
        parts = (
            _inspected(group._replace(units=units), rng, look)
            for units, look in zip(tested.tolist(), looks[:, None], strict=True)
        )
        return _Seen(*map(np.concatenate, zip(*parts, strict=True)))
    failed = rng.binomial(tested, group.failed_by(looks))
    bounds = np.append(0 * looks, looks), np.append(looks, looks + np.inf)
    return _Seen(*bounds, np.append(failed, tested - failed), np.full(2 * len(looks), ""))


def _shared(units: int, among: int, what: str) -> Ints:
    if units < among:
        raise InputError(
            f"{among} {what} need at least as many units, not {units}. The units are shared among "
            "them."
        )
    return units // among + (np.arange(among) < units % among)


@dataclass(frozen=True)
class Observation:
    """How a test is observed. See `simulate`."""

    stop: float | None = None
    stop_after: int | None = None
    inspections: ArrayLike | None = None
    one_shot: ArrayLike | None = None
    entry: ArrayLike | None = None

    @cached_property
    def looks(self) -> Floats | None:
        """When the units are seen, if not all the time."""
        watched = self.stop is not None or self.stop_after is not None
        if watched + (self.inspections is not None) + (self.one_shot is not None) > 1:
            raise InputError(
                "Give one way to observe the test: a stop (at a time or a failure), inspections, "
                "or one-shot times. The last look ends the test."
            )
        if self.inspections is not None:
            return require_looks("inspection", self.inspections)
        return None if self.one_shot is None else require_looks("one-shot", self.one_shot)

    @property
    def end(self) -> float:
        """The latest time at which the test may end."""
        return require_stop(self.stop) if self.looks is None else float(self.looks[-1])

    def _ages(self) -> Floats:
        ages = as_floats("The entry ages", 0 if self.entry is None else self.entry).ravel()
        if not (ages.size and ((ages >= 0) & (ages < self.end)).all()):
            raise InputError(
                f"The entry ages are {listed(ages[:12]) or 'missing'}. Give ages from 0 up to, but "
                "not at, the end of the test."
            )
        if ages.any() and self.stop_after is not None:
            raise InputError(
                "Units that enter at different ages share no clock on which to count failures. "
                f"Give {option_text('--stop')}, which is an age."
            )
        return ages

    def _of(self, group: _Group, rng: np.random.Generator) -> _Seen:
        if group.life.cumulative_hazard(group.entry) > _HARDLY_ALIVE:
            raise InputError(
                f"By this model no unit lives to the entry age {group.entry:g}. Give a lower one."
            )
        if self.looks is None:
            return _watched(group, rng, self.end, self.stop_after)
        return (_inspected if self.one_shot is None else _fired)(group, rng, self.looks)

    def draw(self, truth: Truth, units: int, seed: int) -> LifeData:
        """One test. The units are shared evenly among the schedules and the entry ages."""
        rng, ages = np.random.default_rng(drawn_from(seed)), self._ages()
        by_mode = truth.coordinates.model.by_mode
        most = limits.ROWS if self.looks is None or by_mode else limits.UNITS
        on_each = _shared(
            require_count("The number of units", units, most), len(truth.lives), "schedules"
        )
        parts, profile, entry = [], [], []
        for i, (life, count) in enumerate(zip(truth.lives, on_each.tolist(), strict=True)):
            for age, share in zip(
                ages, _shared(count, len(ages), "entry ages").tolist(), strict=True
            ):
                parts.append(self._of(_Group(life, age, share), rng))
                profile.append(i)
                entry.append(age)
        seen = _Seen(*map(np.concatenate, zip(*parts, strict=True)))
        sizes = [len(part.lower) for part in parts]
        # One-shot counts are laid out as `LifeData.from_one_shot` lays them.
        first = np.isinf(seen.upper) & (self.one_shot is not None) & (not by_mode)
        order = first.argsort(kind="stable")
        return LifeData(
            *(column[order] for column in seen[:3]),
            schedule=truth.schedules,
            profile=np.repeat(profile, sizes)[order],
            entry=np.repeat(entry, sizes)[order] if ages.any() else None,
            mode=seen.mode if by_mode else None,
            source=truth.source,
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
    observation = Observation(stop, stop_after, inspections, one_shot, entry)
    listing = isinstance(change_times, list | tuple)
    schedules: list[Any] = [*change_times] if listing else [change_times]  # type: ignore[misc]
    if isinstance(values, Statement):
        if not isinstance(parameters, Mapping):
            raise InputError("Give the model's values by name, as in parameters={'scale': 100}.")
        schedules = [*map(require_schedule, schedules)] or [Schedule()]
        truth = assume(values, schedules, parameters, use_stress=use_stress)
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
    else:
        truth = planned_truth(values, change_times, observation.end)  # type: ignore[arg-type]
    return observation.draw(truth, units, seed)
