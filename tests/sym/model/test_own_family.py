import math
from functools import partial

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from reference import BURR, simulate
from scipy import stats

import ssalt_sym as ss
from ssalt_sym.algebra.parser import parse_formula


@pytest.mark.parametrize(
    ("formula", "values", "peer"),
    [
        (BURR, {"c": 2, "k": 1.5}, stats.burr12(2, 1.5, scale=3)),
        (
            "-log(1 - (1 - exp(-(t/scale)^b))^a)",
            {"a": 2, "b": 1.5},
            stats.exponweib(2, 1.5, scale=3),
        ),
        ("-log(1 - exp(-(t/scale)**(-c)))", {"c": 3}, stats.invweibull(3, scale=3)),
        ("exp((t/scale)**b) - 1", {"b": 0.7}, stats.exponpow(0.7, scale=3)),
        ("-log(erfc(t/scale/sqrt(2)))", {}, stats.halfnorm(scale=3)),
        ("0.5*(t/scale)**2", {}, stats.rayleigh(scale=3)),
    ],
)
def test_one_line_gives_scipys_distribution(formula, values, peer):
    life = ss.Model(formula).distribution({"scale": 3, **values})
    times, fractions = np.array([0.9, 2, 7]), [0.001, 0.5, 0.99]
    np.testing.assert_allclose(life.cdf(times), peer.cdf(times), rtol=1e-10)
    np.testing.assert_allclose(life.density(times), peer.pdf(times), rtol=1e-9)
    np.testing.assert_allclose(life.quantile(fractions), peer.ppf(fractions), rtol=1e-8)
    assert life.mean() == pytest.approx(peer.mean(), rel=1e-6)


Z = "(t/scale)"
WALD = f"sqrt(k/(2*pi*{Z}^3))/scale * exp(-k*({Z} - 1)^2/(2*{Z}))"
GAMMA = "t^(k - 1) * exp(-t/scale) / (gamma(k) * scale^k)"
slow = partial(pytest.param, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("equation", "peer"),
    [
        (f"F(t) = {Z}^k / (1 + {Z}^k)", stats.fisk(2.5, scale=3)),
        (f"F(t) = Phi((sqrt{Z} - 1/sqrt{Z})/k)", stats.fatiguelife(2.5, scale=3)),
        ("R(t) = (scale/(scale + t))^k", stats.lomax(2.5, scale=3)),
        (f"S(t) = exp(-(gamma(1 + 1/k)*{Z})^k)", stats.weibull_min(2.5, scale=3 / math.gamma(1.4))),
        ("h(t) = k*t^(k - 1)/scale^k", stats.weibull_min(2.5, scale=3)),
        (f"f(t) = {GAMMA}", stats.gamma(2.5, scale=3)),
        slow(f"f(t) = {WALD}", stats.invgauss(1 / 2.5, scale=7.5)),
        slow(
            f"F(t) = Phi(sqrt(k/{Z})*({Z} - 1)) + exp(2*k)*Phi(-sqrt(k/{Z})*({Z} + 1))",
            stats.invgauss(1 / 2.5, scale=7.5),
        ),
        slow("F(t) = Phi((log(t) - log(scale))/k)", stats.lognorm(2.5, scale=3)),
        slow(f"F(t) = (1 - exp(-{Z}))^k", stats.exponweib(2.5, 1, scale=3)),
        slow(f"S(t) = 1 - exp(-{Z}^-k)", stats.invweibull(2.5, scale=3)),
        slow(f"f(t) = exp(-log{Z}^2/(2*k^2))/(t*k*sqrt(2*pi))", stats.lognorm(2.5, scale=3)),
        slow(f"f(t) = k/scale*{Z}^(k-1)*exp(-{Z}^k)", stats.weibull_min(2.5, scale=3)),
        slow(f"f(t) = k/scale*{Z}^(k-1)/(1 + {Z}^k)^2", stats.fisk(2.5, scale=3)),
        slow(f"h(t) = k/scale*{Z}^(k-1)/(1 + {Z}^k)", stats.fisk(2.5, scale=3)),
        slow(f"h(t) = k*exp{Z}/scale", stats.gompertz(2.5, scale=3)),
    ],
)
def test_any_function_gives_scipys_distribution_in_both_tails(equation, peer):
    model = ss.Model(equation)
    life = model.distribution({"scale": 3, "k": 2.5})
    early, late = peer.ppf([1e-12, 0.3]), peer.isf([0.3, 1e-8])
    np.testing.assert_allclose(life.cdf(early), peer.cdf(early), rtol=1e-8)
    np.testing.assert_allclose(life.reliability(late), peer.sf(late), rtol=1e-6)
    np.testing.assert_allclose(life.density([*early, *late]), peer.pdf([*early, *late]), rtol=1e-7)
    assert life.mean() == pytest.approx(peer.mean(), rel=1e-5)
    assert model.family.is_power_law == (peer.dist.name == "weibull_min")
    assert ss.Model(**model.to_dict()) == model


@pytest.mark.slow
def test_a_hazard_with_no_integral_and_a_density_with_two_peaks_are_integrated():
    life = ss.Model(f"h(t) = {Z}^k/log(2 + {Z})/scale").distribution({"scale": 1, "k": 0.5})
    for time in (1e-9, 2, 400):
        level = time * mpmath.quad(lambda u, x=time: (x * u) ** 0.5 / mpmath.log(2 + x * u), [0, 1])
        assert life.cumulative_hazard(time) == pytest.approx(float(level), rel=1e-8, abs=0)
    peaks = " + ".join(f"({m}*{Z})^12*exp(-{m}*{Z})/gamma(12)/(2*t)" for m in ("k", "(k/20)"))
    life = ss.Model(f"f(t) = {peaks}").distribution({"scale": 1, "k": 9})
    times = np.geomspace(0.2, 200, 40)
    expected = (stats.gamma.sf(9 * times, 12) + stats.gamma.sf(9 / 20 * times, 12)) / 2
    np.testing.assert_allclose(life.reliability(times), expected, rtol=1e-8)


