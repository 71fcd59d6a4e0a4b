"""The report's formulas, read back from their MathML and evaluated."""

import html
import re
from xml.etree import ElementTree

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from reference import BURR, SCHEDULE, cumulative_hazard, model_and_parameters
from scipy import stats

import ssalt_sym as ss
from ssalt_sym.algebra.high_precision import Evaluator
from ssalt_sym.model.families import FAMILIES
from ssalt_sym.results.report.context import Context
from ssalt_sym.results.report.formulas import formulas_of

SIGNS = {"\u2212": "-", "\u2062": "*", "\u03b7": "eta", "\u03b2": "beta", "\u03c3": "sigma"}
SIGNS |= {"\u03c4": "tau", "\u03a6": "Phi", "\u0393": "Gamma", "\u2113": "ell", "\u03c0": "pi"}
SIGNS |= {"\u221e": "oo", "\u2146": "d", "\u2061": "", "\u2032": "_"}
FORMS = {"mfrac": "(({})/({}))", "msup": "(({})**({}))", "mroot": "(({})**(1/({})))"}
KNOWN = {"ln": sp.log, "exp": sp.exp, "sqrt": sp.sqrt, "asinh": sp.asinh, "Abs": sp.Abs}
KNOWN |= {"Sum": sp.Sum, "Integral": sp.Integral, "pi": sp.pi, "oo": sp.oo}
KNOWN |= {"Phi": lambda x: sp.erfc(-x / sp.sqrt(2)) / 2}
KNOWN |= {"Gamma": lambda *x: sp.uppergamma(*x) if x[1:] else sp.gamma(*x)}


def aloud(element):
    """MathML in Python's syntax. An element that browsers have dropped is an error."""
    tag, signs = element.tag, [child[0].text if len(child) else "" for child in element]
    if tag in ("mi", "mn", "mo", "mtext"):
        return SIGNS.get(element.text, element.text)
    if tag == "mrow" and signs[0] in ("\u2211", "\u222b"):
        low, high = map(aloud, element[0][1:])
        if signs[0] == "\u2211":
            return f"Sum({aloud(element[1])}, ({low.replace('=', ',')}, {high}))"
        return f"Integral({aloud(element[1])}, ({aloud(element[3])}, {low}, {high}))"
    parts = [aloud(child) for child in element]
    if tag == "msub":
        is_index = element[1].tag == "mrow" and parts[0] not in ("A", "slope")
        return f"{parts[0]}[{parts[1]}]" if is_index else "_".join(parts).replace(", ", "_")
    if parts[:1] == parts[-1:] == ["|"]:
        return f"Abs({parts[1]})"
    if tag in FORMS:
        return FORMS[tag].format(*parts)
    return {"math": "{}", "mrow": "{}", "msqrt": "sqrt({})"}[tag].format("".join(parts))


class Reader:
    """Has only the equations. A later one prevails."""

    def __init__(self, model, **context):
        self.lines, self.remarks = {}, ""
        for block in formulas_of(Context(model=model, **context)):
            self.remarks += html.unescape(re.sub("<.*?>", "", block.remark))
            for pieces in block.equations:
                text = "".join(aloud(ElementTree.fromstring(html.unescape(x))) for x in pieces)
                left, right = text.split("=")
                self.lines[left] = right

    def read(self, text, **given):
        names = {name: sp.Symbol(name) for name in re.findall(r"[A-Za-z]\w*", text)}
        names |= {name: sp.IndexedBase(name) for name in re.findall(r"(\w+)\[", text)}
        for left, right in self.lines.items():
            name, _, arguments = left.removesuffix(")").partition("(")
            if name not in KNOWN | given and re.search(rf"\b{re.escape(name)}\b(?!\[)", text):
                body = self.read(right, **given)
                names[name] = sp.Lambda(sp.symbols(f"{arguments},"), body) if arguments else body
        return sp.parse_expr(text, names | KNOWN | given)

    def value(self, left, values, **given):
        with mp.workdps(25):
            return float(Evaluator(values, 6)(self.read(self.lines[left], **given)))

    def in_step(self, j, values, **lists):
        """H(t), by the recurrence as it is told: tau_0 and the wear at j = 0 are 0."""
        wear = "u" if "u[j]" in self.lines else "H"
        lists = {name: dict(enumerate(x, 1)) for name, x in lists.items()}
        lists |= {"tau": {0: values.get("threshold", 1e-30), 1: 1, 2: 1.6}, wear: {0: 0}}

        def at(left, step):
            formula = self.read(self.lines[left]).subs(sp.Symbol("j"), step)
            formula = formula.replace(lambda x: isinstance(x, sp.Sum), lambda x: x.doit(deep=False))
            items = {x: lists[x.base.name][x.indices[0]] for x in formula.atoms(sp.Indexed)}
            with mp.workdps(25):
                return float(Evaluator(values, 6)(sp.S(formula.xreplace(items))))

        for step in range(1, j):
            lists[wear][step] = at(f"{wear}[j]", step)
        return at("H(t)", j)


