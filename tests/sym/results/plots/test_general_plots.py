"""The pictures of several stresses, ramps, cycles, modes, late entry, and a bare bound."""

import numpy as np
import pytest
from scipy import stats

import ssalt_sym as ss
from ssalt_sym import plots
from ssalt_sym.inference.nonparametric import estimate_cdf
from ssalt_sym.results.plots.style import panels
from ssalt_sym.results.report.writing import context_for

pytestmark = pytest.mark.filterwarnings("error")

TWO = "arrhenius(temperature) + power(voltage)"
DAY = ss.Schedule([8], [70, 30], period=24)


def draw(plot, subject, **options):
    return plot(subject, ax=panels()[1][0], **options)


def line(ax, label):
    (found,) = (one for one in ax.lines if one.get_label().startswith(label))
    return found.get_xydata().T


def test_the_reliability_band_meets_the_tables_calibrated_bounds():
    fit = ss.Model().fit(ss.load_example("igniters"))
    ax = draw(plots.reliability, fit)
    time, reliability = line(ax, "fitted")
    law = stats.weibull_min(fit.parameters["shape"], scale=fit.parameters["scale"])
    assert reliability == pytest.approx(law.sf(time))
    edge = ax.collections[0].get_paths()[0].vertices
    for height, tolerance in ((0.9, 1e-9), (reliability[8], 0.03), (reliability[-15], 0.03)):
        across = edge[edge[:, 1] == height, 0]
        exact = fit.at().quantile_interval(1 - height)
        assert (across.min(), across.max()) == pytest.approx(exact[1:], rel=tolerance)


def test_no_failures_draw_the_success_run_bound_and_no_estimate():
    fit = ss.Model(fix={"shape": 2}).fit(ss.LifeData([500], [np.inf], [22]), require_estimate=False)
    ax = draw(plots.reliability, fit, side="lower", level=0.9)
    time, reliability = ax.lines[0].get_xydata().T
    assert reliability == pytest.approx(0.1 ** ((time / 500) ** 2 / 22), rel=1e-4)
    assert "fitted" not in ax.get_legend_handles_labels()[1]
    with pytest.raises(ss.NotEstimableError, match="needs an estimate"):
        draw(plots.probability_plot, fit)


def test_life_against_one_stress_holds_the_other_as_in_use():
    fit = ss.Model(law=TWO).fit(ss.load_example("diodes"))
    use = {"temperature": 55, "voltage": 5}
    ax = draw(plots.life_stress, fit, use_stress=use, stress="voltage", method="wald")
    (volts, life), p = line(ax, "B10"), fit.parameters
    scale = np.exp(p["intercept"] + p["slope_temperature"] / 328.15) * volts ** p["slope_voltage"]
    assert life == pytest.approx(stats.weibull_min(p["shape"], scale=scale).ppf(0.1))
    assert ax.get_xlabel() == "Voltage (V), at temperature 55 C"


def test_a_ramp_is_a_slope_and_many_cycles_are_drawn_as_one():
    ramp = ss.LifeData.from_times([3, 8], schedule=ss.Schedule([5], [0, 10], rate=[2, 0]))
    ax = draw(plots.stress_schedule, ramp)
    assert ax.lines[0].get_xydata().tolist() == [[0, 0], [5, 10], [5, 10], [8, 10]]
    assert ax.collections[0].get_offsets().tolist() == [[3, 6], [8, 10]]
    ax = draw(plots.stress_schedule, ss.LifeData.from_times([24 * 50 + 3, 34], schedule=DAY))
    assert sorted(ax.collections[0].get_offsets().tolist()) == [[3, 70], [10, 30]]
    ax = draw(plots.stress_schedule, ss.LifeData.from_times([30], schedule=DAY))
    assert ax.lines[0].get_xydata()[-2:].tolist() == [[24, 70], [30, 70]]


def test_each_modes_points_are_scipys_estimate_with_the_others_censored():
    time, mode = np.arange(1.0, 13) ** 1.5, np.array([*"abaabbabbaba"])
    ax = draw(plots.failure_modes, ss.Model(by_mode=True).fit(ss.LifeData(time, time, mode=mode)))
    x, y = ax.lines[4].get_xydata().T
    cdf = stats.ecdf(stats.CensoredData(time[mode == "b"], right=time[mode == "a"])).cdf
    assert x == pytest.approx(time[mode == "b"])
    assert y == pytest.approx((cdf.evaluate(x + 1e-6) + cdf.evaluate(x - 1e-6)) / 2)


def test_a_late_unit_is_at_risk_only_after_its_entry():
    time, entry = np.array([2.0, 4, 5, 7, 9]), np.array([0.0, 0, 2, 4.5, 1])
    found = estimate_cdf(time, np.append(time[:-1], np.inf), np.ones(5), entry)
    assert 1 - found.cdf == pytest.approx(np.cumprod([2 / 3, 2 / 3, 2 / 3, 1 / 2]))


def late():
    time = np.geomspace(20, 300, 15)
    return ss.LifeData(time, time * ([1, 1.2, np.inf] * 5), entry=time / 4)


def mixed():
    """A factor, beside two stresses that step."""
    steps = {"load": [2, 3], "speed": [1, 2]}
    schedules = [
        ss.Schedule([at], {**steps, "speed": speed, "oil": [oil] * 2})
        for at, speed, oil in ((40, [1, 2], "new"), (60, [2, 1], "old"), (50, [2, 2], "new"))
    ]
    time = np.random.default_rng(0).weibull(2, 60) * 70
    return ss.LifeData.from_times(time, schedule=schedules, profile=np.arange(60) % 3)


@pytest.mark.parametrize(
    ("data", "model", "use"),
    [
        ("diodes", {"law": TWO, "shape_law": "power(voltage)"}, {"temperature": 55, "voltage": 5}),
        ("oxides", {"law": "power"}, 5),
        ("lamps", {"family": "lognormal", "law": "arrhenius", "temperature_unit": "C"}, DAY),
        ("pumps", {"law": "power", "by_mode": True}, 10),
        (late, {}, None),
        (mixed, {"law": "power(load) + linear(speed) + factor(oil)"}, None),
    ],
)
@pytest.mark.slow
def test_every_picture_of_the_report_shows_something(data, model, use):
    fit = ss.Model(**model).fit(data() if callable(data) else ss.load_example(data))
    pictures = context_for(fit.summary(use, method="wald")).pictures
    assert len(pictures) >= 4
    for picture in pictures:
        picture.draw(ax := panels()[1][0])
        x, y = np.concatenate([one.get_xydata() for one in ax.lines]).T
        (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
        assert ((x >= left) & (x <= right) & (y >= bottom) & (y <= top)).sum() > 1, picture.name


def test_a_comparison_draws_each_models_b10_and_scipys_curve():
    data, models = ss.load_example("igniters"), [ss.Model("exponential"), ss.Model()]
    ranked = ss.compare(models, data, method="wald", replications=0)
    ax = draw(plots.model_lives, ranked)
    for one, bar in zip(ranked.candidates, ax.collections, strict=True):
        assert bar.get_segments()[0][:, 0] == pytest.approx(one.b10[1:])
    p = ss.Model().fit(data).parameters
    for plot in (plots.model_curves, plots.model_fits):
        time, failed = line(draw(plot, ranked), "Weibull")
        assert failed == pytest.approx(stats.weibull_min(p["shape"], scale=p["scale"]).cdf(time))