def test_each_flag_states_the_same_family(ssalt):
    level = f"{Z}^k"
    formulas = {"cdf": f"1 - exp(-{level})", "survival": f"exp(-{level})", "hazard": f"k*{level}/t"}
    common = "fit", "example:relays", "--rule", "tfr", "--bounds", "wald", "--json"
    expected = ssalt(*common).json["use"]["b10"]
    for flag, formula in formulas.items():
        assert ssalt(*common, f"--{flag}", formula).json["use"]["b10"] == pytest.approx(expected)
    assert "not both" in ssalt(*common, "--cdf", level, "--density", level).err


def test_a_sympy_equation_states_a_family():
    t, scale = sp.symbols("t scale")
    assert ss.Model(sp.Eq(sp.Function("h")(t), 1 / scale)).family.is_memoryless


def test_a_sympy_weibull_fits_like_the_built_in_one():
    t, scale, beta = sp.symbols("t scale beta")
    for rule in ("ce", "tfr"):
        model, data = simulate("weibull", rule)
        own = ss.Model((t / scale) ** beta, rule, "power").fit(data)
        assert own.parameters["beta"] == pytest.approx(model.fit(data).parameters["shape"])


@pytest.mark.parametrize("formula", [BURR, "0.123456789*(t/scale)^2 + sqrt(t/scale)*e", "weibull"])
def test_a_model_is_stated_again_by_its_own_description(formula):
    model = ss.Model(formula, "tfr", "eyring", temperature_unit="F", ordered=True)
    assert ss.Model(**model.to_dict()) == model


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("__import__('os').getcwd()", "may not contain"),
        ("t.real/scale", "not mathematics"),
        ("(lambda: t)()", "may not contain"),
        ("[t for t in scale]", "may not contain"),
        ("t if scale else 1", "not mathematics"),
        ("open(t)/scale", "Unknown function 'open'"),
        ("gama(t/scale)", "Unknown function 'gama'"),
        ("log(t, scale)", "not mathematics"),
        ("(t/scale", "Cannot read"),
        ("9**9**9**9 * t/scale", "too large"),
        ("t/scale/0", "too large"),
        ("-" * 60 + "t/scale", "nests"),
        ("t/scale" + " + t/scale" * 100, "limit is 1,000"),
        ("x/scale", "does not contain `t`"),
        ("(t/sacle)**2", "does not contain `scale`"),
        ("t**c/scale", "only as t/scale"),
        ("exp(-t/scale)", "falls"),
        ("1 + t/scale", "does not start at 0"),
        ("1 - exp(-t/scale)", "levels off"),
        ("sqrt(t/scale - 1)", "not a real number"),
        ("slope*t/scale", "reserved"),
        ("((t - threshold)/scale)**c", "threshold"),
        ("weibul", "Choose one of"),
        ("G(t) = t/scale", r"F\(t\) for the CDF"),
        ("F(t) = exp(-t/scale)", "not a CDF: it falls"),
        ("F(t) = 1.001*(1 - exp(-t/scale))", "passes 1"),
        ("F(t) = k*(1 - exp(-t/scale))", "passes 1 when k = 2"),
        ("F(t) = Phi(t/scale)", "does not start at 0"),
        ("S(t) = 1 - t/scale", "passes 0"),
        ("S(t) = 0.1 + 0.9*exp(-t/scale)", "does not reach 0"),
        ("S(t) = 1 - exp(-t/scale)", "rises"),
        ("S(t) = exp(-t**k/scale)", "only as t/scale"),
        ("f(t) = exp(-t/scale)", "1/scale times"),
        ("f(t) = (t/scale)^(k - 1)*exp(-t/scale)/scale", "integrates to 1.0058.* when k = 2"),
        ("f(t) = (3*t/scale - 2)*exp(-t/scale)/scale", "negative"),
        ("f(t) = 1/(t + scale)", "integr"),
        ("f(t) = exp((threshold - t)/scale)/scale", "threshold"),
        ("h(t) = exp(-t/scale)/scale", "never fail"),
        ("h(t) = 1/t + 1/scale", "no finite integral"),
    ],
)
def test_what_is_no_cumulative_hazard_is_refused_with_the_cause(formula, cause):
    with pytest.raises(ss.InputError, match=cause):
        ss.Model(formula)


def test_gamma_and_phi_are_functions_when_called_and_parameters_otherwise():
    assert float(parse_formula("Phi(1.3) * gamma(1/2)^2")) == pytest.approx(
        stats.norm.cdf(1.3) * np.pi
    )
    gamma = sp.Symbol("gamma", positive=True)
    assert parse_formula("gamma(1 + 1/gamma)") == sp.gamma(1 + 1 / gamma)
    for text in ("gamma(0)", "gamma(999)", "gamma(gamma(20))"):
        with pytest.raises(ss.InputError, match="too large"):
            parse_formula(text)


@given(st.lists(st.sampled_from([*"t()+-*/^,.29 _", "scale", "log(", "exp(", "**", "1e9"])))
def test_any_text_parses_to_mathematics_or_is_refused(pieces):
    try:
        expression = parse_formula("".join(pieces))
    except ss.InputError as error:
        assert "formula" in str(error) or "number" in str(error)
    else:
        assert isinstance(expression, sp.Expr)
