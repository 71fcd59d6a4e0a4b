"""Planning values: what is assumed of the product before it is tested."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ssalt_sym.arrays import Floats, as_floats, listed
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule, Steps, require_schedule
from ssalt_sym.data.source import Source
from ssalt_sym.display import Table, plural
from ssalt_sym.errors import InputError, option_text, require_number
from ssalt_sym.inference.setting import with_unit
from ssalt_sym.model.statement import Level, Statement
from ssalt_sym.numeric.conditions import idle_at
from ssalt_sym.numeric.coordinates import Coordinates, conditions_in
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.numeric.layout import LOG_SCALE
from ssalt_sym.pickling.stored import Stored, remembered
from ssalt_sym.planning.stated_values import ROUNDING, modes_named, stated_point
from ssalt_sym.planning.wording import figure
from ssalt_sym.results.model_text import (
    describe_level,
    describe_statement,
    law_name,
    mode_label,
    parameter_labels,
)
from ssalt_sym.results.warnings import rising_stresses

_SCALES_SHOWN = 24

Stress = ArrayLike | Schedule | Sequence[Schedule | Mapping[str, Any]] | Mapping[str, Any] | None
"""The stress in each step; or each group's schedule, or its stresses by name."""


def untimed(stress: ArrayLike | None, steps: int = 1) -> Schedule:
    """A schedule with these stresses, or else `steps` steps, whose change times mean nothing."""
    if stress is not None and not (steps := as_floats("The stress", stress).size):
        raise InputError("No stress was given. Give the stress in each step, such as 1,2.")
    return Schedule(np.arange(1, steps), stress)


def timed(steps: Schedule, change_times: ArrayLike, end: float) -> Schedule:
    """The stresses of `steps`, changing at `change_times` in a test that lasts until `end`."""
    times = Schedule(change_times).change_times
    if len(times) != steps.steps - 1:
        raise InputError(
            f"A test of {plural(steps.steps, 'step')} needs "
            f"{plural(steps.steps - 1, 'change time')}, not {len(times)}. Give one for each step "
            "after the first."
        )
    if times and times[-1] >= end:
        raise InputError(
            f"The test stops at time {end:g}, before the step that starts at {times[-1]:g} has "
            "run. Stop later, or change the stress earlier."
        )
    return Schedule(times, steps.stress)


def given_schedules(stress: Stress) -> list[Schedule]:
    """Each group's; none if `stress` holds just a number for each step."""
    groups = stress if isinstance(stress, list | tuple) else [stress]
    if not any(isinstance(one, Schedule | Mapping) for one in groups):
        return []
    return [
        Schedule(stress={name: [x] for name, x in one.items()})
        if isinstance(one, Mapping)
        else require_schedule(one)
        for one in groups
    ]


def laid_out(
    model: Statement, schedules: Sequence[Schedule], modes: Sequence[str], source: Source
) -> tuple[Coordinates, list[Schedule]]:
    """The coordinates of a planned test, and its schedules under the model's names."""
    count = len(schedules)
    test = LifeData.from_times(
        np.ones(count), 0, schedule=schedules, profile=np.arange(count), source=source
    )
    model, test = with_unit(model, test), test.with_stresses(model.stresses)
    coordinates = Coordinates.of(model, test.steps, modes=modes, source=test.source)
    if model.uses_reference and model.reference_stress is None and test.steps.rate:
        starts = conditions_in(coordinates.tested, test.steps)
        if idle_at(model, starts)[test.steps.first[:-1]].all():
            raise InputError(
                f"Under TFR the {model.family.name} family holds at one stress, and a ramp from 0 "
                f"does not say which. Give {option_text('--reference-stress')}."
            )
    return coordinates, [coordinates.checked(one) for one in test.schedules]