OWN = "-log(1 - (1 - exp(-(t/scale)**c))**k) + asinh(t/scale)**2 / (1 + k) + (t/scale)**(1/3)"


@pytest.mark.parametrize("family", [*FAMILIES, OWN], ids=lambda name: name[:18])
def test_the_family_gives_the_numbers_of_the_model(family):
    model = ss.Model(family)
    names = ["scale", *map(str, model.family.shapes), *["threshold"] * model.family.has_threshold]
    parameters = {name: 0.9 - i / 7 for i, name in enumerate(names)}
    life, page = model.distribution(parameters), Reader(model)
    values = {"eta": 0.9, "beta": 0.9 - 1 / 7} if family == "weibull" else parameters
    found = [page.value(left, values | {"t": 1.3}) for left in ("H(t)", "R(t)", "h(t)")]
    expected = [life.cumulative_hazard(1.3), 1 - life.cdf(1.3), life.hazard(1.3)]
    assert found == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("rule", ["ce", "tfr"])
@pytest.mark.parametrize("family", ["weibull", "exponential2", "lognormal", BURR])
def test_the_recurrence_for_thousands_of_steps_agrees_with_mpmath(family, rule):
    model, values = model_and_parameters(family, rule, "free")
    page, scales = Reader(model, steps=5000), [values[f"scale_{j}"] for j in (1, 2, 3)]
    assert "of 5,000" in page.remarks
    known = values | {"beta": values.get("shape"), "scale_ref": scales[0]}
    for j, time in enumerate([0.4, 1.3, 2.2], 1):
        expected = cumulative_hazard(family, rule, "free", values, SCHEDULE, time)
        found = page.in_step(j, known | {"t": time}, eta=scales, scale=scales)
        assert found == pytest.approx(float(expected), rel=1e-10)


def test_a_changing_shape_hands_on_the_fraction_failed():
    scales, shapes, age = [3, 1.5, 0.7], [2, 1.2, 0.8], 0
    lives = [stats.weibull_min(c, scale=scale) for c, scale in zip(shapes, scales, strict=True)]
    for j, length in enumerate([1, 0.6]):
        age = lives[j + 1].ppf(lives[j].cdf(age + length))
    page = Reader(ss.Model(shape_law="linear"), steps=3)
    found = page.in_step(3, {"t": 2.2}, eta=scales, beta=shapes)
    assert found == pytest.approx(-lives[2].logsf(age + 0.6))
    values = {"shape_intercept": 2, "shape_slope": 3, "x": 5}
    assert page.value("ln(beta)", values) == 17


