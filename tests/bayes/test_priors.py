import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ssalt_sym as ss
from ssalt_bayes.priors.joint import joint_prior
from ssalt_cli.prior_options import read_priors
from ssalt_sym.inference.setting import setting_for
from ssalt_sym.numeric.distribution import Distribution

DATA = ss.load_example("capacitors")


def draws(priors, law="eyring", data=DATA, use=55, family="weibull", **options):
    model = ss.Model(family, law=law, temperature_unit="C", **options)
    setting = setting_for(model, data)
    prior = joint_prior(setting.coordinates, priors, use, setting.data)
    values = prior.draw(np.random.default_rng(0), 20_000)
    return values, lambda stress: Distribution(
        prior.coordinates, prior.coordinates.point(values), ss.Schedule(stress=[stress])
    )


@given(low=st.floats(0.1, 5), ratio=st.floats(1.1, 20), sure=st.floats(0.5, 0.99))
def test_a_stated_range_holds_its_probability(low, ratio, sure):
    shape = draws({"shape": (low, low * ratio, sure)})[0]["shape"]
    assert [np.mean(shape < low), np.mean(shape > low * ratio)] == pytest.approx(
        [(1 - sure) / 2] * 2, abs=0.012
    )


def test_engineering_quantities_have_their_stated_ranges():
    values, at = draws({"acceleration_factor": (5, 20), "scale": (1e4, 1e5), "shape": (1, 3)})
    scales = [at(stress).quantile(1 - np.exp(-1)) for stress in (55, 125)]
    assert np.quantile(scales[0], [0.05, 0.95]) == pytest.approx([1e4, 1e5], rel=0.03)
    assert np.quantile(scales[0] / scales[1], [0.05, 0.95]) == pytest.approx([5, 20], rel=0.03)
    values, _ = draws({"activation_energy": (0.5, 0.9)}, law="arrhenius")
    assert np.quantile(values["slope"] / 11604.518, [0.05, 0.95]) == pytest.approx(
        [0.5, 0.9], rel=0.01
    )


@pytest.mark.parametrize("law", ["free", "linear", "power", "eyring"])
def test_defaults_are_the_same_in_hours_and_seconds(law):
    schedule = ss.Schedule([3.6e6, 5.4e6], DATA.schedules[0].stress)
    seconds = ss.LifeData(DATA.lower * 3600, DATA.upper * 3600, DATA.count, schedule=schedule)
    a, b = (draws({}, law, data, 85)[1](85).median() for data in (DATA, seconds))
    usual = np.abs(np.log(a)) < 300
    np.testing.assert_allclose(b[usual], a[usual] * 3600, rtol=1e-7)


@pytest.mark.parametrize("law", ["free", "arrhenius"])
def test_ordered_prior_never_lets_life_rise(law):
    _, at = draws({}, law, use=85, ordered=True)
    assert (np.diff([at(stress).median() for stress in (85, 105, 125)], axis=0) < 0).all()


def test_coefficients_take_priors_in_their_fields_terms():
    grid = np.meshgrid([85.0, 125.0], [4.0, 8.0], ["a", "b"])
    stress = {name: x.ravel() for name, x in zip(("heat", "volts", "lot"), grid, strict=True)}
    data = ss.LifeData.from_times(np.arange(1, 9), stress=stress)
    priors = {"activation_energy": (0.5, 0.9), "exponent_volts": (2, 4), "factor_lot_b": (0.5, 8)}
    values = draws(priors, "arrhenius(heat) + power(volts) + factor(lot)", data, None)[0]
    found = values["slope_heat"] / 11604.518, -values["slope_volts"], np.exp(values["slope_lot_b"])
    limits = np.quantile(found, [0.05, 0.95], axis=1).T
    np.testing.assert_allclose(limits, list(priors.values()), rtol=0.04)


def test_a_name_without_a_mode_serves_each_mode_that_has_none_of_its_own():
    data = ss.LifeData.from_times([1, 2, 3, 4], mode=["wear out", "short", "open", "short"])
    priors = {"wear_out.shape": (4, 6), "shape": (1, 2)}
    values = draws(priors, "free", data, None, by_mode=True)[0]
    medians = [np.median(values[f"{mode}.shape"]) for mode in ("wear out", "short", "open")]
    assert medians == pytest.approx(np.sqrt([24, 2, 2]), rel=0.01)


def test_an_ordered_eyring_law_allows_every_slope_at_which_life_falls():
    # d ln(scale) / dT = -slope / T^2 - 1 / T, which is negative for a slope above -T.
    slope = draws({"slope": (-1000, 1000)}, ordered=True)[0]["slope"]
    assert slope.min() == pytest.approx(-(85 + 273.15), abs=1)


def test_stresses_that_move_together_need_a_stated_prior_on_one():
    data = ss.LifeData.from_times([1, 2, 4], stress={"a": [1, 2, 4], "b": [1, 4, 16]})
    with pytest.raises(ss.InputError, match="a and b always move together"):
        draws({}, "power(a) + power(b)", data, None)
    assert "slope_b" in draws({"exponent_a": (1, 2)}, "power(a) + power(b)", data, None)[0]


@pytest.mark.parametrize(
    ("priors", "options", "cause"),
    [
        ({"shape": (3, 1)}, {}, "lower one first"),
        ({"shape": (0, 1)}, {}, "is positive"),
        ({"shape": (1, 3, 90)}, {}, "between 0 and 1"),
        ({"shape": 2}, {}, "Cannot read"),
        ({"shape": "13"}, {}, "Cannot read"),
        ({"shape": (1, 3)}, {"fix": {"shape": 2}}, "only one value"),
        ({"scale": (1, 3)}, {"use": ss.Schedule([5], [40, 60])}, "one use stress"),
        ({"sigma": (1, 2)}, {}, "Choose one of"),
        ({"activation_energy": (0.5, 0.9)}, {"law": "power"}, "Choose one of"),
        ({"slope": (1, 2), "acceleration_factor": (2, 3)}, {}, "already fix"),
        ({"activation_energy": (-0.9, -0.5)}, {"ordered": True}, "wholly outside"),
        ({"threshold": (5000, 6000)}, {"family": "exponential2"}, "wholly outside"),
        (
            {"scale_1": (1, 2), "scale_2": (1, 2)},
            {"law": "free", "use": 85, "ordered": True},
            "single effects",
        ),
    ],
)
def test_impossible_priors_are_refused(priors, options, cause):
    with pytest.raises(ss.InputError, match=cause):
        draws(priors, **options)


def test_one_stress_level_needs_a_stated_slope():
    data = ss.LifeData.from_times([1, 2, 4], stress=125)
    with pytest.raises(ss.NotEstimableError, match="one stress level"):
        draws({}, data=data)
    values, _ = draws({"activation_energy": (-0.2, 0.9)}, "arrhenius", data, ordered=True)
    assert values["slope"].min() > 0


def test_command_line_spellings():
    texts = ["shape=1..3", "activation-energy = 0.5 to .9 @95%", "slope=-5..-1e-1@0.8"]
    assert read_priors(texts) == {
        "shape": (1, 3, 0.9),
        "activation_energy": (0.5, 0.9, 0.95),
        "slope": (-5, -0.1, 0.8),
    }
    for wrong in (["shape=2"], ["shape=1..3", "shape=1..4"]):
        with pytest.raises(ss.InputError):
            read_priors(wrong)
