"""The steps of a storage assessment: pool, fit and test each family, then bound the life."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp
from scipy.special import chdtri

from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.errors import InputError, NotEstimableError, require_choice, require_fraction
from ssalt_sym.inference.bounds.intervals import Interval
from ssalt_sym.inference.bounds.nonregular import threshold_range
from ssalt_sym.inference.mle import Estimates
from ssalt_sym.inference.setting import coordinates_for
from ssalt_sym.inference.targets import LinearTarget, QuantileTarget, Target
from ssalt_sym.life_model import Model
from ssalt_sym.methods.scope import plain_data
from ssalt_sym.methods.storage.cautions import cautions
from ssalt_sym.methods.storage.chi_square import minimise_chi_square
from ssalt_sym.methods.storage.fit_tests import FitTest, Trial, calibrated_test, paper_test
from ssalt_sym.methods.storage.groups import WEIGHTS, Groups
from ssalt_sym.methods.storage.intervals import chi_square_limits
from ssalt_sym.methods.storage.result import StorageAssessment, StorageEstimate
from ssalt_sym.methods.storage.settings import Settings
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.numeric.life_in_use import LifeInUse
from ssalt_sym.pickling.stored import remembered
from ssalt_sym.results.fit import Fit

_RESAMPLED_GROUPS = 5 * 10**7


@dataclass(frozen=True, eq=False)
class _Candidate:
    trial: Trial
    fit: Fit
    minimum: Estimates


def _try_family(
    model: Model, data: LifeData, groups: Groups, failed: Floats, settings: Settings
) -> _Candidate:
    fit, pooled = model.fit(data), groups.pool(failed, settings.weights)
    minimum = minimise_chi_square(fit.coordinates, groups, pooled)
    paper = paper_test(groups, pooled, minimum) if minimum.optimum.found[0] else None
    calibrated = calibrated_test(
        groups, failed, fit.estimates, settings.replications, settings.seed
    )
    deciding = paper if settings.test == "paper" else calibrated
    if deciding is None or deciding.p_value is None:
        verdict = "not tested"
    else:
        verdict = "rejected" if deciding.p_value <= settings.significance else "accepted"
    trial = Trial(model.family.name, verdict, fit.loglik, paper, calibrated)
    return _Candidate(trial, fit, minimum)


def _choose_family(
    models: Sequence[Model], data: LifeData, groups: Groups, failed: Floats, settings: Settings
) -> tuple[_Candidate, tuple[Trial, ...]]:
    """The first family unless it is rejected and a later one accepted; and all that were tried."""
    first = _try_family(models[0], data, groups, failed, settings)
    trials = [first.trial]
    for model in models[1:] if first.trial.verdict == "rejected" else ():
        try:
            candidate = _try_family(model, data, groups, failed, settings)
        except NotEstimableError:
            trials.append(Trial(model.family.name, "no estimate"))
            continue
        trials.append(candidate.trial)
        if candidate.trial.verdict == "accepted":
            return candidate, tuple(trials)
    return first, tuple(trials)


def _by_likelihood(fit: Fit, settings: Settings) -> StorageEstimate:
    bounds = {"level": settings.level, "side": settings.side, "method": "profile"}
    life = fit.at(settings.use_stress)
    return StorageEstimate(
        life.quantile_interval(1 - settings.reliability, **bounds),
        {name: fit.interval(name, **bounds) for name in fit.parameters},
        life,
        fit.estimates,
    )


def _by_chi_square(minimum: Estimates, test: FitTest, settings: Settings) -> StorageEstimate:
    coordinates = minimum.likelihood.layout.coordinates
    point = minimum.optimum.point[0]
    level = coordinates.use_level(settings.use_stress)
    life = Distribution(coordinates, point, coordinates.history(level))
    rise = np.array([chdtri(test.degrees_of_freedom, 1 - settings.level) - test.statistic])

    def interval(value: float, target: Target | None) -> Interval:
        if not (test.degrees_of_freedom and rise[0] > 0):
            return Interval(float(value), np.nan, np.nan)
        if target is None:
            limits = np.stack(threshold_range(minimum, rise / 2), axis=1)
        else:
            limits = chi_square_limits(minimum, target, rise, settings.others)
        return Interval(float(value), *limits[0].tolist())

    targets = {name: LinearTarget(coordinates, p) for name, p in coordinates.regular.items()}
    fraction = 1 - settings.reliability
    return StorageEstimate(
        interval(life.quantile(fraction), QuantileTarget(LifeInUse(coordinates, level), fraction)),
        {
            name: interval(float(value), targets.get(name))
            for name, value in coordinates.values(point).items()
        },
        life,
        minimum,
    )


def _models(model: Model, fallback: Sequence["str | sp.Expr"]) -> list[Model]:
    if not isinstance(model, Model):
        raise InputError("Give the model as a Model, such as Model('lognormal').")
    others = (
        Model(
            family,
            model.rule,
            model.law,
            temperature_unit=model.temperature_unit,
            ordered=model.ordered,
        )
        for family in ([fallback] if isinstance(fallback, str | sp.Expr) else fallback)
    )
    return list(dict.fromkeys([model, *others]))


@remembered("ssalt_sym.methods.storage.assess_storage", "mle.life")
def assess_storage(
    data: LifeData,
    model: Model | None = None,
    *,
    reliability: float = 0.9,
    use_stress: float | None = None,
    level: float = 0.95,
    side: str = "both",
    weights: str = "tested",
    others: str = "profiled",
    test: str = "calibrated",
    significance: float = 0.05,
    fallback: Sequence["str | sp.Expr"] = ("weibull", "lognormal", "loglogistic", "gompertz"),
    replications: int = 2000,
    seed: int = 0,
) -> StorageAssessment:
    """The storage time at which one-shot units fall to `reliability`, estimated in two ways.

    One is maximum likelihood, with profile bounds at `level` on `side`. The other is that of Wang
    and Ma, "A new method for estimating inverse data from destructive regular storage life test":
    pool the inversions at each stress, then minimise the sum of (X* - n p)^2 / (n p).

    model: Weibull by default. With several stresses, give it a law to reach a `use_stress`.
    weights: of the pooling; "tested" (n) or "variance" (X (1 - X/n)).
    others: in the paper's intervals, the other parameters are "profiled" or "fixed".
    test: "calibrated" (a bootstrap of `replications` from `seed`) or "paper". If it rejects the
        model at `significance`, the `fallback` families are tried in turn.
    """
    settings = Settings(
        require_fraction("required reliability", reliability),
        use_stress,
        level,
        side,
        require_choice("weights", weights, WEIGHTS),
        require_choice("treatment of the other parameters", others, ("profiled", "fixed")),
        require_choice("fit test", test, ("calibrated", "paper")),
        require_fraction("significance", significance),
        replications,
        seed,
    )
    models = _models(Model() if model is None else model, fallback)
    for one in models:
        one.require_plain("the storage method")
    data = plain_data(data, "the storage method")
    coordinates = coordinates_for(models[0], data)
    groups, failed = Groups.of(data)
    if len(coordinates.levels) > 1 or not models[0].stress_law:
        coordinates.use_level(use_stress)
    plain = coordinates.scale_count == 1 and not any(m.family.has_threshold for m in models)
    if settings.others == "fixed" and not plain:
        raise InputError(
            "Intervals with the other parameters fixed are offered for one stress level and no "
            "threshold, as in the paper. Leave the others profiled."
        )
    if len(groups) * replications > _RESAMPLED_GROUPS:
        raise InputError(
            f"{replications:,} replications of {len(groups):,} test times are too many; their "
            f"product may be {_RESAMPLED_GROUPS:,}. Give fewer replications, round the times, or "
            "use `ssalt fit`."
        )
    chosen, trials = _choose_family(models, data, groups, failed, settings)
    paper = chosen.trial.paper
    result = StorageAssessment(
        chosen.fit,
        _by_likelihood(chosen.fit, settings),
        _by_chi_square(chosen.minimum, paper, settings) if paper else None,
        trials,
        settings,
    )
    return replace(result, warnings=cautions(result))
