"""Rank posteriors by leave-one-out cross-validation (Vehtari, Gelman and Gabry's PSIS-LOO)."""

from collections.abc import Iterable, Mapping

import numpy as np

from ssalt_bayes import compat
from ssalt_bayes.posterior import Posterior
from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.errors import InputError
from ssalt_sym.inference.bounds.intervals import Bounds, credible
from ssalt_sym.names import name_key
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.numeric.life_likelihood import LifeLikelihood
from ssalt_sym.results.check_text import check_warnings
from ssalt_sym.results.comparison import Candidate, Comparison
from ssalt_sym.results.extrapolation import beyond_the_test
from ssalt_sym.results.model_text import describe_use
from ssalt_sym.results.warnings import use_warnings

_VALUES_AT_ONCE = 4_000_000
_UNRELIABLE_K = 0.7
_COLUMNS = ("lower", "upper", "count", "entry")


def _scores(posterior: Posterior) -> tuple[Floats, Floats]:
    """The log score and Pareto k of leaving out one unit of each row that has any."""
    data, shape = posterior.data, posterior.shape
    draws = compat.as_dataset(posterior.variables("posterior"))
    seen = np.flatnonzero(data.count * data.last_seen)
    layout, rows, found = posterior.setting.layout, posterior.setting.every_row, []
    for part in np.array_split(seen, 1 + len(seen) * np.prod(shape) // _VALUES_AT_ONCE):
        values = LifeLikelihood(layout, rows.select(part)).pointwise(posterior.points)
        # A row that no draw changes, such as a survivor before a threshold, has no tail to smooth.
        scores, k, varies = values[0].copy(), np.zeros(len(part)), np.ptp(values, axis=0) > 0
        if varies.any():
            scores[varies], k[varies] = compat.leave_one_out(
                draws, values[:, varies].reshape(*shape, -1)
            )
        found.append((scores, k))
    scores, k = map(np.concatenate, zip(*found, strict=True))
    return scores, k


def _same(a: LifeData, b: LifeData) -> bool:
    """Laws in different stresses see different schedules, but the same rows."""
    rows = all(np.array_equal(getattr(a, name), getattr(b, name)) for name in _COLUMNS)
    if a.schedules[0].columns.keys() != b.schedules[0].columns.keys():
        return rows
    return rows and a.schedules == b.schedules and np.array_equal(a.profile, b.profile)


def _own_use(posterior: Posterior, use: Use | None) -> Use | None:
    """Stresses by name, less those that this model leaves out."""
    if not isinstance(use, Mapping) or len(use) == 1:
        return use
    known = {name_key(name) for name in posterior.coordinates.tested.names}
    return {name: value for name, value in use.items() if name_key(name) in known} or use


def compare(
    posteriors: Iterable[Posterior], *, use_stress: Use | None = None, level: float = 0.95
) -> Comparison:
    """Rank posteriors of the same data by how well each predicts a unit that is left out.

    `elpd` is the summed log score, and `difference_se` the standard error of its gap to the best.
    `use_stress` defaults to the first posterior's.
    """
    bounds, posteriors = Bounds(level), list(posteriors)
    if not posteriors or not all(_same(one.data, posteriors[0].data) for one in posteriors):
        raise InputError("Give one or more posteriors, all of the same data and schedule.")
    data = posteriors[0].data
    use_stress = posteriors[0].use_stress if use_stress is None else use_stress
    if len({one.model.by_mode for one in posteriors}) > 1:
        raise InputError(
            "A model by failure mode also predicts how each unit fails, so its score cannot be "
            "set beside that of a pooled one. Compare one kind at a time."
        )
    widest = max(posteriors, key=lambda one: len(one.coordinates.tested.names))
    stress = widest.use(_own_use(widest, use_stress)) if widest.coordinates.has_stress else None
    count = data.count[data.count * data.last_seen > 0]
    scored = sorted(((one, *_scores(one)) for one in posteriors), key=lambda s: -count @ s[1])
    candidates, cautions = [], []
    for one, scores, k in scored:
        gap, life = scored[0][1] - scores, one.at(_own_use(one, stress))
        error = np.sqrt(count @ (gap - np.average(gap, weights=count)) ** 2)
        merit = {"elpd": float(count @ scores), "difference_se": float(error)}
        b10, median = credible(life.quantile(0.1), bounds), float(np.median(life.median()))
        deficit, checks = float(2 * count @ gap), tuple(one.model_checks)
        candidates.append(Candidate(one.model, deficit, merit, b10, median, life, checks))
        doubts = [*one.diagnostics.warnings(), *one.conflicts]
        cautions += [f"{one.model.describe()}: {text}" for text in doubts]
        if doubtful := int(count @ (k > _UNRELIABLE_K)):
            cautions.append(
                f"{one.model.describe()}: {doubtful:,} of the units sway the posterior so much "
                f"(Pareto k above {_UNRELIABLE_K}) that its score may be too high."
            )
    best = scored[0][0]
    middle = np.median(best.points, axis=0)
    cautions = [*check_warnings(best.setting, best.model_checks), *cautions]
    cautions += use_warnings(best.coordinates, middle, own := _own_use(best, use_stress))
    cautions += beyond_the_test(best.setting, middle, best.use_stress if own is None else own)
    note = f"B10 has {bounds.describe_credible()}. The deficit is twice the gap in elpd."
    where = describe_use(widest.coordinates, widest.use(stress))
    return Comparison(data, candidates, (), "LOO", where, note, cautions, seed=best.seed)
