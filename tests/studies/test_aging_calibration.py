"""The size and power of the ratio test, and the coverage of the bounds: docs/aging-intensity.md."""

from functools import partial

import numpy as np
import pytest

import ssalt_sym as ss
from ssalt_sym.methods.aging import Smoothing, resampling
from ssalt_sym.methods.aging.estimator import estimate_scales
from ssalt_sym.methods.aging.samples import Samples
from ssalt_sym.numeric.scheme import Scheme
from ssalt_sym.studies import run_chunks

pytestmark = pytest.mark.study
TESTS, DRAWS = 1000, 199

# The boundary, change times, true scales, units, stopping time, and the ratio that is tested.
DESIGNS = {
    "80 units": ("reflect", [18.2], [33, 7], 80, np.inf, 7 / 33),
    "80 units, log": ("log", [18.2], [33, 7], 80, np.inf, 7 / 33),
    "25 units": ("reflect", [18.2], [33, 7], 25, np.inf, 7 / 33),
    "80 units, stopped at 26": ("reflect", [18.2], [33, 7], 80, 26, 7 / 33),
    "three steps, joint test": ("reflect", [15, 23], [36, 12, 4], 60, np.inf, 1 / 3),
    "80 units, false ratio": ("reflect", [18.2], [33, 7], 80, np.inf, 14 / 33),
}


def outcomes(design, rng, size):
    """As fit_by_aging, less its slower checks of the model."""
    boundary, changes, scales, units, stop, ratio = design
    schedule, smoothing = ss.Schedule(changes), Smoothing(boundary=boundary)
    named = {f"scale_{j}": scale for j, scale in enumerate(scales, 1)}
    truth, found = resampling.with_ratios(np.array(scales, float)), []
    for lives in ss.Model("exponential").distribution(named, schedule).sample((size, units), rng):
        data = ss.LifeData.from_times(np.minimum(lives, stop), lives <= stop, schedule=schedule)
        fitted = estimate_scales(Samples.of(data), smoothing)
        if not fitted.found.any() or fitted.mle.shape[1] < len(scales):
            continue
        resampler = resampling.Resampler(
            schedule, Scheme.of(Samples.of(data).rows()), smoothing, "length"
        )
        seed, steps = int(rng.integers(2**32)), tuple(range(1, len(scales)))
        test = resampling.run_ratio_test(fitted, resampler, ratio, steps, DRAWS, seed)
        drawn = resampler.draw(fitted.mle[0], DRAWS, seed)
        lower, upper = resampling.basic_limits(fitted, "length", drawn, 0.025)
        covered = (lower <= truth) & (truth <= upper) if len(lower) else truth * np.nan
        p_values = np.array([test.p_value, test.likelihood_ratio_p_value], float)
        found.append([*np.where(np.isnan(p_values), np.nan, p_values <= 0.05), *covered])
    return found


@pytest.mark.parametrize("name", DESIGNS)
def test_size_and_coverage_are_nominal(name):
    chunks = run_chunks(partial(outcomes, DESIGNS[name]), TESTS, chunk=100, seed=0)
    found = np.array([row for chunk in chunks for row in chunk])
    ours, usual, *coverage = 100 * np.nanmean(found, axis=0)
    print(
        f"\n{name}: rejected {ours:.1f}% (likelihood ratio {usual:.1f}%); coverage "
        f"{', '.join(f'{c:.1f}' for c in coverage)}%; of {TESTS}, {TESTS - len(found)} with no "
        f"estimate and {np.isnan(found[:, -1]).sum()} with no bounds"
    )
    margin = 4 * 100 * np.sqrt(0.05 * 0.95 / TESTS)
    assert ours > 50 if "false" in name else abs(ours - 5) < margin
    assert min(coverage) > 95 - margin
