"""Rules of quadrature."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ssalt_sym.arrays import Floats

LEVELS = np.exp([-19, -12, -8, -5, -3, -1.5, -0.5, 0.3, 1, 1.6, 2.2, 2.8, 3.4, 4, 4.7, 5.4])
"""The cumulative hazards at which the panels of an integral over life end."""
ORDER = 8


@cache
def gauss(count: int) -> tuple[Floats, Floats]:
    """The nodes and weights of the Gauss-Legendre rule on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


class TanhSinh(NamedTuple):
    """Nodes, also as their `logits`, which keep their digits near 1."""

    fractions: Floats
    logits: Floats
    weights: Floats


@cache
def tanh_sinh(count: int, reach: float) -> TanhSinh:
    """The rule of Takahasi and Mori, which takes an integrand that is infinite at an end."""
    grid, spacing = np.linspace(-reach, reach, count, retstep=True)
    logits = np.pi * np.sinh(grid)
    weights = spacing * np.pi * np.cosh(grid) / (2 + 2 * np.cosh(logits))
    return TanhSinh(1 / (1 + np.exp(-logits)), logits, weights)


def log_panels(edges: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights, (samples, nodes), in log time between each sample's edges."""
    x, w = gauss(ORDER)
    logs = np.log(np.sort(edges, axis=1))[:, :, None]
    width = np.diff(logs, axis=1)
    nodes = np.exp(logs[:, :-1] + width * x)
    return nodes.reshape(len(edges), -1), (nodes * width * w).reshape(len(edges), -1)
