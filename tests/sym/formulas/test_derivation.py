import re

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from reference import (
    BURR,
    FAMILIES,
    SCHEDULE,
    cumulative_hazard,
    log_likelihood,
    model_and_parameters,
)

import ssalt_sym as ss
from derivations.claims import evaluate
from ssalt_sym.formulas import rule_equivalence as proofs
from ssalt_sym.model.families import FAMILIES as BUILT_IN

FAILURES = [[0.3, 0.8, 1.0], [1.1, 1.5], [1.7, 2.0, 2.9]]
SURVIVORS = [[0.5], [], [3.0, 3.0]]
DATA = ss.LifeData.from_times(
    np.concatenate([*FAILURES, *SURVIVORS]), [1] * 8 + [0] * 3, schedule=SCHEDULE
)


def derived_with_values(family, rule, law):
    model, values = model_and_parameters(family, rule, law)
    derived = model.derive(3)
    named = {derived.symbols[name]: value for name, value in values.items()}
    named |= dict(zip(derived.change_times, SCHEDULE.change_times, strict=True))
    return derived, values, named | dict(zip(derived.stresses, SCHEDULE.stress, strict=False))


def with_sample(derived, named):
    for j in range(3):
        for times, size, sample in (("t", "n", FAILURES[j]), ("c", "m", SURVIVORS[j])):
            named = named | {derived.symbols[f"{times}_{j + 1}"]: sample}
            named |= {derived.symbols[f"{size}_{j + 1}"]: len(sample)}
    return named


@pytest.mark.parametrize("rule", ["ce", "tfr"])
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.slow
def test_life_formulas_agree_with_mpmath(family, rule):
    derived, values, named = derived_with_values(family, rule, "free")

    def H(time):
        return cumulative_hazard(family, rule, "free", values, SCHEDULE, mp.mpf(time))

    for time in (0.4, 1.0, 1.3, 2.2):
        level, hazard = H(time), mp.diff(H, time, direction=-1)
        expected = {
            "cumulative_hazard": level,
            "survival": mp.exp(-level),
            "cdf": -mp.expm1(-level),
            "hazard": hazard,
            "density": hazard * mp.exp(-level),
            "aging_intensity": time * hazard / level,
        }
        for name, value in expected.items():
            found = getattr(derived, name).subs(named | {derived.t: time})
            assert float(found) == pytest.approx(float(value), rel=1e-9), name
        found = derived.quantile.subs(named | {derived.p: float(expected["cdf"])})
        assert float(found) == pytest.approx(time, rel=1e-8)


@pytest.mark.parametrize(
    ("family", "rule", "law"),
    [
        ("exponential", "trv", "free"),
        ("exponential2", "ce", "linear"),
        ("weibull", "ce", "power"),
        ("weibull", "tfr", "eyring"),
        ("lognormal", "ce", "arrhenius"),
        ("gompertz", "tfr", "free"),
        (BURR, "ce", "power"),
    ],
)
def test_log_likelihood_and_score_agree_with_mpmath(family, rule, law):
    derived, values, named = derived_with_values(family, rule, law)
    named = with_sample(derived, named)
    with mp.workdps(100):
        total = log_likelihood(family, rule, law, values, DATA)
        assert evaluate(derived.log_likelihood, named) == pytest.approx(float(total), rel=1e-10)
        for parameter, entry in zip(map(str, derived.parameters), derived.score, strict=True):
            moved = values | {parameter: values[parameter] + mp.mpf(10) ** -20}
            slope = (log_likelihood(family, rule, law, moved, DATA) - total) * 10**20
            assert evaluate(entry, named) == pytest.approx(float(slope), rel=1e-8)


def test_information_inverts_to_the_numeric_covariance():
    derived, _, named = derived_with_values("weibull", "ce", "free")
    fit = derived.model.fit(DATA)
    named = with_sample(derived, named) | {derived.symbols[k]: v for k, v in fit.parameters.items()}
    information = [
        [evaluate(entry, named) for entry in row] for row in derived.information.tolist()
    ]
    np.testing.assert_allclose(np.linalg.inv(information), fit.covariance, rtol=1e-4)


@pytest.mark.parametrize(
    ("family", "rule"),
    [("exponential", "ce"), ("exponential", "trv"), ("exponential2", "ce"), ("weibull", "tfr")],
)
def test_closed_form_estimates_are_the_numeric_ones(family, rule):
    derived, _, named = derived_with_values(family, rule, "free")
    fit = derived.model.fit(DATA).parameters
    named = with_sample(derived, named) | {s: fit[str(s)] for s in derived.model.family.shapes}
    statistics = {
        name: min(FAILURES[0]) if str(name) == "t_min" else evaluate(value, named)
        for name, value in derived.statistics.items()
    }
    for parameter, estimator in derived.conditional_mle.items():
        assert evaluate(estimator, named | statistics) == pytest.approx(
            fit[str(parameter)], rel=1e-7
        )
    assert (derived.mle is None) == (derived.sufficient_statistics is None) == (family == "weibull")


