"""The size and power of the entropy test, beside the likelihood ratio. Run with -m study -s."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

import ssalt_sym as ss
from derivations.park.design import Design
from derivations.park_three_step.setting import DESIGN as THREE_STEPS
from derivations.park_two_step.setting import DESIGN as TWO_STEPS
from ssalt_sym.data.schedule import Steps
from ssalt_sym.display import Table
from ssalt_sym.inference.mle import estimate
from ssalt_sym.methods.entropy import entropy_test
from ssalt_sym.methods.entropy.spacings import ESTIMATORS, Window
from ssalt_sym.methods.entropy.tampering import Fits, failures_by_step, kl_from_entropy
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.life_likelihood import LifeLikelihood
from ssalt_sym.numeric.rows import Rows

pytestmark = pytest.mark.study

SIX_STEPS = Design(1.0, (0.7,) * 5, (0.2, 0.35, 0.5, 0.6, 0.7))
NULL = "exponential", ()
ALTERNATIVES = {
    "Weibull, shape 0.6": ("weibull", (("shape", 0.6),)),
    "Weibull, shape 1.6": ("weibull", (("shape", 1.6),)),
    "lognormal, sigma 1": ("lognormal", (("sigma", 1.0),)),
    "bathtub": ("(sqrt(t/scale) + (t/scale)**4) / 2", ()),
    "threshold": ("exponential2", (("threshold", 0.1),)),
}
NAMES = tuple(ESTIMATORS.values())


@cache
def draw(design, life, units, runs):
    """Sorted samples that have a failure in every step."""
    family, shapes = life
    alphas = {f"alpha_{j}": value for j, value in enumerate(design.coefficients, 1)}
    parameters = {"scale_1": 1 / design.rate} | alphas | dict(shapes)
    law = ss.Model(family, "trv").distribution(parameters, design.schedule)
    times = np.sort(law.sample((runs, units), seed=units))
    return times[failures_by_step(design.schedule, times).all(axis=1)]


def rejections(schedule, samples, **options):
    """(samples that the test accepts as input, estimators), through the public function."""
    found = []
    for seed, times in enumerate(samples):
        data = ss.LifeData.from_times(times, schedule=schedule)
        try:
            test = entropy_test(data, replications=199, seed=seed, **options)
        except ss.NotEstimableError:
            continue
        found.append([one.p_value <= 0.05 for one in test.statistics.values()])
    return np.array(found)


def likelihood_ratios(schedule, samples):
    """Twice the gain in log-likelihood from exponential to Weibull, each with a scale a step."""
    exponential, weibull = (
        estimate(
            LifeLikelihood(
                Layout(Coordinates.of(ss.Model(family, "trv"), [schedule]), Steps.of([schedule])),
                Rows.from_grid(samples, samples),
            )
        ).optimum.value
        for family in ("exponential", "weibull")
    )
    return 2 * (weibull - exponential)


def percent(rejected):
    return np.round(100 * np.mean(rejected, axis=0), 1).tolist()


def assert_size_is_nominal(rejected):
    assert np.abs(rejected.mean(axis=0) - 0.05).max() < 4 * np.sqrt(0.05 * 0.95 / len(rejected))


def test_size_with_exact_times():
    rows, found = [], []
    for design, sizes in ((TWO_STEPS, (10, 20, 50)), (THREE_STEPS, (10, 50)), (SIX_STEPS, (30,))):
        for units in sizes:
            schedule, samples = design.schedule, draw(design, NULL, units, 2000)
            found.append(rejections(schedule, samples))
            ratio = likelihood_ratios(schedule, samples) > stats.chi2.ppf(0.95, 1)
            rows.append(
                (schedule.steps, units, len(found[-1]), *percent(found[-1]), percent(ratio))
            )
    print(Table("\nSize, %", ("steps", "units", "tests", *NAMES, "likelihood ratio"), rows))
    for rejected in found:
        assert_size_is_nominal(rejected)


def test_size_with_rounded_times():
    rows, found = [], []
    for rounding, record in (("nearest", np.round), ("up", np.ceil)):
        for units, resolution in ((20, 0.06), (200, 0.06)):  # the shorter mean life is 0.25
            exact = draw(TWO_STEPS, NULL, units, 2000)
            samples = np.maximum(record(exact / resolution), 1) * resolution
            given = {"resolution": resolution} if rounding == "up" else {}
            found.append(rejections(TWO_STEPS.schedule, samples, rounding=rounding, **given))
            rows.append((rounding, units, len(found[-1]), *percent(found[-1])))
    print(Table("\nSize with rounding, %", ("rounding", "units", "tests", *NAMES), rows))
    for rejected in found:
        assert_size_is_nominal(rejected)


def test_power_beside_the_likelihood_ratio():
    schedule, rows = TWO_STEPS.schedule, {}
    for units in (20, 50):
        null = likelihood_ratios(schedule, draw(TWO_STEPS, NULL, units, 5000))
        for name, life in ALTERNATIVES.items():
            samples = draw(TWO_STEPS, life, units, 500)
            ratio = likelihood_ratios(schedule, samples) > np.quantile(null, 0.95)
            rows[name, units] = (*percent(rejections(schedule, samples)), percent(ratio))
    header = ("life", "units", *NAMES, "likelihood ratio")
    print(Table("\nPower, %", header, [(*key, *row) for key, row in sorted(rows.items())]))
    for name in ALTERNATIVES:
        assert rows[name, 50][0] > max(rows[name, 20][0], 10)
    for name in ("Weibull, shape 0.6", "Weibull, shape 1.6"):
        assert rows[name, 50][-1] > max(rows[name, 50][:-1])


def test_a_wide_window_cannot_see_a_falling_hazard():
    def statistics(life, window):
        samples = draw(TWO_STEPS, life, 50, 10_000)
        fits = Fits.of(TWO_STEPS.schedule, samples)
        entropy = Window(window).entropy("vasicek", fits.lives(samples))
        return kl_from_entropy(entropy, fits.mean_life)

    power = {
        window: [
            percent(statistics(life, window) > np.quantile(statistics(NULL, window), 0.95))
            for life in list(ALTERNATIVES.values())[:3]
        ]
        for window in (1, 4, 7, 15)
    }
    header = ("window", *list(ALTERNATIVES)[:3])
    print(Table("\nPower of Vasicek's statistic, %", header, [(m, *power[m]) for m in power]))
    assert power[15][0] < 5 < power[7][0] < power[4][0]
