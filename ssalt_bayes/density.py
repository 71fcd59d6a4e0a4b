"""A PyMC model as one compiled function of one vector, and a normal approximation to it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.errors import NotEstimableError

Warp = Callable[[Any, Callable[[Any], Any], Any], tuple[Any, Any]]
"""A change of variable, as a graph: the model's unconstrained vector and the log Jacobian.

It takes the sampler's vector; a function that rewrites any of the model's variables as if that
vector were the model's own; and two switches, each 0 or 1.
"""

_SWITCHES = ((0.0, 0.0), (1.0, 0.0), (1.0, 1.0))
_PROBES = 200


def _mode() -> Any:
    """C where there is a compiler: it is cached between runs, and Numba starts more slowly."""
    from pytensor import config
    from pytensor.compile.mode import Mode, get_mode

    mode = Mode("cvm", "fast_run") if config.cxx else get_mode("NUMBA")
    # Nothing here needs BLAS, and these rewrites warn if they do not find it.
    return mode.excluding("BlasOpt", "local_usmm")


class Density:
    """The log density and its gradient, seen through `warp` as `switches` set it."""

    def __init__(self, model: Any, wanted: Any, warp: Warp | None) -> None:
        import pytensor
        import pytensor.tensor as pt
        from pymc.pytensorf import compile, rewrite_pregrad

        self.choices = [np.array(one) for one in _SWITCHES[: None if warp else 1]]
        self.switches = self.choices[0]
        self._model, self._initial = model, model.initial_point(random_seed=0)
        self._inputs = flat, switches = pt.dvector("flat"), pt.dvector("switches")
        self._own, log_jacobian = flat, 0.0
        if warp:
            self._own, log_jacobian = warp(flat, self._rewritten, switches)
        logp = rewrite_pregrad(self._of_own([model.logp()])[0] + log_jacobian)
        outputs = [logp, pytensor.grad(logp, flat), self._rewritten(wanted)]
        self._function = compile(
            list(self._inputs), outputs, mode=_mode(), on_unused_input="ignore"
        )
        self._function.trust_input = True
        self._function.vm.allow_gc = False

    def _of_own(self, outputs: list[Any]) -> list[Any]:
        from pytensor.graph.replace import graph_replace

        pieces, size = {}, 0
        for variable in self._model.value_vars:
            shape = self._initial[variable.name].shape
            piece = self._own[size : size + shape[0]] if shape else self._own[size]
            pieces[variable], size = piece, size + int(np.prod(shape))
        return list(graph_replace(outputs, pieces, strict=False))

    def _rewritten(self, variable: Any) -> Any:
        return self._of_own(self._model.replace_rvs_by_values([variable]))[0]

    def __call__(self, flat: Floats) -> tuple[float, Floats]:
        value, gradient, _ = self._function(flat, self.switches)
        return float(value), gradient

    def flatten(self, start: Mapping[Any, float]) -> Floats:
        """The model's vector with these values for some variables, and its own for the rest."""
        values = dict(self._initial)
        for variable, value in start.items():
            if transform := self._model.rvs_to_transforms[variable]:
                moved = transform.forward(np.float64(value), *variable.owner.inputs)
                value = moved.eval(mode="FAST_COMPILE")
            if np.isfinite(value):
                values[self._model.rvs_to_values[variable].name] = value
        return np.concatenate([np.ravel(values[v.name]) for v in self._model.value_vars])

    def wanted(self, vectors: Floats) -> Floats:
        """The wanted variable at each of `vectors`, (chains, draws, size)."""
        return np.array([[self._function(x, self.switches)[2] for x in chain] for chain in vectors])


@dataclass(frozen=True, eq=False)
class Normal:
    """The law of centre + factor @ z, for standard normal z."""

    centre: Floats
    factor: Floats

    def refitted(self, draws: Floats) -> "Normal":
        """The one that matches `draws`, (draws, size)."""
        z = np.linalg.solve(self.factor, (draws - self.centre).T)
        spread = np.linalg.cholesky(np.cov(z) + 1e-6 * np.eye(len(z)))
        return Normal(self.centre + self.factor @ np.median(z, axis=1), self.factor @ spread)


def _laplace(density: Density, starts: list[Floats]) -> Normal | None:
    """From the mode and the curvature there."""
    from scipy.optimize import minimize

    def cost(flat: Floats) -> tuple[float, Floats]:
        value, gradient = density(flat)
        return (-value, -gradient) if np.isfinite(value + gradient.sum()) else (np.inf, 0 * flat)

    best = min((minimize(cost, start, jac=True) for start in starts), key=lambda end: end.fun)
    if not np.isfinite(best.fun):
        return None
    spread = np.sqrt(np.abs(np.diag(best.hess_inv)))
    steps = 1e-4 * np.diag(spread)
    bend = np.array([cost(best.x + h)[1] - cost(best.x - h)[1] for h in steps]) * spread / 2e-4
    curvature, axes = np.linalg.eigh((bend + bend.T) / 2)
    return Normal(best.x, spread[:, None] * axes / np.sqrt(np.maximum(np.abs(curvature), 1e-4)))


def approximate(density: Density, starts: list[Floats]) -> tuple[Normal, float]:
    """Set the switches at which the density is most nearly normal, and return that normal.

    Nearness is the evidence lower bound, with the worst few of its terms capped. The second result
    is the standard deviation of the log of the density over the normal: 0 for a perfect match.
    """
    z = np.random.default_rng(0).standard_normal((_PROBES, len(starts[0])))
    found = []
    for switches in density.choices:
        density.switches = switches
        if normal := _laplace(density, starts):
            values = np.array([density(normal.centre + normal.factor @ one)[0] for one in z])
            capped = np.fmax(values, density(normal.centre)[0] - 100 - len(normal.centre))
            bound = capped.mean() + np.linalg.slogdet(normal.factor)[1]
            found.append((bound, switches, normal, np.std(capped + (z**2).sum(axis=1) / 2)))
    if not found:
        raise NotEstimableError(
            "The data are impossible, to floating-point precision, wherever the priors allow. "
            "Check the units of the priors, or widen them."
        )
    _, density.switches, normal, misfit = max(found, key=lambda one: one[0])
    return normal, float(misfit)
