"""The formulas of the general model, against the numeric core and against quadrature."""

import re
import shlex
import shutil
import subprocess
from dataclasses import dataclass, field

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad

import ssalt_sym as ss
from ssalt_sym.algebra.high_precision import Evaluator

slow, study = pytest.mark.slow, pytest.mark.study
TIMES = [0.4, 1.0, 1.3, 2.9]
TWO = {"temperature": [85, 125], "voltage": [3, 4]}
KELVIN = {"temperature_1": 358.15, "temperature_2": 398.15, "voltage_1": 3, "voltage_2": 4}
SLOPES = {"intercept": -2, "slope_temperature": 1400, "slope_voltage": -1}
POWER = {"intercept": 1.9, "slope": -1.4}
BOTH = "arrhenius(temperature) + power(voltage)"


@dataclass
class Case:
    model: ss.Model
    parameters: dict
    schedule: ss.Schedule
    symbols: dict
    scope: dict = field(default_factory=dict)
    closes: bool = True

    def derive(self):
        return self.model.derive(len(self.schedule.change_times) + 1, **self.scope)

    @property
    def values(self):
        own = {"_".join(name.split(".")[::-1]): x for name, x in self.parameters.items()}
        ends = [*self.schedule.change_times, self.schedule.period]
        return own | self.symbols | {f"tau_{j}": x for j, x in enumerate(ends, 1) if x}


def marked(cases, quick, in_ci):
    """The first are quick, the next slow, and the rest studies."""
    marks = [()] * quick + [slow] * in_ci + [study] * len(cases)
    return [pytest.param(case, marks=mark) for case, mark in zip(cases, marks, strict=False)]


def value(expression, values):
    with mp.workdps(25):
        return float(Evaluator(values, 6)(expression))


def ramped(family, rule, law, parameters, closes=True, period=None):
    letter = "T" if law in ("arrhenius", "eyring") else "x"
    return Case(
        ss.Model(family, rule, law, temperature_unit="K"),
        parameters,
        ss.Schedule([1], [2, 3], rate=[0.7, -0.3 if period else 0.2], period=period),
        {f"{letter}_1": 2, f"{letter}_2": 3, "rate_1": 0.7, "rate_2": -0.3 if period else 0.2},
        {"ramp": "stress", "repeat": bool(period)},
        closes,
    )


