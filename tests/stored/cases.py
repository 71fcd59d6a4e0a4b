"""What users pickle: how each is made, and what is asked of it. Only released calls are used."""

import io
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import sympy as sp

import derivations
import ssalt_bayes as sb
import ssalt_sym as ss

KEPT, REBUILT, SEARCHED = 1e-11, 1e-5, 2e-3
"""The relative error allowed in what is stored, worked out again, or found by a plan's search."""


class Case(NamedTuple):
    make: Callable
    ask: Callable
    tolerance: float = REBUILT


t, scale, k = sp.symbols("t scale k", positive=True)
THERMAL = {"law": "arrhenius", "temperature_unit": "C"}
TWO = {"law": "arrhenius(temperature) + power(voltage)", "temperature_unit": "C"}
FITS = {
    "steps": ("capacitors", THERMAL),
    "free tfr": ("capacitors", {"family": "loglogistic", "rule": "tfr"}),
    "ordered trv": ("relays", {"family": "exponential", "rule": "trv", "ordered": True}),
    "own family": ("igniters", {"family": sp.log(1 + sp.pi * (t / scale) ** k) / sp.E}),
    "own density": ("igniters", {"family": "f(t) = (t/scale)**(k-1)*exp(-t/scale)/scale/gamma(k)"}),
    "generalized gamma": ("igniters", {"family": "generalized-gamma", "fix": {"q": 0.5}}),
    "threshold": ("wu", {"family": "exponential2", "law": "linear"}),
    "two stresses": ("diodes", {**TWO, "shape_law": "power(voltage)", "fix": {"intercept": -8}}),
    "ramps": ("oxides", {"law": "power"}),
    "cycles": ("lamps", {"family": "lognormal", **THERMAL}),
    "modes": ("pumps", {"law": "power", "by_mode": True}),
}
DAY = ss.Schedule([16], [10, 14], "day", period=24)
RANGES = {"scale": (2e4, 5e5), "activation_energy": (0.5, 0.9), "shape": (1, 3, 0.8)}
SHORT = {"draws": 200, "chains": 2, "sampler": "quick"}


def fitted(name):
    example, settings = FITS[name]
    return ss.Model(**settings).fit(ss.load_example(example))


def relays():
    return ss.load_example("relays")


def from_a_file():
    table = "Hours (h),Status,Temp (C),Lot\n" + "".join(
        f"{time},F,{85 if i % 2 else 125},{'AB'[time > 100]}\n"
        for i, time in enumerate([*range(10, 22), *range(1010, 1022)])
    )
    return ss.read_life_data(io.StringIO(table))


def general_data():
    rng = np.random.default_rng(0)
    time, lot = 1 + rng.weibull(2, 30), np.tile(["x", "y"], 15)
    stress = {"volts": np.repeat([2.0, 3.0, 4.0], 10), "lot": lot}
    mode = rng.choice(["open/short", "wear out"], 30)
    return ss.LifeData.from_times(time, stress=stress, entry=rng.random(30), mode=mode)


@cache
def general_posterior():
    model = ss.Model(law="power(volts) + factor(lot)", by_mode=True, fix={"shape": 3})
    return sb.sample(model, general_data(), use_stress={"volts": 1.5, "lot": "y"}, **SHORT)


@cache
def posterior():
    model, data = ss.Model("exponential", **THERMAL), ss.load_example("capacitors")
    return sb.sample(model, data, priors={"activation_energy": (2, 3)}, use_stress=55, **SHORT)


def exact(**options):
    return sb.exact_posterior(relays(), **options)


def without_estimate():
    model = ss.Model("exponential", **THERMAL, fix={"activation_energy": 0.7})
    return model.fit(
        ss.LifeData.from_times([1000], [0], [231], stress=[125]), require_estimate=False
    )


def with_bounds():
    fit = ss.Model().fit(ss.LifeData.from_times([3, 5, 6, 9, 11, 12], [1, 1, 1, 1, 1, 0]))
    fit.at().quantile_interval(0.1, replications=200)
    fit.interval("shape", method="bootstrap", replications=200)
    return fit


def values(**options):
    options = options or {"scales": [4000, 500], "parameters": {"shape": 2}}
    return ss.planning.PlanningValues(ss.Model(**THERMAL), [85, 125], **options)


def plan(*times, **options):
    return ss.planning.plan(values(), *times, use_stress=40, **options)


def of_data(data):
    return data.to_dict(), data.lower, data.upper, data.count, data.entry, len(data.warnings)


