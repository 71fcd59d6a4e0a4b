"""Closed forms and printed pages, evaluated against SciPy's distributions and quadrature."""

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, stats

import ssalt_sym as ss
from derivations.claims import evaluate
from ssalt_sym.algebra.documents import Formula
from ssalt_sym.algebra.typesetting import to_latex
from ssalt_sym.formulas import closed_forms, exact_law, expected_information
from ssalt_sym.model.families import AGE, FAMILIES

VALUES = {"scale_1": 2.0, "scale_2": 0.8, "shape": 1.7, "tau_1": 1.2, "tau_2": 1.9, "n": 7}


def value(expression, values):
    return evaluate(expression, {sp.Symbol(name): x for name, x in values.items()})


def weibull_logs(rule, t, scale_1, scale_2, shape, tau_1, **_):
    """ln f and ln S in two steps."""
    first, second = (stats.weibull_min(shape, scale=one) for one in (scale_1, scale_2))
    if t <= tau_1:
        return first.logpdf(t), first.logsf(t)
    if rule == "ce":
        age = t - tau_1 + tau_1 * scale_2 / scale_1
        return second.logpdf(age), second.logsf(age)
    shift = first.logsf(tau_1) - second.logsf(tau_1)
    return second.logpdf(t) + shift, second.logsf(t) + shift


def over_life(function, end=12.0):
    """By Gauss's rule in each step, with the first's nodes crowded towards 0."""
    rule = np.vectorize(function)
    early, _ = integrate.fixed_quad(lambda y: rule(1.2 * y**4) * 4.8 * y**3, 0, 1, n=24)
    return early + integrate.fixed_quad(rule, 1.2, end, n=36)[0]


@pytest.mark.parametrize(
    ("rule", "censoring", "pair"),
    [
        ("tfr", "none", ("scale_2", "shape")),
        ("tfr", "type-1", ("shape", "shape")),
        ("ce", "type-1", ("scale_1", "scale_2")),
        ("ce", "none", ("scale_1", "scale_1")),
    ],
)
def test_expected_information_is_the_covariance_of_the_score(rule, censoring, pair):
    def product(t, part):
        def slope(name):
            ends = (
                weibull_logs(rule, t, **VALUES | {name: VALUES[name] + h}) for h in (1e-5, -1e-5)
            )
            return np.subtract(*ends)[part] / 2e-5

        return slope(pair[0]) * slope(pair[1]) * np.exp(weibull_logs(rule, t, **VALUES)[part])

    end = 1.9 if censoring == "type-1" else 8.0
    expected = 7 * (over_life(lambda t: product(t, 0), end) + product(end, 1))
    derived = ss.Model(rule=rule).derive(censoring=censoring)
    for closed in (True, False):
        by = map(derived.symbols.get, pair)
        entry = derived.expand(expected_information.entry(derived.life, *by, closed=closed))
        assert value(entry, VALUES) == pytest.approx(expected, rel=1e-5)


def test_a_mode_informs_by_its_share_of_the_failures():
    information = ss.Model("exponential", by_mode=True).derive(1).expected_information
    found = [value(entry, {"scale_a": 2, "scale_b": 6, "n": 8}) for entry in information]
    assert found == pytest.approx([8 * 0.75 / 4, 0, 0, 8 * 0.25 / 36])


def test_no_expected_information_is_given_for_a_random_stop_or_late_entry():
    for options in ({"censoring": "type-2"}, {"late_entry": True}):
        assert ss.Model("exponential").derive(**options).expected_information is None


@pytest.mark.parametrize(("rule", "shape"), [("ce", 1), ("tfr", 2.3)])
def test_kl_divergence_is_the_mean_log_ratio(rule, shape):
    theirs = VALUES | {"scale_1": 1.5, "scale_2": 1.1, "shape": shape}

    def term(t):
        ours = weibull_logs("ce", t, **VALUES)[0]
        return np.exp(ours) * (ours - weibull_logs(rule, t, **theirs)[0])

    other = ss.Model("weibull" if shape != 1 else "exponential", rule).derive()
    values = VALUES | {f"{name}_other": x for name, x in theirs.items()}
    found = value(ss.Model().derive().kl_divergence(other), values)
    assert found == pytest.approx(over_life(term, 8.0), rel=1e-5)


def test_kl_divergence_is_infinite_if_the_other_threshold_is_later():
    found = ss.Model("exponential2").derive().kl_divergence()
    values = {"tau_1": 3, "threshold": 1} | {
        f"scale_{j}{x}": 2 for j in "12" for x in ("", "_other")
    }
    assert value(found, values | {"threshold_other": 0.5}) == pytest.approx(0.25)
    assert value(found, values | {"threshold_other": 1.5}) == np.inf


