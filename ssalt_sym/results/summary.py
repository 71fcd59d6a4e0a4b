"""The one summary: estimates and limits of life in use, of the parameters and of acceleration.

A fit, a sampled posterior and an exact posterior each answer the same targets, and add `Remarks`.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ssalt_sym.data.schedule import Schedule
from ssalt_sym.display import Result, Table
from ssalt_sym.errors import InputError, require_numbers, require_time
from ssalt_sym.inference.bounds.intervals import Bounds, Interval
from ssalt_sym.inference.failure_rate import HazardTarget, reciprocal
from ssalt_sym.inference.targets import (
    LinearTarget,
    MeanTarget,
    QuantileTarget,
    ReliabilityTarget,
    Target,
    ThresholdTarget,
)
from ssalt_sym.model.statement import Level
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.numeric.coordinates import Coordinates, Linear, qualified
from ssalt_sym.results import summary_text as wording
from ssalt_sym.results.findings import Findings, Life, Mode
from ssalt_sym.results.findings import Remarks as Remarks
from ssalt_sym.results.model_text import describe_assumptions, describe_level

if TYPE_CHECKING:
    import pandas as pd

_FACTORS_SHOWN, _FACTORS_SHOWN_OF_SEVERAL = 12, 8
_PERCENTILES = (1.0, 90.0)
"""Beside B10 and the median, unless others are asked for. Each costs a calibration."""

Answering = Callable[[Target], Interval]


def life_fractions(b_lives: Iterable[float]) -> dict[str, float]:
    """The fraction failed at each life to report, by its JSON key: median, b10 and `b_lives`."""
    for percent in (percents := sorted({10.0, *require_numbers("B-life", b_lives)})):
        if not 0 < percent < 100:
            raise InputError(
                f"A B-life of {percent:g} was asked for. Give a percentage, such as 1."
            )
    return {"median": 0.5} | {f"b{percent:g}": percent / 100 for percent in percents}


def factor_levels(coordinates: Coordinates, use: Use) -> list[Level]:
    """The test levels whose acceleration factors are reported: all, or some evenly spread."""
    if isinstance(use, Schedule):
        return []
    levels = [level for level in coordinates.tested.rising if level != use]
    most = _FACTORS_SHOWN if coordinates.tested.is_single else _FACTORS_SHOWN_OF_SEVERAL
    return [levels[round(i)] for i in np.linspace(0, len(levels) - 1, min(len(levels), most))]


def parameter_target(coordinates: Coordinates, name: str) -> Target:
    """For a parameter, or a coefficient in its field's terms."""
    if name == "threshold":
        return ThresholdTarget(coordinates)
    return LinearTarget(coordinates, (coordinates.fields | coordinates.parameters)[name])


@dataclass(frozen=True, repr=False)
class Summary(Findings, Result):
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

    def conclusion(self) -> str:
        return wording.verdict(self)

    def headline(self) -> str:
        return wording.headline(self)

    def tables(self) -> list[Table]:
        return wording.tables(self)

    def premises(self) -> list[str]:
        return describe_assumptions(self.coordinates, self.data, self.condition)

    def to_frame(self) -> "pd.DataFrame":
        """Every quantity's `estimate`, `lower` and `upper`, under its JSON key."""
        import pandas as pd

        def lives(life: Life, prefix: str = "") -> dict[str, Interval]:
            rows = {**life.use, **{f"reliability({t:g})": x for t, x in life.reliability.items()}}
            return {prefix + key: row for key, row in rows.items()}

        rows = lives(self) | {f"b{p:g}": x for p, x in self.percentiles.items() if p != 50}
        for time, rates in self.failure_rates.items():
            rows |= {f"failure_rate({time:g})": rates.instant} if rates.instant else {}
            rows[f"average_failure_rate({time:g})"] = rates.average
        rows |= self.parameters | self.coefficients
        for name, mode in self.parts.items():
            own = {f"{k}_in_use": x for k, x in mode.in_use.items() if k not in mode.parameters}
            for level, row in mode.factors:
                own[f"acceleration({describe_level(self.coordinates, level)})"] = row
            rows |= {qualified(name, key): row for key, row in (lives(mode) | own).items()}
            rows |= lives(mode.without, f"without.{name}.") if mode.without else {}
        return pd.DataFrame(list(rows.values()), index=list(rows), columns=Interval._fields)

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

    def _life_record(self) -> dict[str, Any]:
        rate, rates = self.failure_rate, self.failure_rates.items()
        required = [
            {"time": time, "reliability": self.requirement}
            | ({"lower": self.assured[time]} if self.assured else {})
            | ({"probability": self.probabilities[time]} if self.probabilities else {})
            | {"level": self.bounds.level, "demonstrated": met}
            for time, met in self.met.items()
        ]
        return {
            **({"demonstrated": self.demonstrated, "requirement": required} if required else {}),
            **Life.to_dict(self),
            "percentiles": [{"percent": p, **x._asdict()} for p, x in self.percentiles.items()],
            "failure_rate": [{"time": t, **x.instant._asdict()} for t, x in rates if x.instant],
            "average_failure_rate": [{"time": t, **x.average._asdict()} for t, x in rates],
            **({"failure_rate_fit": rate._asdict()} if rate else {}),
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
                    **mode.to_dict(),
                    **self._model_record(mode),
                    "without": mode.without and mode.without.to_dict(),
                    **extra.get(name, {}),
                }
                for name, mode in self.modes.items()
            }
        last = {"data": self.data.to_dict(), "warnings": list(self.warnings)}
        return record | {key: value for key, value in more.items() if key not in record} | last