CASES = {
    "terms": Case(
        ss.Model(
            law="eyring(temperature) * power(voltage) + linear(temperature) + factor(method)",
            temperature_unit="C",
            fix={"exponent_voltage": 1.5, "factor_method_z": 2},
        ),
        {"intercept": 4, "slope_temperature": 1400, "slope_temperature_2": -0.004}
        | {"slope_method_old": 0.3, "slope_temperature_voltage": 30, "shape": 1.7},
        ss.Schedule(
            [1, 2], {k: [*x, x[0]] for k, x in TWO.items()} | {"method": ["old", "z", "a"]}
        ),
        {f"{name}_{j}": x for name in TWO for j, x in enumerate([*TWO[name], TWO[name][0]], 1)}
        | {f"method_{x}_{j}": int(j == k) for x, k in (("old", 1), ("z", 2)) for j in (1, 2, 3)},
        {"levels": {"method": ["z", "a", "old"]}},
    ),
    "shape law": Case(
        ss.Model("lognormal", law="power", shape_law="linear"),
        POWER | {"sigma_intercept": 0.3, "sigma_slope": -0.25},
        ss.Schedule([1, 2], [2, 3, 5]),
        {"x_1": 2, "x_2": 3, "x_3": 5},
    ),
    "reference": Case(
        ss.Model("lomax", "tfr", "arrhenius", temperature_unit="C", reference_stress=40),
        {"intercept": -3, "slope": 1400, "shape": 2.5},
        ss.Schedule([1], [85, 125]),
        {"T_1": 358.15, "T_2": 398.15},
    ),
    "power ramp": ramped("weibull", "ce", "power", POWER | {"shape": 1.7}),
    "linear ramp": ramped("exponential", "tfr", "linear", {"intercept": 2, "slope": -0.5}),
    "arrhenius ramp": ramped("lomax", "ce", "arrhenius", {"intercept": 0, "slope": 2, "shape": 3}),
    "eyring ramp": ramped("exponential", "ce", "eyring", {"intercept": 3, "slope": -2}),
    "tfr ramp": ramped("gompertz", "tfr", "power", POWER | {"shape": 0.4}, False),
    "ramps in cycles": ramped("weibull", "ce", "power", POWER | {"shape": 1.7}, period=1.2),
    "tfr ramps in cycles": ramped("weibull", "tfr", "power", POWER | {"shape": 2}, False, 1.2),
    "from 0, then held": Case(
        ss.Model("weibull", "tfr", "power"),
        POWER | {"shape": 1.7},
        ss.Schedule([1], [0, 3], rate=[3, 0]),
        {"x_1": 0, "x_2": 3, "rate_1": 3},
        {"ramp": "stress_1"},
        False,
    ),
    "two ramps": Case(
        ss.Model(law=BOTH, temperature_unit="C"),
        SLOPES | {"shape": 1.7},
        ss.Schedule([1], TWO, rate={"temperature": [20, 0], "voltage": [1, 0.5]}),
        KELVIN | {"temperature_rate_1": 20, "voltage_rate_1": 1, "voltage_rate_2": 0.5},
        {"ramp": ["temperature_1", "voltage"]},
        False,
    ),
    "cycles": Case(
        ss.Model("loglogistic"),
        {"scale_1": 3, "scale_2": 0.8, "shape": 2.5},
        ss.Schedule([0.375], period=0.5),
        {},
        {"repeat": True},
    ),
    "tfr cycles": Case(
        ss.Model("weibull", "tfr"),
        {"scale_1": 3, "scale_2": 0.8, "shape": 2.5},
        ss.Schedule([0.375], period=0.5),
        {},
        {"repeat": True},
    ),
    "modes": Case(
        ss.Model(law="power", by_mode=True, fix={"shock.shape": 1}),
        {"wear.intercept": 2, "wear.slope": -1, "wear.shape": 3}
        | {"shock.intercept": 3, "shock.slope": -2},
        ss.Schedule([1], [2, 3]),
        {"x_1": 2, "x_2": 3},
        {"levels": {"mode": ["wear", "shock"]}, "late_entry": True},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_life_agrees_with_the_numeric_core(name):
    case = CASES[name]
    derived, life = case.derive(), case.model.distribution(case.parameters, case.schedule)
    assert derived.cdf.has(sp.Integral) != case.closes
    for quantity in ("cdf", "density", "aging_intensity"):
        found = [value(getattr(derived, quantity), case.values | {"t": t}) for t in TIMES]
        np.testing.assert_allclose(found, getattr(life, quantity)(TIMES), rtol=1e-8)
    if name in ("shape law", "power ramp", "linear ramp"):
        found = [value(derived.quantile, case.values | {"p": p}) for p in life.cdf(TIMES)]
        np.testing.assert_allclose(found, TIMES, rtol=1e-7)


@pytest.mark.parametrize("name", marked([x for x in CASES if "ramp" in x or "cycles" in x], 3, 3))
def test_the_cumulative_hazard_is_scipys_integral_of_the_hazard(name):
    case = CASES[name]
    derived = case.derive()
    kinks = [0.375, 0.5, 0.875, 1, 1.2]
    area, _ = quad(lambda t: value(derived.hazard, case.values | {"t": t}), 0, 1.3, points=kinks)
    assert value(derived.cumulative_hazard, case.values | {"t": 1.3}) == pytest.approx(area, 1e-7)


@pytest.mark.parametrize("name", marked(["modes", "power ramp", "shape law", "tfr cycles"], 1, 2))
def test_the_mean_agrees_with_the_numeric_core(name):
    case = CASES[name]
    life = case.model.distribution(case.parameters, case.schedule)
    assert value(case.derive().mean, case.values) == pytest.approx(life.mean(), rel=1e-6)


@pytest.mark.parametrize(
    "name", marked(["modes", "cycles", "power ramp", "shape law", "ramps in cycles"], 0, 2)
)
def test_the_module_and_the_printed_likelihood_agree_with_a_fit(name):
    case, rng = CASES[name], np.random.default_rng(0)
    lives = case.model.distribution(case.parameters, case.schedule).sample(300, 1)
    entry = np.where(rng.random(300) < 0.3, lives * rng.random(300), 0).clip(max=2)
    times, modes = lives.clip(max=2.5), case.model.by_mode
    status = (lives < 2.5) * rng.integers(1, 2 + modes, 300)
    mode = np.array(["", "shock", "wear"])[status] if modes else None
    upper = np.where(status, times, np.inf)
    fit = case.model.fit(ss.LifeData(times, upper, schedule=case.schedule, entry=entry, mode=mode))

    steps = len(case.schedule.change_times) + 1
    derived, module = case.model.derive(steps, **case.scope | {"late_entry": True}), {}
    exec(derived.export("numpy"), module)
    fitted = {name: fit.parameters[name] for name in case.parameters}
    values = Case(case.model, fitted, case.schedule, case.symbols).values
    assert module["log_likelihood"](times, status, entry, **values) == pytest.approx(fit.loglik)
    information = module["information"](times, status, entry, **values)
    score = module["score"](times, status, entry, **values)
    np.testing.assert_allclose(score / np.sqrt(np.diag(information)), 0, atol=1e-5)
    life = fit.under(case.schedule)
    np.testing.assert_allclose(module["quantile"](life.cdf(TIMES[:3]), **values), TIMES[:3], 1e-6)

    def by_step(chosen, ending, base, size):
        within = (chosen - 1e-12) % (case.schedule.period or np.inf)
        step = np.searchsorted(case.schedule.change_times, within)
        for j in range(steps):
            values[f"{base}_{j + 1}{ending}"] = [*chosen[step == j]]
            values[f"{size}_{j + 1}{ending}"] = int(sum(step == j))

    for k, ending in enumerate(["_shock", "_wear"] if modes else [""], 1):
        by_step(times[status == k], ending, "t", "n")
    by_step(times[status == 0], "", "c", "m")
    by_step(entry[entry > 0], "", "a", "d")
    assert value(derived.expand(derived.likelihood.value), values) == pytest.approx(fit.loglik)
    second = derived.expand(derived.likelihood.derivative(*derived.parameters[:2]))
    assert -value(second, values) == pytest.approx(information[0, 1], rel=1e-7)


def test_exponential_modes_in_cycles_are_estimated_by_time_on_test_over_failures():
    derived = ss.Model("exponential", by_mode=True).derive(repeat=True)
    named = derived.symbols
    assert derived.mle[named["scale_2_b"]] == named["U_2"] / named["n_2_b"]
    values = {"tau_1": 1, "tau_2": 4, "t_1_a": [4.5], "t_2_b": [10.0], "n_1_a": 1, "n_2_b": 1}
    values |= dict.fromkeys(["n_1_b", "n_2_a", "m_1", "m_2"], 0)
    assert [value(x, values) for x in derived.statistics.values()] == [1.5 + 3, 3 + 7]


RAMP = "--law power --steps 1 --ramp stress --fix x_1=0 --notation intercept=a,slope=b,rate=k"
EQUATIONS = [
    ("H(t) = (exp(-a)*k_1^(-b)*t^(1 - b)/(1 - b))^shape", RAMP),
    ("H(t) = exp(-a*shape)*k_1^(-b*shape)*t^(shape*(1 - b))/(1 - b)", f"{RAMP} --rule tfr"),
    ("mean = scale*sqrt(pi)/2", "--steps 1 --fix shape=2"),
    (
        "median = exp(intercept + 0.7/(8.617333262e-5*T_1))",
        "--steps 1 --family lognormal --law arrhenius --fix activation_energy=0.7",
    ),
    (
        "b10 = exp(intercept + slope_heat/heat_1 + slope_lot_b*lot_b_1)*log(10/9)",
        "--steps 1 --family exponential --law arrhenius(heat)+factor(lot)",
    ),
    (
        "H(t) = ((tau_1/scale_1)^(shape_1/shape_2) + (t - tau_1)/scale_2)^shape_2",
        "--law power --shape-law power --step 2",
    ),
    (
        "H(t) = floor(t/tau_2)*(tau_1/scale_1 + (tau_2 - tau_1)/scale_2) + mod(t, tau_2)/scale_1",
        "--family exponential --repeat --step 1",
    ),
    ("mean = 1/(1/scale_a + 1/scale_b)", "--family exponential --steps 1 --by-mode"),
    ("h_b(t) = 1/scale_j_b", "--family exponential --by-mode"),
    (
        "mle(scale) = (Sum(t_1[i], (i, 1, n_1)) - Sum(a_1[i], (i, 1, d_1)))/n_1",
        "--family exponential --steps 1 --late-entry --censoring none",
    ),
]


@pytest.mark.parametrize("case", marked(EQUATIONS[::-1], 4, 4))
def test_known_equations_hold_and_fail_by_one_part_in_a_billion(ssalt, monkeypatch, case):
    equation, options = case
    monkeypatch.setattr("ssalt_sym.formulas.check.verdict.EXTRA", 0)
    left, right = equation.split(" = ")
    for text, status in ((equation, 0), (f"{left} = ({right})*1.000000001", 1)):
        outcome = ssalt("check", text, *options.split())
        assert outcome.status == status, outcome.out + outcome.err


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=slow if x == "cycles" else study) for x in CASES]
)
def test_the_latex_fits_the_page_and_names_its_own_command(name, ssalt, tmp_path):
    derived = CASES[name].derive()
    text = derived.export("latex")
    assert max(map(len, text.splitlines())) <= 400
    assert "resizebox" not in text
    short = derived.export("markdown", ["cdf"])
    command = " ".join(re.search(r"`ssalt (.*?)`", short, re.S)[1].split())
    assert ssalt(*shlex.split(command), "--only", "cdf").out == short
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    (tmp_path / "page.tex").write_text(text)
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "page.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "Overfull" not in log


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--ramp stress", "needs a life-stress law"),
        ("--law power --ramp voltage", "The stresses are: stress"),
        ("--steps 1 --repeat", "nothing to repeat"),
        ("--repeat --censoring type-1", "can stop in any step"),
        ("--levels lot=a,b", r"no factor\(lot\)"),
        ("--law factor(lot) --levels lot=a", "2 to 50 different levels"),
        ("--law factor(lot) --levels lot=a,b --levels lot=c,d", "twice"),
        ("--family exponential2 --late-entry", "threshold"),
        ("--family lomax --shape-law power", "works for steps under CE"),
        ("--fix slope=1", "Unknown parameter 'slope'"),
        ("--fix shape=0", "above 0"),
        ("--law power --fix slope=-2,exponent=2", "fixed twice"),
        ("--family exponential --steps 1 --fix scale=2", "Every parameter is fixed"),
        ("--law arrhenius(heat)+linear(heat)", "--temperature-unit"),
        ("--law arrhenius --ramp stress --format numpy", "NumPy lacks"),
        ("--rule tfr --repeat --format numpy", "NumPy lacks"),
    ],
)
def test_what_has_no_formulas_is_refused_with_the_reason(ssalt, options, cause):
    outcome = ssalt("derive", *options.split())
    assert outcome.status == 2
    assert re.search(cause, " ".join(outcome.err.split()))
