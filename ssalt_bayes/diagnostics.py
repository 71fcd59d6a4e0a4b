"""Whether draws can be trusted.

R-hat and the effective sample size are those of Vehtari, Gelman, Simpson, Carpenter and Buerkner,
"Rank-normalization, folding, and localization". Pareto's k is that of Vehtari, Simpson, Gelman, Yao
and Gabry, "Pareto Smoothed Importance Sampling". ArviZ has them too, but importing it takes longer
than the quick sampler does.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import lru_cache
from statistics import NormalDist
from typing import Any

import numpy as np

from ssalt_sym import limits
from ssalt_sym.arrays import Floats
from ssalt_sym.errors import InputError
from ssalt_sym.pickling.stored import Stored

WORST_RHAT, LEAST_ESS, WORST_K = 1.01, 400, 0.7
_USUAL_DRAWS = 4000
_SAMPLERS = {"nuts": "NUTS", "quick": "the quick sampler (independence Metropolis)"}


@dataclass(frozen=True)
class Diagnostics(Stored):
    """The worst R-hat and effective sample size over the parameters, and the divergences.

    `sampler` is "quick" or "nuts". `pareto_k` says how heavy the quick sampler's weights were, and
    `doubt` why its draws were not good enough, if they were not.
    """

    max_rhat: float
    min_ess: float
    divergences: int
    sampler: str = "nuts"
    pareto_k: float | None = None
    doubt: str | None = None

    def has_mixed(self, draws: int, least: float = LEAST_ESS) -> bool:
        """Whether so many `draws` in all did as well as can be asked of them."""
        enough = min(1.0, draws / _USUAL_DRAWS)
        return self.min_ess > least * enough and self.max_rhat - 1 < (WORST_RHAT - 1) / enough

    def warnings(self) -> list[str]:
        """What is wrong, in plain words; nothing if the draws can be trusted."""
        faults = []
        if not self.max_rhat < WORST_RHAT:
            faults.append(f"the chains disagree (R-hat {self.max_rhat:.3f}, above {WORST_RHAT})")
        if not self.min_ess > LEAST_ESS:
            faults.append(
                f"the draws are worth {self.min_ess:.0f} independent ones, not {LEAST_ESS}"
            )
        if self.divergences:
            faults.append(f"{self.divergences:,} trajectories diverged, so a tail may be missed")
        remedy = "Ask for more draws, state tighter priors, or choose a simpler model."
        if self.sampler == "quick" and self.doubt:
            faults, remedy = [f"the quick sampler {self.doubt}"], "Sample with NUTS."
        return [f"Do not rely on these limits: {'; '.join(faults)}. {remedy}"] * bool(faults)

    def describe(self) -> str:
        """In sentences."""
        is_nuts = self.sampler == "nuts"
        why = f", as the quick sampler {self.doubt}" * bool(is_nuts and self.doubt)
        last = f"divergences {self.divergences:,}" if is_nuts else f"Pareto k {self.pareto_k:.2f}"
        return (
            f"Drawn by {_SAMPLERS[self.sampler]}{why}. Largest R-hat {self.max_rhat:.3f}, least "
            f"effective sample size {self.min_ess:.0f}, {last}."
        )

    def to_dict(self) -> dict[str, Any]:
        """As `--json` prints it."""
        return asdict(self)


@dataclass(frozen=True, eq=False)
class Chains:
    """Drawn vectors, (chains, draws, size), and the sampler's record of each draw."""

    values: Floats
    stats: Mapping[str, np.ndarray]
    diagnostics: Diagnostics