@pytest.mark.parametrize(
    ("family", "rule", "level"),
    [
        ("weibull", "ce", (2**3 / 3) ** 2),
        ("weibull", "tfr", 2 * 2**6 / 6),
        ("lomax", "tfr", 2 * mp.quad(lambda v: 5 * v**2 / (5 + v), [0, 2])),
    ],
)
def test_under_a_ramp_the_wear_is_an_integral(family, rule, level):
    page = Reader(ss.Model(family, rule, "power"), data=ss.load_example("oxides"))
    scale = sp.Lambda(sp.Symbol("v"), sp.Symbol("v") ** -2)
    values = {"t": 2, "beta": 2, "shape": 2, "scale_ref": 5}
    assert page.value("H(t)", values, eta=scale, scale=scale) == pytest.approx(float(level))


def test_at_another_constant_stress_tfr_multiplies_the_hazard():
    page = Reader(ss.Model("lomax", "tfr", "power"))
    values = {"t": 2, "shape": 3, "scale": 4, "scale_ref": 5}
    assert page.value("H(t)", values) == pytest.approx(5 / 4 * 3 * np.log1p(2 / 5))


def test_the_laws_have_kelvin_and_the_levels_of_the_data():
    model = ss.Model(law="eyring(temperature) + power(voltage)", shape_law="factor(voltage)")
    page = Reader(model, data=ss.load_example("diodes").with_stresses(model.stresses))
    values = {"intercept": 1, "slope_temperature": 600, "slope_voltage": -2, "temperature": 300}
    values |= {"voltage": 9, "voltage_9": 1, "shape_intercept": 2, "shape_slope_voltage_9": 3}
    assert page.value("ln(eta)", values) == pytest.approx(1 + 2 - np.log(300) - 2 * np.log(9))
    assert page.value("ln(beta)", values) == 5
    assert "kelvin" in page.remarks


def test_each_kind_of_row_adds_what_scipy_says():
    data = ss.LifeData([1, 1, 2], [1, 2, np.inf], entry=[0.5, 0, 0])
    page, life = Reader(ss.Model(), data=data), stats.weibull_min(1.7, scale=3)
    values = {"eta": 3, "beta": 1.7, "t": 2, "t_lower": 1, "t_upper": 2.5, "t_entry": 0.5}
    expected = {"failure": life.logpdf(2), "survivor": life.logsf(2), "entry": -life.logsf(0.5)}
    expected["interval"] = np.log(life.cdf(2.5) - life.cdf(1))
    assert {x: page.value(f"ell_{x}", values) for x in expected} == pytest.approx(expected)
    shown = Reader(ss.Model(), data=ss.load_example("igniters")).lines
    assert [x for x in shown if "ell" in x] == ["ell_interval", "ell_survivor"]


def test_a_failure_by_one_mode_has_its_hazard_and_the_survival_of_all():
    data = ss.LifeData([1, 1], [1, 2], mode=["a", "b"])
    page, t, k = Reader(ss.Model("exponential", by_mode=True), data=data), *sp.symbols("t k")
    own = {"H_k": sp.Lambda(t, k * t), "h_k": sp.Lambda(t, sp.S(2))}  # the second of 1, 2 and 3
    values = {"K": 3, "t": 0.5, "t_lower": 0.1, "t_upper": 0.4}
    assert page.value("ell_failure", values, **own) == pytest.approx(np.log(2) - 3)
    chance = (np.exp(-0.6) - np.exp(-2.4)) / 3
    assert page.value("ell_interval", values, **own) == pytest.approx(np.log(chance))


def test_a_level_is_never_taken_for_markup():
    schedule = ss.Schedule([1], {"lot": ["!", "$<img src=x>"]})
    data = ss.LifeData.from_times([0.5, 2], schedule=schedule)
    blocks = formulas_of(Context(model=ss.Model(law="factor(lot)"), data=data))
    assert "&lt;img" in blocks[1].remark
    assert "<img" not in str(blocks)


def test_the_laws_slopes_are_tied_to_the_rows_of_the_table():
    model = ss.Model(law="arrhenius(a) + power(b)", temperature_unit="K")
    said = Reader(model).remarks
    assert "The activation energy (eV) is 8.61733e-05 times its slope." in said
    assert "The exponent is minus its slope." in said
