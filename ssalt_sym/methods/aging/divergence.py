"""The cumulative Kullback-Leibler divergence of an exponential step-stress model from the data."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from scipy.special import spence, xlogy

from ssalt_sym.arrays import Floats, as_floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.errors import InputError
from ssalt_sym.life_model import Model
from ssalt_sym.methods.aging.samples import WHO, Samples
from ssalt_sym.methods.scope import plain_data

F, G, _S = sp.symbols("F G S", positive=True)
INTEGRAND = F * sp.log(F / G) - F + G
"""The definition, for an empirical CDF F and a model's CDF G."""


@cache
def _over_a_gap() -> tuple[Callable[..., Any], Callable[..., Any]]:
    """The share that survives a gap in which F and the scale are constant, and the integral.

    Both take the gap's width and scale; the second also F, and the survival at its two ends.
    The integrand tends to a constant as the survival S falls to 0. The rest is integrated over S,
    with dt = -dS / (h S), and so has a finite integral over an endless last gap.
    """
    from sympy.integrals.manualintegrate import manualintegrate  # slow to import

    life = Model("exponential").derive(steps=1)
    width, (scale,), ends = life.t, life.parameters, sp.symbols("S_start S_end")
    integrand = sp.expand_log(INTEGRAND).xreplace({G: 1 - _S})
    steady = integrand.subs(_S, 0)
    rest = sp.expand((integrand - steady) / (-life.hazard * _S))
    # SymPy integrates the logarithm on its real branch only if it is written as a polylogarithm.
    primitive = manualintegrate(rest.subs(sp.log(1 - _S), -sp.polylog(1, _S, evaluate=False)), _S)
    integral = steady * width + primitive.subs(_S, ends[1]) - primitive.subs(_S, ends[0])
    numeric = integral.subs(F * sp.log(F), sp.Function("xlogy")(F, F)).replace(
        sp.polylog(2, wild := sp.Wild("z"), evaluate=False), sp.Function("spence")(1 - wild)
    )
    modules = [{"spence": spence, "xlogy": xlogy, "exp": np.exp}]
    return (
        sp.lambdify([width, scale], life.survival, modules),
        sp.lambdify([width, scale, F, *ends], numeric, modules),
    )


def cumulative_kls(samples: Samples, scales: Floats) -> Floats:
    """The divergence for each sample, from its row of `scales`, summed gap by gap."""
    starts = np.tile(samples.steps.start, (len(samples), 1))
    times = np.hstack([starts, samples.time])
    order = times.argsort(axis=1, kind="stable")
    knots = np.take_along_axis(times, order, axis=1)
    surviving = np.take_along_axis(samples.surviving, (order >= starts.shape[1]).cumsum(axis=1), 1)
    theta = np.take_along_axis(scales, (order < starts.shape[1]).cumsum(axis=1) - 1, axis=1)
    width = np.diff(np.minimum(knots, samples.horizon[:, None]), append=samples.horizon[:, None])
    survival, integral = _over_a_gap()
    model = np.insert(survival(width, theta).cumprod(axis=1), 0, 1, axis=1)
    finite = np.where(width < np.inf, width, 0)  # in an endless gap F is 1, and the constant 0
    return integral(finite, theta, 1 - surviving, model[:, :-1], model[:, 1:]).sum(axis=1)


def cumulative_kl(data: LifeData, scales: ArrayLike) -> float:
    """The integral of F ln(F / G) - F + G, in the data's unit of time. It is 0 only if F = G.

    F is the empirical (Kaplan-Meier) CDF, and G that of exponential lives with one of `scales` in
    each step reached. If units are still running at the end, the integral stops there. Otherwise it
    is the integral of F ln(F / G), plus the mean under F, less the mean under G.
    """
    samples, values = Samples.of(plain_data(data, WHO)), as_floats("The scales", scales).ravel()
    if len(values) != len(samples.steps) or not (np.isfinite(values) & (values > 0)).all():
        raise InputError(
            f"Give a finite scale above 0 for each step that a unit reached: {len(samples.steps)} "
            "in all."
        )
    return float(cumulative_kls(samples, values[None])[0])
