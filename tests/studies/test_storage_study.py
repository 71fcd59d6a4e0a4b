"""The figures in docs/storage.md: run with `pytest -m study -s`."""

from functools import partial

import numpy as np
import pytest
from scipy.stats import chi2

from derivations.wang_ma.simulation import DESIGNS, RARE, coordinates_of, minimum_of
from ssalt_sym.display import Table
from ssalt_sym.inference.bounds.intervals import Bounds, limits_of
from ssalt_sym.inference.targets import QuantileTarget
from ssalt_sym.methods.storage.chi_square import maximise_likelihood, minimise_chi_square
from ssalt_sym.methods.storage.fit_tests import calibrated_test, paper_statistic
from ssalt_sym.methods.storage.intervals import chi_square_limits
from ssalt_sym.numeric.life_in_use import LifeInUse
from ssalt_sym.studies import run_chunks

pytestmark = pytest.mark.study

EVERY = DESIGNS | {"reliable": RARE}
RUNS = 1000
RESAMPLES = 199
ERROR = 100 * np.sqrt(0.05 * 0.95 / RUNS)


def percent(hits):
    return round(100 * float(np.mean(hits)), 1)


def p_values(design, family, rng, size):
    """The paper's, the binomial chi-square's and the bootstrap's, for tests that have an MLE."""
    groups, coordinates = design.groups, coordinates_of(family)
    failed = design.draw(rng, size)
    mle = maximise_likelihood(coordinates, groups, failed)
    pooled = groups.pool(failed, "tested")
    least = paper_statistic(groups, pooled, minimise_chi_square(coordinates, groups, pooled))
    paper = chi2.sf(least, len(groups) - coordinates.size - 1)
    found = []
    for at in np.flatnonzero(mle.optimum.found)[:, None]:
        seed = int(rng.integers(2**32))
        test = calibrated_test(groups, failed[at], mle.take(at), RESAMPLES, seed)
        found.append((paper[at[0]], test.chi_square_p_value, test.p_value or 1))
    return found


def rejections(design, family):
    chunks = run_chunks(partial(p_values, design, family), RUNS, chunk=250, seed=0)
    return [percent(column <= 0.05) for column in np.concatenate(chunks).T]


def test_only_the_calibrated_test_has_its_size_in_every_design():
    rows = [
        [name, *rejections(design, "weibull"), *rejections(design, "exponential")]
        for name, design in EVERY.items()
    ]
    tests = ["paper", "chi-square", "calibrated"]
    header = ["design", *(f"{kind}: {test}" for kind in ("size", "power") for test in tests)]
    print(Table(f"\nRejections at 5% in {RUNS:,} tests (%)", header, rows))
    paper, _, calibrated = np.array([row[1:4] for row in rows]).T
    assert (np.abs(calibrated - 5) < 4 * ERROR).all()
    assert (paper[:-1] < 1).all()
    assert paper[-1] > 5 + 4 * ERROR


def life_figures(design):
    """For the storage life at 90% reliability, in the tests where both methods have an estimate."""
    groups, truth = design.groups, design.life.quantile(0.1)
    failed = design.draw(np.random.default_rng(0), RUNS)
    mle = maximise_likelihood(coordinates_of(), groups, failed)
    pooled, minimum = minimum_of(design, failed)
    both = np.flatnonzero(mle.optimum.found & minimum.optimum.found)
    mle, minimum = mle.take(both), minimum.take(both)
    target = QuantileTarget(LifeInUse(coordinates_of(), 1.0), 0.1)
    lives = [np.exp(target.working(one.optimum.point)[0]) for one in (mle, minimum)]
    errors = [percent(np.sqrt(np.mean((life / truth - 1) ** 2))) for life in lives]

    rise = design.critical_value(0.95) - paper_statistic(groups, pooled[both], minimum)
    exist = np.flatnonzero(rise > 0)
    limits = [limits_of(mle, target, Bounds(method="profile"))[:, 1:]]
    for others in ("profiled", "fixed"):
        limits.append(np.full((len(both), 2), np.nan))
        limits[-1][exist] = chi_square_limits(minimum.take(exist), target, rise[exist], others)
    covered = [percent((low <= truth) & (truth <= high)) for low, high in map(np.transpose, limits)]
    lowest = [percent(np.nanmedian(np.maximum(one[:, 0], 0)) / truth) for one in limits[:2]]
    return [len(both), *errors, *covered, percent(rise <= 0), *lowest]


def test_the_likelihood_bounds_hold_their_level_and_the_papers_do_not():
    rows = [[name, *life_figures(design)] for name, design in EVERY.items()]
    header = ["design", "tests", "error: MLE", "paper", "covered: MLE", "profiled", "fixed"]
    header += ["empty", "median lower bound: MLE", "profiled"]
    print(Table("\nStorage life at 90% reliability, with 95% bounds (%)", header, rows))
    mle, profiled, fixed = np.array([row[4:7] for row in rows]).T
    assert (np.abs(mle - 95) < 5 * ERROR).all()
    assert (profiled[:-1] > 98).all()
    assert max(profiled[-1], fixed[-1]) < 95 - 4 * ERROR
