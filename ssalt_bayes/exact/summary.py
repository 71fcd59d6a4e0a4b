"""The summary of an exact posterior, laid out as those of a fit and of a sampled posterior."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ssalt_bayes.exact import cautions, compiled
from ssalt_bayes.exact.joint import Quantity
from ssalt_bayes.exact.marginals import Marginal
from ssalt_bayes.exact.quadrature import UnresolvedError
from ssalt_sym.display import Table
from ssalt_sym.errors import InputError, require_time
from ssalt_sym.inference.bounds import Bounds, Interval
from ssalt_sym.inference.diagnosis import use_warnings
from ssalt_sym.inference.summary import LifeSummary, factor_levels, life_fractions, life_label

if TYPE_CHECKING:
    from ssalt_bayes.exact.posterior import ExactPosterior


def credible(law: Marginal, bounds: Bounds) -> Interval:
    """The median and the limits that leave `bounds.tail` beyond each."""
    return Interval(
        law.quantile(0.5),
        -np.inf if bounds.side == "upper" else law.quantile(bounds.tail),
        np.inf if bounds.side == "lower" else law.quantile(1 - bounds.tail),
    )


def _through(rising: compiled.Compiled, scale: Interval, side: str, **fixed: float) -> Interval:
    """The limits of a function that rises with the scale."""
    with np.errstate(all="ignore"):
        values = rising(scale=np.array(scale), **fixed)
    return Interval(*np.where([False, side == "upper", side == "lower"], scale, values).tolist())


@dataclass(frozen=True, repr=False)
class ExactSummary(LifeSummary):
    """The medians of `posterior`, with credible limits.

    `predictive` holds a new unit's median and B-lives. `probabilities` holds, for each time, the
    probability that the reliability exceeds `requirement`.
    """

    posterior: "ExactPosterior"
    predictive: Mapping[str, float]
    requirement: float | None
    probabilities: Mapping[float, float]

    def _describe_limits(self) -> str:
        return self._bounds.describe_credible()

    def headline(self) -> str:
        sentences = [super().headline()]
        for time, p in self.probabilities.items():
            chance = "above 0.9999" if p > 0.9999 else "below 0.0001" if p < 1e-4 else f"{p:.4f}"
            sentences.append(
                f"The probability that reliability at {time:g} exceeds {self.requirement} is "
                f"{chance}."
            )
        return " ".join(sentences)

    def tables(self) -> list[Table]:
        life, *rest = self._estimate_tables(
            "Estimates are posterior medians.", self.posterior.headline()
        )
        predictive = Table(
            f"Predictive life of a new unit{self._where}",
            ("", "time"),
            [(life_label(key), time) for key, time in self.predictive.items()],
        )
        return [life, predictive, *rest, *self.posterior.tables()]

    def to_dict(self) -> dict[str, Any]:
        own = {
            "bounds": self._bounds.to_dict() | {"method": "credible"},
            "predictive": dict(self.predictive),
            "requirement": [
                {"time": time, "reliability": self.requirement, "probability": probability}
                for time, probability in self.probabilities.items()
            ],
        }
        return self.posterior.to_dict() | super().to_dict() | own


def _factors(
    posterior: "ExactPosterior", step: int, bounds: Bounds
) -> tuple[dict[float, Interval], list[str]]:
    coordinates, factors, warnings = posterior._coordinates, {}, []
    levels = coordinates.levels.tolist()
    for level in factor_levels(coordinates, levels[step]):
        law = Marginal("the factor", posterior._joint, Quantity(step, levels.index(level)))
        try:
            factors[level] = credible(law, bounds)
        except UnresolvedError:
            warnings.append(
                f"Quadrature cannot resolve the acceleration factor of level {level:g}, so it is "
                "left out. The tampering coefficients are not affected."
            )
    return factors, warnings


def summarise(
    posterior: "ExactPosterior",
    use_stress: float | None,
    b_lives: Iterable[float],
    times: Sequence[float],
    requirement: float | None,
    bounds: Bounds,
) -> ExactSummary:
    """See `ExactPosterior.summary`."""
    coordinates, step = posterior._coordinates, posterior._step(use_stress)
    fractions, side = life_fractions(b_lives), bounds.side
    if requirement is not None and not times:
        raise InputError("A required reliability needs its time. Give --reliability-at too.")
    parameters = {name: credible(law, bounds) for name, law in posterior._marginals.items()}
    scale = parameters[posterior._scale(step).name]
    use = {"mean": scale}
    use |= {key: _through(compiled.life(), scale, side, p=p) for key, p in fractions.items()}
    reliability = {
        t: _through(compiled.reliability(), scale, side, t=require_time(t)) for t in times
    }
    chances = {
        time: posterior.probability_of(requirement, time, use_stress)
        for time in times
        if requirement is not None
    }
    new_unit = posterior.predictive(use_stress)
    predictive = {key: new_unit.quantile(p) for key, p in fractions.items()}
    factors, left_out = _factors(posterior, step, bounds)
    warnings = (
        *cautions.about_use(posterior, step),
        *posterior.warnings,
        *use_warnings(coordinates, np.zeros(coordinates.size), use_stress),
        *left_out,
        *cautions.about_limits(parameters, side),
    )
    common = posterior.data, use_stress, parameters, use, reliability, factors, warnings
    return ExactSummary(*common, coordinates, bounds, posterior, predictive, requirement, chances)
