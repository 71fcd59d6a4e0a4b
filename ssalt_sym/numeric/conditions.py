"""The conditions that a test visited, and those at which a user asks about life."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ssalt_sym.arrays import Bools, Floats
from ssalt_sym.data.columns import as_labels
from ssalt_sym.data.schedule import MAIN, Schedule, Steps, as_column, require_schedule
from ssalt_sym.data.source import Source
from ssalt_sym.errors import InputError, require_number
from ssalt_sym.model.refusals import check_history
from ssalt_sym.model.statement import Level, Statement
from ssalt_sym.names import name_key
from ssalt_sym.numeric.design import Conditions

Use = Level | Schedule
"""Where life is wanted: a constant condition, or a history."""


def idle_at(model: Statement, conditions: Conditions) -> Bools:
    """Where the law says that nothing ages."""
    idle = np.zeros(len(next(iter(conditions.values()))), bool)
    for part in model.stress_law.parts if model.stress_law else ():
        if part.form and part.form.rests_at_zero:
            idle |= conditions[part.stresses[0]] == 0
    return idle


def _visited(steps: Steps, latest: Floats | None) -> dict[str, np.ndarray]:
    """The stresses in each step reached by its schedule's `latest` time, and along each ramp."""
    if latest is None:
        step, until = np.arange(len(steps)), steps.stop
    else:
        until = np.minimum(steps.stop, latest[steps.owner])
        step = np.flatnonzero(steps.start < until)
    if not steps.rate:
        return {k: v[step] for k, v in (steps.stress or {MAIN: steps.level}).items()}
    start, fastest = steps.start[step], np.abs([*steps.rate.values()]).max(axis=0)[step]
    length = np.where(until[step] < np.inf, until[step] - start, 1e-3 / (fastest + 1e-300))
    within = start[:, None] + (length * (fastest > 0))[:, None] * [0, 0.5, 1]
    return steps.stress_at(step.repeat(3), within.ravel())


