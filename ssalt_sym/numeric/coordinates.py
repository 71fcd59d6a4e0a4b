"""The coordinates in which numeric code works, and their map to the user's parameters.

A point is (log scale at the centre of the test, stress effects, log shapes). Stress is centred and
scaled, so no unit of time or stress makes the problem harder. Each stress effect is the change in
log scale as stress rises, so an order restriction is an upper bound of 0. A threshold is no
coordinate: it travels beside the point as the `delay` of the clock.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ssalt_sym import limits
from ssalt_sym.arrays import Floats, as_floats
from ssalt_sym.data.schedule import Schedule, require_schedule
from ssalt_sym.errors import InputError, require_number
from ssalt_sym.symbolic.codegen import to_numpy
from ssalt_sym.symbolic.laws import STRESS, TO_KELVIN, Law
from ssalt_sym.symbolic.statement import Statement


@dataclass(frozen=True, eq=False)
class Linear:
    """The quantity `point @ weights + offset`, or its exponential if `positive`."""

    weights: Floats
    offset: float = 0.0
    positive: bool = True

    def __call__(self, point: Floats) -> Floats:
        value = point @ self.weights + self.offset
        return np.exp(value) if self.positive else value

    def __truediv__(self, other: "Linear") -> "Linear":
        return Linear(self.weights - other.weights, self.offset - other.offset)


@lru_cache
def _law_function(law: Law, unit: str | None) -> Callable[..., Any]:
    absolute = TO_KELVIN[unit] if unit and law.thermal else STRESS
    parts = [part.xreplace({STRESS: absolute}) for part in (STRESS, law.regressor, law.offset)]
    return to_numpy([STRESS], parts)


def law_terms(model: Statement, stress: Floats) -> tuple[Floats, Floats]:
    """The regressor and the offset of the model's law at each stress."""
    law, unit = model.stress_law, model.temperature_unit
    assert law is not None
    if law.thermal and unit is None:
        raise InputError(
            f"The {model.law} law needs the temperature unit, and ssalt never guesses it. Give "
            "--temperature-unit K, C or F (in Python, Model(..., temperature_unit='K'))."
        )
    with np.errstate(all="ignore"):
        absolute, regressor, offset = _law_function(law, unit)(stress)
    wrong = ~np.isfinite(absolute) | ((absolute <= 0) & law.needs_positive_stress)
    if wrong.any():
        need = "above absolute zero" if law.thermal else "above 0"
        raise InputError(
            f"The {model.law} law needs a finite stress"
            f"{f' {need}' if law.needs_positive_stress else ''}, not {stress[wrong][0]:g}. "
            "Check the value and its unit, or choose another law."
        )
    return regressor, offset + np.zeros(stress.shape)


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The coordinates of a model for one test.

    `levels` are its distinct stress levels in order of first use (step numbers if `has_stress` is
    false). `reference` is the lowest level at which a schedule starts.
    """

    model: Statement
    levels: Floats
    reference: float
    has_stress: bool

    @classmethod
    def of(cls, model: Statement, schedules: Sequence[Schedule]) -> "Coordinates":
        """The coordinates for a test run on `schedules`."""
        has_stress = schedules[0].stress is not None
        if model.stress_law and not has_stress:
            raise InputError(
                f"The {model.law} law needs the stress of each step. Give --stress, a schedule "
                "with a stress column, or a stress column in the data; or use the free law."
            )
        levels = dict.fromkeys(level for schedule in schedules for level in schedule.levels)
        if not model.stress_law and len(levels) > limits.FREE_SCALES:
            raise InputError(
                f"The free law would need {len(levels):,} scales; the limit is "
                f"{limits.FREE_SCALES}. Choose a life-stress law, which needs two parameters."
            )
        reference = min(schedule.levels[0] for schedule in schedules)
        return cls(model, np.array(list(levels)), reference, has_stress)

    @cached_property
    def scale_count(self) -> int:
        """How many of the coordinates, the first ones, set the scales."""
        return 2 if self.model.stress_law else len(self.levels)

    @cached_property
    def size(self) -> int:
        """The number of coordinates."""
        return self.scale_count + len(self.model.family.shapes)

    @cached_property
    def upper(self) -> Floats | None:
        """The upper bounds of the order restriction, if there is one."""
        index = np.arange(self.size)
        effects = (index > 0) & (index < self.scale_count)
        return np.where(effects, 0.0, np.inf) if self.model.ordered else None

    @cached_property
    def _standardisation(self) -> tuple[float, float]:
        """The regressor's centre, and its change from the lowest stress to the highest."""
        least, most = self.levels.min(), self.levels.max()
        if least == most:  # any higher stress serves to give the effect its sign
            most += abs(most) or 1
        low, high = law_terms(self.model, np.array([least, most]))[0]
        return (low + high) / 2 if len(self.levels) > 1 else low, high - low

    def design(self, levels: Floats) -> tuple[Floats, Floats]:
        """`weights` and `offset` such that ln scale at `levels` is `weights @ point + offset`."""
        weights = np.zeros((len(levels), self.size))
        if self.model.stress_law:
            regressor, offset = law_terms(self.model, levels)
            centre, spread = self._standardisation
            weights[:, 0], weights[:, 1] = 1, (regressor - centre) / spread
            return weights, offset
        known = np.sort(self.levels)
        tested = (levels[:, None] == known).any(axis=1)
        if not tested.all():
            raise InputError(
                f"The free law knows life only at the tested "
                f"{'stresses' if self.has_stress else 'steps'} "
                f"({', '.join(f'{level:g}' for level in known)}), not at {levels[~tested][0]:g}. "
                "To extrapolate, give the stresses and choose a law: linear, power, arrhenius or "
                "eyring."
            )
        weights[:, : len(known)] = levels[:, None] >= known
        return weights, np.zeros(len(levels))

    def scale_at(self, level: float) -> Linear:
        """The scale at one stress level."""
        weights, offset = self.design(np.array([level], dtype=float))
        return Linear(weights[0], offset[0])

    def use_level(self, stress: float | None) -> float:
        """The level that a user's use stress means: by default the lowest of the test."""
        if stress is None:
            return float(self.levels.min())
        if not self.has_stress:
            raise InputError(
                "A use stress was given, but the data have no stress values. Give --stress or a "
                "schedule with a stress column; or leave the use stress out."
            )
        self.scale_at(require_number("stress", stress))
        return float(stress)

    def checked(self, schedule: Schedule) -> Schedule:
        """A user's schedule, if it says at what stress each step is."""
        if require_schedule(schedule).stress is None and self.has_stress:
            raise InputError(
                "The schedule has no stress values, and no stresses are assumed. Give the stress "
                "of each step."
            )
        return schedule

    @cached_property
    def parameters(self) -> dict[str, Linear]:
        """The user's parameters, apart from a threshold."""
        axes = np.eye(self.size)
        if self.model.stress_law:
            centre, spread = self._standardisation
            named = {
                "intercept": Linear(axes[0] - axes[1] * centre / spread, positive=False),
                "slope": Linear(axes[1] / spread, positive=False),
            }
        elif len(self.levels) == 1:
            named = {"scale": Linear(axes[0])}
        else:
            scales = [Linear(weights) for weights in self.design(self.levels)[0]]
            named = {"scale_1": scales[0]}
            for j in range(1, len(scales)):
                if self.model.rule == "trv":
                    named[f"alpha_{j}"] = scales[j] / scales[j - 1]
                else:
                    named[f"scale_{j + 1}"] = scales[j]
        shapes = zip(self.model.family.shapes, axes[self.scale_count :], strict=True)
        return named | {str(shape): Linear(axis) for shape, axis in shapes}

    @property
    def names(self) -> list[str]:
        """The names of all the user's parameters."""
        return [*self.parameters, *(["threshold"] if self.model.family.has_threshold else [])]

    def values(self, point: Floats, delay: ArrayLike = 0.0) -> dict[str, Floats]:
        """The user's parameters at `point`, which may have leading axes."""
        values = [parameter(point) for parameter in self.parameters.values()]
        return dict(zip(self.names, [*values, np.asarray(delay, dtype=float)], strict=False))

    def point(self, values: Mapping[str, ArrayLike]) -> tuple[Floats, Floats]:
        """The inverse of `values`: the point and the delay."""
        if set(values) != set(self.names):
            raise InputError(
                f"This model and schedule have the parameters {', '.join(self.names)}, not "
                f"{', '.join(map(str, values)) or 'none'}. Give a value for each of them."
            )
        given = {name: as_floats(f"The value of {name}", values[name]) for name in self.names}
        delay = given.pop("threshold", np.zeros(()))
        if not (np.isfinite(delay) & (delay >= 0)).all():
            raise InputError("The threshold must be a finite time of 0 or more.")
        working = []
        for (name, value), parameter in zip(given.items(), self.parameters.values(), strict=True):
            if not (np.isfinite(value) & ((value > 0) | (not parameter.positive))).all():
                need = "finite and above 0" if parameter.positive else "finite"
                raise InputError(f"The parameter {name} must be {need}.")
            working.append(np.log(value) if parameter.positive else value)
        delay, *working = np.broadcast_arrays(delay, *working)
        matrix = np.array([parameter.weights for parameter in self.parameters.values()])
        return np.stack(working, axis=-1) @ np.linalg.inv(matrix).T, delay
