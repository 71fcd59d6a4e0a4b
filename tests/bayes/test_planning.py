import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize, minimize_scalar

import ssalt_sym as ss
from ssalt_bayes import plan
from ssalt_bayes.diagnostics import Diagnostics
from ssalt_bayes.planning.check import Update
from ssalt_bayes.planning.prior import Learnt, Stated
from ssalt_bayes.posterior import Posterior
from ssalt_bayes.priors.joint import joint_prior
from ssalt_sym.model.censoring import Censoring
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.life_likelihood import LifeLikelihood
from ssalt_sym.numeric.rows import Rows
from ssalt_sym.planning.criteria import Goal

EXPONENTIAL = ss.Model("exponential", law="linear")
PRIORS = {"scale": (100, 2500), "acceleration_factor": (5, 125)}
CENTRE, SPREAD = np.log([500, 25]), np.log(5) / stats.norm.ppf(0.95)
DESIGN = np.array(
    [[1, -0.5], [1, -1]]
)  # from ln scale at use and ln factor to each step's ln scale
TEST = {"units": 40, "priors": PRIORS, "use_stress": 0}


def hermite_risk(change, units=40):
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    log_scale = DESIGN[0] @ CENTRE + SPREAD * np.linalg.norm(DESIGN[0]) * nodes
    later = np.exp(-change / np.exp(log_scale))
    information = np.einsum("jn,ja,jb->nab", [1 - later, later], DESIGN, DESIGN)
    variance = np.linalg.inv(units * information + np.eye(2) / SPREAD**2)[:, 0, 0]
    return weights @ variance / weights.sum()


def grid_posterior(*tests):
    """States and their weights, after tests of (lives, change, stop)."""
    grid = np.stack(np.meshgrid(*[np.linspace(-4.5, 4.5, 451)] * 2), axis=-1).reshape(-1, 2)
    log_density, states = -(grid**2).sum(axis=1) / 2, CENTRE + SPREAD * grid
    for lives, change, stop in tests:
        failures = np.histogram(lives, [0, change, stop])[0]
        time = np.minimum(lives, change).sum(), (lives.clip(change, stop) - change).sum()
        log_density -= states @ DESIGN.T @ failures + np.exp(-states @ DESIGN.T) @ time
    weights = np.exp(log_density - log_density.max())
    return states, weights / weights.sum()


def grid_moments(*tests):
    """The posterior mean and variance of ln B10."""
    states, weights = grid_posterior(*tests)
    life = states[:, 0] + np.log(-np.log(0.9))
    return np.average(life, weights=weights), np.cov(life, aweights=weights, bias=True)


def updated(knowledge, lives, change, stop):
    goal = Goal.of([1, 2], 0, 10, Censoring.of(stop))
    schedule = ss.Schedule([change], [1, 2])
    data = ss.LifeData.from_times(np.minimum(lives, stop), lives <= stop, schedule=schedule)
    likelihood = LifeLikelihood(Layout(knowledge.coordinates, data.steps), Rows.of(data))
    update = Update(knowledge, goal, likelihood)
    return update.log_life(np.random.default_rng(0))


def lives_of(units, change):
    values = ss.planning.PlanningValues(EXPONENTIAL, [1, 2], scales=[150, 15])
    return ss.planning.simulate(values, [change], units=units)


@pytest.fixture(scope="module")
def posterior():
    """Drawn from the grid, which spares compiling a sampler."""
    data, rng = lives_of(15, 70), np.random.default_rng(0)

    def draws(*tests):
        states, weights = grid_posterior(*tests)
        log_scale, log_factor = rng.choice(states, 2000, p=weights).T[:, None]
        return {"intercept": log_scale, "slope": -log_factor / 2}

    after = draws((data.upper, 70, 1e9))
    groups = {"posterior": after, "sample_stats": after, "prior": draws()}
    return Posterior(EXPONENTIAL, data, (), 0, 0, Diagnostics(1, 2000, 0), groups)


def test_plan_agrees_with_gauss_hermite_quadrature():
    best = minimize_scalar(hermite_risk, bounds=(1, 1000))
    found = plan(EXPONENTIAL, [1, 2], **TEST)
    assert found.change_times[0] == pytest.approx(best.x, rel=0.02)
    assert found.variance == pytest.approx(best.fun, rel=0.01)
    assert found.prior_variance == pytest.approx(SPREAD**2, rel=0.02)
    wanted, units = (np.log(1.5) / 1.96) ** 2, found.units_for(1.5)
    assert hermite_risk(found.change_times[0], units) == pytest.approx(wanted, rel=0.02)
    assert found.units_for(10) == 0


@pytest.mark.slow
def test_costs_choose_the_units_and_the_change_that_quadrature_does():
    def total(x):
        nodes, weights = np.polynomial.hermite_e.hermegauss(40)
        scale = np.exp(DESIGN[0] @ CENTRE + SPREAD * np.linalg.norm(DESIGN[0]) * nodes)
        raised = np.average(np.exp(-x[0] / scale), weights=weights)
        return 1e4 * hermite_risk(*x) + x[1] * (10 + 30 * raised)

    best, options = minimize(total, [100, 40], method="Nelder-Mead"), TEST | {"units": None}
    found = plan(EXPONENTIAL, [1, 2], **options, costs={"unit": 10, "accelerated": 30, "risk": 1e4})
    assert (found.change_times[0], found.units) == pytest.approx(best.x, rel=0.04)
    assert found.costs["total"] == pytest.approx(best.fun, rel=0.01)
    assert "does not pay" in plan(EXPONENTIAL, [1, 2], **options, costs={"unit": 10}).warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{"design": "constant", "stop": 100}, {"inspections": [30, 60, 90, 120]}, {"stop_after": 25}],
)
def test_simulated_posteriors_bear_out_other_kinds_of_test(options):
    found = plan(EXPONENTIAL, [1, 2], **TEST, **options, check=100)
    assert found.check.risk == pytest.approx(found.variance, rel=0.12)
    assert found.check.squared_error == pytest.approx(found.check.risk, rel=3 * np.sqrt(2 / 100))