def _numbers(model: Statement, parameters: Mapping[str, Any]) -> dict[str, float]:
    """`parameters`, with what the model fixes."""
    if not isinstance(parameters, Mapping):
        raise InputError("Give the model's values by name, as in parameters={'shape': 2}.")
    if any(np.ndim(value) for value in parameters.values()):
        raise InputError("Give one number for each parameter. A prior needs a Bayesian plan.")
    given = {str(name): require_number(f"value of {name}", x) for name, x in parameters.items()}
    for name, value in model.fix.items():
        if not np.isclose(given.setdefault(name, value), value, rtol=1e-9, atol=0):
            raise InputError(f"The model fixes {name} at {value:g}. Leave out its other value.")
    return given


@dataclass(frozen=True, init=False, eq=False, repr=False)
class PlanningValues(Stored):
    """A model with assumed values, and the stresses of a test.

    `stress` has a number for each step. Or it has, for each group of units, a Schedule or its
    stresses by name. Under the free law it may be None.

    Any values that determine the model will do, with those that it fixes: the `scales`, one for
    each step, and `parameters` as a fit names them, such as "shape" and "activation_energy". The
    parameter "scale" is that at `use_stress`. Scales that do not follow the model's law are
    replaced by its least-squares fit to their logarithms, and `warnings` says so. `source` holds
    the names and units that a file gave.
    """

    model: Statement
    stress: tuple[float, ...] | None
    scales: tuple[float, ...]
    parameters: Mapping[str, float]
    warnings: tuple[str, ...]
    use_stress: Level | None
    schedules: tuple[Schedule, ...]
    """Each group's, as given; or the steps, with change times that mean nothing."""
    groups: tuple[Schedule, ...]
    """Each group's, under the model's names; or none."""
    source: Source
    _given: tuple[float, ...]
    _free: Coordinates
    _free_point: Floats

    @remembered("ssalt_sym.planning.PlanningValues")
    def __init__(
        self,
        model: Statement,
        stress: Stress,
        *,
        scales: ArrayLike | None = None,
        parameters: Mapping[str, float] | None = None,
        use_stress: Level | None = None,
        source: Source | None = None,
    ) -> None:
        if not isinstance(model, Statement):
            raise InputError("Give the model as Model(family, rule, law).")
        given = None if scales is None else as_floats("The scales", scales).ravel()
        groups, source = given_schedules(stress), source or Source()
        schedules = groups or [untimed(cast(ArrayLike, stress), 1 if given is None else given.size)]
        named = _numbers(model, {} if parameters is None else parameters)
        free, fitted = model.replace(fix=None), getattr(parameters, "coordinates", None)
        if fitted and free.uses_reference and free.reference_stress is None and fitted.has_stress:
            free = free.replace(reference_stress=fitted.reference)
        coordinates, checked = laid_out(free, schedules, modes_named(model, [*named]), source)
        if use_stress is not None and not any(x.rpartition(".")[2] == "scale" for x in named):
            raise InputError(
                f"{option_text('--use-stress')} says where the parameter scale holds, and none is "
                "given. Give it, or leave the use stress out."
            )
        steps = Steps.of(checked)
        point = stated_point(coordinates, steps, named, given, use_stress, model.fix)
        weights, offset, idle = coordinates.variables(conditions_in(coordinates.tested, steps))
        log_scales = point @ weights[:, LOG_SCALE] + offset[:, LOG_SCALE]
        if np.abs(log_scales[:, ~idle]).max(initial=0) > 230:
            raise InputError(
                "The planning values put a scale outside 1e-100 to 1e100. Check them, or choose "
                "another unit of time."
            )
        used = np.where(idle, np.inf, np.exp(log_scales[0])).tolist() * (not model.by_mode)
        vars(self).update(
            model=coordinates.model.replace(fix=model.fix),
            stress=None if groups else schedules[0].stress,
            scales=tuple(used),
            parameters={name: float(x) for name, x in coordinates.values(point).items()},
            use_stress=use_stress,
            schedules=tuple(schedules),
            groups=tuple(checked) * bool(groups),
            source=source,
            _given=tuple(used if given is None else np.where(idle, np.inf, given).tolist()),
            _free=coordinates,
            _free_point=point,
        )
        vars(self).update(warnings=tuple(self._doubts()))

    @cached_property
    def coordinates(self) -> Coordinates:
        """Those of a fit, which estimates only what is not fixed."""
        free = self._free
        return (
            Coordinates(self.model, free.tested, free.reference, free.modes)
            if self.model.fix
            else free
        )

    @cached_property
    def point(self) -> Floats:
        """The values in those coordinates."""
        return self._free_point[self.coordinates.free]

    @property
    def reference(self) -> Level:
        """Where the family holds under TFR."""
        return self._free.reference

    def life(self, schedule: Schedule) -> Distribution:
        """A unit's life on a schedule."""
        return Distribution(self._free, self._free_point, self._free.checked(schedule))

    @property
    def _misfit(self) -> float:
        pairs = zip(self._given, self.scales, strict=True)
        return max((abs(math.log(a / b)) for a, b in pairs if a != b), default=0.0)

    def _doubts(self) -> list[str]:
        doubts, free = [], self._free
        if self._misfit > ROUNDING:
            remedy = "Check the scales, or try another law."
            law = law_name(self.model) + " with what is fixed" * bool(self.model.fix)
            doubts.append(
                f"The scales {listed(self._given)} do not follow {law}. The "
                f"nearest that do are used instead: {listed(self.scales)}, which differ by up to "
                f"{100 * np.expm1(self._misfit):.3g}%. "
                f"{remedy if self.model.stress_law else 'Give equal stresses equal scales.'}"
            )
        if (free.has_stress or self.model.ordered) and (
            names := rising_stresses(free, self._free_point)
        ):
            rising = f"The planning values make life rise with {' and '.join(names)}"
            if self.model.ordered:
                raise InputError(f"{rising}, which --ordered forbids. Check the scales' order.")
            doubts.append(f"{rising}, which is the reverse of acceleration. Check their order.")
        return doubts

    def _scale_columns(self) -> dict[str, Any]:
        free = self._free
        if not (self.groups or self.model.by_mode) or self._misfit > ROUNDING:
            columns: dict[str, Any] = {"step": range(1, len(self.scales) + 1)}
            columns = {"stress": self.stress} if self.stress else columns
            columns |= {"scale given": self._given} if self._misfit > ROUNDING else {}
            return columns | {"scale": [figure(scale, 4) for scale in self.scales]}
        levels = free.tested.rising[:: 1 + len(free.tested) // _SCALES_SHOWN]
        columns = {"": [describe_level(free, level) for level in levels]}
        for i, mode in enumerate(free.modes):
            scales = [figure(float(free.scale_at(x, i)(self._free_point)), 4) for x in levels]
            columns[f"scale{f' of {mode_label(mode)}' * bool(mode)}"] = scales
        return columns

    def table(self) -> Table:
        """The scale at each stress, with the parameters in a note."""
        free, columns, named = self._free, self._scale_columns(), {}
        for name, quantity in (free.fields | free.parameters).items():
            on_scale = quantity.weights[free.is_level | free.is_effect].any()
            mode, _, own = name.rpartition(".")
            if name in free.fields or not on_scale or (self.model.stress_law and not free.fields):
                label = parameter_labels(free)[own] if name in free.fields else own
                named[f"{label}{f' of {mode_label(mode)}' * bool(mode)}"] = quantity(
                    self._free_point
                )
        said = ", ".join(f"{name} {figure(float(x), 4).text}" for name, x in named.items())
        return Table(
            f"Planning values ({describe_statement(self.model)})",
            list(columns),
            list(zip(*columns.values(), strict=True)),
            said and f"With {said}.",
        )

    def to_dict(self) -> dict[str, Any]:
        """The stresses, the scales as given and as used, and the parameters."""
        return {
            "stress": self.stress and list(self.stress),
            "scales_given": list(self._given),
            "scales": list(self.scales),
            "parameters": dict(self.parameters),
        }

    def __repr__(self) -> str:
        return str(self.table())
