"""The summary of a fit: life at the use stress, parameters and acceleration, with bounds."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ssalt_sym.data.life_data import LifeData
from ssalt_sym.display import Cell, Result, Table, format_cell
from ssalt_sym.errors import InputError, require_numbers
from ssalt_sym.inference.bounds import Bounds, Interval
from ssalt_sym.inference.diagnosis import use_warnings
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.symbolic.laws import BOLTZMANN

if TYPE_CHECKING:
    from ssalt_sym.inference.fit import Fit

_FACTORS_SHOWN = 12


def life_fractions(b_lives: Iterable[float]) -> dict[str, float]:
    """The fraction failed at each life to report, by its JSON key: median, b10 and `b_lives`."""
    for percent in (percents := sorted({10.0, *require_numbers("B-life", b_lives)})):
        if not 0 < percent < 100:
            raise InputError(
                f"A B-life of {percent:g} was asked for. Give a percentage, such as 1."
            )
    return {"median": 0.5} | {f"b{percent:g}": percent / 100 for percent in percents}


def factor_levels(coordinates: Coordinates, use: float) -> list[float]:
    """The test levels whose acceleration factors are reported: all, or a dozen evenly spread."""
    levels = np.sort(coordinates.levels[coordinates.levels != use])
    shown = np.linspace(0, len(levels) - 1, min(len(levels), _FACTORS_SHOWN))
    return levels[shown.round().astype(int)].tolist()


def describe_use(coordinates: Coordinates, level: float) -> str:
    """Such as ' at stress 293 K' or ' in step 1'; empty for a single population."""
    if not coordinates.has_stress:
        return f" in step {level:g}" if len(coordinates.levels) > 1 else ""
    unit = coordinates.model.temperature_unit
    return f" at stress {level:g}{f' {unit}' if unit else ''}"


def describe_parameters(coordinates: Coordinates) -> str:
    """What the parameters mean."""
    model = coordinates.model
    notes = [f"At constant stress H(t) = {model.family.cumulative_hazard}."]
    if law := model.stress_law:
        terms = {"linear": "stress", "power": "ln(stress)"}.get(model.law, "(1 / kelvin)")
        notes.append(
            f"ln(scale) = intercept + slope * {terms}{' - ln(kelvin)' * (law.offset != 0)}."
        )
    elif coordinates.has_stress and len(coordinates.levels) > 1:
        levels = ", ".join(f"{level:g}" for level in coordinates.levels)
        notes.append(f"The scales are numbered in the order of the stresses {levels}.")
    if model.rule == "trv" and not law and len(coordinates.levels) > 1:
        notes.append("alpha_j is scale j+1 over scale j.")
    if model.rule == "tfr" and not model.family.is_power_law and len(coordinates.levels) > 1:
        notes.append(
            f"Under TFR this H holds{describe_use(coordinates, coordinates.reference)}; elsewhere "
            "the hazard is multiplied by the scale there over the local scale, and an acceleration "
            "factor is a hazard ratio."
        )
    return " ".join(notes)


def activation_energy(slope: Interval) -> Interval:
    """In eV, from the slope of a thermal law."""
    return Interval(*(value * BOLTZMANN for value in slope))


def life_label(key: str) -> str:
    """'B10 life' for b10, 'mean life' for mean."""
    return f"{key.upper()} life" if key.startswith("b") else f"{key} life"


@dataclass(frozen=True, repr=False)
class LifeSummary(Result):
    """Estimates with limits. `use` has the keys mean, median, b10 and any other B-lives."""

    data: LifeData
    use_stress: float | None
    parameters: Mapping[str, Interval]
    use: Mapping[str, Interval]
    reliability: Mapping[float, Interval]
    acceleration_factors: Mapping[float, Interval]
    warnings: tuple[str, ...]
    _coordinates: Coordinates
    _bounds: Bounds

    @abstractmethod
    def _describe_limits(self) -> str:
        """Such as '95% credible limits'."""

    @property
    def _where(self) -> str:
        return describe_use(self._coordinates, self._coordinates.use_level(self.use_stress))

    @property
    def _level_word(self) -> str:
        return "stress" if self._coordinates.has_stress else "step"

    @property
    def _activation_energy(self) -> Interval | None:
        law = self._coordinates.model.stress_law
        if not (law and law.thermal):
            return None
        return activation_energy(self.parameters["slope"])

    def headline(self) -> str:
        life, side = self.use["b10"], self._bounds.side
        unit = f" {self.data.source.time_unit}".rstrip()
        low, high = map(format_cell, life[1:])
        limits = {"both": f"{low} to {high}", "lower": low, "upper": high}[side]
        return (
            f"The B10 life{self._where}, by which 10% fail, is {format_cell(life.estimate)}{unit} "
            f"({self._describe_limits()}: {limits})."
        )

    def _table(self, title: str, rows: Mapping[str, Interval], note: str = "") -> Table:
        sides = [side for side in ("lower", "upper") if self._bounds.side in ("both", side)]
        cells: list[list[Cell]] = [
            [name, row.estimate, *(getattr(row, side) for side in sides)]
            for name, row in rows.items()
        ]
        return Table(title, ["", "estimate", *sides], cells, note)

    def _estimate_tables(self, on_limits: str, on_parameters: str) -> list[Table]:
        life = {life_label(key): interval for key, interval in self.use.items()}
        life |= {f"reliability at {time:g}": row for time, row in self.reliability.items()}
        parameters = dict(self.parameters)
        if energy := self._activation_energy:
            parameters["activation energy (eV)"] = energy
        factors = {f"{self._level_word} {x:g}": r for x, r in self.acceleration_factors.items()}
        unit = self.data.source.time_unit
        return [
            self._table(
                f"Life{self._where}{unit and f' ({unit})'}",
                life,
                f"{self._describe_limits()}. {on_limits}".strip(),
            ),
            self._table(
                f"Parameters ({self._coordinates.model.describe()})",
                parameters,
                f"{describe_parameters(self._coordinates)} {on_parameters}".strip(),
            ),
            *([self._table(f"Acceleration over life{self._where}", factors)] if factors else []),
        ]

    def to_dict(self) -> dict[str, Any]:
        coordinates, energy = self._coordinates, self._activation_energy
        level = coordinates.use_level(self.use_stress)
        return {
            "model": coordinates.model.to_dict(),
            "use_stress": level if coordinates.has_stress else None,
            "use": {key: row._asdict() for key, row in self.use.items()},
            "reliability": [{"time": t, **row._asdict()} for t, row in self.reliability.items()],
            "parameters": {name: row._asdict() for name, row in self.parameters.items()},
            "activation_energy": energy and energy._asdict(),
            "acceleration_factors": [
                {self._level_word: level, **row._asdict()}
                for level, row in self.acceleration_factors.items()
            ],
            "data": self.data.to_dict(),
            "warnings": list(self.warnings),
        }


@dataclass(frozen=True, repr=False)
class Summary(LifeSummary):
    """The estimates of `fit`, with confidence bounds."""

    fit: "Fit"

    def _describe_limits(self) -> str:
        return self._bounds.describe()

    def tables(self) -> list[Table]:
        fit, drawn = self.fit, ""
        if replicates := fit._resampled(self._bounds):
            drawn = f"{self._bounds.replications:,} tests were drawn with {replicates.scheme}."
        criteria = f"Log-likelihood {fit.loglik:.7g}, AIC {fit.aic:.7g}."
        return [*self._estimate_tables(drawn, criteria), self.data.table()]

    def to_dict(self) -> dict[str, Any]:
        return self.fit.to_dict() | super().to_dict() | {"bounds": self._bounds.to_dict()}


def summarise(
    fit: "Fit",
    use_stress: float | None,
    b_lives: Iterable[float],
    times: Iterable[float],
    settings: dict[str, Any],
) -> Summary:
    """See `Fit.summary`."""
    bounds, life, coordinates = fit._checked(settings), fit.at(use_stress), fit._coordinates
    fractions, times = life_fractions(b_lives), require_numbers("time", times)
    reliability = {time: life.reliability_interval(time, **settings) for time in times}
    use = {"mean": life.mean_interval(**settings)}
    use |= {key: life.quantile_interval(p, **settings) for key, p in fractions.items()}
    parameters = {name: fit.interval(name, **settings) for name in fit.parameters}
    factors = {
        level: life.acceleration_interval(level, **settings)
        for level in factor_levels(coordinates, coordinates.use_level(use_stress))
    }

    warnings = [*fit.warnings, *use_warnings(coordinates, fit._point, use_stress)]
    if np.isinf(use["mean"].estimate):
        warnings.append("The fitted tail is so heavy that the mean is infinite. Use the median.")
    named = {life_label(key): row for key, row in use.items()} | parameters
    named |= {f"reliability at {time:g}": row for time, row in reliability.items()}
    for side in ("lower", "upper"):
        names = [n for n, row in named.items() if np.isinf(getattr(row, side)) != np.isinf(row[0])]
        if names and bounds.side in ("both", side):
            warnings.append(
                f"There is no {side} bound on: {', '.join(names)}. As far as the likelihood can be "
                "followed in that direction, the data do not rule the value out."
            )
    if replicates := fit._resampled(bounds):
        warnings += replicates.warnings()
    estimates = parameters, use, reliability, factors
    return Summary(fit.data, use_stress, *estimates, tuple(warnings), coordinates, bounds, fit)