def test_given_times_are_set_beside_the_best():
    found = plan(EXPONENTIAL, [1, 2], [20], **TEST)
    assert found.variance == pytest.approx(hermite_risk(20), rel=0.01)
    assert found.least_variance < found.variance
    assert "With the most precise plan (stress 1, then stress 2 at time" in found.headline()


def test_many_units_and_a_narrow_prior_give_the_known_local_optimum():
    priors = {"scale": (490, 510), "acceleration_factor": (24.5, 25.5)}
    found = plan(EXPONENTIAL, [1, 2], units=10**8, priors=priors, use_stress=0)
    assert found.change_times[0] == pytest.approx(100 * np.log(3), rel=2e-3)


def test_a_known_slope_makes_the_highest_stress_alone_best():
    priors = {"scale": (200, 1250), "slope": (-1.001, -1)}
    found = plan(EXPONENTIAL, [1, 2], units=10, priors=priors, use_stress=0, stop=30)
    assert (found.change_times, found.schedule.stress) == ((0,), (2,))


@pytest.mark.slow
def test_plan_does_not_depend_on_the_unit_of_time():
    unit = 1e6
    scaled = PRIORS | {"scale": (100 * unit, 2500 * unit)}
    one = plan(EXPONENTIAL, [1, 2], stop=90, **TEST)
    other = plan(EXPONENTIAL, [1, 2], stop=90 * unit, **TEST | {"priors": scaled})
    assert other.change_times[0] == pytest.approx(one.change_times[0] * unit, rel=1e-4)


@pytest.mark.parametrize(("units", "change", "stop"), [(3, 1, 2), (20, 100, 110), (2000, 100, 1e9)])
def test_importance_sampled_posterior_agrees_with_a_grid(units, change, stop):
    coordinates = Coordinates.of(EXPONENTIAL, [ss.Schedule([1], [1, 2])])
    stated = Stated.of(coordinates, joint_prior(coordinates, PRIORS, 0), np.random.default_rng(0))
    lives = lives_of(units, change).upper
    mean, variance, effective = updated(stated, lives, change, stop)
    exact_mean, exact_variance = grid_moments((lives, change, stop))
    assert mean == pytest.approx(exact_mean, abs=0.12 * np.sqrt(exact_variance))
    assert variance == pytest.approx(exact_variance, rel=0.12)
    assert effective > 500


def test_updating_a_posterior_agrees_with_a_grid_over_both_tests(posterior):
    lives = lives_of(40, 120).upper
    mean, variance, _ = updated(Learnt.of(posterior), lives, 120, 130)
    exact = grid_moments((posterior.data.upper, 70, 1e9), (lives, 120, 130))
    assert mean == pytest.approx(exact[0], abs=0.15 * np.sqrt(exact[1]))
    assert variance == pytest.approx(exact[1], rel=0.12)


@pytest.mark.slow
def test_simulated_posteriors_bear_out_the_approximate_risk():
    found = plan(
        ss.Model("weibull", law="linear"),
        [1, 2],
        **TEST | {"priors": PRIORS | {"shape": (1, 3)}},
        check=100,
    )
    check = found.check
    assert check.risk == pytest.approx(found.variance, rel=0.2)
    assert check.squared_error == pytest.approx(check.risk, rel=3 * np.sqrt(2 / check.tests))


@pytest.mark.slow
def test_command_plans_from_a_saved_posterior(ssalt, posterior, tmp_path):
    posterior.save(saved := tmp_path / "pilot.nc")
    command = ["plan", "--stress", "1,2", "--units", 80, "--posterior", saved]
    found = ssalt(*command, "--json").json
    exact = grid_moments((posterior.data.upper, 70, 1e9))[1]
    assert found["use_stress"] == 0
    assert found["prior_variance"] == pytest.approx(exact, rel=0.15)
    assert found["variance"] < found["prior_variance"]
    assert found["change_times"] == list(plan(posterior, [1, 2], units=80).change_times)
    assert "has its own model" in ssalt(*command, "--family", "weibull").err
    assert "would be overwritten" in ssalt(*command, "--report", saved).err


@pytest.mark.slow
def test_command_plans_from_priors_and_names_each_default(ssalt, tmp_path):
    page = tmp_path / "plan.html"
    options = "--stress 1,2 --use-stress 0 --units 20 --prior scale=200..1250 --json"
    found = ssalt("plan", *options.split(), "--report", page).json
    assert [term["stated"] for term in found["priors"]] == [True, False]
    assert "weak default prior stands in for: stress_effect" in found["warnings"][2]
    assert "preposterior risk" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--prior scale=900..100 --units 9", "lower one first"),
        ("--prior shape=1..3 --units 9", "State a prior on it"),
        ("--prior scale=100..900", "Give --units"),
        ("--prior scale=100..900 --units 9 --use-stress 5", "at or above the use stress"),
        ("--prior scale=100..900 --units 9 --change-times 9 --stop 5", "Stop later"),
        ("--prior scale=1e-300..1e300 --units 9", "Narrow it"),
        ("--posterior missing.nc --units 9", "no file"),
    ],
)
def test_impossible_bayesian_plans_are_refused(ssalt, options, message):
    outcome = ssalt("plan", "--stress", "1,2", *options.split())
    assert outcome.status == 2
    assert message in outcome.err
