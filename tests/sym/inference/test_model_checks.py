"""The statistics behind the checks of a model, beside independent ones."""

import numpy as np
import pytest
from checked_tests import SOUND, STRESS, UNSOUND, Case
from scipy import optimize, stats

import ssalt_sym as ss
from ssalt_sym.inference.departures import GROUPS, LAW, SHAPE, Departure, Departures
from ssalt_sym.inference.departures import STRESS as ALONG
from ssalt_sym.inference.life_table import life_table
from ssalt_sym.inference.mle import estimate
from ssalt_sym.inference.model_checks import check_model
from ssalt_sym.inference.observed_fraction import chance_of_so_many, contradictions


def fitted(case, units, seed=0):
    return case.model.fit(case.draw(np.random.default_rng(seed), units), require_estimate=False)


def gain(estimates, departure):
    likelihood = estimates.likelihood
    with np.errstate(all="ignore"):
        departures = Departures(likelihood.layout, likelihood.rows, estimates.optimum.point, 0)
        return np.array(departures.gain(departure))


def p_values(fit, seed=0):
    return {check.name: check.p_value for check in check_model(fit.estimates, seed)}


@pytest.mark.parametrize("seen", ["random", "late entry", "inspected", "one-shot"])
def test_for_exponential_lives_the_laws_statistic_is_scipys_likelihood_ratio(seen):
    fit = fitted(Case("ovens", seen, "exponential", fault="bent law"), 300)
    data = fit.data
    oven = np.searchsorted(STRESS, data.steps.level[data.profile])

    def best(design):
        def minus(b):
            life = stats.expon(scale=np.exp(design @ b)[oven])
            chance = np.where(
                data.lower == data.upper,
                life.pdf(data.lower),
                life.sf(data.lower) - life.sf(data.upper),
            )
            return -data.count @ np.log(chance / life.sf(data.entry))

        return -optimize.minimize(minus, np.zeros(design.shape[1])).fun

    ratio = 2 * (best(np.eye(4)) - best(np.vander(np.log(STRESS), 2)))
    assert gain(fit.estimates, Departure(LAW, GROUPS))[:, 0] == pytest.approx([ratio, 2], abs=2e-3)


@pytest.mark.parametrize(
    ("family", "life"), [("weibull", stats.weibull_min), ("lognormal", stats.lognorm)]
)
def test_the_shapes_statistic_is_near_that_of_scipys_separate_fits(family, life):
    times = life([[1.0], [1.2]]).rvs((2, 1500), random_state=1)
    data = ss.LifeData.from_times(times.ravel(), stress={"lot": np.repeat(["a", "b"], 1500)})
    fit = ss.Model(family, law="factor(lot)").fit(data)
    apart = sum(life.logpdf(x, *life.fit(x, floc=0)).sum() for x in times)
    found = gain(fit.estimates, Departure(SHAPE, ALONG, "lot"))[:, 0]
    assert found == pytest.approx([2 * (apart - fit.loglik), 1], rel=0.15)


def test_the_table_holds_all_the_failures_and_all_the_cumulative_hazard():
    fit = fitted(Case("ovens", "late entry"), 200)
    data, values = fit.data, fit.parameters
    scale = np.exp(values["intercept"]) * data.steps.level[data.profile] ** values["slope"]
    life = stats.weibull_min(values["shape"], scale=scale)
    with np.errstate(all="ignore"):
        table = life_table(fit.setting.layout, fit.setting.rows, fit.point[None])
    expected = np.bincount(data.profile, life.logsf(data.entry) - life.logsf(data.lower))
    assert table.exposure[0].sum(axis=1) == pytest.approx(expected)
    assert table.timed[0].sum(axis=1) == pytest.approx(np.bincount(data.profile, data.failed))


