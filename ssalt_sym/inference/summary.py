"""The summary of a fit: life at the use stress, parameters and acceleration, with bounds."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ssalt_sym.display import Cell, Result, Table
from ssalt_sym.errors import InputError
from ssalt_sym.inference.bounds import Bounds, Interval
from ssalt_sym.inference.diagnosis import use_warnings
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.symbolic.laws import BOLTZMANN

if TYPE_CHECKING:
    from ssalt_sym.inference.fit import Fit

_FACTORS_SHOWN = 12


def life_fractions(b_lives: Iterable[float]) -> dict[str, float]:
    """The fraction failed at each life to report, by its JSON key: median, b10 and `b_lives`."""
    for percent in (percents := sorted({10.0, *b_lives})):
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


def _label(key: str) -> str:
    return f"{key.upper()} life" if key.startswith("b") else f"{key} life"


@dataclass(frozen=True, repr=False)
class Summary(Result):
    """Estimates with bounds. `use` has the keys mean, median, b10 and any other B-lives."""

    fit: "Fit"
    use_stress: float | None
    parameters: Mapping[str, Interval]
    use: Mapping[str, Interval]
    reliability: Mapping[float, Interval]
    acceleration_factors: Mapping[float, Interval]
    warnings: tuple[str, ...]
    _bounds: Bounds

    @property
    def _where(self) -> str:
        coordinates = self.fit._coordinates
        return describe_use(coordinates, coordinates.use_level(self.use_stress))

    @property
    def _activation_energy(self) -> Interval | None:
        law = self.fit.model.stress_law
        if not (law and law.thermal):
            return None
        return Interval(*(value * BOLTZMANN for value in self.parameters["slope"]))

    def headline(self) -> str:
        life, side = self.use["b10"], self._bounds.side
        unit = f" {self.fit.data.source.time_unit}".rstrip()
        low, high = (f"{x:.6g}" if np.isfinite(x) else "unbounded" for x in life[1:])
        limits = {"both": f"{low} to {high}", "lower": low, "upper": high}[side]
        return (
            f"The B10 life{self._where}, by which 10% fail, is {life.estimate:.6g}{unit} "
            f"({self._bounds.describe()}: {limits})."
        )

    def _table(self, title: str, rows: Mapping[str, Interval], note: str = "") -> Table:
        sides = [side for side in ("lower", "upper") if self._bounds.side in ("both", side)]
        cells: list[list[Cell]] = [
            [name, row.estimate, *(getattr(row, side) for side in sides)]
            for name, row in rows.items()
        ]
        return Table(title, ["", "estimate", *sides], cells, note)

    def tables(self) -> list[Table]:
        fit, coordinates = self.fit, self.fit._coordinates
        life = {_label(key): interval for key, interval in self.use.items()}
        life |= {f"reliability at {time:g}": row for time, row in self.reliability.items()}
        replicates = fit._resampled(self._bounds)
        method = f"{self._bounds.describe()}." + (
            f" {self._bounds.replications:,} tests were drawn with {replicates.scheme}."
            if replicates
            else ""
        )
        parameters = dict(self.parameters)
        if energy := self._activation_energy:
            parameters["activation energy (eV)"] = energy
        kind = "stress" if coordinates.has_stress else "step"
        factors = {f"{kind} {level:g}": row for level, row in self.acceleration_factors.items()}
        return [
            self._table(f"Life{self._where}", life, method),
            self._table(
                f"Parameters ({fit.model.describe()})",
                parameters,
                f"{describe_parameters(coordinates)} "
                f"Log-likelihood {fit.loglik:.7g}, AIC {fit.aic:.7g}.",
            ),
            *([self._table(f"Acceleration over life{self._where}", factors)] if factors else []),
            fit.data.table(),
        ]

    def to_dict(self) -> dict[str, Any]:
        coordinates, energy = self.fit._coordinates, self._activation_energy
        kind = "stress" if coordinates.has_stress else "step"
        return self.fit.to_dict() | {
            "bounds": self._bounds.to_dict(),
            "parameters": {name: row._asdict() for name, row in self.parameters.items()},
            "activation_energy": energy and energy._asdict(),
            "use_stress": coordinates.use_level(self.use_stress) if kind == "stress" else None,
            "use": {key: row._asdict() for key, row in self.use.items()},
            "reliability": [{"time": t, **row._asdict()} for t, row in self.reliability.items()],
            "acceleration_factors": [
                {kind: level, **row._asdict()} for level, row in self.acceleration_factors.items()
            ],
            "warnings": list(self.warnings),
        }


def summarise(
    fit: "Fit",
    use_stress: float | None,
    b_lives: Iterable[float],
    times: Iterable[float],
    settings: dict[str, Any],
) -> Summary:
    """See `Fit.summary`."""
    bounds, life, coordinates = fit._checked(settings), fit.at(use_stress), fit._coordinates
    fractions = life_fractions(b_lives)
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
    named = {_label(key): row for key, row in use.items()} | parameters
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
    return Summary(fit, use_stress, parameters, use, reliability, factors, tuple(warnings), bounds)