@pytest.mark.parametrize(
    ("family", "life"),
    [
        ("weibull", stats.weibull_min(1.7, scale=2)),
        ("lognormal", stats.lognorm(1.7, scale=2)),
        ("loglogistic", stats.fisk(1.7, scale=2)),
        ("gompertz", stats.gompertz(1.7, scale=2)),
        ("lomax", stats.lomax(1.7, scale=2)),
        ("exponential2", stats.expon(0.3, 2)),
    ],
    ids=lambda one: one if isinstance(one, str) else "",
)
def test_the_life_and_an_interval_are_scipys(family, life):
    derived = ss.Model(family).derive(1)
    values = {"scale": 2, "shape": 1.7, "sigma": 1.7, "threshold": 0.3, "p": 0.3}
    values |= {"t_lower": 0.2, "t_upper": 1.5}
    assert value(derived.quantile, values) == pytest.approx(life.ppf(0.3))
    chance = life.cdf(1.5) - life.cdf(0.2)
    assert value(derived.interval_log_likelihood, values) == pytest.approx(np.log(chance))
    for t in (0.2, 1.5):
        formulas = derived.survival, derived.cdf, derived.density, derived.hazard
        expected = [life.sf(t), life.cdf(t), life.pdf(t), life.pdf(t) / life.sf(t)]
        assert [value(x, values | {"t": t}) for x in formulas] == pytest.approx(expected)


def test_an_inverse_is_sought_where_the_age_stands_twice_and_is_the_positive_root():
    root = closed_forms.inverse(AGE**2 + 2 * AGE)
    assert root.subs(closed_forms.LEVEL, 15) == 3
    root = closed_forms.inverse(1 - (AGE - 3) ** 2 / 9 + AGE**2)
    assert float(root.subs(closed_forms.LEVEL, 10)) == pytest.approx(3)
    assert closed_forms.inverse(FAMILIES["gamma"].standard) is None


@pytest.mark.parametrize("law", ["power", "arrhenius", "power(v) + factor(lot)"])
def test_the_estimates_of_a_law_reproduce_each_steps_mean_life(law):
    steps = 2 + ("+" in law)
    derived = ss.Model("exponential", law=law).derive(steps)
    values = {f"{x}_{j}": 1.0 + j * j for x in "xTv" for j in (1, 2, 3)}
    values |= {"lot_b_1": 0, "lot_b_2": 1, "lot_b_3": 0, "n_1": 2, "n_2": 3, "n_3": 4}
    values |= {"U_1": 50, "U_2": 21, "U_3": 8}
    values |= {str(name): value(x, values) for name, x in derived.mle.items()}
    assert [value(x, values) for x in derived.scales] == pytest.approx([25, 7, 2][:steps])


def test_a_law_with_fewer_coefficients_than_steps_has_no_closed_estimates():
    derived = ss.Model("exponential", law="power", fix={"slope": -1}).derive()
    assert derived.mle is None
    values = {"intercept": 0, "x_1": 2, "x_2": 4, "U_1": 5, "U_2": 3, "n_1": 2, "n_2": 1}
    expected = 2 * np.log(2) + np.log(4) - 5 * 2 - 3 * 4
    assert value(derived.reduced_log_likelihood, values) == pytest.approx(expected)


