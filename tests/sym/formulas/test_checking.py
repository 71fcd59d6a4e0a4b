from pathlib import Path

import mpmath as mp
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import ssalt_sym as ss
from ssalt_sym.algebra.high_precision import Evaluator, NoValue, Root
from ssalt_sym.formulas.check import verdict as checking

GREEK = "scale=theta,shape=beta"


def equations():
    """Every eighth is quick, and the others are slow."""
    lines = (Path(__file__).parent / "equations.txt").read_text("utf-8").splitlines()
    for number, line in enumerate(lines):
        if line.startswith("--"):
            options = [*line.split(), *["--notation", "scale=theta"] * ("--notation" not in line)]
        elif line[:1] in ("+", "-"):
            marks = [pytest.mark.slow] * bool(number % 8)
            yield pytest.param(line[2:], options, line[0] == "+", id=line[:40], marks=marks)


@pytest.mark.parametrize(("equation", "options", "is_true"), [*equations()])
def test_true_equations_hold_and_slips_fail(ssalt, monkeypatch, equation, options, is_true):
    monkeypatch.setattr(checking, "EXTRA", 0)
    outcome = ssalt("check", equation, *options)
    assert outcome.status == (0 if is_true else 1), outcome.out + outcome.err


def test_a_verdict_says_whether_it_is_a_proof(ssalt):
    options = ["--steps", 1, "--notation", "scale=eta,shape=beta", "--json"]
    proved = ssalt("check", "mean = eta*gamma(1/beta)/beta", *options).json
    assert (proved["verdict"], proved["method"]) == ("holds", "proof")
    agreed = ssalt("check", "mean = Integral(S(t), (t, 0, oo))", *options).json
    assert (agreed["method"], agreed["counterexample"]) == ("precision", None)
    assert "15 digits" in agreed["evidence"]


def test_a_counterexample_can_be_recomputed_and_stands_beside_the_derived_form():
    verdict = ss.Model().derive(2, notation=GREEK).check("H(t) = (t/theta_1)^beta")
    found = verdict.counterexample
    names = ("theta_1", "theta_2", "beta", "tau_1", "t")
    theta_1, theta_2, beta, tau, t = map(found["point"].get, names)
    assert (bool(verdict), verdict.verdict, found["step"]) == (False, "fails", 2)
    assert t > tau
    assert found["left"] == pytest.approx((tau / theta_1 + (t - tau) / theta_2) ** beta, rel=1e-12)
    assert found["right"] == pytest.approx((t / theta_1) ** beta, rel=1e-12)
    assert "It holds in step 1" in verdict.evidence
    assert "z_2(t) = u_1 + (t - tau_1)/theta_2" in repr(verdict)


@pytest.mark.parametrize(
    ("equation", "hint"),
    [
        ("mle(scale) = Sum(t_1[i], (i, 1, n_1))/n_1", "--censoring none"),
        ("log_likelihood = log(factorial(n_1)) - n_1*log(scale) - U_1/scale", "free of the"),
        ("median = 0.6931*scale", "taken as exact"),
    ],
)
def test_a_near_miss_is_explained(equation, hint):
    verdict = ss.Model("exponential").derive(1).check(equation)
    assert not verdict
    assert hint in verdict.evidence


@settings(max_examples=5)
@given(st.integers(9, 20), st.sampled_from(["cdf", "hazard", "quantile", "score(shape)"]))
def test_a_tiny_error_in_any_quantity_fails(digits, quantity):
    assert not ss.Model().derive(2).check(f"{quantity} = {quantity}*(1 + 1e-{digits})")


def test_a_mean_that_can_be_infinite_is_judged_where_it_is_finite(monkeypatch):
    monkeypatch.setattr(checking, "EXTRA", 0)
    assert "where" in ss.Model("lomax").derive(1).check("mean = scale/(shape - 1)").evidence


