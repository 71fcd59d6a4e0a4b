"""A verdict is only as good as its points: each must be a test that could have been run."""

from itertools import islice

import numpy as np
import pytest

import ssalt_sym as ss
from ssalt_sym.formulas.check import random_points


def points(derived, step, count=24):
    for draft in islice(random_points.drafts(derived.likelihood, step, None), count):
        if point := draft and random_points.settled(derived.life, draft, step, 1e-9):
            yield {name: np.array(x, float) for name, x in point.items()}


@pytest.mark.parametrize("step", [0, 1, 2])
@pytest.mark.parametrize("family", ["weibull", "exponential2"])
def test_times_fractions_and_samples_lie_in_their_steps(family, step):
    model = ss.Model(family)
    derived = model.derive(3)
    found = [*points(derived, step)]
    assert len(found) >= 18
    for at in found:
        ends = [at.get("threshold", 0), at["tau_1"], at["tau_2"], at["tau_3"]]
        parameters = {x.name: float(at[x.name]) for x in derived.parameters}
        life = model.distribution(parameters, ss.Schedule(ends[1:3]))
        assert ends[step] < at["t"] < ends[step + 1]
        assert float(at["p"]) == pytest.approx(life.cdf(at["t"]), rel=0.01)
        assert np.searchsorted(ends[1:3], life.quantile(at["p"])) == step
        for j in (1, 2, 3):
            times = np.concatenate([at[f"t_{j}"], at[f"c_{j}"]])
            assert ((ends[j - 1] < times) & (times < ends[j])).all()
            assert len(at[f"t_{j}"]) == at[f"n_{j}"] > 0
        assert (at["t_min"], at["t_r"]) == (at["t_1"][0], at["t_3"][-1])
        assert at["n"] > at["n_1"] + at["n_2"] + at["n_3"]
        assert at["t_lower"] <= at["t_upper"]


def test_points_cover_both_signs_and_many_units_of_time():
    found = [*points(ss.Model(law="linear").derive(), 1)]
    for name, middle in (("slope", 0), ("x_1", 0), ("shape", 1)):
        assert {bool(at[name] > middle) for at in found} == {True, False}
    scales = [np.exp(at["intercept"] + at["slope"] * at["x_1"]) for at in found]
    assert 1e-3 < min(scales) < 0.1 < 1e3 < max(scales) < 1e5


def test_temperatures_levels_and_order_are_as_the_model_has_them():
    model = ss.Model(law="arrhenius(heat) + factor(lot)", ordered=True)
    found = [*points(model.derive(levels={"lot": [*"abc"]}), 0)]
    assert len(found) > 5
    for at in found:
        assert 299 < at["heat_1"] < 451
        assert at["lot_b_1"] + at["lot_c_1"] in (0, 1)
        first, second = (
            at["slope_heat"] / at[f"heat_{j}"]
            + sum(at[f"slope_lot_{x}"] * at[f"lot_{x}_{j}"] for x in "bc")
            for j in (1, 2)
        )
        assert first >= second


def test_a_ramp_stays_positive_and_times_reach_later_cycles():
    derived = ss.Model(law="power").derive(ramp="stress", repeat=True)
    found = [*points(derived, 1, 16)]
    assert len({int(at["t"] // at["tau_2"]) for at in found}) > 2
    for at in found:
        assert at["t"] % at["tau_2"] > at["tau_1"]
        assert at["x_1"] + at["rate_1"] * at["tau_1"] > 0
    assert random_points.breaks(derived.life, {"tau_1": 1, "tau_2": 3})[:4] == [1, 3, 4, 6]
