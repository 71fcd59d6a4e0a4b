"""Sample a posterior, by the quick sampler or by NUTS on its PyMC model."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ssalt_bayes import compat
from ssalt_bayes.density import Density
from ssalt_bayes.diagnostics import Chains, check_size, effective_size, normalised
from ssalt_bayes.posterior import Posterior
from ssalt_bayes.posterior_modes import Peaks
from ssalt_bayes.priors.joint import JointPrior, joint_prior
from ssalt_bayes.progress import Progress
from ssalt_bayes.sampled import LOG_PRIOR, WEIGHT
from ssalt_bayes.samplers.metropolis import run_quick
from ssalt_bayes.samplers.nuts import (
    collector_paused,
    compile_model,
    run_nuts,
    straightened,
    working_at,
)
from ssalt_bayes.samplers.proposal import Proposal, Weighted, adapt
from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.errors import InputError, require_choice
from ssalt_sym.inference.setting import setting_for, with_unit
from ssalt_sym.life_model import Model
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.seeds import drawn_from

_PRIOR_DRAWS = 4000
_OBSERVED_UNITS = 1_000_000
_OBSERVED_BY_NUTS = 5000  # beyond, it pays to add up equal units first
_HOPELESS = 0.02  # the efficiency of a proposal
_LEAST_NODES, _MOST_NODES = 1000, 10_000


def _density(
    model: Model, data: LifeData, priors: Mapping[str, Any] | None, use: Use | None
) -> Density:
    if not isinstance(model, Model):
        raise InputError("Give the model first, such as Model('weibull'), and then the data.")
    setting = setting_for(model, data)
    return Density(joint_prior(setting.coordinates, priors, use, setting.data), setting.data)


def build_model(
    model: Model,
    data: LifeData,
    *,
    priors: Mapping[str, Any] | None = None,
    use_stress: Use | None = None,
    shift: Any = None,
) -> Any:
    """The `pymc.Model` of the posterior that `sample` draws, given the same arguments.

    Its observed variable "life" holds each unit's time and status. Within `with pm.Model():` it is
    added to that model, and `shift` may be a vector of its variables: for each row of the data,
    what to add to the log scale. Beyond a million units "life" is only a potential.
    """
    density, pm = _density(model, data, priors, use_stress), compat.import_pymc()
    from ssalt_bayes.pymc_model import build

    density.prior.draw_working(np.random.default_rng(0), 1)  # refuses what the model rules out
    outer = pm.Model.get_context(error_if_none=False)
    return build(pm.Model() if outer is None else outer, density, _OBSERVED_UNITS, shift)


def _judged(prior: JointPrior, working: Floats) -> Floats:
    """The terms and the parameters that are free, on their working scales."""
    weights = [x.weights for x in prior.coordinates.parameters.values() if x.weights.any()]
    return np.concatenate([working, prior.parameters(working)[0] @ np.transpose(weights)], axis=-1)


@collector_paused()
def _by_nuts(density: Density, proposal: Proposal, progress: Progress, **size: int) -> Chains:
    progress.stage = "Loading PyMC"
    pm = compat.import_pymc()
    from ssalt_bayes.pymc_model import build

    def working(posterior: Any) -> Floats:
        return working_at(proposal, posterior["z"].to_numpy())[0]  # type: ignore[no-any-return]

    model = straightened(build(pm.Model(model=None), density, _OBSERVED_BY_NUTS), proposal)
    compiled, judged = compile_model(model, progress), partial(_judged, density.prior)
    return run_nuts(compiled, working, judged, progress=progress, **size)


def _nodes(prior: JointPrior, pool: Weighted) -> dict[str, compat.Group]:
    """The weighted points that the proposal was fitted to, if they stand for the posterior."""
    stride = 1 + len(pool.working) // _MOST_NODES
    working, log_ratio = pool.working[::stride], pool.log_ratio[::stride]
    if not len(working) or effective_size(weight := normalised(log_ratio)) < _LEAST_NODES:
        return {}
    more = {WEIGHT: weight[None], LOG_PRIOR: prior.log_density(working)[None]}
    return {"weighted": prior.values(working[None]) | more}


def sample(
    model: Model,
    data: LifeData,
    *,
    priors: Mapping[str, Any] | None = None,
    use_stress: Use | None = None,
    seed: int = 0,
    draws: int = 1000,
    chains: int = 4,
    sampler: str = "auto",
) -> Posterior:
    """Draw from the posterior. The same seed gives the same draws.

    `priors` maps a name to (low, high), 90% sure; to (low, high, probability); or to a PyMC
    distribution such as `pm.Gamma.dist(4, 2)`. The names are the model's parameters and
    coefficients, such as "activation_energy" (eV); "scale" (at `use_stress`); and
    "acceleration_factor" (of the highest test stress over `use_stress`). Weak defaults stand in for
    the rest. `use_stress` is a stress, stresses by name, or a schedule.

    `sampler` is "quick", "nuts", or "auto": the quick one, and NUTS if its draws are in doubt.
    """
    check_size(chains, draws)
    sampler = require_choice("sampler", sampler, ("auto", "quick", "nuts"))
    size = {"chains": chains, "draws": draws, "seed": drawn_from(seed)}
    with Progress("Finding the posterior") as progress, np.errstate(all="ignore"):
        density = _density(model, data, priors, use_stress)
        prior, data = density.prior, density.data
        before = prior.draw_working(np.random.default_rng(0), _PRIOR_DRAWS)
        peaks = Peaks(density, before)
        conflicts, (proposal, pool, efficiency) = peaks.conflicts(), adapt(density, peaks.normals())
        found, doubt = None, None if sampler == "nuts" else "found no law close to the posterior"
        if sampler == "quick" or (sampler == "auto" and efficiency > _HOPELESS):
            judged = partial(_judged, prior)
            found = run_quick(density, proposal, efficiency, judged, progress=progress, **size)
            doubt = found.diagnostics.doubt
        if found is None or (doubt and sampler == "auto"):
            found = _by_nuts(density, proposal, progress, **size)
        groups = {
            "posterior": prior.values(found.values),
            "sample_stats": {**found.stats, "log_prior": prior.log_density(found.values)},
            "prior": prior.values(before[None]),
            **_nodes(prior, pool),
        }
    described = tuple(term.to_dict() for term in prior.terms)
    diagnostics = replace(found.diagnostics, doubt=doubt)
    model = with_unit(model, data)
    return Posterior(model, data, described, use_stress, seed, diagnostics, groups, (*conflicts,))
