"""One-shot storage data with no family: only that the chance of failure does not fall with age."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ssalt_bayes import compat
from ssalt_bayes.diagnostics import Diagnostics, check_size
from ssalt_bayes.progress import Progress
from ssalt_bayes.samplers.nuts import collector_paused, compile_model, run_nuts
from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.display import Cell, Result, Table
from ssalt_sym.errors import InputError, require_fraction
from ssalt_sym.inference.bounds.intervals import Bounds, credible
from ssalt_sym.methods.storage.groups import Groups
from ssalt_sym.seeds import drawn_from

_MOST_AGES = 200
_MIDDLE, _RISE = (-2.0, 3.0), 5.0
_PRIOR = (
    f"The log odds of failure average normal({_MIDDLE[0]:g}, {_MIDDLE[1]:g}) over the ages tested, "
    f"and rise by half-normal({_RISE:g}) in all, shared out between the ages uniformly at random."
)


@dataclass(frozen=True, eq=False, repr=False)
class MonotonePosterior(Result):
    """Draws (chains, draws, times) of the probability of having failed at each of `times`."""

    data: LifeData
    times: Floats
    tested: Floats
    failed: Floats
    draws: Floats
    diagnostics: Diagnostics
    _stats: compat.Group
    _bounds: Bounds
    _required: float

    @cached_property
    def idata(self) -> Any:
        """What ArviZ takes."""
        import xarray as xr

        chains, draws, _ = self.draws.shape
        places = {"chain": np.arange(chains), "draw": np.arange(draws)}
        posterior = {"failure_probability": (("chain", "draw", "time"), self.draws)}
        observed = {"tested": ("time", self.tested), "failed": ("time", self.failed)}
        return compat.as_inference_data(
            {
                "posterior": xr.Dataset(posterior, places | {"time": self.times}),
                "sample_stats": compat.as_dataset(self._stats),
                "observed_data": xr.Dataset(observed, {"time": self.times}),
            }
        )

    @property
    def _chances(self) -> Floats:
        return (1 - self.draws > self._required).mean(axis=(0, 1))

    @property
    def storage_life(self) -> float | None:
        """The last age tested at which the required reliability holds, at the credible level."""
        met = self.times[self._chances >= self._bounds.level]
        return float(met[-1]) if len(met) else None

    @property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(self.diagnostics.warnings())

    def headline(self) -> str:
        claim = f"reliability above {self._required:g} is {100 * self._bounds.level:g}% probable"
        if self.storage_life is None:
            return f"With no family assumed, there is no age tested at which {claim}."
        age = f"{self.storage_life:g} {self.data.source.time_unit}".rstrip()
        return f"With no family assumed, {claim} up to an age of {age}, among the ages tested."

    def _rows(self) -> list[list[Cell]]:
        return [
            [
                time,
                int(self.tested[i]),
                int(self.failed[i]),
                *credible(1 - self.draws[..., i], self._bounds),
                round(chance, 3),
            ]
            for i, (time, chance) in enumerate(
                zip(self.times.tolist(), self._chances.tolist(), strict=True)
            )
        ]

    def tables(self) -> list[Table]:
        header = ["age", "tested", "failed", "median", "lower", "upper", f"P(> {self._required:g})"]
        note = f"{self._bounds.describe_credible()}. Prior: {_PRIOR} {self.diagnostics.describe()}"
        return [Table("Reliability", header, self._rows(), note), self.data.table()]

    def to_dict(self) -> dict[str, Any]:
        keys = ("time", "tested", "failed", "estimate", "lower", "upper", "probability")
        return {
            "required_reliability": self._required,
            "storage_life": self.storage_life,
            "reliability": [dict(zip(keys, row, strict=True)) for row in self._rows()],
            "prior": _PRIOR,
            "diagnostics": self.diagnostics.to_dict(),
            "data": self.data.to_dict(),
            "warnings": list(self.warnings),
        }


def _model(tested: Floats, failed: Floats) -> Any:
    pm, ages = compat.import_pymc(), len(tested)
    with pm.Model(model=None, check_bounds=False) as model:
        rise = pm.HalfNormal("rise", _RISE)
        shares = pm.Exponential("shares", 1, shape=ages - 1)
        path = (np.tri(ages, ages - 1, -1) * shares).sum(axis=1) / shares.sum()
        log_odds = pm.Normal("middle", *_MIDDLE) + rise * (path - path.mean())
        pm.Deterministic("failure_probability", pm.math.sigmoid(log_odds))
        pm.Binomial(
            "failed", tested.astype(np.int64), logit_p=log_odds, observed=failed.astype(np.int64)
        )
    return model


@collector_paused()
def sample_monotone(
    data: LifeData,
    *,
    reliability: float = 0.9,
    level: float = 0.95,
    seed: int = 0,
    draws: int = 1000,
    chains: int = 4,
) -> MonotonePosterior:
    """The Bayesian counterpart of pooling adjacent violators, for one-shot data at one stress.

    The result says how probable it is, at each age tested, that the required `reliability` holds.
    """
    bounds, required = Bounds(level), require_fraction("required reliability", reliability)
    check_size(chains, draws)
    groups, (failed,) = Groups.of(data)
    times, tested = groups.time, groups.tested
    if groups.profile.min() != groups.profile.max():
        raise InputError(
            "These units were stored at several stresses, which only a family and a law can link. "
            "Give the rows of one stress, or choose a family."
        )
    if not 2 <= len(times) <= _MOST_AGES:
        raise InputError(
            f"The units were tested at {len(times):,} age(s), and this model takes 2 to "
            f"{_MOST_AGES}. Group the ages, or fit a family."
        )
    with Progress("Loading PyMC") as progress:
        found = run_nuts(
            compile_model(_model(tested, failed), progress),
            lambda posterior: posterior["failure_probability"].to_numpy(),
            lambda values: values,
            chains=chains,
            draws=draws,
            seed=drawn_from(seed),
            progress=progress,
        )
    return MonotonePosterior(
        data,
        times,
        tested,
        failed,
        found.values,
        found.diagnostics,
        found.stats,
        bounds,
        required,
    )
