"""The acceleration factor that a law gives when its coefficients are known."""

from collections.abc import Mapping

import numpy as np

from ssalt_sym.data.schedule import Schedule
from ssalt_sym.errors import InputError, option_text
from ssalt_sym.model.statement import Level, Statement
from ssalt_sym.numeric.coordinates import Coordinates


def known_acceleration(
    law: str | None,
    temperature_unit: str | None,
    coefficients: Mapping[str, float],
    stress: Level | None,
    use_stress: Level | None,
) -> float:
    """Life at `use_stress` over life at `stress`. `coefficients` are named as a fit names them."""
    model = Statement("exponential", law=law or "free", temperature_unit=temperature_unit)
    if stress is None or use_stress is None or not model.stress_law:
        raise InputError(
            f"To work out the acceleration, give {option_text('--stress')}, "
            f"{option_text('--use-stress')}, a law such as {option_text('--law', 'arrhenius')}, "
            f"and its coefficient, such as {_example('activation_energy', 0.7)}. Or give only "
            f"{option_text('--acceleration-factor')}."
        )
    if not isinstance(stress, Mapping):
        if len(model.stresses) > 1:
            example = ",".join(f"{name}=..." for name in model.stresses)
            raise InputError(f"The law has several stresses. Give the stress as {example}.")
        stress = {model.stresses[0]: stress}
    test = [Schedule(stress={name: [value] for name, value in stress.items()})]
    free = Coordinates.of(model, test)
    names = [*free.fields, *free.names[1:]]
    if unknown := [name for name in coefficients if name not in names]:
        raise InputError(
            f"Neither the law nor the family has a parameter {unknown[0]!r}. The law's are: "
            f"{', '.join(names)}."
        )
    known = Coordinates.of(model.replace(fix=coefficients), test)
    if known.size > 1:
        left = next(
            n
            for n, q in (known.fields | known.parameters).items()
            if n in names and q.weights.any()
        )
        raise InputError(
            f"The acceleration depends on {left}, which has no value. Give it, as in "
            f"{_example(left, 0.7 if 'energy' in left else 3)}."
        )
    tested = known.tested.level(stress, "test stress")
    ratio = known.scale_at(known.use_level(use_stress)) / known.scale_at(tested)
    with np.errstate(over="ignore"):
        return float(np.exp(ratio.offset))


def _example(name: str, value: float) -> str:
    return option_text("--parameter", {name: value}).replace("parameter={", "parameters={")
