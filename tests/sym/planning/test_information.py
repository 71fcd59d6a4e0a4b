"""The variance of a plan, against routes that share no code with it."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import digamma

import ssalt_sym as ss
from ssalt_sym.data.schedule import Steps
from ssalt_sym.model.censoring import Censoring
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.life_likelihood import LifeLikelihood
from ssalt_sym.numeric.rows import Rows
from ssalt_sym.planning import plan
from ssalt_sym.planning.criteria import Goal
from ssalt_sym.planning.problem import Problem

SCIPY = {
    "weibull": ("shape", stats.weibull_min),
    "lognormal": ("sigma", stats.lognorm),
    "loglogistic": ("shape", stats.fisk),
    "gompertz": ("shape", stats.gompertz),
    "lomax": ("shape", stats.lomax),
}


def information(values, change_times, stop=None):
    goal = Goal.of(values.stress, 0, 10, Censoring.of(stop))
    problem = Problem(goal, values.coordinates, values.point[None])
    with np.errstate(all="ignore"):
        return problem.trials(np.array([change_times], float)).information[0]


def multinomial_variance(law, rule, shape, edges, stress, grid):
    """The variance of ln B10 when failures are counted in the cells of `grid`."""
    starts, ends = np.transpose(edges)

    def chances(theta):
        scales, life = np.exp(theta[0] + theta[1] * np.array(stress)), law(np.exp(theta[2]))
        reached = np.clip(grid[:, None], starts, ends)
        if rule == "ce":
            level = -life.logsf(((reached - starts) / scales).sum(axis=1))
        else:
            level = (life.logsf(starts / scales[0]) - life.logsf(reached / scales[0])) @ (
                scales[0] / scales
            )
        return np.append(np.exp(-level[:-1]) * -np.expm1(-np.diff(level)), np.exp(-level[-1]))

    def log_b10(theta):
        life = law(np.exp(theta[2]))
        if rule == "ce":
            return theta[0] + np.log(life.ppf(0.1))
        effect = theta[1] * stress[0]
        return theta[0] + effect + np.log(life.isf(0.9 ** np.exp(-effect)))

    theta, steps = np.log([500, 1 / 5, shape]), 1e-5 * np.eye(3)
    slopes = np.array([chances(theta + h) - chances(theta - h) for h in steps]) / 2e-5
    gradient = np.array([log_b10(theta + h) - log_b10(theta - h) for h in steps]) / 2e-5
    p = chances(theta)
    slopes, p = slopes[:, p > 1e-13], p[p > 1e-13]
    return gradient @ np.linalg.solve(slopes / p @ slopes.T, gradient)


@pytest.mark.parametrize(
    ("family", "rule", "shape"),
    [
        ("weibull", "ce", 0.7),
        ("weibull", "ce", 3),
        ("lognormal", "ce", 0.6),
        ("lognormal", "tfr", 1.2),
        ("loglogistic", "ce", 2),
        ("loglogistic", "tfr", 2),
        ("gompertz", "ce", 0.5),
        ("lomax", "tfr", 1.5),
    ],
)
def test_variance_is_the_limit_of_a_multinomial_built_on_scipy(values, family, rule, shape):
    name, law = SCIPY[family]
    stress, edges = (1, 1.5, 2), [(0, 60), (60, 80), (80, 110)]
    found = plan(
        values(family, rule, stress, **{name: shape}), [60, 80], use_stress=0, stop=110, units=50
    )
    grid = np.unique([a + (b - a) * np.linspace(0, 1, 2000) ** 4 for a, b in edges])
    expected = multinomial_variance(law, rule, shape, edges, stress, grid)
    assert 50 * found.variance == pytest.approx(expected, rel=2e-5)
    looks = [25, 60, 70, 95, 110]
    seen = plan(found.values, [60, 80], use_stress=0, inspections=looks, units=50)
    expected = multinomial_variance(law, rule, shape, edges, stress, np.array([0, *looks]))
    assert 50 * seen.variance == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("rule", ["ce", "tfr"])
def test_information_is_minus_the_mean_hessian_of_the_likelihood(values, rule):
    assumed, schedule = values("weibull", rule, shape=1.7), ss.Schedule([70], [1, 2])
    life = assumed.model.distribution(assumed.parameters, schedule)
    with np.errstate(all="ignore"):
        times, weights = life._quadrature(())
    layout = Layout(assumed.coordinates, Steps.of([schedule]))
    hessian = LifeLikelihood(layout, Rows.from_grid(times, times, weights))(
        assumed.point[None]
    ).hessian
    np.testing.assert_allclose(information(assumed, [70]), -hessian[0], rtol=1e-7)


def test_a_test_that_never_changes_has_the_textbook_weibull_information(values):
    found = information(values("weibull", shape=2), [1e4])[np.ix_([0, 2], [0, 2])]
    expected = [[4, -2 * digamma(2)], [-2 * digamma(2), np.pi**2 / 6 + digamma(2) ** 2]]
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_tfr_information_survives_a_billionfold_jump_in_hazard():
    model = ss.Model("weibull", "tfr", "linear")
    assumed = ss.planning.PlanningValues(model, [1, 2], scales=[1, 1e-3], parameters={"shape": 3})
    share = 1 - np.exp(-1)
    weights = assumed.coordinates.design(np.array([1.0, 2.0]))[0][:, :2]
    expected = 9 * weights.T * [share, 1 - share] @ weights
    np.testing.assert_allclose(information(assumed, [1])[:2, :2], expected, rtol=1e-9)