@pytest.mark.parametrize("case", [Case("steps"), Case("ovens", "inspected")], ids=str)
def test_a_batch_gives_what_each_sample_gives_alone(case):
    fit = fitted(case, 60)
    drawn = estimate(fit.setting.likelihood.simulate(fit.point[None], np.random.default_rng(0), 3))
    for departure in (Departure("family", "waves"), Departure(SHAPE, GROUPS)):
        alone = np.hstack([gain(drawn.take(np.array([i])), departure) for i in range(3)])
        assert gain(drawn, departure) == pytest.approx(alone, abs=1e-2)


@pytest.mark.parametrize("case", [*SOUND, Case("ovens", "inspected", more="modes")], ids=str)
def test_no_bias_shows_in_a_large_sound_test(case):
    found = p_values(fitted(case, 1500 if case.plan in ("spread", "ramps") else 20_000))
    assert "family" in found
    assert min(found.values()) > 1e-4


@pytest.mark.parametrize(
    "case", [x for x in UNSOUND if x != Case("steps", fault="bent law")], ids=str
)
def test_each_fault_fails_its_check(case):
    assert p_values(fitted(case, 1000))[UNSOUND[case]] < 1e-3


def test_a_wrong_fixed_value_fails_its_own_check():
    data = Case("ovens").draw(np.random.default_rng(0), 300)
    assert p_values(ss.Model(law="power", fix={"shape": 1}).fit(data))["family"] < 1e-6
    checks = check_model(ss.Model(law="power", fix={"exponent": 1}).fit(data).estimates)
    assert [(x.kind, x.passed) for x in checks if x.name == "law"] == [("fixed", False)]


def test_a_fault_in_one_mode_is_laid_at_that_mode():
    checks = check_model(fitted(Case("ovens", more="modes", fault="15% weak"), 600).estimates)
    assert (checks[0].name, checks[0].mode, checks[0].passed) == ("family", "crack", False)


def test_a_missing_product_of_two_stresses_fails_the_law():
    rng = np.random.default_rng(0)
    a, b = rng.choice([1.0, 2.0], (2, 200))
    times = rng.weibull(2, 200) * np.exp(-a * b)
    data = ss.LifeData.from_times(times, stress={"a": a, "b": b})
    checks = check_model(ss.Model(law="linear(a) + linear(b)").fit(data).estimates)
    assert [(x.name, x.kind) for x in checks if not x.passed] == [("law", "product")]


def test_cycles_of_several_heights_test_the_law():
    rng, heights = np.random.default_rng(0), np.array([1.0, 2, 4])
    schedules = [ss.Schedule([0.5], [x, x / 2], period=1) for x in heights]
    profile = np.arange(150) % 3
    times = rng.weibull(2, 150) * np.array([900, 200, 150])[profile]
    data = ss.LifeData(times, times, schedule=schedules, profile=profile)
    assert p_values(ss.Model(law="power").fit(data))["law"] < 1e-4


def test_a_falling_ramp_is_not_followed_past_its_last_unit():
    ages = np.random.default_rng(0).weibull(2, 300) * 20
    times = 10 - np.sqrt(100 - 2 * ages.clip(max=49))  # the stress is 10 - t, and the exponent 1
    data = ss.LifeData.from_times(times, ages < 49, schedule=ss.Schedule([], [10], rate=[-1]))
    assert p_values(ss.Model(law="power", fix={"exponent": 1}).fit(data))["family"] > 1e-3
    wrong = ss.Model("exponential", law="power", fix={"exponent": 1}).fit(data)
    assert p_values(wrong)["family"] < 1e-6
    assert contradictions(wrong.setting, wrong.point, 10.0, 0.9, [1000])


def test_a_scale_for_each_unit_is_no_rival_to_the_law():
    estimates = fitted(Case("spread"), 15).estimates
    layout, rows = estimates.likelihood.layout, estimates.likelihood.rows
    with np.errstate(all="ignore"):
        every = [*Departures(layout, rows, estimates.optimum.point, 0).every()]
    assert [x.kind for x in every if x.check == LAW] == ["bend"]


