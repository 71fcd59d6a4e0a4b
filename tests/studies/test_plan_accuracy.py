"""How well plans keep their word, and how well the search does: docs/evidence.md."""

import numpy as np
import pytest
from scipy.optimize import differential_evolution

import ssalt_bayes as sb
import ssalt_sym as ss
from ssalt_sym.display import Table
from ssalt_sym.model.censoring import Censoring
from ssalt_sym.planning import PlanningValues, plan
from ssalt_sym.planning.change_times import _Search, best_change_times
from ssalt_sym.planning.criteria import Goal
from ssalt_sym.planning.problem import Problem

pytestmark = pytest.mark.study

WEIBULL = ss.Model("weibull", law="linear")
RANGES = {"scale": (100, 2500), "acceleration_factor": (5, 125), "shape": (1, 3)}
# The family, rule, shapes, and how the test is run. It may stop when a fraction has failed.
TESTS = [
    ("exponential", "ce", {}, {}),
    ("weibull", "ce", {"shape": 2}, {}),
    ("weibull", "tfr", {"shape": 2}, {"stop": 80}),
    ("lognormal", "ce", {"sigma": 0.8}, {"stop": 80}),
    ("weibull", "ce", {"shape": 2}, {"inspections": [20, 40, 60, 80, 90, 100]}),
    ("weibull", "ce", {"shape": 2}, {"stop_after": 0.6}),
    ("weibull", "ce", {"shape": 2}, {"design": "constant", "stop": 80}),
    ("lognormal", "ce", {"sigma": 0.8}, {"design": "compromise", "stop": 80}),
]


def test_large_sample_error_against_simulated_fits():
    rows = []
    for family, rule, shapes, how in TESTS:
        model = ss.Model(family, rule, "linear")
        values = PlanningValues(model, [1, 2], scales=[100, 20], parameters=shapes)
        for units in (20, 100, 500):
            last = {"stop_after": round(units * how["stop_after"])} if "stop_after" in how else {}
            found = plan(values, use_stress=0, units=units, check=2000, **how | last)
            check, error = found.check, found.standard_error
            rows.append(
                [
                    f"{family} {rule} {shapes} {how}",
                    units,
                    f"{error:.3f}",
                    f"{check.standard_error:.3f} +- {check.monte_carlo_error:.3f}",
                    f"{found.precision:.2f}",
                    f"{check.precision:.2f}",
                    f"{check.coverage:.3f}",
                    check.without_estimate,
                ]
            )
        assert check.standard_error == pytest.approx(error, rel=0.07)
    header = ["test", "units", "std. error", "simulated", "factor", "simulated", "cover", "lost"]
    print("\n", Table("2,000 simulated tests a row", header, rows))


def test_the_adhesive_bond_plans_against_simulated_fits():
    model = ss.Model("weibull", law="arrhenius", temperature_unit="C")
    bond = PlanningValues(model, [50, 120], scales=[11550, 110.9], parameters={"shape": 1.6667})
    options = {"use_stress": 50, "units": 300, "stop": 183, "check": 2000}
    plans = [plan(bond, design=design, **options) for design in ("constant", "compromise")]
    for key in ("step_plan", "step_down_plan"):
        steps = PlanningValues(model, plans[0].rivals[key].stresses, parameters=bond.parameters)
        plans.append(plan(steps, **options))
    for found in plans:
        stated, simulated = found.standard_error, found.check.standard_error
        print(f"\n{found.arrangement.in_brief()}: {stated:.3f}, simulated {simulated:.3f}")
        assert simulated == pytest.approx(stated, rel=0.07)


