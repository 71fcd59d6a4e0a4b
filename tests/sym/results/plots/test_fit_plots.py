"""What the pictures of a fit show, read back from their axes."""

import io
from functools import cache

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import ssalt_sym as ss
from ssalt_sym import plots
from ssalt_sym.results.plots.style import panels

pytestmark = pytest.mark.filterwarnings("error")

BOUNDED = (plots.reliability, plots.probability_plot, plots.life_stress)
EVERY = (plots.stress_schedule, plots.fitted_cdf, plots.hazard, plots.aging_intensity)
EVERY += (plots.residuals, *BOUNDED)
ARRHENIUS = {"law": "arrhenius", "temperature_unit": "C"}


def draw(plot, subject, **options):
    ax = panels()[1][0]
    assert plot(subject, ax=ax, **options) is ax
    return ax


def line(ax, label):
    (found,) = (one for one in ax.lines if one.get_label().startswith(label))
    return found.get_xydata().T


def band_at(ax, value, axis):
    vertices = ax.collections[0].get_paths()[0].vertices
    across = vertices[np.isclose(vertices[:, axis], value, rtol=1e-9), 1 - axis]
    return across.min(), across.max()


def marked(ax):
    return np.concatenate(
        [
            one.get_offsets()
            for one in ax.collections
            if hasattr(one, "get_sizes") and len(one.get_sizes())
        ]
    )