@dataclass(frozen=True, eq=False)
class Tested:
    """The distinct `conditions` at which units aged, in order of first use.

    Without `has_stress` they are the numbers of the steps.
    """

    conditions: Conditions
    has_stress: bool
    factors: tuple[str, ...]
    source: Source
    units: Mapping[str, str]

    @classmethod
    def of(cls, model: Statement, steps: Steps, latest: Floats | None, source: Source) -> "Tested":
        """For a test whose units on each schedule were last seen at `latest`, if that is known."""
        if model.laws and not steps.stress:
            raise InputError(
                f"The {model.laws[0]} law needs the stress of each step. Give --stress, a schedule "
                "with a stress column, or a stress column in the data; or use the free law."
            )
        if steps.rate:
            check_history(model, ramps=True, repeats=steps.repeats)
        names = model.stresses or (MAIN,)
        visited = _by_name(names, _visited(steps, latest if model.stress_law else None), source)
        if (idle := idle_at(model, visited)).all():
            raise InputError(
                "The stress is 0 throughout, where by the power law nothing ages. Check the "
                "stress, or choose another law."
            )
        distinct = dict.fromkeys(zip(*(v[~idle].tolist() for v in visited.values()), strict=True))
        columns = map(np.array, zip(*distinct, strict=True))
        factors = tuple(name for law in model.laws for name in law.factors)
        units = {name: source.unit_of(name) for name in names}
        for law in model.laws if model.temperature_unit else ():
            units |= dict.fromkeys(law.temperatures, str(model.temperature_unit))
        conditions = dict(zip(names, columns, strict=True))
        return cls(conditions, bool(steps.stress), factors, source, units)

    def __len__(self) -> int:
        return len(next(iter(self.conditions.values())))

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The stresses."""
        return tuple(self.conditions)

    @cached_property
    def is_single(self) -> bool:
        """Whether a condition is one number."""
        return len(self.names) == 1 and not self.factors

    @cached_property
    def rising(self) -> list[Level]:
        """The conditions from the lowest up: by the first stress, then by the second, and so on."""
        rows = sorted(zip(*(v.tolist() for v in self.conditions.values()), strict=True))
        return [
            row[0] if self.is_single else dict(zip(self.names, row, strict=True)) for row in rows
        ]

    def named(self, columns: Mapping[str, Any]) -> dict[str, Any]:
        """`columns` under the model's names and in their order."""
        return _by_name(self.names, columns, self.source)

    def at(self, levels: "Floats | list[Level] | Conditions") -> Conditions:
        """Conditions from values of the only stress, or from what `level` returns."""
        if isinstance(levels, Mapping):
            return levels
        if self.is_single:
            return {self.names[0]: np.asarray(levels, dtype=float)}
        rows: Any = levels
        return {name: np.array([row[name] for row in rows]) for name in self.names}

    def level(self, stress: Level, what: str = "use stress") -> Level:
        """A user's condition, checked for form: a number if `is_single`, or else by name."""
        if not self.has_stress:
            raise InputError(
                f"A {what} was given, but the data have no stress values. Give --stress or a "
                f"schedule with a stress column; or leave the {what} out."
            )
        if not isinstance(stress, Mapping):
            if len(self.names) > 1:
                example = ",".join(f"{name}=..." for name in self.names)
                raise InputError(f"The law has several stresses. Give the {what} as {example}.")
            stress = {self.names[0]: stress}
        known = {name_key(name) for name in self.names}
        if len(stress) > len(known):
            extra = next(name for name in stress if name_key(name) not in known or len(known) == 1)
            raise InputError(
                f"The {what} gives {extra}, which is not in the law, and so would have no effect. "
                f"Give just: {', '.join(self.names)}."
            )
        named = _by_name(self.names, stress, self.source, f"The {what}")
        found = {name: self._value(name, value) for name, value in named.items()}
        return found[self.names[0]] if self.is_single else found

    def _value(self, name: str, value: Any) -> Any:
        if name not in self.factors:
            return require_number(name, value)
        known = self.conditions[name]
        label = str(value if isinstance(value, str) else as_labels(np.array([float(value)]))[0])
        for spell in (str, str.lower):
            for own, text in zip(known.tolist(), as_labels(known).tolist(), strict=True):
                if spell(text) == spell(label):
                    return own
        return label

    def history(self, schedule: Schedule) -> Schedule:
        """A user's schedule, with the model's stresses under the model's names."""
        if not require_schedule(schedule).columns:
            if self.has_stress:
                raise InputError(
                    "The schedule has no stress values, and no stresses are assumed. Give the "
                    "stress of each step."
                )
            return schedule
        keys = self.named({key: key for key in schedule.columns})
        for name, key in {"": "", **keys}.items():
            own = self.units.get(name) if name else self.source.time_unit
            if own and (unit := schedule.units.get(key, own)) != own:
                raise InputError(
                    f"The schedule's {name or 'time'} is in {unit}, but the test's is in {own}. "
                    f"Nothing is converted: give it in {own}."
                )
        stress = {
            name: as_column(name, [self._value(name, x) for x in schedule.columns[key]]).tolist()
            if name in self.factors
            else schedule.columns[key]
            for name, key in keys.items()
        }
        rates = {name: schedule.rates[key] for name, key in keys.items() if key in schedule.rates}
        columns = {name: tuple(values) for name, values in stress.items()}
        return Schedule.unchecked(
            schedule.change_times, columns, rates, schedule.name, schedule.period
        )

    def constant(self, level: Level) -> Schedule:
        """The schedule that stays at `level`."""
        values = level if isinstance(level, Mapping) else {self.names[0]: level}
        return Schedule.unchecked((), {name: (value,) for name, value in values.items()}, {})


def _by_name(
    names: tuple[str, ...], columns: Mapping[str, Any], source: Source, what: str = "The schedule"
) -> dict[str, Any]:
    keyed = {name_key(key): values for key, values in columns.items()}
    found = {}
    for name in names:
        main = [key for key in keyed if source.is_main(key)] if source.is_main(name) else []
        # One unnamed stress goes with one named one, unless a header says that they differ.
        alone = len(names) == len(keyed) == 1 and (
            MAIN in keyed or (name == MAIN and source.stress_name.lower() in ("", MAIN))
        )
        key = name if name in keyed else next(iter(main or (keyed if alone else ())), None)
        if key is None:
            raise InputError(
                f"{what} has no value for {name}, which the law needs: it gives "
                f"{', '.join(columns) or 'nothing'}. Give each of: {', '.join(names)}."
            )
        found[name] = keyed[key]
    return found
