"""The model that a simulation draws from: any model, with a value for each of its parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssalt_sym import limits
from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.data.source import Source
from ssalt_sym.errors import InputError, option_text, require_choice, require_number
from ssalt_sym.inference.setting import with_unit
from ssalt_sym.model.statement import Level, Statement
from ssalt_sym.numeric.conditions import idle_at
from ssalt_sym.numeric.coordinates import Coordinates, Linear, conditions_in, qualified
from ssalt_sym.numeric.distribution import Distribution

_ROUNDING = 1e-3  # in logs: what giving a value to three or four digits leaves

_Equation = tuple[str, Linear, float]


@dataclass(frozen=True, eq=False)
class Truth:
    """The life of a unit on each of a test's `schedules`, which are as they were given."""

    lives: Sequence[Distribution]
    schedules: Sequence[Schedule]
    source: Source
    parameters: Mapping[str, float]

    @property
    def coordinates(self) -> Coordinates:
        """Those of the lives."""
        return self.lives[0].coordinates


def _modes(model: Statement, names: Sequence[str]) -> list[str]:
    modes = list(dict.fromkeys(name.rpartition(".")[0] for name in names if "." in name))
    if model.by_mode and not 1 <= len(modes) <= limits.MODES:
        raise InputError(
            f"Name 1 to {limits.MODES} failure modes in the parameters, as in seal.shape and "
            "bearing.shape. A parameter with no mode is for all of them."
        )
    if modes and not model.by_mode:
        raise InputError(
            f"The parameters name a mode, {modes[0]}. Add {option_text('--by-mode', True)}."
        )
    return modes or [""]


def _quantities(coordinates: Coordinates, use: Level | None) -> dict[str, Linear]:
    """What a value may be given for, the most familiar first."""
    scales = {}
    for i, mode in enumerate(coordinates.modes if use is not None else ()):
        scales[qualified(mode, "scale")] = coordinates.scale_at(coordinates.use_level(use), i)
    return scales | coordinates.fields | coordinates.parameters


def _equations(
    known: Mapping[str, Linear], modes: Sequence[str], given: Mapping[str, float]
) -> list[_Equation]:
    """A name without a mode stands for each mode that has no value of its own."""
    bare = [name.rpartition(".")[2] for name in known if modes[0]]
    values: dict[str, float] = {}
    for text, value in given.items():
        if text.rpartition(".")[2] == "scale" and text not in (*known, *bare):
            raise InputError(
                f"Say at which stress {text} holds, with {option_text('--use-stress')}; or give "
                f"{', '.join(known)}."
            )
        name = text if text in known else require_choice("parameter", text, {*bare, *known})
        own = {name: value} if name in known else {qualified(m, name): value for m in modes}
        values = values | own if name in known else own | values
    for name, value in values.items():
        if not np.isfinite(value) or (known[name].positive and value <= 0):
            raise InputError(
                f"The parameter {name} must be finite{' and above 0' * known[name].positive}."
            )
    return [(name, known[name], value) for name, value in values.items()]


def _unit_rows(quantities: Sequence[Linear], size: int) -> tuple[Floats, Floats]:
    weights = np.reshape([one.weights for one in quantities], (-1, size))
    lengths = np.linalg.norm(weights, axis=1)
    return weights / lengths[:, None], lengths


def _solve(equations: Sequence[_Equation], known: Mapping[str, Linear], size: int) -> Floats:
    held, missing = [quantity for _, quantity, _ in equations], []
    for name, quantity in known.items():
        before, after = (
            np.linalg.matrix_rank(_unit_rows(rows, size)[0], 1e-9) if rows else 0
            for rows in (held, [*held, quantity])
        )
        if after > before:
            held.append(quantity)
            missing.append(name)
    if missing:
        hint = f" In place of an intercept, give scale with {option_text('--use-stress')}."
        raise InputError(
            f"The model also needs a value for: {', '.join(missing)}."
            + hint * any(name.rpartition(".")[2] == "intercept" for name in missing)
        )
    wanted = np.array([(np.log(x) if q.positive else x) - q.offset for _, q, x in equations])
    weights, lengths = _unit_rows(held, size)
    point = np.linalg.lstsq(weights, wanted / lengths, rcond=None)[0]
    if (off := np.abs(weights @ point - wanted / lengths) > _ROUNDING).any():
        names = ", ".join(dict.fromkeys(one[0] for one, x in zip(equations, off, strict=True) if x))
        raise InputError(
            f"The values of {names} contradict one another under this law. Leave some out."
        )
    return point


