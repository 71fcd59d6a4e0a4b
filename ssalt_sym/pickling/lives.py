"""The records of parameter values, and of life distributions.

Values mean something only beside the test that they refer to, whose conditions number the free
scales, give a factor its levels and hold TFR's reference. So the record of that test is kept too.
This is the only part of pickling that reaches into numeric code.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ssalt_sym.data.schedule import Schedule
from ssalt_sym.data.source import Source
from ssalt_sym.pickling.deferred import deferred
from ssalt_sym.pickling.stored import class_of

Record = Mapping[str, Any]


def _write_test(coordinates: Any) -> Record:
    tested = coordinates.tested
    return {
        "model": coordinates.model,
        "conditions": dict(tested.conditions),
        "has_stress": tested.has_stress,
        "reference": coordinates.reference,
        "modes": coordinates.modes,
        "source": tested.source.to_dict(),
    }


def _read_test(record: Record) -> Any:
    from ssalt_sym.numeric.coordinates import Coordinates

    model, conditions = record["model"], record["conditions"]
    changes = np.arange(1, len(next(iter(conditions.values()))))
    each_in_turn = Schedule(changes, conditions if record["has_stress"] else None)
    tested = Coordinates.of(
        model, [each_in_turn], modes=record["modes"], source=Source.from_dict(record["source"])
    ).tested
    return Coordinates(model, tested, record["reference"], record["modes"])


def _acting(life: Any) -> list[str]:
    return [life.coordinates.modes[i] for i in life.lives.modes]


def _by(life: Any, modes: list[str]) -> Any:
    return life if modes == _acting(life) else life.only(*modes)


def write_parameters(parameters: Any) -> Record:
    """A fit's `parameters`."""
    return {"values": dict(parameters), "test": _write_test(parameters.coordinates)}


def read_parameters(record: Record) -> Any:
    """The inverse."""
    parameters = class_of("Parameters")(record["values"])
    parameters.coordinates = _read_test(record["test"])
    return parameters


def write_distribution(life: Any) -> Record:
    """What `Model.distribution` or a posterior's `at` gives."""
    shape, lives = life._shape, life.lives  # noqa: SLF001
    with np.errstate(over="ignore"):
        values = life.coordinates.values(lives.points.reshape(*shape, -1))
    test = _write_test(life.coordinates)
    return {"values": values, "test": test, "schedule": life.schedule, "modes": _acting(life)}


def read_distribution(record: Record) -> Any:
    """The inverse."""

    def build() -> Any:
        parameters, floats = read_parameters(record), np.finfo(float)
        for name, parameter in parameters.coordinates.parameters.items():
            if parameter.positive:  # a vague prior's draws may reach beyond floating point
                parameters[name] = np.clip(parameters[name], floats.tiny, floats.max)
        life = record["test"]["model"].distribution(parameters, record["schedule"])
        return _by(life, record["modes"])

    return deferred(class_of("Distribution"), build, {"schedule": record["schedule"]})


def write_fitted_life(life: Any) -> Record:
    """What a fit's `at` or `under` gives."""
    return {"fit": life._fit, "use": life.use, "modes": _acting(life)}  # noqa: SLF001


def read_fitted_life(record: Record) -> Any:
    """The inverse."""
    fit, use = record["fit"], record["use"]

    def build() -> Any:
        return _by(fit.under(use) if isinstance(use, Schedule) else fit.at(use), record["modes"])

    return deferred(class_of("FittedLife"), build, {})
