"""The tails of calibrated bounds on a reliability, a mean and a law's coefficient.

NumPy alone draws the tests: in ovens, on ramps, and with two failure modes.
"""

from functools import partial

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from small_tests import TAILS, tail_misses

import ssalt_sym as ss
from ssalt_sym.studies import run_chunks

TESTS = 600
KELVIN, ENERGY, EXPONENT = np.repeat([358.0, 378.0, 398.0], 10), 0.7, 3.0
RATES = np.array([1.0, 2.5])


def ovens(rng):
    """The scale is 1 in use, at 328 K, and half the units are expected to fail."""
    scale = np.exp(ENERGY / 8.617333262e-5 * (1 / KELVIN - 1 / 328))
    times, stop = scale * rng.weibull(2, len(scale)), 0.03
    data = ss.LifeData.from_times(np.minimum(times, stop), times <= stop, stress=KELVIN)
    return ss.Model(law="arrhenius", temperature_unit="K"), data, 328


def ramps(rng):
    """The scale is 1 in use, at stress 1."""
    profile = np.repeat([0, 1], 10)
    times = (rng.weibull(2, 20) * (EXPONENT + 1) / RATES[profile] ** EXPONENT) ** (
        1 / (EXPONENT + 1)
    )
    schedules = [ss.Schedule(stress=[0], rate=[rate]) for rate in RATES]
    return (
        ss.Model(law="power"),
        ss.LifeData.from_times(times, schedule=schedules, profile=profile),
        1,
    )


def modes(rng):
    lives = np.array([2 * rng.weibull(1, 30), rng.weibull(3, 30)])
    time, stop = lives.min(axis=0), 1.1
    mode = np.where(time <= stop, np.array(["a", "b"])[lives.argmin(axis=0)], "")
    data = ss.LifeData.from_times(np.minimum(time, stop), time <= stop, mode=mode)
    return ss.Model(by_mode=True), data, None


DESIGNS = {
    "ovens": (ovens, lambda t: t**2, ("activation_energy", ENERGY)),
    "ramps": (ramps, lambda t: t**2, ("exponent", EXPONENT)),
    "modes": (modes, lambda t: t / 2 + t**3, None),
}


def misses(name, rng, size):
    """(tests, targets, lower and upper, TAILS). The reliability is that at the true B10."""
    draw, hazard, coefficient = DESIGNS[name]
    b10 = brentq(lambda t: hazard(t) + np.log(0.9), 0, 9)
    mean = quad(lambda t: np.exp(-hazard(t)), 0, 30)[0]
    found = np.full((size, 3, 2, len(TAILS)), np.nan)
    for one in found:
        model, data, use = draw(rng)
        try:
            life = (fit := model.fit(data)).at(use)
        except ss.NotEstimableError:
            continue
        one[0] = tail_misses(partial(life.reliability_interval, b10), life.reliability(b10), 0.9)
        one[1] = tail_misses(life.mean_interval, life.mean(), mean)
        if coefficient:
            interval = partial(fit.interval, coefficient[0])
            one[2] = tail_misses(interval, interval(method="wald").estimate, coefficient[1])
        else:
            one[2] = tail_misses(partial(life.quantile_interval, 0.1), life.quantile(0.1), b10)
    return found


@pytest.mark.study
@pytest.mark.parametrize("name", DESIGNS)
def test_coverage(name):
    found = np.concatenate(run_chunks(partial(misses, name), TESTS, chunk=50, seed=len(name)))
    shares, answered = np.nanmean(found, axis=0), np.isfinite(found[:, 0, 0, 0]).sum()
    last = (DESIGNS[name][2] or ["B10"])[0]
    for target, sides in zip(("reliability", "mean", last), shares, strict=True):
        cells = ("/".join(f"{100 * x:.1f}" for x in side) for side in sides)
        print(f"\n| {name} | {target} |", " | ".join(cells), f"| {TESTS - answered} |", flush=True)
    assert (shares < TAILS + 3 * np.sqrt(TAILS * (1 - TAILS) / answered)).all()
