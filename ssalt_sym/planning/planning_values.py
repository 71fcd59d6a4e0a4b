"""Planning values: what is assumed of the product before it is tested."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ssalt_sym.arrays import Floats, as_floats, listed
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.display import Table, plural
from ssalt_sym.errors import InputError
from ssalt_sym.model.statement import Statement
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.pickling.stored import Stored, remembered
from ssalt_sym.planning.wording import figure
from ssalt_sym.results.model_text import describe_statement, field_label, law_name

_ROUNDING = 1e-3  # in ln scale: what giving a scale to three or four digits leaves


def require_stop(stop: float | None) -> float:
    """The stopping time, which is infinite for a test that runs until every unit fails."""
    if stop is not None and not stop > 0:
        raise InputError(f"The test would stop at time {stop:g}. Give a time above 0.")
    return np.inf if stop is None else float(stop)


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


def require_plannable(model: Statement, *conditions: object) -> None:
    """Refuse the models, and the test or use `conditions`, that no plan here is sought for."""
    law = model.stress_law
    for what, present, reason in (
        (
            "several stresses or terms",
            (law and not law.single) or any(isinstance(one, Mapping) for one in conditions),
            "it moves one stress, along a law of one term such as arrhenius",
        ),
        (
            "a ramp, a cycle or a schedule of use",
            any(isinstance(one, Schedule) for one in conditions),
            "it lays out its own steps, from a list of stresses, for life at one constant stress",
        ),
        ("a shape law", model.shape_law, "its information is worked out for one shape"),
        ("failure modes", model.by_mode, "its information is worked out for one way to fail"),
        (
            "a fixed parameter",
            model.fix,
            "it takes each as unknown, unless a narrow prior says not",
        ),
    ):
        if present:
            raise InputError(
                f"A plan cannot take {what}: {reason}. Leave that out, or try the test that you "
                "have in mind with `ssalt simulate` and `ssalt fit`."
            )


def _further_values(coordinates: Coordinates, parameters: Mapping[str, float]) -> dict[str, float]:
    """`parameters`, which must be all but the scales, with any value for each of those."""
    count = coordinates.scale_count
    further, family = coordinates.names[count:], coordinates.model.family.name
    if set(parameters) != set(further):
        raise InputError(
            f"Beside the scales, the family {family} takes a planning value for: "
            f"{', '.join(further) or 'nothing'}. Given: {', '.join(parameters) or 'nothing'}. "
            "Give just those, or choose another family."
        )
    return dict.fromkeys(coordinates.names[:count], 1.0) | dict(parameters)


def _fit_scales(coordinates: Coordinates, levels: Floats, scales: Floats) -> Floats:
    """The scale coordinates that come nearest to `scales`, by least squares in ln scale."""
    if scales.shape != levels.shape:
        raise InputError(
            f"The test has {plural(levels.size, 'stress level')} but "
            f"{plural(scales.size, 'scale')}. Give the scale at each stress."
        )
    if not (np.isfinite(scales) & (scales > 0)).all():
        raise InputError(f"The scales are {listed(scales)}. Give finite times above 0.")
    weights, offset = coordinates.design(levels)
    return np.linalg.pinv(weights[:, : coordinates.scale_count]) @ (np.log(scales) - offset)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class PlanningValues(Stored):
    """A model with assumed values, and the stress in each step of a test.

    Give the `scales`, one a step, with the family's other `parameters` (`{"shape": 2}`); or only
    `parameters`, all of them, named as a fit names them. Scales that do not follow the model's law
    are replaced by its least-squares fit to their logarithms, and `warnings` says so. Under the
    free law `stress` may be None.
    """

    model: Statement
    stress: tuple[float, ...] | None
    scales: tuple[float, ...]
    parameters: Mapping[str, float]
    warnings: tuple[str, ...]
    _given: tuple[float, ...]
    steps: Schedule
    coordinates: Coordinates
    point: Floats
    delay: float

    @remembered("ssalt_sym.planning.PlanningValues")
    def __init__(
        self,
        model: Statement,
        stress: ArrayLike | None,
        *,
        scales: ArrayLike | None = None,
        parameters: Mapping[str, float] | None = None,
    ) -> None:
        if not isinstance(model, Statement):
            raise InputError("Give the model as Model(family, rule, law).")
        require_plannable(model, stress)
        given = None if scales is None else as_floats("The scales", scales).ravel()
        steps = untimed(stress, 1 if given is None else given.size)
        coordinates, levels = Coordinates.of(model, [steps]), np.array(steps.levels)
        named = parameters or {}
        point, delay = coordinates.point(
            named if given is None else _further_values(coordinates, named)
        )
        if point.ndim > 1:
            raise InputError("Give one number for each parameter. A prior needs a Bayesian plan.")
        if given is not None:
            point[: coordinates.scale_count] = _fit_scales(coordinates, levels, given)
        weights, offset = coordinates.design(levels)
        log_scales = weights @ point + offset
        if np.abs(log_scales).max() > 230:
            raise InputError(
                "The planning values put a scale outside 1e-100 to 1e100. Check them, or choose "
                "another unit of time."
            )
        used = np.exp(log_scales)
        values = {name: float(value) for name, value in coordinates.values(point, delay).items()}
        fields = {
            "model": model,
            "stress": steps.stress,
            "scales": tuple(used.tolist()),
            "parameters": values,
            "_given": tuple((used if given is None else given).tolist()),
            "steps": steps,
            "coordinates": coordinates,
            "point": point,
            "delay": float(delay),
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)
        object.__setattr__(self, "warnings", tuple(self._doubts()))

    @property
    def _misfit(self) -> float:
        return float(np.abs(np.log(self._given) - np.log(self.scales)).max())

    def _doubts(self) -> list[str]:
        doubts = []
        if self._misfit > _ROUNDING:
            remedy = "Check the scales, or try another law."
            doubts.append(
                f"The scales {listed(self._given)} do not follow {law_name(self.model)}. The "
                f"nearest that do are used instead: {listed(self.scales)}, which differ by up to "
                f"{100 * np.expm1(self._misfit):.3g}%. "
                f"{remedy if self.model.stress_law else 'Give equal stresses equal scales.'}"
            )
        by_level = np.log(self.scales)[np.argsort(self.steps.levels)]
        if (np.diff(by_level) > 1e-9).any() and (self.stress or self.model.ordered):
            rising = "The planning values make life rise with stress"
            if self.model.ordered:
                raise InputError(f"{rising}, which --ordered forbids. Check the scales' order.")
            doubts.append(f"{rising}, which is the reverse of acceleration. Check their order.")
        return doubts

    def table(self) -> Table:
        """The scale in each step, with the parameters in a note."""
        columns: dict[str, Any] = {"step": range(1, len(self.scales) + 1)}
        columns = {"stress": self.stress} if self.stress else columns
        columns |= {"scale given": self._given} if self._misfit > _ROUNDING else {}
        columns |= {"scale": [figure(scale, 4) for scale in self.scales]}
        coordinates = self.coordinates
        named = {
            field_label(name): float(one(self.point)) for name, one in coordinates.fields.items()
        }
        hidden = coordinates.names[
            : coordinates.scale_count if named or not self.model.stress_law else 0
        ]
        named |= {name: x for name, x in self.parameters.items() if name not in hidden}
        said = ", ".join(f"{name} {figure(x, 4).text}" for name, x in named.items())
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
