"""Each simulated example is what its label says: SciPy draws the same rows from that model."""

import numpy as np
import pytest
from scipy import stats

import ssalt_sym as ss
from ssalt_sym.data.examples import EXAMPLES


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


@pytest.mark.parametrize("draw", [capacitors, cables, relays, igniters])
def test_simulated_example_is_a_draw_from_the_model_on_its_label(draw):
    bundled, drawn = ss.load_example(draw.__name__), draw(np.random.default_rng(0))
    for column in ("lower", "upper", "count"):
        np.testing.assert_array_equal(getattr(bundled, column), getattr(drawn, column))
    assert "Simulated" in repr(bundled)


def test_wu_example_has_the_counts_of_the_paper():
    steps = ss.load_example("wu").to_dict()["steps"]
    assert [(s["units"], s["failures"], s["survivors"]) for s in steps] == [(25, 7, 0), (18, 13, 5)]


def test_unknown_example_lists_the_known_ones():
    with pytest.raises(ss.InputError, match="capacitors"):
        ss.load_example("../limits")
