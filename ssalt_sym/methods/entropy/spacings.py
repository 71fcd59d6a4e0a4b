"""Estimates of entropy from the spacings of an ordered sample."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from ssalt_sym.arrays import Floats, as_floats
from ssalt_sym.display import plural
from ssalt_sym.errors import InputError, NotEstimableError, require_choice

ESTIMATORS = {"vasicek": "Vasicek", "van-es": "van Es", "correa": "Correa"}
EDGES = ("rank", "value")
MOST_WORK = 2 * 10**10  # passes over one value; about a minute


@dataclass(frozen=True)
class Window:
    """The `size` m of the ranks i - m to i + m, and Correa's rule for those beyond the sample."""

    size: int
    edges: str = "rank"

    @classmethod
    def checked(cls, values: int, size: int | None, edges: str) -> "Window":
        """The window for a sample of so many `values`; by default the rounded cube root."""
        edges, widest = require_choice("edge rule", edges, EDGES), (values - 1) // 2
        if widest < 1:
            raise NotEstimableError(
                f"Entropy cannot be estimated from {plural(values, 'value')}. Give 3 or more."
            )
        if size is None:
            size = min(round(values ** (1 / 3)), widest)
        if not (isinstance(size, Integral) and 1 <= int(size) <= widest):
            raise InputError(
                f"The window is {size!r}, but must be a whole number below half the sample size. "
                f"Give 1 to {widest:,}, or leave it out."
            )
        return cls(int(size), edges)

    def entropy(self, estimator: str, ordered: Floats) -> Floats:
        """The estimate for each sorted sample along the last axis. Ties may make it non-finite."""
        from scipy.stats import differential_entropy  # slow to import

        with np.errstate(all="ignore"):
            if estimator == "correa":
                return self._correa(ordered)
            method = estimator.replace("-", " ")
            return differential_entropy(ordered, window_length=self.size, axis=-1, method=method)

    def _correa(self, ordered: Floats) -> Floats:
        # SciPy has only the "value" rule, and holds all the windows in memory at once.
        n, m = ordered.shape[-1], self.size
        span = ordered[..., -1:] - ordered[..., :1]
        ordered = ordered / span  # so that no unit of time makes a square overflow
        padded = ordered[..., np.arange(-m, n + m).clip(0, n - 1)]
        rank, steps = np.arange(n), np.zeros(n)
        total, squares, products = np.zeros((3, *ordered.shape))
        for offset in range(-m, m + 1):
            gap = padded[..., m + offset : m + offset + n] - ordered
            step = (rank + offset).clip(0, n - 1) - rank if self.edges == "rank" else offset
            steps += step
            total += gap
            squares += gap * gap
            products += gap * step
        mean = total / (2 * m + 1)
        density = (products - mean * steps) / (n * (squares - mean * total))
        return np.log(span / density).mean(axis=-1)


def sample_entropy(
    values: ArrayLike, *, estimator: str = "vasicek", window: int | None = None, edges: str = "rank"
) -> float:
    """An estimate of the entropy -E ln f(X), in nats, from n values in any order.

    estimator: "vasicek", the mean of ln(n (X[i+m] - X[i-m]) / 2m); "van-es", the mean of
        ln(X[i+m] - X[i]) plus 1/m + ... + 1/n; or "correa", minus the mean log of the
        least-squares slope of rank / n on value over the ranks i - m to i + m.
    window: m, below n / 2. By default the cube root of n, rounded.
    edges: past the sample's ends, Correa's window repeats the end's "value" alone, as Park, Yoon
        and Cho print it, or its "rank" too, which gives their Table 4.1.
    """
    estimator = require_choice("estimator", estimator, ESTIMATORS)
    sample = as_floats("The sample", values)
    if sample.ndim != 1 or not np.isfinite(sample).all():
        raise InputError("The sample must be one list of finite numbers. Remove any others.")
    chosen = Window.checked(len(sample), window, edges)
    if estimator == "correa" and len(sample) * 2 * chosen.size > MOST_WORK:
        raise InputError("Correa's estimator would take minutes. Give a smaller window.")
    entropy = float(chosen.entropy(estimator, np.sort(sample)))
    if not np.isfinite(entropy):
        raise NotEstimableError(
            f"Tied values fill a window of {chosen.size}, so {ESTIMATORS[estimator]}'s estimate "
            "is infinite. Give a wider window, or use entropy_test, which allows for rounding."
        )
    return entropy