class _Questions:
    """Those of one summary. What two of them share is asked once."""

    def __init__(
        self,
        coordinates: Coordinates,
        answer: Answering,
        use: Use,
        fractions: Mapping[str, float],
        times: list[float],
    ) -> None:
        self._coordinates, self._answer, self._use = coordinates, answer, use
        self._fractions, self._times = fractions, times
        self._lives: dict[tuple[int, ...], Life] = {}
        self._linear: dict[tuple[Any, ...], Interval] = {}

    def life(self, modes: Iterable[int]) -> Life:
        coordinates, use, answer = self._coordinates, self._use, self._answer
        if (modes := tuple(modes)) not in self._lives:
            targets: dict[str, Target] = {"mean": MeanTarget(coordinates, use, modes)}
            for key, fraction in self._fractions.items():
                targets[key] = QuantileTarget(coordinates, use, fraction, modes)
            self._lives[modes] = Life(
                {key: answer(target) for key, target in targets.items()},
                {t: answer(ReliabilityTarget(coordinates, use, t, modes)) for t in self._times},
            )
        return self._lives[modes]

    def linear(self, quantity: Linear) -> Interval:
        key = (*quantity.weights.tolist(), float(quantity.offset), quantity.positive)
        if key not in self._linear:
            self._linear[key] = self._answer(LinearTarget(self._coordinates, quantity))
        return self._linear[key]

    def named(self, name: str) -> Interval:
        coordinates = self._coordinates
        if name == "threshold":
            return self._answer(ThresholdTarget(coordinates))
        return self.linear((coordinates.fields | coordinates.parameters)[name])

    def in_use(self, mode: int) -> dict[str, Linear]:
        """The scale and the shapes. Under a schedule there is no one scale, nor a varying shape."""
        coordinates, use, found = self._coordinates, self._use, {}
        model, name = coordinates.model, coordinates.modes[mode]
        if not isinstance(use, Schedule) and (
            not model.uses_reference or use == coordinates.reference
        ):
            found["scale"] = coordinates.scale_at(use, mode)
        for shape in map(str, model.family.shapes):
            if not coordinates.shape:
                found[shape] = coordinates.parameters[qualified(name, shape)]
            elif not isinstance(use, Schedule):
                found[shape] = coordinates.shape_at(use, mode)
        return found

    def factors(self, mode: int) -> list[tuple[Level, Interval]]:
        coordinates, use = self._coordinates, self._use
        if isinstance(use, Schedule):
            return []
        scale = coordinates.scale_at(use, mode)
        levels = factor_levels(coordinates, use)
        found = [(x, self.linear(scale / coordinates.scale_at(x, mode))) for x in levels]
        return [(level, row) for level, row in found if not np.isnan(row).all()]

    def hazards(self) -> dict[float, Interval]:
        """Under a schedule the rate jumps with the stress, so only its average is given."""
        coordinates, use, family = self._coordinates, self._use, self._coordinates.model.family
        if isinstance(use, Schedule) or family.has_threshold or not family.shapes:
            return {}
        return {t: reciprocal(self._answer(HazardTarget(coordinates, use, t))) for t in self._times}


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
    coordinates, data, b_lives = source.coordinates, source.data, require_numbers("B-life", b_lives)
    fractions, use = life_fractions(b_lives), coordinates.use(use_stress)
    times = [require_time(time) for time in require_numbers("time", times)]
    ask, family = _Questions(coordinates, answer, use, fractions, times), coordinates.model.family
    every, modes = range(len(coordinates.modes)), {}
    whole, linear = ask.life(every), coordinates.fields | coordinates.parameters
    for i, name in enumerate(coordinates.modes):
        own, fields, life = (
            _own(coordinates.names, name),
            _own(coordinates.fields, name),
            ask.life([i]),
        )
        known = parameters or {short: ask.named(full) for short, full in own.items()}
        quantities = ask.in_use(i)
        is_mean = not (family.shapes or family.has_threshold)
        in_use = {k: life.use["mean"] if is_mean else ask.linear(x) for k, x in quantities.items()}
        quantities = {f"{key}_in_use": x for key, x in quantities.items()}
        quantities |= {k: linear[full] for k, full in (own | fields).items() if full in linear}
        modes[name] = Mode(
            life.use,
            life.reliability,
            known,
            {short: ask.named(full) for short, full in fields.items()},
            ask.factors(i),
            in_use | {key: known[key] for key in ["threshold"] * family.has_threshold},
            {key: error(x) for key, x in quantities.items()} if error else {},
            int(data.count @ (data.failed & (data.mode == name if name else True))),
            ask.life(m for m in every if m != i) if len(every) > 1 else None,
        )
    percentiles = {float(f"{100 * p:.12g}"): whole.use[key] for key, p in fractions.items()}
    for percent in () if b_lives else _PERCENTILES:
        percentiles[percent] = answer(QuantileTarget(coordinates, use, percent / 100))
    return Summary(
        use=whole.use,
        reliability=whole.reliability,
        source=source,
        coordinates=coordinates,
        data=data,
        bounds=bounds,
        use_stress=use_stress,
        parts=modes,
        percentiles=dict(sorted(percentiles.items())),
        hazards=ask.hazards(),
    )
