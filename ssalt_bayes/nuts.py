"""Sample a PyMC model with nutpie's NUTS, in coordinates that make the posterior round.

Step-stress posteriors are long, thin and tilted, which a diagonal mass matrix cannot undo. So the
sampler works in z, where the model's unconstrained values are a warp of centre + factor @ z.
"""

import ctypes
import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import xarray as xr

from ssalt_bayes import compat
from ssalt_bayes.density import Density, Normal, Warp, approximate
from ssalt_sym import limits
from ssalt_sym.arrays import Floats
from ssalt_sym.errors import InputError, require_seed

_TUNE = 150
_ATTEMPTS = ((0.8, 1), (0.93, 1), (0.98, 2), (0.998, 4))  # target acceptance rate, and thinning
_ROUGH = 1.0  # a density this far from normal starts at the second attempt
_WORST_RHAT, _LEAST_ESS = 1.01, 400


@dataclass(frozen=True)
class Diagnostics:
    """The worst R-hat and effective sample size over the parameters, and the divergences."""

    max_rhat: float
    min_ess: float
    divergences: int

    def warnings(self) -> list[str]:
        """What is wrong, in plain words; nothing if the draws can be trusted."""
        faults = []
        if not self.max_rhat < _WORST_RHAT:
            faults.append(f"the chains disagree (R-hat {self.max_rhat:.3f}, above {_WORST_RHAT})")
        if not self.min_ess > _LEAST_ESS:
            faults.append(
                f"the draws are worth {self.min_ess:.0f} independent ones, not {_LEAST_ESS}"
            )
        if self.divergences:
            faults.append(f"{self.divergences:,} trajectories diverged, so a tail may be missed")
        if not faults:
            return []
        return [
            f"Do not rely on these limits: {'; '.join(faults)}. Ask for more draws, state tighter "
            "priors, or choose a simpler model."
        ]

    def describe(self) -> str:
        """In a sentence."""
        return (
            f"Largest R-hat {self.max_rhat:.3f}, least effective sample size {self.min_ess:.0f}, "
            f"divergences {self.divergences:,}."
        )

    def to_dict(self) -> dict[str, Any]:
        """As `--json` prints it."""
        return asdict(self)


@dataclass(frozen=True, eq=False)
class Chains:
    """The wanted vector's values, (chains, draws, size), and the sampler's record."""

    values: Floats
    stats: xr.Dataset
    diagnostics: Diagnostics


def _run(density: Density, normal: Normal, **settings: Any) -> tuple[Floats, xr.Dataset]:
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    centre, factor = normal.centre, normal.factor

    def logp(z: Floats) -> tuple[float, Floats]:
        value, gradient = density(centre + factor.dot(z))
        return value, gradient.dot(factor)

    def for_a_chain() -> Any:
        # nutpie's thread would otherwise build and destroy a Python thread state for every call,
        # which takes a third of the time. This extra hold keeps one small state for good.
        ctypes.pythonapi.PyGILState_Ensure()
        return logp

    size = len(centre)
    compiled = from_pyfunc(
        size,
        for_a_chain,
        lambda *seeds: lambda z: {"z": z.copy()},
        [np.dtype(float)],
        [(size,)],
        ["z"],
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).uniform(-2, 2, size),
    )
    # One core: the chains would only queue for the interpreter, and they share one function.
    trace = nutpie.sample(compiled, cores=1, progress_bar=False, save_warmup=False, **settings)
    z = trace["posterior"]["z"].to_numpy()
    if z.shape[:2] != (settings["chains"], settings["draws"]) or np.isnan(z).any():
        raise KeyboardInterrupt  # nutpie returns what it has, and swallows the interrupt
    kept = ("diverging", "energy", "depth", "n_steps", "step_size", "logp")
    stats = {name: (("chain", "draw"), trace["sample_stats"][name].to_numpy()) for name in kept}
    return centre + z @ factor.T, xr.Dataset(stats)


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


def check_size(chains: int, draws: int) -> None:
    """Refuse a run too small to diagnose, or absurdly large."""
    if not (2 <= chains <= 64 and 100 <= draws <= limits.REPLICATIONS // chains):
        raise InputError(
            f"{chains} chains of {draws:,} draws were asked for. Give 2 to 64 chains of at least "
            f"100 draws, and at most {limits.REPLICATIONS:,} draws in all."
        )


def run_nuts(
    model: Any,
    wanted: Any,
    start: Mapping[Any, float],
    *,
    warp: Warp | None = None,
    chains: int,
    draws: int,
    seed: int,
) -> Chains:
    """Sample. After divergences or slow mixing, run again with smaller steps and thinning.

    `start` is a hint at the mode, for some of the model's variables.
    """
    check_size(chains, draws)
    seeds = np.random.SeedSequence(require_seed(seed)).generate_state(len(_ATTEMPTS)).tolist()
    with np.errstate(all="ignore"):
        density = Density(model, wanted, warp)
        normal, misfit = approximate(density, [density.flatten(start), density.flatten({})])
        for (accept, thin), stream in [*zip(_ATTEMPTS, seeds, strict=True)][misfit > _ROUGH :]:
            settings = {"tune": _TUNE * thin, "draws": draws * thin, "target_accept": accept}
            flat, stats = _run(density, normal, chains=chains, seed=stream, **settings)
            # A divergence between kept draws still counts, with the draw that follows it.
            diverging = stats["diverging"].coarsen(draw=thin).sum()
            stats = stats.isel(draw=slice(thin - 1, None, thin)).assign(diverging=diverging > 0)
            kept = flat[:, thin - 1 :: thin]
            values = density.wanted(kept)
            rhat, ess = compat.rhat_and_ess(xr.Dataset({"all": (("chain", "draw", "i"), values)}))
            diagnostics = Diagnostics(rhat, ess, int(diverging.sum()))
            # A short run cannot reach the usual marks, and is not run again for missing them.
            enough = min(1.0, chains * draws / 4000)
            mixed = ess > _LEAST_ESS * enough and rhat - 1 < (_WORST_RHAT - 1) / enough
            if mixed and not diagnostics.divergences:
                break
            normal = normal.refitted(flat.reshape(-1, flat.shape[2]))
    stats = stats.rename(depth="tree_depth", logp="lp").assign_attrs(
        target_accept=accept, thin=thin
    )
    return Chains(values, stats, diagnostics)
