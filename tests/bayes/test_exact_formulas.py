"""The symbolic forms, against textbook answers and numeric integration."""

import math
import subprocess
import sys

import mpmath
import pytest
import sympy as sp

import ssalt_sym as ss
from ssalt_bayes.exact import exact_posterior
from ssalt_bayes.exact.formulas import GammaFormulas, OrderedFormulas

VALUES = {"a_1": 1.5, "b_1": 20, "a_2": 2, "b_2": 3, "p_1": 2, "q_1": 3, "tau_1": 5}
VALUES |= {"n_1": 2, "n_2": 1, "U_1": 15, "U_2": 5}
DATA = ss.LifeData.from_times([1, 4, 7, 8], [1, 1, 1, 0], schedule=ss.Schedule([5]))
FIRST = {"scale_1": {"shape": 1.5, "rate": 20}}


def number(expression, **more):
    values = VALUES | more
    return expression.subs({s: values[s.name] for s in expression.free_symbols if s.name in values})


def test_updates_and_estimators_are_the_textbook_conjugate_ones():
    formulas = GammaFormulas(3)
    for j in (1, 2, 3):
        a, b, n, time, rate = (formulas.symbols[f"{x}_{j}"] for x in ("a", "b", "n", "U", "lambda"))
        assert formulas.updates[rate] == (a + n, b + time)
        ((mean, condition),) = formulas.bayes_estimator(f"scale_{j}").args
        assert (mean, condition) == ((b + time) / (a + n - 1), a + n > 1)
        assert formulas.bayes_estimator(f"scale_{j}", loss="relative") == (b + time) / (a + n + 1)


def test_the_likelihood_is_the_models_own():
    formulas, values = OrderedFormulas(2), {"lambda_1": 0.1, "alpha_1": 0.3}
    life = ss.Model("exponential", rule="trv").distribution(
        {"scale_1": 10, "alpha_1": 0.3}, DATA.schedules[0]
    )
    expected = life.density([1, 4, 7]).prod() * life.reliability(8)
    assert float(number(formulas.likelihood, **values)) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["scale_1", "scale_2", "alpha_1"])
def test_cdf_and_moment_are_mpmaths_integrals_of_the_density(name):
    formulas = GammaFormulas(2)
    density = sp.lambdify(formulas.symbols[name], number(formulas.density(name)), "mpmath")
    cdf, moment = number(formulas.cdf(name), **{name: 4}), number(formulas.moment(name), r=-1.5)
    assert float(cdf) == pytest.approx(mpmath.quad(density, [0, 1, 4]))
    assert float(moment) == pytest.approx(
        mpmath.quad(lambda x: x**-1.5 * density(x), [0, 1, 10, mpmath.inf])
    )
    assert number(formulas.moment(name), r=3.5) == sp.oo


def value(expression, **more):
    """With any integral done by SciPy."""
    return sp.lambdify([], number(expression, **more).rewrite(sp.beta, sp.gamma), "scipy")()


@pytest.mark.parametrize("ordered", [False, True])
def test_the_formulas_give_the_numbers_of_the_result(ordered):
    second = {"alpha_1": {"p": 2, "q": 3}} if ordered else {"scale_2": {"shape": 2, "rate": 3}}
    posterior = exact_posterior(DATA, priors=FIRST | second, ordered=ordered)
    formulas = posterior.formulas
    assert math.log(value(formulas.marginal_likelihood)) == pytest.approx(
        posterior.log_marginal_likelihood
    )
    for time in (2, 9):
        assert value(formulas.predictive_survival, t=time) == pytest.approx(
            posterior.predictive(DATA.schedules[0]).reliability(time)
        )
    for name in posterior.parameters:
        for loss in ("squared", "relative"):
            assert value(formulas.bayes_estimator(name, loss=loss)) == pytest.approx(
                posterior.marginal(name).bayes_estimate(loss=loss)
            )
    assert r"\lambda_{1}" in formulas._repr_latex_()


def test_an_ordered_moment_is_finite_by_the_failures_up_to_its_step():
    formulas = OrderedFormulas(2)
    a, p, n, m, r = (formulas.symbols[name] for name in ("a_1", "p_1", "n_1", "n_2", "r"))
    assert formulas.moment("scale_1").args[0].cond == (a + n + m - r > 0) & (a + n + p - r > 0)


@pytest.mark.slow
def test_no_sampler_is_imported():
    code = (
        "import sys, ssalt_bayes.exact; "
        "print(sorted({'pymc', 'pytensor', 'arviz', 'nutpie'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "[]"
