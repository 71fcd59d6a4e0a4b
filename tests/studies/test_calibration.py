"""Simulation-based calibration (Talts and others) of both samplers."""

from functools import partial

import numpy as np
import pytest
from reference import SCHEDULE
from scipy import stats

import ssalt_bayes as sb
import ssalt_sym as ss
from ssalt_bayes import compat
from ssalt_bayes.density import Density
from ssalt_bayes.graph import Graph
from ssalt_bayes.posterior_modes import Peaks
from ssalt_bayes.priors.joint import joint_prior
from ssalt_bayes.progress import Progress
from ssalt_bayes.samplers import nuts
from ssalt_bayes.samplers.proposal import adapt
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.life_likelihood import LifeLikelihood
from ssalt_sym.numeric.rows import Rows
from ssalt_sym.studies import run_chunks

pytestmark = pytest.mark.study

TESTS, UNITS, STOP = 1000, 30, 2.2
SIZE = {"draws": 250, "chains": 2}
USE = ss.Schedule(stress=[300])
UNDER_A_LAW = {"scale": (1.5, 6), "acceleration_factor": (2, 10)}
MODELS = {
    "weibull": (ss.Model("weibull", "ce", "power"), UNDER_A_LAW | {"shape": (0.8, 3)}),
    "ordered": (
        ss.Model("exponential", "trv", ordered=True),
        {"scale_1": (1.5, 6), "alpha_1": (0.2, 1.2), "alpha_2": (0.2, 1.2)},
    ),
    "lognormal": (ss.Model("lognormal", "tfr", "power"), UNDER_A_LAW | {"sigma": (0.5, 1.5)}),
    "threshold": (ss.Model("exponential2", law="linear"), UNDER_A_LAW | {"threshold": (0.1, 0.5)}),
}


def prior_of(name):
    model, priors = MODELS[name]
    return joint_prior(Coordinates.of(model, [SCHEDULE]), priors)


def truth_and_lives(prior, rng):
    truth = {key: value[0] for key, value in prior.draw(rng, 1).items()}
    return truth, prior.coordinates.model.distribution(truth, SCHEDULE).sample(UNITS, rng)


def ranks(prior, truth, draws):
    """Where the truth lies among the draws, for each parameter and for B10."""
    coordinates = prior.coordinates
    b10 = [
        Distribution(coordinates, coordinates.point(x), USE).quantile(0.1) for x in (draws, truth)
    ]
    return [*(np.mean(draws[key] < truth[key]) for key in truth), np.mean(b10[0] < b10[1])]


def judge(label, found, more):
    least = min(stats.kstest(column, "uniform").pvalue for column in found.T)
    inside = np.mean(np.abs(found[:, -1] - 0.5) < 0.45)
    print(f"\n| {label} | {len(found)} | {least:.2g} | {inside:.1%} | {more}")
    assert least > 0.01 / found.shape[1]


def quickly(name, rng, size):
    (model, priors), prior, found = MODELS[name], prior_of(name), []
    for _ in range(size):
        truth, lives = truth_and_lives(prior, rng)
        data = ss.LifeData.from_times(np.minimum(lives, STOP), lives <= STOP, schedule=SCHEDULE)
        seed = int(rng.integers(2**32))
        try:
            drawn = sb.sample(model, data, priors=priors, seed=seed, sampler="quick", **SIZE)
        except ss.InputError as error:  # a choice made on the data alone leaves the ranks uniform
            assert "prior on threshold" in str(error)
            continue
        doubts = bool(drawn.diagnostics.doubt), len(drawn.conflicts) / len(priors)
        found.append([*ranks(prior, truth, drawn.draws), *doubts])
    return found


@pytest.mark.parametrize("name", MODELS)
def test_quick_sampler_ranks_the_truth_uniformly(name):
    found = np.concatenate(run_chunks(partial(quickly, name), TESTS, chunk=50, seed=0))
    doubted, conflicts = found[:, -2:].mean(axis=0)
    judge(f"{name}, quick", found[:, :-2], f"in doubt {doubted:.1%}; conflicts {conflicts:.1%}")


@pytest.mark.parametrize("name", ["weibull", "ordered"])
def test_nuts_ranks_the_truth_uniformly(name):
    """The tests are inspected, so only their counts differ, and one compiled model serves all."""
    pm, prior, rng = compat.import_pymc(), prior_of(name), np.random.default_rng(0)
    from ssalt_bayes.pymc_model import build

    edges = np.append(np.linspace(0, STOP, 12), np.inf)
    data = ss.LifeData(edges[:-1], edges[1:], schedule=SCHEDULE)
    density = Density(prior, LifeLikelihood(Layout(prior.coordinates, data.steps), Rows.of(data)))
    with np.errstate(all="ignore"):
        proposal = adapt(density, Peaks(density, prior.draw_working(rng, 100)).normals())[0]
    with build(pm.Model(), density) as model:
        rows = density.likelihood.loglik(Graph(prior.parameters(pm.math.stack(model.free_RVs))))
        pm.Potential("further", (pm.Data("more", np.zeros(len(edges) - 1)) * rows).sum())
    compiled, found, diverged = (
        nuts.compile_model(nuts.straightened(model, proposal), Progress("")),
        [],
        0,
    )

    def working(posterior):
        return nuts.working_at(proposal, posterior["z"].to_numpy())[0]

    for seed in range(TESTS):
        truth, lives = truth_and_lives(prior, rng)
        counted = compiled.with_data(more=np.histogram(lives, edges)[0] - 1.0)
        run = nuts.run_nuts(counted, working, np.array, seed=seed, progress=Progress(""), **SIZE)
        found.append(ranks(prior, truth, prior.values(np.vstack(run.values))))
        diverged += bool(run.diagnostics.divergences)
    judge(f"{name}, NUTS", np.array(found), f"{diverged} with divergences")
