"""Independence Metropolis: a sampler that needs no compiler, and judges its own draws.

Every proposal is known beforehand, so the likelihood takes them all in one batch. The chains are
thinned, as far as that is cheap.
"""

from collections.abc import Callable

import numpy as np

from ssalt_bayes.density import Density
from ssalt_bayes.diagnostics import WORST_K, Chains, Diagnostics, pareto_k, rhat_and_ess
from ssalt_bayes.progress import Progress
from ssalt_bayes.samplers.proposal import Proposal, Weighted, fitted
from ssalt_sym.arrays import Floats, Ints

_WARM_UP = 20  # draws
_LEAST_ESS = 1000
_ATTEMPTS, _MOST_THINNING = 3, 40
_COSTLY = 5000  # values in one likelihood
_BATCH, _BATCH_VALUES = 10_000, 20_000_000


def _walk(log_ratio: Floats, log_luck: Floats) -> Ints:
    """The proposal at which a chain stands after each."""
    at, height, path = 0, -np.inf, []
    for i, (new, luck) in enumerate(zip(log_ratio.tolist(), log_luck.tolist(), strict=True)):
        if new > height + luck:
            at, height = i, new
        path.append(at)
    return np.array(path)


def _run(
    density: Density,
    proposal: Proposal,
    rng: np.random.Generator,
    size: tuple[int, int, int],
    progress: Progress,
) -> tuple[Floats, dict[str, np.ndarray], Weighted]:
    chains, draws, thin = size
    steps = (draws + _WARM_UP) * thin
    batch = int(np.clip(_BATCH_VALUES // density.likelihood.work, 50, _BATCH))
    kept, proposed = [], []
    for chain in range(chains):
        parts = []
        for done in range(0, steps, batch):
            progress.stage = f"Sampling: {(chain + done / steps) / chains:.0%} done"
            parts.append(Weighted.drawn(density, proposal, rng, min(batch, steps - done)))
        drawn = Weighted.joined(parts)
        path = _walk(drawn.log_ratio, -rng.standard_exponential(steps)).reshape(-1, thin)
        moved = (path == np.arange(steps).reshape(-1, thin))[_WARM_UP:].mean(axis=1)
        at = path[_WARM_UP:, -1]
        kept.append((drawn.working[at], drawn.log_density[at], moved))
        proposed.append(drawn)
    working, lp, moved = map(np.array, zip(*kept, strict=True))
    stats = {"lp": lp, "acceptance_rate": moved, "diverging": np.zeros(lp.shape, bool)}
    return working, stats, Weighted.joined(proposed)


def run_quick(
    density: Density,
    proposal: Proposal,
    efficiency: float,
    judged: Callable[[Floats], Floats],
    *,
    chains: int,
    draws: int,
    seed: int,
    progress: Progress,
) -> Chains:
    """Draw working values, and judge the quantities that `judged` makes of them.

    `efficiency` is that of the proposal's weights. After a doubtful run the proposal is fitted to
    its draws, and tried again with more thinning. Call under `np.errstate`.
    """
    rng = np.random.default_rng(seed)
    # So many effective proposals for each draw leave the draws nearly, or half, independent.
    wanted = 2.2 if density.likelihood.work < _COSTLY else 0.8
    thin = min(int(np.ceil(wanted / max(efficiency, 0.01))), _MOST_THINNING)
    for left in reversed(range(_ATTEMPTS)):
        working, stats, proposed = _run(density, proposal, rng, (chains, draws, thin), progress)
        k, (rhat, ess) = pareto_k(proposed.log_ratio), rhat_and_ess(judged(working))
        doubt = None
        if not k <= WORST_K:
            doubt = f"may miss a tail (Pareto k {k:.2f}, above {WORST_K})"
        elif not Diagnostics(rhat, ess, 0).has_mixed(chains * draws, _LEAST_ESS):
            doubt = f"mixed too slowly (R-hat {rhat:.3f}, effective sample size {ess:.0f})"
        if not (doubt and left and thin < _MOST_THINNING and len(proposed.possible.working)):
            break
        proposal = fitted([proposal.chart], proposed.possible, rng)
        thin = min(2 * thin, _MOST_THINNING)
    return Chains(working, stats, Diagnostics(rhat, ess, 0, "quick", k, doubt))