@pytest.mark.parametrize(
    ("equation", "cause"),
    [
        ("mean = eta", "Unknown symbol 'eta'.*scale_1, scale_2, shape"),
        ("meen = 1", "Did you mean mean"),
        ("mean", "one equals sign"),
        ("mean = 1 = 1", "one equals sign"),
        ("shape + 1 = 1 + shape", "names no derived quantity"),
        ("mean = u_1(1 + t)", "For a product"),
        ("h(t) = shape/scale_1 (t/scale_1)^(shape - 1)", "below the / or above"),
        ("mean = 1/2 scale_1", "below the / or above"),
        (r"mean = \sum_{j=1}^2 scale_j", "how far"),
        (r"mean = \frac{1}2", "two parts in braces"),
        ("score = 0", "which entry"),
        ("mle(shape) = 1", "no closed form"),
        ("Q(2) = 1", "between 0 and 1"),
        ("mean = t_1", "list of times"),
        ("mean = gamma(1, 2)", "lowergamma or uppergamma"),
        ("mean = __import__('os').getcwd()", "may not contain"),
        ("mean = scale_1.func", "not mathematics"),
        ("mean = [x for x in t]", "Cannot read"),
        ("mean = 9**9**9**9", "too large"),
        ("mean = factorial(10**9)", "below 1,000"),
        ("mean = exp(10**20*log(2))", "below 1,000"),
        ("mean = Sum(1, (k, 1, 10**9))", "terms at most"),
        pytest.param("mean = exp(exp(exp(shape + 99)))", "not be judged", marks=pytest.mark.slow),
        ("mean = " + "1+" * 2000 + "1", "1,000 characters"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_equation_is_refused_with_its_cause(equation, cause):
    with pytest.raises(ss.InputError, match=cause):
        ss.Model().derive(2).check(equation)


@pytest.mark.parametrize(
    "options", ["--step 3", "--step 1", "--kl-to lognormal", "--notation size=s", "--censoring 3"]
)
def test_an_option_that_cannot_count_is_refused(ssalt, options):
    assert ssalt("check", "mean = 1", *options.split()).status == 2


def test_the_time_is_limited(monkeypatch):
    monkeypatch.setattr(checking, "SECONDS", 0.2)
    with pytest.raises(ss.InputError, match="not decided"):
        ss.Model().derive(1).check("mean = Sum(Sum(Sum(k, (a, 1, 999)), (b, 1, 999)), (k, 1, 999))")


def test_integrals_and_roots_agree_with_known_values():
    x = sp.Symbol("x", positive=True)
    with mp.workdps(27):
        value = Evaluator({}, 11)
        known = {
            sp.Integral(x ** sp.Rational(-9, 10) * sp.exp(-x), (x, 0, sp.oo)): mp.gamma("0.1"),
            sp.Integral((1 + x) ** sp.Rational(-11, 10), (x, 0, sp.oo)): 10,
            sp.Integral(sp.exp(-sp.exp(x)), (x, 0, sp.oo)): mp.e1(1),
            sp.Integral(sp.log(x), (x, 1, 0)): 1,
            Root(x * sp.exp(x) - 100, x, 0): mp.lambertw(100),
        }
        for expression, expected in known.items():
            assert abs(value(expression) / expected - 1) < 1e-17
        with pytest.raises(NoValue):
            value(sp.Integral(1 / (1 + x), (x, 0, sp.oo)))


def test_a_case_that_no_point_reached_is_sought_far_off_or_else_named(monkeypatch):
    monkeypatch.setattr(checking, "EXTRA", 0)
    derived = ss.Model().derive(1)
    assert not derived.check("AI = min(shape, 30)")
    assert "No point had shape >= 100000," in derived.check("AI = min(shape, 100000)").evidence


def test_the_gamma_has_its_textbook_information():
    derived = ss.Model("gamma").derive(1)
    scale, shape, n = (derived.symbols[name] for name in ("scale", "shape", "n"))
    known = sp.Matrix([[shape / scale**2, 1 / scale], [1 / scale, sp.trigamma(shape)]])
    assert derived.expected_information == n * known


def test_a_case_that_the_step_rules_out_is_not_called_untested(monkeypatch):
    monkeypatch.setattr(checking, "EXTRA", 0)
    equation = "H(t) = Integral(1/scale_1, (u, 0, t))*Piecewise((1, t <= tau_1), (2, True))"
    verdict = ss.Model("exponential").derive(2).check(equation, step=1)
    assert (verdict.method, "untested" in verdict.evidence) == ("precision", False)


@pytest.mark.parametrize(
    "equation",
    [
        *(f"Derivative(S(t), (t, {k})) = S(t)*(-1/scale)^{k}" for k in (1, 2, 3, 4)),
        "Derivative(H(t), t, scale) = -1/scale^2",
        "mean = scale*Product(k, (k, 2, 4))/Sum(2*k, (k, 3, 5))",
        "mean = scale*log10(1000)*Phi(Phi_inverse(1/3))*phi(1)*sqrt(2*pi*e)",
        "B5 = -scale*log(0.95)",
        "S(x) = exp(-x/scale)",
        "variance = scale^2",
        "H(t) = 2 [t]/[scale + scale]",
    ],
)
def test_each_form_and_function_has_its_usual_meaning(monkeypatch, equation):
    monkeypatch.setattr(checking, "EXTRA", 0)
    assert ss.Model("exponential").derive(1).check(equation)


def test_a_failure_names_the_steps_before_and_after_it_that_hold():
    verdict = ss.Model("exponential").derive(3).check("h(t) = (1 + (j - 1)*(j - 3)/2)/scale_j")
    assert (verdict.counterexample["step"], verdict.steps) == (2, (1, 2, 3))
    assert "It holds in steps 1, 3;" in verdict.evidence
