"""The cumulative Kullback-Leibler divergence of an exponential step-stress model from the data."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import spence, xlogy

from ssalt_sym.arrays import Floats, as_floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.errors import InputError
from ssalt_sym.methods.aging.samples import Samples


def cumulative_kls(samples: Samples, scales: Floats) -> Floats:
    """The divergence for each sample, from its row of `scales`.

    Between two knots F is constant and the hazard is 1 / theta. There the integral of 1 - G is
    theta times the rise of G, and that of -ln G is theta times the fall of Li2(1 - G).
    """
    starts = np.tile(samples.steps.start, (len(samples), 1))
    times = np.hstack([starts, samples.time])
    order = times.argsort(axis=1, kind="stable")
    knots = np.take_along_axis(times, order, axis=1)
    surviving = np.take_along_axis(samples.surviving, (order >= starts.shape[1]).cumsum(axis=1), 1)
    theta = np.take_along_axis(scales, (order < starts.shape[1]).cumsum(axis=1) - 1, axis=1)
    width = np.diff(np.minimum(knots, samples.horizon[:, None]), append=samples.horizon[:, None])
    model = -np.expm1(-np.insert((width / theta).cumsum(axis=1), 0, 0, axis=1))
    empirical, finite = 1 - surviving, np.where(width < np.inf, width, 0)
    own = finite * (xlogy(empirical, empirical) + surviving)
    return (own - theta * (empirical * np.diff(spence(model)) + np.diff(model))).sum(axis=1)


def cumulative_kl(data: LifeData, scales: ArrayLike) -> float:
    """The integral of F ln(F / G) - F + G, in the data's unit of time. It is 0 only if F = G.

    F is the empirical (Kaplan-Meier) CDF, and G that of exponential lives with one of `scales` in
    each step reached. If units are still running at the end, the integral stops there. Otherwise it
    is the integral of F ln(F / G), plus the mean under F, less the mean under G.
    """
    samples, values = Samples.of(data), as_floats("The scales", scales).ravel()
    if len(values) != len(samples.steps) or not (np.isfinite(values) & (values > 0)).all():
        raise InputError(
            f"Give a finite scale above 0 for each step that a unit reached: {len(samples.steps)} "
            "in all."
        )
    return float(cumulative_kls(samples, values[None])[0])