def test_what_the_data_cannot_show_is_left_out():
    rng = np.random.default_rng(0)
    two = ss.LifeData.from_times(rng.lognormal(size=60), stress=np.repeat([1, 2], 30))
    assert [*p_values(ss.Model("lognormal", law="power").fit(two))] == ["family", "shape"]
    assert [*p_values(ss.Model("exponential").fit(two))] == ["family"]
    assert [*p_values(ss.Model(law="power", shape_law="power").fit(two))] == ["family"]
    looked_twice = ss.LifeData([0, 1, 2], [1, 2, np.inf], [30, 20, 50])
    assert not p_values(ss.Model().fit(looked_twice))
    assert [*p_values(ss.Model("exponential").fit(looked_twice))] == ["family"]
    assert not p_values(ss.Model().fit(ss.LifeData.from_times([1, 2, 3, 50])))


def test_a_small_test_on_the_border_is_corrected_by_a_seeded_simulation():
    case = Case("constant", more="suppliers", fault="shapes 4 and 0.9", failing=0.95)
    fits = (fitted(case, 16, seed) for seed in range(30))
    fit = next(x for x in fits if p_values(x, 1) != p_values(x, 2))
    assert p_values(fit, 1) == p_values(fit, 1)
    statistic, degrees = gain(fit.estimates, Departure(SHAPE, ALONG, "supplier"))[:, 0]
    assert 1 <= statistic / stats.chi2.isf(p_values(fit)["shape"], degrees) + 1e-6 < 2


@pytest.mark.parametrize(("units", "failures", "required"), [(200, 19, 0.95), (30, 2, 0.99)])
def test_without_censoring_the_chance_of_so_many_is_binomial(units, failures, required):
    expected = stats.binom.sf(failures - 1, units, 1 - required)
    tied = chance_of_so_many(np.array([units]), np.array([failures]), required)
    apart = chance_of_so_many(units - np.arange(failures), np.ones(failures), required)
    assert [tied, apart] == pytest.approx([expected] * 2, rel=0.01)


def against(data, use=None, law="free", required=0.95, time=100):
    fit = ss.Model("exponential", law=law).fit(data)
    use = fit.coordinates.use(use)
    found = contradictions(fit.setting, fit.point, use, required, [time])
    return [(x.failures, x.units) for x in found]


def test_a_contradiction_allows_for_chance_censoring_and_inspections():
    def rows(*table, **more):
        return ss.LifeData(*np.transpose(table), **more)

    assert against(rows((50, 50, 19), (500, np.inf, 181))) == [(19, 200)]
    assert not against(rows((50, 50, 13), (500, np.inf, 187)))
    assert against(rows((10, np.inf, 160), (50, 50, 8), (500, np.inf, 32))) == [(8, 200)]
    assert against(rows((0, 100, 19), (500, np.inf, 181))) == [(19, 200)]
    assert not against(rows((0, 101, 19), (500, np.inf, 181)))
    assert against(rows((50, 50, 8), (500, np.inf, 32), (500, np.inf, 160), entry=[0, 0, 60]))


def test_only_units_at_the_use_condition_or_a_milder_one_contradict():
    lower, upper, count = [50, 500, 20, 500], [50, np.inf, 20, np.inf], [10, 40, 45, 5]
    data = ss.LifeData(lower, upper, count, stress=[2, 2, 4, 4])
    assert not against(data, 1.9, "power")
    assert against(data, 2, "power") == against(data, 3, "power") == [(10, 50)]
    assert against(data, 4, "power") == [(55, 100)]
    lots = ss.LifeData(lower, upper, count, stress={"lot": list("aabb")})
    assert against(lots, {"lot": "b"}, "factor(lot)") == [(45, 50)]
    steps = ss.Schedule([30], [2, 4])
    stepped = ss.LifeData(lower, upper, [40, 5, 10, 5], schedule=steps)
    assert against(stepped, 2, "power") == [(10, 60)]
    assert against(stepped, steps, "power") == [(50, 60)]