def of_fit(fit):
    bounds = fit.at().quantile_interval(0.2, method="profile")
    return fit.parameters, fit.loglik, fit.aic, fit.standard_errors, bounds, of_data(fit.data)


def of_life(life):
    return life.quantile([0.1, 0.5]), life.reliability(20), life.schedule.change_times


def of_posterior(drawn):
    some = [{k: x[::97] for k, x in each.items()} for each in (drawn.draws, drawn.prior_draws)]
    return some, drawn.summary().use, drawn.seed, of_data(drawn.data)


def of_plan(found):
    return found.change_times, found.units, found.variance, found.expected_failures


def whole(result):
    assert str(result) and result._repr_html_()
    return result.to_dict()


def of_derivation(derived):
    point = {symbol: 1 + len(str(symbol)) / 7 for symbol in derived.cdf.free_symbols}
    return float(derived.cdf.subs(point)), len(derived.export("latex", ["cdf"])) > 0


def all_together():
    fit = fitted("steps")
    return {"data": fit.data, "fits": [fit, fit], "life": fit.at(55), "model": fit.model}


CASES = {
    **{f"fit, {name}": Case(lambda name=name: fitted(name), of_fit) for name in FITS},
    "fit, no estimate": Case(
        without_estimate, lambda x: (x.parameters, x.at(55).mean_interval(side="lower"))
    ),
    "fit, bounds asked for": Case(with_bounds, of_fit),
    "several at once": Case(
        all_together,
        lambda x: (
            x["fits"][0] is x["fits"][1],
            x["data"] is x["fits"][0].data,
            of_life(x["life"]),
        ),
    ),
    "schedule": Case(
        lambda: ss.Schedule([5], {"a": [1, 2], "b": [3, 3]}, rate={"a": [0, 1]}, period=9),
        lambda x: (x.change_times, x.period, x.to_dict()),
        KEPT,
    ),
    "data, an example": Case(lambda: ss.load_example("cables"), of_data, KEPT),
    "data, from a file": Case(from_a_file, of_data, KEPT),
    "data, general": Case(general_data, of_data, KEPT),
    "data, residuals": Case(lambda: fitted("threshold").residuals(), of_data, KEPT),
    "model": Case(
        lambda: ss.Model("lomax", "tfr", "power", fix={"shape": 50}, reference_stress=20),
        lambda x: (x.to_dict(), x.fit(ss.load_example("cables")).parameters),
    ),
    "model, own cdf": Case(
        lambda: ss.Model("F(t) = Phi(log(t/scale)/k)"),
        lambda x: of_life(x.distribution({"scale": 30, "k": 2})),
    ),
    "parameters": Case(
        lambda: fitted("free tfr").parameters,
        lambda x: of_life(ss.Model("loglogistic", "tfr").distribution(x, ss.Schedule([], [125]))),
    ),
    "interval": Case(lambda: fitted("steps").interval("shape"), lambda x: x, KEPT),
    "summary": Case(
        lambda: fitted("steps").summary(55, b_lives=[1], times=[5000], requirement=0.9),
        whole,
        KEPT,
    ),
    "summary, modes": Case(lambda: fitted("modes").summary(DAY, method="wald"), whole, KEPT),
    "summary, terms": Case(lambda: fitted("two stresses").summary(method="wald"), whole, KEPT),
    "summary, no estimate": Case(lambda: without_estimate().summary(55), whole, KEPT),
    "summary, sampled": Case(
        lambda: posterior().summary(times=[1e4], requirement=0.9), whole, KEPT
    ),
    "summary, exact": Case(lambda: exact().summary(times=[10]), whole, KEPT),
    "summary, parts": Case(
        lambda: ((x := fitted("modes").summary(times=[9], method="wald")).modes, x.failure_rates),
        lambda x: (x[0]["seal"].parameters, x[1]),
        KEPT,
    ),
    "posterior": Case(posterior, of_posterior, KEPT),
    "posterior, general": Case(general_posterior, of_posterior, KEPT),
    "predictive check": Case(lambda: posterior().predictive_check(replications=100), whole, KEPT),
    "exact": Case(lambda: exact(priors={"scale_1": (50, 200, 0.8)}), whole),
    "exact, ordered": Case(lambda: exact(priors={"alpha_1": (0.2, 0.7, 0.8)}, ordered=True), whole),
    "exact, marginals": Case(
        lambda: (exact().marginal("use_rate"), exact(ordered=True).marginal("alpha_2")),
        lambda x: [one.quantile([0.1, 0.9]) for one in x],
    ),
    "exact, predictive": Case(
        lambda: exact(priors={"alpha_1": (0.2, 0.7)}).predictive(relays().schedules[0]),
        lambda x: x.reliability([50, 80, 100]),
    ),
    "exact, formulas": Case(lambda: exact().formulas, lambda x: len(x.updates)),
    "life": Case(
        lambda: ss.Model("gamma", "trv").distribution(
            {"scale_1": [9, 30], "alpha_1": 0.5, "shape": 2}, ss.Schedule([5])
        ),
        of_life,
    ),
    "life, threshold": Case(
        lambda: ss.Model("exponential2").distribution({"scale": 9, "threshold": 4}), of_life
    ),
    "life, fitted": Case(
        lambda: fitted("modes").under(DAY).without("seal"),
        lambda x: (of_life(x), x.quantile_interval(0.1, method="wald")),
    ),
    "life, of each draw": Case(
        lambda: general_posterior().at().only("wear out"), lambda x: x.quantile([0.1, 0.5])[::37]
    ),
    "comparison": Case(
        lambda: ss.compare(
            [ss.Model(name, law="power") for name in ("weibull", "generalized-gamma", "lomax")],
            ss.load_example("cables"),
            method="wald",
            replications=50,
        ),
        whole,
        KEPT,
    ),
    "comparison, by LOO": Case(lambda: sb.compare([posterior(), posterior()]), whole, KEPT),
    "goodness of fit": Case(lambda: fitted("steps").goodness_of_fit(replications=50), whole, KEPT),
    "tests of terms": Case(
        lambda: fitted("two stresses").test_terms(), lambda x: [one.p_value for one in x], KEPT
    ),
    "planning values": Case(values, lambda x: x.to_dict()),
    "planning values, by name": Case(
        lambda: values(parameters={"intercept": -12, "slope": 7000, "shape": 2}),
        lambda x: x.to_dict(),
    ),
    "plan": Case(lambda: plan(units=60, stop=3000), of_plan, SEARCHED),
    "plan, given": Case(lambda: plan([2000], inspections=[900, 2000, 2500]), of_plan, SEARCHED),
    "plan, costs": Case(lambda: plan(stop=3000, costs={"unit": 5, "risk": 1e4}), of_plan, SEARCHED),
    "plan, constant": Case(lambda: plan(design="constant", units=60, stop=900), of_plan, SEARCHED),
    "plan, Bayesian": Case(
        lambda: sb.plan(
            ss.Model(**THERMAL), [85, 125], priors=RANGES, use_stress=40, units=60, stop=3000
        ),
        of_plan,
        SEARCHED,
    ),
    "plan, from a posterior": Case(
        lambda: sb.plan(posterior(), [85, 125], [1500], units=24, stop=2000), of_plan, SEARCHED
    ),
    "demonstration": Case(
        lambda: ss.planning.demonstrate(0.95, 5000, units=20, shape=2, acceleration_factor=12),
        whole,
    ),
    "demonstration, of units": Case(lambda: ss.planning.demonstrate(0.9, 500, stop=500), whole),
    "derivation": Case(
        lambda: ss.Model(law="power").derive(2, notation="shape=beta", ramp="stress_1"),
        of_derivation,
    ),
    "verdict": Case(
        lambda: ss.Model("exponential").derive(2).check("F(t) = 1 - exp(-t/scale_2)"), whole, KEPT
    ),
    "entropy test": Case(
        lambda: ss.methods.entropy.entropy_test(relays(), replications=200), whole, KEPT
    ),
    "fit by aging": Case(
        lambda: ss.methods.aging.fit_by_aging(relays(), replications=200, test_ratio=0.35),
        lambda x: (whole(x), x.curves.density([25, 60])),
    ),
    "scale family": Case(
        lambda: ss.methods.aging.scale_family("weibull"), lambda x: len(x.cdf.free_symbols)
    ),
    "storage": Case(
        lambda: ss.methods.storage.assess_storage(
            ss.load_example("igniters"), ss.Model("exponential"), test="paper", replications=200
        ),
        lambda x: (x.mle.life, x.minimum_chi_square.parameters, len(x.trials)),
    ),
    "joint regions": Case(lambda: ss.methods.regions.joint_regions(ss.load_example("wu")), whole),
    "ledger": Case(lambda: derivations.verify("wu/5"), lambda x: x.passed),
    "monotone posterior": Case(
        lambda: sb.sample_monotone(ss.load_example("igniters"), draws=200, chains=2), whole, KEPT
    ),
}