def check_every_plot(fit, **options):
    """Each picture has something finite within its axes, and few enough points to stay small."""
    one_level = len(set(fit.data.steps.level)) == 1
    for plot in EVERY[: -1 if one_level else None]:
        ax = draw(plot, fit, **(options if plot in BOUNDED else {}))
        points = np.concatenate(
            [marked(ax)] if not ax.lines else [x.get_xydata() for x in ax.lines]
        )
        (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
        x, y = points.T
        assert ((x >= left) & (x <= right) & (y >= bottom) & (y <= top)).sum() > 1, plot.__name__
        assert len(points) < 6000


@cache
def capacitors():
    return ss.Model(**ARRHENIUS).fit(ss.load_example("capacitors"))


def weibull_at(celsius):
    p = capacitors().parameters
    scale = np.exp(p["intercept"] + p["slope"] / (celsius + 273.15))
    return stats.weibull_min(p["shape"], scale=scale)


def exposure(time):
    """Cumulative exposure under the capacitors' schedule, written out."""
    spent = np.clip(np.asarray(time)[:, None] - [0, 1000, 1500], 0, [1000, 500, np.inf])
    return spent @ (1 / weibull_at(np.array([85, 105, 125])).kwds["scale"])


def failure_times():
    return np.sort(capacitors().data.upper[capacitors().data.failed])


def simulated(schedules, units, stop):
    model, rng = ss.Model(law="power"), np.random.default_rng(0)
    truth = {"intercept": 8, "slope": -2, "shape": 2}
    time = np.concatenate([model.distribution(truth, s).sample(units, rng) for s in schedules])
    profile = np.arange(len(schedules)).repeat(units)
    data = ss.LifeData.from_times(
        time.clip(0, stop), time < stop, schedule=schedules, profile=profile
    )
    return model.fit(data)


def test_the_schedule_has_its_corners_and_each_unit_on_its_step():
    data = ss.LifeData.from_times(
        [2, 5, 7, 9], [1, 1, 1, 0], schedule=ss.Schedule([5, 20], [1, 3, 4])
    )
    ax = draw(plots.stress_schedule, data)
    assert ax.lines[0].get_xydata().tolist() == [[0, 1], [5, 1], [5, 3], [9, 3]]
    assert sorted(marked(ax).tolist()) == [[2, 1], [5, 1], [7, 3], [9, 3]]


def test_the_cdf_is_scipys_weibull_of_the_exposure_over_the_empirical_one():
    ax, shape = draw(plots.fitted_cdf, capacitors()), capacitors().parameters["shape"]
    time, cdf = line(ax, "fitted")
    assert cdf == pytest.approx(stats.weibull_min(shape).cdf(exposure(time)))
    time, stairs = ax.lines[0].get_xydata()[2::2].T
    assert time == pytest.approx(failure_times())
    assert stairs == pytest.approx(np.arange(1, 37) / 60)


def test_hazard_and_aging_intensity_jump_by_the_acceleration_factor():
    factor = weibull_at(85).median() / weibull_at(105).median()
    for plot in (plots.hazard, plots.aging_intensity):
        time, value = draw(plot, capacitors()).lines[0].get_xydata().T
        before, after = value[np.isclose(time, 1000, rtol=1e-12)]
        assert after / before == pytest.approx(factor)
    assert value[time <= 1000] == pytest.approx(capacitors().parameters["shape"])


def test_the_probability_plot_has_scipys_line_and_hazens_positions():
    ax = draw(plots.probability_plot, capacitors(), use_stress=55, method="wald")
    time, failed = line(ax, "fitted")
    assert time == pytest.approx(weibull_at(55).ppf(failed))
    time, failed = line(ax, "data")
    assert time == pytest.approx(exposure(failure_times()) * weibull_at(55).kwds["scale"])
    assert failed == pytest.approx((np.arange(36) + 0.5) / 60)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic"])
def test_a_family_is_straight_on_its_own_paper(family):
    fit = ss.Model(family, **ARRHENIUS).fit(capacitors().data)
    ax = draw(plots.probability_plot, fit, method="wald")
    slopes = np.divide(*np.diff(ax.transData.transform(line(ax, "fitted").T), axis=0).T)
    assert slopes == pytest.approx(slopes[0])


@pytest.mark.parametrize("law", ["linear", "power", "arrhenius"])
def test_a_law_is_straight_on_its_own_axis(law):
    fit = ss.Model(law=law, temperature_unit="F").fit(capacitors().data)
    ax = draw(plots.life_stress, fit, use_stress=20, method="wald")
    slopes = np.divide(*np.diff(ax.transData.transform(line(ax, "median").T), axis=0).T)
    assert slopes == pytest.approx(slopes[0])


def test_both_bands_hold_reliasofts_lower_bound(reference_data):
    data = ss.read_life_data(
        reference_data / "reliasoft_voltage.csv",
        schedule=reference_data / "reliasoft_voltage_schedule.csv",
    )
    fit = ss.Model(law="power").fit(data)
    options = {"use_stress": 2, "method": "wald", "level": 0.9, "side": "lower"}
    for plot, value, axis in ((plots.probability_plot, 0.1, 1), (plots.life_stress, 2, 0)):
        ax = draw(plot, fit, **options)
        lower, upper = band_at(ax, value, axis)
        assert lower == pytest.approx(300.48, rel=1e-3)
        assert upper == pytest.approx(507.9438)  # a one-sided band ends at the estimate


def test_a_band_is_near_the_calibrated_bounds_between_the_points_computed():
    ax = draw(plots.life_stress, capacitors(), use_stress=55)
    for stress in line(ax, "B10")[0][3::14]:
        exact = capacitors().at(stress).quantile_interval(0.1)
        assert band_at(ax, stress, 0) == pytest.approx(exact[1:], rel=0.05)


def test_life_against_stress_has_scipys_lives_and_the_equivalent_time_of_the_survivors():
    ax = draw(plots.life_stress, capacitors(), use_stress=55, method="wald")
    for label, p in (("B10", 0.1), ("median", 0.5), ("B90", 0.9)):
        stress, life = line(ax, label)
        assert life == pytest.approx(weibull_at(stress).ppf(p))
    survivors = [125, exposure([2000])[0] * weibull_at(125).kwds["scale"]]
    assert marked(ax)[0].tolist() == pytest.approx(survivors)


def test_residuals_follow_the_diagonal_only_under_the_right_family():
    fit = simulated([ss.Schedule(stress=[x]) for x in (3, 6)], 2000, 300)
    wrong = ss.Model("exponential", law="power").fit(fit.data)
    misses = []
    for one in (fit, wrong):
        x, y = line(draw(plots.residuals, one), "data")
        misses.append(np.abs(np.exp(-x) - np.exp(-y)).max())
    assert misses[0] < stats.kstwo(4000).ppf(0.99) < misses[1] / 3


def test_grouped_data_are_plotted_at_the_inspections():
    fit = ss.Model().fit(ss.LifeData([0, 10, 20, 30], [10, 20, 30, np.inf], [2, 5, 6, 7]))
    time, failed = line(draw(plots.probability_plot, fit, method="wald"), "data (Turnbull)")
    assert time == pytest.approx([10, 20, 30])
    assert failed == pytest.approx([0.1, 0.35, 0.65], abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("example", "family", "rule", "law"),
    [
        ("wu", "exponential2", "ce", "free"),
        ("relays", "exponential", "trv", "free"),
        ("igniters", "weibull", "ce", "free"),
        ("cables", "lognormal", "ce", "power"),
        ("capacitors", "loglogistic", "tfr", "eyring"),
        ("capacitors", "gompertz", "tfr", "linear"),
        ("capacitors", "(t/scale)**k + t/scale", "ce", "arrhenius"),
    ],
)
def test_every_plot_of_other_models_and_kinds_of_data(example, family, rule, law):
    fit = ss.Model(family, rule, law, temperature_unit="C").fit(ss.load_example(example))
    check_every_plot(fit, method="profile" if family == "exponential2" else "wald")


@pytest.mark.parametrize(
    ("name", "family", "law"),
    [
        ("reliasoft_voltage", "weibull", "power"),
        ("han_kundu_solar", "weibull", "arrhenius"),
        ("turbine_wheels", "lognormal", "free"),
        ("rocket_motors", "weibull", "free"),
        ("fan_eed", "exponential", "arrhenius"),
        ("classb_motorettes", "lognormal", "linear"),
        ("insulating_fluid", "lomax", "power"),
    ],
)
def test_every_plot_of_the_public_data(reference_data, name, family, law):
    schedule = reference_data / f"{name}_schedule.csv"
    data = ss.read_life_data(
        reference_data / f"{name}.csv", schedule if schedule.exists() else None
    )
    check_every_plot(ss.Model(family, law=law, temperature_unit="K").fit(data), method="wald")


def test_every_plot_of_1000_steps_and_100000_rows():
    stress = np.linspace(2, 3, 1000) * np.repeat([1, 2, 1, 2], 250)
    check_every_plot(
        simulated([ss.Schedule(np.arange(1, 1000) / 5, stress)], 100_000, 200), method="wald"
    )


def test_of_many_schedules_six_are_drawn_and_the_legend_says_so():
    fit = simulated([ss.Schedule(stress=[x]) for x in np.linspace(2, 8, 80)], 3, 300)
    check_every_plot(fit, method="wald")
    ax = draw(plots.hazard, fit)
    assert len(ax.lines) == 6
    assert "6 of 80 schedules" in ax.get_legend().get_title().get_text()


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_unit_of_time_only_rescales_the_axis(unit):
    data, schedule = capacitors().data, ss.Schedule([1000 * unit, 1500 * unit], [85, 105, 125])
    scaled = ss.LifeData(data.lower * unit, data.upper * unit, data.count, schedule=schedule)
    fits = capacitors(), ss.Model(**ARRHENIUS).fit(scaled)
    for plot, options in ((plots.fitted_cdf, {}), (plots.probability_plot, {"method": "wald"})):
        plain, other = (draw(plot, fit, **options) for fit in fits)
        assert np.divide(other.get_xlim(), unit) == pytest.approx(plain.get_xlim(), rel=1e-5)
        assert other.get_ylim() == pytest.approx(plain.get_ylim(), rel=1e-5)


def test_names_from_a_file_stay_text():
    names = [r"$\nosuch{$", "_hidden", "bell\a" + "x" * 500]
    fit = simulated([ss.Schedule([50], [x, 6], name) for x, name in enumerate(names, 2)], 20, 200)
    ax = draw(plots.fitted_cdf, fit)
    ax.figure.savefig(io.BytesIO(), format="svg")
    shown = [text.get_text().strip() for text in ax.get_legend().get_texts()]
    assert shown[:3] == [r"\$\nosuch{\$", "_hidden", r"bell\x07" + "x" * 20 + "..."]


def test_without_axes_a_pyplot_figure_is_made():
    ax = plots.residuals(capacitors())
    assert ax is pyplot.gca()
    pyplot.close(ax.figure)


def test_refusals_name_the_cause():
    with pytest.raises(ss.InputError, match="one stress level"):
        plots.life_stress(ss.Model().fit(ss.load_example("igniters")))
    with pytest.raises(ss.InputError, match="absolute zero"):
        plots.probability_plot(capacitors(), use_stress=-300)
    with pytest.raises(ss.InputError, match="confidence level"):
        plots.life_stress(capacitors(), level=95)


def test_a_hazard_that_underflows_keeps_a_readable_axis():
    data = ss.LifeData.from_times([97, 99, 101, 104], schedule=ss.Schedule([100], [2, 3]))
    low, high = draw(plots.hazard, ss.Model("lognormal").fit(data)).get_ylim()
    assert high / low == pytest.approx(1e6 * 1.5**2)
