import ast
import re

import numpy as np
import pytest
from reference import BURR, SCHEDULE, simulate

import ssalt_sym as ss


@pytest.mark.parametrize(
    ("family", "rule", "law"),
    [
        ("exponential", "trv", "free"),
        ("exponential2", "ce", "free"),
        ("weibull", "tfr", "arrhenius"),
        ("lognormal", "ce", "power"),
    ],
)
def test_standalone_module_agrees_with_the_numeric_core(family, rule, law):
    model, data = simulate(family, rule, law)
    derived, fit, module = model.derive(3), model.fit(data), {}
    source = derived.export("numpy")
    imports = [n for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Import | ast.ImportFrom)]
    assert {getattr(n, "module", n.names[0].name) for n in imports} == {
        "math",
        "functools",
        "numpy",
    }
    exec(source, module)
    values = fit.parameters | {"tau_1": 1.0, "tau_2": 1.6}
    values |= dict(zip(map(str, derived.stresses), SCHEDULE.stress, strict=False))
    life, times = fit.under(SCHEDULE), np.array([0.5, 1.0, 1.2, 2.5])
    for name in ("cumulative_hazard", "cdf", "hazard", "density", "aging_intensity"):
        np.testing.assert_allclose(module[name](times, **values), getattr(life, name)(times))
    np.testing.assert_allclose(module["quantile"](life.cdf(times), **values), times)
    assert module["mean"](**values) == pytest.approx(life.mean(), rel=1e-7)
    sample = data.lower, data.failed
    assert module["log_likelihood"](*sample, **values) == pytest.approx(fit.loglik)
    regular = slice(len(fit.covariance))
    errors = np.sqrt(np.diag(fit.covariance))
    np.testing.assert_allclose(module["score"](*sample, **values)[regular] * errors, 0, atol=1e-5)
    information = module["information"](*sample, **values)[regular, regular]
    np.testing.assert_allclose(np.linalg.inv(information), fit.covariance, rtol=1e-4, atol=1e-10)


def test_a_document_says_where_numerics_stand_in():
    text = ss.Model("(t/scale)**c + t/scale").derive(1).export(only=["quantile", "mle"])
    assert text.count("SymPy found no closed form") == 2


@pytest.mark.parametrize("form", ["markdown", "latex"])
def test_typeset_forms_are_balanced(form):
    text = ss.Model(BURR, "tfr", "eyring").derive(2).export(form, ["cdf", "score"])
    bare = re.sub(r"\\[{}]", "", text)
    assert bare.count("{") == bare.count("}") > 50
    assert text.count(r"\left") == text.count(r"\right")
    assert r"\operatorname" not in text


def test_unknown_form_or_formula_is_refused():
    derived = ss.Model().derive()
    for arguments in (["html"], ["text", ["cfd"]], ["numpy", ["cdf"]]):
        with pytest.raises(ss.InputError):
            derived.export(*arguments)
