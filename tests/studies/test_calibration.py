"""Simulation-based calibration (Talts and others), and sampling on every public data set."""

from functools import partial

import numpy as np
import pytest
from reference import PUBLIC, SCHEDULE, public_data
from scipy import stats

import ssalt_bayes as sb
import ssalt_sym as ss
from ssalt_bayes.priors.joint import joint_prior
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.studies import run_chunks

TESTS, UNITS, STOP = 100, 30, 2.2
UNDER_A_LAW = {"scale": (1.5, 6), "acceleration_factor": (2, 10)}
MODELS = {
    "Weibull, CE, power law": (
        ss.Model("weibull", "ce", "power"),
        UNDER_A_LAW | {"shape": (0.8, 3)},
    ),
    "Lognormal, TFR, power law": (
        ss.Model("lognormal", "tfr", "power"),
        UNDER_A_LAW | {"sigma": (0.5, 1.5)},
    ),
    "Exponential, TRV, ordered": (
        ss.Model("exponential", "trv", ordered=True),
        {"scale_1": (1.5, 6), "alpha_1": (0.2, 1.2), "alpha_2": (0.2, 1.2)},
    ),
    "Threshold, linear law": (
        ss.Model("exponential2", law="linear"),
        UNDER_A_LAW | {"threshold": (0.1, 0.5)},
    ),
    "Weibull, one-shot": (ss.Model("weibull"), {"scale": (1.5, 6), "shape": (0.8, 3)}),
}


def ranks(name, rng, size):
    """Where the truth lies among the draws, for each parameter and for B10."""
    (model, priors), found = MODELS[name], []
    schedule = ss.Schedule(stress=[300]) if "one-shot" in name else SCHEDULE
    coordinates, use = Coordinates.of(model, [schedule]), ss.Schedule(stress=[300])
    prior = joint_prior(coordinates, priors)
    for _ in range(size):
        truth = {key: value[0] for key, value in prior.draw(rng, 1).items()}
        life = model.distribution(truth, schedule)
        if "one-shot" in name:
            ages = np.linspace(0.5, 3, 6)
            data = ss.LifeData.from_one_shot(ages, 10, rng.binomial(10, life.cdf(ages)), stress=300)
        else:
            lives = life.sample(UNITS, rng)
            data = ss.LifeData.from_times(np.minimum(lives, STOP), lives <= STOP, schedule=schedule)
        settings = {"seed": int(rng.integers(2**32)), "draws": 250, "chains": 2}
        try:
            drawn = sb.sample(model, data, priors=priors, **settings)
        except ss.InputError as error:  # a choice made on the data alone leaves the ranks uniform
            assert "prior on threshold" in str(error)
            continue
        b10 = Distribution(coordinates, *coordinates.point(truth), use).quantile(0.1)
        shares = [np.mean(drawn.draws[key] < truth[key]) for key in truth]
        found.append([*shares, np.mean(drawn.at(300).quantile(0.1) < b10)])
    return found


@pytest.mark.study
@pytest.mark.parametrize("name", MODELS)
def test_ranks_of_the_truth_are_uniform(name):
    found = np.concatenate(run_chunks(partial(ranks, name), TESTS, chunk=5, seed=0))
    least = min(stats.kstest(column, "uniform").pvalue for column in found.T)
    inside = np.mean(np.abs(found[:, -1] - 0.5) < 0.45)
    print(f"\n| {name} | {len(found)} | {found.shape[1]} | {least:.2g} | {inside:.0%} |")
    assert least > 0.01 / found.shape[1]


@pytest.mark.study
@pytest.mark.parametrize("name", PUBLIC)
def test_public_data_sample_cleanly(reference_data, name):
    (usual, use), data = PUBLIC[name], public_data(reference_data, name)
    stepped = data.schedules[0].steps > 1
    others = [
        ("exponential", "ce"),
        ("weibull", "ce"),
        ("lognormal", "ce"),
        *[("weibull", "tfr")] * stepped,
    ]
    models = [
        ss.Model(**usual.to_dict() | {"family": family, "rule": rule}) for family, rule in others
    ]
    runs = [
        sb.sample(model, data, use_stress=None if model.law == "free" else use).diagnostics
        for model in [*models, *[ss.Model()] * bool(use)]
    ]
    rhat, ess, divergences = np.array([[*one.to_dict().values()] for one in runs]).T
    print(
        f"\n| {name} | {len(runs)} | {rhat.max():.3f} | {ess.min():.0f} | {divergences.sum():.0f} |"
    )
    assert not [one for one in runs if one.warnings()]
