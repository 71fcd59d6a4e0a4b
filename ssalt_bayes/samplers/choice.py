"""Draw from any posterior: by the quick sampler, or by NUTS if its draws are in doubt."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ssalt_bayes import compat
from ssalt_bayes.density import Density
from ssalt_bayes.diagnostics import Chains, Diagnostics, check_size, effective_size, normalised
from ssalt_bayes.posterior_modes import Peaks
from ssalt_bayes.priors.joint import JointPrior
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
from ssalt_sym.errors import require_choice
from ssalt_sym.seeds import drawn_from

_PRIOR_DRAWS = 4000
_HOPELESS = 0.02  # the efficiency of a proposal
_LEAST_NODES, _MOST_NODES = 1000, 10_000


class Draws(NamedTuple):
    """`groups` holds each parameter's draws by name, and `conflicts` are warnings about priors."""

    diagnostics: Diagnostics
    groups: dict[str, compat.Group]
    conflicts: tuple[str, ...]


def _judged(prior: JointPrior, working: Floats) -> Floats:
    """The terms and the parameters that are free, on their working scales."""
    weights = [x.weights for x in prior.coordinates.regular.values() if x.weights.any()]
    return np.concatenate([working, prior.parameters(working) @ np.transpose(weights)], axis=-1)


@collector_paused()
def _by_nuts(density: Density, proposal: Proposal, progress: Progress, **size: int) -> Chains:
    progress.stage = "Loading PyMC"
    pm = compat.import_pymc()
    from ssalt_bayes.pymc_model import build

    def working(posterior: Any) -> Floats:
        return working_at(proposal, posterior["z"].to_numpy())[0]  # type: ignore[no-any-return]

    model = straightened(build(pm.Model(model=None), density), proposal)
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


def draw_posterior(
    density: Density, sampler: str = "auto", chains: int = 4, draws: int = 1000, seed: int = 0
) -> Draws:
    """See `ssalt_bayes.sample`."""
    check_size(chains, draws)
    sampler = require_choice("sampler", sampler, ("auto", "quick", "nuts"))
    size, prior = {"chains": chains, "draws": draws, "seed": drawn_from(seed)}, density.prior
    with Progress("Finding the posterior") as progress, np.errstate(all="ignore"):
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
    return Draws(replace(found.diagnostics, doubt=doubt), groups, (*conflicts,))