def test_costs_against_simulated_posteriors():
    costs, totals = {"unit": 50, "accelerated": 20, "hour": 3, "risk": 1e5}, {}
    options = {"priors": RANGES, "use_stress": 0, "stop": 400, "costs": costs}
    best = sb.plan(WEIBULL, [1, 2], **options).units
    for units in (best // 3, best, 3 * best):
        found = sb.plan(WEIBULL, [1, 2], units=units, check=300, **options)
        stated = found.costs["total"]
        totals[units] = stated + 1e5 * (found.check.risk - found.variance)
        print(f"\n{units} units: {stated:.0f}, simulated {totals[units]:.0f}", found.check)
    assert min(totals, key=totals.get) == best


def pilot():
    values = PlanningValues(WEIBULL, [1, 2], scales=[100, 20], parameters={"shape": 2})
    data = ss.planning.simulate(values, [80], units=12, stop=100)
    return {"known": sb.sample(WEIBULL, data, use_stress=0), "units": 40}


@pytest.mark.parametrize(
    ("name", "settings", "tolerance"),
    [
        ("ranges, 20 units", lambda: {"priors": RANGES, "units": 20}, 0.2),
        ("ranges, 100 units", lambda: {"priors": RANGES, "units": 100}, 0.2),
        ("scale alone, 20 units", lambda: {"priors": {"scale": (100, 2500)}, "units": 20}, 1),
        ("pilot posterior, 40 units", pilot, 0.2),
    ],
)
def test_approximate_risk_against_simulated_posteriors(name, settings, tolerance):
    options = {"known": WEIBULL, "stress": [1, 2], "use_stress": 0, "stop": 400} | settings()
    best, rows, risks = sb.plan(**options).change_times[0], [], {}
    for factor in (0.25, 0.5, 1, 2):
        if best * factor < options["stop"]:
            found = sb.plan(**options, change_times=[best * factor], check=300)
            check = found.check
            risks[factor] = check.risk, check.risk_error, found.variance
            rows.append(
                [
                    f"{best * factor:.4g}",
                    f"{found.variance:.4f}",
                    f"{check.risk:.4f} +- {check.risk_error:.4f}",
                    f"{check.squared_error:.4f} +- {check.squared_error_error:.4f}",
                    check.rough,
                ]
            )
    header = ["change", "approximate", "posterior variance", "squared error", "rough"]
    print("\n", Table(f"{name}: best at {best:.4g}, 300 simulated tests a row", header, rows))
    risk, error, approximate = risks[1]
    assert approximate == pytest.approx(risk, rel=tolerance)
    assert risk < min(risks.values())[0] + 2 * error


def test_search_against_differential_evolution():
    rng, gaps = np.random.default_rng(0), []
    for _ in range(60):
        family = rng.choice(["weibull", "lognormal", "loglogistic", "gompertz", "lomax"])
        model = ss.Model(family, rng.choice(["ce", "tfr"]), "linear")
        stress = np.sort(rng.uniform(1, 3, rng.integers(2, 6)))
        scales = 100 * rng.uniform(2, 100) ** ((stress[0] - stress) / np.ptp(stress))
        shapes = {str(model.family.shapes[0]): np.exp(rng.normal(0.2, 0.6))}
        values = PlanningValues(model, stress, scales=scales, parameters=shapes)
        stop = rng.choice([np.inf, 100, 30])
        goal = Goal.of(
            stress, 0.8, 10, Censoring.of(stop), rng.choice(["variance", "d"]), rng.choice([0, 0.1])
        )
        search = _Search(problem := Problem(goal, values.coordinates, values.point[None]), problem)
        rival = differential_evolution(
            lambda odds, search=search: search.penalised(np.arctan(np.exp(odds.T)), 30).clip(
                max=99
            ),
            [(-9, 9)] * (len(stress) - 1),
            maxiter=40,
            tol=1e-7,
            polish=False,
            vectorized=True,
            updating="deferred",
            seed=1,
        )
        gaps.append(np.expm1(best_change_times(problem)[1] - rival.fun))
    print(
        f"\nOf {len(gaps)} problems, differential evolution is better by over 0.01% in "
        f"{sum(gap > 1e-4 for gap in gaps)} (at most {max(gaps):.2%}), and worse in "
        f"{sum(gap < -1e-4 for gap in gaps)}."
    )
    assert max(gaps) < 0.01
