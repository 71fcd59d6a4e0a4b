"""Each simulated example is what its label says: SciPy draws the same rows from that model."""

import numpy as np
import pytest
from scipy import stats

import ssalt_sym as ss
from ssalt_sym.io.examples import EXAMPLES


def under_cumulative_exposure(ages, name, scales):
    starts = np.array([0, *EXAMPLES[name].schedule.change_times])
    reached = np.append(0, np.cumsum(np.diff(starts) / scales[:-1]))
    step = np.searchsorted(reached, ages) - 1
    return np.sort(starts[step] + (ages - reached[step]) * np.asarray(scales)[step])


def capacitors(rng):
    kelvin = np.array([85, 105, 125]) + 273.15
    scales = 60_000 * np.exp(0.7 / 8.617333262e-5 * (1 / kelvin - 1 / 328.15))
    lives = under_cumulative_exposure(rng.weibull(1.8, 60), "capacitors", scales).round(1)
    failed = lives[lives <= 2000]
    counts = np.append(np.ones(len(failed)), 60 - len(failed))
    return ss.LifeData.from_times([*failed, 2000], np.arange(len(counts)) < len(failed), counts)


def cables(rng):
    scales = 20_000 * (np.array([20, 24, 28, 32]) / 12) ** -5.0
    lives = under_cumulative_exposure(rng.lognormal(0, 0.6, 80), "cables", scales)
    lower, counts = np.unique(np.minimum(lives // 50 * 50, 850), return_counts=True)
    return ss.LifeData(lower, np.where(lower < 850, lower + 50, np.inf), counts)


def relays(rng):
    lives = under_cumulative_exposure(rng.exponential(1, 60), "relays", np.array([100, 40, 12]))
    return ss.LifeData.from_times(lives.round(3))


def igniters(rng):
    years = np.arange(4.0, 21, 2)
    failed = rng.binomial(40, stats.weibull_min.cdf(years, 2.5, scale=30))
    return ss.LifeData.from_one_shot(years, 40, failed)


def arrhenius(energy, celsius, use):
    return np.exp(energy / 8.617333262e-5 * (1 / (celsius + 273.15) - 1 / (use + 273.15)))


def stopped(lives, stop, **design):
    return ss.LifeData.from_times(np.minimum(lives, stop).round(1), lives <= stop, **design)


def diodes(rng):
    celsius, volts = np.repeat([85, 105, 125], 24), np.tile(np.repeat([6, 9], 12), 3)
    lives = 50_000 * arrhenius(0.6, celsius, 55) * (volts / 5) ** -2 * rng.weibull(2, 72)
    return stopped(lives, 3000, columns={"temperature": celsius, "voltage": volts})


def oxides(rng):
    rate = np.repeat([0.05, 2], 20)
    lives = (rng.weibull(1.5, 40) * 7 * 100_000 * (5 / rate) ** 6) ** (1 / 7)
    return stopped(lives, np.inf)


def lamps(rng):
    lives = []
    for change, high in ((16, 90), (8, 125)):
        hourly = np.tile(np.where(np.arange(24) < change, 60, high), 2000)
        reached = np.append(0, np.cumsum(1 / (40_000 * arrhenius(0.5, hourly, 40))))
        lives += [*np.interp(rng.lognormal(0, 0.5, 25), reached, np.arange(len(reached)))]
    return stopped(np.array(lives), 6000)


def pumps(rng):
    bar = np.array([20, 28, 36]) / 10
    seal = under_cumulative_exposure(rng.weibull(1.5, 80), "pumps", 10_000 * bar**-2)
    bearing = under_cumulative_exposure(rng.weibull(3, 80), "pumps", 50_000 * bar**-4)
    bearing = rng.permutation(bearing)
    lives, mode = np.minimum(seal, bearing), np.where(seal < bearing, "seal", "bearing")
    order = lives.argsort()
    return stopped(lives[order], 1400, mode=np.where(lives <= 1400, mode, "")[order])


DRAWS = [capacitors, cables, relays, igniters, diodes, oxides, lamps, pumps]


@pytest.mark.parametrize("draw", DRAWS)
def test_simulated_example_is_a_draw_from_the_model_on_its_label(draw):
    bundled, drawn = ss.load_example(draw.__name__), draw(np.random.default_rng(0))
    for column in ("lower", "upper", "count", "mode"):
        np.testing.assert_array_equal(getattr(bundled, column), getattr(drawn, column))
    for name, values in drawn.columns.items():
        seen = bundled.with_stresses([*drawn.columns])
        np.testing.assert_array_equal(seen.steps.stress[name][seen.profile], values)
    assert "Simulated" in repr(bundled)


def test_wu_example_has_the_counts_of_the_paper():
    steps = ss.load_example("wu").to_dict()["steps"]
    assert [(s["units"], s["failures"], s["survivors"]) for s in steps] == [(25, 7, 0), (18, 13, 5)]


def test_unknown_example_lists_the_known_ones():
    with pytest.raises(ss.InputError, match="capacitors"):
        ss.load_example("../limits")