def check_size(chains: int, draws: int) -> None:
    """Refuse a run too small to diagnose, or absurdly large."""
    if not (2 <= chains <= 64 and 100 <= draws <= limits.REPLICATIONS // chains):
        raise InputError(
            f"{chains} chains of {draws:,} draws were asked for. Give 2 to 64 chains of at least "
            f"100 draws, and at most {limits.REPLICATIONS:,} draws in all."
        )


def normalised(log_weight: Floats) -> Floats:
    """Weights that add up to 1."""
    weight = np.exp(log_weight - log_weight.max())
    return weight / weight.sum()


def effective_size(weight: Floats) -> float:
    """Kish's: how many equal weights these are worth."""
    return float(weight.sum() ** 2 / (weight @ weight))


def pareto_k(log_weight: Floats) -> float:
    """The shape of the weights' upper tail, by the estimate of Zhang and Stephens."""
    count = int(np.ceil(min(len(log_weight) / 5, 3 * np.sqrt(len(log_weight)))))
    top = np.exp(np.sort(log_weight)[-count - 1 :] - log_weight.max())
    excess = top[1:] - top[0]
    grid = np.arange(1, 31 + int(np.sqrt(count)))
    quartile = excess[int(count / 4 + 0.5) - 1]
    rates = 1 / excess[-1] + (1 - np.sqrt(len(grid) / (grid - 0.5))) / (3 * quartile)
    shapes = np.log1p(-rates[:, None] * excess).mean(axis=1)
    rate = normalised(count * (np.log(-rates / shapes) - shapes - 1)) @ rates
    k = (count * np.log1p(-rate * excess).mean() + 5) / (count + 10)
    return float(np.nan_to_num(k, nan=np.inf, posinf=np.inf))


@lru_cache(maxsize=4)
def _scores(count: int) -> Floats:
    """Blom's normal scores of the ranks 1, 1.5, 2 and so on."""
    shares = (np.arange(2, 2 * count + 1) / 2 - 0.375) / (count + 0.25)
    return np.array([*map(NormalDist().inv_cdf, shares.tolist())])


def _by_rank(draws: Floats) -> Floats:
    _, group, sizes = np.unique(draws, return_inverse=True, return_counts=True)
    return _scores(draws.size)[2 * sizes.cumsum() - sizes - 1][group].reshape(draws.shape)


def _halves(draws: np.ndarray) -> Floats:
    half = draws.shape[1] // 2
    return np.vstack([draws[:, :half], draws[:, -half:]]).astype(float)


def _variances(draws: Floats) -> tuple[float, float]:
    """Within the chains, and of the posterior."""
    within, length = draws.var(axis=1, ddof=1).mean(), draws.shape[1]
    return within, within * (length - 1) / length + draws.mean(axis=1).var(ddof=1)


def _ess(draws: Floats) -> float:
    """By Geyer's initial monotone sequence."""
    (within, whole), length = _variances(draws), draws.shape[1]
    spectrum = np.fft.rfft(draws - draws.mean(axis=1, keepdims=True), 2 * length)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[:, :length].mean(axis=0) / length
    correlation = np.append(1, 1 - (within - covariance[1:]) / whole)
    pairs = correlation[: (length - 1) // 2 * 2].reshape(-1, 2).sum(axis=1)
    last = int(np.append(pairs[:-1] > 0, False).argmin())
    time = 2 * np.minimum.accumulate(pairs[:last]).sum() - 1 + max(correlation[2 * last], 0)
    return float(draws.size / np.maximum(time, 1 / np.log10(draws.size)))


def rhat_and_ess(values: Floats) -> tuple[float, float]:
    """The largest R-hat, and the least bulk or tail size, of (chains, draws, quantities)."""
    rhats: list[float] = []
    sizes: list[float] = []
    with np.errstate(all="ignore"):
        for draws in np.moveaxis(values, -1, 0):
            halves = _halves(draws)
            bulk, folded = _by_rank(halves), _by_rank(np.abs(halves - np.median(halves)))
            rhats += [np.sqrt(b / a) for a, b in map(_variances, (bulk, folded))]
            tails = (_halves(draws <= edge) for edge in np.quantile(draws, [0.05, 0.95]))
            sizes += map(_ess, (bulk, *tails))
    rhat = np.nan_to_num(rhats, nan=np.inf, posinf=np.inf).max()
    return float(rhat), float(np.nan_to_num(sizes).min())
