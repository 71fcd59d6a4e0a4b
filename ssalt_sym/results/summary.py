"""The one summary: estimates and limits of life in use, of the parameters and of acceleration.

A fit, a sampled posterior and an exact posterior each answer the same targets, and add `Remarks`.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ssalt_sym.data.schedule import Schedule
from ssalt_sym.display import Result, Table
from ssalt_sym.inference.bounds.intervals import Bounds, Interval
from ssalt_sym.model.statement import Level
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.numeric.coordinates import Coordinates, Linear, qualified
from ssalt_sym.numeric.life_in_use import LifeInUse
from ssalt_sym.results import summary_text as wording
from ssalt_sym.results.findings import Life, Mode, StressFindings
from ssalt_sym.results.findings import Remarks as Remarks
from ssalt_sym.results.life_summary import Answering, LifeSummary, Questions
from ssalt_sym.results.model_text import (
    describe_assumptions,
    describe_fixed,
    describe_history,
    describe_level,
    describe_model,
)

_FACTORS_SHOWN, _FACTORS_SHOWN_OF_SEVERAL = 12, 8


def factor_levels(coordinates: Coordinates, use: Use) -> list[Level]:
    """The test levels whose acceleration factors are reported: all, or some evenly spread."""
    if isinstance(use, Schedule):
        return []
    levels = [level for level in coordinates.tested.rising if level != use]
    most = _FACTORS_SHOWN if coordinates.tested.is_single else _FACTORS_SHOWN_OF_SEVERAL
    return [levels[round(i)] for i in np.linspace(0, len(levels) - 1, min(len(levels), most))]


@dataclass(frozen=True, repr=False, kw_only=True)
class Summary(StressFindings, LifeSummary):
    """Estimates with limits, from the fit or the posterior that is its `source`.

    `use` has the mean, median and B-lives, `percentiles` the lives by percentage, and `reliability`
    and `failure_rates` are by time. With a `requirement`, `demonstrated` is the verdict.
    """

    __repr__ = Result.__repr__

    @property
    def fit(self) -> Any:
        """The `source`, under the name of its kind."""
        return self.source

    posterior = fit

    def headline(self) -> str:
        return wording.headline(self, describe_fixed(self.coordinates))

    def in_lines(self) -> list[str]:
        return [*super().in_lines(), f"Model: {describe_model(self.coordinates, self.data)}."]

    def tables(self) -> list[Table]:
        history = describe_history(self.coordinates, self.condition)
        return wording.tables(self, wording.parameter_tables(self), history)

    def rows(self) -> dict[str, Interval]:
        rows = super().rows()
        for name, mode in self.parts.items():
            own = {f"{k}_in_use": x for k, x in mode.in_use.items() if k not in mode.parameters}
            for level, row in mode.factors:
                own[f"acceleration({describe_level(self.coordinates, level)})"] = row
            rows |= {qualified(name, key): row for key, row in (mode.rows() | own).items()}
            without = mode.without.rows() if mode.without else {}
            rows |= {f"without.{name}.{key}": row for key, row in without.items()}
        return rows

    def premises(self) -> list[str]:
        return describe_assumptions(self.coordinates, self.data, self.condition)

    def _model_record(self, mode: Mode | None) -> dict[str, Any]:
        """Of one mode, or of all together."""
        parameters = mode.parameters if mode else self.parameters
        coefficients = mode.coefficients if mode else self.coefficients
        energy = coefficients.get("activation_energy")
        word, family = (
            "stress" if self.coordinates.has_stress else "step",
            self.coordinates.model.family,
        )
        in_use = dict(mode.in_use if mode else {})
        if self.coordinates.shape and str(family.shapes[0]) in in_use:
            in_use["shape"] = in_use[str(family.shapes[0])]
        return {
            "parameters": {name: row._asdict() for name, row in parameters.items()},
            "activation_energy": energy and energy._asdict(),
            "coefficients": {name: row._asdict() for name, row in coefficients.items()},
            **{f"{name}_in_use": row._asdict() for name, row in in_use.items()},
            **({"standard_errors": dict(mode.errors)} if mode and mode.errors else {}),
            "acceleration_factors": [
                {word: level, **row._asdict()} for level, row in (mode.factors if mode else ())
            ],
        }

    def to_dict(self) -> dict[str, Any]:
        coordinates, use, more = self.coordinates, self.condition, dict(self.remarks.record)
        history, model = isinstance(use, Schedule), coordinates.model
        record = {
            "model": model.to_dict(),
            "use_stress": use if coordinates.has_stress and not history else None,
            **({"use_schedule": use.to_dict()} if isinstance(use, Schedule) else {}),
            **({"reference_stress": coordinates.reference} if model.uses_reference else {}),
            **self._life_record(),
            **self._model_record(self.parts.get("")),
        }
        extra = more.pop("modes", {})
        if self.modes:
            record["modes"] = {
                name: {
                    "failures": mode.failures,
                    **mode.record(self.bounds.side),
                    **self._model_record(mode),
                    "without": mode.without and mode.without.record(self.bounds.side),
                    **extra.get(name, {}),
                }
                for name, mode in self.modes.items()
            }
        last = {"data": self.data.to_dict(), "warnings": list(self.warnings)}
        return record | {key: value for key, value in more.items() if key not in record} | last


def _in_use(coordinates: Coordinates, use: Use, mode: int) -> dict[str, Linear]:
    """The family's parameters. Under a schedule there is no one scale, nor a varying shape."""
    model, name, found = coordinates.model, coordinates.modes[mode], {}
    if not isinstance(use, Schedule) and (not model.uses_reference or use == coordinates.reference):
        found["scale"] = coordinates.scale_at(use, mode)
    for parameter in model.parameters[1:]:
        if not parameter.law:
            found[parameter.name] = coordinates.parameters[qualified(name, parameter.name)]
        elif not isinstance(use, Schedule):
            found[parameter.name] = coordinates.shape_at(use, mode)
    return found