@pytest.mark.parametrize("rule", ["ce", "tfr"])
@pytest.mark.parametrize("censoring", ["any", "none", "type-1", "type-2"])
def test_each_likelihood_for_a_censoring_and_late_entry_is_scipys(rule, censoring):
    failed, entered = [[0.4, 1.0], [1.3, 1.6]], [[0.2], [1.25]]
    left = {"any": [[0.7], [1.5]], "none": [[], []], "type-1": [[], [1.9] * 3]}
    left = left.get(censoring, [[], [1.6] * 3])
    expected = sum(
        sign * weibull_logs(rule, t, **VALUES)[part]
        for sign, part, times in ((1, 0, failed), (1, 1, left), (-1, 1, entered))
        for t in (*times[0], *times[1])
    )
    derived = ss.Model(rule=rule).derive(censoring=censoring, late_entry=True)
    values = VALUES | {"t_r": 1.6}
    for name, count, times in (("t", "n", failed), ("c", "m", left), ("a", "d", entered)):
        values |= {f"{name}_{j}": x for j, x in enumerate(times, 1)}
        values |= {f"{count}_{j}": len(x) for j, x in enumerate(times, 1)}
    for formula in (derived.log_likelihood, derived.expand(derived.likelihood.value)):
        assert value(formula, values) == pytest.approx(expected)

    # The form for m steps, in which H and the age stand for themselves.
    total = derived.show("any_steps").sections[1].parts[-1].right
    t, tau = sp.Dummy(), 1.2
    age = sp.Piecewise((t / 2, t <= tau), (tau / 2 + (t - tau) / 0.8, True))
    later = (tau / 2) ** 1.7 + (t / 0.8) ** 1.7 - (tau / 0.8) ** 1.7
    H = age**1.7 if rule == "ce" else sp.Piecewise(((t / 2) ** 1.7, t <= tau), (later, True))
    for name, function in (("H", H), ("z_j", age)):
        total = total.replace(
            lambda x, name=name: x.is_Function and str(x.func) == name,
            lambda x, function=function: function.subs(t, x.args[0]),
        )
    values = {"shape": 1.7, "m": 2, "t": failed, "n": [2, 2], "scale": [2, 0.8], "t_r": 1.6}
    values |= {"tau": [1.2, 1.9], "a": [0.2, 1.25], "d": 2, "c": [0.7, 1.5]}
    assert value(total, values | {"s": sum(map(len, left))}) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("options", "expected"), [({"rule": "trv"}, 8 * 0.5 * 0.25), ({"law": "power"}, np.e / 9)]
)
def test_the_form_for_m_steps_gives_the_scale_of_any_step(options, expected):
    parts = ss.Model("exponential", **options).derive().show("any_steps").sections[1].parts
    (scale,) = (x.right for x in parts if isinstance(x, Formula) and str(x.left) == "scale[j]")
    values = {"j": 3, "scale": [8], "alpha": [0.5, 0.25, 9], "intercept": 1, "slope": -2, "x_j": 3}
    assert value(scale, values) == pytest.approx(expected)


@pytest.mark.parametrize(("family", "rule"), [("weibull", "tfr"), ("gompertz", "ce")])
def test_the_latex_reads_back_as_the_formula(family, rule, monkeypatch):
    monkeypatch.setattr("ssalt_sym.formulas.check.verdict.EXTRA", 0)
    derived = ss.Model(family, rule).derive(notation="scale=theta,shape=beta")
    for name in ("cdf", "density", "quantile"):
        latex = to_latex(getattr(derived, name).args[1].expr)
        assert derived.check(f"{name} = {latex}", step=2), latex


def test_the_module_takes_modes_late_entry_and_names_of_pythons():
    model, module = ss.Model(by_mode=True, fix={"b.shape": 1}), {}
    exec(model.derive(1, late_entry=True, notation="t=lambda").export("numpy"), module)
    sample = np.array([1.0, 2, 3]), np.array([1, 2, 0]), np.array([0, 0.5, 0])

    def expected(scale_a, shape_a, scale_b):
        a, b = stats.weibull_min(shape_a, scale=scale_a), stats.expon(scale=scale_b)
        failures = a.logpdf(1) + b.logsf(1) + a.logsf(2) + b.logpdf(2)
        return failures + a.logsf(3) + b.logsf(3) - a.logsf(0.5) - b.logsf(0.5)

    point, moves = np.array([2, 1.7, 4]), 1e-5 * np.eye(3)

    def at(name, values):
        return module[name](*sample, **dict(zip(module["PARAMETERS"], values, strict=True)))

    assert at("log_likelihood", point) == pytest.approx(expected(*point))
    slopes = [(expected(*point + h) - expected(*point - h)) / 2e-5 for h in moves]
    np.testing.assert_allclose(at("score", point), slopes, rtol=1e-7)
    bends = [(at("score", point - h) - at("score", point + h)) / 2e-5 for h in moves]
    np.testing.assert_allclose(at("information", point), bends, rtol=1e-6, atol=1e-9)


def test_a_stress_may_be_a_number_in_one_law_and_a_factor_in_the_other():
    model = ss.Model(law="power(v)", shape_law="factor(v)")
    values = {"intercept": 1, "slope": -1, "shape_intercept": 0, "shape_slope_v_9": np.log(2)}
    found = model.derive(1, levels={"v": [4, 9]}).survival
    expected = stats.weibull_min(2, scale=np.e / 9).sf(0.2)
    assert value(found, values | {"v_1": 9, "v_9_1": 1, "t": 0.2}) == pytest.approx(expected)


def test_the_law_of_failures_and_time_on_test_is_that_of_two_lives():
    """Two of three units fail within a step of length 1, and their lives add up to 1.4 at most."""
    life = stats.expon(scale=2)
    both, _ = integrate.quad(lambda x: life.pdf(x) * life.cdf(min(1, 1.4 - x)), 0, 1, points=[0.4])
    values = {"entered": 3, "failures": 2, "length": 1, "scale": 2, "time_on_test": 2.4}
    assert value(exact_law.step_law().cdf, values) == pytest.approx(3 * life.sf(1) * both)