@pytest.mark.parametrize(
    ("family", "rule"),
    [
        ("exponential2", "ce"),
        ("weibull", "ce"),
        ("weibull", "tfr"),
        ("lognormal", "ce"),
        ("lomax", "ce"),
    ],
)
def test_mean_has_a_closed_form_that_agrees_with_quadrature(family, rule):
    derived, values, named = derived_with_values(family, rule, "free")
    assert not derived.mean.has(sp.Integral)

    def survival(time):
        return mp.exp(-cumulative_hazard(family, rule, "free", values, SCHEDULE, time))

    area = mp.quad(survival, [0, 0.15, 1, 1.6, 5, 50, 1e6])
    assert complex(derived.mean.subs(named).evalf()) == pytest.approx(float(area), rel=1e-8)


@pytest.mark.parametrize(
    ("family", "steps"), [("exponential", 3), ("weibull", 1), ("lognormal", 1)]
)
def test_kl_divergence_has_a_closed_form_that_agrees_with_quadrature(family, steps):
    model, schedule = ss.Model(family), ss.Schedule([1.0, 1.6][: steps - 1])
    derived = model.derive(steps)
    ours = {str(s): 0.8 + 0.5 * i for i, s in enumerate(derived.parameters)}
    theirs = {name: 1.3 * value for name, value in ours.items()}
    f, g = (model.distribution(values, schedule) for values in (ours, theirs))
    values = ours | {f"{k}_other": v for k, v in theirs.items()} | {"tau_1": 1, "tau_2": 1.6}
    formula = derived.kl_divergence()
    assert not formula.has(sp.Integral)
    found = complex(formula.subs({s: values[str(s)] for s in formula.free_symbols}).evalf())

    def integrand(time):
        return f.density(float(time)) * (f.log_density(float(time)) - g.log_density(float(time)))

    expected = float(mp.quad(integrand, [0, 1, 1.6, 10, 1e2, 1e3, 1e5], maxdegree=5))
    assert found == pytest.approx(expected, rel=1e-6)
    assert f.kl_divergence(g) == pytest.approx(expected, rel=1e-6)


def test_trv_equals_ce_for_an_undefined_family():
    found = proofs.trv_against_ce(4)
    assert found.equal
    assert found.left != found.right


@pytest.mark.parametrize("family", BUILT_IN)
def test_ce_equals_tfr_only_with_a_constant_hazard(family):
    assert proofs.ce_against_tfr(BUILT_IN[family], 3).equal is family.startswith("exponential")


def test_the_rules_are_compared_in_the_last_step():
    found = proofs.ce_against_tfr(BUILT_IN["weibull"], 3)
    _, values = model_and_parameters("weibull", "ce", "free")
    at = {sp.Symbol(k): x for k, x in (values | {"tau_1": 1, "tau_2": 1.6, "t": 2}).items()}
    for rule, side in (("ce", found.left), ("tfr", found.right)):
        expected = cumulative_hazard("weibull", rule, "free", values, SCHEDULE, 2)
        assert evaluate(side, at) == pytest.approx(float(expected))
    told = [*map(float, re.findall(r"[\d.]+(?= under)", found.finding))]
    assert "scale_1 = 2, scale_2 = 1, shape = 2, t = 2, tau_1 = 1" in found.finding
    assert told == [(1 / 2 + 1) ** 2, (1 / 2) ** 2 + 2**2 - 1]


@pytest.mark.parametrize("steps", [0, 51, 2.5])
def test_impossible_number_of_steps_is_refused(steps):
    with pytest.raises(ss.InputError, match="1 to 50 steps"):
        ss.Model().derive(steps)


@pytest.mark.slow
def test_the_mean_under_tfr_has_the_multiple_of_the_hazard():
    derived = ss.Model("gompertz", rule="tfr").derive(2)
    values = {"scale_1": 2, "scale_2": 0.5, "shape": 0.4, "tau_1": 1}
    expected = mp.quad(
        lambda t: mp.exp(-0.4 * (mp.expm1(t / 2) + 3 * max(mp.exp(t / 2) - mp.exp(0.5), 0))),
        [0, 1, 3, 12],
    )
    found = derived.mean.subs({derived.symbols[name]: x for name, x in values.items()})
    assert complex(found.evalf()) == pytest.approx(float(expected), rel=1e-8)


def test_only_a_time_is_called_the_time_on_test():
    said = (
        ss.Model(name, "tfr").derive().export(only=["mle"]) for name in ("exponential", "weibull")
    )
    assert ["time on test" in text for text in said] == [True, False]


def test_information_over_a_ramp_stops_with_a_type_1_test():
    derived = ss.Model("exponential", law="linear").derive(1, ramp="stress", censoring="type-1")
    assert derived.check("I(intercept, intercept) = n*F(tau_1)")


def test_derivations_of_the_same_statement_are_equal():
    model = ss.Model("exponential")
    assert len({model.derive(2), ss.Model("exponential").derive(2), model.derive(3)}) == 2
    assert model.derive(2) != model.derive(2, notation="scale=theta")