def _factors(coordinates: Coordinates, use: Use, mode: int) -> list[tuple[Level, Linear]]:
    if isinstance(use, Schedule):
        return []
    scale = coordinates.scale_at(use, mode)
    return [(x, scale / coordinates.scale_at(x, mode)) for x in factor_levels(coordinates, use)]


def _own(names: Iterable[str], mode: str) -> dict[str, str]:
    """A mode's parameters, by their short names."""
    short = {name: name.removeprefix(qualified(mode, "")) for name in names}
    return {x: name for name, x in short.items() if qualified(mode, x) == name and "." not in x}


def summarise(
    source: Any,
    answer: Answering,
    use_stress: Use | None,
    b_lives: Iterable[float],
    times: Iterable[float],
    bounds: Bounds,
    parameters: Mapping[str, Interval] | None = None,
    *,
    error: Callable[[Linear], float] | None = None,
) -> Summary:
    """Ask every question of a summary, but of `parameters` that are known already.

    `source` has `coordinates` and `data`. `error` gives a standard error, or NaN.
    """
    coordinates, data = source.coordinates, source.data
    ask, use = (
        Questions(coordinates, answer, b_lives, times, bounds.side),
        coordinates.use(use_stress),
    )
    every, family, modes = tuple(range(len(coordinates.modes))), coordinates.model.family, {}

    @cache
    def life_by(*acting: int) -> Life:
        return ask.life(LifeInUse(coordinates, use, acting))

    whole, linear = life_by(*every), coordinates.fields | coordinates.parameters
    for i, name in enumerate(coordinates.modes):
        own, fields = _own(coordinates.names, name), _own(coordinates.fields, name)
        life, quantities = life_by(i), _in_use(coordinates, use, i)
        known = parameters or {short: ask.linear(linear[full]) for short, full in own.items()}
        is_mean = len(coordinates.model.parameters) == 1
        in_use = {k: life.use["mean"] if is_mean else ask.linear(x) for k, x in quantities.items()}
        quantities = {f"{key}_in_use": x for key, x in quantities.items() if key != "threshold"}
        quantities |= {k: linear[full] for k, full in (own | fields).items() if k != "threshold"}
        coefficients = {short: ask.linear(linear[full]) for short, full in fields.items()}
        factors = [(level, ask.linear(x)) for level, x in _factors(coordinates, use, i)]
        modes[name] = Mode(
            life.use,
            life.reliability,
            known,
            coefficients,
            [(level, row) for level, row in factors if not np.isnan(row).all()],
            in_use,
            {key: error(x) for key, x in quantities.items()} if error else {},
            int(data.count @ (data.failed & (data.mode == name if name else True))),
            life_by(*(m for m in every if m != i)) if len(every) > 1 else None,
        )
    # Under a schedule the rate jumps with the stress, so only its average is given.
    unit, varies = LifeInUse(coordinates, use), family.shapes and not isinstance(use, Schedule)
    return Summary(
        use=whole.use,
        reliability=whole.reliability,
        source=source,
        coordinates=coordinates,
        data=data,
        bounds=bounds,
        use_stress=use_stress,
        parts=modes,
        percentiles=ask.percentiles(unit, whole),
        hazards=ask.hazards(unit) if varies else {},
    )