def _at_steps(coordinates: Coordinates, data: LifeData, scales: Sequence[float]) -> list[_Equation]:
    if coordinates.model.by_mode or len(scales) != len(data.steps) or min(scales) <= 0:
        raise InputError(
            f"--scales needs one failure mode, and a time above 0 for each of the test's "
            f"{len(data.steps)} steps. Or give the law's coefficients with --parameter."
        )
    weights, offset = coordinates.design(conditions_in(coordinates.tested, data.steps))
    return [("--scales", Linear(w, o), x) for w, o, x in zip(weights, offset, scales, strict=True)]


def _coordinates(model: Statement, data: LifeData, modes: Sequence[str]) -> Coordinates:
    coordinates = Coordinates.of(model, data.steps, modes=modes, source=data.source)
    if model.uses_reference and model.reference_stress is None and data.steps.rate:
        starts = conditions_in(coordinates.tested, data.steps)
        if idle_at(model, starts)[data.steps.first[:-1]].all():
            raise InputError(
                f"Under TFR the {model.family.name} family holds at one stress, and a ramp from 0 "
                f"does not say which. Give {option_text('--reference-stress')}."
            )
    return coordinates


def assume(
    model: Statement,
    schedules: Sequence[Schedule],
    parameters: Mapping[str, Any],
    *,
    use_stress: Level | None = None,
    scales: Sequence[float] = (),
    source: Source | None = None,
) -> Truth:
    """Any values that determine the model will do, with those that it fixes.

    They are named as a fit names them, or in their field's terms. `scale` is that at `use_stress`,
    and `scales` are those at the start of each step.
    """
    count, source = len(schedules), source or Source()
    test = LifeData.from_times(
        np.ones(count), 0, schedule=schedules, profile=np.arange(count), source=source
    )
    model, test = with_unit(model, test), test.with_stresses(model.stresses)
    given = {str(name): require_number(f"value of {name}", x) for name, x in parameters.items()}
    for name, value in model.fix.items():
        if given.setdefault(name, value) != value:
            raise InputError(f"The model fixes {name} at {value:g}. Leave out its other value.")
    free, fitted = model.replace(fix=None), getattr(parameters, "coordinates", None)
    if fitted and free.uses_reference and free.reference_stress is None and fitted.has_stress:
        free = free.replace(reference_stress=fitted.reference)
    coordinates = _coordinates(free, test, _modes(model, [*given]))
    delay = given.pop("threshold", np.nan) if model.family.has_threshold else 0.0
    if not 0 <= delay < np.inf:
        raise InputError("The model needs a value for threshold: a finite time of 0 or more.")
    if use_stress is not None and not any(name.rpartition(".")[2] == "scale" for name in given):
        raise InputError(
            f"{option_text('--use-stress')} says where the parameter scale holds, and none is "
            "given. Give it, or leave the use stress out."
        )
    known = _quantities(coordinates, use_stress)
    equations = _equations(known, coordinates.modes, given)
    equations += _at_steps(coordinates, test, scales) if len(scales) else []
    point = _solve(equations, known, coordinates.size)
    if coordinates.upper is not None and (point > coordinates.upper + 1e-9).any():
        raise InputError(
            f"The values make life rise with stress, which {option_text('--ordered')} forbids."
        )
    lives = [
        Distribution(coordinates, point, delay, coordinates.checked(one)) for one in test.schedules
    ]
    values = {name: float(x) for name, x in coordinates.values(point, delay).items()}
    return Truth(lives, schedules, source, values)
