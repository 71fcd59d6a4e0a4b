"""Sample a PyMC model with nutpie's NUTS, which Numba compiles.

Step-stress posteriors are long, thin and bent, which no mass matrix can undo. So a life model is
sampled through the change of variable that the quick sampler's proposal was fitted in.
"""

import gc
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ssalt_bayes import compat
from ssalt_bayes.diagnostics import Chains, Diagnostics, rhat_and_ess
from ssalt_bayes.priors.joint import product
from ssalt_bayes.progress import Progress
from ssalt_bayes.samplers.proposal import Proposal
from ssalt_sym.arrays import Floats

_TUNE = 300
_ATTEMPTS = ((0.8, 1), (0.93, 1), (0.98, 2), (0.998, 4))  # target acceptance rate, and thinning
_STATS = {"depth": "tree_depth", "logp": "lp"} | {x: x for x in ("energy", "n_steps", "step_size")}


@contextmanager
def collector_paused() -> Iterator[None]:
    """Importing PyMC and compiling make many objects and little garbage: this saves a quarter."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def straightened(model: Any, proposal: Proposal) -> Any:
    """The life `model` with one free vector "z", which `working_at` maps to its own variables."""
    from pymc.model.transform.conditioning import remove_value_transforms
    from pytensor.graph.replace import graph_replace

    pm, terms = compat.import_pymc(), proposal.chart.prior.terms
    plain = remove_value_transforms(model)
    plain.check_bounds = False
    by_name = {variable.name: plain.rvs_to_values[variable] for variable in plain.free_RVs}
    with pm.Model(model=None, check_bounds=False) as moved:
        working, log_jacobian = working_at(proposal, pm.Flat("z", shape=len(terms)))
        values = {}
        for i, (term, variable) in enumerate(zip(terms, model.free_RVs, strict=True)):
            natural = term.belief.positive and not term.belief.is_in_logs
            values[by_name[variable.name]] = pm.math.exp(working[i]) if natural else working[i]
            log_jacobian = log_jacobian + (working[i] if natural else 0)
        pm.Potential("density", graph_replace(plain.logp(), values) + log_jacobian)
    return moved


def working_at(proposal: Proposal, z: Any) -> tuple[Any, Any]:
    """The working values, and the log Jacobian but for a constant."""
    return proposal.chart(proposal.whole.centre + product(proposal.whole.root, z))


def compile_model(model: Any, progress: Progress) -> Any:
    """For `run_nuts`."""
    import nutpie

    progress.stage = "Compiling the model for NUTS"
    with warnings.catch_warnings():
        # It does so for the functions that only NumPy has, as in the gamma families.
        warnings.filterwarnings("ignore", "Numba will use object mode")
        return nutpie.compile_pymc_model(model, backend="numba")


def run_nuts(
    compiled: Any,
    wanted: Callable[[Any], Floats],
    judged: Callable[[Floats], Floats],
    *,
    chains: int,
    draws: int,
    seed: int,
    progress: Progress,
) -> Chains:
    """Sample. After divergences or slow mixing, run again with smaller steps and thinning.

    `wanted` makes the vectors to keep from nutpie's posterior group, and `judged` makes from those
    the quantities to diagnose.
    """
    import nutpie

    seeds = np.random.SeedSequence(seed).generate_state(len(_ATTEMPTS)).tolist()
    for (accept, thin), stream in zip(_ATTEMPTS, seeds, strict=True):
        progress.stage = "Sampling by NUTS" + ": again, with smaller steps" * (stream != seeds[0])
        settings = {"tune": _TUNE * thin, "draws": draws * thin, "target_accept": accept}
        trace = nutpie.sample(
            compiled, chains=chains, seed=stream, progress_bar=False, save_warmup=False, **settings
        )
        record = trace["sample_stats"]
        if record["logp"].shape != (chains, draws * thin) or record["logp"].isnull().any():
            raise KeyboardInterrupt  # nutpie returns what it has, and swallows the interrupt
        values = wanted(trace["posterior"])[:, thin - 1 :: thin]
        stats = {ours: record[its].to_numpy()[:, thin - 1 :: thin] for its, ours in _STATS.items()}
        # A divergence between kept draws still counts, with the draw that follows it.
        diverging = record["diverging"].to_numpy().astype(bool).reshape(chains, draws, thin)
        diagnostics = Diagnostics(*rhat_and_ess(judged(values)), int(diverging.sum()))
        if diagnostics.has_mixed(chains * draws) and not diagnostics.divergences:
            break
    return Chains(values, stats | {"diverging": diverging.any(axis=2)}, diagnostics)
